"""Max-min fair rates for flows that have a choice of routes: any routes, or those of their parts.

A linear program raises a common level for the flows that are not frozen. Its prices give each link a length, and so
bound that level, in rationals, by the flows' shortest routes. Once the bound meets the level, the flows that cannot
avoid those links are frozen there. Floating point only proposes the prices and the routes.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import chain
from typing import Any, NamedTuple

import flint
import highspy
import numpy as np
from scipy import sparse

from ...base.deadline import Deadline
from ...base.errors import TimeLimitError, counted
from ...base.log import logged_step
from ...base.numbers import integers
from ...capacity.bottleneck import describe_cut
from ...capacity.load import LoadResult, find_load, rescaled
from ...capacity.rates.allocation import Allocation, Optimality, whole_rates
from ...capacity.rates.objectives import round_down
from ...capacity.solver.linear import CoveringProgram
from ...network.conditions import whole_flow
from ...network.elements import ONE, ZERO
from ...network.model import Scenario, all_flows, ends_of
from ...network.shortest_paths import Ends, Graph, Route, ShortestPaths
from ..topology import may_move
from .program import Cuts, as_entries, new_highs, run_highs
from .traffic import Floats, Traffic, parts_of

_CLOSE = 1 + 1e-7
_SHARE_FOR_THE_SEARCH = 0.75
Prices = dict[int, Fraction]
"""By the numbers of the cuts."""


class _Way(NamedTuple):
    """A route for one part of a flow. Both are given by their positions."""

    flow: int
    part: int
    route: Route


def max_min_over_routes(
    options: Mapping[str, object],
    scenario: Scenario,
    weights: Mapping[str, Fraction],
    target: Fraction,
    reroute: bool,
    deadline: Deadline,
) -> Allocation:
    """Users call this through `allocate`. The weights are by whole flow."""
    search = deadline.share(_SHARE_FOR_THE_SEARCH)
    given = find_load(scenario.with_rates(1), time_limit=deadline.share(1 / 8))
    filling = _Filling(given, weights, reroute, deadline)
    rates = None
    with suppress(TimeLimitError):
        with logged_step("raising the rates") as log:
            is_full = filling.run(search)
            log.outcome = counted(len(filling.levels), "level")
        with logged_step("sharing them among the routes"):
            rates = filling.exact_rates(deadline.share(1 / 2)) if is_full else None
    found = filling.scenario_with(rates or filling.rounded_rates())
    load = find_load(found, time_limit=deadline, known=given if given.scenario == found else None)
    is_complete = rates is not None and load.upper == 1
    factor = target if is_complete else target * round_down(1 / load.upper)
    allocated = found.scaled(factor)
    by_flow, (ceiling, optimality) = whole_rates(allocated), filling.proof(is_complete)
    gap = target * ceiling - min(rate / weights[flow] for flow, rate in by_flow.items())
    capacity = rescaled(load, factor, allocated)
    return Allocation(
        options, allocated, "max-min", by_flow, gap, is_complete, capacity, optimality, scenario if reroute else None
    )


class _Program:
    """The columns are the level and the amounts on the `ways`. The rows are the flows, and then the cuts."""

    def __init__(self, traffic: Traffic, cuts: Cuts, weights: Floats) -> None:
        self._traffic, self._cuts, self._cut_count = traffic, cuts, 0
        self.ways: list[_Way] = []
        self._batch, self._flow_count = traffic.batch([]), len(weights)
        self._highs = highs = new_highs()
        highs.addRows(
            len(weights),
            np.zeros(len(weights)),
            np.zeros(len(weights)),
            *as_entries(sparse.csr_array((len(weights), 1))),
        )
        self._highest = 1.0
        highs.addCol(-1.0, 0.0, self._highest, len(weights), np.arange(len(weights), dtype=np.int32), -weights)

    def add(self, ways: Sequence[_Way]) -> None:
        batch, count = self._traffic.batch([way.route for way in ways]), len(ways)
        own = (np.ones(count), [way.flow for way in ways], np.arange(count + 1))
        rows = [sparse.csr_array(own, shape=(count, self._flow_count)), batch @ self._cuts.matrix[: self._cut_count].T]
        zeros = np.zeros(count)
        self._highs.addCols(count, zeros, zeros, np.full(count, np.inf), *as_entries(sparse.hstack(rows, format="csr")))
        self.ways += ways
        self._batch = sparse.vstack([self._batch, batch], format="csr")

    def lift(self) -> bool:
        """Until cuts hold the level, a limit does. Raise that if it has been reached, and say so."""
        if is_reached := self.level * _CLOSE > self._highest:
            self._highest *= 4
            self._highs.changeColBounds(0, 0.0, self._highest)
        return is_reached

    def freeze(self, flow: int, amount: float) -> None:
        self._highs.changeCoeff(flow, 0, 0.0)
        self._highs.changeRowBounds(flow, amount, amount)

    def solve(self, deadline: Deadline) -> None:
        """Set the `level`, the `amounts` by way and `on_links`, the cuts' `prices`, and which ways are `tight`."""
        if count := (new := self._cuts.matrix[self._cut_count :]).shape[0]:
            rows = sparse.hstack([sparse.csr_array((count, 1)), new @ self._batch.T], format="csr")
            self._highs.addRows(count, np.full(count, -np.inf), np.ones(count), *as_entries(rows))
            self._cut_count += count
        solution = run_highs(self._highs, deadline)
        self.is_solved = self._highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        values = np.maximum(np.nan_to_num(solution.col_value), 0)
        self.level, self.amounts = float(values[0]), values[1:]
        self.on_links: Floats = self.amounts @ self._batch
        self.prices = -np.nan_to_num(solution.row_dual)[self._flow_count :]
        self.tight = np.array(solution.col_dual)[1:] == 0

    def crossing(self, links: Sequence[int]) -> Any:
        """By way, whether it crosses any of these links."""
        marks = np.zeros(self._batch.shape[1])
        marks[links] = 1
        return self._batch @ marks > 0


class _Filling:
    """`levels` has each level at which flows were frozen, with the prices that prove it. Rates are for load 1."""

    def __init__(self, given: LoadResult, weights: Mapping[str, Fraction], reroute: bool, deadline: Deadline) -> None:
        self._scenario = scenario = given.scenario
        self._reroute, self._weights = reroute, list(weights.values())
        self._traffic = traffic = Traffic(scenario, given.upper, deadline)
        heaviest = max(self._weights)
        self._cuts, self._level_unit = Cuts(traffic), 1 / traffic.load_unit / heaviest
        number = {name: at for at, name in enumerate(weights)}
        self._given = [
            _Way(number[whole_flow(flow)], at, traffic.numbered(flow.route)) for at, flow in enumerate(scenario.flows)
        ]
        self._given_to: list[list[_Way]] = [[] for _ in weights]
        self._ends: dict[int, Ends] = {}
        for way, flow in zip(self._given, scenario.flows, strict=True):
            self._given_to[way.flow].append(way)
            if reroute and may_move(flow, scenario):
                source, target = ends_of(flow, scenario)
                self._ends[way.part] = traffic.node_numbers(source), traffic.node_numbers(target)
        self._program = _Program(traffic, self._cuts, np.array([float(each / heaviest) for each in self._weights]))
        self._program.add(self._given)
        self._known, self._flow_of_way = set(self._given), [way.flow for way in self._given]
        self._rates: dict[int, Fraction] = {}
        self.levels: defaultdict[Fraction, Counter[int]] = defaultdict(Counter)
        self._fitting: Floats | None = None
        """The amounts on the ways at the highest level that is known to fit."""
        self._least_ceiling: tuple[Fraction, Prices] | None = None

    def run(self, deadline: Deadline) -> bool:
        """Whether every flow was frozen. If not, floating point was too coarse."""
        program, cuts, fits = self._program, self._cuts, 0.0
        while len(self._rates) < len(self._weights):
            program.solve(deadline)
            has_risen = program.level > fits * (1 + 1e-9)
            if program.is_solved and ((has_risen and cuts.add_obvious(program.on_links, 1.0)) or program.lift()):
                continue
            if not program.is_solved or not (prices := self._exact_prices()):
                return False
            shortest, ceiling = self._bound(prices, deadline)
            if ceiling is None or ceiling / self._level_unit > program.level * _CLOSE:
                if not (new := [way for way, _ in shortest.values() if way not in self._known]):
                    return False
                program.add(new)
                self._known.update(new)
                self._flow_of_way += [way.flow for way in new]
            elif not (has_risen and cuts.add_hidden(program.on_links, 1.0, deadline)):
                deadline.check()  # A search that was cut short has not shown that these fit.
                if has_risen:
                    fits, self._fitting = program.level, program.amounts
                self.levels[ceiling].update(prices)
                for flow in [flow for flow, (_, length) in shortest.items() if length and flow not in self._rates]:
                    self._rates[flow] = ceiling * self._weights[flow]
                    program.freeze(flow, float(self._rates[flow] * self._traffic.load_unit))
        return True

    def _lengths(self, prices: Prices) -> dict[int, Fraction]:
        lengths: defaultdict[int, Fraction] = defaultdict(Fraction)
        for cut, price in prices.items():
            for link, weight in self._cuts.known[cut].items():
                lengths[link] += price * weight
        return {link: length / self._traffic.links[link].effective_capacity for link, length in lengths.items()}

    def _exact_prices(self) -> Prices:
        """Those that make each flow's tight ways equally long, if that settles them. Any give a true bound."""
        program = self._program
        priced = np.flatnonzero(program.prices > 1e-9 * program.prices.max(initial=0)).tolist()
        if len(priced) < 2:
            return dict.fromkeys(priced, ONE)
        by_cut = [self._lengths({cut: ONE}) for cut in priced]
        links = set[int]().union(*by_cut)
        crossed: defaultdict[int, set[frozenset[int]]] = defaultdict(set)
        for at in np.flatnonzero(program.tight & program.crossing(sorted(links))).tolist():
            crossed[program.ways[at].flow].add(frozenset(links.intersection(program.ways[at].route)))
        pairs = {(first - other, other - first) for first, *others in crossed.values() for other in others}
        unit = math.lcm(*(length.denominator for own in by_cut for length in own.values()))
        scaled = [
            {link: length.numerator * (unit // length.denominator) for link, length in own.items()} for own in by_cut
        ]
        equations = [
            [sum(own.get(link, 0) for link in a) - sum(own.get(link, 0) for link in b) for own in scaled]
            for a, b in pairs
        ]
        kernel, size = flint.fmpz_mat(equations or [[0] * len(priced)]).nullspace()
        whole = [
            abs(int(kernel[at, 0])) if size == 1 else round(program.prices[cut] / program.prices.max() * 10**12)
            for at, cut in enumerate(priced)
        ]
        return {cut: Fraction(price, max(whole)) for cut, price in zip(priced, whole, strict=True) if price}

    def _bound(self, prices: Prices, deadline: Deadline) -> tuple[dict[int, tuple[_Way, int]], Fraction | None]:
        """The shortest way and its length, for each flow that may have no way round; and the level that they allow."""
        traffic, by_link = self._traffic, self._lengths(prices)
        whole, unit = integers(by_link.values())
        lengths = [0] * len(traffic.links)
        for link, length in zip(by_link, whole, strict=True):
            lengths[link] = length
        is_caught = np.ones(len(self._weights), bool)
        is_caught[np.array(self._flow_of_way)[~self._program.crossing(list(by_link))]] = False
        ways = {way.part: way for flow in np.flatnonzero(is_caught).tolist() for way in self._given_to[flow]}
        ends = {part: self._ends[part] for part in ways if part in self._ends}
        uses = Counter(chain.from_iterable(ends.values()))  # One search serves all that share an end.
        outward = {part: pair for part, pair in ends.items() if uses[pair[0]] >= uses[pair[1]]}
        paths = ShortestPaths(Graph(traffic.tails, traffic.heads, lengths, traffic.node_count), deadline.check)
        for part, route in chain(
            paths.from_sources(outward), paths.to_targets({at: ends[at] for at in ends if at not in outward})
        ):
            ways[part] = ways[part]._replace(route=route)
        measured = sorted(
            ((way, sum(map(lengths.__getitem__, way.route))) for way in ways.values()), key=lambda pair: -pair[1]
        )
        shortest = {way.flow: (way, length) for way, length in measured}
        taken = sum(self._rates[flow] * length for flow, (_, length) in shortest.items() if flow in self._rates)
        slope = sum(self._weights[flow] * length for flow, (_, length) in shortest.items() if flow not in self._rates)
        ceiling = Fraction(unit * sum(prices.values()) - taken) / slope if slope else None
        if ceiling and not self._rates and (self._least_ceiling is None or ceiling < self._least_ceiling[0]):
            self._least_ceiling = ceiling, prices
        return shortest, ceiling

    def exact_rates(self, deadline: Deadline) -> dict[_Way, Fraction]:
        """The frozen rates, shared among their ways. A sharing can overfill a cut that the search never met."""
        while True:
            rates = self._shared_rates(deadline)
            amounts = np.array([float(rate * self._traffic.load_unit) for rate in rates.values()])
            on_links = amounts @ self._traffic.batch([way.route for way in rates])
            if not (self._cuts.add_obvious(on_links, 1.0) or self._cuts.add_hidden(on_links, 1.0, deadline)):
                return rates

    def _shared_rates(self, deadline: Deadline) -> dict[_Way, Fraction]:
        """On the ways that floating point uses, so that the fullest known cut is least."""
        used = defaultdict(list)
        for way, amount in zip(
            self._program.ways, [] if self._fitting is None else self._fitting.tolist(), strict=False
        ):
            if amount > 1e-11 * float(self._rates[way.flow] * self._traffic.load_unit):
                used[way.flow].append(way)
        rates = {way: self._rates[flow] for flow in self._rates for way in used[flow] or self._given_to[flow][:1]}
        split = [way for way in rates if len(used[way.flow]) > 1]
        if not split:
            return rates
        through: defaultdict[int, Fraction] = defaultdict(Fraction)
        for way in rates.keys() - split:
            for link in way.route:
                through[link] += rates[way]
        touched = self._cuts.matrix @ self._traffic.batch([way.route for way in split]).sum(axis=0)
        rows = [self._lengths({cut: ONE}) for cut in deadline.watch(np.flatnonzero(touched).tolist())]
        own_row = {flow: row for row, flow in enumerate(dict.fromkeys(way.flow for way in split), len(rows))}
        program = CoveringProgram(
            [*(sum((row[link] * through[link] for link in row), ZERO) for row in rows), *[ONE] * len(own_row)]
        )
        fullness = (
            {at: sum(row.get(link, 0) for link in way.route) for at, row in enumerate(rows)}
            for way in deadline.watch(split)
        )
        columns = [
            {at: -rates[way] * each for at, each in full.items() if each} | {own_row[way.flow]: ONE}
            for way, full in zip(split, fullness, strict=True)
        ]
        program.add(columns, cost=0)
        program.add([dict.fromkeys(range(len(rows)), 1)])
        program.approximate(deadline)
        amounts = program.solve(deadline).amounts
        shares = {way: amounts.get(at, ZERO) for at, way in enumerate(split)}
        return rates | {
            way: rates[way] * share / sum(map(shares.__getitem__, used[way.flow])) for way, share in shares.items()
        }

    def rounded_rates(self) -> dict[_Way, Fraction]:
        """For when the search did not end: the last that fitted, or else the weights on the given routes."""
        amounts = zip(self._program.ways, [] if self._fitting is None else self._fitting.tolist(), strict=False)
        rates = {way: round_down(Fraction(amount)) for way, amount in amounts if amount > 1e-12}
        return rates or {way: self._weights[way.flow] / len(self._given_to[way.flow]) for way in self._given}

    def scenario_with(self, rates: Mapping[_Way, Fraction]) -> Scenario:
        """A part that gets nothing stays, at rate 0."""
        by_part: defaultdict[int, dict[tuple[str, ...], Fraction]] = defaultdict(dict)
        for way in filter(rates.__getitem__, rates):
            by_part[way.part][self._traffic.named(way.route)] = rates[way]
        flows, taken = [], {flow.id for flow in all_flows(self._scenario)}
        for part, flow in enumerate(self._scenario.flows):
            total = sum(by_part[part].values(), ZERO)
            shares = {route: rate / total for route, rate in by_part[part].items()}
            flows += parts_of(replace(flow, rate=total), shares or {flow.route: ONE}, taken)
        return replace(self._scenario, flows=tuple(flows))

    def proof(self, is_complete: bool) -> tuple[Fraction, Optimality]:
        """The most that the least level can be, and the evidence. Unless complete, that proves no more."""
        if self._least_ceiling is None:  # Every route crosses some local cut.
            self._cuts.add(self._traffic.space.local_cuts)
            self._bound(dict.fromkeys(range(len(self._cuts.known)), ONE), Deadline(None))
        assert self._least_ceiling is not None
        ceiling, first = self._least_ceiling
        levels: list[Mapping[int, Any]] = list(self.levels.values()) if is_complete else [first]
        position = {cut: at for at, cut in enumerate(sorted(set().union(*levels)))}
        bottlenecks = tuple(
            describe_cut(self._scenario, self._traffic.space, self._cuts.known[cut]) for cut in position
        )
        return ceiling, Optimality(
            bottlenecks, levels=tuple({position[cut]: each[cut] for cut in each} for each in levels)
        )
