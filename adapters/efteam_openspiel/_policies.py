"""Reading a user's OpenSpiel policies."""

from typing import Any

import numpy as np
import pyspiel

from efteam_ext import GameError, Tree
from efteam_ext.hosts import Floats, Strategy, from_behaviors, weighted
from efteam_openspiel._origin import check_host, game_of, set_states, set_strings
from efteam_openspiel._states import is_simultaneous, turn_based_key


def read_policies(tree: Tree, strategy: Any, seats: tuple[int, ...]) -> Strategy | None:
    """Read a policy or a correlation device, or return None for anything else."""
    lottery = weighted(strategy)
    if not all(hasattr(policy, "action_probabilities") for _, policy in lottery):
        return None
    check_host(tree)
    behaviors = [(weight, _behavior(tree, policy, seats)) for weight, policy in lottery]
    return from_behaviors(tree, seats, behaviors)


def _behavior(tree: Tree, policy: Any, seats: tuple[int, ...]) -> Floats:
    if getattr(policy, "mediated", False) and len(seats) > 1:
        raise GameError("the policy of a TMECom needs its mediator: evaluate the solution itself")
    sets = tree.infosets
    if isinstance(policy, pyspiel.TabularPolicy):
        table = policy.policy_table()
        mixes = [
            dict(table.get(turn_based_key(player, key)) or table.get(key, ()))
            if player in seats
            else {}
            for player, key in zip(sets.player.tolist(), set_strings(tree), strict=True)
        ]
    else:
        mixes = _ask(tree, policy, seats)
    behavior = np.zeros(sets.start[-1])
    for infoset, (mix, legal) in enumerate(zip(mixes, tree.origin.details.actions, strict=True)):
        if illegal := [action for action, share in mix.items() if share and action not in legal]:
            place = tree.describe_infoset(infoset)
            raise GameError(f"the policy plays the illegal action {illegal[0]} at {place}")
        behavior[sets.slots(infoset)] = [mix.get(action, 0.0) for action in legal]
    return behavior


def _ask(tree: Tree, policy: Any, seats: tuple[int, ...]) -> list[dict[int, float]]:
    """Ask a policy about one state of each information set."""
    game = game_of(tree, advice="read the game again")
    # OpenSpiel's solvers learn a simultaneous game in its turn-based form, which has the same sets.
    learned = getattr(policy, "game", None)
    turn_based = is_simultaneous(game) and (
        isinstance(policy, pyspiel.Policy) or (learned is not None and not is_simultaneous(learned))
    )
    mixes: list[dict[int, float]] = []
    for state, player in set_states(tree, turn_based=turn_based):
        asked = (state, player) if state.is_simultaneous_node() else (state,)
        try:
            mixes.append(dict(policy.action_probabilities(*asked)) if player in seats else {})
        except (LookupError, pyspiel.SpielError):
            raise GameError(
                f"the policy has no answer at {tree.describe_infoset(len(mixes))}: "
                "is it of another game?"
            ) from None
    return mixes
