"""Solving one game under all three concepts."""

import math
import time
from dataclasses import replace
from typing import Any

from efteam_ext.api.settings import Progress, Settings, checked_view
from efteam_ext.api.solving import CONCEPTS, solve_view
from efteam_ext.game.tree.players import Players
from efteam_ext.results.comparison import Comparison
from efteam_ext.results.prices import prices
from efteam_ext.results.solution import Solution
from efteam_ext.solvers.linear.workers import start_early


def compare(
    game: Any,
    *,
    team: Players | None = None,
    adversary: Players | None = None,
    gap: float | None = None,
    time_limit: float | None = None,
    backend: str = "cbc",
    seed: int = 0,
    threads: int | None = None,
    memory_limit: float | None = None,
    worst_case: bool = False,
    progress: Progress | None = None,
) -> Comparison:
    """Solve a game under all three concepts, each solve starting from the one before.

    The parameters are those of ``solve``. ``time_limit`` covers all three solves.

    Raises
    ------
    GameError
        If the game or an option is unusable, or the adversary is a team.
    """
    settings = Settings(gap, time_limit, backend, seed, threads, memory_limit, progress)
    deadline = settings.started + (math.inf if time_limit is None else time_limit)
    start_early(settings.backend.lower())
    view = checked_view(settings.read(game), team, adversary, worst_case)
    concepts = [kind() for kind in CONCEPTS.values()]
    for concept in concepts:
        concept.check(view)
    solutions: dict[str, Solution] = {}
    stronger, interrupted = None, False
    for left, concept in zip((3, 2, 1), concepts, strict=True):
        now = time.monotonic()
        share = 0.0 if interrupted else max(deadline - now, 0) / left
        stronger = solve_view(
            view, concept, replace(settings, started=now, time_limit=share), stronger=stronger
        )
        if interrupted and stronger.status == "time_limit":
            stronger = replace(stronger, status="interrupted")
        interrupted = interrupted or stronger.status == "interrupted"
        solutions[concept.name] = stronger
    bounds = {name: (s.lower, s.upper) for name, s in solutions.items()}
    return Comparison(**solutions, prices=prices(bounds, view.least_range))
