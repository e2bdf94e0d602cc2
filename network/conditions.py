"""What the keys `states`, `levels`, `availability` and `peak` mean, and the plain scenario of any one state."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from .elements import ONE, ZERO, Flow, Level, Link, reverses
from .model import Scenario, all_flows, rate_of

Capacities = Mapping[str, Fraction]
"""Link id → its capacity, for the links that do not have their own."""


class Listed(NamedTuple):
    """A listed state, with the reverses that follow it. A scenario that lists none has one without a name."""

    name: str | None
    probability: Fraction
    capacities: Capacities


class Independent(NamedTuple):
    """A link that changes independently of all else, with its reverse if that follows it.

    `levels` has each capacity with its probability, greatest first. A capacity of None is whatever the link has anyway.
    """

    links: tuple[str, ...]
    levels: tuple[tuple[Fraction | None, Fraction], ...]

    def at(self, level: int) -> Capacities:
        capacity = self.levels[level][0]
        return {} if capacity is None else dict.fromkeys(self.links, capacity)

    @property
    def likeliest(self) -> int:
        """Of equally likely levels, the lowest that carries anything."""
        return max(
            range(len(self.levels)), key=lambda level: (self.levels[level][1], self.levels[level][0] != 0, level)
        )

    @property
    def lowest_up(self) -> int:
        """The last level that carries anything."""
        return len(self.levels) - 1 - (self.levels[-1][0] == 0)


def links_change(scenario: Scenario) -> bool:
    """Whether it has states, or a link with levels or an availability."""
    return bool(scenario.states) or any(link.levels or link.availability for link in scenario.links)


def has_peaks(scenario: Scenario) -> bool:
    """Whether some flow has a peak."""
    return any(flow.peak is not None for flow in all_flows(scenario))


def is_changing(scenario: Scenario) -> bool:
    """Whether it has more than one state of links and traffic."""
    return links_change(scenario) or has_peaks(scenario)


def fades_fast(scenario: Scenario) -> bool:
    """Whether its links change from slot to slot."""
    return scenario.fading == "fast" and links_change(scenario)


def listed_states(scenario: Scenario) -> list[Listed]:
    """At least one."""
    reverse, listed = reverses(scenario.links) if scenario.states else {}, []
    for state in scenario.states:
        own = state.capacity or {}
        followers = {reverse[link]: capacity for link, capacity in own.items() if link in reverse}
        listed.append(Listed(state.name, state.probability, followers | dict(own)))
    return listed or [Listed(None, ONE, {})]


def independent_links(scenario: Scenario, among: Collection[str] | None = None) -> list[Independent]:
    """Those that change independently, in the scenario's order; or only those with a direction `among` these."""
    changing = {link.id: link for link in scenario.links if link.levels or link.availability}
    reverse, found = reverses(scenario.links) if changing else {}, []
    for name, link in changing.items():
        links = (name, reverse[name]) if name in reverse and reverse[name] not in changing else (name,)
        if among is None or any(each in among for each in links):
            found.append(Independent(links, _levels_of(link)))
    return found


def _levels_of(link: Link) -> tuple[tuple[Fraction | None, Fraction], ...]:
    if link.availability is not None:
        return ((None, link.availability), (ZERO, 1 - link.availability))[: 1 + (link.availability < 1)]
    chances: defaultdict[Fraction, Fraction] = defaultdict(Fraction)
    for level in link.levels:
        chances[level.capacity] += level.probability
    return tuple(sorted(chances.items(), reverse=True))


def averaged(capacities: Capacities, groups: Iterable[Independent], scenario: Scenario) -> dict[str, Fraction]:
    """These capacities, with the mean over their levels for the links of the groups."""
    means = dict(capacities)
    for group in groups:
        for link in group.links:
            own = capacities.get(link, scenario.link_by_id[link].capacity)
            means[link] = sum((chance * (own if level is None else level) for level, chance in group.levels), ZERO)
    return means


def mean_capacities(scenario: Scenario) -> dict[str, Fraction]:
    """Over all states and levels."""
    gains: defaultdict[str, Fraction] = defaultdict(Fraction)
    for state in listed_states(scenario):
        for link, capacity in state.capacities.items():
            gains[link] += state.probability * (capacity - scenario.link_by_id[link].capacity)
    means = {link: scenario.link_by_id[link].capacity + gain for link, gain in gains.items()}
    return averaged(means, independent_links(scenario), scenario)


def may_cut_off(scenario: Scenario, links: Collection[str]) -> bool:
    """Whether one of these links carries nothing in some state."""
    in_a_state = any(
        not capacity and link in links
        for state in listed_states(scenario)
        for link, capacity in state.capacities.items()
    )
    return in_a_state or any(group.levels[-1][0] == 0 for group in independent_links(scenario, links))


def with_capacities(scenario: Scenario, capacities: Capacities, *, keeps_levels: bool = False) -> Scenario:
    """The scenario with these capacities for good. Routes never change, so a link at 0 cuts flows off."""
    off = {link for link, capacity in capacities.items() if not capacity}

    def fixed(link: Link) -> Link:
        if not keeps_levels and (link.levels or link.availability):
            link = replace(link, levels=(), availability=None)
        if link.id in off:
            return replace(link, usable=False)
        return replace(link, capacity=capacities[link.id]) if link.id in capacities else link

    def stranded(flow: Flow) -> Flow:
        first, last = (scenario.link_by_id[link] for link in (flow.route[0], flow.route[-1]))
        ends = (
            (flow.source or first.source, flow.target or last.target) if first.source and last.target else (None, None)
        )
        return replace(flow, route=(), pinned=True, source=ends[0], target=ends[1])

    flows = tuple(flow if off.isdisjoint(flow.route) else stranded(flow) for flow in scenario.flows)
    return replace(scenario, states=(), links=tuple(map(fixed, scenario.links)), flows=flows)


def whole_flow(flow: Flow) -> str:
    """What the flow counts as in fairness and peaks."""
    return flow.part_of or flow.id


def with_peaks(scenario: Scenario, peaking: Collection[str]) -> Scenario:
    """The scenario with these flows at their peak for good, and the others at their rate."""
    flows = (
        flow
        if flow.peak is None
        else replace(flow, rate=flow.peak if whole_flow(flow) in peaking else flow.rate, peak=None)
        for flow in all_flows(scenario)
    )
    return replace(scenario, flows=tuple(flows), cut_off=(), at_peak=None)


def in_another_unit(scenario: Scenario, factor: Fraction) -> Scenario:
    """The scenario with every capacity, rate and peak multiplied."""

    def link_in_unit(link: Link) -> Link:
        levels = tuple(Level(level.capacity * factor, level.probability) for level in link.levels)
        return replace(link, capacity=link.capacity * factor, levels=levels)

    states = (
        replace(state, capacity=state.capacity and {link: own * factor for link, own in state.capacity.items()})
        for state in scenario.states
    )
    scaled = scenario.scaled(factor) if scenario.has_rates else scenario
    return replace(scaled, links=tuple(map(link_in_unit, scenario.links)), states=tuple(states))


def with_conditions_of(original: Scenario, found: Scenario, *, keeps_rates: bool) -> Scenario:
    """The original with the routes or the rates that were `found` for one of its states. Nothing is lost."""
    by_id, new = {flow.id: flow for flow in all_flows(original)}, defaultdict(list)
    for flow in found.flows:
        new[flow.id if flow.id in by_id else flow.id.rpartition("/")[0]].append(flow)
    flows: list[Flow] = []
    for name, old in by_id.items():
        total = sum(map(rate_of, new[name]), ZERO)
        for part in new[name] or [old]:
            if keeps_rates and part is not old and old.rate is not None:
                share = rate_of(part) / total if total else ONE
                part = replace(part, rate=old.rate * share, peak=old.peak and old.peak * share)
            elif old.peak is not None and old.peak >= rate_of(part) and len(new[name]) < 2:
                part = replace(part, peak=old.peak)
            flows.append(part)
    return replace(original, flows=tuple(flows), cut_off=())
