"""Small games, and answers computed by brute force with none of the package's solver code."""

import itertools
import os
import random
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linprog

from efteam_ext import TreeBuilder
from efteam_ext.game.tree import CHANCE, LEAF

ROOT = Path(__file__).parent.parent
DATA = Path(__file__).parent / "data"


def outside(folder):
    """A folder of game files that the project does not ship. Skips the test if it is not here."""
    if "EFTEAM_REFERENCE" not in os.environ:
        pytest.skip("EFTEAM_REFERENCE does not name a folder of reference games")
    return Path(os.environ["EFTEAM_REFERENCE"], folder)


def small_game(seed, players=3, adversary=None, *, scale=1.0, shift=0.0, nodes=16):
    """A game with chance, negative payoffs, ties, one-action sets and sets that span depths.

    Every seventh has a player who never moves, and every eleventh constant payoffs.
    """
    rng = random.Random(seed)
    adversary = adversary or [players]
    builder = TreeBuilder([f"P{p}" for p in range(1, players + 1)])
    movers = [p for p in range(1, players + 1) if seed % 7 or p != 1 + seed % players]
    sizes, frontier = {}, [(builder.root, {})]
    for _ in range(nodes):
        node, past = frontier.pop(rng.randrange(min(len(frontier), 3)))
        if rng.random() < 0.15:
            share = rng.choice([0.0, 0.2, 0.5, 0.7])
            frontier += [(child, past) for child in builder.chance(node, [share, 1 - share])]
            continue
        # Whoever has moved least is likeliest to move, so that the members depend on each other.
        player = min(movers, key=lambda p: len(past.get(p, ())) + 1.3 * rng.random())
        name = (*past.get(player, ()), int(rng.random() < 0.25))
        size = sizes.setdefault((player, name), rng.choice([1, 2, 2, 2, 2, 3]))
        for action, child in enumerate(builder.decision(node, player, range(size), name)):
            frontier.append((child, past | {player: (*name[:-1], (name[-1], action))}))
    for node, past in frontier:
        # Matching moves pay, which is what makes talk and correlation worth something.
        matched = len(past) > 1 and len({moves[-1][1] % 2 for moves in past.values()}) == 1
        value = (
            0.5 if seed % 11 == 10 else 2 * matched - 1 + rng.choice([0, rng.uniform(-0.5, 0.5)])
        )
        total = value * scale + shift
        shares = [
            -total / len(adversary) if p in adversary else total / (players - len(adversary))
            for p in range(1, players + 1)
        ]
        builder.leaf(node, shares)
    return builder.build()


def paths(tree):
    """For each leaf: its chance probability, and the (set, action) pairs on the way."""
    found = []
    for leaf in np.flatnonzero(tree.infoset == LEAF):
        node, chance, moves = leaf, 1.0, []
        while node:
            above = tree.parent[node]
            if tree.infoset[above] == CHANCE:
                chance *= tree.probability[node]
            else:
                action = np.count_nonzero(tree.parent[:node] == above)
                moves.insert(0, (int(tree.infoset[above]), action))
            node = above
        found.append((chance, moves))
    return found


def pure_reaches(tree, seats, talk=False):
    """A row for each pure strategy of a side: the leaves that it does not rule out."""
    needs = []
    for _, moves in paths(tree):
        own = [(h, a) for h, a in moves if tree.infosets.player[h] in seats]
        needs.append([((tuple(own[:i]) * talk, h), a) for i, (h, a) in enumerate(own)])
    rows = np.ones((1, len(needs)), dtype=bool)
    for point in dict.fromkeys(point for need in needs for point, _ in need):
        wanted = np.array([dict(need).get(point, -1) for need in needs])
        options = [
            (wanted < 0) | (wanted == a) for a in range(len(tree.infosets.actions[point[1]]))
        ]
        rows = np.unique(np.vstack([rows & option for option in options]), axis=0)
    return rows.astype(float)


def weighted_totals(tree, team):
    return np.array([chance for chance, _ in paths(tree)]) * tree.payoffs[:, team].sum(axis=1)


def matrix_value(matrix):
    rows, columns = matrix.shape
    result = linprog(
        [0] * rows + [-1],
        np.column_stack((-matrix.T, np.ones(columns))),
        np.zeros(columns),
        [[1] * rows + [0]],
        [1],
        [(0, None)] * rows + [(None, None)],
    )
    return -result.fun


def brute_value(tree, team, talk=False):
    """The TMECor value, or with talk the TMECom value, from the full payoff matrix."""
    others = [seat for seat in range(len(tree.players)) if seat not in team]
    ours, theirs = pure_reaches(tree, team, talk), pure_reaches(tree, others, talk)
    return matrix_value(ours * weighted_totals(tree, team) @ theirs.T)


def listed_reach(tree, entries):
    """The probability with which a strategy in the saved format plays toward each leaf."""
    reach = np.zeros(len(tree.payoffs))
    for entry, (leaf, (_, moves)) in itertools.product(entries, enumerate(paths(tree))):
        probability = entry["weight"]
        for h, action in moves:
            rules = entry["behavior"].get(str(tree.infosets.player[h] + tree.origin.first_player))
            if rules is not None and probability:
                probability *= rules[tree.infosets.keys[h]][action]
        reach[leaf] += probability
    return reach


def brute_guarantee(tree, team, entries):
    """What the team's saved strategy earns against the worst pure strategy of the others."""
    others = [seat for seat in range(len(tree.players)) if seat not in team]
    earned = listed_reach(tree, entries) * weighted_totals(tree, team)
    return (pure_reaches(tree, others) @ earned).min()


def same_game(one, other):
    return (
        np.array_equal(one.parent, other.parent)
        and np.array_equal(one.infoset, other.infoset)
        and np.array_equal(one.infosets.player, other.infosets.player)
        and np.allclose(one.probability, other.probability, rtol=1e-12, atol=0)
        and np.array_equal(one.payoffs, other.payoffs)
    )


def table(utility):
    """Payoff arrays in which the members share ``utility`` against the last player."""
    members = utility.ndim - 1
    return [utility / members] * members + [-utility]
