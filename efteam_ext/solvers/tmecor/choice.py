"""TMECor: the choice between column generation and regret minimization on the belief DAG."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

from efteam_ext.game.arrays import Floats
from efteam_ext.game.problem import ADVERSARY, TEAM, Problem
from efteam_ext.solvers.bounds import Bounds
from efteam_ext.solvers.dag.agent import Agent
from efteam_ext.solvers.dag.beliefs import KERNELS, belief_dag
from efteam_ext.solvers.dag.layout import sequence_dag
from efteam_ext.solvers.dag.regret import RegretMinimizer
from efteam_ext.solvers.jit import meanwhile, prepare
from efteam_ext.solvers.replies.oracles import DAG_WORK, AutoOracle, DagOracle, MilpOracle, Oracle
from efteam_ext.solvers.run import TooLarge
from efteam_ext.solvers.tmecor.columns import generate_columns
from efteam_ext.solvers.two_player import lp_is_cheap, solve_pooled, solve_two_player

# Column generation wins while the master LP is this narrow, or the game this small.
_FEW_SEQUENCES, _FEW_LEAVES = 260, 2000
_ROUNDS = 150  # After this many, auto sees whether a small DAG would do better.


def solve_tmecor(bounds: Bounds, method: str) -> None:
    """Solve with ``columns``, ``dag`` or ``auto``.

    All choices go by size, never by the clock, except while the kernels are first compiled.
    """
    problem = bounds.problem
    if method == "dag":
        _on_dags(bounds)
    elif not teams(problem):
        solve_two_player(bounds, "lp" if method == "columns" else "auto")
    elif method == "columns":
        _by_milp(bounds)
    else:
        oracles: dict[int, Oracle] = {
            side: AutoOracle(problem.sides[side], bounds.run) for side in teams(problem)
        }
        if not _suits_dag(problem):
            _by_columns(bounds, oracles, _ROUNDS)
        if not bounds.within_gap:
            meanwhile(bounds, KERNELS, lambda: _by_milp(bounds))
        if not bounds.within_gap:
            try:
                _on_dags(bounds, float("inf") if _suits_dag(problem) else DAG_WORK)
            except TooLarge:
                _by_columns(bounds, oracles)


def teams(problem: Problem) -> list[int]:
    """The sides whose members know different things, and so need joint plans."""
    return [side for side in (TEAM, ADVERSARY) if not problem.sides[side].perfect_recall]


def _suits_dag(problem: Problem) -> bool:
    narrowest = min(side.form.sequences for side in problem.sides)
    large = narrowest > _FEW_SEQUENCES and problem.leaves > _FEW_LEAVES
    # Sets that span depths tie distant parts of the tree into huge beliefs.
    return large and all(problem.sides[side].timed for side in teams(problem))


def _by_columns(bounds: Bounds, oracles: dict[int, Oracle], rounds: float = float("inf")) -> None:
    bounds.method = "columns"
    _recheck_start(bounds, oracles)
    guides: Sequence[Floats] = ()
    if not bounds.closed and lp_is_cheap(bounds.problem):
        guides = solve_pooled(bounds)
    if not bounds.closed:
        generate_columns(bounds, oracles, guides, rounds)


def _by_milp(bounds: Bounds) -> None:
    sides, run = bounds.problem.sides, bounds.run
    _by_columns(bounds, {side: MilpOracle(sides[side], run) for side in teams(bounds.problem)})


def _on_dags(bounds: Bounds, max_work: float = float("inf")) -> None:
    run, sides = bounds.run, bounds.problem.sides
    share = replace(run, memory=run.memory / max(len(teams(bounds.problem)), 1))
    dags = [sequence_dag(s) if s.perfect_recall else belief_dag(s, share, max_work) for s in sides]
    bounds.method = "dag"
    prepare(run, KERNELS)
    agents = [Agent(dag, run.threads) for dag in dags]
    oracles: dict[int, Oracle] = {side: DagOracle(agents[side]) for side in teams(bounds.problem)}
    _recheck_start(bounds, oracles)
    if not bounds.closed:
        # Regret gets the first digits quickly and the last ones slowly; columns do the opposite.
        narrowest = min(side.form.sequences for side in sides)
        RegretMinimizer(bounds, agents).run(narrowest * (2 if bounds.target < 1e-6 else 10))
    if not bounds.closed and oracles:
        generate_columns(bounds, oracles)
    elif not bounds.closed:
        solve_pooled(bounds)


def _recheck_start(bounds: Bounds, oracles: dict[int, Oracle]) -> None:
    """Prove again what the strategies to resume from are worth."""
    for side, oracle in oracles.items() if bounds.start else ():
        strategy = bounds.start[1 - side]
        gradient = bounds.problem.reply_gradient(1 - side, strategy)
        enough = bounds.best[side].guarantee + bounds.target / 2
        for reply in islice(oracle.search(gradient, enough), 500):
            bounds.certify(1 - side, strategy, reply.bound, oracle.proof)
