"""How likely a deal made the moves so far. Weights are fractions, so equal deals weigh the same."""

from collections.abc import Container, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

import pyspiel

from efteam_ext import GameError
from efteam_ext.hosts import printable
from efteam_openspiel._states import actions_of, replay, steps


class Prior(NamedTuple):
    """An OpenSpiel policy, and the seats that are taken to have followed it."""

    policy: Any
    seats: Container[int]

    def likelihood(self, game: Any, history: Sequence[int], start: int = 0) -> Fraction:
        """The probability that the seats make their moves of a history, from a place on."""
        state, product = replay(game, history[:start]), Fraction(1)
        for player, move in steps(state, history[start:]):
            for seat, action in actions_of(state, player, move):
                if seat in self.seats and product:
                    product *= fraction(ask(self.policy, state, seat).get(action, 0.0))
        return product


def check_policy(name: str, policy: Any) -> None:
    """Refuse what is not an OpenSpiel policy."""
    if not hasattr(policy, "action_probabilities"):
        raise GameError(
            f"{name} must be an OpenSpiel policy, with action_probabilities, not a "
            f"{type(policy).__name__}"
        )


def ask(policy: Any, state: Any, player: int) -> dict[int, float]:
    """Return a policy's probabilities for a player who is to move."""
    asked = (state, player) if state.is_simultaneous_node() else (state,)
    try:
        mix = {int(a): float(p) for a, p in dict(policy.action_probabilities(*asked)).items()}
    except (LookupError, pyspiel.SpielError):
        mix = {}
    if not mix or not all(0 <= share <= 1.001 for share in mix.values()):
        answer = f"the probabilities {printable(str(mix))[:200]}" if mix else "no answer"
        raise GameError(
            f"the policy has {answer} for player {player} after the moves {state.history()}"
        )
    return mix


@lru_cache(maxsize=4096)
def fraction(probability: float) -> Fraction:
    """The simple fraction that a float stands for, such as 1/3, or else the float itself."""
    simple = Fraction(probability).limit_denominator(1000)
    return simple if float(simple) == probability else Fraction(probability)
