"""Solutions as OpenSpiel's own objects."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyspiel
from open_spiel.python.policy import Policy

from efteam_ext._base.errors import GameError, quote
from efteam_ext.game.arrays import Floats
from efteam_ext.results.base import Played
from efteam_openspiel._games import game_of, movers
from efteam_openspiel._walk import locate, turn_based_key


def correlation_device(solution: Played) -> list[tuple[float, Any]]:
    """Return a TMECor or a TME as ``[(weight, pyspiel.TabularPolicy)]``, for all players.

    For a simultaneous game the policies also fit ``pyspiel.convert_to_turn_based(game)``,
    which is what ``cce_dist`` needs.

    Raises
    ------
    GameError
        For a TMECom, and where one table cannot tell two players' information states apart.
    """
    if solution.concept == "tmecom":
        raise GameError("a TMECom has a mediator, not a correlation device: use policy or bots")
    tree, simultaneous = solution.game, _simultaneous(game_of(solution.game))
    sets, actions = tree.infosets, tree.origin.details.actions
    names = list(zip(sets.player.tolist(), sets.keys, sets.start.tolist(), actions, strict=False))
    device = []
    for weight, behavior in solution._play.profiles():
        shares, clashes = behavior.tolist(), set()
        table: dict[str, list[tuple[int, float]]] = {}
        for player, key, first, legal in names:
            mix = list(zip(legal, shares[first : first + len(legal)], strict=True))
            if table.setdefault(key, mix) != mix:
                clashes.add(key)
            if simultaneous:
                table[turn_based_key(player, key)] = mix
        if clashes and not simultaneous:
            raise GameError(
                f"two players have the information state {quote(min(clashes))} and play it "
                "differently, which a pyspiel.TabularPolicy cannot hold: use policy or bots"
            )
        device.append(
            (weight, pyspiel.TabularPolicy({k: table[k] for k in table.keys() - clashes}))
        )
    return device


def policy(solution: Played) -> Policy:
    """Return a TME or a TMECom as one policy for all players.

    For a TMECom, a member's move depends on what the partners have reported, which the policy
    reads from the state's history. A table by information state cannot hold that.

    Raises
    ------
    GameError
        For a TMECor that draws from several joint plans.
    """
    play = solution._play
    if len(play.team) * len(play.adversary) > 1:
        raise GameError(
            "this TMECor draws one of several joint plans, and a single policy would lose that "
            "correlation: use correlation_device or bots"
        )
    return SolutionPolicy(solution)


def bots(solution: Played, seed: int | None = None) -> list[Any]:
    """Return a ``pyspiel.Bot`` for each player, in seat order.

    The bots of one side share a draw: one joint plan per episode, or the mediator's advice.
    Any of the sides may be replaced by other bots. Play one episode at a time with them.
    """
    play, lookup = solution._play, _Lookup(solution)
    generators = np.random.default_rng(seed).spawn(2)
    found: dict[int, Any] = {}
    for seats, strategy, rng in zip(
        play.view.sides, (play.team, play.adversary), generators, strict=True
    ):
        huddle = _Huddle(lookup, list(strategy.entries(play.tree.infosets)), rng)
        found |= {seat: _Bot(seat, huddle) for seat in seats}
    return [found[seat] for seat in sorted(found)]


def _simultaneous(game: Any) -> bool:
    return bool(game.get_type().dynamics == pyspiel.GameType.Dynamics.SIMULTANEOUS)


class _Lookup:
    """Finds the set of the solution's tree at which a player stands."""

    def __init__(self, solution: Played) -> None:
        self.game, self.play = game_of(solution.game), solution._play
        self.tree, self._own = self.play.tree, solution.game.infosets.index
        self._wrapped = _simultaneous(self.game)

    def infosets(self, state: Any, player: int, advice: Any) -> Iterator[int]:
        """Yield the player's set.

        Within a simultaneous move, a mediator's set depends on its advice to the partners before.
        ``advice(infoset)`` lists the actions to follow there.
        """
        if self.play.observable is None:
            key = state.information_state_string(player)
            if self._wrapped and (player, key) not in self._own:
                key = key.removeprefix(turn_based_key(player, ""))
            if (player, key) not in self._own:
                raise GameError(
                    f"player {player} has no information state {quote(key)} in this game"
                )
            yield self._own[player, key]
            return
        tree, team = self.tree, self.play.view.team
        nodes, (start, children) = [locate(tree, state)], tree.children
        order = movers(state) if state.is_simultaneous_node() else [player]
        for earlier in order[: order.index(player)]:
            partner = (earlier in team) == (player in team)
            nodes = [
                children[start[node] + action]
                for node in nodes
                for action in (advice(tree.infoset[node]) if partner else [0])
            ]
        yield from tree.infoset[nodes].tolist()


class SolutionPolicy(Policy):
    """All players' behavior in a solution that needs no draw before play."""

    def __init__(self, solution: Played) -> None:
        self._lookup = _Lookup(solution)
        super().__init__(self._lookup.game, list(range(len(solution.game.players))))
        ((_, self._behavior),) = solution._play.profiles()
        self.mediated = solution.concept == "tmecom"

    def action_probabilities(self, state: Any, player_id: int | None = None) -> dict[int, float]:
        player = state.current_player() if player_id is None else player_id
        if player < 0:
            raise GameError("no single player moves in this state: pass player_id")
        legal = state.legal_actions(player)
        if not legal:
            return {0: 1.0}  # As OpenSpiel's tabular policy does.
        sets = self._lookup.infosets(state, player, lambda h: np.flatnonzero(self._mix(h)))
        mix, *others = map(self._mix, sets)
        if any(not np.allclose(mix, other, rtol=0, atol=1e-12) for other in others):
            raise GameError(
                "the mediator correlates the members within this simultaneous move, which a policy "
                "cannot: use bots, or this policy on pyspiel.convert_to_turn_based(game)"
            )
        return dict(zip(legal, mix.tolist(), strict=True))

    def to_tabular(self, states: Any = None) -> Any:
        if self.mediated and len(self.player_ids) > 2:
            raise GameError(
                "a table by information state would lose what the members tell each other"
            )
        return super().to_tabular(states)

    def _mix(self, infoset: int) -> Floats:
        return self._behavior[self._lookup.tree.infosets.slots(infoset)]


class _Huddle:
    """What the bots of one side share during an episode."""

    def __init__(
        self, lookup: _Lookup, entries: list[tuple[float, Floats]], rng: np.random.Generator
    ) -> None:
        self._lookup, self._rng = lookup, rng
        self._weights, self._behaviors = zip(*entries, strict=True)
        self.restart()

    def restart(self) -> None:
        self._behavior = self._behaviors[self._rng.choice(len(self._weights), p=self._weights)]
        self._drawn: dict[int, int] = {}
        self._asked: dict[int, list[int]] = {}  # The history at each member's last move.

    def act(self, state: Any, player: int) -> int:
        history = state.history()
        # Many loops never call restart, so a new episode is also told by its history.
        if self._asked.get(player) == history or any(
            history[: len(earlier)] != earlier for earlier in self._asked.values()
        ):
            self.restart()
        self._asked[player] = history
        (infoset,) = self._lookup.infosets(state, player, lambda h: [self._draw(h)])
        return int(state.legal_actions(player)[self._draw(infoset)])

    def _draw(self, infoset: int) -> int:
        if infoset not in self._drawn:
            mix = self._behavior[self._lookup.tree.infosets.slots(infoset)]
            self._drawn[infoset] = int(self._rng.choice(len(mix), p=mix))
        return self._drawn[infoset]


class _Bot(pyspiel.Bot):
    def __init__(self, player: int, huddle: _Huddle) -> None:
        super().__init__()
        self._player, self._huddle = player, huddle

    def player_id(self) -> int:
        return self._player

    def restart(self) -> None:
        self._huddle.restart()

    def restart_at(self, state: Any) -> None:
        self._huddle.restart()

    def step(self, state: Any) -> int:
        if not state.legal_actions(self._player):
            return int(pyspiel.INVALID_ACTION)
        return self._huddle.act(state, self._player)
