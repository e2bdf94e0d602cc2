"""What is left of a scenario when links or nodes fail, and where its flows then go."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import product

from .errors import InputError, counted, listing, nearest, shown
from .interference.family import Radio
from .interference.hops import adjacent_radios, radios_within
from .interference.model import Interference
from .model import Flow, Link, Node, Scenario, with_valid_flows
from .naming import Naming
from .radios import is_wireless, routable_links
from .shortest_paths import Router


@dataclass(frozen=True)
class Outage:
    """What has failed, and what became of the flows. Each tuple is in the scenario's order."""

    links: tuple[Link, ...]
    """The links that are gone."""
    nodes: frozenset[str]
    """The nodes that failed."""
    flows: tuple[Flow, ...]
    """The flows that are left, on the routes that they now take."""
    moved: tuple[str, ...]
    cut_off: tuple[str, ...]
    ended: tuple[str, ...]
    """The flows that start or end at a failed node, and so went with it."""


class Outages:
    """The failures of one network. What all of them need is worked out once.

    The flows are given apart from the network, since they need to be valid only on what is left of it.
    """

    def __init__(self, network: Scenario, flows: Sequence[Flow]) -> None:
        self._network, self._flows = network, flows
        self._routable = routable_links(network)
        self._links_at: dict[str, list[str]] = {node.id: [] for node in network.nodes}
        self._parallel: defaultdict[tuple[str | None, str | None], list[str]] = defaultdict(list)
        for link in network.links:
            if link.source is not None and link.target is not None:
                self._parallel[link.source, link.target].append(link.id)
                self._links_at.setdefault(link.source, []).append(link.id)
                self._links_at.setdefault(link.target, []).append(link.id)
        self._crossing: dict[str, list[int]] = {}
        for number, flow in enumerate(flows):
            for name in flow.route:
                self._crossing.setdefault(name, []).append(number)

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

    def of(self, links: Iterable[str] = (), nodes: Iterable[str] = ()) -> Outage:
        """The outage of these links, each with its reverse, and of these nodes."""
        failed_nodes = frozenset(nodes)
        gone = {name for link in links for name in self._with_reverse(link)}
        gone.update(name for node in failed_nodes for name in self._links_at[node])
        hit = sorted({number for name in gone for number in self._crossing.get(name, ())})
        ended = {number for number in hit if not failed_nodes.isdisjoint(self._ends(self._flows[number]))}
        routes = self._detours([number for number in hit if number not in ended], gone)
        lost = set(hit).difference(routes)
        return Outage(
            links=tuple(link for link in self._network.links if link.id in gone),
            nodes=failed_nodes,
            flows=tuple(
                replace(flow, route=routes[number]) if number in routes else flow
                for number, flow in enumerate(self._flows)
                if number not in lost
            ),
            moved=tuple(self._flows[number].id for number in routes),
            cut_off=tuple(self._flows[number].id for number in sorted(lost - ended)),
            ended=tuple(self._flows[number].id for number in sorted(ended)),
        )

    def _with_reverse(self, name: str) -> frozenset[str]:
        """The k-th link from A to B pairs with the k-th from B to A, if there is one."""
        link = self._network.link_by_id[name]
        if link.source is None:
            return frozenset([name])
        position = self._parallel[link.source, link.target].index(name)
        return frozenset([name, *self._parallel[link.target, link.source][position : position + 1]])

    def _ends(self, flow: Flow) -> tuple[str | None, str | None]:
        links = self._network.link_by_id
        return links[flow.route[0]].source, links[flow.route[-1]].target

    def _detours(self, numbers: list[int], gone: set[str]) -> dict[int, tuple[str, ...]]:
        """Flow number → its least-cost route without the links that are gone, for those that have one."""
        pairs = {}
        for number in numbers:
            flow = self._flows[number]
            # Nothing says what could stand in for a link without endpoints, so a flow over one cannot move.
            if not flow.pinned and all(self._network.link_by_id[name].source is not None for name in flow.route):
                source, target = self._ends(flow)
                pairs[number] = str(source), str(target)
        if not pairs:
            return {}
        found = Router(link for link in self._routable if link.id not in gone).routes(list(pairs.values()))
        return {number: route for number, route in zip(pairs, found, strict=True) if route}

    def what_is_left(self, outage: Outage) -> Scenario:
        """The scenario after the outage, with nothing in it that names a link or a node which is gone.

        The routes are not validated: they are valid if they were before, since detours take only routable links.
        """
        network, gone = self._network, {link.id for link in outage.links}
        links = tuple(link for link in network.links if link.id not in gone)
        nodes = tuple(node for node in network.nodes if node.id not in outage.nodes)
        groups = (tuple(name for name in group if name not in gone) for group in network.conflicts)
        model, nodes = _without_stray_losses(network.interference, links, nodes)
        conflicts = tuple(group for group in groups if len(group) > 1)
        left = replace(network, interference=model, links=links, nodes=nodes, conflicts=conflicts, flows=())
        return with_valid_flows(left, outage.flows)

    def lessens_interference(self, outage: Outage) -> bool:
        """Whether two links that carry flow after the outage conflicted before it, and no longer do.

        Only K-hop interference depends on which links exist. Two links conflict when a radio of one is within K−1 hops
        of a radio of the other, so the suspects are pairs of radios whose every path that short is broken.
        """
        reach = self._network.interference.hops - 1
        broken = {radio for link in outage.links if is_wireless(link) for radio in _radios_of(link)}
        if reach < 1 or not broken:
            return False
        gone = {link.id for link in outage.links}
        adjacent_after = adjacent_radios(link for link in self._network.links if link.id not in gone)
        near_after = cache(lambda radio: radios_within(reach, [radio], adjacent_after))
        used_at: defaultdict[Radio, list[Link]] = defaultdict(list)
        for name in {name for flow in outage.flows for name in flow.route}:
            link = self._network.link_by_id[name]
            for radio in _radios_of(link) if is_wireless(link) else ():
                used_at[radio].append(link)

        def still_conflict(first: Link, second: Link) -> bool:
            is_near = any(a in near_after(b) for a, b in product(_radios_of(first), _radios_of(second)))
            return is_near or not self._listed_in[first.id].isdisjoint(self._listed_in[second.id])

        for radio in radios_within(reach - 1, broken, self._adjacent) & used_at.keys():
            for other in (radios_within(reach, [radio], self._adjacent) - near_after(radio)) & used_at.keys():
                if not all(still_conflict(*pair) for pair in product(used_at[radio], used_at[other])):
                    return True
        return False

    @cached_property
    def _adjacent(self) -> Mapping[Radio, set[Radio]]:
        return adjacent_radios(self._network.links)

    @cached_property
    def _listed_in(self) -> Mapping[str, set[int]]:
        """Link → the numbers of the listed conflicts that it is in."""
        groups: defaultdict[str, set[int]] = defaultdict(set)
        for number, group in enumerate(self._network.conflicts):
            for name in group:
                groups[name].add(number)
        return groups

    def caveats(self, outage: Outage, ids: Sequence[str]) -> tuple[str, ...]:
        """The ways in which what is left makes an easier question than the whole did."""
        names = Naming(with_valid_flows(self._network, tuple(self._flows)))
        without, sentences = f"without {listing(shown(names.link_or_node(item)) for item in ids)}", []
        cut_off, ended = (listing(map(names.flow, flows)) for flows in (outage.cut_off, outage.ended))
        if outage.cut_off:
            sentences.append(f"{without}, {_flows_are(outage.cut_off)} cut off and left out: {cut_off}")
        if outage.ended:
            why = "for starting or ending at a failed node"
            sentences.append(f"{without}, {_flows_are(outage.ended)} left out {why}: {ended}")
        if self.lessens_interference(outage):
            sentences.append(
                f"{without}, some links in use no longer interfere, since hops are counted over the links that are "
                "left; if their radios still hear each other, the load may be higher"
            )
        return tuple(sentences)


def _flows_are(flows: Sequence[str]) -> str:
    return f"{counted(len(flows), 'flow')} {'is' if len(flows) == 1 else 'are'}"


def _radios_of(link: Link) -> tuple[Radio, Radio]:
    return Radio(link.channel, str(link.source)), Radio(link.channel, str(link.target))


def _without_stray_losses(
    model: Interference, links: Sequence[Link], nodes: tuple[Node, ...]
) -> tuple[Interference, tuple[Node, ...]]:
    """The model without the measured losses of nodes that are gone, and the nodes to list beside it.

    The loss between the two ends of a failed link stays, since each still disturbs the other.
    """
    if model.sinr is None or not model.sinr.losses:
        return model, nodes
    present = {node.id for node in nodes}.union(end for link in links for end in (link.source, link.target) if end)
    losses = tuple(loss for loss in model.sinr.losses if present.issuperset(loss[:2]))
    if losses or model.sinr.exponent is not None:
        return Interference(sinr=replace(model.sinr, losses=losses)), nodes
    # Only wired links can be in use now. But the model cannot be written with no loss, so its nodes stay, unlinked.
    named = dict.fromkeys(node for loss in model.sinr.losses for node in loss[:2])
    return model, (*nodes, *(Node(node) for node in named if node not in present))
