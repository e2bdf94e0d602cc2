"""The best rates under a list of inequalities, for each objective, with a bound on the best in Λ* itself.

Flows are numbered, and so are the inequalities, which are called rows. Every flow is in some row. checker/results.md
has the argument behind each bound.
"""

import heapq
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

from ...base.deadline import Deadline
from ...base.errors import LimitError
from ...base.numbers import measured
from ..schedules.space import weigh
from .frontier import Inequality

Rates = Sequence[Fraction]
RowAt = Callable[[int], Inequality]
Wholes = Sequence[Sequence[int]]
"""The parts of each flow, of which most have one. Each part has the weight of the whole."""

_LEAST_DUAL = 1e-14
"""Duals are raised to this, so that every flow has a positive price."""
_NEGLIGIBLE_SHARE = 1e-7
"""A row that makes up less than this share of every flow's price is left out of the proof."""
_WIDEST_SCALING = 10**4
"""A rate may be this many times its unit before the solvers lose too many digits."""
_WIDEST_USAGE = 10**9
"""HiGHS takes coefficients only between about the inverse of this and this."""
_MOST_ENTRIES_HERE = 30_000
"""cvxpy's solvers do not hear Ctrl-C, so a program with more entries than this gets a process of its own."""
_LONGEST_SECONDS = 1e9
"""Their limit where there is none."""


@dataclass(frozen=True)
class Relaxed:
    """Rates that obey the rows. `gap(rates)` bounds how far any rates fall short of the optimum over Λ*.

    The bound rests either on `row_of_flow`, the full row that holds each flow back, or on `multipliers` by row.
    """

    rates: Rates
    gap: Callable[[Rates], Fraction]
    row_of_flow: Mapping[int, int] = field(default_factory=dict)
    multipliers: Mapping[int, Fraction] = field(default_factory=dict)


def max_min(rows: list[Inequality], weights: Rates, deadline: Deadline) -> Relaxed:
    """Water-filling: raise all rates in proportion to their weights, and freeze the flows of each row that fills.

    A flow that is not frozen has the rate level × weight. A row's `slack` is what its frozen flows leave, and its
    `slope` is what the others take for each unit of level. So it fills at the level slack ÷ slope.
    """
    slack = [Fraction(1)] * len(rows)
    slope = [weigh(row, weights) for row in deadline.watch(rows)]
    rows_through: list[list[int]] = [[] for _ in weights]
    for number, row in enumerate(rows):
        for flow in row:
            rows_through[flow].append(number)
    heap = sorted((1 / rise, number) for number, rise in enumerate(slope))
    least_level, _ = heap[0]
    rates: dict[int, Fraction] = {}
    row_of_flow: dict[int, int] = {}
    while heap:
        deadline.check()
        level, number = heapq.heappop(heap)
        if not slope[number]:
            continue
        fills_at = slack[number] / slope[number]
        if fills_at > level:  # Freezing a flow only delays its other rows, so a stale entry can wait until it is met.
            heapq.heappush(heap, (fills_at, number))
            continue
        frozen_in: dict[int, Inequality] = {}
        for flow in deadline.watch([flow for flow in rows[number] if flow not in rates]):
            rates[flow], row_of_flow[flow] = level * weights[flow], number
            for other in rows_through[flow]:
                frozen_in.setdefault(other, {})[flow] = rows[other][flow]
        for other, frozen in deadline.watch(frozen_in.items()):
            lost = weigh(frozen, weights)
            slope[other] -= lost
            slack[other] -= lost * level
    gap = partial(_max_min_gap, least_level, weights)
    return Relaxed([rates[flow] for flow in range(len(weights))], gap, row_of_flow=row_of_flow)


def _max_min_gap(least_level: Fraction, weights: Rates, chosen: Rates) -> Fraction:
    return least_level - min(rate / weight for rate, weight in zip(chosen, weights, strict=True))


def _rough_max_min(rates: Rates, weights: Rates, row_of_flow: list[int], row_at: RowAt) -> Relaxed:
    """The row of the flow that is worst off bounds the least level."""
    flow = min(range(len(rates)), key=lambda flow: rates[flow] / weights[flow])
    least_level = 1 / weigh(row_at(row_of_flow[flow]), weights)
    return Relaxed(rates, partial(_max_min_gap, least_level, weights), row_of_flow={flow: row_of_flow[flow]})


def throughput(rows: list[Inequality], weights: Rates, deadline: Deadline) -> Relaxed:
    """The linear program, solved as its dual: cover the weights with rows. The dual's prices are the rates."""
    from ..solver.linear import CoveringProgram

    # A flow whose usage does not suit floating point is measured in units of the most that it could send alone.
    alone = _rates_alone(rows, deadline)
    units = {flow: rate for flow, rate in alone.items() if max(rate, 1 / rate) >= _WIDEST_USAGE}
    if units:
        rows = [{flow: usage * units.get(flow, 1) for flow, usage in row.items()} for row in deadline.watch(rows)]
    program = CoveringProgram([weight * units.get(flow, 1) for flow, weight in enumerate(weights)])
    program.add(rows)
    program.approximate(deadline)
    optimum = program.solve(deadline)
    rates = [optimum.prices.get(flow, Fraction(0)) * units.get(flow, 1) for flow in range(len(weights))]
    return Relaxed(rates, partial(_throughput_gap, optimum.amounts, weights), multipliers=optimum.amounts)


def _rates_alone(rows: list[Inequality], deadline: Deadline) -> dict[int, Fraction]:
    """The most that the rows allow each flow while all others are silent."""
    greatest: dict[int, Fraction] = {}
    for row in deadline.watch(rows):
        for flow, usage in row.items():
            greatest[flow] = max(greatest.get(flow, usage), usage)
    return {flow: 1 / usage for flow, usage in greatest.items()}


def _throughput_gap(multipliers: Mapping[int, Fraction], weights: Rates, chosen: Rates) -> Fraction:
    return sum(multipliers.values(), Fraction(0)) - weigh(dict(enumerate(weights)), chosen)


def _rough_throughput(rates: Rates, weights: Rates, row_of_flow: list[int], row_at: RowAt) -> Relaxed:
    """Each row alone covers the weights of the flows that it holds back."""
    rows = {number: row_at(number) for number in set(row_of_flow)}
    multipliers = dict.fromkeys(rows, Fraction(0))
    for flow, number in enumerate(row_of_flow):
        multipliers[number] = max(multipliers[number], weights[flow] / rows[number][flow])
    return Relaxed(rates, partial(_throughput_gap, multipliers, weights), multipliers=multipliers)


def proportional(wholes: Wholes, rows: list[Inequality], weights: Rates, deadline: Deadline) -> Relaxed:
    """Maximise Σ weight × ln(rate) in cvxpy. The rates are rounded down, and the gap is bounded in rationals."""
    import numpy as np
    from scipy.sparse import coo_matrix

    units, heaviest = _units_of_fair_rates(rows, weights, deadline), max(weights)
    usages = [float(usage * units[flow]) for row in deadline.watch(rows) for flow, usage in row.items()]
    row_numbers = [number for number, row in enumerate(rows) for _ in row]
    flow_numbers = [flow for row in rows for flow in row]
    matrix = coo_matrix((usages, (row_numbers, flow_numbers))).tocsr()
    shares = np.array([measured(weights[parts[0]] / heaviest, "a relative weight") for parts in wholes])
    entries = [
        (float(units[at] / sum(units[each] for each in parts)), whole, at)
        for whole, parts in enumerate(wholes)
        for at in parts
    ]
    in_units, *places = zip(*entries, strict=True)
    solution, duals = maximise_logarithms(matrix, shares, deadline, coo_matrix((in_units, tuple(places))).tocsr())

    just_inside = solution / (matrix @ solution).max() * (1 - 1e-12)
    rates = [round_down(Fraction(value) * unit) for value, unit in zip(just_inside, units, strict=True)]
    duals = np.maximum(np.atleast_1d(duals), _LEAST_DUAL)
    share_of_price = matrix.multiply(duals[:, None]).multiply(1 / (duals @ matrix))
    binding = np.flatnonzero(share_of_price.max(axis=1).toarray() > _NEGLIGIBLE_SHARE)
    multipliers = {int(number): round_down(Fraction(duals[number])) * heaviest for number in binding}
    return Relaxed(
        rates, partial(_proportional_gap, wholes, rows.__getitem__, multipliers, weights), multipliers=multipliers
    )


def maximise_logarithms(matrix: Any, shares: Any, deadline: Deadline, sums: Any) -> tuple[Any, Any]:
    """The x that maximises shares · ln(sums · x) with matrix · x ≤ 1, and the rows' duals."""
    if matrix.nnz <= _MOST_ENTRIES_HERE:
        return _solve_in_cvxpy(matrix, shares, deadline, sums)
    from ...base.interruptible import call_interruptibly

    return call_interruptibly(_solve_in_cvxpy, matrix, shares, Deadline(None), sums, deadline=deadline)


def _solve_in_cvxpy(matrix: Any, shares: Any, deadline: Deadline, sums: Any) -> tuple[Any, Any]:
    import cvxpy as cp

    x = cp.Variable(matrix.shape[1], nonneg=matrix.shape[1] > len(shares))
    fits = matrix @ x <= 1
    problem = cp.Problem(cp.Maximize(shares @ cp.log(sums @ x)), [fits])
    solvers: tuple[tuple[str, str, dict[str, float]], ...] = (
        (cp.CLARABEL, "time_limit", {"tol_gap_abs": 1e-11, "tol_gap_rel": 1e-11}),
        (cp.SCS, "time_limit_secs", {}),
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # An inaccurate solution shows in the gap.
        for solver, limit_setting, settings in solvers:
            seconds = min(deadline.remaining, _LONGEST_SECONDS)
            deadline.check()  # SCS would take 0 seconds for no limit.
            try:
                problem.solve(solver=solver, **settings, **{limit_setting: seconds})
            except cp.SolverError:
                continue
            finally:
                deadline.check()  # What a solver holds when it is stopped may be far from the optimum.
            if x.value is not None and (sums @ x.value).min() > 0:
                return x.value.clip(0), fits.dual_value
    raise LimitError("cvxpy found no proportionally fair rates; bring weights and capacities closer together")


def _units_of_fair_rates(rows: list[Inequality], weights: Rates, deadline: Deadline) -> Rates:
    """Rates of about the size of the proportionally fair ones, in whose units the program is well scaled.

    The max-min rates are, unless a very slow flow holds others down to its own rate. Proportional fairness gives a flow
    at least its weight's share of what it could send alone, so that share serves where the max-min rate is far below.
    """
    units, total = list(max_min(rows, weights, deadline).rates), sum(weights)
    for flow, alone in _rates_alone(rows, deadline).items():
        least = alone * weights[flow] / total
        if units[flow] * _WIDEST_SCALING < least:
            units[flow] = least
    return units


def _proportional_gap(
    wholes: Wholes, row_at: RowAt, multipliers: Mapping[int, Fraction], weights: Rates, chosen: Rates
) -> Fraction:
    """Weak duality, with ln(u) ≤ u − 1. Each term is rounded up, which keeps the sum short."""
    usages: list[dict[int, Fraction]] = [{} for _ in weights]
    for position, number in enumerate(multipliers):
        for flow, usage in row_at(number).items():
            usages[flow][position] = usage
    amounts = list(multipliers.values())
    bound = sum(amounts, Fraction(0))
    for parts in wholes:
        weight, price = weights[parts[0]], min(weigh(usages[part], amounts) for part in parts)
        bound += _round_up(weight**2 / (price * sum(chosen[part] for part in parts)) - 2 * weight, digits=15)
    return bound


def _rough_proportional(wholes: Wholes, rates: Rates, weights: Rates, row_of_flow: list[int], row_at: RowAt) -> Relaxed:
    """Each row gets the weight of the flows that it holds back, which is its dual if they cross no other."""
    multipliers = dict.fromkeys(row_of_flow, Fraction(0))
    for number, weight in zip(row_of_flow, weights, strict=True):
        multipliers[number] += weight
    return Relaxed(rates, partial(_proportional_gap, wholes, row_at, multipliers, weights), multipliers=multipliers)


def round_down(number: Fraction, digits: int = 9) -> Fraction:
    """The largest decimal of about that many digits that is at most `number`."""
    binary_exponent = number.numerator.bit_length() - number.denominator.bit_length()
    decimal_exponent = binary_exponent * 30103 // 100000  # log10(2) is 0.30103.
    places = digits - decimal_exponent
    if places < 0:
        return Fraction(number // 10**-places * 10**-places)
    return Fraction(number.numerator * 10**places // number.denominator, 10**places)


def _round_up(number: Fraction, digits: int) -> Fraction:
    return -round_down(-number, digits)


class Objective(NamedTuple):
    """How to optimise under rows, and whether the gap `scales_with_load`, which a gap in logarithms does not.

    `bound_roughly` bounds the gap without a search, given rates, the weights, and a row that each flow crosses.
    """

    optimise: Callable[[list[Inequality], Rates, Deadline], Relaxed]
    bound_roughly: Callable[[Rates, Rates, list[int], RowAt], Relaxed]
    scales_with_load: bool


OBJECTIVES: dict[str, Callable[[Wholes], Objective]] = {
    "max-min": lambda _: Objective(max_min, _rough_max_min, scales_with_load=True),
    "proportional": lambda wholes: Objective(
        partial(proportional, wholes), partial(_rough_proportional, wholes), scales_with_load=False
    ),
    "throughput": lambda _: Objective(throughput, _rough_throughput, scales_with_load=True),
}
