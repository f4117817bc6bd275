"""The JSON format of solutions, which ``docs/formats.md`` describes."""

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from efteam_ext._base.errors import GameError, check_choice, near_matches, quote
from efteam_ext._base.files import PathLike, describe_path, read_text, write_text
from efteam_ext._base.options import METHODS, SHARING
from efteam_ext.api.loading import load_game, mediated_game
from efteam_ext.game.arrays import Floats
from efteam_ext.game.checks import distribution
from efteam_ext.game.observable import Observable
from efteam_ext.game.players import find_player
from efteam_ext.game.strategy import Strategy, check_complete, checked_mix
from efteam_ext.game.tree import Tree
from efteam_ext.game.view import TeamView, check_perfect_recall, team_view
from efteam_ext.results.solution import Play, Solution

FORMAT = 1
STATUSES = ("optimal", "time_limit", "interrupted", "stalled")
SIDES = ("team_strategy", "adversary_strategy")


def solution_to_dict(solution: Solution) -> dict[str, Any]:
    """Return a solution as plain lists and dictionaries."""
    tree, play = solution.game, solution._play
    data: dict[str, Any] = {"format": FORMAT}
    for name in ("concept", "status", "value", "lower", "upper", "gap", "method", "proof"):
        data[name] = getattr(solution, name)
    data |= {
        "team": solution.team,
        "adversary": solution.adversary,
        "payoffs": {str(player): payoff for player, payoff in solution.payoffs.items()},
        "deviation_gain": solution.deviation_gain,
        "worst_case": solution.worst_case,
        "sharing": solution.sharing,
        "game": {
            "title": tree.title,
            "players": list(tree.players),
            "fingerprint": tree.fingerprint,
        },
    }
    for side, name in enumerate(SIDES):
        data[name] = strategy_to_data(play, side)
    return data


def to_json(data: Mapping[str, Any]) -> str:
    """Write one top-level key per line: long strategies stay compact, and the rest legible."""
    lines = (f" {json.dumps(key)}: {json.dumps(data[key], allow_nan=False)}" for key in data)
    return "{\n" + ",\n".join(lines) + "\n}\n"


def save_solution(solution: Solution, path: PathLike) -> None:
    """Write a solution atomically."""
    write_text(path, to_json(solution_to_dict(solution)))


def strategy_to_data(play: Play, side: int) -> Any:
    """Return one side's strategy: a list of weighted behaviors, or a mediator's rules."""
    strategy, seats = (play.team, play.adversary)[side], play.view.sides[side]
    tree = play.view.tree
    if play.observable is not None:
        if len(seats) > 1:
            ((_, behavior, sets),) = strategy.reached(play.tree, (side,))
            return {"mediator": _mediator_to_data(play.observable, behavior, sets)}
        tree, strategy = play.observable.source, play.observable.to_source(strategy)
    return [
        {"weight": weight, "behavior": _behavior_to_data(tree, seats, behavior, sets)}
        for weight, behavior, sets in strategy.reached(tree, seats)
    ]


def load_solution(source: PathLike | Mapping[str, Any], game: Any) -> Solution:
    """Read a saved solution, or the result of ``to_dict``, together with its game.

    The bounds are the saved ones. ``evaluate`` computes them again.

    Raises
    ------
    GameError
        If the file is malformed, from a later format, or of another game.
    """
    tree = load_game(game)
    with reading(source) as data:
        return solution_from_data(tree, data)


def solution_from_data(tree: Tree, data: Any) -> Solution:
    """Read a solution whose format has been checked."""
    _get(data, "format", int)
    check_game(tree, data)
    check_perfect_recall(tree)
    concept = check_choice("concept", _get(data, "concept", str), METHODS)
    sharing = check_choice("sharing", _get(data, "sharing", str), SHARING)
    view = team_view(tree, _get(data, "team", list), _get(data, "adversary", list))
    observable = mediated_game(view, sharing) if concept == "tmecom" else None
    team, adversary = (
        _side_from_data(view, observable, side, _get(data, name, object))
        for side, name in enumerate(SIDES)
    )
    if concept == "tme" and len(team) > 1:
        raise GameError(f"a TME has one entry in team_strategy, not {len(team)}")
    payoffs = _get(data, "payoffs", dict)
    numbers = map(tree.number, range(len(tree.players)))
    return Solution(
        concept,
        check_choice("status", _get(data, "status", str), STATUSES),
        _number(data, "lower"),
        _number(data, "upper"),
        _number(data, "gap"),
        _get(data, "method", str),
        _get(data, "proof", str),
        {number: _number(payoffs, str(number)) for number in numbers},
        Play(view, team, adversary, observable),
        None if data.get("deviation_gain") is None else _number(data, "deviation_gain"),
        _get(data, "worst_case", bool),
        sharing,
    )


@contextmanager
def reading(source: Any) -> Iterator[Any]:
    """Yield the data of a file or a dictionary, and name the source in any error."""
    saved = isinstance(source, str | os.PathLike)
    name = describe_path(source) if saved else f"the {type(source).__name__}"
    text = read_text(source) if saved else None
    try:
        data = source if text is None else json.loads(text)
    except json.JSONDecodeError as error:
        raise GameError(f"{name}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise GameError(f"{name}: the JSON is nested too deeply, or has an absurd number") from None
    try:
        version = data.get("format", FORMAT) if isinstance(data, Mapping) else FORMAT
        if version != FORMAT:
            raise GameError(
                f"the format is {quote(str(version))}, and this release reads {FORMAT}: "
                "a later release may open it"
            )
        yield data
    except GameError as error:
        raise GameError(f"{name}: {error}") from None


def check_game(tree: Tree, data: Any) -> None:
    """Refuse strategies that were saved for another game."""
    if _get(_get(data, "game", Mapping), "fingerprint", str) != tree.fingerprint:
        raise GameError(
            f"it was saved for another game, {quote(str(data['game'].get('title')))}: its tree, "
            f"payoffs or information sets differ from those of {quote(tree.title)}"
        )


def seats_in(tree: Tree, entries: Any) -> tuple[int, ...]:
    """The players whom a list of weighted behaviors speaks for."""
    _check_entries(entries)
    named = {
        _seat(tree, player) for entry in entries for player in _get(entry, "behavior", Mapping)
    }
    return tuple(sorted(named))


def _check_entries(entries: Any) -> None:
    if not isinstance(entries, list) or not entries:
        raise GameError("a strategy must be a list of entries, each with a weight and a behavior")


def strategy_from_data(tree: Tree, seats: tuple[int, ...], entries: Any) -> Strategy:
    """Read a list of weighted behaviors. Sets of other players are ignored."""
    _check_entries(entries)
    sets = tree.infosets
    behaviors = np.zeros((len(entries), sets.start[-1]), dtype=bool)
    start = sets.start.tolist()
    for index, entry in enumerate(entries):
        for player, rules in _get(entry, "behavior", Mapping).items():
            seat = _seat(tree, player)
            for key in _get(entry["behavior"], player, Mapping) if seat in seats else ():
                infoset = _infoset(tree, seat, key)
                shares = _probabilities(tree, infoset, rules[key])
                if behaviors.dtype == bool and shares.count(0) < len(shares) - 1:
                    behaviors = behaviors.astype(np.float64)
                behaviors[index, start[infoset] : start[infoset + 1]] = shares
    weights = distribution([_number(entry, "weight") for entry in entries], "the weights")
    strategy = Strategy(np.array(weights), behaviors.T)
    check_complete(tree, seats, strategy)
    return strategy


def _behavior_to_data(
    tree: Tree, seats: tuple[int, ...], behavior: Floats, reached: list[int]
) -> dict[str, dict[str, list[float]]]:
    sets = tree.infosets
    data: dict[int, dict[str, list[float]]] = {seat: {} for seat in seats}
    bounds = zip(sets.start[reached].tolist(), sets.size[reached].tolist(), strict=True)
    for infoset, seat, (low, size) in zip(
        reached, sets.player[reached].tolist(), bounds, strict=True
    ):
        data[seat][sets.keys[infoset]] = behavior[low : low + size].tolist()
    return {str(tree.number(seat)): rules for seat, rules in data.items()}


def _mediator_to_data(observable: Observable, behavior: Floats, reached: list[int]) -> list[Any]:
    sets, source = observable.tree.infosets, observable.source
    position = {infoset: index for index, infoset in enumerate(reached)}
    rules = []
    for infoset in reached:
        reported, slot = observable.reported[infoset], int(observable.after[infoset])
        earlier = sets.of_slot[slot]
        rules.append(
            {
                "after": None if slot < 0 else [position[earlier], slot - int(sets.start[earlier])],
                "player": source.number(source.infosets.player[reported]),
                "infoset": source.infosets.keys[reported],
                "probabilities": behavior[sets.slots(infoset)].tolist(),
            }
        )
    return rules


def _side_from_data(
    view: TeamView, observable: Observable | None, side: int, data: Any
) -> Strategy:
    seats = view.sides[side]
    if observable is None:
        return strategy_from_data(view.tree, seats, data)
    if len(seats) > 1:
        return _mediator_from_data(observable, side, _get(data, "mediator", list))
    plain = strategy_from_data(observable.source, seats, data)
    if len(plain) > 1:
        raise GameError(f"one player's strategy in a TMECom has one entry, not {len(plain)}")
    return observable.from_source(plain)


def _mediator_from_data(observable: Observable, side: int, rules: list[Any]) -> Strategy:
    sets, source = observable.tree.infosets, observable.source
    behavior = np.zeros(sets.start[-1])
    own = np.flatnonzero(sets.player == side).tolist()
    lookup = {(int(observable.after[h]), int(observable.reported[h])): h for h in own}
    listed: list[int] = []
    for index, rule in enumerate(rules):
        seat = _seat(source, _get(rule, "player", int))
        reported = _infoset(source, seat, _get(rule, "infoset", str))
        slot = None
        match _get(rule, "after", object):
            case None:
                slot = -1
            case [int(earlier), int(action)] if 0 <= earlier < index:
                if 0 <= action < sets.size[listed[earlier]]:
                    slot = int(sets.start[listed[earlier]]) + action
        if slot is None or (slot, reported) not in lookup:
            raise GameError(f"mediator rule {index} cannot come after {quote(str(rule['after']))}")
        listed.append(lookup[slot, reported])
        shares = _probabilities(source, reported, _get(rule, "probabilities", list))
        behavior[sets.slots(listed[-1])] = shares
    strategy = Strategy.single(behavior)
    check_complete(observable.tree, (side,), strategy)
    return strategy


def _get(data: Any, key: Any, kind: type) -> Any:
    if not isinstance(data, Mapping) or key not in data:
        raise GameError(f"{quote(str(key))} is missing")
    if not isinstance(data[key], kind):
        raise GameError(f"{quote(str(key))} cannot be {quote(str(data[key]), 30)}")
    return data[key]


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e300


def _number(data: Any, key: str) -> float:
    if not _is_number(value := _get(data, key, object)):
        raise GameError(f"{quote(key)} must be a finite number, not {quote(str(value), 30)}")
    return float(value)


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


def _probabilities(tree: Tree, infoset: int, values: Any) -> list[float]:
    if not isinstance(values, list) or not all(map(_is_number, values)):
        raise GameError(f"expected a list of numbers, at {tree.describe_infoset(infoset)}")
    return checked_mix(tree, infoset, values)
