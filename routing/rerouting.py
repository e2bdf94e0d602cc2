"""Rerouting flows so that they form no loop, with the load kept low first and few flows moved second."""

import random
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise
from typing import Any

from ..capacity.schedules.models import schedule_space
from ..capacity.schedules.space import Cut
from ..capacity.solver.search import solve_load
from ..network.deadline import Deadline
from ..network.errors import TimeLimitError, counted
from ..network.formats.writer import to_dict
from ..network.model import Scenario, link_demands, rate_of
from ..network.numbers import brief
from ..network.result import Result
from ..ranking.structure import FlowLoop, find_flow_loop
from .turns import Congestion, Roads, Route, Successions, cheapest_route
from .updown import UpDown

_WORK = 4_000_000
"""Links times route searches, after which no new attempt is started."""
_ATTEMPTS = 12
_ROUNDS = 6


@dataclass(frozen=True)
class Move:
    """A flow's route before and after."""

    flow: str
    before: tuple[str, ...]
    after: tuple[str, ...]


@dataclass(frozen=True, repr=False)
class RepairResult(Result):
    """The rerouted `scenario`, or None if no repair was found. Loads are proven upper bounds, exact if time allowed.

    Without a repair, `stuck` names the flows that found no route. `impossible` is true only where it is proven that no
    repair exists, and `loop` is then formed by flows that cannot move.
    """

    command = "repair"
    scenario: Scenario | None
    moved: tuple[Move, ...]
    load_before: Fraction
    load_after: Fraction | None
    stuck: tuple[str, ...] = ()
    impossible: bool = False
    loop: FlowLoop | None = None

    def _body(self) -> dict[str, Any]:
        own = self._keys("moved", "load_before", "load_after", "stuck", "impossible", "loop")
        return {"repaired": self.scenario is not None, **own, "scenario": self.scenario and to_dict(self.scenario)}

    def _summary(self) -> str:
        if self.load_after is None:
            return f"no repair found, {counted(len(self.stuck), 'flow')} stuck"
        return f"moved {counted(len(self.moved), 'flow')}, load {brief(self.load_before)} → {brief(self.load_after)}"


def remove_loops(scenario: Scenario, options: Mapping[str, object], deadline: Deadline) -> RepairResult:
    """Reroute flow by flow around the successions that would close a cycle, with up*/down* as the fallback."""
    search = Rerouter(scenario, deadline)
    before = search.load_before
    if find_flow_loop(scenario) is None:
        return RepairResult(options, scenario, (), before, before)
    if loop := search.loop_of([flow for flow in range(len(scenario.flows)) if flow not in search.movable]):
        return RepairResult(options, None, (), before, None, tuple(dict.fromkeys(loop.flows)), True, loop)
    routes = search.run()
    if routes is None:
        loop = search.loop_of([flow for flow in range(len(scenario.flows)) if search.has_no_choice(flow)])
        stuck = dict.fromkeys(loop.flows) if loop else [scenario.flows[flow].id for flow in search.stuck]
        return RepairResult(options, None, (), before, None, tuple(stuck), bool(loop), loop or find_flow_loop(scenario))
    repaired = search.scenario_with(routes)
    if find_flow_loop(repaired):
        raise AssertionError("the repaired routes still form a loop")
    return RepairResult(options, repaired, moves(scenario, repaired), before, search.load(routes))


def moves(before: Scenario, after: Scenario) -> tuple[Move, ...]:
    """The flows whose routes differ."""
    pairs = zip(before.flows, after.flows, strict=True)
    return tuple(Move(old.id, old.route, new.route) for old, new in pairs if old.route != new.route)


class Rerouter:
    """The search for one scenario. Flows are numbered in its order, and a routing is a list of their routes."""

    def __init__(self, scenario: Scenario, deadline: Deadline) -> None:
        self._scenario, self._deadline, self.roads = scenario, deadline, Roads(scenario)
        self._space = schedule_space(scenario, scenario.link_by_id)
        self.original = [tuple(map(self._space.index.__getitem__, flow.route)) for flow in scenario.flows]
        flows = enumerate(zip(scenario.flows, self.original, strict=True))
        self.movable = {
            at for at, (flow, route) in flows if not flow.pinned and all(self.roads.tails[k] for k in route)
        }
        self.stuck: list[int] = []
        self._cuts: list[Cut] = []
        self._loads: dict[tuple[Route, ...], Fraction] = {}
        self._work, self._rng = 0, random.Random(0)
        self.load_before = self.load(self.original)
        unit = (self.load_before or 1) * min(link.capacity for link in scenario.links)
        self._amounts = [float(min(rate_of(flow) / unit, Fraction(10**9))) for flow in scenario.flows]

    def scenario_with(self, routes: list[Route]) -> Scenario:
        """The scenario with these routes."""
        named = (tuple(self._space.links[link] for link in route) for route in routes)
        flows = tuple(replace(flow, route=route) for flow, route in zip(self._scenario.flows, named, strict=True))
        return replace(self._scenario, flows=flows)

    def loop_of(self, flows: list[int]) -> FlowLoop | None:
        """A loop that these flows form on their own, on their original routes."""
        return find_flow_loop(replace(self._scenario, flows=tuple(self._scenario.flows[flow] for flow in flows)))

    def has_no_choice(self, flow: int) -> bool:
        """Whether the flow is pinned, or its route is the only one between its endpoints."""
        if flow not in self.movable:
            return True
        route, roads = self.original[flow], self.roads
        seen, target = {roads.tails[route[0]]}, roads.heads[route[-1]]
        later = {roads.heads[link] for link in route}
        for link in route:  # Another route would leave this one at some node, and meet a later one.
            stack = [other for other in roads.leaving[roads.tails[link]] if other != link]
            while stack:
                head = roads.heads[stack.pop()]
                if head in later or head == target:
                    return False
                if head not in seen:
                    seen.add(head)
                    stack += roads.leaving[head]
            later.remove(roads.heads[link])
            seen.add(roads.heads[link])
        return True

    def load(self, routes: list[Route]) -> Fraction:
        """The load of a routing. Its bottleneck is remembered, and priced in later searches."""
        if (key := tuple(routes)) not in self._loads:
            demands = link_demands(self.scenario_with(routes))
            listed = [demands.get(link, Fraction(0)) for link in self._space.links]
            solution = solve_load(self._space, listed, Deadline(10, within=self._deadline), planned=False)
            self._cuts += [cut for cut in solution.cuts[:1] if cut not in self._cuts and not self._is_local(cut)]
            self._loads[key] = solution.upper
        return self._loads[key]

    def _is_local(self, cut: Cut) -> bool:
        return any(cut.items() <= local.items() for local in self._space.local_cuts)

    def _score(self, routes: list[Route]) -> tuple[Fraction, int, int]:
        """Any load up to the original one is as good as another: this is a repair, not traffic engineering."""
        moved = sum(new != old for new, old in zip(routes, self.original, strict=True))
        return max(self.load(routes), self.load_before), moved, sum(map(len, routes))

    def run(self) -> list[Route] | None:
        """The best routing without a loop that was found."""
        found: list[list[Route]] = []
        with suppress(TimeLimitError):
            for routes in self._starts():
                found.append(routes)
                found.append(self._improve(routes))
                if self._work > _WORK or self._score(found[-1])[:2] == (self.load_before, 1):
                    break
        if not found and (fallback := self._up_down(self._roots()[0])):
            found.append(fallback)
        return min(found, key=self._score, default=None)

    def _roots(self) -> list[int]:
        traffic = Counter(self.roads.heads[link] for route in self.original for link in route)
        return [node for node, _ in traffic.most_common()]

    def _starts(self) -> Iterator[list[Route]]:
        roots = self._roots()
        for attempt in range(_ATTEMPTS):
            root = roots[attempt * len(roots) // _ATTEMPTS]
            routes = self._up_down(root) if attempt % 4 == 3 else self._flow_by_flow(root, shuffled=attempt > 0)
            if routes:
                yield routes

    def _congestion(self, routes: list[Route]) -> Congestion:
        congestion = Congestion(self._scenario, self._space, self._cuts)
        for route, amount in zip(routes, self._amounts, strict=True):
            congestion.shift(route, amount)
        return congestion

    def _route(self, flow: int, laid: Successions, congestion: Congestion) -> Route | None:
        self._deadline.check()
        self._work += len(self.roads.tails)
        return cheapest_route(self.roads, laid, congestion, self.roads.ends(self.original[flow]))

    def _flow_by_flow(self, root: int, shuffled: bool) -> list[Route] | None:
        """Keep the flows that share their turns with many others, and reroute the rest.

        A flow that finds no route goes first in the next round, on an up*/down* route, which the others cannot block.
        """
        crossings = Counter(turn for route in self.original for turn in pairwise(route))
        worth = {turn: count * (self._rng.random() if shuffled else 1) for turn, count in crossings.items()}
        rarest = [min(map(worth.__getitem__, pairwise(route)), default=0) for route in self.original]
        order = sorted(self.movable, key=lambda flow: (-rarest[flow], flow))
        escape = UpDown(self.roads, root)
        first = {flow: route for flow, route in enumerate(self.original) if flow not in self.movable}
        for _ in range(_ROUNDS):
            routes: list[Route] = [()] * len(self.original)
            laid, waiting = Successions(len(self.roads.tails)), []
            for flow, route in [*first.items(), *((flow, self.original[flow]) for flow in order if flow not in first)]:
                self._deadline.check()
                if laid.admits(route):
                    laid.add(route)
                    routes[flow] = route
                else:
                    waiting.append(flow)
            if not (stuck := self._place(waiting, routes, laid)):
                return routes
            self.stuck = min(stuck, self.stuck or stuck, key=len)
            escapes = escape.routes({flow: self.roads.ends(self.original[flow]) for flow in stuck})
            first |= {flow: escapes.get(flow, self.original[flow]) for flow in stuck}
        return None

    def _place(self, waiting: list[int], routes: list[Route], laid: Successions) -> list[int]:
        congestion, stuck = self._congestion(routes), list[int]()
        for flow in sorted(waiting, key=lambda flow: -self._amounts[flow]):
            if route := self._route(flow, laid, congestion):
                routes[flow] = route
                laid.add(route)
                congestion.shift(route, self._amounts[flow])
            elif len(stuck := [*stuck, flow]) > 20:
                break
        return stuck

    def _up_down(self, root: int) -> list[Route] | None:
        order = UpDown(self.roads, root)
        wanted = {
            f: self.roads.ends(self.original[f]) for f in sorted(self.movable) if not order.allows(self.original[f])
        }
        found = order.routes(wanted)
        routes = [found.get(flow, route) for flow, route in enumerate(self.original)]
        loop = find_flow_loop(self.scenario_with(routes))
        if loop and not self.stuck:
            self.stuck = [at for at, flow in enumerate(self._scenario.flows) if flow.id in loop.flows]
        return None if loop else routes

    def _improve(self, routes: list[Route]) -> list[Route]:
        """Move flows off the fullest cuts while the load is above the original; then send home those that can go."""
        best = routes
        for _ in range(_ROUNDS):
            if self.load(routes) <= self.load_before or self._work > _WORK:
                break
            routes = self._relieve(routes)
            best = min(best, routes, key=self._score)
        return min(best, self._send_home(best), key=self._score)

    def _relieve(self, routes: list[Route]) -> list[Route]:
        routes, congestion, laid = list(routes), self._congestion(routes), Successions(len(self.roads.tails), routes)
        order = sorted(self.movable)
        self._rng.shuffle(order)
        for flow in sorted(order, key=lambda flow: routes[flow] == self.original[flow]):
            peak, amount = congestion.peak(routes[flow]), self._amounts[flow]
            if peak <= 1 + 1e-9 or self._work > _WORK:
                continue
            congestion.shift(routes[flow], -amount)
            route = self._route(flow, laid, congestion) or routes[flow]
            congestion.shift(route, amount)
            if congestion.peak(route) < peak - 1e-9:
                routes[flow] = route
                laid.add(route)
            else:
                congestion.shift(route, -amount)
                congestion.shift(routes[flow], amount)
        return routes

    def _send_home(self, routes: list[Route]) -> list[Route]:
        routes, congestion, laid = list(routes), self._congestion(routes), Successions(len(self.roads.tails), routes)
        ceiling = max(1, *congestion.fullness) + 1e-9
        for flow, home in enumerate(self.original):
            if routes[flow] != home and laid.admits(home):
                congestion.shift(routes[flow], -self._amounts[flow])
                congestion.shift(home, self._amounts[flow])
                if congestion.peak(home) <= ceiling:
                    routes[flow] = home
                    laid.add(home)
                else:
                    congestion.shift(home, -self._amounts[flow])
                    congestion.shift(routes[flow], self._amounts[flow])
        return routes
