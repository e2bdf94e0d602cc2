"""The least load over all routings and schedules.

Floating point finds routes and cuts until neither helps. The prices of that basis, in rationals, give the bound; the
tidied routes, in rationals, go to the load solver. If the two do not meet, rounding has hidden a route or a cut, and
the same search goes on in rationals alone. Where a cut spans most of the network, a `JointProgram` takes over.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from ...base.deadline import Deadline
from ...base.errors import TimeLimitError, counted
from ...base.log import logged_step
from ...base.numbers import brief, integers
from ...capacity.bottleneck import SharedBottleneck, describe_cut
from ...capacity.schedules.space import Cut
from ...capacity.solver.linear import Column, Simplex
from ...network.elements import ONE, ZERO
from ...network.shortest_paths import Ends, Graph, Route, ShortestPaths
from .distances import Distances
from .joint import JointProgram, widest_cut
from .program import Balancer, Basis, Cuts, Program
from .traffic import AnyPaths, Batch, LoadedRouting, Mix, Traffic, better, links_in, with_load

_NEARLY_FULL = 0.99

_SEARCH_SHARE = 0.8
"""The rest of the time is for the load of the best routes so far, if the search does not end."""
_SECONDS_FOR_LAST_BOUND = 0.5
_ROUNDED_PRICES = 10**9


@dataclass(frozen=True)
class RoutingBound:
    """A load that no routing can beat.

    Attributes:
        value: Σ rate × the length of the flow's shortest route, or of its own if it must stay. A link's length is
            Σ share × its weight in the bottlenecks, divided by its capacity × delivery.
        bottlenecks: The proof, largest share first. The shares sum to at most 1.
    """

    value: Fraction
    bottlenecks: tuple[SharedBottleneck, ...]


class _ExactMix(NamedTuple):
    """The least height over some choices, the routes that reach it, and the prices of the cuts by their numbers."""

    height: Fraction
    mix: Mix
    prices: dict[int, Fraction]


class _Row:
    """A cut as the fullness that whole-number rates on its links give it."""

    def __init__(self, traffic: Traffic, cut: Cut) -> None:
        lengths, unit = integers(weight / traffic.links[link].effective_capacity for link, weight in cut.items())
        self._lengths, self._unit = list(zip(cut, lengths, strict=True)), unit * traffic.rate_unit

    def fullness(self, rates: Sequence[int]) -> Fraction:
        return Fraction(sum(length * rates[link] for link, length in self._lengths), self._unit)


class ExactProgram:
    """The program over routes in rationals, from a basis that floating point has found.

    At first it has the choices in that basis, and the cuts that are nearly full. Both can be added to.
    """

    def __init__(self, program: Program) -> None:
        self._program, self._traffic, self._cuts = program, program.traffic, program.cuts
        self._members: list[list[int]] = [[] for _ in range(program.group_count)]
        for flow, group in enumerate(program.group_of_flow.tolist()):
            self._members[group].append(flow)
        self._basis: Basis = program.basis()
        self._batches = [list(batches) for batches in self._basis.batches]
        fullness = enumerate((self._cuts.matrix @ program.amounts).tolist())
        self._rows: dict[int, _Row] = {}
        self.add_cuts({cut for cut, full in fullness if full >= _NEARLY_FULL * program.height} | self._basis.binding)

    def add_cuts(self, numbers: Iterable[int]) -> None:
        """Keep to these known cuts too."""
        for cut in sorted(set(numbers) - self._rows.keys()):
            self._rows[cut] = _Row(self._traffic, self._cuts.known[cut])

    def add_choices(self, batch: Batch) -> None:
        """Let every group use its routes in this batch."""
        for flows, batches in zip(self._members, self._batches, strict=True):
            if not any(all(set(links_in(old, at)) == set(links_in(batch, at)) for at in flows) for old in batches):
                batches.append(batch)

    def solve(self, deadline: Deadline) -> _ExactMix:
        """The exact optimum.

        The simplex method at hand minimises the sum of all variables. That is the height plus a constant, since no
        group gains by shares that sum to more than 1. A group with one choice needs no variable.
        """
        free = [group for group, batches in enumerate(self._batches) if len(batches) > 1]
        settled = list(self._traffic.staying_rates)
        for flows, batches in zip(self._members, self._batches, strict=True):
            if len(batches) == 1:
                self._add_rates(settled, flows, batches[0])
        rows = list(self._rows.values())
        demand = [*(row.fullness(settled) for row in deadline.watch(rows)), *(ONE for _ in free)]
        columns: list[Column] = [dict.fromkeys(range(len(rows)), 1)]
        basis = [0, *(~at for at, cut in enumerate(self._rows) if cut not in self._basis.binding)]
        first_column = {}
        for own_row, group in enumerate(deadline.watch(free), len(rows)):
            first_column[group] = len(columns)
            basis += range(len(columns), len(columns) + len(self._basis.batches[group]))
            columns += [self._column(group, batch, rows) | {own_row: 1} for batch in self._batches[group]]
        if len(basis) != len(demand):  # The height was not in the basis, since floats took it for 0.
            basis = [~row for row in range(len(demand))]
        optimum = Simplex(demand, basis).optimise(columns, deadline)
        shares = [
            [(batch, optimum.amounts.get(at, ZERO)) for at, batch in enumerate(batches, first_column[group])]
            if group in first_column
            else [(batches[0], ONE)]
            for group, batches in enumerate(self._batches)
        ]
        prices = {cut: optimum.prices[at] for at, cut in enumerate(self._rows) if at in optimum.prices}
        return _ExactMix(optimum.amounts.get(0, ZERO), self._program.mix_of(shares), prices)

    def _column(self, group: int, batch: Batch, rows: Sequence[_Row]) -> dict[int, int | Fraction]:
        rates = [0] * len(self._traffic.links)
        self._add_rates(rates, self._members[group], batch)
        return {at: -fullness for at, row in enumerate(rows) if (fullness := row.fullness(rates))}

    def _add_rates(self, rates: list[int], flows: Iterable[int], batch: Batch) -> None:
        for flow in flows:
            rate = self._traffic.rates[flow]
            for link in links_in(batch, flow):
                rates[link] += rate


class _Lengths:
    """The links' lengths under prices on cuts, as whole numbers, and the lower bound on every routing that they give.

    If the prices sum to at most 1, then no schedule outweighs 1 under y = Σ price × cut. So the load of any routing is
    at least its demands weighted by y, which is Σ rate × the route's length under y ÷ capacity. No route beats the
    shortest.
    """

    def __init__(self, traffic: Traffic, cuts: Sequence[Cut], prices: Mapping[int, Fraction]) -> None:
        self._traffic = traffic
        self._priced = [(cuts[cut], prices[cut]) for cut in sorted(prices, key=lambda cut: -prices[cut])]
        whole_prices, price_unit = integers(price for _, price in self._priced)
        weights = [ZERO] * len(traffic.links)
        for (cut, _), price in zip(self._priced, whole_prices, strict=True):
            for link, weight in cut.items():
                weights[link] += price * weight
        pairs = zip(weights, traffic.links, strict=True)
        self._lengths, unit = integers(weight and weight / link.effective_capacity for weight, link in pairs)
        self._unit = unit * price_unit * traffic.rate_unit

    def bound(self, deadline: Deadline) -> RoutingBound:
        """The bound with its proof."""
        traffic = self._traffic
        total = sum(rate * length for rate, length in zip(traffic.staying_rates, self._lengths, strict=True))
        total += self._sum_over_shortest_routes(deadline)
        bottlenecks = ((describe_cut(traffic.scenario, traffic.space, cut), price) for cut, price in self._priced)
        shared = (SharedBottleneck(found.kind, found.weights, found.nodes, price) for found, price in bottlenecks)
        return RoutingBound(Fraction(total, self._unit), tuple(shared))

    def shortest_routes(self, deadline: Deadline) -> list[Route]:
        """Each flow's shortest route."""
        traffic = self._traffic
        paths = ShortestPaths(Graph(traffic.tails, traffic.heads, self._lengths, traffic.node_count), deadline.check)
        places = enumerate(zip(traffic.sources.tolist(), traffic.targets.tolist(), strict=True))
        ends = {flow: (traffic.nodes_at(source), traffic.nodes_at(target)) for flow, (source, target) in places}
        found = dict(paths.from_sources(ends))
        return [found[flow] for flow in ends]

    def _sum_over_shortest_routes(self, deadline: Deadline) -> int:
        """Σ rate × the length of the shortest route, over the flows that may move."""
        traffic = self._traffic
        distances = Distances(Graph(traffic.tails, traffic.heads, self._lengths, traffic.node_count), deadline)
        parts_at = [
            distances.parts(traffic.nodes_at(place)) for place in range(traffic.node_count + len(traffic.groups))
        ]
        rates = Counter[Ends]()
        for source, target, rate in zip(traffic.sources.tolist(), traffic.targets.tolist(), traffic.rates, strict=True):
            rates[parts_at[source], parts_at[target]] += rate
        return sum(rates[ends] * length for ends, length in distances.between(rates).items())


class Optimum:
    """One search. At every moment `best` is no worse than the given routes, and `bound` is proven."""

    def __init__(self, traffic: Traffic, cuts: Cuts, given: LoadedRouting) -> None:
        self.had_to_round = False
        self._traffic, self._cuts = traffic, cuts
        self._joint: JointProgram | None = None
        self.best, self.bound = given, RoutingBound(ZERO, ())
        cuts.add([traffic.bottleneck_of(given.load)])

    def run(self, deadline: Deadline) -> None:
        """Search until the load meets the bound, or time is up."""
        with suppress(TimeLimitError), logged_step("the bound from the given bottleneck") as log:
            self._keep_bound({0: ONE}, _time_for_a_bound(deadline))
            log.outcome = f"no routing is below {brief(self.bound.value)}"
        if self._is_proven or not self._traffic.flows or not deadline.remaining:
            return
        traffic = self._traffic
        balancer = Balancer(traffic, self._cuts, AnyPaths(traffic), traffic.batch(traffic.start))
        with suppress(TimeLimitError):
            self._search(balancer, deadline.share(_SEARCH_SHARE), deadline)
            return
        self._keep_unfinished(balancer, deadline)

    @property
    def _is_proven(self) -> bool:
        return self.best.load.upper == self.bound.value

    def _search(self, balancer: Balancer, deadline: Deadline, last_deadline: Deadline) -> None:
        with logged_step("searching routes and bottlenecks") as log:
            has_all_cuts = balancer.lower(deadline, widest=widest_cut(self._traffic))
            log.outcome = f"{counted(len(self._cuts.known), 'bottleneck')} met"
        if not has_all_cuts:
            self._search_jointly(balancer.best_so_far() or [], deadline, last_deadline)
            return
        with logged_step("proving the bound") as log:
            exact = ExactProgram(balancer.coarse)
            lowest = self._lower_exactly(exact, deadline)
            log.outcome = f"no routing is below {brief(self.bound.value)}"
        if self._is_proven:
            return
        # If this takes too long, the routes of `lowest` are as good, though more of them move and split.
        with suppress(TimeLimitError), logged_step("sparing moves and splits") as log:
            tidy = ExactProgram(balancer.tidy(deadline.share(3 / 4))).solve(deadline)
            self.best = better(self.best, with_load(self._traffic, tidy.mix, deadline))
            log.outcome = f"load at most {brief(self.best.load.upper)}"
        while not self._is_proven:
            with logged_step("going on in rationals") as log:
                routing = with_load(self._traffic, lowest.mix, last_deadline)
                self.best = better(self.best, routing)
                if self._is_proven or routing.mix != lowest.mix:  # Shares that had to be rounded cannot meet the bound.
                    self.had_to_round = not self._is_proven and routing.load.exact
                    return
                deadline.check()
                self._cuts.add([self._traffic.bottleneck_of(routing.load)])
                exact.add_cuts(range(len(self._cuts.known)))
                lowest = self._lower_exactly(exact, deadline)
                log.outcome = f"between {brief(self.bound.value)} and {brief(self.best.load.upper)}"

    def _search_jointly(self, first: Mix, deadline: Deadline, last_deadline: Deadline) -> None:
        with logged_step("searching routes and schedules") as log:
            self._joint = joint = JointProgram(self._traffic, deadline)
            joint.add_routes((flow, route) for flow, routes in enumerate(first) for route in routes)
            while True:
                height, cut = joint.lower()
                self._cuts.add([cut])
                lengths = self._keep_bound({self._cuts.known.index(cut): ONE}, deadline)
                if self.bound.value >= height:
                    break
                joint.add_routes(enumerate(lengths.shortest_routes(deadline)))
            log.outcome = f"no routing is below {brief(self.bound.value)}"
        if not self._is_proven and (mix := joint.mix()):
            routing = with_load(self._traffic, mix, last_deadline)
            self.best = better(self.best, routing)
            self.had_to_round = not self._is_proven and routing.load.exact

    def _lower_exactly(self, exact: ExactProgram, deadline: Deadline) -> _ExactMix:
        """Add shortest routes until the bound meets the height."""
        while True:
            lowest = exact.solve(deadline)
            lengths = self._keep_bound(lowest.prices, deadline)
            if self.bound.value >= lowest.height:
                return lowest
            exact.add_choices(self._traffic.batch(lengths.shortest_routes(deadline)))

    def _keep_bound(self, prices: dict[int, Fraction], deadline: Deadline) -> _Lengths:
        lengths = _Lengths(self._traffic, self._cuts.known, prices)
        self.bound = max(self.bound, lengths.bound(deadline), key=lambda bound: bound.value)
        return lengths

    def _keep_unfinished(self, balancer: Balancer, deadline: Deadline) -> None:
        """Round the best prices and routes that floating point had reached."""
        with suppress(TimeLimitError), logged_step("the bound from the best prices") as log:
            whole = [round(price * _ROUNDED_PRICES) for price in balancer.best_prices.tolist()]
            total = sum(whole)
            prices = {cut: Fraction(price, total) for cut, price in enumerate(whole) if price}
            self._keep_bound(prices, _time_for_a_bound(deadline.share(1 / 2)))
            log.outcome = f"no routing is below {brief(self.bound.value)}"
        if mix := (self._joint and self._joint.mix()) or balancer.best_so_far():
            with logged_step("the load of the best routes so far") as log:
                self.best = better(self.best, with_load(self._traffic, mix, deadline))
                log.outcome = f"at most {brief(self.best.load.upper)}"


def _time_for_a_bound(deadline: Deadline) -> Deadline:
    """Without a bound the routes prove nothing, so it gets a moment even when the time is up."""
    return deadline if deadline.remaining > _SECONDS_FOR_LAST_BOUND else Deadline(_SECONDS_FOR_LAST_BOUND)
