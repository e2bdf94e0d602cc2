"""The counters that both engines keep. Their size does not depend on the length of the run."""

from typing import NamedTuple, Protocol

import numpy as np

from ...theory.fluid_model.trajectory import Floats
from ...theory.queues import QueueLayout
from ..arrivals import Ints

EXACT_DELAYS = 1024
"""Delays below this are counted exactly; longer ones to their ten leading bits."""


class Tally(NamedTuple):
    """Totals since slot 0. `entered` includes the initial packets."""

    entered: Ints  # by stage
    left: Ints  # by stage
    waited: Ints  # by stage: the slots in which packets left, less those in which they entered
    offered: Ints  # by shadow queue: service in packets, used or not
    active: Ints  # by link: slots
    delay: Ints  # by flow: the sum over delivered packets
    longest: Ints  # by flow
    histogram: Ints  # by `bucket` of the delay

    @staticmethod
    def empty(layout: QueueLayout) -> "Tally":
        """The counters before anything has happened."""
        stages, flows = len(layout.stage_link), len(layout.rates)
        sizes = stages, stages, stages, len(layout.shadow_keys), len(layout.links), flows, flows, 16 * EXACT_DELAYS
        return Tally(*(np.zeros(size, np.int64) for size in sizes))

    def area(self, slot: int) -> Ints:
        """Each stage's backlog at the start of a slot, summed over the slots up to `slot`."""
        return self.waited + slot * (self.entered - self.left)


class Engine(Protocol):
    """What a run needs of an engine."""

    slot: int
    tally: Tally

    @property
    def shadow_queues(self) -> Floats:
        """The length of each shadow queue."""

    def run(self, slots: int) -> bool:
        """Go on for so many slots. False if the backlog passed its limit first."""


def bucket(delay: int) -> int:
    """Where a delay is counted."""
    shift = 0
    while delay >> shift >= EXACT_DELAYS:
        shift += 1
    return shift * (EXACT_DELAYS // 2) + (delay >> shift)


def least_delay(number: int) -> int:
    """The shortest delay that a bucket counts."""
    shift = max(0, number // (EXACT_DELAYS // 2) - 1)
    return number - shift * (EXACT_DELAYS // 2) << shift
