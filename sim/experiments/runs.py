"""One run: its engine, its samples, and how long it will last. Every experiment is made of these."""

import logging
import os
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import repeat
from typing import NamedTuple, TypeVar

import numpy as np

from ...base.deadline import Deadline, now
from ...base.log import LOGGER_NAME
from ..destinations import DestinationLayout
from ..engines.reference import ReferenceEngine
from ..engines.reference_adaptive import AdaptiveEngine
from ..engines.tally import Engine
from ..setup import Setup
from ..streams import Ints

T = TypeVar("T")
Progress = Callable[[int, int], None]
"""Told now and then how much of how much is done."""

_SECONDS_A_STRIDE = 0.1


def start_engine(setup: Setup, slots: int = 0, engine: str = "fast", deadline: Deadline | None = None) -> Engine:
    """An engine at slot 0, for a run of so many slots if that is known. The fast one's searches end at a `deadline`."""
    if engine == "reference":
        layout = setup.layout
        return (
            AdaptiveEngine(setup, layout, slots)
            if isinstance(layout, DestinationLayout)
            else ReferenceEngine(setup, slots)
        )
    from ..engines.fast import FastEngine  # It loads numba.

    return FastEngine(setup, slots, deadline)


def side_by_side(run: Callable[[int, Callable[[], None]], T], count: int, in_threads: bool) -> list[T]:
    """`run` for each number, on all cores if `in_threads`. Its check raises once another has failed."""
    cores = min(count, core_count()) if in_threads else 1
    together = Deadline(None)
    if cores == 1:
        return [run(number, together.check) for number in range(count)]
    with ThreadPoolExecutor(cores) as pool:
        try:
            return list(pool.map(run, range(count), repeat(together.check)))
        finally:
            together.cancel()


def core_count() -> int:
    """Those that this process may use."""
    return (len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count()) or 1


class Sample(NamedTuple):
    """Where a run stands at the end of a slot. The arrays have an entry for each flow, or one for them all."""

    slot: int
    backlog: Ints
    shadow: float
    # The rest are sums since slot 0, as in `Tally`.
    arrived: Ints
    area: Ints
    timed: int
    delay: int


class Run:
    """Takes an engine from one sample to the next.

    It goes in strides that are short enough for progress to show, and for Ctrl-C or a deadline to be seen. They are
    fitted to the engine's speed, and do not affect the run.

    Attributes:
        stopped: Whether the backlog passed its limit, so that the run cannot go on.
    """

    def __init__(
        self, setup: Setup, engine: Engine, after_stride: Callable[[], None] = lambda: None, *, by_flow: bool = False
    ) -> None:
        self.setup, self.engine = setup, engine
        self.samples: list[Sample] = []
        self.stopped = False
        self._after_stride, self._by_flow = after_stride, by_flow
        self._first_stages = np.array(setup.layout.first_stage[:-1])
        self._starts = self._first_stages if by_flow else self._first_stages[:1]  # of the stages that are summed
        self._stride = 1

    def sample_at(self, slot: int) -> None:
        """Go on to the end of this slot, or until the run is stopped, and take a sample there."""
        self.go_to(slot)
        self.samples.append(self.standing())

    def go_to(self, slot: int) -> None:
        """The same, without a sample."""
        while self.engine.slot < slot and not self.stopped:
            began = now()
            self.stopped = not self.engine.run(min(self._stride, slot - self.engine.slot))
            was_quick = now() - began < _SECONDS_A_STRIDE
            self._stride = min(2 * self._stride, slot) if was_quick else max(1, self._stride // 2)
            self._after_stride()

    def standing(self) -> Sample:
        """Where the run stands now."""
        slot, tally = self.engine.slot, self.engine.tally
        arrived = tally.entered[self._first_stages]
        return Sample(
            slot=slot,
            backlog=np.add.reduceat(tally.backlog(), self._starts),
            shadow=float(self.engine.shadow_queues.sum()),
            arrived=arrived if self._by_flow else arrived.sum(keepdims=True),
            area=np.add.reduceat(tally.area(slot), self._starts),
            timed=int(tally.timed.sum()),
            delay=int(tally.delay.sum()),
        )


LONG_RUN = 60.0
"""Seconds from which a run is announced."""
_SECONDS_TO_JUDGE = 1.0
_UNITS = (("days", 86_400), ("hours", 3600), ("minutes", 60), ("seconds", 1))


class Forecast:
    """Watches the pace of a run, and logs a warning if it will be long. It never changes the run.

    Slots get dearer as queues fill, so it speaks again if the time turns out to be over twice what it said.
    """

    def __init__(self, slots: int, runs: int, clock: Callable[[], float] = now) -> None:
        """It speaks for so many `runs`, of which this is the first. For 0 it keeps silent."""
        self._slots, self._runs, self._clock = slots, runs, clock
        self._began = 0.0
        self._last: tuple[float, int] | None = None
        self._worth_saying = LONG_RUN

    def note(self, slot: int) -> None:
        """Take in that the run has come so far."""
        moment = self._clock()
        if self._last is None:  # The first slot may have had to compile something, and says nothing of the pace.
            self._began, self._last = moment, (moment, slot)
        then, slot_then = self._last
        if slot == slot_then or (moment - then < _SECONDS_TO_JUDGE and slot < self._slots):
            return
        self._last = moment, slot
        seconds_a_slot = (moment - then) / (slot - slot_then)
        left = seconds_a_slot * (self._runs * self._slots - slot)
        if left > 0 and moment - self._began + left > self._worth_saying:
            self._worth_saying = 2 * (moment - self._began + left)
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
