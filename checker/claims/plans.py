"""Claims: a plan's scenario is the original with the chosen options, and no choice within a budget beats its bound.

Bottlenecks give each link a length, and the load is at least Σ rate × the length of the route. Two offers together save
no more of that than each alone, added up. A tree of cases covers all choices, and in each that sum, less the most that
the money left can save, reaches the bound.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cache

from ..audit import Audit
from ..offers import Json, Market
from ..outcome import as_integers, total
from ..paths import Paths, rate_of, traffic_of
from ..reading import Entry
from .flows import check_cut_off
from .load import Bounds, bounds_in, check_evidence
from .routing import added_up, shared_weights

Names = frozenset[str]
Terms = list[tuple[Fraction, dict[str, Fraction]]]
"""Each has its amount, and by offer the amount once that is taken."""


def check_plan(audit: Audit) -> None:
    """Of the smaller budgets, only the loads are claimed, and not that nothing does better."""
    result, market = audit.result, Market(audit)
    if result["rerouted"].flag() != market.reroutes or market.original.conditions.is_changing:
        raise result["rerouted"].false("rerouted", "this must say whether links or gateways are on offer, in one state")
    channel_of = _read_channels(audit, market)
    expected = market.scenario(market.names_in(result["chosen"]), channel_of)
    _check_step(audit, market, result, expected)
    audit.confirm("the scenario is the original with the chosen options, which have this cost and load")
    steps = list(result["steps"].items())
    for step in steps:
        expected = market.scenario(market.names_in(step["chosen"]))
        routed = expected | ({"flows": step["flows"].value} if market.reroutes else {})
        _check_step(audit.about(Entry(routed, step.place, audit.clock)), market, step, expected)
        audit.mark_checked(step.optional("flows") if market.reroutes else step["chosen"])
    if not steps or steps[0]["chosen"].value or bounds_in(steps[0]).upper != result["load_before"].number():
        raise result["load_before"].false("first-step", "this must be the load of the first step, which buys nothing")
    checked = (result[key] for key in ("original", "offers", "rerouted", "channels", "load_before"))
    audit.confirm("so are those for the smaller budgets", *checked, audit.options["assign_channels"])
    _check_bound(audit, market)


def _check_step(about: Audit, market: Market, step: Entry, expected: Json) -> None:
    wanted = about.about(Entry(expected, step.place, step.clock))
    has_same_routes = market.reroutes or about.network.routes == wanted.network.routes
    if _essence(about) != _essence(wanted) or not has_same_routes:
        raise step["chosen"].false("bought", "the scenario is not the original with these options")
    if step["cost"].number() != market.cost(market.names_in(step["chosen"])):
        raise step["cost"].false("cost", "this is not what the chosen options cost")
    check_cut_off(about)
    if about.network.routes or bounds_in(step) != Bounds(Fraction(0), Fraction(0)):
        check_evidence(about, step)
    about.mark_checked(step["chosen"], step["cost"], step["load"])


def _essence(about: Audit) -> tuple[object, ...]:
    """All that a load depends on. Of links that carry nothing, that is who hears whom, if hops are counted."""
    network, given = about.network, about.scenario.value
    wireless = (link for link in network.links.values() if link.is_wireless and about.interference.hops > 1)
    return (
        {name: link for name, link in network.links.items() if link.usable},
        {(link.channel, frozenset(link.ends or ())) for link in wireless},
        {key: given[key] for key in given if key not in ("links", "flows", "nodes")},
        {node["id"]: node for node in given.get("nodes", ())},
        traffic_of(network),
    )


def _read_channels(audit: Audit, market: Market) -> dict[str, str] | None:
    listed, pool = audit.result["channels"], market.original.network.channels
    if listed.is_null:
        return None
    channel_of, tuned = {link: name.text() for link, name in listed.members()}, defaultdict(set)
    for link in audit.network.links.values():
        for node in link.ends or () if link.usable and link.is_wireless else ():
            tuned[node].add(link.channel)
    in_the_pool = (name for name, link in market.links.items() if link.is_wireless and link.channel is None)
    names = set(channel_of.values())
    if (
        not 0 < len(names) <= (pool or 0)
        or any(link.channel in names for link in market.links.values())
        or channel_of.keys() & market.links.keys()
        != {name for name in in_the_pool if name in audit.network.links and audit.network.links[name].is_wireless}
        or any(len(channels) > audit.network.radios.get(node, 1) for node, channels in tuned.items())
    ):
        raise listed.false("channels", "each link of the pool needs one of its channels, within its nodes' radios")
    return channel_of


def _check_bound(audit: Audit, market: Market) -> None:
    result, budget, target = audit.result, audit.options["budget"], audit.options["target_load"]
    cost, load, bound = result["cost"].number(), bounds_in(result).upper, result["bound"].number_or_null()
    is_reached = not target.is_null and load <= target.positive()
    step = Fraction(1, math.lcm(*(offer.cost.denominator for offer in market.offers.values())))
    most = market.cost(market.offers) if budget.is_null else budget.number()
    covered = cost - step if is_reached else most // step * step
    if cost > most or (covered >= 0 if bound is None else result["proof"]["budget"].number() < covered):
        raise result["cost"].false("budget", "this is over the budget, or the bound is not for all choices that count")
    if bound is not None:
        _check_cases(market, result["proof"], bound)
    if result["optimal"].flag() != (bound is None or (bound > target.positive() if is_reached else bound == load)):
        raise result["optimal"].false("plan-optimal", "this must say whether the bound proves the choice the best")
    checked = (result[key] for key in ("bound", "optimal", "proof"))
    audit.confirm("the cases cover every choice, and prove the bound", *checked, budget, target)


def _check_cases(market: Market, proof: Entry, bound: Fraction) -> None:
    """In order, a case is the offer on which it splits, taken first; or its reason, which null stands in for at 0."""
    proof.allow_only("budget", "reasons", "cases")
    reasons, budget = [_Reason(market, each) for each in proof["reasons"].items()], proof["budget"].number()
    waiting: list[tuple[Names, Names]] = [(frozenset(), frozenset())]
    cases: Iterator[Entry] = proof["cases"].items()
    while waiting and (case := next(cases, None)):
        taken, decided = waiting.pop()
        money = budget - market.cost(taken)

        def is_open(name: str, money: Fraction = money, decided: Names = decided) -> bool:
            return name not in decided and market.offers[name].cost <= money

        if isinstance(case.value, str) and is_open(name := case.one_of(market.offers)):
            waiting += [(taken, decided | {name}), (taken | {name}, decided | {name})]
        elif bound > 0 and not (
            0 <= case.integer() < len(reasons) and reasons[case.value].bound(taken, is_open, money) >= bound
        ):
            raise case.false("case-bound", "in this case, the reason does not prove the bound")
    if waiting:
        raise proof["cases"].false("all-cases", "these do not cover every choice")


class _Reason:
    """Its bottlenecks hold with further links, with cables, and with more radios at nodes that they do not touch."""

    def __init__(self, market: Market, reason: Entry) -> None:
        reason.allow_only("found_with", "bottlenecks")
        self._market, self._clock, found_with = market, reason.clock, market.names_in(reason["found_with"])
        structure = {name for name in found_with if market.offers[name].add or market.offers[name].radios}
        each = shared_weights(market.structured(frozenset(structure)), reason["bottlenecks"])
        self._weights = added_up(each), added_up(weights for weights in each if len(weights) == 1)
        """As a link is, and as a cable, which conflicts with nothing."""
        links = [market.links[link] for link in self._weights[0]]
        nodes = {end for link in links if link.is_wireless for end in link.ends or ()}
        self._needed = {name for name in found_with if market.offers[name].add}
        self._spoilers = {name for name in market.with_radios - found_with if nodes & market.offers[name].radios.keys()}
        self._relevant = {name for link in self._weights[0] for name in market.on_link.get(link, ())}
        self._relevant.update(*market.needs.values() if market.reroutes else ())
        self._terms = cache(self._by_flow if market.reroutes else self._by_link)

    def bound(self, taken: Names, is_open: Callable[[str], bool], money: Fraction) -> Fraction:
        if not self._needed <= taken or any(name in taken or is_open(name) for name in self._spoilers):
            return Fraction(0)
        # On free routes two shorter links can open a way together, so all that are open count as taken.
        hoped = frozenset(filter(is_open, self._relevant) if self._market.reroutes else ())
        amounts, savings = [], defaultdict[str, Fraction](Fraction)
        for first, after in self._terms(taken & self._relevant, hoped):
            self._clock.tick()
            amounts.append(amount := min([first, *map(after.__getitem__, taken & after.keys())]))
            for name in filter(is_open, after):
                savings[name] += max(amount - after[name], Fraction(0))
        costs = {name: self._market.offers[name].cost for name in savings if savings[name]}
        for name in sorted(costs, key=lambda name: costs[name] / savings[name]):
            amounts.append(-savings[name] * (1 if costs[name] <= money else money / costs[name]))
            money = max(money - costs[name], Fraction(0))
        return total(amounts, self._clock)

    def _length(self, name: str, taken: Names) -> Fraction:
        link = self._market.links[name]
        is_cable, capacity = self._market.upgraded(name, taken) or (False, link.capacity)
        return self._weights[is_cable].get(name, 0) / (capacity if is_cable else capacity * link.delivery)

    def _by_link(self, taken: Names, _: Names) -> Terms:
        network, terms = self._market.original.network, []
        for link in self._weights[0].keys() & network.demand.keys():
            rate = network.demand[link] * network.links[link].carried
            after = {name: rate * self._length(link, taken | {name}) for name in self._market.on_link.get(link, ())}
            terms.append((rate * self._length(link, taken), after))
        return terms

    def _by_flow(self, taken: Names, hoped: Names) -> Terms:
        market = self._market
        least = {
            link: min(
                self._length(link, taken | {name}) for name in ("", *hoped.intersection(market.on_link.get(link, ())))
            )
            for link in self._weights[0]
        }
        lengths, unit = as_integers(least, self._clock)
        arcs = {name: link.ends for name, link in market.links.items() if link.ends and link.usable}
        absent = {link for link, needed in market.needs.items() if (taken | hoped).isdisjoint(needed)}
        paths = Paths(market.original, {name: arcs[name] for name in arcs.keys() - absent}, lengths)
        gateways = {name: [offer.gateway] for name, offer in market.offers.items() if offer.gateway}
        rates: defaultdict[tuple[int, tuple[tuple[str, int], ...]], Fraction] = defaultdict(Fraction)
        for flow, side in market.senders:
            if first := paths.length(flow):
                ends = {
                    name: (own, flow.targets) if side == "from" else (flow.sources, own)
                    for name, own in gateways.items()
                    if side
                }
                after = tuple((name, min(paths.between(*ends[name]), default=first)) for name in ends)
                rates[first, after] += rate_of(flow)
        return [
            (rate * first / unit, {name: rate * less / unit for name, less in after})
            for (first, after), rate in rates.items()
        ]
