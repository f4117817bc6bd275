"""JSON documents: their version, their text, and checked access to what a user hands us."""

import json
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from decimal import Decimal
from fractions import Fraction
from typing import Any

from efteam_ext._base.errors import GameError, quote
from efteam_ext._base.files import describe_path, read_text
from efteam_ext.game.tree import Tree

FORMAT = 1
_FRACTION = re.compile(r"(-?[0-9]{1,100000})(?:/([1-9][0-9]{0,100000}))?")


def to_json(data: Mapping[str, Any]) -> str:
    """Write one top-level key per line: long strategies stay compact, and the rest legible."""
    lines = (f" {json.dumps(key)}: {json.dumps(data[key], allow_nan=False)}" for key in data)
    return "{\n" + ",\n".join(lines) + "\n}\n"


@contextmanager
def reading(source: Any) -> Iterator[Any]:
    """Yield the data of a file or a dictionary, and name the source in any error."""
    saved = isinstance(source, str | os.PathLike)
    name = describe_path(source) if saved else f"the {type(source).__name__}"
    text = read_text(source) if saved else None
    try:
        data = source if text is None else json.loads(text)
    except json.JSONDecodeError as error:
        raise GameError(f"{name}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise GameError(f"{name}: the JSON is nested too deeply, or has an absurd number") from None
    try:
        version = data.get("format", FORMAT) if isinstance(data, Mapping) else FORMAT
        if version != FORMAT:
            raise GameError(
                f"the format is {quote(str(version))}, and this release reads {FORMAT}: "
                "a later release may open it"
            )
        yield data
    except GameError as error:
        raise GameError(f"{name}: {error}") from None


def fraction(text: Any, what: str) -> Fraction:
    """Read a string such as ``"3/11"``."""
    found = _FRACTION.fullmatch(text) if isinstance(text, str) else None
    if found is None:
        raise GameError(f'{what} must be a string such as "3/11", not {quote(str(text), 30)}')
    # Through Decimal, since `int` refuses long strings.
    return Fraction(int(Decimal(found[1])), int(Decimal(found[2] or 1)))


def check_game(tree: Tree, data: Any) -> None:
    """Refuse strategies that were saved for another game."""
    if member(member(data, "game", Mapping), "fingerprint", str) != tree.fingerprint:
        raise GameError(
            f"it was saved for another game, {quote(str(data['game'].get('title')))}: its tree, "
            f"payoffs or information sets differ from those of {quote(tree.title)}"
        )


def member(data: Any, key: Any, kind: type) -> Any:
    if not isinstance(data, Mapping) or key not in data:
        raise GameError(f"{quote(str(key))} is missing")
    if not isinstance(data[key], kind):
        raise GameError(f"{quote(str(key))} cannot be {quote(str(data[key]), 30)}")
    return data[key]


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e300


def number(data: Any, key: str) -> float:
    if not is_number(value := member(data, key, object)):
        raise GameError(f"{quote(key)} must be a finite number, not {quote(str(value), 30)}")
    return float(value)
