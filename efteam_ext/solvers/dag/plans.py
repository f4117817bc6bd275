"""From an average flow on the belief DAG to a short list of joint plans."""

import math
import time
from contextlib import closing
from typing import NamedTuple

import numpy as np
from scipy import sparse

from efteam_ext.game.arrays import Floats, Ints, offsets
from efteam_ext.game.strategy import Strategy
from efteam_ext.solvers.bounds import Bounds
from efteam_ext.solvers.dag.agent import Agent, Plans
from efteam_ext.solvers.linear.entries import Entries
from efteam_ext.solvers.linear.lp import LinearProgram
from efteam_ext.solvers.run import Run

_APPORTIONING_LOSS = 0.2  # About what n apportioned plans lose, times n.


class _Listing(NamedTuple):
    worth: float
    weights: Floats
    ends: list[Ints]  # The terminal sequences of each plan.


class PlanLister:
    """Reads plans off one side's average, which has the weight ``total``.

    Peeling is exact in the end, and short where the average is sparse. Apportioning is shorter
    where it is spread out, but slow to get the last digits.
    """

    def __init__(self, bounds: Bounds, agents: list[Agent], side: int, total: float) -> None:
        self._problem, self._run, self._side = bounds.problem, bounds.run, side
        self._agent, self._opponent, self._total = agents[side], agents[1 - side], total
        self._own = bounds.problem.sides[side]
        self._longest = bounds.problem.sides[1 - side].form.sequences + 1

    def strategy(self, worth: float, loss: float, deadline: float) -> Strategy:
        """Return plans within ``loss`` of the average's ``worth``, or the best by the deadline."""
        wanted, enough = worth - loss, _APPORTIONING_LOSS / max(loss, 1e-300)
        halfway, hurried = (time.monotonic() + deadline) / 2, deadline < math.inf
        listing = _Listing(-math.inf, np.zeros(0), [])
        if hurried or enough < self._longest:
            listing = self._take(self._peeled(), wanted, min(enough, self._longest), halfway)
            if listing.worth < wanted:
                other = self._take(self._agent.apportioned_plans(), wanted, self._longest, deadline)
                listing = other if other.worth > listing.worth else listing
        if listing.worth < wanted and not hurried:
            listing = self._take(self._peeled(), wanted, math.inf, deadline)
        mix = listing.weights / listing.weights.sum()
        if len(mix) > self._longest:
            mix = _fewest(self._run, self._earnings(listing.ends), mix)
        kept = np.argsort(-mix, kind="stable")[: min(self._longest, np.count_nonzero(mix))]
        plans = np.array([self._own.plan_reaching(listing.ends[i]) for i in kept])
        return Strategy(mix[kept] / mix[kept].sum(), plans.T)

    def _peeled(self) -> Plans:
        return self._agent.peeled_plans(self._total)

    def _take(self, plans: Plans, wanted: float, most: float, deadline: float) -> _Listing:
        """Take plans until they guarantee ``wanted``, or there are ``most`` of them."""
        weights: dict[bytes, float] = {}
        total, mass, next_look = np.zeros(self._own.form.sequences), 0.0, 1
        with closing(plans):
            for count, (weight, reached) in enumerate(plans, 1):
                key = reached.astype(np.int32).tobytes()
                weights[key] = weights.get(key, 0.0) + weight
                total[reached] += weight
                mass += weight
                if deadline == math.inf:
                    self._run.clock.check()
                if count >= most or time.monotonic() > deadline:
                    break
                if count >= next_look:
                    if self._worth(total / mass) >= wanted:
                        break
                    next_look = count + 1 + count // 8
        ends: list[Ints] = [np.frombuffer(key, dtype=np.int32) for key in weights]
        return _Listing(self._worth(total / mass), np.array([*weights.values()]), ends)

    def _worth(self, plan: Floats) -> float:
        return 1 - self._opponent.best_value(self._problem.gradient(1 - self._side, plan))

    def _earnings(self, ends: list[Ints]) -> sparse.csr_array:
        starts = offsets([*map(len, ends)])
        shape = (len(ends), self._own.form.sequences)
        reach = sparse.csr_array((np.ones(starts[-1]), np.concatenate(ends), starts), shape)
        return reach @ self._problem.matrices[self._side]


def _fewest(run: Run, earned: sparse.csr_array, mix: Floats) -> Floats:
    """Return a basic mix of the rows that earns as much in each column (Proposition 1)."""
    earned = sparse.coo_array(earned[:, abs(earned).sum(axis=0) > 0])
    program = LinearProgram(run, -np.ones(len(mix)), np.inf)
    program.add_rows(Entries.of((earned.col, earned.row, earned.data)), mix @ earned, equal=True)
    program.add_rows(Entries.of((0, np.arange(len(mix)), 1.0)), np.ones(1), equal=True)
    answer = program.solve()
    return answer.x if answer.solved else mix
