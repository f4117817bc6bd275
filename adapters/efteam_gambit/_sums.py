"""Adding up the outcomes along each path, exactly, so that a leaf's payoff is rounded once."""

from collections.abc import Callable

import numpy as np

from efteam_ext import GameError
from efteam_ext.hosts import MAX_DIGITS, TICK, Floats, Rationals, read_number, read_rows
from efteam_gambit._nodes import Nodes
from efteam_gambit._tokens import Column

_TOO_LONG = 10 ** (MAX_DIGITS - 200)  # Leaves room for a numerator.


def sum_outcomes(
    nodes: Nodes,
    parent: Column,
    leaves: Column,
    outcome: Column,
    table: Floats,
    written: Rationals | None,
    tick: Callable[[], None],
) -> tuple[Column, Floats, Rationals | None]:
    """Return a row for each node, which counts only at leaves, and the table of the sums."""
    from gmpy2 import mpq

    players = table.shape[1]
    exact = (written or Rationals.of(table.ravel().tolist())).fractions(players)
    own = np.frompyfunc(mpq, 1, 1)(exact).tolist()  # These add ten times as fast.

    sums, total = [own[0]], [0] * (len(parent) + 1)
    known: dict[tuple[int, int], int] = {}
    for node, (above, row) in enumerate(zip(parent.tolist(), outcome.tolist(), strict=True)):
        if not node % TICK:
            tick()
        before = total[above]
        if row and (before, row) not in known:
            known[before, row] = len(sums)
            sums.append([a + b for a, b in zip(sums[before], own[row], strict=True)])
            if any(number.denominator > _TOO_LONG for number in sums[-1]):
                cause = f"the outcomes up to here sum to a fraction of over {MAX_DIGITS:,} digits"
                raise nodes.error(node, cause)
        total[node] = known[before, row] if row else before

    rows = np.array(total[:-1], dtype=np.int32)
    used, rows[leaves] = np.unique(rows[leaves], return_inverse=True)
    texts = [" ".join(map(str, sums[index])) for index in used.tolist()]

    def checked(row: int) -> list[str]:
        try:
            for word in texts[row].split():
                read_number(word)
        except GameError as error:
            node = int(np.argmax(leaves & (rows == row)))
            raise nodes.error(node, f"the sum of the outcomes {error}") from None
        return texts[row].split()

    return rows, *read_rows(texts, players, checked, tick)
