"""Limited talk, against closed forms and a game that is built the slow way."""

import json
import pickle
from fractions import Fraction

import numpy as np
import pyspiel
import pytest
from open_spiel.python.algorithms.evaluate_bots import evaluate_bots

import efteam_openspiel
from efteam_ext import (
    GameError,
    TreeBuilder,
    compare,
    evaluate,
    load_game,
    load_solution,
    solve,
    with_messages,
)
from efteam_ext.game.tree import CHANCE, LEAF
from reference import small_game


def spelled_out(game, count, team):
    """Every move of a member sends a message, whether or not anybody is left to hear it."""
    builder, rows = TreeBuilder(game.players), np.cumsum(game.infoset == LEAF) - 1

    def grow(old, new, heard):
        h, below = game.infoset[old], np.flatnonzero(game.parent == old)
        if h == LEAF:
            return builder.leaf(new, game.payoffs[rows[old]])
        if h == CHANCE:
            made, seat = builder.chance(new, game.probability[below]), None
        else:
            seat = int(game.infosets.player[h])
            made = builder.decision(new, seat + 1, range(len(below)), (h, heard * (seat in team)))
        for action, (child, node) in enumerate(zip(below, made, strict=True)):
            if seat not in team:
                grow(child, node, heard)
                continue
            said = builder.decision(node, seat + 1, range(count), (h, heard, action))
            for message, after in enumerate(said):
                grow(child, after, (*heard, (seat, message)))

    grow(0, builder.root, ())
    return builder.build()


@pytest.mark.parametrize("seed", range(12))
def test_random_games(seed):
    players, count = 3 + seed % 2, 1 + seed % 3
    game, team = small_game(seed, players, nodes=12), range(players - 1)
    talking = with_messages(game, count, adversary=players)
    assert not talking.forgetting
    slow = solve(spelled_out(game, count, team), adversary=players)
    assert solve(talking).value == pytest.approx(slow.value, abs=1e-4)
    assert solve(talking, "tmecom").value == pytest.approx(
        solve(game, "tmecom", adversary=players).value, abs=1e-7
    )


@pytest.mark.parametrize("count", [1, 2, 3, 6])
def test_naming_one_of_five_things(count):
    builder = TreeBuilder(["seer", "guesser"])
    for thing, node in enumerate(builder.chance(builder.root, [Fraction(1, 5)] * 5)):
        (waited,) = builder.decision(node, "seer", ["wait"])
        for guess, end in enumerate(builder.decision(waited, "guesser", range(5), "blind")):
            builder.leaf(end, [Fraction(guess == thing, 2)] * 2)
    found = solve(with_messages(builder.build(), count), exact=True)
    assert found.exact_lower == found.exact_upper == Fraction(min(count, 5), 5)


def test_kuhn_poker():
    assert with_messages("3K4", 1, team=[1, 2]).fingerprint == load_game("3K4").fingerprint
    rows = compare("3K4", adversary=3, messages=[2, 1])
    assert [s.value for s in rows.messages.values()] == pytest.approx([-1 / 24, -1 / 96], abs=1e-6)
    names = [line[:10].strip() for line in str(rows).splitlines()[6:11]]
    assert names == ["TMECom", "2 messages", "1 message", "TMECor", "TME"]


def test_saved_solutions_know_their_messages(efteam, tmp_path):
    saved = tmp_path / "talk.json"
    assert efteam("solve", "3K4", "--adversary", 1, "--messages", 2, "-o", saved)[0] == 0
    solution = pickle.loads(pickle.dumps(load_solution(saved, "3K4")))
    assert solution.value == pytest.approx(1 / 12, abs=1e-6)
    assert {"bet", "message 1", "message 2"} <= {row["action"] for row in solution.table()}
    assert evaluate("3K4", saved).checks["lower"] == "confirmed"
    assert efteam("show", "3K4", saved)[0] == 0
    exported = tmp_path / "talk.efg"
    assert efteam("convert", "3K4", exported, "--adversary", 1, "--messages", 2)[0] == 0
    assert solve(exported, adversary=1).value == pytest.approx(1 / 12, abs=1e-6)
    listed = efteam("compare", "3K3", "--adversary", 3, "--messages", "2,3", "--json")[1]
    assert list(json.loads(listed)["messages"]) == ["2", "3"]


@pytest.mark.parametrize(
    ("count", "message"),
    [
        (0, "at least 1"),
        (2.5, "whole number"),
        (10**4, "with 10000 messages would have more than the limit"),
        (10**400, "more messages than the limit"),
    ],
)
def test_refusals(count, message):
    with pytest.raises(GameError, match=message):
        with_messages("3K4", count, adversary=3)


@pytest.mark.parametrize(
    ("name", "concept", "team"),
    [
        ("kuhn_poker(players=3)", "tmecor", [0, 1]),
        ("kuhn_poker(players=3)", "tmecom", [1, 2]),
        ("blotto(players=3,coins=2,fields=2)", "tmecor", [0, 2]),
    ],
)
def test_bots_pass_messages_on_the_original_game(name, concept, team):
    game, rng = pyspiel.load_game(name), np.random.default_rng(0)
    solution = solve(with_messages(game, 2, team=team), concept)
    bots = efteam_openspiel.bots(pickle.loads(pickle.dumps(solution)), 0, game=game)
    plays = [evaluate_bots(game.new_initial_state(), bots, rng) for _ in range(600)]
    totals = np.array(plays)[:, team].sum(axis=1)
    assert abs(totals.mean() - solution.value) <= 4 * totals.std() / 600**0.5 + 1e-6
    for flat in (efteam_openspiel.policy, efteam_openspiel.correlation_device):
        with pytest.raises(GameError, match="use bots|use policy or bots"):
            flat(solution)


def test_bots_need_their_messages():
    """The guesser sees nothing of what the seer was dealt, nor of its move."""
    game = pyspiel.load_game(
        "lewis_signaling", {"num_messages": 1, "num_states": 2, "payoffs": "1, 0, 0, 1"}
    )
    assert solve(game).value == pytest.approx(1)
    bots, rng = efteam_openspiel.bots(solve(with_messages(game, 2))), np.random.default_rng(0)
    assert {evaluate_bots(game.new_initial_state(), bots, rng)[0] for _ in range(20)} == {1}
