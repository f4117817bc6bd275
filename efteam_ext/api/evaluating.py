"""Judging strategies that were made elsewhere, or saved earlier."""

import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from efteam_ext._base.errors import GameError, check_choice
from efteam_ext._base.options import SHARING
from efteam_ext.api.saved import solution_from_data
from efteam_ext.api.settings import Settings, checked_view, stoppable
from efteam_ext.formats.documents import check_game, reading
from efteam_ext.formats.strategies import SIDES, seats_in, strategy_from_data
from efteam_ext.game.play import Play
from efteam_ext.game.players import Players
from efteam_ext.game.problem import ADVERSARY, TEAM, Problem
from efteam_ext.game.strategy import Strategy
from efteam_ext.game.tree import Tree
from efteam_ext.game.view import TeamView, team_view
from efteam_ext.hosts._registry import adapters, mediated_game
from efteam_ext.results.evaluation import Evaluation, Response
from efteam_ext.results.solution import Solution
from efteam_ext.solvers.replies.oracles import AutoOracle
from efteam_ext.solvers.run import TooLarge

_AGREEMENT = 1e-9  # Two computations of one figure agree within this share of the payoff spread.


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


def _read_data(
    tree: Tree, data: Any, view: TeamView | None, side: int
) -> Solution | tuple[TeamView, int, Strategy]:
    lists = [data]
    if isinstance(data, Mapping):
        if "game" in data:
            check_game(tree, data)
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
    fixed = observable.from_source(
        _on_finer_sets(play.view.tree, observable.source, play.adversary)
    )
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
    slack = _AGREEMENT * play.view.spread + 1e-15 * abs(solution.lower)

    def verdict(proven: bool, contradicted: bool) -> str:
        return "confirmed" if proven else "refuted" if contradicted else "unchecked"

    # The team can beat a TME's upper bound against its adversary: that proof was a search.
    beaten = guarantee.lower if solution.concept == "tme" else ceiling.lower
    checks = {
        "lower": verdict(
            guarantee.lower >= solution.lower - slack, guarantee.upper < solution.lower - slack
        ),
        "upper": verdict(ceiling.upper <= solution.upper + slack, beaten > solution.upper + slack),
    }
    return replace(
        evaluation,
        guarantee=guarantee,
        lower=guarantee.lower,
        upper=ceiling.upper,
        checks=checks,
        _claimed=solution,
    )


def _respond(play: Play, side: int, settings: Settings) -> Response:
    """Replace one side's strategy by its best response to the other's."""
    view = play.view
    problem = Problem(play.tree, *play.sides, view.scaled)
    own = problem.sides[side]
    gradient = problem.reply_gradient(1 - side, (play.team, play.adversary)[1 - side])
    best, chosen = own.form.best_response(gradient)
    # With talk this is the answer. Without, it is a bound, and any plan will do for a start.
    plan = play.tree.infosets.first_actions()
    if own.perfect_recall:
        plan[own.form.slot[1:]] = chosen[1:]
    bound, earned = float(best), float(gradient @ own.form.realization_plan(plan))
    with stoppable() as outcome, suppress(TooLarge):
        for reply in (
            () if own.perfect_recall else AutoOracle(own, settings.run()).search(gradient, 0)
        ):
            values = gradient @ own.form.realization_plan(reply.plans)
            if values.max() > earned:
                plan, earned = reply.plans[:, values.argmax()], float(values.max())
            bound = min(bound, reply.bound)
    totals = [view.unscale(x if side == TEAM else 1 - x) for x in (earned, max(bound, earned))]
    response = Strategy.single(plan)
    play = replace(play, team=response) if side == TEAM else replace(play, adversary=response)
    return Response(
        "tmecom" if play.observable else "tmecor",
        "optimal" if bound - earned <= _AGREEMENT else outcome.status,
        totals[0],
        min(totals),
        max(totals),
        play.payoffs(problem),
        play,
        side,
    )
