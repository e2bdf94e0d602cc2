"""Strategies that put routes on a topology, and rates on the routes. Every draw is valid, so nothing is filtered."""

from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

from hypothesis import strategies as st

from ..capacity.load import load_factor
from ..network.errors import InputError
from ..network.model import Flow, Scenario
from ..network.numbers import Number, positive, whole
from ..ranking.topology import find_possible_loop
from ..routing.turns import Route, Successions
from .networks import conflict_graphs, grids, rings, topologies

Scenarios = st.SearchStrategy[Scenario]

_LOADS: dict[str, st.SearchStrategy[Number]] = {
    "inside": st.integers(0, 17).map(lambda step: Fraction(18 - step, 20)),
    "boundary": st.just(1),
    "outside": st.integers(0, 18).map(lambda step: Fraction(40 - step, 20)),
}


@st.composite
def routed_scenarios(
    draw: st.DrawFn,
    networks: Scenarios | None = None,
    *,
    loops: bool | None = None,
    max_flows: int = 6,
    max_hops: int = 4,
) -> Scenario:
    """Flows without rates on one of `networks`. They shrink toward few and short routes.

    With `loops=False` they form no flow-loop. With `loops=True` they do, which needs networks that have a cycle, and
    may take more than `max_flows`.
    """
    if networks is None:
        networks = conflict_graphs(min_links=2) | rings() | grids() if loops else topologies()
    network = draw(networks)
    routes = _loop(draw, network, whole(max_hops, "max_hops", 2)) if loops else []
    laid = Successions(len(network.links))
    for _ in range(draw(st.integers(0 if routes else 1, max(0, whole(max_flows, "max_flows", 1) - len(routes))))):
        route: Route = (draw(st.integers(0, len(network.links) - 1)),)
        for _ in range(1, draw(st.integers(1, whole(max_hops, "max_hops", 1)))):
            if options := [longer for longer in _extended(network, route) if loops is not False or laid.admits(longer)]:
                route = draw(st.sampled_from(options))
        if loops is False:
            laid.add(route)
        routes.append(route)
    named = (tuple(network.links[link].id for link in route) for route in routes)
    return replace(network, flows=tuple(Flow(f"f{at}", route) for at, route in enumerate(named, 1)))


def _extended(network: Scenario, route: Route) -> list[Route]:
    links = network.links
    here, visited = links[route[-1]].target, {node for at in route for node in (links[at].source, links[at].target)}
    onward = (
        at for at, link in enumerate(links) if link.source == here and (here is None or link.target not in visited)
    )
    return [(*route, at) for at in onward if at not in route]


def _loop(draw: st.DrawFn, network: Scenario, max_hops: int) -> list[Route]:
    """Routes that take each step around one cycle."""
    cycle = [at for at, link in enumerate(network.links) if link.source is None]
    if len(cycle) >= 2:
        cycle = cycle[: draw(st.integers(2, len(cycle)))]
    elif not cycle and (found := find_possible_loop(network)):
        cycle = [network.links.index(network.link_by_id[link]) for link in found.links]
    else:
        raise InputError("loops=True needs networks that have a cycle of three or more nodes, such as rings()")
    longest, stops = min(max_hops, len(cycle) - (network.links[cycle[0]].source is not None)), [0]
    while stops[-1] < len(cycle):
        stops.append(stops[-1] + draw(st.integers(1, min(longest - 1, len(cycle) - stops[-1]))))
    return [tuple([*cycle, cycle[0]][start : end + 1]) for start, end in pairwise(stops)]


def one_hop_scenarios(networks: Scenarios | None = None) -> Scenarios:
    """A flow without a rate on every link of one of `networks`."""

    def with_flows(network: Scenario) -> Scenario:
        return replace(network, flows=tuple(Flow(f"f{at}", (link.id,)) for at, link in enumerate(network.links, 1)))

    return (topologies() if networks is None else networks).map(with_flows)


@st.composite
def loaded_scenarios(
    draw: st.DrawFn, routed: Scenarios | None = None, *, load: Number | st.SearchStrategy[Number] = "inside"
) -> Scenario:
    """One of `routed`, with rates of exactly the chosen load. They shrink toward equal rates.

    `load` is a number, a strategy for one, `inside` (0.05 to 0.9), `boundary` or `outside` (1.1 to 2). Below load 1,
    ε is half of what the load allows.
    """
    scenario = draw(routed_scenarios() if routed is None else routed)
    loads = load if isinstance(load, st.SearchStrategy) else _LOADS.get(str(load), st.just(load))
    target = positive(draw(loads), "the load, unless it is inside, boundary or outside,")
    scenario = scenario.with_rates({flow.id: draw(st.integers(1, 4)) for flow in scenario.flows})
    scaled = scenario.scaled(target / load_factor(scenario, time_limit=None).upper)
    return replace(scaled, epsilon=(1 / target - 1) / 2 if target < 1 else None)
