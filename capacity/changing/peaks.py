"""The worst load when at most so many flows are at their peak at once."""

import heapq
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from itertools import count, islice
from typing import Any, NamedTuple

from ...base.answer import jsonable
from ...base.deadline import Deadline
from ...base.numbers import integers
from ...network.conditions import whole_flow
from ...network.model import Scenario, rate_of

Decided = tuple[tuple[str, bool], ...]
"""Some flows, each with whether it is at its peak."""
Prices = Mapping[int, Fraction]
"""Link → what a unit of rate across it adds to a lower bound on the load."""
Evidence = dict[str, Any]

_MOST_CASES = 2000


class Peaks:
    """The rates through the links, which are numbered by `index`. Inside, rates are whole multiples of 1/`unit`."""

    def __init__(self, scenario: Scenario, index: Mapping[str, int]) -> None:
        flows = scenario.flows
        amounts, self._unit = integers([rate for flow in flows for rate in (rate_of(flow), flow.peak or rate_of(flow))])
        self._usual = [0] * len(index)
        extra: list[defaultdict[str, int]] = [defaultdict(int) for _ in index]
        for flow, rate, peak in zip(flows, amounts[::2], amounts[1::2], strict=True):
            for link in map(index.__getitem__, flow.route):
                self._usual[link] += rate
                if peak > rate:
                    extra[link][whole_flow(flow)] += peak - rate
        self._extra = [dict(sorted(own.items(), key=lambda pair: -pair[1])) for own in extra]
        """By link: flow → what its peak adds, greatest first."""
        self.flows = list(dict.fromkeys(whole_flow(flow) for flow in flows if flow.peak and flow.peak > rate_of(flow)))
        self.most = len(self.flows) if scenario.at_peak is None else min(scenario.at_peak, len(self.flows))

    @property
    def has_choice(self) -> bool:
        """Whether it matters which flows are at their peak."""
        return 0 < self.most < len(self.flows)

    def rates(self, decided: Decided = ()) -> list[Fraction]:
        """Each link's greatest rate over the choices that are left. One timetable for them all must carry these."""
        is_at_peak = dict(decided)
        peaking = [flow for flow, peaks in decided if peaks]
        rates = []
        for usual, extra in zip(self._usual, self._extra, strict=True):
            free = (amount for flow, amount in extra.items() if flow not in is_at_peak)
            added = sum(extra.get(flow, 0) for flow in peaking) + sum(islice(free, self.most - len(peaking)))
            rates.append(Fraction(usual + added, self._unit))
        return rates

    def rates_at(self, peaking: Sequence[str]) -> list[Fraction]:
        """With just these flows at their peak."""
        by_link = zip(self._usual, self._extra, strict=True)
        chosen = set(peaking)
        return [
            Fraction(usual + sum(extra[flow] for flow in chosen & extra.keys()), self._unit) for usual, extra in by_link
        ]

    def dearest(self, prices: Prices) -> tuple[int, list[tuple[str, int]], int]:
        """The price of the usual rates, what each flow's peak adds to it, greatest first, and the unit of both."""
        whole, unit = integers(prices.values())
        usual, added = 0, defaultdict[str, int](int)
        for link, price in zip(prices, whole, strict=True):
            usual += price * self._usual[link]
            for flow, amount in self._extra[link].items():
                added[flow] += price * amount
        return usual, sorted(added.items(), key=lambda pair: -pair[1]), unit * self._unit

    def worst(self, prices: Prices) -> tuple[Fraction, tuple[str, ...]]:
        """The greatest bound that these prices give, and the flows whose peaks give it."""
        usual, added, unit = self.dearest(prices)
        chosen = dict(added[: self.most])
        others = islice((flow for flow in self.flows if flow not in chosen), self.most - len(chosen))
        return Fraction(usual + sum(chosen.values()), unit), (*chosen, *others)


class Bounded(NamedTuple):
    """Bounds on the load of some rates. `prices` and `reason` prove the lower one, and `proof` the upper."""

    lower: Fraction
    upper: Fraction
    prices: Prices
    reason: Evidence
    proof: Evidence


class Worst(NamedTuple):
    """Bounds on the worst load. Each choice of peaks falls under one of the `cases`, which has its proof."""

    lower: Fraction
    upper: Fraction
    at_peak: tuple[str, ...]
    prices: Prices
    reason: Evidence
    cases: Sequence[tuple[Decided, Evidence]]

    @staticmethod
    def of(bounded: Bounded) -> "Worst":
        """For rates that leave no choice."""
        return Worst(bounded.lower, bounded.upper, (), bounded.prices, bounded.reason, [((), bounded.proof)])

    def raised(self, other: Bounded, peaks: Peaks) -> "Worst":
        """With the other's lower bound, at its worst choice, if that is better."""
        lower, at_peak = peaks.worst(other.prices)
        return (
            self._replace(lower=lower, at_peak=at_peak, prices=other.prices, reason=other.reason)
            if lower > self.lower
            else self
        )

    def json(self) -> Evidence:
        return {
            "load": {"lower": jsonable(self.lower), "upper": jsonable(self.upper)},
            "at_peak": list(self.at_peak),
            **self.reason,
            "cases": [{"decided": jsonable(decided), **proof} for decided, proof in self.cases],
        }


def without_branching(root: Bounded, peaks: Peaks) -> Worst:
    """From the bounds for each link's greatest rate."""
    return Worst.of(root)._replace(lower=Fraction(-1)).raised(root, peaks)


def by_branching(known: Worst, solve: Callable[[list[Fraction]], Bounded], peaks: Peaks, deadline: Deadline) -> Worst:
    """Split the case with the highest upper bound on the flow that is dearest there, until the bounds meet."""
    if known.lower == known.upper or not peaks.has_choice or not deadline.remaining:
        return known
    serials = count()
    cases: list[tuple[Fraction, int, Decided, Bounded]] = []
    new: list[Decided] = [()]
    while new:
        for decided in new:
            found = solve(peaks.rates(decided))
            known = known.raised(found, peaks)
            heapq.heappush(cases, (-found.upper, next(serials), decided, found))
        _, _, decided, highest = cases[0]
        free = (flow for flow, added in peaks.dearest(highest.prices)[1] if added and flow not in dict(decided))
        flow = next(free, None) if sum(dict(decided).values()) < peaks.most else None
        if (
            flow is None
            or known.lower >= min(highest.upper, known.upper)
            or len(cases) >= _MOST_CASES
            or not deadline.remaining
        ):
            break
        heapq.heappop(cases)
        new = [(*decided, (flow, peaks_there)) for peaks_there in (False, True)]
    if highest.upper >= known.upper:
        return known
    return known._replace(
        upper=highest.upper,
        cases=sorted(((decided, found.proof) for _, _, decided, found in cases), key=lambda case: case[0]),
    )
