"""Starting this package's modules as programs."""

import os
import subprocess
import sys
import threading
from typing import Any

# A fork in the middle of a start would inherit a pipe that Popen waits to see closed.
_starting = threading.Lock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_starting.acquire,
        after_in_parent=_starting.release,
        after_in_child=_starting.release,
    )


def start_python(module: str, *arguments: str, **streams: Any) -> "subprocess.Popen[bytes]":
    """Run a module with this process's import path, out of reach of its terminal and Ctrl-C.

    Unlike ``multiprocessing``, this works in a daemon process and never imports the user's script.
    """
    # A notebook often finds its packages through sys.path alone.
    path = [os.path.abspath(entry) for entry in sys.path if entry]
    home = os.path.dirname(os.path.dirname(os.path.dirname(os.path.abspath(__file__))))
    joined = os.pathsep.join(path if home in path else [home, *path])
    environment = os.environ | {"PYTHONPATH": joined, "OPENBLAS_NUM_THREADS": "1"}
    apart: dict[str, Any] = {"start_new_session": True}
    if sys.platform == "win32":
        apart = {"creationflags": subprocess.CREATE_NO_WINDOW}
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL) | streams
    command = [sys.executable, "-P", "-m", module, *arguments]
    with _starting:
        return subprocess.Popen(command, env=environment, **apart, **streams)
