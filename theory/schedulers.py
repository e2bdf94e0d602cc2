"""The six schedulers, and what sets them apart."""

from dataclasses import dataclass
from enum import Enum
from fractions import Fraction

from ..network.model import Scenario, require_known

DEFAULT_EPSILON = Fraction(1, 200)
DEFAULT_WINDOW = 48
PAPER_WEIGHT = "log(0.1*x)"


class Queueing(Enum):
    """How a link keeps its packets."""

    PER_HOP = "a data queue and a shadow queue for each hop"
    PRIORITY = "one queue, fewest hops first"
    FIFO = "one queue, first in first out"
    PER_FLOW = "a queue for each flow"


@dataclass(frozen=True)
class SchedulerKind:
    """A built-in scheduler, and the result that guarantees it."""

    name: str
    title: str
    queueing: Queueing
    theorem: str
    csma: bool = False

    @property
    def uses_shadow(self) -> bool:
        """Whether decisions follow shadow queues, so that ε matters."""
        return self.queueing is not Queueing.PER_FLOW


SCHEDULERS = {
    kind.name: kind
    for kind in (
        SchedulerKind("hq-mws", "HQ-MWS", Queueing.PER_HOP, "Proposition 1 of Ji, Joo and Shroff"),
        SchedulerKind("plq-mws", "PLQ-MWS", Queueing.PRIORITY, "Proposition 2 of Ji, Joo and Shroff"),
        SchedulerKind("flq-mws", "FLQ-MWS", Queueing.FIFO, "Proposition 4 of Ji, Joo and Shroff"),
        SchedulerKind("plq-csma", "PLQ-CSMA", Queueing.PRIORITY, "Proposition 8 of Ji, Joo and Shroff", csma=True),
        SchedulerKind("flq-csma", "FLQ-CSMA", Queueing.FIFO, "Proposition 9 of Ji, Joo and Shroff", csma=True),
        SchedulerKind("bp", "Back-pressure", Queueing.PER_FLOW, "the theorem of Tassiulas and Ephremides (1992)"),
    )
}
MAX_WEIGHT_SCHEDULERS = {name: kind for name, kind in SCHEDULERS.items() if kind.uses_shadow and not kind.csma}


def scheduler_kind(name: str, among: dict[str, SchedulerKind] = SCHEDULERS) -> SchedulerKind:
    """Look a scheduler up by name, in any letter case."""
    key = str(name).lower()
    require_known([key], among, "scheduler" if key not in SCHEDULERS else "fluid model here for")
    return among[key]


def epsilon_of(scenario: Scenario) -> Fraction:
    """The scenario's ε, or the paper's 0.005 where it gives none."""
    return DEFAULT_EPSILON if scenario.epsilon is None else scenario.epsilon
