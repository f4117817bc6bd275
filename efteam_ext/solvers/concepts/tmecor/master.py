"""The restricted game of column generation: HYBRID-MAXMIN, whose dual is HYBRID-MINMAX."""

import numpy as np
from scipy import sparse

from efteam_ext.game.arrays import Bools, Floats, normalize
from efteam_ext.game.sides.problem import Problem
from efteam_ext.game.strategies.strategy import Strategy
from efteam_ext.solvers.base.run import Run
from efteam_ext.solvers.linear.lp import LinearProgram
from efteam_ext.solvers.linear.maxmin import MaxminProgram, unit
from efteam_ext.solvers.linear.triplets import Triplets


class Master:
    """One warm LP over the joint plans found so far.

    ``side`` mixes over its plans. So does the other side, unless it has perfect recall and can
    use its whole sequence form. A *mix* is the weights of the plans, or that realization plan.
    """

    def __init__(self, problem: Problem, side: int, run: Run) -> None:
        self.problem, self.side = problem, side
        other = problem.sides[1 - side]
        self.listed = [side] if other.perfect_recall else [side, 1 - side]
        self.plans: list[list[Bools]] = [[], []]
        self._known: list[set[bytes]] = [set(), set()]
        # For each side, a row per plan with the terminal sequences that it reaches.
        self.reach = [sparse.csr_array((0, own.form.sequences)) for own in problem.sides]
        self._primal = True
        self._program: LinearProgram
        if other.perfect_recall:
            # One variable per sequence, held at zero until `anchor` is called.
            each = np.arange(other.form.sequences)
            self._program = MaxminProgram(run, other.form, len(each), Triplets.of((each, each, 1)))
            self._program.upper[-len(each) :] = 0
        else:
            self._program = LinearProgram(run, unit(1), np.inf)
            self._program.lower[0] = -np.inf
        self._first_column, self._sum_row = len(self._program.objective), len(self._program.rhs)

    def add(self, side: int, plans: Bools) -> int:
        """Add the columns of ``plans`` that are new, and count them. ``self.side`` goes first."""
        own = self.problem.sides[side]
        reached = (own.form.realization_plan(plans) & own.terminal[:, None]).T
        fresh = []
        for index, key in enumerate(map(bytes, np.packbits(reached, axis=1))):
            if key not in self._known[side]:
                self._known[side].add(key)
                self.plans[side].append(plans[:, index].copy())
                fresh.append(index)
        if fresh:
            rows = sparse.csr_array(reached[fresh], dtype=np.float64)
            self.reach[side] = sparse.vstack((self.reach[side], rows), format="csr")
            (self._add_columns if side == self.side else self._add_rows)(rows)
        return len(fresh)

    def anchor(self, center: Floats, penalty: float) -> None:
        """Charge the opposing realization plan ``penalty`` per unit above ``center``."""
        program, end = self._program, self._first_column
        objective, upper = program.objective.copy(), program.upper.copy()
        objective[end - len(center) : end], upper[end - len(center) : end] = -center, penalty
        program.set_objective(objective)
        program.set_bounds(program.lower, upper)

    def solve(self) -> list[Floats] | None:
        """Return each side's mix, or None if the solver failed."""
        answer = self._program.solve(primal=self._primal)
        self._primal = True
        if not answer.solved:
            return None
        ours = _distribution(answer.x[self._first_column :])
        if len(self.listed) == 2:
            theirs = _distribution(answer.duals[1:])
        else:
            other = self.problem.sides[1 - self.side]
            theirs = other.form.realization_plan(other.behavior(answer.duals[: self._sum_row]))
        return [ours, theirs] if self.side == 0 else [theirs, ours]

    def realization_plan(self, side: int, mix: Floats) -> Floats:
        """The probability that a mix gives each terminal sequence."""
        return mix @ self.reach[side][: len(mix)] if side in self.listed else mix

    def strategy(self, side: int, mix: Floats) -> Strategy:
        """The strategy that a mix stands for."""
        if side not in self.listed:
            return Strategy.single(self.problem.sides[side].behavior(mix))
        support = np.argsort(-mix, kind="stable")[: np.count_nonzero(mix)]
        return Strategy(mix[support], np.array([self.plans[side][i] for i in support]).T)

    def _add_columns(self, reach: sparse.csr_array) -> None:
        earned = reach @ self.problem.matrices[self.side]
        if len(self.listed) == 2:
            earned = earned @ self.reach[1 - self.side].T
        earned.eliminate_zeros()
        earned, count = earned.tocoo(), reach.shape[0]
        triplets = (earned.col + (len(self.listed) == 2), earned.row, -earned.data)
        if len(self._program.rhs) > self._sum_row:
            self._program.add_columns(
                Triplets.of(triplets, (self._sum_row, np.arange(count), 1)), count
            )
        else:
            # The row that sums the weights waits for its first columns: CBC mishandles empty rows.
            self._program.add_columns(Triplets.of(triplets), count)
            total = Triplets.of((0, self._first_column + np.arange(count), 1))
            self._program.add_rows(total, np.ones(1), equal=True)

    def _add_rows(self, reach: sparse.csr_array) -> None:
        earned = (reach @ self.problem.matrices[self.side].T @ self.reach[self.side].T).tocoo()
        count = reach.shape[0]
        triplets = Triplets.of((np.arange(count), 0, 1), (earned.row, earned.col + 1, -earned.data))
        self._program.add_rows(triplets, np.zeros(count))
        self._primal = False


def _distribution(weights: Floats) -> Floats:
    return normalize(np.where(weights > 1e-12, weights, 0), np.array([0, len(weights)]))
