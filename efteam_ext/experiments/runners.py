"""Running tasks on local processes or on a Dask cluster. Every task yields exactly one row."""

import math
import multiprocessing
import os
import signal
import threading
from collections.abc import Generator
from concurrent.futures import FIRST_COMPLETED, wait
from itertools import islice
from multiprocessing.connection import wait as wait_for
from typing import Any

from pebble import ProcessPool

from efteam_ext._base.errors import GameError, printable, require
from efteam_ext._base.options import default_memory, usable_cores
from efteam_ext.experiments.table import Row
from efteam_ext.experiments.tasks import Task, perform

Rows = Generator[Row, None, None]

# A solve keeps its own limit. Past this much more, for starting and reading, its worker is killed.
_OVERRUN = 120.0


def locally(tasks: list[Task], workers: int | None) -> Rows:
    """Yield rows as local processes finish them. A worker that dies or hangs is replaced."""
    count = max(min(workers or usable_cores(), len(tasks)), 1)
    memory, waiting = default_memory() / 1e9 / count, iter(tasks)
    pool = ProcessPool(
        count, initializer=_start_worker, context=multiprocessing.get_context("spawn")
    )
    running: dict[Any, Task] = {}
    try:
        while True:
            for task in islice(waiting, 4 * count - len(running)):
                limit = 1.1 * task.options["time_limit"] + _OVERRUN
                timeout = limit if math.isfinite(limit) else None
                running[pool.schedule(perform, [task, memory], timeout=timeout)] = task
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield _row(running.pop(future), future)
    finally:
        pool.stop()
        pool.join()


def on_cluster(tasks: list[Task], address: str) -> Rows:
    """Yield rows as a Dask cluster finishes them. Dask moves a dead worker's task to another."""
    distributed = require("distributed", "cluster")
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise GameError(f"cannot reach the Dask scheduler {printable(address)}: {error}") from None
    with client:
        running = dict(zip(client.map(perform, tasks, pure=False), tasks, strict=True))
        for future in distributed.as_completed(running, loop=client.loop):
            if future.cancelled():
                raise GameError(
                    f"lost the Dask scheduler {printable(address)}; the rows so far are saved"
                )
            yield _row(running.pop(future), future)


def _row(task: Task, future: Any) -> Row:
    try:
        row: Row = future.result()
    except TimeoutError:
        return task.row("timeout", "the worker overran the time limit and was killed")
    except Exception as error:  # Whatever ended one solve, the others go on.
        return task.row("crashed", f"{type(error).__name__}: {error}"[:300])
    return row


def _start_worker() -> None:
    # Ctrl-C is the parent's to handle; a solve that it cut short would be a misleading row.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if hasattr(os, "setpgrp"):
        os.setpgrp()  # CBC listens for Ctrl-C by itself.

    def die_with_parent() -> None:
        parent = multiprocessing.parent_process()
        if parent is not None:
            wait_for([parent.sentinel])
            os._exit(1)

    threading.Thread(target=die_with_parent, daemon=True).start()
