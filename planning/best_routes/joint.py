"""Routes and schedules in one linear program, for networks such as grids, whose bottlenecks are no cliques.

The program over cuts meets those one at a time, each for a whole search of the load, and closes in slowly. Here the
rows are the links and the flows. A schedule gives its links time, at a cost of 1. A route carries its flow, and takes
time from its links. So the least cost is the least load, and the links' prices are a cut that proves it.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from fractions import Fraction

import numpy as np

from ...base.deadline import Deadline
from ...base.numbers import integers
from ...capacity.schedules.heaviest.search import HeaviestSearch
from ...capacity.schedules.pricing import Schedule
from ...capacity.schedules.space import Cut
from ...capacity.solver.linear import Column, CoveringProgram
from ...network.elements import ONE
from ...network.shortest_paths import Route
from .traffic import SHARE_DENOMINATOR, TIE_BREAK, AnyPaths, Floats, Mix, Traffic

_WORTH_ADDING = 1e-8
_SCHEDULES_A_ROUND = 32
_FEWEST_LINKS, _MOST_ROWS, _MOST_AIRTIME = 60, 600, 1e6


def widest_cut(traffic: Traffic) -> float:
    """The most links that a cut may have before this program takes over.

    Cuts give tidier routes, so small networks keep to them. So do those that are too large for a row for each link, and
    those with a link so slow that floats lose the others.
    """
    suits = len(traffic.space.merged.members) <= _MOST_ROWS and traffic.airtimes.max() < _MOST_AIRTIME
    return max(_FEWEST_LINKS, len(traffic.links) / 2) if suits else np.inf


class JointProgram:
    """Twins share a row, and times are in the traffic's `load_unit`."""

    def __init__(self, traffic: Traffic, deadline: Deadline) -> None:
        self._traffic, self._deadline, self._merged = traffic, deadline, traffic.space.merged
        rows = list(range(len(self._merged.members)))
        self._row_of = traffic.space.twin_numbers
        unit = traffic.rate_unit * traffic.load_unit
        self._airtimes = [1 / (unit * link.effective_capacity) for link in traffic.links]
        staying = [rate * airtime for rate, airtime in zip(traffic.staying_rates, self._airtimes, strict=True)]
        self._program = CoveringProgram([*self._merged.totals(staying), *[ONE] * len(traffic.flows)])
        self._pricer = self._merged.space.pricer(rows, deadline)
        self._search = HeaviestSearch(self._merged.space)
        self._column_of_schedule: dict[Schedule, int] = {}
        self._column_of_route: dict[tuple[int, Route], int] = {}
        self._add_schedules(self._pricer.complete([row]) for row in rows)
        self.add_routes(enumerate(traffic.start))
        self._amounts: Mapping[int, Fraction] = {}
        """By column, in the last solution."""

    def add_routes(self, routes: Iterable[tuple[int, Route]]) -> bool:
        """Let these flows take these routes, and say whether any was new."""
        columns: list[Column] = []
        for flow, route in (way for way in routes if way not in self._column_of_route):
            self._column_of_route[flow, route] = len(self._program.columns) + len(columns)
            column: defaultdict[int, Fraction] = defaultdict(Fraction, {len(self._merged.members) + flow: ONE})
            for link in route:
                column[self._row_of[link]] -= self._traffic.rates[flow] * self._airtimes[link]
            columns.append(column)
        if columns:
            self._program.add(columns, cost=0)
        return bool(columns)

    def lower(self) -> tuple[Fraction, Cut]:
        """The least load on the routes that it knows or can guess, which `mix` reaches, and the cut that proves it."""
        while True:
            while self._improve_in_floats():
                self._deadline.check()
            optimum, rows = self._program.solve(self._deadline), len(self._merged.members)
            self._amounts = optimum.amounts
            prices = {row: price for row, price in optimum.prices.items() if row < rows}
            whole, one = integers(prices.values())
            too_heavy = self._search.heaviest(dict(zip(prices, whole, strict=True)), self._deadline, above=one)
            if not too_heavy:
                time = sum(optimum.amounts.get(column, 0) for column in self._column_of_schedule.values())
                return time * self._traffic.load_unit, self._merged.original_cut(prices)
            self._add_schedules([self._pricer.complete(too_heavy)])

    def mix(self) -> Mix | None:
        """The best routes so far. A flow's amounts may add up to more than 1, where time is to spare."""
        mix: Mix = [{} for _ in self._traffic.flows]
        for (flow, route), column in self._column_of_route.items():
            if column in self._amounts:
                mix[flow][route] = self._amounts[column]
        return (
            [{route: amount / sum(own.values()) for route, amount in own.items()} for own in mix] if all(mix) else None
        )

    def _improve_in_floats(self) -> bool:
        """Solve, add the routes and schedules that seem to help, and say whether there were any."""
        amounts, prices = self._program.approximate(self._deadline)
        rounded = np.round(amounts * SHARE_DENOMINATOR)
        self._amounts = {at: Fraction(rounded[at]) for at in np.flatnonzero(rounded).tolist()}
        link_prices, flow_prices = np.split(prices, [len(self._merged.members)])
        in_use = [schedule for schedule, column in self._column_of_schedule.items() if amounts[column]]
        has_new_routes = self._add_shortest_routes(link_prices, flow_prices)
        for effort in self._pricer.efforts:
            guesses = self._pricer.guess(link_prices, in_use, _SCHEDULES_A_ROUND, effort)
            dear = (schedule for schedule in guesses if link_prices[list(schedule)].sum() > 1 + _WORTH_ADDING)
            if self._add_schedules(dear) or has_new_routes:
                return True
        return False

    def _add_shortest_routes(self, link_prices: Floats, flow_prices: Floats) -> bool:
        traffic = self._traffic
        lengths = link_prices.take(self._row_of) * traffic.airtimes
        batch = AnyPaths(traffic).shortest(lengths + TIE_BREAK * traffic.airtimes, self._deadline)
        gaining = np.flatnonzero(traffic.amounts * (batch @ lengths) < flow_prices - _WORTH_ADDING)
        return self.add_routes((flow, traffic.route_in(batch, flow)) for flow in gaining.tolist())

    def _add_schedules(self, schedules: Iterable[Schedule]) -> bool:
        new = [schedule for schedule in dict.fromkeys(schedules) if schedule not in self._column_of_schedule]
        if new:
            self._column_of_schedule |= {each: at for at, each in enumerate(new, len(self._program.columns))}
            self._program.add([dict.fromkeys(schedule, 1) for schedule in new])
        return bool(new)
