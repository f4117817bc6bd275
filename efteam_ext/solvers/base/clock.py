"""The time limit of one solve."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

T = TypeVar("T")


class TimeUp(Exception):
    """The time limit has passed. The best strategies so far are in the ``Bounds``."""


@dataclass(frozen=True)
class Clock:
    """A deadline in ``time.monotonic`` seconds."""

    deadline: float = math.inf

    @property
    def remaining(self) -> float:
        """The seconds left."""
        return self.deadline - time.monotonic()

    def check(self) -> None:
        """Raise ``TimeUp`` once the deadline has passed."""
        if self.remaining <= 0:
            raise TimeUp

    def wait_for(self, work: Callable[[], T]) -> T:
        """Do long work in a thread, which is left to finish alone after Ctrl-C or the deadline."""
        future: Future[T] = Future()

        def attempt() -> None:
            try:
                future.set_result(work())
            except Exception as error:
                future.set_exception(error)

        threading.Thread(target=attempt, daemon=True).start()
        while not wait([future], 0.1).done:
            self.check()
        return future.result()


@dataclass
class Outcome:
    """Why a search ended, if not by closing its gap."""

    status: str = "stalled"

    @contextmanager
    def stoppable(self) -> Iterator[None]:
        """Turn a time limit or Ctrl-C into the status."""
        try:
            yield
        except TimeUp:
            self.status = "time_limit"
        except KeyboardInterrupt:
            self.status = "interrupted"

    @property
    def stopped(self) -> bool:
        """Whether it was cut short."""
        return self.status != "stalled"
