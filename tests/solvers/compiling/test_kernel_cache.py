"""Old machine code is never loaded."""

import errno
import importlib
import sys

import pytest

from efteam_ext.solvers.compiling import kernel_cache

FILES = {
    "__init__": "",
    "base": "BASE = 3",
    "sizes": "from .base import BASE\nSIZE = 2 * BASE",
    "other": "UNUSED = 1",
    "scale_kernels": """
from typing import Annotated
from upgraded.sizes import SIZE

def scale(x: Annotated[int, "int64"]):
    return SIZE * x
""",
}


def forget():
    for name in [name for name in sys.modules if name.partition(".")[0] == "upgraded"]:
        del sys.modules[name]
    kernel_cache._sources.cache_clear()


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Write some files of a package, and return its kernel as a new process would find it."""

    def write(**files):
        for name, text in files.items():
            (tmp_path / f"upgraded/{name}.py").write_text(text)
        forget()
        return importlib.import_module("upgraded.scale_kernels").scale

    (tmp_path / "upgraded").mkdir()
    monkeypatch.syspath_prepend(tmp_path)
    yield write
    forget()


def test_all_that_goes_into_a_kernel_counts(install, monkeypatch):
    kernel_cache.store(install(**FILES))
    assert kernel_cache.load(install(other="UNUSED = 22"))(1) == 6
    upgraded = install(base="BASE = 50")
    assert kernel_cache.load(upgraded) is None
    kernel_cache.store(upgraded)
    assert kernel_cache.load(upgraded)(1) == 100
    with monkeypatch.context() as patched:
        patched.setitem(kernel_cache._OPTIONS, "error_model", "python")
        assert kernel_cache.load(upgraded) is None
    monkeypatch.setattr("numba.config.BOUNDSCHECK", 1)
    assert kernel_cache.load(upgraded) is None


def test_a_filesystem_without_locks(install, monkeypatch):
    def flock(*arguments):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr("fcntl.flock", flock)
    kernel_cache.store(scale := install(**FILES))
    assert kernel_cache.load(scale)(1) == 6
