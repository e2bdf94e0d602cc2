"""Simpler scenarios of the same load. A simulation is too slow for Hypothesis' own hundreds of shrinking steps."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import combinations, islice
from typing import NamedTuple

from ..capacity.load import load_factor
from ..capacity.schedules.models import schedule_space
from ..network.interference.model import Interference
from ..network.model import Flow, Link, Scenario, link_rates, rate_of

_MOST_SUBSETS = 500
"""How many sets of one, two or three links are tried, of each size."""


class _Size(NamedTuple):
    """How complicated a scenario is. An earlier field counts for more than all later ones."""

    links: int
    hops: int
    capacities_other_than_one: int
    distinct_rates: int
    links_with_endpoints: int


def shrink(scenario: Scenario, fails: Callable[[Scenario], object]) -> Scenario:
    """The simplest scenario found that still `fails`. Its links conflict as some of the original's do.

    Each round keeps the load and lowers the size, so the search ends.
    """
    load = load_factor(scenario).upper
    while True:
        for candidate in _candidates(scenario):
            same_load = candidate.scaled(load / load_factor(candidate).upper)
            if _size(same_load) < _size(scenario) and fails(same_load):
                scenario = same_load
                break
        else:
            return scenario


def _size(scenario: Scenario) -> _Size:
    return _Size(
        links=len(scenario.links),
        hops=sum(len(flow.route) for flow in scenario.flows),
        capacities_other_than_one=sum(link.capacity != 1 for link in scenario.links),
        distinct_rates=len({flow.rate for flow in scenario.flows}),
        links_with_endpoints=sum(link.source is not None for link in scenario.links),
    )


def _candidates(scenario: Scenario) -> Iterator[Scenario]:
    """Scenarios that may be simpler, the greatest change first."""
    flows, used = scenario.flows, list(link_rates(scenario))
    for count in (1, 2, 3):
        for links in islice(combinations(used, count), _MOST_SUBSETS):
            one_hop_flows = [Flow("", route=(link,), rate=Fraction(1)) for link in links]
            yield _as_conflict_graph(scenario, one_hop_flows, unit_capacities=True)
    for position, flow in enumerate(flows):
        before, after = flows[:position], flows[position + 1 :]
        if before or after:
            yield _as_conflict_graph(scenario, [*before, *after])
        if len(flow.route) > 1:
            for shorter in (flow.route[1:], flow.route[:-1]):
                yield _as_conflict_graph(scenario, [*before, replace(flow, route=shorter), *after])
    yield _as_conflict_graph(scenario, flows, unit_capacities=True)
    yield _as_conflict_graph(scenario, scenario.with_rates(1).flows)
    yield _as_conflict_graph(scenario, flows)


def _as_conflict_graph(scenario: Scenario, flows: Sequence[Flow], *, unit_capacities: bool = False) -> Scenario:
    """Only the links that these flows use, in their order and without endpoints, which no scheduler sees."""
    used = [link for link in scenario.links if any(link.id in flow.route for flow in flows)]
    new_id = {link.id: f"l{number}" for number, link in enumerate(used, 1)}
    links = tuple(Link(new_id[link.id], capacity=Fraction(1) if unit_capacities else link.capacity) for link in used)
    space = schedule_space(scenario, new_id)
    conflicts = tuple((links[a].id, links[b].id) for a, b in combinations(range(len(links)), 2) if space.conflict(a, b))
    renamed = tuple(
        Flow(f"f{number}", route=tuple(new_id[link] for link in flow.route), rate=rate_of(flow))
        for number, flow in enumerate(flows, 1)
    )
    return Scenario(Interference(), links, flows=renamed, conflicts=conflicts, epsilon=scenario.epsilon)
