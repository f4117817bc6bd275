"""Spatial branch and bound on the members' behavioral probabilities."""

import heapq
import math
from itertools import count
from typing import NamedTuple

import numpy as np

from efteam_ext.game.arrays import Floats, Ints
from efteam_ext.game.problem import TEAM
from efteam_ext.game.strategy import Strategy
from efteam_ext.solvers.bounds import Bounds
from efteam_ext.solvers.tme.relaxation import Relaxation
from efteam_ext.solvers.tme.tangents import add_tangents

_HEAP_BYTES = 3e8
_CUT_ROUNDS = 2
_DIVE = 20
_NARROWEST = 1e-7
_RETRIES = 3  # How often in a row a box on which the solver failed is split blindly.


class _Box(NamedTuple):
    priority: float  # The negated bound, so that a heap gives the highest first.
    ticket: int
    limits: Floats
    cuts: Ints
    failures: int


class BranchAndBound:
    """Splits the box with the highest bound. No box is dropped without a bound proved by duals."""

    def __init__(self, bounds: Bounds) -> None:
        self.bounds, self.relaxation = bounds, Relaxation(bounds.problem, bounds.run)
        self._ticket = count(1)
        self._heap = [_Box(-math.inf, 0, self.relaxation.root, np.zeros(0, dtype=np.int64), 0)]
        # Short dives keep each LP close to the last. Once the heap is full, subtrees are
        # finished depth first, which takes little memory.
        self._stack: list[_Box] = []
        self._steps = 0
        size = 500 + 8 * len(self.relaxation.root) + 8 * len(self.relaxation.flow)
        self._capacity = min(_HEAP_BYTES, bounds.run.memory / 2) / size
        # The most that a strategy can be worth outside the open boxes, or beyond the tangents.
        cut_off = add_tangents(self.relaxation, self._enough, bounds.behavior(TEAM))
        self._settled = self._enough if cut_off else -math.inf

    @property
    def open(self) -> bool:
        """Whether any box is left."""
        return bool(self._heap or self._stack)

    def step(self) -> Floats | None:
        """Bound one box, and split it if need be. Return the behavior that it suggests."""
        box = self._stack.pop() if self._stack else heapq.heappop(self._heap)
        bound, behavior, halves = -box.priority, None, []
        if bound > self._enough:
            relaxed = self.relaxation.solve(box.limits, box.cuts, self._enough, _CUT_ROUNDS)
            bound = min(bound, relaxed.bound)
            if bound > self._enough and relaxed.x is not None:
                behavior = self.relaxation.behavior(relaxed.x)
                self.bounds.offer(TEAM, Strategy.single(behavior))
                halves = self._split(box.limits, self.relaxation.errors(relaxed, behavior))
            elif bound > self._enough and box.failures < _RETRIES:
                halves = self._split(box.limits, self.relaxation.stakes())
        for limits in halves:
            failures = box.failures + 1 if behavior is None else 0
            cuts = relaxed.cuts
            if relaxed.x is not None:  # These cuts save the half its first LP.
                cuts = np.union1d(cuts, self.relaxation.violated(relaxed.x, limits))
            self._stack.append(_Box(-bound, -next(self._ticket), limits, cuts, failures))
        self._steps += 1
        if self._steps % _DIVE == 0 and len(self._heap) < self._capacity:
            while self._stack:
                heapq.heappush(self._heap, self._stack.pop())
        if not halves:
            self._settled = max(self._settled, bound)
        highest = max([self._settled, *(-box.priority for box in self._heap[:1] + self._stack)])
        self.bounds.cap(highest, "branch and bound on behaviors")
        return behavior

    @property
    def _enough(self) -> float:
        return self.bounds.lower + 0.999 * self.bounds.gap

    def _split(self, limits: Floats, errors: Floats) -> list[Floats]:
        """Halve the range of the probability whose error times width is largest."""
        sets = self.relaxation.sets
        low, high = limits[:-2:2], limits[1:-2:2]
        # The other actions of a set imply limits too.
        others_low, others_high = (
            np.add.reduceat(limit, sets.start[:-1])[sets.of_slot] - limit for limit in (low, high)
        )
        low, high = np.maximum(low, 1 - others_high), np.minimum(high, 1 - others_low)
        score = np.where(
            self.relaxation.limited & (high - low > _NARROWEST), errors * (high - low), 0
        )
        slot = int(score.argmax())
        if score[slot] <= 0:
            return []
        below, above = limits.copy(), limits.copy()
        below[2 * slot + 1] = above[2 * slot] = (low[slot] + high[slot]) / 2
        return [below, above]
