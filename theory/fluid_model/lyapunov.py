"""The drift of V = ½Σq̂² under MaxWeight, its worst case, and the time by which the shadow fluid is gone."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Context, Decimal
from fractions import Fraction
from typing import Any

from ...capacity.planning.objectives import round_down
from ...capacity.planning.symbols import latex, rate_symbol, shadow_symbol
from ...capacity.schedules.models import schedule_space
from ...capacity.schedules.space import Cut, ScheduleSpace
from ...capacity.solver.enumeration import maximal_schedules
from ...capacity.solver.search import solve_load
from ...network import limits
from ...network.deadline import DEFAULT_TIME_LIMIT, Deadline, TimeLimit
from ...network.model import Scenario, recorded_options
from ...network.numbers import brief, integers
from ...network.result import Result
from ...network.state import State, StateLike
from ..queues import QueueLayout
from ..schedulers import MAX_WEIGHT_SCHEDULERS, epsilon_of, scheduler_kind

SYMBOLIC_LINKS, SYMBOLIC_SCHEDULES = 20, 60


@dataclass(frozen=True, repr=False)
class DriftResult(Result):
    """No state has a drift above −`margin` times its sum, and `worst_state` has just that.

    If time ran out, `margin` is None, and `margin_bounds` still hold; `worst_state` then attains the upper one.
    `shadow_empty_by` is a proven time from which the shadow fluid is 0: from the state given, or else from any state
    of total amount at most 1. `lyapunov` and `drift` are those of the state given.
    """

    command = "drift"
    scenario: Scenario
    scheduler: str
    epsilon: Fraction
    margin: Fraction | None
    margin_bounds: tuple[Fraction, Fraction]
    worst_state: Mapping[str, Any]
    shadow_empty_by: Fraction | None
    lyapunov: Fraction | None
    drift: Fraction | None
    symbolic: Any

    def _body(self) -> dict[str, Any]:
        body = self._keys("scheduler", "epsilon", "margin", "margin_bounds", "worst_state", "shadow_empty_by")
        body |= self._keys("lyapunov", "drift") if self.drift is not None else {}
        if self.symbolic is not None:
            body["symbolic"] = {"text": str(self.symbolic), "latex": latex(self.symbolic)}
        return body

    def _summary(self) -> str:
        margin = " to ".join(map(brief, dict.fromkeys(self.margin_bounds)))
        return f"{self.scheduler} margin {margin}" + ("" if self.drift is None else f", drift {brief(self.drift)}")


def drift(
    scenario: Scenario,
    scheduler: str = "flq-mws",
    *,
    state: StateLike = None,
    symbolic: bool = False,
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT,
) -> DriftResult:
    """The margin β* of Lemmas 15 and 20, exactly, and the drift at a state once shadow arrivals have settled.

    The drift is D(q̂) = (1+ε) Σ q̂·r − max over schedules of Σ c·q̂. `symbolic` adds it as a sympy expression.
    """
    kind, deadline = scheduler_kind(scheduler, MAX_WEIGHT_SCHEDULERS), Deadline.of(time_limit)
    layout, epsilon = QueueLayout(scenario, kind.queueing), epsilon_of(scenario)
    space = schedule_space(scenario, layout.links)
    formula = _symbolic(layout, space) if symbolic else None
    shadow, data = layout.amounts(state)
    arrivals = [(1 + epsilon) * rate for rate in layout.shadow_rates]
    value = change = None
    if state is not None:
        value = sum((amount * amount for amount in shadow), Fraction(0)) / 2
        served = max_weight(layout, space, shadow, deadline)
        change = sum(amount * rate for amount, rate in zip(shadow, arrivals, strict=True)) - served
    lower, upper, worst = _margin(layout, space, arrivals, deadline)
    empty_by = (
        _emptying_time(layout, 1 + epsilon, lower, None if state is None else (shadow, data)) if lower > 0 else None
    )
    given = None if state is None else State.of(state)
    options = recorded_options(
        scenario, scheduler=kind.name, state=given, symbolic=symbolic, time_limit=deadline.seconds
    )
    margin = upper if lower == upper else None
    return DriftResult(
        options, layout.scenario, kind.name, epsilon, margin, (lower, upper), layout.by_link(worst), empty_by,
        value, change, formula,
    )  # fmt: skip


def max_weight(layout: QueueLayout, space: ScheduleSpace, shadow: Sequence[Fraction], deadline: Deadline) -> Fraction:
    """The greatest Σ c·q̂ of a feasible schedule, where a link counts with its longest shadow queue."""
    weights = [Fraction(0)] * len(layout.links)
    for link, amount in zip(layout.shadow_link, shadow, strict=True):
        weights[link] = max(weights[link], amount * layout.capacities[link])
    return sum((weights[link] for link in space.heaviest(dict(enumerate(integers(weights)[0])), deadline)), Fraction(0))


def _margin(
    layout: QueueLayout, space: ScheduleSpace, arrivals: list[Fraction], deadline: Deadline
) -> tuple[Fraction, Fraction, list[Fraction]]:
    """Newton's method on the largest β for which arrivals + β still have load at most 1.

    Each bottleneck is a state whose drift bounds β* from above. The bound is exact once those arrivals fit.
    """
    capacities = [layout.capacities[link] for link in layout.shadow_link]
    beta, tightest = min((c - a, queue) for queue, (c, a) in enumerate(zip(capacities, arrivals, strict=True)))
    state = {tightest: 1 / capacities[tightest]}
    while True:
        demands = [Fraction(0)] * len(layout.links)
        for link, capacity, rate in zip(layout.shadow_link, capacities, arrivals, strict=True):
            demands[link] += max(rate + beta, Fraction(0)) / capacity
        solution = solve_load(space, demands, deadline, enough=1, planned=False)
        if solution.lower <= 1 or (solution.upper > 1 and not deadline.remaining):
            break
        offers = (_state_of(cut, layout, arrivals, beta) for cut in solution.cuts)
        beta, state = min((offer for offer in offers if offer), key=lambda offer: offer[0])
    # The same schedule, shortened to fit, serves every queue at least this much faster than it fills.
    shrink = 1 / max(solution.upper, Fraction(1))
    lower = min(max(rate + beta, Fraction(0)) * shrink - rate for rate in arrivals)
    total = sum(state.values())
    return min(lower, beta), beta, [state.get(queue, Fraction(0)) / total for queue in range(len(arrivals))]


def _state_of(
    cut: Cut, layout: QueueLayout, arrivals: list[Fraction], beta: Fraction
) -> tuple[Fraction, dict[int, Fraction]] | None:
    state = {
        queue: cut[link] / layout.capacities[link]
        for queue, link in enumerate(layout.shadow_link)
        if link in cut and arrivals[queue] + beta > 0
    }
    if not state:
        return None
    return (Fraction(1) - sum(amount * arrivals[queue] for queue, amount in state.items())) / sum(state.values()), state


def _emptying_time(
    layout: QueueLayout, growth: Fraction, margin: Fraction, state: tuple[list[Fraction], list[Fraction]] | None
) -> Fraction:
    """The bound T0 that docs/mathematics.md derives, with every root and logarithm rounded up."""
    feeders = {
        (layout.stage_shadow[stage], layout.stage_link[stage - 1])
        for stage, hop in enumerate(layout.stage_hop)
        if hop > 1
    }
    inflow = [Fraction(0)] * len(layout.shadow_keys)
    for queue, link in feeders:
        inflow[queue] += layout.capacities[link]
    surge = growth * _log_above(2 * growth * _norm_above(inflow) / margin)
    if state is None:
        time = 2 * max(Fraction(1), surge * _norm_above([Fraction(1)] * (max(layout.stage_hop) - 1))) / margin
    else:
        upstream, behind = [Fraction(0)] * len(inflow), Fraction(0)
        for stage, amount in enumerate(state[1]):
            behind = behind if layout.stage_hop[stage] > 1 else Fraction(0)
            upstream[layout.stage_shadow[stage]] += behind
            behind += amount
        time = (_norm_above(state[0]) + surge * _norm_above(upstream)) * (2 if any(upstream) else 1) / margin
    return time if time.denominator < 10**6 else -round_down(-time, 6)


def _norm_above(values: Sequence[Fraction]) -> Fraction:
    square = sum((value * value for value in values), Fraction(0))
    scaled = square.numerator * square.denominator * 10**24
    return Fraction(math.isqrt(scaled - 1) + 1 if scaled else 0, square.denominator * 10**12)


def _log_above(value: Fraction) -> Fraction:
    if value <= 1:
        return Fraction(0)
    context = Context(prec=30)
    return Fraction(context.ln(context.divide(Decimal(value.numerator), Decimal(value.denominator)))) + Fraction(
        1, 10**20
    )


def _symbolic(layout: QueueLayout, space: ScheduleSpace) -> Any:
    cure = "leave out --symbolic; --state gives the drift of any network at one state"
    limits.enforce(len(layout.links), SYMBOLIC_LINKS, "links for a symbolic drift", cure)
    schedules = maximal_schedules(space)
    limits.enforce(len(schedules), SYMBOLIC_SCHEDULES, "maximal schedules for a symbolic drift", cure)
    import sympy

    queues = [shadow_symbol(layout.links[link], hop) for link, hop in layout.shadow_keys]
    rates: list[list[Any]] = [[] for _ in queues]
    for flow, queue in zip(layout.stage_flow, layout.stage_shadow, strict=True):
        rates[queue].append(rate_symbol(layout.scenario.flows[flow].id))
    weights = [
        sympy.Rational(c.numerator, c.denominator)
        * sympy.Max(*(q for q, own in zip(queues, layout.shadow_link, strict=True) if own == link), evaluate=False)
        for link, c in enumerate(layout.capacities)
    ]
    served = sympy.Max(*(sympy.Add(*(weights[link] for link in schedule)) for schedule in schedules), evaluate=False)
    arriving = sympy.Add(*(queue * sympy.Add(*rate) for queue, rate in zip(queues, rates, strict=True)))
    return (1 + sympy.Symbol("epsilon")) * arriving - served
