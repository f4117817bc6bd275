"""What a node's line says after its path: who moves and how, or the payoffs."""

import math
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

from efteam_ext import GameError
from efteam_ext.hosts import CHANCE, TICK, Floats, Rationals, quote, read_number, read_rows
from efteam_nodelist._lines import Lines

_LEAF = re.compile(r"(?i)(?:leaf|terminal)(?!\S)")
_PLAYER = re.compile("[0-9]{1,9}")
_LEAST_WEIGHT = 1e-300  # Floats lose digits not far below.


@dataclass(frozen=True)
class Moves:
    """The moves at an inner node.

    Attributes
    ----------
    player : counted from 0, or ``CHANCE``.
    steps : what each move adds to the path.
    weights, chances : for chance, as written and as shares of their sum.
    """

    player: int
    labels: tuple[str, ...]
    steps: tuple[str, ...]
    weights: tuple[str, ...] = ()
    chances: tuple[float, ...] = ()


def read_moves(lines: Lines, tick: Callable[[], None]) -> list[Moves | None]:
    """Return the moves of each of the ``contents``, or None for a leaf."""
    found: list[Moves | None] = []
    for text in lines.contents:
        if not len(found) % TICK:
            tick()
        try:
            found.append(None if _LEAF.match(text) else _moves(lines, text.split()))
        except GameError as error:
            raise lines.content_error(len(found), error) from None
    return found


def read_payoffs(
    lines: Lines, leaves: list[int], tick: Callable[[], None]
) -> tuple[Floats, Rationals | None]:
    """Return a row of payoffs for each of some ``contents``. The first tells how many play."""
    players = max(len(lines.contents[leaves[0]].split()) - 2, 1)

    def checked(row: int) -> list[str]:
        try:
            return _payoffs(lines, lines.contents[leaves[row]].split(), players, leaves[0])
        except GameError as error:
            raise lines.content_error(leaves[row], error) from None

    # Nearly every file lists the players in order, which one match reads.
    listed = "".join(rf"\s++{seat + 1}=([^\s,]++)" for seat in range(min(players, 100)))
    in_order, exactly = re.compile(rf"\S++\s++payoffs{listed}\s*+").fullmatch, lines.exactly
    rows: list[str] = []
    for content in leaves:
        if not len(rows) % TICK:
            tick()
        match = in_order(lines.contents[content])
        words = match.groups() if match else checked(len(rows))
        rows.append(" ".join(map(exactly.get, words, words) if exactly else words))
    return read_rows(rows, players, checked, tick)


def _moves(lines: Lines, words: list[str]) -> Moves:
    if words[0].lower() == "chance":
        pairs = [_pair(word, "a move and its weight, as in a=0.5") for word in _after(words, 1)]
        labels = tuple(label for label, _ in pairs)
        weights = tuple(lines.number(weight) for _, weight in pairs)
        return Moves(CHANCE, labels, _steps("C", labels), weights, _shares(weights))
    if words[0].lower() != "player":
        raise GameError(f"expected chance, player or leaf, found {quote(words[0], 30)}")
    player, labels = _player("".join(words[1:2])), tuple(_after(words, 2))
    return Moves(player - 1, labels, _steps(f"P{player}", labels))


def _steps(mover: str, labels: tuple[str, ...]) -> tuple[str, ...]:
    if len(set(labels)) < len(labels):
        raise GameError(f"the action {quote(Counter(labels).most_common(1)[0][0])} is listed twice")
    return tuple(f"/{mover}:{label}".rstrip("/") for label in labels)


def _shares(weights: tuple[str, ...]) -> tuple[float, ...]:
    values = list(map(read_number, weights))
    for weight, value in zip(weights, values, strict=True):
        if value < _LEAST_WEIGHT and re.match(r"[+\-.0]*[1-9]", weight):
            cause = "negative" if weight[0] == "-" else f"below the limit of {_LEAST_WEIGHT:g}"
            raise GameError(f"the chance weight {quote(weight)} is {cause}")
    if not (total := math.fsum(values)):
        raise GameError("the chance weights are all 0")
    return tuple(abs(value) / total for value in values)


def _payoffs(lines: Lines, words: list[str], players: int, first: int) -> list[str]:
    given: dict[int, str] = {}
    for word in _after(words, 1, "payoffs"):
        name, value = _pair(word, "a player and a payoff, as in 1=-2")
        if (player := _player(name)) in given:
            raise GameError(f"player {player} has two payoffs")
        given[player] = lines.number(value)
    if max(given) > len(given):
        raise GameError(f"player {min(set(range(1, len(given) + 1)) - set(given))} has no payoff")
    if len(given) != players:
        line = lines.line[lines.content.index(first)]
        raise GameError(f"it pays {len(given)} players, but the leaf on line {line} pays {players}")
    return [given[player] for player in sorted(given)]


def _after(words: list[str], place: int, keyword: str = "actions") -> list[str]:
    """The words after a keyword that must stand at ``place``."""
    if len(words) > place and words[place].lower() != keyword:
        raise GameError(f"expected the word {keyword}, found {quote(words[place], 30)}")
    if len(words) <= place + 1:
        raise GameError(f"it has no {keyword}")
    return words[place + 1 :]


def _pair(word: str, what: str) -> tuple[str, str]:
    name, equals, value = word.rpartition("=")
    if not equals:
        raise GameError(f"expected {what}, found {quote(word, 30)}")
    return name, value


def _player(word: str) -> int:
    if not _PLAYER.fullmatch(word) or not int(word):
        raise GameError(f"expected a player's number, counted from 1, found {quote(word, 30)}")
    return int(word)
