"""Solving a game with its huge payoffs cut down, which mostly solves the game itself.

A penalty that good play avoids deters as well at a few dozen stakes as at a billion. At a billion,
an LP's tolerance or a partner's tremble is worth more than the stakes, and every search is blind.
"""

from collections.abc import Callable

import numpy as np

from efteam_ext.game.arrays import Bools, sum_by
from efteam_ext.game.sides.problem import ADVERSARY, Problem, Side
from efteam_ext.game.sides.units import Payoffs
from efteam_ext.game.strategies.strategy import Strategy
from efteam_ext.solvers.base.bounds import Bounds

_MILD = 30.0  # In stakes. At 230, the TME of Kuhn poker with dares takes three times as long.


def solve_softened_first(bounds: Bounds, solve: Callable[[Bounds], None]) -> None:
    """Call ``solve`` on softened games, and on the true one unless those close it."""
    true = bounds.problem
    ruinous = true.payoffs.low < -_MILD, true.payoffs.high > _MILD
    if not np.any(ruinous):
        solve(bounds)
        return
    risky = [_risky(side, leaves) for side, leaves in zip(true.sides, ruinous, strict=True)]
    mild = Payoffs(*(np.clip(end, -_MILD, _MILD) for end in true.payoffs))
    _solve_instead(bounds, solve, mild, risky, generous=not ruinous[ADVERSARY].any())
    if not bounds.within_gap and risky[ADVERSARY].any() and not risky[ADVERSARY][0]:
        # Where each risk is sure to cost it the most, the adversary is as good as barred from it.
        other = true.sides[ADVERSARY]
        barred = other.form.accumulate(risky[ADVERSARY].copy(), np.logical_or)[other.leaf_sequence]
        strict = Payoffs(*(np.where(barred, _MILD, end) for end in mild))
        _solve_instead(bounds, solve, strict, risky, generous=True)
    if not bounds.within_gap:
        solve(bounds)


def _solve_instead(
    bounds: Bounds,
    solve: Callable[[Bounds], None],
    payoffs: Payoffs,
    risky: list[Bools],
    *,
    generous: bool,
) -> None:
    """Take what a game with other payoffs proves. A ``generous`` one is worth no less."""
    true = bounds.problem
    problem = Problem(true.tree, true.sides[0].seats, true.sides[1].seats, payoffs)
    other = Bounds(problem, bounds.run, bounds.gap, spare=bounds.spare, start=bounds.start)
    other.cap(bounds.upper, bounds.proof)  # A strategy that beats this shows the change to matter.
    if generous:
        other.report = lambda lower, upper: bounds.cap(upper, other.proof)
        other.keep_in(bounds.checkpoint, "softened")
    try:
        solve(other)
    finally:
        before = bounds.lower
        for side, (guarantee, found, proof) in enumerate(other.best):
            strategy = _cautious(true.sides[side], found, risky[side])
            gain = true.reply_gradient(side, strategy) - problem.reply_gradient(side, found)
            bounds.certify(side, strategy, 1 - guarantee + true.most_lost(side, gain), proof)
            bounds.offer(side, strategy)
        other.report(other.lower, other.upper)
        bounds.method = other.method
        if other.counterpart and (bounds.lower > before or not bounds.counterpart):
            side = ADVERSARY
            bounds.counterpart = _cautious(true.sides[side], other.counterpart, risky[side])


def _risky(side: Side, ruinous: Bools) -> Bools:
    """The sequences after which the side cannot rule out a ruinous leaf."""
    form = side.form
    return form.backward(-sum_by(side.leaf_sequence, 1.0 * ruinous, form.sequences))[0] < 0


def _cautious(side: Side, strategy: Strategy, risky: Bools) -> Strategy:
    """Replace the risky actions, which off the path may have cost nothing."""
    if not risky[1:].any():
        return strategy
    sets, behaviors = side.infosets, strategy.behaviors.copy()
    unsafe = np.isin(np.arange(len(behaviors)), side.form.slot[risky])
    behaviors[unsafe] = 0
    safest = np.lexsort((unsafe, sets.of_slot))[sets.start[:-1]]
    behaviors[safest] += ~np.logical_or.reduceat(behaviors, sets.start[:-1])
    if behaviors.dtype != bool:
        behaviors /= np.add.reduceat(behaviors, sets.start[:-1])[sets.of_slot]
    return Strategy(strategy.weights, behaviors)
