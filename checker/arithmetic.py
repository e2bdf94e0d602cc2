"""Exact sums that watch the clock, since fractions with unrelated denominators grow without bound."""

import math
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import TypeVar

from .outcome import Clock

Key = TypeVar("Key")


def total(terms: Iterable[Fraction], clock: Clock) -> Fraction:
    """The sum of the terms."""
    so_far = Fraction(0)
    for term in terms:
        clock.tick()
        so_far += term
    return so_far


def as_integers(numbers: Mapping[Key, Fraction], clock: Clock) -> tuple[dict[Key, int], int]:
    """The numbers times their least common denominator, and that denominator."""
    common = 1
    for denominator in {number.denominator for number in numbers.values()}:
        clock.tick()
        common = math.lcm(common, denominator)
    scaled = {}
    for key, number in numbers.items():
        clock.tick()
        scaled[key] = number.numerator * (common // number.denominator)
    return scaled, common
