"""Seeded random games against brute force."""

import numpy as np
import pytest

from efteam_ext import generators, solve
from reference import brute_guarantee, brute_value, small_game

TEAM = [0, 1]


@pytest.mark.parametrize("seed", range(40))
def test_all_concepts_and_methods_agree_with_brute_force(seed):
    game = small_game(seed)
    talk, correlated = brute_value(game, TEAM, talk=True), brute_value(game, TEAM)
    for method in ("lp", "regret"):
        solution = solve(game, "tmecom", adversary=3, method=method, gap=1e-5)
        assert solution.status == "optimal"
        assert solution.lower - 1e-9 <= talk <= solution.upper + 1e-9
    for method in ("auto", "columns", "dag"):
        solution = solve(game, "tmecor", adversary=3, method=method)
        assert solution.status == "optimal"
        assert [solution.lower, solution.upper] == pytest.approx([correlated] * 2, abs=1e-7)
        entries = solution.to_dict()["team_strategy"]
        assert brute_guarantee(game, TEAM, entries) == pytest.approx(solution.lower, abs=1e-12)
        assert len(entries) <= 2 + game.infosets.size[game.infosets.player == 2].sum()
    alone = solve(game, "tme", adversary=3, gap=1e-3)
    (entry,) = alone.to_dict()["team_strategy"]
    assert alone.status == "optimal"
    assert brute_guarantee(game, TEAM, [entry]) == pytest.approx(alone.lower, abs=1e-12)
    assert talk + 1e-9 >= correlated >= alone.lower - 1e-9


def test_the_small_games_tell_the_concepts_apart():
    games = [small_game(seed) for seed in range(40)]
    talk = np.array([brute_value(game, TEAM, talk=True) for game in games])
    correlated = np.array([brute_value(game, TEAM) for game in games])
    alone = np.array([solve(game, "tme", adversary=3, gap=1e-3).upper for game in games])
    assert np.count_nonzero(talk > correlated + 1e-3) >= 5
    assert np.count_nonzero(correlated > alone + 1e-3) >= 3


@pytest.mark.parametrize("seed", range(25))
@pytest.mark.parametrize("adversary", [[1], [2, 4]])
def test_any_seats_and_team_against_team(seed, adversary):
    game = small_game(100 + seed, 4, adversary, nodes=22)
    team = [seat for seat in range(4) if seat + 1 not in adversary]
    correlated = brute_value(game, team)
    for method in ("columns", "dag"):
        solution = solve(game, adversary=adversary, method=method)
        assert [solution.lower, solution.upper] == pytest.approx([correlated] * 2, abs=1e-7)
        earned = brute_guarantee(game, team, solution.to_dict()["team_strategy"])
        assert earned == pytest.approx(solution.lower, abs=1e-8)
    talking = solve(game, "tmecom", adversary=adversary)
    assert talking.value == pytest.approx(brute_value(game, team, talk=True), abs=1e-7)


@pytest.mark.parametrize("seed", range(12))
def test_the_methods_agree_where_sets_wait_for_each_other(seed):
    """With nu = 1, members often move in different orders on different branches."""
    game = generators.random_game(3 + seed % 2, 5, 1.0, chance=0.15, seed=seed)
    expected = brute_value(game, list(range(len(game.players) - 1)))
    for method in ("columns", "dag"):
        solution = solve(game, method=method)
        assert [solution.lower, solution.upper] == pytest.approx([expected] * 2, abs=1e-7)


@pytest.mark.parametrize("seed", [1, 2, 3, 5])
@pytest.mark.parametrize(("scale", "shift"), [(1e-6, 0), (1e6, 0), (1, -1000), (1e-3, 5)])
@pytest.mark.parametrize("concept", ["tmecom", "tmecor", "tme"])
def test_answers_follow_the_payoffs(seed, scale, shift, concept):
    plain = solve(small_game(seed), concept, adversary=3)
    moved = solve(small_game(seed, scale=scale, shift=shift), concept, adversary=3)
    assert moved.status == "optimal"
    assert (moved.value - shift) / scale == pytest.approx(plain.value, abs=1e-6)
    assert moved.gap == pytest.approx(plain.gap * scale)
