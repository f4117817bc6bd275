"""From a user's game and options to a solution."""

import math
import time
from dataclasses import replace
from typing import Any

from efteam_ext._base.blas import single_blas_thread
from efteam_ext._base.errors import GameError, check_choice, require
from efteam_ext._base.files import PathLike
from efteam_ext._base.options import METHODS, NAMES, SHARING, check_amount
from efteam_ext._base.resources import address_room, explaining_memory
from efteam_ext.api.checkpoints import open_checkpoint
from efteam_ext.api.concluding import conclude
from efteam_ext.api.saved import load_solution
from efteam_ext.api.settings import Progress, Settings, checked_view
from efteam_ext.api.strategies import read_sides
from efteam_ext.game.play import Play
from efteam_ext.game.sides.problem import ADVERSARY
from efteam_ext.game.sides.view import TeamView
from efteam_ext.game.strategies.strategy import Strategy
from efteam_ext.game.tree.checks import check_count
from efteam_ext.game.tree.players import Players
from efteam_ext.hosts._registry import mediated_game
from efteam_ext.results.solution import Solution
from efteam_ext.solvers.base.checkpoint import Checkpoint
from efteam_ext.solvers.concepts.concept import Concept
from efteam_ext.solvers.concepts.tme.concept import Tme
from efteam_ext.solvers.concepts.tmecom import Tmecom
from efteam_ext.solvers.concepts.tmecor.concept import Tmecor
from efteam_ext.solvers.drivers.rounds import Rounds
from efteam_ext.solvers.linear.workers import start_early

CONCEPTS: dict[str, type[Concept]] = {kind.name: kind for kind in (Tmecom, Tmecor, Tme)}
_UNLIMITED_SHARE = 1 / 3  # Of the time, for the solution that a short one starts from.
_SAFETY_SHARE = 2 / 3  # For the solution that one against an opponent starts from.


@explaining_memory("solving")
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
    exact: bool = False,
    max_plans: int | None = None,
    checkpoint: PathLike | None = None,
    checkpoint_every: float = 60,
    against: Any = None,
    concede: float = 0.0,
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

    The sides
    ---------
    team, adversary
        One or more players, by label or by the host's number. Either implies the other. With
        neither, the team is the one that equal payoffs single out.
    worst_case
        Accept a game that is not zero-sum, and find what the team can guarantee.
    sharing
        For TMECom: members report ``on_move``, as in the paper, or all that they see as soon as
        they see it (``immediate``, for OpenSpiel games).

    The strategy wanted
    -------------------
    against
        A strategy of the adversary: ``"uniform"``, or whatever ``evaluate`` takes. Among the
        optimal strategies, return one that earns most against it.
    concede
        With ``against``: give up at most this much of the guarantee, to earn more.
    max_plans
        For TMECor: the most entries that each side may draw from. In each, the members may mix.
    exact
        Also give the bounds and the strategies in fractions, proven in exact arithmetic.

    Stopping
    --------
    gap
        Stop when the bounds are this close. The default is 1e-4 of the spread of the team's
        payoffs, leaving out those that good play shows not to matter.
    time_limit
        In seconds, reading the game included.
    progress
        Called with the seconds so far and the lower and upper bound, whenever one moves.
    resume
        An earlier solution of the same game, sides and concept, or its file.
    checkpoint, checkpoint_every
        A file in which to save the state of the solve, every so many seconds and when it ends.
        If the file exists, the solve goes on from it.

    The machine
    -----------
    method
        TMECom: ``lp``, ``regret``. TMECor: ``columns``, ``dag``, ``search``, and the paper's
        ``algorithm1``, ``rounding`` and ``normal-form``. TME: ``branch``, ``local``, ``scip``.
    backend
        The LP solver behind python-mip: ``cbc`` or ``highs``.
    seed
        Fixes the random starts.
    threads
        For the compiled kernels; all cores that the process may use by default. It changes no
        result.
    memory_limit
        In GB; two thirds of what the process may use by default.

    Raises
    ------
    GameError
        If the game or an option is unusable.
    """
    settings = Settings(gap, time_limit, backend, seed, threads, memory_limit, progress)
    asked = _checked_concept(concept, method, max_plans)
    sharing = check_choice("sharing", sharing, SHARING)
    if sharing != "on_move" and not asked.mediated:
        raise GameError("immediate sharing needs a team that talks: use it with the concept tmecom")
    check_amount("checkpoint_every", checkpoint_every)
    _check_against(against, concede, bool(exact), max_plans)
    start_early(settings.backend.lower())
    view = checked_view(settings.read(game), team, adversary, worst_case)
    asked.check(view)
    if against is not None and not view.adversary:
        raise GameError("against needs an adversary, and all players of this game are one team")
    start = None if resume is None else _earlier(resume, view, asked.name, sharing)
    if against is not None:
        against = read_sides(view, against, [ADVERSARY])[0], float(concede or 0)
    kept = Checkpoint()
    if checkpoint is not None:
        every = math.inf if checkpoint_every is None else checkpoint_every
        kept = open_checkpoint(checkpoint, every, view, asked.name, sharing)
    solution = solve_view(
        view, asked, settings, sharing, start, exact=bool(exact), checkpoint=kept, against=against
    )
    kept.save()
    return solution


def solve_view(
    view: TeamView,
    concept: Concept,
    settings: Settings,
    sharing: str = "on_move",
    start: Play | None = None,
    *,
    stronger: Solution | None = None,
    exact: bool = False,
    checkpoint: Checkpoint | None = None,
    against: tuple[Strategy, float] | None = None,
) -> Solution:
    """Solve a checked game. ``stronger`` solves it under the concept with the next more talk."""
    play = replace(start, view=view) if start else _uniform_play(view, concept, sharing)
    if address_room() < math.inf:
        _ = view.tree.fingerprint  # Saving needs it, and there may be no room for it by then.
    trace, run = _Trace(settings), settings.run()
    with single_blas_thread():
        rounds = Rounds(
            play,
            concept,
            None if settings.gap is None else float(settings.gap),
            trace.add,
            resumed=start is not None,
            stronger=(stronger._play, stronger.upper) if stronger else None,
            checkpoint=checkpoint,
        )
        if concept.max_plans:
            rounds.close(run.sooner(_UNLIMITED_SHARE))
            rounds.limit_plans(run, start)
        elif against:
            rounds.close(run.sooner(_SAFETY_SHARE), share=0.5)
            if play.observable:
                against = play.observable.ignoring(view.tree, against[0]), against[1]
        else:
            rounds.close(run, thorough=exact and concept.linear)
        solution = conclude(rounds, run, exact, against)
    trace.add(solution.lower, solution.upper)
    seconds = time.monotonic() - settings.started
    return replace(solution, sharing=sharing, seconds=seconds, trace=trace.points)


def _check_against(against: Any, concede: float, exact: bool, max_plans: int | None) -> None:
    check_amount("concede", concede)
    if concede == math.inf:
        raise GameError("concede must be finite")
    if against is None and concede:
        raise GameError('concede needs a strategy to earn more from: add against="uniform", say')
    if against is not None and (exact or max_plans):
        raise GameError(f"against does not go with {'exact' if exact else 'max_plans'}")


def _checked_concept(name: str, method: str, max_plans: int | None) -> Concept:
    name = check_choice("concept", name, METHODS)
    method = check_choice(f"{NAMES[name]} method", method, METHODS[name])
    if method == "scip":
        require("pyscipopt", "scip")
    if max_plans is not None:
        check_count("max_plans", max_plans)
        if name != "tmecor":
            raise GameError(
                f"max_plans goes with the concept tmecor: a {NAMES[name]} has one entry"
            )
    return CONCEPTS[name](method, None if max_plans is None else int(max_plans))


def _uniform_play(view: TeamView, concept: Concept, sharing: str) -> Play:
    observable = mediated_game(view, sharing) if concept.mediated else None
    uniform = Strategy.single((observable.tree if observable else view.tree).infosets.uniform())
    return Play(view, uniform, uniform, observable)


class _Trace:
    """Records the bounds in payoff units, and passes them on."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.points: list[tuple[float, float, float]] = []

    def add(self, lower: float, upper: float) -> None:
        bounds = lower, upper
        if self.points and self.points[-1][1:] == bounds:
            return
        point = (time.monotonic() - self._settings.started, *bounds)
        # A long search moves its bound at every node, so keep a point per 0.1% of the time.
        if len(self.points) > 1 and point[0] < 1.001 * self.points[-2][0]:
            self.points.pop()
        self.points.append(point)
        if self._settings.progress:
            self._settings.progress(*point)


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
