"""The arrays that the steps of a slot share. Links, stages, data and shadow queues are numbered as in `QueueLayout`.

A *queue*, without more, is one that the policy weighs: that of a link, of a hop at a link, or of a flow at a link.
"""

from enum import IntEnum, auto
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....theory.fluid_model.trajectory import Floats
from ...streams import Ints

Records = NDArray[Any]
"""An array whose items have named fields."""
Indices = NDArray[np.uint32]
"""Unsigned, so that numba need not allow for an index that counts from the end."""

NONE = -1
"""Ends a linked list."""
WORD_BITS = 32
"""The bits in use of a word of flags. That keeps clear of its sign, where subtracting 1 could overflow."""
IN_TRANSIT, DELIVERED = -1, -2
"""The last two lists, after those of the data queues: of the batches between two links, and past their last."""


def record_type(*fields: str) -> np.dtype[Any]:
    """The type of an item with these whole-number fields."""
    return np.dtype([(field, np.int64) for field in fields], align=True)


BATCH = record_type("born", "stage", "packets", "next")
"""Packets of one stage that were born in one slot and wait side by side, and the batch that is next in line."""
DETAILS = np.dtype(
    [("serial", np.int64), ("priority", float), ("joined", np.int64), ("other", np.int64), ("since", np.int64)],
    align=True,
)
"""More about a batch: its first serial number; in a heap its order and its second child; and when it joined."""
FRACTION = record_type("link", "numerator", "denominator", "credit")
"""What a link's capacity has beyond its whole part, and the numerator of what it has yet to use of that."""
COUNTERS = record_type(
    "done",  # slots
    "phase",  # of the next slot
    "backlog",
    "first_free",  # The unused batches form a list.
    "free_batches",
    "next_arrival",  # its place in `Chance`
    "next_serial",
    "joinings",
    "link_at_fault",  # whose weight could not be used
)


class Phase(IntEnum):
    """How far a slot had come when the caller was asked to step in."""

    FRESH = 0
    SCHEDULED = auto()
    SENT = auto()


class Line(IntEnum):
    """How a data queue keeps its batches."""

    FIFO = auto()
    LIFO = auto()
    OLDEST = auto()
    """A heap by birth."""
    RANKED = auto()
    """A heap by priorities that the caller gives."""


class Rules(NamedTuple):
    """The policy and the settings of a run."""

    asks_for_schedule: bool  # The caller chooses all of the schedule, or completes it.
    line: int  # a `Line`
    keeps_details: bool
    weighs_packets: bool  # The weight reads `q` or `next`, and those count packets.
    counts_permits: bool
    growth: float  # 1+ε
    max_backlog: int
    cohort_slots: int
    last_cohort: int


class Network(NamedTuple):
    """The links and routes. A link's queues are those from `first_queue[link]` up to the next link's."""

    capacity: Floats  # by link: its capacity × its delivery
    factor: Floats  # by link, of its weight: the array `capacity` itself, or ones
    whole_attempts: Ints  # by link: the whole part of its capacity
    fewest_attempts: Ints  # by link, as in `LossStream`
    first_queue: Indices  # by link, and one more
    queues: Records  # `QUEUE`
    stages: Records  # `STAGE`
    first_stage: Indices  # by flow


QUEUE = np.dtype([(field, np.uint32) for field in ("link", "shadow", "first_data", "end_data", "next")], align=True)
"""It serves the data queues from `first_data` up to `end_data`, in that order. `next` is the flow's next queue, if this
is a flow's and there is one, and else one past the last queue."""
STAGE = np.dtype(
    [(field, np.uint32) for field in ("flow", "link", "link_before", "hop", "queue", "data", "shadow", "is_last")],
    align=True,
)
"""Where a stage belongs. At a flow's first hop, `link_before` is its own link."""


class Conflicts(NamedTuple):
    """A link's conflicts are `neighbours` from `first[link]` up to the next link's."""

    first: Indices
    neighbours: Indices


class Backlog(NamedTuple):
    """What waits, as lists of batches."""

    counters: Records  # one `COUNTERS`
    batches: Records  # `BATCH`, used or free
    details: Records  # `DETAILS` by batch, if the rules keep them
    head: Ints  # by list: its first batch, or `NONE`
    tail: Ints  # by list: its last batch, if it has any
    at_link: Ints  # by link: its packets
    has_packets: Ints  # a bit for each link, so that those without packets are passed over a word at a time
    held: Ints  # by queue, and then a 0: its packets, or its permits
    shadow: Floats  # by shadow queue: its length
    arrived: Floats  # by shadow queue: A(t), all arrivals at its data queues since slot 0
    fractions: Records  # `FRACTION`, for the links whose capacity is not whole


class Schedule(NamedTuple):
    """The choice of one slot, by link."""

    weight: Floats
    is_stale: NDArray[np.bool_]  # Packets have come or gone that its weight may depend on.
    heaviest_queue: Indices
    on: Ints  # 1 or 0
    only_stage: Ints  # whose packets alone it sends, or `NONE`
    allowed: Ints  # the packets that it may get across
    listed: Indices  # room for a list of links


class Chance(NamedTuple):
    """What is drawn ahead. Arrivals are sparse, as in `SparseArrivals`; the rest has a row for each slot."""

    cells: Ints
    packets: Ints
    permits: Ints  # by cell, if the policy counts them
    slots_before: int  # the first row
    draws: Floats  # by row and link, if the selection needs them
    successes: Ints  # by row and link, as `LossStream` gives them
    carried: Floats  # by row and link, under fast fading: capacity × delivery
