"""The three values of one game, and the prices of uncorrelation (Definition 6 of the paper)."""

import math
from dataclasses import asdict, dataclass
from typing import Any

from efteam_ext._base.options import NAMES
from efteam_ext.display.layout import Report, Row
from efteam_ext.display.numbers import figure, interval
from efteam_ext.display.strategies import add_strategies
from efteam_ext.formats.documents import FORMAT
from efteam_ext.results.base import Reported, forgetting, shares, side_rows
from efteam_ext.results.prices import DIFFERENCES, PRICE_NAMES, Price, Worth, worth
from efteam_ext.results.solution import Solution


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Reported):
    """The solutions ``tmecom``, ``tmecor`` and ``tme``, and the ``prices`` between them.

    The keys are ``com_no``, ``cor_no`` and ``com_cor``. Each price has ``value``, ``lower`` and
    ``upper``. With a zero denominator, ``value`` is None.
    If the adversary forgets, TMECom gives it recall too, and so enters no price and no worth.
    """

    tmecom: Solution
    tmecor: Solution
    tme: Solution
    prices: dict[str, Price]
    _limited: dict[int, Solution] | None = None

    @property
    def solutions(self) -> dict[str, Solution]:
        """The solutions, by concept."""
        return {"tmecom": self.tmecom, "tmecor": self.tmecor, "tme": self.tme}

    @property
    def messages(self) -> dict[int, Solution]:
        """The TMECor with each number of messages that was asked for."""
        return self._limited or {}

    @property
    def worth(self) -> dict[str, Worth]:
        """What ``talking``, ``agreeing`` and ``both`` add to the team's total, in payoff units.

        These are TMECom less TMECor, TMECor less TME, and TMECom less TME. Each has ``value``,
        ``lower`` and ``upper``.
        """
        compared = (self.tmecor, self.tme, *[self.tmecom] * ("com_cor" in self.prices))
        return worth({s.concept: (s.lower, s.upper) for s in compared})

    def _document(self) -> dict[str, Any]:
        limited = {str(count): solution._document() for count, solution in self.messages.items()}
        return {
            "format": FORMAT,
            "prices": {name: price.to_dict() for name, price in self.prices.items()},
            "worth": {name: asdict(gain) for name, gain in self.worth.items()},
            "solutions": {name: solution._document() for name, solution in self.solutions.items()},
        } | ({"messages": limited} if limited else {})

    @property
    def _rows(self) -> dict[str, Solution]:
        """All solutions by their names for people, from the most talk to the least."""
        limited = {f"{n} message{'s' * (n > 1)}": s for n, s in reversed(self.messages.items())}
        return {"TMECom": self.tmecom, **limited, "TMECor": self.tmecor, "TME": self.tme}

    def __repr__(self) -> str:
        values = ", ".join(f"{name} {s.value:.9g}" for name, s in self.solutions.items())
        return f"<Comparison: {values}>"

    def _report(self, full: bool = False) -> Report:
        view, scale = self.tme._play.view, min(s._play.scale for s in self.solutions.values())
        rows: list[Row] = [("", "Value", "Bounds", "Status")]
        rows += [(name, *_figures(s, s._play.scale), s.status) for name, s in self._rows.items()]
        rows += [(f"Price {PRICE_NAMES[name]}", *_price(p), "") for name, p in self.prices.items()]
        gains: list[Row] = [("Worth of", "Value", "Bounds", "")]
        for name, gain in self.worth.items():
            difference = " - ".join(NAMES[concept] for concept in DIFFERENCES[name])
            gains.append((name, *_figures(gain, scale), difference))
        notes = [
            "Values are team totals, and worths are their differences. Prices are their ratios, "
            "with the team's payoffs scaled to [0, 1]."
        ]
        solutions = self._rows.values()
        if any(figure(s.lower, s._play.scale) != figure(s.upper, s._play.scale) for s in solutions):
            solved = all(s.status == "optimal" for s in solutions)
            notes.append(
                "Only the digits that both bounds share are proven. For more, "
                + ("ask for a smaller --gap." if solved else "allow a longer --time-limit.")
            )
        if view.tree.forgetting:
            notes.append(
                f"Since {forgetting(view)}, TMECom is the value with recall, TMECor that in mixed "
                "strategies, and TME that in behavior strategies against an adversary who may mix."
            )
        if "com_cor" not in self.prices:
            notes.append("In the TMECom the adversary knows more too, so it enters no price.")
        if each := shares(view, self.tmecor.value, self.tmecor._play.scale):
            notes.append(f"All players get the same. Under TMECor that is {each}.")
        if self.tme.worst_case:
            notes.append(
                "The game is not zero-sum: these are worst-case guarantees, not equilibria."
            )
        title = f"Prices of uncorrelation in {view.tree.title or 'the game'}"
        result = Report(title, side_rows(view), [("", rows), ("", gains)], notes, full)
        if full:
            sheets = [
                (f"{name} {whose}", sheet)
                for name, solution in self._rows.items()
                for whose, sheet in solution._sheets().items()
            ]
            add_strategies(result, sheets)
        return result


def _figures(found: Solution | Worth, scale: float) -> tuple[str, str]:
    return figure(found.value, scale), interval(found.lower, found.upper, scale)


def _price(price: Price) -> tuple[str, str]:
    if price.value is not None:
        return figure(price.value, 10), interval(price.lower, price.upper, 10)
    least = None if math.isinf(price.lower) else figure(price.lower, 10, math.floor)
    return "zero denominator", f"at least {least}" if least else "infinite"
