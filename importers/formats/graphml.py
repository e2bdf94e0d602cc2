"""GraphML, read with expat: networkx rounds numbers, and keeps only one of the edges that share an id."""

import re
from typing import NamedTuple
from xml.parsers import expat

from ...base import limits
from ...base.errors import InputError, LimitError, shown
from ...network.formats.document import Source
from ..account import Account
from ..options import ImportOptions
from ..topology import Direction, LinkRecord, NodeRecord, Topology, identifier_or_empty, limit_records
from ..vocabulary import Attributes, is_true

_OTHER_CODE_PAGE = re.compile(
    r"""\s*<\?xml[^>]*encoding=["'](iso-8859-(?!1\b)\d+|windows-(?!1252)\d+)""", re.IGNORECASE
)
_MARKUP_IN_VALUE = "foreign"
"""Stands for the tag of any element inside a value, such as yEd's drawing. Only the text in it counts."""
_DRAWN_LABEL = "foreign label"
"""The same for the element in which yEd keeps a node's name."""


class _Element(NamedTuple):
    """An element that is open, by its tag without a namespace prefix."""

    tag: str
    fields: dict[str, str]


def recognises(source: Source) -> bool:
    """Any XML is taken for GraphML, and the reader says so if it is something else."""
    return source.starts_like_xml


def read(source: Source, options: ImportOptions, account: Account) -> Topology:
    """The records of a GraphML file."""
    declared = _OTHER_CODE_PAGE.match(source.text)
    if declared and not source.text.isascii():  # Its letters would pass for those of Windows-1252.
        raise InputError(f"{source.name}:1: the encoding {declared[1]} is not read; save it as UTF-8, and declare that")
    limit_records(source.name, nodes=_count_tags("node", source.text), links=_count_tags("edge", source.text))
    return _Reader(source.name).read(source.text)


def _count_tags(tag: str, text: str) -> int:
    return len(re.findall(rf"<(?:\w+:)?{tag}\s", text))


class _Reader:
    """Collects records while expat walks the file. Graphs may nest inside nodes, so what is open is kept on stacks."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._topology = Topology()
        self._top_graphs = 0
        self._skipped_lines = 0
        self._attribute_names: dict[str, str] = {}  # By the id of their <key>.
        self._defaults: dict[str, Attributes] = {"node": {}, "edge": {}}

        self._open_elements: list[_Element] = []
        self._open_records: list[Attributes] = [self._topology.about]  # The first is for <data> of no node or edge.
        self._open_graphs_directed: list[bool] = []
        self._text: list[str] = []

        self._parser = expat.ParserCreate("utf-8")  # The text is decoded already, whatever its declaration says.
        self._parser.buffer_text = True
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.CharacterDataHandler = self._text.append
        # An entity can expand without bound, or name another file.
        self._parser.EntityDeclHandler = self._refuse_entity
        self._parser.SkippedEntityHandler = self._refuse_entity

    def read(self, text: str) -> Topology:
        body = text.lstrip()  # XML allows nothing before its declaration.
        self._skipped_lines = text.count("\n", 0, len(text) - len(body))
        try:
            self._parser.Parse(body.encode(), True)
        except expat.ExpatError as error:
            where = f"{self._name}:{error.lineno + self._skipped_lines}"
            cause = expat.ErrorString(error.code)
            raise InputError(f"{where}: not valid XML: {cause}; the file may be cut off or edited by hand") from None
        for node in self._topology.nodes:
            node.attributes = _with_defaults(node.attributes, self._defaults["node"])
        for link in self._topology.links:
            link.attributes = _with_defaults(link.attributes, self._defaults["edge"])
        return self._topology

    @property
    def _where(self) -> str:
        return f"{self._name}:{self._parser.CurrentLineNumber + self._skipped_lines}"

    def _refuse_entity(self, entity: str, *_: object) -> None:
        raise LimitError(f"{self._where}: the XML entity {shown(entity)} is not allowed; write out its text")

    def _start(self, prefixed_tag: str, fields: dict[str, str]) -> None:
        tag = prefixed_tag.rpartition(":")[2]
        parent = self._open_elements[-1].tag if self._open_elements else None
        if parent is None and tag != "graphml":
            raise InputError(f"{self._where}: this XML starts with {shown(tag)}, not 'graphml'; export it as GraphML")
        if len(self._open_elements) >= limits.NESTING:
            raise LimitError(f"{self._where}: nesting is deeper than the limit of {limits.NESTING} levels")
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
            raise InputError(f"{self._where}: a hyperedge is not a link; replace it by a node with edges")

    def _start_graph(self, fields: dict[str, str], parent: str | None) -> None:
        if parent == "graphml":
            self._top_graphs += 1
        if self._top_graphs > 1:
            raise InputError(f"{self._where}: a second graph starts here; keep one in a file")
        default = fields.get("edgedefault", "undirected").strip().lower()
        if default not in ("directed", "undirected"):
            raise InputError(f"{self._where}: edgedefault is {shown(default)}; use 'directed' or 'undirected'")
        self._open_graphs_directed.append(default == "directed")

    def _start_record(self, tag: str, fields: dict[str, str], parent: str | None) -> None:
        where = self._where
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
