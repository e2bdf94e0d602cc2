"""GML. networkx refuses files with repeated labels or undeclared parallel edges, and those are common."""

import html
import re
from typing import Any

from .. import limits
from ..errors import InputError, LimitError, shown
from .topology import Direction, LinkRecord, NodeRecord, Topology, attributes_of, identifier, is_true, limit_records

_TOKEN = re.compile(r'"[^"]*"|#[^\n]*|[\[\]\n"]|[^\s\[\]"]+')
Entries = list[tuple[str, Any, int]]
"""Keys with their values and lines. A value is text or more entries."""


def read_gml(text: str, name: str) -> Topology:
    """The records of a GML file."""
    limit_records(name, *(len(re.findall(rf"{kind}\s*\[", text, re.IGNORECASE)) for kind in ("node", "edge")))
    graphs = [value for key, value, _ in _parse(text, name) if key == "graph" and isinstance(value, list)]
    if len(graphs) != 1:
        raise InputError(f"{name}: a GML file holds one 'graph [ ... ]', but this has {len(graphs)}")
    about = {key: value for key, value, _ in graphs[0] if isinstance(value, str)}
    direction = Direction.ONE_WAY if is_true(about.get("directed")) else Direction.TWO_WAY
    topology = Topology(name=about.get("label") or about.get("name") or None)
    for key, value, line in graphs[0]:
        if key not in ("node", "edge"):
            continue
        where = f"{name}:{line}"
        if not isinstance(value, list):
            raise InputError(f"{where}: '{key}' must be followed by [ ... ], not {shown(value)}")
        fields = attributes_of((k, {a: b for a, b, _ in v} if isinstance(v, list) else v) for k, v, _ in value)
        if key == "node":
            topology.nodes.append(NodeRecord(identifier(fields.get("id"), "the id", where), fields, where))
        else:
            source, target = (identifier(fields.get(end), f"'{end}'", where) for end in ("source", "target"))
            topology.links.append(LinkRecord(source, target, direction, fields, where))
    return topology


def _parse(text: str, name: str) -> Entries:
    limits.enforce(text.count("["), limits.VALUES, "values")
    stack: list[Entries] = [[]]
    key, line = None, 1
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token == "\n":
            line += 1
        elif token[0] == "#":
            continue
        elif token == '"':
            raise InputError(f"{name}:{line}: this quotation mark is never closed")
        elif key is None and token == "]" and len(stack) > 1:
            stack.pop()
        elif key is None:
            if not (token[0].isalpha() or token[0] == "_"):
                raise InputError(f"{name}:{line}: expected a key, but found {shown(token)}; quote text with spaces")
            key = token.lower()
        elif token == "]":
            raise InputError(f"{name}:{line}: the key {shown(key)} has no value")
        elif token == "[":
            stack.append([])
            stack[-2].append((key, stack[-1], line))
            key = None
            if len(stack) > limits.NESTING:
                raise LimitError(f"{name}:{line}: nesting is deeper than the limit of {limits.NESTING} levels")
        else:
            stack[-1].append((key, _unquoted(token) if token[0] == '"' else token, line))
            key, line = None, line + token.count("\n")
    if len(stack) > 1 or key is not None:
        raise InputError(f"{name}:{line}: the file ends too soon; it may be cut off")
    return stack[0]


def _unquoted(token: str) -> str:
    return re.sub(r"&#?\w{1,10};", lambda entity: html.unescape(entity[0]), token[1:-1])
