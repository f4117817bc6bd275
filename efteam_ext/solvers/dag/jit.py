"""The names of ``solvers/jit.py``, until this folder imports them from there."""

from efteam_ext.solvers.jit import Kernel, compiled, prepare

__all__ = ["Kernel", "compiled", "prepare"]
