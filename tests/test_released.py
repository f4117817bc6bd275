"""What users pickled with an earlier release, and the import paths that it promised."""

import pickle
from fractions import Fraction

import numpy as np
import pytest

import efteam_openspiel
from efteam_ext import GameError, evaluate, load_game, load_solution, solve
from reference import DATA

VALUES = {"tmecom": 3 / 4, "tmecor": 1 / 2, "tme": 3 / 8}


def released(name):
    return pickle.loads((DATA / f"format1-{name}.pickle").read_bytes())


def test_a_tree():
    tree = released("tree")
    assert tree.fingerprint == load_game(DATA / "format1-game.efg").fingerprint
    assert solve(tree).value == pytest.approx(1 / 2)


@pytest.mark.parametrize("concept", VALUES)
def test_a_solution(concept):
    solution = released("comparison").solutions[concept]
    assert solution.value == pytest.approx(VALUES[concept])
    assert f"{VALUES[concept]} (the team's total)" in str(solution)
    assert evaluate(solution.game, solution).checks["lower"] == "confirmed"
    assert solve(solution.game, concept, resume=solution).status == "optimal"
    assert pickle.loads(pickle.dumps(solution)).to_dict() == solution.to_dict()


def test_a_comparison_an_evaluation_and_an_error():
    comparison, evaluation = released("comparison"), released("evaluation")
    assert comparison.to_dict()["prices"]["com_no"]["value"] == pytest.approx(2)
    assert "Com/No" in comparison._repr_html_()
    assert evaluation.to_dict()["guarantee"]["value"] == pytest.approx(1 / 2)
    assert "confirmed" in str(evaluation) and "0.5" in str(evaluation.without_talk)
    assert type(released("error")) is GameError


def test_a_solution_of_an_openspiel_game():
    from open_spiel.python.algorithms.exploitability import nash_conv

    policy = efteam_openspiel.policy(released("openspiel"))
    assert nash_conv(policy.game, policy) == pytest.approx(0, abs=1e-9)


def test_what_a_host_was_told_to_import():
    from efteam_ext._hosts import Adapter

    from efteam_ext.game.tree import LEAF, Infosets, assemble

    assert {"read_game", "game_names", "read_strategy"} <= set(vars(Adapter))
    sets = Infosets(np.array([0]), ["1"], [""], [("a", "b")])
    tree = assemble("", ["A", "B"], [-1, 0, 0], [0, LEAF, LEAF], [1] * 3, [[1, -1], [2, -2]], sets)
    assert solve(tree).value == pytest.approx(2)


def test_a_solution_of_a_game_whose_outcomes_cancel():
    """0.1 + 0.2 - 0.3 is not 0 in floats, and the saved fingerprint was made of floats."""
    solution = load_solution(DATA / "format1-sums.json", DATA / "format1-sums.efg")
    assert solution.game.payoffs[0, 0] == 0
    assert evaluate(solution.game, solution).lower == pytest.approx(1 / 2)


def test_a_trace(tmp_path, efteam):
    assert efteam("plot", DATA / "format1-trace.csv", "-o", tmp_path)[0] == 0
    assert (tmp_path / "bounds.png").exists()


def test_the_results_of_the_release_with_archives():
    saved = pickle.loads((DATA / "archive1-results.pickle").read_bytes())
    assert saved["builder"].build().fingerprint == saved["fractions"].fingerprint
    assert solve(saved["fractions"], exact=True).exact_lower == Fraction(2, 21)
    assert saved["worth"] == saved["comparison"].worth
    assert saved["evaluation"].to_dict()["exact_upper"] == "1/2"
    values = {"exact": 1 / 2, "exact_talk": 3 / 4, "short": 3 / 8, "openspiel": -1 / 18}
    for name, value in values.items():
        solution = saved[name]
        assert solution.value == pytest.approx(value, abs=1e-4)
        assert "Value" in str(solution) and solution.table()
        assert load_solution(solution.to_dict(), solution.game).value == solution.value
        assert evaluate(solution.game, solution).checks["lower"] == "confirmed"
    assert len(efteam_openspiel.bots(saved["openspiel"])) == 2
