"""What a user's own scheduler or queue discipline implements, and what it gets to see."""

import random
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple, Protocol, runtime_checkable


class Packet(NamedTuple):
    """A packet waiting at the `hop`-th link of its flow. It arrived in slot `born`; `serial` is its alone."""

    flow: str
    hop: int
    born: int
    serial: int


@dataclass(frozen=True)
class SlotView:
    """The network at the end of the last slot. Only links that carry flow appear, in the scenario's order.

    `max_weight(weights)` gives a feasible schedule of the greatest weight, and `queue(link)` the packets at a link in
    the order in which they will leave. Draw random numbers from `rng`, so that the seed repeats the run.
    """

    slot: int
    links: tuple[str, ...]
    capacity: Mapping[str, Fraction]
    conflicts: Mapping[str, frozenset[str]]
    backlog: Mapping[str, int]
    shadow: Mapping[str, float]
    previous: tuple[str, ...]
    rng: random.Random
    queue: Callable[[str], list[Packet]]
    max_weight: Callable[[Mapping[str, float]], list[str]]


@runtime_checkable
class Scheduler(Protocol):
    """Chooses links. Unless it is also a `Discipline`, each link serves first in, first out."""

    def schedule(self, view: SlotView) -> Iterable[str]:
        """The ids of the links to activate in this slot, no two of which may conflict."""


@runtime_checkable
class Discipline(Protocol):
    """Orders the packets at a link. Unless it is also a `Scheduler`, MaxWeight on shadow queues chooses the links."""

    def priority(self, link: str, packet: Packet) -> float:
        """Asked once, as the packet joins the link. Lower goes first, and equals leave in the order they came."""


Plugin = Scheduler | Discipline
SchedulerLike = str | Plugin | type[Scheduler] | type[Discipline]
"""The name of a built-in scheduler; or a user's class, or an instance, which each run copies."""
