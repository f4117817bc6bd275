"""The one result type of all three concepts."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from efteam_ext._base.files import PathLike
from efteam_ext.game.arrays import Floats
from efteam_ext.game.observable import Observable
from efteam_ext.game.strategy import Strategy
from efteam_ext.game.tree import Tree
from efteam_ext.game.view import TeamView

if TYPE_CHECKING:
    from efteam_ext.game.problem import Problem


@dataclass(frozen=True, eq=False)
class Play:
    """The strategies of both sides, and the game that they are played in.

    For TMECom, ``observable`` is set and the strategies are behaviors of its two players.
    """

    view: TeamView
    team: Strategy
    adversary: Strategy
    observable: Observable | None = None

    @property
    def tree(self) -> Tree:
        """The tree whose slots the strategies refer to."""
        return self.observable.tree if self.observable else self.view.tree

    @property
    def sides(self) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """The seats in ``tree`` of the team and of the adversary."""
        return ((0,), (1,)) if self.observable else self.view.sides

    def payoffs(self, problem: "Problem") -> dict[int, float]:
        """Each player's expected payoff, by the host's number. ``problem`` is that of ``tree``."""
        game = self.view.tree
        reach = game.chance_reach
        for side, strategy in zip(problem.sides, (self.team, self.adversary), strict=True):
            reach = reach * strategy.realization_plan(side.form)[side.leaf_sequence]
        return dict(enumerate((reach @ game.payoffs + 0.0).tolist(), game.number(0)))

    def profiles(self) -> Iterator[tuple[float, Floats]]:
        """Yield a weight and a behavior of all players for each pair of the sides' entries."""
        infosets = self.tree.infosets
        ours = np.isin(infosets.player, self.sides[0])[infosets.of_slot]
        replies = list(self.adversary.entries(infosets))
        for weight, behavior in self.team.entries(infosets):
            for reply_weight, reply in replies:
                yield weight * reply_weight, np.where(ours, behavior, reply)


class Reported:
    """A result that shows itself as text and in a notebook."""

    def __str__(self) -> str:
        from efteam_ext.results.report import report

        return report(self).text()

    def _repr_html_(self) -> str:
        from efteam_ext.results.report import report

        return report(self).html()


class Played(Reported):
    """A result with strategies for both sides, which the adapters can hand to their hosts."""

    concept: str
    _play: Play

    @property
    def game(self) -> Tree:
        """The game that was read."""
        return self._play.view.tree

    @property
    def team(self) -> list[int]:
        """The members, by the host's numbers."""
        return [self.game.number(seat) for seat in self._play.view.team]

    @property
    def adversary(self) -> list[int]:
        """The other side, by the host's numbers."""
        return [self.game.number(seat) for seat in self._play.view.adversary]


@dataclass(frozen=True, eq=False, repr=False)
class Solution(Played):
    """Strategies for both sides, and proven bounds on the value. All figures are team totals.

    Attributes
    ----------
    concept : ``"tmecom"``, ``"tmecor"`` or ``"tme"``.
    status : ``"optimal"`` if ``upper - lower <= gap``; else ``"time_limit"``,
        ``"interrupted"`` or ``"stalled"``.
    lower : what the team's strategy earns against an exact best response.
    upper : no team strategy of this concept guarantees more.
    gap : the distance between the bounds that was asked for.
    method : the method that ran.
    proof : what ``upper`` rests on.
    payoffs : each player's own expected payoff, by the host's number.
    deviation_gain : for a TME, the most that one member adds to the team's total by deviating
        alone from the returned profile; otherwise None.
    worst_case : True if the game is not zero-sum, so this is a guarantee and no equilibrium.
    sharing : when the members of a TMECom report: ``"on_move"`` or ``"immediate"``.
    seconds, trace : the time taken, and ``(seconds, lower, upper)`` as the bounds moved.
        They are not saved, so that equal solves give equal files.
    """

    concept: str
    status: str
    lower: float
    upper: float
    gap: float
    method: str
    proof: str
    payoffs: dict[int, float]
    _play: Play
    deviation_gain: float | None = None
    worst_case: bool = False
    sharing: str = "on_move"
    seconds: float = 0.0
    trace: list[tuple[float, float, float]] = field(default_factory=list)

    @property
    def value(self) -> float:
        """What the team's strategy guarantees: the same as ``lower``."""
        return self.lower

    @property
    def support(self) -> int:
        """The number of entries that the team draws from before play."""
        return len(self._play.team)

    def to_dict(self) -> dict[str, Any]:
        """Return the solution in the saved format, as plain lists and dictionaries."""
        from efteam_ext.api.saved import solution_to_dict

        return solution_to_dict(self)

    def save(self, path: PathLike) -> None:
        """Write the solution as JSON, atomically. ``load_solution`` reads it again."""
        from efteam_ext.api.saved import save_solution

        save_solution(self, path)

    def __repr__(self) -> str:
        return f"<Solution {self.concept} {self.status}: [{self.lower:.9g}, {self.upper:.9g}]>"
