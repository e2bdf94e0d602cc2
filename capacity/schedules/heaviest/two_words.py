"""Whole numbers of two machine words, which hold a weight and, below its lowest bit, a tie key.

The pair (high, low) stands for high × 2^62 + low, where low is at least 0 and below 2^62. Arrays keep one as two
entries.
"""

from ...compiling import inlined
from ..arrays import Ints
from ..space import SUM_BITS

Long = tuple[int, int]

_LOW_MASK = (1 << SUM_BITS) - 1


@inlined
def read(words: Ints) -> Long:
    return words[0], words[1]


@inlined
def write(words: Ints, number: Long) -> None:
    words[0], words[1] = number


@inlined
def plus(first: Long, second: Long) -> Long:
    low = first[1] + second[1]
    return first[0] + second[0] + (low >> SUM_BITS), low & _LOW_MASK


@inlined
def minus(first: Long, second: Long) -> Long:
    low = first[1] - second[1]
    return first[0] - second[0] + (low >> SUM_BITS), low & _LOW_MASK


@inlined
def half(number: Long) -> Long:
    return number[0] >> 1, (number[1] >> 1) | ((number[0] & 1) << (SUM_BITS - 1))


@inlined
def less(first: Long, second: Long) -> bool:
    return first[0] - second[0] + ((first[1] - second[1]) >> SUM_BITS) < 0


@inlined
def is_zero(number: Long) -> bool:
    return (number[0] | number[1]) == 0
