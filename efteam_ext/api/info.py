"""The facts about a game that ``efteam info`` gives."""

from typing import Any

import numpy as np

from efteam_ext.display.layout import Report
from efteam_ext.formats.documents import FORMAT
from efteam_ext.game.sides.view import TeamView, detect_team
from efteam_ext.game.tree import CHANCE, Tree


def game_facts(tree: Tree) -> dict[str, Any]:
    """Describe any game, solvable or not. Lists by player are in seat order."""
    sets, seats = tree.infosets, range(len(tree.players))
    team = detect_team(tree)
    alone = [TeamView(tree, (*seats[:seat], *seats[seat + 1 :]), (seat,)) for seat in seats]
    return {
        "format": FORMAT,
        "title": tree.title,
        "players": list(tree.players),
        "player_numbers": [tree.number(seat) for seat in seats],
        "nodes": len(tree.parent),
        "leaves": len(tree.leaves),
        "chance_nodes": int(np.count_nonzero(tree.infoset == CHANCE)),
        "depth": int(tree.depth.max()),
        "infosets": np.bincount(sets.player, minlength=len(seats)).tolist(),
        "sequences": [1 + int(sets.size[sets.player == seat].sum()) for seat in seats],
        "perfect_recall": tree.forgetful_infoset is None,
        "uniform_payoffs": (tree.expected_payoffs(sets.uniform()) + 0.0).tolist(),
        "team": team and [tree.number(seat) for seat in team],
        "adversaries": [
            tree.number(*view.adversary)
            for view in alone
            if view.team and not view.conflicting_leaves
        ],
        "fingerprint": tree.fingerprint,
    }


def game_report(tree: Tree) -> Report:
    """Lay the facts out for a person."""
    facts, forgetful = game_facts(tree), tree.forgetful_infoset
    columns = ("player_numbers", "players", "infosets", "sequences", "uniform_payoffs")
    players = [
        (str(number), label, f"{sets:,}", f"{sequences:,}", f"{round(payoff, 14) + 0.0:.7g}")
        for number, label, sets, sequences, payoff in zip(*map(facts.get, columns), strict=True)
    ]
    size = "{nodes:,} nodes, {leaves:,} leaves, {chance_nodes:,} chance nodes, depth {depth:,}"
    recall = "perfect" if forgetful is None else f"imperfect at {tree.describe_infoset(forgetful)}"
    return Report(
        tree.title or "Untitled game",
        [
            ("Size", size.format(**facts)),
            ("Recall", recall),
            ("Team", _listed(facts["team"], "the payoffs single out none: name one to solve")),
            ("Zero-sum against", _listed(facts["adversaries"], "no single player")),
        ],
        [("", [("Player", "Label", "Sets", "Sequences", "Payoff if all mix evenly"), *players])],
    )


def _listed(numbers: list[int] | None, otherwise: str) -> str:
    return ", ".join(f"player {number}" for number in numbers) if numbers else otherwise
