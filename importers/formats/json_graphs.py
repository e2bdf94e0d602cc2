"""Graphs as a JSON object with a list of nodes and a list of links.

That is NetJSON's NetworkGraph, alone or in a NetworkCollection; meshviewer.json, the map of a Freifunk community; and
node-link JSON, as networkx and D3 write it.
"""

import re
from typing import Any

from ...base.errors import InputError, counted, shown
from ...base.values import JsonNumber, is_nothing
from ...network.formats.document import Source
from ..account import Account, Topic
from ..options import ImportOptions
from ..topology import Direction, LinkRecord, NodeRecord, Topology, attributes_of, identifier_or_empty, limit_records
from ..vocabulary import is_true

_MEASURED = re.compile("cost|lq|quality")
JsonObject = dict[str, Any]
_ENDS = ("source", "target")
_ENTRIES_LOOKED_AT = 5
_OLSRD = ("olsr", "olsrd", "olsrv1")


def recognises_netjson(source: Source) -> bool:
    """NetJSON names its own type."""
    return source.document.value.get("type") in ("NetworkGraph", "NetworkCollection")


def read_netjson(source: Source, options: ImportOptions, account: Account) -> Topology:
    """The records of the graph, or of a collection's graphs."""
    top = source.document.value
    graphs = [top]
    if top["type"] == "NetworkCollection":
        graphs = _graphs_of_collection(top, source.name, account)
        if len(graphs) > 1 and options.graph is None:
            account.add(Topic.FILE, f"merged the {len(graphs)} graphs of the collection (--graph N takes one)")
    topology = _read_graphs(graphs, source.name, options.graph, account)
    graphs = graphs if options.graph is None else [graphs[options.graph - 1]]
    _mark_repeats_of_own_links(topology, graphs)
    topology.is_from_olsrd = all(_protocol(graph) in _OLSRD for graph in graphs)
    return topology


def _mark_repeats_of_own_links(topology: Topology, graphs: list[JsonObject]) -> None:
    """olsrd lists its own links from its table of neighbours, and again with the topology that it has learned."""
    routers = [graph.get("router_id") if "olsr" in _protocol(graph) else None for graph in graphs]
    seen = set()
    for link in topology.links:
        if routers[link.graph] in (link.source, link.target):
            # The two tables are measured at different times, so only the other attributes tell links apart.
            fields = sorted((name, str(value)) for name, value in link.attributes.items() if not _MEASURED.search(name))
            link.is_repeat = (link.graph, *fields) in seen
            seen.add((link.graph, *fields))


def _graphs_of_collection(collection: JsonObject, name: str, account: Account) -> list[JsonObject]:
    members = objects_under(collection, "collection", name)
    graphs = [member for member in members if member.get("type", "NetworkGraph") == "NetworkGraph"]
    if len(graphs) < len(members):
        account.add(Topic.FILE, f"dropped {counted(len(members) - len(graphs), 'object')} that are not graphs")
    return graphs


def recognises_meshviewer(source: Source) -> bool:
    """Its nodes have a `node_id`, where other formats have an `id`."""
    top = source.document.value
    return _has_link_list(top) and starts_with_key(top.get("nodes"), "node_id")


def recognises_node_link(source: Source) -> bool:
    """It has a list of links, and some key that a scenario would not have."""
    top = source.document.value
    return _has_link_list(top) and ("directed" in top or "edges" in top or starts_with_key(top["links"], "source"))


def read_one_graph(source: Source, options: ImportOptions, account: Account) -> Topology:
    """The records of a meshviewer map, or of node-link JSON."""
    return _read_graphs([source.document.value], source.name, options.graph, account)


def _has_link_list(top: JsonObject) -> bool:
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


def _read_graphs(graphs: list[JsonObject], name: str, chosen: int | None, account: Account) -> Topology:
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
    direction, cost_name = _direction(graph), _what_costs_measure(graph)
    for position, link in enumerate(links, start=1):
        where = f"{name}, link {position}"
        source, target = (_id(link, end, f"'{end}'", where) for end in _ENDS)
        if by_position:
            source, target = ids[int(source)], ids[int(target)]
        attributes = attributes_of(link.items())
        if cost_name and "cost" in attributes:
            attributes.setdefault(cost_name, attributes["cost"])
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


def _protocol(graph: JsonObject) -> str:
    return str(attributes_of(graph.items()).get("protocol")).lower()


def _what_costs_measure(graph: JsonObject) -> str | None:
    """The attribute that a cost stands for, if it tells of loss.

    Under batman-adv's metric TQ a cost is 1 ÷ quality, as an ETX is. That is olsrd's metric unless another is named.
    """
    if _protocol(graph).startswith("babel"):
        return "babel_cost"
    metric = str(attributes_of(graph.items()).get("metric", "etx" if _protocol(graph) in _OLSRD else ""))
    return "etx" if re.search(r"etx|^tq$", metric.lower()) else None


def _ends_are_positions(links: list[JsonObject], ids: list[str]) -> bool:
    """D3's older files number the endpoints and only name the nodes."""
    if not links or not ids or any(node.isdigit() for node in ids):
        return False
    return all(_is_position(link.get(end), len(ids)) for link in links for end in _ENDS)


def _is_position(value: object, node_count: int) -> bool:
    # The length comes first because `int` refuses thousands of digits.
    return isinstance(value, JsonNumber) and value.isdigit() and len(value) < 9 and int(value) < node_count
