"""The settings and the clock of one solve."""

import math
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from efteam_ext.game.strategy import Strategy

T = TypeVar("T")


class TimeUp(Exception):
    """The time limit has passed. The best strategies so far are in the ``Bounds``."""


class TooLarge(Exception):
    """A method needs more room than it may have. The message says which and how much."""


@dataclass
class Run:
    """What every solver is told.

    Attributes
    ----------
    target : the distance between the bounds at which to stop, on payoffs scaled to [0, 1].
    deadline : in ``time.monotonic`` seconds.
    memory : the bytes that a method's main structure may take.
    exact : whether the game is small enough to finish far below ``target`` at little cost.
    start : the strategies of both sides to resume from, if any.
    correlated : a TMECor strategy that a TME search need not find again.
    report : is told each new pair of bounds.
    """

    target: float
    deadline: float = math.inf
    backend: str = "cbc"
    threads: int = 1
    memory: float = math.inf
    exact: bool = False
    rng: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))
    start: Sequence[Strategy] = ()
    correlated: Strategy | None = None
    report: Callable[[float, float], None] = lambda lower, upper: None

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
