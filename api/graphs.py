"""Scenarios from and as networkx graphs: the network itself, and the conflicts among its links."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any

from .base.arguments import checks_arguments
from .base.errors import InputError, shown
from .base.numbers import Number
from .base.values import is_listing
from .capacity.schedules.models import require_pairwise, schedule_space
from .network.elements import ZERO, Link
from .network.formats.reader import from_dict
from .network.interference import Interference
from .network.model import Scenario, link_rates, rate_of
from .network.sinr import Sinr

_EDGE_ATTRIBUTES = ("capacity", "wired", "channel", "cost", "delivery", "threshold", "usable")
_NODE_ATTRIBUTES = ("radios", "power")
_ONLY_UNDER_SINR = ("power", "threshold")
"""Under another model, attributes of these names are about something else."""
_LARGEST_FLOAT = 10**308


@checks_arguments
def from_networkx(
    graph: Any,
    *,
    interference: str | Mapping[str, object] | Interference | Sinr,
    flows: Iterable[Mapping[str, Any] | Sequence[Any]] = (),
    conflicts: Iterable[Sequence[str]] = (),
    epsilon: Number | None = None,
    radios: Number | None = None,
    channels: Number | None = None,
) -> Scenario:
    """Make a scenario from a networkx graph, whose undirected edges become two links each.

    A node's id is its `str`. A link's id is `SOURCE->TARGET`, with `#2`, `#3` and so on after it for parallel ones.

    Args:
        graph: A graph or multigraph, directed or not. Edges may have `capacity`, `wired`, `channel`, `cost`,
            `delivery` and `usable` (and, if directed, `id`). Nodes may have `radios`, and `pos` or `x` and `y`. Under
            SINR, an edge's `threshold` and a node's `power` count too. Other attributes are ignored.
        interference: The model, such as `"2-hop"`, `{"distance": 250}` or a `Sinr`.
        flows: Each is a mapping as in a scenario file, or (source, target), or (source, target, rate). One that is
            given by its endpoints takes the route of least cost, or is cut off. An end may be a list of nodes.
        conflicts: Lists of link ids. Within each, every two links conflict.
        epsilon: Shadow arrivals are 1+ε times the real ones.
        radios: How many wireless links a node can have on at once, unless it has `radios` of its own.
        channels: The size of the pool from which wireless links without a `channel` take one.

    Returns:
        The scenario. The graph stays as it is.

    Raises:
        InputError: The graph has no edges or has a self-loop, or a value is out of range.

    Cost:
        Linear in the graph, plus the shortest-path searches for flows that are given by their endpoints.

    Example:
        >>> import networkx
        >>> from_networkx(networkx.path_graph(3), flows=[(0, 2, 0.25)], interference="node-exclusive")
        <Scenario: 4 links, 1 flow, node-exclusive>
    """
    if not all(hasattr(graph, method) for method in ("nodes", "edges", "is_directed")):
        kind = type(graph).__name__
        raise InputError(f"the argument 'graph' must be a networkx graph, not a {kind}; try networkx.Graph(edges)")
    ignored = () if Interference.of(interference).sinr else _ONLY_UNDER_SINR
    node_keys = [key for key in _NODE_ATTRIBUTES if key not in ignored]
    edge_keys = [key for key in _EDGE_ATTRIBUTES if key not in ignored]
    return from_dict(
        {
            "interference": interference,
            "epsilon": epsilon,
            "radios": radios,
            "channels": channels,
            "nodes": [_node_entry(node, fields, node_keys) for node, fields in graph.nodes(data=True)],
            "links": _link_entries(graph, edge_keys),
            "conflicts": list(conflicts),
            "flows": [_flow_entry(flow) for flow in flows],
        }
    )


def _node_entry(node: object, fields: Mapping[str, Any], keys: Sequence[str]) -> dict[str, Any]:
    position = fields.get("pos", (fields.get("x"), fields.get("y")))
    if not is_listing(position) or len(position) < 2:
        raise InputError(f"the 'pos' of node {shown(node)} must be a pair (x, y), not {shown(position)}")
    x, y, *_ = position
    return {"id": str(node), "x": x, "y": y, **{key: fields[key] for key in keys if key in fields}}


def _link_entries(graph: Any, keys: Sequence[str]) -> list[dict[str, Any]]:
    entries = []
    uses = Counter[str]()
    directed = graph.is_directed()
    for start, end, fields in graph.edges(data=True):
        attributes = {key: fields[key] for key in keys if key in fields}
        directions = [(start, end)] if directed else [(start, end), (end, start)]
        for source, target in directions:
            name = str(fields["id"]) if directed and "id" in fields else f"{source}->{target}"
            uses[name] += 1
            if uses[name] > 1:
                name = f"{name}#{uses[name]}"
            entries.append({"id": name, "from": str(source), "to": str(target), **attributes})
    return entries


def _flow_entry(flow: Mapping[str, Any] | Sequence[Any]) -> dict[str, Any]:
    if isinstance(flow, Mapping):
        entry = dict(flow)
    elif isinstance(flow, tuple | list) and len(flow) in (2, 3):
        entry = dict(zip(("from", "to", "rate"), flow, strict=False))
    else:
        raise InputError(f"a flow is a mapping, (source, target) or (source, target, rate), not {shown(flow)}")
    for key in ("from", "to"):
        if key in entry:  # A tuple is one node, as in networkx's grids.
            entry[key] = list(map(str, entry[key])) if isinstance(entry[key], list) else str(entry[key])
    if is_listing(entry.get("path")):
        entry["path"] = [str(node) for node in entry["path"]]
    return entry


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
