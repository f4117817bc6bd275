"""The three values of one game, and the prices of uncorrelation (Definition 6 of the paper)."""

import math
import time
from dataclasses import dataclass, replace
from typing import Any

from efteam_ext.api.saved import FORMAT
from efteam_ext.api.settings import Progress, Settings, check_one_adversary, checked_view
from efteam_ext.api.solving import solve_view
from efteam_ext.game.players import Players
from efteam_ext.results.prices import Price, prices
from efteam_ext.results.solution import Reported, Solution


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Reported):
    """The three solutions, and ``prices`` under the keys ``com_no``, ``cor_no`` and ``com_cor``.

    Each price has ``value``, ``lower`` and ``upper``. With a zero denominator, ``value`` is None.
    """

    tmecom: Solution
    tmecor: Solution
    tme: Solution
    prices: dict[str, Price]

    @property
    def solutions(self) -> dict[str, Solution]:
        """The solutions, by concept."""
        return {"tmecom": self.tmecom, "tmecor": self.tmecor, "tme": self.tme}

    def to_dict(self) -> dict[str, Any]:
        """Return the prices and the solutions as plain lists and dictionaries."""
        return {
            "format": FORMAT,
            "prices": {name: price.to_dict() for name, price in self.prices.items()},
            "solutions": {name: solution.to_dict() for name, solution in self.solutions.items()},
        }

    def __repr__(self) -> str:
        values = ", ".join(f"{name} {s.value:.9g}" for name, s in self.solutions.items())
        return f"<Comparison: {values}>"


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
    view = checked_view(game, team, adversary, worst_case)
    check_one_adversary(view)
    solutions: dict[str, Solution] = {}
    stronger, interrupted = None, False
    for left, concept in zip((3, 2, 1), ("tmecom", "tmecor", "tme"), strict=True):
        now = time.monotonic()
        share = 0.0 if interrupted else max(deadline - now, 0) / left
        stronger = solve_view(
            view, concept, replace(settings, started=now, time_limit=share), stronger=stronger
        )
        if interrupted and stronger.status == "time_limit":
            stronger = replace(stronger, status="interrupted")
        interrupted = interrupted or stronger.status == "interrupted"
        solutions[concept] = stronger
    scaled = {name: (view.rescale(s.lower), view.rescale(s.upper)) for name, s in solutions.items()}
    return Comparison(**solutions, prices=prices(scaled))
