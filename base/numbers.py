"""Exact numbers: reading them as typed, and writing them for programs and for people."""

import math
import re
from collections.abc import Iterable
from decimal import Context, Decimal
from fractions import Fraction
from functools import lru_cache
from numbers import Rational, Real

from . import limits
from .errors import InputError, LimitError, Place, shown

Number = int | float | str | Fraction | Decimal
"""Anything that stands for an exact number. A float counts as the decimal that it prints as."""

_WIDEST_RANGE = 10**100
_DECIMAL = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE](?P<exponent>[+-]?[0-9]+))?")
_RATIO = re.compile(r"(?P<numerator>[+-]?[0-9]+) */ *(?P<denominator>[0-9]+)")


def exact(value: object, what: str = "the number", place: Place = ()) -> Fraction:
    """Read a number without rounding it.

    >>> exact(0.1), exact("1/5"), exact("1e-3")
    (Fraction(1, 10), Fraction(1, 5), Fraction(1, 1000))
    """
    if not isinstance(value, str):  # Files hold text, and the tests for kinds of number are slow.
        if isinstance(value, Fraction):
            return value
        if isinstance(value, bool) or not isinstance(value, Real | Decimal):
            raise InputError(f"{what} must be a number such as 2, 0.1 or 1/5, not {shown(value)}", place)
        if isinstance(value, Rational):
            return Fraction(int(value.numerator), int(value.denominator))
    try:
        return _parse(str(value).strip())
    except InputError as error:
        raise type(error)(f"{what} {error}", place) from None


@lru_cache(maxsize=4096)
def _parse(text: str) -> Fraction:
    """Files repeat few numbers many times, hence the cache. An error's words follow the name of what was read."""
    if max(map(len, text.split("/"))) > limits.DIGITS:
        raise LimitError(f"is longer than the limit of {limits.DIGITS:,} digits; round it")
    if match := _RATIO.fullmatch(text):
        numerator, denominator = int(match["numerator"]), int(match["denominator"])
        if denominator == 0:
            raise InputError(f"is {shown(text)}, which divides by zero; use a positive denominator")
        return Fraction(numerator, denominator)
    if match := _DECIMAL.fullmatch(text):
        # A few characters such as 1e999999999 would otherwise fill the memory.
        if abs(int(match["exponent"] or 0)) > limits.EXPONENT:
            raise LimitError(f"is {shown(text)}, but the limit on exponents is ±{limits.EXPONENT}; use another unit")
        return Fraction(text)
    hint = " (write a decimal point, and no thousands separator)" if "," in text else ""
    raise InputError(f"must be a number such as 2, 0.1 or 1/5, not {shown(text)}{hint}")


def positive(value: object, what: str, place: Place = ()) -> Fraction:
    """Read an exact number above zero."""
    number = value if type(value) is Fraction else exact(value, what, place)
    if number.numerator <= 0:
        raise InputError(f"{what} is {brief(number)}, but must be positive", place)
    return number


def not_negative(value: object, what: str, place: Place = ()) -> Fraction:
    """Read an exact number that is zero or more."""
    number = value if type(value) is Fraction else exact(value, what, place)
    if number.numerator < 0:
        raise InputError(f"{what} is {brief(number)}, but must not be negative", place)
    return number


def whole(value: object, what: str, least: int = 0, most: int = 10**15) -> int:
    """Read a whole number within bounds; `1e6` is one."""
    number = exact(value, what)
    if number.denominator != 1 or not least <= number <= most:
        raise InputError(f"{what} is {brief(number)}, but must be a whole number from {least} to {most:,}")
    return int(number)


def ratio(number: Fraction) -> str:
    """The exact text that results use: '5/2' or '3'."""
    try:
        return str(number)
    except ValueError:  # Python caps the digits that str() gives an int; Decimal has no cap.
        numerator, denominator = Decimal(number.numerator), Decimal(number.denominator)
        return f"{numerator:f}" if denominator == 1 else f"{numerator:f}/{denominator:f}"


def approximate(number: Fraction, digits: int = 6) -> str:
    """A rounded decimal, at any magnitude."""
    value = Context(prec=digits).divide(Decimal(number.numerator), Decimal(number.denominator)).normalize()
    return f"{value:f}" if -6 < value.adjusted() < 15 else f"{value:e}"


def brief(number: Fraction) -> str:
    """A number for people: exact where that is short, else marked as rounded."""
    rounded = approximate(number)
    if Fraction(rounded) == number:
        return rounded
    if number.denominator < 1000 and abs(number.numerator) < 100_000:
        is_plain = number.denominator < 10 and abs(number.numerator) < 100
        return str(number) if is_plain else f"{number} ≈ {approximate(number, 4)}"
    if rounded == "1":  # Rounding must never hide which side of the boundary a load is on.
        sign = "+" if number > 1 else "-"
        return f"1 {sign} {approximate(abs(number - 1), 3)}"
    return f"about {rounded}"


def measured(number: Fraction, what: str) -> float:
    """The nearest float, for methods that measure and do not prove."""
    size, unit = abs(number.numerator), number.denominator
    if size and not (unit < size * _WIDEST_RANGE and size < unit * _WIDEST_RANGE):
        raise LimitError(f"{what} is {brief(number)}, outside the range 1e-100 to 1e100 of numerical methods")
    return float(number)


def integers(numbers: Iterable[Fraction]) -> tuple[list[int], int]:
    """The numbers times their least common denominator, and that denominator."""
    values = list(numbers)
    common = math.lcm(*{value.denominator for value in values})
    return [value.numerator * (common // value.denominator) for value in values], common


def same_floors(number: Fraction, most: int) -> Fraction:
    """A fraction x of denominator at most `most` with ⌊n·x⌋ = ⌊n·number⌋ for every n up to `most`.

    The greatest such fraction that is not above `number` will do: a floor could differ only if some k/n lay between.
    """
    closest = number.limit_denominator(most)
    if closest <= number:
        return closest
    # The closest, p/q, is too great, so take its neighbour below in the Farey sequence. That is the a/b with
    # p·b − q·a = 1 and the greatest b up to `most`; so b is the inverse of p modulo q.
    inverse = pow(closest.numerator, -1, closest.denominator)
    denominator = most - (most - inverse) % closest.denominator
    numerator = (closest.numerator * denominator - 1) // closest.denominator
    return Fraction(numerator, denominator)
