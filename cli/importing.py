"""The command `import`."""

from typing import Any

import click

import lambdastar as ls

from .options import command, commas, output_option, pairs
from .outputs import Kind
from .terminal import emit, note

_PAIRS_OF_NAMES = ("position_attrs", "latlon_attrs", "quality_attrs")
_LISTS = ("keep_types", "drop_types", "wireless_types", "wired_types", "up_statuses", "down_statuses", "accept")


@command("import mesh.json --interference 2-hop --traffic to:gateways -o mesh.yaml", name="import")
@click.argument("path", metavar="FILE")
@click.option(
    "--interference", metavar="MODEL", help="none, node-exclusive, 2-hop, K-hop, distance:X or sinr:KEY=X,..."
)
@click.option("--radios", metavar="N", help="How many wireless links a node can have on at once.")
@click.option("--channels", metavar="N", help="A pool of channels, for the wireless links that name none.")
@click.option("--traffic", multiple=True, help="to:NODES, from:NODES, all-pairs, random:N, one-hop or a CSV file.")
@click.option("--gateways", metavar="A,B", multiple=True, help="Take these nodes as gateways too.")
@click.option("--reachable-only", is_flag=True, help="Leave out traffic that has no route; else it is cut off.")
@click.option("--rate", metavar="X", help="The rate of generated flows.")
@click.option("--rate-attr", metavar="NAME", help="Multiply each node's rate by this attribute, such as clients.")
@click.option("--cost", metavar="airtime|hops|file", help="What routes minimise.")
@click.option("--uplink", metavar="X", help="Add the node internet, wired to each gateway at this capacity.")
@click.option("--unit", metavar="U", help="The unit of rates and capacities, such as Mbit/s.")
@click.option("--seed", type=int, default=0, help="The seed of random:N.")
@click.option("--capacity", metavar="TYPE=X,...", multiple=True, help="Where the file gives none: by type or medium.")
@click.option("--capacity-file", metavar="CSV", help="Columns from, to and capacity; or link and capacity.")
@click.option("--capacity-attr", metavar="NAME", help="The link attribute that holds the capacity.")
@click.option("--cost-attr", metavar="NAME", help="The one that holds the routing cost; none ignores 'cost'.")
@click.option("--channel-attr", metavar="NAME", help="The one that holds the channel.")
@click.option("--type-attr", metavar="NAME", help="The one that holds the link type.")
@click.option("--position-attrs", metavar="X,Y", help="The node attributes that hold a position in the plane.")
@click.option("--latlon-attrs", metavar="LAT,LON", help="Those that hold degrees, which become metres.")
@click.option("--ignore-quality", is_flag=True, help="Measured loss does not count.")
@click.option("--assume-quality", metavar="X", help="The delivery of wireless links that have no measurement.")
@click.option("--quality", is_flag=True, help="Multiply each capacity by the link's quality, and lose no packets.")
@click.option("--delivery", is_flag=True, help="Insist on qualities, which become each link's delivery.")
@click.option("--quality-attrs", metavar="A[,B]", help="The attributes that hold it, forward and back.")
@click.option("--keep-types", metavar="A,B", multiple=True, help="Keep only links of these types.")
@click.option("--drop-types", metavar="A,B", multiple=True, help="Drop links of these types.")
@click.option("--wireless-types", metavar="A,B", multiple=True, help="Take these types as wireless too.")
@click.option("--wired-types", metavar="A,B", multiple=True, help="Take these types as wired too.")
@click.option("--up-statuses", metavar="A,B", multiple=True, help="These statuses mean that a link or node works.")
@click.option("--down-statuses", metavar="A,B", multiple=True, help="These mean that it does not.")
@click.option("--accept", metavar="A,B", multiple=True, help="Take these hopeful readings, which a refusal names.")
@click.option("--directed", is_flag=True, help="Where the format leaves it open, take links as one-way.")
@click.option("--undirected", is_flag=True, help="Make one-way links two-way.")
@click.option("--keep-down", is_flag=True, help="Keep links and nodes that are marked as down, offline or planned.")
@click.option("--graph", type=int, metavar="N", help="Take only the N-th graph of a NetworkCollection.")
@click.option("--decimal", metavar="MARK", help="The decimal mark in CSV files, where that is ambiguous.")
@output_option(Kind.SCENARIO, "Where the scenario goes, as JSON if it ends in .json; standard output if left out.")
@click.option("--json", "as_json", is_flag=True, help="Print the scenario as JSON.")
def import_(path: str, output: str | None, as_json: bool, **options: Any) -> int:
    """Make a scenario from another tool's file.

    Reads NetJSON, meshviewer, hopglass, OLSR, batadv-vis, k7, node-link JSON, GraphML, GML, DOT, DIMACS, CSV, edge
    lists and adjacency matrices, telling them apart by content. Where the file is silent and the answer depends on
    that, it exits with 2 and lists the options to add.
    """
    for name in _PAIRS_OF_NAMES:
        options[name] = commas(options[name])
    for name in _LISTS:
        options[name] = commas(",".join(options[name]))
    options["capacity"] = pairs(options["capacity"], "--capacity")
    found = ls.import_network(path, **options)
    for line in found.account:
        note(line)
    if output:
        ls.write_scenario(found.scenario, output)
    if as_json or not output:
        emit(ls.format_scenario(found.scenario, as_json=as_json))
    return 0
