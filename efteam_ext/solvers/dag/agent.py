"""One side's passes over its DAG: learning, best responses, and reading off plans."""

from collections.abc import Generator
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import Any

import numpy as np

from efteam_ext.game.arrays import Array, Floats, Ints
from efteam_ext.solvers.dag import kernels
from efteam_ext.solvers.dag.jit import Kernel, compiled
from efteam_ext.solvers.dag.kernels import ACTION
from efteam_ext.solvers.dag.layout import Dag

# Weights, each with the terminal sequences that a joint plan reaches.
Plans = Generator[tuple[float, Ints], None, None]


class Agent:
    """The buffers of one side. Threads take whole subtrees, so their number changes no result."""

    def __init__(self, dag: Dag, threads: int) -> None:
        self.dag = dag
        self._top, self._shares = dag.schedule(threads)
        self._pool = ThreadPoolExecutor(max(threads - 1, 1))
        self._link = np.zeros(len(dag.target))
        self._scratch = [np.zeros(dag.scratch) for _ in range(max(len(self._shares), 1))]
        # Zeroed pages take no memory until they are written.
        self.regret = np.zeros(dag.actions, dtype=np.float32)
        self.strategy = np.zeros(dag.actions)
        self.average = np.zeros(dag.actions)

    def reset(self) -> None:
        """Mix evenly, with no regret."""
        even: dict[object, Array] = {}
        for shape, first in zip(self.dag.shapes, self.dag.blocks[:, ACTION].tolist(), strict=True):
            if shape not in even:
                even[shape] = np.repeat(1 / shape.belief_size, shape.belief_size)
            self.strategy[first : first + len(shape.edges)] = even[shape]

    def learn(self, gradient: Floats, discount: float, optimism: float) -> None:
        """Update the regrets and the strategy."""
        self._backward(gradient, kernels.LEARN, discount, optimism)

    def play(self, weight: float) -> Floats:
        """Return the strategy's flow into each terminal sequence, and add it to the average."""
        self._link[0] = 1.0
        arguments = (self.strategy, self.average, weight)
        self._run(kernels.forward, self._top, 0, arguments)
        self._in_parallel(kernels.forward, arguments)
        plan = np.zeros(self.dag.side.form.sequences)
        plan[self.dag.terminal_sequence] = self._link[self.dag.terminal_link]
        return plan

    def best_value(self, gradient: Floats) -> float:
        """The value of an exact best response."""
        return self._backward(gradient, kernels.VALUE)

    def best_response(self, gradient: Floats) -> tuple[float, Ints]:
        """Return the best value, and the terminal sequences of a plan that earns it.

        This overwrites the strategy and the average.
        """
        value = self._backward(gradient, kernels.CHOOSE)
        self.average.fill(0)
        return value, np.flatnonzero(self.play(1.0))

    def apportioned_plans(self) -> Plans:
        """Yield plans of equal weight without end, of which any first few are near the average."""
        uses = np.zeros(self.dag.actions, dtype=np.float32)
        while True:
            taken, reached = self._heaviest_plan(uses)
            uses[taken] += 1
            yield 1.0, reached

    def peeled_plans(self, total: float) -> Plans:
        """Peel plans off the average, heaviest first, until they add up to it exactly.

        ``total`` is the average's weight. Closing the iterator puts the flow back.
        """
        peeled, unused = [], np.zeros(self.dag.actions, dtype=np.float32)
        try:
            while True:
                taken, reached = self._heaviest_plan(unused)
                weight = float(self.average[taken].min())
                if weight <= 1e-13 * total:
                    return
                self.average[taken] -= weight
                peeled.append((weight, taken))
                yield weight / total, reached
        finally:
            for weight, taken in peeled:
                self.average[taken] += weight

    def _heaviest_plan(self, uses: Array) -> tuple[Ints, Ints]:
        reached = np.zeros(self.dag.side.form.sequences, dtype=bool)
        count = compiled[kernels.heaviest_plan](
            *self.dag.arrays, self.dag.target, self.average, uses, self._taken, reached.view("u1")
        )
        return self._taken[:count].copy(), np.flatnonzero(reached)

    @cached_property
    def _taken(self) -> Array:
        # A plan visits each link and each belief at most once.
        beliefs = int(self.dag.blocks[:, kernels.BELIEFS].sum())
        return np.empty(len(self.dag.target) + beliefs + 1, dtype=np.int64)

    def _backward(
        self, gradient: Floats, mode: int, discount: float = 1.0, optimism: float = 0.0
    ) -> float:
        self._link[self.dag.terminal_link] = gradient[self.dag.terminal_sequence]
        arguments = (self.regret, self.strategy, mode, discount, optimism)
        self._in_parallel(kernels.backward, arguments)
        self._run(kernels.backward, self._top, 0, arguments)
        return float(self._link[0])

    def _run(self, kernel: Kernel, order: Array, thread: int, arguments: tuple[Any, ...]) -> None:
        compiled[kernel](order, *self.dag.arrays, self._link, self._scratch[thread], *arguments)

    def _in_parallel(self, kernel: Kernel, arguments: tuple[Any, ...]) -> None:
        others = [
            self._pool.submit(self._run, kernel, share, thread, arguments)
            for thread, share in enumerate(self._shares[1:], 1)
        ]
        try:
            for share in self._shares[:1]:
                self._run(kernel, share, 0, arguments)
        finally:
            for other in others:
                other.result()
