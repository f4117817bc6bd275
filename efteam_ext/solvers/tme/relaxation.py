"""The product-flow maxmin LP over a box of behavioral probabilities.

A limit p(a|h) >= l is the factor r(q a) - l r(q) >= 0 on a realization plan, and likewise an
upper limit. A factor times the other members' sequences is linear in product flows. So is the
product of two members' factors, as in McCormick (1976), and with those the error of the
relaxation falls with the square of the box's width. Cuts are added when they are violated.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import sparse

from efteam_ext.game.arrays import Floats, Ints, normalize
from efteam_ext.game.problem import ADVERSARY, TEAM, Problem
from efteam_ext.solvers.linear.entries import Entries
from efteam_ext.solvers.linear.maxmin import MaxminProgram, nonzeros, unit
from efteam_ext.solvers.linear.proof import Answer
from efteam_ext.solvers.product_flow import ProductFlow
from efteam_ext.solvers.run import Run

_VIOLATED = 1e-8
_OFF = 4.0  # No cut reaches this, so as a bound it switches one off and keeps the basis.


class Relaxed(NamedTuple):
    """What the relaxation says of a box. ``x`` is None if the solver failed."""

    bound: float
    x: Floats | None
    reply: Floats
    cuts: Ints


def product_payoffs(problem: Problem, run: Run) -> tuple[ProductFlow, sparse.csr_array]:
    """Return the team's product flows, and what each earns against each opposing sequence."""
    terminal = np.flatnonzero(problem.sides[TEAM].terminal)
    flow = ProductFlow(problem.sides[TEAM], terminal, run)
    payoff = problem.matrices[TEAM][terminal].tocoo()
    shape = (len(flow), payoff.shape[1])
    return flow, sparse.csr_array((payoff.data, (flow.variable[payoff.row], payoff.col)), shape)


class Relaxation:
    """One warm LP for all boxes.

    A box is an array ``limits`` with a lower limit at 2s and an upper limit at 2s + 1 for each
    slot s. One more slot, limited to [0, 1], gives the trivial factor of a one-member cut.
    """

    def __init__(self, problem: Problem, run: Run) -> None:
        self.flow, self.payoff = flow, _ = product_payoffs(problem, run)
        self._sizes = abs(self.payoff)
        self._floor = 1e-4 * self._sizes.sum(axis=1).clip(max=1)
        self.sets = sets = problem.infosets
        opponent = problem.sides[ADVERSARY].form
        self.program = MaxminProgram(run, opponent, len(flow) + 1, nonzeros(self.payoff))
        # The last variable pays to loosen the standing cuts, so that no box is infeasible.
        self.program.objective[-1] = -2.0 * len(flow.side.members)
        self.program.upper[self.program.own :] = 1.0
        self.program.constrain(flow.entries, unit(flow.rows))
        self.root = np.tile([0.0, 1.0], sets.start[-1] + 1)
        self.work = 0

        # Of two actions, limits on the first say it all.
        self.limited = (sets.size[sets.of_slot] > 2) | sets.first_actions()
        members, everyone = flow.side.members, np.arange(len(flow))
        self.slot = np.array([m.slot[q] for m, q in zip(members, flow.joint.T, strict=True)])
        self.above = np.array(
            [
                flow.replace(everyone, index, np.maximum(m.previous[flow.joint[:, index]], 0))
                for index, m in enumerate(members)
            ]
        )
        moved = np.append(self.limited, False)[self.slot]
        # A square is four variables: both actions, the second alone, the first alone, neither.
        squares, slots = [], []
        for index in range(len(members)):
            w = np.flatnonzero(moved[index])
            squares.append([w, self.above[index, w]] * 2)
            slots.append([self.slot[index, w], np.full(len(w), sets.start[-1])])
        for one, other in combinations(range(len(members)), 2):
            w = np.flatnonzero(moved[one] & moved[other])
            beside = self.above[other, w]
            squares.append([w, self.above[one, w], beside, self.above[one, beside]])
            slots.append([self.slot[one, w], self.slot[other, w]])
        # Each square has a cut for each pair of limits.
        self._corners = np.repeat(np.hstack(squares), 4, axis=1)
        self._limit = 2 * np.repeat(np.hstack(slots), 4, axis=1)
        self._limit += np.tile([[0, 1, 0, 1], [0, 0, 1, 1]], self._limit.shape[1] // 4)
        useful = self._limit[1] != len(self.root) - 1
        self._corners, self._limit = self._corners[:, useful], self._limit[:, useful]
        self._sign = np.where(self._limit[0] % 2 == self._limit[1] % 2, -1.0, 1.0)

        self._fixed_rows = len(self.program.rhs)
        self._cuts, self._used = np.zeros(0, dtype=np.int64), np.zeros((2, 0))
        self._slack = np.zeros(0, dtype=bool)

    def add_standing(self, entries: Entries, rhs: Floats) -> None:
        """Add inequalities that hold in every box, before the first is solved."""
        self.program.constrain(entries, rhs, equal=False)
        self._fixed_rows = len(self.program.rhs)

    def solve(self, limits: Floats, hints: Ints, enough: float, rounds: int) -> Relaxed:
        """Bound a box, starting from the cuts in ``hints``. Stop early at a bound of ``enough``."""
        self._move_to(limits, hints)
        bound = np.inf
        for left in range(rounds, -1, -1):
            answer = self._solve()
            bound, x = min(bound, answer.bound), answer.x[self.program.own : -1]
            if bound <= enough or not answer.solved or not left:
                break
            if not len(worst := self.violated(x, limits)):
                break
            self._add(worst, limits)
        binding = np.unique(self._cuts[answer.duals[self._fixed_rows :] > 0])
        return Relaxed(
            bound, x if answer.solved else None, answer.duals[self.program.replies], binding
        )

    def violated(self, x: Floats, limits: Floats) -> Ints:
        """The cuts of a box that ``x`` breaks most."""
        candidates = np.flatnonzero((limits != self.root)[self._limit].any(axis=0))
        excess = (self._coefficients(candidates, limits) * x[self._corners[:, candidates]]).sum(0)
        worst = np.argsort(-excess)[: max(100, len(x) // 4)]
        return candidates[worst[excess[worst] > _VIOLATED]]

    def behavior(self, x: Floats) -> Floats:
        """The members' marginals."""
        return normalize(self.flow.marginals(x), self.sets.start)

    def stakes(self) -> Floats:
        """For each slot, how many products it is the last action of."""
        return np.bincount(self.slot[self.slot >= 0], minlength=len(self.limited)).astype(
            np.float64
        )

    def errors(self, relaxed: Relaxed, behavior: Floats) -> Floats:
        """For each slot, the payoff that hangs on its depending on what the others do."""
        assert relaxed.x is not None
        x, total = relaxed.x, np.zeros(len(behavior) + 1)
        weight = self._sizes @ relaxed.reply + self._floor
        for slot, above in zip(self.slot, self.above, strict=True):
            miss = np.abs(x - np.append(behavior, 1)[slot] * x[above])
            w = np.flatnonzero((weight > 0) & (slot >= 0))
            stake = weight[w]
            while len(w):
                total[:-1] += np.bincount(slot[w], stake * miss[w], len(behavior))
                w = above[w]
                w, stake = w[slot[w] >= 0], stake[slot[w] >= 0]
        return total[:-1]

    def _solve(self) -> Answer:
        answer = self.program.solve()
        self.work += len(self.program.rhs) + len(answer.x)
        self._slack = self.program.slack(answer.x)[self._fixed_rows :] > 1e-7
        return answer

    def _move_to(self, limits: Floats, hints: Ints) -> None:
        """Drop the slack cuts, switch off those from other boxes, and add the hints."""
        keep = ~self._slack
        self.program.keep_rows(np.append(np.ones(self._fixed_rows, dtype=bool), keep))
        self._cuts, self._used = self._cuts[keep], self._used[:, keep]
        current = (self._used == limits[self._limit[:, self._cuts]]).all(axis=0)
        current &= self.program.rhs[self._fixed_rows :] == 0
        self.program.set_rhs(self._fixed_rows + np.flatnonzero(~current), _OFF)
        self._add(np.setdiff1d(hints, self._cuts[current]), limits)

    def _coefficients(self, cuts: Ints, limits: Floats) -> Floats:
        first, second = limits[self._limit[:, cuts]]
        return self._sign[cuts] * np.array([np.ones(len(cuts)), -first, -second, first * second])

    def _add(self, cuts: Ints, limits: Floats) -> None:
        if len(cuts):
            rows = np.arange(len(cuts))
            entries = Entries.of((rows, self._corners[:, cuts], self._coefficients(cuts, limits)))
            self.program.constrain(entries.where(entries.value != 0), np.zeros(len(cuts)), False)
            self._cuts = np.append(self._cuts, cuts)
            self._used = np.hstack((self._used, limits[self._limit[:, cuts]]))
