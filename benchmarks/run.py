"""Run efteam and the alternatives side by side, and write the tables of docs/benchmarks.md.

All rows take about 75 minutes, on a machine that should be otherwise idle.
"""

import argparse
import json
import os
import re
import select
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from cases import CASES, Case
from chores import measure_chores
from report import Result, median, write_report

HERE = Path(__file__).resolve().parent
RESULTS = HERE.parent / "build" / "benchmarks.json"
PREPARATION = 120  # Seconds for all that is off the clock.
SEARCH_LIMITS = {"efteam": 60, "SCIP strengthened": 600}


def limit_for(case: Case, name: str, ours: float) -> float:
    """An alternative gets ten times our time, and the paper's own methods a hundred times."""
    if case.table == "search":
        return SEARCH_LIMITS[name]
    if name == "efteam":
        return max(60, 2 * (case.target or 0))
    factor = {"Algorithm 1": 100, "SCIP plain": 100, "columns": 3, "dag": 3}.get(name, 10)
    return min(max(factor * ours, 10), 60)


def run_once(case: Case, name: str, seed: int, limit: float) -> Result:
    """Run one contender in a fresh process, and collect what it reports."""
    reading, writing = os.pipe()
    arguments = [HERE / "contenders.py", case.key, name, seed, limit, writing]
    result: Result = {"limit": limit, "solved": False, "curve": []}
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as errors:
        process = subprocess.Popen(
            [sys.executable, *map(str, arguments)],
            pass_fds=[writing],
            cwd=folder,
            stdout=subprocess.DEVNULL,
            stderr=errors,
        )
        os.close(writing)
        deadline = time.monotonic() + PREPARATION
        with open(reading, "rb", buffering=0) as reports:
            while select.select([reports], [], [], max(deadline - time.monotonic(), 0))[0]:
                if not (line := reports.readline()):
                    break
                result |= json.loads(line)
                deadline = time.monotonic() + max(limit - result["seconds"], 0) + 0.1 * limit + 3
                if "gap" in result:
                    result["curve"].append((result["seconds"], result["gap"]))
            else:
                os.kill(process.pid, signal.SIGKILL)
        _, status, usage = os.wait4(process.pid, 0)
        if os.waitstatus_to_exitcode(status) not in (0, -signal.SIGKILL) or "seconds" not in result:
            errors.seek(0)
            result["error"] = errors.read().decode().strip().rpartition("\n")[2] or "no start"
    return result | {"memory": usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)}


def run_case(case: Case) -> dict[str, list[Result]]:
    """Run every contender of a row on every seed."""
    results: dict[str, list[Result]] = {}
    for name in ("efteam", *case.rivals):
        ours = median(results["efteam"])["seconds"] if results else 0.0
        runs = results[name] = []
        for seed in range(case.seeds):
            runs.append(run_once(case, name, seed, limit_for(case, name, ours)))
            check_agreement(case, runs[-1], results["efteam"][seed])
        facts = {key: value for key, value in median(runs).items() if key != "curve"}
        print(case.key, name, facts, sep=" | ", flush=True)
    return results


def check_agreement(case: Case, theirs: Result, ours: Result) -> None:
    """Mark an answer that lies outside our bounds, so that it shows in the table."""
    low, high = (theirs.get(end, theirs.get("value")) for end in ("lower", "upper"))
    if low is not None and (low > ours["upper"] + case.gap or high < ours["lower"] - case.gap):
        theirs["error"] = "disagrees"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "only", nargs="?", default="", help="a pattern for the rows to run; the rest are kept"
    )
    pattern = re.compile(parser.parse_args().only)
    results: dict[str, Any] = json.loads(RESULTS.read_text()) if RESULTS.exists() else {}
    RESULTS.parent.mkdir(exist_ok=True)
    jobs: dict[str, Any] = {"chores": measure_chores}
    jobs |= {case.key: lambda case=case: run_case(case) for case in CASES}
    for key, job in jobs.items():
        if pattern.search(key):
            results[key] = job()
            RESULTS.with_suffix(".part").write_text(json.dumps(results))
            RESULTS.with_suffix(".part").replace(RESULTS)
    if missing := jobs.keys() - results.keys():
        print(f"The docs are unchanged: {len(missing)} rows have not been run.")
    else:
        write_report(results, HERE.parent / "docs")


if __name__ == "__main__":
    main()
