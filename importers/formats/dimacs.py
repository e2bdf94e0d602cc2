"""DIMACS colouring instances, read as conflict graphs: a vertex is a link with one flow."""

import re
from dataclasses import dataclass, field
from fractions import Fraction

from ...base import limits
from ...base.errors import InputError, counted, shown
from ...base.numbers import not_negative
from ...network.elements import ONE, Flow, Link
from ...network.formats.document import Source
from ...network.interference import Interference
from ...network.model import Scenario
from ..account import Account, Topic
from ..options import ImportOptions

_PROBLEM_OR_EDGE = re.compile(r"p\s+[a-z]+\s+\d|e\s+\d+\s+\d+$")
_LINES_LOOKED_AT = 5000
_LARGEST_COUNT = 10**15


@dataclass
class _Graph:
    """What the lines so far have said. `vertices` is 0 until the `p` line, and `edges` is an ordered set."""

    vertices: int = 0
    promised_edges: int = 0
    edge_lines: int = 0
    self_loops: int = 0
    edges: dict[tuple[int, int], None] = field(default_factory=dict)
    weights: dict[int, Fraction] = field(default_factory=dict)


def recognises(source: Source) -> bool:
    """It has a `p` line or an `e` line, perhaps after many comments."""
    return any(_PROBLEM_OR_EDGE.match(line) for line in source.lines[:_LINES_LOOKED_AT])


def read(source: Source, options: ImportOptions, account: Account) -> Scenario:
    """The scenario. A vertex's rate is its `n` weight, or else 1."""
    graph = _parse(source.text, source.name)
    _account_for(graph, account)
    ids = {vertex: str(vertex) for vertex in range(1, graph.vertices + 1)}
    return Scenario(
        Interference(),
        links=tuple(Link(name) for name in ids.values()),
        flows=tuple(Flow(f"f{name}", (name,), graph.weights.get(vertex, ONE)) for vertex, name in ids.items()),
        conflicts=tuple((ids[low], ids[high]) for low, high in graph.edges),
    )


def _parse(text: str, name: str) -> _Graph:
    graph = _Graph()
    for number, line in enumerate(text.split("\n"), start=1):
        try:
            _read_line(line, graph)
        except InputError as error:
            raise type(error)(f"{name}:{number}: {error}") from None
    if not graph.vertices:
        raise InputError(f"{name}: the line 'p edge VERTICES EDGES' is missing")
    # Published files count the lines, the distinct edges, or each edge from both of its ends.
    if graph.promised_edges not in (graph.edge_lines, len(graph.edges), 2 * len(graph.edges)):
        raise InputError(
            f"{name}: the 'p' line promises {graph.promised_edges:,} edges, but {graph.edge_lines:,} follow; "
            "is it cut off?"
        )
    return graph


def _read_line(line: str, graph: _Graph) -> None:
    if not line.strip():
        return
    kind, *fields = line.split()
    if kind == "e" and graph.vertices and len(fields) == 2:
        first, second = _count(fields[0], 1, graph.vertices), _count(fields[1], 1, graph.vertices)
        graph.edge_lines += 1
        if first == second:
            graph.self_loops += 1
        else:
            graph.edges[min(first, second), max(first, second)] = None
    elif kind == "n" and graph.vertices and len(fields) == 2:
        graph.weights[_count(fields[0], 1, graph.vertices)] = not_negative(fields[1], "the weight")
    elif kind == "p" and not graph.vertices and len(fields) == 3 and fields[0] in ("edge", "edges", "col"):
        graph.vertices = _count(fields[1], 1, _LARGEST_COUNT)
        graph.promised_edges = _count(fields[2], 0, _LARGEST_COUNT)
        limits.enforce(graph.vertices, limits.LINKS, "links")
        limits.enforce(graph.promised_edges, limits.VALUES // 2, "edges")
    elif not kind.startswith(("c", "#")):
        expected = "'e U V'" if graph.vertices else "'p edge VERTICES EDGES'"
        raise InputError(f"expected {expected} or a comment, but found {shown(line)}")


def _count(text: str, least: int, most: int) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 17 and least <= int(text) <= most):
        raise InputError(f"expected a whole number from {least} to {most:,}, but found {shown(text)}")
    return int(text)


def _account_for(graph: _Graph, account: Account) -> None:
    sizes = f"{graph.vertices:,} vertices, {counted(graph.edge_lines, 'edge line')}"
    account.add(Topic.HEADLINE, f"read a DIMACS graph: {sizes}")
    repeats = graph.edge_lines - graph.self_loops - len(graph.edges)
    if repeats:
        account.add(Topic.FILE, f"merged {counted(repeats, 'repeated edge')}")
    if graph.self_loops:
        account.add(Topic.FILE, f"dropped {counted(graph.self_loops, 'self-loop')}")
    rate = "its weight" if graph.weights else "1"
    account.add(Topic.FILE, f"assumed that each vertex is a link with one flow, of rate {rate}")
