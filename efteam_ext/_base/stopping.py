"""Ctrl-C, SIGTERM and SIGHUP as one request to stop, which waits while a result is at risk.

Only the command line catches them. In a program that does not, nothing here has any effect.
"""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

caught: list[int] = []  # The signals so far.
_deferred = False


class TimeUp(Exception):
    """The time limit has passed. The best strategies so far are in the ``Bounds``."""


@contextmanager
def catching_signals(exiting: bool) -> Iterator[None]:
    """Raise ``KeyboardInterrupt`` at each signal that is not ignored, as under ``nohup``.

    If the process is ``exiting`` after a signal, more are ignored, so that it keeps its status.
    """

    def restore(number: int, handler: Any) -> None:
        signal.signal(number, signal.SIG_IGN if exiting and caught else handler)

    def catch(number: int, frame: object) -> None:
        caught.append(number)
        check_signals()

    with ExitStack() as undo:
        if _in_main_thread():
            defer_signals(False)
            undo.callback(caught.clear)
            for name in ("SIGINT", "SIGTERM", "SIGHUP"):
                number = getattr(signal, name, None)
                if number and signal.getsignal(number) not in (signal.SIG_IGN, None):
                    undo.callback(restore, number, signal.signal(number, catch))
        yield


def defer_signals(deferred: bool = True) -> None:
    """From now on there is something to lose, so signals act only in ``interruptible`` blocks."""
    global _deferred
    if _in_main_thread():
        _deferred = deferred


@contextmanager
def interruptible() -> Iterator[None]:
    """Let a signal end this block. One that came before it does so at ``check_signals``."""
    before = _deferred
    try:
        defer_signals(False)
        yield
    finally:
        defer_signals(before)


def check_signals() -> None:
    """Raise ``KeyboardInterrupt`` if a signal has come, unless a stop is being seen to already."""
    if caught and not _deferred and _in_main_thread():
        error = sys.exception()
        while error and not isinstance(error, KeyboardInterrupt | TimeUp):
            error = error.__context__
        if error is None:
            raise KeyboardInterrupt


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()
