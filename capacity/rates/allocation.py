"""Fair or efficient rates inside Λ*, by cutting planes: optimise over the inequalities known, then seek another."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from itertools import count
from typing import Any, NamedTuple

from ...base.answer import Answer, ExitStatus, jsonable
from ...base.deadline import Deadline
from ...base.errors import TimeLimitError, counted
from ...base.log import logged_step
from ...base.numbers import brief, integers
from ...network.conditions import whole_flow
from ...network.formats.writer import to_shared_dict
from ...network.model import Scenario, rate_of, recorded_options
from ..bottleneck import Bottleneck, describe_cut
from ..load import LoadResult, find_load, load_result, rescaled
from ..schedules.space import Cut, weigh
from ..solver.search import solve_load
from .frontier import Frontier
from .objectives import OBJECTIVES, Objective, Rates, Relaxed, round_down

_SHARE_FOR_THE_SEARCH = 0.7
"""A schedule made in no time is long, and unfinished rates are scaled by its length. So it is left some."""
_SMALL_GAP = Fraction(1, 10**4)
"""For each unit of weight. Proportional fairness is complete only if no rates are better by 0.01% on average."""
_CLIQUES_A_ROUND = 200
_SHORT_DENOMINATOR = 1000


@dataclass(frozen=True)
class Optimality:
    """The proof of an allocation's `gap`. Rates within the target load fill none of the `bottlenecks` beyond it.

    For max-min, unless time ran out, `bottleneck_of` gives each flow the position of a full bottleneck that it crosses,
    and that no flow with a greater rate ÷ weight crosses. For the other objectives, `multipliers` has a number for each
    bottleneck, with which they add up to a bound on the objective.

    Where flows have a choice of routes, max-min has `levels` instead. Each gives multipliers to some positions, and
    that sum of bottlenecks is full even if every flow takes its shortest way through it.
    """

    bottlenecks: tuple[Bottleneck, ...]
    bottleneck_of: Mapping[str, int] | None = None
    multipliers: tuple[Fraction, ...] | None = None
    levels: tuple[Mapping[int, Fraction], ...] | None = None


@dataclass(frozen=True, repr=False)
class Allocation(Answer):
    """The `rates` by flow id, the `scenario` that has them, and in `capacity` the schedule that carries them.

    `gap` bounds how far the `objective` is below its optimum: the least rate per weight, the weighted sum of
    logarithms, or the weighted sum. `optimality` proves that. Unless `complete`, time ran out, or floating
    point left a gap in proportional fairness that is not small. The rates are then as great as is proven to fit.
    The parts of a split flow have one rate together. With `reroute`, `original` is the scenario that was given.
    """

    command = "allocate"
    scenario: Scenario
    objective: str
    rates: Mapping[str, Fraction]
    gap: Fraction
    complete: bool
    capacity: LoadResult
    optimality: Optimality | None = None
    original: Scenario | None = None

    @property
    def total(self) -> Fraction:
        """The sum of the rates."""
        return sum(self.rates.values(), Fraction(0))

    @property
    def exit_status(self) -> ExitStatus:
        """0, or 3 if time ran out; the rates still fit."""
        return ExitStatus.SUCCESS if self.complete else ExitStatus.OUT_OF_TIME

    def _body(self) -> dict[str, Any]:
        own = self._keys("objective", "rates", "total", "gap", "complete")
        body = {"scenario": to_shared_dict(self.scenario), **own, **self.capacity._evidence()}
        if self.original is not None:
            body["original"] = to_shared_dict(self.original)
        if self.optimality is not None:
            proof = _without_empty(jsonable(self.optimality))
            body["optimality"] = {**proof, "bottlenecks": list(map(_without_empty, proof["bottlenecks"]))}
        return body

    def _summary(self) -> str:
        return f"{self.objective}, least rate {brief(min(self.rates.values()))}, total {brief(self.total)}"


def _without_empty(record: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in record.items() if value}


def on_given_routes(
    options: Mapping[str, object],
    scenario: Scenario,
    objective: str,
    weights: Mapping[str, Fraction],
    target: Fraction,
    deadline: Deadline,
) -> Allocation:
    """Users call this through `allocate`. The weights are by whole flow. For max-min, no flow is split."""
    frontier, flows = Frontier(scenario, deadline), [flow.id for flow in scenario.flows]
    parts: dict[str, list[int]] = {name: [] for name in weights}
    for number, flow in enumerate(scenario.flows):
        parts[whole_flow(flow)].append(number)
    # The search is for load 1. For every objective, the best rates at another load are a multiple of those.
    goal = OBJECTIVES[objective](list(parts.values()))
    flow_weights = [weights[whole_flow(flow)] for flow in scenario.flows]
    frontier.deadline = deadline.share(_SHARE_FOR_THE_SEARCH)
    search = _cutting_planes(frontier, goal, flow_weights)
    found = search.relaxed
    # Exact rates can have thousands of digits, which slow all that follows and are worth it only at the optimum.
    tried = found.rates if search.is_complete else list(map(_shortened, found.rates))
    trial = _load(frontier, scenario.with_rates(dict(zip(flows, tried, strict=True))), tried, deadline)
    # If time ran out, the rates go up or down to the boundary that their schedule proves.
    fits = search.is_complete and trial.upper <= 1
    factor = Fraction(1) if fits else _shortened(1 / trial.upper)
    fitting = [rate * factor for rate in tried]
    rates = {flow: rate * target for flow, rate in zip(flows, fitting, strict=True)}
    gap = found.gap(fitting) * target if goal.scales_with_load else found.gap(fitting)
    is_complete = fits and gap <= _SMALL_GAP * sum(flow_weights)
    allocated = scenario.with_rates(rates)
    return Allocation(
        options=options,
        scenario=allocated,
        objective=objective,
        rates=whole_rates(allocated),
        gap=gap,
        complete=is_complete,
        capacity=rescaled(trial, factor * target, allocated),
        optimality=_proof(
            frontier, search, list(parts), is_complete, dual_scale=1 if goal.scales_with_load else 1 / target
        ),
    )


def whole_rates(scenario: Scenario) -> dict[str, Fraction]:
    """By flow, with the parts of a split one added up."""
    rates = dict.fromkeys(map(whole_flow, scenario.flows), Fraction(0))
    for flow in scenario.flows:
        rates[whole_flow(flow)] += rate_of(flow)
    return rates


def _shortened(rate: Fraction) -> Fraction:
    return rate if rate.denominator < _SHORT_DENOMINATOR else round_down(rate)


def _load(frontier: Frontier, scenario: Scenario, rates: Rates, deadline: Deadline) -> LoadResult:
    """The load of a scenario that has these rates. Unless some flow is idle, the frontier's space is its own."""
    if not all(rates):
        return find_load(scenario, time_limit=deadline)
    options = recorded_options(scenario, method="auto", time_limit=deadline.seconds)
    demands = frontier.demands(rates)
    solution = solve_load(frontier.space, demands, deadline, tied=True)
    return load_result(options, scenario, frontier.space, demands, solution, deadline)


class _Search(NamedTuple):
    """The best rates under the `cuts`. If the search `is_complete`, they break no other cut either."""

    relaxed: Relaxed
    cuts: list[Cut]
    is_complete: bool


def _cutting_planes(frontier: Frontier, goal: Objective, weights: Rates) -> _Search:
    """The cuts known enclose Λ*. So once their best rates are inside Λ*, those are the best there too."""
    cuts = list(frontier.local_cuts)
    try:
        with logged_step("allocating under the local bottlenecks") as log:
            rows = [frontier.inequality(cut) for cut in frontier.deadline.watch(cuts)]
            relaxed = goal.optimise(rows, weights, frontier.deadline)
            log.outcome = counted(len(rows), "bottleneck")
    except TimeLimitError:
        return _Search(_rough_rates(frontier, goal, weights), cuts, is_complete=False)
    with suppress(TimeLimitError):
        for number in count(1):
            with logged_step(f"allocation round {number}") as log:
                overfull = frontier.broken(frontier.demands(relaxed.rates), _CLIQUES_A_ROUND, tied=True)
                if not overfull:
                    log.outcome = "the rates fit"
                    return _Search(relaxed, cuts, is_complete=True)
                cuts += overfull
                rows = rows + [frontier.inequality(cut) for cut in frontier.deadline.watch(overfull)]
                relaxed = goal.optimise(rows, weights, frontier.deadline)
                log.outcome = f"added {counted(len(overfull), 'overfull bottleneck')}"
    return _Search(relaxed, cuts, is_complete=False)


def _proof(
    frontier: Frontier, search: _Search, flows: list[str], is_complete: bool, dual_scale: Fraction | int
) -> Optimality:
    """The cuts that the optimum rests on, in the user's names. `dual_scale` takes multipliers to the target load."""
    row_of_flow, multipliers = search.relaxed.row_of_flow, search.relaxed.multipliers
    rows = sorted({*row_of_flow.values(), *multipliers})
    bottlenecks = tuple(describe_cut(frontier.scenario, frontier.space, search.cuts[row]) for row in rows)
    if multipliers:
        return Optimality(bottlenecks, multipliers=tuple(multipliers[row] * dual_scale for row in rows))
    if not is_complete:  # The rates may have been shrunk, and then fill no bottleneck.
        return Optimality(bottlenecks)
    position = {row: place for place, row in enumerate(rows)}
    return Optimality(bottlenecks, bottleneck_of={name: position[row_of_flow[k]] for k, name in enumerate(flows)})


def _rough_rates(frontier: Frontier, goal: Objective, weights: Rates) -> Relaxed:
    """Rates that need no search, for when time runs out before any have been optimised.

    Each local cut is shared among its flows by weight, and each flow gets the least of its shares. No flow takes more
    than its share of any cut, so none is overfull. The cost is linear in the route hops.
    """
    cuts = frontier.local_cuts
    demands, unit = integers(frontier.demands(weights))
    fullness = [weigh(cut, demands) for cut in cuts]
    whole_fullness, _ = integers(fullness)
    emptiest_first = sorted(range(len(cuts)), key=whole_fullness.__getitem__)
    fullest_at = {link: number for number in emptiest_first for link in cuts[number]}  # A link's last entry stands.
    cut_of_flow = [max(map(fullest_at.__getitem__, route), key=whole_fullness.__getitem__) for route in frontier.routes]
    level = {number: round_down(unit / fullness[number]) for number in set(cut_of_flow)}
    rates = [weight * level[number] for weight, number in zip(weights, cut_of_flow, strict=True)]
    return goal.bound_roughly(rates, weights, cut_of_flow, lambda number: frontier.inequality(cuts[number]))
