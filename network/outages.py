"""What becomes of a scenario when links or nodes fail, and where its flows then go.

Nothing is taken out of the network. A link that fails is no longer usable, but its ends are as near each other as they
were, so all that conflicted before still does.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from ..base.errors import InputError, nearest, shown
from ..base.values import nodes_of
from .conditions import whole_flow
from .elements import Flow, reverses
from .model import Scenario, ends_of, on_route, rate_of, routable_links
from .naming import Naming
from .pieces import Pieces
from .shortest_paths import Router


@dataclass(frozen=True)
class Outage:
    """What has failed, and what became of the flows. Each tuple is in the order in which they were given."""

    links: tuple[str, ...]
    """The links that can no longer be used."""
    flows: tuple[Flow, ...]
    """The flows that have a route, on the one that they now take."""
    cut_off: tuple[Flow, ...]
    """Those that have none, whether or not they had one before."""
    moved: tuple[str, ...]
    ended: tuple[str, ...]
    """The flows that served a failed node, and so went with it."""
    changes: tuple[tuple[Flow, tuple[str, ...]], ...]
    """Each flow that lost its route, as it was, with its new route or an empty one."""


class Outages:
    """The failures of one network. What all of them need is worked out once.

    The flows are given apart from the network, since they need to be valid only on what is left of it.
    """

    def __init__(self, network: Scenario, flows: Sequence[Flow]) -> None:
        self._network, self._flows = network, flows
        self._routable = routable_links(network)
        self._position = {link.id: number for number, link in enumerate(network.links)}
        self._links_at: dict[str, list[str]] = {node.id: [] for node in network.nodes}
        self._reverses = reverses(network.links)
        for link in network.links:
            if link.source is not None and link.target is not None:
                self._links_at.setdefault(link.source, []).append(link.id)
                self._links_at.setdefault(link.target, []).append(link.id)
        self._crossing: dict[str, list[int]] = {}
        self._serving: dict[str, list[int]] = {}
        for number, flow in enumerate(flows):
            for name in flow.route:
                self._crossing.setdefault(name, []).append(number)
            for end in ends_of(flow, network):
                if isinstance(end, str):  # A flow does not serve a node for which any other of a list would do.
                    self._serving.setdefault(end, []).append(number)

    def links_in_use(self) -> list[str]:
        """The links that some flow crosses. Of a link and its reverse, only the first such is listed."""
        first_of_pair: dict[frozenset[str], str] = {}
        for link in self._network.links:
            if link.id in self._crossing:
                first_of_pair.setdefault(self._with_reverse(link.id), link.id)
        return list(first_of_pair.values())

    def nodes_in_use(self) -> list[str]:
        """The nodes that some flow visits."""
        return [node for node, links in self._links_at.items() if any(link in self._crossing for link in links)]

    def named(self, ids: Iterable[str]) -> Outage:
        """The outage of all these at once. An id names a link, or else a node."""
        links, nodes = [], []
        for name in ids:
            if name in self._network.link_by_id:
                links.append(name)
            elif name in self._links_at:
                nodes.append(name)
            else:
                hint = nearest(name, [*self._links_at, *self._network.link_by_id], Naming(self._network).link_or_node)
                raise InputError(f"there is no link or node {shown(name)} to fail; {hint}")
        return self.of(links, nodes)

    def of(self, links: Sequence[str] = (), nodes: Sequence[str] = ()) -> Outage:
        """The outage of these links, each with its reverse, and of these nodes."""
        failed, ended, hit = self._hit(links, nodes)
        changed = {number: self._without_route(self._flows[number]) for number in hit}
        stranded = self._stranded(hit, links, nodes)
        if movable := [number for number in hit if number not in stranded]:
            ends = [(changed[number].source or (), changed[number].target or ()) for number in movable]
            routes = zip(movable, self._router.between(ends, without=failed), strict=True)
            changed |= {number: on_route(changed[number], route) for number, route in routes if route}

        left = list(self._flows)
        for number, flow in changed.items():
            left[number] = flow
        if ended:
            left = [flow for number, flow in enumerate(left) if number not in ended]
        return Outage(
            links=tuple(sorted(failed, key=self._position.__getitem__)),
            flows=tuple([flow for flow in left if flow.route]),
            cut_off=tuple([flow for flow in left if not flow.route]),
            moved=tuple(flow.id for flow in changed.values() if flow.route),
            ended=tuple(self._flows[number].id for number in sorted(ended)),
            changes=tuple((self._flows[at], changed[at].route if at in changed else ()) for at in (*hit, *ended)),
        )

    def harm(self, links: Sequence[str] = (), nodes: Sequence[str] = ()) -> tuple[int, float]:
        """With no search: how many more flows are sure to be cut off, and about what rate loses its route.

        If `links_go_both_ways`, no others are cut off.
        """
        _, _, hit = self._hit(links, nodes)
        cut_off = {whole_flow(self._flows[number]) for number in self._stranded(hit, links, nodes)}
        return len(cut_off), sum(map(self._shares.__getitem__, hit))

    @cached_property
    def links_go_both_ways(self) -> bool:
        """Those that a route may use."""
        routable = {link.id for link in self._routable if link.source}
        return all(self._reverses.get(link) in routable for link in routable)

    def _hit(self, links: Sequence[str], nodes: Sequence[str]) -> tuple[set[str], set[int], list[int]]:
        """The links that fail, the flows that end, and the others that lose their route."""
        failed = {name for link in links for name in self._with_reverse(link)}
        failed.update(name for node in nodes for name in self._links_at[node])
        ended = {number for node in nodes for number in self._serving.get(node, ())}
        return failed, ended, sorted({number for name in failed for number in self._crossing.get(name, ())} - ended)

    def _stranded(self, hit: Sequence[int], links: Sequence[str], nodes: Sequence[str]) -> set[int]:
        """Those of the flows that cannot move, or whose ends the first failure alone leaves in different pieces."""
        if not hit:
            return set()
        piece = (
            self._pieces.without_connection(self._with_reverse(links[0]))
            if links
            else self._pieces.without_node(nodes[0])
        )
        ends = ((number, self._ends[number]) for number in hit)
        return {number for number, own in ends if not own or set(map(piece, own[0])).isdisjoint(map(piece, own[1]))}

    @cached_property
    def _ends(self) -> list[tuple[tuple[str, ...], ...]]:
        """By flow: its sources and its targets, or nothing if it cannot move."""
        links = self._network.link_by_id
        may_move = (not flow.pinned and all(links[name].source for name in flow.route) for flow in self._flows)
        pairs = zip(self._flows, may_move, strict=True)
        return [tuple(map(nodes_of, ends_of(flow, self._network))) if is_free else () for flow, is_free in pairs]

    @cached_property
    def _shares(self) -> list[float]:
        greatest = max(map(rate_of, self._flows)) or 1
        return [float(rate_of(flow) / greatest) for flow in self._flows]

    @cached_property
    def _pieces(self) -> Pieces:
        return Pieces(
            {
                self._with_reverse(link.id): (link.source, link.target)
                for link in self._routable
                if link.source and link.target
            }
        )

    @cached_property
    def _router(self) -> Router:
        return Router(self._routable)

    def _with_reverse(self, name: str) -> frozenset[str]:
        return frozenset([name, self._reverses.get(name, name)])

    def _without_route(self, flow: Flow) -> Flow:
        """Nothing says what could stand in for a link without endpoints, so a flow over one is as good as pinned."""
        source, target = ends_of(flow, self._network)
        if any(self._network.link_by_id[name].source is None for name in flow.route):
            return replace(flow, route=(), pinned=True)
        return replace(flow, route=(), source=source, target=target)

    def what_is_left(self, outage: Outage) -> Scenario:
        """The scenario after the outage."""
        failed = set(outage.links)
        links = tuple(replace(link, usable=False) if link.id in failed else link for link in self._network.links)
        return replace(self._network, links=links, flows=outage.flows, cut_off=outage.cut_off)
