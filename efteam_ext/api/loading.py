"""Turning whatever the user calls a game into a tree, through the installed adapters."""

import os
from typing import Any

import numpy as np

from efteam_ext._base.errors import GameError, near_matches, quote
from efteam_ext._base.options import MAX_DEPTH, MAX_NODES
from efteam_ext.game.checks import ReadOptions
from efteam_ext.game.tables import from_arrays
from efteam_ext.game.tree import Tree
from efteam_ext.generators._poker import poker_by_name
from efteam_ext.hosts._registry import adapters


def load_game(
    game: Any,
    *,
    max_nodes: int = MAX_NODES,
    max_depth: int = MAX_DEPTH,
    encoding: str | None = None,
) -> Tree:
    """Read a game once, to use it many times or to raise the limits on its size.

    Parameters
    ----------
    game
        A path (``-`` for standard input), a poker name such as ``"3K5"``, an OpenSpiel game
        string, a ``pyspiel.Game``, a ``pygambit.Game``, one payoff array per player, or a tree.
    max_nodes, max_depth
        A larger game is refused.
    encoding
        The encoding of a file in a code page other than Windows-1252.

    Raises
    ------
    GameError
        If the game is unknown, malformed or past a limit.
    """
    options = ReadOptions(max_nodes, max_depth, encoding)
    if isinstance(game, Tree):
        return game
    if isinstance(game, np.ndarray | list | tuple):
        return from_arrays(game, options)
    named = isinstance(game, str) and not os.path.isfile(game)
    if named and (tree := poker_by_name(game, options)) is not None:
        return tree
    for adapter in adapters().values():
        if (tree := adapter.read_game(game, options)) is not None:
            return tree
    if not isinstance(game, str):
        raise GameError(
            f"cannot read a game from a {type(game).__name__}: pass a path, a name, "
            "a host's game object, payoff arrays or a tree"
        )
    names = [name for adapter in adapters().values() for name in adapter.game_names()]
    raise GameError(
        f"{quote(game)} is neither a file nor a known game."
        + near_matches(game.partition("(")[0], names)
    )
