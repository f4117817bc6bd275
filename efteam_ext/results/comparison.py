"""The three values of one game, and the prices of uncorrelation (Definition 6 of the paper)."""

import math
from dataclasses import asdict, dataclass
from typing import Any

from efteam_ext._base.options import NAMES
from efteam_ext.display.layout import Report, Row
from efteam_ext.display.numbers import figure, interval
from efteam_ext.display.strategies import add_strategies
from efteam_ext.formats.documents import FORMAT
from efteam_ext.results.base import Reported, side_rows
from efteam_ext.results.prices import DIFFERENCES, PRICE_NAMES, Price, Worth, worth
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

    @property
    def worth(self) -> dict[str, Worth]:
        """What ``talking``, ``agreeing`` and ``both`` add to the team's total, in payoff units.

        These are TMECom less TMECor, TMECor less TME, and TMECom less TME. Each has ``value``,
        ``lower`` and ``upper``.
        """
        return worth({name: (s.lower, s.upper) for name, s in self.solutions.items()})

    def _document(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "prices": {name: price.to_dict() for name, price in self.prices.items()},
            "worth": {name: asdict(gain) for name, gain in self.worth.items()},
            "solutions": {name: solution._document() for name, solution in self.solutions.items()},
        }

    def __repr__(self) -> str:
        values = ", ".join(f"{name} {s.value:.9g}" for name, s in self.solutions.items())
        return f"<Comparison: {values}>"

    def _report(self, full: bool = False) -> Report:
        view, scale = self.tme._play.view, min(s._play.scale for s in self.solutions.values())
        rows: list[Row] = [("", "Value", "Bounds", "Status")]
        rows += [
            (NAMES[name], *_figures(s, s._play.scale), s.status)
            for name, s in self.solutions.items()
        ]
        rows += [(f"Price {PRICE_NAMES[name]}", *_price(p), "") for name, p in self.prices.items()]
        gains: list[Row] = [("Worth of", "Value", "Bounds", "")]
        for name, gain in self.worth.items():
            difference = " - ".join(NAMES[concept] for concept in DIFFERENCES[name])
            gains.append((name, *_figures(gain, scale), difference))
        notes = [
            "Values are team totals, and worths are their differences. Prices are their ratios, "
            "with the team's payoffs scaled to [0, 1]."
        ]
        solutions = self.solutions.values()
        if any(figure(s.lower, s._play.scale) != figure(s.upper, s._play.scale) for s in solutions):
            solved = all(s.status == "optimal" for s in solutions)
            notes.append(
                "Only the digits that both bounds share are proven. For more, "
                + ("ask for a smaller --gap." if solved else "allow a longer --time-limit.")
            )
        if self.tme.worst_case:
            notes.append(
                "The game is not zero-sum: these are worst-case guarantees, not equilibria."
            )
        title = f"Prices of uncorrelation in {view.tree.title or 'the game'}"
        result = Report(title, side_rows(view), [("", rows), ("", gains)], notes, full)
        if full:
            sheets = [
                (f"{NAMES[name]} {whose}", sheet)
                for name, solution in self.solutions.items()
                for whose, sheet in solution._sheets().items()
            ]
            add_strategies(result, sheets)
        return result


def _figures(found: Solution | Worth, scale: float) -> tuple[str, str]:
    return figure(found.value, scale), interval(found.lower, found.upper, scale)


def _price(price: Price) -> tuple[str, str]:
    if price.value is not None:
        return figure(price.value, 10), interval(price.lower, price.upper, 10)
    return "zero denominator", "infinite" if math.isinf(
        price.lower
    ) else f"at least {figure(price.lower, 10, math.floor)}"
