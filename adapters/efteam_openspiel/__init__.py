"""OpenSpiel's side of efteam: solutions as policies, correlation devices and bots."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from efteam_openspiel._playing import bots, correlation_device, policy

__all__ = ["bots", "correlation_device", "policy"]


def __getattr__(name: str) -> Any:
    # The core imports this package for every game, and most need no OpenSpiel.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from efteam_openspiel import _playing

    return getattr(_playing, name)


def __dir__() -> list[str]:
    return __all__
