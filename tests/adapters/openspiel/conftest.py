"""Positions of OpenSpiel's games, and a small card game in Python."""

import random
from functools import cache

import open_spiel.python.games  # noqa: F401
import pyspiel
import pytest

KIND = pyspiel.GameType
load = cache(pyspiel.load_game)


@pytest.fixture
def after():
    """The state of a game after some moves."""

    def play(game, moves):
        state = (load(game) if isinstance(game, str) else game).new_initial_state()
        for move in moves:
            state.apply_actions(move) if isinstance(move, list) else state.apply_action(move)
        return state

    return play


@pytest.fixture
def board(after):
    """A seeded random play of a game, but for its last moves."""

    def play(game, seed, left):
        rng, state = random.Random(seed), after(game, [])
        while not state.is_terminal():
            state.apply_action(rng.choice(state.legal_actions()))
        return after(game, state.history()[:-left])

    return play


class DiscardState(pyspiel.State):
    """Player 0 gets three cards and discards one unseen, and player 1 gets two.

    The other cards stay face down, and the first of them, if there is one, doubles the stakes when
    it is odd. Then each plays a card, twice, following odd or even. The last trick wins.
    """

    def __init__(self, game, cards):
        super().__init__(game)
        self.cards, self.moves = cards, []

    def hand(self, player):
        dealt = self.moves[: self.cards]
        return sorted(set(dealt[3:5] if player else dealt[:3]) - set(self.moves[self.cards :]))

    def current_player(self):
        turn = len(self.moves) - self.cards
        return -1 if turn < 0 else [0, 0, 1, 1, 0, -4][turn]

    def is_terminal(self):
        return self.current_player() == -4

    def chance_outcomes(self):
        left = [card for card in range(self.cards) if card not in self.moves]
        return [(card, 1 / len(left)) for card in left]

    def _legal_actions(self, player):
        following = len(self.moves) - self.cards == 2
        suit = [
            card for card in self.hand(player) if following and (card - self.moves[-1]) % 2 == 0
        ]
        return suit or self.hand(player)

    def _apply_action(self, action):
        self.moves.append(action)

    def returns(self):
        stakes = 1 + (self.cards > 5 and self.moves[5] % 2)
        won = stakes * (1 if self.moves[-1] > self.moves[-2] else -1)
        return [won, -won]

    def information_state_string(self, player=None):
        player = self.current_player() if player is None else player
        discard, plays = self.moves[self.cards : self.cards + 1], self.moves[self.cards + 1 :]
        return f"{self.hand(player)} {len(discard) if player else discard} {plays}"

    def __str__(self):
        return "a state that says nothing"


class DiscardGame(pyspiel.Game):
    def __init__(self, cards):
        kind = KIND(
            *("discard", "discard", KIND.Dynamics.SEQUENTIAL, KIND.ChanceMode.EXPLICIT_STOCHASTIC),
            *(KIND.Information.IMPERFECT_INFORMATION, KIND.Utility.ZERO_SUM),
            *(KIND.RewardModel.TERMINAL, 2, 2, True, False, False, False),
            {"cards": 5},
        )
        super().__init__(kind, pyspiel.GameInfo(cards, cards, 2, -2, 2, 0.0, 5), {"cards": cards})
        self.cards = cards

    def new_initial_state(self):
        return DiscardState(self, self.cards)


@pytest.fixture
def discard_game():
    """Make that game, with a number of cards."""
    return DiscardGame
