"""What the states of any game offer, whether it is written in C++ or in Python."""

from operator import index
from typing import Any

import pyspiel

from efteam_ext import GameError, Tree
from efteam_ext.hosts import quote

CHANCE_PLAYER, ALL_AT_ONCE = int(pyspiel.PlayerId.CHANCE), int(pyspiel.PlayerId.SIMULTANEOUS)


def mover(state: Any) -> int:
    """Who moves in a state that is not terminal: a player, chance, or all at once."""
    player = int(state.current_player())
    if not (0 <= player < state.num_players() or player in (CHANCE_PLAYER, ALL_AT_ONCE)):
        raise GameError(
            f"current_player() is {player} after the moves {state.history()}, but the game has "
            f"{state.num_players()} players and is not over"
        )
    return player


def chances(state: Any) -> list[tuple[int, float]]:
    """The outcomes of a chance node, with their probabilities."""
    outcomes = state.chance_outcomes()
    try:
        return [(index(action), float(probability)) for action, probability in outcomes]
    except (TypeError, ValueError):
        raise GameError(
            "chance_outcomes() must give pairs of an action and a probability, but gives "
            f"{quote(repr(outcomes))} after the moves {state.history()}"
        ) from None


def choices(state: Any, player: int) -> list[int]:
    """The actions of a player, or of chance."""
    # OpenSpiel's own list of chance's actions fails if a Python game returns an iterator.
    if player == CHANCE_PLAYER:
        return [action for action, _ in chances(state)]
    return list(state.legal_actions(player))


def information(state: Any, player: int) -> str:
    """A player's information state. Nothing makes a Python game return a string."""
    return str(state.information_state_string(player))


def movers(state: Any) -> list[int]:
    """The players who have a choice at a simultaneous node, in the tree's order."""
    return [player for player in range(state.num_players()) if state.legal_actions(player)]


def apply_joint(state: Any, chosen: dict[int, int]) -> None:
    """Make a simultaneous move. A player with no choice plays 0, as in OpenSpiel's own wrapper."""
    state.apply_actions([chosen.get(player, 0) for player in range(state.num_players())])


def locate(tree: Tree, state: Any) -> int:
    """Return the node of a state, by playing its history again."""
    replay, history, node, done = state.get_game().new_initial_state(), state.history(), 0, 0
    start, children = tree.children
    try:
        while done < len(history):
            if replay.is_simultaneous_node():
                joint = history[done : done + replay.num_players()]
                for player in movers(replay):
                    node = children[start[node] + choices(replay, player).index(joint[player])]
                replay.apply_actions(joint)
                done += len(joint)
            else:
                legal = choices(replay, replay.current_player())
                node = children[start[node] + legal.index(history[done])]
                replay.apply_action(history[done])
                done += 1
    except (IndexError, ValueError):
        raise GameError(f"the moves {history} are not a play of {quote(tree.title)}") from None
    return int(node)


def turn_based_key(player: int, key: str) -> str:
    """What ``convert_to_turn_based`` makes of the information state of the player to move."""
    return f"Current player: {player}\n{key}"


def is_simultaneous(game: Any) -> bool:
    """Whether players may move at once."""
    return bool(game.get_type().dynamics == pyspiel.GameType.Dynamics.SIMULTANEOUS)
