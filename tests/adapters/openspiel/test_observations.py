"""Games that have observations and no information-state strings."""

import pickle

import numpy as np
import pyspiel
import pytest
from open_spiel.python.algorithms.evaluate_bots import evaluate_bots
from open_spiel.python.algorithms.expected_game_score import policy_value
from open_spiel.python.policy import UniformRandomPolicy

from efteam_ext import GameError, evaluate, load_game, solve
from efteam_openspiel import bots, correlation_device, ending, policy

REPEATED = "repeated_game(stage_game=matrix_brps(),num_repetitions=2)"
PIG = "pig(winscore=3,diceoutcomes=3,horizon=4)"


@pytest.mark.parametrize("name", ["markov_soccer(horizon=2)", REPEATED])
def test_symmetric_games_are_worth_nothing(name):
    assert solve(name).value == pytest.approx(0, abs=1e-9)


def test_a_player_remembers_what_the_observation_forgets():
    """An observation has only the last round."""
    tree = load_game("repeated_game(stage_game=matrix_mp(),num_repetitions=3)")
    assert len(tree.infosets) == 2 * (1 + 4 + 16) and tree.forgetful_infoset is None


def expectimax(state):
    if state.is_terminal():
        return state.returns()[0]
    if state.is_chance_node():
        return sum(p * expectimax(state.child(a)) for a, p in state.chance_outcomes())
    best = min if state.current_player() else max
    return best(expectimax(state.child(a)) for a in state.legal_actions())


@pytest.mark.parametrize("concept", ["tme", "tmecom"])
def test_policies_and_endings_agree_with_expectimax(concept, after):
    root, later = after(PIG, []), after(PIG, [0, 1])
    solution = pickle.loads(pickle.dumps(solve(PIG, concept)))
    assert solution.value == pytest.approx(expectimax(root))
    assert policy_value(root, [policy(solution)] * 2)[0] == pytest.approx(expectimax(root))
    rest = policy(solve(ending(later), concept))
    assert policy_value(later, [rest] * 2)[0] == pytest.approx(expectimax(later))


def test_a_simultaneous_game_is_played_from_a_state_alone(after):
    game = pyspiel.load_game(REPEATED)
    solution, turns = solve(game, "tme"), pyspiel.convert_to_turn_based(game)
    mix = pytest.approx({0: 1 / 16, 1: 10 / 16, 2: 5 / 16})
    assert policy(solution).action_probabilities(after(game, [[1, 2]]), 1) == mix
    assert policy(solution).action_probabilities(after(turns, [1, 2, 0])) == mix
    assert (
        policy(solve(ending(after(game, [[1, 2]])), "tmecom")).action_probabilities(
            after(game, [[1, 2]]), 1
        )
        == mix
    )
    assert (
        sum(evaluate_bots(game.new_initial_state(), bots(solution), np.random.default_rng(0))) == 0
    )
    assert evaluate(game, policy(solution), team=0).guarantee.value == pytest.approx(0, abs=1e-9)
    for uniform in (UniformRandomPolicy(game), pyspiel.UniformPolicy()):
        assert evaluate(game, uniform, team=0).guarantee.value == pytest.approx(-2 * 25 / 3)


def test_tables_are_refused_with_the_reason():
    solution = solve(PIG, "tme")
    for tabulate in (policy(solution).to_tabular, lambda: correlation_device(solution)):
        with pytest.raises(GameError, match="no information-state strings.*would forget.*use bots"):
            tabulate()


def test_players_who_share_a_constant_payoff_are_one_team():
    """In one step nobody reaches a box, and each move costs 0.1."""
    solution = solve("coop_box_pushing(horizon=1)")
    assert list(solution.team) == [0, 1] and solution.value == pytest.approx(-0.2)
