"""OpenSpiel's side of efteam: endings, and solutions as policies, correlation devices and bots."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from efteam_openspiel._devices import correlation_device
    from efteam_openspiel._ending_bots import ending_bots
    from efteam_openspiel._endings import deals, ending
    from efteam_openspiel._playing import bots, policy

__all__ = ["bots", "correlation_device", "deals", "ending", "ending_bots", "policy"]

# The core imports this package for every game, and most need no OpenSpiel.
_HOMES = {
    "bots": "_playing",
    "correlation_device": "_devices",
    "deals": "_endings",
    "ending": "_endings",
    "ending_bots": "_ending_bots",
    "policy": "_playing",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
