"""The table of foreign formats, and telling which of them a file is in.

Formats that are known but not read follow. Each is refused by its name, with a way to convert it.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, NamedTuple

from ..base.errors import InputError, shown
from ..network.formats.document import Source
from ..network.model import Scenario
from .account import Account
from .formats import adjacency_matrix, batadv_vis, dimacs, dot, edge_list, gml, graphml, hopglass, json_graphs, k7, olsr
from .formats.json_graphs import starts_with_key
from .formats.plain_rows import has_a_csv_header
from .options import ImportOptions
from .topology import Topology


class Syntax(Enum):
    """What a format is recognised by."""

    TEXT = auto()
    """A syntax of its own: it looks at `source.head` or `source.lines`."""
    DOCUMENT = auto()
    """JSON or YAML: it looks at `source.document.value`, which is a mapping."""
    LIST = auto()
    """The same, where that value is a list."""
    ROWS = auto()
    """Rows of cells, which much other text resembles. It is asked when no syntax of its own fits, read or not."""


@dataclass(frozen=True)
class Format:
    """One foreign format.

    Attributes:
        name: What messages call it, as in "this is ..." and "read ...".
        syntax: What `recognises` may look at.
        recognises: Whether a file is meant to be in this format, even if it has faults. It raises nothing.
        read: Gives the file's records.
        is_complete: The file also says what interferes and what is sent, so `read` gives a whole scenario and adds
            the account's headline itself.
    """

    name: str
    syntax: Syntax
    recognises: Callable[[Source], bool]
    read: Callable[[Source, ImportOptions, Account], Topology | Scenario]
    is_complete: bool = False


FORMATS = (
    Format("NetJSON", Syntax.DOCUMENT, json_graphs.recognises_netjson, json_graphs.read_netjson),
    Format("a meshviewer map", Syntax.DOCUMENT, json_graphs.recognises_meshviewer, json_graphs.read_one_graph),
    Format("a hopglass graph", Syntax.DOCUMENT, hopglass.recognises, hopglass.read),
    Format("OLSR jsoninfo", Syntax.DOCUMENT, olsr.recognises_jsoninfo, olsr.read_jsoninfo),
    Format("batadv-vis JSON", Syntax.DOCUMENT, batadv_vis.recognises_document, batadv_vis.read_document),
    Format("node-link JSON", Syntax.DOCUMENT, json_graphs.recognises_node_link, json_graphs.read_one_graph),
    Format("a list of batadv-vis records", Syntax.LIST, batadv_vis.recognises_list, batadv_vis.read_list),
    Format("batadv-vis JSON lines", Syntax.TEXT, batadv_vis.recognises_lines, batadv_vis.read_lines),
    Format("a k7 trace", Syntax.TEXT, k7.recognises, k7.read),
    Format("OLSR txtinfo", Syntax.TEXT, olsr.recognises_txtinfo, olsr.read_txtinfo),
    Format("a DOT graph", Syntax.TEXT, dot.recognises, dot.read),
    Format("GraphML", Syntax.TEXT, graphml.recognises, graphml.read),
    Format("GML", Syntax.TEXT, gml.recognises, gml.read),
    Format("a DIMACS graph", Syntax.TEXT, dimacs.recognises, dimacs.read, is_complete=True),
    Format("an adjacency matrix", Syntax.ROWS, adjacency_matrix.recognises, adjacency_matrix.read),
    Format("an edge list", Syntax.ROWS, edge_list.recognises, edge_list.read),
    Format("a CSV table", Syntax.ROWS, edge_list.recognises_csv, edge_list.read_csv),
)
"""Within a syntax the first match wins, so the least choosy formats, node-link JSON and CSV, come last."""


def foreign_format(source: Source) -> Format | None:
    """The foreign format that the file is in, if any. A file that no text format claims must be valid YAML or JSON.

    A format that is known but not read raises `InputError`, which names it.
    """
    if not source.is_plainly_a_document:
        text_format = _text_format(source)
        if text_format is not None:
            return text_format
    if source.holds_a_scenario or not isinstance(source.document.value, dict | list):
        return None
    found = _first_match(source, Syntax.DOCUMENT if isinstance(source.document.value, dict) else Syntax.LIST)
    if found is None:
        _refuse_an_unread_document(source)
    return found


def _text_format(source: Source) -> Format | None:
    _refuse_other_xml(source)
    found = _first_match(source, Syntax.TEXT)
    if found is not None:
        return found
    _refuse_unread_text(source)
    return _first_match(source, Syntax.ROWS)


def _first_match(source: Source, syntax: Syntax) -> Format | None:
    return next((known for known in FORMATS if known.syntax is syntax and known.recognises(source)), None)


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


def _refuse_other_xml(source: Source) -> None:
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


def _refuse_unread_text(source: Source) -> None:
    """Refuse text that is in one of the formats, before it can pass for rows of links."""
    if has_a_csv_header(source):
        return  # Its title may say anything.
    first_line = next((line for line in source.lines if not re.match("%(?!%)", line)), "")
    for pattern, unread in _BY_FIRST_LINE.items():
        if re.match(pattern, first_line, re.IGNORECASE):
            raise _refusal(source, unread)
    if _is_trivial_graph_format(source.head):
        raise _refusal(source, _Unread("Trivial Graph Format", "keep only the edge list under the '#'"))


def _refuse_an_unread_document(source: Source) -> None:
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
