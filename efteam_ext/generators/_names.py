"""The short names that the literature gives its standard games."""

import re
from collections.abc import Callable

from efteam_ext.game.tree import Tree
from efteam_ext.game.tree.checks import ReadOptions
from efteam_ext.generators._dice import make_liars_dice
from efteam_ext.generators._goofspiel import make_goofspiel
from efteam_ext.generators._poker import make_poker

# What follows the number of players.
_FAMILIES: dict[str, Callable[..., Tree]] = {
    "K([0-9]{1,4})": lambda players, ranks, options: make_poker(players, 1, ranks, 1, options, 1),
    "L([0-9])([0-9]{1,2})([0-9])": make_poker,
    "D([0-9]{1,4})": make_liars_dice,
    "G([0-9]{1,4})": lambda players, ranks, options: make_goofspiel(players, ranks, False, options),
    "GL([0-9]{1,4})": lambda players, ranks, options: make_goofspiel(players, ranks, True, options),
}


def game_by_name(name: str, options: ReadOptions) -> Tree | None:
    """Return ``nKr``, ``nLbrs``, ``nDf``, ``nGr`` or ``nGLr``, or None for any other name."""
    for pattern, make in _FAMILIES.items():
        if match := re.fullmatch("([0-9]{1,3})" + pattern, name, re.IGNORECASE):
            tree = make(*map(int, match.groups()), options)
            if len(tree.parent) > options.max_depth:
                options.check_depth(int(tree.depth.max()))
            return tree
    return None
