"""What the core asks of this host."""

import sys
from typing import Any

from efteam_ext import Tree
from efteam_ext.hosts import FileFormat, ReadOptions, Strategy
from efteam_gambit._gbt import OLD_ROOT, read_gbt
from efteam_gambit._profiles import ne_line, read_profiles
from efteam_gambit._reading import read_gambit, read_object
from efteam_gambit._writer import write_efg

__all__ = ["file_formats", "game_names", "ne_line", "read_game", "read_strategy"]


def file_formats() -> list[FileFormat]:
    """Trees, tables, and the workbooks of Gambit's graphical interface."""
    hint = "a Gambit file starts with EFG or NFG"
    workbook = rf"\s*+(?:<[?!]|<gambit:|{OLD_ROOT})"
    return [
        FileFormat(".efg", r"(?i)\s*+EFG\b", hint, read_gambit, write_efg),
        FileFormat(".nfg", r"(?i)\s*+NFG\b", hint, read_gambit),
        FileFormat(".gbt", workbook, "a Gambit workbook with <?xml", read_gbt),
    ]


def read_game(game: Any, options: ReadOptions) -> Tree | None:
    """Read a ``pygambit.Game``."""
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
