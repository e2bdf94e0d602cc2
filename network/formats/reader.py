"""The scenario format: from a file, or from the same keys in Python, to a `Scenario`."""

import shlex
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from numbers import Real
from typing import Any, TypeVar

from .. import limits
from ..errors import InputError, Place, listing, nearest, shown
from ..interference.model import Interference
from ..model import ONE, Flow, Link, Node, Scenario
from ..shortest_paths import Router
from ..state import State
from .detect import FORMAT_NAMES, detect_document, detect_text
from .document import Bare, Document, free_form, is_nothing
from .files import FilePath, display_name, read_text

SCENARIO_FORMAT = 1
TOP_KEYS = (
    "format",
    "name",
    "interference",
    "epsilon",
    "nodes",
    "links",
    "conflicts",
    "flows",
    "unit",
    "caveats",
    "label",
    "meta",
)
NODE_KEYS = ("id", "x", "y", "label", "meta")
LINK_KEYS = ("id", "from", "to", "between", "capacity", "wired", "channel", "cost", "label", "meta")
FLOW_KEYS = ("id", "path", "route", "from", "to", "rate", "pinned", "label", "meta")
_SYNONYMS = {"source": "from", "src": "from", "target": "to", "dst": "to", "edges": "links", "bandwidth": "capacity"}
T = TypeVar("T")


def read_scenario(path: FilePath) -> Scenario:
    """Read a scenario from a YAML or JSON file, or from standard input for `-`."""
    return parse_scenario(read_text(path), display_name(path))


def parse_scenario(text: str, name: str = "<text>") -> Scenario:
    """Read a scenario from YAML or JSON text. Errors call it `name`."""
    foreign = detect_text(text)
    if foreign is None:
        document = Document(text, name)
        foreign = detect_document(document.value)
    if foreign is not None:
        options = "" if foreign == "dimacs" else " --interference node-exclusive --traffic random:100"
        raise InputError(
            f"{name}: this is {FORMAT_NAMES[foreign]}, not a scenario; convert it first:\n"
            f"  lambdastar import {'-' if name == '<stdin>' else shlex.quote(name)}{options} -o scenario.yaml"
        )
    with document.locating():
        return from_dict(document.value)


def read_state(path: FilePath) -> State:
    """Read a state file."""
    with located_state(path) as state:
        return state


@contextmanager
def located_state(path: FilePath) -> Iterator[State]:
    """A state file's state. Errors that later point into it get the file's name and line."""
    document = Document(read_text(path), display_name(path))
    with document.locating():
        if document.value is None:
            raise InputError('the state file is empty; write {"shadow": {...}, "data": {...}}, or {} for no backlog')
        state = State.of(document.value)
    with document.locating(placed_only=True):
        yield state


def from_dict(data: Mapping[str, Any]) -> Scenario:
    """Build a scenario from the keys of the file format.

    >>> from_dict({"interference": "2-hop", "links": [{"between": ["A", "B"]}]})
    <Scenario: 2 links, 0 flows, 2-hop>
    """
    if isinstance(data, Mapping) and str(data.get("format", SCENARIO_FORMAT)) not in ("1", "1.0"):
        found = shown(data["format"])
        raise InputError(f"the file has format {found}, but this version reads format 1; upgrade it", ("format",))
    if is_nothing(data):
        raise InputError("the scenario is empty; 'lambdastar example line' prints one to start from")
    top = _fields({k: v for k, v in data.items() if k != "$schema"} if isinstance(data, Mapping) else data, TOP_KEYS)
    if "interference" not in top:
        raise InputError("'interference' is missing, and has no default; add e.g. 'interference: node-exclusive'")
    interference = Interference.of(top["interference"])
    limits.enforce(len(_items(top, "links")), limits.LINKS, "links")
    declared = list(_each(top, "links", _links))
    links = tuple(link for entry in declared for link in entry)
    try:
        network = Scenario(
            interference,
            links,
            nodes=tuple(_each(top, "nodes", _node)),
            conflicts=tuple(_each(top, "conflicts", lambda entry, _: _names(entry, "a conflict", ()))),
            epsilon=None if is_nothing(top.get("epsilon")) else top["epsilon"],
            name=_optional_text(top, "name"),
            unit=None if is_nothing(top.get("unit")) else _text(top["unit"], "'unit'", ("unit",)),
            caveats=tuple(_each(top, "caveats", _caveat)),
            **_annotations(top),
        )
    except InputError as error:
        if error.place[:1] == ("links",) and len(error.place) == 2:  # One entry may hold two links.
            error.place = ("links", [at for at, entry in enumerate(declared) for _ in entry][int(error.place[1])])
        raise
    return replace(network, flows=_FlowReader(links).read(top))


def _each(top: Mapping[str, Any], section: str, read: Callable[[Any, int], T]) -> Iterator[T]:
    for position, entry in enumerate(_items(top, section)):
        try:
            yield read(entry, position)
        except InputError as error:
            error.place = (section, position, *error.place)
            raise


def _items(top: Mapping[str, Any], section: str) -> Sequence[Any]:
    value = top.get(section)
    if not is_nothing(value) and not isinstance(value, list | tuple):
        raise InputError(f"'{section}' must be a list, not {shown(value)}; start each entry with '- '", (section,))
    return value if isinstance(value, list | tuple) else ()


def _fields(entry: object, keys: tuple[str, ...]) -> Mapping[str, Any]:
    if not isinstance(entry, dict | Mapping):
        raise InputError(f"expected a mapping with keys among {listing(keys, 12)}, but found {shown(entry)}")
    for key in entry:
        if key not in keys:
            synonym = _SYNONYMS.get(key)
            hint = f"did you mean '{synonym}'?" if synonym in keys else nearest(str(key), keys)
            if str(key).isdigit():
                hint = "if a comma split a number, write it with a decimal point"
            raise InputError(f"unknown key {shown(key)}; {hint}", (key,))
    return entry


def _text(value: object, what: str, place: Place) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, str | Real) or value == "":
        raise InputError(f"{what} must be a name, but is {'empty' if is_nothing(value) else shown(value)}", place)
    return str(value)


def _optional_text(fields: Mapping[str, Any], key: str) -> str | None:
    value = fields.get(key)
    if value is None or (isinstance(value, Bare) and not value):
        return None
    return "" if value == "" and key in ("name", "label") else _text(value, f"'{key}'", (key,))


def _names(value: object, what: str, place: Place) -> tuple[str, ...]:
    if not isinstance(value, list | tuple):
        raise InputError(f"{what} must be a list such as [A, B], not {shown(value)}", place)
    return tuple(str(item) if isinstance(item, str) and item else _text(item, "an entry", place) for item in value)


def _flag(fields: Mapping[str, Any], key: str) -> bool:
    text = str(fields.get(key, False)).lower()
    if text not in ("true", "false", "yes", "no"):
        raise InputError(f"'{key}' must be true or false, not {shown(fields[key])}", (key,))
    return text in ("true", "yes")


def _annotations(fields: Mapping[str, Any]) -> dict[str, Any]:
    meta = free_form(fields["meta"], ("meta",)) if "meta" in fields else None
    return {"label": _optional_text(fields, "label"), "meta": meta}


def _caveat(entry: object, _: int) -> str:
    if isinstance(entry, Mapping):  # YAML reads "- Guessed: all capacities" as a mapping.
        raise InputError("a caveat must be a sentence, not a mapping; put it in quotes if it holds a colon")
    return _text(entry, "a caveat", ())


def _node(entry: object, _: int) -> Node:
    fields = _fields({"id": entry} if isinstance(entry, str | int) else entry, NODE_KEYS)
    return Node(_text(fields.get("id"), "a node's id", ()), fields.get("x"), fields.get("y"), **_annotations(fields))


def _links(entry: object, _: int) -> list[Link]:
    fields = _fields(entry, LINK_KEYS)
    name, source, target = (_optional_text(fields, key) for key in ("id", "from", "to"))
    ends = [(source, target)]
    if "between" in fields:
        pair = _names(fields["between"], "'between'", ("between",))
        if name or source or target:
            raise InputError("'between' takes no 'id', 'from' or 'to'; to name the directions, write each as a link")
        if len(pair) != 2:
            raise InputError(f"'between' takes two nodes, but has {len(pair)}", ("between",))
        ends = [(pair[0], pair[1]), (pair[1], pair[0])]
    elif not (source and target) and not (name and not source and not target):
        raise InputError("a link needs 'from' and 'to', or 'between', or an 'id' alone")
    shared = (fields.get("capacity", ONE), _flag(fields, "wired"), _optional_text(fields, "channel"))
    return [Link(name or f"{a}->{b}", a, b, *shared, fields.get("cost", ONE), **_annotations(fields)) for a, b in ends]


class _FlowReader:
    """Turns the three ways to give a route into lists of links."""

    def __init__(self, links: Sequence[Link]) -> None:
        self._links = links
        self._unrouted: dict[int, tuple[str, str]] = {}

    @cached_property
    def _between(self) -> dict[str, dict[str, list[str]]]:
        result: dict[str, dict[str, list[str]]] = {}
        for link in self._links:
            if link.source is not None and link.target is not None:
                result.setdefault(link.source, {}).setdefault(link.target, []).append(link.id)
                result.setdefault(link.target, {})
        return result

    def read(self, top: Mapping[str, Any]) -> tuple[Flow, ...]:
        flows = list(_each(top, "flows", self._flow))
        routes = Router(self._links).routes(list(self._unrouted.values())) if self._unrouted else []
        for (position, (source, target)), route in zip(self._unrouted.items(), routes, strict=True):
            if route is None:
                raise InputError(
                    f"flow {shown(flows[position].id)} has no route from {shown(source)} to {shown(target)}; "
                    "add links, and mind that 'from' and 'to' make a link one-way",
                    ("flows", position),
                )
            flows[position] = replace(flows[position], route=route)
        return tuple(flows)

    def _flow(self, entry: object, position: int) -> Flow:
        fields = _fields(entry, FLOW_KEYS)
        name = _optional_text(fields, "id") or f"f{position + 1}"
        ways = [key for key in ("path", "route", "from", "to") if key in fields]
        route: tuple[str, ...] = ()
        if ways == ["route"]:
            route = _names(fields["route"], "'route'", ("route",))
        elif ways == ["path"]:
            path = _names(fields["path"], "'path'", ("path",))
            if len(path) < 2:
                raise InputError(f"the path of flow {shown(name)} needs at least two nodes", ("path",))
            route = tuple(self._step(name, a, b) for a, b in pairwise(path))
        elif ways == ["from", "to"]:
            source, target = (self._known(name, _text(fields[key], f"'{key}'", (key,))) for key in ways)
            if source == target:
                raise InputError(f"flow {shown(name)} starts and ends at {shown(source)}; give it two different nodes")
            self._unrouted[position] = source, target
        else:
            found = f"has {listing(map(shown, ways))}" if ways else "has none"
            raise InputError(f"flow {shown(name)} needs one of 'path', 'route', or 'from' with 'to', but {found}")
        return Flow(name, route, fields.get("rate"), _flag(fields, "pinned"), **_annotations(fields))

    def _known(self, flow: str, node: str) -> str:
        if node not in self._between:
            hint = nearest(node, self._between)
            raise InputError(f"flow {shown(flow)} names the node {shown(node)}, which no link touches; {hint}")
        return node

    def _step(self, flow: str, source: str, target: str) -> str:
        onward = self._between[self._known(flow, source)]
        choices = onward.get(target, [])
        if len(choices) == 1:
            return choices[0]
        step = f"flow {shown(flow)} steps from {shown(source)} to {shown(target)}"
        if choices:
            raise InputError(f"{step}, where links run in parallel ({listing(choices)}); give a 'route'", ("path",))
        reach = listing(onward) or "no node"
        raise InputError(f"{step}, but no link joins them ({shown(source)} reaches {reach})", ("path",))
