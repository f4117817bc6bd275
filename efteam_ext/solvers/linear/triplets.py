"""Sparse matrices as plain lists of (row, column, value) triplets."""

from typing import NamedTuple

import numpy as np

from efteam_ext.game.arrays import Array, Bools, Floats, Ints


class Triplets(NamedTuple):
    """The nonzeros of a matrix. No position occurs twice."""

    row: Ints
    column: Ints
    value: Floats

    @classmethod
    def of(cls, *parts: tuple[Array | int, Array | int, Array | float]) -> "Triplets":
        """Join (rows, columns, values) triples, in each of which scalars are repeated."""
        row, column, value = zip(*(np.broadcast_arrays(*part) for part in parts), strict=True)
        return cls(
            np.concatenate(row, axis=None).astype(np.int64),
            np.concatenate(column, axis=None).astype(np.int64),
            np.concatenate(value, axis=None).astype(np.float64),
        )

    def where(self, keep: Bools) -> "Triplets":
        """The triplets that ``keep`` marks."""
        return Triplets(self.row[keep], self.column[keep], self.value[keep])


NO_TRIPLETS = Triplets.of((np.zeros(0), 0, 0.0))
