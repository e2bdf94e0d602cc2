"""Reading scenarios: from a parsed file, or from the same keys in Python.

The keys are the fields of `Scenario`, `Node`, `Link` and `Flow`. This adds what only a file has: default ids, and the
shorthands `between` and `path`.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from itertools import count, pairwise
from typing import Any

from ...base import limits
from ...base.arguments import checks_arguments
from ...base.errors import InputError, listing, nearest, shown
from ...base.values import End, as_names, is_nothing
from ..elements import Flow, Link, Node
from ..keys import arguments_in, read_each
from ..model import Scenario, routable_links, with_least_cost_routes
from ..naming import Meanings, Naming
from .document import Document

SCENARIO_FORMAT = 1


def scenario_in(document: Document) -> Scenario:
    """The scenario that a parsed file holds. Errors get the file's name and line."""
    with document.locating():
        return _scenario_from(document.value)


@checks_arguments
def from_dict(data: Mapping[str, Any]) -> Scenario:
    """Build a scenario from the keys of the file format, which docs/scenario.md describes.

    Args:
        data: Mappings and lists, as in a scenario file. A number may be an `int`, a `Fraction`, a `Decimal`, text
            such as `"1/5"`, or a float, which counts as the decimal that it prints as.

    Returns:
        The scenario, with every flow routed. `data` stays as it is.

    Raises:
        InputError: A key is unknown or missing, a value is out of range, or a route does not join up. The error's
            `place` leads to the entry.
        LimitError: The scenario is past one of the limits in docs/formats.md.

    Cost:
        Linear in the data, plus the shortest-path searches for flows that are given by `from` and `to`.

    Example:
        >>> from_dict({"interference": "2-hop", "links": [{"between": ["A", "B"]}]})
        <Scenario: 2 links, 0 flows, 2-hop>
    """
    return _scenario_from(data)


def _scenario_from(data: Any) -> Scenario:
    """Flows come last, since their routes can only be read against a valid network."""
    arguments = _top_arguments(data)
    limits.enforce(len(arguments.get("links", ())), limits.LINKS, "links")
    links_by_entry = read_each(arguments.get("links", ()), links_in_entry, "links")
    arguments["links"] = [link for links in links_by_entry for link in links]
    arguments["nodes"] = read_each(arguments.get("nodes", ()), _node, "nodes")
    flow_entries = arguments.pop("flows", ())
    try:
        network = Scenario(**arguments)
        return replace(network, flows=_FlowReader(network).read(flow_entries))
    except InputError as error:
        # The scenario counts links, but the file counts entries, and one with `between` holds two links.
        match error.place:
            case ("links", int(link_position)):
                entry_of_link = [position for position, links in enumerate(links_by_entry) for _ in links]
                error.place = ("links", entry_of_link[link_position])
        raise


def _top_arguments(data: Any) -> dict[str, Any]:
    if is_nothing(data):
        raise InputError("the scenario is empty; 'lambdastar example line' prints one to start from")
    # The format goes first, since it explains keys that this version does not know.
    if isinstance(data, Mapping) and str(data.get("format", SCENARIO_FORMAT)) not in ("1", "1.0"):
        found = shown(data["format"])
        raise InputError(f"the file has format {found}, but this version reads format 1; upgrade it", ("format",))
    arguments = arguments_in(data, Scenario, ("format", "$schema"))  # The latter is for editors.
    if "interference" not in arguments:
        raise InputError("'interference' is missing, and has no default; add e.g. 'interference: node-exclusive'")
    return arguments


def _node(entry: object) -> Node:
    arguments = arguments_in({"id": entry} if isinstance(entry, str | int) else entry, Node)
    return Node(arguments.pop("id", None), **arguments)


def links_in_entry(entry: Any) -> list[Link]:
    """The link that an entry stands for, or with `between` the two."""
    arguments = arguments_in(entry, Link, ("between",))
    name, source, target = arguments.pop("id", None), arguments.pop("source", None), arguments.pop("target", None)
    if "between" in entry:
        pair = as_names(entry["between"], "'between'", ("between",))
        if name or source or target:
            raise InputError("'between' takes no 'id', 'from' or 'to'; to name the directions, write each as a link")
        if len(pair) != 2:
            raise InputError(f"'between' takes two nodes, but has {len(pair)}", ("between",))
        there, back = (Link(f"{start}->{end}", start, end, **arguments) for start, end in (pair, pair[::-1]))
        # A reverse that had levels of its own would change independently.
        return [there, replace(back, levels=(), availability=None) if back.levels or back.availability else back]
    is_id_alone = name and not source and not target
    if not (source and target) and not is_id_alone:
        raise InputError("a link needs 'from' and 'to', or 'between', or an 'id' alone")
    return [Link(name or f"{source}->{target}", source, target, **arguments)]


class _FlowReader:
    """Turns each of the three ways to give a route into a list of links, or into ends between which to find one."""

    def __init__(self, network: Scenario) -> None:
        self._network = network
        self._meanings = Meanings(network)
        self._positions = count(1)
        self._to_be_pinned: list[Flow] = []

    def read(self, entries: Iterable[object]) -> tuple[Flow, ...]:
        flows = read_each(entries, self._next_flow, "flows")
        if not self._to_be_pinned:
            return flows
        # The scenario finds the routes that are missing, but not for a flow that is pinned already.
        routed = {flow.id: flow for flow in with_least_cost_routes(self._to_be_pinned, routable_links(self._network))}
        return tuple(routed.get(flow.id, flow) for flow in flows)

    @cached_property
    def _links_between(self) -> dict[str, dict[str, list[str]]]:
        """Source → target → link ids. Every node is a key."""
        between: dict[str, dict[str, list[str]]] = {node.id: {} for node in self._network.nodes}
        for link in self._network.links:
            if link.source is not None and link.target is not None:
                between.setdefault(link.source, {}).setdefault(link.target, []).append(link.id)
                between.setdefault(link.target, {})
        return between

    def _next_flow(self, entry: Any) -> Flow:
        arguments, position = arguments_in(entry, Flow, ("path",)), next(self._positions)
        name = arguments.pop("id", None) or f"f{position}"
        given = [key for key in ("path", "route") if key in entry] or [key for key in ("from", "to") if key in entry]
        if given == ["path"]:
            arguments["route"] = self._route_along(name, as_names(entry["path"], "'path'", ("path",)))
        elif given == ["from", "to"]:
            arguments["route"] = ()
        elif given != ["route"]:
            found = listing(map(shown, given)) or "none"
            raise InputError(f"flow {shown(name)} needs one of 'path', 'route', or 'from' with 'to', but has {found}")
        for end in ("source", "target"):
            if end in arguments:
                arguments[end] = self._end(name, arguments[end])
        flow = Flow(name, **arguments)
        if flow.pinned and given == ["from", "to"]:
            self._to_be_pinned.append(flow)
        return flow

    def _route_along(self, flow: str, path: tuple[str, ...]) -> tuple[str, ...]:
        if len(path) < 2:
            raise InputError(f"the path of flow {shown(flow)} needs at least two nodes", ("path",))
        steps = pairwise(map(self._node_id, path))
        return tuple(self._only_link(flow, source, target) for source, target in steps)

    def _only_link(self, flow: str, source: str, target: str) -> str:
        onward = self._links_between[self._known_node(flow, source)]
        choices = onward.get(target, [])
        if len(choices) == 1:
            return choices[0]
        name = Naming(self._network).node
        step = f"flow {shown(flow)} steps from {shown(name(source))} to {shown(name(target))}"
        if choices:
            raise InputError(f"{step}, where links run in parallel ({listing(choices)}); give a 'route'", ("path",))
        neighbours = listing(map(name, onward)) or "no node"
        raise InputError(f"{step}, but no link joins them ({shown(name(source))} reaches {neighbours})", ("path",))

    def _end(self, flow: str, end: End) -> End:
        if isinstance(end, str):
            return self._known_node(flow, self._node_id(end))
        return tuple(self._known_node(flow, self._node_id(node)) for node in end)

    def _node_id(self, name: str) -> str:
        return name if name in self._links_between else self._meanings.node(name)

    def _known_node(self, flow: str, node: str) -> str:
        if node not in self._links_between:
            hint = nearest(node, self._links_between, Naming(self._network).node)
            raise InputError(f"flow {shown(flow)} names the node {shown(node)}, which no link touches; {hint}")
        return node
