"""meshviewer.json, the map of a Freifunk community."""

from ...network.formats.document import Source
from ..account import Account
from ..options import ImportOptions
from ..topology import Topology
from .json_graphs import has_link_list, read_graphs, starts_with_key


def recognises(source: Source) -> bool:
    """Its nodes have a `node_id`, where other formats have an `id`."""
    top = source.document.value
    return has_link_list(top) and starts_with_key(top.get("nodes"), "node_id")


def read(source: Source, options: ImportOptions, account: Account) -> Topology:
    """The records of the map."""
    return read_graphs([source.document.value], source.name, options.graph, account)
