"""Few plans, and TME on a large game, beside plain self-play. Prints a Markdown table.

    python benchmarks/few_plans.py [--only TEXT] [--no-baseline]

Times start after the game is read and the kernels are loaded.
"""

import argparse
import time
from functools import cache
from typing import Any, NamedTuple

from cases import MERGED
from self_play import self_play

from efteam_ext import Solution, load_game, solve
from efteam_ext._base.blas import single_blas_thread
from efteam_ext.api.settings import checked_view
from efteam_ext.game.reductions.dominance import reduce_game
from efteam_ext.game.sides.problem import ADVERSARY, Problem
from efteam_ext.game.sides.units import Units
from efteam_ext.solvers.base.bounds import Bounds
from efteam_ext.solvers.base.run import Run
from efteam_ext.solvers.compiling.jit import compile_all
from efteam_ext.solvers.methods.learner.referee import Referee


class Row(NamedTuple):
    """``entries`` is None for a TME. ``baseline`` is self-play's seconds, on one core."""

    game: str
    adversary: Any
    entries: int | None
    time_limit: float | None
    baseline: float = 0

    @property
    def label(self) -> str:
        name = "Leduc" if self.game == MERGED else self.game
        return f"{name}, {'TME' if self.entries is None else f'max_plans={self.entries}'}"


ROWS = [
    Row(MERGED, 2, None, 30, 300),
    Row(MERGED, 2, 4, 60, 60),
    Row(MERGED, 2, 16, 60, 60),
    Row(MERGED, 2, 100, 60, 60),
    Row("4L232", (2, 4), 100, 120),
    *(Row("3L133", 3, entries, None, baseline=5) for entries in (1, 2, 4, 8, 16)),
]

read = cache(load_game)


def baseline(row: Row) -> float:
    """Self-play's guarantee, on the same reduced game that the solver is given."""
    view = checked_view(read(row.game), None, row.adversary, False)
    units = Units.spanning(view)
    reduction = reduce_game(view.tree, view.team, units.payoffs(view), lambda: None)
    problem = Problem(reduction.tree, view.team, view.adversary, reduction.payoffs)
    with single_blas_thread():
        return units.below(self_play(problem, row.entries or 1, row.baseline))


def conceded(solution: Solution) -> float:
    """The most that any joint plan of the team earns against the opposing strategy."""
    play = solution._play
    units = Units.spanning(play.view)
    bounds = Bounds(Problem(play.tree, *play.sides, units.payoffs(play.view)), Run(), 0)
    return units.above(1 - Referee(bounds, ADVERSARY).judge(play.adversary))


def measure(row: Row, with_baseline: bool) -> list[str]:
    game, concept = read(row.game), "tme" if row.entries is None else "tmecor"
    started = time.perf_counter()
    solution = solve(
        game, concept, adversary=row.adversary, max_plans=row.entries, time_limit=row.time_limit
    )
    seconds, upper = time.perf_counter() - started, solution.upper
    if len(solution.adversary) > 1:  # Then the other side's short strategy sets the upper end.
        upper = conceded(solution)
    rival = f"{baseline(row):.4f} in {row.baseline:g} s" if with_baseline and row.baseline else ""
    return [row.label, f"{solution.lower:.4f}", f"{upper:.4f}", f"{seconds:.0f}", rival]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="the rows whose label contains this")
    parser.add_argument("--no-baseline", action="store_true", help="skip self-play")
    arguments = parser.parse_args()
    compile_all()
    print("| row | lower | upper | seconds | self-play |\n" + "| --- " * 5 + "|")
    for row in ROWS:
        if arguments.only in row.label:
            print("| " + " | ".join(measure(row, not arguments.no_baseline)) + " |", flush=True)


if __name__ == "__main__":
    main()
