"""TME as a concept: what it takes from a TMECor, and the equilibrium that it returns."""

from contextlib import suppress

from efteam_ext._base.errors import GameError
from efteam_ext.game.play import Play
from efteam_ext.game.sides.problem import Problem
from efteam_ext.game.sides.view import TeamView
from efteam_ext.game.strategies.strategy import Strategy
from efteam_ext.solvers.base.bounds import Bounds
from efteam_ext.solvers.base.run import TooLarge
from efteam_ext.solvers.concepts.concept import Concept, Stronger
from efteam_ext.solvers.concepts.tme.equilibrium import deviation_gain
from efteam_ext.solvers.concepts.tme.search import solve_tme


class Tme(Concept):
    """One behavior for each member."""

    name, linear = "tme", False

    def check(self, view: TeamView) -> None:
        if len(view.adversary) > 1:
            raise GameError(
                f"TME needs a single adversary, but the other side has {len(view.adversary)} "
                "players: two teams that cannot correlate may have no equilibrium. "
                "Use tmecor or tmecom."
            )

    def inherit(self, bounds: Bounds, stronger: Stronger) -> None:
        bounds.cap(stronger.upper, "the TMECor value")

    def solve(self, bounds: Bounds, stronger: Stronger | None) -> None:
        with suppress(TooLarge):
            solve_tme(bounds, self.method, stronger and stronger.project(stronger.play.team))

    def strategies(self, bounds: Bounds) -> tuple[Strategy, Strategy]:
        team, adversary = super().strategies(bounds)
        return team, bounds.counterpart or adversary

    def deviation_gain(self, problem: Problem, play: Play) -> float | None:
        ((_, behavior),) = play.profiles()
        return deviation_gain(problem, behavior, behavior)
