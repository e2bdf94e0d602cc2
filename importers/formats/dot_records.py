"""The nodes and edges that the statements of a DOT graph make, by Graphviz's rules."""

from collections import ChainMap
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from itertools import pairwise, product

from ...base import limits
from ..topology import Attributes, Direction, LinkRecord, NodeRecord, identifier, limit_records
from .dot_syntax import Chain, Defaults, Graph, Name, Subgraph


@dataclass
class Scope:
    """A graph or a subgraph. One that is opened again under its name goes on with its members and its defaults."""

    parent: "Scope | None" = None
    defaults: dict[str, ChainMap[str, str]] = field(default_factory=lambda: {"node": ChainMap(), "edge": ChainMap()})
    members: dict[str, None] = field(default_factory=dict)
    children: dict[str, "Scope"] = field(default_factory=dict)

    def child(self, name: str | None) -> "Scope":
        """The subgraph of this name, or a new one."""
        new = Scope(self, {kind: outer.new_child() for kind, outer in self.defaults.items()})
        return new if name is None else self.children.setdefault(name, new)

    def add(self, node: str) -> None:
        """A member of a subgraph is one of every graph around it."""
        scope: Scope | None = self
        while scope is not None and node not in scope.members:
            scope.members[node] = None
            scope = scope.parent


class DotRecords:
    """Goes through the statements in their order, since a default applies only to what follows it in its subgraph."""

    def __init__(self, graph: Graph, file_name: str) -> None:
        self.top = Scope()
        self.nodes: dict[str, NodeRecord] = {}
        self.links: list[LinkRecord] = []
        self._graph = graph
        self._file_name = file_name
        self._by_ends: dict[tuple[str, ...], LinkRecord] = {}
        self._edges = 0
        self._values = 0
        self._read_body(graph.body, self.top)
        for link in self.links:
            self._orient(link)

    def _read_body(self, body: Subgraph, scope: Scope) -> None:
        for statement in body.statements:
            if isinstance(statement, Chain):
                self._read_chain(statement, scope)
            elif isinstance(statement, Defaults) and statement.kind in scope.defaults:
                scope.defaults[statement.kind].update(statement.attributes)

    def _read_chain(self, chain: Chain, scope: Scope) -> None:
        """An end with several nodes stands for each of them."""
        ends = [self._read_end(end, scope) for end in chain.ends]
        if len(ends) == 1 and not isinstance(chain.ends[0], Subgraph):
            for node in ends[0]:
                self.nodes[node].attributes.update(self._copy(chain.attributes))
        for tails, heads in pairwise(ends):
            self._edges += len(tails) * len(heads)
            limit_records(self._file_name, nodes=len(self.nodes), links=self._edges)
            for tail, head in product(tails, heads) if tails and heads else ():
                link = self._link(tail, head, scope, f"{self._file_name}:{chain.line}")
                link.attributes.update(self._copy(chain.attributes))

    def _read_end(self, end: list[Name] | Subgraph, scope: Scope) -> Collection[str]:
        if isinstance(end, Subgraph):
            inner = scope.child(end.name)
            self._read_body(end, inner)
            return inner.members
        for node, line in end:
            if node not in self.nodes:
                limit_records(self._file_name, nodes=len(self.nodes) + 1, links=self._edges)
                where = f"{self._file_name}:{line}"
                attributes = self._copy(scope.defaults["node"])
                self.nodes[node] = NodeRecord(identifier(node, "a node", where), attributes, where)
            scope.add(node)
        return [name.text for name in end]

    def _link(self, tail: str, head: str, scope: Scope, where: str) -> LinkRecord:
        """A new link, unless the graph is strict and has this one."""
        ends = (tail, head) if self._graph.is_directed else tuple(sorted((tail, head)))
        if ends in self._by_ends:
            return self._by_ends[ends]
        link = LinkRecord(tail, head, Direction.TWO_WAY, attributes=self._copy(scope.defaults["edge"]), where=where)
        self.links.append(link)
        if self._graph.is_strict:
            self._by_ends[ends] = link
        return link

    def _copy(self, attributes: Mapping[str, str]) -> Attributes:
        """A short file can give many attributes to many records, so the copies count as its values."""
        self._values += len(attributes)
        limits.enforce(self._values, limits.VALUES, f"attribute values in {self._file_name}")
        return dict(attributes)

    def _orient(self, link: LinkRecord) -> None:
        """`dir` says where the arrowheads are. An edge with two or none is a two-way link."""
        arrowheads = link.attributes.get("dir") or ("forward" if self._graph.is_directed else "none")
        if arrowheads in ("forward", "back"):
            link.direction = Direction.ONE_WAY
        if arrowheads == "back":
            link.source, link.target = link.target, link.source
