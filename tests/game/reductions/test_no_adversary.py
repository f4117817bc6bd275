"""Teams with no adversary, against brute force and published values."""

import pickle
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pyspiel
import pytest

import efteam_gambit
import efteam_openspiel
from efteam_ext import GameError, TreeBuilder, compare, evaluate, generators, load_solution, solve
from reference import pure_reaches, small_game, weighted_totals

CONCEPTS = ("tmecom", "tmecor", "tme")


@pytest.mark.parametrize("seed", range(12))
def test_all_players_of_any_game(seed):
    game = small_game(seed, 2 + seed % 2, nodes=12)
    seats = list(range(len(game.players)))
    payoffs = np.random.default_rng(seed).normal(size=game.payoffs.shape)
    game = replace(game, payoffs=payoffs)
    for concept in CONCEPTS:
        best = (pure_reaches(game, seats, concept == "tmecom") @ weighted_totals(game, seats)).max()
        found = solve(game, concept, team=game.players, gap=1e-7)
        assert found.status == "optimal" and found.adversary == []
        assert found.lower - 1e-12 <= best <= found.upper + 1e-12


@pytest.mark.parametrize(
    ("game", "each"),
    [
        ("tiny_hanabi", 10),
        ("trade_comm(num_items=2)", 1),
        ("lewis_signaling", 1),
        ("coop_box_pushing(horizon=1)", -0.1),
    ],
)
def test_openspiel_confirms_the_policy(game, each):
    solution = solve(game)
    assert (solution.team, solution.status) == ([0, 1], "optimal")
    assert solution.value == pytest.approx(2 * each)
    assert f"; {each} for each player" in str(solution)
    bots, host = efteam_openspiel.bots(solution), pyspiel.load_game(game)

    def earned(state):
        if state.is_terminal():
            return state.returns()[0]
        if state.is_chance_node():
            return sum(p * earned(state.child(a)) for a, p in state.chance_outcomes())
        if state.is_player_node():
            return earned(state.child(bots[state.current_player()].step(state)))
        state.apply_actions([bot.step(state) for bot in bots])
        return earned(state)

    assert earned(host.new_initial_state()) == pytest.approx(each)


def test_dec_tiger_as_published():
    assert solve(generators.dec_tiger(2), exact=True).exact_upper == -8
    assert solve(generators.dec_tiger(3), gap=1e-6).value / 2 == pytest.approx(5.190812, abs=1e-6)
    with pytest.raises(GameError, match="more than the limit"):
        generators.dec_tiger(10**9)


@pytest.mark.parametrize("concept", CONCEPTS)
def test_results_go_everywhere(concept, tmp_path):
    solution = solve("tiny_hanabi", concept, exact=True)
    assert solution.exact_lower == solution.exact_upper == 20
    for name in ("saved.json", "saved.npz"):
        solution.save(tmp_path / name)
        assert load_solution(tmp_path / name, "tiny_hanabi").to_dict() == solution.to_dict()
        assert evaluate("tiny_hanabi", tmp_path / name).checks["lower"] == "confirmed"
    assert {row["side"] for row in pickle.loads(pickle.dumps(solution)).table()} == {"team"}
    ((_, profile),) = efteam_gambit.profiles(solution)
    assert len(profile.game.players) == (1 if concept == "tmecom" else 2)
    assert solution.plot("tree").axes
    with pytest.raises(GameError, match="no adversary"):
        solution.plot(side="adversary")


def test_talk_is_worth_something_and_agreeing_nothing():
    worth = compare(generators.dec_tiger(2), gap=1e-6).worth
    assert worth["talking"].lower > 1 and worth["agreeing"].upper < 1e-5


def test_one_player():
    builder = TreeBuilder(["alone"])
    for side, node in enumerate(builder.chance(builder.root, [Fraction(1, 3), Fraction(2, 3)])):
        for guess, end in enumerate(builder.decision(node, 1, "ht", "blind")):
            builder.leaf(end, [int(guess == side)])
    for concept in CONCEPTS:
        assert solve(builder.build(), concept, exact=True).exact_upper == Fraction(2, 3)


def test_calls_that_solved_keep_their_sides():
    shared = np.array([[2.0, 0.0], [0.0, 1.0]])
    assert solve([shared, shared]).value == pytest.approx(4)
    assert solve([shared, shared], worst_case=True).value == pytest.approx(2 / 3)
    assert solve([np.ones((2, 2))] * 2).team == [1]


def test_the_commands(efteam, tmp_path):
    game, saved = tmp_path / "tiger.efg", tmp_path / "tiger.json"
    assert efteam("generate", "dec-tiger", "-o", game)[0] == 0
    assert "-4 for each player" in efteam("solve", game, "-o", saved)[1]
    assert efteam("plot", game, saved, "-o", tmp_path)[0] == 0
    assert efteam("convert", game, "--observable", "-o", tmp_path / "talk.efg")[0] == 0
    assert solve(tmp_path / "talk.efg").value == pytest.approx(solve(game, "tmecom").value)
