"""The table of built-in schedulers: the parts that each is made of, and what its theorem asks for.

Everything else reads this table, and nothing else tests a scheduler's name.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, auto
from fractions import Fraction
from typing import NamedTuple

from ..network.model import Scenario, require_known

DEFAULT_EPSILON = Fraction(1, 200)
DEFAULT_WINDOW = 48
LEAST_WINDOW = 2
"""With a contention window of 1, links that conflict always collide."""
PAPER_WEIGHT = "log(0.1*x)"


class Queues(Enum):
    """Which queues a link keeps. An active link serves the heaviest of them, and of equal ones the first."""

    PER_LINK = "per-link"
    PER_HOP = "per-hop"
    PER_FLOW = "per-flow"


class Weight(Enum):
    """What a queue weighs. MaxWeight multiplies it by the link's capacity; CSMA gives it to the weight function."""

    SHADOW = "the length of its shadow queue"
    DIFFERENTIAL = "its packets, less those of the same flow at the next link"


class Selection(Enum):
    """How the links' weights become a schedule."""

    MAX_WEIGHT = "max-weight"
    CSMA = "csma"


class ServiceOrder(Enum):
    """A queue's discipline: which of its packets leaves first."""

    FIFO = "fifo"
    FEWEST_HOPS = "fewest-hops"


class Queueing(Enum):
    """How a link keeps its packets: its queues and their discipline together, in the words that reports use."""

    PER_HOP = "a data queue and a shadow queue for each hop"
    PRIORITY = "one queue, fewest hops first"
    FIFO = "one queue, first in first out"
    PER_FLOW = "a queue for each flow"


@dataclass(frozen=True)
class Parts:
    """What a scheduler does in a slot. The defaults are FLQ-MWS."""

    queues: Queues = Queues.PER_LINK
    weight: Weight = Weight.SHADOW
    selection: Selection = Selection.MAX_WEIGHT
    discipline: ServiceOrder = ServiceOrder.FIFO

    def __post_init__(self) -> None:
        # Only a flow has a next link, and a flow has no shadow queue of its own.
        if (self.weight is Weight.DIFFERENTIAL) != (self.queues is Queues.PER_FLOW):
            raise ValueError("per-flow queues and the differential weight can only be used together")

    @property
    def queueing(self) -> Queueing:
        """The packets in a queue of one hop or flow have all come equally far, so there the disciplines agree."""
        if self.queues is Queues.PER_HOP:
            return Queueing.PER_HOP
        if self.queues is Queues.PER_FLOW:
            return Queueing.PER_FLOW
        return Queueing.PRIORITY if self.discipline is ServiceOrder.FEWEST_HOPS else Queueing.FIFO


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
        return self.parts.weight is Weight.SHADOW

    @property
    def csma(self) -> bool:
        """Whether links contend, so that the window and the weight function matter."""
        return self.parts.selection is Selection.CSMA


_SHADOW_HYPOTHESES = frozenset({Hypothesis.EPSILON_FITS, Hypothesis.UNIT_CAPACITIES})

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
        parts=Parts(selection=Selection.CSMA, discipline=ServiceOrder.FEWEST_HOPS),
        theorem="Proposition 8 of Ji, Joo and Shroff",
        hypotheses=_SHADOW_HYPOTHESES | {Hypothesis.CSMA_IS_STATIONARY},
    ),
    SchedulerKind(
        name="flq-csma",
        title="FLQ-CSMA",
        parts=Parts(selection=Selection.CSMA),
        theorem="Proposition 9 of Ji, Joo and Shroff",
        hypotheses=_SHADOW_HYPOTHESES | {Hypothesis.NO_FLOW_LOOP, Hypothesis.CSMA_IS_STATIONARY},
    ),
    SchedulerKind(
        name="bp",
        title="Back-pressure",
        parts=Parts(queues=Queues.PER_FLOW, weight=Weight.DIFFERENTIAL),
        theorem="the theorem of Tassiulas and Ephremides (1992)",
        hypotheses=frozenset(),
    ),
)

SCHEDULERS = {kind.name: kind for kind in _TABLE}
DEFAULT_SCHEDULER = "flq-mws"
MAX_WEIGHT_SCHEDULERS = {kind.name: kind for kind in _TABLE if kind.uses_shadow and not kind.csma}
"""Those that run MaxWeight on shadow queues, which are the ones that the fluid model describes."""


def scheduler_kind(name: str, among: Mapping[str, SchedulerKind] = SCHEDULERS) -> SchedulerKind:
    """Look a scheduler up by name, in any letter case."""
    key = str(name).lower()
    require_known([key], among, "scheduler" if key not in SCHEDULERS else "fluid model here for")
    return among[key]


def uses_shadow(name: str) -> bool:
    """Whether ε can matter to the scheduler that a result calls `name`.

    A plug-in, recorded as `module:Class`, is shown the shadow queues and so may follow them.
    """
    return name not in SCHEDULERS or SCHEDULERS[name].uses_shadow


def epsilon_of(scenario: Scenario) -> Fraction:
    """The scenario's ε, or the paper's 0.005 where it gives none."""
    return DEFAULT_EPSILON if scenario.epsilon is None else scenario.epsilon
