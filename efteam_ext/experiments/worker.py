"""Solving each task in a child process, which can crash, hang or swell without harm to others."""

import math
import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from subprocess import PIPE
from typing import IO, Any

import psutil

from efteam_ext._base.errors import GameError, printable
from efteam_ext._base.processes import start_python
from efteam_ext._base.resources import lacks_memory
from efteam_ext.experiments.table import Row
from efteam_ext.experiments.tasks import Task, perform, warm_up

_POLL = 0.2
_STARTING = 1200.0  # Enough to compile all kernels on a busy machine.
_IDLE = 10.0  # Then a child ends itself: nobody tells a cluster that an experiment is over.


@dataclass(frozen=True)
class Limits:
    """A solve plans for ``memory`` bytes. It is killed after ``seconds``, or above ``ceiling``."""

    seconds: float
    memory: float
    ceiling: float = math.inf


class Unwanted(Exception):
    """The experiment has stopped."""


class _Lost(Exception):
    """A child gave no answer. The arguments are a row's status and message."""


def attempt(task: Task, limits: Limits, wanted: Callable[[], bool]) -> Row:
    """Return a task's row.

    Raises
    ------
    GameError
        If this machine cannot solve anything, which says nothing about the game.
    """
    child = _begin(task, limits, wanted)
    try:
        row: Row = child.answer(limits.seconds, limits.ceiling, wanted)
    except _Lost as lost:
        return task.row(*lost.args)
    _idle.append(child)
    return row


def dismiss() -> None:
    """End the children that have nothing to do."""
    with suppress(IndexError):
        while True:
            _idle.pop().kill()


def _begin(task: Task, limits: Limits, wanted: Callable[[], bool]) -> "_Child":
    """Return a child that is past all of its preparations, and has just started on the task."""
    failures = 0
    while True:
        try:
            child, fresh = _idle.pop(), False
        except IndexError:
            child, fresh = _Child(), True
        try:
            child.send((task, limits.memory))
            child.answer(_STARTING, math.inf, wanted)  # A compiler's memory is soon free again.
        except _Lost as lost:
            failures += fresh
            if failures == 2:
                raise GameError(f"no solve can start: {lost.args[1]}") from None
            continue
        if fresh and (used := child.memory()) > limits.ceiling:
            child.kill()
            raise GameError(
                f"no solve can start: it takes {used / 1e9:.2g} GB before it has a game, and the "
                f"memory limit is {limits.ceiling / 1e9:.2g} GB"
            )
        return child


class _Child:
    def __init__(self) -> None:
        try:
            self._process = start_python(__name__, stdin=PIPE, stdout=PIPE)
        except OSError as error:
            raise GameError(f"cannot start a process to solve in: {error.strerror}") from None
        self._answers: SimpleQueue[Any] = SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    def send(self, message: Any) -> None:
        assert self._process.stdin
        data = pickle.dumps(message)
        with suppress(OSError, ValueError):  # If it has died, waiting for the answer will tell.
            self._process.stdin.write(data)
            self._process.stdin.flush()

    def answer(self, seconds: float, ceiling: float, wanted: Callable[[], bool]) -> Any:
        """Return the next answer. Whatever is raised instead, the child is dead by then."""
        deadline = time.monotonic() + seconds
        try:
            while wanted():
                with suppress(Empty):
                    if isinstance(answer := self._answers.get(timeout=_POLL), Exception):
                        raise answer
                    return answer
                if time.monotonic() > deadline:
                    raise _Lost("timeout", "the process overran its time and was killed")
                if ceiling < math.inf and self.memory() > ceiling:
                    limit = f"{ceiling / 1e9:.2g} GB"
                    raise _Lost("crashed", f"it needs more than the worker's {limit}")
            raise Unwanted
        except BaseException:
            self.kill()
            raise

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()

    def memory(self) -> int:
        """The bytes that the child and its own children hold."""
        with suppress(psutil.Error):
            child = psutil.Process(self._process.pid)
            return sum(p.memory_info().rss for p in (child, *child.children(recursive=True)))
        return 0

    def _listen(self) -> None:
        assert self._process.stdout
        with suppress(OSError), self._process:
            _receive(self._process.stdout, self._answers)
        code = self._process.wait()
        how = signal.strsignal(-code) if code < 0 else f"exit status {code}"
        self._answers.put(_Lost("crashed", f"the process died ({how})"))


_idle: list[_Child] = []


def _receive(pipe: IO[bytes], queue: SimpleQueue[Any]) -> None:
    with suppress(EOFError, pickle.UnpicklingError):
        while True:
            queue.put(pickle.load(pipe))


def _serve() -> None:
    """Answer each task twice: when its time starts, and with its row."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What a library prints must not end up among the answers.
    # Slurm signals every process of a job. This one ends with its parent, and is then no crash.
    signal.signal(signal.SIGTERM, lambda number, frame: None)
    tasks: SimpleQueue[tuple[Task, float]] = SimpleQueue()

    def listen() -> None:
        try:
            _receive(sys.stdin.buffer, tasks)
        finally:
            os._exit(1)  # The parent is gone.

    def answer(message: Any) -> None:
        pickle.dump(message, answers)
        answers.flush()

    threading.Thread(target=listen, daemon=True).start()
    while True:
        try:
            task, memory = tasks.get(timeout=_IDLE)
        except Empty:
            os._exit(0)
        started = False
        try:
            warm_up(task.options["backend"])
            answer(started := True)
            answer(perform(task, memory / 1e9))
        except Exception as error:
            cause = printable(f"{type(error).__name__}: {error}"[:300])
            if started and (lacks_memory(error) or not isinstance(error, ImportError | OSError)):
                answer(task.row("crashed", cause))
            else:
                answer(GameError(str(error) if isinstance(error, GameError) else cause))


if __name__ == "__main__":
    _serve()
