"""Strategies as the lists and dictionaries that ``docs/formats.md`` describes."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from efteam_ext._base.errors import GameError, near_matches, quote
from efteam_ext.formats.archive import Packed
from efteam_ext.formats.documents import fractions, is_number, member, number
from efteam_ext.formats.packed import pack, unpack
from efteam_ext.game.arrays import Array, Floats
from efteam_ext.game.play import Play, mediated, own_strategy
from efteam_ext.game.reductions.observable import Observable
from efteam_ext.game.sides.view import TeamView
from efteam_ext.game.strategies.reach import Reach, by_set
from efteam_ext.game.strategies.strategy import Strategy, check_complete, checked_mix
from efteam_ext.game.tree import Tree
from efteam_ext.game.tree.checks import distribution
from efteam_ext.game.tree.players import find_player
from efteam_ext.game.tree.rationals import fraction_text

SIDES = ("team_strategy", "adversary_strategy")
EXACT_SIDES = ("exact_team_strategy", "exact_adversary_strategy")


def strategy_to_data(play: Play, side: int) -> Any:
    """Return one side's weighted behaviors, or a mediator's rules. Each is made when asked for."""
    tree, seats, strategy = own_strategy(play, side)
    if mediated(play, side):
        assert play.observable is not None
        ((_, behavior, sets),) = _entries(tree, seats, strategy)
        return {"mediator": _mediator_to_data(play.observable, behavior, sets)}
    return (
        {"weight": weight, "behavior": _behavior_to_data(tree, seats, behavior, sets)}
        for weight, behavior, sets in _entries(tree, seats, strategy)
    )


def strategy_to_arrays(play: Play, side: int) -> dict[str, Any]:
    """Return one side's strategy for an archive."""
    players = [play.view.tree.number(seat) for seat in play.view.sides[side]]
    return {"players": players, "mediator": mediated(play, side), **pack(*own_strategy(play, side))}


def side_from_data(
    view: TeamView, observable: Observable | None, side: int, data: Any, exact: bool = False
) -> Strategy:
    """Read one side's strategy of a solution. An ``exact`` one has strings for numbers."""
    seats = view.sides[side]
    if observable is None:
        return strategy_from_data(view.tree, seats, data, exact)
    if not view.needs_mediator(side):
        strategy = observable.project(strategy_from_data(observable.source, seats, data, exact))
    elif isinstance(rules := member(data, "mediator", object), Packed):
        strategy = unpack(observable.tree, (side,), rules, exact)
    else:
        strategy = _mediator_from_data(observable, side, member(data, "mediator", list), exact)
    if len(strategy) > 1:
        raise GameError(f"a strategy in a TMECom has one entry, not {len(strategy)}")
    return strategy


def seats_in(tree: Tree, entries: Any) -> tuple[int, ...]:
    """The players whom a list of weighted behaviors speaks for."""
    if isinstance(entries, Packed):
        return tuple(sorted({_seat(tree, str(n)) for n in member(entries.facts, "players", list)}))
    _check_entries(entries)
    named = {
        _seat(tree, player) for entry in entries for player in member(entry, "behavior", Mapping)
    }
    return tuple(sorted(named))


def strategy_from_data(
    tree: Tree, seats: tuple[int, ...], entries: Any, exact: bool = False
) -> Strategy:
    """Read a list of weighted behaviors. Sets of other players are ignored."""
    if isinstance(entries, Packed):
        return unpack(tree, seats, entries, exact)
    _check_entries(entries)
    sets = tree.infosets
    behaviors = np.zeros((len(entries), sets.start[-1]), dtype=object if exact else bool)
    start = sets.start.tolist()
    for index, entry in enumerate(entries):
        for player, rules in member(entry, "behavior", Mapping).items():
            seat = _seat(tree, player)
            for key in member(entry["behavior"], player, Mapping) if seat in seats else ():
                infoset = _infoset(tree, seat, key)
                shares = _probabilities(tree, infoset, rules[key], exact)
                if behaviors.dtype == bool and shares.count(0) < len(shares) - 1:
                    behaviors = behaviors.astype(np.float64)
                behaviors[index, start[infoset] : start[infoset + 1]] = shares
    if exact:
        weights = fractions([member(entry, "weight", object) for entry in entries], "the weights")
    else:
        weights = distribution([number(entry, "weight") for entry in entries], "the weights")
    strategy = Strategy(np.array(weights), behaviors.T)
    check_complete(tree, seats, strategy)
    return strategy


def _entries(
    tree: Tree, seats: tuple[int, ...], strategy: Strategy
) -> Iterator[tuple[Any, Array, list[int]]]:
    """Yield each weight and behavior as JSON has them, and the sets that the entry can reach."""
    reached = by_set(tree.infosets, Reach(tree, seats).support(strategy))
    for index, (weight, behavior) in enumerate(strategy.entries(tree.infosets)):
        sets = np.flatnonzero(reached[:, index // 8] & (128 >> index % 8)).tolist()
        if strategy.exact:
            yield fraction_text(weight), np.array([*map(fraction_text, behavior)], object), sets
        else:
            yield weight, behavior, sets


def _check_entries(entries: Any) -> None:
    if not isinstance(entries, list) or not entries:
        raise GameError("a strategy must be a list of entries, each with a weight and a behavior")


def _behavior_to_data(
    tree: Tree, seats: tuple[int, ...], behavior: Floats, reached: list[int]
) -> dict[str, dict[str, list[float]]]:
    sets = tree.infosets
    data: dict[int, dict[str, list[float]]] = {seat: {} for seat in seats}
    columns = (column[reached].tolist() for column in (sets.player, sets.start, sets.size))
    for infoset, seat, low, size in zip(reached, *columns, strict=True):
        data[seat][sets.keys[infoset]] = behavior[low : low + size].tolist()
    return {str(tree.number(seat)): rules for seat, rules in data.items()}


def _mediator_to_data(
    observable: Observable, behavior: Floats, reached: list[int]
) -> Iterator[Any]:
    sets, source = observable.tree.infosets, observable.source
    position = {infoset: index for index, infoset in enumerate(reached)}
    for infoset in reached:
        reported, slot = observable.reported[infoset], int(observable.after[infoset])
        earlier = sets.of_slot[slot]
        yield {
            "after": None if slot < 0 else [position[earlier], slot - int(sets.start[earlier])],
            "player": source.number(source.infosets.player[reported]),
            "infoset": source.infosets.keys[reported],
            "probabilities": behavior[sets.slots(infoset)].tolist(),
        }


def _mediator_from_data(
    observable: Observable, side: int, rules: list[Any], exact: bool
) -> Strategy:
    sets, source = observable.tree.infosets, observable.source
    behavior = np.zeros(sets.start[-1], dtype=object if exact else float)
    own = np.flatnonzero(sets.player == side).tolist()
    lookup = {(int(observable.after[h]), int(observable.reported[h])): h for h in own}
    listed: list[int] = []
    for index, rule in enumerate(rules):
        seat = _seat(source, member(rule, "player", int))
        reported = _infoset(source, seat, member(rule, "infoset", str))
        slot = None
        match member(rule, "after", object):
            case None:
                slot = -1
            case [int(earlier), int(action)] if 0 <= earlier < index:
                if 0 <= action < sets.size[listed[earlier]]:
                    slot = int(sets.start[listed[earlier]]) + action
        if slot is None or (slot, reported) not in lookup:
            raise GameError(f"mediator rule {index} cannot come after {quote(str(rule['after']))}")
        listed.append(lookup[slot, reported])
        shares = _probabilities(source, reported, member(rule, "probabilities", list), exact)
        behavior[sets.slots(listed[-1])] = shares
    strategy = Strategy.single(behavior)
    check_complete(observable.tree, (side,), strategy)
    return strategy


def _seat(tree: Tree, player: Any) -> int:
    # In this format a number is always the host's, whatever the labels are.
    numbered = isinstance(player, str) and player.isdecimal() and len(player) < 20
    return find_player(tree.players, tree.origin.first_player, int(player) if numbered else player)


def _infoset(tree: Tree, seat: int, key: Any) -> int:
    infoset = tree.infosets.index.get((seat, str(key)))
    if infoset is None:
        keys = [name for player, name in tree.infosets.index if player == seat][:2000]
        raise GameError(
            f"{tree.describe_player(seat)} has no information set {quote(str(key))}."
            + near_matches(str(key), keys)
        )
    return infoset


def _probabilities(tree: Tree, infoset: int, values: Any, exact: bool) -> list[float]:
    if exact and isinstance(values, list) and len(values) == tree.infosets.size[infoset]:
        return fractions(values, f"the probabilities at {tree.describe_infoset(infoset)}")
    if exact:
        place = tree.describe_infoset(infoset)
        raise GameError(f"expected {tree.infosets.size[infoset]} probabilities, at {place}")
    if not isinstance(values, list) or not all(map(is_number, values)):
        raise GameError(f"expected a list of numbers, at {tree.describe_infoset(infoset)}")
    return checked_mix(tree, infoset, values)
