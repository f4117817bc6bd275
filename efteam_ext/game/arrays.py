"""Array idioms for trees, none of which recurses."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]  # An array of doubles.
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Array = NDArray[Any]

EPSILON = 2.0**-53  # The most that one rounding changes a number, relative to it.


def offsets(counts: Array | list[int]) -> Ints:
    """Return where each run starts, and then the total."""
    return np.concatenate(([0], np.cumsum(counts, dtype=np.int64)))


def ranges(starts: Ints, counts: Ints) -> Ints:
    """Concatenate ``range(start, start + count)`` over both arrays."""
    begin = offsets(counts)
    return np.repeat(starts - begin[:-1], counts) + np.arange(begin[-1])


def sum_by(index: Array, values: Array, length: int) -> Floats:
    """Add up the values that have each index."""
    return np.bincount(index, values, length).astype(np.float64, copy=False)


def along_paths(parent: Ints, values: Array, combine: np.ufunc) -> Array:
    """Combine ``values`` from the root down to each node, in log(depth) passes."""
    total, above = values.copy(), parent.copy()
    live = np.flatnonzero(above >= 0)
    while live.size:
        ancestors = above[live]
        total[live] = combine(total[live], total[ancestors])
        above[live] = ancestors = above[ancestors]
        live = live[ancestors >= 0]
    return total


def nearest_marked(parent: Ints, marked: Bools) -> Ints:
    """Return each node's nearest marked ancestor, itself included, or -1."""
    nearest = np.where(marked, np.arange(len(parent), dtype=parent.dtype), parent)
    nearest = np.append(nearest, parent.dtype.type(-1))  # So that -1 points at itself.
    while True:
        further = nearest[nearest]
        if np.array_equal(further, nearest):
            return nearest[:-1]
        nearest = further


def preorder(parent: Ints) -> Ints:
    """Return each node's depth-first position. Parents come first, and siblings keep order."""
    above = parent.tolist()
    size = [1] * len(above)
    for node in range(len(above) - 1, 0, -1):
        size[above[node]] += size[node]
    position, free = [0] * len(above), [1] * len(above)
    for node in range(1, len(above)):
        position[node] = free[above[node]]
        free[above[node]] += size[node]
        free[node] = position[node] + 1
    return np.array(position, dtype=np.int32)


def first_seen(values: Ints) -> tuple[Ints, Ints]:
    """Return the distinct values in order of appearance, and each value's place among them."""
    distinct, first, inverse = np.unique(values, return_index=True, return_inverse=True)
    order = np.argsort(first)
    return distinct[order], np.argsort(order)[inverse]


def normalize(weights: Floats, start: Ints, default: Floats | float = 1.0) -> Floats:
    """Turn each run of weights into a distribution; a run with no weight follows ``default``."""
    if len(start) == 1:
        return np.zeros(0)
    counts = np.diff(start)
    weights = np.where(np.isfinite(weights) & (weights > 0), weights, 0.0)
    weights += default * np.repeat(np.add.reduceat(weights, start[:-1]) == 0, counts)
    return weights / np.repeat(np.add.reduceat(weights, start[:-1]), counts)
