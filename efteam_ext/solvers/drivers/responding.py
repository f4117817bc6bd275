"""One side's best response to a fixed strategy, with proven bounds on what it earns."""

import math
from dataclasses import replace
from typing import NamedTuple

from efteam_ext.game.arrays import EPSILON, Floats
from efteam_ext.game.play import Play
from efteam_ext.game.sides.problem import TEAM, Problem
from efteam_ext.game.sides.stakes import find_stakes
from efteam_ext.game.sides.units import Units
from efteam_ext.game.strategies.strategy import Strategy
from efteam_ext.solvers.base.bounds import EXACT
from efteam_ext.solvers.base.clock import Outcome
from efteam_ext.solvers.base.run import Run
from efteam_ext.solvers.methods.replier import Replier

_FINER = 10


class Responded(NamedTuple):
    """The profile with the response in it, and bounds on the team's total against the best one."""

    play: Play
    status: str
    lower: float
    upper: float
    reach: Floats


def respond(play: Play, side: int, run: Run) -> Responded:
    """Replace one side's strategy by its best response, in the units of what it then earns."""
    view, fixed = play.view, (play.team, play.adversary)[1 - side]
    units, outcome = Units.spanning(view), Outcome()
    tree, sides = play.contest()
    while True:
        problem = Problem(tree, *sides, units.payoffs(view))
        replier = Replier(problem, side, run)
        steps = replier.search(fixed)
        bound = next(steps)
        with outcome.stoppable():
            for closer in steps:
                bound = closer
        response = Strategy.single(replier.plan)
        earned = 1 - _conceded(problem, 1 - side, fixed, response)
        low, high = (earned, bound) if side == TEAM else (1 - bound, 1 - earned)
        lower, upper = units.below(min(low, high)), units.above(max(low, high))
        play = replace(play, team=response) if side == TEAM else replace(play, adversary=response)
        reach = play.reach(problem)
        stakes = find_stakes(view.total, reach, upper - lower, math.inf)
        finer = Units.of(view, stakes.least, stakes.spread)
        if outcome.stopped or _FINER * finer.scale >= units.scale:
            closed = bound - earned <= EXACT + 8 * problem.rounding
            play = replace(play, stakes=min(units.scale, view.spread))
            return Responded(play, "optimal" if closed else outcome.status, lower, upper, reach)
        units = finer


def _conceded(problem: Problem, side: int, fixed: Strategy, response: Strategy) -> float:
    """At least what ``side`` earns by its fixed strategy against the response."""
    gradient = problem.reply_gradient(1 - side, response)
    gradient += 2.02 * (len(fixed) + 2) * EPSILON * abs(gradient)
    return float(gradient @ fixed.realization_plan(problem.sides[side].form))
