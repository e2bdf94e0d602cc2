"""Nodes, links and flows, each with the table of its keys, and how a label leads to one of them."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from fractions import Fraction
from typing import Any, TypeVar

from ..base.errors import InputError, listing, shown
from ..base.numbers import brief
from ..base.values import End
from .keys import (
    AMOUNT,
    AMOUNTS_BY_NAME,
    ANYTHING,
    CHANCE,
    DECIBELS,
    END,
    FLAG,
    ID,
    NAME,
    NUMBER,
    PACKETS,
    POSITIVE,
    PROBABILITY,
    RADIO_COUNT,
    ROUTE,
    SLOTS_OR_TIME,
    TITLE,
    check_keys,
    key,
    record,
    small_records,
)

Value = TypeVar("Value")

ZERO, ONE = Fraction(0), Fraction(1)

LABEL = "A name for people. It is kept, and never analysed."
META = "Anything else. It is kept, and never analysed."


@record(slots=True)
class Node:
    """A station. A scenario needs to list one only for its position or radios, or if no link touches it."""

    id: str = key(ID, "Its name, which links use for their ends.", called="a node's id")
    x: Fraction | None = key(NUMBER, "Its position, in the unit of the interference distance.", default=None)
    y: Fraction | None = key(NUMBER, "The other coordinate. A node has both or neither.", default=None)
    label: str | None = key(TITLE, LABEL, default=None)
    meta: Any = key(ANYTHING, META, default=None)
    radios: int | None = key(
        RADIO_COUNT, "How many wireless links it can have on at once, in place of the scenario's.", default=None
    )
    power: Fraction | None = key(
        DECIBELS, "What it sends with under SINR, in dBm, in place of the model's `power`.", default=None
    )

    def __post_init__(self) -> None:
        check_keys(self)
        if (self.x is None) != (self.y is None):
            raise InputError(f"node {shown(self.id)} has only one of x and y; give both or neither")


@record(slots=True)
class Level:
    """A capacity that a link has for part of the time."""

    capacity: Fraction = key(AMOUNT, "What the link then carries. It may be 0.", called="a level's capacity")
    probability: Fraction = key(PROBABILITY, "The share of the time.", called="a level's probability")

    def __post_init__(self) -> None:
        check_keys(self)


@record(slots=True)
class JointState:
    """Capacities that hold together for part of the time, as in rain."""

    name: str = key(NAME, "What answers and `--in-state` call it.", called="a state's name")
    probability: Fraction = key(PROBABILITY, "The share of the time.", called="a state's probability")
    capacity: Mapping[str, Fraction] | None = key(
        AMOUNTS_BY_NAME,
        "Link id → its capacity, which holds for its reverse too unless that is listed. Other links keep theirs.",
        default=None,
        called="the capacity",
    )

    def __post_init__(self) -> None:
        check_keys(self)


def require_sum_of_one(parts: Iterable[Level | JointState], what: str) -> None:
    """Refuse probabilities that do not cover all of the time, once."""
    if (total := sum((part.probability for part in parts), ZERO)) != 1:
        raise InputError(
            f"the probabilities of {what} add up to {brief(total)}, and not to 1; a fraction such as 1/3 will do"
        )


@record(slots=True)
class Link:
    """One direction of a connection. Without endpoints it is a bare vertex of the conflict graph."""

    id: str = key(ID, "Its name, which routes and conflicts use. A file's default is FROM->TO.", called="a link's id")
    source: str | None = key(NAME, "The node that sends.", default=None, name="from", called="the source ('from')")
    target: str | None = key(
        NAME,
        "The node that receives. A link has both endpoints or neither, and they differ.",
        default=None,
        name="to",
        called="the target ('to')",
    )
    capacity: Fraction = key(
        POSITIVE,
        "What it carries while it is on, in the unit of the rates. It is positive.",
        default=ONE,
        called="the capacity",
        always_written=True,
    )
    wired: bool = key(FLAG, "Whether it conflicts only through the scenario's `conflicts`.", default=False)
    channel: str | None = key(
        NAME,
        "Links on different channels do not interfere. Those without one share one, or the scenario's pool.",
        default=None,
    )
    cost: Fraction = key(
        AMOUNT, "What routing by endpoints minimises, and `repair` prefers low.", default=ONE, called="the cost"
    )
    label: str | None = key(TITLE, LABEL, default=None)
    meta: Any = key(ANYTHING, META, default=None)
    delivery: Fraction = key(CHANCE, "The chance that one attempt gets a packet across, above 0.", default=ONE)
    threshold: Fraction | None = key(
        DECIBELS, "What it needs under SINR, in dB, in place of the model's `threshold`.", default=None
    )
    usable: bool = key(
        FLAG, "If false it carries nothing. Its ends still hear each other, so it counts as a hop.", default=True
    )
    levels: tuple[Level, ...] = key(
        small_records(Level, "capacity", "probability"),
        "Capacities that it has in place of `capacity`, independently of all else. Its reverse has the same at the "
        "same times, unless that has its own.",
        default=(),
    )
    availability: Fraction | None = key(
        PROBABILITY, "The share of the time for which it carries anything, likewise.", default=None
    )

    def __post_init__(self) -> None:
        check_keys(self)
        if (self.source is None) != (self.target is None):
            raise InputError(f"link {shown(self.id)} has only one of 'from' and 'to'; give both or neither")
        if self.source is not None and self.source == self.target:
            raise InputError(f"link {shown(self.id)} joins {shown(self.source)} to itself; remove it")
        if self.levels:
            require_sum_of_one(self.levels, f"the levels of link {shown(self.id)}")
            if self.availability is not None or not any(level.capacity for level in self.levels):
                raise InputError(f"link {shown(self.id)} has 'levels', so it needs one above 0, and no 'availability'")

    @property
    def effective_capacity(self) -> Fraction:
        """What gets across on average while the link is on: capacity × delivery."""
        return self.capacity if self.delivery is ONE else self.capacity * self.delivery


@record(slots=True)
class Flow:
    """Traffic along a fixed route."""

    id: str = key(ID, "Its name. A file's default is f and its position.", called="a flow's id")
    route: tuple[str, ...] = key(
        ROUTE,
        "The ids of the links that it crosses, in order. It repeats no link and no node. Without one, the scenario "
        "finds one of least cost between its ends, or else lists the flow as cut off.",
        called="a flow's route",
    )
    rate: Fraction | None = key(
        AMOUNT,
        "What it sends, in the unit of the capacities. In a scenario every flow has one, or none has.",
        default=None,
        called="the rate",
    )
    pinned: bool = key(FLAG, "Whether it is never rerouted.", default=False)
    label: str | None = key(TITLE, LABEL, default=None)
    meta: Any = key(ANYTHING, META, default=None)
    source: End | None = key(
        END,
        "Where it starts: a node, or several of which any one will do. A route can say that instead.",
        default=None,
        name="from",
        called="a flow's source ('from')",
    )
    target: End | None = key(
        END,
        "Where it ends, likewise. A flow *serves* an end that is one node, and goes with it if that fails.",
        default=None,
        name="to",
        called="a flow's target ('to')",
    )
    burst: int = key(
        PACKETS,
        "For `frame`: it sends at most burst + ⌈rate × n⌉ packets in any n slots.",
        default=0,
        called="the burst",
    )
    deadline: int | str | None = key(
        SLOTS_OR_TIME,
        "For `frame`: the longest that a packet may take, in slots, or as a time if the scenario has a `slot`.",
        default=None,
        called="the deadline",
    )
    peak: Fraction | None = key(
        AMOUNT, "What it sends at times, in place of its rate.", default=None, called="the peak"
    )
    part_of: str | None = key(
        NAME, "The flow that was split into this and others. They count as one in fairness and peaks.", default=None
    )

    def __post_init__(self) -> None:
        check_keys(self)
        if self.peak is not None and (self.rate is None or self.peak < self.rate):
            raise InputError(f"flow {shown(self.id)} has a peak, so it needs a rate that is at most that")

    @property
    def sends(self) -> bool:
        """Whether it ever has anything to send. One without a rate has."""
        return self.rate != 0 or bool(self.peak)


def reverses(links: Iterable[Link]) -> dict[str, str]:
    """Link id → that of its reverse, where it has one. The k-th link from A to B pairs with the k-th from B to A."""
    parallel: defaultdict[tuple[str | None, str | None], list[str]] = defaultdict(list)
    for link in links:
        if link.source is not None:
            parallel[link.source, link.target].append(link.id)
    pairs = (zip(own, parallel.get((target, source), ()), strict=False) for (source, target), own in parallel.items())
    return {link: reverse for each in pairs for link, reverse in each}


def is_wireless(link: Link) -> bool:
    """Whether the link takes a radio at each end, and so falls under the interference model."""
    return link.source is not None and not link.wired


def positions_of(nodes: Iterable[Node]) -> dict[str, tuple[Fraction, Fraction]]:
    """Node id → (x, y), for the nodes that have a position."""
    return {node.id: (node.x, node.y) for node in nodes if node.x is not None and node.y is not None}


def node_ids(links: Iterable[Link], nodes: Iterable[Node]) -> set[str]:
    """The ends of the links, and the nodes that are listed."""
    return {end for link in links for end in (link.source, link.target) if end}.union(node.id for node in nodes)


def labels_of(items: Iterable[Node | Link | Flow]) -> dict[str, str]:
    """Id → label, for the items that have one."""
    return {item.id: item.label for item in items if item.label and not item.label.isspace()}


def ids_by_label(items: Iterable[Node | Link | Flow]) -> defaultdict[str, list[str]]:
    """Label → the items that have it."""
    found = defaultdict(list)
    for item, label in labels_of(items).items():
        found[label].append(item)
    return found


def only_candidate(name: str, candidates: Collection[str], kind: str) -> str:
    """The one id that a name may stand for, or the name itself if there is none."""
    if len(candidates) > 1:
        raise InputError(f"{shown(name)} could be any of the {kind} {listing(candidates)}; use the id")
    return next(iter(candidates), name)


def by_id(values: Mapping[str, Value], meaning: Callable[[str], str]) -> dict[str, Value]:
    """The same values under the ids that their keys mean."""
    given_as: dict[str, str] = {}
    for name in values:
        earlier = given_as.setdefault(meaning(name), name)
        if earlier != name:
            raise InputError(f"{shown(earlier)} and {shown(name)} both name {shown(meaning(name))}; keep one")
    return {item: values[name] for item, name in given_as.items()}
