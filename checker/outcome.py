"""How a check can end, the clock that ends it in time, and exact sums that watch that clock."""

import math
import time
from collections.abc import Iterable, Mapping
from enum import StrEnum
from fractions import Fraction
from typing import NamedTuple, TypeVar


class Status(StrEnum):
    """How `verify` ended.

    `TRUE`: every claim holds. `FALSE`: the evidence does not prove some claim. `UNREADABLE`: this is not a
    result in a form that the checker knows. `OUT_OF_TIME`: nothing was found wrong before time ran out.
    `UNDECIDED`: nothing was found wrong, but there is a claim that the checker cannot decide.
    """

    TRUE = "true"
    FALSE = "false"
    UNREADABLE = "unreadable"
    OUT_OF_TIME = "out-of-time"
    UNDECIDED = "undecided"

    @property
    def exit_code(self) -> int:
        """The command's exit status: 0 to 3 in the order above, and 3 for the last too."""
        return min(3, list(Status).index(self))


class Outcome(NamedTuple):
    """The status and its cause, a sentence for each claim that was confirmed, and the keys that none of them covers."""

    status: Status
    message: str
    confirmed: tuple[str, ...] = ()
    unchecked: tuple[str, ...] = ()


class NotConfirmedError(Exception):
    """Ends the check with any status but `TRUE`."""

    def __init__(self, status: Status, message: str) -> None:
        super().__init__(message)
        self.status = status


class Clock:
    """The time limit. Every loop whose length the result decides calls `tick`, itself or through an `Entry`."""

    def __init__(self, seconds: float | None) -> None:
        self._end = math.inf if seconds is None else time.monotonic() + seconds

    def tick(self) -> None:
        """Stop the check once the time is up."""
        if time.monotonic() >= self._end:
            raise NotConfirmedError(Status.OUT_OF_TIME, "time ran out, and nothing was found false")


Key = TypeVar("Key")


def total(terms: Iterable[Fraction], clock: Clock) -> Fraction:
    """The sum of the terms. It can be slow, since fractions with unrelated denominators grow without bound."""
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
