"""One BLAS thread while anything is solved.

Our dense products are small: idle BLAS threads would only take the kernels' cores, and their
number would show in the last digits. The setting belongs to the whole process, so the first solve
to start makes it and the last to end takes it back.
"""

import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_holders: set[object] = set()
_limit = ExitStack()


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def single_blas_thread() -> Iterator[None]:
    """Limit BLAS to one thread. Uses may nest, and overlap in any order."""
    holder = object()
    try:
        with _lock:
            if not _holders:
                _limit.enter_context(_thread_pools().limit(limits=1, user_api="blas"))
            _holders.add(holder)
        yield
    finally:
        with _lock:
            _holders.discard(holder)
            if not _holders:
                _limit.close()


def _after_fork() -> None:
    """The solves of other threads do not go on in the child."""
    global _lock
    _lock = threading.Lock()
    _holders.clear()
    _limit.close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
