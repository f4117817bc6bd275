"""The three values of one game, and the prices of uncorrelation (Definition 6 of the paper)."""

import math
from dataclasses import dataclass
from typing import Any

from efteam_ext._base.options import NAMES
from efteam_ext.display.layout import Report, Row
from efteam_ext.display.numbers import figure, interval
from efteam_ext.formats.documents import FORMAT
from efteam_ext.results.base import Reported, side_rows
from efteam_ext.results.prices import PRICE_NAMES, Price
from efteam_ext.results.solution import Solution


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Reported):
    """The three solutions, and ``prices`` under the keys ``com_no``, ``cor_no`` and ``com_cor``.

    Each price has ``value``, ``lower`` and ``upper``. With a zero denominator, ``value`` is None.
    """

    tmecom: Solution
    tmecor: Solution
    tme: Solution
    prices: dict[str, Price]

    @property
    def solutions(self) -> dict[str, Solution]:
        """The solutions, by concept."""
        return {"tmecom": self.tmecom, "tmecor": self.tmecor, "tme": self.tme}

    def _document(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "prices": {name: price.to_dict() for name, price in self.prices.items()},
            "solutions": {name: solution._document() for name, solution in self.solutions.items()},
        }

    def __repr__(self) -> str:
        values = ", ".join(f"{name} {s.value:.9g}" for name, s in self.solutions.items())
        return f"<Comparison: {values}>"

    def _report(self, full: bool = False) -> Report:
        view = self.tme._play.view
        rows: list[Row] = [("", "Value", "Bounds", "Status")]
        for concept, solution in self.solutions.items():
            bounds = interval(solution.lower, solution.upper, solution._play.scale)
            rows.append(
                (
                    NAMES[concept],
                    figure(solution.value, solution._play.scale),
                    bounds,
                    solution.status,
                )
            )
        rows += [(f"Price {PRICE_NAMES[name]}", *_price(p), "") for name, p in self.prices.items()]
        notes = [
            "Values are team totals. "
            "Prices are their ratios, with the team's payoffs scaled to [0, 1]."
        ]
        if self.tme.worst_case:
            notes.append(
                "The game is not zero-sum: these are worst-case guarantees, not equilibria."
            )
        title = f"Prices of uncorrelation in {view.tree.title or 'the game'}"
        return Report(title, side_rows(view), [("", rows)], notes)


def _price(price: Price) -> tuple[str, str]:
    if price.value is not None:
        return figure(price.value, 10), interval(price.lower, price.upper, 10)
    return "zero denominator", "infinite" if math.isinf(
        price.lower
    ) else f"at least {figure(price.lower, 10, math.floor)}"
