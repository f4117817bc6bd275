"""Walking an OpenSpiel game into a tree.

A simultaneous node becomes one node per mover, none of whom sees the others' choices. That is
the tree of ``convert_to_turn_based``, but with the original game's information-state strings.
"""

from array import array
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from efteam_ext import GameError, Tree
from efteam_ext.hosts import (
    CHANCE,
    LEAF,
    Infosets,
    Origin,
    Rationals,
    ReadOptions,
    assemble,
    distribution,
    quote,
)
from efteam_openspiel._games import Details
from efteam_openspiel._loading import explained
from efteam_openspiel._states import (
    ALL_AT_ONCE,
    CHANCE_PLAYER,
    apply_joint,
    chances,
    information,
    mover,
    movers,
)

_NODES_PER_TICK = 2_000  # Few, since a game written in Python may take a millisecond a node.


def read_tree(
    game: Any,
    options: ReadOptions,
    key_of: Callable[[Any, int], str] = information,
    on_new_set: Callable[[Any, int], None] | None = None,
) -> Tree:
    """List a whole game.

    ``key_of(state, player)`` replaces the information-state string. ``on_new_set`` is called
    with a state of each information set, in the tree's order of sets.
    """
    walk = _Walk(game.num_players(), key_of, on_new_set)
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
        written_probability=walk.written_probability(),
    )


class _Walk:
    def __init__(
        self,
        players: int,
        key_of: Callable[[Any, int], str],
        on_new_set: Callable[[Any, int], None] | None,
    ) -> None:
        self.players, self.key_of, self.on_new_set = players, key_of, on_new_set
        self.parent, self.infoset = array("i"), array("i")
        self.probability, self.payoffs = array("d"), array("d")
        self.sets: dict[tuple[int, str], int] = {}
        self.actions: list[tuple[int, ...]] = []
        self.labels: list[tuple[str, ...]] = []
        self.chance_actions: list[tuple[str, ...]] = []
        self._shared: dict[tuple[str, ...], tuple[str, ...]] = {}
        self._shares: dict[tuple[float, ...], tuple[float, ...]] = {}
        self._rescaled: dict[int, tuple[float, ...]] = {}  # What the game said, by chance node.

    def run(self, root: Any, options: ReadOptions) -> None:
        # Each entry: a state, its parent, its probability, its depth, and a part-made joint move.
        pending: list[tuple[Any, int, float, int, dict[int, int] | None]] = [
            (root, -1, 1.0, 0, None)
        ]
        node, next_tick, players, payoffs = -1, _NODES_PER_TICK, self.players, self.payoffs
        size = 0
        while pending:
            state, parent, probability, depth, chosen = pending.pop()
            over = state.is_terminal()
            if not over:
                player = state.current_player()
                if not 0 <= player < players and (player := mover(state)) == ALL_AT_ONCE:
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
            if node == next_tick:
                options.tick(node)
                next_tick += _NODES_PER_TICK
            if over:
                self.infoset.append(LEAF)
                returns, size = state.returns(), size + players
                try:
                    payoffs.extend(iter(returns))
                except (TypeError, OverflowError):
                    size = -1
                if len(payoffs) != size or isinstance(returns, dict):
                    raise GameError(
                        f"returns() must give a number for each of the {players} players, but "
                        f"gives {quote(repr(returns))} after the moves {state.history()}"
                    )
                continue
            if chosen is not None:
                player = waiting[0]
                for action in reversed(self._decide(state, player)):
                    pending.append((state, node, 1.0, depth, chosen | {player: action}))
            else:
                if player == CHANCE_PLAYER:
                    legal, shares = self._chance(state, node)
                else:
                    legal, shares = self._decide(state, player), ()
                for i in range(len(legal) - 1, 0, -1):
                    child = state.child(legal[i])
                    pending.append((child, node, shares[i] if shares else 1.0, depth, None))
                state.apply_action(legal[0])  # Nothing needs this state again, so it is not copied.
                pending.append((state, node, shares[0] if shares else 1.0, depth, None))
            if depth > options.max_depth or node + len(pending) >= options.max_nodes:
                options.check_depth(depth)
                options.check_nodes(node + 1 + len(pending))

    def written_probability(self) -> Rationals | None:
        """The chances as the game gave them, if any had to be rescaled."""
        if not self._rescaled:
            return None
        weights = np.array(self.probability)
        moves = np.flatnonzero(np.isin(self.parent, list(self._rescaled)))
        moves = moves[np.argsort(np.asarray(self.parent)[moves], kind="stable")]
        weights[moves] = [weight for given in self._rescaled.values() for weight in given]
        distinct, rows = np.unique(weights, return_inverse=True)
        return Rationals.of(distinct.tolist(), rows)

    def _chance(self, state: Any, node: int) -> tuple[tuple[int, ...], tuple[float, ...]]:
        outcomes = chances(state)
        legal, given = tuple(a for a, _ in outcomes), tuple(p for _, p in outcomes)
        if given not in self._shares:
            what = f"the chance probabilities after the moves {state.history()}"
            self._shares[given] = tuple(distribution(given, what))
        if self._shares[given] != given:
            self._rescaled[node] = given
        self.infoset.append(CHANCE)
        self.chance_actions.append(self._labels(state, CHANCE_PLAYER, legal))
        return legal, self._shares[given]

    def _decide(self, state: Any, player: int) -> tuple[int, ...]:
        key, legal = self.key_of(state, player), tuple(state.legal_actions(player))
        infoset = self.sets.setdefault((player, key), len(self.actions))
        if infoset == len(self.actions):
            self.actions.append(legal)
            self.labels.append(self._labels(state, player, legal))
            if self.on_new_set:
                self.on_new_set(state.clone(), player)
        if not legal or legal != self.actions[infoset]:
            raise GameError(
                f"player {player} has the legal actions {list(legal)} after the moves "
                f"{state.history()}, which do not fit the information state {quote(key)}"
            )
        self.infoset.append(infoset)
        return legal

    def _labels(self, state: Any, player: int, actions: Sequence[int]) -> tuple[str, ...]:
        try:
            labels = tuple([str(state.action_to_string(player, action)) for action in actions])
        except Exception:  # Play needs no labels, so a Python game may lack some or all.
            labels = tuple(map(str, actions))
        return self._shared.setdefault(labels, labels)
