"""One BLAS thread while anything is solved.

Our dense products are small: idle BLAS threads would only take the kernels' cores, and their
number would show in the last digits. A library's setting belongs to the process or to the calling
thread. Of the solves that share one, the first to start makes it and the last to end takes it back.
"""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from efteam_ext._base.resources import need_room

_lock = threading.Lock()
# By library and by thread, or None for the process: the user's setting, and who needs ours.
_held: dict[tuple[Any, int | None], tuple[int, set[object]]] = {}


@contextmanager
def single_blas_thread() -> Iterator[None]:
    """Limit BLAS to one thread. Uses may nest, and overlap in any order."""
    holder = object()
    try:
        with _lock:
            for library in _libraries():
                own = library.internal_api == "mkl" or (
                    library.internal_api == "openblas" and library.threading_layer == "openmp"
                )
                key = library, threading.get_ident() if own else None
                _held.setdefault(key, (library.num_threads, set()))[1].add(holder)
                _set(library, 1)
            _claim_buffer()
        yield
    finally:
        with _lock:
            for key, (threads, holders) in list(_held.items()):
                holders.discard(holder)
                if not holders:
                    _set(key[0], threads)
                    del _held[key]


@cache
def _libraries() -> list[Any]:
    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


def _set(library: Any, threads: int) -> None:
    """Set the number whichever thread asks: threadpoolctl heeds only the one that came first."""
    if library.num_threads != threads:
        disown = getattr(library, "clear_controlling_thread", lambda force: None)
        disown(force=True)
        library.set_num_threads(threads)
        disown(force=True)


@cache
def _claim_buffer() -> None:
    """OpenBLAS maps 32 MB on first use, and ends the process if it cannot. So do that early."""
    need_room(2**25)
    np.linalg.solve(np.eye(2), np.ones(2))


def _after_fork() -> None:
    """The solves of other threads do not go on in the child."""
    global _lock
    _lock = threading.Lock()
    for (library, thread), (threads, _) in _held.items():
        if thread in (None, threading.get_ident()):
            _set(library, threads)
    _held.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
