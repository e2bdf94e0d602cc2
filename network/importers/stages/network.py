"""From the records of a file to a scenario without traffic."""

from ...errors import InputError, counted, listing
from ...model import Scenario
from ..account import Account, Topic
from ..options import ImportOptions
from ..topology import Direction, Topology
from .links import build_links
from .nodes import NodeTable, gateways_of
from .selection import Connection


def build_network(
    topology: Topology, file_name: str, format_name: str, options: ImportOptions, account: Account
) -> Scenario:
    """The nodes and links that the records describe."""
    if options.interference is None:
        raise InputError(
            f"{file_name}: {format_name} does not say which links interfere; add e.g. --interference node-exclusive"
        )
    table = NodeTable(topology, account)
    connections, links = build_links(topology.links, table, options.records, account)
    if not links:
        why = "; ".join(account.about(Topic.LINKS)) or "the file has none"
        raise InputError(f"{file_name}: no links are left to analyse ({why})")
    # The nodes come after the links, whose endpoints may name nodes that the file never declares.
    nodes = table.build_nodes(options.records)
    scenario = Scenario(options.interference, tuple(links), nodes=nodes, name=topology.name)

    nodes_read = len(topology.nodes) if topology.declares_nodes else len(nodes)
    sizes = f"{counted(nodes_read, 'node')}, {counted(len(topology.links), 'link')}"
    account.add(Topic.HEADLINE, f"read {format_name}: {sizes}")
    _account_for_what_is_kept(scenario, connections, account)
    return scenario


def _account_for_what_is_kept(scenario: Scenario, connections: list[Connection], account: Account) -> None:
    gateways = gateways_of(scenario)
    if gateways:
        account.add(Topic.NETWORK, f"read {counted(len(gateways), 'gateway')}: {listing(gateways, 3)}")
    one_way = sum(connection.record.direction is Direction.ONE_WAY for connection in connections)
    links = f"{counted(len(connections) - one_way, 'two-way link')}, {counted(one_way, 'one-way link')}"
    account.add(Topic.NETWORK, f"kept {counted(len(scenario.nodes), 'node')}, {links}")
