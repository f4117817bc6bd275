"""Walking an OpenSpiel game into a tree.

A simultaneous node becomes one node per mover, none of whom sees the others' choices. That is
the tree of ``convert_to_turn_based``, but with the original game's information-state strings.
"""

from array import array
from collections.abc import Callable
from typing import Any

import numpy as np
import pyspiel

from efteam_ext._base.errors import GameError, quote
from efteam_ext.game.checks import ReadOptions, distribution
from efteam_ext.game.tree import CHANCE, LEAF, Infosets, Origin, Tree, assemble
from efteam_openspiel._games import Details, apply_joint, explained, movers

_CHANCE, _TERMINAL = int(pyspiel.PlayerId.CHANCE), int(pyspiel.PlayerId.TERMINAL)
_SIMULTANEOUS = int(pyspiel.PlayerId.SIMULTANEOUS)


def read_tree(
    game: Any,
    options: ReadOptions,
    key_of: Callable[[Any, int], str] | None = None,
    on_new_set: Callable[[Any, int], None] | None = None,
) -> Tree:
    """List a whole game.

    ``key_of(state, player)`` replaces the information-state string. ``on_new_set`` is called
    with a state of each information set, in the tree's order of sets.
    """
    walk = _Walk(
        key_of or (lambda state, player: state.information_state_string(player)), on_new_set
    )
    name = game.get_type().short_name
    with explained(f"play {name}"):
        walk.run(game.new_initial_state(), options)
    keys = [key for _, key in walk.sets]
    return assemble(
        str(game).removesuffix("()"),
        [f"Player {player}" for player in range(game.num_players())],
        walk.parent,
        walk.infoset,
        walk.probability,
        walk.payoffs,
        Infosets(
            np.array([player for player, _ in walk.sets], dtype=np.int32), keys, keys, walk.labels
        ),
        walk.chance_actions,
        Origin("openspiel", 0, Details(name, game.get_parameters(), walk.actions), game),
        depth_first=True,
    )


class _Walk:
    def __init__(
        self, key_of: Callable[[Any, int], str], on_new_set: Callable[[Any, int], None] | None
    ) -> None:
        self.key_of, self.on_new_set = key_of, on_new_set
        self.parent, self.infoset = array("i"), array("i")
        self.probability, self.payoffs = array("d"), array("d")
        self.sets: dict[tuple[int, str], int] = {}
        self.actions: list[tuple[int, ...]] = []
        self.labels: list[tuple[str, ...]] = []
        self.chance_actions: list[tuple[str, ...]] = []
        self._shared: dict[tuple[str, ...], tuple[str, ...]] = {}

    def run(self, root: Any, options: ReadOptions) -> None:
        # Each entry: a state, its parent, its probability, its depth, and a part-made joint move.
        pending: list[tuple[Any, int, float, int, dict[int, int] | None]] = [
            (root, -1, 1.0, 0, None)
        ]
        node = -1
        while pending:
            state, parent, probability, depth, chosen = pending.pop()
            player = state.current_player()
            if player == _SIMULTANEOUS:
                chosen = chosen or {}
                waiting = movers(state)[len(chosen) :]
                if not waiting:
                    state = state.clone()
                    apply_joint(state, chosen)
                    pending.append((state, parent, probability, depth, None))
                    continue
            node += 1
            depth += 1
            self.parent.append(parent)
            self.probability.append(probability)
            if player == _TERMINAL:
                self.infoset.append(LEAF)
                self.payoffs.extend(state.returns())
                continue
            if player == _CHANCE:
                pending += [(state.child(a), node, p, depth, None) for a, p in self._chance(state)]
            elif chosen is None:
                pending += [
                    (state.child(a), node, 1.0, depth, None) for a in self._decide(state, player)
                ]
            else:
                player = waiting[0]
                pending += [
                    (state, node, 1.0, depth, chosen | {player: a})
                    for a in self._decide(state, player)
                ]
            if depth > options.max_depth or node + len(pending) >= options.max_nodes:
                options.check_depth(depth)
                options.check_nodes(node + 1 + len(pending))

    def _chance(self, state: Any) -> list[tuple[int, float]]:
        outcomes = state.chance_outcomes()
        what = f"the chance probabilities after the moves {state.history()}"
        shares = distribution([probability for _, probability in outcomes], what)
        self.infoset.append(CHANCE)
        self.chance_actions.append(self._labels(state, _CHANCE, [action for action, _ in outcomes]))
        return [(action, share) for (action, _), share in zip(outcomes, shares, strict=True)][::-1]

    def _decide(self, state: Any, player: int) -> tuple[int, ...]:
        key, legal = self.key_of(state, player), tuple(state.legal_actions(player))
        infoset = self.sets.setdefault((player, key), len(self.actions))
        if infoset == len(self.actions):
            self.actions.append(legal)
            self.labels.append(self._labels(state, player, legal))
            if self.on_new_set:
                self.on_new_set(state, player)
        if not legal or legal != self.actions[infoset]:
            raise GameError(
                f"player {player} has the legal actions {list(legal)} after the moves "
                f"{state.history()}, which do not fit the information state {quote(key)}"
            )
        self.infoset.append(infoset)
        return legal[::-1]

    def _labels(self, state: Any, player: int, actions: Any) -> tuple[str, ...]:
        labels = tuple(state.action_to_string(player, action) for action in actions)
        return self._shared.setdefault(labels, labels)


def locate(tree: Tree, state: Any) -> int:
    """Return the node of a state, by playing its history again."""
    replay, history, node, done = state.get_game().new_initial_state(), state.history(), 0, 0
    start, children = tree.children
    try:
        while done < len(history):
            if replay.is_simultaneous_node():
                joint = history[done : done + replay.num_players()]
                for player in movers(replay):
                    node = children[start[node] + replay.legal_actions(player).index(joint[player])]
                replay.apply_actions(joint)
                done += len(joint)
            else:
                chance = replay.is_chance_node()
                legal = (
                    [a for a, _ in replay.chance_outcomes()] if chance else replay.legal_actions()
                )
                node = children[start[node] + legal.index(history[done])]
                replay.apply_action(history[done])
                done += 1
    except (IndexError, ValueError):
        raise GameError(f"the moves {history} are not a play of {quote(tree.title)}") from None
    return int(node)


def turn_based_key(player: int, key: str) -> str:
    """What ``convert_to_turn_based`` makes of the information state of the player to move."""
    return f"Current player: {player}\n{key}"
