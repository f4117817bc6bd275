"""From a solution in floats to one in fractions."""

from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from efteam_ext.game.play import Play
from efteam_ext.game.sides.problem import ADVERSARY, TEAM
from efteam_ext.game.strategies.strategy import Strategy
from efteam_ext.game.tree.rationals import simplest_between
from efteam_ext.solvers.base.bounds import EXACT
from efteam_ext.solvers.base.run import Run, TooLarge
from efteam_ext.solvers.drivers.exact.columns import exact_equilibria
from efteam_ext.solvers.drivers.exact.game import ExactGame, plain
from efteam_ext.solvers.drivers.exact.rounding import rounded, roundings, within
from efteam_ext.solvers.drivers.rounds import Rounds

_PROOF = "best response in exact arithmetic"


class _Record(NamedTuple):
    reply: Fraction  # The most that the other side can earn against the strategy.
    strategy: Strategy


class ExactFinish:
    """Each side's best strategy in fractions. It is complete whenever ``close`` is cut short.

    With a negative ``tilt`` the game is a little worse for the team, so that only ``lower`` holds
    for the true one. With a positive one, only ``upper`` does.
    """

    def __init__(self, rounds: Rounds, run: Run, tilt: float = 0) -> None:
        self._rounds, self._run = rounds, run
        self._game = ExactGame(rounds.play, run, tilt, rounds.units.base)
        self._floats = [record.strategy for record in rounds.bounds.best]
        # A longer fraction must be better by this much.
        self._worthwhile = Fraction(min(EXACT * rounds.units.scale, 1e-4 * rounds.gap))
        upper = Fraction(rounds.upper)
        self._cap = simplest_between(upper, upper + self._worthwhile), rounds.bounds.proof
        self._best = [self._as_it_is(side) for side in (TEAM, ADVERSARY)]

    @property
    def lower(self) -> Fraction:
        """What the team's strategy guarantees."""
        return -self._best[TEAM].reply

    @property
    def upper(self) -> Fraction:
        """No strategy of the concept guarantees more."""
        return min(self._best[ADVERSARY].reply, self._cap[0])

    @property
    def proof(self) -> str:
        """What ``upper`` rests on."""
        return _PROOF if self._best[ADVERSARY].reply <= self._cap[0] else self._cap[1]

    def close(self) -> None:
        """Round the strategies, and if that leaves a gap, solve the LP behind them exactly."""
        concept, bounds = self._rounds.concept, self._rounds.bounds
        linear = concept.linear or self._game.whole.sides[TEAM].perfect_recall
        # A TME's bound can be made exact only if it is the TMECor value.
        sides = (TEAM, ADVERSARY) if linear or bounds.proof == bounds.best[1].proof else (TEAM,)
        self._round(sides)
        if self.lower < self.upper and not concept.max_plans and (linear or self._nearly()):
            with suppress(TooLarge):
                self._solve(sides if linear else (ADVERSARY,))

    def play(self) -> Play:
        """The profile in fractions, in the form that the concept promises."""
        rounds, own = self._rounds, self._game.whole.sides[TEAM]
        team, adversary = (record.strategy for record in self._best)
        # A strategy that holds even correlated members to the value keeps each of them in place.
        if rounds.bounds.counterpart and self._best[ADVERSARY].reply > self.lower:
            adversary = rounded(rounds.bounds.counterpart, own.infosets, within(1e-7))
        if most := rounds.concept.plans_for(own, team, self._game.whole.sides[ADVERSARY]):
            team = own.as_plans(team, most)
        return replace(rounds.play, team=_plain(team), adversary=_plain(adversary))

    def _nearly(self) -> bool:
        return bool(self._best[ADVERSARY].reply - self.lower <= 2 * self._rounds.gap)

    def _as_it_is(self, side: int) -> _Record:
        """Floats are fractions too, and against a team their proven bound saves a search."""
        rounds = self._rounds
        strategy = rounded(self._floats[side], rounds.play.tree.infosets, Fraction)
        reply = plain(self._game.bound_with_talk(1 - side, strategy))
        if side == TEAM and not self._game.whole.sides[ADVERSARY].perfect_recall:
            reply = min(reply, -Fraction(rounds.lower))
        return _Record(reply, strategy)

    def _round(self, sides: tuple[int, ...]) -> None:
        found: dict[int, Fraction] = {}
        for rounding in roundings():
            for side in sides:
                self._run.clock.check()
                strategy = rounded(self._floats[side], self._game.whole.tree.infosets, rounding)
                reply = self._reply(side, strategy)
                # The first to come near the floats replaces them; later ones must gain.
                if side in found and reply < found[side] - self._worthwhile:
                    del found[side]
                if side not in found and reply <= self._best[side].reply + self._worthwhile:
                    found[side], self._best[side] = reply, _Record(reply, strategy)
            if self.lower == self.upper:
                return

    def _reply(self, side: int, strategy: Strategy) -> Fraction:
        """Bound the best response. A team's DAG is built only if talk would gain it anything."""
        reply = plain(self._game.bound_with_talk(1 - side, strategy))
        alone = self._game.whole.sides[1 - side].perfect_recall
        if not alone and reply > -self._best[1 - side].reply:
            with suppress(TooLarge):
                reply = plain(self._game.best_response(1 - side, strategy)[0])
        return reply

    def _solve(self, sides: tuple[int, ...]) -> None:
        reduction = self._game.reduction
        start = [reduction.project(strategy) for strategy in self._floats]
        equilibria = exact_equilibria(self._game.reduced, self._rounds.units, start, self._run)
        for side, strategy, reply in equilibria:
            if side in sides and plain(reply) < self._best[side].reply:
                self._best[side] = _Record(plain(reply), reduction.lift(strategy))


def _plain(strategy: Strategy) -> Strategy:
    convert, behaviors = np.frompyfunc(plain, 1, 1), strategy.behaviors
    behaviors = behaviors if behaviors.dtype == bool else convert(behaviors)
    return Strategy(convert(strategy.weights), behaviors)
