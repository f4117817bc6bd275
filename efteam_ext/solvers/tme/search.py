"""TME: local search for the strategy, and branch and bound for the proof."""

import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import count

import numpy as np

from efteam_ext.game.arrays import Floats, normalize
from efteam_ext.game.problem import ADVERSARY, TEAM
from efteam_ext.game.strategy import Strategy
from efteam_ext.solvers.bounds import Bounds
from efteam_ext.solvers.clock import Clock, TimeUp
from efteam_ext.solvers.learner.climbing import Climber
from efteam_ext.solvers.run import TooLarge
from efteam_ext.solvers.tme.branch import BranchAndBound
from efteam_ext.solvers.tme.equilibrium import counterpart
from efteam_ext.solvers.tme.scip import solve_with_scip
from efteam_ext.solvers.tmecor.choice import solve_tmecor
from efteam_ext.solvers.two_player import solve_two_player

_FIRST_STARTS, _LOCAL_STARTS = 3, 30
_GRACE = 0.7  # Seconds for the adversary's LP after a stop.
_LARGE = 1000  # Beyond this many product flows a proof is unlikely, so search gets more time.


def solve_tme(bounds: Bounds, method: str, correlated: Strategy | None = None) -> None:
    """Solve with ``branch`` (or ``auto``), ``local`` or ``scip``.

    ``correlated`` is a TMECor strategy that the search need not find again.
    """
    if bounds.problem.sides[TEAM].perfect_recall:
        solve_two_player(bounds, "auto")
        return
    bounds.method = "branch" if method == "auto" else method
    try:
        _search(bounds, correlated or _correlated(bounds))
    finally:
        deadline = max(bounds.run.clock.deadline, time.monotonic() + _GRACE)
        if not bounds.closed:
            deadline = min(deadline, time.monotonic() + _GRACE + 0.3)
        grace = replace(bounds.run, clock=Clock(deadline))
        with suppress(TimeUp):
            reply = counterpart(bounds.problem, bounds.behavior(TEAM), grace)
            bounds.counterpart = None if reply is None else Strategy.single(reply)


def _search(bounds: Bounds, correlated: Strategy) -> None:
    local = Climber(bounds)
    starts = _starts(bounds, correlated)
    # A time limit asks for all the search that fits in it.
    endless = np.isfinite(bounds.run.clock.deadline)
    for turn in count():
        local.climb(next(starts), turn)
        limit = _FIRST_STARTS if bounds.method != "local" else np.inf if endless else _LOCAL_STARTS
        if bounds.closed or turn + 1 >= limit:
            break
    if bounds.closed or bounds.method == "local":
        return
    if bounds.method == "scip":
        # SCIP's bound is its own word, so the proof that follows is ours.
        with suppress(TooLarge):
            solve_with_scip(bounds)
        local.climb(bounds.behavior(TEAM))
    try:
        _prove(bounds, local, starts)
    except TooLarge:
        for turn in count() if endless else range(_LOCAL_STARTS):
            local.climb(next(starts), turn)
            if bounds.closed:
                return


def _prove(bounds: Bounds, local: Climber, starts: Iterator[Floats]) -> None:
    """Take turns at branching and at climbing, by the work that each has done."""
    tree, credit, counted = BranchAndBound(bounds), float(local.work), 0
    share, decay = (2.0, 0.0) if len(tree.relaxation.flow) > _LARGE else (0.1, 0.2)
    polished, turn, fruitless = bounds.lower, 0, 0
    while tree.open and not bounds.closed:
        suggested = tree.step()
        if bounds.lower > polished + 1e-9:
            local.climb(bounds.behavior(TEAM))
            fruitless = 0
        # Where a proof is in reach, climbs that find nothing earn ever fewer turns.
        credit += share * (tree.relaxation.work - counted) / (1 + fruitless * decay)
        counted = tree.relaxation.work
        while local.work < credit and not bounds.closed:
            turn, fruitless = turn + 1, fruitless + 1
            local.climb(
                suggested if turn % 2 and suggested is not None else next(starts), turn // 2
            )
            suggested = None
        polished = bounds.lower


def _correlated(bounds: Bounds) -> Strategy:
    """Solve for TMECor, whose value bounds ours and whose plans are good places to start."""
    run = bounds.run
    # Leave at least half of the time for the search.
    deadline = (
        run.clock.deadline
        if np.isinf(run.clock.deadline)
        else run.clock.deadline - run.clock.remaining / 2
    )
    correlated = Bounds(
        bounds.problem,
        replace(run, clock=Clock(deadline)),
        bounds.gap / 10,
        report=lambda lower, upper: bounds.cap(upper, "the TMECor value"),
    )
    try:
        with suppress(TimeUp, TooLarge):
            solve_tmecor(correlated, "auto")
    finally:
        record = correlated.best[ADVERSARY]
        bounds.certify(ADVERSARY, record.strategy, 1 - record.guarantee, record.proof)
        bounds.offer(TEAM, Strategy.single(correlated.behavior(TEAM)))
    return correlated.best[TEAM].strategy


def _starts(bounds: Bounds, correlated: Strategy) -> Iterator[Floats]:
    """Yield TMECor's marginals, and then in turn: its plans, noise, and the incumbent shaken."""
    team, sets, rng = bounds.problem.sides[TEAM], bounds.problem.infosets, bounds.run.rng
    if bounds.start:
        yield bounds.behavior(TEAM)
    yield team.behavior(correlated.realization_plan(team.form))
    while True:
        # Tilted weights run from the marginals to single plans.
        weights = correlated.weights * rng.exponential(size=len(correlated)) ** rng.uniform(1, 6)
        tilted = Strategy(weights / weights.sum(), correlated.behaviors)
        blend = team.behavior(tilted.realization_plan(team.form))
        yield blend
        noise = normalize(rng.exponential(size=sets.start[-1]), sets.start)
        yield noise
        for other in (blend, noise, blend):
            shaken = rng.random(len(sets)) < rng.uniform(0.05, 0.5)
            yield np.where(shaken[sets.of_slot], other, bounds.behavior(TEAM))
