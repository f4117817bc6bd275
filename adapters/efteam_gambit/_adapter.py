"""What the core asks of this host."""

import os
import sys
from typing import Any

from efteam_ext._base.files import describe_path, read_text
from efteam_ext.game.checks import ReadOptions
from efteam_ext.game.strategy import Strategy
from efteam_ext.game.tree import Tree
from efteam_gambit._profiles import ne_line, read_profiles
from efteam_gambit._reading import read_gambit, read_object
from efteam_gambit._writer import write_efg

__all__ = ["game_names", "ne_line", "read_game", "read_strategy", "write_efg"]


def read_game(game: Any, options: ReadOptions) -> Tree | None:
    """Read a path or a ``pygambit.Game``."""
    if isinstance(game, os.PathLike) or (isinstance(game, str) and _is_path(game)):
        return read_gambit(read_text(game, options.encoding), describe_path(game), options)
    # Nobody holds a pygambit object unless pygambit is already imported.
    if "pygambit" in sys.modules and isinstance(game, sys.modules["pygambit"].Game):
        return read_object(game, options)
    return None


def game_names() -> list[str]:
    """Gambit has files, not names."""
    return []


def read_strategy(tree: Tree, strategy: Any, seats: tuple[int, ...]) -> Strategy | None:
    """Read a Gambit profile, or a list of weighted ones."""
    return read_profiles(tree, strategy, seats) if "pygambit" in sys.modules else None


def _is_path(name: str) -> bool:
    if name == "-" or name.lower().endswith((".efg", ".nfg")):
        return True
    # A folder must not hide the game string of the same name.
    return (os.path.exists(name) and not os.path.isdir(name)) or (
        "(" not in name and os.sep in name
    )
