"""The random games of the paper's experimental evaluation."""

import math
import random
from bisect import bisect
from collections.abc import Mapping
from itertools import accumulate
from numbers import Real

import numpy as np

from efteam_ext._base.errors import GameError
from efteam_ext._base.options import MAX_NODES
from efteam_ext.game.tree import CHANCE, LEAF, Infosets, Tree, assemble
from efteam_ext.game.tree.checks import ReadOptions, check_count, distribution
from efteam_ext.game.tree.rationals import Rationals
from efteam_ext.generators._paper import player_labels, shared_payoffs


def random_game(
    players: int = 3,
    depth: int = 5,
    nu: float = 0.5,
    *,
    actions: int | Mapping[int, float] = 2,
    chance: float = 0.0,
    seed: int = 0,
    max_nodes: int = MAX_NODES,
) -> Tree:
    """Return a random game with perfect recall, whose last player is the adversary.

    Nodes are made depth first, and every leaf is ``depth`` moves deep. Each member gets the same
    uniform payoff from [0, 1], and the adversary loses their total.

    Parameters
    ----------
    nu
        The probability that a node joins an information set. It joins one of those, drawn
        evenly and at any depth, that follow the same last move of its player.
    actions
        The number of actions at a new set, or a distribution such as ``{2: 0.7, 3: 0.3}``.
    chance
        The probability that a node belongs to chance; otherwise its player is drawn evenly.

    Raises
    ------
    GameError
        If a parameter is out of range, or the game would pass ``max_nodes``.
    """
    check_random_game(players, depth, nu, actions, chance, seed, max_nodes)
    options = ReadOptions(max_nodes)
    sizes, weights = _action_counts(actions)
    thresholds = list(accumulate(weights))[:-1]
    # Of all that `random` offers, only this method is promised to stay the same for a seed.
    draw = random.Random(int(seed)).random

    parent: list[int] = []
    infoset, probability, values = [], [], []
    owner: list[int] = []
    size: list[int] = []
    after: dict[tuple[int, int], list[int]] = {}  # The sets that follow a player's move.
    shares_drawn, rows = [1], []  # The weights of chance's moves, and which each node has.
    pending = [(-1, 1.0, 0, 0, tuple((-1, seat) for seat in range(players)))]
    while pending:
        above, step, row, level, last = pending.pop()
        node = len(parent)
        parent.append(above)
        probability.append(step)
        rows.append(row)
        if level == depth:
            infoset.append(LEAF)
            values.append(draw())
            continue
        if chance and draw() < chance:
            shares = [1 - draw() for _ in range(sizes[bisect(thresholds, draw())])]
            infoset.append(CHANCE)
            total = _total(shares)
            for share in shares:
                pending.append((node, share / total, len(shares_drawn), level + 1, last))
                shares_drawn.append(int(share * 2**53))
        else:
            seat = int(draw() * players)
            joinable = after.setdefault(last[seat], [])
            if joinable and draw() < nu:
                index = joinable[int(draw() * len(joinable))]
            else:
                index = len(owner)
                joinable.append(index)
                owner.append(seat)
                size.append(sizes[bisect(thresholds, draw())])
            infoset.append(index)
            for action in reversed(range(size[index])):
                moved = (*last[:seat], (index, action), *last[seat + 1 :])
                pending.append((node, 1.0, 0, level + 1, moved))
        options.check_nodes(len(parent) + len(pending))

    labels = {count: tuple(f"a{a + 1}" for a in range(count)) for count in set(size)}
    written = Rationals.of(shares_drawn, np.array(rows, np.int32)) if chance else None
    return assemble(
        f"random n={players} d={depth} nu={nu:g} seed={seed}",
        player_labels(players),
        parent,
        infoset,
        probability,
        shared_payoffs(np.array(values), players),
        Infosets.numbered(owner, [""] * len(owner), [labels[count] for count in size]),
        depth_first=True,
        written_probability=written,
    )


def check_random_game(
    players: int,
    depth: int,
    nu: float,
    actions: int | Mapping[int, float] = 2,
    chance: float = 0.0,
    seed: int = 0,
    max_nodes: int = MAX_NODES,
) -> None:
    """Refuse parameters that make no game, without making one."""
    check_count("players", players, 2)
    check_count("depth", depth)
    check_count("seed", seed, 0)
    for name, value in (("nu", nu), ("chance", chance)):
        if not isinstance(value, Real) or not 0 <= value <= 1:
            raise GameError(f"{name} must lie between 0 and 1, not {value!r}")
    options = ReadOptions(max_nodes)
    options.check_depth(depth)
    fewest = min(_action_counts(actions)[0]) ** min(depth, 200)
    options.check_nodes(fewest)
    if players > 1000:
        raise GameError(f"a random game can have at most 1000 players, not {players}")


def _total(shares: list[float]) -> float:
    """The plain sum, which a seed's game depends on, unless it is off by over three roundings."""
    plain, nearest = sum(shares), math.fsum(shares)
    return plain if abs(plain - nearest) <= 2**-52 * nearest else nearest


def _action_counts(actions: int | Mapping[int, float]) -> tuple[list[int], list[float]]:
    shares = actions if isinstance(actions, Mapping) else {actions: 1.0}
    for count in shares:
        check_count("a number of actions", count)
    sizes = sorted(count for count in shares if shares[count])
    return sizes, distribution([shares[count] for count in sizes], "the shares of action counts")
