"""The solver's own branch and bound, in a process of its own.

CBC can spend minutes in one step of it, deaf to Ctrl-C and to its time limit. A process can be
killed.
"""

import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import IO, Any

from efteam_ext.game.arrays import Floats, Ints
from efteam_ext.solvers.linear.backends import load_model
from efteam_ext.solvers.linear.lp import LinearProgram
from efteam_ext.solvers.run import Run


class IntegerSolver:
    """A worker that solves one program after another, until it is closed."""

    def __init__(self, run: Run) -> None:
        self._run = run
        pipe, command = subprocess.PIPE, [sys.executable, "-P", "-m", __name__]
        self._worker: Any = subprocess.Popen(
            command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, start_new_session=True
        )

    def solve(self, program: LinearProgram, whole: Ints) -> Floats | None:
        """Return the solver's best point with the ``whole`` columns integer. It proves nothing."""
        return self._run.clock.wait_for(lambda: self._ask((program.model(), whole)))

    def close(self) -> None:
        """End the worker, whatever it is doing."""
        self._worker.kill()
        with suppress(OSError), self._worker:
            pass

    def _ask(self, question: object) -> Floats | None:
        try:
            _send(question, self._worker.stdin)
            x: Floats | None = pickle.load(self._worker.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):  # The solver has crashed.
            return None
        return x


def _send(message: object, pipe: IO[bytes]) -> None:
    pickle.dump(message, pipe)
    pipe.flush()


def _serve() -> None:
    # The answers get the pipe to themselves, because the solvers print.
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)

    def work(model: Any, whole: Ints) -> None:
        x = None
        try:
            backend = load_model(model)
            for column in whole.tolist():
                backend.set_integer(column)
            if backend.optimize(float("inf"), 2**31 - 1, "integer") == "solved":
                x = backend.values(len(model.cost), len(model.rhs))[0]
        finally:
            _send(x, answers)

    # This thread keeps reading, so that the worker ends when its parent does.
    solver = ThreadPoolExecutor(1)
    try:
        while True:
            solver.submit(work, *pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)


if __name__ == "__main__":
    _serve()
