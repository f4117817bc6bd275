"""Reading a user's OpenSpiel policies, again and again."""

from collections.abc import Iterable, Sequence
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pyspiel

from efteam_ext import GameError, Tree
from efteam_ext.hosts import Floats, Strategy, from_behaviors, quote, weighted
from efteam_openspiel._origin import check_host, game_of, set_states, set_strings
from efteam_openspiel._states import is_simultaneous, turn_based_key

# Finding a tree's states or strings takes a walk of the whole game.
_found: WeakKeyDictionary[Tree, dict[str, Sequence[Any]]] = WeakKeyDictionary()


def read_policies(tree: Tree, strategy: Any, seats: tuple[int, ...]) -> Strategy | None:
    """Read a policy, a list with one for each player, or a weighted list of those.

    Returns None for anything else.
    """
    lottery = [(1.0, strategy)] if _is_joint(strategy) else weighted(strategy)
    if not all(_is_joint(joint) for _, joint in lottery):
        return None
    check_host(tree)
    players, sets = len(tree.players), tree.infosets
    slots = {seat: np.flatnonzero(sets.player[sets.of_slot] == seat) for seat in seats}
    answers: dict[tuple[int, int], list[float]] = {}  # A population repeats its policies.
    behaviors: list[tuple[float, Floats]] = []
    for weight, joint in lottery:
        policies = joint if isinstance(joint, list | tuple) else [joint] * players
        if len(policies) != players:
            raise GameError(
                f"a list needs a policy for each of the {players} players, and has {len(policies)}"
            )
        behavior = np.zeros(sets.start[-1])
        for seat in seats:
            if (name := (id(policies[seat]), seat)) not in answers:
                answers[name] = _shares(tree, policies[seat], seat)
            behavior[slots[seat]] = answers[name]
        behaviors.append((weight, behavior))
    return from_behaviors(tree, seats, behaviors)


def _is_joint(given: Any) -> bool:
    listed = given if isinstance(given, list | tuple) and given else [given]
    return all(hasattr(each, "action_probabilities") or callable(each) for each in listed)


def _shares(tree: Tree, policy: Any, seat: int) -> list[float]:
    """What a policy plays at one player's slots."""
    if seat in getattr(policy, "talkers", ()):
        raise GameError("the policy of a TMECom needs its mediator: evaluate the solution itself")
    own = np.flatnonzero(tree.infosets.player == seat).tolist()
    actions = tree.origin.details.actions
    shares: list[float] = []
    for infoset, answer in zip(own, _answers(tree, policy, seat, own), strict=True):
        try:
            mix = dict(answer)
            shares += [float(mix.pop(action, 0.0)) for action in actions[infoset]]
        except (TypeError, ValueError):
            raise GameError(
                f"the policy gives {quote(repr(answer))} at {tree.describe_infoset(infoset)}, "
                "and not probabilities by action"
            ) from None
        if illegal := [action for action, share in mix.items() if share]:
            place = tree.describe_infoset(infoset)
            raise GameError(f"the policy plays the illegal action {illegal[0]} at {place}")
    return shares


def _answers(tree: Tree, policy: Any, seat: int, own: list[int]) -> Iterable[Any]:
    """Ask a policy once about each of a player's sets."""
    found, learned = _found.setdefault(tree, {}), getattr(policy, "game", None)
    if isinstance(policy, pyspiel.TabularPolicy):
        if "strings" not in found:
            found["strings"] = set_strings(tree)
        table, keys = policy.policy_table(), found["strings"]
        for infoset in own:
            yield table.get(turn_based_key(seat, keys[infoset])) or table.get(keys[infoset], ())
        return
    try:
        game = game_of(tree, advice="read the game again")
    except GameError:  # A pickle has lost a game with no name, but the policy may hold it.
        if not isinstance(learned, pyspiel.Game):
            raise
        game = game_of(tree, learned)
    # OpenSpiel's solvers learn a simultaneous game in its turn-based form, which has the same sets.
    turns = is_simultaneous(game) and (
        isinstance(policy, pyspiel.Policy) or (learned is not None and not is_simultaneous(learned))
    )
    if (kind := "turns" if turns else "states") not in found:
        found[kind] = [state for state, _ in set_states(tree, game, turn_based=turns)]
    ask, states = getattr(policy, "action_probabilities", policy), found[kind]
    for infoset in own:
        state = states[infoset].clone()  # A policy may play on in it.
        try:
            yield ask(state, seat) if state.is_simultaneous_node() else ask(state)
        except (LookupError, pyspiel.SpielError):
            raise GameError(
                f"the policy has no answer at {tree.describe_infoset(infoset)}: "
                "is it of another game?"
            ) from None
