"""Reading Gambit's strategic-form files, in the payoff form and the outcome form."""

import math
import re
from collections.abc import Callable
from functools import partial
from itertools import islice

import numpy as np

from efteam_ext import GameError, Tree
from efteam_ext.hosts import (
    TABLE,
    TICK,
    Floats,
    Origin,
    Rationals,
    ReadOptions,
    check_table_size,
    quote,
    table_tree,
)
from efteam_gambit._text import NUMBER, STRING, WHOLE, Scanner, read_payoffs, unquote

_OUTCOME = re.compile(rf'\s*+\{{\s*+{STRING}([^"{{}}]*+)\}}')


def read_nfg(scanner: Scanner, options: ReadOptions) -> Tree:
    """Read an ``.nfg`` file, after its first word."""
    with scanner.located():
        title, players = scanner.header(1)
        strategies = _strategies(scanner, len(players), options)
        scanner.skip_string()
    shape = [len(labels) for labels in strategies]
    # The file varies the first player's strategy fastest, and the tree the last player's.
    rows = np.zeros(1, dtype=np.int64)
    for seat, size in enumerate(shape):
        rows = (rows[:, None] + np.arange(size) * math.prod(shape[:seat])).ravel()
    if scanner.peek() == "{":
        values, written = _outcomes(scanner, len(players), options)
        rows = np.array(_outcome_numbers(scanner, len(rows), len(values) - 1, options))[rows]
    else:
        values, written = _payoffs(scanner, len(rows), len(players), options)
    origin = Origin("gambit", details=TABLE)
    return table_tree(
        title, players, strategies, values[rows], origin, written and written.take(rows)
    )


def _strategies(scanner: Scanner, players: int, options: ReadOptions) -> list[list[str]]:
    scanner.take(r"\{", "{ before the strategies")
    given: list[list[str] | int] = []
    while scanner.peek() != "}":
        if scanner.peek() == "{":
            given.append(list(map(unquote, scanner.braced(STRING, "a strategy's label in quotes"))))
        else:
            given.append(int(scanner.take("[+]?[0-9]{1,18}", "a number of strategies")))
    scanner.take(r"\}", "}")
    shape = [entry if isinstance(entry, int) else len(entry) for entry in given]
    if len(shape) != players:
        raise GameError(f"strategies are listed for {len(shape)} players, not {players}")
    if 0 in shape:
        raise GameError(f"player {shape.index(0) + 1} has no strategies")
    check_table_size(shape, options)
    return [[str(a + 1) for a in range(e)] if isinstance(e, int) else e for e in given]


def _payoffs(
    scanner: Scanner, profiles: int, players: int, options: ReadOptions
) -> tuple[Floats, Rationals | None]:
    count = profiles * players
    words = _body(scanner, count, lambda n: options.tick(n // players))
    error = partial(_at_word, scanner)
    values, written = read_payoffs(words[:count], 1, error, lambda: options.tick(profiles))
    _check_count(scanner, words, count, "payoffs")
    return values.reshape(-1, players), written


def _outcomes(
    scanner: Scanner, players: int, options: ReadOptions
) -> tuple[Floats, Rationals | None]:
    """Read the list of outcomes. Row 0 is the null outcome."""
    rows, starts = ["0 " * players], [0]
    scanner.take(r"\{", "{")
    while outcome := _OUTCOME.match(scanner.text, scanner.position):
        rows.append(outcome[1])
        starts.append(scanner.position)
        scanner.position = outcome.end()
        if not len(rows) % TICK:
            options.tick(len(rows))
    with scanner.located():
        if scanner.peek() != "}":  # Word by word, to say what is wrong.
            scanner.take(r"\{", "{ before an outcome")
            scanner.string("the outcome's label")
            while True:
                scanner.take('[^{"].*', "a payoff or }")
        scanner.take(r"\}", "}")
    tick = partial(options.tick, len(rows))
    return read_payoffs(rows, players, lambda row, cause: scanner.error(starts[row], cause), tick)


def _outcome_numbers(
    scanner: Scanner, profiles: int, outcomes: int, options: ReadOptions
) -> list[int]:
    words = _body(scanner, profiles, options.tick)
    for word in dict.fromkeys(words[:profiles]):
        if not re.fullmatch(WHOLE, word) or not 0 <= int(word) <= outcomes:
            cause = f"there is no outcome {quote(word)}: the file lists {outcomes}"
            raise _at_word(scanner, words.index(word), cause)
    _check_count(scanner, words, profiles, "outcome numbers")
    return list(map(int, words))


def _body(scanner: Scanner, count: int, tick: Callable[[int], None]) -> list[str]:
    """The words of the rest of the file, or enough to show that they pass ``count``."""
    words: list[str] = []
    found = NUMBER.finditer(scanner.text, scanner.position)
    while len(words) <= count and (batch := [word[0] for word in islice(found, TICK)]):
        same: dict[str, str] = {}
        words += map(same.setdefault, batch, batch)
        tick(len(words))
    return words


def _check_count(scanner: Scanner, words: list[str], count: int, what: str) -> None:
    if len(words) > count:
        cause = f"text after the table's {count} {what}: {quote(words[count], 30)}"
        raise _at_word(scanner, count, cause)
    if len(words) < count:
        cause = f"the file is cut off: expected {count} {what}, found {len(words)}"
        raise scanner.error(len(scanner.text), cause)


def _at_word(scanner: Scanner, index: int, cause: object) -> GameError:
    word = next(islice(NUMBER.finditer(scanner.text, scanner.position), index, None))
    return scanner.error(word.start(), cause)
