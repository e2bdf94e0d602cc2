"""The validated settings of one run, in packets and slots. Both engines start from them."""

import copy
import random
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import TypedDict

from ..capacity.schedules.models import require_pairwise, schedule_space
from ..capacity.schedules.pairwise import PairwiseSpace
from ..network import limits
from ..network.errors import InputError, ScheduleError, shown
from ..network.model import Scenario
from ..network.numbers import Number, measured, positive, whole
from ..network.state import State, StateLike
from ..theory.csma_model.expression import Expression
from ..theory.queues import QueueLayout, with_traffic
from ..theory.schedulers import DEFAULT_WINDOW, PAPER_WEIGHT, Queueing, epsilon_of, scheduler_kind
from .arrivals import MOST_A_SLOT, Arrivals, ArrivalsLike, ArrivalStream
from .policies.protocols import Discipline, Plugin, Scheduler, SchedulerLike

MAX_BACKLOG = 1_000_000
MOST_BACKLOG = 50_000_000
MOST_CAPACITY = 10**8
MOST_SLOTS = 10**10
MOST_WINDOW = 10_000


class Settings(TypedDict, total=False):
    """The keyword arguments that `simulate`, `sweep` and `Simulator` share. docs/simulation.md explains each."""

    arrivals: ArrivalsLike
    state: StateLike
    packet_unit: Number
    window: int
    weight: str
    max_backlog: int


@dataclass(frozen=True)
class Setup:
    """Links, flows, stages and queues are numbered as in `layout`. `packets` holds each stage's initial backlog."""

    name: str
    scheduler: Scheduler | None
    discipline: Discipline | None
    csma: bool
    layout: QueueLayout
    epsilon: Fraction
    seed: int
    arrivals: Arrivals
    window: int
    weight: Expression
    max_backlog: int
    shadow: list[float]
    packets: list[int]
    options: dict[str, object]

    @cached_property
    def space(self) -> PairwiseSpace:
        """Conflicts among the links that carry flow."""
        return require_pairwise(schedule_space(self.layout.scenario, self.layout.links), "simulation")

    @cached_property
    def tie_keys(self) -> list[int]:
        """A fixed, random-looking number for each link. Of equally heavy schedules, the greatest sum of keys wins."""
        rng, count = random.Random(0), len(self.layout.links)
        return [rng.getrandbits(62 - count.bit_length()) for _ in range(count)]

    @property
    def weight_bits(self) -> int:
        """Each slot's weights are rounded up to this many bits of the largest, so that they add exactly in 64."""
        return min(52, 62 - len(self.layout.links).bit_length())

    def arrival_stream(self) -> ArrivalStream:
        """The run's arrivals, which depend on the seed and the flows alone."""
        return ArrivalStream(self.arrivals, self.layout.rates, self.seed)

    def undefined_weight(self, slot: int) -> InputError:
        """The error for a weight function that has no value at a link's backlog."""
        return InputError(
            f"in slot {slot:,}, the weight function {shown(self.weight.text)} is undefined at a shadow backlog; "
            "give one that has a value at every x ≥ 0"
        )

    def initial_order(self) -> list[int]:
        """The stage of each initial packet, in an order that mixes the flows at a link evenly."""
        places = (((k + 0.5) / count, stage) for stage, count in enumerate(self.packets) for k in range(count))
        return [stage for _, stage in sorted(places)]


def prepare(
    scenario: Scenario,
    scheduler: SchedulerLike,
    seed: int,
    *,
    arrivals: ArrivalsLike = "poisson",
    state: StateLike = None,
    packet_unit: Number = 1,
    window: int = DEFAULT_WINDOW,
    weight: str = PAPER_WEIGHT,
    max_backlog: int = MAX_BACKLOG,
) -> Setup:
    """Check the settings of a run."""
    kind = scheduler_kind(scheduler) if isinstance(scheduler, str) else None
    plugin = None if kind else _instance(scheduler)
    unit, window = positive(packet_unit, "the packet unit"), whole(window, "the window", 1, MOST_WINDOW)
    layout = QueueLayout(_in_packets(scenario, unit), kind.queueing if kind else Queueing.FIFO)
    cure = "say how much one packet is with --packet-unit"
    limits.enforce(int(sum(layout.rates)), MOST_A_SLOT, "packets arriving in a slot", cure)
    limits.enforce(int(max(layout.capacities)), MOST_CAPACITY, "packets that one link can send in a slot", cure)
    for number in (*layout.capacities, *layout.rates, epsilon_of(scenario)):
        measured(number, "a capacity, a rate or epsilon")
    shadow, data = layout.amounts(state)
    packets = [whole(amount, "an initial data backlog, in packets,") for amount in data]
    limits.enforce(sum(packets), MOST_BACKLOG // 10, "initial packets", "start from a smaller state")
    process = Arrivals.of(arrivals, scenario, [flow.id for flow in layout.scenario.flows])
    name, max_backlog = scheduler_name(scheduler), whole(max_backlog, "the greatest backlog", 1, MOST_BACKLOG)
    options = {
        "scheduler": name,
        "seed": (seed := whole(seed, "the seed", 0, 2**64)),
        "arrivals": process.name,
        "state": None if state is None else State.of(state),
        "packet_unit": unit,
        "window": window,
        "weight": weight,
        "max_backlog": max_backlog,
    }
    return Setup(
        name=name,
        scheduler=plugin if isinstance(plugin, Scheduler) else None,
        discipline=plugin if isinstance(plugin, Discipline) else None,
        csma=bool(kind and kind.csma),
        layout=layout,
        epsilon=epsilon_of(scenario),
        seed=seed,
        arrivals=process,
        window=window,
        weight=Expression(weight),
        max_backlog=max_backlog + sum(packets),
        shadow=[measured(amount, "a shadow backlog") for amount in shadow],
        packets=packets,
        options=options,
    )


def scheduler_name(scheduler: SchedulerLike) -> str:
    """What results call a scheduler: its name, or `module:Class`."""
    if isinstance(scheduler, str):
        return scheduler_kind(scheduler).name
    kind = scheduler if isinstance(scheduler, type) else type(scheduler)
    return f"{kind.__module__}:{kind.__qualname__}"


def _instance(scheduler: SchedulerLike) -> Plugin:
    name = shown(scheduler_name(scheduler))
    try:
        instance = scheduler() if isinstance(scheduler, type) else copy.deepcopy(scheduler)
    except Exception as error:
        raise ScheduleError(f"{name} cannot be set up: {type(error).__name__}: {error}") from error
    if not isinstance(instance, Scheduler | Discipline):
        raise InputError(f"{name} is no scheduler; give it a method schedule(view), priority(link, packet), or both")
    return instance


def _in_packets(scenario: Scenario, unit: Fraction) -> Scenario:
    if unit == 1:
        return scenario
    with_traffic(scenario)
    links = tuple(replace(link, capacity=link.capacity / unit) for link in scenario.links)
    return replace(scenario.scaled(1 / unit), links=links)
