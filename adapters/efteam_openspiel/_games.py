"""Finding an OpenSpiel game, and refusing quickly one that cannot be listed."""

import random
import statistics
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import Any, NamedTuple

import pyspiel

from efteam_ext._base.errors import GameError, printable, quote
from efteam_ext._base.silence import STDERR, silenced
from efteam_ext.game.checks import ReadOptions
from efteam_ext.game.tree import Tree

_PROBES, _MORE_PROBES = 100, 2000
_MAX_PROBE_MOVES = 300_000


class Details(NamedTuple):
    """What a tree keeps of its game: how to load it again, and each set's action numbers."""

    name: str
    parameters: dict[str, Any]
    actions: list[tuple[int, ...]]


@contextmanager
def explained(what: str) -> Iterator[None]:
    """Turn OpenSpiel's errors, which it also prints, into one short message."""
    try:
        yield
    except (pyspiel.SpielError, IndexError, RuntimeError, NotImplementedError) as error:
        reason = printable(" ".join(str(error).split())[:300])
        raise GameError(f"OpenSpiel cannot {what}: {reason}") from None


def find_game(game: Any) -> Any:
    """Return the ``pyspiel.Game`` that ``game`` is or names, or None."""
    if not isinstance(game, str):
        return game if isinstance(game, pyspiel.Game) else None
    name = game.partition("(")[0].strip()
    if not _registered(name):
        return None
    with explained(f"load {quote(game, 200)}"), silenced(STDERR):
        # Its parser takes a space after a comma to be part of the next name.
        tidy = game.strip() if "gamedef" in game else ",".join(map(str.strip, game.split(",")))
        return pyspiel.load_game(tidy)


def game_of(tree: Tree) -> Any:
    """Return a tree's own game object, or an equal one if the tree has been pickled."""
    if tree.origin.host != "openspiel":
        raise GameError(
            f"{quote(tree.title)} was not read from OpenSpiel, so it has no OpenSpiel policies"
        )
    if tree.origin.game is not None:
        return tree.origin.game
    name, parameters, _ = tree.origin.details
    _registered(name)
    with explained(f"load {quote(name)} again"), silenced(STDERR):
        return pyspiel.load_game(name, parameters)


def movers(state: Any) -> list[int]:
    """The players who have a choice at a simultaneous node, in the tree's order."""
    return [player for player in range(state.num_players()) if state.legal_actions(player)]


def apply_joint(state: Any, chosen: dict[int, int]) -> None:
    """Make a simultaneous move. A player with no choice plays 0, as in OpenSpiel's own wrapper."""
    state.apply_actions([chosen.get(player, 0) for player in range(state.num_players())])


def check_readable(game: Any, options: ReadOptions) -> None:
    """Refuse a game whose tree cannot be listed, or would pass the limits."""
    kind = game.get_type()
    name = kind.short_name
    if kind.dynamics == pyspiel.GameType.Dynamics.MEAN_FIELD:
        raise GameError(f"{name} is a mean-field game, which has no game tree")
    if kind.chance_mode == pyspiel.GameType.ChanceMode.SAMPLED_STOCHASTIC:
        raise GameError(f"{name} samples its chance moves, so their probabilities are unknown")
    if not kind.provides_information_state_string:
        raise GameError(f"{name} has no information-state strings, so its sets are unknown")
    with explained(f"play {name}"), silenced(STDERR):
        _check_size(game, options)


def _registered(name: str) -> bool:
    if name.startswith(("python_", "chat_")):
        with suppress(ImportError):
            import_module("open_spiel.python.games")
    return name in pyspiel.registered_names()


def _check_size(game: Any, options: ReadOptions) -> None:
    """Estimate the nodes from random plays (Knuth, 1975), and refuse only a clear excess."""
    rng, name = random.Random(0), game.get_type().short_name
    estimates: list[float] = []
    moves = 0
    for probes in (_PROBES, _MORE_PROBES):
        while len(estimates) < probes and (moves < _MAX_PROBE_MOVES or len(estimates) < 2):
            nodes, depth = _probe(game, rng, options)
            moves += depth
            estimates.append(nodes)
            options.check_nodes(nodes / 1e5, f"{name} has, judging by a random play, far")
        mean = statistics.fmean(estimates)
        if mean < options.max_nodes / 10:
            return
        least = max(mean / 20, mean - 3 * statistics.stdev(estimates) / len(estimates) ** 0.5)
        options.check_nodes(least, f"{name} has about {mean:.1e} nodes, judging by random plays:")


def _probe(game: Any, rng: random.Random, options: ReadOptions) -> tuple[float, int]:
    state, nodes, width, depth = game.new_initial_state(), 1.0, 1.0, 0
    while not state.is_terminal() and nodes <= 1e5 * options.max_nodes:
        together = state.is_simultaneous_node()
        chosen = {}
        for player in movers(state) if together else [state.current_player()]:
            legal = state.legal_actions(player) if together else state.legal_actions()
            if not legal:
                raise GameError(f"{game.get_type().short_name} has a state with no legal action")
            chosen[player] = rng.choice(legal)
            width *= len(legal)
            nodes += width
        depth += max(len(chosen), 1)
        options.check_depth(depth)
        if together:
            apply_joint(state, chosen)
        else:
            state.apply_action(*chosen.values())
    return nodes, depth
