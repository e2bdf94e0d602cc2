"""Which flows may take other routes."""

from ...network.model import Flow, Scenario, rate_of


def may_move(flow: Flow, scenario: Scenario) -> bool:
    """Whether the flow sends something, is not pinned, and crosses only links that have endpoints."""
    has_endpoints = all(scenario.link_by_id[link].source is not None for link in flow.route)
    return has_endpoints and not flow.pinned and bool(rate_of(flow))
