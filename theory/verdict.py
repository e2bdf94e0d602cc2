"""Whether a scheduler's guarantee applies, and why."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from fractions import Fraction
from typing import Any

from ..base.answer import Answer, ExitStatus, jsonable
from ..base.arguments import checks_arguments
from ..base.deadline import DEFAULT_TIME_LIMIT, Deadline, TimeLimit
from ..base.errors import InputError, counted, require_known
from ..base.log import logged_step
from ..base.numbers import Number, positive, whole
from ..capacity.changing.answer import ChangingLoad, chance_below, load_while_connected
from ..capacity.changing.one_state import any_load
from ..capacity.load import LoadBounds, LoadResult
from ..network.conditions import fades_fast, is_changing, links_change, may_cut_off
from ..network.formats.writer import to_shared_dict
from ..network.keys import PROBABILITY
from ..network.model import Scenario, all_flows, cut_off_ids, recorded_options, without_idle_flows
from ..ranking.monotonicity import check_monotone, longest_path_ranks
from ..ranking.structure import FlowLoop, find_possible_loop, loop_in, succession_graph
from .assumptions import assumed_by_overload, assumed_by_theorem, links_in_use
from .csma_model.weights import WeightClass, least_class, weights_by_id
from .hypotheses import Facts, reasons_against, shadow_growth
from .hypotheses import Reason as Reason
from .loops.certificate import FailedSearch, LoopCertificate, search_certificate, search_for_any_rates
from .schedulers import (
    DEFAULT_SCHEDULER,
    DEFAULT_WINDOW,
    PAPER_WEIGHT,
    SCHEDULERS,
    Hypothesis,
    SchedulerKind,
    scheduler_kind,
)

OWN_THEOREM = "lambdastar's own theorem on FIFO with flow-loops, which is not peer-reviewed"
_THEOREMS = {
    "bottleneck": "the bottleneck bound: outside Λ*, the weighted backlog grows under every scheduler",
    "loop-certificate": OWN_THEOREM,
    "any-routes": "{}, with lambdastar's sharpening of their Corollary 5",
    "scheduler": "{}",
}
"""Code → words, with a blank for the scheduler's own theorem."""


class Verdict(StrEnum):
    """What `check` concludes.

    Attributes:
        GUARANTEED: The theorem applies, given the result's `assumptions`.
        OVERLOADED: The rates are outside Λ*, so no scheduler is stable on these routes. Only this proves instability.
        NOT_GUARANTEED: Flows are cut off; or a hypothesis fails, so that the theorem is silent.
        UNDECIDED: Time ran out before the load was known well enough.
    """

    GUARANTEED = "guaranteed"
    OVERLOADED = "overloaded"
    NOT_GUARANTEED = "not-guaranteed"
    UNDECIDED = "undecided"


class Scope(StrEnum):
    """What a verdict is about.

    Attributes:
        RATES: These flows at these rates.
        ROUTES: These routes at any rates with a small enough load, since the flows have none.
        TOPOLOGY: Any routes on these links, since there are no flows.
    """

    RATES = "rates"
    ROUTES = "routes"
    TOPOLOGY = "topology"


@dataclass(frozen=True, repr=False)
class CheckResult(Answer):
    """A verdict and its evidence.

    Attributes:
        scenario: What was judged. Flows of rate 0 are left out.
        scheduler: The scheduler that `verdict`, `reasons`, `theorem` and `assumptions` are about.
        scope: Whether the verdict is about rates, routes or a topology.
        verdict: The conclusion.
        reasons: All that stands in the way of a guarantee; empty if there is one.
        theorem: The result that the verdict rests on.
        theorem_code: The same for programs: `scheduler`, `any-routes`, `loop-certificate` or `bottleneck`.
        assumptions: What was taken on trust: a sentence for each code, and then the scenario's caveats.
        assumption_codes: The same for programs, without the caveats. checker/results.md lists the codes.
        epsilon_below: Any smaller ε keeps (1+ε) × load below 1; None unless the load is known to be below 1.
        load_below: A guarantee without rates covers the loads below this; otherwise None.
        capacity: The load of the flows that have a route, with its proofs; None without rates, or if none has.
        loop: A flow-loop, or one that could form if there are no flows; None if there is none.
        ranking: Link → a rank that rises along every route; None with a loop or without flows.
        schedulers: The verdict for each built-in scheduler.
        loop_certificate: Evidence that the loop cannot hurt FLQ-MWS. It is sought if nothing else is in the way;
            without rates only if `extended`, and then every loop must be exempt.
        loop_search: What that search saw, if it found none. It proves nothing, and is not in the JSON.
        weight_class: The class of CSMA's weight function, if one was given or the scheduler is CSMA; of several, what
            holds for all.
        max_load_met: Whether the load is at most `max_load`; None if that was not asked, or the bounds do not tell.
    """

    command = "check"
    scenario: Scenario
    scheduler: str
    scope: Scope
    verdict: Verdict
    reasons: tuple[Reason, ...]
    theorem: str
    theorem_code: str
    assumptions: tuple[str, ...]
    assumption_codes: tuple[str, ...]
    epsilon_below: Fraction | None
    load_below: Fraction | None
    capacity: LoadResult | ChangingLoad | None
    loop: FlowLoop | None
    ranking: Mapping[str, int] | None
    schedulers: Mapping[str, Verdict]
    loop_certificate: LoopCertificate | None
    loop_search: FailedSearch | None
    weight_class: WeightClass | None
    max_load_met: bool | None

    @property
    def cut_off(self) -> tuple[str, ...]:
        """The ids of the flows that have something to send, and no route."""
        return cut_off_ids(self.scenario)

    @property
    def exit_status(self) -> ExitStatus:
        """0 if guaranteed, 1 if not or if the load is over `max_load`, and 3 if time ran out first."""
        if self.verdict in (Verdict.NOT_GUARANTEED, Verdict.OVERLOADED) or self.max_load_met is False:
            return ExitStatus.NO
        max_load_undecided = self.options["max_load"] is not None and self.max_load_met is None
        if self.verdict is Verdict.UNDECIDED or max_load_undecided:
            return ExitStatus.OUT_OF_TIME
        return ExitStatus.SUCCESS

    def _body(self) -> dict[str, Any]:
        return {
            **self._keys("scheduler", "scope", "verdict", "reasons", "cut_off"),
            **self._keys("theorem", "theorem_code", "assumptions", "assumption_codes", "schedulers"),
            **self._keys("epsilon_below", "load_below", "max_load_met", "weight_class"),
            "loop": self.loop and _without_empty_keys(self.loop),
            **self._keys("ranking"),
            "loop_certificate": self.loop_certificate and _without_empty_keys(self.loop_certificate),
            "capacity": self.capacity and self.capacity._evidence(),
            "scenario": to_shared_dict(self.scenario),
        }

    def _summary(self) -> str:
        because = f" ({', '.join(self.reasons)})" if self.reasons else ""
        about = f"scope {self.scope}"
        if self.capacity:
            about = self.capacity._summary().removesuffix(f", {self.capacity.region}")
        return f"{self.scheduler} {self.verdict}{because}, {about}"


def _without_empty_keys(evidence: FlowLoop | LoopCertificate) -> dict[str, Any]:
    return {key: value for key, value in jsonable(evidence).items() if value}


@checks_arguments
def check(
    scenario: Scenario,
    scheduler: str = DEFAULT_SCHEDULER,
    *,
    extended: bool = False,
    weight: str | Mapping[str, str] | None = None,
    window: int | None = None,
    require_scope: str | None = None,
    max_load: Number | None = None,
    availability: Number | None = None,
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT,
    known: LoadResult | None = None,
) -> CheckResult:
    """Whether the hypotheses of the scheduler's stability theorem hold.

    Without rates the verdict is about the routes, and without flows about the topology. No floating-point number
    decides it.

    Args:
        scenario: The network, with or without flows and rates.
        scheduler: `hq-mws`, `plq-mws`, `flq-mws`, `plq-csma`, `flq-csma` or `bp`.
        extended: Let a loop certificate count for FLQ-MWS. It is this project's result, and not the paper's.
        weight: CSMA's weight function of x. Or link id → function, with `"*"` for the rest. As in `simulate`, the
            default is the paper's `log(0.1*x)`, which is outside the class C that the theorems need.
        window: CSMA's contention window. The default is 48, as in `simulate`.
        require_scope: `rates`, `routes` or `topology`. A scenario of another scope is refused, so that a test cannot
            pass because the rates went missing.
        max_load: Also say, in `max_load_met`, whether the load is at most this. It needs rates.
        availability: Under slow fading, it is enough that the guarantee holds for this share of the time.
        time_limit: Seconds for the load, a loop certificate and the class of `weight`, which may take half of them;
            None for no limit.
        known: An earlier result of `load_factor` for the same scenario. It saves the search for the load if it is
            exact, or if no time is left. Without rates it is not used.

    Returns:
        The verdict with its reasons, assumptions and evidence, and the verdicts for the other schedulers.

    Raises:
        InputError: The scheduler is unknown, a setting is out of range, the scope is not the one required, no flow
            sends anything, or `known` is about another scenario.
        LimitError: There are too many conflicts, or the weight function is too large.

    Cost:
        With rates, one call of `load_factor`. The search for a loop is linear in the route hops. If a loop is all
        that stands in FLQ-MWS's way, one or two calls of `certify_loops` follow.

    Example:
        >>> from lambdastar import example
        >>> check(example("line"))
        <CheckResult: flq-mws guaranteed, load 0.8>
    """
    kind, deadline = scheduler_kind(scheduler), Deadline.of(time_limit)
    scope = scope_of(scenario)
    ceiling = None if max_load is None else positive(max_load, "the maximum load")
    if require_scope is not None:
        require_scope_of(scope, str(require_scope), "--require-scope")
    if ceiling is not None:
        require_scope_of(scope, Scope.RATES, "--max-load")
    window = DEFAULT_WINDOW if window is None else whole(window, "the window", 1)
    is_about_weight = kind.csma or weight is not None
    weight = weight_or_default(weight, scenario)
    options = recorded_options(
        scenario,
        scheduler=kind.name,
        extended=extended,
        weight=weight,
        window=window,
        require_scope=require_scope,
        max_load=ceiling,
        availability=(share := _asked_availability(availability, scenario)),
        time_limit=deadline.seconds,
    )

    if scope is Scope.RATES:
        scenario = without_idle_flows(scenario)
    classes = least_class(weight, scenario, deadline.share(1 / 2))
    load = any_load(scenario, deadline, known) if scope is Scope.RATES and scenario.flows else None
    loop, ranking = _loop_or_ranking(scenario)
    facts = _facts(Facts(scenario, None, loop, classes, window), load, share)
    reasons = {name: reasons_against(each, facts) for name, each in SCHEDULERS.items()}

    # A certificate excuses the loop and nothing else.
    excusable = [name for name, each in SCHEDULERS.items() if each.certifiable and reasons[name] == (Reason.FLOW_LOOP,)]
    search = _seek_certificate(facts, extended, deadline) if excusable and not is_changing(scenario) else None
    certificate = search if isinstance(search, LoopCertificate) else None
    excused = excusable if extended and certificate else []
    for name in excused:
        reasons[name] = ()
    relied_on = certificate if kind.name in excused else None

    verdicts = {name: verdict_from(found) for name, found in reasons.items()}
    verdict = verdicts[kind.name]
    theorem = _theorem_code(kind, verdict, scope, relied_on)
    is_overloaded = verdict is Verdict.OVERLOADED
    assumed = list(assumed_by_overload(scenario) if is_overloaded else assumed_by_theorem(kind, facts, relied_on))
    return CheckResult(
        options=options,
        scenario=scenario,
        scheduler=kind.name,
        scope=scope,
        verdict=verdict,
        reasons=reasons[kind.name],
        theorem=_THEOREMS[theorem].format(kind.theorem),
        theorem_code=theorem,
        assumptions=(*(assumption.sentence for assumption in assumed), *scenario.caveats),
        assumption_codes=tuple(assumption.code for assumption in assumed),
        epsilon_below=1 / load.upper - 1 if load and load.upper and load.upper < 1 else None,
        load_below=1 / shadow_growth(kind, scenario) if verdict is Verdict.GUARANTEED and not load else None,
        capacity=load,
        loop=loop,
        ranking=ranking,
        schedulers=verdicts,
        loop_certificate=certificate,
        loop_search=search if isinstance(search, FailedSearch) else None,
        weight_class=classes if is_about_weight else None,
        max_load_met=load.upper is not None and is_at_most(facts.load, ceiling)
        if load and facts.load and ceiling
        else None,
    )


def _asked_availability(value: Number | None, scenario: Scenario) -> Fraction | None:
    if value is None:
        return None
    require_scope_of(scope_of(scenario), Scope.RATES, "--availability")
    if not links_change(scenario) or fades_fast(scenario):
        raise InputError("--availability needs slow fading, with 'states' or a link's 'levels' or 'availability'")
    return Fraction(PROBABILITY.check(value, "the availability"))


def _facts(plain: Facts, load: LoadResult | ChangingLoad | None, share: Fraction | None) -> Facts:
    """With the load, and what follows from links that change. `share` is the availability that was asked for."""
    scenario = plain.scenario
    if fades_fast(scenario):
        plain = plain._replace(conditions=(Reason.FADING,))
    elif links_change(scenario) and may_cut_off(scenario, {link.id for link in links_in_use(scenario)}):
        plain = plain._replace(conditions=(Reason.AVAILABILITY,))
    if not isinstance(load, ChangingLoad):
        return plain._replace(load=load)

    def is_reached(limit: Fraction) -> bool | None:
        assert share is not None
        chance = chance_below(load, limit)
        return True if chance.lower >= share else False if chance.upper < share else None

    return plain._replace(load=load_while_connected(load), availability=is_reached if share else None)


def weight_or_default(weight: str | Mapping[str, str] | None, scenario: Scenario) -> str | dict[str, str]:
    """The argument `weight` as a result records it."""
    if weight is None:
        return PAPER_WEIGHT
    return weight if isinstance(weight, str) else weights_by_id(weight, scenario)


def scope_of(scenario: Scenario) -> Scope:
    """What a verdict on this scenario is about."""
    if scenario.has_rates:
        return Scope.RATES
    return Scope.ROUTES if all_flows(scenario) else Scope.TOPOLOGY


def require_scope_of(scope: Scope, required: str, option: str) -> None:
    """Refuse another scope than the one that the option needs."""
    require_known([required], dict.fromkeys(Scope), "scope")
    if scope != required:
        has = {Scope.RATES: "flows with rates", Scope.ROUTES: "flows without rates", Scope.TOPOLOGY: "no flows"}
        needs = has[Scope(required)]
        raise InputError(f"{option} needs scope '{required}' ({needs}), but this has scope '{scope}' ({has[scope]})")


def is_at_most(load: LoadResult | LoadBounds, ceiling: Fraction) -> bool | None:
    """None if the ceiling lies between the bounds."""
    if load.upper <= ceiling:
        return True
    return False if load.lower > ceiling else None


def _loop_or_ranking(scenario: Scenario) -> tuple[FlowLoop | None, dict[str, int] | None]:
    """A flow-loop, or the ranking that proves there is none. Without flows, a loop that routes could form, if any."""
    with logged_step("loop search") as log:
        if not all_flows(scenario):
            loop = find_possible_loop(scenario)
            log.outcome = "routes could form a flow-loop" if loop else "no routes can form a flow-loop"
            return loop, None
        graph = succession_graph(scenario)
        if loop := loop_in(graph):
            log.outcome = f"a flow-loop of {counted(len(loop.links), 'link')}"
            return loop, None
        ranking = longest_path_ranks(graph)
        if not check_monotone(scenario, ranking).monotone:
            raise AssertionError("the longest-path ranking is not monotone")
        log.outcome = "no flow-loop"
        return None, ranking


def _seek_certificate(facts: Facts, extended: bool, deadline: Deadline) -> LoopCertificate | FailedSearch | None:
    """Without rates the conflicts are not known yet, and are worked out only if a certificate would count."""
    scenario = facts.scenario
    if facts.load:
        return search_certificate(scenario, facts.load.upper, deadline)
    return search_for_any_rates(scenario, deadline) if extended and scenario.flows else None


def verdict_from(reasons: tuple[Reason, ...]) -> Verdict:
    """The verdict that these reasons amount to."""
    if Reason.OUTSIDE in reasons:
        return Verdict.OVERLOADED
    if reasons == (Reason.TIME_LIMIT,):
        return Verdict.UNDECIDED
    return Verdict.NOT_GUARANTEED if reasons else Verdict.GUARANTEED


def _theorem_code(kind: SchedulerKind, verdict: Verdict, scope: Scope, certificate: LoopCertificate | None) -> str:
    if verdict is Verdict.OVERLOADED:
        return "bottleneck"
    if certificate:
        return "loop-certificate"
    return "any-routes" if scope is Scope.TOPOLOGY and Hypothesis.NO_FLOW_LOOP in kind.hypotheses else "scheduler"
