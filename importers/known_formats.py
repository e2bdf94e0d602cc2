"""The table of foreign formats, and telling which of them a file is in."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from difflib import get_close_matches
from enum import Enum, auto

from ..base.errors import InputError, LimitError
from ..network.formats.document import Source
from ..network.model import Scenario
from .account import Account
from .formats import (
    adjacency_matrix,
    batadv_vis,
    cooja,
    dimacs,
    dot,
    edge_list,
    geojson,
    gml,
    graphml,
    hopglass,
    json_graphs,
    k7,
    kml,
    link_list,
    olsr,
    terragraph,
    zigbee2mqtt,
)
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
    """Rows of cells, which much other text resembles. It is asked when no syntax of its own fits."""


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
    Format("a Zigbee2MQTT map", Syntax.DOCUMENT, zigbee2mqtt.recognises_json, zigbee2mqtt.read_json),
    Format("a Terragraph topology", Syntax.DOCUMENT, terragraph.recognises, terragraph.read),
    Format("GeoJSON", Syntax.DOCUMENT, geojson.recognises, geojson.read),
    Format("node-link JSON", Syntax.DOCUMENT, json_graphs.recognises_node_link, json_graphs.read_one_graph),
    Format("a list of batadv-vis records", Syntax.LIST, batadv_vis.recognises_list, batadv_vis.read_list),
    Format("a JSON list of links", Syntax.LIST, link_list.recognises, link_list.read),
    Format("batadv-vis JSON lines", Syntax.TEXT, batadv_vis.recognises_lines, batadv_vis.read_lines),
    Format("a k7 trace", Syntax.TEXT, k7.recognises, k7.read),
    Format("OLSR txtinfo", Syntax.TEXT, olsr.recognises_txtinfo, olsr.read_txtinfo),
    Format("a Zigbee2MQTT map", Syntax.TEXT, zigbee2mqtt.recognises_graphviz, zigbee2mqtt.read_graphviz),
    Format("a DOT graph", Syntax.TEXT, dot.recognises, dot.read),
    Format("KML", Syntax.TEXT, kml.recognises, kml.read),
    Format("a Cooja simulation", Syntax.TEXT, cooja.recognises, cooja.read),
    Format("GraphML", Syntax.TEXT, graphml.recognises, graphml.read),
    Format("GML", Syntax.TEXT, gml.recognises, gml.read),
    Format("a DIMACS graph", Syntax.TEXT, dimacs.recognises, dimacs.read, is_complete=True),
    Format("an adjacency matrix", Syntax.ROWS, adjacency_matrix.recognises, adjacency_matrix.read),
    Format("an edge list", Syntax.ROWS, edge_list.recognises, edge_list.read),
    Format("a CSV table", Syntax.ROWS, has_a_csv_header, edge_list.read_csv),
)
"""Within a syntax the first match wins, so the least choosy formats, node-link JSON and CSV, come last."""

_WHAT_IS_READ = """\
  tables: CSV or .xlsx with the columns 'from' and 'to', a JSON list of such records, edge lists, adjacency matrices
  graphs: GraphML, GML, DOT, node-link JSON, DIMACS
  maps: GeoJSON, KML
  tools: NetJSON, meshviewer, hopglass, batadv-vis, OLSR, Zigbee2MQTT, Terragraph, Cooja, k7"""

_SCENARIO_KEYS = ("interference", "links", "flows")
_MEANT_AS_A_DOCUMENT = re.compile(
    r"""\A \s* (?: /[/*] | \[ \s* (?: [\[{"\d] | \Z ) | \{ (?! .* \} \s*\n\s* \{ ) )  # JSON, but not lines of it.
    | \A \s* (?: --- \s* $ | - \s+ \{? \w+ : )
    | ^ [^\S\n]* (?: interference \b | (?: links | flows | nodes | edges | epsilon | format | name | unit ) \s* : )""",
    re.VERBOSE | re.MULTILINE | re.IGNORECASE,
)
_HEADING_OF_NO_TABLE = re.compile(
    r"""^ (?: \* (?: vertices | network ) \s | %%MatrixMarket | nodedef> | \(tlp\s | \?SNDlib | LEDA\.GRAPH | >>\w+6<<
        | dl (?: \s+ n \s* = | \s* $ ) | (?: graph | flowchart ) \s+ (?: T[BD] | BT | LR | RL ) \b
        | Topology: \s \( | OpenVPN \s CLIENT | TITLE . OpenVPN )
    | \A \s* [01] \b .* (?: \n+ \d .* )++ \n+ \# \n  # Numbered nodes, with their edges under a `#`.""",
    re.VERBOSE | re.MULTILINE | re.IGNORECASE,
)
"""What other graph formats put above lines that would pass for an edge list."""


def foreign_format(source: Source) -> Format | None:
    """The foreign format that the file is in, or None if it is meant as a scenario.

    Any other file raises `InputError`: the fault in its YAML or JSON, or else the list of what can be read.
    """
    if not source.is_plainly_a_document:
        found = _first_match(source, Syntax.TEXT) or _format_of_rows(source)
        if found is not None:
            return found
    top = _document(source)
    if top is None or source.holds_a_scenario:
        return None
    if isinstance(top, dict | list):
        found = _first_match(source, Syntax.DOCUMENT if isinstance(top, dict) else Syntax.LIST)
        if found is not None:
            return found
    if isinstance(top, dict) and any(get_close_matches(key, map(str.lower, top), cutoff=0.8) for key in _SCENARIO_KEYS):
        return None
    raise _not_read(source)


def _first_match(source: Source, syntax: Syntax) -> Format | None:
    return next((known for known in FORMATS if known.syntax is syntax and known.recognises(source)), None)


def _format_of_rows(source: Source) -> Format | None:
    # A table's title may say anything.
    if source.starts_like_xml or (_HEADING_OF_NO_TABLE.search(source.head) and not has_a_csv_header(source)):
        raise _not_read(source)
    return _first_match(source, Syntax.ROWS)


def _document(source: Source) -> object:
    """The file as YAML or JSON. A fault in its syntax is the cause only if it was meant as one of those."""
    try:
        return source.document.value
    except InputError as fault:
        if isinstance(fault, LimitError) or _MEANT_AS_A_DOCUMENT.search(source.head):
            raise
        raise _not_read(source) from None


def _not_read(source: Source) -> InputError:
    return InputError(
        f"{source.name}: this is no scenario, and in none of the formats that import reads:\n{_WHAT_IS_READ}"
    )
