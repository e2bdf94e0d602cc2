"""The table of foreign formats, and telling which of them a file is in."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto

from ..network.formats.document import Source
from ..network.model import Scenario
from .account import Account
from .formats import (
    adjacency_matrix,
    batadv_vis,
    csv_links,
    dimacs,
    dot,
    edge_list,
    gml,
    graphml,
    hopglass,
    k7,
    meshviewer,
    netjson,
    node_link,
    olsr,
)
from .formats.unread_formats import refuse_an_unread_document, refuse_other_xml, refuse_unread_text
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
    Format("NetJSON", Syntax.DOCUMENT, netjson.recognises, netjson.read),
    Format("a meshviewer map", Syntax.DOCUMENT, meshviewer.recognises, meshviewer.read),
    Format("a hopglass graph", Syntax.DOCUMENT, hopglass.recognises, hopglass.read),
    Format("OLSR jsoninfo", Syntax.DOCUMENT, olsr.recognises_jsoninfo, olsr.read_jsoninfo),
    Format("batadv-vis JSON", Syntax.DOCUMENT, batadv_vis.recognises_document, batadv_vis.read_document),
    Format("node-link JSON", Syntax.DOCUMENT, node_link.recognises, node_link.read),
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
    Format("a CSV table", Syntax.ROWS, csv_links.recognises, csv_links.read),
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
        refuse_an_unread_document(source)
    return found


def _text_format(source: Source) -> Format | None:
    refuse_other_xml(source)
    found = _first_match(source, Syntax.TEXT)
    if found is not None:
        return found
    refuse_unread_text(source)
    return _first_match(source, Syntax.ROWS)


def _first_match(source: Source, syntax: Syntax) -> Format | None:
    return next((known for known in FORMATS if known.syntax is syntax and known.recognises(source)), None)
