"""What the JSON formats share: an object with a list of nodes and a list of links."""

import re
from typing import Any

from ...base.errors import InputError, shown
from ...base.values import JsonNumber, is_nothing
from ..account import Account, Topic
from ..topology import (
    Direction,
    LinkRecord,
    NodeRecord,
    Topology,
    attributes_of,
    identifier_or_empty,
    is_true,
    limit_records,
)

JsonObject = dict[str, Any]

_ENDS = ("source", "target")
_ENTRIES_LOOKED_AT = 5


def has_link_list(top: JsonObject) -> bool:
    """Whether there is a list of links. With flows beside it, the file is a scenario that lacks `interference`."""
    return isinstance(top.get("links", top.get("edges")), list) and "flows" not in top


def starts_with_key(entries: object, key: str) -> bool:
    """Whether this is a list, and one of its first entries is an object with that key."""
    if not isinstance(entries, list):
        return False
    return any(isinstance(entry, dict) and key in entry for entry in entries[:_ENTRIES_LOOKED_AT])


def objects_under(parent: JsonObject, key: str, name: str) -> list[JsonObject]:
    """The list of objects under a key. A node may be given by its id alone."""
    entries = parent.get(key, [])
    if not isinstance(entries, list):
        raise InputError(f"{name}: '{key}' must be a list, not {shown(entries)}")
    if key == "nodes":
        entries = [{"id": entry} if isinstance(entry, str) else entry for entry in entries]
    for position, entry in enumerate(entries, start=1):
        if not isinstance(entry, dict):
            raise InputError(f"{name}: entry {position} of '{key}' must be an object, not {shown(entry)}")
    return entries


def read_graphs(graphs: list[JsonObject], name: str, chosen: int | None, account: Account) -> Topology:
    """The records of all the graphs together, or of the `chosen` one, counted from 1."""
    if chosen is not None:
        if not 1 <= chosen <= len(graphs):
            raise InputError(f"{name}: there is no graph {chosen}; the file has {len(graphs)}, counted from 1")
        graphs = [graphs[chosen - 1]]
    topology = Topology()
    for number, graph in enumerate(graphs):
        where = f"{name}, graph {number + 1}" if len(graphs) > 1 else name
        _add_graph(topology, graph, where, number, account)
    return topology


def _add_graph(topology: Topology, graph: JsonObject, name: str, number: int, account: Account) -> None:
    if "links" in graph and "edges" in graph:
        raise InputError(f"{name}: the file has both 'links' and 'edges'; keep one")
    nodes = objects_under(graph, "nodes", name)
    links = objects_under(graph, "edges" if "edges" in graph else "links", name)
    limit_records(name, nodes=len(topology.nodes) + len(nodes), links=len(topology.links) + len(links))

    label = graph.get("label")
    if topology.name is None and isinstance(label, str) and label:
        topology.name = str(label)
    topology.declares_nodes = "nodes" in graph
    topology.about |= attributes_of((key, graph.get(key)) for key in ("graph", "crs"))
    node_records = [_node_record(node, position, name) for position, node in enumerate(nodes)]
    topology.nodes += node_records

    ids = [record.id for record in node_records]
    by_position = _ends_are_positions(links, ids)
    if by_position:
        account.add(Topic.FILE, "assumed that link endpoints are positions in the list of nodes, counted from 0")
    direction, costs_are_etx = _direction(graph), _costs_are_etx(graph)
    for position, link in enumerate(links, start=1):
        where = f"{name}, link {position}"
        source, target = (_id(link, end, f"'{end}'", where) for end in _ENDS)
        if by_position:
            source, target = ids[int(source)], ids[int(target)]
        attributes = attributes_of(link.items())
        if costs_are_etx and "cost" in attributes:
            attributes.setdefault("etx", attributes["cost"])
        topology.links.append(
            LinkRecord(source, target, direction=direction, attributes=attributes, where=where, graph=number)
        )


def _node_record(node: JsonObject, position: int, name: str) -> NodeRecord:
    where = f"{name}, node {position + 1}"
    key = next((key for key in ("node_id", "id", "name") if key in node), None)
    given = str(position) if key is None else _id(node, key, "the id", where)
    return NodeRecord(given, attributes_of(node.items()), where)


def _id(record: JsonObject, key: str, what: str, where: str) -> str:
    value = record.get(key)
    if isinstance(value, list) and value and all(isinstance(part, str) for part in value):
        return f"({', '.join(value)})"  # networkx writes a tuple as a list.
    return identifier_or_empty("" if key in record and is_nothing(value) else value, what, where)


def _direction(graph: JsonObject) -> Direction:
    if is_true(graph.get("directed")):
        return Direction.ONE_WAY
    # In a multigraph a second record between the same nodes is a parallel link, and never the first one's reverse.
    return Direction.TWO_WAY if is_true(graph.get("multigraph")) else Direction.OPEN


def _costs_are_etx(graph: JsonObject) -> bool:
    """Under batman-adv's metric TQ a cost is 1 ÷ quality too. ETX is olsrd's metric unless another is named."""
    about = attributes_of(graph.items())
    if "metric" in about:
        return re.search(r"etx|^tq$", str(about["metric"]).lower()) is not None
    return str(about.get("protocol")).lower() in ("olsr", "olsrd", "olsrv1")


def _ends_are_positions(links: list[JsonObject], ids: list[str]) -> bool:
    """D3's older files number the endpoints and only name the nodes."""
    if not links or not ids or any(node.isdigit() for node in ids):
        return False
    return all(_is_position(link.get(end), len(ids)) for link in links for end in _ENDS)


def _is_position(value: object, node_count: int) -> bool:
    # The length comes first because `int` refuses thousands of digits.
    return isinstance(value, JsonNumber) and value.isdigit() and len(value) < 9 and int(value) < node_count
