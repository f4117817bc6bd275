"""TMECom: the members talk during play, so each side is one player (Theorem 2 of the paper)."""

from efteam_ext.solvers.base.bounds import Bounds
from efteam_ext.solvers.concepts.concept import Concept, Stronger
from efteam_ext.solvers.methods.two_player import solve_two_player


class Tmecom(Concept):
    """Solved on the team-observable game."""

    name, mediated = "tmecom", True

    def solve(self, bounds: Bounds, stronger: Stronger | None) -> None:
        solve_two_player(bounds, self.method)
