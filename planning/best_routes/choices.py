"""Which flows may take other routes. This is light to load, since `check` and `capacity` ask it too."""

from collections.abc import Collection

from ...network.model import Flow, Scenario, rate_of
from ..topology import NumberedTopology

_MOST_WORK = 1_000_000
"""Links times searches that a hint may take."""


def may_move(flow: Flow, scenario: Scenario) -> bool:
    """Whether the flow sends something, is not pinned, and crosses only links that have endpoints."""
    has_endpoints = all(scenario.link_by_id[link].source is not None for link in flow.route)
    return has_endpoints and not flow.pinned and bool(rate_of(flow))


def has_other_routes(scenario: Scenario, through: Collection[str] | None = None) -> bool:
    """Whether some flow, or some flow through these links, has another route; or they are too many to try."""
    crossing = (flow for flow in scenario.flows if through is None or any(link in through for link in flow.route))
    topology = NumberedTopology(scenario)
    number = {link.id: at for at, link in enumerate(scenario.links)}
    for tried, flow in enumerate(flow for flow in crossing if may_move(flow, scenario)):
        route = tuple(map(number.__getitem__, flow.route))
        if tried * len(number) > _MOST_WORK or not topology.is_only_route(route, flow):
            return True
    return False
