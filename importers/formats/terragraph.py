"""Terragraph's topology file. Its codes are those of the project's Topology.thrift."""

from ...network.formats.document import Source
from ..account import Account
from ..options import ImportOptions
from ..topology import Direction, LinkRecord, NodeRecord, Topology, attributes_of, identifier, limit_records
from ..vocabulary import Attributes, is_true, number_or_none, plain_spelling
from .json_graphs import JsonObject, objects_under, starts_with_key

_LINK_TYPES = {"1": "wireless", "2": "ethernet"}
_NODE_STATUSES = {"1": "offline", "2": "online", "3": "online", "ONLINE_INITIATOR": "online"}


def recognises(source: Source) -> bool:
    """Its links have an `a_node_name`."""
    return starts_with_key(source.document.value.get("links"), "a_node_name")


def read(source: Source, options: ImportOptions, account: Account) -> Topology:
    """The records of the topology. A node is where its site is."""
    top, name = source.document.value, source.name
    nodes, links = objects_under(top, "nodes", name), objects_under(top, "links", name)
    limit_records(name, nodes=len(nodes), links=len(links))
    positions = {str(site.get("name")): _position(site) for site in objects_under(top, "sites", name)}
    return Topology(
        nodes=[_node(node, positions, f"{name}, node {at}") for at, node in enumerate(nodes, start=1)],
        links=[_link(link, f"{name}, link {at}") for at, link in enumerate(links, start=1)],
        name=str(top["name"]) if top.get("name") and isinstance(top["name"], str) else None,
    )


def _position(site: JsonObject) -> Attributes:
    """A site that nobody has placed is at latitude and longitude 0."""
    fields = attributes_of(site.items())
    position = {axis: fields.get(axis) for axis in ("latitude", "longitude")}
    return position if any(map(number_or_none, position.values())) else {}


def _node(node: JsonObject, positions: dict[str, Attributes], where: str) -> NodeRecord:
    fields = attributes_of(node.items()) | positions.get(str(node.get("site_name")), {})
    fields["is_gateway"] = str(is_true(fields.get("pop_node")))
    if "status" in fields:
        fields["status"] = _NODE_STATUSES.get(plain_spelling(str(fields["status"])), fields["status"])
    return NodeRecord(identifier(node.get("name"), "'name'", where), fields, where)


def _link(link: JsonObject, where: str) -> LinkRecord:
    start, end = (identifier(link.get(key), f"'{key}'", where) for key in ("a_node_name", "z_node_name"))
    fields = attributes_of(link.items())
    if "link_type" in fields:
        code = plain_spelling(str(fields.pop("link_type")))
        fields["type"] = _LINK_TYPES.get(code, code)
    if "is_alive" in fields:
        fields["alive"] = fields.pop("is_alive")
    return LinkRecord(start, end, Direction.OPEN, fields, where)
