"""Equilibria of adversarial team games (Celli and Gatti, AAAI 2018), with proven bounds.

The names in ``__all__`` are the public interface. Everything else may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from efteam_ext._errors import GameError

if TYPE_CHECKING:
    from efteam_ext import generators
    from efteam_ext._compare import Comparison, compare
    from efteam_ext._evaluate import Evaluation, evaluate
    from efteam_ext._hosts import load_game
    from efteam_ext._saved import load_solution
    from efteam_ext._solution import Solution
    from efteam_ext._solve import solve
    from efteam_ext.game.builder import TreeBuilder
    from efteam_ext.game.tree import Tree

__all__ = [
    "Comparison",
    "Evaluation",
    "GameError",
    "Solution",
    "Tree",
    "TreeBuilder",
    "compare",
    "evaluate",
    "generators",
    "load_game",
    "load_solution",
    "solve",
]

# Loaded on first use, so that `efteam --help` does not wait for NumPy.
_HOMES = {
    "Comparison": "_compare",
    "Evaluation": "_evaluate",
    "Solution": "_solution",
    "Tree": "game.tree",
    "TreeBuilder": "game.builder",
    "compare": "_compare",
    "evaluate": "_evaluate",
    "load_game": "_hosts",
    "load_solution": "_saved",
    "solve": "_solve",
}


def __getattr__(name: str) -> Any:
    if name == "generators":
        return import_module(f"{__name__}.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
