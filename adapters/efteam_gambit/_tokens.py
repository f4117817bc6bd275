"""The tokens of a piece of an ``.efg`` file, found by array operations."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Column = NDArray[Any]
STRING, LIST, NUMBER, UNCLOSED, OTHER = b'"{0!?'

_SPACE, _SIGN, _CLOSE = b" +}"
_KIND = {" \t\n\r\v\f\x1c\x1d\x1e\x1f": " ", "0123456789": "0", "+-": "+", '"': '"', "{": "{"}
_KIND |= {"}": "}", "cC": "c", "pP": "p", "tT": "t"}
_KINDS = bytes(
    ord(next((kind for members, kind in _KIND.items() if chr(code) in members), "?"))
    for code in range(256)
)
_WIDE_SPACE = re.compile(r"[^\S\0-\x7f]")
_POWERS = 10 ** np.arange(19)


@dataclass(frozen=True)
class Tokens:
    """Strings, whole lists in braces, whole numbers, and single characters.

    Attributes
    ----------
    kind : one of the constants above, or the code of c, p or t.
    start, end : positions in the piece.
    value : of each number.
    """

    kind: Column
    start: Column
    end: Column
    value: Column


def tokenize(piece: str) -> Tokens:
    """Cut up a piece that is not blank, as far as its braces pair up."""
    data = (piece if piece.isascii() else _WIDE_SPACE.sub(" ", piece)).encode("ascii", "replace")
    kinds = np.frombuffer(data.translate(_KINDS), np.uint8)
    edges = _edges(kinds)
    # Of a string or a list, only the first character stays in view.
    lengths = np.diff(edges + 1, prepend=0, append=len(kinds))
    at = np.flatnonzero(np.repeat(np.arange(len(lengths)) % 2 == 0, lengths) & (kinds != _SPACE))
    seen = kinds[at]
    digit, sign = seen == NUMBER, seen == _SIGN
    continues = np.zeros(len(at), dtype=bool)
    continues[1:] = digit[1:] & (digit | sign)[:-1] & (np.diff(at) == 1)
    first = np.flatnonzero(~continues)
    length = np.diff(first, append=len(at))
    kind, start = seen[first], at[first]
    end = start + length

    codes = np.frombuffer(data, np.uint8)[at]
    place = np.repeat(first + length - 1, length) - np.arange(len(at))
    value = np.add.reduceat((codes - ord("0")) * digit * _POWERS.take(place, mode="clip"), first)
    value[codes[first] == ord("-")] *= -1
    digits = length - sign[first]
    kind[(kind == _SIGN) & (digits > 0)] = NUMBER
    kind[digits > 18] = OTHER

    enclosing = np.flatnonzero((kind == STRING) | (kind == LIST))
    end[enclosing[: len(edges) // 2]] = edges[1::2] + 1
    kind[enclosing[len(edges) // 2 :]] = UNCLOSED
    return Tokens(kind, start, end, value)


def _edges(kinds: Column) -> Column:
    """Where each list, and each string outside lists, opens and then closes."""
    marks = np.flatnonzero((kinds == STRING) | (kinds >= LIST))
    mark = kinds[marks]
    quote = mark == STRING
    outside = ~np.logical_xor.accumulate(quote)
    step = ((mark == LIST) & outside).view(np.int8) - ((mark == _CLOSE) & outside).view(np.int8)
    depth = np.cumsum(step, dtype=np.int32)
    paired = np.logical_and.accumulate((depth == 0) | (depth == 1))
    return marks[paired & ((step != 0) | (quote & (depth == 0)))]
