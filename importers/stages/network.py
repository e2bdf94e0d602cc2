"""From the records of a file to a scenario without traffic."""

from ...base.errors import InputError, counted, listing
from ...network.model import Scenario, gateways_of
from ...network.naming import Naming
from ..account import Account, Topic
from ..options import ImportOptions
from ..questions import OpenQuestionError
from ..topology import Topology
from .connection import Connection
from .draft import Draft
from .gateways import add_own_uplinks
from .links import build_links
from .nodes import NodeTable
from .positions import find_positions
from .spellings import respell_float_columns


def build_network(
    topology: Topology, file_name: str, format_name: str, options: ImportOptions, account: Account
) -> Draft:
    """The nodes and links that the records describe."""
    if options.interference is None:
        question = (
            "Which links interfere? --interference takes none, node-exclusive, 2-hop, K-hop, distance:X or sinr:..."
        )
        raise OpenQuestionError(question, interference="2-hop")
    nodes_listed, links_listed = len(topology.nodes), len(topology.links)
    add_own_uplinks(topology, options, account)
    respell_float_columns(topology, account)
    table = NodeTable(topology, options, account)
    built = build_links(topology, table, options, account)
    if not built.connections:
        why = "; ".join(account.about(Topic.LINKS)) or "the file has none"
        raise InputError(f"{file_name}: no links are left to analyse ({why})")
    # The nodes come after the links, whose endpoints may name nodes that the file never declares.
    table.account_for_endpoints()
    nodes = table.build_nodes(find_positions(table.records, topology, options, account))
    links = tuple(directed.link for directed in built.links)
    scenario = Scenario(options.interference, links, nodes=nodes, name=topology.name, unit=built.unit)

    nodes_read = nodes_listed if topology.declares_nodes else len(nodes)
    sizes = f"{counted(nodes_read, 'node')}, {counted(links_listed, 'link')}"
    account.add(Topic.HEADLINE, f"read {format_name}: {sizes}")
    _account_for_what_is_kept(scenario, built.connections, account)
    return Draft(
        scenario,
        without_capacity={each.link.id: each.type.name for each in built.links if each.lacks_capacity},
        unmeasured=frozenset(
            each.link.id for each in built.links if each.is_unmeasured and options.assume_quality is None
        ),
        has_capacities=built.attributes.capacity is not None,
        has_costs=built.attributes.cost is not None,
        node_attributes=table.attributes(),
        down_nodes=table.down,
    )


def _account_for_what_is_kept(scenario: Scenario, connections: list[Connection], account: Account) -> None:
    gateways = list(map(Naming(scenario).node, gateways_of(scenario)))
    if gateways:
        account.add(Topic.NETWORK, f"read {counted(len(gateways), 'gateway')}: {listing(gateways, 3)}")
    one_way = sum(len(connection.ways) == 1 for connection in connections)
    links = f"{counted(len(connections) - one_way, 'two-way link')}, {counted(one_way, 'one-way link')}"
    account.add(Topic.NETWORK, f"kept {counted(len(scenario.nodes), 'node')}, {links}")
