"""NetJSON: a NetworkGraph, or a NetworkCollection of them."""

from ..errors import counted
from ..formats.source import Source
from .account import Account, Topic
from .json_graphs import JsonObject, objects_under, read_graphs
from .options import ImportOptions
from .topology import Topology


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
    return read_graphs(graphs, source.name, options.graph, account)


def _graphs_of_collection(collection: JsonObject, name: str, account: Account) -> list[JsonObject]:
    members = objects_under(collection, "collection", name)
    graphs = [member for member in members if member.get("type", "NetworkGraph") == "NetworkGraph"]
    if len(graphs) < len(members):
        account.add(Topic.FILE, f"dropped {counted(len(members) - len(graphs), 'object')} that are not graphs")
    return graphs
