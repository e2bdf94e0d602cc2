"""The rerouting problem of one scenario: which flows may move, and how good a routing is."""

from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from ..capacity.schedules.models import schedule_space
from ..capacity.schedules.space import Cut
from ..capacity.solver.search import solve_load
from ..network.deadline import Deadline
from ..network.model import Scenario, link_demands, rate_of
from ..ranking.structure import FlowLoop, find_flow_loop
from .congestion import Congestion
from .topology import NumberedTopology
from .turns import Route

Routing = list[Route]
"""A route for each flow, in the scenario's order."""

_SECONDS_PER_LOAD = 10
_LARGEST_AMOUNT = Fraction(10**9)


class Score(NamedTuple):
    """Lower is better. Any load up to the original one counts as that: this is a repair, not traffic engineering."""

    load: Fraction
    moved: int
    hops: int


class ReroutingProblem:
    """Flows are numbered in the scenario's order.

    `original` is the routing given, and `movable` the flows that are not pinned and whose links have endpoints.
    `amounts` are the rates, scaled so that a cut has fullness 1 at the original load.
    """

    def __init__(self, scenario: Scenario, deadline: Deadline) -> None:
        self.scenario, self.deadline = scenario, deadline
        self.topology = NumberedTopology(scenario)
        self._space = schedule_space(scenario, scenario.link_by_id)
        link_number = self._space.index
        self.original = [tuple(link_number[link] for link in flow.route) for flow in scenario.flows]
        self.movable = {
            number
            for number, flow in enumerate(scenario.flows)
            if not flow.pinned and self.topology.has_endpoints(self.original[number])
        }
        self._bottlenecks: list[Cut] = []
        self._loads: dict[tuple[Route, ...], Fraction] = {}
        self.load_before = self.load(self.original)
        unit = (self.load_before or 1) * min(link.capacity for link in scenario.links)
        self.amounts = [float(min(rate_of(flow) / unit, _LARGEST_AMOUNT)) for flow in scenario.flows]

    def ends(self, flow: int) -> tuple[int, int]:
        """The flow's source and destination."""
        return self.topology.ends(self.original[flow])

    def scenario_with(self, routes: Routing) -> Scenario:
        """The scenario with these routes."""
        named = (tuple(self._space.links[link] for link in route) for route in routes)
        flows = tuple(replace(flow, route=route) for flow, route in zip(self.scenario.flows, named, strict=True))
        return replace(self.scenario, flows=flows)

    def loop_of_fixed_flows(self) -> FlowLoop | None:
        """A loop of flows that may not move, which proves that there is no repair."""
        return self._loop_of(flow for flow in range(len(self.original)) if flow not in self.movable)

    def loop_of_flows_without_choice(self) -> FlowLoop | None:
        """The same proof, also from flows that have no other route. It takes a search for each flow."""
        routes = enumerate(self.original)
        return self._loop_of(
            flow for flow, route in routes if flow not in self.movable or self.topology.is_only_route(route)
        )

    def _loop_of(self, flows: Iterable[int]) -> FlowLoop | None:
        return find_flow_loop(replace(self.scenario, flows=tuple(self.scenario.flows[flow] for flow in flows)))

    def load(self, routes: Routing) -> Fraction:
        """A proven upper bound on a routing's load. Its bottleneck is remembered, and priced in later searches."""
        key = tuple(routes)
        if key not in self._loads:
            by_link = link_demands(self.scenario_with(routes))
            demands = [by_link.get(link, Fraction(0)) for link in self._space.links]
            deadline = Deadline(_SECONDS_PER_LOAD, within=self.deadline)
            solution = solve_load(self._space, demands, deadline, planned=False)
            if solution.cuts and not self._is_priced(solution.cuts[0]):
                self._bottlenecks.append(solution.cuts[0])
            self._loads[key] = solution.upper
        return self._loads[key]

    def _is_priced(self, cut: Cut) -> bool:
        return cut in self._bottlenecks or any(cut.items() <= local.items() for local in self._space.local_cuts)

    def score(self, routes: Routing) -> Score:
        """How good a routing is."""
        return Score(
            load=max(self.load(routes), self.load_before),
            moved=sum(new != old for new, old in zip(routes, self.original, strict=True)),
            hops=sum(map(len, routes)),
        )

    def congestion(self, routes: Routing) -> Congestion:
        """How full a routing makes the cuts that are known so far."""
        congestion = Congestion(self.scenario, [*self._space.local_cuts, *self._bottlenecks])
        for route, amount in zip(routes, self.amounts, strict=True):
            congestion.add(route, amount)
        return congestion
