"""Zigbee2MQTT's network map, raw or for Graphviz, alone or in the bridge's response.

The coordinator and each router are asked for their neighbours, and a link's target reports that it hears the source.
"""

import re
from typing import Any

from ...network.formats.document import Source
from ..account import Account
from ..options import ImportOptions
from ..topology import Direction, LinkRecord, NodeRecord, Topology, attributes_of, identifier, limit_records
from . import dot
from .json_graphs import objects_under, starts_with_key

_DRAWN_DEVICE = re.compile(r'"0x[0-9a-f]{16}"\s*\[[^\]]{0,200}label="\{')
_NO_DEVICE = re.compile("0x(0{16}|f{16})", re.IGNORECASE)


def recognises_json(source: Source) -> bool:
    """Its nodes have an `ieeeAddr`, or the response holds the drawing."""
    found = _map_in(source)
    if isinstance(found, str):
        return recognises_graphviz(Source(found, source.name))
    return isinstance(found, dict) and starts_with_key(found.get("nodes"), "ieeeAddr")


def _map_in(source: Source) -> Any:
    top = source.document.value
    return top["data"].get("value") if isinstance(top.get("data"), dict) else top


def read_json(source: Source, options: ImportOptions, account: Account) -> Topology:
    """The records of the map."""
    found, name = _map_in(source), source.name
    if isinstance(found, str):
        return read_graphviz(Source(found, f"{name}, 'value'"), options, account)
    nodes, links = objects_under(found, "nodes", name), objects_under(found, "links", name)
    limit_records(name, nodes=len(nodes), links=len(links))
    topology = Topology()
    for at, node in enumerate(nodes, start=1):
        where = f"{name}, node {at}"
        attributes = attributes_of([("label", node.get("friendlyName")), ("type", node.get("type"))])
        topology.nodes.append(NodeRecord(identifier(node.get("ieeeAddr"), "'ieeeAddr'", where), attributes, where))
    for at, link in enumerate(links, start=1):
        where, fields = f"{name}, link {at}", attributes_of(link.items())
        start, end = (
            identifier(fields.get(f"{key}.ieeeaddr", fields.get(f"{key}ieeeaddr")), f"the {key}'s 'ieeeAddr'", where)
            for key in ("source", "target")
        )
        attributes = attributes_of([("lqi", fields.get("lqi", fields.get("linkquality")))])
        topology.links.append(LinkRecord(start, end, Direction.ONE_WAY, attributes, where))
    return _as_a_mesh(topology)


def recognises_graphviz(source: Source) -> bool:
    """It draws a record that is named by a Zigbee address."""
    return source.starts_like_dot and _DRAWN_DEVICE.search(source.head) is not None


def read_graphviz(source: Source, options: ImportOptions, account: Account) -> Topology:
    """The records of the drawing. A node's outline shows its type, and an edge's label starts with the LQI."""
    drawn = dot.read(source, options, account)
    for node in drawn.nodes:
        style, label = node.attributes.get("style", ""), node.attributes.get("label", "")
        kind = "Coordinator" if "bold" in style else "EndDevice" if "dashed" in style else "Router"
        node.attributes = attributes_of([("label", label.strip("{}").partition("|")[0]), ("type", kind)])
    for link in drawn.links:
        link.attributes = attributes_of([("lqi", link.attributes.get("label", "").partition(" ")[0])])
    return _as_a_mesh(Topology(nodes=drawn.nodes, links=drawn.links))


def _as_a_mesh(topology: Topology) -> Topology:
    """End devices are not asked. So their links count as two-way, and whom else they hear is unknown."""
    topology.omits_weak_neighbours = True
    topology.nodes = [node for node in topology.nodes if not _NO_DEVICE.fullmatch(node.id)]
    for node in topology.nodes:
        node.attributes["is_gateway"] = str(node.attributes.get("type") == "Coordinator")
    end_devices = {node.id for node in topology.nodes if node.attributes.get("type") == "EndDevice"}
    heard = {(link.source, link.target) for link in topology.links}
    seen = set()
    for link in topology.links:
        is_two_way = link.source in end_devices or (link.target, link.source) in heard
        link.direction = Direction.OPEN if is_two_way else Direction.ONE_WAY
        link.is_repeat = (link.source, link.target) in seen  # A device has one radio, so no links are parallel.
        seen.add((link.source, link.target))
        if _NO_DEVICE.fullmatch(link.source):
            link.source = ""
    return topology
