"""Numba's cache of compiled kernels, and the program that fills it.

Each parameter of a kernel is ``Annotated`` with its numba type. A kernel may call the private
functions of its own module, whose changes the cache notices.

Numba trusts its files, and damaged machine code would crash the process that loads it. So each
kernel's files are sealed with a checksum, and are rebuilt if they do not match it.
"""

import hashlib
import inspect
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

Kernel = Callable[..., Any]

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"reassoc", "nsz", "nnan"}}


def jit(function: Kernel, *, cache: bool) -> Kernel:
    """Return the compiled form of a kernel, however long that takes."""
    import numba

    _register_helpers(function.__module__)
    parameters = inspect.signature(function).parameters.values()
    signature = "(" + "".join(p.annotation.__metadata__[0] + ", " for p in parameters) + ")"
    return numba.njit(signature, cache=cache, nogil=True, **_OPTIONS)(function)


def folder(function: Kernel) -> Path | None:
    """Where numba keeps a kernel, unless no folder can be written."""
    from numba.core.caching import FunctionCache

    try:
        return Path(FunctionCache(function).cache_path)
    except (RuntimeError, OSError):
        return None


def load(function: Kernel) -> Kernel | None:
    """Take a kernel from the cache, or give up as soon as numba starts to compile it."""
    from numba.core import event

    class Refuse(event.Listener):
        def on_start(self, started: Any) -> None:
            if started.data["dispatcher"].py_func is function:
                raise LookupError

        def on_end(self, ended: Any) -> None:
            pass

    home = folder(function)
    if home and _Files(home, function).intact():
        with suppress(Exception), event.install_listener("numba:compile", Refuse()):
            return jit(function, cache=True)
    return None


def store(function: Kernel) -> None:
    """Compile a kernel into the cache, unless another process has done so or is about to."""
    from filelock import FileLock

    if home := folder(function):
        files = _Files(home, function)
        with FileLock(files.seal.with_suffix(".lock")):
            if not files.intact():
                for path in files.paths():
                    path.unlink()
            jit(function, cache=True)
            files.seal.write_bytes(files.checksum())


class _Files:
    """One kernel's index and machine code, for this version of Python."""

    def __init__(self, home: Path, function: Kernel) -> None:
        module, version = function.__module__.rpartition(".")[2], sys.version_info
        name, python = f"{module}.{function.__name__}", f"py{version.major}{version.minor}"
        self._home, self._pattern = home, f"{name}-*.{python}*.nb[ic]"
        self.seal = home / f"{name}.{python}.sha256"

    def paths(self) -> list[Path]:
        return sorted(self._home.glob(self._pattern))

    def checksum(self) -> bytes:
        content = b"".join(path.read_bytes() for path in self.paths())
        return hashlib.sha256(content).hexdigest().encode()

    def intact(self) -> bool:
        try:
            return self.seal.read_bytes() == self.checksum()
        except OSError:
            return False


@cache
def _register_helpers(module: str) -> None:
    from numba.extending import register_jitable

    for name, helper in inspect.getmembers(sys.modules[module], inspect.isfunction):
        if helper.__module__ == module and name.startswith("_"):
            register_jitable(forceinline=True, **_OPTIONS)(helper)


if __name__ == "__main__":
    for argument in sys.argv[1:]:
        module_name, _, function_name = argument.partition(":")
        store(getattr(import_module(module_name), function_name))
