"""Saying at the start of a long run how long it will take."""

import logging
import time
from collections.abc import Callable

from ...base.log import LOGGER_NAME

LONG_RUN = 60.0
"""Seconds from which a run is announced."""
_SECONDS_TO_JUDGE = 1.0
_UNITS = (("days", 86_400), ("hours", 3600), ("minutes", 60), ("seconds", 1))


class Forecast:
    """Watches the pace of a run, and logs a warning if it will be long. It never changes the run.

    Slots get dearer as queues fill, so it speaks again if the time turns out to be over twice what it said.
    """

    def __init__(self, slots: int, runs: int, clock: Callable[[], float] = time.monotonic) -> None:
        """It speaks for so many `runs`, of which this is the first. For 0 it keeps silent."""
        self._slots, self._runs, self._clock = slots, runs, clock
        self._began = 0.0
        self._last: tuple[float, int] | None = None
        self._worth_saying = LONG_RUN

    def note(self, slot: int) -> None:
        """Take in that the run has come so far."""
        now = self._clock()
        if self._last is None:  # The first slot may have had to compile something, and says nothing of the pace.
            self._began, self._last = now, (now, slot)
        then, slot_then = self._last
        if slot == slot_then or (now - then < _SECONDS_TO_JUDGE and slot < self._slots):
            return
        self._last = now, slot
        seconds_a_slot = (now - then) / (slot - slot_then)
        left = seconds_a_slot * (self._runs * self._slots - slot)
        if left > 0 and now - self._began + left > self._worth_saying:
            self._worth_saying = 2 * (now - self._began + left)
            logging.getLogger(LOGGER_NAME).warning(self._sentence(left, 1 / seconds_a_slot))

    def _sentence(self, seconds: float, slots_a_second: float) -> str:
        unit, length = next((each for each in _UNITS if seconds >= 2 * each[1]), _UNITS[-1])
        duration = f"about {_roughly(seconds / length)} {unit}"
        what = f"this run will take {duration}"
        if self._runs > 1:
            what = f"these {self._runs:,} runs will take {duration} of one core's time"
        return f"warning: at {_roughly(slots_a_second)} slots a second, {what}; ask for fewer slots if that is too long"


def _roughly(number: float) -> str:
    """Two significant digits, without an exponent."""
    return f"{float(f'{number:.2g}'):,.10g}"
