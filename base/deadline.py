"""The clock, and time limits for searches."""

import math
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

from .errors import InputError, TimeLimitError

DEFAULT_TIME_LIMIT = 60.0
T = TypeVar("T")


def now() -> float:
    """Seconds since some fixed moment, on a clock that is never set back."""
    return time.perf_counter()


class Deadline:
    """A moment at which searches stop and report what they have proved. `cancel` brings it forward to now."""

    def __init__(self, seconds: float | None = DEFAULT_TIME_LIMIT, within: "Deadline | None" = None) -> None:
        if seconds is not None and not seconds >= 0:
            raise InputError(f"the time limit is {seconds}, but must be a number of seconds, 0 or more")
        self.seconds = None if seconds is None or math.isinf(seconds) else float(seconds)
        self._end = math.inf if seconds is None else now() + seconds
        self._within = within

    @staticmethod
    def of(limit: "TimeLimit") -> "Deadline":
        """The deadline that a `time_limit` argument stands for."""
        return limit if isinstance(limit, Deadline) else Deadline(limit)

    @property
    def remaining(self) -> float:
        """Seconds left, never negative."""
        own = max(0.0, self._end - now())
        return min(own, self._within.remaining) if self._within else own

    def cancel(self) -> None:
        """End every search that runs under this deadline."""
        self._end = -math.inf

    def check(self) -> None:
        """Raise `TimeLimitError` once the time is up."""
        if not self.remaining:
            raise TimeLimitError("the search ran out of time; raise --time-limit")

    def spend(self, operations: int) -> None:
        """`check`, from a search that says how much work it does between checks, for a subclass that limits work.

        The count follows from the search's input alone. It is scaled so that an operation takes about a microsecond.
        """
        self.check()

    def watch(self, items: Iterable[T]) -> Iterator[T]:
        """The items, with a `check` before each."""
        for item in items:
            self.check()
            yield item

    def share(self, part: float) -> "Deadline":
        """A deadline for this part of the time that is left, so that one search cannot starve those after it."""
        return Deadline(self.remaining * part, within=self)


class Grace(Deadline):
    """For work without which there is no answer at all. It gets some seconds even if the time is up."""

    def __init__(self, seconds: float, deadline: Deadline) -> None:
        super().__init__(seconds)
        self._deadline = deadline

    @property
    def remaining(self) -> float:
        return self._deadline.remaining or super().remaining


TimeLimit = float | Deadline | None
"""Seconds, a shared `Deadline`, or None for no limit."""
