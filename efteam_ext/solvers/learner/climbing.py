"""Good strategies for members who act alone, by sequences of LPs. It proves no upper bound."""

from typing import NamedTuple

import numpy as np

from efteam_ext.game.arrays import Floats, sum_by
from efteam_ext.game.problem import ADVERSARY, TEAM
from efteam_ext.game.strategy import Strategy
from efteam_ext.solvers.bounds import Bounds
from efteam_ext.solvers.linear.entries import NO_ENTRIES
from efteam_ext.solvers.linear.maxmin import MaxminProgram
from efteam_ext.solvers.members import Members

_WARM = 1500  # With more sequences, presolve saves more than the last basis does.
_GAIN = 1e-10  # A smaller step is noise.


class _Point(NamedTuple):
    value: float
    behavior: Floats
    promised: float = 0.0  # What the linearized payoff said that it would be worth.


class Climber:
    """Climbs from a behavior to a local maximum of what it guarantees.

    Members take turns at exact maxmin LPs. That gets stuck at kinks, where only a joint move
    helps, so they also move together along the linearized payoff, within a trust region.
    """

    def __init__(self, bounds: Bounds) -> None:
        self.bounds, self.members = bounds, Members(bounds.problem)
        self.work = 0  # The rows and columns of all LPs solved so far.
        self._opponent = bounds.problem.sides[ADVERSARY].form
        self._program = MaxminProgram(
            bounds.run, self._opponent, len(self.members.slot), NO_ENTRIES
        )
        self._program.constrain(self.members.flow, self.members.root.astype(np.float64))

    def climb(self, behavior: Floats, first: int = 0) -> float:
        """Return the value reached. Each improvement on the way is offered to the bounds."""
        radius, record = 0.25, self.bounds.lower
        best = self._point(behavior)
        for turn in range(first, first + len(self.members.forms)):
            best = self._take_turn(best, turn)
        recent = [-np.inf] * 3 + [best.value]
        for turn in range(first, first + 200):
            if self.bounds.upper - best.value <= _GAIN or radius < 1e-6:
                break
            moved = self._step(best.behavior, radius)
            if moved.promised <= best.value + _GAIN:
                break
            # One exact turn repairs most of what the linearization missed.
            trial = self._take_turn(moved, turn)
            kept = (trial.value - best.value) / (moved.promised - best.value)
            radius = min(2 * radius, 1.0) if kept > 0.7 else radius / 4 if kept < 0.25 else radius
            best = trial if kept > 0 else best
            recent.append(best.value)
            # Only a climb that may set a record is worth its slow last digits.
            if 10 * (best.value - recent[-5]) < record - best.value:
                break
        return best.value

    def _point(self, behavior: Floats) -> _Point:
        return _Point(self.bounds.offer(TEAM, Strategy.single(behavior)), behavior)

    def _take_turn(self, point: _Point, turn: int) -> _Point:
        mover = self.members.owner == turn % len(self.members.forms)
        moved = self._step(point.behavior, mover * 1.0)
        return moved if moved.value >= point.value else point

    def _step(self, behavior: Floats, radius: Floats | float) -> _Point:
        """Maximize the linearized guarantee, moving each sequence by at most ``radius``."""
        members, program = self.members, self._program
        plans = members.realization_plans(behavior)
        payoffs = members.payoffs(plans)
        # Each member's term counts the present payoff once.
        every = sum_by(payoffs.column, payoffs.value * plans[payoffs.row], self._opponent.sequences)
        if len(plans) > _WARM:
            program.forget_basis()
        program.set_payoff(payoffs, every * (1 / len(members.forms) - 1))
        lower, upper = program.lower.copy(), program.upper.copy()
        lower[program.own :], upper[program.own :] = np.maximum(plans - radius, 0), plans + radius
        program.set_bounds(lower, upper)
        answer = program.solve(primal=True)
        self.work += len(program.rhs) + len(lower)
        moved = members.behavior(answer.x[program.own :], behavior)
        return self._point(moved)._replace(promised=float(answer.x[0]))
