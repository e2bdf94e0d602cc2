"""Whether a scheduler's guarantee applies, and why."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from fractions import Fraction
from typing import Any

from ..capacity.load import LoadResult, describe_bounds, load_factor
from ..network.deadline import DEFAULT_TIME_LIMIT, Deadline, TimeLimit
from ..network.errors import InputError
from ..network.formats.writer import to_dict
from ..network.model import Scenario, recorded_options, require_known, sending
from ..network.numbers import Number, positive, whole
from ..network.result import Result, jsonable
from ..ranking.assignment import longest_path_ranks
from ..ranking.monotonicity import check_monotone
from ..ranking.structure import FlowLoop, loop_in, succession_graph
from ..ranking.topology import find_possible_loop
from .csma_model.weights import Membership, WeightClass, weight_class
from .loops.certificate import FailedSearch, LoopCertificate, certify_loops
from .schedulers import SCHEDULERS, Queueing, SchedulerKind, scheduler_kind

OWN_THEOREM = "lambdastar's own theorem on FIFO with flow-loops, which is not peer-reviewed"


class Verdict(StrEnum):
    """`NOT_GUARANTEED` means that the theorem is silent. Only `OVERLOADED` proves instability."""

    GUARANTEED = "guaranteed"
    OVERLOADED = "overloaded"
    NOT_GUARANTEED = "not-guaranteed"
    UNDECIDED = "undecided"


class Reason(StrEnum):
    """What stands in the way of a guarantee."""

    OUTSIDE = "outside"
    BOUNDARY = "boundary"
    FLOW_LOOP = "flow-loop"
    EPSILON_TOO_LARGE = "epsilon-too-large"
    EPSILON_ZERO = "epsilon-zero"
    WEIGHT_CLASS = "weight-class"
    WINDOW = "window"
    TIME_LIMIT = "time-limit"


class Scope(StrEnum):
    """What a verdict is about: these rates; all rates on these routes; or all routes on this topology."""

    RATES = "rates"
    ROUTES = "routes"
    TOPOLOGY = "topology"


@dataclass(frozen=True, repr=False)
class CheckResult(Result):
    """A verdict and its evidence. docs/commands.md describes each field."""

    command = "check"
    scenario: Scenario
    scheduler: str
    scope: Scope
    verdict: Verdict
    reasons: tuple[Reason, ...]
    theorem: str
    assumptions: tuple[str, ...]
    epsilon_below: Fraction | None
    load_below: Fraction | None
    capacity: LoadResult | None
    loop: FlowLoop | None
    ranking: Mapping[str, int] | None
    schedulers: Mapping[str, Verdict]
    loop_certificate: LoopCertificate | None
    loop_search: FailedSearch | None
    weight_class: WeightClass | None
    max_load_met: bool | None

    def _body(self) -> dict[str, Any]:
        return {
            **self._keys("scheduler", "scope", "verdict", "reasons", "theorem", "assumptions", "schedulers"),
            **self._keys("epsilon_below", "load_below", "max_load_met", "weight_class"),
            "loop": self.loop and {key: value for key, value in jsonable(self.loop).items() if value},
            **self._keys("ranking", "loop_certificate", "loop_search"),
            "capacity": self.capacity and self.capacity._evidence(),
            "scenario": to_dict(self.scenario),
        }

    def _summary(self) -> str:
        because = f" ({', '.join(self.reasons)})" if self.reasons else ""
        load = self.capacity and f"load {describe_bounds(self.capacity.lower, self.capacity.upper)}"
        return f"{self.scheduler} {self.verdict}{because}, {load or f'scope {self.scope}'}"


def check(
    scenario: Scenario,
    scheduler: str = "flq-mws",
    *,
    extended: bool = False,
    weight: str | None = None,
    window: int | None = None,
    require_scope: str | None = None,
    max_load: Number | None = None,
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT,
    known: LoadResult | None = None,
) -> CheckResult:
    """Whether the hypotheses of the scheduler's stability theorem hold.

    `extended` lets a loop certificate, which is this project's result and not the paper's, count for FLQ-MWS. `weight`
    and `window` are those of CSMA; left out, they are assumed to be suitable. `require_scope` and `max_load` refuse a
    scenario of another scope, so that a test cannot pass because the rates went missing.

    >>> from lambdastar import example
    >>> check(example("line"))
    <CheckResult: flq-mws guaranteed, load 0.8>
    """
    kind, deadline = scheduler_kind(scheduler), Deadline.of(time_limit)
    scope = Scope.RATES if scenario.has_rates else Scope.ROUTES if scenario.flows else Scope.TOPOLOGY
    ceiling = None if max_load is None else positive(max_load, "the maximum load")
    _require(scope, require_scope, "--require-scope")
    _require(scope, ceiling and Scope.RATES, "--max-load")
    window = None if window is None else whole(window, "the window", 1)
    classes = None if weight is None else weight_class(weight)
    options = recorded_options(
        scenario, scheduler=kind.name, extended=extended, weight=weight, window=window,
        require_scope=require_scope, max_load=ceiling, time_limit=deadline.seconds,
    )  # fmt: skip
    load = load_factor(scenario, time_limit=deadline, known=known) if scope is Scope.RATES else None
    scenario = sending(scenario) if load else scenario
    loop, ranking = _loop_or_ranking(scenario)
    reasons = {name: _reasons(each, scenario, load, loop, classes, window) for name, each in SCHEDULERS.items()}
    search = _search(scenario, load, deadline) if load and reasons["flq-mws"] == (Reason.FLOW_LOOP,) else None
    certificate = search if isinstance(search, LoopCertificate) else None
    if extended and certificate:
        reasons["flq-mws"] = ()
    verdicts = {name: _verdict(found) for name, found in reasons.items()}
    verdict, epsilon = verdicts[kind.name], scenario.epsilon if kind.uses_shadow else None
    relied_on = certificate if extended and kind.name == "flq-mws" else None
    return CheckResult(
        options=options,
        scenario=scenario,
        scheduler=kind.name,
        scope=scope,
        verdict=verdict,
        reasons=reasons[kind.name],
        theorem=_theorem(kind, verdict, scope, relied_on),
        assumptions=_assumptions(kind, scenario, verdict, relied_on, weight, window),
        epsilon_below=1 / load.upper - 1 if load and load.upper < 1 else None,
        load_below=1 / Fraction(1 + (epsilon or 0)) if verdict is Verdict.GUARANTEED and not load else None,
        capacity=load,
        loop=loop,
        ranking=ranking,
        schedulers=verdicts,
        loop_certificate=certificate,
        loop_search=search if isinstance(search, FailedSearch) else None,
        weight_class=classes,
        max_load_met=load.upper <= ceiling if load and ceiling and not load.lower <= ceiling < load.upper else None,
    )


def _require(scope: Scope, required: object, option: str) -> None:
    if required is not None:
        require_known([str(required)], dict.fromkeys(Scope), "scope")
        if scope != required:
            has = {Scope.RATES: "flows with rates", Scope.ROUTES: "flows without rates", Scope.TOPOLOGY: "no flows"}
            needs = has[Scope(str(required))]
            raise InputError(
                f"{option} needs scope '{required}' ({needs}), but this has scope '{scope}' ({has[scope]})"
            )


def _loop_or_ranking(scenario: Scenario) -> tuple[FlowLoop | None, dict[str, int] | None]:
    if not scenario.flows:
        return find_possible_loop(scenario), None
    graph = succession_graph(scenario)
    if loop := loop_in(graph):
        return loop, None
    ranking = longest_path_ranks(graph)
    if not check_monotone(scenario, ranking).monotone:
        raise AssertionError("the longest-path ranking is not monotone")
    return None, ranking


def _reasons(
    kind: SchedulerKind,
    scenario: Scenario,
    load: LoadResult | None,
    loop: FlowLoop | None,
    classes: WeightClass | None,
    window: int | None,
) -> tuple[Reason, ...]:
    epsilon = scenario.epsilon if kind.uses_shadow else None
    growth = 1 + (epsilon or 0)
    lower, upper = (load.lower, load.upper) if load else (0, 0)
    stands = {
        Reason.OUTSIDE: lower > 1,
        Reason.BOUNDARY: lower == 1,
        Reason.FLOW_LOOP: loop is not None and kind.queueing is Queueing.FIFO,
        Reason.EPSILON_TOO_LARGE: lower < 1 <= growth * lower,
        Reason.EPSILON_ZERO: epsilon == 0,
        Reason.WEIGHT_CLASS: kind.csma and classes is not None and classes.in_c is not Membership.YES,
        Reason.WINDOW: kind.csma and window is not None and window < 2,
        Reason.TIME_LIMIT: growth * lower < 1 <= growth * upper,
    }
    return tuple(reason for reason, holds in stands.items() if holds)


def _verdict(reasons: tuple[Reason, ...]) -> Verdict:
    if Reason.OUTSIDE in reasons:
        return Verdict.OVERLOADED
    if reasons == (Reason.TIME_LIMIT,):
        return Verdict.UNDECIDED
    return Verdict.NOT_GUARANTEED if reasons else Verdict.GUARANTEED


def _search(scenario: Scenario, load: LoadResult, deadline: Deadline) -> LoopCertificate | FailedSearch:
    """With no ε given, try 0.05, and then a round number near the top of the range that the load allows."""
    if scenario.epsilon is not None:
        return certify_loops(scenario, time_limit=deadline)
    room = min((1 / load.upper - 1) * Fraction(9, 10), Fraction(1))
    step = Fraction(1)
    while step > room:
        step /= 10
    highest = math.floor(room / step) * step
    found = certify_loops(scenario, min(highest, Fraction(1, 20)), time_limit=deadline)
    if isinstance(found, FailedSearch) and highest > found.epsilon:
        return certify_loops(scenario, highest, time_limit=deadline)
    return found


def _theorem(kind: SchedulerKind, verdict: Verdict, scope: Scope, certificate: LoopCertificate | None) -> str:
    if verdict is Verdict.OVERLOADED:
        return "the bottleneck bound: outside Λ*, the weighted backlog grows under every scheduler"
    if certificate:
        return OWN_THEOREM
    if scope is Scope.TOPOLOGY and kind.queueing is Queueing.FIFO:
        return f"{kind.theorem}, with lambdastar's sharpening of their Corollary 5"
    return kind.theorem


def _assumptions(
    kind: SchedulerKind,
    scenario: Scenario,
    verdict: Verdict,
    certificate: LoopCertificate | None,
    weight: str | None,
    window: int | None,
) -> tuple[str, ...]:
    if verdict is Verdict.OVERLOADED:
        return ("arrivals average the given rates",)
    used = {link for flow in scenario.flows for link in flow.route} or scenario.link_by_id
    unequal = any(scenario.link_by_id[link].capacity != 1 for link in used)
    open_epsilon = kind.uses_shadow and scenario.epsilon is None
    taken = {
        "arrivals are independent Markov processes that obey the strong law of large numbers": True,
        "capacities other than 1 are covered by an extension that the paper states without proof": (
            unequal and kind.uses_shadow and not certificate
        ),
        "ε is positive, with (1+ε) × load below 1": open_epsilon and not certificate,
        f"ε is {certificate and certificate.epsilon}, the value that the certificate is for": open_epsilon
        and certificate,
        "time-scale separation: the CSMA chain is stationary in every slot": kind.csma,
        "the contention window is at least 2": kind.csma and window is None,
        "the weight function is of class C, such as x^α; the paper's own log(0.1x) is not": kind.csma
        and weight is None,
    }
    return tuple(text for text, applies in taken.items() if applies)
