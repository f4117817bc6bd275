"""Running tasks on local processes or on a Dask cluster. Every task yields exactly one row.

A row speaks of its game. So a crash counts only if it happens again with nothing else running,
and a machine that cannot solve at all stops the run.
"""

import logging
import pickle
import threading
import time
from collections.abc import Callable, Generator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import suppress
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any

import psutil

from efteam_ext._base.errors import GameError, printable, require
from efteam_ext._base.resources import default_memory, usable_cores
from efteam_ext._base.stopping import check_signals, defer_signals, interruptible
from efteam_ext.experiments.table import Row
from efteam_ext.experiments.tasks import Task
from efteam_ext.experiments.worker import Limits, attempt, dismiss
from efteam_ext.solvers.compiling.jit import compile_all

Rows = Generator[Row, None, None]

# A solve keeps its own limit. Past this much more, for reading the game, its process is killed.
_OVERRUN = 120.0
_NO_WORKERS = 30.0  # How long a cluster may take to replace its last worker.
_SUBMITTED = 2000  # Tasks at a time, which is enough for an adaptive cluster to grow on.
_CERTIFICATES = (
    ". Dask takes them from its configuration: set DASK_DISTRIBUTED__COMM__TLS__CA_FILE, "
    "DASK_DISTRIBUTED__COMM__TLS__CLIENT__CERT and DASK_DISTRIBUTED__COMM__TLS__CLIENT__KEY"
)
_log = logging.getLogger("efteam_ext")


def locally(tasks: list[Task], workers: int | None) -> Rows:
    """Yield rows as local processes finish them."""
    if not tasks:
        return
    compile_all()
    count, stopped = min(workers or usable_cores(), len(tasks)), threading.Event()
    pool, memory = ThreadPoolExecutor(count), default_memory()

    def submit(task: Task, alone: bool) -> Any:
        limits = Limits(_seconds(task), memory if alone else memory / count)
        return pool.submit(attempt, task, limits, lambda: not stopped.is_set())

    try:
        yield from _rows(tasks, submit, lambda task, future: future.result())
    finally:
        stopped.set()
        pool.shutdown(cancel_futures=True)
        dismiss()


def on_cluster(tasks: list[Task], address: str) -> Rows:
    """Yield rows as a Dask cluster finishes them. Dask moves a dead worker's task to another."""
    distributed, name = require("distributed", "cluster"), printable(address)
    # It logs tracebacks for the faults that we explain in one line.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    # A client that fails to start holds up the exit for 20 s, unless it is marked closed.
    client = distributed.Client.__new__(distributed.Client)
    try:
        client.__init__(address, timeout=10, set_as_default=False)
    except BaseException as error:
        client.status = "closed"
        if not isinstance(error, Exception):
            raise
        cause = "no certificates are set" if "ssl_context" in str(error) else printable(str(error))
        advice = _CERTIFICATES * address.lower().startswith(("tls:", "wss:"))
        raise GameError(f"cannot reach the Dask scheduler {name}: {cause}{advice}") from None
    lost = GameError(f"lost the Dask scheduler {name}")

    # Dask sends a local function whole, and the rest is bytes. So the scheduler needs no efteam,
    # and a worker that lacks it raises an error where it would otherwise die.
    def solve(request: bytes) -> Any:
        import pickle

        function, *arguments = pickle.loads(request)
        return function(*arguments)

    def submit(task: Task, alone: bool) -> Any:
        if client.status != "running":
            raise lost
        request = pickle.dumps((_on_dask_worker, task, _seconds(task), alone))
        return client.submit(solve, request, pure=False)

    def result(task: Task, future: Any) -> Row:
        try:
            row: Row = watch.fetch(future)
        except CancelledError:
            raise lost from None
        except distributed.KilledWorker:
            return task.row("crashed", "its Dask workers died")
        except GameError:
            raise
        except Exception as error:
            cause = printable(f"{type(error).__name__}: {error}"[:300])
            raise GameError(
                f"the Dask cluster cannot run a task ({cause}): its workers need this release of "
                "efteam, and this version of Python"
            ) from None
        return row

    with client:
        watch = _WorkerWatch(client, lost)
        yield from _rows(tasks, submit, result, watch.check)


def _rows(
    tasks: list[Task],
    submit: Callable[[Task, bool], Any],
    result: Callable[[Task, Any], Row],
    while_waiting: Callable[[], None] = lambda: None,
) -> Rows:
    """Run all tasks, and then one by one those that crashed. A stop loses no finished row."""
    defer_signals()
    suspects: list[Task] = []
    finished: SimpleQueue[Any] = SimpleQueue()
    for alone, waiting in ((False, iter(tasks)), (True, iter(suspects))):
        running: dict[Any, Task] = {}
        while True:
            for task in islice(waiting, (1 if alone else _SUBMITTED) - len(running)):
                future = submit(task, alone)
                running[future] = task
                future.add_done_callback(finished.put)
            if not running:
                break
            try:
                with interruptible():
                    future = _next(finished, while_waiting)
                    row = result(running[future], future)
            except KeyboardInterrupt:
                rows = [result(task, future) for future, task in running.items() if future.done()]
                yield from (row for row in rows if row["status"] != "crashed")
                raise
            task = running.pop(future)
            if row["status"] == "crashed" and not alone:
                suspects.append(task)
            else:
                yield row


def _next(finished: SimpleQueue[Any], while_waiting: Callable[[], None]) -> Any:
    while True:
        check_signals()
        with suppress(Empty):
            return finished.get(timeout=1)
        while_waiting()


def _seconds(task: Task) -> float:
    return float(1.1 * task.options["time_limit"] + _OVERRUN)


class _WorkerWatch:
    """Waits for a cluster's first worker, which may be in a queue, but not for a lost last one."""

    def __init__(self, client: Any, lost: GameError) -> None:
        self._client, self._lost = client, lost
        self._seen: float | None = None
        if not self._any_worker():
            _log.warning("The Dask cluster has no workers yet. Waiting for one.")

    def check(self) -> None:
        if not self._any_worker() and self._seen and time.monotonic() - self._seen > _NO_WORKERS:
            raise GameError("the Dask cluster has lost all of its workers")

    def fetch(self, future: Any) -> Any:
        """Return a result. If its worker has just died, Dask waits for another to compute it."""
        while True:
            try:
                return future.result(timeout=5)
            except TimeoutError:
                if future.status == "error":
                    raise
                self.check()

    def _any_worker(self) -> bool:
        try:
            found = bool(self._client.nthreads())
        except Exception:  # Its type depends on how far the client has got with closing.
            raise self._lost from None
        if found:
            self._seen = time.monotonic()
        return found


def _on_dask_worker(task: Task, seconds: float, alone: bool) -> Row:
    """Solve within this worker's memory, which Dask does not enforce on a child process."""
    worker = require("distributed", "cluster").get_worker()
    state = worker.state.tasks[worker.get_current_task()]
    ceiling = worker.memory_manager.memory_limit or float("inf")
    free = max(ceiling - psutil.Process().memory_info().rss, 0)
    memory = min(2 / 3 * free, default_memory()) / (1 if alone else worker.state.nthreads)
    try:
        task.check()
        return attempt(task, Limits(seconds, memory, ceiling), lambda: state.state != "cancelled")
    except GameError as error:
        raise GameError(f"on the Dask worker {worker.address}, {error}") from None
