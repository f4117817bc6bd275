"""The lines of a node list, and errors that name a line and a path."""

import math
import re
from array import array
from collections.abc import Iterator

from efteam_ext import GameError
from efteam_ext.hosts import TICK, ReadOptions, quote, read_number

_PIECE = 2**20
_EXACTLY = re.compile(r"\s*#\s*exactly\s+([0-9.e+-]+)\s+is\s+(-?[0-9]+/[0-9]+)\s*")


def show_path(path: str) -> str:
    """Name a node in a message. A long path keeps its end, which tells it from its neighbors."""
    return quote("..." + path[-197:] if len(path) > 200 else path or "/", 200)


class Lines:
    """A file, sorted into nodes and sets. Nodes are numbered in the file's order.

    Attributes
    ----------
    nodes : each node by its path, with no slash at the end.
    paths, line : of each node.
    content : for each node, the place in ``contents`` of what follows its path.
    contents : those texts, each once. Most files have few.
    sets : the number of each ``infoset`` line, the set's name, and the rest of the line.
    exactly : the fractions that some decimals stand for, as our writer notes in comments.
    """

    def __init__(self, text: str, name: str, options: ReadOptions) -> None:
        self.name, text = name, text.rstrip("\x1a")
        self._unfinished = 0 if text.endswith("\n") else text.count("\n") + 1
        self.nodes: dict[str, int] = {}
        self.line, self.content = array("i"), array("i")
        self.sets: list[tuple[int, str, str]] = []
        self.exactly: dict[str, str] = {}
        nodes, add_line, add_content = self.nodes, self.line.append, self.content.append
        contents: dict[str, int] = {}
        for number, line in enumerate(_split(text), 1):
            if not number % TICK:
                self._check_size(number, options)
            words = line.split(None, 2)
            if len(words) < 3 or (words[0] != "node" and words[0].lower() != "node"):
                self._other_line(number, line, words)
                continue
            path, node = words[1].rstrip("/"), len(nodes)
            if (before := nodes.setdefault(path, node)) != node:
                cause = f"node {show_path(path)} is given twice: also on line {self.line[before]}"
                raise self.error(number, cause)
            add_line(number)
            add_content(contents.setdefault(words[2], len(contents)))
        self._check_size(number, options)
        self.paths, self.contents = list(nodes), list(contents)

    def error(self, line: int, cause: object) -> GameError:
        """The error for a fault of one line."""
        hint = ": the file may be cut off" * (line == self._unfinished and "cut" not in str(cause))
        return GameError(f"{self.name}, line {line}: {cause}{hint}")

    def node_error(self, node: int, cause: object) -> GameError:
        """The error for a fault of one node."""
        return self.error(self.line[node], f"node {show_path(self.paths[node])}: {cause}")

    def content_error(self, content: int, cause: object) -> GameError:
        """The error for the first node with a faulty text."""
        return self.node_error(self.content.index(content), cause)

    def number(self, word: str) -> str:
        """Check a number, and return the exact one that it stands for, in ASCII."""
        word = word.replace("\N{MINUS SIGN}", "-")
        read_number(word)
        return self.exactly.get(word, word)

    def _check_size(self, line: int, options: ReadOptions) -> None:
        try:
            options.check_nodes(len(self.nodes))
        except GameError as error:
            raise GameError(f"{self.name}, line {line}: {error}") from None
        options.tick(len(self.nodes))

    def _other_line(self, number: int, line: str, words: list[str]) -> None:
        kind = words[0].lower() if words else "#"
        if kind == "infoset" and len(words) == 3:
            self.sets.append((number, words[1], words[2]))
        elif kind in ("node", "infoset"):
            raise self.error(number, f"the line ends too soon, after {show_path(' '.join(words))}")
        elif not kind.startswith("#"):
            raise self.error(number, f"expected node or infoset, found {quote(words[0], 30)}")
        elif note := _EXACTLY.fullmatch(line):
            try:
                if not math.isclose(read_number(note[1]), read_number(note[2]), rel_tol=1e-15):
                    raise GameError(f"{quote(note[1])} is not {quote(note[2])}, even rounded")
            except GameError as error:
                raise self.error(number, error) from None
            self.exactly[note[1]] = note[2]


def _split(text: str) -> Iterator[str]:
    """The lines, a few thousand at a time. Only a line feed ends one."""
    start = 0
    while (end := text.find("\n", start + _PIECE)) >= 0:
        yield from text[start:end].split("\n")
        start = end + 1
    yield from text[start:].split("\n")
