"""Routes of low load that form no flow-loop: a heuristic search among orders of the links.

Each turn has a worth, at first the traffic that takes it in the optimum. A round lets in the turns by falling worth,
unless they close a loop, and minimises the load within those that are left. Its prices then tell what each flow loses
by its detour, and the turns that it missed gain worth. So in each loop, the turn that costs least comes to be left out.
"""

from collections import defaultdict
from contextlib import suppress
from itertools import chain, pairwise

import numpy as np

from ...base.deadline import Deadline
from ...base.errors import TimeLimitError, counted
from ...base.log import logged_step
from ...network.model import sending
from ..repair.problem import ReroutingProblem
from ..repair.rerouting import Rerouter
from ..turns import Route
from .balancing import Balancer
from .cuts import Cuts
from .exact import ExactProgram, rounded_mix
from .optimum import Optimum
from .orders import Turn, follows, link_order, spare_turns
from .paths import AnyPaths, RisingPaths
from .traffic import Batch, Floats, Mix, Traffic, main_routes, unsplit

_ROUNDS, _IDLE_ROUNDS = 30, 10
_NEAR_ENOUGH = 1.001
_GROWTH = 0.4
"""The share by which the worth of the dearest missed turn grows in a round."""
_TIE_BREAK = 1e-6
_QUICK_TO_SET_UP = 20_000
"""Links up to which loops are broken even after the time is up, since otherwise there would be no answer."""


def without_loops(traffic: Traffic, routes: list[Route], deadline: Deadline) -> list[Route] | None:
    """These routes with their loops broken as by `repair`, with no care for the load; None if it finds no way."""
    with logged_step("breaking the loops") as log:
        if len(traffic.links) > _QUICK_TO_SET_UP:
            deadline.check()
        scenario, _ = traffic.rerouted(unsplit(routes))
        problem = ReroutingProblem(sending(scenario), deadline)
        found = None if problem.loop_of_fixed_flows() else Rerouter(problem).first()
        log.outcome = "done" if found else "no way found"
    if found is None:
        return None
    route_of = {flow.id: flow.route for flow in problem.scenario_with(found).flows}
    return [traffic.numbered(route_of[flow.id]) for flow in traffic.flows]


class OrderSearch:
    """`safe` is always a route for each flow, without a loop. A flow that an order would cut off keeps that route."""

    def __init__(self, traffic: Traffic, cuts: Cuts, optimum: Optimum, safe: list[Route]) -> None:
        self._traffic, self._cuts, self._safe = traffic, cuts, safe
        self._lowest_possible = float(optimum.bound.value / traffic.load_unit)
        self._spare_turns = list(spare_turns(traffic))
        self._worth: defaultdict[Turn, float] = defaultdict(float)
        for amount, shares in zip(traffic.amounts.tolist(), optimum.best.mix, strict=True):
            for route, share in shares.items():
                for turn in pairwise(route):
                    self._worth[turn] += amount * float(share)
        self._best: Balancer | None = None

    def run(self, deadline: Deadline) -> Mix:
        """The best routes that were found."""
        with suppress(TimeLimitError), logged_step("solving again within the turns that are left") as log:
            log.outcome = f"{counted(self._search(deadline.share(2 / 3)), 'order')} of the links tried"
        if self._best is None:
            return unsplit(self._safe)
        with suppress(TimeLimitError), logged_step("sparing moves and splits"):
            return ExactProgram(self._best.tidy(deadline)).solve(deadline).mix
        return rounded_mix(self._best.coarse, self._best.coarse.shares.tolist())

    def _search(self, deadline: Deadline) -> int:
        """Return the number of rounds."""
        height, last_gain = np.inf, 0
        for number in range(1, _ROUNDS + 1):
            paths, first = self._connecting_order(deadline)
            balancer = Balancer(self._traffic, self._cuts, paths, first)
            if balancer.lower(deadline, below=height):
                if balancer.coarse.height * _NEAR_ENOUGH < height:
                    last_gain = number
                self._best, height = balancer, balancer.coarse.height
                self._safe = main_routes(rounded_mix(balancer.coarse, balancer.coarse.shares.tolist()))
            if height <= self._lowest_possible * _NEAR_ENOUGH or number - last_gain == _IDLE_ROUNDS:
                break
            self._raise_missed_turns(paths, balancer.coarse.lengths(balancer.best_prices), deadline)
        return number

    def _connecting_order(self, deadline: Deadline) -> tuple[RisingPaths, Batch]:
        """An order under which every flow has a route; and such routes, the given ones where they follow it."""
        traffic = self._traffic
        by_worth = sorted(self._worth, key=self._worth.__getitem__, reverse=True)
        kept: list[Route] = []
        while True:
            paths = RisingPaths(traffic, link_order(traffic, kept, chain(by_worth, self._spare_turns), deadline))
            shortest = paths.shortest(traffic.airtimes, deadline)
            cut_off = np.flatnonzero(np.diff(shortest.indptr) == 0).tolist()
            if not cut_off:
                break
            # One route often opens a way for many flows, so few are kept at first.
            kept += sorted((self._safe[flow] for flow in cut_off), key=len)[: 1 + len(kept)]
        routes = [
            way if follows(way, paths.rank) else traffic.route_in(shortest, at) for at, way in enumerate(traffic.start)
        ]
        return paths, traffic.batch(routes)

    def _raise_missed_turns(self, paths: RisingPaths, lengths: Floats, deadline: Deadline) -> None:
        traffic = self._traffic
        nudged = lengths + _TIE_BREAK * traffic.airtimes
        wanted = AnyPaths(traffic).shortest(nudged, deadline)
        losses = traffic.amounts * ((paths.shortest(nudged, deadline) - wanted) @ lengths)
        lost: defaultdict[Turn, float] = defaultdict(float)
        missed: defaultdict[Turn, float] = defaultdict(float)
        for flow in np.flatnonzero(losses > 0).tolist():
            for turn in pairwise(traffic.route_in(wanted, flow)):
                if not follows(turn, paths.rank):
                    lost[turn] += losses[flow]
                    missed[turn] += traffic.amounts[flow]
        greatest = max(lost.values(), default=0)
        for turn, loss in lost.items():
            self._worth[turn] += _GROWTH * loss / greatest * max(self._worth[turn], missed[turn])
