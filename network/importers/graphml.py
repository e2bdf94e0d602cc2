"""GraphML, read with expat: networkx rounds numbers, and keeps only one of the edges that share an id."""

import re
from xml.parsers import expat

from .. import limits
from ..errors import InputError, LimitError, shown
from .topology import Attributes, Direction, LinkRecord, NodeRecord, Topology, identifier, is_true, limit_records


def read_graphml(text: str, name: str) -> Topology:
    """The records of a GraphML file."""
    limit_records(name, len(re.findall(r"<(?:\w+:)?node\s", text)), len(re.findall(r"<(?:\w+:)?edge\s", text)))
    return _Reader(name).read(text)


class _Reader:
    def __init__(self, name: str) -> None:
        self._name, self._topology = name, Topology()
        self._parser = parser = expat.ParserCreate("utf-8")
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.EntityDeclHandler = parser.SkippedEntityHandler = self._refuse_entity
        self._text: list[str] = []
        parser.CharacterDataHandler = self._text.append
        self._open: list[tuple[str, dict[str, str]]] = []
        self._owners: list[Attributes] = [{}]
        self._directed: list[bool] = []
        self._keys: dict[str, str] = {}
        self._defaults: dict[str, Attributes] = {"node": {}, "edge": {}}
        self._graphs = self._lines_before = 0

    def read(self, text: str) -> Topology:
        body = text.lstrip()
        self._lines_before = text.count("\n", 0, len(text) - len(body))
        try:
            self._parser.Parse(body.encode(), True)
        except expat.ExpatError as error:
            where, cause = f"{self._name}:{error.lineno + self._lines_before}", expat.ErrorString(error.code)
            raise InputError(f"{where}: not valid XML: {cause}; the file may be cut off or edited by hand") from None
        for node in self._topology.nodes:
            node.attributes = _filled(self._defaults["node"], node.attributes)
        for link in self._topology.links:
            link.attributes = _filled(self._defaults["edge"], link.attributes)
        return self._topology

    @property
    def _where(self) -> str:
        return f"{self._name}:{self._parser.CurrentLineNumber + self._lines_before}"

    def _refuse_entity(self, entity: str, *_: object) -> None:
        raise LimitError(f"{self._where}: the XML entity {shown(entity)} is not allowed; write out its text")

    def _start(self, tag: str, fields: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        parent = self._open[-1][0] if self._open else None
        if parent is None and tag != "graphml":
            raise InputError(f"{self._where}: this XML starts with {shown(tag)}, not 'graphml'; export it as GraphML")
        if len(self._open) >= limits.NESTING:
            raise LimitError(f"{self._where}: nesting is deeper than the limit of {limits.NESTING} levels")
        self._open.append((tag if parent not in ("data", "default", "foreign") else "foreign", fields))
        if self._open[-1][0] != "foreign":
            self._text.clear()
            self._begin(tag, fields, parent)

    def _begin(self, tag: str, fields: dict[str, str], parent: str | None) -> None:
        if tag == "key":
            self._keys[fields.get("id", "")] = fields.get("attr.name", fields.get("id", "")).strip().lower()
        elif tag == "graph":
            self._graphs += parent == "graphml"
            if self._graphs > 1:
                raise InputError(f"{self._where}: a second graph starts here; keep one in a file")
            default = fields.get("edgedefault", "undirected").strip().lower()
            if default not in ("directed", "undirected"):
                raise InputError(f"{self._where}: edgedefault is {shown(default)}; use 'directed' or 'undirected'")
            self._directed.append(default == "directed")
        elif tag == "hyperedge":
            raise InputError(f"{self._where}: a hyperedge is not a link; replace it by a node with edges")
        elif tag in ("node", "edge"):
            if parent != "graph":
                raise InputError(f"{self._where}: this {tag} is outside any graph; move it into <graph>")
            self._owners.append({})
            self._record(tag, fields)

    def _record(self, tag: str, fields: dict[str, str]) -> None:
        where, attributes = self._where, self._owners[-1]
        if tag == "node":
            self._topology.nodes.append(NodeRecord(identifier(fields.get("id"), "the id", where), attributes, where))
            return
        source, target = (identifier(fields.get(key), f"'{key}'", where) for key in ("source", "target"))
        one_way = is_true(fields["directed"]) if "directed" in fields else self._directed[-1]
        direction = Direction.ONE_WAY if one_way else Direction.TWO_WAY
        self._topology.links.append(LinkRecord(source, target, direction, attributes, where))

    def _end(self, _: str) -> None:
        tag, fields = self._open.pop()
        if tag == "data":
            key = fields.get("key", "")
            self._owners[-1][self._keys.get(key, key.lower())] = "".join(self._text).strip()
        elif tag == "default" and self._open[-1][0] == "key":
            key_fields = self._open[-1][1]
            for kind, defaults in self._defaults.items():
                if key_fields.get("for", "all") in (kind, "all"):
                    defaults[self._keys[key_fields.get("id", "")]] = "".join(self._text).strip()
        elif tag == "graph":
            self._directed.pop()
        elif tag in ("node", "edge"):
            self._owners.pop()


def _filled(defaults: Attributes, own: Attributes) -> Attributes:
    return {key: value for part in (defaults, own) for key, value in part.items() if value}
