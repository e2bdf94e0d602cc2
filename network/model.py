"""The immutable scenario, and what follows from it directly: rates and demands by link."""

import copy
import sys
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from fractions import Fraction
from functools import cached_property
from itertools import chain
from typing import Any

from ..base.arguments import checks_arguments
from ..base.errors import InputError, Place, counted, shown
from ..base.names import End, as_end, as_flag, as_name, as_names, as_title
from ..base.numbers import Number, exact, not_negative, positive
from .changes import Changes
from .interference.model import Interference
from .interference.sinr import decibels
from .naming import Meanings, Naming, by_id
from .radios import checked_channels, checked_delivery, checked_radios, routable_links
from .shortest_paths import routes_between
from .validation import check_ids, check_scenario, checked_caveats, checked_section
from .validation import require_known as require_known

ZERO, ONE = Fraction(0), Fraction(1)

# The classes are frozen, but while one is being built it reads its values as a file's are read, and stores the result.
_store = object.__setattr__


@dataclass(frozen=True, slots=True)
class Node:
    """A station. A scenario needs to list one only for its position or radios, or if no link touches it.

    Attributes:
        id: Its name, which links use as their `source` and `target`.
        x: Its position, in the unit of the interference distance; None if that is unknown.
        y: The other coordinate. A node has both or neither.
        label: A name for people. It is kept, and never analysed.
        meta: Anything else, likewise.
        radios: How many wireless links it can have on at once, in place of the scenario's `radios`.
        power: What it sends with under SINR, in dBm, in place of the model's `power`.
    """

    id: str
    x: Fraction | None = None
    y: Fraction | None = None
    label: str | None = None
    meta: Any = field(default=None, hash=False)
    radios: int | None = None
    power: Fraction | None = None

    def __post_init__(self) -> None:
        _store(self, "id", _as_id(self.id, "a node's id", ("id",)))
        if self.radios is not None:
            _store(self, "radios", checked_radios(self.radios))
        if self.power is not None:
            _store(self, "power", decibels(self.power, "'power'", ("power",)))
        _store(self, "label", as_title(self.label, "'label'", ("label",)))
        if (self.x is None) != (self.y is None):
            raise InputError(f"node {shown(self.id)} has only one of x and y; give both or neither")
        if self.x is not None:
            _store(self, "x", exact(self.x, "x", ("x",)))
            _store(self, "y", exact(self.y, "y", ("y",)))


@dataclass(frozen=True, slots=True)
class Link:
    """One direction of a connection. Without endpoints it is a bare vertex of the conflict graph.

    Attributes:
        id: Its name, which routes and conflicts use.
        source: The node that sends, or None for a link without endpoints.
        target: The node that receives. A link has both endpoints or neither, and they differ.
        capacity: What it carries while it is on, in the unit of the rates. It is positive.
        wired: Whether it conflicts only through the scenario's `conflicts`.
        channel: Links on different channels do not interfere. Those with None share one, or the scenario's pool.
        cost: What routing by endpoints minimises, and `repair` prefers low. It is not negative.
        label: A name for people. It is kept, and never analysed.
        meta: Anything else, likewise.
        delivery: The chance that one attempt gets a packet across: above 0, and at most 1.
        threshold: What it needs under SINR, in dB, in place of the model's `threshold`.
        usable: If false it carries nothing. Its ends still hear each other, so it counts in K-hop distances.
    """

    id: str
    source: str | None = None
    target: str | None = None
    capacity: Fraction = ONE
    wired: bool = False
    channel: str | None = None
    cost: Fraction = ONE
    label: str | None = None
    meta: Any = field(default=None, hash=False)
    delivery: Fraction = ONE
    threshold: Fraction | None = None
    usable: bool = True

    def __post_init__(self) -> None:
        _store(self, "id", sys.intern(_as_id(self.id, "a link's id", ("id",))))  # Routes then share this copy.
        for field_name, key in (("source", "from"), ("target", "to"), ("channel", "channel")):
            value = getattr(self, field_name)
            if value is not None and (type(value) is not str or not value):
                _store(self, field_name, as_name(value, f"the {field_name} of link {shown(self.id)}", (key,)))
        if type(self.wired) is not bool:
            _store(self, "wired", as_flag(self.wired, "'wired'", ("wired",)))
        if type(self.usable) is not bool:
            _store(self, "usable", as_flag(self.usable, "'usable'", ("usable",)))
        if self.label is not None:
            _store(self, "label", as_title(self.label, "'label'", ("label",)))
        if (self.source is None) != (self.target is None):
            raise InputError(f"link {shown(self.id)} has only one of 'from' and 'to'; give both or neither")
        if self.source is not None and self.source == self.target:
            raise InputError(f"link {shown(self.id)} joins {shown(self.source)} to itself; remove it")
        _store(self, "capacity", positive(self.capacity, "the capacity", ("capacity",)))
        _store(self, "cost", not_negative(self.cost, "the cost", ("cost",)))
        if self.delivery is not ONE:
            _store(self, "delivery", checked_delivery(self.delivery))
        if self.threshold is not None:
            _store(self, "threshold", decibels(self.threshold, "'threshold'", ("threshold",)))

    @property
    def effective_capacity(self) -> Fraction:
        """What gets across on average while the link is on: capacity × delivery."""
        return self.capacity if self.delivery is ONE else self.capacity * self.delivery


@dataclass(frozen=True, slots=True)
class Flow:
    """Traffic along a fixed route.

    Attributes:
        id: Its name.
        route: The ids of the links that it crosses, in order. It repeats no link and no node. If it is empty, the
            scenario finds one from `source` to `target`, or else lists the flow as cut off.
        rate: What it sends, in the unit of the capacities. In a scenario every flow has one, or all have None.
        pinned: Whether `repair` must leave its route alone.
        label: A name for people. It is kept, and never analysed.
        meta: Anything else, likewise.
        source: Where it starts: a node, or a tuple of nodes of which any one will do. None leaves that to the route.
        target: Where it ends, likewise. A flow *serves* an end that is one node, and goes with it if that fails.
    """

    id: str
    route: tuple[str, ...]
    rate: Fraction | None = None
    pinned: bool = False
    label: str | None = None
    meta: Any = field(default=None, hash=False)
    source: End | None = None
    target: End | None = None

    def __post_init__(self) -> None:
        _store(self, "id", _as_id(self.id, "a flow's id", ("id",)))
        if self.source is not None:
            _store(self, "source", as_end(self.source, "from"))
        if self.target is not None:
            _store(self, "target", as_end(self.target, "to"))
        _store(self, "route", _interned_route(self.route))
        if type(self.pinned) is not bool:
            _store(self, "pinned", as_flag(self.pinned, "'pinned'", ("pinned",)))
        if self.label is not None:
            _store(self, "label", as_title(self.label, "'label'", ("label",)))
        if self.rate is not None:
            _store(self, "rate", not_negative(self.rate, "the rate", ("rate",)))


_FLOW_FIELDS = tuple(each.name for each in fields(Flow))


def _as_id(value: object, what: str, place: Place) -> str:
    """An id may be empty while its owner waits for one. A scenario refuses that."""
    return "" if isinstance(value, str) and not value else as_name(value, what, place)


def _interned_route(route: Any) -> tuple[str, ...]:
    """With one copy of each id, a million hops take little memory and are compared by address."""
    if isinstance(route, tuple | list):
        with suppress(TypeError):  # Only plain text can be interned, which is nearly always what a route holds.
            return tuple(map(sys.intern, route))
    return tuple(map(sys.intern, as_names(route, "a flow's route", ("route",))))


@dataclass(frozen=True, repr=False)
class Scenario:
    """A network and its traffic. Every instance is valid; `dataclasses.replace` makes a changed one.

    Attributes:
        interference: Which wireless links of one channel conflict. It may be given as a file names it: `"2-hop"`.
        links: At least one link, each with an id of its own.
        flows: The traffic that has a route. With no traffic at all, only the topology can be checked.
        nodes: Stations with positions or labels. The endpoints of links need not be listed.
        conflicts: Groups of link ids. Within each, every two links conflict, whatever the model says.
        epsilon: Shadow arrivals are 1+ε times the real ones. None leaves it to each analysis.
        name: What text and reports call the scenario.
        label: Another name for people. It is kept, and never analysed.
        meta: Anything else, likewise.
        unit: The unit of rates and capacities, such as `Mbit/s`. It is for display, and never analysed.
        caveats: What whoever made the scenario chose to assume, a sentence each.
        radios: How many wireless links a node can have on at once, over all channels. With None that is 1 if there
            are `channels`, and else unlimited.
        channels: Wireless links without a `channel` take one of this many, anew in each slot.
        cut_off: The flows that have no route. They are sorted out of `flows`, and return there once they have one,
            unless they are pinned. While one of them sends, nothing is guaranteed.
        changes: What `adjust` did to make this scenario, for the `options` of results. It is no part of the network,
            and scenarios that differ only in it are equal.
    """

    interference: Interference
    links: tuple[Link, ...]
    flows: tuple[Flow, ...] = ()
    nodes: tuple[Node, ...] = ()
    conflicts: tuple[tuple[str, ...], ...] = ()
    epsilon: Fraction | None = None
    name: str | None = None
    label: str | None = None
    meta: Any = field(default=None, hash=False)
    unit: str | None = None
    caveats: tuple[str, ...] = ()
    radios: int | None = None
    channels: int | None = None
    cut_off: tuple[Flow, ...] = ()
    changes: Changes | None = field(default=None, compare=False, kw_only=True)

    def __post_init__(self) -> None:
        _store(self, "interference", Interference.of(self.interference))
        given = (checked_section(getattr(self, section), section, Flow) for section in ("flows", "cut_off"))
        _store(self, "flows", tuple(chain(*given)))
        for section, kind in (("links", Link), ("flows", Flow), ("nodes", Node)):
            _store(self, section, checked_section(getattr(self, section), section, kind))
            check_ids(getattr(self, section), section)
        groups = enumerate(checked_section(self.conflicts, "conflicts", object))
        _store(self, "conflicts", tuple(as_names(group, "a conflict", ("conflicts", at)) for at, group in groups))
        for key in ("name", "label"):
            _store(self, key, as_title(getattr(self, key), f"'{key}'", (key,)))
        if self.epsilon is not None:
            _store(self, "epsilon", not_negative(self.epsilon, "epsilon", ("epsilon",)))
        _store(self, "caveats", checked_caveats(self.caveats))
        if self.radios is not None:
            _store(self, "radios", checked_radios(self.radios))
        if self.channels is not None:
            _store(self, "channels", checked_channels(self.channels))
        check_scenario(self)
        self._sort_out_cut_off_flows()
        # `replace` copies the record of changes, which is then no longer true of what it made.
        if not isinstance(self.changes, Changes | None):
            raise InputError(f"'changes' is for adjust to fill in, and cannot be {shown(self.changes)}; leave it out")
        if self.changes and self.changes.outcome != _analysed_parts(self):
            _store(self, "changes", None)

    def _sort_out_cut_off_flows(self) -> None:
        flows = self.flows
        if waiting := [flow for flow in flows if not flow.route and not flow.pinned]:
            routed = {flow.id: flow for flow in with_least_cost_routes(waiting, routable_links(self))}
            flows = tuple(routed.get(flow.id, flow) for flow in flows)
        # By id, with f9 before f10, so that the order does not depend on when each lost its route.
        cut_off = sorted((flow for flow in flows if not flow.route), key=lambda flow: (len(flow.id), flow.id))
        _store(self, "flows", tuple(flow for flow in flows if flow.route))
        _store(self, "cut_off", tuple(cut_off))

    def __repr__(self) -> str:
        name = f" {shown(self.name)}" if self.name else ""
        sizes = f"{counted(len(self.links), 'link')}, {counted(len(self.flows), 'flow')}"
        if self.cut_off:
            sizes += f", {len(self.cut_off):,} more cut off"
        return f"<Scenario{name}: {sizes}, {self.interference}>"

    @cached_property
    def link_by_id(self) -> Mapping[str, Link]:
        """Link id → link."""
        return {link.id: link for link in self.links}

    @property
    def positions(self) -> dict[str, tuple[Fraction, Fraction]]:
        """Node id → (x, y), for the nodes that have a position."""
        return {node.id: (node.x, node.y) for node in self.nodes if node.x is not None and node.y is not None}

    @property
    def has_rates(self) -> bool:
        """Whether there are flows and they have rates."""
        flows = self.flows or self.cut_off
        return bool(flows) and flows[0].rate is not None

    @checks_arguments
    def with_rates(self, rates: Number | Mapping[str, Number]) -> "Scenario":
        """The same scenario with other rates.

        Args:
            rates: One rate for every flow, or flow id or label → rate. Flows that are not named keep theirs.

        Returns:
            The changed scenario. This one stays as it is.

        Raises:
            InputError: A flow is unknown, a rate is negative, or some flows would have a rate and others none.

        Cost:
            Linear in the scenario.

        Example:
            >>> from lambdastar import example
            >>> {flow.rate for flow in example("relay").with_rates(0.1).flows}
            {Fraction(1, 10)}
        """
        if not isinstance(rates, Mapping):
            rates = dict.fromkeys((flow.id for flow in all_flows(self)), exact(rates, "the rate"))
        rates = by_id(rates, Meanings(self).flow)
        require_known(rates, {flow.id: flow for flow in all_flows(self)}, "flow", called=Naming(self).flow_alone)
        if rates:  # A flow that is cut off needs a rate once the others have one.
            rates = {flow.id: rate_of(flow) for flow in self.cut_off} | rates
        flows = (replace(flow, rate=exact(rates[flow.id])) if flow.id in rates else flow for flow in all_flows(self))
        return replace(self, flows=tuple(flows), cut_off=())

    @checks_arguments
    def scaled(self, factor: Number) -> "Scenario":
        """The same scenario with every rate multiplied. Unlike `adjust`, this leaves no record in `changes`.

        Args:
            factor: A positive number. A flow without a rate counts as rate 1.

        Returns:
            The changed scenario. This one stays as it is.

        Raises:
            InputError: The factor is not positive, or there are no flows.

        Cost:
            Linear in the scenario.

        Example:
            >>> from lambdastar import example
            >>> example("relay").with_rates(0.1).scaled(3).flows[0].rate
            Fraction(3, 10)
        """
        times = positive(factor, "the scale")
        if not self.cut_off:
            require_flows(self)
        return self.with_rates({flow.id: times * rate_of(flow) for flow in all_flows(self)})


def rate_of(flow: Flow) -> Fraction:
    """The flow's rate, or 1 where it has none."""
    return ONE if flow.rate is None else flow.rate


def all_flows(scenario: Scenario) -> tuple[Flow, ...]:
    """The flows that have a route, and then those that are cut off."""
    return scenario.flows + scenario.cut_off


def cut_off_ids(scenario: Scenario) -> tuple[str, ...]:
    """The flows that have something to send, and no route."""
    return tuple(flow.id for flow in scenario.cut_off if flow.rate != 0)


def with_least_cost_routes(flows: Sequence[Flow], links: Iterable[Link]) -> list[Flow]:
    """Each flow on its least-cost route over these links. One that has no route stays as it is."""
    routes = routes_between([(flow.source or (), flow.target or ()) for flow in flows], links)
    return [_on_route(flow, route) if route else flow for flow, route in zip(flows, routes, strict=True)]


def _on_route(flow: Flow, route: tuple[str, ...]) -> Flow:
    if isinstance(flow.source, str) and isinstance(flow.target, str):  # The route says all that these did.
        return replace(flow, route=route, source=None, target=None)
    return replace(flow, route=route)


def ends_of(flow: Flow, scenario: Scenario) -> tuple[End | None, End | None]:
    """Where the flow may start and end. None stands for the end of a link that has no endpoints."""
    if not flow.route:
        return flow.source, flow.target
    first, last = scenario.link_by_id[flow.route[0]], scenario.link_by_id[flow.route[-1]]
    return flow.source or first.source, flow.target or last.target


def gateways_of(scenario: Scenario) -> list[str]:
    """The nodes whose `meta` marks them as gateways. The mark is saved, so traffic can be added to a file later."""
    return [node.id for node in scenario.nodes if isinstance(node.meta, dict) and node.meta.get("gateway")]


def require_flows(scenario: Scenario) -> None:
    """Refuse a scenario in which no flow has a route."""
    if not scenario.flows:
        raise _nothing_to_analyse(scenario)


def _nothing_to_analyse(scenario: Scenario) -> InputError:
    if cut_off_ids(scenario):
        return InputError("all the traffic is cut off, so there is nothing to analyse; 'lambdastar check' says more")
    if all_flows(scenario):
        return InputError("every flow has rate 0, so nothing is sent; give at least one a positive rate")
    return InputError("the scenario has no flows; add some under 'flows', or import it with --traffic")


def sending(scenario: Scenario) -> Scenario:
    """The scenario as analyses see it: flows of rate 0 left out, and missing rates taken as 1."""
    senders = without_idle_flows(scenario)
    if not senders.flows:
        raise _nothing_to_analyse(scenario)
    return senders


def without_idle_flows(scenario: Scenario) -> Scenario:
    """Like `sending`, but it is enough that a flow sends, though it be cut off."""
    if scenario.flows and all(flow.rate for flow in all_flows(scenario)):
        return scenario
    result = copy.copy(scenario)  # Still valid, and of the same load.
    for section in ("flows", "cut_off"):
        senders = (flow for flow in getattr(scenario, section) if flow.rate != 0)
        _store(result, section, tuple(flow if flow.rate else _at_rate_one(flow) for flow in senders))
    if not all_flows(result):
        raise _nothing_to_analyse(scenario)
    return with_changes(result, scenario.changes) if scenario.changes else result


def _at_rate_one(flow: Flow) -> Flow:
    """Like `replace`, which would read the whole route again, and so add a fifth to the time for a mesh's load."""
    result = object.__new__(Flow)
    for name in _FLOW_FIELDS:
        _store(result, name, getattr(flow, name))
    _store(result, "rate", ONE)
    return result


def link_rates(scenario: Scenario) -> dict[str, Fraction]:
    """The rate r_l through each link that carries flow, in the scenario's order of links."""
    # Adding fractions is slow, and routes can have millions of hops. Rates seldom have many different denominators,
    # so the numerators for each are added as integers first.
    by_denominator: dict[int, dict[str, int]] = {}
    for flow in scenario.flows:
        rate = rate_of(flow)
        if not rate:
            continue
        numerators = by_denominator.setdefault(rate.denominator, {})
        numerator = rate.numerator
        for link in flow.route:
            numerators[link] = numerators.get(link, 0) + numerator
    totals: dict[str, Fraction] = {}
    for denominator, numerators in by_denominator.items():
        for link, numerator in numerators.items():
            part = Fraction(numerator, denominator)
            totals[link] = totals[link] + part if link in totals else part
    return {link.id: totals[link.id] for link in scenario.links if link.id in totals}


def link_demands(scenario: Scenario) -> dict[str, Fraction]:
    """The share of time r_l ÷ (c_l × delivery) for which each link that carries flow must be on."""
    return {link: rate / scenario.link_by_id[link].effective_capacity for link, rate in link_rates(scenario).items()}


def with_changes(scenario: Scenario, changes: Changes) -> Scenario:
    """The scenario with the record of the what-if changes that made it."""
    result = copy.copy(scenario)  # Unlike `replace`, this does not validate every route again.
    _store(result, "changes", replace(changes, outcome=_analysed_parts(scenario)))
    return result


def with_valid_flows(network: Scenario, flows: tuple[Flow, ...], cut_off: tuple[Flow, ...]) -> Scenario:
    """The network with flows that are known to be valid on it, which spares walking every route again."""
    result = copy.copy(network)
    _store(result, "flows", flows)
    _store(result, "cut_off", cut_off)
    _store(result, "changes", None)
    return result


def _analysed_parts(scenario: Scenario) -> tuple[object, ...]:
    parts = ("interference", "links", "flows", "cut_off", "nodes", "conflicts", "epsilon", "radios", "channels")
    return tuple(getattr(scenario, part) for part in parts)


def recorded_options(scenario: Scenario, **settings: object) -> dict[str, object]:
    """The `options` of a result: the changes made to its scenario, then the command's own settings."""
    return {**(scenario.changes or Changes()).to_options(), **settings}
