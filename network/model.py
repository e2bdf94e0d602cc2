"""The immutable scenario with the table of its keys, and what follows from it directly: rates and demands by link."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import field, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

from ..base.arguments import checks_arguments
from ..base.errors import InputError, counted, require_known, shown
from ..base.numbers import Number, exact, positive
from ..base.values import End
from .changes import Changes
from .elements import (
    LABEL,
    META,
    ONE,
    Flow,
    JointState,
    Link,
    Node,
    by_id,
    ids_by_label,
    is_wireless,
    only_candidate,
    positions_of,
)
from .interference import INTERFERENCE, Interference, family_of
from .keys import (
    AMOUNT,
    ANYTHING,
    CHANNEL_COUNT,
    COUNT,
    NAMES,
    RADIO_COUNT,
    SIZE,
    TIME,
    TITLE,
    WORDS,
    check_keys,
    copies,
    key,
    list_of,
    one_of,
    record,
    records,
    small_records,
    store,
)
from .shortest_paths import routes_between
from .sinr import Reception
from .units import Timing, timing
from .validation import check_deadlines, check_flows, check_ids, check_links, check_states, require_heard

_FLOWS = records(Flow)


@record(repr=False)
class Scenario:
    """A network and its traffic. Every instance is valid; `dataclasses.replace` makes a changed one.

    `cut_off` holds the flows that have no route. They are sorted out of `flows`, and return there once they have one,
    unless they are pinned. While one of them sends, nothing is guaranteed.

    `changes` is what `adjust` did to make this scenario, for the `options` of results. It is no part of the network,
    and scenarios that differ only in it are equal.
    """

    interference: Interference = key(
        INTERFERENCE, "Which wireless links of one channel conflict. A name such as `2-hop` will do."
    )
    links: tuple[Link, ...] = key(records(Link, minItems=1), "At least one link, each with an id of its own.")
    flows: tuple[Flow, ...] = key(
        _FLOWS, "The traffic. With none at all, only the topology can be checked.", default=(), always_written=True
    )
    nodes: tuple[Node, ...] = key(
        records(Node), "Stations with positions or labels. The endpoints of links need not be listed.", default=()
    )
    conflicts: tuple[tuple[str, ...], ...] = key(
        list_of(NAMES._replace(schema={**NAMES.schema, "minItems": 2}), "a conflict"),
        "Groups of link ids. Within each, every two links conflict, whatever the model says.",
        default=(),
    )
    epsilon: Fraction | None = key(
        AMOUNT, "Shadow arrivals are 1+ε times the real ones. Without it, each analysis chooses.", default=None
    )
    name: str | None = key(TITLE, "What text and reports call the scenario.", default=None)
    label: str | None = key(TITLE, LABEL, default=None)
    meta: Any = key(ANYTHING, META, default=None)
    unit: str | None = key(WORDS, "The unit of rates and capacities, such as `Mbit/s`.", default=None)
    caveats: tuple[str, ...] = key(
        list_of(WORDS, "a caveat"), "What whoever made the scenario chose to assume, a sentence each.", default=()
    )
    radios: int | None = key(
        RADIO_COUNT,
        "How many wireless links a node can have on at once, over all channels. Without it, that is 1 if there are "
        "`channels`, and else unlimited.",
        default=None,
    )
    channels: int | None = key(
        CHANNEL_COUNT, "Wireless links without a `channel` take one of this many, anew in each slot.", default=None
    )
    slot: str | None = key(TIME, "The length of a slot, such as `10 ms`, for delays in real time.", default=None)
    packet: str | None = key(SIZE, "The size of a packet, such as `127 B`, for simulating bit rates.", default=None)
    cut_off: tuple[Flow, ...] = ()
    states: tuple[JointState, ...] = key(
        small_records(JointState, "name", "probability"),
        "Joint states of the links, of which one holds at a time.",
        default=(),
    )
    fading: str = key(
        one_of("slow", "fast"), "Whether a state of the links lasts, or is drawn anew in each slot.", default="slow"
    )
    at_peak: int | None = key(
        COUNT, "The most flows that are at their peak at once. Without it, all are.", default=None
    )
    changes: Changes | None = field(default=None, compare=False, kw_only=True)

    def __post_init__(self) -> None:
        check_keys(self)
        store(self, "flows", self.flows + _FLOWS.check(self.cut_off, "'cut_off'"))
        for section in ("links", "flows", "nodes"):
            check_ids(getattr(self, section), section)
        check_links(self.link_by_id, self.conflicts)
        check_states(self.states, self.link_by_id)
        family, parameter = family_of(self.interference)
        family.check(parameter, self.links, self.nodes)
        check_flows(self.flows, self.link_by_id, self.nodes)
        check_deadlines(self.flows, self.slot)
        if self.interference.sinr is not None and self.flows:
            require_heard(self.flows, self.links, reception_in(self))
        self._sort_out_cut_off_flows()
        # `replace` copies the record of changes, which is then no longer true of what it made.
        if not isinstance(self.changes, Changes | None):
            raise InputError(f"'changes' is for adjust to fill in, and cannot be {shown(self.changes)}; leave it out")
        if self.changes and self.changes.outcome != _analysed_parts(self):
            store(self, "changes", None)

    def _sort_out_cut_off_flows(self) -> None:
        flows = self.flows
        if waiting := [flow for flow in flows if not flow.route and not flow.pinned]:
            routed = {flow.id: flow for flow in with_least_cost_routes(waiting, routable_links(self))}
            flows = tuple(routed.get(flow.id, flow) for flow in flows)
        # By id, with f9 before f10, so that the order does not depend on when each lost its route.
        cut_off = sorted((flow for flow in flows if not flow.route), key=lambda flow: (len(flow.id), flow.id))
        store(self, "flows", tuple(flow for flow in flows if flow.route))
        store(self, "cut_off", tuple(cut_off))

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
        return positions_of(self.nodes)

    @property
    def has_rates(self) -> bool:
        """Whether there are flows and they have rates."""
        flows = self.flows or self.cut_off
        return bool(flows) and flows[0].rate is not None

    @checks_arguments
    def with_rates(self, rates: Number | Mapping[str, Number]) -> "Scenario":
        """The same scenario with other rates.

        Args:
            rates: One rate for every flow, or flow id or label → rate. Flows that are not named keep theirs. A peak
                that is below the new rate is dropped.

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
        known, labelled = {flow.id: flow for flow in all_flows(self)}, ids_by_label(all_flows(self))
        rates = by_id(rates, lambda name: name if name in known else only_candidate(name, labelled[name], "flows"))
        require_known(rates, known, "flow", called=lambda name: known[name].label or name)
        if rates:  # A flow that is cut off needs a rate once the others have one.
            rates = {flow.id: rate_of(flow) for flow in self.cut_off} | rates
        flows = (_at_rate(flow, exact(rates[flow.id])) if flow.id in rates else flow for flow in all_flows(self))
        return replace(self, flows=tuple(flows), cut_off=())

    @checks_arguments
    def scaled(self, factor: Number) -> "Scenario":
        """The same scenario with every rate and peak multiplied. Unlike `adjust`, this leaves no record in `changes`.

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
        return with_valid_flows(self, _scaled_flows(self.flows, times), _scaled_flows(self.cut_off, times))


def _scaled_flows(flows: Sequence[Flow], factor: Fraction) -> tuple[Flow, ...]:
    rates, peaks = (factor * rate_of(flow) for flow in flows), (flow.peak and factor * flow.peak for flow in flows)
    return tuple(copies(flows, rate=rates, peak=peaks))


def _at_rate(flow: Flow, rate: Fraction) -> Flow:
    return replace(flow, rate=rate, peak=flow.peak if flow.peak and flow.peak >= rate else None)


def rate_of(flow: Flow) -> Fraction:
    """The flow's rate, or 1 where it has none."""
    return ONE if flow.rate is None else flow.rate


def all_flows(scenario: Scenario) -> tuple[Flow, ...]:
    """The flows that have a route, and then those that are cut off."""
    return scenario.flows + scenario.cut_off


def cut_off_ids(scenario: Scenario) -> tuple[str, ...]:
    """The flows that have something to send, and no route."""
    return tuple(flow.id for flow in scenario.cut_off if flow.sends)


def reception_in(scenario: Scenario) -> Reception:
    """Who hears whom how loudly, in a scenario under SINR."""
    assert scenario.interference.sinr is not None
    return Reception(scenario.interference.sinr, scenario.nodes)


def routable_links(scenario: Scenario) -> list[Link]:
    """The links that a route may use: the usable ones, less those that fail SINR's threshold even when on alone."""
    usable = [link for link in scenario.links if link.usable]
    if scenario.interference.sinr is None:
        return usable
    reception = reception_in(scenario)
    return [link for link in usable if not is_wireless(link) or reception.is_heard(link)]


def with_least_cost_routes(flows: Sequence[Flow], links: Iterable[Link]) -> list[Flow]:
    """Each flow on its least-cost route over these links. One that has no route stays as it is."""
    routes = routes_between([(flow.source or (), flow.target or ()) for flow in flows], links)
    return [on_route(flow, route) if route else flow for flow, route in zip(flows, routes, strict=True)]


def on_route(flow: Flow, route: tuple[str, ...]) -> Flow:
    """A flow that had only its ends."""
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
        senders = [flow for flow in getattr(scenario, section) if flow.sends]
        store(result, section, tuple(copies(senders, rate=map(rate_of, senders))))
    if not all_flows(result):
        raise _nothing_to_analyse(scenario)
    return with_changes(result, scenario.changes) if scenario.changes else result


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


def timing_of(scenario: Scenario, packet_unit: Number | None = None) -> Timing:
    """How the scenario's rates become packets and slots, unless the user says how much one packet is."""
    in_use = {link for flow in scenario.flows if flow.sends for link in flow.route}
    slowest = min((scenario.link_by_id[link].capacity for link in in_use), default=ONE)
    given = None if packet_unit is None else positive(packet_unit, "the packet unit")
    return timing(scenario.unit, scenario.slot, scenario.packet, slowest=slowest, packet_unit=given)


def with_changes(scenario: Scenario, changes: Changes) -> Scenario:
    """The scenario with the record of the what-if changes that made it."""
    result = copy.copy(scenario)  # Unlike `replace`, this does not validate every route again.
    store(result, "changes", replace(changes, outcome=_analysed_parts(scenario)))
    return result


def with_valid_flows(network: Scenario, flows: tuple[Flow, ...], cut_off: tuple[Flow, ...]) -> Scenario:
    """The network with flows that are known to be valid on it, which spares walking every route again."""
    result = copy.copy(network)
    store(result, "flows", flows)
    store(result, "cut_off", cut_off)
    store(result, "changes", None)
    return result


def _analysed_parts(scenario: Scenario) -> tuple[object, ...]:
    parts = ("interference", "links", "flows", "cut_off", "nodes", "conflicts", "epsilon", "radios", "channels")
    return tuple(getattr(scenario, part) for part in (*parts, "states", "fading", "at_peak"))


def recorded_options(scenario: Scenario, **settings: object) -> dict[str, object]:
    """The `options` of a result: the changes made to its scenario, then the command's own settings."""
    return {**(scenario.changes or Changes()).to_options(), **settings}
