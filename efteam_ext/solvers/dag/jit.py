"""Compiling the kernels once per machine, without holding up the clock or Ctrl-C."""

import inspect
import logging
import subprocess
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from efteam_ext.solvers.dag import kernels
from efteam_ext.solvers.run import Run

Kernel = Callable[..., Any]

compiled: dict[Kernel, Kernel] = {}
_log = logging.getLogger("efteam_ext")


class _NotCached(Exception):
    pass


def prepare(run: Run, functions: Sequence[Kernel]) -> None:
    """Put the compiled form of each function in ``compiled``."""
    missing = []
    for function in functions:
        run.clock.check()
        if function not in compiled and not _load(function):
            missing.append(function)
    if missing:
        _log.warning("Compiling the solver's kernels. This happens once, and takes some seconds.")
        _compile_elsewhere(run, missing)
        for function in missing:
            run.clock.check()
            compiled[function] = _compile(function)


def _compile(function: Kernel) -> Kernel:
    import numba

    parameters = inspect.signature(function).parameters.values()
    signature = "(" + ", ".join(p.annotation.__metadata__[0] for p in parameters) + ")"
    options: dict[str, Any] = {
        "nogil": True,
        "error_model": "numpy",
        "fastmath": {"reassoc", "nsz", "nnan"},
    }
    try:
        return numba.njit(signature, cache=True, **options)(function)
    except (RuntimeError, OSError):  # Not even the user's cache folder can be written.
        return numba.njit(signature, **options)(function)


def _load(function: Kernel) -> bool:
    """Take a kernel from numba's cache, or give up as soon as numba starts to compile it."""
    from numba.core import event

    class Refuse(event.Listener):
        def on_start(self, started: Any) -> None:
            if started.data["dispatcher"].py_func is function:
                raise _NotCached

        def on_end(self, ended: Any) -> None:
            pass

    with suppress(_NotCached), event.install_listener("numba:compile", Refuse()):
        compiled[function] = _compile(function)
    return function in compiled


def _compile_elsewhere(run: Run, functions: Sequence[Kernel]) -> None:
    """Fill the cache from other processes, which unlike the compiler can be stopped."""
    names = [function.__name__ for function in functions]
    count = min(run.threads, len(names))
    workers: list[subprocess.Popen[bytes]] = []
    try:
        with suppress(OSError):  # If none starts, this process compiles.
            for share in range(count):
                command = [sys.executable, "-P", "-m", __name__, *names[share::count]]
                null = subprocess.DEVNULL
                workers.append(subprocess.Popen(command, stdin=null, stdout=null, stderr=null))
        for worker in workers:
            while worker.poll() is None:
                run.clock.check()
                with suppress(subprocess.TimeoutExpired):
                    worker.wait(0.1)
    finally:
        for worker in workers:
            worker.kill()
            worker.wait()


if __name__ == "__main__":
    for name in sys.argv[1:]:
        _compile(getattr(kernels, name))
