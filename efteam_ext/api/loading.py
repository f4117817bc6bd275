"""Turning whatever the user calls a game into a tree, through the installed adapters."""

import os
from collections.abc import Iterable
from functools import cache
from importlib.metadata import entry_points
from typing import Any, Protocol

import numpy as np

from efteam_ext._base.errors import GameError, near_matches, quote
from efteam_ext._base.options import MAX_DEPTH, MAX_NODES
from efteam_ext.game.checks import ReadOptions
from efteam_ext.game.observable import Observable, observable_game
from efteam_ext.game.strategy import Strategy
from efteam_ext.game.tables import from_arrays
from efteam_ext.game.tree import Tree
from efteam_ext.game.view import TeamView
from efteam_ext.generators._poker import poker_by_name


class Adapter(Protocol):
    """A module in the entry-point group ``efteam_ext.adapters``. Importing it must be cheap.

    One more function is optional, for hosts that know what players see between their turns.
    ``share_immediately(tree, sides)`` returns the same nodes, with each set split by what the
    mover's partners know at that moment.
    """

    def read_game(self, game: Any, options: ReadOptions) -> Tree | None:
        """Return the tree of ``game``, or None if it is not this host's kind of thing."""

    def game_names(self) -> Iterable[str]:
        """Return the names that this host knows, to suggest after a misspelling."""

    def read_strategy(self, tree: Tree, strategy: Any, seats: tuple[int, ...]) -> Strategy | None:
        """Return what ``seats`` play in a host's object, or None if it is not this host's."""


@cache
def adapters() -> dict[str, Adapter]:
    """The installed adapters, by name."""
    found = sorted(entry_points(group="efteam_ext.adapters"), key=lambda entry: entry.name)
    return {entry.name: entry.load() for entry in found}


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


def mediated_game(view: TeamView, sharing: str) -> Observable:
    """Return the team-observable game, for members who report on their move or at once."""
    if sharing == "on_move":
        return observable_game(view)
    share = getattr(adapters().get(view.tree.origin.host), "share_immediately", None)
    if share is None:
        raise GameError(
            "immediate sharing needs to know what players have seen between their turns, "
            "which OpenSpiel games say and this game does not"
        )
    return observable_game(view, share(view.tree, view.sides))


def host_function(host: str, name: str) -> Any:
    """Return what only one host can do, such as writing its own file format."""
    if host not in adapters():
        raise GameError(f"the {host} adapter is not installed: reinstall efteam-ext")
    return getattr(adapters()[host], name)
