"""The state of a solve, saved now and then so that a later one can go on from it.

A method keeps its state under a name::

    state = bounds.checkpoint.restored("regret")  # None unless an earlier solve saved one.
    bounds.checkpoint.keep("regret", lambda: {"regrets": regrets, "passes": np.array(passes)})
    ...
    bounds.checkpoint.tick()  # Often, at moments when the state is whole.

A state comes back only to the same code, game, sides, concept and units, so the problem is the
same to the last bit. The method, the gap and the limits may differ. The state is also taken once
after the solve has ended, which Ctrl-C can do between any two lines: what it proves must be true
at every moment, and what it only suggests may be torn.
"""

import math
import time
from collections.abc import Callable, Mapping

from efteam_ext.game.arrays import Array

State = Mapping[str, Array]  # No array holds objects.


class Checkpoint:
    """Collects the states of a solve. With no ``write`` it keeps nothing."""

    def __init__(
        self,
        saved: Mapping[str, State] | None = None,
        write: Callable[[Mapping[str, State]], None] | None = None,
        every: float = math.inf,
    ) -> None:
        self._saved, self._write, self._every = dict(saved or {}), write, every
        self._sources: dict[str, Callable[[], State]] = {}
        self._due = time.monotonic() + every

    def restored(self, name: str) -> State | None:
        """Return what an earlier solve kept under a name, until this one keeps its own."""
        return self._saved.get(name)

    def keep(self, name: str, source: Callable[[], State]) -> None:
        """From now on, save what ``source`` returns."""
        if self._write:
            self._sources[name] = source
            self._saved.pop(name, None)

    def clear(self) -> None:
        """Drop all states, because the problem has changed."""
        self._saved.clear()
        self._sources.clear()

    def tick(self) -> None:
        """Save if it is time to."""
        if self._write and time.monotonic() >= self._due:
            self.save()

    def save(self) -> None:
        """Save now."""
        if self._write:
            started = time.monotonic()
            self._write(self._saved | {name: source() for name, source in self._sources.items()})
            # However short the interval, most of the time goes to solving.
            self._due = time.monotonic() + max(self._every, 4 * (time.monotonic() - started))
