"""Numbers as a person reads them."""

import math
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction

_NOISE = Fraction(1, 100)  # Of the last digit shown.


def figure(value: float, scale: float, direction: Callable[[Fraction], int] = round) -> str:
    """Write a number to about eight digits of ``scale``, rounded in a direction."""
    unit = _unit(value, scale)
    return _text(direction(Fraction(value) / unit) * unit)


def interval(lower: float, upper: float, scale: float) -> str:
    """Write bounds so that they stay true.

    An end that misses a round number by no more than arithmetic does is shown as that number,
    and the miss follows: ``[0.75, 0.75] +/- 1e-13``.
    """
    ends, miss = [], Fraction(0)
    for value, outward in ((lower, math.floor), (upper, math.ceil)):
        unit = _unit(value, scale)
        units = Fraction(value) / unit
        digits = round(units) if abs(round(units) - units) <= _NOISE else outward(units)
        if digits != outward(units):
            miss = max(miss, abs(digits - units) * unit)
        ends.append(_text(digits * unit))
    return f"[{ends[0]}, {ends[1]}]" + (f" +/- {_one_digit_above(miss)}" if miss else "")


def _unit(value: float, scale: float) -> Fraction:
    wanted = math.floor(math.log10(scale or abs(value) or 1)) - 7
    return Fraction(10) ** max(wanted, math.floor(math.log10(abs(value) or 1e-300)) - 14)


def _text(number: Fraction) -> str:
    return f"{float(number):.15g}"


def _one_digit_above(number: Fraction) -> str:
    unit = Fraction(10) ** (Decimal(number.numerator) / number.denominator).adjusted()
    return f"{float(math.ceil(number / unit) * unit):.0e}"
