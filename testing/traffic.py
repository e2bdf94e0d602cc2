"""Strategies that put routes on a topology, and rates on the routes. Every draw is valid, so nothing is filtered."""

from dataclasses import replace
from fractions import Fraction

from hypothesis import strategies as st

from ..base.arguments import checks_arguments
from ..base.errors import InputError
from ..base.numbers import Number, positive, whole
from ..capacity.load import find_load
from ..network.elements import Flow
from ..network.model import Scenario
from ..network.shortest_paths import Route
from ..planning.topology import Successions
from ..ranking.structure import find_possible_loop
from .networks import conflict_graphs, grids, rings, topologies

Scenarios = st.SearchStrategy[Scenario]

_LOADS: dict[str, st.SearchStrategy[Number]] = {
    "inside": st.integers(0, 17).map(lambda step: Fraction(18 - step, 20)),
    "boundary": st.just(1),
    "outside": st.integers(0, 18).map(lambda step: Fraction(40 - step, 20)),
}
"""In steps of 0.05. Shrinking leads to 0.9 inside and to 2 outside, the loads at which a failure shows soonest."""


@checks_arguments
@st.composite
def routed_scenarios(
    draw: st.DrawFn,
    networks: Scenarios | None = None,
    *,
    loops: bool | None = None,
    max_flows: int = 6,
    max_hops: int = 4,
) -> Scenario:
    """Flows without rates, on random routes.

    Args:
        networks: A strategy for the networks, whose own flows are replaced. By default it is `topologies()`; with
            `loops=True`, conflict graphs, rings and grids.
        loops: False for routes without a flow-loop, True for routes with one, and None for either.
        max_flows: The most flows. Closing a loop may take more.
        max_hops: The most links in a route; at least 2 with `loops=True`.

    Returns:
        A strategy for scenarios. They shrink toward few and short routes, and as their networks do.

    Raises:
        InputError: A limit is too small, or `loops=True` meets a network without a cycle. This is raised when a
            scenario is drawn.

    Cost:
        Each hop that is drawn looks at every link. With `loops=False`, each possible hop is also tested for a loop.

    Example:
        >>> from hypothesis import find
        >>> from lambdastar import find_flow_loop
        >>> from lambdastar.testing import rings
        >>> looped = find(routed_scenarios(rings(), loops=True), lambda scenario: True)
        >>> len(find_flow_loop(looped).links)
        3
    """
    if networks is None:
        networks = (conflict_graphs(min_links=2) | rings() | grids()) if loops else topologies()
    network = draw(networks)
    max_flows = whole(max_flows, "max_flows", 1)
    max_hops = whole(max_hops, "max_hops", 2 if loops else 1)
    routes = _routes_around_a_cycle(draw, network, max_hops) if loops else []
    loop_free = Successions(len(network.links)) if loops is False else None
    fewest_more, most_more = (0 if routes else 1), max(0, max_flows - len(routes))
    for _ in range(draw(st.integers(fewest_more, most_more))):
        routes.append(_route(draw, network, max_hops, loop_free))
    flows = (
        Flow(f"f{number}", route=tuple(network.links[link].id for link in route))
        for number, route in enumerate(routes, 1)
    )
    return replace(network, flows=tuple(flows))


def _route(draw: st.DrawFn, network: Scenario, max_hops: int, loop_free: Successions | None) -> Route:
    """A route, which ends early where it cannot go on. It forms no loop with those in `loop_free`, and joins them."""
    route: Route = (draw(st.integers(0, len(network.links) - 1)),)
    hops = draw(st.integers(1, max_hops))
    while len(route) < hops:
        options = [
            longer for longer in _one_hop_longer(network, route) if loop_free is None or loop_free.admits(longer)
        ]
        if not options:
            break
        route = draw(st.sampled_from(options))
    if loop_free is not None:
        loop_free.add(route)
    return route


def _one_hop_longer(network: Scenario, route: Route) -> list[Route]:
    """The ways to go on that repeat no link and no node. A link without endpoints is followed by another such."""
    links = network.links
    here = links[route[-1]].target
    visited = {node for number in route for node in (links[number].source, links[number].target) if node is not None}
    return [
        (*route, number)
        for number, link in enumerate(links)
        if link.source == here and link.target not in visited and number not in route
    ]


def _cycle(draw: st.DrawFn, network: Scenario) -> list[int]:
    """Links of which each may follow the one before it, and the first may follow the last."""
    without_ends = [number for number, link in enumerate(network.links) if link.source is None]
    if len(without_ends) >= 2:
        return without_ends[: draw(st.integers(2, len(without_ends)))]
    found = None if without_ends else find_possible_loop(network)
    if found is None:
        raise InputError("loops=True needs networks that have a cycle of three or more nodes, such as rings()")
    return [network.links.index(network.link_by_id[link]) for link in found.links]


def _routes_around_a_cycle(draw: st.DrawFn, network: Scenario, max_hops: int) -> list[Route]:
    """Each route starts on the link on which the one before ended, so together they take every step of one cycle."""
    cycle = _cycle(draw, network)
    has_nodes = network.links[cycle[0]].source is not None
    longest = min(max_hops, len(cycle) - 1 if has_nodes else len(cycle))  # The whole cycle would repeat a node.
    closed = [*cycle, cycle[0]]
    routes, start = [], 0
    while start < len(cycle):
        end = start + draw(st.integers(1, min(longest - 1, len(cycle) - start)))
        routes.append(tuple(closed[start : end + 1]))
        start = end
    return routes


@checks_arguments
def one_hop_scenarios(networks: Scenarios | None = None) -> Scenarios:
    """A flow without a rate on every link.

    Args:
        networks: A strategy for the networks, whose own flows are replaced; `topologies()` by default.

    Returns:
        A strategy for scenarios, which shrink as their networks do.

    Cost:
        Linear in the links, for each draw.

    Example:
        >>> from hypothesis import find
        >>> from lambdastar.testing import lines
        >>> [flow.route for flow in find(one_hop_scenarios(lines()), lambda scenario: True).flows]
        [('0->1',), ('1->0',)]
    """

    def with_flows(network: Scenario) -> Scenario:
        flows = (Flow(f"f{number}", route=(link.id,)) for number, link in enumerate(network.links, 1))
        return replace(network, flows=tuple(flows))

    return (topologies() if networks is None else networks).map(with_flows)


@checks_arguments
@st.composite
def loaded_scenarios(
    draw: st.DrawFn, routed: Scenarios | None = None, *, load: Number | st.SearchStrategy[Number] = "inside"
) -> Scenario:
    """Flows with rates of exactly the chosen load.

    No rate is more than four times another. Below load 1, ε is half of what the load allows; otherwise there is none.

    Args:
        routed: A strategy for scenarios with flows; `routed_scenarios()` by default.
        load: A number, a strategy for one, `inside` (0.05 to 0.9), `boundary` (1) or `outside` (1.1 to 2).

    Returns:
        A strategy for scenarios. They shrink toward equal rates, toward load 0.9 `inside` and 2 `outside`, and as
        `routed` does.

    Raises:
        InputError: The load is neither positive nor one of those words, or `routed` gives no flows. This is raised when
            a scenario is drawn.

    Cost:
        One call of `load_factor` for each draw, without a time limit.

    Example:
        >>> from hypothesis import find
        >>> from lambdastar import load_factor
        >>> from lambdastar.testing import lines, one_hop_scenarios
        >>> strategy = loaded_scenarios(one_hop_scenarios(lines()), load="3/4")
        >>> load_factor(find(strategy, lambda scenario: True)).upper
        Fraction(3, 4)
    """
    scenario = draw(routed_scenarios() if routed is None else routed)
    loads = load if isinstance(load, st.SearchStrategy) else _LOADS.get(str(load), st.just(load))
    target = positive(draw(loads), "the load, unless it is inside, boundary or outside,")
    scenario = scenario.with_rates({flow.id: draw(st.integers(1, 4)) for flow in scenario.flows})
    scaled = scenario.scaled(target / find_load(scenario, time_limit=None).upper)
    return replace(scaled, epsilon=(1 / target - 1) / 2 if target < 1 else None)
