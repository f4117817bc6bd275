"""Predictive CFR+ (Farina, Kroer and Sandholm, AAAI 2021) between two decision DAGs.

The sides alternate. Old regrets are discounted as in discounted CFR (Brown and Sandholm, AAAI
2019), and the prediction is damped: on Leduc poker that takes about half as many passes.
"""

import math
import time

import numpy as np

from efteam_ext.game.problem import ADVERSARY, TEAM
from efteam_ext.game.strategy import Strategy
from efteam_ext.solvers.bounds import Bounds
from efteam_ext.solvers.clock import TimeUp
from efteam_ext.solvers.dag.agent import Agent
from efteam_ext.solvers.dag.plans import PlanLister

_DISCOUNT_POWER, _AVERAGE_POWER, _OPTIMISM = 1.5, 4, 0.2
_GRACE = 0.5  # Seconds for reading off a last strategy after a stop.
_FLOOR = 2e-8  # Single precision gets the bounds no closer.


class RegretMinimizer:
    """Runs the two agents against each other, and hands their averages to the bounds."""

    def __init__(self, bounds: Bounds, agents: list[Agent]) -> None:
        self.bounds, self.agents, self.passes = bounds, agents, 0
        for agent in agents:
            bounds.run.clock.check()
            agent.reset()
        self._current = [agent.play(0.0) for agent in agents]
        self._sums = [np.zeros_like(plan) for plan in self._current]
        self._weights = [0.0, 0.0]
        self._worth = [0.0, 0.0]  # What each average guaranteed when last measured.

    def run(self, max_passes: float = math.inf) -> None:
        """Go on until the bounds close, the passes are spent, or the precision is."""
        bounds, next_delivery = self.bounds, 0.01
        target = max(bounds.gap, _FLOOR)
        # Where plans are apportioned, some more passes leave room for a much shorter list.
        narrowest = min(side.form.sequences for side in bounds.problem.sides)
        listed = not all(side.perfect_recall for side in bounds.problem.sides)
        margin = 0.7 if listed and target * narrowest > 2 else 0.9
        try:
            while True:
                for _ in range(max(5, min(int(math.sqrt(self.passes)), 50))):
                    bounds.run.clock.check()
                    self._step()
                gap = self._measure()
                last = self.passes >= max_passes or gap <= target / 2
                if last or gap <= margin * target:
                    self._deliver(max(target - gap, gap / 20))
                    if last or bounds.upper - bounds.lower <= target:
                        return
                    target = gap
                elif gap <= next_delivery and gap > 3 * target:
                    self._deliver(gap / 2)
                    next_delivery = gap / 4
        except (TimeUp, KeyboardInterrupt):
            if min(self._weights) > 0:
                self._deliver(max(1 - sum(self._worth), 0) / 20, time.monotonic() + _GRACE)
            raise

    def _step(self) -> None:
        self.passes += 1
        discount = 1 / (1 + self.passes**-_DISCOUNT_POWER)
        weight = float(self.passes) ** _AVERAGE_POWER
        for side in (ADVERSARY, TEAM):
            gradient = self.bounds.problem.gradient(side, self._current[1 - side])
            self.agents[side].learn(gradient, discount, _OPTIMISM)
            self._current[side] = self.agents[side].play(weight)
            self._sums[side] += weight * self._current[side]
            self._weights[side] += weight

    def _measure(self) -> float:
        """Return the gap between the averages, which is the least that their lists can have."""
        for side in (TEAM, ADVERSARY):
            gradient = self.bounds.problem.gradient(
                1 - side, self._sums[side] / self._weights[side]
            )
            self._worth[side] = 1 - self.agents[1 - side].best_value(gradient)
        return 1 - sum(self._worth)

    def _deliver(self, loss: float, deadline: float = math.inf) -> None:
        """Turn the averages into strategies that together are worth at most ``loss`` less."""
        problem = self.bounds.problem
        lists = sum(not side.perfect_recall for side in problem.sides)
        for side, own in enumerate(problem.sides):
            if own.perfect_recall:
                strategy = Strategy.single(own.behavior(self.agents[side].average))
            else:
                lister = PlanLister(self.bounds, self.agents, side, self._weights[side])
                strategy = lister.strategy(self._worth[side], loss / lists, deadline)
            # The reply is to the strategy as returned, not to the flow that it came from.
            if problem.sides[1 - side].perfect_recall:
                self.bounds.offer(side, strategy)
            else:
                reply = self.agents[1 - side].best_value(problem.reply_gradient(side, strategy))
                self.bounds.certify(side, strategy, reply, "best response on the belief DAG")
