"""Predictive CFR+ (Farina, Kroer and Sandholm, AAAI 2021) between two decision DAGs.

The sides alternate. Old regrets are discounted as in discounted CFR (Brown and Sandholm, AAAI
2019), and the prediction is damped: on Leduc poker that takes about half as many passes.
"""

import math
import time
from contextlib import closing

import numpy as np
from scipy import sparse

from efteam_ext.game.arrays import Floats, offsets
from efteam_ext.game.problem import ADVERSARY, TEAM
from efteam_ext.game.strategy import Strategy
from efteam_ext.solvers.bounds import Bounds
from efteam_ext.solvers.dag.agent import Agent
from efteam_ext.solvers.lp import Entries, LinearProgram
from efteam_ext.solvers.run import Run, TimeUp

_DISCOUNT_POWER, _AVERAGE_POWER, _OPTIMISM = 1.5, 4, 0.2
_GRACE = 0.5  # Seconds for reading off a last strategy after a stop.
_FLOOR = 2e-8  # Single precision gets the bounds no closer.


class RegretMinimizer:
    """Runs the two agents against each other, and hands their averages to the bounds."""

    def __init__(self, bounds: Bounds, agents: list[Agent]) -> None:
        self.bounds, self.agents, self.passes = bounds, agents, 0
        for agent in agents:
            bounds.run.check()
            agent.reset()
        self._current = [agent.play(0.0) for agent in agents]
        self._sums = [np.zeros_like(plan) for plan in self._current]
        self._weights = [0.0, 0.0]
        self._worth = [0.0, 0.0]  # What each average guaranteed when last measured.

    def run(self, max_passes: float = math.inf) -> None:
        """Go on until the bounds close, the passes are spent, or the precision is."""
        bounds, next_delivery = self.bounds, 0.01
        target = max(bounds.run.target, _FLOOR)
        try:
            while True:
                for _ in range(max(5, min(int(math.sqrt(self.passes)), 50))):
                    bounds.run.check()
                    self._step()
                gap = self._measure()
                last = self.passes >= max_passes or gap <= target / 2
                if last or gap <= 0.9 * target:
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
                strategy = self._list_plans(side, self._worth[side] - loss / lists, deadline)
            # The reply is to the strategy as returned, not to the flow that it came from.
            if problem.sides[1 - side].perfect_recall:
                self.bounds.offer(side, strategy)
            else:
                reply = self.agents[1 - side].best_value(problem.reply_gradient(side, strategy))
                self.bounds.certify(side, strategy, reply, "best response on the belief DAG")

    def _list_plans(self, side: int, wanted: float, deadline: float) -> Strategy:
        """Take the heaviest plans of a side's average until they guarantee ``wanted``."""
        problem = self.bounds.problem
        own, weights, plans, ends = problem.sides[side], [], [], []
        longest = problem.sides[1 - side].form.sequences + 1
        total, next_look = np.zeros(own.form.sequences), 1
        with closing(self.agents[side].plans(self._weights[side])) as heaviest:
            for weight, reached in heaviest:
                weights.append(weight)
                plans.append(own.plan_reaching(reached))
                ends.append(reached)
                total[reached] += weight
                if deadline == math.inf:
                    self.bounds.run.check()
                elif time.monotonic() > deadline or len(plans) == longest:
                    break
                if len(plans) >= next_look:
                    gradient = problem.gradient(1 - side, total / sum(weights))
                    if 1 - self.agents[1 - side].best_value(gradient) >= wanted:
                        break
                    next_look = len(plans) + 1 + len(plans) // 8
        mix = np.array(weights)
        if len(mix) > longest:
            reach = sparse.csr_array(
                (np.ones(sum(map(len, ends))), np.concatenate(ends), offsets([*map(len, ends)])),
                shape=(len(ends), own.form.sequences),
            )
            mix = _fewest(self.bounds.run, reach @ problem.matrices[side], mix / mix.sum())
        kept = np.argsort(-mix, kind="stable")[: min(longest, np.count_nonzero(mix))]
        return Strategy(mix[kept] / mix[kept].sum(), np.array([plans[i] for i in kept]).T)


def _fewest(run: Run, earned: sparse.csr_array, mix: Floats) -> Floats:
    """Return a basic mix of the rows that earns as much in each column (Proposition 1)."""
    earned = sparse.coo_array(earned[:, earned.sum(axis=0) > 0])
    program = LinearProgram(run, -np.ones(len(mix)), np.inf)
    program.add_rows(Entries.of((earned.col, earned.row, earned.data)), mix @ earned, equal=True)
    program.add_rows(Entries.of((0, np.arange(len(mix)), 1.0)), np.ones(1), equal=True)
    answer = program.solve()
    return answer.x if answer.solved else mix
