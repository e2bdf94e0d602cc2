"""Evidence for the worst load over all choices of peaks: at given capacities, or under fast fading.

An upper bound is a schedule; or an `order`, in which each link's later neighbours are taken to conflict with each other
too. That graph is chordal, so its load is that of its fullest clique, and it is no less than the true one.
"""

import copy
from collections import defaultdict
from collections.abc import Callable, Iterable
from fractions import Fraction

from ..audit import Audit
from ..conditions import Capacities, Group, State
from ..heaviest import some_schedule_outweighs_one
from ..outcome import as_integers, total
from ..reading import Entry
from .load import Bounds, bounds_in, check_bottleneck, check_schedule, is_clique, read_weights

Amounts = dict[str, Fraction]
Decided = dict[str, bool]
_BITS = 64


class Prover:
    """What all the states of one result share."""

    def __init__(self, audit: Audit, order: Entry) -> None:
        self.audit, self.conditions, network = audit, audit.conditions, audit.network
        self._usual: Amounts = dict.fromkeys(network.demand, Fraction(0))
        self._extra: dict[str, defaultdict[str, Fraction]] = {link: defaultdict(Fraction) for link in network.demand}
        self.peaky = set[str]()
        for name, route in network.routes.items():
            audit.clock.tick()
            flow = network.flows[name]
            rate = Fraction(1) if flow.rate is None else flow.rate
            for link in route:
                self._usual[link] += rate
                if flow.peak and flow.peak > rate:
                    self._extra[link][flow.part_of or name] += flow.peak - rate
                    self.peaky.add(flow.part_of or name)
        self.most = min(self.conditions.most_at_peak, len(self.peaky))
        self.greatest = self.rates({})
        self.cliques = self._cliques(order)

    def _cliques(self, order: Entry) -> list[list[str]]:
        links = order.texts()
        if links and not (self.audit.network.is_pairwise and sorted(links) == sorted(self._usual)):
            raise order.false("order", "an order needs pairwise conflicts, and lists each link with flow once")
        later = [mask >> (at + 1) << (at + 1) for at, mask in enumerate(self.audit.interference.exclusion_masks(links))]
        cliques, inherited = [], [0] * len(links)
        for at, link in enumerate(links):
            self.audit.clock.tick()
            members, rest = [], later[at]
            while rest:
                members.append((rest & -rest).bit_length() - 1)
                rest &= rest - 1
            if inherited[at] <= len(members):  # Otherwise an earlier link's clique holds this one.
                cliques.append([link, *map(links.__getitem__, members)])
            if members:
                later[members[0]] |= later[at] & (later[at] - 1)
                inherited[members[0]] = max(inherited[members[0]], len(members))
        return cliques

    def rates(self, decided: Decided) -> Amounts:
        """Each link's greatest rate over the choices that are left."""
        left, rates = self.most - sum(decided.values()), {}
        for link, extra in self._extra.items():
            self.audit.clock.tick()
            free = sorted((amount for flow, amount in extra.items() if flow not in decided), reverse=True)
            rates[link] = (
                self._usual[link] + sum(free[: max(left, 0)]) + sum(extra[flow] for flow in extra if decided.get(flow))
            )
        return rates

    def rates_at(self, at_peak: Entry, links: Iterable[str]) -> Amounts:
        """Through these links, with just these flows at their peak."""
        chosen = set(at_peak.texts())
        if len(at_peak.value) > self.most or not chosen <= self.peaky:
            raise at_peak.false("at-peak", "these are too many, or not all have a peak")
        in_use = (link for link in links if link in self._usual)
        return {
            link: self._usual[link] + sum(self._extra[link][flow] for flow in chosen & self._extra[link].keys())
            for link in in_use
        }

    def demands(self, rates: Amounts, capacities: Capacities) -> Amounts:
        """The shares of time. Whoever calls has made sure that no link in use is at 0."""
        return {link: rate / self.conditions.carried(capacities, link) for link, rate in rates.items()}

    def check_upper(
        self, proof: Entry, demands: Amounts, upper: Fraction, exactly: Callable[[list[str]], Fraction] | None = None
    ) -> None:
        """A clique whose demands are too much may still be within the bound `exactly`."""
        if "by_order" not in proof:
            about = copy.copy(self.audit)
            about.network = copy.copy(about.network)
            about.network.demand = demands
            check_schedule(about, proof, upper)
            return
        rounded_up = {link: (demand.numerator << _BITS) // demand.denominator + 1 for link, demand in demands.items()}
        limit = (upper.numerator << _BITS) // upper.denominator
        doubtful = (each for each in self.cliques if sum(map(rounded_up.__getitem__, each)) > limit)
        load_of = exactly or (lambda clique: total(map(demands.__getitem__, clique), proof.clock))
        if not (proof["by_order"].flag() and self.cliques) or any(load_of(clique) > upper for clique in doubtful):
            raise proof.false("by-order", "some clique of the order is fuller than this")

    def _worst_of_clique(self, clique: list[str], capacities: Capacities) -> Fraction:
        prices, unit = as_integers(
            {link: 1 / self.conditions.carried(capacities, link) for link in clique}, self.audit.clock
        )
        added: defaultdict[str, Fraction] = defaultdict(Fraction)
        for link in clique:
            for flow, amount in self._extra[link].items():
                added[flow] += prices[link] * amount
        usual = total((prices[link] * self._usual[link] for link in clique), self.audit.clock)
        return (usual + sum(sorted(added.values(), reverse=True)[: self.most])) / unit

    def _cases(self, worst: Entry, is_fixed: bool) -> Iterable[tuple[Entry, Decided, Amounts]]:
        """In the order of a tree that splits on one flow at a time, they cover every choice."""
        stack: list[list[tuple[str, bool]]] = []
        for case in worst["cases"].items():
            path = [
                (pair.item(0).text(), pair.item(1).flag())
                for pair in case["decided"].items()
                if len(list(pair.items())) == 2
            ]
            yield case, dict(path), self.rates(dict(path)) if path else self.greatest
            is_split = len(dict(path)) < len(path) or (is_fixed and bool(path))
            stack.append([("", False)] if is_split else path)
            while (
                len(stack) > 1
                and stack[-1]
                and stack[-2] == [*stack[-1][:-1], (stack[-1][-1][0], not stack[-1][-1][1])]
            ):
                stack[-2:] = [stack[-1][:-1]]
        if stack != [[]]:
            raise worst["cases"].false("cases", "these do not cover every choice of peaks")

    def _check_lower(self, worst: Entry, prices: Amounts, is_fixed: bool) -> Bounds:
        bounds, rates = bounds_in(worst), self.greatest if is_fixed else self.rates_at(worst["at_peak"], prices)
        if total((price * rates.get(link, 0) for link, price in prices.items()), worst.clock) < bounds.lower:
            raise worst["load"].false("worst-lower", "the weighted rates are below this lower bound")
        return bounds

    def check_at(self, worst: Entry, capacities: Capacities, is_fixed: bool = False) -> Bounds:
        """The worst load at these capacities; or, if `is_fixed`, that of each link's greatest rate."""
        weights = read_weights(self.audit, worst["bottleneck"])
        check_bottleneck(self.audit, worst["bottleneck"])
        in_use = {link: weight for link, weight in weights.items() if link in self._usual}
        bounds = self._check_lower(worst, self.demands(in_use, capacities), is_fixed)
        for case, decided, rates in self._cases(worst, is_fixed):
            exactly = None if is_fixed or decided else lambda clique: self._worst_of_clique(clique, capacities)
            self.check_upper(case, self.demands(rates, capacities), bounds.upper, exactly)
        return bounds

    def check_fast(self, worst: Entry, states: list[State], unseen: list[Group], is_fixed: bool = False) -> Bounds:
        """Each state has shares of time for some links, and every other link has the same share in all states."""
        weights = {link: worst["weights"][link].positive() for link in self._usual if link in worst["weights"]}
        served = self._mean_heaviest(worst, weights, states, unseen)
        bounds = self._check_lower(
            worst, {link: weight / served for link, weight in weights.items() if served}, is_fixed
        )
        means, seen = self.conditions.means(), [self.conditions.averaged(state.capacities, unseen) for state in states]
        for case, _, rates in self._cases(worst, is_fixed):
            proofs = list(case["states"].items())
            timed = [{link: time.number() for link, time in proof["times"].members()} for proof in proofs]
            is_blind = timed == [{}]
            if not is_blind and (
                len(timed) != len(states) or any(each.keys() != timed[0].keys() & rates.keys() for each in timed)
            ):
                raise case["states"].false("times", "each state has times for the same links with flow")
            for link in timed[0]:
                parts = (
                    state.probability * self.conditions.carried(own, link) * times[link]
                    for state, own, times in zip(states, seen, timed, strict=True)
                )
                if total(parts, worst.clock) < rates[link] or min(times[link] for times in timed) < 0:
                    raise case["states"].false("mean-service", "some link is served less than its rate, on average")
            shares = self.demands(rates, means)
            for proof, times in zip(proofs, timed, strict=True):
                self.check_upper(proof, shares | times, bounds.upper)
        return bounds

    def _mean_heaviest(self, worst: Entry, weights: Amounts, states: list[State], unseen: list[Group]) -> Fraction:
        """No less than the mean, over the slots, of the heaviest schedule under weight × capacity."""
        listed, clock = worst["heaviest"], worst.clock
        if listed.is_null and is_clique(self.audit.interference.exclusion_masks(list(weights))):
            return total(
                (state.probability * self._mean_greatest(weights, state) for state in self.conditions.states), clock
            )
        bounds = [] if listed.is_null else [entry.number() for entry in listed.items()]
        best = {link: capacity for group in unseen for link, capacity in group.levels[0][1].items()}

        def is_outweighed(state: State, bound: Fraction) -> bool:
            capacities = state.capacities | best
            values = {
                link: value
                for link, weight in weights.items()
                if (value := weight * self.conditions.carried(capacities, link))
            }
            if bound <= 0:
                return bound < 0 or bool(values)
            return some_schedule_outweighs_one(
                self.audit.interference, {link: value / bound for link, value in values.items()}
            )

        if len(bounds) != len(states) or any(map(is_outweighed, states, bounds)):
            raise listed.false(
                "heaviest", "this must bound each state's heaviest schedule, unless the links are a clique"
            )
        return total((state.probability * bound for state, bound in zip(states, bounds, strict=True)), clock)

    def _mean_greatest(self, weights: Amounts, state: State) -> Fraction:
        def greatest(links: Iterable[str], capacities: Capacities) -> Fraction:
            return max(
                (weights[link] * self.conditions.carried(capacities, link) for link in links if link in weights),
                default=Fraction(0),
            )

        groups = [group for group in self.conditions.groups.values() if not weights.keys().isdisjoint(group.links)]
        law = {
            greatest(weights.keys() - {link for group in groups for link in group.links}, state.capacities): Fraction(1)
        }
        for group in groups:
            before, law = law, defaultdict(Fraction)
            for chance, own in group.levels:
                value = greatest(group.links, state.capacities | own)
                for other, probability in before.items():
                    self.audit.clock.tick()
                    law[max(value, other)] += chance * probability
        return total((value * probability for value, probability in law.items()), self.audit.clock)
