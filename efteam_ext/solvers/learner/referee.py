"""Proving what one side's strategies guarantee, against one player or against a team."""

from itertools import islice

import numpy as np

from efteam_ext.game.arrays import Bools
from efteam_ext.game.strategy import Strategy
from efteam_ext.solvers.bounds import Bounds
from efteam_ext.solvers.replies.oracles import AutoOracle

_MAX_STEPS = 500  # Of an oracle on one strategy. Its bound holds wherever it stops.


class Referee:
    """Hands the strategies of ``side`` to the bounds, each with a proof of its worth."""

    def __init__(self, bounds: Bounds, side: int) -> None:
        self.bounds, self.side = bounds, side
        self.opponent = bounds.problem.sides[1 - side]
        self._oracle: AutoOracle | None = None

    @property
    def record(self) -> float:
        """What the side's best strategy so far guarantees."""
        return self.bounds.best[self.side].guarantee

    def judge(self, strategy: Strategy) -> float:
        """Offer a strategy, and return what it is proven to guarantee."""
        return self.challenge(strategy)[0]

    def challenge(self, strategy: Strategy, claim: float | None = None) -> tuple[float, Bools]:
        """As ``judge``, but stop at joint plans that hold the strategy below ``claim``.

        Those plans are returned too. There are none against an opponent with perfect recall.
        """
        bounds, opponent = self.bounds, self.opponent
        worth = bounds.offer(self.side, strategy)
        none = np.zeros((len(strategy.behaviors), 0), dtype=bool)
        if opponent.perfect_recall:
            return worth, none
        bounds.run.clock.check()
        self._oracle = self._oracle or AutoOracle(opponent, bounds.run)
        gradient = bounds.problem.reply_gradient(self.side, strategy)
        enough = -np.inf if claim is None else 1 - claim
        for bound, plans in islice(self._oracle.search(gradient, enough), _MAX_STEPS):
            bounds.certify(self.side, strategy, bound, self._oracle.proof)
            worth = max(worth, 1 - bound)
            if claim is not None:
                refuting = gradient @ opponent.form.realization_plan(plans) > enough
                if refuting.any():
                    return worth, plans[:, refuting]
        return worth, none
