"""OpenSpiel's side of efteam: solutions as policies, correlation devices and bots."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from efteam_openspiel._devices import correlation_device
    from efteam_openspiel._playing import bots, policy

__all__ = ["bots", "correlation_device", "policy"]


def __getattr__(name: str) -> Any:
    # The core imports this package for every game, and most need no OpenSpiel.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from efteam_openspiel import _devices, _playing

    return getattr(_devices if name == "correlation_device" else _playing, name)


def __dir__() -> list[str]:
    return __all__
