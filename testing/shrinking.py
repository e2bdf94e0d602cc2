"""Simpler scenarios of the same load. A simulation is too slow for Hypothesis' own hundreds of shrinking steps."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import combinations, islice
from typing import NamedTuple

from ..capacity.load import find_load
from ..capacity.schedules.models import schedule_space
from ..capacity.schedules.pairwise import PairwiseSpace
from ..network.interference import Interference
from ..network.model import Flow, Link, Scenario, link_rates, rate_of

_MOST_SUBSETS = 500
"""How many sets of one, two or three links are tried, of each size."""


class _Size(NamedTuple):
    """How complicated a scenario is. An earlier field counts for more than all later ones."""

    links: int
    hops: int
    capacities_other_than_one: int
    lossy_links: int
    distinct_rates: int
    links_with_endpoints: int


def shrink(scenario: Scenario, fails: Callable[[Scenario], object]) -> Scenario:
    """The simplest scenario found that still `fails`. Its links have the schedules of some of the original's.

    Each round keeps the load and lowers the size, so the search ends.
    """
    load = find_load(scenario).upper
    while True:
        for candidate in _candidates(scenario):
            same_load = candidate.scaled(load / find_load(candidate).upper)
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
        lossy_links=sum(link.delivery != 1 for link in scenario.links),
        distinct_rates=len({flow.rate for flow in scenario.flows}),
        links_with_endpoints=sum(link.source is not None for link in scenario.links),
    )


def _candidates(scenario: Scenario) -> Iterator[Scenario]:
    """Scenarios that may be simpler, the greatest change first."""
    flows, used = scenario.flows, list(link_rates(scenario))
    for count in (1, 2, 3):
        for links in islice(combinations(used, count), _MOST_SUBSETS):
            one_hop_flows = [Flow("", route=(link,), rate=Fraction(1)) for link in links]
            yield _with_flows(scenario, one_hop_flows, unit_capacities=True)
    for position, flow in enumerate(flows):
        before, after = flows[:position], flows[position + 1 :]
        if before or after:
            yield _with_flows(scenario, [*before, *after])
        if len(flow.route) > 1:
            for shorter in (flow.route[1:], flow.route[:-1]):
                yield _with_flows(scenario, [*before, replace(flow, route=shorter), *after])
    yield _with_flows(scenario, flows, unit_capacities=True)
    yield _with_flows(scenario, scenario.with_rates(1).flows)
    yield _with_flows(scenario, flows)


def _with_flows(scenario: Scenario, flows: Sequence[Flow], *, unit_capacities: bool = False) -> Scenario:
    """These flows on as little of the network as gives their links the same schedules. Unit links lose nothing."""
    used = [link for link in scenario.links if any(link.id in flow.route for flow in flows)]
    space = schedule_space(scenario, (link.id for link in used))
    if unit_capacities:
        used = [replace(link, capacity=Fraction(1), delivery=Fraction(1)) for link in used]
    numbered = [Flow(f"f{number}", route=flow.route, rate=rate_of(flow)) for number, flow in enumerate(flows, 1)]
    if isinstance(space, PairwiseSpace):
        return _as_conflict_graph(scenario, space, used, numbered)
    return _under_the_same_model(scenario, used, numbered)


def _as_conflict_graph(scenario: Scenario, space: PairwiseSpace, used: list[Link], flows: list[Flow]) -> Scenario:
    """Only the links in use, in their order and without endpoints, which no scheduler sees."""
    new_id = {link.id: f"l{number}" for number, link in enumerate(used, 1)}
    links = tuple(Link(new_id[link.id], capacity=link.capacity, delivery=link.delivery) for link in used)
    conflicts = tuple((links[a].id, links[b].id) for a, b in combinations(range(len(links)), 2) if space.conflict(a, b))
    renamed = tuple(replace(flow, route=tuple(new_id[link] for link in flow.route)) for flow in flows)
    return Scenario(Interference(), links, flows=renamed, conflicts=conflicts, epsilon=scenario.epsilon)


def _under_the_same_model(scenario: Scenario, used: list[Link], flows: list[Flow]) -> Scenario:
    """No conflict graph has the schedules of radios, a pool or SINR, so the links keep their nodes and their model."""
    by_id, ends = {link.id: link for link in used}, {end for link in used for end in (link.source, link.target)}
    model = scenario.interference
    if model.sinr:
        losses = tuple(loss for loss in model.sinr.losses if ends.issuperset(loss[:2]))
        model = replace(model, sinr=replace(model.sinr, losses=losses))
    groups = (tuple(link for link in group if link in by_id) for group in scenario.conflicts)
    bare = replace(
        scenario,
        interference=model,
        nodes=tuple(node for node in scenario.nodes if node.id in ends),
        links=tuple(used),
        conflicts=tuple(group for group in groups if len(group) > 1),
        flows=tuple(replace(flow, source=None, target=None) for flow in flows),
        cut_off=(),
    )
    # K-hop distances run over idle links too, so those stay if they bring links in use closer together.
    if model.hops > 1 and PairwiseSpace.of(bare, by_id).conflicts != PairwiseSpace.of(scenario, by_id).conflicts:
        return replace(scenario, links=tuple(by_id.get(link.id, link) for link in scenario.links), flows=tuple(flows))
    return bare
