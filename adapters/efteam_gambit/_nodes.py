"""Cutting the nodes of an ``.efg`` file into columns, with no Python run per node."""

import re
from typing import NoReturn

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from efteam_ext import GameError
from efteam_ext.hosts import TICK, ReadOptions
from efteam_gambit._text import WHOLE, Scanner
from efteam_gambit._tokens import LIST, STRING, Column, Tokens, tokenize

ABSENT = -(10**18)  # For a number that this kind of node does not have.

# Over the kinds of the tokens. A node needs a token after it, or the end of a piece may cut it.
_NODES = re.compile(rb'(?:(?:t"|(?:p"0|c")0"?+\{?+)0"?+\{?+(?=[^"{!]))*+')
_PIECE = 2**19  # Characters: 10,000 to 40,000 nodes.


class Texts:
    """A stretch of the file for each node, without its quotes or braces. Few are ever copied."""

    def __init__(self, text: str, codes: Column, start: Column, length: Column) -> None:
        self._text, self._codes, self._start, self.length = text, codes, start, length

    def of(self, nodes: Column) -> list[str]:
        """The texts of some nodes. Where ``length`` is -1 there is none, and this is empty."""
        text, start = self._text, self._start[nodes]
        end = start + np.maximum(self.length[nodes], 0)
        return [text[low:high] for low, high in zip(start.tolist(), end.tolist(), strict=True)]

    def differ(self, nodes: Column, others: Column) -> Column:
        """Whether each node's text is not that of the other."""
        length = self.length[nodes]
        differs = length != self.length[others]
        open_ = np.flatnonzero(~differs & (length > 0) & (nodes != others))
        open_ = open_[np.argsort(length[open_], kind="stable")]
        cuts = np.union1d(np.flatnonzero(np.diff(length[open_])) + 1, range(0, len(open_), TICK))
        for part in np.split(open_, cuts.astype(int))[1:]:
            rows = sliding_window_view(self._codes, length[part[0]])
            ours, theirs = rows[self._start[nodes[part]]], rows[self._start[others[part]]]
            differs[part] = (ours != theirs).any(axis=1)
        return differs


class Nodes:
    """All that reads as nodes from the scanner's position on, which then moves past it.

    Attributes
    ----------
    start : where each node starts in the text.
    player, infoset, outcome : the file's numbers, or ``ABSENT``.
    infoset_label, moves, outcome_label, payoffs : ``Texts``.
    """

    def __init__(self, scanner: Scanner, options: ReadOptions) -> None:
        self.scanner, text = scanner, scanner.text
        parts, count, size, ended = [], 0, _PIECE, False
        while not ended:
            piece = text[scanner.position : scanner.position + size]
            ended = len(piece) < size
            # The last token is the end of the file, or else unknown.
            tokens = tokenize(piece + (" $" if ended else ' "'))
            whole = _NODES.match(tokens.kind.tobytes(), 0, len(tokens.kind) - (not ended))
            assert whole is not None  # No nodes match too.
            parts.append(_columns(tokens, whole.end(), scanner.position))
            size = _PIECE if whole.end() else 4 * size
            count += len(parts[-1][0])
            scanner.position += int(tokens.end[whole.end() - 1]) if whole.end() else 0
            scanner.mark = scanner.position
            with scanner.located():
                options.check_nodes(count)
            options.tick(count)
        self.start, self.player, self.infoset, self.outcome, *spans = (
            np.concatenate(column) for column in zip(*parts, strict=True)
        )
        if text.isascii():
            codes: Column = np.frombuffer(text.encode(), np.uint8)
        else:
            codes = np.frombuffer(text.encode("utf-32-le", "surrogatepass"), np.uint32)
        self.infoset_label, self.moves, self.outcome_label, self.payoffs = (
            Texts(text, codes, *span) for span in zip(spans[::2], spans[1::2], strict=True)
        )

    def __len__(self) -> int:
        return len(self.start)

    def error(self, node: int, cause: object) -> GameError:
        """The error for a fault of one node."""
        return self.scanner.error(int(self.start[node]), cause)

    def explain(self) -> NoReturn:
        """Go word by word through the node that did not match, to say what is wrong."""
        scanner = self.scanner
        with scanner.located():
            kind = scanner.take("[cptCPT]", "a node (c, p or t)").lower()
            scanner.string("the node's label")
            if kind == "p":
                scanner.take(WHOLE, "a player's number")
            if kind != "t":
                scanner.take(WHOLE, "an information set's number")
                scanner.skip_string()
                if scanner.peek() == "{":
                    share = "|[-+.,0-9\N{MINUS SIGN}].*" * (kind == "c")
                    scanner.braced(f'".*{share}', "an action in quotes")
            scanner.take(WHOLE, "an outcome's number")
            scanner.skip_string()
            if scanner.peek() == "{":
                scanner.braced('[^{"].*', "a payoff")
            scanner.take("[cptCPT]", "the next node (c, p or t)")
            raise GameError("this node cannot be read")


def _columns(tokens: Tokens, count: int, offset: int) -> list[Column]:
    """Step through all nodes of the first ``count`` tokens at once, a field at a time."""
    kind = tokens.kind
    first = np.flatnonzero(np.isin(kind[:count], list(b"cpt")))
    at = first + 2
    spans: list[Column] = []

    def number(given: Column | bool) -> Column:
        values = np.where(given, tokens.value[at], ABSENT)
        at[:] += given
        return values

    def description() -> None:
        for wanted in (STRING, LIST):
            given, start = kind[at] == wanted, tokens.start[at] + 1
            length = np.where(given, tokens.end[at] - 1 - start, -1)
            spans.extend((start + offset, length.astype(np.int32)))
            at[:] += given

    player, infoset = number(kind[first] == ord("p")), number(kind[first] != ord("t"))
    description()
    outcome = number(True)
    description()
    return [tokens.start[first] + offset, player, infoset, outcome, *spans]
