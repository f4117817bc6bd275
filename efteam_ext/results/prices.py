"""Prices of uncorrelation as intervals, from bounds on values that are scaled to [0, 1]."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

RATIOS = {"com_no": ("tmecom", "tme"), "cor_no": ("tmecor", "tme"), "com_cor": ("tmecom", "tmecor")}
PRICE_NAMES = {"com_no": "Com/No", "cor_no": "Cor/No", "com_cor": "Com/Cor"}
_ORDER = ("tme", "tmecor", "tmecom")  # Property 2: the values do not fall along this.
_ZERO = 1e-13


@dataclass(frozen=True)
class Price:
    """A ratio of two values. If the lesser may be zero, ``value`` is None."""

    value: float | None
    lower: float
    upper: float

    def to_dict(self) -> dict[str, Any]:
        """Return the price for JSON, in which infinity is null."""
        ends = {"lower": self.lower, "upper": self.upper}
        finite = {name: end if math.isfinite(end) else None for name, end in ends.items()}
        return {"value": self.value, **finite, "zero_denominator": self.value is None}


def prices(bounds: Mapping[str, tuple[float, float]]) -> dict[str, Price]:
    """Return every price whose two concepts have bounds. Each bound also serves its neighbors."""
    known = [concept for concept in _ORDER if concept in bounds]
    lower = {c: max(bounds[weaker][0] for weaker in known[: i + 1]) for i, c in enumerate(known)}
    upper = {c: min(bounds[stronger][1] for stronger in known[i:]) for i, c in enumerate(known)}
    found = {}
    for name, (top, bottom) in RATIOS.items():
        if top in bounds and bottom in bounds:
            least = 1.0 if lower[top] <= _ZERO else max(_ratio(lower[top], upper[bottom]), 1.0)
            most = max(_ratio(upper[top], lower[bottom]), least)
            value = min(max(_ratio(lower[top], lower[bottom]), least), most)
            found[name] = Price(value if lower[bottom] > _ZERO else None, least, most)
    return found


def _ratio(top: float, bottom: float) -> float:
    return top / bottom if bottom > _ZERO else math.inf
