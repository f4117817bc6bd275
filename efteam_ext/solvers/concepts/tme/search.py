"""TME: local search for the strategy, and branch and bound for the proof."""

import time
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import count, takewhile

import numpy as np

from efteam_ext.game.sides.problem import ADVERSARY, TEAM
from efteam_ext.game.strategies.strategy import Strategy
from efteam_ext.solvers.base.bounds import Bounds
from efteam_ext.solvers.base.clock import Clock, TimeUp
from efteam_ext.solvers.base.run import TooLarge
from efteam_ext.solvers.compiling.jit import meanwhile
from efteam_ext.solvers.concepts.tme.equilibrium import counterpart
from efteam_ext.solvers.concepts.tme.proofs import Proofs
from efteam_ext.solvers.concepts.tme.scip import solve_with_scip
from efteam_ext.solvers.concepts.tmecor.choice import solve_tmecor
from efteam_ext.solvers.methods.learner.climbing import Climber, polish, suits_learner
from efteam_ext.solvers.methods.learner.referee import Referee
from efteam_ext.solvers.methods.learner.starts import Starts
from efteam_ext.solvers.methods.two_player import solve_two_player

_FIRST_STARTS, _LOCAL_STARTS = 3, 30
_GRACE = 0.7  # Seconds for the adversary's LP after a stop.
_LARGE = 1000  # Beyond this many product flows a proof is unlikely, so search gets more time.


class _Enough(Exception):
    pass


def solve_tme(bounds: Bounds, method: str, correlated: Strategy | None = None) -> None:
    """Solve with ``branch`` (or ``auto``), ``local`` or ``scip``.

    ``correlated`` is a TMECor strategy that the search need not find again.
    """
    if bounds.problem.sides[TEAM].perfect_recall:
        solve_two_player(bounds, "auto")
        return
    bounds.method = "branch" if method == "auto" else method
    try:
        _search(bounds, correlated)
    finally:
        deadline = max(bounds.run.clock.deadline, time.monotonic() + _GRACE)
        if not bounds.closed:
            deadline = min(deadline, time.monotonic() + _GRACE + 0.3)
        grace = replace(bounds.run, clock=Clock(deadline))
        with suppress(TimeUp):
            if (reply := counterpart(bounds.problem, bounds.behavior(TEAM), grace)) is not None:
                bounds.counterpart = Strategy.single(reply)


def _search(bounds: Bounds, correlated: Strategy | None) -> None:
    referee = Referee(bounds, TEAM)
    learned = suits_learner(bounds.problem, TEAM, 1)
    correlated = _learn(referee, correlated) if learned else correlated or _correlated(bounds)
    local, starts = Climber(referee), _starts(bounds, correlated)
    # A time limit asks for all the search that fits in it.
    all_turns = count() if np.isfinite(bounds.run.clock.deadline) else range(_LOCAL_STARTS)

    def climb(turns: Iterable[int]) -> None:
        for turn in takewhile(lambda _: not bounds.closed, () if learned else turns):
            local.climb(next(starts), turn)

    climb(all_turns if bounds.method == "local" else range(_FIRST_STARTS))
    if bounds.closed or bounds.method == "local":
        return
    if bounds.method == "scip":
        # SCIP's bound is its own word, so the proof that follows is ours.
        with suppress(TooLarge):
            solve_with_scip(bounds)
        polish(referee)
    try:
        _prove(bounds, local, starts, learned)
    except TooLarge:
        if learned:
            _learn(referee, correlated, share=1.0)
        climb(all_turns)


def _learn(referee: Referee, correlated: Strategy | None, share: float = 0.5) -> Strategy:
    """Search with the compiled learner, before and after TMECor is known. Return its strategy.

    ``share`` is how much of a time limit's rest it may take, and at 1 it takes all.
    """
    from efteam_ext.solvers.methods.learner.annealing import KERNELS, Annealer  # It loads numba.

    bounds = referee.bounds
    share = 1.0 if bounds.method == "local" else share
    even = Strategy.single(bounds.problem.infosets.uniform())
    meanwhile(bounds, KERNELS, lambda: Climber(referee).climb(even))
    with Annealer(referee, 1, correlated or even) as annealer:
        try:
            if correlated is None:
                deque(annealer.search(share=0.5), 0)
                annealer.lottery = correlated = _correlated(bounds, bounds.lower)
            deque(annealer.improve(share), 0)
            while share == 1 and np.isfinite(bounds.run.clock.deadline) and not referee.satisfied:
                deque(annealer.improve(), 0)
        finally:
            bounds.counterpart = annealer.reply  # In case its LP takes too long.
    return correlated


def _prove(bounds: Bounds, local: Climber, starts: Iterator[Strategy], learned: bool) -> None:
    """Take turns at branching and at climbing, by the work that each has done."""
    proofs, credit, counted = Proofs(bounds), float(local.work), 0
    unlikely = len(proofs.whole.relaxation.flow) > _LARGE and not learned
    share, decay = (2.0, 0.0) if unlikely else (0.1, 0.2)
    polished, turn, fruitless = bounds.lower, 0, 0
    while proofs.whole.open and not bounds.closed:
        suggested = proofs.step()
        if bounds.lower > polished + 1e-9:
            local.climb(Strategy.single(bounds.behavior(TEAM)))
            fruitless = 0
        # Where a proof is in reach, climbs that find nothing earn ever fewer turns.
        credit += share * (proofs.work - counted) / (1 + fruitless * decay)
        counted = proofs.work
        while local.work < credit and not bounds.closed:
            turn, fruitless = turn + 1, fruitless + 1
            hint = Strategy.single(suggested) if turn % 2 and suggested is not None else None
            local.climb(hint or next(starts), turn // 2)
            suggested = None
        polished = bounds.lower


def _correlated(bounds: Bounds, found: float = np.inf) -> Strategy:
    """Solve for TMECor, whose value bounds ours and whose plans are good places to start.

    Its last digits do not matter once it is far above ``found``, the best TME of a search.
    """

    def report(lower: float, upper: float) -> None:
        bounds.cap(upper, "the TMECor value")
        if 100 * (upper - lower) < lower - found:
            raise _Enough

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
    )
    correlated.report = report
    try:
        with suppress(TimeUp, TooLarge, _Enough):
            solve_tmecor(correlated, "auto")
    finally:
        record = correlated.best[ADVERSARY]
        bounds.certify(ADVERSARY, record.strategy, 1 - record.guarantee, record.proof)
        bounds.offer(TEAM, Strategy.single(correlated.behavior(TEAM)))
    return correlated.best[TEAM].strategy


def _starts(bounds: Bounds, correlated: Strategy) -> Iterator[Strategy]:
    starts = Starts(bounds.problem.sides[TEAM], correlated, 1, bounds.run.rng)
    if bounds.start:
        yield starts.filled(bounds.best[TEAM].strategy)
    for turn in count():
        yield starts.for_climbing(turn, bounds.best[TEAM].strategy)
