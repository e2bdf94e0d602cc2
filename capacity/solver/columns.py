"""Column generation, with bounds that are proven at every moment.

A linear program shares out time among the schedules found so far, its *columns*. Its dual puts a price on each link,
and a schedule whose links cost more than 1 in all would shorten it. Heuristics look for such schedules in floating
point. When they find none, the program is solved in rationals and an exact search settles it.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import count, islice
from typing import NamedTuple

import numpy as np

from ...base.deadline import Deadline
from ...base.errors import TimeLimitError
from ...base.numbers import integers
from ..schedules.heaviest.search import HeaviestSearch
from ..schedules.plan import ScaledPlan, lay_out
from ..schedules.pricing import ListedPricer, Pricer, Prices, Schedule
from ..schedules.space import Cut, ScheduleSpace, weigh
from .linear import CoveringProgram

_IMPROVING_PRICE = 1 + 1e-8
"""What a schedule must cost for HiGHS to take it."""
_ROUNDING_GRID = 2**40
_SMOOTHING = 0.7
_COLUMNS_A_ROUND = 32
_SLOTS_A_LINK = 5
_WARM_UP_SLOTS_A_LINK = 2
"""In balancing, the lags start equal, so the first schedules say nothing about what binds."""
_SHARPNESS = 0.15


class _WholeMixture(NamedTuple):
    """Schedules with their lengths of time, in which `unit` units make one unit of demand."""

    timed_schedules: list[tuple[Schedule, int]]
    unit: int

    @property
    def length(self) -> Fraction:
        return Fraction(sum(length for _, length in self.timed_schedules), self.unit)


class ColumnGeneration:
    """The least time in which `links` get their demands. Rows and schedules are numbered by position in `links`."""

    def __init__(
        self,
        space: ScheduleSpace,
        links: list[int],
        demand: Sequence[int],
        deadline: Deadline,
        listed: Sequence[Schedule] = (),
    ) -> None:
        """If all maximal schedules have been `listed`, no search is needed for any of them."""
        self._links, self._deadline, self._demand_by_link = links, deadline, demand
        self._demand = [demand[link] for link in links]
        self._pricer = ListedPricer(space.fill, links, deadline, listed) if listed else space.pricer(links, deadline)
        self._search = HeaviestSearch(space, links, listed=listed)
        self._program = CoveringProgram(self._demand)
        self._scaled_demand = np.array([value / self._program.scale for value in self._demand])
        self._known: set[Schedule] = set()
        self._best_prices: Prices | None = None
        self._mixture: Mapping[Schedule, Fraction | float] = {}
        self._mixture_is_exact = False
        self.cut: Cut | None = None
        """The best lower bound so far."""
        self._add(self._pricer.first_columns())

    def add_balanced(self, room: Fraction) -> None:
        """Add schedules that come close to fitting the demands within `room`, if that can be done at all."""
        shares = [float(value / room) for value in self._demand]
        self._add(balanced_schedules(self._pricer, shares, self._deadline))

    def run(self, seeds: Iterable[list[int]], enough: Fraction, rounds: int | None = None) -> bool:
        """Start from the `seeds`; work until the optimum is proven, the links fit within `enough`, or time is up.

        It returns False if it has only paused, after so many `rounds`.
        """
        self._add(map(self._pricer.column, seeds))
        with suppress(TimeLimitError):
            return any(self._round(enough) for _ in islice(count(), rounds))
        return True

    def dearest_links(self, most: int) -> list[int]:
        """The links with the highest prices so far, ascending. A bottleneck is likely to lie among them."""
        prices = self._scaled_demand if self._best_prices is None else self._best_prices
        return sorted(self._links[row] for row in np.argsort(-prices, kind="stable")[:most].tolist())

    def plan(self) -> ScaledPlan:
        """The best plan so far."""
        timed_schedules, unit = self._in_whole_units()
        plan = lay_out(timed_schedules, {row: value * unit for row, value in enumerate(self._demand)})
        return ScaledPlan({self._links[row]: spans for row, spans in plan.items()}, unit)

    def schedules(self) -> list[list[int]]:
        """The schedules in the program, by link."""
        return [[self._links[row] for row in column] for column in self._program.columns]

    def _round(self, enough: Fraction) -> bool:
        """Solve in floating point and add schedules. True once there is nothing left to do."""
        program, rows = self._program, len(self._links)
        self._deadline.check()
        amounts, prices = program.approximate(self._deadline)
        in_use = {tuple(program.columns[j]): float(amounts[j]) for j in np.flatnonzero(amounts)}
        self._mixture, self._mixture_is_exact = in_use, False
        # No optimum is above the number of rows in the program's scale, and the cap keeps the float finite.
        length, room = amounts.sum(), float(min(enough / program.scale, Fraction(rows + 1)))
        if length < room * (1 - 1e-7) and self._in_whole_units().length <= enough:
            return True
        if len(program.columns) > 3 * rows + 200:
            self._known.difference_update(map(tuple, program.drop_idle(keep=2 * rows)))
            program.approximate(self._deadline)
        if length > room * (1 + 1e-9) and self._add(self._guess(prices, list(in_use))):
            return False
        return self._finish_exactly(enough)

    def _guess(self, prices: Prices, near: list[Schedule]) -> list[Schedule]:
        """Improving schedules, sought first at prices drawn toward the best seen so far (Wentges' smoothing)."""
        attempts = [(0.0, effort) for effort in self._pricer.efforts]
        if self._best_prices is not None:
            attempts.insert(0, (_SMOOTHING, 1))
        for pull, effort in attempts:
            trial = prices if self._best_prices is None else pull * self._best_prices + (1 - pull) * prices
            found = self._pricer.guess(trial, near, _COLUMNS_A_ROUND, effort)
            dearest = max(1e-9, *(trial[list(schedule)].sum() for schedule in found + near[:8]))
            self._remember_prices(trial / dearest)
            new = (schedule for schedule in found if schedule not in self._known)
            if improving := [schedule for schedule in new if prices[list(schedule)].sum() > _IMPROVING_PRICE]:
                return improving
        return []

    def _remember_prices(self, prices: Prices) -> None:
        """Keep the prices that promise the greatest lower bound."""
        if self._best_prices is None or prices @ self._scaled_demand > self._best_prices @ self._scaled_demand:
            self._best_prices = prices

    def _finish_exactly(self, enough: Fraction) -> bool:
        """Solve and price exactly. False if that found a schedule which floating point can go on with."""
        while True:
            optimum = self._program.solve(self._deadline)
            self._mixture = {tuple(self._program.columns[j]): amount for j, amount in optimum.amounts.items()}
            self._mixture_is_exact = True
            if sum(optimum.amounts.values()) <= enough:
                return True
            whole_prices, one = integers(optimum.prices.values())
            weights = {self._links[row]: price for row, price in zip(optimum.prices, whole_prices, strict=True)}
            schedule = self._search.heaviest(weights, self._deadline, above=one)
            heaviest = max(one, sum(map(weights.__getitem__, schedule)))
            # Any prices are a cut once they are divided by the heaviest schedule (Farley's bound).
            self._keep_if_stronger({link: Fraction(weight, heaviest) for link, weight in weights.items()})
            if not schedule:
                return True
            self._add([self._pricer.column(schedule)])
            if Fraction(heaviest, one) > _IMPROVING_PRICE:
                return False

    def _keep_if_stronger(self, cut: Cut) -> None:
        if self.cut is None or weigh(cut, self._demand_by_link) >= weigh(self.cut, self._demand_by_link):
            self.cut = cut

    def _add(self, schedules: Iterable[Schedule]) -> bool:
        """Add those that are new, and say whether any was."""
        new = [schedule for schedule in dict.fromkeys(schedules) if schedule not in self._known]
        self._known.update(new)
        if new:
            self._program.add([dict.fromkeys(schedule, 1) for schedule in new])
        return bool(new)

    def _in_whole_units(self) -> _WholeMixture:
        """The mixture in whole units. A link that floating point left short gets the rest on its own."""
        if self._mixture_is_exact:
            lengths, unit = integers(Fraction(amount) for amount in self._mixture.values())
        else:
            unit = max(1, _ROUNDING_GRID >> int(self._program.scale).bit_length())
            lengths = [math.ceil(Fraction(amount) * self._program.scale * unit) for amount in self._mixture.values()]
        timed_schedules = list(zip(self._mixture, lengths, strict=True))
        short = [value * unit for value in self._demand]
        for schedule, length in timed_schedules:
            for row in schedule:
                short[row] -= length
        timed_schedules += [((row,), amount) for row, amount in enumerate(short) if amount > 0]
        return _WholeMixture(timed_schedules, unit)


def balanced_schedules(pricer: Pricer, shares: Sequence[float], deadline: Deadline) -> Iterator[Schedule]:
    """Schedules that, in equal slots, serve each link for about its share of the time. They end when time is up.

    Where many constraints bind at once, column generation needs hundreds of rounds to collect schedules that fit
    together. Multiplicative weights find them far sooner: a scheduler that always serves the links that lag most keeps
    every lag bounded if the demands fit. The linear program then only has to put the right lengths on what it served.
    """
    arriving, lag = np.array(shares), np.zeros(len(shares))
    schedule: Schedule = ()
    for slot in range(_SLOTS_A_LINK * len(shares)):
        if not deadline.remaining:
            return
        lag += arriving
        schedule = pricer.improved(schedule, np.exp(_SHARPNESS * (lag - lag.max())))
        lag[list(schedule)] -= 1
        if slot >= _WARM_UP_SLOTS_A_LINK * len(shares):
            yield schedule
