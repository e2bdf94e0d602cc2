"""GraphML, read with expat: networkx rounds numbers, and keeps only one of the edges that share an id."""

import re
from typing import NamedTuple

from ...base.errors import InputError, shown
from ...network.formats.document import Source
from ..account import Account
from ..options import ImportOptions
from ..topology import Direction, LinkRecord, NodeRecord, Topology, identifier_or_empty, limit_records
from ..vocabulary import Attributes, is_true
from .guarded_xml import Parser, root_tag

_MARKUP_IN_VALUE = "foreign"
"""Stands for the tag of any element inside a value, such as yEd's drawing. Only the text in it counts."""
_DRAWN_LABEL = "foreign label"
"""The same for the element in which yEd keeps a node's name."""


class _Element(NamedTuple):
    """An element that is open, by its tag without a namespace prefix."""

    tag: str
    fields: dict[str, str]


def recognises(source: Source) -> bool:
    """Its root is `graphml`. XML too broken to show a root is taken as well, so that the parser says what is wrong."""
    return source.starts_like_xml and root_tag(source) in ("graphml", None)


def read(source: Source, options: ImportOptions, account: Account) -> Topology:
    """The records of a GraphML file."""
    limit_records(source.name, nodes=_count_tags("node", source.text), links=_count_tags("edge", source.text))
    return _Reader(Parser(source)).read()


def _count_tags(tag: str, text: str) -> int:
    return len(re.findall(rf"<(?:\w+:)?{tag}\s", text))


class _Reader:
    """Collects records while expat walks the file. Graphs may nest inside nodes, so what is open is kept on stacks."""

    def __init__(self, parser: Parser) -> None:
        self._parser = parser
        self._topology = Topology()
        self._top_graphs = 0
        self._attribute_names: dict[str, str] = {}  # By the id of their <key>.
        self._defaults: dict[str, Attributes] = {"node": {}, "edge": {}}

        self._open_elements: list[_Element] = []
        self._open_records: list[Attributes] = [self._topology.about]  # The first is for <data> of no node or edge.
        self._open_graphs_directed: list[bool] = []
        self._text: list[str] = []

    def read(self) -> Topology:
        self._parser.walk(self._start, self._text.append, self._end)
        for node in self._topology.nodes:
            node.attributes = _with_defaults(node.attributes, self._defaults["node"])
        for link in self._topology.links:
            link.attributes = _with_defaults(link.attributes, self._defaults["edge"])
        return self._topology

    def _start(self, tag: str, fields: dict[str, str]) -> None:
        parent = self._open_elements[-1].tag if self._open_elements else None
        if parent is None and tag != "graphml":
            raise InputError(
                f"{self._parser.where}: this XML starts with {shown(tag)}, not 'graphml'; export it as GraphML"
            )
        if parent in ("data", "default", _MARKUP_IN_VALUE, _DRAWN_LABEL):
            if tag == "NodeLabel":
                self._text.clear()
            self._open_elements.append(_Element(_DRAWN_LABEL if tag == "NodeLabel" else _MARKUP_IN_VALUE, fields))
            return
        self._open_elements.append(_Element(tag, fields))
        self._text.clear()
        if tag == "key":
            key = fields.get("id", "")
            self._attribute_names[key] = fields.get("attr.name", key).strip().lower()
        elif tag == "graph":
            self._start_graph(fields, parent)
        elif tag in ("node", "edge"):
            self._start_record(tag, fields, parent)
        elif tag == "hyperedge":
            raise InputError(f"{self._parser.where}: a hyperedge is not a link; replace it by a node with edges")

    def _start_graph(self, fields: dict[str, str], parent: str | None) -> None:
        if parent == "graphml":
            self._top_graphs += 1
        if self._top_graphs > 1:
            raise InputError(f"{self._parser.where}: a second graph starts here; keep one in a file")
        default = fields.get("edgedefault", "undirected").strip().lower()
        if default not in ("directed", "undirected"):
            raise InputError(f"{self._parser.where}: edgedefault is {shown(default)}; use 'directed' or 'undirected'")
        self._open_graphs_directed.append(default == "directed")

    def _start_record(self, tag: str, fields: dict[str, str], parent: str | None) -> None:
        where = self._parser.where
        if parent != "graph":
            raise InputError(f"{where}: this {tag} is outside any graph; move it into <graph>")
        attributes: Attributes = {}  # The <data> elements that follow fill it.
        self._open_records.append(attributes)
        if tag == "node":
            node = identifier_or_empty(fields.get("id"), "the id", where)
            self._topology.nodes.append(NodeRecord(node, attributes, where))
            return
        start = identifier_or_empty(fields.get("source"), "'source'", where)
        end = identifier_or_empty(fields.get("target"), "'target'", where)
        one_way = is_true(fields["directed"]) if "directed" in fields else self._open_graphs_directed[-1]
        direction = Direction.ONE_WAY if one_way else Direction.TWO_WAY
        self._topology.links.append(LinkRecord(start, end, direction=direction, attributes=attributes, where=where))

    def _end(self, _: str) -> None:
        tag, fields = self._open_elements.pop()
        if tag == "data":
            key = fields.get("key", "")
            self._open_records[-1][self._attribute_names.get(key, key.lower())] = self._value()
        elif tag == _DRAWN_LABEL and self._value():
            self._open_records[-1].setdefault("label", " ".join(self._value().split()))
        elif tag == "default" and self._open_elements[-1].tag == "key":
            self._set_default(self._open_elements[-1].fields)
        elif tag == "graph":
            self._open_graphs_directed.pop()
        elif tag in ("node", "edge"):
            self._open_records.pop()

    def _set_default(self, key_fields: dict[str, str]) -> None:
        attribute = self._attribute_names[key_fields.get("id", "")]
        for kind, defaults in self._defaults.items():
            if key_fields.get("for", "all") in (kind, "all"):
                defaults[attribute] = self._value()

    def _value(self) -> str:
        return "".join(self._text).strip()


def _with_defaults(own: Attributes, defaults: Attributes) -> Attributes:
    """An empty value counts as none, so it does not hide a default."""
    return {key: value for part in (defaults, own) for key, value in part.items() if value}
