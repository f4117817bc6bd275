"""pygambit objects in and out, judged by pygambit. CI runs this on 16.7 and on 17."""

import io
import pickle
from fractions import Fraction

import numpy as np
import pygambit
import pytest

import efteam_gambit
from efteam_ext import GameError, TreeBuilder, evaluate, generators, load_game, solve
from reference import outside, same_game, small_game

OLD = pygambit.__version__.startswith("16")


def payoffs(profile):
    players = list(profile.game.players)
    return np.array([float(profile.payoff(p) if OLD else profile.payoffs[p]) for p in players])


def through_text(game):
    return pygambit.read_efg(io.StringIO(efteam_gambit.to_efg(game)))


@pytest.mark.parametrize("seed", range(8))
def test_profiles_are_on_the_users_game_and_earn_the_value(seed):
    game = through_text(small_game(seed))
    assert same_game(load_game(game), small_game(seed))
    solution = solve(game, adversary="P3")
    lottery = efteam_gambit.profiles(solution)
    assert all(profile.game == game for _, profile in lottery)
    earned = sum(weight * payoffs(profile) for weight, profile in lottery)
    assert earned == pytest.approx(list(solution.payoffs.values()), abs=1e-9)
    assert earned[:2].sum() == pytest.approx(solution.value, abs=1e-7)
    assert evaluate(game, lottery, team=[1, 2]).guarantee.value == pytest.approx(solution.value)
    taken = evaluate(game, lottery[0][1], adversary=3).without_talk.value
    assert taken == pytest.approx(solution.upper, abs=1e-7)


@pytest.mark.parametrize("seed", range(6))
def test_gambit_finds_no_regret_in_a_tme(seed):
    solution = solve(generators.random_game(3, 4, 1.0, seed=seed), "tme")
    ((weight, profile),) = efteam_gambit.profiles(solution)
    assert weight == 1 and profile.max_regret() <= solution.deviation_gain + 1e-9 <= 1e-4


@pytest.mark.parametrize(
    "game", [generators.example(1, 3, 3), small_game(1), small_game(4), small_game(9)]
)
def test_gambit_confirms_a_tmecom_on_the_observable_game(game):
    solution = solve(game, "tmecom", adversary=3)
    ((_, profile),) = efteam_gambit.profiles(solution)
    result = pygambit.nash.lp_solve(efteam_gambit.to_game(solution))
    theirs = result.equilibria[0] if OLD else result.equilibrium
    assert payoffs(theirs)[0] == pytest.approx(solution.value, abs=1e-8)
    assert payoffs(profile)[0] == pytest.approx(solution.value, abs=1e-8)
    assert efteam_gambit.to_efg(solution).startswith("EFG 2 R")


def test_tables_give_mixed_strategy_profiles():
    utility = np.random.default_rng(1).integers(0, 9, (2, 3, 4)).astype(float)
    table = efteam_gambit.to_game([utility, utility, -2 * utility])
    assert np.array_equal(np.array(table.to_arrays()[0], dtype=float), utility)
    solution = solve(table, "tme")
    for kept in (solution, pickle.loads(pickle.dumps(solution))):
        ((_, profile),) = efteam_gambit.profiles(kept)
        assert isinstance(profile, pygambit.MixedStrategyProfile)
        assert payoffs(profile)[:2].sum() == pytest.approx(solution.value, abs=1e-6)
        assert profile.max_regret() < 1e-5
        assert evaluate(table, profile, team=[1, 2]).guarantee.value == pytest.approx(
            solution.value
        )


def test_the_ne_line_follows_gambits_order(file):
    # Set 9 comes first in the tree, and the second player moves before the first.
    path = file(
        'EFG 2 R "" { "A" "B" } p "" 2 1 "" { "l" "r" } 0 '
        'p "" 1 9 "" { "a" "b" } 0 t "" 1 "" { 1 -1 } t "" 0 '
        'p "" 1 2 "" { "a" "b" "c" } 0 t "" 0 t "" 0 t "" 2 "" { 2 -2 }'
    )
    solution = solve(path, "tme")
    assert efteam_gambit.ne_line(solution) == "NE,1,0,0,0,1,1,0"
    assert payoffs(efteam_gambit.profiles(solution)[0][1]).tolist() == [1, -1]
    with pytest.raises(GameError, match="independent strategies"):
        efteam_gambit.ne_line(solve(path))


def test_awkward_labels_and_probabilities_are_written_so_that_gambit_reads_them():
    labels = ["", "", " a  b\n", "a b", "Игрок", 'q"', "C:\\", "Chance", "1"]
    builder = TreeBuilder(labels, "T\\")
    for n, node in enumerate(
        builder.chance(builder.root, [1 / 7, 0, 2**0.5 / 7, (6 - 2**0.5) / 7])
    ):
        for leaf in builder.decision(node, 1 + n // 2, labels, infoset=" x" + " " * n):
            builder.leaf(leaf, [1e22, 1e-9, 1 / 3, -0.1, 0, 5, 6, 7, leaf])
    game = builder.build()
    assert efteam_gambit.to_efg(game).isascii()
    assert same_game(load_game(through_text(game)), game)


@pytest.mark.parametrize(
    "name", ["kuhn_poker(players=3)", "2L122", "goofspiel(num_cards=3,imp_info=True)"]
)
def test_any_game_converts(name):
    game = load_game(name)
    theirs = payoffs(through_text(game).mixed_behavior_profile())
    assert theirs == pytest.approx(game.expected_payoffs(game.infosets.uniform()))


def test_a_profile_of_another_game_is_refused():
    profile = through_text(small_game(2)).mixed_behavior_profile()
    with pytest.raises(GameError, match="another game"):
        evaluate(small_game(1), profile, adversary=3)


@pytest.mark.skipif(not OLD, reason="version 17 edits trees through another interface")
def test_a_game_grown_out_of_order_and_changed_later():
    game = pygambit.Game.new_tree(["A", "B"])
    game.append_move(game.root, "B", ["l", "r"])
    left, right = game.root.children
    for node, best, worth in ((right, 0, 2), (left, 1, 1)):
        game.append_move(node, "A", ["a", "b"])
        game.set_outcome(
            list(node.children)[best], game.add_outcome(payoffs=[worth, -worth], label=f"o{worth}")
        )
    solution = solve(game, "tme")
    ((_, profile),) = efteam_gambit.profiles(solution)
    assert payoffs(profile)[0] == 1 and profile.max_regret() == 0
    game.set_outcome(next(iter(left.children)), game.add_outcome(payoffs=[5, -5], label="new"))
    with pytest.raises(GameError, match="changed since it was read"):
        efteam_gambit.profiles(solution)


def test_all_of_gambits_own_files_convert():
    paths = sorted(outside("public-games").glob("*fg"))
    assert paths
    for path in paths:
        assert same_game(load_game(through_text(path)), load_game(path)), path


@pytest.mark.parametrize("title", [r"a\b", r"a\\b", r"a\\\b", r"a\"b", r'a\\"b', r"a\\\"b"])
def test_files_are_read_as_gambit_parses_them(title, file):
    path = file(
        f'EFG 2 R "{title}" {{ "A" "B" }} p "" 1 -4 "" {{ "a" "b" "c" }} 0t "" -1 "" {{ 1-1 }}'
        ' t "" 1 "x" { 1.5.5 } t "" -1\n'
    )
    theirs, ours = pygambit.read_efg(str(path)), load_game(path)
    assert ours.title == theirs.title == load_game(theirs).title
    assert ours.payoffs.tolist() == [[1, -1], [1.5, 0.5], [1, -1]]
    assert same_game(ours, load_game(theirs))


@pytest.mark.parametrize("labels", ['"" ""', '"2" "1"', '"2" "2_"', '"Chance" "Chance"'])
def test_any_labels_make_a_table(labels, file):
    lists = f"{{ {labels} }}"
    path = file(f'NFG 1 R "" {lists} {{ {lists} {lists} }} 3-3-1 1 -1 1 1 -1')
    ((_, profile),) = efteam_gambit.profiles(solve(path))
    assert payoffs(profile)[0] == pytest.approx(1 / 3)


@pytest.mark.parametrize(
    ("concept", "source"),
    [
        ("tmecom", "floats"),
        ("tmecom", "table"),
        ("tmecor", "pygambit"),
        ("tmecor", "table"),
        ("tme", "floats"),
    ],
)
def test_gambit_pays_an_exact_solution_its_fraction(concept, source):
    utility = np.random.default_rng(3).random((2, 2, 2))
    game = [utility, utility, -2 * utility] if source == "table" else small_game(1, scale=0.1)
    game = through_text(game) if source == "pygambit" else game
    solution = solve(game, concept, adversary=3, exact=True)
    lottery, earned = efteam_gambit.profiles(solution), 0
    for weight, profile in lottery:
        team = list(profile.game.players)[:-1]
        earned += weight * sum(profile.payoff(p) if OLD else profile.payoffs[p] for p in team)
    assert isinstance(earned, Fraction) and sum(weight for weight, _ in lottery) == 1
    assert solution.exact_lower <= earned <= solution.exact_upper
    assert concept == "tme" or solution.exact_lower == solution.exact_upper


def test_an_exact_ne_line_has_fractions(file):
    path = file('NFG 1 R "" { "A" "B" } { 2 2 } 3 -3 -1 1 -1 1 1 -1')
    assert efteam_gambit.ne_line(solve(path, "tme", exact=True)) == "NE,1/3,2/3,1/3,2/3"
