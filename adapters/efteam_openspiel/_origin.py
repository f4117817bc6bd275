"""Finding the game object that a tree was read from."""

from typing import Any
from weakref import WeakKeyDictionary

from efteam_ext import GameError, Tree
from efteam_ext.hosts import ReadOptions, quote
from efteam_openspiel._limits import check_listable
from efteam_openspiel._loading import find_game, load_again
from efteam_openspiel._states import information, turn_based_key
from efteam_openspiel._walk import read_tree

_TURN_BASED = "turn_based_simultaneous_game"

# A check reads the whole game, so the last one that passed is remembered.
_reloaded: WeakKeyDictionary[Tree, Any] = WeakKeyDictionary()
_given: WeakKeyDictionary[Tree, Any] = WeakKeyDictionary()


def check_host(tree: Tree) -> None:
    """Refuse a tree from another host."""
    if tree.origin.host != "openspiel":
        raise GameError(
            f"{quote(tree.title)} was not read from OpenSpiel, so it has no OpenSpiel policies"
        )


def game_of(tree: Tree, game: Any = None, advice: str = "pass the game itself as game=") -> Any:
    """Return the user's game, or else the tree's own, or else one that is loaded by its name.

    Any but the tree's own is checked. It may be the turn-based form of a simultaneous game.
    """
    check_host(tree)
    if game is not None:
        found = find_game(game)
        if found is None:
            raise GameError(f"game must be a pyspiel.Game or its string, not {quote(str(game))}")
        if found is not tree.origin.game and found is not _given.get(tree):
            if difference := _difference(tree, found):
                raise GameError(
                    f"{quote(str(found))} is not the game that was solved: {difference}"
                )
            _given[tree] = found
        return found
    if tree.origin.game is not None:
        return tree.origin.game
    if tree not in _reloaded:
        name, parameters, _ = tree.origin.details
        lost = "a copy or a pickle keeps only the name of its game, and"
        try:
            found = load_again(name, parameters)
        except GameError as error:
            raise GameError(f"{lost} {error}; {advice}") from None
        if difference := _difference(tree, found):
            raise GameError(f"{lost} {quote(name)} loads another game ({difference}); {advice}")
        _reloaded[tree] = found
    return _reloaded[tree]


def is_turn_based_form(tree: Tree, game: Any) -> bool:
    """Whether ``game`` wraps the kind of game that the tree was read from."""
    return bool(game.get_type().short_name == _TURN_BASED != tree.origin.details.name)


def _difference(tree: Tree, game: Any) -> str | None:
    """Say how a game differs from a tree, reading no more nodes than the tree has."""

    def unwrapped(state: Any, player: int) -> str:
        return information(state, player).removeprefix(turn_based_key(player, ""))

    def stop_past_the_tree(nodes: int) -> None:
        if nodes > len(tree.parent):
            raise GameError("it is larger")

    if game.num_players() != len(tree.players):
        return f"it has {game.num_players()} players, not {len(tree.players)}"
    try:
        check_listable(game)
        other = read_tree(
            game,
            ReadOptions(2**31, 2**31, tick=stop_past_the_tree),
            unwrapped if is_turn_based_form(tree, game) else information,
        )
    except GameError as error:
        return str(error)
    same = other.origin.details.actions == tree.origin.details.actions
    if same and other.fingerprint == tree.fingerprint:
        return None
    return "its moves, information states, chances or payoffs differ"
