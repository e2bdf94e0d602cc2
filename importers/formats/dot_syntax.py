"""Graphviz's DOT language, parsed by Lark into statements.

The grammar follows https://graphviz.org/doc/info/lang.html. An LALR parser takes linear time and does not recurse,
whereas pydot's backtracking takes twice as long for each level of braces.
"""

import re
from functools import cache
from typing import Any, NamedTuple

from lark import Lark, Token, Transformer, UnexpectedCharacters, UnexpectedToken

from ...base import limits
from ...base.errors import InputError, shown
from ..topology import limit_records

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


def parse_dot(text: str, file_name: str) -> Graph:
    """The one graph in the text."""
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
def _parser() -> Lark:
    return Lark(_GRAMMAR, parser="lalr", lexer="basic", transformer=_Statements())


class _Statements(Transformer[Token, list[Graph]]):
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

    def name(self, tokens: list[Token]) -> Name:
        return Name("".join(map(_unquoted, tokens)).strip(), tokens[0].line or 1)


def _unquoted(token: Token) -> str:
    if token.type == "HTML":
        return re.sub("<[^<>]*>", "", token[1:-1])
    if token.type == "QUOTED":
        return token[1:-1].replace("\\\n", "").replace('\\"', '"')
    return str(token)
