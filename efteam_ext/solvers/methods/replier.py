"""One side's best responses, to one strategy after another."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from efteam_ext.game.arrays import Bools
from efteam_ext.game.sides.problem import Problem
from efteam_ext.game.strategies.strategy import Strategy
from efteam_ext.solvers.base.run import Run, TooLarge
from efteam_ext.solvers.methods.replies.oracles import AutoOracle


class Replier:
    """Keeps its oracle and its last plan, so that a similar strategy is answered sooner.

    Attributes
    ----------
    plan : the best joint plan found against the latest strategy.
    proof : what the latest bound rests on.
    """

    def __init__(self, problem: Problem, side: int, run: Run, repeated: bool = False) -> None:
        self._side, self._own = side, problem.sides[side]
        alone = self._own.perfect_recall
        self._oracle = None if alone else AutoOracle(self._own, run, repeated=repeated)
        self.plan: Bools = problem.infosets.first_actions()
        self.proof = "best response"

    def search(self, problem: Problem, fixed: Strategy, slack: float = 0.0) -> Iterator[float]:
        """Yield ever lower bounds on what a plan can earn, until ``plan`` is within ``slack``.

        The first comes at once, without a look at the clock. ``problem`` may have new payoffs.
        """
        form, gradient = self._own.form, problem.reply_gradient(1 - self._side, fixed)
        if self._oracle is None:
            best, chosen = form.best_response(gradient)
            self.plan = self.plan.copy()
            self.plan[form.slot[1:]] = chosen[1:]
            yield float(best)
            return
        bound, self.proof = form.best_value(gradient), "best response with communication"
        earned = float(gradient @ form.realization_plan(self.plan))
        yield bound
        if bound - earned <= slack:
            return
        with suppress(TooLarge):
            for reply in self._oracle.search(gradient, earned + slack):
                values = gradient @ form.realization_plan(reply.plans)
                if values.max() > earned:
                    self.plan, earned = reply.plans[:, int(np.argmax(values))], float(values.max())
                if reply.bound < bound:
                    bound, self.proof = reply.bound, self._oracle.proof
                yield bound
                if bound - earned <= slack:
                    return
