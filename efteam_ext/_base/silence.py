"""Discarding what C libraries print."""

import ctypes
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache

STDOUT, STDERR = 1, 2

# The descriptors belong to the whole process, so threads take turns.
_lock = threading.RLock()


@cache
def _c_library() -> ctypes.CDLL:
    return ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)


@contextmanager
def silenced(descriptor: int) -> Iterator[None]:
    """Send one of the standard streams to the null device for a while."""
    with _lock:
        _c_library().fflush(None)
        saved = None
        try:
            with suppress(OSError):  # The stream may be closed.
                saved = os.dup(descriptor)
                null = os.open(os.devnull, os.O_WRONLY)
                os.dup2(null, descriptor)
                os.close(null)
            yield
        finally:
            if saved is not None:
                _c_library().fflush(None)
                os.dup2(saved, descriptor)
                os.close(saved)
