"""From counters to figures: a thinned time series, the delay's interval and percentiles, and the trend."""

import math
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from ...theory.queues import QueueLayout
from ..arrivals import Ints
from ..engines.tally import Engine, least_delay

_POINTS = 400
_BATCHES, _STUDENT_T = 20, 2.093
"""The batches of the interval, and the 97.5% point of Student's t with one degree of freedom fewer."""
_LEAST_FOR_TREND = 200


class Trend(StrEnum):
    """How the data backlog moved. It is evidence from one finite run, and never proof."""

    STEADY = "steady"
    GROWING = "growing"
    INCONCLUSIVE = "inconclusive"


@dataclass(frozen=True, repr=False)
class Series:
    """The total data and shadow backlog at the end of each of `slots`."""

    slots: tuple[int, ...]
    backlog: tuple[int, ...]
    shadow: tuple[float, ...]

    def __repr__(self) -> str:
        return f"<Series: {len(self.slots)} points>"


class Recorder:
    """Running totals at evenly spaced slots."""

    def __init__(self, layout: QueueLayout, slots: int) -> None:
        self.marks = sorted({-(-slots * point // _POINTS) for point in range(1, _POINTS + 1)})
        self._last_stage = np.array(layout.first_stage[1:]) - 1
        self._rows: list[tuple[int, int, float, int, int, int]] = []

    def record(self, engine: Engine) -> None:
        """Note where the engine stands."""
        tally = engine.tally
        held, shadow = int((tally.entered - tally.left).sum()), float(engine.shadow_queues.sum())
        totals = (tally.area(engine.slot), tally.left[self._last_stage], tally.delay)
        area, delivered, delay = (int(total.sum()) for total in totals)
        self._rows.append((engine.slot, held, shadow, area, delivered, delay))

    def series(self) -> Series:
        """The backlog over time."""
        slots, backlog, shadow, *_ = zip(*self._rows, strict=True)
        return Series(slots, backlog, shadow)

    def _steps(self, count: int) -> Ints:
        """What the slot, the area, the deliveries and the delay gain in each of `count` equal stretches."""
        rows = [self._rows[(len(self._rows) - 1) * part // count] for part in range(count + 1)]
        return np.diff([(row[0], *row[3:]) for row in rows], axis=0)

    def delay_interval(self) -> tuple[float, float] | None:
        """A 95% batch-means interval for the ratio of delay to deliveries; None if a batch delivered nothing."""
        _, _, delivered, delay = self._steps(_BATCHES).T
        if delivered.min() == 0:
            return None
        mean = delay.sum() / delivered.sum()
        half = _STUDENT_T * (delay - mean * delivered).std(ddof=1) / delivered.mean() / math.sqrt(_BATCHES)
        return max(0.0, float(mean - half)), float(mean + half)

    def trend(self, arrived: int) -> Trend:
        """Compare the rise in mean backlog from the second quarter to the last with what chance alone can build up.

        A queue on the very boundary wanders by about the square root of its arrivals; an overloaded one outgrows that.
        """
        if min(self._rows[-1][0], arrived) < _LEAST_FOR_TREND or len(self._rows) < 5:
            return Trend.INCONCLUSIVE
        slots, area, _, _ = self._steps(4).T
        _, second, third, last = area / slots
        rise, noise = last - second, math.sqrt(arrived)
        if rise > noise and last - third > 0.7 * (third - second) > 0:
            return Trend.GROWING
        return Trend.STEADY if rise <= min(noise / 4, max(1, second / 3)) else Trend.INCONCLUSIVE


def percentiles(histogram: Ints) -> dict[str, int]:
    """The delays that 50, 90, 99 and 99.9% of the delivered packets stay within; to 0.2% where above 1,023 slots."""
    total = np.cumsum(histogram)
    needed = {f"{share / 10:g}": -(-share * int(total[-1]) // 1000) for share in (500, 900, 990, 999)}
    return {name: least_delay(int(np.searchsorted(total, count))) for name, count in needed.items() if count}
