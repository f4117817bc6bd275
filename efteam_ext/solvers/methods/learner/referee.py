"""Proving what one side's strategies guarantee, against one player or against a team."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import numpy as np

from efteam_ext.game.arrays import Bools, Floats
from efteam_ext.game.sides.problem import TEAM
from efteam_ext.game.strategies.strategy import Strategy
from efteam_ext.solvers.base.bounds import Bounds
from efteam_ext.solvers.base.run import TooLarge
from efteam_ext.solvers.methods.replies.oracles import AutoOracle, Oracle, Reply

_MAX_STEPS = 500  # Of an oracle on one strategy. Its bound holds wherever it stops.
_SLACK = 1e-9  # A plan must gain this much to count as new.


class Referee:
    """Hands the strategies of ``side`` to the bounds, each with a proof of its worth.

    Attributes
    ----------
    unlimited : bounds on a game that is at least as good for the side, such as the TMECor's.
    oracle : for an opposing team.
    listed : (opposing sequences, plans) what the opposing team's known plans reach, or None.
    """

    def __init__(self, bounds: Bounds, side: int, unlimited: Bounds | None = None) -> None:
        self.bounds, self.side, self.unlimited = bounds, side, unlimited or bounds
        self.opponent = bounds.problem.sides[1 - side]
        self.oracle: Oracle | None = None
        self.listed: Bools | None = None

    @property
    def record(self) -> float:
        """What the side's best strategy so far guarantees."""
        return self.bounds.best[self.side].guarantee

    @property
    def ceiling(self) -> float:
        """No strategy of the side guarantees more."""
        return self.unlimited.upper if self.side == TEAM else 1 - self.unlimited.lower

    @property
    def satisfied(self) -> bool:
        """Whether the record is within the gap of the ceiling."""
        return self.ceiling - self.record <= self.bounds.gap

    def judge(self, strategy: Strategy) -> float:
        """Offer a strategy, and return what it is proven to guarantee."""
        worth = self.bounds.offer(self.side, strategy)
        if not self.opponent.perfect_recall:
            gradient = self.bounds.problem.reply_gradient(self.side, strategy)
            for reply in self._replies(strategy, gradient, -np.inf):
                worth = max(worth, 1 - reply.bound)
        return worth

    def estimate(self, strategy: Strategy) -> float:
        """Return what a strategy earns against ``listed``, which grows if a better plan is found.

        Only a strategy that would set a record is searched to the end, and then it is offered.
        """
        if self.opponent.perfect_recall:
            return self.judge(strategy)
        form = self.opponent.form
        gradient = self.bounds.problem.reply_gradient(self.side, strategy)
        if self.listed is None:
            known = self.unlimited.best[1 - self.side].strategy.behaviors
            first = self.opponent.infosets.first_actions()[:, None]
            self.listed = form.realization_plan(known if known.dtype == bool else first)
        enough = (gradient @ self.listed).max() + _SLACK
        for _, plans in self._replies(strategy, gradient, enough):
            reached = form.realization_plan(plans)
            if (earned := gradient @ reached).max() > enough:
                self.listed = np.column_stack((self.listed, reached[:, earned.argmax()]))
                break
            if 1 - enough <= self.record:
                break
        return float(1 - (gradient @ self.listed).max())

    def _replies(self, strategy: Strategy, gradient: Floats, enough: float) -> Iterator[Reply]:
        if self.oracle is None:
            self.bounds.run.clock.check()
            self.oracle = AutoOracle(self.opponent, self.bounds.run)
        with suppress(TooLarge):
            for reply in islice(self.oracle.search(gradient, enough), _MAX_STEPS):
                self.bounds.certify(self.side, strategy, reply.bound, self.oracle.proof)
                yield reply
