"""The words of Gambit's file formats, and errors that name their line."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from efteam_ext._base.errors import GameError, quote
from efteam_ext.game.arrays import Floats
from efteam_ext.game.tree import MAX_PAYOFF

STRING = r'"[^"\\]*+(?:\\.[^"\\]*+)*+"'
LIST = rf'\{{[^"{{}}]*+(?:{STRING}[^"{{}}]*+)*+\}}'
WHOLE = r"[0-9]{1,18}+(?![^\s\"{}])"

_TOKEN = re.compile(rf'\s*+({STRING}|[{{}}"]|[^\s{{}}"]++)?', re.DOTALL)
_WORDS = re.compile(rf'{STRING}|[^\s",]++', re.DOTALL)
_DECIMAL = re.compile(r"[+-]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][+-]?([0-9]++))?")
_FRACTION = re.compile(r"([+-]?[0-9]{1,4000})/([0-9]{1,4000})")
_NOT_PLAIN = re.compile(r"[^0-9\s,.+-]")
_LONG_EXPONENT = re.compile(rb"e[+-]?[0-9]{3}")
_SEPARATORS = bytes.maketrans(b"{,", b"  ")
_ESCAPE = re.compile(r'\\(["\\])')


def unquote(token: str) -> str:
    """The text inside a quoted string."""
    return _ESCAPE.sub(r"\1", token[1:-1]) if "\\" in token else token[1:-1]


def words(braced: str) -> list[str]:
    """The quoted strings and bare words inside braces."""
    return _WORDS.findall(braced, 1, len(braced) - 1)


def label(token: str) -> str:
    """Read a word that must be a quoted label."""
    if not token.startswith('"'):
        raise GameError(f"expected a label in quotes, found {quote(token)}")
    return unquote(token)


def number(token: str) -> float:
    """Read an integer, a decimal or a fraction."""
    token = token.replace("\N{MINUS SIGN}", "-")
    if fraction := _FRACTION.fullmatch(token):
        top, bottom = int(fraction[1]), int(fraction[2])
        if bottom == 0:
            raise GameError(f"{quote(token)} has a zero denominator")
        value = top / bottom if top.bit_length() - bottom.bit_length() < 1000 else float("inf")
    elif decimal := _DECIMAL.fullmatch(token):
        if decimal[1] and float(decimal[1]) > 324:
            raise GameError(f"the exponent of {quote(token)} is out of range")
        value = float(token)
    else:
        raise GameError(f"{quote(token)} is not a finite number")
    if abs(value) > MAX_PAYOFF:
        raise GameError(f"{quote(token)} is out of range: the limit is ±{MAX_PAYOFF:g}")
    return value


def numbers(text: str) -> list[float]:
    """Read numbers between spaces or commas."""
    tokens = text.replace(",", " ").split()
    if len(text) < 150 and not _NOT_PLAIN.search(text):
        try:  # Short plain decimals need no checks, and large files are mostly those.
            return list(map(float, tokens))
        except ValueError:
            pass
    return list(map(number, tokens))


def payoffs(text: str, players: int) -> list[float]:
    """Read one payoff per player."""
    values = numbers(text)
    if len(values) != players:
        raise GameError(f"expected {players} payoffs, one per player, found {len(values)}")
    return values


def plain_rows(lists: list[str], width: int) -> Floats | None:
    """Read many lists in braces at once, or return None unless each is ``width`` plain decimals."""
    text = "".join(lists).encode()
    if text.translate(None, b"0123456789+-.e, \t{}") or _LONG_EXPONENT.search(text):
        return None
    # Each closing brace becomes a NaN, which shows where its row ends.
    tokens = text.translate(_SEPARATORS).replace(b"}", b" nan ").split()
    try:
        rows = np.fromiter(map(float, tokens), np.float64).reshape(len(lists), width + 1)
    except ValueError:
        return None
    return rows[:, :-1] if (np.abs(rows[:, :-1]) <= MAX_PAYOFF).all() else None


class Scanner:
    """A position in a file's text. Errors raised under ``located`` are reported at ``mark``."""

    def __init__(self, text: str, name: str) -> None:
        self.text, self.name = text.rstrip("\x1a"), name
        self.position = self.mark = 0

    @contextmanager
    def located(self) -> Iterator[None]:
        """Prefix errors with the file and line."""
        try:
            yield
        except GameError as error:
            raise GameError(f"{self.name}, line {self.line(self.mark)}: {error}") from None

    def line(self, position: int) -> int:
        """The line of the first word from ``position`` on, or the last line with text."""
        start = self._match(position).start(1)
        return self.text.count("\n", 0, len(self.text.rstrip()) if start < 0 else start) + 1

    def peek(self) -> str:
        """The next word; empty at the end."""
        return self._match(self.position)[1] or ""

    def take(self, pattern: str, what: str) -> str:
        """Consume the next word, which must match ``pattern``."""
        self.mark = self.position
        token = self.peek()
        if not token:
            raise GameError(f"the file is cut off: expected {what}")
        if token == '"':
            raise GameError("a quote opens here and never closes: the file may be cut off")
        if not re.fullmatch(pattern, token, re.DOTALL):
            raise GameError(f"expected {what}, found {quote(token, 30)}")
        self.position = self._match(self.position).end()
        return token

    def string(self, what: str) -> str:
        """Consume a quoted string."""
        return unquote(self.take(STRING, f"{what} in quotes"))

    def skip_string(self) -> None:
        """Consume a quoted string if one is next."""
        if self.peek().startswith('"'):
            self.string("text")

    def braced(self, pattern: str, what: str) -> list[str]:
        """Consume a list in braces whose words match ``pattern``."""
        self.take(r"\{", f"{{ before {what}")
        found = []
        while self.peek() != "}":
            token = self.take(f"{pattern}|,", f"{what} or }}")
            found += [token] * (token != ",")
        self.take(r"\}", "}")
        return found

    def header(self, kind: str, version: int) -> tuple[str, list[str]]:
        """Consume the first line, and return the title and the players."""
        self.take(f"(?i:{kind})", kind)
        self.take(str(version), f"format version {version}")
        self.take("[RDrd]", "R or D")
        title = self.string("the title")
        players = [unquote(token) for token in self.braced(STRING, "a player's label in quotes")]
        if not players:
            raise GameError("the game has no players")
        return title, players

    def finish(self, what: str) -> None:
        """Refuse any text that is left."""
        self.mark = self.position
        if self.peek():
            raise GameError(f"text after the end of the {what}: {quote(self.peek(), 30)}")

    def _match(self, position: int) -> re.Match[str]:
        match = _TOKEN.match(self.text, position)
        assert match is not None  # Every part of the pattern is optional.
        return match
