"""Games in strategic form, as trees in which nobody sees an earlier move."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from efteam_ext._base.errors import GameError
from efteam_ext.game.arrays import Floats, offsets
from efteam_ext.game.tree.checks import ReadOptions
from efteam_ext.game.tree.nodes import LEAF, Infosets, Origin, Tree, assemble
from efteam_ext.game.tree.rationals import Rationals

TABLE = "table"  # The details of the origin of a game that was given in strategic form.


def check_table_size(shape: Sequence[int], options: ReadOptions) -> None:
    """Refuse a table whose tree would pass the limits, before anything is allocated."""
    options.check_depth(len(shape))
    nodes = width = 1
    for strategies in shape:
        width *= strategies
        nodes += width
        options.check_nodes(nodes)


def table_tree(
    title: str,
    players: Sequence[str],
    strategies: Sequence[Sequence[str]],
    payoffs: Floats,
    origin: Origin | None = None,
    written: Rationals | None = None,
) -> Tree:
    """Make the tree of a table. ``payoffs`` is (profiles, players), last player fastest.

    ``written`` has the same numbers exactly, as in ``assemble``.
    """
    shape = [len(labels) for labels in strategies]
    widths = np.array([math.prod(shape[:level]) for level in range(len(shape) + 1)])
    first = offsets(widths)
    parent = [np.array([-1])]
    parent += [first[i] + np.repeat(np.arange(widths[i]), m) for i, m in enumerate(shape)]
    count = len(players)
    infosets = Infosets(
        np.arange(count), ["1"] * count, [""] * count, [tuple(labels) for labels in strategies]
    )
    infoset = np.repeat([*range(count), LEAF], widths)
    nodes = np.concatenate(parent), infoset, np.ones(len(infoset))
    return assemble(title, players, *nodes, payoffs, infosets, (), origin, written_payoffs=written)


def from_arrays(arrays: Any, options: ReadOptions) -> Tree:
    """Read one payoff array per player, each with one axis per player."""
    try:
        if np.iscomplexobj(arrays):
            raise TypeError
        stacked = np.asarray(arrays, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise GameError("payoff arrays must hold real numbers and all have one shape") from None
    if stacked.ndim < 2 or stacked.ndim != len(stacked) + 1 or not stacked.size:
        raise GameError(
            "expected one payoff array per player, each with one nonempty axis per player, "
            f"but together they have the shape {stacked.shape}"
        )
    count, *shape = stacked.shape
    check_table_size(shape, options)
    return table_tree(
        "payoff arrays",
        [f"Player {i + 1}" for i in range(count)],
        [[str(a + 1) for a in range(m)] for m in shape],
        stacked.reshape(count, -1).T,
        Origin(details=TABLE),
        _written(arrays, stacked),
    )


def _written(arrays: Any, stacked: Floats) -> Rationals | None:
    """Keep fractions, and integers that are too long for a float."""
    if np.asarray(arrays).dtype != object and np.abs(stacked).max() < 2**53:
        return None
    return Rationals.of(np.asarray(arrays, dtype=object).reshape(len(stacked), -1).T.ravel())
