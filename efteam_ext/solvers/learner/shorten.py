"""Using the slack in the gap to return fewer joint plans."""

import numpy as np

from efteam_ext.game.strategy import Strategy
from efteam_ext.solvers.bounds import Bounds, Record


def shorten(bounds: Bounds) -> None:
    """Drop the lightest plans of each side, as long as the bounds stay closed."""
    problem = bounds.problem
    for side, (_, plans, proof) in enumerate(bounds.best):
        if plans.behaviors.dtype != bool or not problem.sides[1 - side].perfect_recall:
            continue
        order = np.argsort(-plans.weights, kind="stable")
        wanted = bounds.best[side].guarantee - (bounds.target - (bounds.upper - bounds.lower))
        failed, enough = 0, len(plans)
        while bounds.closed and enough - failed > 1 + enough // 8:
            kept = order[: (failed + enough) // 2]
            fewer = Strategy(
                plans.weights[kept] / plans.weights[kept].sum(), plans.behaviors[:, kept]
            )
            if (worth := problem.guarantee(side, fewer)) > wanted:
                bounds.best[side], enough = Record(worth, fewer, proof), len(kept)
            else:
                failed = len(kept)
