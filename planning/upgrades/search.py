"""Branch and bound over the offers, under the bottlenecks of all the choices that have been tried.

Some purchase must touch the fullest bottleneck, so a case is split on the offer that helps that one most. A choice is
solved only when no known bottleneck says that more could be bought to any purpose, and its own bottlenecks then join
the others. The tree of cases is the proof of the bound.
"""

import heapq
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import count
from typing import Any, NamedTuple

from ...base.answer import jsonable
from ...base.deadline import Deadline
from ...base.errors import TimeLimitError
from ...base.log import DETAIL, logged_step, steps_as_details
from ...base.numbers import brief
from ...capacity.bottleneck import SharedBottleneck, bottleneck_json
from ...capacity.load import LoadResult, find_load, load_result
from ...capacity.schedules.models import schedule_space
from ...capacity.solver.search import solve_load
from ...network.elements import ZERO
from ...network.model import Scenario, sending
from .bounds import Chosen, Market, Outlook, Reason
from .offers import Offer, with_offers


class Outcome(NamedTuple):
    """A choice, and the scenario that it gives. That has no `load` if new gateways leave nothing to carry."""

    chosen: Chosen
    cost: int
    scenario: Scenario
    load: LoadResult | None

    @property
    def upper(self) -> Fraction:
        """The load is proved to be at most this."""
        return self.load.upper if self.load else ZERO


@dataclass
class _Case:
    """The choices that have all the `taken` offers and none of the `refused`. Under `reason`, none beats `bound`."""

    taken: Chosen = frozenset()
    refused: Chosen = frozenset()
    bound: Fraction = ZERO
    reason: Reason | None = None
    split: "tuple[int, _Case, _Case] | None" = None

    def in_order(self, enough: Fraction | float = math.inf) -> Iterator[tuple["_Case", int | None]]:
        """It and the cases within it, each with the offer that splits it. One whose bound is `enough` stays whole."""
        waiting = [self]
        while waiting:
            case = waiting.pop()
            if case.split and case.bound < enough:
                offer, taking, refusing = case.split
                waiting += [refusing, taking]
                yield case, offer
            else:
                yield case, None


class Proof(NamedTuple):
    """That no choice within the `budget` has a load below the `bound`."""

    budget: int
    root: _Case

    @property
    def bound(self) -> Fraction:
        """The least of any case."""
        return min(case.bound for case, offer in self.root.in_order() if offer is None)

    def json(self, market: Market) -> dict[str, Any]:
        """A case is the name of the offer on which it splits, or the position of its reason, or null."""
        positions: dict[Reason, int] = {}
        # A case inherits its bound from a wider one, whose reason may give less when it is worked out for the narrower.
        # So the proof ends at the widest cases that reach the bound.
        cases = [
            market.offers[offer].name
            if offer is not None
            else case.reason and positions.setdefault(case.reason, len(positions))
            for case, offer in self.root.in_order(enough=self.bound)
        ]
        reasons = [
            {
                "found_with": [market.offers[at].name for at in sorted(reason.found_with)],
                "bottlenecks": [bottleneck_json(each) | {"share": jsonable(each.share)} for each in reason.bottlenecks],
            }
            for reason in positions
        ]
        return {"budget": jsonable(Fraction(self.budget, market.cost_unit)), "reasons": reasons, "cases": cases}


class _BusyParts:
    """The independent parts that may be the fullest once links are faster. All others keep the schedule of `base`."""

    def __init__(self, market: Market, base: LoadResult) -> None:
        self._rates, self._base = market.rates, base
        least_load = base.lower / max(market.speed_ups)
        late = {link for link, spans in base.schedule.items() if spans[-1][1] >= least_load}
        whole = base._space or schedule_space(market.scenario, market.rates)
        parts = ([whole.links[at] for at in part] for part in whole.independent_parts(range(len(whole.links))))
        busy = {link for part in parts if not late.isdisjoint(part) for link in part}
        is_whole = len(busy) == len(whole.links)
        self._space = whole if is_whole else schedule_space(market.scenario, filter(busy.__contains__, whole.links))
        self._demands = {link: self._demand(link, market.scenario) for link in self._space.links}

    def _demand(self, link: str, scenario: Scenario) -> Fraction:
        return self._rates[link] / scenario.link_by_id[link].effective_capacity

    def load_in(self, faster: Scenario, offers: list[Offer], deadline: Deadline) -> LoadResult:
        base, space = self._base, self._space
        changed = (link for offer in offers for link in offer.capacities if link in self._demands)
        demands = list((self._demands | {link: self._demand(link, faster) for link in changed}).values())
        own = load_result(base.options, sending(faster), space, demands, solve_load(space, demands, deadline), deadline)
        channels = base.channel_plan and {**base.channel_plan, **(own.channel_plan or {})}
        return replace(
            own, schedule={**base.schedule, **own.schedule}, channel_plan=channels, _had_rates=base._had_rates
        )


class Search:
    """It learns from every choice that it tries. `front` has those that no other beats in both cost and load."""

    def __init__(self, market: Market, known: LoadResult | None = None) -> None:
        self.market, self._known = market, known
        self.front: list[Outcome] = []
        self._tried: set[Chosen] = set()
        self._reasons: dict[object, Reason] = {}

    def solve(self, chosen: Chosen, deadline: Deadline) -> Outcome:
        """Find the load of a choice, and keep its bottlenecks."""
        market, offers = self.market, [self.market.offers[at] for at in sorted(chosen)]
        with logged_step(f"trying {', '.join(offer.name for offer in offers) or 'nothing'}", DETAIL) as log:
            scenario = with_offers(market.scenario, offers) if chosen else market.scenario
            with steps_as_details():
                scenario, load, reasons = self._load(scenario, offers, deadline)
            self._known = self._known if chosen else load
            outcome = Outcome(chosen, market.cost(chosen), scenario, load)
            log.outcome = f"load at most {brief(outcome.upper)}"
        for bottlenecks in reasons:
            reason = Reason(market, chosen, bottlenecks)
            identity = tuple((each.share, frozenset(each.weights.items())) for each in bottlenecks)
            self._reasons.setdefault((reason.found_with, identity), reason)
        self._tried.add(chosen)
        ranked = sorted([*self.front, outcome], key=lambda each: (each.cost, each.upper))
        self.front = [each for at, each in enumerate(ranked) if all(each.upper < other.upper for other in ranked[:at])]
        return outcome

    def _load(
        self, scenario: Scenario, offers: list[Offer], deadline: Deadline
    ) -> tuple[Scenario, LoadResult | None, list[tuple[SharedBottleneck, ...]]]:
        if not any(flow.sends for flow in scenario.flows):
            return scenario, None, []
        known = None if offers else self._known
        if self.market.reroutes:
            from ..best_routes.search import route

            best = route(scenario, time_limit=deadline, known=known)
            return best.scenario, best.load, [best.bound.bottlenecks]
        if offers and self.market.only_speeds_up:
            load = self._busy_parts.load_in(scenario, offers, deadline)
        else:
            load = find_load(scenario, time_limit=deadline, known=known)
        found = (load.bottleneck, *load.tied_bottlenecks)
        return scenario, load, [(SharedBottleneck(each.kind, each.weights, each.nodes),) for each in found]

    @cached_property
    def _busy_parts(self) -> _BusyParts:
        assert self._known, "buying nothing is tried first"
        return _BusyParts(self.market, self._known)

    def best(self, budget: int) -> Outcome:
        """Of the choices tried so far."""
        return [outcome for outcome in self.front if outcome.cost <= budget][-1]

    def floors(self, deadline: Deadline) -> list[Fraction]:
        """By offer, what the known bottlenecks say of the load with just that one."""
        by_reason = (reason.with_each_alone(deadline) for reason in deadline.watch(self._reasons.values()))
        return list(map(max, zip(*by_reason, strict=True)))

    def explore(self, budget: int, deadline: Deadline, enough: Fraction | None = None) -> Proof:
        """Seek the least load within the budget; or, with `enough`, any that is at most that."""

        def is_settled(case: _Case) -> bool:
            best = self.best(budget).upper
            return case.bound >= best if enough is None else best <= enough or case.bound > enough

        root, serials = _Case(), count()
        waiting = [(ZERO, 0, root)]
        with suppress(TimeLimitError):
            while waiting:
                *_, case = heapq.heappop(waiting)
                while not is_settled(case):
                    offer = self._examine(case, budget, deadline)
                    if is_settled(case) or (offer is None and case.taken in self._tried):
                        break
                    if offer is None:
                        self.solve(case.taken, deadline.share(1 / 3))
                        continue
                    without = _Case(case.taken, case.refused | {offer}, case.bound, case.reason)
                    case.split = offer, _Case(case.taken | {offer}, case.refused, case.bound, case.reason), without
                    heapq.heappush(waiting, (case.bound, -next(serials), without))
                    case = case.split[1]
        return Proof(budget, root)

    def _examine(self, case: _Case, budget: int, deadline: Deadline) -> int | None:
        """Raise the case's bound, and give the offer that may help its fullest bottleneck most."""
        costs, money = self.market.costs, budget - self.market.cost(case.taken)

        def is_open(offer: int) -> bool:
            return costs[offer] <= money and offer not in case.taken and offer not in case.refused

        fullest = Outlook(ZERO, ZERO, None)
        for reason in deadline.watch(self._reasons.values()):
            outlook = reason.outlook(case.taken, is_open, money, deadline)
            fullest = max(fullest, outlook, key=lambda each: (each.now, each.bound))
            if outlook.bound > case.bound:
                case.bound, case.reason = outlook.bound, reason
        return fullest.offer
