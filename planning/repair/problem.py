"""The rerouting problem of one scenario: which flows may move, and how good a routing is."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from ...base.deadline import Deadline
from ...base.errors import LimitError, TimeLimitError
from ...capacity.schedules.models import schedule_space
from ...capacity.schedules.space import Cut, ScheduleSpace, clique_cut
from ...capacity.solver.search import solve_load
from ...network.model import ZERO, Scenario, link_demands, rate_of
from ...ranking.structure import FlowLoop, find_flow_loop
from ..topology import NumberedTopology
from ..turns import Route
from .congestion import Congestion

Routing = list[Route]
"""A route for each flow, in the scenario's order."""

_SECONDS_PER_LOAD = 10
_LARGEST_AMOUNT = Fraction(10**9)
_WORK_WITHOUT_CLOCK = 1_000_000
"""Links times searches that are quick enough to do even after the time is up."""


class Score(NamedTuple):
    """Lower is better. Any load up to the original one counts as that: this is a repair, not traffic engineering."""

    load: Fraction
    moved: int
    hops: int


def _widest_space(scenario: Scenario, routable: Iterable[str], deadline: Deadline) -> ScheduleSpace:
    """The space of all routable links, whose bottlenecks also show which idle links a detour should avoid.

    If that has too many conflicts, or there is no time to seek detours, it is that of the links with flow. Others are
    added at its end once a route takes them, so the numbers in the bottlenecks found so far stay right.
    """
    with suppress(LimitError, TimeLimitError):
        deadline.check()
        return schedule_space(scenario, routable)
    return schedule_space(scenario, link_demands(scenario))


class ReroutingProblem:
    """Flows are numbered in the scenario's order.

    `original` is the routing given, and `movable` the flows that are not pinned and whose links have endpoints.
    `amounts` are the rates, scaled so that a cut has fullness 1 at the original load.
    """

    def __init__(self, scenario: Scenario, deadline: Deadline) -> None:
        self.scenario, self.deadline = scenario, deadline
        self.topology = NumberedTopology(scenario)
        self._links = list(scenario.link_by_id)
        self._link_number = {link: number for number, link in enumerate(self._links)}
        self.original = [tuple(map(self._link_number.__getitem__, flow.route)) for flow in scenario.flows]
        self._space = _widest_space(scenario, map(self._links.__getitem__, self.topology.routable), deadline)
        self.movable = {
            number
            for number, flow in enumerate(scenario.flows)
            if not flow.pinned and self.topology.has_endpoints(self.original[number])
        }
        self._bottlenecks: list[Cut] = []
        self._loads: dict[tuple[Route, ...], Fraction] = {}
        self.load_before = self.load(self.original)
        unit = (self.load_before or 1) * min(link.effective_capacity for link in scenario.links)
        self.amounts = [float(min(rate_of(flow) / unit, _LARGEST_AMOUNT)) for flow in scenario.flows]

    def ends(self, flow: int) -> tuple[int, int]:
        """The flow's source and destination."""
        return self.topology.ends(self.original[flow])

    def scenario_with(self, routes: Routing) -> Scenario:
        """The scenario with these routes."""
        if routes == self.original:
            return self.scenario
        flows = tuple(
            flow if new == old else replace(flow, route=tuple(self._links[link] for link in new))
            for flow, old, new in zip(self.scenario.flows, self.original, routes, strict=True)
        )
        return replace(self.scenario, flows=flows)

    def loop_of_fixed_flows(self) -> FlowLoop | None:
        """A loop of flows that may not move, which proves that there is no repair."""
        return self._loop_of(flow for flow in range(len(self.original)) if flow not in self.movable)

    def loop_of_flows_without_choice(self) -> FlowLoop | None:
        """The same proof, also from flows that have no other route. Each takes a search, as far as time allows."""
        without_choice = [
            flow
            for flow, route in enumerate(self.original)
            if flow not in self.movable
            or (self._may_search(flow) and self.topology.is_only_route(route, self.scenario.flows[flow]))
        ]
        return self._loop_of(without_choice)

    def _may_search(self, searches_so_far: int) -> bool:
        return searches_so_far * self.topology.link_count < _WORK_WITHOUT_CLOCK or bool(self.deadline.remaining)

    def _loop_of(self, flows: Iterable[int]) -> FlowLoop | None:
        chosen = tuple(self.scenario.flows[flow] for flow in flows)
        return find_flow_loop(replace(self.scenario, flows=chosen)) if chosen else None

    def has_load_of(self, routes: Routing) -> bool:
        """Whether `load` has the answer at hand."""
        return tuple(routes) in self._loads

    def load(self, routes: Routing) -> Fraction:
        """A proven upper bound on a routing's load. Its bottleneck is remembered, and priced in later searches."""
        key = tuple(routes)
        if key not in self._loads:
            by_link = link_demands(self.scenario_with(routes))
            if not by_link.keys() <= self._space.index.keys():
                self._space = schedule_space(self.scenario, {**self._space.index, **by_link})
            demands = [by_link.get(link, ZERO) for link in self._space.links]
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
        cuts = [*self._space.local_cuts, *self._bottlenecks]
        if self._space.links != tuple(self._links):
            numbers = [self._link_number[link] for link in self._space.links]
            cuts = [{numbers[link]: weight for link, weight in cut.items()} for cut in cuts]
            cuts += [clique_cut([at]) for at, link in enumerate(self._links) if link not in self._space.index]
        congestion = Congestion(self.scenario, cuts)
        for route, amount in zip(self.deadline.watch(routes), self.amounts, strict=True):
            congestion.add(route, amount)
        return congestion
