"""What the core asks of this host."""

import json
import sys
from typing import Any

from efteam_ext import Tree
from efteam_ext.hosts import UNLIMITED, ReadOptions, Strategy


def read_game(game: Any, options: ReadOptions) -> Tree | None:
    """Read a game string or a ``pyspiel.Game``."""
    # Nobody holds a pyspiel object unless pyspiel is already imported.
    if not isinstance(game, str) and "pyspiel" not in sys.modules:
        return None
    from efteam_openspiel._limits import check_readable
    from efteam_openspiel._loading import find_game
    from efteam_openspiel._walk import read_tree

    found = find_game(game)
    if found is None:
        return None
    check_readable(found, options)
    return read_tree(found, options)


def game_names() -> list[str]:
    """The games that OpenSpiel registers."""
    import pyspiel

    return list(pyspiel.registered_names())


def read_strategy(tree: Tree, strategy: Any, seats: tuple[int, ...]) -> Strategy | None:
    """Read a policy, or a correlation device."""
    if "pyspiel" not in sys.modules:
        return None
    from efteam_openspiel._policies import read_policies

    return read_policies(tree, strategy, seats)


def share_immediately(tree: Tree, sides: tuple[tuple[int, ...], ...]) -> Tree:
    """Split each set by the information states of the mover's partners."""
    from efteam_openspiel._origin import game_of
    from efteam_openspiel._states import information
    from efteam_openspiel._walk import read_tree

    side_of = {seat: side for side in sides for seat in side}

    def knowledge(state: Any, player: int) -> str:
        known = [information(state, seat) for seat in side_of[player]]
        return json.dumps(known, ensure_ascii=False) if len(known) > 1 else known[0]

    return read_tree(game_of(tree, advice="read the game again"), UNLIMITED, knowledge)
