"""The validated settings of one run, in packets and slots, and the warnings that they call for.

Both engines start from a `Setup`.
"""

import copy
import random
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple, TypedDict

import numpy as np

from ..base import limits
from ..base.errors import InputError, counted, require_known, shown
from ..base.numbers import Number, brief, measured, whole
from ..capacity.changing.one_state import one_state
from ..capacity.frame_tables import FrameLike, checked_reliability, frame_from
from ..capacity.schedules.models import require_pairwise, schedule_space
from ..capacity.schedules.space import SUM_BITS, ScheduleSpace
from ..capacity.timetables import Frame
from ..network.conditions import fades_fast, in_another_unit, mean_capacities, with_capacities
from ..network.elements import Link, by_id
from ..network.model import Scenario, cut_off_ids, timing_of
from ..network.naming import Meanings, Naming
from ..network.radios import require_pairwise_keys
from ..network.state import State, StateLike
from ..theory.csma_model.expression import Expression
from ..theory.csma_model.weights import Membership, WeightLike, weight_class, weight_texts, weights_by_id
from ..theory.queues import QueueLayout, with_traffic
from ..theory.schedulers import (
    DEFAULT_SCHEDULER,
    DEFAULT_WINDOW,
    LEAST_WINDOW,
    PAPER_WEIGHT,
    Selection,
    epsilon_of,
    scheduler_kind,
)
from .destinations import DestinationLayout
from .policies import FOLLOWING_A_FRAME, RunningPolicy, SchedulerLike, policy_of
from .streams import MOST_A_SLOT, Arrivals, ArrivalsLike, ArrivalStream, Fading, LossStream
from .timetable import Timetable

DEFAULT_MAX_BACKLOG = 1_000_000
MOST_BACKLOG = 50_000_000
MOST_CAPACITY = 10**8
MOST_SLOTS = 10**10
MOST_WINDOW = 10_000

_FLOAT_BITS = 52


class Settings(TypedDict, total=False):
    """The keyword arguments that `simulate`, `sweep` and `Simulator` share. docs/simulation.md explains each."""

    arrivals: ArrivalsLike | None
    state: StateLike
    packet_unit: Number | None
    window: int
    weight: WeightLike
    max_backlog: int
    warmup: Number | None


class Waiting(NamedTuple):
    """Packets of one stage in one data queue."""

    stage: int
    queue: int
    packets: int


class TableToFollow(NamedTuple):
    """A frame that is known to work, and the reliability that decides its packets' attempts."""

    frame: Frame
    reliability: Fraction


def table_to_follow(
    scenario: Scenario,
    scheduler: SchedulerLike,
    frame: FrameLike | None,
    length: Number | None,
    reliability: Number | None,
) -> TableToFollow | None:
    """Read the three arguments about a frame."""
    if frame is None:
        if length is not None or reliability is not None:
            raise InputError("--frame-length and --reliability are about a table; give one with --frame")
        return None
    if policy_of(scheduler).kind is not scheduler_kind(DEFAULT_SCHEDULER):
        raise InputError("a frame runs in place of a scheduler; give only one of the two")
    return TableToFollow(frame_from(frame, scenario, length), checked_reliability(reliability))


@dataclass(frozen=True)
class Setup:
    """All that decides a run. Links, flows, stages and queues are numbered as in `layout`."""

    policy: RunningPolicy
    layout: QueueLayout
    epsilon: Fraction
    seed: int
    arrivals: Arrivals
    window: int
    weight_functions: list[Expression]  # by link
    max_backlog: int  # The run stops above this many packets, the initial ones included.
    warmup: int | None  # The figures leave out so many first slots. None if that is to be found from the run.
    slot_seconds: float | None
    shadow: list[float]  # by shadow queue: its initial length
    initial: list[Waiting]
    constants: dict[str, list[float]]  # A policy's own, by link.
    options: dict[str, object]  # The settings as a result records them.
    timetable: Timetable | None = None  # It takes the place of the policy's choice.
    fading: Fading | None = None  # The layout then has the mean capacities.
    built: dict[str, Any] = field(
        default_factory=dict, init=False, compare=False
    )  # What an engine keeps for other seeds.

    @property
    def name(self) -> str:
        """What results call the scheduler."""
        return self.policy.name

    @cached_property
    def packets(self) -> list[int]:
        """By stage: its initial backlog."""
        counts = [0] * len(self.layout.stage_flow)
        for stage, _, packets in self.initial:
            counts[stage] += packets
        return counts

    def with_seed(self, seed: int) -> "Setup":
        """For another run, which shares all that has been built for this one. A user's code needs a new `Setup`."""
        other = copy.copy(self)
        vars(other).update(seed=seed, options=self.options | {"seed": seed})
        return other

    @cached_property
    def links(self) -> list[Link]:
        """The links that carry flow. Their capacities count attempts, where the layout's count expected successes."""
        return [self.layout.scenario.link_by_id[link] for link in self.layout.links]

    @cached_property
    def space(self) -> ScheduleSpace:
        """Which of those links can be on together."""
        space = schedule_space(self.layout.scenario, self.layout.links)
        return require_pairwise(space, "CSMA") if self.policy.selection == Selection.CSMA else space

    @cached_property
    def tie_keys(self) -> list[int]:
        """A fixed, random-looking number for each link. Of equally heavy schedules, the greatest sum of keys wins."""
        rng, count = random.Random(0), len(self.layout.links)
        return [rng.getrandbits(SUM_BITS - count.bit_length()) for _ in range(count)]

    @property
    def weight_bits(self) -> int:
        """Each slot's weights are rounded up to this many bits of the largest, so that they add exactly in 64."""
        return min(_FLOAT_BITS, SUM_BITS - len(self.layout.links).bit_length())

    def arrival_stream(self) -> ArrivalStream:
        """The run's arrivals, which depend on the seed and the flows alone."""
        return ArrivalStream(
            self.arrivals, self.layout.rates, self.seed, [flow.burst for flow in self.layout.scenario.flows]
        )

    def loss_stream(self) -> LossStream:
        """Which attempts succeed. This too is a stream of its own, so that loss leaves the arrivals alone."""
        return LossStream(self.links, self.seed, self.fading)

    def contention_rng(self) -> np.random.Generator:
        """For a selection that needs chance, one number a link in each slot. This too is a stream of its own."""
        return np.random.default_rng([self.seed, 1])

    def permit_rng(self) -> np.random.Generator:
        """Which packets bring a second permit."""
        return np.random.default_rng([self.seed, 4])

    def undefined_weight_function(self, slot: int, link: int) -> InputError:
        """The error for a weight function that has no value at a link's backlog."""
        return InputError(
            f"in slot {slot:,}, the weight function {shown(self.weight_functions[link].text)} is undefined at the "
            f"backlog of {self._shown_link(link)}; give one that has a value at every x ≥ 0"
        )

    def unusable_weight(self, slot: int, link: int) -> InputError:
        """The error for a policy's weight that is +∞ or undefined."""
        return InputError(
            f"in slot {slot:,}, the weight {shown(self.policy.parts.weight)} of {shown(self.name)} is +∞ or undefined "
            f"at {self._shown_link(link)}; it must be a number or −∞ for every queue, an empty one too"
        )

    def _shown_link(self, link: int) -> str:
        return shown(Naming(self.layout.scenario).link(self.layout.links[link]))

    def initial_order(self) -> list[tuple[int, int]]:
        """The stage and the data queue of each initial packet, in an order that mixes the flows in a queue evenly."""
        places = []
        for stage, queue, count in self.initial:  # Each stage's packets are spread evenly between 0 and 1.
            places += [((packet + 0.5) / count, stage, queue) for packet in range(count)]
        return [(stage, queue) for _, stage, queue in sorted(places)]


def prepare(
    scenario: Scenario,
    scheduler: SchedulerLike,
    seed: int,
    *,
    table: TableToFollow | None = None,
    arrivals: ArrivalsLike | None = None,
    state: StateLike = None,
    packet_unit: Number | None = None,
    window: int = DEFAULT_WINDOW,
    weight: WeightLike = PAPER_WEIGHT,
    max_backlog: int = DEFAULT_MAX_BACKLOG,
    warmup: Number | None = None,
) -> Setup:
    """Check the settings of a run."""
    policy = FOLLOWING_A_FRAME if table else policy_of(scheduler)
    if policy.selection == Selection.CSMA:
        require_pairwise_keys(scenario)
    changing = one_state(scenario, keeps_fast_fading=table is None)
    scenario = with_capacities(changing, mean_capacities(changing)) if fades_fast(changing) else changing
    unit, slot_seconds = timing_of(scenario, packet_unit)
    window = whole(window, "the window", 1, MOST_WINDOW)
    apart = {(cell.link, cell.flow) for cell in table.frame.cells if cell.flow} if table else ()
    routed = QueueLayout(_in_packets(scenario, unit), policy.parts.queueing, apart)
    layout = DestinationLayout(routed) if policy.parts.chooses_routes else routed
    epsilon = epsilon_of(scenario)
    _require_simulable_sizes(layout, epsilon)
    if policy.parts.counts_permits and epsilon > 1:
        raise InputError(f"for {policy.name}, ε is the chance of a second count for a packet, so it is at most 1")
    shadow, data = routed.amounts(state)
    packets = [whole(amount, "an initial data backlog, in packets,") for amount in data]
    limits.enforce(sum(packets), MOST_BACKLOG // 10, "initial packets", "start from a smaller state")
    arrivals = ("bursts" if table else "poisson") if arrivals is None else arrivals
    process = Arrivals.of(arrivals, scenario, [flow.id for flow in layout.scenario.flows])
    max_backlog = whole(max_backlog, "the greatest backlog", 1, MOST_BACKLOG)
    seed = whole(seed, "the seed", 0, 2**64)
    warmup = None if warmup is None else whole(warmup, "the warm-up", 0, MOST_SLOTS)
    weight = weight if isinstance(weight, str) else weights_by_id(weight, scenario)
    options = {
        "scheduler": policy.name,
        "seed": seed,
        "arrivals": process.name,
        "state": None if state is None else State.of(state),
        "packet_unit": unit,
        "window": window,
        "weight": weight,
        "max_backlog": max_backlog,
        "warmup": warmup,
    }
    return Setup(
        policy=policy,
        layout=layout,
        epsilon=epsilon,
        seed=seed,
        arrivals=process,
        window=window,
        weight_functions=_weight_functions(weight, scenario, layout.links),
        max_backlog=max_backlog + sum(packets),
        warmup=warmup,
        slot_seconds=None if slot_seconds is None else measured(slot_seconds, "the slot"),
        shadow=[] if policy.parts.chooses_routes else [measured(amount, "a shadow backlog") for amount in shadow],
        initial=[Waiting(*layout.place_of(stage), count) for stage, count in enumerate(packets) if count],
        constants=_constants(policy, scenario, layout.links),
        options=options,
        fading=Fading.of(_in_packets(changing, unit), layout.links) if fades_fast(changing) else None,
        timetable=table and Timetable.of(table.frame, layout, table.reliability),
    )


def _weight_functions(weight: WeightLike, scenario: Scenario, links: list[str]) -> list[Expression]:
    texts = weight_texts(weight, scenario)
    parsed = {text: Expression(text) for text in dict.fromkeys(texts.values())}
    return [parsed[texts[link]] for link in links]


def _constants(policy: RunningPolicy, scenario: Scenario, links: list[str]) -> dict[str, list[float]]:
    found, names = {}, Naming(scenario)
    for name, given in policy.given.constants.items() if policy.given else ():
        values = by_id(given, Meanings(scenario).link)
        require_known(values.keys() - {"*"}, scenario.link_by_id, "link", called=names.link)
        if missing := [link for link in links if link not in values and "*" not in values]:
            raise InputError(
                f"the constant {shown(name)} has no value for {shown(names.link(missing[0]))}; add '*' for the rest"
            )
        found[name] = [
            measured(values[link if link in values else "*"], f"the constant {shown(name)}") for link in links
        ]
    return found


def _require_simulable_sizes(layout: QueueLayout, epsilon: Fraction) -> None:
    cure = "say how much one packet is with --packet-unit"
    limits.enforce(int(sum(layout.rates)), MOST_A_SLOT, "packets arriving in a slot", cure)
    attempts = max(layout.scenario.link_by_id[link].capacity for link in layout.links)
    limits.enforce(int(attempts), MOST_CAPACITY, "packets that one link can send in a slot", cure)
    for number in (*layout.capacities, *layout.rates, epsilon):
        measured(number, "a capacity, a rate or epsilon")  # Refuses what a float cannot hold.


def _in_packets(scenario: Scenario, unit: Fraction) -> Scenario:
    """The scenario with its rates and capacities in packets a slot."""
    if unit == 1:
        return scenario
    with_traffic(scenario)  # Refuses flows without rates, to which scaling would give some.
    return in_another_unit(scenario, 1 / unit)


def run_warnings(setup: Setup, load: Fraction) -> tuple[str, ...]:
    """The settings that put a run beyond the theorems, given a lower bound on its load."""
    found = []
    if cut_off := cut_off_ids(setup.layout.scenario):
        found.append(f"the run leaves out {counted(len(cut_off), 'flow')} with no route")
    if setup.policy.follows_shadow and load < 1 <= (1 + setup.epsilon) * load:
        found.append(
            f"ε = {brief(setup.epsilon)} is too large for the guarantee, which needs ε < {brief(1 / load - 1)}"
        )
    if setup.timetable and (split := [link for link in setup.links if link.capacity % 1]):
        size = f"{int(split[0].capacity):,} and not {brief(split[0].capacity)}"
        found.append(f"a cell holds whole packets, so one of {shown(split[0].id)} holds {size}; see --packet-unit")
    if setup.policy.selection == Selection.CSMA and setup.window < LEAST_WINDOW:
        found.append("with a window of 1, links that conflict always collide")
    if setup.policy.kind and setup.policy.kind.csma:
        for weight in dict.fromkeys(function.text for function in setup.weight_functions):
            if weight_class(weight).in_c is Membership.NO:
                found.append(f"the weight {weight} is outside the class C that the CSMA theorems need")
    return tuple(found)


def trace_warnings(setup: Setup, slots: int) -> tuple[str, ...]:
    """A warning if a trace ends before a run of so many slots does."""
    length = early_end_of_trace(setup, slots)
    if length is None:
        return ()
    return (
        f"the trace is shorter than the run: it ends in slot {length:,} of {slots:,}, and nothing arrives after that; "
        "give a longer trace or fewer slots",
    )


def early_end_of_trace(setup: Setup, slots: int) -> int | None:
    """The last slot of a trace, if a run of so many slots goes on beyond it."""
    length = setup.arrivals.length
    return length if length is not None and length < slots else None


def seed_warnings(setup: Setup, seeds: int) -> tuple[str, ...]:
    """A warning if an interval across so many seeds would be narrow only because their arrivals are the same."""
    if seeds == 1 or setup.arrivals.kind not in ("periodic", "trace"):
        return ()
    return ("every seed has the same arrivals, so an interval shows only the chance in the scheduler and the losses",)
