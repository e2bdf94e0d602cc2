"""NetJSON, meshviewer and node-link JSON."""

from typing import Any

from ..errors import InputError, counted, shown
from ..formats.document import JsonNumber, is_nothing
from .topology import Direction, LinkRecord, NodeRecord, Topology, attributes_of, identifier, is_true, limit_records


def read_json_graph(value: dict[str, Any], name: str, graph: int | None) -> Topology:
    """The records of a graph, or of a NetworkCollection: all of its graphs, or the one numbered `graph`."""
    topology = Topology()
    graphs = [value]
    if value.get("type") == "NetworkCollection":
        members = _records(value, "collection", name)
        graphs = [member for member in members if member.get("type", "NetworkGraph") == "NetworkGraph"]
        if len(graphs) < len(members):
            topology.notes.append(f"dropped {counted(len(members) - len(graphs), 'object')} that are not graphs")
        if len(graphs) > 1 and graph is None:
            topology.notes.append(f"merged the {len(graphs)} graphs of the collection (--graph N takes one)")
    if graph is not None:
        if not 1 <= graph <= len(graphs):
            raise InputError(f"{name}: there is no graph {graph}; the file has {len(graphs)}, counted from 1")
        graphs = [graphs[graph - 1]]
    for number, member in enumerate(graphs):
        _read_graph(member, f"{name}, graph {number + 1}" if len(graphs) > 1 else name, number, topology)
    return topology


def _records(value: dict[str, Any], key: str, name: str) -> list[dict[str, Any]]:
    records = value.get(key, [])
    if not isinstance(records, list):
        raise InputError(f"{name}: '{key}' must be a list, not {shown(records)}")
    if key == "nodes":
        records = [{"id": record} if isinstance(record, str) else record for record in records]
    for position, record in enumerate(records, start=1):
        if not isinstance(record, dict):
            raise InputError(f"{name}: entry {position} of '{key}' must be an object, not {shown(record)}")
    return records


def _id(value: Any, what: str, where: str) -> str:
    if isinstance(value, list) and value and all(isinstance(part, str) for part in value):
        return f"({', '.join(value)})"  # networkx writes a tuple as a list.
    return identifier(None if is_nothing(value) else value, what, where)


def _read_graph(value: dict[str, Any], name: str, number: int, topology: Topology) -> None:
    if "links" in value and "edges" in value:
        raise InputError(f"{name}: the file has both 'links' and 'edges'; keep one")
    nodes, links = _records(value, "nodes", name), _records(value, "edges" if "edges" in value else "links", name)
    limit_records(name, len(topology.nodes) + len(nodes), len(topology.links) + len(links))
    label = value.get("label")
    topology.name = topology.name or (str(label) if isinstance(label, str) and label else None)
    topology.declares_nodes = "nodes" in value
    ids = []
    for position, node in enumerate(nodes):
        where = f"{name}, node {position + 1}"
        ids.append(_id(node.get("node_id", node.get("id", node.get("name", str(position)))), "the id", where))
        topology.nodes.append(NodeRecord(ids[-1], attributes_of(node.items()), where))
    by_position = _ends_are_positions(nodes, links, ids)
    if by_position:
        topology.notes.append("assumed that link endpoints are positions in the list of nodes, counted from 0")
    direction = Direction.OPEN
    if is_true(value.get("directed")):
        direction = Direction.ONE_WAY
    elif is_true(value.get("multigraph")):
        direction = Direction.TWO_WAY
    for position, link in enumerate(links, start=1):
        where = f"{name}, link {position}"
        ends = [_id(link.get(key), f"'{key}'", where) for key in ("source", "target")]
        source, target = (ids[int(end)] for end in ends) if by_position else ends
        topology.links.append(LinkRecord(source, target, direction, attributes_of(link.items()), where, number))


def _ends_are_positions(nodes: list[dict[str, Any]], links: list[dict[str, Any]], ids: list[str]) -> bool:
    """D3's older files number the endpoints and only name the nodes."""
    if not links or not nodes or any(node.isdigit() for node in ids):
        return False
    ends = (link.get(key) for link in links for key in ("source", "target"))
    return all(isinstance(end, JsonNumber) and end.isdigit() and len(end) < 9 and int(end) < len(ids) for end in ends)
