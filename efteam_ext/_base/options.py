"""The names and defaults of the options, and their checks. The command line imports this early."""

import math
import os
from numbers import Real

from efteam_ext._base.errors import GameError

METHODS = {
    "tmecom": ("auto", "lp", "regret"),
    "tmecor": ("auto", "columns", "dag", "algorithm1", "rounding", "normal-form"),
    "tme": ("auto", "branch", "local", "scip"),
}
BACKENDS = ("cbc", "highs")
SHARING = ("on_move", "immediate")
NAMES = {"tmecom": "TMECom", "tmecor": "TMECor", "tme": "TME"}
RELATIVE_GAP = 1e-4
MAX_NODES = 10_000_000
MAX_DEPTH = 1_000_000


def check_amount(name: str, value: object) -> None:
    """Refuse anything but None or a number that is not negative."""
    if value is not None and (
        isinstance(value, bool) or not isinstance(value, Real) or not float(value) >= 0
    ):
        raise GameError(f"{name} must be a number of at least 0, not {value!r}")


def usable_cores() -> int:
    """The cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def default_memory() -> float:
    """Two thirds of the bytes of this machine, or of its container."""
    import psutil

    try:
        with open("/sys/fs/cgroup/memory.max") as limit:
            allowed = float(limit.read())
    except (OSError, ValueError):
        allowed = math.inf
    return 2 / 3 * min(float(psutil.virtual_memory().total), allowed)
