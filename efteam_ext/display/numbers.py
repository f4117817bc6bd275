"""Numbers as a person reads them."""

import math
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction

from efteam_ext.game.tree.rationals import fraction_text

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
    (low, below), (high, above) = _end(lower, scale, math.floor), _end(upper, scale, math.ceil)
    return f"[{low}, {high}]" + _give_or_take(max(below, above))


def bound(value: float, scale: float, outward: Callable[[Fraction], int]) -> str:
    """Write one end of an ``interval``."""
    text, miss = _end(value, scale, outward)
    return text + _give_or_take(miss)


def at_least(distance: Fraction, wish: float = 0.0) -> str:
    """Write two digits that are no less than a distance: those of ``wish`` if they will do."""
    if Fraction(text := f"{wish:.2g}") >= distance:
        return text
    unit = Fraction(10) ** ((Decimal(distance.numerator) / distance.denominator).adjusted() - 1)
    return f"{float(math.ceil(distance / unit) * unit):.2g}"


def proven_digits(lower: float, upper: float, scale: float) -> str | None:
    """The longest figure with which all between two bounds begins, or to which it all rounds."""
    unit = _unit(lower, scale)
    for _ in range(20):
        for cut in (math.trunc, round):
            digits = cut(Fraction(lower) / unit)
            if digits == cut(Fraction(upper) / unit) and (digits or unit < min(scale / 100, 1)):
                power = (Decimal(unit.numerator) / unit.denominator).adjusted()
                return f"{Decimal(f'{digits}e{power}'):g}"
        unit *= 10
    return None


def probability(share: float | Fraction, full: bool, digits: bool = False) -> str:
    """Write a probability, briefly to three decimals or four ``digits``, or else in full."""
    if not isinstance(share, float) and (full or share.denominator < 10_000):
        return fraction_text(share)
    if full or digits:
        return f"{float(share):.{6 if full else 4}g}"
    return f"{round(float(share), 3):g}"


def fraction(number: Fraction, width: int | None) -> str:
    """Write a fraction. If it is wider than ``width``, its parts lose their middles."""
    text = fraction_text(number)
    if width is None or len(text) <= width:
        return text
    return "/".join(f"{p[:6]}...{p[-3:]}" if len(p) > 12 else p for p in text.split("/"))


def _end(value: float, scale: float, outward: Callable[[Fraction], int]) -> tuple[str, Fraction]:
    unit = _unit(value, scale)
    units = Fraction(value) / unit
    digits = round(units) if abs(round(units) - units) <= _NOISE else outward(units)
    return _text(digits * unit), abs(digits - units) * unit * (digits != outward(units))


def _give_or_take(miss: Fraction) -> str:
    return f" +/- {_one_digit_above(miss)}" if miss else ""


def _unit(value: float, scale: float) -> Fraction:
    wanted = math.floor(math.log10(scale or abs(value) or 1)) - 7
    return Fraction(10) ** max(wanted, math.floor(math.log10(abs(value) or 1e-300)) - 14)


def _text(number: Fraction) -> str:
    return f"{float(number):.15g}"


def _one_digit_above(number: Fraction) -> str:
    unit = Fraction(10) ** (Decimal(number.numerator) / number.denominator).adjusted()
    return f"{float(math.ceil(number / unit) * unit):.0e}"
