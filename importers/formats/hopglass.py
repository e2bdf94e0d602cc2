"""graph.json, the links of a Freifunk map made by hopglass-server or ffmap-backend."""

from ...base.errors import InputError, shown
from ...base.values import is_nothing
from ...network.formats.document import Source
from ..account import Account
from ..options import ImportOptions
from ..topology import Direction, LinkRecord, NodeRecord, Topology, attributes_of, identifier_or_empty, limit_records
from ..vocabulary import is_true, number_or_none
from .batadv_vis import quality_of_metric
from .json_graphs import JsonObject, objects_under

_UNHEARD = 255
"""The `tq` that stands in for 255 ÷ 0."""


def recognises(source: Source) -> bool:
    """The graph is under the key `batadv`."""
    return isinstance(source.document.value.get("batadv"), dict)


def read(source: Source, options: ImportOptions, account: Account) -> Topology:
    """The records of the graph. A link gives its ends by their positions in the list of nodes."""
    graph, name = source.document.value["batadv"], source.name
    nodes, links = objects_under(graph, "nodes", name), objects_under(graph, "links", name)
    limit_records(name, nodes=len(nodes), links=len(links))
    topology = Topology(nodes=[_node(node, f"{name}, node {at}") for at, node in enumerate(nodes, start=1)])
    ids = {str(position): node.id for position, node in enumerate(topology.nodes)}
    topology.links = [_link(link, ids, f"{name}, link {at}") for at, link in enumerate(links, start=1)]
    if is_true(graph.get("directed")):
        _orient(topology.links)
    return topology


def _orient(links: list[LinkRecord]) -> None:
    """hopglass-server has a record for each end that reports a link, and makes that end the target.

    TQ is about what the reporting end sends, so the record is turned round. Its type is that of the reporting
    interface, and so only both ends together show that a link of the type `other` is no radio link.
    """
    reported = {(link.target, link.source, str(link.attributes.get("type"))) for link in links}
    for link in links:
        if (link.source, link.target, str(link.attributes.get("type"))) in reported:
            link.attributes["bidirect"] = "true"
        link.source, link.target = link.target, link.source
        link.measures_one_way = True


def _node(node: JsonObject, where: str) -> NodeRecord:
    """`id` is an interface's address. A node that the map knows also has a `node_id`."""
    attributes = attributes_of(node.items())
    if is_true(attributes.get("unseen")):
        attributes["is_online"] = "false"
    given = attributes.get("node_id", attributes.get("id", ""))
    return NodeRecord(identifier_or_empty(given, "the id", where), attributes, where)


def _link(link: JsonObject, ids: dict[str, str], where: str) -> LinkRecord:
    attributes = attributes_of(link.items())
    attributes.pop("tq", None)  # Elsewhere this name means the quality itself.
    if not is_nothing(link.get("tq")):
        is_unheard = number_or_none(link["tq"]) == _UNHEARD
        attributes["quality"] = "0" if is_unheard else quality_of_metric(link["tq"], "'tq'", where)
    if is_true(attributes.get("vpn")):
        attributes.setdefault("type", "vpn")
    start, end = _end(link, "source", ids, where), _end(link, "target", ids, where)
    is_reported_once = not is_true(link.get("bidirect", True))
    return LinkRecord(start, end, Direction.OPEN, attributes, where, measures_one_way=is_reported_once)


def _end(link: JsonObject, key: str, ids: dict[str, str], where: str) -> str:
    position = link.get(key)
    if not isinstance(position, str) or position.removesuffix(".0") not in ids:
        raise InputError(
            f"{where}: '{key}' is {shown(position)}, but must be a position, from 0, among the {len(ids):,} nodes"
        )
    return ids[position.removesuffix(".0")]
