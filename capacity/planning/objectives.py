"""The best rates under a list of inequalities, for each objective, with a bound on the best in Λ* itself."""

import heapq
import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from ...network.deadline import Deadline
from ...network.errors import LimitError
from ...network.numbers import measured
from .frontier import Inequality

Rates = Sequence[Fraction]


@dataclass(frozen=True)
class Relaxed:
    """Rates that obey the inequalities. `gap(rates)` bounds how far any rates fall short of the optimum over Λ*."""

    rates: Rates
    gap: Callable[[Rates], Fraction]


def max_min(rows: list[Inequality], weights: Rates, deadline: Deadline) -> Relaxed:
    """Water-filling: raise all rates in proportion to their weights, and freeze the flows of each row that fills."""
    slack = [Fraction(1)] * len(rows)
    slope = [sum((value * weights[flow] for flow, value in row.items()), Fraction(0)) for row in rows]
    through: list[list[int]] = [[] for _ in weights]
    for number, row in enumerate(rows):
        for flow in row:
            through[flow].append(number)
    heap = sorted((1 / rise, number) for number, rise in enumerate(slope))
    rates: dict[int, Fraction] = {}
    first = heap[0][0]
    while heap:
        level, number = heapq.heappop(heap)
        if not slope[number]:
            continue
        if (current := slack[number] / slope[number]) > level:  # Levels only rise, so stale entries can wait.
            heapq.heappush(heap, (current, number))
            continue
        frozen: dict[int, Fraction] = {}
        for flow in rows[number].keys() - rates.keys():
            rates[flow] = level * weights[flow]
            for other in through[flow]:
                frozen[other] = frozen.get(other, 0) + rows[other][flow] * weights[flow]
        for other, rise in frozen.items():
            slope[other] -= rise
            slack[other] -= rise * level
    best = [rates[flow] for flow in range(len(weights))]
    return Relaxed(best, lambda found: first - min(rate / weight for rate, weight in zip(found, weights, strict=True)))


def throughput(rows: list[Inequality], weights: Rates, deadline: Deadline) -> Relaxed:
    """The linear program, solved as its dual: cover the weights with inequalities. The prices are the rates."""
    from ..solver.linear import CoveringProgram

    program = CoveringProgram(weights)
    program.add(rows)
    program.approximate(deadline)
    optimum = program.solve(deadline)
    best = sum(optimum.amounts.values(), Fraction(0))
    rates = [optimum.prices.get(flow, Fraction(0)) for flow in range(len(weights))]
    return Relaxed(rates, lambda found: best - sum(rate * weight for rate, weight in zip(found, weights, strict=True)))


def proportional(rows: list[Inequality], weights: Rates, deadline: Deadline) -> Relaxed:
    """Maximise Σ weight × ln(rate) in cvxpy. The rates are rounded down, and the gap is bounded in rationals."""
    import cvxpy as cp
    import numpy as np
    from scipy.sparse import coo_matrix

    # The max-min rates are of the right size, so in their units the problem is well scaled.
    units = max_min(rows, weights, deadline).rates
    entries = [(float(a * units[flow]), number, flow) for number, row in enumerate(rows) for flow, a in row.items()]
    values, numbers, flows = zip(*entries, strict=True)
    matrix, heaviest = coo_matrix((values, (numbers, flows))).tocsr(), max(weights)
    shares = np.array([measured(weight / heaviest, "a relative weight") for weight in weights])
    x = cp.Variable(len(weights))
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
                break
        else:
            raise LimitError("cvxpy found no proportionally fair rates; bring weights and capacities closer together")
    found = x.value / (matrix @ x.value).max() * (1 - 1e-12)
    rates = [round_down(Fraction(value) * unit) for value, unit in zip(found, units, strict=True)]
    duals = [round_down(Fraction(max(value, 1e-14))) * heaviest for value in np.atleast_1d(fits.dual_value)]

    def gap(chosen: Rates) -> Fraction:
        """Weak duality, with ln(u) ≤ u − 1."""
        prices = [Fraction(0)] * len(weights)
        for dual, row in zip(duals, rows, strict=True):
            for flow, value in row.items():
                prices[flow] += dual * value
        terms = (w * w / (price * rate) - 2 * w for w, price, rate in zip(weights, prices, chosen, strict=True))
        return sum(duals, Fraction(0)) + sum(-round_down(-term, 15) for term in terms)

    return Relaxed(rates, gap)


def round_down(number: Fraction, digits: int = 9) -> Fraction:
    """The largest decimal of about that many digits that is at most `number`."""
    size = (number.numerator.bit_length() - number.denominator.bit_length()) * 30103 // 100000
    step = Fraction(10) ** (size - digits)
    return math.floor(number / step) * step
