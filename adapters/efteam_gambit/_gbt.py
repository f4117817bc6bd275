"""Reading the workbooks of Gambit's graphical interface: a game's text inside XML.

Gambit pastes that text in unescaped, so a label with ``<`` or ``&`` makes the file invalid as XML.
The text is therefore cut out first, and only the rest has to be well formed.
"""

import re
from contextlib import suppress
from typing import Any

from efteam_ext import GameError, Tree
from efteam_ext.hosts import ReadOptions
from efteam_gambit._reading import read_gambit

_OPENING = re.compile(r"<!--.*?(?:-->|\Z)|<([en]fgfile)\s*+>", re.DOTALL)
_PROLOG = r"(?s)((?:\s|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^>\[]*+(?:\[.*?\]\s*+)?>)*+)"
OLD_ROOT = r"<(?:game|colors|font|autolayout|numbers)[\s/>]"


def read_gbt(text: str, name: str, options: ReadOptions) -> Tree:
    """Read the game in a workbook. Its layout and saved profiles are ignored."""
    from xml.etree.ElementTree import ParseError
    from xml.parsers.expat import ErrorString

    from defusedxml import DefusedXmlException

    start = end = len(text)
    if opening := next((found for found in _OPENING.finditer(text) if found[1]), None):
        start, end = opening.end(), text.rfind(f"</{opening[1]}")
        if end < start:
            line = text.rstrip().count("\n") + 1
            raise GameError(f"{name}, line {line}: the file is cut off: expected </{opening[1]}>")
    game = text[start:end]
    rest = text[:start] + "\n" * game.count("\n") + text[end:]
    whole = rest.strip().rstrip("\x1a")
    if first := re.match(_PROLOG + OLD_ROOT, whole):  # Old workbooks have no root around these.
        whole = f"{first[1]}<document>{whole[first.end(1) :]}</document>"
    try:
        root = _parse(whole)
    except DefusedXmlException:
        raise GameError(
            f"{name}: it declares XML entities, which are never expanded. Gambit writes none"
        ) from None
    except ParseError as error:
        line = error.position[0] + rest.count("\n", 0, len(rest) - len(rest.lstrip()))
        raise GameError(f"{name}, line {line}: not valid XML: {ErrorString(error.code)}") from None
    if not (root.tag.endswith("document") and opening and root.findall(f"game/{opening[1]}")):
        raise GameError(
            f"{name}: not a Gambit workbook, which has <efgfile> or <nfgfile> in its <game>"
        )
    if "&" in game or "<" in game:
        with suppress(ParseError, DefusedXmlException):  # Other writers do escape it.
            if not len(element := _parse(f"<game>{game}</game>")):
                game = element.text or ""
    # The empty lines keep the line numbers in messages true.
    return read_gambit("\n" * text.count("\n", 0, start) + game, name, options)


def _parse(text: str) -> Any:
    from defusedxml.ElementTree import fromstring

    return fromstring(text)
