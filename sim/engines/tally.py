"""What both engines share: their counters, whose size does not depend on the length of the run, and some constants."""

from typing import NamedTuple, Protocol

import numpy as np

from ...theory.fluid_model.trajectory import Floats
from ...theory.queues import QueueLayout
from ..streams import Ints

GREATEST_SCALING = 900
"""MaxWeight scales weights up by at most this power of two, so that the factor itself is a finite float."""
LEAST_CSMA_WEIGHT = -700
"""At this weight or below a CSMA link stays off, since exp(−weight) is about to overflow."""
PROPORTIONAL_TOLERANCE, REBALANCINGS = 1.005, 4
"""A proportional mix is settled when no schedule's gain is higher. Each new schedule is followed by so many steps."""
LEAST_SHARE, NO_TIME = 1e-12, 1e-9
"""A link with a smaller share of its part's weight stays idle. One without time is priced as if it had this."""
SPARE_SCHEDULES, ENTRIES_FOR_A_LINK = 200, 200
"""A mix has room for so many more schedules than links, with so many entries for each link."""

EXACT_DELAYS = 1024
"""Delays below this are counted exactly; longer ones to their ten leading bits."""
_BUCKETS_A_DOUBLING = EXACT_DELAYS // 2
_BUCKETS = 16 * EXACT_DELAYS
"""Enough for delays up to 2^40, which is more than the longest run."""


SAMPLES, SAMPLES_A_BATCH = 400, 5
"""A run is sampled so many times, and a warm-up that is found from it is a whole number of batches, up to half."""


class Cohorts(NamedTuple):
    """Delays are counted apart by when their packets were born, so that a warm-up can be chosen afterwards.

    Each cohort has the packets of so many `slots`, and the `last` has all that are left. Initial ones are in cohort 0.
    """

    slots: int
    last: int

    @staticmethod
    def of(warmup: int | None, slots: int) -> "Cohorts":
        """For a run of so many slots, or 0 if that is not known. A cohort begins wherever a warm-up may end."""
        if warmup is not None or not slots:
            return Cohorts(warmup, last=1) if warmup else Cohorts(1, last=0)
        batch = SAMPLES_A_BATCH * sample_spacing(slots)
        return Cohorts(batch, last=slots // 2 // batch)


def sample_spacing(slots: int) -> int:
    """The slots from one sample of such a run to the next."""
    return -(-slots // SAMPLES)


class Tally(NamedTuple):
    """Totals since slot 0. `entered` includes the initial packets."""

    entered: Ints  # by stage
    left: Ints  # by stage
    dropped: Ints  # by stage: of those that left, the ones whose attempts had run out
    waited: Ints  # by stage: the slots in which packets left, less those in which they entered
    offered: Ints  # by shadow queue: service in packets, used or not
    active: Ints  # by link: slots
    timed: Ints  # by cohort and flow: the delivered packets, which the next three are about
    delay: Ints  # by cohort and flow: the sum
    longest: Ints  # by cohort and flow
    histogram: Ints  # by cohort and `bucket` of the delay
    crossed: Ints  # by link, where a scheduler chooses its routes, so that no stage has a link: packets
    waited_to_cross: Ints  # likewise: their slots at its sender

    @staticmethod
    def empty(layout: QueueLayout, cohorts: Cohorts) -> "Tally":
        """The counters before anything has happened."""
        stages, flows = len(layout.stage_link), (cohorts.last + 1, len(layout.rates))
        return Tally(
            entered=np.zeros(stages, np.int64),
            left=np.zeros(stages, np.int64),
            dropped=np.zeros(stages, np.int64),
            waited=np.zeros(stages, np.int64),
            offered=np.zeros(len(layout.shadow_keys), np.int64),
            active=np.zeros(len(layout.links), np.int64),
            timed=np.zeros(flows, np.int64),
            delay=np.zeros(flows, np.int64),
            longest=np.zeros(flows, np.int64),
            histogram=np.zeros((cohorts.last + 1, _BUCKETS), np.int64),
            crossed=np.zeros(len(layout.links), np.int64),
            waited_to_cross=np.zeros(len(layout.links), np.int64),
        )

    def backlog(self) -> Ints:
        """The packets that wait at each stage."""
        return self.entered - self.left

    def area(self, slot: int) -> Ints:
        """Each stage's backlog at the start of a slot, summed over the slots up to `slot`."""
        return self.waited + slot * self.backlog()


class Engine(Protocol):
    """What a run needs of an engine."""

    slot: int
    tally: Tally
    cohorts: Cohorts
    runs_without_python: bool
    """Whether its slots stay in compiled code, so that several such engines can run at once."""

    @property
    def shadow_queues(self) -> Floats:
        """The length of each shadow queue."""

    def run(self, slots: int) -> bool:
        """Go on for so many slots. False if the backlog passed its limit first."""


def bucket(delay: int) -> int:
    """Where a delay is counted."""
    dropped_bits = 0
    while delay >> dropped_bits >= EXACT_DELAYS:
        dropped_bits += 1
    return dropped_bits * _BUCKETS_A_DOUBLING + (delay >> dropped_bits)


def least_delay(number: int) -> int:
    """The shortest delay that a bucket counts."""
    dropped_bits = max(0, number // _BUCKETS_A_DOUBLING - 1)
    leading_bits = number - dropped_bits * _BUCKETS_A_DOUBLING
    return leading_bits << dropped_bits
