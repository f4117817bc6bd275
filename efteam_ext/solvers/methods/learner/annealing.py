"""The compiled search: a team learns against a sparring partner and cools, again and again.

Importing this module loads numba.
"""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np

from efteam_ext.game.strategies.strategy import Strategy
from efteam_ext.solvers.base.run import TooLarge
from efteam_ext.solvers.compiling.jit import prepare
from efteam_ext.solvers.methods.dag.agent import Agent
from efteam_ext.solvers.methods.dag.beliefs import belief_dag
from efteam_ext.solvers.methods.dag.layout import sequence_dag
from efteam_ext.solvers.methods.dag.pass_kernels import REGRET
from efteam_ext.solvers.methods.learner import lane_kernels
from efteam_ext.solvers.methods.learner.climbing import polish
from efteam_ext.solvers.methods.learner.lanes import LANES
from efteam_ext.solvers.methods.learner.referee import Referee
from efteam_ext.solvers.methods.learner.sparring import Sparring
from efteam_ext.solvers.methods.learner.starts import Starts
from efteam_ext.solvers.methods.learner.team import Average, Layout, Team
from efteam_ext.solvers.methods.replies.oracles import PassOracle

KERNELS = (*lane_kernels.ALL, *REGRET)

_RUNNERS = 2  # Fixed, so that the number of threads changes no result.
_LAP, _MOST_LAPS = 50, 120  # The steps in one average, and a limit on the laps of a trial.
# The pull toward even play, and the steps after which it fades. Without it, three members who share
# out four doors end in a local optimum for one seed in 30.
_DECAY, _COOLING = 0.02, 100
_PATIENCE = (8, 200)  # Trials without a gain, in a search that is not patient and in one that is.
_BUDGET = 2e9  # A runner's vector operations, after which the former begins no new trial.
_NOISE = 1e-6  # What single precision cannot tell apart.


class _Lap(NamedTuple):
    worth: float  # An estimate.
    average: Average
    partner: Sparring
    last: bool  # Whether its trial ends here.


class Annealer:
    """Searches for a side's best strategy of ``entries`` entries, within a ``with`` block.

    Trials start from ``lottery``, a TMECor strategy, which may be replaced between searches.
    ``max_work`` is for building the DAG of an opposing team. Against one player, ``reply`` is what
    that player had learned when the best strategy was found.
    """

    def __init__(
        self, referee: Referee, entries: int, lottery: Strategy, max_work: float = 0
    ) -> None:
        bounds, opponent = referee.bounds, referee.opponent
        self.referee, self.entries, self.lottery = referee, entries, lottery
        prepare(bounds.run, KERNELS)
        dag = None
        if not opponent.perfect_recall:
            with suppress(TooLarge):
                dag = belief_dag(opponent, bounds.run, max_work)
                referee.oracle = PassOracle(Agent(dag, bounds.run.threads))
        # Where the DAG is out of reach, the team learns against opponents who talk.
        self._exact = opponent.perfect_recall or dag is not None
        dag = dag or sequence_dag(opponent)
        self._layout = layout = Layout(bounds.problem, referee.side)
        self._work = _LAP * (layout.opposing.nnz + 2 * -(-entries // LANES) * layout.ends.size)
        self._tolerance = max(bounds.gap / 10, _NOISE)
        self.reply: Strategy | None = None
        self._best: Average | None = None
        self._worth, self._offered = -math.inf, -math.inf  # Estimates, unlike the bounds.
        self._polished = -math.inf
        self._pool = ThreadPoolExecutor(min(bounds.run.threads, _RUNNERS))
        self._clock = replace(bounds.run.clock)  # The runners', which stop with the block.
        self._runners = [
            self._trials(index, Agent(dag, 1), rng)
            for index, rng in enumerate(bounds.run.rng.spawn(_RUNNERS))
        ]

    def __enter__(self) -> "Annealer":
        return self

    def __exit__(self, *_: object) -> None:
        self._clock.deadline = -math.inf
        self._pool.shutdown()
        self.hand_in()

    def offer(self, strategy: Strategy) -> None:
        """Offer a strategy with the best proof that is quick."""
        if self._exact:
            self.referee.judge(strategy)
        else:
            self.referee.bounds.offer(self.referee.side, strategy)

    def improve(self, *, patient: bool = False) -> Iterator[None]:
        """Yield after each lap of the runners until trials stop paying, and finish by LPs.

        A ``patient`` search waits far longer for a gain, and so is for use under a time limit.
        """
        if self.referee.satisfied:
            return
        cleared, fruitless, ended = self._worth, 0, 0
        for laps in count(1):
            # A trial is finished even within the gap, so that more entries show their worth.
            enough = self.referee.satisfied or (not patient and laps * self._work > _BUDGET)
            if (ended and enough) or fruitless >= _PATIENCE[patient]:
                break
            results = list(self._pool.map(next, self._runners))
            self._note(max(results, key=lambda lap: lap.worth))
            ended = sum(lap.last for lap in results)
            fruitless += ended
            if self._worth > cleared + self._tolerance:
                cleared, fruitless = self._worth, 0
            # A proof can cost as much as a lap.
            if ended or laps in (2, 4) or laps % 8 == 0:
                self.hand_in()
            yield
        self.hand_in()
        if self._best and not self._exact:
            self.referee.judge(self._best.strategy)
        if self.referee.record > self._polished + self._tolerance:
            polish(self.referee)
            self._polished = self.referee.record

    def _note(self, lap: _Lap) -> None:
        if lap.worth > self._worth:
            self._worth, self._best = lap.worth, lap.average
            if self.referee.opponent.perfect_recall:
                self.reply = Strategy.single(lap.partner.behavior())

    def hand_in(self) -> None:
        """Offer the best strategy so far."""
        if self._best and self._worth > self._offered:
            self._offered = self._worth
            self.offer(self._best.strategy)

    def _trials(self, index: int, agent: Agent, rng: np.random.Generator) -> Iterator[_Lap]:
        """One runner's laps, trial after trial."""
        opposing = self._layout.opposing
        for turn in count(index, _RUNNERS):
            team, best = Team(self._layout, self._start(turn, rng)), [-math.inf]
            partner = Sparring(agent, opposing @ team.plan)
            for average in self._laps(team, partner):
                worth = 1 - agent.best_value(opposing @ average.plan)
                best.append(max(best[-1], worth))
                # The last quarter's gain tells about how much is still to come.
                hope = best[-1] + 3 * (best[-1] - best[max(len(best) * 3 // 4 - 1, 0)])
                last = hope < max(self._worth, best[-1]) + self._tolerance or len(best) > _MOST_LAPS
                yield _Lap(worth, average, partner, last)
                if last:
                    break

    def _start(self, turn: int, rng: np.random.Generator) -> Strategy:
        bounds = self.referee.bounds
        starts = Starts(self._layout.side, self.lottery, self.entries, rng)
        if turn == 0 and bounds.start:
            return starts.blurred(starts.filled(bounds.best[self.referee.side].strategy))
        return starts.for_learning(turn, self._best.strategy if self._best else None)

    def _laps(self, team: Team, partner: Sparring) -> Iterator[Average]:
        """Learn while the pull toward even play fades, and yield the average of each lap."""
        for step in count(1):
            self._clock.check()
            reply = partner.respond(self._layout.opposing @ team.plan)
            team.step(reply, _DECAY / (1 + step / _COOLING) ** 2)
            if step % _LAP == 0:
                yield team.take_average()
