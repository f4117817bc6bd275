"""A trial of efteam. It keeps to the public interface, so that it also runs an earlier release."""

from contextlib import suppress
from importlib import import_module
from pathlib import Path
from statistics import median
from typing import Any

import psutil
from cases import load
from trial import Trial, from_arguments

from efteam_ext import solve

OPTIONS: dict[str, dict[str, str]] = {
    "efteam": {},
    "columns": {"method": "columns"},
    "dag": {"method": "dag"},
    "search": {"method": "search"},
    "Algorithm 1, CBC": {"method": "algorithm1"},
    "Algorithm 1, HiGHS": {"method": "algorithm1", "backend": "highs"},
}
_REPEATS, _QUICK = 5, 2.0  # A quick solve is repeated, while less than this many seconds are spent.


def measure(trial: Trial, options: dict[str, Any]) -> None:
    for module in ("solvers.compiling.jit", "solvers.jit"):  # Today's place, and an earlier one.
        with suppress(ImportError):
            import_module(f"efteam_ext.{module}").compile_all()
    for method in ("dag", "columns"):
        solve("3K4", adversary=3, method=method, backend=options.get("backend", "cbc"))
    options |= {"exact": True} if trial.case.table == "exact" else {"gap": trial.case.gap}

    def progress(seconds: float, lower: float, upper: float) -> None:
        if not times:
            trial.report(gap=upper - lower)

    times: list[float] = []
    while len(times) < _REPEATS and sum(times) < _QUICK:
        trial.start()
        tree, adversary = load(trial.case, trial.seed)
        reading = trial.seconds
        if trial.case.table == "large":  # No alternative runs there.
            trial.start()
        limit = max(trial.limit - trial.seconds, 0)
        concept = trial.case.concept
        found = solve(
            tree, concept, adversary=adversary, time_limit=limit, progress=progress, **options
        )
        times.append(trial.seconds)
    closed = not options.get("exact") or found.exact_lower == found.exact_upper
    trial.report(
        seconds=median(times),
        reading=reading,
        solved=found.status == "optimal" and closed,
        reached=found.upper - found.lower,
        lower=found.lower,
        upper=found.upper,
        support=found.support,
        method=found.method,
        leaves=len(tree.leaves),
        workers=sum(map(_peak_memory, psutil.Process().children())),
    )


def _peak_memory(process: psutil.Process) -> int:
    with suppress(OSError, IndexError):
        return 1024 * int(
            Path(f"/proc/{process.pid}/status").read_text().split("VmHWM:")[1].split()[0]
        )
    return 0


if __name__ == "__main__":
    trial, name = from_arguments()
    measure(trial, dict(OPTIONS[name]))
