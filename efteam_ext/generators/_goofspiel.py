"""Goofspiel for any number of players.

All nodes at one depth have the same mover and as many moves, so the tree grows a level at a time.
"""

import math
from collections.abc import Callable

import numpy as np

from efteam_ext._base.options import MAX_NODES
from efteam_ext.game.arrays import Array, Bools, Ints
from efteam_ext.game.tree import CHANCE, LEAF, Infosets, Tree, assemble
from efteam_ext.game.tree.checks import ReadOptions, check_count
from efteam_ext.game.tree.tables import check_table_size


def goofspiel(
    players: int, ranks: int, *, limited: bool = False, max_nodes: int = MAX_NODES
) -> Tree:
    """Return Goofspiel, also known by the name ``nGr``, or ``nGLr`` if ``limited``.

    Prizes of 1 to ``ranks`` points come up in random order. All bid one of their cards at once,
    the highest takes the prize, and ties split it. Then all bids are shown, or if ``limited``
    only who won. A payoff is the points less their mean. The last round plays itself.

    Raises
    ------
    GameError
        If a parameter is out of range, or the game would pass ``max_nodes``.
    """
    return make_goofspiel(players, ranks, limited, ReadOptions(max_nodes))


def make_goofspiel(players: int, ranks: int, limited: bool, options: ReadOptions) -> Tree:
    """Make ``nGr`` or ``nGLr`` within the limits of ``options``."""
    check_count("players", players, 2)
    check_count("ranks", ranks, 2)
    options.check_nodes(2 ** min(max(players, ranks), 200))
    moves = [left for left in range(ranks, 1, -1) for _ in range(players + 1)]
    check_table_size(moves, options)
    table = _Table(players, ranks, limited)
    levels: list[Ints] = []
    for _ in range(ranks - 1):
        levels += table.play_round()
        options.tick(sum(map(len, levels)))
    payoffs = table.payoffs()

    sizes = [1]  # The nodes of a subtree, from the leaves up.
    for count in reversed(moves):
        sizes.append(1 + count * sizes[-1])
    nodes = sizes.pop()
    parent, infoset = np.full(nodes, -1, dtype=np.int32), np.full(nodes, LEAF, dtype=np.int32)
    probability, here = np.ones(nodes), np.zeros(1, dtype=np.int64)
    for sets, count in zip(levels, moves, strict=True):
        infoset[here] = sets
        below = (here[:, None] + 1 + sizes.pop() * np.arange(count)).ravel()
        parent[below] = np.repeat(here, count)
        if sets[0] == CHANCE:
            probability[below] = 1 / count
        here = below
    options.tick(nodes)
    return assemble(
        f"{players}G{'L' * bool(limited)}{ranks}",
        [f"P{p + 1}" for p in range(players)],
        parent,
        infoset,
        probability,
        payoffs,
        Infosets(np.array(table.owner), table.keys, table.keys, table.actions),
        _prizes(_labels(np.arange(1, ranks + 1)[None])[0], players),
        depth_first=True,
    )


class _Table:
    """The states between two rounds, in depth-first order.

    Attributes
    ----------
    cards : (states, 1 + players, cards left) the prizes, and then each hand.
    points : (states, players) in units of 1 / ``unit``, so that split prizes stay whole.
    seen : for each player, a number per state for all that the player has seen.
    histories : for each player, those numbers in words.
    """

    def __init__(self, players: int, ranks: int, limited: bool) -> None:
        self.players, self.limited = players, limited
        self.unit = math.lcm(*range(1, players + 1))
        self.cards = np.tile(np.arange(1, ranks + 1, dtype=np.int8), (1, 1 + players, 1))
        self.points = np.zeros((1, players), dtype=np.int64)
        self.seen: list[Ints] = [np.zeros(1, dtype=np.int64)] * players
        self.histories = [[""]] * players
        self.owner: list[int] = []
        self.keys: list[str] = []
        self.actions: list[tuple[str, ...]] = []

    def play_round(self) -> list[Ints]:
        """Move on by one prize, and return the sets of the nodes at each of its levels."""
        states, rows, left = self.cards.shape
        levels: list[Ints] = [np.full(states, CHANCE)]
        for seat in range(self.players):
            own, first = np.unique(self.seen[seat], return_index=True)
            hands = _labels(self.cards[first, 1 + seat])
            sets = len(self.keys) + self.seen[seat][:, None] * left + np.arange(left)
            levels.append(np.repeat(sets.ravel(), left**seat))
            for known, prizes, hand in zip(own, _labels(self.cards[first, 0]), hands, strict=True):
                self.keys += [f"{self.histories[seat][known]}prize {prize}" for prize in prizes]
                self.actions += [hand] * left
            self.owner += [seat] * (len(own) * left)

        picks = np.indices((left,) * rows, dtype=np.int8).reshape(rows, -1).T
        kept = np.arange(left - 1) + (np.arange(left - 1) >= picks[:, :, None])
        played = self.cards[:, np.arange(rows), picks].reshape(-1, rows)
        self.cards = self.cards[:, np.arange(rows)[:, None], kept].reshape(-1, rows, left - 1)
        self.points = np.repeat(self.points, len(picks), axis=0) + self._won(played)
        if left > 2:
            self._show(played)
        return levels

    def payoffs(self) -> Array:
        """Play the last cards. One division of whole numbers rounds each payoff correctly."""
        points = self.points + self._won(self.cards[:, :, 0])
        return (self.players * points - points[0].sum()) / (self.players * self.unit)

    def _won(self, played: Array) -> Ints:
        best = _winners(played)
        return best * (played[:, 0].astype(np.int64) * self.unit // best.sum(axis=1))[:, None]

    def _show(self, played: Array) -> None:
        words: Callable[[list[int]], str] = _winners_in_words if self.limited else _bids_in_words
        for seat, before in enumerate(self.seen):
            if seat and not self.limited:  # All have seen the same.
                self.seen[seat], self.histories[seat] = self.seen[0], self.histories[0]
                continue
            shown = played
            if self.limited:
                shown = np.column_stack((played[:, [0, 1 + seat]], _winners(played)))
            code = earlier = np.repeat(before, len(played) // len(before))
            for column in shown.T:
                code = code * (int(column.max()) + 1) + column
            _, first, self.seen[seat] = np.unique(code, return_index=True, return_inverse=True)
            self.histories[seat] = [
                f"{self.histories[seat][known]}prize {row[0]} {words(row[1:])} "
                for known, row in zip(earlier[first].tolist(), shown[first].tolist(), strict=True)
            ]


def _winners(played: Array) -> Bools:
    return played[:, 1:] == played[:, 1:].max(axis=1, keepdims=True)


def _bids_in_words(bids: list[int]) -> str:
    return "bids " + " ".join(map(str, bids))


def _winners_in_words(row: list[int]) -> str:
    return f"bid {row[0]} won " + " ".join(f"P{p}" for p, won in enumerate(row[1:], 1) if won)


def _labels(cards: Array) -> list[tuple[str, ...]]:
    hands = list(map(tuple, cards.tolist()))
    known = {hand: tuple(map(str, hand)) for hand in set(hands)}
    return [known[hand] for hand in hands]


def _prizes(left: tuple[str, ...], players: int) -> list[tuple[str, ...]]:
    """The moves of each chance node, depth first."""
    found = [left]
    for prize in left if len(left) > 2 else ():
        found += _prizes(tuple(p for p in left if p != prize), players) * len(left) ** players
    return found
