"""One timed run, in a process of its own. It reports to the file descriptor that it is given."""

import json
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count
from typing import Any

from cases import CASES, Case


class Trial:
    """A row's game, a stopwatch, and the channel to the parent."""

    def __init__(self, case: Case, seed: int, limit: float, channel: int) -> None:
        self.case, self.seed, self.limit = case, seed, limit
        self._channel, self._started = os.fdopen(channel, "w", buffering=1), 0.0

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    def start(self) -> None:
        self._started = time.perf_counter()
        self.report()

    def report(self, **facts: Any) -> None:
        print(json.dumps({"seconds": self.seconds, **facts}), file=self._channel)

    @contextmanager
    def paused(self) -> Iterator[None]:
        spent = self.seconds
        yield
        self._started = time.perf_counter() - spent

    def iterate(self, step: Callable[[], None], gap: Callable[[], float]) -> None:
        """Step until the gap is met, looking at it after every fifth more steps."""
        look = 1.0
        for steps in count(1):
            step()
            if steps >= look or self.seconds > self.limit:
                look = 1.2 * steps
                with self.paused():
                    reached = gap()
                self.report(gap=reached, solved=reached <= self.case.gap)
                if reached <= self.case.gap or self.seconds > self.limit:
                    return


def from_arguments() -> tuple[Trial, str]:
    """The trial that the command line describes, and its contender's name."""
    key, name, seed, limit, channel = sys.argv[1:]
    case = next(case for case in CASES if case.key == key)
    return Trial(case, int(seed), float(limit), int(channel)), name
