"""The routing problem of one scenario in numbers: exact ones that decide, and floats that guide the search."""

from abc import ABC, abstractmethod
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import chain, count
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ...base import limits
from ...base.deadline import Deadline
from ...base.numbers import integers
from ...base.values import End
from ...capacity.load import LoadResult, find_load
from ...capacity.schedules.models import schedule_space
from ...capacity.schedules.space import Cut
from ...network.conditions import whole_flow
from ...network.elements import Flow
from ...network.model import Scenario, all_flows, ends_of, rate_of, routable_links
from ...network.shortest_paths import FloatPaths, Nodes, NumberedTopology, Route
from ..topology import may_move

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Batch: TypeAlias = Any
"""One route for each flow that may move, as a sparse matrix with a 1 where a flow crosses a link."""
Mix = list[dict[Route, Fraction]]
"""For each flow that may move, its routes with their shares of its rate, which sum to 1."""

SHARE_DENOMINATOR = 10**12
"""Shares that are rounded are multiples of about 1 over this."""
TIE_BREAK = 1e-11
"""This share of its airtime is added to a link's length, so that of equally dear routes the quickest wins."""
_LEAST_AMOUNT = 1e-30
_LEAST_AIRTIME, _MOST_AIRTIME = Fraction(1, 10**30), Fraction(10**9)

_TOO_LONG = 10**limits.DIGITS

_CELLS_AT_ONCE = 2_000_000
"""Sources times links in one call, which bounds both the memory and the time between looks at the clock."""
_NO_LINK = -1
_NO_LENGTH = 1e-300
"""A sparse matrix could lose an arc of length 0."""


class Traffic(NumberedTopology):
    """Links are those that a route may use, and flows those that may move, both numbered in the scenario's order.

    Exactly, in units of 1/`rate_unit`: `rates` by flow, and by link `staying_rates`, of the flows that may not move.
    In floats, `amounts` and `staying` are the same, and amount × `airtimes` is a demand as a share of `load_unit`.

    A flow's entries in `sources` and `targets` are *places*. A place is a node; or, from `node_count` on, one of the
    `groups` of nodes of which any will do.
    """

    def __init__(self, scenario: Scenario, load_unit: Fraction, deadline: Deadline | None = None) -> None:
        super().__init__(routable_links(scenario))
        self.scenario, self.load_unit = scenario, load_unit
        self.space = schedule_space(scenario, self.link_number, deadline)

        self.flows = [flow for flow in scenario.flows if may_move(flow, scenario)]
        others = [flow for flow in scenario.flows if rate_of(flow) and not may_move(flow, scenario)]
        self.given = [self.numbered(flow.route) for flow in self.flows]
        self.start = self.given
        self.staying_routes = [self.numbered(flow.route) for flow in others]
        ends = [ends_of(flow, scenario) for flow in self.flows]
        self.groups: list[Nodes] = []
        place = {end: self._new_place(end) for end in dict.fromkeys(chain.from_iterable(ends))}
        self.sources = np.array([place[source] for source, _ in ends], np.int64)
        self.targets = np.array([place[target] for _, target in ends], np.int64)

        rates, self.rate_unit = integers(map(rate_of, self.flows + others))
        self.rates = rates[: len(self.flows)]
        self.staying_rates = [0] * len(self.links)
        for route, rate in zip(self.staying_routes, rates[len(self.flows) :], strict=True):
            for link in route:
                self.staying_rates[link] += rate

        largest = max(rates)
        self.amounts = np.array([max(rate / largest, _LEAST_AMOUNT) for rate in self.rates])
        self.staying = np.array([rate / largest for rate in self.staying_rates])
        scale = Fraction(largest, self.rate_unit) / load_unit
        airtimes = (scale / link.effective_capacity for link in self.links)
        self.airtimes = np.array([float(min(max(airtime, _LEAST_AIRTIME), _MOST_AIRTIME)) for airtime in airtimes])

    def _new_place(self, end: End | None) -> int:
        members = self.node_numbers(end)
        if len(members) == 1:
            return members[0]
        self.groups.append(members)
        return self.node_count + len(self.groups) - 1

    def nodes_at(self, place: int) -> Nodes:
        """The nodes that will do for a place."""
        return (int(place),) if place < self.node_count else self.groups[place - self.node_count]

    def start_from(self, routes: list[Route]) -> None:
        """Begin the search at these routes, in a `load_unit` that suits them. Do so before any floats are kept."""
        demands = (self.on_links(self.batch(ways)) * self.airtimes for ways in (routes, self.given))
        new, old = (float(demand.max()) for demand in demands)
        self.start, factor = routes, min(1.0, new / old)
        self.load_unit *= Fraction(factor)
        self.airtimes = np.minimum(self.airtimes / factor, float(_MOST_AIRTIME))

    def bottleneck_of(self, load: LoadResult) -> Cut:
        """A result's bottleneck by the numbers of its links."""
        return {self.space.index[link]: weight for link, weight in load.bottleneck.weights.items()}

    def batch(self, routes: Sequence[Route]) -> Batch:
        """The routes as a matrix."""
        starts = np.cumsum([0, *map(len, routes)])
        links = np.fromiter(chain.from_iterable(routes), np.int64)
        return sparse.csr_array((np.ones(len(links)), links, starts), shape=(len(routes), len(self.links)))

    def on_links(self, batch: Batch) -> Floats:
        """The amount on each link when flows take the routes in the batch, with that of the flows that stay."""
        amounts: Floats = self.staying + self.amounts @ batch
        return amounts

    def route_in(self, batch: Batch, flow: int) -> Route:
        """A flow's route. The matrix keeps no order, but a route leaves each node at most once."""
        leaving = {self.tails[link]: link for link in links_in(batch, flow)}
        (first,) = leaving.keys() - {self.heads[link] for link in leaving.values()}
        route = [leaving[first]]
        while self.heads[route[-1]] in leaving:
            route.append(leaving[self.heads[route[-1]]])
        return tuple(route)

    def rerouted(self, mix: Mix) -> tuple[Scenario, dict[str, tuple[str, ...]]]:
        """The scenario with these routes, and the ids of each flow's parts. The largest part comes first."""
        shares_of = {flow.id: shares for flow, shares in zip(self.flows, mix, strict=True)}
        needs_rates = not self.scenario.has_rates and any(len(shares) > 1 for shares in mix)
        taken = {flow.id for flow in all_flows(self.scenario)}
        parts: dict[str, list[Flow]] = {}
        for flow in self.scenario.flows:
            whole = replace(flow, rate=rate_of(flow)) if needs_rates else flow
            routes = {self.named(route): share for route, share in shares_of.get(flow.id, {}).items()}
            parts[flow.id] = parts_of(whole, routes, taken) if routes else [whole]
        cut_off = tuple(replace(flow, rate=rate_of(flow)) if needs_rates else flow for flow in self.scenario.cut_off)
        scenario = replace(self.scenario, flows=tuple(chain.from_iterable(parts.values())), cut_off=cut_off)
        return scenario, {name: tuple(part.id for part in flows) for name, flows in parts.items()}


def parts_of(flow: Flow, routes: Mapping[tuple[str, ...], Fraction], taken: Container[str]) -> list[Flow]:
    """The flow on these routes, with these shares of its rate, largest first.

    Parts of different flows cannot share an id, since what stands before the last slash is the flow's.
    """
    if len(routes) == 1:
        return [flow if flow.route in routes else replace(flow, route=next(iter(routes)))]
    free_ids = (name for number in count(1) if (name := f"{flow.id}/{number}") not in taken)
    return [
        replace(flow, id=next(free_ids), route=way, rate=rate_of(flow) * routes[way], part_of=whole_flow(flow))
        for way in sorted(routes, key=lambda route: (-routes[route], route))
    ]


def links_in(batch: Batch, flow: int) -> list[int]:
    """The links that a flow crosses, in no order."""
    links: list[int] = batch.indices[batch.indptr[flow] : batch.indptr[flow + 1]].tolist()
    return links


def unsplit(routes: Iterable[Route]) -> Mix:
    """Each flow whole on its route."""
    return [{route: Fraction(1)} for route in routes]


def main_routes(mix: Mix) -> list[Route]:
    """The route of each flow's largest part."""
    return [max(shares, key=shares.__getitem__) for shares in mix]


def _shortened(mix: Mix) -> Mix:
    """The same routes with shares of few digits."""
    result = []
    for shares in mix:
        weights = {route: round(share * SHARE_DENOMINATOR) for route, share in shares.items()}
        total = sum(weights.values())
        result.append({route: Fraction(weight, total) for route, weight in weights.items() if weight})
    return result


@dataclass(frozen=True)
class LoadedRouting:
    """Routes as shares, the same as a scenario with the ids of each flow's parts, and their load."""

    mix: Mix
    scenario: Scenario
    parts: Mapping[str, tuple[str, ...]]
    load: LoadResult


def with_load(traffic: Traffic, mix: Mix, deadline: Deadline) -> LoadedRouting:
    """The routing with its load. Shares are rounded if a file could not hold the rates that they give."""
    if not _fits_a_file(traffic, mix):
        mix = _shortened(mix)
    if not _fits_a_file(traffic, mix):  # The flow's own rate is nearly too long.
        mix = unsplit(main_routes(mix))
    scenario, parts = traffic.rerouted(mix)
    return LoadedRouting(mix, scenario, parts, find_load(scenario, time_limit=deadline))


def _fits_a_file(traffic: Traffic, mix: Mix) -> bool:
    """Whether every part's rate is within the limit on digits."""
    split = ((flow, shares) for flow, shares in zip(traffic.flows, mix, strict=True) if len(shares) > 1)
    rates = ((flow.rate or 1) * share for flow, shares in split for share in shares.values())
    return all(max(rate.numerator, rate.denominator) < _TOO_LONG for rate in rates)


def better(standing: LoadedRouting, other: LoadedRouting) -> LoadedRouting:
    """The one of lower proven load. In a tie the first stands."""
    return other if other.load.upper < standing.load.upper else standing


class Paths(ABC):
    """Shortest routes of some kind for all flows at once, in floating point. Flows with one source share a search."""

    def __init__(self, traffic: Traffic) -> None:
        self._traffic = traffic

    def shortest(self, lengths: Floats, deadline: Deadline) -> Batch:
        """Each flow's shortest route under these positive lengths. The row of a flow that has none is empty."""
        traffic = self._traffic
        sources, rows = np.unique(traffic.sources, return_inverse=True)
        at_once = max(1, _CELLS_AT_ONCE // len(traffic.links))
        hops: list[tuple[Ints, Ints]] = []
        for first in deadline.watch(range(0, len(sources), at_once)):
            flows = np.flatnonzero((rows >= first) & (rows < first + at_once))
            hops += self._hops(lengths, sources[first : first + at_once], flows, rows[flows] - first)
        crossing, crossed = map(np.concatenate, zip(*hops, strict=True))
        return sparse.csr_array((np.ones(len(crossed)), (crossing, crossed)), shape=(len(rows), len(traffic.links)))

    def _nearest_targets(self, distance: Floats, flows: Ints, rows: Ints) -> Ints:
        """The node at which each of these flows ends. `distance` has a row for each source."""
        traffic, nodes = self._traffic, self._traffic.targets[flows]
        for place in np.unique(nodes[nodes >= traffic.node_count]):
            members, ending = np.array(traffic.nodes_at(place)), np.flatnonzero(nodes == place)
            nodes[ending] = members[distance[np.ix_(rows[ending], members)].argmin(axis=1)]
        return nodes

    @abstractmethod
    def _hops(self, lengths: Floats, sources: Ints, flows: Ints, rows: Ints) -> Iterator[tuple[Ints, Ints]]:
        """Flows with their last links, then with the links before those, and so on. `rows` index their sources."""


class AnyPaths(Paths):
    """All routes, searched by Dijkstra's method."""

    def _hops(self, lengths: Floats, sources: Ints, flows: Ints, rows: Ints) -> Iterator[tuple[Ints, Ints]]:
        traffic, size = self._traffic, self._traffic.node_count
        # A group of sources is one more node, from which an arc leads to each of them.
        tails = np.concatenate([traffic.tails, *([size + at] * len(group) for at, group in enumerate(traffic.groups))])
        heads = np.concatenate([traffic.heads, *traffic.groups])
        padded = np.pad(lengths, (0, len(tails) - len(lengths)), constant_values=_NO_LENGTH)
        paths = FloatPaths(tails, heads, padded, size + len(traffic.groups))
        distance, before = paths.from_sources(sources)
        nodes = self._nearest_targets(distance, flows, rows)
        while len(flows):
            previous = before[rows, nodes].astype(np.int64)
            yield flows, paths.links_between(previous, nodes)
            earlier = before[rows, previous]
            going_on = (earlier >= 0) & (earlier < size)
            flows, rows, nodes = flows[going_on], rows[going_on], previous[going_on]


class RisingPaths(Paths):
    """The routes that cross links only in a given order. That order is a monotone ranking, so they form no loop.

    One pass over the links in that order finds them. A walk that came back to a node would be no shorter there than it
    was the first time, so none does.
    """

    def __init__(self, traffic: Traffic, order: Sequence[int]) -> None:
        super().__init__(traffic)
        self.rank = {link: at for at, link in enumerate(order)}

    def _hops(self, lengths: Floats, sources: Ints, flows: Ints, rows: Ints) -> Iterator[tuple[Ints, Ints]]:
        traffic = self._traffic
        distance = np.full((traffic.node_count, len(sources)), np.inf)
        for column, source in enumerate(sources):
            distance[list(traffic.nodes_at(source)), column] = 0
        last_link = np.full(distance.shape, _NO_LINK, np.int32)
        link_before = np.empty((len(traffic.links), len(sources)), np.int32)
        for link in self.rank:
            tail, head = traffic.tails[link], traffic.heads[link]
            offer = distance[tail] + lengths[link]
            link_before[link] = last_link[tail]
            last_link[head][offer < distance[head]] = link
            np.minimum(distance[head], offer, out=distance[head])
        links = last_link[self._nearest_targets(distance.T, flows, rows), rows]
        while len(flows):
            going_on = links != _NO_LINK
            flows, rows, links = flows[going_on], rows[going_on], links[going_on]
            yield flows, links.astype(np.int64)
            links = link_before[links, rows]
