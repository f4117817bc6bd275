"""Time `Judge` and `against`, and write the tables of docs/training.md."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import pyspiel
from cases import MERGED
from report import fill, table

from efteam_ext import Judge, Solution, load_game, solve
from efteam_ext.game.sides.problem import Side
from efteam_ext.solvers.compiling.jit import compile_all

JUDGED = ("kuhn_poker(players=3)", "kuhn_poker(players=4)", MERGED)
PUNISHED = (("leduc_poker", 1), ("kuhn_poker(players=3)", 2), (MERGED, 2))


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def judge_row(name: str) -> list[str]:
    game = pyspiel.load_game(name)
    learner = pyspiel.CFRPlusSolver(game)
    for _ in range(3):
        learner.evaluate_and_update_policy()
    theirs = median(
        timed(partial(pyspiel.nash_conv, game, learner.average_policy()))[0]
        for _ in range(1 if name == MERGED else 7)
    )
    building, judge = timed(partial(Judge, game, team=[0, 1]))
    times = []
    for _ in range(4 if name == MERGED else 12):
        times.append(timed(partial(judge.nash_conv, learner.average_policy()))[0])
        learner.evaluate_and_update_policy()
    return [f"`{name}`", *(f"{t:.2g}" for t in (theirs, building + times[0], median(times[1:])))]


def against_uniform(solution: Solution) -> float:
    play = solution._play
    tree, (ours, theirs) = play.tree, (Side(play.tree, seats) for seats in play.sides)
    reach = play.team.realization_plan(ours.form)[ours.leaf_sequence] * tree.chance_reach
    reach *= theirs.form.realization_plan(tree.infosets.uniform())[theirs.leaf_sequence]
    return float(reach @ play.view.total)


def against_rows(name: str, adversary: int) -> list[list[str]]:
    game, rows = load_game(name), []
    for options in ({}, {"against": "uniform"}, {"against": "uniform", "concede": 0.05}):
        runs = [timed(partial(solve, game, adversary=adversary, **options)) for _ in range(3)]
        found = runs[0][1]
        kind = f"conceding {found.concede:g}" if options else "plain"
        most = f"{found.earned_upper:.4f}" if options else ""
        figures = (f"{found.lower:.4f}", f"{against_uniform(found):.4f}", most)
        rows.append([f"`{name}`" * (not rows), kind, *figures, f"{median(t for t, _ in runs):.2g}"])
    return rows


def main() -> None:
    compile_all()
    solve("3K4", adversary=3, method="dag")
    judged = [
        "seats 0 and 1 against the rest",
        "OpenSpiel's `nash_conv` s",
        "`Judge`, first s",
        "then s",
    ]
    punished = ["game", "solve", "guarantees", "earns", "none as safe earns over", "seconds"]
    tables = {
        "judge": table(judged, [judge_row(name) for name in JUDGED]),
        "against": table(punished, [row for case in PUNISHED for row in against_rows(*case)]),
    }
    print(*tables.values(), sep="\n")
    fill(Path(__file__).resolve().parent.parent / "docs" / "training.md", tables)


if __name__ == "__main__":
    main()
