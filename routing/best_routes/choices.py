"""Which flows may take other routes. This is light to load, since `check` and `capacity` ask it too."""

from itertools import islice

from ...capacity.load import LoadResult
from ...network.model import Flow, Scenario, rate_of
from ..topology import NumberedTopology

_MOST_WORK = 100_000
"""Links times searches that a hint may take."""


def may_move(flow: Flow, scenario: Scenario) -> bool:
    """Whether the flow sends something, is not pinned, and crosses only links that have endpoints."""
    has_endpoints = all(scenario.link_by_id[link].source is not None for link in flow.route)
    return has_endpoints and not flow.pinned and bool(rate_of(flow))


def has_other_routes(load: LoadResult) -> bool:
    """Whether some flow through the bottleneck is seen to have another route. On a large network few are tried."""
    scenario, bottleneck = load.scenario, load.bottleneck.weights.keys()
    crossing = (flow for flow in scenario.flows if not bottleneck.isdisjoint(flow.route) and may_move(flow, scenario))
    topology = NumberedTopology(scenario)
    number = {link.id: at for at, link in enumerate(scenario.links)}
    routes = (tuple(map(number.__getitem__, flow.route)) for flow in crossing)
    return not all(map(topology.is_only_route, islice(routes, 1 + _MOST_WORK // len(number))))
