"""Linear programs whose answers are checked, and whose bounds hold whatever the solver says."""

import numpy as np

from efteam_ext.game.arrays import Bools, Floats, Ints, offsets, sum_by
from efteam_ext.solvers.linear.backends import Backend, Lines, Model, load_model
from efteam_ext.solvers.linear.entries import NO_ENTRIES, Entries
from efteam_ext.solvers.linear.proof import Answer, Program, shown, verify
from efteam_ext.solvers.run import Run

# The solver pauses for Ctrl-C after about this many pivots times nonzeros. Pausing by the clock
# would make the answer depend on the machine's speed.
_SLICE = 4e7
_MAX_PIVOTS = 200  # Per row and column; beyond that the solver is going in circles.


class LinearProgram:
    """Maximize ``objective @ x`` over equations, upper-bounding rows and bounds on ``x``.

    Some optimum must lie in the unit cube: the proof of a bound takes infinite bounds to be 0
    and 1. Changes keep the solver's basis, so each solve starts from the last.
    """

    def __init__(self, run: Run, objective: Floats, upper: float = 1.0) -> None:
        self._run = run
        self.objective = np.array(objective, dtype=np.float64)
        self.lower = np.zeros(len(objective))
        self.upper = self.lower + upper
        self.rhs, self._equal = np.zeros(0), np.zeros(0, dtype=bool)
        self._entries = NO_ENTRIES
        self._backend: Backend | None = None

    def add_rows(self, entries: Entries, rhs: Floats, equal: Bools | bool = False) -> None:
        """Append rows, which ``entries`` numbers from 0."""
        kinds = np.broadcast_to(equal, len(rhs))
        if self._backend is not None:
            self._backend.add_rows(rhs, kinds, _lines(*entries, len(rhs)))
        self._append(entries._replace(row=entries.row + len(self.rhs)))
        self.rhs, self._equal = np.append(self.rhs, rhs), np.append(self._equal, kinds)

    def add_columns(self, entries: Entries, count: int) -> None:
        """Append nonnegative variables with no objective, which ``entries`` numbers from 0."""
        zeros = np.zeros(count)
        if self._backend is not None:
            lines = _lines(entries.column, entries.row, entries.value, count)
            self._backend.add_columns(zeros, zeros, zeros + np.inf, lines)
        self._append(entries._replace(column=entries.column + len(self.objective)))
        self.objective, self.lower = np.append(self.objective, zeros), np.append(self.lower, zeros)
        self.upper = np.append(self.upper, zeros + np.inf)

    def keep_rows(self, keep: Bools) -> None:
        """Delete the other rows. The basis survives if they were slack."""
        if self._backend is not None and not keep.all():
            self._backend.delete_rows(np.flatnonzero(~keep))
        left = self._entries.where(keep[self._entries.row])
        self._entries = left._replace(row=(np.cumsum(keep) - 1)[left.row])
        self.rhs, self._equal = self.rhs[keep], self._equal[keep]

    def keep_columns(self, keep: Bools) -> None:
        """Delete the other variables."""
        if self._backend is not None and not keep.all():
            self._backend.delete_columns(np.flatnonzero(~keep))
        left = self._entries.where(keep[self._entries.column])
        self._entries = left._replace(column=(np.cumsum(keep) - 1)[left.column])
        self.objective = self.objective[keep]
        self.lower, self.upper = self.lower[keep], self.upper[keep]

    def set_objective(self, objective: Floats) -> None:
        """Replace the objective."""
        if self._backend is not None:
            for column in np.flatnonzero(objective != self.objective).tolist():
                self._backend.set_cost(column, -objective[column])
        self.objective = objective.copy()

    def set_bounds(self, lower: Floats, upper: Floats) -> None:
        """Replace the bounds of all variables."""
        if self._backend is not None:
            for column in np.flatnonzero((lower != self.lower) | (upper != self.upper)).tolist():
                self._backend.set_bounds(column, lower[column], upper[column])
        self.lower, self.upper = lower.copy(), upper.copy()

    def set_rhs(self, rows: Ints, rhs: float) -> None:
        """Move the bound of some inequalities."""
        if self._backend is not None:
            for row in rows.tolist():
                self._backend.set_rhs(row, rhs)
        self.rhs[rows] = rhs

    def slack(self, x: Floats) -> Floats:
        """How far each row is below its bound."""
        row, column, value = self._entries
        return self.rhs - sum_by(row, value * x[column], len(self.rhs))

    def solve(self, *, primal: bool = False) -> Answer:
        """Solve, and once more from scratch if the answer does not check out.

        ``primal`` suits a change that keeps the last point feasible: new columns or objective.
        """
        answer = self._attempt(primal)
        if not answer.solved:
            self.forget_basis()
            again = self._attempt(not primal)
            answer = again if again.solved or again.bound < answer.bound else answer
        return answer

    def model(self) -> Model:
        """The program as it stands, for a back end to load."""
        rows = _lines(*self._entries, len(self.rhs))
        bounds = self.lower, self.upper
        return Model(self._run.backend, -self.objective, *bounds, self.rhs, self._equal, rows)

    def forget_basis(self) -> None:
        """Make the next solve start afresh, with presolve."""
        self._backend = None

    def _attempt(self, primal: bool) -> Answer:
        self._run.clock.check()
        if self._backend is None:
            self._backend = load_model(self.model())
        pivots = max(int(_SLICE / (len(self._entries.value) + 100)), 100)
        for _ in range(2 + _MAX_PIVOTS * (len(self.rhs) + len(self.lower)) // pivots):
            status = self._backend.optimize(
                self._run.clock.remaining, pivots, "primal" if primal else "dual"
            )
            if status != "unfinished":
                break
            self._run.clock.check()
        if status == "solved":
            x, prices = self._backend.values(len(self.objective), len(self.rhs))
            if np.isfinite(x).all() and np.abs(prices).max(initial=0) < 1e30:
                return self._verify(x, -prices)
        return self._verify(np.zeros(len(self.lower)), np.zeros(len(self.rhs)))._replace(
            solved=False
        )

    def _verify(self, x: Floats, duals: Floats) -> Answer:
        bounds = self.lower, self.upper
        program = Program(self.objective, *bounds, self._entries, self.rhs, self._equal)
        return verify(program, x, duals)

    def _append(self, entries: Entries) -> None:
        self._entries = Entries._make(map(np.concatenate, zip(self._entries, entries, strict=True)))


def _lines(line: Ints, index: Ints, value: Floats, count: int) -> Lines:
    value = shown(value)
    kept = value != 0
    line, index, value = line[kept], index[kept], value[kept]
    order = np.argsort(line, kind="stable")
    return offsets(np.bincount(line, minlength=count)), index[order], value[order]
