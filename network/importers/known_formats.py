"""The table of foreign formats, and telling which of them a file is in."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto

from ..formats.source import Source
from ..model import Scenario
from . import csv_links, dimacs, gml, graphml, meshviewer, netjson, node_link
from .account import Account
from .options import ImportOptions
from .topology import Topology


class Syntax(Enum):
    """What a format is recognised by."""

    TEXT = auto()
    """A syntax of its own: it looks at `source.head` or `source.lines`."""
    DOCUMENT = auto()
    """JSON or YAML: it looks at `source.document.value`, which is a mapping."""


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
    Format("node-link JSON", Syntax.DOCUMENT, node_link.recognises, node_link.read),
    Format("GraphML", Syntax.TEXT, graphml.recognises, graphml.read),
    Format("GML", Syntax.TEXT, gml.recognises, gml.read),
    Format("a DIMACS graph", Syntax.TEXT, dimacs.recognises, dimacs.read, is_complete=True),
    Format("a CSV table", Syntax.TEXT, csv_links.recognises, csv_links.read),
)
"""Within a syntax the first match wins, so the least choosy formats, node-link JSON and CSV, come last."""


def foreign_format(source: Source) -> Format | None:
    """The foreign format that the file is in, if any. A file that no text format claims must be valid YAML or JSON."""
    if not source.is_plainly_a_document:
        text_format = _first_match(source, Syntax.TEXT)
        if text_format is not None:
            return text_format
    if source.holds_a_scenario or not isinstance(source.document.value, dict):
        return None
    return _first_match(source, Syntax.DOCUMENT)


def _first_match(source: Source, syntax: Syntax) -> Format | None:
    return next((known for known in FORMATS if known.syntax is syntax and known.recognises(source)), None)
