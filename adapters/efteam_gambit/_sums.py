"""Adding up the outcomes along each path, exactly, so that a leaf's payoff is rounded once."""

from decimal import Decimal
from functools import lru_cache
from operator import add
from typing import Any

import numpy as np

from efteam_ext.hosts import MAX_DIGITS, TICK, Floats, Rationals
from efteam_gambit._nodes import Nodes
from efteam_gambit._text import NUMBER, Tick, read_payoffs
from efteam_gambit._tokens import Column


def sum_outcomes(
    nodes: Nodes, parent: Column, leaves: Column, outcome: Column, players: int, tick: Tick
) -> tuple[Column, Floats, Rationals | None]:
    """Return a row for each node, which counts only at leaves, and the table of the sums."""
    from gmpy2 import mpq  # Ten times as fast as Fraction.

    paid = np.flatnonzero(outcome)
    lists = nodes.payoffs.of(paid[np.unique(outcome[paid], return_index=True)[1]])

    @lru_cache(4096)
    def exact(word: str) -> Any:
        word = word.replace("\N{MINUS SIGN}", "-")
        return mpq(
            *(map(int, word.split("/")) if "/" in word else Decimal(word).as_integer_ratio())
        )

    def read(rows: list[str], at: Any) -> tuple[Floats, Rationals | None]:
        return read_payoffs(
            rows, players, lambda row, e: nodes.error(at[row], f"the sum of the outcomes {e}"), tick
        )

    texts, total = ["0 " * players], [0] * (len(parent) + 1)
    known: dict[tuple[int, int], int] = {}  # The sum of an earlier sum and an outcome.
    sums = {0: [mpq(0)] * players}  # Of inner nodes.
    for node, (above, row, leaf) in enumerate(
        zip(parent.tolist(), outcome.tolist(), leaves.tolist(), strict=True)
    ):
        if not node % TICK:
            tick()
        here = before = total[above]
        if row:
            here = known.setdefault((before, -row if leaf else row), len(texts))
        if here == len(texts):
            values = list(map(add, sums[before], map(exact, NUMBER.findall(lists[row - 1]))))
            texts.append(" ".join(map(str, values)))
            if len(texts[-1]) > MAX_DIGITS:
                read(texts[-1:], [node])
            if not leaf:
                sums[here] = values
        total[node] = here

    rows = np.array(total[:-1], dtype=np.int32)
    used, first, rows[leaves] = np.unique(rows[leaves], return_index=True, return_inverse=True)
    texts, ends = [texts[index] for index in used.tolist()], np.flatnonzero(leaves)[first]
    return rows, *read(texts, ends)
