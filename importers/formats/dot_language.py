"""Graphviz's DOT language: from text to nodes and edges.

Lark parses the text into statements, which make nodes and edges by Graphviz's rules. The grammar follows
https://graphviz.org/doc/info/lang.html. An LALR parser takes linear time and does not recurse, whereas pydot's
backtracking takes twice as long for each level of braces.
"""

import re
from collections import ChainMap
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cache
from itertools import pairwise, product
from typing import TYPE_CHECKING, Any, NamedTuple

from ...base import limits
from ...base.errors import InputError, shown
from ..topology import Direction, LinkRecord, NodeRecord, identifier, limit_records
from ..vocabulary import Attributes

if TYPE_CHECKING:  # Lark loads only once a file is known to be DOT.
    from lark import Lark, Token

# Graphviz splits or refuses a bare word such as 10.0.0.1 or roof-2. Here it is the one name that was meant.
_GRAMMAR = r"""
    start: graph+
    graph: [STRICT] (GRAPH | DIGRAPH) [name] block ";"?
    block: "{" (defaults | chain | setting | ";")* "}"
    defaults: (GRAPH | NODE | EDGE) attributes
    chain: _end (ARROW _end)* [attributes]
    _end: nodes | subgraph
    nodes: node ("," node)*
    node: name (":" name)*
    subgraph: [_SUBGRAPH [name]] block
    attributes: ("[" (setting | "," | ";")* "]")+
    setting: name "=" name
    name: WORD | HTML | QUOTED ("+" QUOTED)*

    STRICT: "strict"i
    GRAPH: "graph"i
    DIGRAPH: "digraph"i
    _SUBGRAPH: "subgraph"i
    NODE: "node"i
    EDGE: "edge"i
    ARROW: "--" | "->"
    WORD: /-?(?:[\w.]|[^\x00-\x7f\s“”–—])++(?:-[\w.]++)*+/
    QUOTED: /"(?:[^"\\]|\\.)*+"/s
    HTML: /<(?:[^<>]|<[^<>]*+>)*+>/

    %ignore /\s+/
    %ignore /\/\*.*?\*\//s
    %ignore /(?:\/\/|#)[^\n]*/
"""
_ARROW = re.compile(r"(?<!-)-[->](?!-)")
_ARROWS = {"GRAPH": "--", "DIGRAPH": "->"}
_DEPTH_CHANGES = {"LBRACE": 1, "RBRACE": -1}


class Name(NamedTuple):
    """A name or a value without its quotes, and the line that it is on."""

    text: str
    line: int


class Setting(NamedTuple):
    """An attribute. On its own, as a statement, it is about the drawing."""

    key: str
    value: str


class Defaults(NamedTuple):
    """Attributes for each later `node` or `edge`, or for the `graph`, as `kind` says."""

    kind: str
    attributes: dict[str, str]


class Subgraph(NamedTuple):
    """Statements in braces."""

    name: str | None
    statements: list["Statement"]


class Chain(NamedTuple):
    """Ends with an edge between each and the next. One end alone declares its nodes. `line` is the first arrow's."""

    ends: list[list[Name] | Subgraph]
    attributes: dict[str, str]
    line: int


Statement = Setting | Defaults | Chain


class Graph(NamedTuple):
    """A whole graph. A strict one has no parallel edges."""

    body: Subgraph
    is_directed: bool
    is_strict: bool


def parse(text: str, file_name: str) -> Graph:
    """The one graph in the text."""
    from lark import UnexpectedCharacters, UnexpectedToken

    limits.enforce_in_file(sum(map(text.count, "=,;[{\n")), limits.VALUES, "values", file_name)
    limit_records(file_name, nodes=0, links=sum(1 for _ in _ARROW.finditer(text)))
    try:
        graphs = _graphs(text, file_name)
    except (UnexpectedCharacters, UnexpectedToken) as error:
        found = text[error.pos_in_stream :].partition("\n")[0]
        raise InputError(
            f"{file_name}:{error.line}: not valid DOT at {shown(found)}; write a link as in a -- b [capacity=2], and "
            'put any name that has spaces or punctuation, or is a word of DOT, in "straight quotes"'
        ) from None
    if len(graphs) > 1:
        raise InputError(f"{file_name}: the file has {len(graphs)} graphs; keep one in a file")
    return graphs[0]


def _graphs(text: str, file_name: str) -> list[Graph]:
    """Each token is looked at before the parser gets it, for what a grammar cannot count."""
    from lark import UnexpectedToken

    parser = _parser().parse_interactive(text)
    depth, line, values = 0, 1, 0
    arrow = ""
    for token in parser.iter_parse():
        line = token.line or line
        depth += _DEPTH_CHANGES.get(token.type, 0)
        values += token.type in ("WORD", "QUOTED", "HTML")
        if depth == 0:
            arrow = _ARROWS.get(token.type, arrow)
        elif depth > limits.NESTING:
            raise limits.passed_in_file(limits.NESTING, "levels of nesting", file_name, line)
        elif values > limits.VALUES:
            raise limits.passed_in_file(limits.VALUES, "values", file_name, line)
        elif token.type == "ARROW" and token != arrow:
            raise InputError(f"{file_name}:{line}: write '--' in a graph and '->' in a digraph, and do not mix them")
    try:
        return list(parser.feed_eof())
    except UnexpectedToken:
        raise InputError(f"{file_name}:{line}: a '}}' is missing at the end; the file may be cut off") from None


@cache
def _parser() -> "Lark":
    from lark import Lark

    return Lark(_GRAMMAR, parser="lalr", lexer="basic", transformer=_Statements())


class _Statements:
    """Lark calls the method that has a rule's name, with the rule's parts. A part that was left out is None."""

    def start(self, graphs: list[Graph]) -> list[Graph]:
        return graphs

    def graph(self, parts: list[Any]) -> Graph:
        strict, kind, name, statements = parts
        body = self.subgraph([name, statements])
        return Graph(body, is_directed=kind.type == "DIGRAPH", is_strict=strict is not None)

    def subgraph(self, parts: list[Any]) -> Subgraph:
        name, statements = parts
        return Subgraph(name.text if name else None, statements)

    def block(self, statements: list[Statement]) -> list[Statement]:
        return statements

    def defaults(self, parts: list[Any]) -> Defaults:
        kind, attributes = parts
        return Defaults(kind.lower(), attributes)

    def chain(self, parts: list[Any]) -> Chain:
        *ends_and_arrows, attributes = parts
        ends, arrows = ends_and_arrows[::2], ends_and_arrows[1::2]
        return Chain(ends, attributes or {}, line=arrows[0].line if arrows else 0)

    def nodes(self, names: list[Name]) -> list[Name]:
        return names

    def node(self, name_and_port: list[Name]) -> Name:
        return name_and_port[0]

    def attributes(self, settings: list[Setting]) -> dict[str, str]:
        return dict(settings)

    def setting(self, names: list[Name]) -> Setting:
        key, value = names
        return Setting(key.text.lower(), value.text)

    def name(self, tokens: list["Token"]) -> Name:
        return Name("".join(map(_unquoted, tokens)).strip(), tokens[0].line or 1)


def _unquoted(token: "Token") -> str:
    if token.type == "HTML":
        return re.sub("<[^<>]*>", "", token[1:-1])
    if token.type == "QUOTED":
        return token[1:-1].replace("\\\n", "").replace('\\"', '"')
    return str(token)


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


class Records:
    """Goes through the statements in their order, since a default applies only to what follows it in its subgraph."""

    def __init__(self, graph: Graph, file_name: str) -> None:
        self.top = Scope()
        self.nodes: dict[str, NodeRecord] = {}
        self.links: list[LinkRecord] = []
        self._graph = graph
        self._file_name = file_name
        self._known: dict[tuple[tuple[str, ...], str | None], LinkRecord] = {}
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
                link = self._link(tail, head, chain, scope)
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

    def _link(self, tail: str, head: str, chain: Chain, scope: Scope) -> LinkRecord:
        """A new link, unless the graph has this one. That is any between these ends if strict, else one of this key."""
        ends = (tail, head) if self._graph.is_directed else tuple(sorted((tail, head)))
        key = "" if self._graph.is_strict else chain.attributes.get("key")
        if (ends, key) in self._known:
            return self._known[ends, key]
        where = f"{self._file_name}:{chain.line}"
        link = LinkRecord(tail, head, Direction.TWO_WAY, attributes=self._copy(scope.defaults["edge"]), where=where)
        self.links.append(link)
        if key is not None:
            self._known[ends, key] = link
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
