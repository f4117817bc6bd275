"""Judging strategies that were made elsewhere, or saved earlier."""

import os
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from efteam_ext._base.blas import single_blas_thread
from efteam_ext._base.errors import GameError, check_choice
from efteam_ext._base.options import SHARING
from efteam_ext._base.resources import explaining_memory
from efteam_ext.api.saved import saved_game, solution_from_data
from efteam_ext.api.settings import Settings, checked_view
from efteam_ext.formats.documents import reading
from efteam_ext.formats.strategies import SIDES, seats_in, strategy_from_data
from efteam_ext.game.arrays import Floats
from efteam_ext.game.play import Play
from efteam_ext.game.sides.problem import ADVERSARY, TEAM
from efteam_ext.game.sides.view import TeamView, team_view
from efteam_ext.game.strategies.strategy import Strategy
from efteam_ext.game.tree import Tree
from efteam_ext.game.tree.players import Players
from efteam_ext.game.tree.rationals import float_above, float_below
from efteam_ext.hosts._registry import adapters, mediated_game
from efteam_ext.results.evaluation import Evaluation, Response
from efteam_ext.results.solution import Solution
from efteam_ext.solvers.drivers.responding import respond

_AGREEMENT = 1e-9  # Two computations of one figure agree within this share of the stakes.


@explaining_memory("evaluating")
def evaluate(
    game: Any,
    strategy: Any,
    *,
    team: Players | None = None,
    adversary: Players | None = None,
    time_limit: float | None = None,
    backend: str = "cbc",
    threads: int | None = None,
    memory_limit: float | None = None,
    worst_case: bool = False,
    sharing: str = "on_move",
) -> Evaluation:
    """Find the best responses to a strategy, or check a solution.

    Parameters
    ----------
    strategy
        An OpenSpiel policy or correlation device; a Gambit profile or a list of weighted ones; a
        strategy in our JSON, as data or as a file; or a solution, or its file.
    adversary
        Judge this player's strategy: how much can the others take by colluding?
    team
        Judge these players' strategy: what does it guarantee? Our JSON says whose it is, and
        needs neither. The other parameters are those of ``solve``.

    Raises
    ------
    GameError
        If the strategy is malformed, incomplete, or of another game.
    """
    settings = Settings(None, time_limit, backend, 0, threads, memory_limit)
    sharing = check_choice("sharing", sharing, SHARING)
    tree = settings.read(game)
    found = _read(tree, strategy, team, adversary)
    if isinstance(found, Solution):
        if found._exact:
            return _check_exactly(found, found._exact, settings)
        return _check(found, settings)
    named, side, judged = found
    numbers = [tree.number(seat) for seat in named.team]
    view = checked_view(tree, numbers, None, worst_case)
    play = Play(view, judged, judged)
    if side == TEAM:
        return Evaluation(guarantee=_respond(play, ADVERSARY, settings))
    return _collude(play, settings, sharing)


def _read(
    tree: Tree, strategy: Any, team: Players | None, adversary: Players | None
) -> Solution | tuple[TeamView, int, Strategy]:
    """Return a solution to check, or the sides, the one to judge, and its strategy."""
    view = None if team is None and adversary is None else team_view(tree, team, adversary)
    side = TEAM if adversary is None else ADVERSARY
    if isinstance(strategy, Solution):
        same = strategy.game.fingerprint == tree.fingerprint
        if same and (view is None or view.sides == strategy._play.view.sides):
            return _in_game(strategy, tree)
        strategy = strategy.to_dict()
    entries = isinstance(strategy, list) and all(isinstance(e, Mapping) for e in strategy)
    if entries or isinstance(strategy, str | os.PathLike | Mapping):
        with reading(strategy) as data:
            return _read_data(tree, data, view, side)
    if view is None or (team is not None and adversary is not None):
        raise GameError(
            "say whose strategy to judge: adversary= for a player whom the others collude "
            "against, or team= for a team, but not both"
        )
    for adapter in adapters().values():
        if (judged := adapter.read_strategy(tree, strategy, view.sides[side])) is not None:
            return view, side, judged
    raise GameError(
        f"cannot read a strategy from a {type(strategy).__name__}: pass an OpenSpiel policy, "
        "a Gambit profile, a list of those with weights, or our JSON"
    )


def _in_game(solution: Solution, tree: Tree) -> Solution:
    """The solution on a tree with its fingerprint, whose last digits may differ all the same."""
    play, exact = solution._play, solution._exact
    if tree is play.view.tree:
        return solution
    view = replace(play.view, tree=tree)
    observable = play.observable and mediated_game(view, solution.sharing)
    play = replace(play, view=view, observable=observable)
    exact = exact and replace(exact, view=view, observable=observable)
    return replace(solution, _play=play, _exact=exact)


def _read_data(
    tree: Tree, data: Any, view: TeamView | None, side: int
) -> Solution | tuple[TeamView, int, Strategy]:
    lists = [data]
    if isinstance(data, Mapping):
        if "game" in data:
            tree = saved_game(tree, data)
            view = view and replace(view, tree=tree)
        if "concept" in data and "game" in data and all(name in data for name in SIDES):
            solution = solution_from_data(tree, data)
            if view is None or view.sides == solution._play.view.sides:
                return solution
        lists = [data[name] for name in SIDES if name in data]
        lists = lists or [[{"weight": 1, **data}]]
        lists = [entries for entries in lists if not isinstance(entries, Mapping)] or lists
    owners = [seats_in(tree, entries) for entries in lists]
    if view is None:
        numbers = [tree.number(seat) for seat in owners[-1]]
        if len(numbers) == len(tree.players):
            raise GameError("it covers every player, so name the adversary or the team to judge")
        only_team = isinstance(data, Mapping) and SIDES[TEAM] in data and len(lists) == 1
        named_adversary = isinstance(data, Mapping) and SIDES[ADVERSARY] in data
        side = ADVERSARY if named_adversary or (len(numbers) == 1 and not only_team) else TEAM
        view = team_view(tree, *((numbers, None) if side == TEAM else (None, numbers)))
    # If only the other side's strategy is here, the user has named the sides and means that one.
    for judged in (side, 1 - side):
        for entries, seats in zip(lists, owners, strict=True):
            if set(view.sides[judged]) <= set(seats):
                return view, judged, strategy_from_data(tree, view.sides[judged], entries)
    raise GameError(
        f"it has no strategy for {', '.join(map(tree.describe_player, view.sides[side]))}"
    )


def _collude(play: Play, settings: Settings, sharing: str) -> Evaluation:
    """Respond to the adversary of a play without a mediator."""
    observable = mediated_game(play.view, sharing)
    fixed = observable.project(_on_finer_sets(play.view.tree, observable.source, play.adversary))
    talking = _respond(Play(play.view, fixed, fixed, observable), TEAM, settings)
    return Evaluation(talking, _respond(play, TEAM, settings))


def _on_finer_sets(tree: Tree, finer: Tree, strategy: Strategy) -> Strategy:
    """Carry a strategy over to the same nodes with their sets split."""
    slots = np.zeros(finer.infosets.start[-1] + 1, dtype=np.int64)
    slots[finer.slot] = tree.slot
    return Strategy(strategy.weights, strategy.behaviors[slots[:-1]])


def _check(solution: Solution, settings: Settings) -> Evaluation:
    play = solution._play
    guarantee = _respond(play, ADVERSARY, settings)
    if play.observable:
        evaluation = Evaluation(ceiling := _respond(play, TEAM, settings))
    else:
        evaluation = _collude(play, settings, "on_move")
        assert evaluation.without_talk is not None
        ceiling = evaluation.without_talk
    slack = max(map(_slack, (guarantee, ceiling)))
    ranges = [(response.lower, response.upper) for response in (guarantee, ceiling)]
    return replace(
        evaluation,
        guarantee=guarantee,
        lower=guarantee.lower,
        upper=ceiling.upper,
        checks=_verdicts(solution, solution.lower - slack, solution.upper + slack, *ranges),
        _claimed=solution,
    )


def _slack(response: Response) -> float:
    """By how much two computations of one figure may differ."""
    rounding = (response.upper - response.lower) * (response.status == "optimal")
    return _AGREEMENT * response._play.scale + rounding


def _check_exactly(solution: Solution, play: Play, settings: Settings) -> Evaluation:
    from efteam_ext.solvers.drivers.exact.checking import respond_exactly  # Others never load GMP.

    assert solution.exact_lower is not None and solution.exact_upper is not None
    ceiling, guarantee = found = respond_exactly(play, settings.run())
    responses = [
        _response(
            exact.play,
            side,
            exact.status,
            float_below(exact.lower),
            float_above(exact.upper),
            exact.reach,
        )
        for side, exact in enumerate(found)
    ]
    lower = max(solution.exact_lower, Fraction(solution.lower))
    upper = min(solution.exact_upper, Fraction(solution.upper))
    ranges = [(exact.lower, exact.upper) for exact in (guarantee, ceiling)]
    return Evaluation(
        with_talk=responses[TEAM] if play.observable else None,
        without_talk=None if play.observable else responses[TEAM],
        guarantee=responses[ADVERSARY],
        lower=responses[ADVERSARY].lower,
        upper=responses[TEAM].upper,
        checks=_verdicts(solution, lower, upper, *ranges),
        _claimed=solution,
        exact_lower=guarantee.lower,
        exact_upper=ceiling.upper,
    )


def _verdicts(
    solution: Solution, lower: Any, upper: Any, guarantee: tuple[Any, Any], ceiling: tuple[Any, Any]
) -> dict[str, str]:
    """Judge two claims by bounds on the totals under the adversary's and the team's response."""

    def verdict(proven: bool, contradicted: bool) -> str:
        return "confirmed" if proven else "refuted" if contradicted else "unchecked"

    # The team can beat an upper bound that rests on a search, or on a longer list than is saved.
    elsewhere = solution.concept == "tme" or solution.max_plans is not None
    beaten = guarantee[0] if elsewhere else ceiling[0]
    return {
        "lower": verdict(guarantee[0] >= lower, guarantee[1] < lower),
        "upper": verdict(ceiling[1] <= upper, beaten > upper),
    }


def _respond(play: Play, side: int, settings: Settings) -> Response:
    with single_blas_thread():
        play, status, lower, upper, reach = respond(play, side, settings.run())
    return _response(play, side, status, lower, upper, reach)


def _response(
    play: Play, side: int, status: str, lower: float, upper: float, reach: Floats
) -> Response:
    value = min(max(float(reach @ play.view.total), lower), upper)
    concept = "tmecom" if play.observable else "tmecor"
    return Response(concept, status, value, lower, upper, play.payoffs(reach), play, side)
