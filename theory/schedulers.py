"""The table of built-in schedulers: the parts that each is made of, and what its theorem asks for.

Everything else reads this table, and nothing else tests a scheduler's name.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import Enum, StrEnum, auto
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple, assert_never

from ..base.errors import InputError, require_known

if TYPE_CHECKING:  # Every command loads this file, and `verify` needs no model.
    from ..network.model import Scenario

DEFAULT_EPSILON = Fraction(1, 200)
DEFAULT_WINDOW = 48
LEAST_WINDOW = 2
"""With a contention window of 1, links that conflict always collide."""
PAPER_WEIGHT = "log(0.1*x)"


class Queues(StrEnum):
    """Which queues a link keeps. An active link serves the heaviest of them, and of equal ones the first."""

    PER_LINK = "per-link"
    PER_HOP = "per-hop"
    PER_FLOW = "per-flow"


class Selection(StrEnum):
    """How the links' weights become a schedule: the names that the tables below use. The simulator's table has all."""

    MAX_WEIGHT = "max-weight"
    GREEDY = "greedy"
    MAXIMAL = "maximal"
    CSMA = "csma"
    PROPORTIONAL = "proportional"


class ServiceOrder(StrEnum):
    """A queue's discipline: which of its packets leaves first."""

    FIFO = "fifo"
    LIFO = "lifo"
    FEWEST_HOPS = "fewest-hops"
    MOST_HOPS = "most-hops"
    OLDEST = "oldest"


class Queueing(Enum):
    """How a link keeps its packets: its queues and their discipline together, in the words that reports use."""

    PER_HOP = "a data queue and a shadow queue for each hop"
    PRIORITY = "one queue, fewest hops first"
    REVERSE_PRIORITY = "one queue, most hops first"
    FIFO = "one queue, first in first out"
    PER_FLOW = "a queue for each flow"
    PER_FLOW_WITH_SHADOWS = "a data queue and a shadow queue for each flow"


_ONE_QUEUE = {
    ServiceOrder.FEWEST_HOPS: Queueing.PRIORITY,
    ServiceOrder.MOST_HOPS: Queueing.REVERSE_PRIORITY,
    # These need no data queue for each hop, since the engines keep their order within one.
    ServiceOrder.FIFO: Queueing.FIFO,
    ServiceOrder.LIFO: Queueing.FIFO,
    ServiceOrder.OLDEST: Queueing.FIFO,
}


@dataclass(frozen=True)
class Parts:
    """What a scheduler does in a slot, as `Policy` describes it. The defaults are FLQ-MWS.

    Attributes:
        applies_weight_function: A link's weight is passed through the run's weight function, the paper's g_l.
        counts_permits: `q` and `next` count each flow's *permits* and not its packets. Permits arrive and move as
            packets would in per-flow queues. The packets wait in one queue a link, which sends one for each permit.
        chooses_routes: Each node has a queue for each destination, and a packet's next queue is at the far end of
            whichever link sends it. The weight is back-pressure's.
    """

    queues: Queues = Queues.PER_LINK
    weight: str = "c*shadow"
    selection: str = Selection.MAX_WEIGHT
    discipline: ServiceOrder = ServiceOrder.FIFO
    applies_weight_function: bool = False
    counts_permits: bool = False
    chooses_routes: bool = False

    @property
    def reads_shadow(self) -> bool:
        """Whether the weight depends on shadow queues."""
        return "shadow" in re.findall("[A-Za-z_]+", self.weight)

    @property
    def uses_epsilon(self) -> bool:
        """Whether ε shapes the schedule."""
        return self.reads_shadow or self.counts_permits

    @property
    def queueing(self) -> Queueing:
        """The packets in a queue of one hop or flow have all come equally far, so there hops settle no order."""
        if self.queues is Queues.PER_HOP:
            return Queueing.PER_HOP
        if self.queues is Queues.PER_LINK or self.counts_permits:
            return _ONE_QUEUE[self.discipline]
        if self.queues is Queues.PER_FLOW:
            return Queueing.PER_FLOW_WITH_SHADOWS if self.reads_shadow else Queueing.PER_FLOW
        assert_never(self.queues)


class Hypothesis(Enum):
    """What a theorem may ask for, beyond rates strictly inside Λ*. `hypotheses` tests or assumes each."""

    EPSILON_FITS = auto()
    """ε is positive, and the rates are still strictly inside Λ* when multiplied by 1+ε."""
    UNIT_CAPACITIES = auto()
    """The proof is for capacity 1, and other capacities are covered by a remark."""
    NO_FLOW_LOOP = auto()
    """The routes have no flow-loop."""
    CSMA_IS_STATIONARY = auto()
    """Time-scale separation, with pairwise conflicts, a window of at least `LEAST_WINDOW` and a weight of class C."""


class SchedulerKind(NamedTuple):
    """A built-in scheduler, and the result that guarantees it.

    Attributes:
        name: What users type, and what results record.
        title: What sentences call it.
        parts: What it does in a slot.
        theorem: The result that makes it stable, as it is cited.
        hypotheses: What that result asks for.
        certifiable: Whether a loop certificate can stand in for `NO_FLOW_LOOP`.
    """

    name: str
    title: str
    parts: Parts
    theorem: str
    hypotheses: frozenset[Hypothesis]
    certifiable: bool = False

    @property
    def queueing(self) -> Queueing:
        """How its links keep their packets."""
        return self.parts.queueing

    @property
    def uses_shadow(self) -> bool:
        """Whether decisions follow shadow queues, so that ε matters."""
        return self.parts.reads_shadow

    @property
    def csma(self) -> bool:
        """Whether links contend, so that the window and the weight function matter."""
        return self.parts.selection == Selection.CSMA


_SHADOW_HYPOTHESES = frozenset({Hypothesis.EPSILON_FITS, Hypothesis.UNIT_CAPACITIES})

_SHADOW_CSMA = Parts(weight="shadow", selection=Selection.CSMA, applies_weight_function=True)
_BACK_PRESSURE = Parts(queues=Queues.PER_FLOW, weight="c*(q-next)")

_TABLE = (
    SchedulerKind(
        name="hq-mws",
        title="HQ-MWS",
        parts=Parts(queues=Queues.PER_HOP),
        theorem="Proposition 1 of Ji, Joo and Shroff",
        hypotheses=_SHADOW_HYPOTHESES,
    ),
    SchedulerKind(
        name="plq-mws",
        title="PLQ-MWS",
        parts=Parts(discipline=ServiceOrder.FEWEST_HOPS),
        theorem="Proposition 2 of Ji, Joo and Shroff",
        hypotheses=_SHADOW_HYPOTHESES,
    ),
    SchedulerKind(
        name="flq-mws",
        title="FLQ-MWS",
        parts=Parts(),
        theorem="Proposition 4 of Ji, Joo and Shroff",
        hypotheses=_SHADOW_HYPOTHESES | {Hypothesis.NO_FLOW_LOOP},
        certifiable=True,
    ),
    SchedulerKind(
        name="plq-csma",
        title="PLQ-CSMA",
        parts=replace(_SHADOW_CSMA, discipline=ServiceOrder.FEWEST_HOPS),
        theorem="Proposition 8 of Ji, Joo and Shroff",
        hypotheses=_SHADOW_HYPOTHESES | {Hypothesis.CSMA_IS_STATIONARY},
    ),
    SchedulerKind(
        name="flq-csma",
        title="FLQ-CSMA",
        parts=_SHADOW_CSMA,
        theorem="Proposition 9 of Ji, Joo and Shroff",
        hypotheses=_SHADOW_HYPOTHESES | {Hypothesis.NO_FLOW_LOOP, Hypothesis.CSMA_IS_STATIONARY},
    ),
    SchedulerKind(
        name="bp",
        title="Back-pressure",
        parts=_BACK_PRESSURE,
        theorem="the theorem of Tassiulas and Ephremides (1992)",
        hypotheses=frozenset(),
    ),
)

SCHEDULERS = {kind.name: kind for kind in _TABLE}
DEFAULT_SCHEDULER = "flq-mws"
MAX_WEIGHT_SCHEDULERS = {kind.name: kind for kind in _TABLE if kind.uses_shadow and not kind.csma}
"""Those that run MaxWeight on shadow queues, which are the ones that the fluid model describes."""

BASELINES = {
    "mws": Parts(weight="c*q"),
    "lqf": Parts(weight="c*q", selection=Selection.GREEDY),
    "maximal": Parts(weight="c*q", selection=Selection.MAXIMAL),
    "q-csma": replace(_SHADOW_CSMA, weight="q"),  # Ni, Tan and Srikant
    "shadow-bp": replace(_BACK_PRESSURE, counts_permits=True),  # Bui, Srikant and Stolyar
    "ps": Parts(weight="q", selection=Selection.PROPORTIONAL),  # Bramson, D'Auria and Walton
    "adaptive-bp": replace(_BACK_PRESSURE, chooses_routes=True),  # Tassiulas and Ephremides
}
"""Schedulers to compare with. They can be simulated, but `check` knows no theorem about them."""
BASELINES_FOR_LOOPS = ("ps", "adaptive-bp")
"""Their authors prove them stable with flow-loops too. For `ps` that is with an exact maximiser, which ours is not."""


def scheduler_kind(name: str, among: Mapping[str, SchedulerKind] = SCHEDULERS) -> SchedulerKind:
    """Look a scheduler up by name, in any letter case."""
    key = str(name).lower()
    if key in BASELINES:
        raise InputError(f"{key} is a baseline, which can only be simulated; here choose one of {', '.join(among)}")
    require_known([key], among, "scheduler" if key not in SCHEDULERS else "fluid model here for")
    return among[key]


def built_in_parts() -> dict[str, Parts]:
    """The parts of every scheduler that can be simulated by name."""
    return {name: kind.parts for name, kind in SCHEDULERS.items()} | BASELINES


def uses_shadow(name: str) -> bool:
    """Whether ε can matter to the scheduler that a result calls `name`. It can to any of a user's own."""
    parts = built_in_parts().get(name)
    return parts is None or parts.uses_epsilon


def chooses_routes(scheduler: object) -> bool:
    """Whether this names a scheduler that ignores the routes, so that its load is that of the best ones."""
    parts = built_in_parts().get(scheduler.lower()) if isinstance(scheduler, str) else None
    return parts is not None and parts.chooses_routes


def epsilon_of(scenario: "Scenario") -> Fraction:
    """The scenario's ε, or the paper's 0.005 where it gives none."""
    return DEFAULT_EPSILON if scenario.epsilon is None else scenario.epsilon
