"""Liar's dice for any number of players, with one die each.

The bidding is the same whatever the dice show, so it is laid out once and repeated for each roll.
"""

from itertools import product

import numpy as np

from efteam_ext._base.options import MAX_NODES
from efteam_ext.game.tree import CHANCE, LEAF, Infosets, Tree, assemble
from efteam_ext.game.tree.checks import TICK, ReadOptions, check_count


def liars_dice(players: int, faces: int, *, max_nodes: int = MAX_NODES) -> Tree:
    """Return liar's dice, also known by the name ``nDf``.

    Each player rolls one private die. The bid ``2x3`` says that at least two dice show a 3 or
    the top face, which is wild. Bids rank by face, and then by count: ``1x3`` beats ``2x2``. The
    first player must bid, and each next one bids higher or calls. Of the caller and the last
    bidder, whoever is right wins 1 from the other.

    Raises
    ------
    GameError
        If a parameter is out of range, or the game would pass ``max_nodes``.
    """
    return make_liars_dice(players, faces, ReadOptions(max_nodes))


def make_liars_dice(players: int, faces: int, options: ReadOptions) -> Tree:
    """Make ``nDf`` within the limits of ``options``."""
    check_count("players", players, 2)
    check_count("faces", faces)
    players, faces = int(players), int(faces)
    options.check_nodes(2 ** min(players * faces, 200))
    options.check_nodes(1 + faces**players * (2 ** (players * faces + 1) - 1))
    bids = [f"{count + 1}x{face + 1}" for face in range(faces) for count in range(players)]
    choices = [tuple(bids), *((*bids[bid + 1 :], "call") for bid in range(len(bids)))]

    spots: list[tuple[int, int, int, int]] = []  # Parent, last bid, seat, and first set or LEAF.
    keys: list[str] = []
    actions: list[tuple[str, ...]] = []
    pending: list[tuple[int, int, int, str | None]] = [(-1, -1, 0, "")]
    while pending:
        above, last, turn, history = pending.pop()
        here = len(spots)
        if not here % TICK:
            options.tick(here)
        spots.append((above, last, turn, LEAF if history is None else len(keys)))
        if history is None:
            continue
        keys += [f"die {face + 1}{history}" for face in range(faces)]
        actions += [choices[last + 1]] * faces
        if last >= 0:
            pending.append((here, last, turn, None))
        for higher in range(len(bids) - 1, last, -1):
            pending.append((here, higher, (turn + 1) % players, f"{history} {bids[higher]}"))
    parent, bid, seat, first = np.array(spots, dtype=np.int32).T
    called = first == LEAF

    rolls = np.array(list(product(range(faces), repeat=players)), dtype=np.int32)
    showing = ((rolls[:, :, None] == np.arange(faces)) | (rolls[:, :, None] == faces - 1)).sum(1)
    true = showing[:, bid[called] // players] > bid[called] % players
    seats = np.eye(players, dtype=np.int8)
    if_true = seats[seat[called] - 1] - seats[seat[called]]
    nodes = 1 + len(rolls) * len(spots)
    options.tick(nodes)
    starts = np.arange(1, nodes, len(spots), dtype=np.int32)
    probability = np.ones(nodes)
    probability[starts] = 1 / len(rolls)
    return assemble(
        f"{players}D{faces}",
        [f"P{p + 1}" for p in range(players)],
        np.append(-1, np.where(parent < 0, 0, starts[:, None] + parent)),
        np.append(CHANCE, np.where(called, LEAF, first + rolls[:, seat])),
        probability,
        np.where(true[:, :, None], if_true, -if_true),
        Infosets(np.repeat(seat[~called], faces), keys, keys, actions),
        [tuple(" ".join(map(str, roll)) for roll in (rolls + 1).tolist())],
        depth_first=True,
    )
