"""A run that goes on until it shows whether the scheduler keeps up. It can be put aside and taken up again.

The trend of a run of given length will not do for this, since the length that is needed grows with the inverse square
of the distance to the load at which the scheduler breaks. All that a probe decides by is counted in slots, so its
verdict is the same on every machine.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...base.deadline import Deadline
from ..arrivals import Ints
from ..setup import Setup
from .runs import start_engine
from .start_up import allow_for_start_up
from .strides import Strider
from .trend import Trend

_SAMPLES_A_LOOK, _MOST_SAMPLES = 32, 128
"""A probe looks at 64, 96 and 128 evenly spaced samples. It then drops every other one, and doubles their spacing."""
_FIRST_LOOK_COMPILED, _FIRST_LOOK_PYTHON = 2**17, 2**14
"""In slots. Queues that fill from empty must have time to level off."""
_STRETCHES = 16
_STANDARD_ERRORS = 3.5
_LEAST_PACE = 0.75
"""A backlog that levels off gains less than this share, in a run's second half, of what it gained in the first."""


class _Sample(NamedTuple):
    """Where a run stands. The last two are by link, and sums since slot 0."""

    backlog: int
    joined: Ints
    area: Ints


class Probe:
    """One run.

    Attributes:
        keeps_up: None until the run has shown it.
        stopped: Whether the backlog passed its limit, so that the run cannot go on.
    """

    def __init__(self, setup: Setup, flatness: float, deadline: Deadline, after_stride: Callable[[], None]) -> None:
        """To keep up, a link's backlog may move by the share `flatness` of the packets that join it."""
        self.keeps_up: bool | None = None
        self.stopped = False
        self.engine = start_engine(setup, deadline=deadline)
        self._setup, self._flatness = setup, flatness
        self._strider = Strider(self.engine, after_stride)
        self._stage_link = np.array(setup.layout.stage_link)
        first_look = _FIRST_LOOK_PYTHON if setup.policy.calls_python else _FIRST_LOOK_COMPILED
        self._spacing = 2 * first_look // _MOST_SAMPLES
        self._samples: list[_Sample] = []

    @property
    def arrived(self) -> int:
        """The packets that have entered the network."""
        return int(self.engine.tally.entered[self._setup.layout.first_stage[:-1]].sum())

    @property
    def backlog(self) -> int:
        """Those that still wait."""
        return int(self.engine.tally.backlog().sum())

    def run_to_next_look(self) -> None:
        """Go on by a third or a half, and judge."""
        if len(self._samples) > _MOST_SAMPLES:
            self._samples, self._spacing = self._samples[::2], 2 * self._spacing
        last = max(_MOST_SAMPLES // 2, len(self._samples) - 1 + _SAMPLES_A_LOOK)
        while len(self._samples) <= last and not self.stopped:
            self.stopped = not self._strider.run_to(self._setup.warmup + len(self._samples) * self._spacing)
            if not self.stopped:
                self._samples.append(self._sample())
        backlogs = np.array([sample.backlog for sample in self._samples])
        if _grows(backlogs):
            trend, _ = allow_for_start_up(Trend.GROWING, self._setup, stopped=self.stopped)
            self.keeps_up = False if trend is Trend.GROWING else None
        elif not self.stopped and _rise(backlogs[last // 2 :]) < 1 and self._is_flat():
            self.keeps_up = True

    def _sample(self) -> _Sample:
        tally = self.engine.tally
        return _Sample(self.backlog, self._by_link(tally.entered), self._by_link(tally.area(self.engine.slot)))

    def _by_link(self, by_stage: Ints) -> Ints:
        totals = np.zeros(len(self._setup.layout.links), np.int64)
        np.add.at(totals, self._stage_link, by_stage)
        return totals

    def _is_flat(self) -> bool:
        """Whether each link's mean backlog stayed in a narrow band through the second half of the run.

        Link by link, since a starved link with little traffic would be lost in the total.
        """
        half = len(self._samples) // 2
        ends = self._samples[half :: half // _STRETCHES]
        means = np.diff([end.area for end in ends], axis=0) / (self._spacing * half // _STRETCHES)
        allowed = self._flatness * (ends[-1].joined - ends[0].joined)
        return bool(allowed.sum() >= 1 and (np.ptp(means, axis=0) <= allowed + 1).all())


def _grows(backlogs: Ints) -> bool:
    """Whether evenly spaced backlogs rise by more than chance explains, and do not level off."""
    if len(backlogs) <= _STRETCHES // 2:
        return False
    half = (len(backlogs) - 1) // 2
    keeps_its_pace = backlogs[2 * half] - backlogs[half] >= _LEAST_PACE * (backlogs[half] - backlogs[0])
    return bool(keeps_its_pace) and _rise(backlogs) >= _STANDARD_ERRORS


def _rise(backlogs: Ints) -> float:
    """The rise from the first to the last, in standard errors of a random walk with the same steps."""
    steps = np.diff(backlogs)
    return float(steps.sum() / max(1, steps.std(ddof=1) * math.sqrt(len(steps))))
