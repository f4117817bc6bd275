"""Judging strategies that were made elsewhere, or saved earlier."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from efteam_ext._base.errors import GameError, check_choice
from efteam_ext._base.options import SHARING
from efteam_ext._base.resources import explaining_memory
from efteam_ext.api.checking import check_solution
from efteam_ext.api.judging import Bench
from efteam_ext.api.saved import saved_game, solution_from_data
from efteam_ext.api.settings import Progress, Settings, checked_view
from efteam_ext.api.strategies import is_data, lotteries, read_sides
from efteam_ext.formats.documents import reading
from efteam_ext.formats.strategies import SIDES, strategy_from_data
from efteam_ext.game.play import Play
from efteam_ext.game.sides.problem import ADVERSARY, TEAM
from efteam_ext.game.sides.view import TeamView, detect_team, team_view
from efteam_ext.game.strategies.strategy import Strategy
from efteam_ext.game.tree import Tree
from efteam_ext.game.tree.players import Players
from efteam_ext.hosts._registry import mediated_game
from efteam_ext.results.evaluation import Evaluation
from efteam_ext.results.solution import Solution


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
    gap: float | None = None,
    progress: Progress | None = None,
) -> Evaluation:
    """Find the best responses to a strategy, or check a solution.

    To judge many strategies in one game, or both sides at once, use a ``Judge``.

    Parameters
    ----------
    game
        Anything that ``load_game`` reads.
    strategy
        An OpenSpiel policy or correlation device; a Gambit profile or a list of weighted ones; a
        strategy in our JSON, as data or as a file; a solution, or its file; or ``"uniform"``.
    adversary
        Judge this player's strategy: how much can the others take by colluding?
    team
        Judge these players' strategy: what does it guarantee? With no adversary, also how far it
        is from the best. Our JSON says whose it is, and needs neither.
    gap
        How far the bounds of each response may lie apart. By default the responses are exact.
    progress
        Called with the seconds so far, and the bounds of the response that is being sought.
    time_limit, backend, threads, memory_limit, worst_case, sharing
        As for ``solve``.

    Raises
    ------
    GameError
        If the strategy is malformed, incomplete, or of another game.
    """
    settings = Settings(gap, time_limit, backend, 0, threads, memory_limit, progress)
    sharing = check_choice("sharing", sharing, SHARING)
    tree = settings.read(game)
    found = _read(tree, strategy, team, adversary)
    if isinstance(found, Solution):
        return check_solution(found, settings)
    named, side, judged = found
    numbers = [tree.number(seat) for seat in named.team]
    bench = Bench(checked_view(named.tree, numbers, None, worst_case), settings, sharing)
    play = Play(bench.view, judged, judged)
    if not named.adversary:
        return bench.both(replace(play, adversary=Strategy.single(named.tree.infosets.uniform())))
    if side == TEAM:
        return Evaluation(guarantee=bench.respond(play, ADVERSARY))
    return Evaluation(bench.respond_talking(play, TEAM), bench.respond(play, TEAM))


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
    if is_data(strategy) and strategy != "uniform":
        with reading(strategy) as data:
            return _read_data(tree, data, view, side)
    whose = (
        "say whose strategy to judge: adversary= for a player whom the others collude against, "
        "or team= for a team, but not both"
    )
    view = view or _everyone(tree, whose)
    if team is not None and adversary is not None and view.adversary:
        raise GameError(whose)
    side = side if view.adversary else TEAM
    return view, side, read_sides(view, strategy, [side])[0]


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
    if isinstance(data, Mapping) and "game" in data:
        tree = saved_game(tree, data)
        view = view and replace(view, tree=tree)
        if "concept" in data and all(name in data for name in SIDES):
            solution = solution_from_data(tree, data)
            if view is None or view.sides == solution._play.view.sides:
                return solution
    lists = lotteries(tree, data)
    if view is None:
        numbers = [tree.number(seat) for seat in lists[-1][0]]
        if len(numbers) in (0, len(tree.players)):
            view = _everyone(
                tree, "it covers every player, so name the adversary or the team to judge"
            )
        else:
            only_team = isinstance(data, Mapping) and SIDES[TEAM] in data and len(lists) == 1
            named_adversary = isinstance(data, Mapping) and SIDES[ADVERSARY] in data
            side = ADVERSARY if named_adversary or (len(numbers) == 1 and not only_team) else TEAM
            view = team_view(tree, *((numbers, None) if side == TEAM else (None, numbers)))
    # If only the other side's strategy is here, the user has named the sides and means that one.
    for judged in (side, 1 - side):
        for seats, entries in lists:
            if view.sides[judged] and set(view.sides[judged]) <= set(seats):
                return view, judged, strategy_from_data(tree, view.sides[judged], entries)
    raise GameError(
        f"it has no strategy for {', '.join(map(tree.describe_player, view.sides[side]))}"
    )


def _everyone(tree: Tree, otherwise: str) -> TeamView:
    """The view of a game whose players are plainly one team."""
    if len(detect_team(tree) or ()) < len(tree.players):
        raise GameError(otherwise)
    return team_view(tree)
