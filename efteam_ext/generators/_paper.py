"""The constructions of the paper: Examples 1 to 3, and the game in the proof of Theorem 4."""

from collections.abc import Iterable
from numbers import Integral

import numpy as np

from efteam_ext._base.errors import GameError
from efteam_ext._base.options import MAX_NODES
from efteam_ext.game.arrays import Floats
from efteam_ext.game.tree import Tree
from efteam_ext.game.tree.builder import TreeBuilder
from efteam_ext.game.tree.checks import ReadOptions, check_count
from efteam_ext.game.tree.tables import check_table_size


def player_labels(players: int) -> list[str]:
    """Name the members, and then the adversary."""
    return [*(f"T{seat}" for seat in range(1, players)), "A"]


def shared_payoffs(utility: Floats, players: int) -> Floats:
    """Give each member ``utility``, and the adversary the opposite of their total."""
    return utility[:, None] * np.append(np.ones(players - 1), 1 - players) + 0.0


def example(number: int, players: int = 3, actions: int = 2, *, max_nodes: int = MAX_NODES) -> Tree:
    """Return the game of Example 1, 2 or 3, whose last player is the adversary.

    The adversary picks one of ``actions``, and each member wins 1 if all who have a choice
    match it. In Examples 1 and 3, which share a game, the first member is a spy: she sees the
    pick and has no choice.

    Raises
    ------
    GameError
        If a parameter is out of range, or the game would pass ``max_nodes``.
    """
    if number not in (1, 2, 3):
        raise GameError(f"the paper has Examples 1, 2 and 3, not {number!r}")
    check_count("players", players, 3)
    check_count("actions", actions, 2)
    spy = number != 2
    check_table_size([actions] * min(players - spy, 200), ReadOptions(max_nodes))
    builder = TreeBuilder(player_labels(players), f"Example {number} n={players} m={actions}")
    labels = [str(a + 1) for a in range(actions)]
    payoffs = shared_payoffs(np.array([0.0, 1.0]), players).tolist()
    for pick, node in enumerate(builder.decision(builder.root, players, labels, "pick")):
        if spy:
            (node,) = builder.decision(node, 1, ["watch"], f"saw {pick + 1}")
        frontier = [(node, True)]
        for member in range(1 + spy, players):
            frontier = [
                (child, matched and guess == pick)
                for above, matched in frontier
                for guess, child in enumerate(builder.decision(above, member, labels, "guess"))
            ]
        for leaf, matched in frontier:
            builder.leaf(leaf, payoffs[matched])
    return builder.build()


def max_sat(clauses: Iterable[Iterable[int]]) -> Tree:
    """Return the MAX-SAT game of a formula, given as clauses of DIMACS literals such as -2.

    The adversary picks a clause, the first member one of its literals, and the second member,
    who sees the variable alone, its truth value. Each member wins 1 if the literal is true.

    Raises
    ------
    GameError
        If the formula or a clause is empty, or a literal is not a nonzero integer.
    """
    formula = [list(clause) for clause in clauses]
    if not formula:
        raise GameError("the formula has no clauses")
    builder = TreeBuilder(player_labels(3), "MAX-SAT")
    names = [f"clause {c + 1}" for c in range(len(formula))]
    payoffs = shared_payoffs(np.array([0.0, 1.0]), 3).tolist()
    picks = builder.decision(builder.root, 3, names, "pick")
    for name, clause, node in zip(names, formula, picks, strict=True):
        if not clause or not all(isinstance(x, Integral) and x for x in clause):
            raise GameError(f"{name} must be a list of nonzero integers, not {clause}")
        labels = [f"x{x}" if x > 0 else f"not x{-x}" for x in clause]
        for literal, asked in zip(clause, builder.decision(node, 1, labels, name), strict=True):
            true, false = builder.decision(asked, 2, ["true", "false"], f"x{abs(literal)}")
            builder.leaf(true, payoffs[int(literal > 0)])
            builder.leaf(false, payoffs[int(literal < 0)])
    return builder.build()
