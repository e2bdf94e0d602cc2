"""The search in floating point for the least height among some set of routes, and for a tidy way to reach it."""

from collections import defaultdict

import numpy as np

from ...base.deadline import Deadline
from .cuts import Cuts
from .exact import rounded_mix
from .paths import Paths
from .program import Program
from .traffic import Batch, Floats, Mix, Numbers, Traffic

_CLOSE = 1 + 1e-8
"""Heights within this factor count as equal."""
_MOST_GROUPS = 48
_SMOOTHING = 0.6
_TIE_BREAK = 1e-11
_TIDYING_ROUNDS, _MOST_NEW_ROUTES = 5, 500
_HEIGHT_COSTS = (1e2, 1e4, 1e6)
"""What the height costs for each flow, where a move costs 1. If one is too low to keep it down, the next is tried."""


class Balancer:
    """Two programs over the same cuts.

    `coarse` takes flows with one source together. It stays small however many flows there are, and finds the least
    height, but moves and splits flows for no reason. `fine` has each flow on its own, starts from the routes that
    `coarse` uses, and keeps that height with the fewest moves and hops. It splits fewer flows than there are full cuts.
    """

    def __init__(self, traffic: Traffic, cuts: Cuts, paths: Paths, first: Batch) -> None:
        self._traffic, self._cuts, self._paths = traffic, cuts, paths
        self.coarse = Program(traffic, cuts, _groups_by_source(traffic), first)
        self.fine = Program(traffic, cuts, np.arange(len(traffic.flows)), first)
        self.fine.weigh_moves(_HEIGHT_COSTS[0] * len(traffic.flows))
        self.best_prices: Floats = np.zeros(0)
        """The prices that promise the greatest lower bound so far, which is `floor`."""
        self.floor = 0.0
        self._rounds_left = _TIDYING_ROUNDS
        self._tried: list[tuple[Program, Floats, Floats]] = []

    def lower(self, deadline: Deadline, below: float = np.inf) -> bool:
        """Add routes and cuts to `coarse` until there are none to add. Its routes then fit within its height.

        False as soon as the height is seen not to come `below` the one given.
        """
        program = self.coarse
        while self.floor * _CLOSE < below:
            has_new_cuts = self._solve(program, deadline)
            has_new_routes = program.height > self.floor * _CLOSE and self._add_routes(deadline)
            if has_new_cuts or has_new_routes:
                continue
            if program.height * _CLOSE >= below:
                break
            if not self._cuts.add_hidden(program.amounts, program.height, deadline):
                return True
        return False

    def tidy(self, deadline: Deadline) -> Program:
        """After `lower`: `fine` at the same height; or `coarse`, if rounding keeps `fine` from reaching it."""
        self._offer_coarse_routes()
        for height_cost in _HEIGHT_COSTS:
            self.fine.weigh_moves(height_cost * len(self._traffic.flows) / max(self.coarse.height, 1e-6))
            if self._settle_fine(deadline):
                return self.fine
        return self.coarse

    def best_so_far(self) -> Mix | None:
        """Of the routings that were tried, one that the cuts known by now find lowest. A tidy one wins a near tie."""
        if not self._tried:
            return None
        heights = [self._cuts.peak(on) * (1 if at is self.fine else 1.001) for at, _, on in self._tried]
        program, shares, _ = self._tried[int(np.argmin(heights))]
        return rounded_mix(program, shares.tolist())

    def _solve(self, program: Program, deadline: Deadline) -> bool:
        """Solve, and say whether the solution overfills an obvious cut that was not known."""
        program.solve(deadline)
        has_new_cuts = self._cuts.add_obvious(program.amounts, program.height)
        self._tried.append((program, program.shares, program.amounts))
        return has_new_cuts

    def _add_routes(self, deadline: Deadline) -> bool:
        """Seek routes at prices drawn toward the best so far (Wentges' smoothing), and then at the true ones."""
        program, traffic = self.coarse, self._traffic
        best = np.pad(self.best_prices, (0, len(program.prices) - len(self.best_prices)))
        for pull in (_SMOOTHING, 0) if self.floor else (0,):
            prices = pull * best + (1 - pull) * program.prices
            lengths = program.lengths(prices)
            batch = self._paths.shortest(lengths + _TIE_BREAK * traffic.airtimes, deadline)
            floor = float((traffic.staying + traffic.amounts @ batch) @ lengths)
            if floor > self.floor:
                self.floor, self.best_prices = floor, prices
            if program.add_improving(batch, _MOST_GROUPS):
                return True
        return False

    def _offer_coarse_routes(self) -> None:
        groups, batches = defaultdict(list), {}
        for at in np.flatnonzero(self.coarse.shares):
            group, batch = self.coarse.choices[at]
            groups[id(batch)].append(group)
            batches[id(batch)] = batch
        for key, batch in batches.items():
            self.fine.add(batch, np.flatnonzero(np.isin(self.coarse.group_of_flow, groups[key])))

    def _settle_fine(self, deadline: Deadline) -> bool:
        """Add cuts, and for a few rounds routes, until `fine` fits under all cuts. False if its height has risen."""
        program = self.fine
        while True:
            if self._solve(program, deadline):
                continue
            if self._rounds_left:
                self._rounds_left -= 1
                batch = self._paths.shortest(program.lengths(program.prices), deadline)
                if program.add_improving(batch, _MOST_NEW_ROUTES):
                    continue
            if program.height > self.coarse.height * _CLOSE:
                return False
            if not self._cuts.add_hidden(program.amounts, program.height, deadline):
                return True


def _groups_by_source(traffic: Traffic) -> Numbers:
    """Each flow's group. With few sources, each has several groups; with many, several share one."""
    flow_count = len(traffic.flows)
    position = np.empty(flow_count, np.int64)
    position[np.argsort(traffic.sources, kind="stable")] = np.arange(flow_count)
    return position * min(_MOST_GROUPS, flow_count) // flow_count
