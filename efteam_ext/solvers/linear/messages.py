"""Messages between a solve and its worker. Nothing is buffered, so a fork copies none of them."""

import os
import pickle
from typing import Any

_HEADER = 8


def send(descriptor: int, message: object) -> None:
    """Write a message to a pipe."""
    data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    left = memoryview(len(data).to_bytes(_HEADER) + data)
    while left:
        left = left[os.write(descriptor, left) :]


def receive(descriptor: int) -> Any:
    """Read a message from a pipe, or raise ``EOFError`` if the other end is gone."""
    return pickle.loads(_read(descriptor, int.from_bytes(_read(descriptor, _HEADER))))


def _read(descriptor: int, count: int) -> bytes:
    parts = []
    while count:
        parts.append(os.read(descriptor, min(count, 1 << 16)))
        if not parts[-1]:
            raise EOFError
        count -= len(parts[-1])
    return b"".join(parts)
