"""The routing problem of one scenario in numbers: exact ones that decide, and floats that guide the search."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import chain, count
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ...base.names import End, nodes_of
from ...base.numbers import integers
from ...capacity.load import LoadResult
from ...capacity.schedules.models import schedule_space
from ...capacity.schedules.space import Cut
from ...network.model import Flow, Scenario, all_flows, ends_of, rate_of
from ...network.radios import routable_links
from ..turns import Route
from .choices import may_move

Floats = NDArray[np.float64]
Numbers = NDArray[np.int64]
Batch: TypeAlias = Any
"""One route for each flow that may move, as a sparse matrix with a 1 where a flow crosses a link."""
Mix = list[dict[Route, Fraction]]
"""For each flow that may move, its routes with their shares of its rate, which sum to 1."""

_LEAST_AMOUNT = 1e-30
_LEAST_AIRTIME, _MOST_AIRTIME = Fraction(1, 10**30), Fraction(10**9)


class Traffic:
    """Links are those that a route may use, and flows those that may move, both numbered in the scenario's order.

    Exactly, in units of 1/`rate_unit`: `rates` by flow, and by link `staying_rates`, of the flows that may not move.
    In floats, `amounts` and `staying` are the same, and amount × `airtimes` is a demand as a share of `load_unit`.

    A flow's entries in `sources` and `targets` are *places*. A place is a node; or, from `node_count` on, one of the
    `groups` of nodes of which any will do.
    """

    def __init__(self, scenario: Scenario, load_unit: Fraction) -> None:
        self.scenario, self.load_unit = scenario, load_unit
        self.links = routable_links(scenario)
        self.space = schedule_space(scenario, (link.id for link in self.links))
        nodes: dict[str | None, int] = {}
        self.tails = [nodes.setdefault(link.source, len(nodes)) for link in self.links]
        self.heads = [nodes.setdefault(link.target, len(nodes)) for link in self.links]
        self.node_count = len(nodes)
        self.usable = [number for number, link in enumerate(self.links) if link.source is not None]

        self.flows = [flow for flow in scenario.flows if may_move(flow, scenario)]
        others = [flow for flow in scenario.flows if rate_of(flow) and not may_move(flow, scenario)]
        self.given = [self.numbered(flow.route) for flow in self.flows]
        self.start = self.given
        self.staying_routes = [self.numbered(flow.route) for flow in others]
        ends = [ends_of(flow, scenario) for flow in self.flows]
        self.groups: list[list[int]] = []
        place = {end: self._new_place(end, nodes) for end in dict.fromkeys(chain.from_iterable(ends))}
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

    def _new_place(self, end: End | None, nodes: dict[str | None, int]) -> int:
        members = [nodes[node] for node in nodes_of(end) if node in nodes]
        if len(members) == 1:
            return members[0]
        self.groups.append(members)
        return self.node_count + len(self.groups) - 1

    def nodes_at(self, place: int) -> list[int]:
        """The nodes that will do for a place."""
        return [int(place)] if place < self.node_count else self.groups[place - self.node_count]

    def start_from(self, routes: list[Route]) -> None:
        """Begin the search at these routes, in a `load_unit` that suits them. Do so before any floats are kept."""
        demands = ((self.staying + self.amounts @ self.batch(ways)) * self.airtimes for ways in (routes, self.given))
        new, old = (float(demand.max()) for demand in demands)
        self.start, factor = routes, min(1.0, new / old)
        self.load_unit *= Fraction(factor)
        self.airtimes = np.minimum(self.airtimes / factor, float(_MOST_AIRTIME))

    def numbered(self, route: Iterable[str]) -> Route:
        """A route by the numbers of its links."""
        return tuple(map(self.space.index.__getitem__, route))

    def bottleneck_of(self, load: LoadResult) -> Cut:
        """A result's bottleneck by the numbers of its links."""
        return {self.space.index[link]: weight for link, weight in load.bottleneck.weights.items()}

    def batch(self, routes: Sequence[Route]) -> Batch:
        """The routes as a matrix."""
        starts = np.cumsum([0, *map(len, routes)])
        links = np.fromiter(chain.from_iterable(routes), np.int64)
        return sparse.csr_array((np.ones(len(links)), links, starts), shape=(len(routes), len(self.links)))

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
            parts[flow.id] = self._parts(whole, shares_of[flow.id], taken) if flow.id in shares_of else [whole]
        cut_off = tuple(replace(flow, rate=rate_of(flow)) if needs_rates else flow for flow in self.scenario.cut_off)
        scenario = replace(self.scenario, flows=tuple(chain.from_iterable(parts.values())), cut_off=cut_off)
        return scenario, {name: tuple(part.id for part in flows) for name, flows in parts.items()}

    def _parts(self, flow: Flow, shares: dict[Route, Fraction], taken: set[str]) -> list[Flow]:
        """Parts of different flows cannot share an id, since what stands before the last slash is the flow's."""
        routes = {tuple(self.links[link].id for link in route): share for route, share in shares.items()}
        if len(routes) == 1:
            return [flow if flow.route in routes else replace(flow, route=next(iter(routes)))]
        free_ids = (name for number in count(1) if (name := f"{flow.id}/{number}") not in taken)
        largest_first = sorted(routes, key=lambda route: (-routes[route], route))
        return [replace(flow, id=next(free_ids), route=way, rate=rate_of(flow) * routes[way]) for way in largest_first]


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
