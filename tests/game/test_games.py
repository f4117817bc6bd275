"""The builder, payoff arrays, and choosing the team."""

import numpy as np
import pytest

from efteam_ext import GameError, TreeBuilder, load_game, solve
from reference import small_game, table

UTILITY = np.arange(8.0).reshape(2, 2, 2) % 3


def test_nodes_can_be_filled_in_any_order():
    builder = TreeBuilder(["A", "B"])
    rare, usual = builder.chance(builder.root, {"rare": 0.25, "usual": 0.75})
    for node, payoffs in ((usual, (1, 2)), (rare, (8, 4))):
        for leaf, payoff in zip(builder.decision(node, "B", "xy", "blind"), payoffs, strict=True):
            builder.leaf(leaf, [payoff, -payoff])
    game = builder.build()
    assert game.payoffs[:, 0].tolist() == [8, 4, 1, 2]
    assert solve(game).value == pytest.approx(2.5)


@pytest.mark.parametrize(
    ("step", "message"),
    [
        (lambda b: b.build(), 'the node after "l" is not yet'),
        (lambda b: b.leaf(0, [1, 1]), "at the root is already filled"),
        (lambda b: b.leaf(9, [1, 1]), "not a node"),
        (lambda b: b.leaf(1, [1]), "1 payoffs for 2 players"),
        (lambda b: b.leaf(1, ["x", 1]), "list of numbers"),
        (lambda b: b.chance(1, [0.5, 0.4]), 'sum to 0.9, not 1, after "l"'),
        (lambda b: b.decision(1, "Alcie", "x"), 'Did you mean "Alice"'),
        (lambda b: b.decision(1, 1, "xyz", "start"), '"start" has the actions'),
        (lambda b: (b.leaf(1, [np.nan, 0]), b.leaf(2, [0, 0]), b.build()), "at leaf 1 .* is nan"),
    ],
)
def test_the_builder_says_what_is_wrong_and_where(step, message):
    builder = TreeBuilder(["Alice", "Guard"])
    builder.decision(builder.root, "Alice", "lr", "start")
    with pytest.raises(GameError, match=message):
        step(builder)


@pytest.mark.parametrize("concept", ["tmecom", "tmecor", "tme"])
def test_a_game_with_no_moves(concept):
    builder = TreeBuilder(["A", "B", "C"])
    builder.leaf(builder.root, [1, 2, 3])
    solution = solve(builder.build(), concept, adversary="C")
    assert (solution.status, solution.lower, solution.upper) == ("optimal", 3, 3)
    assert "has no choice" in str(solution) and solution.to_dict()["team"] == [1, 2]


@pytest.mark.parametrize(
    "arrays", [[], [np.ones((2, 2))], [np.ones((2, 2)), np.ones((2, 3))], [["a"]], [[1j]]]
)
def test_bad_arrays(arrays):
    with pytest.raises(GameError, match="payoff array"):
        load_game(arrays)


def test_equal_payoffs_single_out_the_team():
    assert solve([-UTILITY, UTILITY, UTILITY]).team == [2, 3]
    assert solve(small_game(1, 4, [2, 3])).team == [1, 4]
    with pytest.raises(GameError, match="do not single out a team.* player 1, player 2, player 3"):
        solve([UTILITY, 2 * UTILITY, -UTILITY])


@pytest.mark.parametrize(
    "sides",
    [
        {"team": "P3, P1"},
        {"team": [np.int64(1), "3"]},
        {"adversary": "P2"},
        {"team": (1, 3), "adversary": 2},
    ],
)
def test_players_go_by_label_or_number(sides):
    assert solve("3K4", time_limit=0, **sides).team == [1, 3]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"adversary": 0}, 'unknown player "0".* 1 "Player 1"'),
        ({"adversary": "player 3"}, 'Did you mean "Player 3"'),
        ({"team": [1, 1]}, "named twice"),
        ({"adversary": [1, 2, 3]}, "team needs at least one"),
        ({"team": [1], "adversary": 3}, "player 2 is on neither side"),
        ({"team": [1, 3], "adversary": [2, 3]}, "player 3 is on both sides"),
        ({"concept": "nash"}, "choose from tmecom, tmecor, tme"),
        ({"method": "scip"}, "unknown TMECor method"),
        ({"gap": -1}, "gap must be"),
        ({"time_limit": float("nan")}, "time_limit must be"),
        ({"threads": 0}, "threads must be"),
        ({"seed": -1}, "seed must be"),
        ({"sharing": "immediate"}, "needs a team that talks"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(GameError, match=message):
        solve(table(UTILITY), **options)


@pytest.mark.parametrize(
    "theirs", [-2 * UTILITY, -UTILITY, 10 - UTILITY, np.round(-UTILITY / 3, 6)]
)
def test_any_decreasing_affine_adversary_is_accepted(theirs):
    solution = solve([UTILITY, UTILITY, theirs], adversary=3)
    assert solution.value == pytest.approx(2 * solve(table(UTILITY)).value)
    assert not solution.worst_case


@pytest.mark.parametrize("theirs", [UTILITY, 0 * UTILITY, -(UTILITY**2)])
def test_other_games_need_worst_case(theirs):
    with pytest.raises(GameError, match="not zero-sum.* at leaf 1 .* the team gets 0 .*worst_case"):
        solve([UTILITY, UTILITY, theirs], adversary=3)
    solution = solve([UTILITY, UTILITY, theirs], adversary=3, worst_case=True)
    assert solution.value == pytest.approx(2 * solve(table(UTILITY)).value)
    assert solution.worst_case and "no equilibrium" in str(solution)


def test_a_missing_extra_is_one_line(monkeypatch):
    monkeypatch.setitem(__import__("sys").modules, "pyscipopt", None)
    with pytest.raises(GameError, match=r'^this needs pyscipopt: run pip install "\.\[scip\]".*$'):
        solve(table(UTILITY), "tme", method="scip")
