"""Claims: the allocated rates can be carried at the target load, and no others beat them by more than `gap`.

A bottleneck with weights y gives each flow f a *usage* a(f): the sum of y ÷ (capacity × delivery) on its route. The
weighted demand of any rates x is Σ a(f)·x(f), and it bounds their load from below. So all rates within the target load
T obey

    Σ a(f)·x(f) ≤ T.

The parts of a split flow count as one, with the least usage of any. With `reroute`, it is the least of any route.

Each objective's proof combines such inequalities. Below, r is the allocated rates and w the flows' weights.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import NamedTuple

from ..audit import Audit
from ..outcome import as_integers, total
from ..paths import Paths, traffic_of
from ..reading import Entry, quoted
from .load import check_bottleneck, read_bounds, read_weights
from .routing import added_up


def read_rates(audit: Audit) -> dict[str, Fraction]:
    """Flow id → its allocated rate."""
    return {flow: rate.number() for flow, rate in audit.result["rates"].members()}


def check_rates(audit: Audit) -> None:
    """The schedule carries the embedded scenario's rates in time `upper`. So these must be the same rates."""
    result, target = audit.result, audit.options["target_load"]
    rates = read_rates(audit)
    parts = ({flow.part_of or name: flow.rate} for name, flow in audit.network.flows.items() if flow.rate is not None)
    if rates != added_up(parts) or audit.network.scope != "rates":
        raise result["rates"].false("rates", "these are not the rates of the embedded scenario")
    if result["total"].number() != total(rates.values(), audit.clock):
        raise result["total"].false("total", "this is not the sum of the rates")
    if target.positive() > 1:
        raise target.false("target-above-one", "rates fit only up to load 1")
    if read_bounds(audit).upper > target.positive():
        raise target.false("target-load", "the schedule takes longer than this")
    audit.confirm("the schedule carries the rates within the target load", result["rates"], result["total"], target)
    if _reroutes(audit):
        given = result["original"]
        is_same = given.value | {"flows": None} == result["scenario"].value | {"flows": None}
        if traffic_of(audit.about(given).network).keys() != traffic_of(audit.network).keys() or not is_same:
            raise given.false("same-ends", "the new scenario must be this one, with other rates and routes")
        audit.confirm("the flows are the original ones, between the same nodes", given)


def _reroutes(audit: Audit) -> bool:
    audit.mark_checked(asked := audit.options.optional("reroute"))
    return not asked.is_null and asked.flag()


ByFlow = dict[str, Fraction]


class Problem:
    """r, w and T; and the bottlenecks, which are checked here."""

    def __init__(self, audit: Audit, weights: ByFlow, bottlenecks: Entry) -> None:
        self.rates, self.weights, self.target = read_rates(audit), weights, audit.options["target_load"].number()
        self._audit, self._lengths = audit, []
        for bottleneck in bottlenecks.items():
            check_bottleneck(audit, bottleneck)
            own = read_weights(audit, bottleneck).items()
            self._lengths.append({link: weight / audit.network.links[link].carried for link, weight in own})
        self.count = len(self._lengths)
        self._arcs = audit.interference.routable_arcs() if _reroutes(audit) else None
        self._crossing, self._parts = defaultdict(list), defaultdict(list)
        for name, flow in audit.network.flows.items():  # Those of rate 0 too, since better rates might use them.
            audit.clock.tick()
            self._parts[flow.part_of or name].append(name)
            for link in flow.route:
                self._crossing[link].append(name)

    def usage(self, multipliers: Mapping[int, Fraction]) -> ByFlow:
        """Under this sum of bottlenecks, for the flows that cannot avoid it."""
        flows, clock = self._audit.network.flows, self._audit.clock
        weighted = ({link: times * y for link, y in self._lengths[at].items()} for at, times in multipliers.items())
        lengths, unit = as_integers(added_up(weighted), clock)
        by_part: defaultdict[str, int] = defaultdict(int)
        for link, length in lengths.items():
            clock.tick()
            for name in self._crossing[link]:
                by_part[name] += length
        if self._arcs is not None:
            paths = Paths(self._audit, self._arcs, lengths)
            by_part = defaultdict(int, {name: paths.length(flows[name]) for name in by_part})
        usage = {}
        for whole in {flows[name].part_of or name for name in by_part}:
            clock.tick()
            if least := min(by_part[name] for name in self._parts[whole]):
                usage[whole] = Fraction(least, unit)
        return usage


def check_optimality(audit: Audit) -> None:
    """A result without the key `optimality` proves only that its rates are carried."""
    result, asked = audit.result, audit.options["objective"]
    objective = OBJECTIVES[result["objective"].one_of(OBJECTIVES)]
    if asked.text() != result["objective"].text():
        raise asked.false("objective", "the rates are for another objective than the one asked for")
    weights, gap, is_complete = _read_flow_weights(audit), result["gap"].number(), result["complete"].flag()
    claims_optimum = is_complete and objective.is_exact
    if gap < 0 or (claims_optimum and gap != 0):
        raise result["gap"].false("gap-range", "a gap is never negative, and is 0 if an exact objective is complete")
    if "optimality" not in result:
        audit.note_missing_evidence("optimality")
        return

    evidence = result["optimality"]
    problem = Problem(audit, weights, evidence["bottlenecks"])
    if objective.proven_gap(audit, evidence, problem) > gap:
        raise result["gap"].false("gap", "the evidence does not prove a gap as small as this")
    checked = result["objective"], result["gap"], asked, audit.options["weights"]
    if claims_optimum:
        audit.confirm("the bottlenecks prove that the rates are optimal", *checked, result["complete"])
    else:
        audit.confirm("the bottlenecks prove that the objective is within the gap of its optimum", *checked)


def _read_flow_weights(audit: Audit) -> ByFlow:
    weights = dict.fromkeys(read_rates(audit), Fraction(1))
    for flow, weight in audit.options["weights"].members():
        if flow not in weights:
            raise weight.false("weighted-flow", f"there is no flow {quoted(flow)}")
        weights[flow] = weight.positive()
    return weights


def _dot(audit: Audit, usage: ByFlow, amounts: ByFlow) -> Fraction:
    return total((usage[flow] * amounts[flow] for flow in usage), audit.clock)


def _max_min_gap(audit: Audit, evidence: Entry, problem: Problem) -> Fraction:
    """The objective is the least rate ÷ weight. If that is t, each bottleneck has t·Σ a(f)·w(f) ≤ T."""
    evidence.allow_only("bottlenecks", "levels" if "levels" in evidence else "bottleneck_of")
    levels = {}
    for flow, rate in problem.rates.items():
        audit.clock.tick()
        levels[flow] = rate / problem.weights[flow]
    sums = (
        _read_levels(audit, evidence["levels"], problem)
        if "levels" in evidence
        else [{at: Fraction(1)} for at in range(problem.count)]
    )
    usages = list(map(problem.usage, sums))
    if "levels" in evidence and audit.result["complete"].flag():
        _check_all_are_held(audit, evidence["levels"], problem, usages, levels)
    elif audit.result["complete"].flag() or "bottleneck_of" in evidence:
        _check_max_min_fair(audit, evidence["bottleneck_of"], problem, usages, levels)
    ceilings = [problem.target / _dot(audit, usage, problem.weights) for usage in usages if usage]
    if not ceilings:
        raise evidence["bottlenecks"].false("no-bottleneck", "no flow crosses any of these")
    return min(ceilings) - min(levels.values())


def _read_levels(audit: Audit, levels: Entry, problem: Problem) -> list[dict[int, Fraction]]:
    """Each is scaled so that its multipliers add up to 1, which makes it a bottleneck."""
    sums, positions = [], list(map(str, range(problem.count)))
    for level in levels.items():
        level.allow_only(*positions)
        multipliers = {int(position): entry.positive() for position, entry in level.members()}
        whole = total(multipliers.values(), audit.clock)
        sums.append({position: each / whole for position, each in multipliers.items()})
    audit.mark_checked(levels)
    return sums


def _check_all_are_held(audit: Audit, place: Entry, problem: Problem, usages: list[ByFlow], levels: ByFlow) -> None:
    """As below, but each flow's bottleneck is found here."""
    held = set[str]()
    for usage in usages:
        if _dot(audit, usage, problem.rates) == problem.target:
            highest = max(map(levels.__getitem__, usage))
            held.update(flow for flow in usage if levels[flow] == highest)
    if held != levels.keys():
        raise place.false("levels", "each flow must be the best off among those that cannot avoid one that is full")


def _check_max_min_fair(
    audit: Audit, bottleneck_of: Entry, problem: Problem, usages: list[ByFlow], levels: ByFlow
) -> None:
    """Each flow crosses a full bottleneck on which no flow has a higher level, which is rate ÷ weight.

    So it can rise only if a flow that is no better off falls. That is the definition of max-min fairness.
    """
    if set(bottleneck_of.keys()) != levels.keys():
        raise bottleneck_of.false("bottleneck-for-each", "every flow, and nothing else, must be given a bottleneck")
    is_full = [_dot(audit, usage, problem.rates) == problem.target for usage in usages]
    highest_level = []
    for usage in usages:
        audit.clock.tick()
        highest_level.append(max((levels[flow] for flow in usage), default=0))
    for flow, entry in bottleneck_of.members():
        position = entry.integer()
        if not 0 <= position < len(usages):
            raise entry.false("bottleneck-position", "this is not a position in 'bottlenecks'")
        if flow not in usages[position]:
            raise entry.false("bottleneck-crossed", "the flow does not cross this bottleneck")
        if not is_full[position]:
            raise entry.false("bottleneck-full", "this bottleneck is not filled to the target load")
        if highest_level[position] > levels[flow]:
            raise entry.false("bottleneck-fair", "a flow with a greater rate per weight crosses this bottleneck")
    audit.mark_checked(bottleneck_of)


def _combine(audit: Audit, evidence: Entry, problem: Problem) -> tuple[ByFlow, Fraction]:
    """The inequalities, added up with multipliers of 0 or more, as Σ price(f)·x(f) ≤ budget."""
    evidence.allow_only("bottlenecks", "multipliers")
    entry = evidence["multipliers"]
    multipliers = [item.number() for item in entry.items()]
    if len(multipliers) != problem.count:
        raise entry.false("multiplier-count", "there must be one multiplier for each bottleneck")
    if any(multiplier < 0 for multiplier in multipliers):
        raise entry.false("negative-multiplier", "a multiplier is negative")
    prices = dict.fromkeys(problem.rates, Fraction(0)) | problem.usage(dict(enumerate(multipliers)))
    audit.mark_checked(entry)
    return prices, problem.target * total(multipliers, audit.clock)


def _throughput_gap(audit: Audit, evidence: Entry, problem: Problem) -> Fraction:
    """The objective is Σ w(f)·x(f). If no price is below its flow's weight, that is at most the budget."""
    prices, budget = _combine(audit, evidence, problem)
    for flow, price in prices.items():
        audit.clock.tick()
        if price < problem.weights[flow]:
            raise evidence.false("price-covers-weight", f"the price of flow {quoted(flow)} is below its weight")
    return budget - _dot(audit, problem.weights, problem.rates)


def _proportional_gap(audit: Audit, evidence: Entry, problem: Problem) -> Fraction:
    """The objective is Σ w·ln(x). With p for a flow's price, ln(u) ≤ u − 1 gives

        w·ln(x/r) = w·ln(p·x/w) + w·ln(w/(p·r)) ≤ p·x + w²/(p·r) − 2w,

    and the terms p·x add up to at most the budget.
    """
    prices, budget = _combine(audit, evidence, problem)
    terms = []
    for flow, weight in problem.weights.items():
        audit.clock.tick()
        spent = prices[flow] * problem.rates[flow]
        if spent == 0:
            raise evidence.false("price-positive", f"flow {quoted(flow)} needs a positive rate and a positive price")
        terms.append(weight**2 / spent - 2 * weight)
    return budget + total(terms, audit.clock)


class Objective(NamedTuple):
    """How to bound the distance to the optimum, and whether `complete` claims that the optimum is reached."""

    proven_gap: Callable[[Audit, Entry, Problem], Fraction]
    is_exact: bool


OBJECTIVES = {
    "max-min": Objective(_max_min_gap, is_exact=True),
    "throughput": Objective(_throughput_gap, is_exact=True),
    "proportional": Objective(_proportional_gap, is_exact=False),
}
