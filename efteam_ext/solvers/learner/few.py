"""The best TMECor strategies that can be found with a limited number of entries."""

from efteam_ext.game.strategy import Strategy
from efteam_ext.solvers.bounds import Bounds
from efteam_ext.solvers.learner.grouping import clustered, merged
from efteam_ext.solvers.learner.referee import Referee


def few_plans(bounds: Bounds, max_plans: int, short: Bounds) -> None:
    """Offer ``short`` strategies of at most ``max_plans`` entries, for both sides.

    ``bounds`` holds the TMECor solution without a limit.
    """
    pending = []
    for side, own in enumerate(bounds.problem.sides):
        guarantee, strategy, proof = bounds.best[side]
        if len(strategy) <= max_plans:
            short.certify(side, strategy, 1 - guarantee, proof)
            continue
        starts = [Strategy.single(bounds.behavior(side))]
        if not own.perfect_recall:
            fitting = merged(own, strategy, max_plans)
            starts.append(fitting or clustered(own, strategy, max_plans, short.run.rng))
        for start in starts:
            short.offer(side, start)
        pending.append((Referee(short, side), starts))
    for referee, starts in pending:
        for start in starts:
            referee.judge(start)
