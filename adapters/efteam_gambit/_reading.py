"""Reading a Gambit game of either form, from text or from pygambit."""

from dataclasses import replace
from typing import Any

from efteam_ext._base.errors import GameError, quote
from efteam_ext.game.checks import ReadOptions
from efteam_ext.game.tree import Tree
from efteam_gambit._efg import read_efg
from efteam_gambit._nfg import read_nfg
from efteam_gambit._text import Scanner


def read_gambit(text: str, name: str, options: ReadOptions) -> Tree:
    """Read the text of a file. Its first word tells the form, whatever its extension."""
    scanner = Scanner(text, name)
    first = scanner.peek()
    if first.upper() not in ("EFG", "NFG"):
        with scanner.located():
            found = f"starts with {quote(first, 20)}" if first else "is empty"
            raise GameError(f"a Gambit file starts with EFG or NFG, but this one {found}")
    return (read_efg if first.upper() == "EFG" else read_nfg)(scanner, options)


def is_tree(game: Any) -> bool:
    """Whether a ``pygambit.Game`` is in extensive form. Version 17 says so by its class."""
    return bool(getattr(game, "is_tree", hasattr(game, "mixed_behavior_profile")))


def read_object(game: Any, options: ReadOptions) -> Tree:
    """Read a ``pygambit.Game`` through its text: faster than a walk, and the same in 17."""
    text = game.to_efg() if is_tree(game) else game.to_nfg()
    tree = read_gambit(text, "the pygambit game as text", options)
    return replace(tree, origin=replace(tree.origin, game=game))
