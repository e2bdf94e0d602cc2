"""What a known bottleneck says about the load after other purchases.

Its weights give each link a length, and the load is at least Σ rate × the length of the route. A faster link is
shorter, a cable leaves the bottleneck, and a new gateway is a nearer end. Two offers together save no more than each
alone, added up. So that sum, less the most that the money left can save, bounds every choice that is still open.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Sequence
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from ...base.deadline import Deadline
from ...base.numbers import integers
from ...capacity.bottleneck import SharedBottleneck
from ...network.elements import ZERO, is_wireless
from ...network.model import Scenario, ends_of, link_rates, rate_of, routable_links
from ...network.shortest_paths import Graph, Nodes, NumberedTopology
from ..topology import may_move
from .offers import Offer, gateway_side, upgraded

Chosen = frozenset[int]
"""Offers, by their positions."""


class Market:
    """A scenario and its offers, indexed. `costs` are whole multiples of 1/`cost_unit`."""

    def __init__(self, scenario: Scenario, offers: Sequence[Offer]) -> None:
        self.scenario, self.offers = scenario, offers
        self.costs, self.cost_unit = integers(offer.cost for offer in offers)
        self.reroutes = any(offer.reroutes for offer in offers)
        self.link_by_id = {**scenario.link_by_id, **{link.id: link for offer in offers for link in offer.add}}
        self.on_link: defaultdict[str, list[int]] = defaultdict(list)
        for number, offer in enumerate(offers):
            for link in offer.capacities:
                self.on_link[link].append(number)
        self.radios = frozenset(number for number, offer in enumerate(offers) if offer.radios)
        self.additions = frozenset(number for number, offer in enumerate(offers) if offer.add)
        self.gateways = [number for number, offer in enumerate(offers) if offer.gateway]
        self.rates = link_rates(scenario)
        self.speed_ups = {
            new / self.link_by_id[link].capacity for offer in offers for link, new in offer.capacities.items()
        }
        """The factors by which offers multiply capacities."""
        changes_conflicts = self.reroutes or self.radios or any(offer.cables for offer in offers)
        self.only_speeds_up = not changes_conflicts and min(self.speed_ups, default=0) >= 1

    def cost(self, chosen: Collection[int]) -> int:
        """Of them all."""
        return sum(map(self.costs.__getitem__, chosen))

    @cached_property
    def topology(self) -> NumberedTopology:
        """Every link that some choice could route over."""
        return NumberedTopology(link for link in self.link_by_id.values() if link.usable)

    @cached_property
    def needs(self) -> dict[str, list[int]]:
        """Link → the offers of which one must be taken before it can be used: it is new, or unheard as a radio link."""
        heard = {link.id for link in routable_links(self.scenario)}
        new = {link.id: [number] for number in self.additions for link in self.offers[number].add}
        return {link.id: self.on_link[link.id] for link in self.topology.links if link.id not in heard} | new

    @cached_property
    def free_traffic(self) -> Counter[tuple[Nodes, Nodes, int | None]]:
        """The rate of the flows that may move, by their sources, their targets and their `gateway_side`."""
        beside = self.offers[self.gateways[0]].beside if self.gateways else ()
        rates: Counter[tuple[Nodes, Nodes, int | None]] = Counter()
        for flow, rate in zip(self.scenario.flows, self.whole_rates[0], strict=True):
            if may_move(flow, self.scenario):
                sources, targets = map(self.topology.node_numbers, ends_of(flow, self.scenario))
                rates[sources, targets, gateway_side(flow, self.scenario, beside)] += rate
        return rates

    @cached_property
    def whole_rates(self) -> tuple[list[int], int]:
        """The flows' rates, and their unit."""
        return integers(map(rate_of, self.scenario.flows))

    @cached_property
    def staying(self) -> Counter[str]:
        """Link → the whole rate of the flows that may not move."""
        rates: Counter[str] = Counter()
        for flow, rate in zip(self.scenario.flows, self.whole_rates[0], strict=True):
            rates.update({} if may_move(flow, self.scenario) else dict.fromkeys(flow.route, rate))
        return rates


class _Sum(NamedTuple):
    """The bound, in multiples of 1/`unit`. Each term has its amount, and by offer the amount once that is taken."""

    terms: list[tuple[int, dict[int, int]]]
    unit: int


class Outlook(NamedTuple):
    """The load is at least `now`, and at least `bound` whatever else is bought. `offer` may help most, if any can."""

    now: Fraction
    bound: Fraction
    offer: int | None


class Reason:
    """Bottlenecks that hold with the radios and new links that they were `found_with`.

    They hold with further links too, which only add conflicts, and with more radios at nodes that they do not touch.
    """

    def __init__(self, market: Market, chosen: Chosen, bottlenecks: Sequence[SharedBottleneck]) -> None:
        self._market, self.bottlenecks = market, bottlenecks
        self.found_with = chosen & (market.radios | market.additions)
        self._weights: defaultdict[str, list[Fraction]] = defaultdict(lambda: [ZERO, ZERO])
        """Link → its weight as it is, and as a cable, which conflicts with nothing."""
        for bottleneck in bottlenecks:
            for link, weight in bottleneck.weights.items():
                for as_cable in range(1 + (len(bottleneck.weights) == 1)):
                    self._weights[link][as_cable] += bottleneck.share * weight
        links = [link for link in map(market.link_by_id.__getitem__, self._weights) if is_wireless(link)]
        nodes = {end for link in links for end in (link.source, link.target)}
        self._spoilers = {at for at in market.radios - chosen if not nodes.isdisjoint(market.offers[at].radios)}
        self._relevant = {offer for link in self._weights for offer in market.on_link.get(link, ())}
        if market.reroutes:
            self._relevant.update(*market.needs.values())
        self._sums: dict[tuple[Chosen, Chosen], _Sum] = {}

    def outlook(self, taken: Chosen, is_open: Callable[[int], bool], money: int, deadline: Deadline) -> Outlook:
        """With these offers taken, and this money for those that are open."""
        market = self._market
        if not self._spoilers.isdisjoint(taken) or not self.found_with & market.additions <= taken:
            return Outlook(ZERO, ZERO, None)
        now, savings, unit = self._savings(taken, frozenset(), is_open, deadline)
        if spoilers := sorted(filter(is_open, self._spoilers)):
            return Outlook(Fraction(now, unit), ZERO, spoilers[0])
        # On free routes two shorter links can open a way together, so all that are open count as taken.
        hoped = frozenset(filter(is_open, self._relevant) if market.reroutes else ())
        least, savings, finer = self._savings(taken, hoped, is_open, deadline) if hoped else (now, savings, unit)
        costs = market.costs
        best_first = sorted(savings, key=lambda at: (Fraction(costs[at], savings[at]), costs[at], at))
        offer = min(hoped) if least * unit < now * finer else next(iter(best_first), min(hoped, default=None))
        left = Fraction(least)
        for at in best_first:
            left -= savings[at] if costs[at] <= money else Fraction(savings[at] * money, costs[at])
            if (money := money - costs[at]) < 0:
                break
        return Outlook(Fraction(now, unit), max(left, ZERO) / finer, offer)

    def with_each_alone(self, deadline: Deadline) -> list[Fraction]:
        """By offer, what the load is at least with just that one. No offer may add a link."""
        now, savings, unit = self._savings(frozenset(), frozenset(), lambda _: True, deadline)
        return [
            Fraction((at not in self._spoilers) * (now - savings[at]), unit) for at in range(len(self._market.offers))
        ]

    def _savings(
        self, taken: Chosen, hoped: Chosen, is_open: Callable[[int], bool], deadline: Deadline
    ) -> tuple[int, Counter[int], int]:
        """The sum, what each open offer would save of it, and the unit of both."""
        key = taken & self._relevant, hoped
        if key not in self._sums:
            self._sums[key] = self._by_flow(*key, deadline) if self._market.reroutes else self._by_link(key[0])
        total, savings = 0, Counter[int]()
        for first, after in self._sums[key].terms:
            total += (amount := min([first, *map(after.__getitem__, taken & after.keys())]))
            for offer, less in after.items():
                if less < amount and is_open(offer):
                    savings[offer] += amount - less
        return total, savings, self._sums[key].unit

    def _length(self, name: str, taken: Collection[int]) -> Fraction:
        market, link = self._market, self._market.link_by_id[name]
        is_cable, capacity = upgraded(link, [market.offers[at] for at in market.on_link.get(name, ()) if at in taken])
        return self._weights[name][is_cable] / (capacity if is_cable else capacity * link.delivery)

    def _by_link(self, taken: Chosen) -> _Sum:
        terms = []
        for link in self._weights:
            rate, offers = self._market.rates.get(link, ZERO), self._market.on_link.get(link, ())
            terms.append(
                (rate * self._length(link, taken), {at: rate * self._length(link, {at, *taken}) for at in offers})
            )
        unit = math.lcm(*(each.denominator for first, after in terms for each in (first, *after.values())))
        return _Sum([(int(a * unit), {at: int(b * unit) for at, b in after.items()}) for a, after in terms], unit)

    def _by_flow(self, taken: Chosen, hoped: Chosen, deadline: Deadline) -> _Sum:
        from ..best_routes.distances import Distances

        market, topology = self._market, self._market.topology
        whole, unit = integers(
            min(
                self._length(link, taken | each)
                for each in (set(), *({at} for at in hoped.intersection(market.on_link[link])))
            )
            for link in self._weights
        )
        lengths = dict(zip(self._weights, whole, strict=True))
        absent = {link for link, needed in market.needs.items() if (taken | hoped).isdisjoint(needed)}
        arcs = [(at, lengths.get(link.id, 0)) for at, link in enumerate(topology.links) if link.id not in absent]
        tails, heads = ([ends[at] for at, _ in arcs] for ends in (topology.tails, topology.heads))
        distances = Distances(Graph(tails, heads, [length for _, length in arcs], topology.node_count), deadline)
        rates: Counter[tuple[Nodes, Nodes, int | None]] = Counter()
        for (sources, targets, side), rate in market.free_traffic.items():
            rates[distances.parts(sources), distances.parts(targets), side] += rate
        gateways = {at: distances.parts(topology.node_numbers(market.offers[at].gateway)) for at in market.gateways}
        others = {
            (sources, targets, side): {
                at: (sources, part) if side else (part, targets) for at, part in gateways.items() if side is not None
            }
            for sources, targets, side in rates
        }
        far = distances.between(
            [*(key[:2] for key in rates), *(ends for each in others.values() for ends in each.values())]
        )
        terms = [
            (rate * far[key[:2]], {at: rate * far[ends] for at, ends in others[key].items() if ends in far})
            for key, rate in rates.items()
            if far[key[:2]]
        ]
        staying = sum(length * market.staying[link] for link, length in lengths.items())
        return _Sum([*terms, (staying, {})], unit * market.whole_rates[1])
