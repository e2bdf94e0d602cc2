"""The flows of a scenario file: the three ways to give a route, each turned into a list of links."""

from functools import cached_property
from itertools import pairwise

from ...base.errors import InputError, listing, nearest, shown
from ...base.names import End, as_end, as_names
from ..model import Flow, Scenario, with_least_cost_routes
from ..naming import Meanings, Naming
from ..radios import routable_links
from .fields import Fields, fields_of, flag, label_and_meta, optional_name, read_each

FLOW_KEYS = ("id", "path", "route", "from", "to", "rate", "pinned", "label", "meta")


def read_flows(top: Fields, network: Scenario) -> tuple[Flow, ...]:
    """The flows under the key `flows`, each with its route, or with the ends between which to find one."""
    return _FlowReader(network).read(top)


class _FlowReader:
    def __init__(self, network: Scenario) -> None:
        self._network = network
        self._meanings = Meanings(network)
        self._flows: list[Flow] = []
        self._to_be_pinned: list[Flow] = []

    def read(self, top: Fields) -> tuple[Flow, ...]:
        for flow in read_each(top, "flows", self._next_flow):
            self._flows.append(flow)
        if not self._to_be_pinned:
            return tuple(self._flows)
        # The scenario finds the routes that are missing, but not for a flow that is pinned already.
        routed = {flow.id: flow for flow in with_least_cost_routes(self._to_be_pinned, routable_links(self._network))}
        return tuple(routed.get(flow.id, flow) for flow in self._flows)

    @cached_property
    def _links_between(self) -> dict[str, dict[str, list[str]]]:
        """Source → target → link ids. Every node is a key."""
        between: dict[str, dict[str, list[str]]] = {node.id: {} for node in self._network.nodes}
        for link in self._network.links:
            if link.source is not None and link.target is not None:
                between.setdefault(link.source, {}).setdefault(link.target, []).append(link.id)
                between.setdefault(link.target, {})
        return between

    def _next_flow(self, entry: object) -> Flow:
        position = len(self._flows)
        fields = fields_of(entry, FLOW_KEYS)
        name = optional_name(fields, "id") or f"f{position + 1}"
        given = [key for key in ("path", "route") if key in fields] or [key for key in ("from", "to") if key in fields]
        if given == ["route"]:
            route = as_names(fields["route"], "'route'", ("route",))
        elif given == ["path"]:
            route = self._route_along(name, as_names(fields["path"], "'path'", ("path",)))
        elif given == ["from", "to"]:
            route = ()
        else:
            found = listing(map(shown, given)) or "none"
            raise InputError(f"flow {shown(name)} needs one of 'path', 'route', or 'from' with 'to', but has {found}")
        flow = Flow(
            name,
            route,
            rate=fields.get("rate"),
            pinned=flag(fields, "pinned"),
            source=self._end(name, fields, "from"),
            target=self._end(name, fields, "to"),
            **label_and_meta(fields),
        )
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

    def _end(self, flow: str, fields: Fields, key: str) -> End | None:
        if key not in fields:
            return None
        end = as_end(fields[key], key)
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
