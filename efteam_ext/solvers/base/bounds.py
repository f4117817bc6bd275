"""The one place where strategies become bounds."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from efteam_ext.game.arrays import Floats
from efteam_ext.game.reductions.dominance import Undominated
from efteam_ext.game.sides.problem import ADVERSARY, TEAM, Problem
from efteam_ext.game.strategies.strategy import Strategy
from efteam_ext.solvers.base.checkpoint import Checkpoint, State
from efteam_ext.solvers.base.run import Run

EXACT = 1e-9  # The distance between the bounds that counts as an exact finish.
_NOTHING = 1e-12


class Record(NamedTuple):
    """A side's strategy, what it is proven to earn, and by what."""

    guarantee: float
    strategy: Strategy
    proof: str


class Bounds:
    """The best strategy of each side so far. It is complete whenever a solver is cut short.

    Attributes
    ----------
    gap : the distance between the bounds that is asked for, in the problem's units.
    spare : for how many more judged strategies it is worth aiming far below ``gap``.
    start : the strategies of both sides to go on from, if any.
    checkpoint : where a method keeps what it would take long to find again.
    report : is told each new pair of bounds.
    """

    def __init__(
        self,
        problem: Problem,
        run: Run,
        gap: float,
        *,
        spare: float = 0,
        start: Sequence[Strategy] = (),
        report: Callable[[float, float], None] = lambda lower, upper: None,
    ) -> None:
        self.problem, self.run, self.gap = problem, run, gap
        self.spare, self.start, self.report = spare, start, report
        self.method, self.checkpoint = "none", Checkpoint()
        # For a TME, the adversary's strategy that makes the team's an equilibrium.
        self.counterpart: Strategy | None = None
        uniform = Strategy.single(problem.infosets.uniform())
        # A side that needs joint plans starts with one, so that its strategy is always a list.
        first = Strategy.single(problem.infosets.first_actions())
        self.best = [
            self._judge(side, uniform if own.perfect_recall else first)
            for side, own in enumerate(problem.sides)
        ]
        self._cap = (math.inf, "")
        report(self.lower, self.upper)
        for side, strategy in enumerate(start):
            self.offer(side, strategy)

    @property
    def lower(self) -> float:
        """What the team's best strategy guarantees."""
        return self.best[TEAM].guarantee

    @property
    def upper(self) -> float:
        """No team strategy guarantees more."""
        return min(1 - self.best[ADVERSARY].guarantee, self._cap[0])

    @property
    def proof(self) -> str:
        """What ``upper`` rests on."""
        record = self.best[ADVERSARY]
        return record.proof if 1 - record.guarantee <= self._cap[0] else self._cap[1]

    @property
    def polish(self) -> bool:
        """Whether digits beyond the gap are still cheap."""
        return self.spare > 0

    @property
    def target(self) -> float:
        """The distance between the bounds at which to stop."""
        return min(self.gap, EXACT) if self.polish else self.gap

    @property
    def closed(self) -> bool:
        """Whether the bounds are as close as they need to be."""
        return self.upper - self.lower <= self.target

    @property
    def within_gap(self) -> bool:
        """Whether the bounds are as close as was asked, polished or not."""
        return self.upper - self.lower <= self.gap

    def behavior(self, side: int) -> Floats:
        """A side's best strategy, or its marginals if it is a lottery."""
        own, strategy = self.problem.sides[side], self.best[side].strategy
        if len(strategy) == 1:
            return next(strategy.entries(own.infosets))[1]
        return own.behavior(strategy.realization_plan(own.form))

    def offer(self, side: int, strategy: Strategy) -> float:
        """Keep a strategy if a best response shows it to be the side's best. Return its worth."""
        record = self._judge(side, strategy)
        self._keep(side, record)
        return record.guarantee

    def restate(self, side: int, strategy: Strategy) -> None:
        """Put another form of a side's best strategy in its place, unless that loses anything."""
        old, problem = self.best[side], self.problem
        gain = problem.reply_gradient(side, strategy) - problem.reply_gradient(side, old.strategy)
        loss = problem.most_lost(side, gain)
        if loss <= _NOTHING + 4 * problem.rounding:
            self.best[side] = Record(old.guarantee - max(loss, 0), strategy, old.proof)

    def certify(self, side: int, strategy: Strategy, reply: float, proof: str) -> None:
        """Keep a strategy against which an oracle has proved that no plan earns over ``reply``."""
        self._keep(side, Record(1 - reply, strategy, proof))

    def cap(self, upper: float, proof: str) -> None:
        """Take an upper bound that was proved without a strategy of the adversary."""
        if upper < self._cap[0]:
            self._cap = (upper, proof)
            self.report(self.lower, self.upper)

    def adopt(self, smaller: "Bounds", reduction: Undominated) -> None:
        """Take over the results for a reduced game, and judge them again here if that is exact."""
        lift, slip = reduction.lift, reduction.slip
        self.method = smaller.method
        for side, record in enumerate(smaller.best):
            strategy, judged = record.strategy, self.problem.sides[1 - side].perfect_recall
            while True:
                try:
                    if judged:
                        self.offer(side, lift(strategy))
                    else:
                        guarantee = record.guarantee - slip
                        self._keep(side, Record(guarantee, lift(strategy), record.proof))
                    break
                except MemoryError:  # A long list may not fit, where its heavier half does.
                    if len(strategy) == 1:
                        raise
                kept, judged = np.argsort(strategy.weights)[len(strategy) // 2 :], True
                weights = strategy.weights[kept]
                strategy = Strategy(weights / weights.sum(), strategy.behaviors[:, kept])
        self.cap(smaller._cap[0] + slip, smaller._cap[1])
        self.counterpart = smaller.counterpart and lift(smaller.counterpart)

    def keep_in(self, checkpoint: Checkpoint, name: str) -> None:
        """Take back the records that a checkpoint has under a name, and save them there."""
        if state := checkpoint.restored(name):
            *proofs, self.method = state["texts"].tolist()
            for side in (TEAM, ADVERSARY):
                weights, behaviors = state[f"weights{side}"], state[f"behaviors{side}"]
                if behaviors.dtype == np.uint8:
                    behaviors = np.unpackbits(behaviors, axis=1, count=len(weights)).view(bool)
                guarantee = float(state["bounds"][side])
                self._keep(side, Record(guarantee, Strategy(weights, behaviors), proofs[side]))
            self.cap(float(state["bounds"][2]), proofs[2])
        checkpoint.keep(name, self._state)
        self.checkpoint = checkpoint

    def _state(self) -> State:
        state = {
            "bounds": np.array([*(record.guarantee for record in self.best), self._cap[0]]),
            "texts": np.array([*(record.proof for record in self.best), self._cap[1], self.method]),
        }
        for side, (_, strategy, _) in enumerate(self.best):
            behaviors, pure = strategy.behaviors, strategy.behaviors.dtype == bool
            state[f"weights{side}"] = strategy.weights
            state[f"behaviors{side}"] = np.packbits(behaviors, axis=1) if pure else behaviors
        return state

    def _judge(self, side: int, strategy: Strategy) -> Record:
        exact = self.problem.sides[1 - side].perfect_recall
        proof = "best response" if exact else "best response with communication"
        return Record(self.problem.guarantee(side, strategy), strategy, proof)

    def _keep(self, side: int, record: Record) -> None:
        self.spare -= 1
        if record.guarantee > self.best[side].guarantee:
            self.best[side] = record
            self.report(self.lower, self.upper)
        self.checkpoint.tick()
