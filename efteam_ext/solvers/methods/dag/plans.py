"""From an average flow on the belief DAG to a short list of joint plans."""

import math
import time
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from efteam_ext.game.arrays import Bools, Floats, Ints, offsets
from efteam_ext.game.sides.problem import Side
from efteam_ext.game.strategies.strategy import Strategy
from efteam_ext.solvers.base.bounds import Bounds
from efteam_ext.solvers.base.run import Run
from efteam_ext.solvers.compiling.jit import compiled
from efteam_ext.solvers.linear.lp import LinearProgram
from efteam_ext.solvers.linear.triplets import Triplets
from efteam_ext.solvers.methods.dag import pass_kernels
from efteam_ext.solvers.methods.dag.active import Flow
from efteam_ext.solvers.methods.dag.agent import Agent


def list_plans(
    bounds: Bounds, average: Flow, opponent: Agent, worth: float, loss: float, deadline: float
) -> Strategy:
    """Peel plans off an average until they are within ``loss`` of its ``worth``.

    A finite ``deadline`` stands in for the run's clock, and cuts the list short.
    """
    problem = bounds.problem
    side = 1 - problem.sides.index(opponent.dag.side)
    own = problem.sides[side]
    weights: list[float] = []
    ends: list[Ints] = []
    total, left, next_look = np.zeros(own.form.sequences), 1.0, 30 * loss
    for weight, reached in _peeled(average):
        weights.append(weight)
        ends.append(reached)
        total[reached] += weight
        left -= weight
        if deadline == math.inf:
            bounds.run.clock.check()
        elif time.monotonic() > deadline:
            break
        if left <= next_look:
            gradient = problem.gradient(1 - side, total / (1 - left))
            lost = worth - 1 + opponent.best_value(gradient)
            if lost <= loss:
                break
            # What a list loses is about in proportion to the flow that it leaves out.
            next_look = left * max(0.8 * loss / lost, 0.1)

    mix, longest = np.array(weights) / sum(weights), problem.sides[1 - side].form.sequences + 1
    if len(mix) > longest and deadline == math.inf:
        starts = offsets([*map(len, ends)])
        reach = (np.ones(starts[-1]), np.concatenate(ends), starts)
        earned = sparse.csr_array(reach, (len(ends), len(total))) @ problem.matrices[side]
        mix = _fewest(bounds.run, earned, mix)
    kept = np.argsort(-mix, kind="stable")[: min(longest, np.count_nonzero(mix > 0))]
    return Strategy(mix[kept] / mix[kept].sum(), _plans_reaching(own, [ends[i] for i in kept]))


def _peeled(average: Flow) -> Iterator[tuple[float, Ints]]:
    """Yield weights and the sequences of their plans, heavy first, that add up to the average."""
    subgraph, flow = average.subgraph, average.through.copy()
    queue, reached = np.empty(subgraph.nodes, np.int32), np.empty(len(subgraph.sequences), np.int32)
    sequences = subgraph.sequences.astype(np.int32)
    while True:
        weight, count = compiled[pass_kernels.peel](subgraph.graph, flow, queue, reached)
        if weight <= 1e-14:
            return
        yield weight, sequences[reached[:count]]


def _plans_reaching(side: Side, ends: list[Ints]) -> Bools:
    """Return a column for each list of sequences: the slots on the way to them."""
    form = side.form
    plans = np.zeros((side.infosets.start[-1], len(ends)), dtype=bool)
    last_seen = np.full(form.sequences, -1, dtype=np.int32)
    steps = np.column_stack((form.previous, form.slot)).astype(np.int32)
    for column, sequences in enumerate(ends):
        compiled[pass_kernels.retrace](steps, sequences, column, last_seen, plans)
    return plans


def _fewest(run: Run, earned: sparse.csr_array, mix: Floats) -> Floats:
    """Return a basic mix of the rows that earns as much in each column (Proposition 1)."""
    earned = sparse.coo_array(earned[:, abs(earned).sum(axis=0) > 0])
    # Any objective would do. One that prefers the earlier, heavier rows takes the fewest pivots.
    program = LinearProgram(run, -np.linspace(0.01, 1.01, len(mix)), np.inf)
    program.add_rows(Triplets.of((earned.col, earned.row, earned.data)), mix @ earned, equal=True)
    program.add_rows(Triplets.of((0, np.arange(len(mix)), 1.0)), np.ones(1), equal=True)
    answer = program.solve()
    return answer.x if answer.solved else mix
