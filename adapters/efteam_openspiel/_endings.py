"""The deals of a position, and its ending as a game."""

import random
from collections.abc import Iterable
from typing import Any

import pyspiel

from efteam_ext import GameError, Tree
from efteam_ext.hosts import UNLIMITED, ReadOptions, distribution, quote
from efteam_openspiel._card_games import table_of
from efteam_openspiel._dealing import Dealer
from efteam_openspiel._limits import check_deal, check_ending, check_listable
from efteam_openspiel._loading import explained
from efteam_openspiel._position import Deal, Position
from efteam_openspiel._priors import Prior, check_policy
from efteam_openspiel._search import search
from efteam_openspiel._states import History, checked_replay, game_name, replay
from efteam_openspiel._walk import read_tree


class RuledOut(GameError):
    """A prior gives every deal the probability 0."""


def deals(state: Any, prior: Any = None) -> list[tuple[Any, float]]:
    """List every state that the public knowledge allows, each with its probability.

    The list is the same from each of its states. States that differ in nothing that a player
    knows or that bears on the rest of the game, such as the order of a hand, are listed once.

    Parameters
    ----------
    state
        A ``pyspiel.State``.
    prior
        An OpenSpiel policy. A deal then also weighs how likely it made the moves so far, and is
        left out if it could not. Without one, chance alone counts, and hidden moves are uniform.

    Raises
    ------
    GameError
        If the game is over, the list is too long or cannot be proven complete, or the prior rules
        out every deal.
    """
    game, weighing = _game_of(state), _prior(state, prior)
    with explained(f"play {game_name(game)}"):
        if table := table_of(state):
            found = Dealer(table, table.forgotten).deals(weighing, UNLIMITED.tick)
        else:
            found = search(state, weighing, UNLIMITED.tick)
        return [(replay(game, history), share) for history, share in _shares(found)]


def ending(state: Any, prior: Any = None, *, max_nodes: int = ReadOptions.max_nodes) -> Tree:
    """Return the rest of the game from a position, for ``solve`` and all else that takes a game.

    Chance first draws one of the position's deals. The value is that of this ending under that
    distribution, and no guarantee for the whole game.

    Parameters
    ----------
    state
        A ``pyspiel.State``, whose ``deals`` are listed, or your own ``[(state, probability)]``.
    prior
        As for ``deals``.
    max_nodes
        A larger ending is refused.

    Raises
    ------
    GameError
        As for ``deals``, and for a list that is no distribution over states of one game.
    """
    options = ReadOptions(max_nodes)
    if isinstance(state, (pyspiel.State, str)) or not isinstance(state, Iterable):
        return ending_at(state, _prior(state, prior), options)
    if prior is not None:
        raise GameError("a list of states has its own probabilities, so it takes no prior")
    return _read(*_own_list(list(state)), options)


def ending_at(state: Any, prior: Prior | None, options: ReadOptions) -> Tree:
    """Read the ending from a state."""
    game = _game_of(state)
    with explained(f"play {game_name(game)}"):
        if not (table := table_of(state)):
            check_deal(state, options)
            return _read(game, _shares(search(state, prior, options.tick)), options)
        dealer = Dealer(table, table.forgotten + table.idle)
        check_ending(dealer.draw, options)
        return read_tree(game, options, Position(game, _shares(dealer.deals(prior, options.tick))))


def _read(game: Any, found: list[Deal], options: ReadOptions) -> Tree:
    with explained(f"play {game_name(game)}"):
        position = Position(game, found)
        count = len(position.deals)

        def draw(rng: random.Random) -> tuple[Any, float]:
            return replay(game, rng.choice(position.deals)[0]), count

        check_ending(draw, options)
        return read_tree(game, options, position)


def _game_of(state: Any) -> Any:
    """Return the game of a state, if an ending can start there."""
    if not isinstance(state, pyspiel.State):
        raise GameError(f"a position must be a pyspiel.State, not a {type(state).__name__}")
    game = state.get_game()
    check_listable(game)
    with explained(f"play {game_name(game)}"):
        again = checked_replay(game, state.history())
        if state.is_terminal():
            raise GameError("the game is over, so it has no ending left")
        if _text(again) != _text(state):
            raise GameError(
                "the state's history does not lead to it from the start of its game, as after "
                "setting up a position by hand"
            )
    return game


def _text(state: Any) -> Any:
    """What tells a state from another with the same history."""
    if type(state).__module__.startswith("pyspiel"):
        return str(state)
    return state.current_player()  # The text of a Python state may be anything, or missing.


def _prior(state: Any, policy: Any) -> Prior | None:
    if policy is None or not isinstance(state, pyspiel.State):
        return None
    check_policy("the prior", policy)
    return Prior(policy, range(state.num_players()))


def _shares(found: list[tuple[History, Any]]) -> list[Deal]:
    if not (total := sum(weight for _, weight in found)):
        raise RuledOut("the prior rules out every deal: it would never have made the moves so far")
    return [(history, share) for history, weight in found if (share := float(weight / total))]


def _own_list(pairs: list[Any]) -> tuple[Any, list[Deal]]:
    if not pairs:
        raise GameError("the list of states is empty")
    games, histories, weights = [], [], []
    for number, pair in enumerate(pairs, 1):
        try:
            state, weight = pair
            weights.append(float(weight))
        except (TypeError, ValueError, OverflowError):
            raise GameError(f"item {number} of the list is not a state and a probability") from None
        try:
            games.append(_game_of(state))
        except GameError as error:
            raise GameError(f"state {number} of the list: {error}") from None
        if games[-1] is not games[0] and _identity(games[-1]) != _identity(games[0]):
            raise GameError(
                f"the states are of different games: state 1 of {quote(game_name(games[0]), 100)}, "
                f"and state {number} of {quote(game_name(games[-1]), 100)}"
            )
        histories.append(tuple(state.history()))
    shares = distribution(weights, "the probabilities of the states")
    return games[0], list(zip(histories, shares, strict=True))


def _identity(game: Any) -> Any:
    kind = game.get_type()
    parameters = kind.parameter_specification | game.get_parameters()
    return type(game), kind.short_name, game.num_players(), parameters
