"""Exact best responses of a team that cannot talk (the problem BR-T of the paper)."""

import heapq
import math
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple, Protocol

import numpy as np

from efteam_ext.game.arrays import EPSILON, Bools, Floats, Ints, normalize, sum_by
from efteam_ext.game.problem import Side
from efteam_ext.solvers.dag.agent import Agent
from efteam_ext.solvers.dag.beliefs import KERNELS, belief_dag
from efteam_ext.solvers.jit import worth_waiting
from efteam_ext.solvers.linear.lp import LinearProgram
from efteam_ext.solvers.linear.maxmin import unit
from efteam_ext.solvers.product_flow import ProductFlow
from efteam_ext.solvers.replies.local_search import LocalSearch
from efteam_ext.solvers.run import Run, TooLarge

DAG_WORK = 3e7  # A DAG that is worth a first try is built in under a second.
_PATIENCE, _LARGE = 150_000, 3000


class Reply(NamedTuple):
    """A step of an oracle: a proven bound on all joint plans, and some good ones as columns."""

    bound: float
    plans: Bools


class Oracle(Protocol):
    """Searches a side's joint plans."""

    proof: str

    def search(self, gradient: Floats, enough: float) -> Iterator[Reply]:
        """Yield ever better replies, until the bound is at most ``enough`` or a plan meets it."""


class DagOracle:
    """One pass over the belief DAG."""

    proof = "best response on the belief DAG"

    def __init__(self, agent: Agent) -> None:
        self._agent = agent

    def search(self, gradient: Floats, enough: float) -> Iterator[Reply]:
        value, reached = self._agent.best_response(gradient)
        yield Reply(value, self._agent.dag.side.plan_reaching(reached)[:, None])


class MilpOracle:
    """The product-flow MILP, in which each member's own sequences are whole numbers.

    We branch ourselves and leave only the LPs to the solver. Each node's bound is then proved by
    its duals, the basis carries over between calls, and the search can stop at any node.
    """

    proof = "branch and bound on joint plans"

    def __init__(self, side: Side, run: Run) -> None:
        self._side, self._run, self._local = side, run, LocalSearch(side)
        self.work = 0  # The variables of all LPs solved so far.
        self._covered = np.zeros(side.form.sequences, dtype=bool)
        self._model: tuple[ProductFlow, LinearProgram] | None = None

    def search(self, gradient: Floats, enough: float) -> Iterator[Reply]:
        form = self._side.form
        value, best = form.backward(gradient)
        plans, found = self._round(gradient, self._local.pooled_start(gradient))
        yield Reply(value[0], plans)
        enough = max(enough, found + 1e-12)
        if value[0] <= enough:
            return
        # Even with talk, a plan that reaches a dropped sequence would earn no more than enough.
        loss = form.accumulate(np.append(0, best[form.point[1:]] - value[1:]), np.add)
        rounding = (
            4 * EPSILON * form.sequences * (form.best_value(gradient.clip(0)) + abs(value[0]))
        )
        gradient_kept = np.where(
            value[0] - loss + rounding > enough, gradient, gradient.clip(max=0)
        )
        # A penalty need only be large enough to rule its plans out.
        ruinous = enough - 2 * form.best_value(gradient_kept.clip(0))
        gradient_kept = gradient_kept.clip(min(ruinous, 2 * enough, 0))
        flow, program = self._prepare(gradient_kept != 0)
        # Reach probabilities make the gradient tiny beside the solver's tolerances.
        scale = 1 / max(np.abs(gradient_kept).max(), 1e-30)
        program.set_objective(
            sum_by(flow.variable, scale * gradient_kept[self._covered], len(flow))
        )

        ticket, stuck = count(), 0.0
        nodes: list[tuple[float, int, Ints]] = [(-value[0], 0, np.zeros(0, dtype=np.int64))]
        while nodes and -nodes[0][0] > enough:
            inherited, _, banned = heapq.heappop(nodes)
            upper = np.ones(len(flow))
            upper[banned] = 0
            program.set_bounds(program.lower, upper)
            answer = program.solve(primal=not len(banned))
            self.work += len(flow)
            bound = min(-inherited, answer.bound / scale)
            behavior = normalize(flow.marginals(answer.x), self._side.infosets.start)
            if bound > enough:
                plans, found = self._round(gradient, behavior)
                enough = max(enough, found + 1e-12)
            if bound > enough:
                halves = (
                    _branch(flow, answer.x, behavior, program.objective) if answer.solved else []
                )
                stuck = stuck if halves else max(stuck, bound)
                for half in halves:
                    heapq.heappush(nodes, (-bound, -next(ticket), np.append(banned, half)))
            yield Reply(max(enough, stuck, -nodes[0][0] if nodes else 0), plans)

    def _prepare(self, needed: Bools) -> tuple[ProductFlow, LinearProgram]:
        if self._model is None or (needed & ~self._covered).any():
            self._model = None
            # One model for all calls keeps its basis, unless far less of it is needed.
            terminal = self._side.terminal
            self._covered = terminal if 2 * needed.sum() > terminal.sum() else needed
            flow = ProductFlow(self._side, np.flatnonzero(self._covered), self._run)
            program = LinearProgram(self._run, np.zeros(len(flow)))
            program.add_rows(flow.entries, unit(flow.rows), equal=True)
            self._model = flow, program
        return self._model

    def _round(self, gradient: Floats, behavior: Floats) -> tuple[Bools, float]:
        """Return local optima near a behavior, and the best of their values."""
        members = range(len(self._side.members))
        plans = np.hstack(
            [self._local.improve(gradient[:, None], behavior[:, None], first) for first in members]
        )
        return plans, float(self._local.values(gradient, plans).max())


class AutoOracle:
    """The MILP, until it has cost as much as loading the kernels; then the DAG, if it is small."""

    def __init__(self, side: Side, run: Run) -> None:
        self._side, self._run = side, run
        self._milp = MilpOracle(side, run)
        self._current: Oracle = self._milp
        self._tried = 0.0  # The most work that a DAG has been allowed.
        self.proof = self._milp.proof

    def search(self, gradient: Floats, enough: float) -> Iterator[Reply]:
        # On a large game with tidy public states, a single LP would cost more than the DAG.
        size = self._side.form.sequences * (len(self._side.members) - 1) ** 2
        head_start = int((size / _LARGE) ** 2) if self._side.timed else 0
        try:
            for reply in self._current.search(gradient, enough):
                yield reply
                # Each time that the MILP's cost has quadrupled, try a DAG twice as large.
                turns = math.isqrt(self._milp.work // _PATIENCE) + head_start
                budget = DAG_WORK * (2 ** turns.bit_length() // 2)
                if reply.bound > enough and self._switch(budget):
                    break
            else:
                return
        except TooLarge:
            if not self._switch(np.inf):
                raise
        yield from self._current.search(gradient, enough)

    def _switch(self, max_work: float) -> bool:
        if max_work <= self._tried:
            return False
        if max_work < np.inf and not worth_waiting(self._run, KERNELS):
            return False  # The MILP goes on while the kernels are compiled.
        self._tried = max_work
        try:
            dag = belief_dag(self._side, self._run, max_work)
        except TooLarge:
            return False
        self._current = DagOracle(Agent(dag, self._run.threads))
        self._tried, self.proof = np.inf, self._current.proof
        return True


def _branch(flow: ProductFlow, x: Floats, behavior: Floats, objective: Floats) -> list[Ints]:
    """Pick the mixed action that most payoff hangs on. Return its variable, and its siblings'."""
    error = np.abs(objective) * np.abs(x - flow.products(behavior))
    best, halves = 0.0, []
    for index, (member, singles) in enumerate(zip(flow.side.members, flow.singles, strict=True)):
        own = flow.joint[singles, index]
        below = member.backward(sum_by(flow.joint[:, index], error, member.sequences))[0]
        share = behavior[member.slot[own]]
        mixed = np.minimum(share, 1 - share) * (x[singles] > 1e-7)
        score = np.where(mixed > 1e-7, mixed * (below[own] + 1e-12), 0)
        if len(score) and score.max() > best:
            best, chosen = score.max(), score.argmax()
            siblings = member.point[own] == member.point[own[chosen]]
            siblings[chosen] = False
            halves = [singles[[chosen]], singles[siblings]]
    return halves
