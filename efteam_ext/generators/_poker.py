"""Kuhn and Leduc poker for any number of players, ranks and suits.

The betting is the same whatever the cards, so it is laid out once and repeated for each deal.
"""

import math
from itertools import permutations, product
from typing import NamedTuple

import numpy as np

from efteam_ext._base.errors import GameError
from efteam_ext._base.options import MAX_NODES
from efteam_ext.game.arrays import Array, Ints
from efteam_ext.game.tree import CHANCE, LEAF, Infosets, Tree, assemble
from efteam_ext.game.tree.checks import TICK, ReadOptions, check_count
from efteam_ext.game.tree.rationals import Rationals

# A probability with a smaller denominator is the simplest fraction that rounds to its float.
_SIMPLE = 2**26


def kuhn(players: int, ranks: int, *, max_nodes: int = MAX_NODES) -> Tree:
    """Return Kuhn poker, also known by the name ``nKr``: ante 1, and one bet of 1.

    Raises
    ------
    GameError
        If there are too few cards, or the game would pass ``max_nodes``.
    """
    return make_poker(players, 1, ranks, 1, ReadOptions(max_nodes), rounds=1)


def leduc(players: int, raises: int, ranks: int, suits: int, *, max_nodes: int = MAX_NODES) -> Tree:
    """Return Leduc poker with suits merged, also known by the name ``nLbrs``.

    The ante is 1. There are up to ``raises`` raises of 2, a board card, and as many raises
    of 4. A pair beats a high card, and ties split the pot.

    Raises
    ------
    GameError
        If there are too few cards, or the game would pass ``max_nodes``.
    """
    return make_poker(players, raises, ranks, suits, ReadOptions(max_nodes))


class _Spot(NamedTuple):
    """A node of the betting."""

    parent: int
    history: str
    stakes: tuple[int, ...]
    live: tuple[int, ...]
    waiting: tuple[int, ...]
    raises: int = 0
    board: int = -1
    turned: bool = False  # The move into this node turned the board card.


_Betting = list[tuple[_Spot, int, tuple[str, ...]]]  # Each node, its mover and its actions.


def make_poker(
    players: int, raises: int, ranks: int, suits: int, options: ReadOptions, rounds: int = 2
) -> Tree:
    """Make ``nLbrs``, or with one round ``nKr``, within the limits of ``options``."""
    bets = (2, 4) if rounds == 2 else (1,)
    name = f"{players}L{raises}{ranks}{suits}" if rounds == 2 else f"{players}K{ranks}"
    check_count("players", players, 2)
    for what, count in (("raises", raises), ("ranks", ranks), ("suits", suits)):
        check_count(what, count)
    needed = players + len(bets) - 1
    if ranks * suits < needed:
        raise GameError(f"{name} needs {needed} cards, but its deck has {ranks * suits}")
    options.check_nodes(2 ** min(players, 200) * math.perm(ranks, min(players, ranks, 200)))
    if suits == 1:
        deals = np.array(list(permutations(range(ranks), players)))
    else:
        options.check_nodes(ranks**players)
        deals = np.array(list(product(range(ranks), repeat=players)))
    left = np.full((len(deals), ranks), suits)
    orders = math.perm(ranks * suits, players)
    ways = np.ones(len(deals), dtype=np.int64 if orders < _SIMPLE else object)
    for cards in deals.T:
        ways *= np.maximum(left[np.arange(len(deals)), cards], 0).astype(ways.dtype)
        left[np.arange(len(deals)), cards] -= 1
    deals, left, ways = deals[ways > 0], left[ways > 0], ways[ways > 0]
    betting = _lay_out(players, raises, ranks, bets, options, (left > 0).sum(axis=0), len(deals))
    return _deal(name, betting, deals, left, ways)


def _lay_out(
    players: int,
    raises: int,
    ranks: int,
    bets: tuple[int, ...],
    options: ReadOptions,
    deals_by_board: Ints,
    deals: int,
) -> _Betting:
    betting, nodes, ticked = _Betting(), 1, 0
    seats = tuple(range(players))
    pending = [_Spot(-1, "", (1,) * players, seats, seats)]
    while pending:
        spot = pending.pop()
        nodes += deals if spot.board < 0 else int(deals_by_board[spot.board])
        options.check_nodes(nodes)
        if nodes - ticked >= TICK:
            options.tick(ticked := nodes)
        here = len(betting)
        moves: dict[str, _Spot] = {}
        if len(spot.live) > 1 and spot.waiting:
            mover = spot.waiting[0]
            moves = _moves(spot, here, raises, bets[spot.board >= 0])
        elif len(spot.live) > 1 and spot.board < 0 and len(bets) > 1:
            mover = CHANCE
            stakes, live = spot.stakes, spot.live
            for card in range(ranks):
                history = f"{spot.history} board {card + 1}"
                moves[str(card + 1)] = _Spot(here, history, stakes, live, live, 0, card, True)
        else:
            mover = LEAF
        betting.append((spot, mover, tuple(moves)))
        pending += reversed(moves.values())
    options.tick(nodes)
    return betting


def _moves(spot: _Spot, here: int, raises: int, bet: int) -> dict[str, _Spot]:
    _, history, stakes, live, waiting, raised, board, _ = spot
    seat, rest, most = waiting[0], waiting[1:], max(stakes)
    place = live.index(seat)
    before, after = live[:place], live[place + 1 :]
    moves = {}

    def add(move: str, stake: int, live: tuple[int, ...], then: tuple[int, ...], more: int) -> None:
        staked = (*stakes[:seat], stake, *stakes[seat + 1 :])
        moves[move] = _Spot(here, f"{history} {move}", staked, live, then, raised + more, board)

    if raised:
        add("fold", stakes[seat], before + after, rest, 0)
    add("call" if raised else "check", most, live, rest, 0)
    if raised < raises:
        add("raise" if raised else "bet", most + bet, live, after + before, 1)
    return moves


def _deal(name: str, betting: _Betting, deals: Array, left: Array, ways: Array) -> Tree:
    players, ranks = deals.shape[1], left.shape[1]
    spots, movers, moves = zip(*betting, strict=True)
    mover = np.array(movers)
    board = np.array([spot.board for spot in spots])
    possible = (board < 0) | (left[:, board] > 0)
    deal, spot = np.nonzero(possible)
    node = np.cumsum(possible).reshape(possible.shape)  # From 1: the root deals the hands.
    above = np.array([s.parent for s in spots])[spot]
    parent = np.where(above < 0, 0, node[deal, above])
    probability = np.where(above < 0, (ways / ways.sum()).astype(np.float64)[deal], 1.0)
    turned = np.array([s.turned for s in spots])[spot]
    probability[turned] = left[deal[turned], board[spot[turned]]] / left[0].sum()
    written = None
    if ways.dtype == object:
        rows = np.where(turned, len(ways) + deal * ranks + board[spot], deal)
        written = Rationals.of([*ways, *left.ravel().tolist()], np.append(0, rows))

    deciding = np.flatnonzero(mover >= 0)
    rank = (np.cumsum(mover >= 0) - 1)[spot]
    seat = mover[spot]
    infoset = np.where(seat >= 0, rank * ranks + deals[deal, np.maximum(seat, 0)], seat)
    keys = [f"card {card + 1}{spots[s].history}" for s in deciding for card in range(ranks)]
    actions = [moves[s] for s in deciding for _ in range(ranks)]

    hands, ends = deals[deal[seat == LEAF]], spot[seat == LEAF]
    live = np.array([[p in s.live for p in range(players)] for s in spots])[ends]
    stakes = np.array([s.stakes for s in spots])[ends]
    strength = np.where(live, hands + ranks * (hands == board[ends, None]), -1)
    wins = strength == strength.max(axis=1, keepdims=True)
    winners = wins.sum(axis=1, keepdims=True)
    payoffs = (wins * stakes.sum(axis=1, keepdims=True) - stakes * winners) / winners

    boards = [tuple(str(card + 1) for card in np.flatnonzero(cards)) for cards in left]
    dealt = tuple(" ".join(map(str, hand)) for hand in (deals + 1).tolist())
    return assemble(
        name,
        [f"P{p + 1}" for p in range(players)],
        np.append(-1, parent),
        np.append(CHANCE, infoset),
        np.append(1.0, probability),
        payoffs,
        Infosets(np.repeat(mover[deciding], ranks), keys, keys, actions),
        [dealt, *(boards[d] for d in deal[seat == CHANCE].tolist())],
        depth_first=True,
        written_probability=written,
    )
