"""The time of all that is not solving: starting, compiling and reading."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median

COMMAND = [sys.executable, "-m", "efteam_ext"]
READ = """
import sys, time, efteam_ext
load = efteam_ext.load_game
start = time.perf_counter()
load(sys.argv[1])
print(time.perf_counter() - start)
"""


def measure_chores() -> list[tuple[str, float]]:
    """Return each chore and its median seconds."""
    with tempfile.TemporaryDirectory() as folder:
        small, large = (str(Path(folder, name)) for name in ("small.efg", "large.efg"))
        for path, depth in ((small, "16"), (large, "19")):
            _whole("generate", "random", "--depth", depth, "-o", path)
        kuhn = ("solve", "3K4", "--adversary", "3")
        return [
            ("`efteam --help`, whole process", _thrice(lambda: _whole("--help"))),
            ("`efteam solve 3K4`, whole process", _thrice(lambda: _whole(*kuhn))),
            ("the same on the DAG, compiling", _whole(*kuhn, "--method", "dag", cache=folder)),
            ("the same, compiled", _whole(*kuhn, "--method", "dag", cache=folder)),
            ("reading an `.efg` of 131,071 nodes", _thrice(lambda: _read(small))),
            ("reading an `.efg` of 1,048,575 nodes", _thrice(lambda: _read(large))),
            ("reading `leduc_poker(players=3)`", _read("leduc_poker(players=3)")),
        ]


def _thrice(measure: Callable[[], float]) -> float:
    return median(measure() for _ in range(3))


def _whole(*arguments: str, cache: str | None = None) -> float:
    environment = os.environ | ({"NUMBA_CACHE_DIR": cache} if cache else {})
    start = time.perf_counter()
    subprocess.run([*COMMAND, *arguments], env=environment, check=True, capture_output=True)
    return time.perf_counter() - start


def _read(game: str) -> float:
    return float(subprocess.check_output([sys.executable, "-c", READ, game]))
