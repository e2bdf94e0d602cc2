"""Formats that are known but not read. Each is refused by its name, with a way to convert it."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

from ...base.errors import InputError, shown
from ...network.formats.document import Source
from .json_graphs import starts_with_key
from .plain_rows import has_a_csv_header


class _Unread(NamedTuple):
    """What a format is called, and what would work."""

    name: str
    cure: str = "export the network as GraphML, or as a CSV list of links with the columns 'from' and 'to'"


_WITH_NETDIFF = "convert it to NetJSON with netdiff"
_WITH_GEPHI = "open it in Gephi, and export it as GraphML"
_WITH_CYTOSCAPE = "open it in Cytoscape, and export it as GraphML"

_XML_ROOT = re.compile(r"(?:\s|<\?.*?\?>|<!--.*?-->|<![^>]*>)*+<(?:[\w.-]+:)?([\w.-]+)[\s/>]", re.DOTALL)
_BY_XML_ROOT = {
    "cnml": _Unread("CNML", _WITH_NETDIFF),
    "gexf": _Unread("GEXF", _WITH_GEPHI),
    "gxl": _Unread("GXL"),
    "html": _Unread("a web page", "download the raw file that it shows"),
    "kml": _Unread("KML"),
    "mxfile": _Unread("a draw.io drawing"),
    "osm": _Unread("OpenStreetMap XML"),
    "svg": _Unread("an SVG picture"),
}

_BY_FIRST_LINE = {
    r"\*(vertices\s+\d|network\s)": _Unread("a Pajek network", _WITH_GEPHI),
    r"dl(\s+n\s*=|\s*$)": _Unread("UCINET DL", _WITH_GEPHI),
    r"nodedef>": _Unread("GDF", _WITH_GEPHI),
    r"\(tlp\s": _Unread("a Tulip graph", _WITH_GEPHI),
    r"%%MatrixMarket": _Unread("a Matrix Market file", "remove its banner and its line of sizes to get an edge list"),
    r"LEDA\.GRAPH": _Unread("a LEDA graph"),
    r"\?SNDlib": _Unread("an SNDlib network"),
    r"Topology: \( \d+ Nodes": _Unread("a BRITE topology"),
    r"(graph|flowchart)\s+(TB|TD|BT|LR|RL)\b": _Unread("a Mermaid diagram"),
    r">>(graph|sparse|digraph)6<<": _Unread("a graph6 or sparse6 file"),
    r"OpenVPN CLIENT LIST|TITLE[,\t]OpenVPN": _Unread("an OpenVPN status log", _WITH_NETDIFF),
}


def _keys(*keys: str) -> Callable[[dict[str, Any]], bool]:
    return lambda top: all(key in top for key in keys)


def _is_node_list(top: dict[str, Any]) -> bool:
    """A Freifunk map's nodes.json has a list of nodes, or in its first version a mapping."""
    nodes = top.get("nodes")
    return starts_with_key(list(nodes.values()) if isinstance(nodes, dict) else nodes, "nodeinfo")


def _is_json_graph_format(top: dict[str, Any]) -> bool:
    graph = top.get("graph")
    return starts_with_key(top.get("graphs"), "edges") or (isinstance(graph, dict) and "edges" in graph)


_BY_MAPPING: tuple[tuple[Callable[[dict[str, Any]], bool], _Unread], ...] = (
    (_keys("type", "features"), _Unread("GeoJSON")),
    (_keys("elements"), _Unread("Cytoscape JSON", _WITH_CYTOSCAPE)),
    (_keys("nodes", "adjacency"), _Unread("networkx's adjacency JSON", "write it with node_link_data")),
    (_is_json_graph_format, _Unread("JSON Graph Format")),
    (_is_node_list, _Unread("a map's list of nodes without links", "import its graph.json or meshviewer.json")),
    (
        lambda top: top.get("type") in ("DeviceConfiguration", "DeviceMonitoring", "NetworkRoutes"),
        _Unread("NetJSON about one device", "export a NetworkGraph"),
    ),
)


def refuse_other_xml(source: Source) -> None:
    """Refuse XML that is not GraphML. If no first element can be found, the GraphML reader says what is wrong."""
    start = _XML_ROOT.match(source.head)
    if start is None or start[1] == "graphml":
        return
    root = start[1]
    if root.lower() in _BY_XML_ROOT:
        raise _refusal(source, _BY_XML_ROOT[root.lower()])
    if root == "graph" and "XGMML" in source.head:
        raise _refusal(source, _Unread("XGMML", _WITH_CYTOSCAPE))
    raise InputError(f"{source.name}: this XML starts with {shown(root)}, not 'graphml'; export it as GraphML")


def refuse_unread_text(source: Source) -> None:
    """Refuse text that is in one of the formats, before it can pass for rows of links."""
    if has_a_csv_header(source):
        return  # Its title may say anything.
    first_line = next((line for line in source.lines if not re.match("%(?!%)", line)), "")
    for pattern, unread in _BY_FIRST_LINE.items():
        if re.match(pattern, first_line, re.IGNORECASE):
            raise _refusal(source, unread)
    if _is_trivial_graph_format(source.head):
        raise _refusal(source, _Unread("Trivial Graph Format", "keep only the edge list under the '#'"))


def refuse_an_unread_document(source: Source) -> None:
    """Refuse JSON or YAML that is in one of the formats."""
    top = source.document.value
    if isinstance(top, dict):
        for recognises, unread in _BY_MAPPING:
            if recognises(top):
                raise _refusal(source, unread)
    elif starts_with_key(top, "name") and starts_with_key(top, "links") and not starts_with_key(top, "interference"):
        raise _refusal(source, _Unread("a BMX6 topology", _WITH_NETDIFF))
    elif top and all(isinstance(row, list) for row in top):
        raise _refusal(source, _Unread("a JSON list of rows", "save the rows as CSV"))


def _is_trivial_graph_format(text: str) -> bool:
    """Nodes numbered from 0 or 1 and perhaps labelled, then a line with only `#`, then edges."""
    nodes, separator, _ = text.partition("\n#\n")
    numbers = [line.split()[0] for line in nodes.split("\n") if line.strip()]
    if not separator or len(numbers) < 2:
        return False
    return any(numbers == [str(first + at) for at in range(len(numbers))] for first in (0, 1))


def _refusal(source: Source, unread: _Unread) -> InputError:
    return InputError(f"{source.name}: this is {unread.name}, which lambdastar does not read; {unread.cure}")
