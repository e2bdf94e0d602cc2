"""The drift of V = ½Σq̂² under MaxWeight, its worst case, and the time by which the shadow fluid is gone."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Context, Decimal
from fractions import Fraction
from typing import Any

from ...base import limits
from ...base.answer import Answer, ExitStatus
from ...base.arguments import checks_arguments
from ...base.deadline import DEFAULT_TIME_LIMIT, Deadline, TimeLimit
from ...base.errors import counted
from ...base.log import logged_step
from ...base.numbers import brief, integers
from ...capacity.changing.one_state import answers_for_one_state
from ...capacity.rates.frontier import overfull_cliques
from ...capacity.rates.objectives import round_down
from ...capacity.rates.symbols import latex, rate_symbol, shadow_symbol
from ...capacity.schedules.heaviest.search import HeaviestSearch
from ...capacity.schedules.models import schedule_space
from ...capacity.schedules.space import Cut, ScheduleSpace
from ...capacity.solver.enumeration import maximal_schedules
from ...capacity.solver.search import solve_load
from ...network.model import Scenario, recorded_options
from ...network.state import State, StateLike
from ..queues import QueueLayout
from ..schedulers import MAX_WEIGHT_SCHEDULERS, epsilon_of, scheduler_kind

SYMBOLIC_LINKS = 20
SYMBOLIC_SCHEDULES = 60

_CLIQUES_TRIED = 8

_ROOT_SCALE = 10**12
_DIGITS = 6


@dataclass(frozen=True, repr=False)
class DriftResult(Answer):
    """The drift of V = ½Σq̂² over the shadow backlogs q̂. Every number is exact.

    Attributes:
        scenario: The scenario, without its flows of rate 0.
        scheduler: The scheduler's name.
        epsilon: The ε that was used.
        margin: β*: no state has a drift above −β* times its sum. None if time ran out.
        margin_bounds: A lower and an upper bound on β*, which hold even then.
        worst_state: A shadow state of sum 1 that attains the upper bound: link → amount, or for HQ-MWS link → hop →
            amount.
        shadow_empty_by: A proven time from which the shadow fluid is 0: from the state given, or else from any state
            of total amount at most 1. None unless the lower bound is positive.
        lyapunov: V at the state given, if any.
        drift: The drift there.
        symbolic: The drift as a sympy expression, if asked for.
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

    @property
    def exit_status(self) -> ExitStatus:
        """0, or 3 if time left only bounds."""
        return ExitStatus.SUCCESS if self.margin is not None else ExitStatus.OUT_OF_TIME

    def _body(self) -> dict[str, Any]:
        body = self._keys("scheduler", "epsilon", "margin", "margin_bounds", "worst_state", "shadow_empty_by")
        if self.drift is not None:
            body |= self._keys("lyapunov", "drift")
        if self.symbolic is not None:
            body["symbolic"] = {"text": str(self.symbolic), "latex": latex(self.symbolic)}
        return body

    def _summary(self) -> str:
        margin = f"{self.scheduler} margin {_interval(*self.margin_bounds)}"
        return margin if self.drift is None else f"{margin}, drift {brief(self.drift)}"


@checks_arguments
@answers_for_one_state()
def drift(
    scenario: Scenario,
    scheduler: str = "flq-mws",
    *,
    state: StateLike = None,
    symbolic: bool = False,
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT,
) -> DriftResult:
    """The margin β* of Lemmas 15 and 20, exactly, and the drift at a state once shadow arrivals have settled.

    The drift is D(q̂) = (1+ε) Σ q̂·r − max over schedules of Σ c·q̂. The margin is positive just when (1+ε)·load < 1.

    Args:
        scenario: The network and its flows, with rates. Without an ε of its own, 0.005 is used.
        scheduler: `hq-mws`, `plq-mws` or `flq-mws`.
        state: Backlogs, as `{"shadow": {link: amount}, "data": {flow: {link: amount}}}`; what is left out is 0. Under
            `hq-mws` a link's shadow backlog is `{hop: amount}`.
        symbolic: Add the drift as a sympy expression.
        time_limit: Seconds, after which the margin is given as bounds; None for no limit.

    Returns:
        The margin, a worst state and an emptying time; with a state, also V and its drift there.

    Raises:
        InputError: The flows have no rates, the scheduler is another, or the state does not suit the scenario.
        LimitError: `symbolic` is asked of more than 20 links with flow, or more than 60 maximal schedules.
        TimeLimitError: Time ran out before the heaviest schedule at `state` was found.

    Cost:
        The load is found once for each step of Newton's method. That is NP-hard in general.

    Example:
        >>> from lambdastar import example
        >>> result = drift(example("triangle"), state={"shadow": {"A->B": 2}})
        >>> result.margin, result.drift
        (Fraction(191, 6000), Fraction(-1397, 1000))
    """
    kind, deadline = scheduler_kind(scheduler, MAX_WEIGHT_SCHEDULERS), Deadline.of(time_limit)
    layout, epsilon = QueueLayout(scenario, kind.queueing), epsilon_of(scenario)
    space = schedule_space(scenario, layout.links, deadline)
    formula = _symbolic_drift(layout, space) if symbolic else None
    shadow, data = layout.amounts(state)
    arrivals = [(1 + epsilon) * rate for rate in layout.shadow_rates]

    lyapunov = drift_at_state = None
    if state is not None:
        with logged_step("drift at the state") as log:
            lyapunov = sum((amount * amount for amount in shadow), Fraction(0)) / 2
            arriving = sum(amount * rate for amount, rate in zip(shadow, arrivals, strict=True))
            drift_at_state = arriving - _max_weight(layout, space, shadow, deadline)
            log.outcome = brief(drift_at_state)
    with logged_step("margin") as log:
        margin = _find_margin(layout, space, arrivals, deadline)
        log.outcome = _interval(margin.lower, margin.upper)
    empty_by = None
    if margin.lower > 0:
        with logged_step("emptying time") as log:
            if state is None:
                empty_by = _emptying_time_of_unit_states(layout, 1 + epsilon, margin.lower)
            else:
                empty_by = _emptying_time(layout, 1 + epsilon, margin.lower, shadow, data)
            log.outcome = f"at most {brief(empty_by)}"

    given = None if state is None else State.of(state)
    options = recorded_options(
        scenario, scheduler=kind.name, state=given, symbolic=symbolic, time_limit=deadline.seconds
    )
    return DriftResult(
        options=options,
        scenario=layout.scenario,
        scheduler=kind.name,
        epsilon=epsilon,
        margin=margin.upper if margin.lower == margin.upper else None,
        margin_bounds=(margin.lower, margin.upper),
        worst_state=layout.by_link(margin.worst_state),
        shadow_empty_by=empty_by,
        lyapunov=lyapunov,
        drift=drift_at_state,
        symbolic=formula,
    )


def _interval(lower: Fraction, upper: Fraction) -> str:
    return brief(lower) if lower == upper else f"{brief(lower)} to {brief(upper)}"


def _max_weight(layout: QueueLayout, space: ScheduleSpace, shadow: Sequence[Fraction], deadline: Deadline) -> Fraction:
    """The greatest Σ c·q̂ of a feasible schedule, where a link counts with its longest shadow queue."""
    weights = [Fraction(0)] * len(layout.links)
    for link, amount in zip(layout.shadow_link, shadow, strict=True):
        weights[link] = max(weights[link], amount * layout.capacities[link])
    whole_weights, _ = integers(weights)
    schedule = HeaviestSearch(space).heaviest(dict(enumerate(whole_weights)), deadline)
    return sum((weights[link] for link in schedule), Fraction(0))


def _symbolic_drift(layout: QueueLayout, space: ScheduleSpace) -> Any:
    """The drift in symbols for the backlogs, the rates and ε."""
    cure = "leave out --symbolic; --state gives the drift of any network at one state"
    limits.enforce(len(layout.links), SYMBOLIC_LINKS, "links for a symbolic drift", cure)
    with logged_step("maximal schedules for the formula") as log:
        schedules = maximal_schedules(space)
        log.outcome = counted(len(schedules), "schedule")
    limits.enforce(len(schedules), SYMBOLIC_SCHEDULES, "maximal schedules for a symbolic drift", cure)
    import sympy

    backlogs = [shadow_symbol(layout.links[link], hop) for link, hop in layout.shadow_keys]
    flow_rates: list[list[Any]] = [[] for _ in backlogs]
    for flow, queue in zip(layout.stage_flow, layout.stage_shadow, strict=True):
        flow_rates[queue].append(rate_symbol(layout.scenario.flows[flow].id))
    arriving = sympy.Add(*(backlog * sympy.Add(*rates) for backlog, rates in zip(backlogs, flow_rates, strict=True)))

    link_weights = []
    for link, capacity in enumerate(layout.capacities):
        own = [backlog for backlog, owner in zip(backlogs, layout.shadow_link, strict=True) if owner == link]
        link_weights.append(sympy.Rational(capacity.numerator, capacity.denominator) * sympy.Max(*own, evaluate=False))
    schedule_weights = [sympy.Add(*(link_weights[link] for link in schedule)) for schedule in schedules]
    return (1 + sympy.Symbol("epsilon")) * arriving - sympy.Max(*schedule_weights, evaluate=False)


@dataclass(frozen=True)
class _Margin:
    """Bounds on β*, equal unless time ran out, and a shadow state of sum 1 that attains the upper one."""

    lower: Fraction
    upper: Fraction
    worst_state: list[Fraction]


@dataclass(frozen=True)
class _UpperBound:
    """A state, by shadow queue, whose drift is at least −`beta` times its sum. So β* is at most `beta`."""

    beta: Fraction
    state: dict[int, Fraction]


def _find_margin(
    layout: QueueLayout, space: ScheduleSpace, arrivals: Sequence[Fraction], deadline: Deadline
) -> _Margin:
    """β*, by Newton's method: the largest β for which every shadow queue's arrivals + β still have load at most 1.

    β is always an upper bound, at first that of a single queue. If arrivals + β do not fit, their bottleneck is a
    state that gives a smaller one. Once they fit, every state has a drift of at most −β times its sum, so β is β*.
    """
    capacities = [layout.capacities[link] for link in layout.shadow_link]
    spare = [capacity - rate for capacity, rate in zip(capacities, arrivals, strict=True)]
    tightest = spare.index(min(spare))
    bound = _UpperBound(spare[tightest], {tightest: 1 / capacities[tightest]})
    while True:
        wanted = [max(rate + bound.beta, Fraction(0)) for rate in arrivals]
        demands = [Fraction(0)] * len(layout.links)
        for link, capacity, rate in zip(layout.shadow_link, capacities, wanted, strict=True):
            demands[link] += rate / capacity
        # Beyond pairwise conflicts the exact load is dear, and any overfull cut serves for the next step.
        is_dear = not space.conflicts_suffice and deadline.remaining
        cuts = overfull_cliques(space, demands, _CLIQUES_TRIED, Deadline(None)) if is_dear else []
        if not cuts:
            solution = solve_load(space, demands, deadline, enough=1, planned=False)
            if solution.lower <= 1 or (solution.upper > 1 and not deadline.remaining):
                break
            cuts = solution.cuts
        bounds = (_bound_from(cut, layout, arrivals, wanted) for cut in cuts)
        bound = min(filter(None, bounds), key=lambda found: found.beta)
    # The last schedule, shortened to fit, serves every queue at least `lower` faster than it fills.
    length = max(solution.upper, Fraction(1))
    lower = min(served / length - rate for served, rate in zip(wanted, arrivals, strict=True))
    total = sum(bound.state.values())
    worst_state = [bound.state.get(queue, Fraction(0)) / total for queue in range(len(arrivals))]
    return _Margin(lower=min(lower, bound.beta), upper=bound.beta, worst_state=worst_state)


def _bound_from(
    cut: Cut, layout: QueueLayout, arrivals: Sequence[Fraction], wanted: Sequence[Fraction]
) -> _UpperBound | None:
    """The state y/c of a cut y, on the queues that want service. No schedule has a weight above 1 there."""
    state = {
        queue: cut[link] / layout.capacities[link]
        for queue, link in enumerate(layout.shadow_link)
        if link in cut and wanted[queue] > 0
    }
    if not state:
        return None
    arriving = sum((amount * arrivals[queue] for queue, amount in state.items()), Fraction(0))
    return _UpperBound((1 - arriving) / sum(state.values()), state)


def _emptying_time(
    layout: QueueLayout, growth: Fraction, margin: Fraction, shadow: Sequence[Fraction], data: Sequence[Fraction]
) -> Fraction:
    """The time T0 from which the shadow fluid is 0, for a positive lower bound on the margin.

        T0 = (2/β*) · (‖q̂(0)‖ + g·‖m‖·max(0, ln(2g‖K‖/β*))),   or ‖q̂(0)‖/β* if m = 0.

    Here g is `growth`, m the initial data upstream of each shadow queue, and K the capacity that feeds it. T0 rises
    with every root and logarithm in it, so these are rounded up and the bound stays true. theory/proofs.md derives
    it.
    """
    upstream = _upstream_data(layout, data)
    if not any(upstream):
        return _shortened(_norm_above(shadow) / margin)
    surge = _surge_per_unit(layout, growth, margin) * _norm_above(upstream)
    return _shortened(2 * (_norm_above(shadow) + surge) / margin)


def _emptying_time_of_unit_states(layout: QueueLayout, growth: Fraction, margin: Fraction) -> Fraction:
    """A T0 for every state of total amount at most 1.

    The bound is convex in the state, so the worst has all its fluid in one place: in a shadow queue, or as data at the
    start of the longest route, upstream of one queue for each later hop.
    """
    later_hops = max(layout.stage_hop) - 1
    surge = _surge_per_unit(layout, growth, margin) * _root_above(Fraction(later_hops))
    return _shortened(2 * max(Fraction(1), surge) / margin)


def _upstream_data(layout: QueueLayout, data: Sequence[Fraction]) -> list[Fraction]:
    """The vector m."""
    upstream = [Fraction(0)] * len(layout.shadow_keys)
    earlier_on_route = Fraction(0)
    for stage, amount in enumerate(data):
        if layout.stage_hop[stage] == 1:
            earlier_on_route = Fraction(0)
        upstream[layout.stage_shadow[stage]] += earlier_on_route
        earlier_on_route += amount
    return upstream


def _surge_per_unit(layout: QueueLayout, growth: Fraction, margin: Fraction) -> Fraction:
    """The factor of ‖m‖ in T0."""
    feeders = {
        (layout.stage_shadow[stage], layout.stage_link[stage - 1])
        for stage, hop in enumerate(layout.stage_hop)
        if hop > 1
    }
    feeding_capacity = [Fraction(0)] * len(layout.shadow_keys)
    for queue, link in feeders:
        feeding_capacity[queue] += layout.capacities[link]
    return growth * _log_above(2 * growth * _norm_above(feeding_capacity) / margin)


def _shortened(time: Fraction) -> Fraction:
    """A long fraction, rounded up to a few digits."""
    return time if time.denominator < 10**_DIGITS else -round_down(-time, _DIGITS)


def _norm_above(values: Sequence[Fraction]) -> Fraction:
    return _root_above(sum((value * value for value in values), Fraction(0)))


def _root_above(square: Fraction) -> Fraction:
    """√(p/q) is √(pq)/q, and the least whole number at or above √n is ⌊√(n−1)⌋ + 1."""
    if not square:
        return Fraction(0)
    scaled = square.numerator * square.denominator * _ROOT_SCALE**2
    return Fraction(math.isqrt(scaled - 1) + 1, square.denominator * _ROOT_SCALE)


def _log_above(value: Fraction) -> Fraction:
    """At least max(0, ln value). What is added is far more than 30 digits can be off by."""
    if value <= 1:
        return Fraction(0)
    context = Context(prec=30)
    logarithm = context.ln(context.divide(Decimal(value.numerator), Decimal(value.denominator)))
    return Fraction(logarithm) + Fraction(1, 10**20)
