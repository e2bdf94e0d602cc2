"""Node-link JSON, as networkx and D3 write it."""

from ...network.formats.document import Source
from ..account import Account
from ..options import ImportOptions
from ..topology import Topology
from .json_graphs import has_link_list, read_graphs, starts_with_key


def recognises(source: Source) -> bool:
    """It has a list of links, and some key that a scenario would not have."""
    top = source.document.value
    return has_link_list(top) and ("directed" in top or "edges" in top or starts_with_key(top["links"], "source"))


def read(source: Source, options: ImportOptions, account: Account) -> Topology:
    """The records of the graph."""
    return read_graphs([source.document.value], source.name, options.graph, account)
