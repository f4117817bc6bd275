"""Small games, and answers computed by brute force with none of the package's solver code."""

import itertools
import os
import random
from fractions import Fraction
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


def wild_game(seed, players=3, adversary=None, nodes=9):
    """A small game in fractions, with payoffs from 1e-12 to 1e18 and chances down to 1e-15.

    Returns the tree, and for each leaf its chance times the team's total. The tree's own numbers
    play no part in those.
    """
    rng, adversary = random.Random(seed), adversary or [players]
    offset = rng.choice([0, 0, 0, Fraction(10**9, 7), -(10**15), 10**18])
    extreme = rng.choice([0.15, 0.4, 1])
    builder = TreeBuilder([f"P{p}" for p in range(1, players + 1)])
    sizes, frontier = {}, [(builder.root, {}, Fraction(1), ())]
    for _ in range(nodes):
        node, past, reach, path = frontier.pop(rng.randrange(min(len(frontier), 2)))
        if rng.random() < 0.2:
            share = Fraction(rng.randint(1, 2), 3 * 10 ** rng.choice([0, 0, 6, 15]))
            children = enumerate(builder.chance(node, shares := [share, 1 - share]))
            frontier += [(child, past, reach * shares[a], (*path, a)) for a, child in children]
            continue
        player = min(range(1, players + 1), key=lambda p: len(past.get(p, ())) + rng.random())
        name = past.get(player, ())
        size = sizes.setdefault((player, name), rng.choice([2, 2, 2, 3]))
        for a, child in enumerate(builder.decision(node, player, range(size), name)):
            frontier.append((child, past | {player: (*name, a)}, reach, (*path, a)))
    earned = []
    for node, past, reach, _ in sorted(frontier, key=lambda leaf: leaf[3]):
        total = Fraction(len({moves[-1] % 2 for moves in past.values()}) == 1)
        total += Fraction(rng.randint(-9, 9), 30)
        if rng.random() < extreme:
            total = Fraction(rng.randint(-99, 99), 70) * Fraction(10) ** rng.randint(-12, 18)
        total += offset
        # One member may be fined what the other gets.
        members = [p for p in range(1, players + 1) if p not in adversary]
        payoffs = dict.fromkeys(members, total / len(members))
        transfer = rng.choice([0] * 30 + [10**17]) * (len(members) > 1)
        payoffs[members[0]] += transfer
        payoffs[members[-1]] -= transfer
        builder.leaf(node, [payoffs.get(p, -total / len(adversary)) for p in range(1, players + 1)])
        earned.append(reach * total)
    return builder.build(), np.array(earned, dtype=object)


def exact_matrix(tree, earned, team, talk=False):
    """The payoff matrix of the two sides' pure strategies, in fractions."""
    others = [seat for seat in range(len(tree.players)) if seat not in team]
    ours, theirs = (pure_reaches(tree, seats, talk) > 0 for seats in (team, others))
    return [[sum(earned[row & column]) for column in theirs] for row in ours]


def exact_value(matrix):
    """The value of a matrix game, by a tableau in fractions with Bland's rule."""
    shift = 1 - min(map(min, matrix))
    rows, columns = len(matrix), len(matrix[0])
    if rows > columns:
        return -exact_value([[-x for x in column] for column in zip(*matrix, strict=True)])
    table = [
        [Fraction(x + shift) for x in row] + [Fraction(i == k) for k in range(rows)] + [Fraction(1)]
        for i, row in enumerate(matrix)
    ]
    table.append([-1] * columns + [0] * (rows + 1))
    basis = list(range(columns, columns + rows))
    while (j := next((j for j, cost in enumerate(table[-1][:-1]) if cost < 0), None)) is not None:
        limits = [(r[-1] / r[j], basis[i], i) for i, r in enumerate(table[:-1]) if r[j] > 0]
        i = min(limits)[2]
        pivot, basis[i] = [x / table[i][j] for x in table[i]], j
        table = [[x - row[j] * p for x, p in zip(row, pivot, strict=True)] for row in table]
        table[i] = pivot
    return 1 / table[-1][-1] - shift


def exact_guarantee(tree, earned, team, entries):
    """What a saved team strategy earns at worst, with each distribution made to sum to 1."""

    def share(numbers, index):
        return Fraction(numbers[index]) / sum(map(Fraction, numbers))

    reach = np.zeros(len(earned), dtype=object)
    for (index, entry), (leaf, (_, moves)) in itertools.product(
        enumerate(entries), enumerate(paths(tree))
    ):
        probability = share([each["weight"] for each in entries], index)
        for h, action in moves:
            if probability and tree.infosets.player[h] in team:
                rules = entry["behavior"][str(tree.infosets.player[h] + 1)]
                probability *= share(rules[tree.infosets.keys[h]], action)
        reach[leaf] += probability
    others = [seat for seat in range(len(tree.players)) if seat not in team]
    return min(sum((reach * earned)[row > 0]) for row in pure_reaches(tree, others))


def worth(tree, behavior):
    """What a behavior earns against each pure strategy of the last player, at worst."""
    *team, adversary = range(len(tree.players))
    sets = tree.infosets
    reach = [
        np.prod([behavior[sets.start[h] + a] for h, a in moves if sets.player[h] in team])
        for _, moves in paths(tree)
    ]
    return (pure_reaches(tree, [adversary]) @ (weighted_totals(tree, team) * reach)).min()
