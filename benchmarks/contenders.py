"""One timed run, in a process of its own. It reports to the file descriptor that it is given.

Libraries are loaded before the clock starts. An alternative is not charged for converting the
game to a file that it can read, nor for measuring its own gap.
"""

import json
import os
import resource
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

from cases import CASES, Case, load
from dag_lp import solve_dag_lp

import efteam_gambit
from efteam_ext import generators, solve
from efteam_ext._base.options import default_memory
from efteam_ext.api.settings import Settings, checked_view
from efteam_ext.game.problem import Problem
from efteam_ext.game.units import Units
from efteam_ext.solvers.bounds import Bounds
from efteam_ext.solvers.clock import TimeUp
from efteam_ext.solvers.tme.scip import solve_with_scip

METHODS = {"efteam": "auto", "columns": "columns", "dag": "dag", "Algorithm 1": "algorithm1"}


class Trial:
    """A row's game, a stopwatch, and the channel to the parent."""

    def __init__(self, case: Case, seed: int, limit: float, channel: int) -> None:
        self.case, self.seed, self.limit = case, seed, limit
        self._channel, self._started = os.fdopen(channel, "w", buffering=1), 0.0

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    def start(self) -> None:
        self._started = time.perf_counter()
        self.report()

    def report(self, **facts: Any) -> None:
        print(json.dumps({"seconds": self.seconds, **facts}), file=self._channel)

    @contextmanager
    def paused(self) -> Iterator[None]:
        spent = self.seconds
        yield
        self._started = time.perf_counter() - spent

    def two_player_file(self) -> Path:
        """Write the team-observable game into the working folder."""
        tree, sides = load(self.case, self.seed)
        path = Path("game.efg")
        path.write_text(efteam_gambit.to_efg(solve(tree, "tmecom", time_limit=0, **sides)))
        return path

    def iterate(self, step: Callable[[], None], gap: Callable[[], float]) -> None:
        """Step until the gap is met, looking at it after every fifth more steps."""
        look = 1.0
        for steps in count(1):
            step()
            if steps >= look or self.seconds > self.limit:
                look = 1.2 * steps
                with self.paused():
                    reached = gap()
                self.report(gap=reached, solved=reached <= self.case.gap)
                if reached <= self.case.gap or self.seconds > self.limit:
                    return


def ours(trial: Trial, method: str) -> None:
    solve("3K4", adversary=3, method="dag")
    trial.start()
    tree, sides = load(trial.case, trial.seed)
    solution = solve(
        tree,
        trial.case.concept,
        gap=trial.case.gap,
        method=method,
        time_limit=max(trial.limit - trial.seconds, 0),
        progress=lambda seconds, lower, upper: trial.report(gap=upper - lower),
        **sides,
    )
    trial.report(
        solved=solution.status == "optimal",
        gap=solution.upper - solution.lower,
        lower=solution.lower,
        upper=solution.upper,
        support=solution.support,
        method=solution.method,
        leaves=len(tree.leaves),
    )


def _bounds(trial: Trial) -> tuple[Units, Bounds]:
    tree, sides = load(trial.case, trial.seed)
    view = checked_view(tree, sides.get("team"), sides.get("adversary"), False)
    run, units = Settings(time_limit=trial.limit - trial.seconds).run(), Units.spanning(view)
    problem = Problem(tree, *view.sides, units.payoffs(view))
    return units, Bounds(problem, run, units.distance(trial.case.gap))


def dag_lp(trial: Trial) -> None:
    solve("3K4", adversary=3, method="dag")
    trial.start()
    units, bounds = _bounds(trial)
    value = solve_dag_lp(bounds.problem, bounds.run)
    if value is not None:
        trial.report(solved=True, value=units.below(value))


def scip(trial: Trial, strengthened: bool) -> None:
    solve(generators.example(2), "tme", method="scip")
    trial.start()
    units, bounds = _bounds(trial)
    upper = units.above(min(solve_with_scip(bounds, strengthened), 1))
    lower = units.below(bounds.lower)
    # Its own strategy may miss its objective by its feasibility tolerance, so a stop counts too.
    solved = upper - lower <= trial.case.gap or trial.seconds < 0.95 * trial.limit
    trial.report(solved=solved, gap=upper - lower, lower=lower, upper=upper)


def gambit_lp(trial: Trial) -> None:
    import pygambit

    path = trial.two_player_file()
    trial.start()
    game = pygambit.read_efg(str(path))
    (profile,) = pygambit.nash.lp_solve(game, rational=False).equilibria
    with trial.paused():
        value = profile.payoff(next(iter(game.players)))
    trial.report(solved=True, value=value)


def _spiel_game(trial: Trial) -> Callable[[], Any]:
    import pyspiel

    if len(load(trial.case, trial.seed)[0].players) == 2:
        return lambda: pyspiel.load_game(trial.case.game)
    path = trial.two_player_file()
    return lambda: pyspiel.load_efg_game(path.read_text())


def spiel_lp(trial: Trial) -> None:
    from open_spiel.python.algorithms.sequence_form_lp import solve_zero_sum_game

    read = _spiel_game(trial)
    trial.start()
    trial.report(solved=True, value=float(solve_zero_sum_game(read())[0]))


def spiel_cfr(trial: Trial) -> None:
    import pyspiel

    read = _spiel_game(trial)
    trial.start()
    game = read()
    solver = pyspiel.CFRPlusSolver(game)
    trial.iterate(
        solver.evaluate_and_update_policy,
        lambda: pyspiel.nash_conv(game, solver.average_policy()),
    )


def lite_efg(trial: Trial) -> None:
    import LiteEFG
    from LiteEFG.baselines import CFRplus

    os.environ["HOME"] = os.getcwd()  # It keeps converted games there.
    LiteEFG.OpenSpielEnv(_spiel_game(trial)())
    (converted,) = Path("game_instances").iterdir()
    graph = CFRplus.graph()
    trial.start()
    game = LiteEFG.FileEnv(str(converted), traverse_type="Enumerate")
    game.set_graph(graph)

    def step() -> None:
        graph.update_graph(game)
        game.update_strategy(graph.current_strategy())

    def gap() -> float:
        kinds = ("linear-avg-iterate", "last-iterate")
        return min(sum(game.exploitability(graph.current_strategy(), kind)) for kind in kinds)

    trial.iterate(step, gap)


OTHERS: dict[str, Callable[[Trial], None]] = {
    "DAG LP": dag_lp,
    "SCIP plain": lambda trial: scip(trial, strengthened=False),
    "SCIP strengthened": lambda trial: scip(trial, strengthened=True),
    "Gambit LP": gambit_lp,
    "OpenSpiel LP": spiel_lp,
    "OpenSpiel CFR+": spiel_cfr,
    "LiteEFG": lite_efg,
}


def main(key: str, name: str, seed: str, limit: str, channel: str) -> None:
    case = next(case for case in CASES if case.key == key)
    trial = Trial(case, int(seed), float(limit), int(channel))
    if name in METHODS:
        ours(trial, METHODS[name])
    else:
        # The same memory as ours, so that none takes the machine down.
        resource.setrlimit(resource.RLIMIT_DATA, (int(default_memory()),) * 2)
        with suppress(TimeUp):
            OTHERS[name](trial)


if __name__ == "__main__":
    main(*sys.argv[1:])
