"""From a user's game and options to a solution."""

import time
from dataclasses import replace
from functools import partial
from typing import Any

from efteam_ext._base.errors import GameError, check_choice, require
from efteam_ext._base.files import PathLike
from efteam_ext._base.options import METHODS, NAMES, SHARING
from efteam_ext.api.saved import load_solution
from efteam_ext.api.settings import (
    Progress,
    Settings,
    check_one_adversary,
    checked_view,
    single_blas_thread,
    stoppable,
)
from efteam_ext.game.play import Play
from efteam_ext.game.players import Players
from efteam_ext.game.problem import ADVERSARY, TEAM, Problem
from efteam_ext.game.reduction import reduce_game, unreduced
from efteam_ext.game.strategy import Strategy
from efteam_ext.game.view import TeamView
from efteam_ext.hosts._registry import mediated_game
from efteam_ext.results.solution import Solution
from efteam_ext.solvers.bounds import Bounds
from efteam_ext.solvers.run import Run, TooLarge
from efteam_ext.solvers.tme.equilibrium import deviation_gain
from efteam_ext.solvers.tme.search import solve_tme
from efteam_ext.solvers.tmecor.choice import solve_tmecor
from efteam_ext.solvers.tmecor.paper import PAPER_METHODS
from efteam_ext.solvers.two_player import solve_two_player

_SOLVERS = {"tmecom": solve_two_player, "tmecor": solve_tmecor, "tme": solve_tme}
_MAX_PLANS = 200
_EXACT_LEAVES = 2000  # Up to here, the last digits cost next to nothing.


def solve(
    game: Any,
    concept: str = "tmecor",
    *,
    team: Players | None = None,
    adversary: Players | None = None,
    gap: float | None = None,
    time_limit: float | None = None,
    method: str = "auto",
    backend: str = "cbc",
    seed: int = 0,
    threads: int | None = None,
    memory_limit: float | None = None,
    worst_case: bool = False,
    sharing: str = "on_move",
    resume: Solution | PathLike | None = None,
    progress: Progress | None = None,
) -> Solution:
    """Find a team's best strategy against its adversary, with proven bounds on the value.

    A time limit or Ctrl-C returns the best strategies so far, with their bounds.

    Parameters
    ----------
    game
        Anything that ``load_game`` reads.
    concept
        ``"tmecom"`` if the members talk during play, ``"tmecor"`` if they agree beforehand,
        ``"tme"`` if neither.
    team, adversary
        One or more players, by label or by the host's number. Either implies the other. With
        neither, the team is the one that equal payoffs single out.
    gap
        Stop when the bounds are this close. The default is 1e-4 of the spread of team payoffs.
    time_limit
        In seconds, reading the game included.
    method
        TMECom: ``lp``, ``regret``. TMECor: ``columns``, ``dag``, and the paper's ``algorithm1``,
        ``rounding`` and ``normal-form``. TME: ``branch``, ``local``, ``scip``.
    backend
        The LP solver behind python-mip: ``cbc`` or ``highs``.
    seed
        Fixes the random starts.
    threads
        For the compiled kernels; all cores by default. It changes no result.
    memory_limit
        In GB, for a method's main structure; two thirds of the machine's by default.
    worst_case
        Accept a game that is not zero-sum, and find what the team can guarantee.
    sharing
        For TMECom: members report ``on_move``, as in the paper, or all that they see as soon as
        they see it (``immediate``, for OpenSpiel games).
    resume
        An earlier solution of the same game, sides and concept, or its file.
    progress
        Called with the seconds so far and the lower and upper bound, whenever one moves.

    Raises
    ------
    GameError
        If the game or an option is unusable.
    """
    started = time.monotonic()
    concept = check_choice("concept", concept, METHODS)
    method = check_choice(f"{NAMES[concept]} method", method, METHODS[concept])
    sharing = check_choice("sharing", sharing, SHARING)
    if sharing != "on_move" and concept != "tmecom":
        raise GameError("immediate sharing needs a team that talks: use it with the concept tmecom")
    if method == "scip":
        require("pyscipopt", "scip")
    settings = Settings(gap, time_limit, backend, seed, threads, memory_limit, progress, started)
    view = checked_view(settings.read(game), team, adversary, worst_case)
    if concept == "tme":
        check_one_adversary(view)
    start = None if resume is None else _earlier(resume, view, concept, sharing)
    return solve_view(view, concept, settings, method, sharing, start)


def solve_view(
    view: TeamView,
    concept: str,
    settings: Settings,
    method: str = "auto",
    sharing: str = "on_move",
    start: Play | None = None,
    stronger: Solution | None = None,
) -> Solution:
    """Solve a checked game. ``stronger`` solves it under the concept with the next more talk."""
    play = replace(start, view=view) if start else _uniform_play(view, concept, sharing)
    # The bounds are computed on the game as given, not on the smaller one that is solved.
    whole = Problem(play.tree, *play.sides, view.scaled)
    trace = _Trace(view, settings)
    run, target = settings.run(), settings.target(view)
    polish = whole.leaves <= _EXACT_LEAVES and concept != "tme" and method not in PAPER_METHODS
    with single_blas_thread():
        final = Bounds(whole, Run(), target, start=(play.team, play.adversary) if start else ())

    def report(lower: float, upper: float) -> None:
        trace.add(max(lower, final.lower), min(upper, final.upper))

    if stronger and concept == "tme":
        final.cap(view.rescale(stronger.upper), "the TMECor value")
    elif stronger and (talking := stronger._play).observable:
        final.offer(ADVERSARY, talking.observable.to_source(talking.adversary))

    bounds = None
    with stoppable() as outcome:
        if method in PAPER_METHODS:
            reduction, problem = unreduced(play.tree), whole
        else:
            reduction = reduce_game(play.tree, play.sides[TEAM], view.scaled, run.clock.check)
            problem = Problem(reduction.tree, *play.sides, reduction.tree.payoffs[:, 0])
        known = [reduction.project(s) for s in (play.team, play.adversary)] if start else ()
        bounds = Bounds(problem, run, target, polish=polish, start=known, report=report)
        solver: Any = PAPER_METHODS.get(method, _SOLVERS[concept])
        if stronger:
            bounds.offer(ADVERSARY, reduction.project(final.best[ADVERSARY].strategy))
        if stronger and concept == "tme":
            bounds.cap(final.upper, final.proof)
            solver = partial(solve_tme, correlated=reduction.project(stronger._play.team))
        try:
            solver(bounds, method)
        except TooLarge as error:
            if method in ("dag", "normal-form"):
                raise GameError(f"method {method} cannot take this game: {error}") from None

    with single_blas_thread():
        if bounds is not None:
            final.adopt(bounds, reduction.lift)
        solution = _conclude(play, concept, final, outcome.status, settings.absolute_gap(view))
    trace.add(final.lower, final.upper)
    seconds = time.monotonic() - settings.started
    return replace(solution, sharing=sharing, seconds=seconds, trace=trace.points)


def _uniform_play(view: TeamView, concept: str, sharing: str) -> Play:
    observable = mediated_game(view, sharing) if concept == "tmecom" else None
    uniform = Strategy.single((observable.tree if observable else view.tree).infosets.uniform())
    return Play(view, uniform, uniform, observable)


class _Trace:
    """Records the bounds in payoff units, and passes them on."""

    def __init__(self, view: TeamView, settings: Settings) -> None:
        self._view, self._settings = view, settings
        self.points: list[tuple[float, float, float]] = []

    def add(self, lower: float, upper: float) -> None:
        bounds = self._view.unscale(lower), self._view.unscale(max(lower, upper))
        if self.points and self.points[-1][1:] == bounds:
            return
        point = (time.monotonic() - self._settings.started, *bounds)
        # A long search moves its bound at every node, so keep a point per 0.1% of the time.
        if len(self.points) > 1 and point[0] < 1.001 * self.points[-2][0]:
            self.points.pop()
        self.points.append(point)
        if self._settings.progress:
            self._settings.progress(*point)


def _conclude(play: Play, concept: str, bounds: Bounds, stop: str, gap: float) -> Solution:
    view, problem = play.view, bounds.problem
    team, adversary = (record.strategy for record in bounds.best)
    gain, own = None, problem.sides[TEAM]
    if concept == "tmecor" and len(view.team) > 1 and own.perfect_recall and len(team) == 1:
        # Such a team needs no correlation, but a TMECor is promised as joint plans.
        team = own.as_plans(team, min(problem.sides[ADVERSARY].form.sequences, _MAX_PLANS))
    if concept == "tme":
        adversary = bounds.counterpart or adversary
        reply = next(adversary.entries(problem.infosets))[1]
        gain = view.spread * deviation_gain(problem, bounds.behavior(TEAM), reply)
    play = replace(play, team=team, adversary=adversary)
    lower, upper = view.unscale(bounds.lower), view.unscale(max(bounds.upper, bounds.lower))
    return Solution(
        concept,
        "optimal" if upper - lower <= gap else stop,
        lower,
        upper,
        gap,
        bounds.method,
        bounds.proof,
        play.payoffs(problem),
        play,
        gain,
        worst_case=bool(view.conflicting_leaves),
    )


def _earlier(resume: Solution | PathLike, view: TeamView, concept: str, sharing: str) -> Play:
    earlier = resume if isinstance(resume, Solution) else load_solution(resume, view.tree)
    if earlier.game.fingerprint != view.tree.fingerprint:
        raise GameError("the solution to resume is of another game")
    wanted = [view.tree.number(seat) for seat in view.team]
    for what, found, asked in (
        ("team", earlier.team, wanted),
        ("concept", earlier.concept, concept),
        ("sharing", earlier.sharing, sharing),
    ):
        if found != asked:
            raise GameError(f"the solution to resume has the {what} {found}, not {asked}")
    return earlier._play
