"""Reading a Gambit game of either form, from text or from pygambit."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from efteam_ext import GameError, Tree
from efteam_ext.hosts import ReadOptions
from efteam_gambit._efg import read_efg
from efteam_gambit._nfg import read_nfg
from efteam_gambit._text import Scanner, as_written


def read_gambit(text: str, name: str, options: ReadOptions) -> Tree:
    """Read the text of a file. Its first word tells the form, whatever its extension."""
    try:
        return _read(text, name, options)
    except GameError:
        # Gambit writes a label that ends in a backslash in a way that it cannot read.
        if '\\\\"' in text:
            with suppress(GameError):
                return _read(as_written(text), name, options)
        raise


def is_tree(game: Any) -> bool:
    """Whether a ``pygambit.Game`` is in extensive form. Version 17 says so by its class."""
    return bool(getattr(game, "is_tree", hasattr(game, "mixed_behavior_profile")))


def read_object(game: Any, options: ReadOptions) -> Tree:
    """Read a ``pygambit.Game`` through its text: faster than a walk, and the same in 17."""
    text = game.to_efg() if is_tree(game) else game.to_nfg()
    tree = _read(as_written(text), "the pygambit game as text", options)
    return replace(tree, origin=replace(tree.origin, game=game))


def _read(text: str, name: str, options: ReadOptions) -> Tree:
    scanner = Scanner(text, name)
    with scanner.located():
        kind = scanner.take("(?i:EFG|NFG)", "EFG or NFG").upper()
    return (read_efg if kind == "EFG" else read_nfg)(scanner, options)
