"""The immutable scenario and the rules that make one valid."""

import copy
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

from . import limits
from .changes import Changes
from .errors import InputError, Place, counted, nearest, shown
from .interference.model import Interference, check_interference
from .numbers import Number, exact, not_negative, positive

ZERO, ONE = Fraction(0), Fraction(1)


@dataclass(frozen=True, slots=True)
class Node:
    """A station, with its position if that is known."""

    id: str
    x: Fraction | None = None
    y: Fraction | None = None
    label: str | None = None
    meta: Any = field(default=None, hash=False)

    def __post_init__(self) -> None:
        if (self.x is None) != (self.y is None):
            raise InputError(f"node {shown(self.id)} has only one of x and y; give both or neither")
        if self.x is not None:
            object.__setattr__(self, "x", exact(self.x, "x", ("x",)))
            object.__setattr__(self, "y", exact(self.y, "y", ("y",)))


@dataclass(frozen=True, slots=True)
class Link:
    """One direction of a connection. Without endpoints it is a bare vertex of the conflict graph."""

    id: str
    source: str | None = None
    target: str | None = None
    capacity: Fraction = ONE
    wired: bool = False
    channel: str | None = None
    cost: Fraction = ONE
    label: str | None = None
    meta: Any = field(default=None, hash=False)

    def __post_init__(self) -> None:
        if (self.source is None) != (self.target is None):
            raise InputError(f"link {shown(self.id)} has only one of 'from' and 'to'; give both or neither")
        if self.source is not None and self.source == self.target:
            raise InputError(f"link {shown(self.id)} joins {shown(self.source)} to itself; remove it")
        if type(self.id) is str:
            object.__setattr__(self, "id", sys.intern(self.id))
        object.__setattr__(self, "capacity", positive(self.capacity, "the capacity", ("capacity",)))
        object.__setattr__(self, "cost", not_negative(self.cost, "the cost", ("cost",)))


@dataclass(frozen=True, slots=True)
class Flow:
    """Traffic along a fixed route of link ids."""

    id: str
    route: tuple[str, ...]
    rate: Fraction | None = None
    pinned: bool = False
    label: str | None = None
    meta: Any = field(default=None, hash=False)

    def __post_init__(self) -> None:
        # With one copy of each id, a million hops take little memory and are compared by address.
        object.__setattr__(self, "route", tuple(map(sys.intern, map(str, self.route))))
        if self.rate is not None:
            object.__setattr__(self, "rate", not_negative(self.rate, "the rate", ("rate",)))


@dataclass(frozen=True, repr=False)
class Scenario:
    """A network and its traffic. Every instance is valid; `dataclasses.replace` makes a changed one."""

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
    changes: Changes | None = field(default=None, compare=False, kw_only=True)
    """What `adjust` did to make this scenario, for the `options` of results. It is no part of the network."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "interference", Interference.of(self.interference))
        for name in ("links", "flows", "nodes"):
            object.__setattr__(self, name, tuple(getattr(self, name)))
            _check_ids(getattr(self, name), name)
        object.__setattr__(self, "conflicts", tuple(map(tuple, self.conflicts)))
        if self.epsilon is not None:
            object.__setattr__(self, "epsilon", not_negative(self.epsilon, "epsilon", ("epsilon",)))
        object.__setattr__(self, "caveats", _checked_caveats(self.caveats))
        _check_unit(self.unit)
        _check_links(self)
        _check_flows(self)
        if self.changes and self.changes.outcome != _analysed_parts(self):
            object.__setattr__(self, "changes", None)

    def __repr__(self) -> str:
        name = f" {shown(self.name)}" if self.name else ""
        sizes = f"{counted(len(self.links), 'link')}, {counted(len(self.flows), 'flow')}"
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
        return bool(self.flows) and self.flows[0].rate is not None

    def with_rates(self, rates: Number | Mapping[str, Number]) -> "Scenario":
        """The same scenario with one rate for every flow, or with new rates for the flows named."""
        if not isinstance(rates, Mapping):
            rates = dict.fromkeys((flow.id for flow in self.flows), exact(rates, "the rate"))
        require_known(rates, {flow.id: flow for flow in self.flows}, "flow")
        flows = [replace(flow, rate=exact(rates[flow.id])) if flow.id in rates else flow for flow in self.flows]
        return replace(self, flows=tuple(flows))

    def scaled(self, factor: Number) -> "Scenario":
        """The same scenario with every rate multiplied. A flow without a rate counts as rate 1."""
        times = positive(factor, "the scale")
        require_flows(self)
        return self.with_rates({flow.id: times * rate_of(flow) for flow in self.flows})


def rate_of(flow: Flow) -> Fraction:
    """The flow's rate, or 1 where it has none."""
    return ONE if flow.rate is None else flow.rate


def require_flows(scenario: Scenario) -> None:
    """Refuse a scenario that has no traffic."""
    if not scenario.flows:
        raise InputError("the scenario has no flows; add some under 'flows', or import it with --traffic")


def require_known(names: Iterable[str], known: Mapping[str, object], kind: str, place: Place = ()) -> None:
    """Refuse the first name that is not a known link, flow or node."""
    for name in names:
        if name not in known:
            raise InputError(f"there is no {kind} {shown(name)}; {nearest(str(name), known)}", place)


def sending(scenario: Scenario) -> Scenario:
    """The scenario as analyses see it: flows of rate 0 left out, and missing rates taken as 1."""
    require_flows(scenario)
    if all(flow.rate for flow in scenario.flows):
        return scenario
    flows = tuple(replace(flow, rate=rate_of(flow)) for flow in scenario.flows if flow.rate != 0)
    if not flows:
        raise InputError("every flow has rate 0, so nothing is sent; give at least one a positive rate")
    result = copy.copy(scenario)  # Still valid, and of the same load.
    object.__setattr__(result, "flows", flows)
    return with_changes(result, scenario.changes) if scenario.changes else result


def link_rates(scenario: Scenario) -> dict[str, Fraction]:
    """The rate r_l through each link that carries flow, in the scenario's order of links."""
    by_denominator: dict[int, dict[str, int]] = {}
    for flow in scenario.flows:
        if rate := rate_of(flow):
            sums, numerator = by_denominator.setdefault(rate.denominator, {}), rate.numerator
            for link in flow.route:
                sums[link] = sums.get(link, 0) + numerator
    totals: dict[str, Fraction] = {}
    for denominator, sums in by_denominator.items():
        for link, numerator in sums.items():
            part = Fraction(numerator, denominator)
            totals[link] = totals[link] + part if link in totals else part
    return {link.id: totals[link.id] for link in scenario.links if link.id in totals}


def link_demands(scenario: Scenario) -> dict[str, Fraction]:
    """The share of time r_l/c_l for which each link that carries flow must be on."""
    return {link: rate / scenario.link_by_id[link].capacity for link, rate in link_rates(scenario).items()}


def with_changes(scenario: Scenario, changes: Changes) -> Scenario:
    """The scenario with the record of the what-if changes that made it."""
    result = copy.copy(scenario)  # Unlike `replace`, this does not validate every route again.
    object.__setattr__(result, "changes", replace(changes, outcome=_analysed_parts(scenario)))
    return result


def _analysed_parts(scenario: Scenario) -> tuple[object, ...]:
    return scenario.interference, scenario.links, scenario.flows, scenario.nodes, scenario.conflicts, scenario.epsilon


def recorded_options(scenario: Scenario, **settings: object) -> dict[str, object]:
    """The `options` of a result: the changes made to its scenario, then the command's own settings."""
    return {**(scenario.changes or Changes()).to_options(), **settings}


def _check_ids(items: tuple[Node | Link | Flow, ...], section: str) -> None:
    seen = set()
    for position, item in enumerate(items):
        if not isinstance(item.id, str) or not item.id:
            raise InputError(f"an id must be text that is not empty, but is {item.id!r}", (section, position))
        if item.id in seen:
            cure = "give each its own 'id'" if section != "nodes" else "list it once"
            if section == "links":
                cure += " (parallel links need ids, so write them with 'from' and 'to')"
            raise InputError(f"two {section} have the id {shown(item.id)}; {cure}", (section, position))
        seen.add(item.id)


def _check_unit(unit: object) -> None:
    if unit is not None and not (isinstance(unit, str) and unit.strip()):
        raise InputError(f"'unit' must be text such as Mbit/s, not {shown(unit)}", ("unit",))


def _checked_caveats(caveats: Iterable[str]) -> tuple[str, ...]:
    if isinstance(caveats, str):  # It would otherwise pass as a list of letters.
        raise InputError(f"'caveats' must be a list of sentences, not {shown(caveats)}", ("caveats",))
    sentences = tuple(caveats)
    for position, sentence in enumerate(sentences):
        if not isinstance(sentence, str) or not sentence.strip():
            raise InputError(f"a caveat must be a sentence, not {shown(sentence)}", ("caveats", position))
    return sentences


def _check_links(scenario: Scenario) -> None:
    if not scenario.links:
        raise InputError("the scenario has no links; list at least one, such as {from: A, to: B}", ("links",))
    limits.enforce(len(scenario.links), limits.LINKS, "links")
    for position, group in enumerate(scenario.conflicts):
        require_known(group, scenario.link_by_id, "link", ("conflicts", position))
        if len(set(group)) < max(2, len(group)):
            raise InputError("a conflict lists two or more links, each once", ("conflicts", position))
    check_interference(scenario)


def _check_flows(scenario: Scenario) -> None:
    limits.enforce(sum(len(flow.route) for flow in scenario.flows), limits.ROUTE_HOPS, "route hops")
    for position, flow in enumerate(scenario.flows):
        if (flow.rate is not None) != scenario.has_rates:
            rated, unrated = (scenario.flows[0], flow) if scenario.has_rates else (flow, scenario.flows[0])
            fault: str | None = f"has a rate but {shown(unrated.id)} has none; give every flow a rate, or none"
            flow = rated
        else:
            fault = _route_fault(flow.route, scenario.link_by_id)
        if fault:
            raise InputError(f"flow {shown(flow.id)} {fault}", ("flows", position))


def _route_fault(route: tuple[str, ...], links: Mapping[str, Link]) -> str | None:
    if not route:
        return "has an empty route; give it at least one link"
    if len(set(route)) < len(route):
        return "crosses a link twice; a route repeats no link and no node"
    visited: set[str | None] = set()
    here: str | None = None
    joined = False
    for name in route:
        link = links.get(name)
        if link is None:
            return f"uses {shown(name)}, which is not a link; {nearest(str(name), links)}"
        if link.source is None:
            joined = False
            continue
        if link.source != here:
            if joined:
                return f"reaches {shown(here)}, but its next link {shown(name)} starts at {shown(link.source)}"
            if link.source in visited:
                return f"visits {shown(link.source)} twice; a route repeats no link and no node"
            visited.add(link.source)
        if link.target in visited:
            return f"visits {shown(link.target)} twice; a route repeats no link and no node"
        here, joined = link.target, True
        visited.add(here)
    return None
