"""The flows of a scenario file: the three ways to give a route, each turned into a list of links."""

from dataclasses import replace
from functools import cached_property
from itertools import pairwise

from ..errors import InputError, counted, listing, nearest, shown
from ..model import Flow, Scenario
from ..names import as_name, as_names
from ..naming import Meanings, Naming
from ..radios import routable_links
from ..shortest_paths import Router
from .fields import Fields, fields_of, flag, label_and_meta, optional_name, read_each

FLOW_KEYS = ("id", "path", "route", "from", "to", "rate", "pinned", "label", "meta")


def read_flows(top: Fields, network: Scenario) -> tuple[Flow, ...]:
    """The flows under the key `flows`, each with its route over the network's links."""
    return _FlowReader(network).read(top)


class _FlowReader:
    """Flows with `from` and `to` are routed last and together, so that they can share searches."""

    def __init__(self, network: Scenario) -> None:
        self._network = network
        self._meanings = Meanings(network)
        self._flows: list[Flow] = []
        self._unrouted: dict[int, tuple[str, str]] = {}  # A flow's position → its source and target.

    def read(self, top: Fields) -> tuple[Flow, ...]:
        for flow in read_each(top, "flows", self._next_flow):
            self._flows.append(flow)
        if self._unrouted:
            self._route_by_least_cost()
        return tuple(self._flows)

    @cached_property
    def _links_between(self) -> dict[str, dict[str, list[str]]]:
        """Source → target → link ids. Every node that a link touches is a key."""
        between: dict[str, dict[str, list[str]]] = {}
        for link in self._network.links:
            if link.source is not None and link.target is not None:
                between.setdefault(link.source, {}).setdefault(link.target, []).append(link.id)
                between.setdefault(link.target, {})
        return between

    def _next_flow(self, entry: object) -> Flow:
        position = len(self._flows)
        fields = fields_of(entry, FLOW_KEYS)
        name = optional_name(fields, "id") or f"f{position + 1}"
        given = [key for key in ("path", "route", "from", "to") if key in fields]
        if given == ["route"]:
            route = as_names(fields["route"], "'route'", ("route",))
        elif given == ["path"]:
            route = self._route_along(name, as_names(fields["path"], "'path'", ("path",)))
        elif given == ["from", "to"]:
            route = ()
            self._unrouted[position] = self._endpoints(name, fields)
        else:
            found = listing(map(shown, given)) or "none"
            raise InputError(f"flow {shown(name)} needs one of 'path', 'route', or 'from' with 'to', but has {found}")
        return Flow(name, route, rate=fields.get("rate"), pinned=flag(fields, "pinned"), **label_and_meta(fields))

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

    def _endpoints(self, flow: str, fields: Fields) -> tuple[str, str]:
        source = self._known_node(flow, self._node_id(as_name(fields["from"], "'from'", ("from",))))
        target = self._known_node(flow, self._node_id(as_name(fields["to"], "'to'", ("to",))))
        if source == target:
            raise InputError(f"flow {shown(flow)} starts and ends at {shown(source)}; give it two different nodes")
        return source, target

    def _node_id(self, name: str) -> str:
        return name if name in self._links_between else self._meanings.node(name)

    def _known_node(self, flow: str, node: str) -> str:
        if node not in self._links_between:
            hint = nearest(node, self._links_between, Naming(self._network).node)
            raise InputError(f"flow {shown(flow)} names the node {shown(node)}, which no link touches; {hint}")
        return node

    def _route_by_least_cost(self) -> None:
        links = routable_links(self._network)
        routes = Router(links).routes(list(self._unrouted.values()))
        for position, route in zip(self._unrouted, routes, strict=True):
            flow = self._flows[position]
            if route is None:
                source, target = map(Naming(self._network).node, self._unrouted[position])
                fault = f"flow {shown(flow.id)} has no route from {shown(source)} to {shown(target)}"
                cure = "add links, and mind that 'from' and 'to' make a link one-way"
                if unheard := len(self._network.links) - len(links):
                    cure = (
                        f"{counted(unheard, 'link')} cannot be heard, so raise 'power' or lower 'threshold'; or {cure}"
                    )
                raise InputError(f"{fault}; {cure}", ("flows", position))
            self._flows[position] = replace(flow, route=route)
