"""Graphs in Graphviz's DOT language, among them those that batadv-vis and olsrd draw."""

import re
from collections import Counter

from ...base.errors import counted
from ...network.formats.document import Source
from ..account import Account, Topic
from ..options import ImportOptions
from ..topology import Direction, Topology
from ..vocabulary import Attributes, number_or_none
from .batadv_vis import quality_of_metric
from .dot_language import Records, parse
from .olsr import BROKEN, DEFAULT_ROUTES, mark_repeats
from .plain_rows import is_number

_INTERFACES_CLUSTER = re.compile(r"cluster_((?:[0-9a-f]{2}:){5}[0-9a-f]{2})", re.IGNORECASE)
_NOT_A_LINK = {"TT": "to a client", "HNA": "to an announced network"}
"""By the label that batadv-vis or olsrd gives such an edge."""


def recognises(source: Source) -> bool:
    """It opens a graph or a digraph."""
    return source.starts_like_dot


def read(source: Source, options: ImportOptions, account: Account) -> Topology:
    """The records of the graph and of all its subgraphs."""
    graph = parse(source.text, source.name)
    records = Records(graph, source.name)
    topology = Topology(nodes=list(records.nodes.values()), links=records.links, name=graph.body.name or None)
    for node in topology.nodes:
        node.attributes = {key: value for key, value in node.attributes.items() if value}
        _tidy(node.attributes)
    gateways = {link.source for link in topology.links if link.target in DEFAULT_ROUTES}
    _drop_what_is_no_link(topology, account)

    interfaces = _interfaces({name: list(scope.members) for name, scope in records.top.children.items()})
    if interfaces:
        _read_as_batadv_vis(topology, interfaces)
    elif _is_drawn_by_olsrd(topology):
        _read_as_olsrd(topology, gateways)
    else:
        for link in topology.links:
            if link.attributes.get("label") == BROKEN:
                link.attributes.setdefault("status", "broken")
        # A number on an edge is a cost to routing daemons, but may be anything in a drawing by hand.
        bare = [link.attributes for link in topology.links if "capacity" not in link.attributes]
        topology.unexplained = [
            key for key in ("label", "weight") if any(is_number(each.get(key, "")) for each in bare)
        ]
    return topology


def _interfaces(subgraphs: dict[str, list[str]]) -> dict[str, list[str]]:
    """batadv-vis draws a node as a cluster of its interfaces, named after the primary one. These are the others."""
    found = {}
    for name, members in subgraphs.items():
        cluster = _INTERFACES_CLUSTER.fullmatch(name)
        if cluster and cluster[1] in members:
            found[cluster[1]] = [member for member in members if member != cluster[1]]
    return found


def _read_as_batadv_vis(topology: Topology, interfaces: dict[str, list[str]]) -> None:
    """Each cluster is one node, and an edge's label is its metric."""
    topology.omits_weak_neighbours = True
    secondary = {address for addresses in interfaces.values() for address in addresses} - set(interfaces)
    topology.nodes = [node for node in topology.nodes if node.id not in secondary]
    for node in topology.nodes:
        node.attributes["local_addresses"] = interfaces.get(node.id, [])
    for link in topology.links:
        link.direction = Direction.OPEN  # batman-adv lists a neighbour only if packets pass both ways.
        link.measures_one_way = True
        link.attributes |= {"source_addr": link.source, "target_addr": link.target}
        if is_number(link.attributes.get("label", "")):
            link.attributes["quality"] = quality_of_metric(link.attributes["label"], "the label", link.where)


def _is_drawn_by_olsrd(topology: Topology) -> bool:
    """Its plugin dot_draw gives the graph this name, and labels every edge with a cost."""
    labels = (link.attributes.get("label", "") for link in topology.links)
    has_addresses = all(re.search("[.:]", node.id) for node in topology.nodes)
    return topology.name == "topology" and has_addresses and all(is_number(each) or each == BROKEN for each in labels)


def _read_as_olsrd(topology: Topology, gateways: set[str]) -> None:
    """An edge's label is its ETX. The router's own neighbours come first, and then again with the topology."""
    topology.name, topology.is_from_olsrd = None, True
    for node in topology.nodes:
        node.attributes["gateway"] = str(node.id in gateways)
    for link in topology.links:
        link.direction = Direction.OPEN
        cost = link.attributes.pop("label")
        is_heard_one_way = link.attributes.get("style") == "dashed" or number_or_none(cost) == 0
        link.attributes["cost"] = link.attributes["etx"] = BROKEN if is_heard_one_way else cost
    mark_repeats(topology.links)


def _tidy(attributes: Attributes) -> None:
    """Turn a node's `pos="x,y!"` into `x` and `y`, and drop the label that only stands for the node's name."""
    coordinates = attributes.pop("pos", "").strip("()[]! ").split(",")
    if len(coordinates) >= 2:
        attributes.setdefault("x", coordinates[0].strip())
        attributes.setdefault("y", coordinates[1].strip())
    if attributes.get("label") == "\\N":
        del attributes["label"]


def _drop_what_is_no_link(topology: Topology, account: Account) -> None:
    """Drop edges that only steer the drawing, and those to clients and networks along with those ends."""
    links = []
    dropped = Counter[str]()
    outside = set()
    for link in topology.links:
        link.attributes = {key: value for key, value in link.attributes.items() if value}
        if link.attributes.get("label") in _NOT_A_LINK:
            dropped[_NOT_A_LINK[link.attributes["label"]]] += 1
            outside.add(link.target)
        elif "invis" in link.attributes.get("style", ""):
            dropped["drawn invisibly"] += 1
        else:
            links.append(link)
    outside -= {end for link in links for end in (link.source, link.target)}
    topology.links = links
    topology.nodes = [node for node in topology.nodes if node.id not in outside]
    for reason, count in dropped.items():
        account.add(Topic.FILE, f"dropped {counted(count, 'edge')} {reason}")
