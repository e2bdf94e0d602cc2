"""The best rates under a list of inequalities, for each objective, with a bound on the best in Λ* itself.

Flows are numbered, and so are the inequalities, which are called rows. Every flow is in some row. docs/results.md has
the argument behind each bound.
"""

import heapq
import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple

from ...network.deadline import Deadline
from ...network.errors import LimitError
from ...network.numbers import measured
from .frontier import Inequality

Rates = Sequence[Fraction]

_LEAST_DUAL = 1e-14
"""Duals are raised to this, so that every flow has a positive price."""
_NEGLIGIBLE_SHARE = 1e-7
"""A row that makes up less than this share of every flow's price is left out of the proof."""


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
    slope = [sum((usage * weights[flow] for flow, usage in row.items()), Fraction(0)) for row in rows]
    rows_through: list[list[int]] = [[] for _ in weights]
    for number, row in enumerate(rows):
        for flow in row:
            rows_through[flow].append(number)
    heap = sorted((1 / rise, number) for number, rise in enumerate(slope))
    least_level, _ = heap[0]
    rates: dict[int, Fraction] = {}
    row_of_flow: dict[int, int] = {}
    while heap:
        level, number = heapq.heappop(heap)
        if not slope[number]:
            continue
        fills_at = slack[number] / slope[number]
        if fills_at > level:  # Freezing a flow only delays its other rows, so a stale entry can wait until it is met.
            heapq.heappush(heap, (fills_at, number))
            continue
        lost_slope: dict[int, Fraction] = {}
        for flow in rows[number].keys() - rates.keys():
            rates[flow], row_of_flow[flow] = level * weights[flow], number
            for other in rows_through[flow]:
                lost_slope[other] = lost_slope.get(other, 0) + rows[other][flow] * weights[flow]
        for other, lost in lost_slope.items():
            slope[other] -= lost
            slack[other] -= lost * level

    def gap(chosen: Rates) -> Fraction:
        return least_level - min(rate / weight for rate, weight in zip(chosen, weights, strict=True))

    return Relaxed([rates[flow] for flow in range(len(weights))], gap, row_of_flow=row_of_flow)


def throughput(rows: list[Inequality], weights: Rates, deadline: Deadline) -> Relaxed:
    """The linear program, solved as its dual: cover the weights with rows. The dual's prices are the rates."""
    from ..solver.linear import CoveringProgram

    program = CoveringProgram(weights)
    program.add(rows)
    program.approximate(deadline)
    optimum = program.solve(deadline)
    greatest = sum(optimum.amounts.values(), Fraction(0))

    def gap(chosen: Rates) -> Fraction:
        return greatest - sum(rate * weight for rate, weight in zip(chosen, weights, strict=True))

    rates = [optimum.prices.get(flow, Fraction(0)) for flow in range(len(weights))]
    return Relaxed(rates, gap, multipliers=optimum.amounts)


def proportional(rows: list[Inequality], weights: Rates, deadline: Deadline) -> Relaxed:
    """Maximise Σ weight × ln(rate) in cvxpy. The rates are rounded down, and the gap is bounded in rationals."""
    import numpy as np
    from scipy.sparse import coo_matrix

    # The max-min rates are of the right size, so in their units the problem is well scaled.
    units, heaviest = max_min(rows, weights, deadline).rates, max(weights)
    usages = [float(usage * units[flow]) for row in rows for flow, usage in row.items()]
    row_numbers = [number for number, row in enumerate(rows) for _ in row]
    flow_numbers = [flow for row in rows for flow in row]
    matrix = coo_matrix((usages, (row_numbers, flow_numbers))).tocsr()
    shares = np.array([measured(weight / heaviest, "a relative weight") for weight in weights])
    solution, duals = _maximise_logarithms(matrix, shares)

    just_inside = solution / (matrix @ solution).max() * (1 - 1e-12)
    rates = [round_down(Fraction(value) * unit) for value, unit in zip(just_inside, units, strict=True)]
    duals = np.maximum(np.atleast_1d(duals), _LEAST_DUAL)
    share_of_price = matrix.multiply(duals[:, None]).multiply(1 / (duals @ matrix))
    binding = np.flatnonzero(share_of_price.max(axis=1).toarray() > _NEGLIGIBLE_SHARE)
    multipliers = {int(number): round_down(Fraction(duals[number])) * heaviest for number in binding}

    def gap(chosen: Rates) -> Fraction:
        """Weak duality, with ln(u) ≤ u − 1. Each term is rounded up, which keeps the sum short."""
        prices = [Fraction(0)] * len(weights)
        for number, multiplier in multipliers.items():
            for flow, usage in rows[number].items():
                prices[flow] += multiplier * usage
        bound = sum(multipliers.values(), Fraction(0))
        for weight, price, rate in zip(weights, prices, chosen, strict=True):
            bound += _round_up(weight**2 / (price * rate) - 2 * weight, digits=15)
        return bound

    return Relaxed(rates, gap, multipliers=multipliers)


def _maximise_logarithms(matrix: Any, shares: Any) -> tuple[Any, Any]:
    """The x that maximises shares · ln(x) with matrix · x ≤ 1, and the rows' duals, in floating point."""
    import cvxpy as cp

    x = cp.Variable(len(shares))
    fits = matrix @ x <= 1
    problem = cp.Problem(cp.Maximize(shares @ cp.log(x)), [fits])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # An inaccurate solution shows in the gap.
        for solver, settings in ((cp.CLARABEL, {"tol_gap_abs": 1e-11, "tol_gap_rel": 1e-11}), (cp.SCS, {})):
            try:
                problem.solve(solver=solver, **settings)
            except cp.SolverError:
                continue
            if x.value is not None and x.value.min() > 0:
                return x.value, fits.dual_value
    raise LimitError("cvxpy found no proportionally fair rates; bring weights and capacities closer together")


def round_down(number: Fraction, digits: int = 9) -> Fraction:
    """The largest decimal of about that many digits that is at most `number`."""
    binary_exponent = number.numerator.bit_length() - number.denominator.bit_length()
    decimal_exponent = binary_exponent * 30103 // 100000  # log10(2) is 0.30103.
    step = Fraction(10) ** (decimal_exponent - digits)
    return math.floor(number / step) * step


def _round_up(number: Fraction, digits: int) -> Fraction:
    return -round_down(-number, digits)


class Objective(NamedTuple):
    """How to optimise under rows, and whether the gap `scales_with_load`, which a gap in logarithms does not."""

    optimise: Callable[[list[Inequality], Rates, Deadline], Relaxed]
    scales_with_load: bool


OBJECTIVES = {
    "max-min": Objective(max_min, scales_with_load=True),
    "proportional": Objective(proportional, scales_with_load=False),
    "throughput": Objective(throughput, scales_with_load=True),
}
