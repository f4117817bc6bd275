"""Shrinking a game without changing its value under any concept.

An action goes when, at every node of its set, the best that can follow it is no better than the
worst that can follow one other action. A subtree whose outcome nobody can affect becomes a leaf.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from efteam_ext.game.arrays import Bools, Floats, Ints, first_seen, normalize, offsets, ranges
from efteam_ext.game.strategy import Strategy
from efteam_ext.game.tree import CHANCE, LEAF, Infosets, Tree

_MAX_LEVELS = 2000  # Each pass takes a Python step per level.


@dataclass(frozen=True, eq=False)
class Reduction:
    """A smaller game, whose one payoff column is the team's, and the way back to ``source``.

    Attributes
    ----------
    slots : (reduced slots,) the slot of ``source`` behind each slot of ``tree``.
    allowed : (source slots,) the actions that are not dominated.
    """

    source: Tree
    tree: Tree
    slots: Ints
    allowed: Bools

    def lift(self, strategy: Strategy) -> Strategy:
        """Return the strategy in the source game. It shuns dominated actions everywhere."""
        sets = self.source.infosets
        behaviors = np.zeros((len(self.allowed), len(strategy)), dtype=strategy.behaviors.dtype)
        behaviors[self.slots] = strategy.behaviors
        if len(sets):
            allowed = np.flatnonzero(self.allowed)
            first = allowed[np.searchsorted(allowed, sets.start[:-1])]
            # Eight entries to a byte, since there may be thousands.
            played = np.bitwise_or.reduceat(np.packbits(behaviors > 0, axis=1), sets.start[:-1])
            behaviors[first] += np.unpackbits(~played, axis=1, count=len(strategy)).view(bool)
        return Strategy(strategy.weights, behaviors)

    def project(self, strategy: Strategy) -> Strategy:
        """Return a strategy of the reduced game that is close to one of the source game."""
        start = self.tree.infosets.start
        kept = strategy.behaviors[self.slots]
        if kept.dtype == bool and len(kept):
            kept[start[:-1]] |= ~np.logical_or.reduceat(kept, start[:-1])
        else:
            kept = np.column_stack([normalize(column, start) for column in kept.T])
        return Strategy(strategy.weights, kept)


def unreduced(tree: Tree) -> Reduction:
    """The game as it is."""
    slots = tree.infosets.start[-1]
    return Reduction(tree, tree, np.arange(slots), np.ones(slots, dtype=bool))


def reduce_game(
    tree: Tree, team: tuple[int, ...], payoffs: Floats, check: Callable[[], None]
) -> Reduction:
    """Remove dominated actions again and again. ``check`` is called between passes."""
    allowed = np.ones(tree.infosets.start[-1], dtype=bool)
    alive = np.ones(len(tree.parent), dtype=bool)
    settled = tree.infoset == LEAF
    low = np.zeros(len(alive))
    low[settled] = payoffs
    if tree.depth.max() <= _MAX_LEVELS:
        order = np.argsort(tree.depth, kind="stable")
        high = low.copy()
        while True:
            check()
            levels = np.split(order, offsets(np.bincount(tree.depth[order]))[1:-1])
            _back_up(tree, levels, low, high)
            settled = low == high
            moves = order[1:][(tree.slot[order[1:]] >= 0) & ~settled[tree.parent[order[1:]]]]
            allowed[_dominated(tree, team, moves, low, high)] = False
            playable = np.append(allowed, True)
            for nodes in levels[1:]:
                above = tree.parent[nodes]
                alive[nodes] = alive[above] & ~settled[above] & playable[tree.slot[nodes]]
                alive[nodes] &= tree.probability[nodes] > 0
            before, order = len(order), order[alive[order]]
            if len(order) > 0.99 * before:
                break
    return _extract(tree, alive, settled, low, allowed)


def _back_up(tree: Tree, levels: Sequence[Ints], low: Floats, high: Floats) -> None:
    """Bound each node's expected payoff over all ways to play on from it."""
    for nodes in levels[:0:-1]:
        above = tree.parent[nodes]
        first = np.flatnonzero(np.diff(above, prepend=-1))
        parents = above[first]
        chance = tree.infoset[parents] == CHANCE
        for bound, extreme in ((low, np.minimum), (high, np.maximum)):
            mean = np.add.reduceat(bound[nodes] * tree.probability[nodes], first)
            bound[parents] = np.where(chance, mean, extreme.reduceat(bound[nodes], first))


def _dominated(tree: Tree, team: tuple[int, ...], moves: Ints, low: Floats, high: Floats) -> Ints:
    """Return the slots that the most promising action of their set dominates."""
    if not len(moves):
        return moves
    sets, slot, above = tree.infosets, tree.slot[moves], tree.parent[moves]
    infoset = tree.infoset[above]
    ours = np.isin(sets.player, team)[infoset]
    worst = np.where(ours, low[moves], -high[moves])
    best = np.where(ours, high[moves], -low[moves])
    present = np.bincount(slot, minlength=sets.start[-1]) > 0
    promise = np.where(present, np.bincount(slot, worst + best, len(present)), -np.inf)
    champion = np.lexsort((-promise, sets.of_slot))[sets.start[:-1]]
    secured = np.zeros(len(low))
    leads = slot == champion[infoset]
    secured[above[leads]] = worst[leads]
    present[slot[leads | (best > secured[above])]] = False
    return np.flatnonzero(present)


def _extract(tree: Tree, alive: Bools, settled: Bools, value: Floats, allowed: Bools) -> Reduction:
    parent = (np.cumsum(alive, dtype=np.int32) - 1)[tree.parent[alive]]
    parent[0] = -1
    infoset = np.where(settled, LEAF, tree.infoset)[alive]
    used, infoset[infoset >= 0] = first_seen(infoset[infoset >= 0])
    sets = tree.infosets
    slots = ranges(sets.start[used], sets.size[used])
    slots = slots[allowed[slots]]
    sizes = np.bincount(sets.of_slot[slots], minlength=len(sets))[used].tolist()
    blank = [""] * len(used)  # Solvers need no labels.
    reduced = Tree(
        tree.title,
        tree.players,
        parent,
        infoset,
        tree.probability[alive],
        value[alive & settled, None],
        Infosets(sets.player[used], blank, blank, [("",) * size for size in sizes]),
    )
    return Reduction(tree, reduced, slots, allowed)
