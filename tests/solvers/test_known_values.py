"""Closed forms and published values."""

import csv

import numpy as np
import pytest

from efteam_ext import compare, generators, load_game, solve
from reference import ROOT, outside

CONCEPTS = ["tmecom", "tmecor", "tme"]


@pytest.mark.parametrize("concept", CONCEPTS)
def test_two_player_kuhn(concept):
    assert solve("kuhn_poker", concept).value == pytest.approx(-1 / 18, abs=1e-9)


@pytest.mark.parametrize("method", ["columns", "dag"])
@pytest.mark.parametrize(("seat", "value"), [(0, 5 / 132), (1, 7 / 264), (2, -1 / 24)])
def test_three_player_kuhn(seat, value, method):
    for game, adversary in (("kuhn_poker(players=3)", seat), ("3K4", seat + 1)):
        solution = solve(game, adversary=adversary, method=method)
        assert [solution.lower, solution.upper] == pytest.approx([value] * 2, abs=1e-8)
        assert sum(solution.payoffs[p] for p in solution.team) == pytest.approx(value, abs=1e-8)


@pytest.mark.parametrize(
    ("game", "adversary", "gap", "low", "high"),
    [
        ("3K6", 3, 1e-6, -0.0236500, -0.0236500),
        ("3K8", 3, 1e-6, -0.0192812, -0.0192812),
        ("3K12", 1, 1e-6, 0.0664027, 0.0664027),
        ("4K5", 4, 1e-4, -0.030000, -0.029625),
        ("4K5", [3, 4], 1e-6, -0.0368425, -0.0368415),
        ("3L133", 3, 1e-6, 0.2148433, 0.2148433),
        ("3L223", 3, 1e-4, 0.515501, 0.515508),
        ("3L143", 3, 1e-2, 0.107275, 0.107292),
        ("3L151", 3, 1e-2, -0.019166, -0.019087),
    ],
)
def test_poker(game, adversary, gap, low, high):
    solution = solve(game, adversary=adversary, gap=gap)
    assert solution.status == "optimal"
    assert solution.lower <= high + 1e-7 and solution.upper >= low - 1e-7
    sets = solution.game.infosets
    assert solution.support <= 2 + sets.size[sets.player == len(solution.game.players) - 1].sum()


@pytest.mark.parametrize(
    ("name", "leaves"),
    [
        ("3K12", 17160),
        ("4K5", 3960),
        ("3L133", 6477),
        ("3L223", 8762),
        ("3L143", 20856),
        ("3L151", 10020),
        ("3L153", 51215),
        ("3l242", 126996),
    ],
)
def test_poker_sizes(name, leaves):
    game = load_game(name)
    assert len(game.leaves) == leaves
    assert np.abs(game.payoffs.sum(axis=1)).max() < 1e-12


def test_two_player_leduc_has_the_value_of_openspiels():
    ours, theirs = (solve(game, "tmecom", method="lp") for game in ("2L232", "leduc_poker"))
    assert ours.value == pytest.approx(theirs.value, abs=1e-8)
    assert ours.value == pytest.approx(-0.0856, abs=1e-4)


def test_tmecom_by_regret_meets_the_lp():
    exact = solve("3L133", "tmecom", adversary=3, method="lp").value
    solution = solve("3L133", "tmecom", adversary=3, method="regret", gap=1e-4)
    assert solution.status == "optimal"
    assert solution.lower - 1e-9 <= exact <= solution.upper + 1e-9


@pytest.mark.parametrize(("n", "m"), [(3, 2), (3, 3), (3, 5), (4, 2), (4, 3)])
def test_the_papers_examples(n, m):
    members = n - 1
    spy = compare(generators.example(1, n, m), gap=1e-4)
    blind = compare(generators.example(2, n, m), gap=1e-4)
    for result, values in ((spy, (1, 1 / m, m ** (2 - n))), (blind, (1 / m, 1 / m, m ** (1 - n)))):
        for solution, value in zip(result.solutions.values(), values, strict=True):
            assert solution.status == "optimal"
            assert solution.lower == pytest.approx(members * value, abs=1e-7)
            assert solution.upper >= members * value - 1e-12
    for price, value in (
        (spy.prices["com_no"], m ** (n - 2)),
        (blind.prices["cor_no"], m ** (n - 2)),
        (compare(generators.example(3, n, m)).prices["com_cor"], m),
    ):
        assert price.lower - 1e-9 <= value <= price.upper + 1e-9
        assert price.value == pytest.approx(value, rel=1e-5)


def test_the_guards():
    values = [s.value for s in compare(ROOT / "examples/guards.efg").solutions.values()]
    assert values == pytest.approx([3 / 4, 1 / 2, 3 / 8], abs=1e-8)


def test_reference_values():
    folder = outside("games")
    with (folder / "values.tsv").open() as table:
        rows = list(csv.DictReader(table, delimiter="\t"))
    assert rows
    for row in rows:
        game, adversary = load_game(folder / row["game"]), row["adversary"]
        for concept in ("tmecom", "tmecor"):
            solution = solve(game, concept, adversary=adversary)
            expected = pytest.approx([float(row[concept])] * 2, abs=1e-6)
            assert [solution.lower, solution.upper] == expected, row
        alone = solve(game, "tme", adversary=adversary, time_limit=4)
        assert float(row["tme_low"]) - 1e-6 <= alone.lower <= float(row["tme_high"]) + 1e-6, row
        assert alone.upper >= float(row["tme_low"]) - 1e-6, row


def test_cheap_digits_come_unasked():
    solution = solve("3L133", adversary=3)
    assert solution.gap > 1e-3 and solution.upper - solution.lower < 1e-7
    assert solution.value == pytest.approx(0.214843, abs=1e-6)
