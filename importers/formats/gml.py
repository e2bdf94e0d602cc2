"""GML. networkx refuses files with repeated labels or undeclared parallel edges, and those are common."""

import html
import re
from typing import NamedTuple

from ...base import limits
from ...base.errors import InputError, LimitError, shown
from ...network.formats.document import Source
from ..account import Account
from ..options import ImportOptions
from ..topology import Direction, LinkRecord, NodeRecord, Topology, attributes_of, identifier_or_empty, limit_records
from ..vocabulary import Attributes, is_true

_GRAPH_START = re.compile(r"^[ \t]*graph\s*\[|\bgraph\s*\[\s*(node|directed)\b", re.MULTILINE | re.IGNORECASE)
_TOKEN = re.compile(r'"[^"]*"|#[^\n]*|[\[\]\n"]|[^\s\[\]"]+')
"""Quoted text; a comment; a bracket, a line end or a quotation mark without a partner; or a word."""
_ENTITY = re.compile(r"&#?\w{1,10};")


class _Entry(NamedTuple):
    """A key with its value, which is text or the entries between a pair of brackets."""

    key: str
    value: "str | list[_Entry]"
    line: int


def recognises(source: Source) -> bool:
    """`graph [` starts a line, or is followed by one of GML's keys."""
    return _GRAPH_START.search(source.head) is not None


def read(source: Source, options: ImportOptions, account: Account) -> Topology:
    """The records of a GML file."""
    text, name = source.text, source.name
    limit_records(name, nodes=_count_blocks("node", text), links=_count_blocks("edge", text))
    graph = _only_graph(_parse(text, name), name)
    about = {entry.key: entry.value for entry in graph if isinstance(entry.value, str)}
    direction = Direction.ONE_WAY if is_true(about.get("directed")) else Direction.TWO_WAY
    topology = Topology(name=about.get("label") or about.get("name") or None, about=about)
    for entry in graph:
        where = f"{name}:{entry.line}"
        if entry.key == "node":
            fields = _attributes(entry, where)
            topology.nodes.append(NodeRecord(_id(entry, "id", where), fields, where))
        elif entry.key == "edge":
            fields = _attributes(entry, where)
            start, end = _id(entry, "source", where), _id(entry, "target", where)
            topology.links.append(LinkRecord(start, end, direction=direction, attributes=fields, where=where))
    return topology


def _id(record: _Entry, key: str, where: str) -> str:
    values = [entry.value for entry in record.value if isinstance(entry, _Entry) and entry.key == key]
    return identifier_or_empty(values[-1] if values else None, f"'{key}'", where)


def _count_blocks(key: str, text: str) -> int:
    return len(re.findall(rf"{key}\s*\[", text, re.IGNORECASE))


def _only_graph(entries: list[_Entry], name: str) -> list[_Entry]:
    graphs = [entry.value for entry in entries if entry.key == "graph" and isinstance(entry.value, list)]
    if len(graphs) != 1:
        raise InputError(f"{name}: a GML file holds one 'graph [ ... ]', but this has {len(graphs)}")
    return graphs[0]


def _attributes(record: _Entry, where: str) -> Attributes:
    if not isinstance(record.value, list):
        raise InputError(f"{where}: '{record.key}' must be followed by [ ... ], not {shown(record.value)}")
    fields: list[tuple[str, object]] = []
    for entry in record.value:
        if isinstance(entry.value, list):
            fields.append((entry.key, {inner.key: inner.value for inner in entry.value}))
        else:
            fields.append((entry.key, entry.value))
    # networkx writes a list by repeating its key.
    coordinates = [value for key, value in fields if key == "pos"]
    if len(coordinates) > 1:
        fields.append(("pos", coordinates))
    return attributes_of(fields)


def _parse(text: str, name: str) -> list[_Entry]:
    """The file's top entries. Keys and values alternate; `key` is the one that still waits for its value."""
    limits.enforce(text.count("["), limits.VALUES, "values")
    open_blocks: list[list[_Entry]] = [[]]
    key, line = None, 1
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token == "\n":
            line += 1
        elif token[0] == "#":
            continue
        elif token == '"':
            raise InputError(f"{name}:{line}: this quotation mark is never closed")
        elif key is None and token == "]" and len(open_blocks) > 1:
            open_blocks.pop()
        elif key is None:
            if not (token[0].isalpha() or token[0] == "_"):
                raise InputError(f"{name}:{line}: expected a key, but found {shown(token)}; quote text with spaces")
            key = token.lower()
        elif token == "]":
            raise InputError(f"{name}:{line}: the key {shown(key)} has no value")
        elif token == "[":
            block: list[_Entry] = []
            open_blocks[-1].append(_Entry(key, block, line))
            open_blocks.append(block)
            key = None
            if len(open_blocks) > limits.NESTING:
                raise LimitError(f"{name}:{line}: nesting is deeper than the limit of {limits.NESTING} levels")
        else:
            open_blocks[-1].append(_Entry(key, _unquoted(token), line))
            key = None
            line += token.count("\n")
    if len(open_blocks) > 1 or key is not None:
        raise InputError(f"{name}:{line}: the file ends too soon; it may be cut off")
    return open_blocks[0]


def _unquoted(token: str) -> str:
    if token[0] != '"':
        return token
    # On the whole text, `html.unescape` would also take the "&copy" of "a&copy=1" for an entity.
    return _ENTITY.sub(lambda entity: html.unescape(entity[0]), token[1:-1])
