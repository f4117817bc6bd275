"""The race between a proof for the whole game and one by its parts, judged by work."""

import math
from bisect import bisect
from functools import cached_property

from efteam_ext.game.arrays import Floats
from efteam_ext.game.reductions.openings import find_openings
from efteam_ext.game.sides.problem import TEAM
from efteam_ext.solvers.base.bounds import Bounds
from efteam_ext.solvers.concepts.tme.branch import BranchAndBound
from efteam_ext.solvers.concepts.tme.parts import ProofByParts

_ALONE = 150_000  # The work before the parts get any. Small games are proven by then.
_TRIAL = 100  # The parts may trail for the work of this many LPs of the whole.
_TRAILING = 0.1  # Beyond that, the proof that trails gets this share.
_DOUBLINGS = 4  # Of its work, after which a proof's bound is forecast.


class Proofs:
    """Gives most of the work to a proof whose bound is lower, and is forecast to stay so."""

    def __init__(self, bounds: Bounds) -> None:
        self.bounds, self.whole = bounds, BranchAndBound(bounds)
        self._racing = bool(bounds.checkpoint.restored("parts"))
        self._paces = _Pace(), _Pace()

    @property
    def work(self) -> int:
        """The sizes of the LPs solved so far."""
        parts = self._parts if self._racing else None
        return self.whole.relaxation.work + (parts.work if parts else 0)

    def step(self) -> Floats | None:
        """Take a step of one proof. Return a good behavior, if it has seen one."""
        self._racing |= self.whole.relaxation.work >= _ALONE
        if self._racing and (parts := self._parts) and parts.open and self._due(parts):
            parts.step()
            return None
        return self.whole.step()

    def _due(self, parts: ProofByParts) -> bool:
        whole, bound, lower = self.whole.relaxation, self.whole.cover.bound, self.bounds.lower
        together = self._paces[0].forecast(whole.work, bound, lower)
        faster = self._paces[1].forecast(parts.work, parts.bound, lower) < together
        if faster and parts.bound < bound:
            return whole.work >= _TRAILING * parts.work
        if faster or parts.bound < bound:
            return parts.work < whole.work
        return parts.work < min(whole.work, _TRIAL * whole.size + _TRAILING * whole.work)

    @cached_property
    def _parts(self) -> ProofByParts | None:
        problem, check = self.bounds.problem, self.bounds.run.clock.check
        openings = find_openings(problem.tree, problem.sides[TEAM].seats, problem.payoffs, check)
        return ProofByParts(self.bounds, openings) if openings else None


class _Pace:
    """A proof's bounds against its work."""

    def __init__(self) -> None:
        self._seen: list[tuple[int, float]] = []

    def forecast(self, work: int, bound: float, lower: float) -> float:
        """The distance to ``lower``, if each doubling of the work does what the last one did."""
        if not lower < bound < math.inf:
            return bound - lower
        if not self._seen or bound < self._seen[-1][1]:
            self._seen.append((work, bound))
        _, earlier = self._seen[max(bisect(self._seen, (work / 2, math.inf)) - 1, 0)]
        return (bound - lower) * ((bound - lower) / (max(earlier, bound) - lower)) ** _DOUBLINGS
