"""NetJSON: a NetworkGraph, or a NetworkCollection of them."""

import re

from ...base.errors import counted
from ...network.formats.document import Source
from ..account import Account, Topic
from ..options import ImportOptions
from ..topology import Topology
from .json_graphs import JsonObject, objects_under, read_graphs

_MEASURED = re.compile("cost|lq|quality")


def recognises(source: Source) -> bool:
    """NetJSON names its own type."""
    return source.document.value.get("type") in ("NetworkGraph", "NetworkCollection")


def read(source: Source, options: ImportOptions, account: Account) -> Topology:
    """The records of the graph, or of a collection's graphs."""
    top = source.document.value
    graphs = [top]
    if top["type"] == "NetworkCollection":
        graphs = _graphs_of_collection(top, source.name, account)
        if len(graphs) > 1 and options.graph is None:
            account.add(Topic.FILE, f"merged the {len(graphs)} graphs of the collection (--graph N takes one)")
    topology = read_graphs(graphs, source.name, options.graph, account)
    _mark_repeats_of_own_links(topology, graphs if options.graph is None else [graphs[options.graph - 1]])
    return topology


def _mark_repeats_of_own_links(topology: Topology, graphs: list[JsonObject]) -> None:
    """olsrd lists its own links from its table of neighbours, and again with the topology that it has learned."""
    routers = [graph.get("router_id") if "olsr" in str(graph.get("protocol")).lower() else None for graph in graphs]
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
