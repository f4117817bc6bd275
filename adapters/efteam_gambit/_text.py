"""The words of Gambit's file formats, and errors that name their line."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from efteam_ext import GameError
from efteam_ext.hosts import Floats, Rationals, quote, read_number, read_rows

Tick = Callable[[], None]

STRING = r'"[^"]*+"'  # The scanner hides the quotes inside strings.
WHOLE = r"[+-]?+[0-9]{1,18}+(?![0-9./eE])"
# A number ends where the next must start, so "1-1" is two.
NUMBER = re.compile(
    r"[+-]?+[0-9]++(?:/[0-9]++|(?:\.[0-9]*+)?+(?:[eE][+-]?+[0-9]++)?+)(?=[+.-])"
    r"|[+-]?+\.[0-9]++(?=[+.-])|[^\s,]++"
)

_TOKEN = re.compile(rf'\s*+({STRING}|[{{}}"]|[^\s{{}}"]++)?', re.DOTALL)
_WORDS = re.compile(rf'{STRING}|[^\s",]++', re.DOTALL)
# Lone surrogates stand in for escaped characters, since no decoded file holds any.
_QUOTE, _BACKSLASH = "\udc22", "\udc5c"
_BACKSLASHES = re.compile(rf"\\(\\*+)({_QUOTE}?)")


def as_written(text: str) -> str:
    """Mark doubled backslashes to be read as Gambit's writer means them: as one."""
    return text.replace("\\\\", _BACKSLASH) if "\\" in text else text


def unquote(token: str) -> str:
    """The text inside a quoted string."""
    return unescape(token[1:-1])


def unescape(text: str) -> str:
    """Read backslashes as Gambit's parser does, which doubles each after the first of a run."""
    if "\\" in text:
        text = _BACKSLASHES.sub(lambda run: 2 * run[1] + ('"' if run[2] else "\\"), text)
    return text.replace(_BACKSLASH, "\\")


def words(text: str) -> list[str]:
    """The quoted strings and bare words of a list."""
    return _WORDS.findall(text)


def label(token: str) -> str:
    """Read a word that must be a quoted label."""
    if not token.startswith('"'):
        raise GameError(f"expected a label in quotes, found {quote(token)}")
    return unquote(token)


def number(word: str) -> str:
    """Check an integer, a decimal or a fraction, and return it in ASCII."""
    word = word.replace("\N{MINUS SIGN}", "-")
    read_number(word)
    return word


def read_payoffs(
    rows: list[str], players: int, error: Callable[[int, GameError], GameError], tick: Tick
) -> tuple[Floats, Rationals | None]:
    """Read one payoff per player from each row. ``error`` says where a faulty row stands."""

    def checked(row: int) -> list[str]:
        try:
            found = list(map(number, NUMBER.findall(rows[row])))
            if len(found) != players:
                raise GameError(f"expected {players} payoffs, one per player, found {len(found)}")
        except GameError as cause:
            raise error(row, cause) from None
        return found

    return read_rows(rows, players, checked, tick)


class Scanner:
    """A position in a file's text. Errors raised under ``located`` are reported at ``mark``."""

    def __init__(self, text: str, name: str) -> None:
        self.text, self.name = text.rstrip("\x1a"), name
        if "\\" in text:
            # To Gambit's parser, no quote after a backslash ends a string, even if that is doubled.
            self.text = self.text.replace('\\"', "\\" + _QUOTE)
        self.position = self.mark = 0

    @contextmanager
    def located(self) -> Iterator[None]:
        """Prefix errors with the file and line."""
        try:
            yield
        except GameError as error:
            raise self.error(self.mark, error) from None

    def error(self, position: int, cause: object) -> GameError:
        """The error for what starts at ``position``."""
        shown = str(cause).replace(ascii(_QUOTE)[1:-1], '"')
        return GameError(f"{self.name}, line {self.line(position)}: {shown}")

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

    def header(self, version: int) -> tuple[str, list[str]]:
        """Consume the first line after its first word, and return the title and the players."""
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
