"""The strategies of both sides together."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from efteam_ext.game.arrays import Floats
from efteam_ext.game.observable import Observable
from efteam_ext.game.problem import Problem
from efteam_ext.game.strategy import Strategy
from efteam_ext.game.tree import Tree
from efteam_ext.game.view import TeamView


@dataclass(frozen=True, eq=False)
class Play:
    """The strategies of both sides, and the game that they are played in.

    For TMECom, ``observable`` is set and the strategies are behaviors of its two players.
    ``stakes`` is the spread of the payoffs that can matter, where that is known.
    """

    view: TeamView
    team: Strategy
    adversary: Strategy
    observable: Observable | None = None
    stakes: float | None = None

    @property
    def scale(self) -> float:
        """The size beside which figures are large or small."""
        return self.view.spread if self.stakes is None else self.stakes

    @property
    def tree(self) -> Tree:
        """The tree whose slots the strategies refer to."""
        return self.observable.tree if self.observable else self.view.tree

    @property
    def sides(self) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """The seats in ``tree`` of the team and of the adversary."""
        return ((0,), (1,)) if self.observable else self.view.sides

    def reach(self, problem: Problem) -> Floats:
        """The probability of each leaf. ``problem`` is that of ``tree``."""
        reach = self.view.tree.chance_reach
        for side, strategy in zip(problem.sides, (self.team, self.adversary), strict=True):
            reach = reach * strategy.realization_plan(side.form)[side.leaf_sequence]
        return reach

    def payoffs(self, reach: Floats) -> dict[int, float]:
        """Each player's expected payoff, by the host's number."""
        game = self.view.tree
        return dict(enumerate((reach @ game.payoffs + 0.0).tolist(), game.number(0)))

    def profiles(self) -> Iterator[tuple[float, Floats]]:
        """Yield a weight and a behavior of all players for each pair of the sides' entries."""
        infosets = self.tree.infosets
        ours = np.isin(infosets.player, self.sides[0])[infosets.of_slot]
        replies = list(self.adversary.entries(infosets))
        for weight, behavior in self.team.entries(infosets):
            for reply_weight, reply in replies:
                yield weight * reply_weight, np.where(ours, behavior, reply)
