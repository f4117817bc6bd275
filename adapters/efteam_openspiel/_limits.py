"""Refusing quickly a game that cannot be listed."""

import random
import statistics
from typing import Any

import pyspiel

from efteam_ext import GameError
from efteam_ext.hosts import ReadOptions
from efteam_openspiel._loading import explained
from efteam_openspiel._states import apply_joint, choices, mover, movers

_PROBES, _MORE_PROBES = 100, 2000
_MAX_PROBE_MOVES = 300_000
_MOVES_PER_TICK = 2_000


def check_readable(game: Any, options: ReadOptions) -> None:
    """Refuse a game whose tree cannot be listed, or would pass the limits."""
    check_listable(game)
    with explained(f"play {game.get_type().short_name}"):
        _check_size(game, options)


def check_listable(game: Any) -> None:
    """Refuse a kind of game that has no tree for us to read."""
    kind = game.get_type()
    name = kind.short_name
    if kind.dynamics == pyspiel.GameType.Dynamics.MEAN_FIELD:
        raise GameError(f"{name} is a mean-field game, which has no game tree")
    if kind.chance_mode == pyspiel.GameType.ChanceMode.SAMPLED_STOCHASTIC:
        raise GameError(f"{name} samples its chance moves, so their probabilities are unknown")
    if not kind.provides_information_state_string:
        raise GameError(f"{name} has no information-state strings, so its sets are unknown")


def _check_size(game: Any, options: ReadOptions) -> None:
    """Estimate the nodes from random plays (Knuth, 1975), and refuse only a clear excess."""
    rng, name = random.Random(0), game.get_type().short_name
    estimates: list[float] = []
    moves = 0
    for probes in (_PROBES, _MORE_PROBES):
        while len(estimates) < probes and (moves < _MAX_PROBE_MOVES or len(estimates) < 2):
            nodes, depth = _probe(game, rng, options)
            options.tick(0)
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
        for player in movers(state) if together else [mover(state)]:
            legal = choices(state, player)
            if not legal:
                raise GameError(f"{game.get_type().short_name} has a state with no legal action")
            chosen[player] = rng.choice(legal)
            width *= len(legal)
            nodes += width
        depth += max(len(chosen), 1)
        options.check_depth(depth)
        if depth % _MOVES_PER_TICK < len(chosen):
            options.tick(0)
        if together:
            apply_joint(state, chosen)
        else:
            state.apply_action(*chosen.values())
    return nodes, depth
