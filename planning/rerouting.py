"""The search for routes that form no loop, with the load kept low first and few flows moved second.

It is a heuristic. Each attempt builds a routing without a loop, and improves it by moving one flow at a time. A route
is taken only if the successions in use admit it, and those of a route that is given up stay in use until the pass
ends. So the routing is always part of a graph without a cycle.
"""

import random
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from ..base.deadline import Deadline
from ..base.errors import LimitError, TimeLimitError
from ..capacity.schedules.models import schedule_space
from ..capacity.schedules.space import Cut, ScheduleSpace, clique_cut
from ..capacity.solver.search import solve_load
from ..network.elements import ZERO
from ..network.model import Scenario, link_demands, rate_of
from ..network.shortest_paths import Route
from ..ranking.structure import FlowLoop, find_flow_loop
from .detours import Congestion, UpDown, cheapest_route
from .topology import RoutableTopology, Successions

Routing = list[Route]
"""A route for each flow, in the scenario's order."""

_SECONDS_PER_LOAD = 10
_LARGEST_AMOUNT = Fraction(10**9)
_WORK_WITHOUT_CLOCK = 1_000_000
"""Links times searches that are quick enough to do even after the time is up."""

_MOST_WORK = 4_000_000
"""Links times route searches, after which no new attempt is started. Unlike time, it is the same on every machine."""
_ATTEMPTS = 12
_UP_DOWN_ATTEMPTS = (3, 7, 11)
_ROUNDS = 6
_MOST_STUCK = 20
"""A round is given up when more flows than this have found no route."""
_ROUNDING = 1e-9


class _Score(NamedTuple):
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
        return schedule_space(scenario, routable, deadline)
    return schedule_space(scenario, link_demands(scenario), deadline)


class ReroutingProblem:
    """Flows are numbered in the scenario's order.

    `original` is the routing given, and `movable` the flows that are not pinned and whose links have endpoints.
    `amounts` are the rates, scaled so that a cut has fullness 1 at the original load.
    """

    def __init__(self, scenario: Scenario, deadline: Deadline) -> None:
        self.scenario, self.deadline = scenario, deadline
        self.topology = RoutableTopology(scenario)
        self.original = [self.topology.numbered(flow.route) for flow in scenario.flows]
        self._space = _widest_space(scenario, self.topology.named(self.topology.routable), deadline)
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
            flow if new == old else replace(flow, route=self.topology.named(new))
            for flow, old, new in zip(self.scenario.flows, self.original, routes, strict=True)
        )
        return replace(self.scenario, flows=flows)

    def loop_of_fixed_flows(self) -> FlowLoop | None:
        """A loop of flows that may not move, which proves that there is no repair."""
        return self._loop_of(flow for flow in range(len(self.original)) if flow not in self.movable)

    def loop_of_flows_without_choice(self) -> FlowLoop | None:
        """The same proof, also from flows that have no other route. Each takes a search, as far as time allows."""
        without_choice = [
            number
            for number, flow in enumerate(self.scenario.flows)
            if number not in self.movable or (self._may_search(number) and self.topology.is_only_route(flow))
        ]
        return self._loop_of(without_choice)

    def _may_search(self, searches_so_far: int) -> bool:
        return searches_so_far * len(self.topology.links) < _WORK_WITHOUT_CLOCK or bool(self.deadline.remaining)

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

    def score(self, routes: Routing) -> _Score:
        """How good a routing is."""
        return _Score(
            load=max(self.load(routes), self.load_before),
            moved=sum(new != old for new, old in zip(routes, self.original, strict=True)),
            hops=sum(map(len, routes)),
        )

    def congestion(self, routes: Routing) -> Congestion:
        """How full a routing makes the cuts that are known so far."""
        cuts = [*self._space.local_cuts, *self._bottlenecks]
        link_number = self.topology.link_number
        if self._space.links != tuple(link_number):
            numbers = self.topology.numbered(self._space.links)
            cuts = [{numbers[link]: weight for link, weight in cut.items()} for cut in cuts]
            cuts += [clique_cut([number]) for link, number in link_number.items() if link not in self._space.index]
        congestion = Congestion(self.topology, cuts)
        for route, amount in zip(self.deadline.watch(routes), self.amounts, strict=True):
            congestion.add(route, amount)
        return congestion


class Rerouter:
    """One search. Afterward, `stuck` has the fewest flows that found no route in any round that failed."""

    def __init__(self, problem: ReroutingProblem) -> None:
        self._problem, self._topology = problem, problem.topology
        self._work = 0
        self._rng = random.Random(0)
        self.stuck: list[int] = []

    def run(self) -> Routing | None:
        """The best routing without a loop that was found. Raises `TimeLimitError` if even the last resort is cut."""
        problem = self._problem
        found: list[Routing] = []
        with suppress(TimeLimitError):
            for routes in self._first_routings():
                found.append(routes)  # It stands even if time runs out while it is improved.
                found.append(self._improve(routes))
                if self._work > _MOST_WORK or self._is_good_enough(found[-1]):
                    break
        if not found:
            return self._up_down(root=self._nodes_by_traffic()[0])
        if not problem.deadline.remaining:  # To score a routing takes a search for its load.
            found = [routes for routes in found if problem.has_load_of(routes)] or found[:1]
        return min(found, key=problem.score)

    def first(self) -> Routing | None:
        """Any routing without a loop, whatever its load. It is quick where links are two-way and nothing is pinned."""
        return self._up_down(root=self._nodes_by_traffic()[0]) or next(self._first_routings(), None)

    def _is_good_enough(self, routes: Routing) -> bool:
        """Some flow has to move, so one move at no more load leaves only hops to save."""
        score = self._problem.score(routes)
        return score.load == self._problem.load_before and score.moved == 1

    def _nodes_by_traffic(self) -> list[int]:
        arrivals = Counter(self._topology.heads[link] for route in self._problem.original for link in route)
        return [node for node, _ in arrivals.most_common()]

    def _first_routings(self) -> Iterator[Routing]:
        """A routing without a loop from each attempt that finds one."""
        roots = self._nodes_by_traffic()
        for attempt in range(_ATTEMPTS):
            root = roots[attempt * len(roots) // _ATTEMPTS]
            if attempt in _UP_DOWN_ATTEMPTS:
                routes = self._up_down(root)
            else:
                routes = self._flow_by_flow(root, shuffled=attempt > 0)
            if routes:
                yield routes

    def _up_down(self, root: int) -> Routing | None:
        """Put every flow that may move on an up*/down* route."""
        problem, up_down = self._problem, UpDown(self._topology, root, self._problem.deadline)
        to_move = [flow for flow in sorted(problem.movable) if not up_down.allows(problem.original[flow])]
        found = up_down.routes({flow: problem.ends(flow) for flow in to_move})
        routes = [found.get(flow, route) for flow, route in enumerate(problem.original)]
        loop = find_flow_loop(problem.scenario_with(routes))
        if loop is None:
            return routes
        if not self.stuck:
            self.stuck = [number for number, flow in enumerate(problem.scenario.flows) if flow.id in loop.flows]
        return None

    def _flow_by_flow(self, root: int, shuffled: bool) -> Routing | None:
        """Keep the flows that share their turns with many others, and reroute the rest.

        A flow that finds no route goes first in the next round, on an up*/down* route, which the others cannot block.
        """
        self._problem.deadline.check()
        problem, up_down = self._problem, UpDown(self._topology, root, self._problem.deadline)
        order = self._keeping_order(shuffled)
        first = {flow: route for flow, route in enumerate(problem.original) if flow not in problem.movable}
        for _ in range(_ROUNDS):
            proposed = first | {flow: problem.original[flow] for flow in order if flow not in first}
            routes, stuck = self._keep_or_reroute(proposed)
            if not stuck:
                return routes
            if not self.stuck or len(stuck) <= len(self.stuck):
                self.stuck = stuck
            fallbacks = up_down.routes({flow: problem.ends(flow) for flow in stuck})
            first |= {flow: fallbacks.get(flow, problem.original[flow]) for flow in stuck}
        return None

    def _keeping_order(self, shuffled: bool) -> list[int]:
        """The flows that may move, with those first whose rarest turn is taken by the most flows."""
        original = self._problem.original
        crossings = Counter(turn for route in original for turn in pairwise(route))
        worth = {turn: count * (self._rng.random() if shuffled else 1) for turn, count in crossings.items()}
        rarest = [min((worth[turn] for turn in pairwise(route)), default=0) for route in original]
        return sorted(self._problem.movable, key=lambda flow: (-rarest[flow], flow))

    def _keep_or_reroute(self, proposed: dict[int, Route]) -> tuple[Routing, list[int]]:
        """Keep each route in turn that closes no loop, then reroute the rest, largest first. Also the flows stuck."""
        problem = self._problem
        routes: Routing = [()] * len(problem.original)
        in_use = Successions(len(self._topology.links))
        waiting = []
        for flow, route in proposed.items():
            problem.deadline.check()
            if in_use.admits(route):
                in_use.add(route)
                routes[flow] = route
            else:
                waiting.append(flow)
        congestion = problem.congestion(routes)
        stuck = []
        for flow in sorted(waiting, key=lambda flow: -problem.amounts[flow]):
            if detour := self._cheapest_route(flow, in_use, congestion):
                routes[flow] = detour
                in_use.add(detour)
                congestion.add(detour, problem.amounts[flow])
            else:
                stuck.append(flow)
                if len(stuck) > _MOST_STUCK:
                    break
        return routes, stuck

    def _successions(self, routes: Routing) -> Successions:
        return Successions(len(self._topology.links), self._problem.deadline.watch(routes))

    def _cheapest_route(self, flow: int, in_use: Successions, congestion: Congestion) -> Route | None:
        self._problem.deadline.check()
        self._work += len(self._topology.links)
        return cheapest_route(self._topology, in_use, congestion, self._problem.ends(flow), self._problem.deadline)

    def _improve(self, routes: Routing) -> Routing:
        """Move flows off the fullest cuts while the load is above the original; then undo the moves that can be."""
        problem, best = self._problem, routes
        for _ in range(_ROUNDS):
            if problem.load(routes) <= problem.load_before or self._work > _MOST_WORK:
                break
            routes = self._relieve_full_cuts(routes)
            best = min(best, routes, key=problem.score)
        return min(best, self._restore_original_routes(best), key=problem.score)

    def _relieve_full_cuts(self, routes: Routing) -> Routing:
        """Move each flow that crosses an overfull cut, if its fullest cut is then less full."""
        problem, routes = self._problem, list(routes)
        congestion, in_use = problem.congestion(routes), self._successions(routes)
        order = sorted(problem.movable)
        self._rng.shuffle(order)
        # Flows that have moved already go first, since moving them again adds no move.
        order.sort(key=lambda flow: routes[flow] == problem.original[flow])
        for flow in problem.deadline.watch(order):
            old, amount = routes[flow], problem.amounts[flow]
            peak = congestion.peak(old)
            if peak <= 1 + _ROUNDING or self._work > _MOST_WORK:
                continue
            congestion.remove(old, amount)
            new = self._cheapest_route(flow, in_use, congestion) or old
            congestion.add(new, amount)
            if congestion.peak(new) < peak - _ROUNDING:
                routes[flow] = new
                in_use.add(new)
            else:
                congestion.move(new, old, amount)
        return routes

    def _restore_original_routes(self, routes: Routing) -> Routing:
        """Undo each move whose undoing closes no loop, and takes no cut past both 1 and the fullest so far."""
        problem, routes = self._problem, list(routes)
        congestion, in_use = problem.congestion(routes), self._successions(routes)
        ceiling = max(1, *congestion.fullness) + _ROUNDING
        for flow, original in enumerate(problem.deadline.watch(problem.original)):
            if routes[flow] == original or not in_use.admits(original):
                continue
            congestion.move(routes[flow], original, problem.amounts[flow])
            if congestion.peak(original) <= ceiling:
                routes[flow] = original
                in_use.add(original)
            else:
                congestion.move(original, routes[flow], problem.amounts[flow])
        return routes
