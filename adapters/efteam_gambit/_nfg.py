"""Reading Gambit's strategic-form files, in the payoff form and the outcome form."""

import math
import re
from collections.abc import Callable

import numpy as np

from efteam_ext._base.errors import GameError, quote
from efteam_ext.game.arrays import Floats
from efteam_ext.game.checks import ReadOptions
from efteam_ext.game.tables import TABLE, check_table_size, table_tree
from efteam_ext.game.tree import Origin, Tree
from efteam_gambit._text import STRING, WHOLE, Scanner, number, payoffs, unquote

_WORD = re.compile(r"[^\s,]+")


def read_nfg(scanner: Scanner, options: ReadOptions) -> Tree:
    """Read a whole ``.nfg`` file."""
    with scanner.located():
        title, players = scanner.header("NFG", 1)
        count = len(players)
        strategies = _strategies(scanner, count, options)
        shape = [len(labels) for labels in strategies]
        scanner.skip_string()
        if scanner.peek() == "{":
            values = _by_outcome(scanner, count, math.prod(shape))
        else:
            values = np.array(_body(scanner, count * math.prod(shape), number, "payoffs"))
    # The file varies the first player's strategy fastest, and the tree the last player's.
    order = np.zeros(1, dtype=np.int64)
    for seat, size in enumerate(shape):
        order = (order[:, None] + np.arange(size) * math.prod(shape[:seat])).ravel()
    origin = Origin("gambit", details=TABLE)
    return table_tree(title, players, strategies, values.reshape(-1, count)[order], origin)


def _strategies(scanner: Scanner, players: int, options: ReadOptions) -> list[list[str]]:
    scanner.take(r"\{", "{ before the strategies")
    given: list[list[str] | int] = []
    while scanner.peek() != "}":
        if scanner.peek() == "{":
            given.append(list(map(unquote, scanner.braced(STRING, "a strategy's label in quotes"))))
        else:
            given.append(int(scanner.take(WHOLE, "a number of strategies")))
    scanner.take(r"\}", "}")
    shape = [entry if isinstance(entry, int) else len(entry) for entry in given]
    if len(shape) != players:
        raise GameError(f"strategies are listed for {len(shape)} players, not {players}")
    if 0 in shape:
        raise GameError(f"player {shape.index(0) + 1} has no strategies")
    check_table_size(shape, options)
    return [[str(a + 1) for a in range(e)] if isinstance(e, int) else e for e in given]


def _by_outcome(scanner: Scanner, players: int, profiles: int) -> Floats:
    table = [[0.0] * players]
    scanner.take(r"\{", "{")
    while scanner.peek() != "}":
        scanner.take(r"\{", "{ before an outcome")
        scanner.string("the outcome's label")
        listed = []
        while scanner.peek() != "}":
            listed.append(scanner.take('[^{"].*', "a payoff or }"))
        scanner.take(r"\}", "}")
        table.append(payoffs(" ".join(listed), players))
    scanner.take(r"\}", "}")

    def outcome(word: str) -> int:
        if not re.fullmatch(WHOLE, word) or int(word) >= len(table):
            raise GameError(f"there is no outcome {quote(word)}: the file lists {len(table) - 1}")
        return int(word)

    return np.array(table)[np.array(_body(scanner, profiles, outcome, "outcome numbers"))]


def _body(scanner: Scanner, count: int, read: Callable[[str], float], what: str) -> list[float]:
    values: list[float] = []
    for word in _WORD.finditer(scanner.text, scanner.position):
        scanner.mark = word.start()
        if len(values) == count:
            raise GameError(f"text after the table's {count} {what}: {quote(word[0], 30)}")
        values.append(read(word[0]))
    if len(values) < count:
        raise GameError(f"the file is cut off: expected {count} {what}, found {len(values)}")
    return values
