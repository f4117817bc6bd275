"""Checking a solution's bounds by its strategies alone."""

from dataclasses import replace
from fractions import Fraction
from typing import Any

from efteam_ext.api.judging import Bench, response
from efteam_ext.api.settings import Settings
from efteam_ext.game.play import Play
from efteam_ext.game.sides.problem import ADVERSARY, TEAM
from efteam_ext.results.evaluation import Evaluation, Response
from efteam_ext.results.solution import Solution

_AGREEMENT = 1e-9  # Two computations of one figure agree within this share of the stakes.


def check_solution(solution: Solution, settings: Settings) -> Evaluation:
    """Respond to both strategies, and say whether that confirms the saved bounds."""
    if solution._exact:
        return _check_exactly(solution, solution._exact, settings)
    play = solution._play
    bench = Bench(play.view, settings, "on_move")
    guarantee = bench.respond(play, ADVERSARY)
    if play.observable:
        evaluation = Evaluation(ceiling := bench.respond(play, TEAM))
    else:
        talking = bench.respond_talking(play, TEAM)
        evaluation = Evaluation(talking, ceiling := bench.respond(play, TEAM))
    slack = max(_slack(found, settings.gap) for found in (guarantee, ceiling))
    ranges = [(found.lower, found.upper) for found in (guarantee, ceiling)]
    return replace(
        evaluation,
        guarantee=guarantee,
        lower=guarantee.lower,
        upper=ceiling.upper,
        checks=_verdicts(solution, solution.lower - slack, solution.upper + slack, *ranges),
        _claimed=solution,
    )


def _slack(found: Response, gap: float | None) -> float:
    """By how much two computations of one figure may differ. A gap leaves more than rounding."""
    rounding = (found.upper - found.lower) * (found.status == "optimal" and not gap)
    return _AGREEMENT * found._play.scale + rounding


def _check_exactly(solution: Solution, play: Play, settings: Settings) -> Evaluation:
    from efteam_ext.solvers.drivers.exact.checking import respond_exactly  # Others never load GMP.

    assert solution.exact_lower is not None and solution.exact_upper is not None
    ceiling, guarantee = found = respond_exactly(play, settings.run())
    responses = [response(side, exact) for side, exact in enumerate(found)]
    lower = max(solution.exact_lower, Fraction(solution.lower))
    upper = min(solution.exact_upper, Fraction(solution.upper))
    ranges = [(exact.lower, exact.upper) for exact in (guarantee, ceiling)]
    return Evaluation(
        with_talk=responses[TEAM] if play.observable else None,
        without_talk=None if play.observable else responses[TEAM],
        guarantee=responses[ADVERSARY],
        lower=responses[ADVERSARY].lower,
        upper=responses[TEAM].upper,
        checks=_verdicts(solution, lower, upper, *ranges),
        _claimed=solution,
        exact_lower=guarantee.lower,
        exact_upper=ceiling.upper,
    )


def _verdicts(
    solution: Solution, lower: Any, upper: Any, guarantee: tuple[Any, Any], ceiling: tuple[Any, Any]
) -> dict[str, str]:
    """Judge two claims by bounds on the totals under the adversary's and the team's response."""

    def verdict(proven: bool, contradicted: bool) -> str:
        return "confirmed" if proven else "refuted" if contradicted else "unchecked"

    # The team can beat an upper bound that rests on a search, or on a longer list than is saved.
    elsewhere = solution.concept == "tme" or solution.max_plans is not None
    beaten = guarantee[0] if elsewhere else ceiling[0]
    return {
        "lower": verdict(guarantee[0] >= lower, guarantee[1] < lower),
        "upper": verdict(ceiling[1] <= upper, beaten > upper),
    }
