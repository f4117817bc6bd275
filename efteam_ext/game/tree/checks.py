"""The rules that every source of games applies: size limits and chance probabilities."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Integral

from efteam_ext._base.errors import GameError
from efteam_ext._base.options import MAX_DEPTH, MAX_NODES

TICK = 20_000  # The nodes between two calls of ``ReadOptions.tick``.


@dataclass(frozen=True)
class ReadOptions:
    """How large a game may be, and the encoding of its file when that cannot be detected.

    A reader calls ``tick`` with the nodes so far, about every 20,000. That shows progress, and
    raises ``GameError`` when a time limit has passed.
    """

    max_nodes: int = MAX_NODES  # A larger game is refused.
    max_depth: int = MAX_DEPTH  # So is a deeper one.
    encoding: str | None = None
    tick: Callable[[int], None] = lambda nodes: None

    def __post_init__(self) -> None:
        for name in ("max_nodes", "max_depth"):
            check_count(name, getattr(self, name))

    def check_nodes(self, nodes: float, what: str = "the game has") -> None:
        """Refuse a game with too many nodes."""
        if nodes > self.max_nodes:
            raise GameError(
                f"{what} more than the limit of {self.max_nodes:,} nodes; "
                "raise it with --max-nodes, or with max_nodes=... in load_game or whatever makes it"
            )

    def check_depth(self, depth: int, what: str = "the game is") -> None:
        """Refuse a game that is too deep."""
        if depth > self.max_depth:
            raise GameError(
                f"{what} deeper than the limit of {self.max_depth:,} moves; "
                "raise it with --max-depth or load_game(max_depth=...)"
            )


def check_count(name: str, value: object, least: int = 1) -> None:
    """Refuse anything but a whole number of at least ``least``."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise GameError(f"{name} must be a whole number of at least {least}, not {value!r}")


UNLIMITED = ReadOptions(2**31, 2**31)  # For reading a game again.


def distribution(probabilities: Sequence[float], what: str = "chance probabilities") -> list[float]:
    """Rescale probabilities that miss 1 by rounding, and refuse a real miss.

    Rounding to three decimals moves each one by up to 0.0005; 0.01 in all is the most allowed.
    Each result is within four roundings of its exact share.
    """
    for probability in probabilities:
        if not 0 <= probability <= 1.001:
            raise GameError(f"{what} must lie between 0 and 1, not {float(probability):g}")
    total = math.fsum(probabilities)
    if abs(total - 1) > min(0.0005 * len(probabilities), 0.01) + 1e-12:
        raise GameError(f"{what} sum to {total:.6g}, not 1")
    # The floats of a true distribution can sum to the float just below 1, and are left alone.
    scale = 1.0 if total == 1 - 2**-53 else total
    return [float(probability) / scale for probability in probabilities]
