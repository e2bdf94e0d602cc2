"""A scenario as networkx graphs: the network itself, and the conflicts among its links."""

from fractions import Fraction
from typing import Any

from .base.arguments import checks_arguments
from .base.errors import InputError, shown
from .capacity.schedules.models import require_pairwise, schedule_space
from .network.model import ZERO, Link, Scenario, link_rates, rate_of

_LARGEST_FLOAT = 10**308


@checks_arguments
def to_networkx(scenario: Scenario) -> Any:
    """The nodes and links as a directed graph, which `from_networkx` reads back, but for the labels.

    Args:
        scenario: The network. Its flows count only for the edges' `rate`.

    Returns:
        A `networkx.DiGraph` on the nodes' ids; or, if links run in parallel, a `MultiDiGraph` whose keys are their
        ids. Edges have `id`, `capacity`, `cost`, `delivery`, `wired`, `usable` and `rate`, which is the traffic across
        them, and where set `channel`, `threshold` and `label`. Nodes have where set `pos`, `radios`, `power` and
        `label`. Numbers are exact fractions, but `pos` is in floats, for drawing; `x` and `y` are exact.

    Raises:
        InputError: A link has no endpoints.

    Cost:
        Linear in the scenario.

    Example:
        >>> from lambdastar import example
        >>> list(to_networkx(example("triangle")).edges(data="id"))
        [('A', 'B', 'A->B'), ('B', 'C', 'B->C'), ('C', 'A', 'C->A')]
    """
    import networkx as nx

    if bare := next((link for link in scenario.links if link.source is None), None):
        raise InputError(f"link {shown(bare.id)} has no endpoints, so it is no edge; use conflict_graph")
    has_parallel_links = len({(link.source, link.target) for link in scenario.links}) < len(scenario.links)
    graph = nx.MultiDiGraph() if has_parallel_links else nx.DiGraph()
    graph.graph.update(_set_among(scenario, "name", "unit"))
    for node in scenario.nodes:
        graph.add_node(node.id, **_set_among(node, "x", "y", "radios", "power", "label"))
    for name, (x, y) in scenario.positions.items():
        if max(abs(x), abs(y)) < _LARGEST_FLOAT:
            graph.nodes[name]["pos"] = float(x), float(y)
    rates = _rates(scenario)
    for link in scenario.links:
        key = [link.id] if has_parallel_links else []
        graph.add_edge(link.source, link.target, *key, **_attributes(link), rate=rates.get(link.id, ZERO))
    return graph


@checks_arguments
def conflict_graph(scenario: Scenario) -> Any:
    """The graph whose vertices are the links, and whose edges join those that cannot be on together.

    Its independent sets are the schedules, and the load is its fractional chromatic number, weighted by `demand`.

    Args:
        scenario: The network. Every link is a vertex, whether or not it carries flow.

    Returns:
        A `networkx.Graph` on the links' ids. A vertex has the attributes that `to_networkx` gives an edge, its `source`
        and `target` if it has any, and its `demand`: the share of time for which it must be on.

    Raises:
        InputError: Conflicts between pairs do not describe the model, as with a pool, several radios or SINR.
        LimitError: There are too many conflicts.

    Cost:
        Linear in the conflicts.

    Example:
        >>> from lambdastar import example
        >>> sorted(conflict_graph(example("triangle"))["A->B"])
        ['B->C', 'C->A']
    """
    import networkx as nx

    space = require_pairwise(schedule_space(scenario, scenario.link_by_id), "a conflict graph")
    graph, rates = nx.Graph(), _rates(scenario)
    for link in scenario.links:
        rate, ends = rates.get(link.id, ZERO), _set_among(link, "source", "target")
        graph.add_node(link.id, **_attributes(link), **ends, rate=rate, demand=rate / link.effective_capacity)
    for number, rivals in enumerate(space.conflicts):
        graph.add_edges_from((space.links[number], space.links[other]) for other in sorted(rivals) if other > number)
    return graph


def _rates(scenario: Scenario) -> dict[str, Fraction]:
    """A flow without a rate counts as rate 1, as it does for the load."""
    return link_rates(scenario) if any(map(rate_of, scenario.flows)) else {}


def _attributes(link: Link) -> dict[str, Any]:
    return _set_among(link, "id", "capacity", "cost", "delivery", "wired", "usable", "channel", "threshold", "label")


def _set_among(item: object, *names: str) -> dict[str, Any]:
    return {name: getattr(item, name) for name in names if getattr(item, name) is not None}
