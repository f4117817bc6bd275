"""The active part of a DAG: the few actions that are played, as a compact graph."""

from typing import NamedTuple

import numpy as np

from efteam_ext.game.arrays import Array, Floats, Ints, normalize
from efteam_ext.solvers.dag import kernels
from efteam_ext.solvers.jit import compiled


class Part(NamedTuple):
    """Some actions of a DAG, among them at least one at each belief that they lead to.

    Attributes
    ----------
    sequences : the terminal sequences that it reaches. They are its first *nodes*, and its beliefs
        follow, from the root down.
    actions : the number of each action in the DAG, in rising order.
    graph : where each belief's actions start, where each action's nodes start, and those nodes.
    """

    sequences: Ints
    actions: Ints
    graph: tuple[Array, ...]

    @classmethod
    def trimmed(
        cls, sequences: Ints, beliefs: int, actions: Ints, graph: tuple[Array, ...]
    ) -> "Part":
        """Cut the arrays that ``kernels.select`` has filled down to size."""
        first_action = graph[0][: beliefs + 1]
        first_node = graph[1][: first_action[-1] + 1]
        nodes = graph[2][: first_node[-1]]
        return cls(sequences, actions[: first_action[-1]], (first_action, first_node, nodes))

    @property
    def nodes(self) -> int:
        """The number of sequences and beliefs."""
        return len(self.sequences) + len(self.graph[0]) - 1

    def normalized(self, weights: Floats, default: Floats | float = 1.0) -> Floats:
        """Turn weights of the actions into a strategy: a distribution at each belief."""
        return normalize(weights, self.graph[0].astype(np.int64), default)

    def flows(self, strategy: Floats) -> tuple[Floats, Floats]:
        """Return a strategy's flow through each action, and into each terminal sequence."""
        through, into = np.zeros(len(strategy)), np.empty(self.nodes)
        compiled[kernels.play](self.graph, strategy, into, through, 1.0)
        return through, into[: len(self.sequences)]
