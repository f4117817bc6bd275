"""What is measured: the games, the gaps, the targets and the alternatives on each row."""

from itertools import product
from typing import Any, NamedTuple

from efteam_ext import Tree, TreeBuilder, generators, load_game

MERGED = "leduc_poker(players=3,suit_isomorphism=True)"
FULL = "leduc_poker(players=3)"

RIVALS = {
    "tmecor": ("columns", "dag", "Algorithm 1", "DAG LP"),
    "tmecom": ("Gambit LP", "OpenSpiel LP", "OpenSpiel CFR+", "LiteEFG"),
    "tme": ("SCIP plain", "SCIP strengthened"),
    "search": ("SCIP strengthened",),
}


class Case(NamedTuple):
    """One row. The adversary has the last seat unless ``sides`` says otherwise."""

    table: str
    game: str
    gap: float
    target: float | None = None
    sides: tuple[str, Any] | None = None
    seeds: int = 1
    alone: bool = False

    @property
    def concept(self) -> str:
        return "tme" if self.table == "search" else self.table

    @property
    def rivals(self) -> tuple[str, ...]:
        return () if self.alone else RIVALS[self.table]

    @property
    def label(self) -> str:
        name = {MERGED: "Leduc, 3 players, suits merged", FULL: "Leduc, 3 players"}
        sides = f", {self.sides[0]} {self.sides[1]}" if self.sides else ""
        seeds = f", median of {self.seeds}" if self.seeds > 1 else ""
        return name.get(self.game, self.game) + sides + seeds

    @property
    def key(self) -> str:
        return f"{self.table} {self.label} {self.gap:g}"


CASES = [
    Case("tmecor", "3K4", 1e-6),
    Case("tmecor", "3K6", 1e-6, 0.5),
    Case("tmecor", "3K8", 1e-6, 2),
    Case("tmecor", "3K12", 1e-6, 8),
    Case("tmecor", "4K5", 1e-4, 20),
    Case("tmecor", "4K5", 1e-6, 1.5, ("team", "1,2")),
    Case("tmecor", "3L133", 1e-6, 2),
    Case("tmecor", "3L223", 1e-4, 1),
    Case("tmecor", "3L143", 1e-4, 5),
    Case("tmecor", "3L151", 1e-4, 8),
    Case("tmecor", "3L153", 1e-3, 15),
    Case("tmecor", MERGED, 1e-3, 45),
    Case("tmecor", FULL, 1e-2, 900, alone=True),
    Case("tmecor", "random depth 11", 1e-6, seeds=3),
    Case("tmecor", "random depth 15", 1e-6, seeds=3),
    Case("tmecor", "random depth 15", 1e-6, 10, seeds=20, alone=True),
    Case("tmecor", "3L223", 1e-3, alone=True),
    Case("tmecom", "leduc_poker", 1e-4),
    Case("tmecom", "liars_dice", 1e-4),
    Case("tmecom", "3L133", 1e-4),
    Case("tmecom", "random depth 15", 1e-6, 1),
    Case("tmecom", "random depth 18", 1e-6, 20, alone=True),
    Case("tmecom", MERGED, 1e-3),
    Case("tmecom", FULL, 1e-3, 60, alone=True),
    Case("tme", "Example 1, n=4, m=3", 1e-4, 10),
    Case("tme", "Example 2, n=4, m=3", 1e-4, 10),
    Case("tme", "Example 2, n=3, m=5", 1e-4, 10),
    Case("tme", "3K4", 1e-4, 10, ("adversary", 1)),
    Case("tme", "3K4", 1e-4, 10, ("adversary", 2)),
    Case("tme", "3K5", 1e-4, 120),
    Case("tme", "hats", 1e-4, 30),
    Case("tme", "random depth 11", 1e-4, seeds=5),
    Case("tme", "random depth 11", 1e-4, 10, seeds=20, alone=True),
    Case("search", "3K8", 1e-4),
    Case("search", "3L133", 1e-4),
]

# Rows of one family and gap whose sizes differ about tenfold.
GROWTH = [
    ("tmecor 3K6 1e-06", "tmecor 3K12 1e-06"),
    ("tmecor 3L223 0.001", "tmecor Leduc, 3 players, suits merged 0.001"),
    ("tmecor random depth 11, median of 3 1e-06", "tmecor random depth 15, median of 3 1e-06"),
    ("tmecom random depth 15 1e-06", "tmecom random depth 18 1e-06"),
    ("tmecom Leduc, 3 players, suits merged 0.001", "tmecom Leduc, 3 players 0.001"),
]


def load(case: Case, seed: int) -> tuple[Tree, dict[str, Any]]:
    """Make or read a row's game. Also return the argument of ``solve`` that picks the sides."""
    numbers = [
        int(word)
        for word in case.game.replace("=", " ").replace(",", "").split()[1:]
        if word.isdecimal()
    ]
    if case.game.startswith("random"):
        tree = generators.random_game(3, numbers[0], 0.5, seed=seed)
    elif case.game.startswith("Example"):
        tree = generators.example(*numbers)
    else:
        tree = hats() if case.game == "hats" else load_game(case.game)
    return tree, dict([case.sides or ("adversary", tree.players[-1])])


def hats() -> Tree:
    """Ebert's hat puzzle, with an adversary who deals the hats.

    Three members see the others' hats, and name their own or pass. They win if somebody is right
    and nobody is wrong.
    """
    builder = TreeBuilder(["1", "2", "3", "dealer"], "hats")
    deals, calls = ["".join(deal) for deal in product("rb", repeat=3)], ["r", "b", "pass"]
    for deal, node in zip(deals, builder.decision(builder.root, 4, deals, "deal"), strict=True):
        frontier: list[tuple[int, tuple[bool, ...]]] = [(node, ())]
        for seat in range(3):
            seen = deal[:seat] + deal[seat + 1 :]
            frontier = [
                (child, right if call == "pass" else (*right, call == deal[seat]))
                for above, right in frontier
                for call, child in zip(
                    calls, builder.decision(above, seat + 1, calls, seen), strict=True
                )
            ]
        for leaf, right in frontier:
            won = bool(right) and all(right)
            builder.leaf(leaf, [won / 3] * 3 + [-1.0 * won])
    return builder.build()
