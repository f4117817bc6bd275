"""Numbers as a person reads them."""

import math
from collections.abc import Callable


def figure(value: float, spread: float, direction: Callable[[float], int] = round) -> str:
    """Write a number to about eight digits of the spread, ignoring floating-point noise."""
    unit = 10.0 ** (math.floor(math.log10(spread or abs(value) or 1)) - 7)
    unit = max(unit, 10.0 ** (math.floor(math.log10(abs(value) or unit)) - 13))
    return f"{direction(round(value / unit, 4)) * unit + 0.0:.14g}"


def interval(lower: float, upper: float, spread: float) -> str:
    return f"[{figure(lower, spread, math.floor)}, {figure(upper, spread, math.ceil)}]"
