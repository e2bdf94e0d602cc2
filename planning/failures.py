"""`failures`: whether the guarantee survives the loss of any one link or node.

Each case is judged as `check` would judge it, but without the evidence, and without repeating what the cases share.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from itertools import groupby
from typing import Any

from ..base.answer import Answer, ExitStatus, jsonable
from ..base.arguments import checks_arguments
from ..base.deadline import DEFAULT_TIME_LIMIT, Deadline, TimeLimit
from ..base.errors import LimitError, counted, require_known
from ..base.log import DETAIL, logged_step, steps_as_details
from ..base.numbers import Number, exact, integers, positive
from ..capacity.changing.one_state import answers_for_one_state
from ..capacity.load import LoadBounds
from ..capacity.schedules.models import schedule_space
from ..capacity.schedules.space import ScheduleSpace
from ..capacity.solver.search import solve_load
from ..network.elements import Flow, Link
from ..network.interference import Interference
from ..network.model import (
    Scenario,
    all_flows,
    link_demands,
    rate_of,
    recorded_options,
    with_valid_flows,
    without_idle_flows,
)
from ..network.outages import Outage, Outages
from ..ranking.structure import SuccessionGraph, loop_in, strong_components, succession_graph
from ..theory.csma_model.weights import WeightLike, least_class
from ..theory.hypotheses import Facts, Reason, reasons_against
from ..theory.loops.certificate import LoopCertificate, is_too_long_to_certify, search_certificate
from ..theory.loops.exemption import exempt_components, has_only_exempt_loops
from ..theory.schedulers import DEFAULT_SCHEDULER, DEFAULT_WINDOW, SchedulerKind, scheduler_kind
from ..theory.verdict import Scope, Verdict, is_at_most, require_scope_of, scope_of, verdict_from, weight_or_default

_FIRST_TURN = 4
"""At first, a case may take this many times its even share of the time that is left, and at most half."""

_Traffic = frozenset[tuple[tuple[str, ...], int]]
"""Routes, each with the total rate of the flows that take it."""


@dataclass(frozen=True)
class Failure:
    """The network with one link pair or node failed, as `check` judges it after `adjust(fail=[failed])`.

    Attributes:
        failed: The id of the link or node; None for the intact network.
        links: The links that can no longer be used.
        cut_off: The flows that have no route, or are pinned to one that is broken, now or already before.
        moved: The flows that take another route.
        ended: The flows that serve the failed node. They go with it, and do not count as cut off.
        load: The load of the flows that have a route, at rate 1 if they have none. None if no flow has one.
        verdict: The verdict, or None if every flow has ended.
        reasons: All that stands in the way of a guarantee, or None likewise.
    """

    failed: str | None
    links: tuple[str, ...]
    cut_off: tuple[str, ...]
    moved: tuple[str, ...]
    ended: tuple[str, ...]
    load: LoadBounds | None
    verdict: Verdict | None
    reasons: tuple[Reason, ...] | None


def is_survived(case: Failure, max_load: Fraction | None) -> bool | None:
    """Whether the case is guaranteed within `max_load`; None if only time stood in the way."""
    within = is_at_most(case.load, max_load) if case.load and max_load else True
    if within is False or case.verdict in (Verdict.NOT_GUARANTEED, Verdict.OVERLOADED):
        return False
    return None if within is None or case.verdict is Verdict.UNDECIDED else True


def _worst_first(case: Failure) -> tuple[int, bool, Fraction]:
    """A key to sort by: most flows cut off, then those without a guarantee, then the highest load."""
    return -len(case.cut_off), not case.reasons, -case.load.upper if case.load else Fraction(0)


@dataclass(frozen=True, repr=False)
class FailuresResult(Answer):
    """What the loss of any one link pair or node does to the guarantee.

    Attributes:
        scenario: The intact network. Flows of rate 0 are left out.
        scope: `rates`, or `routes` if the flows have none. Then a guarantee covers any load that is small enough.
        intact: The network with nothing more failed.
        failures: A case for each link pair or node that some flow uses, worst first.
        untried: The ids of the cases that time ran out before, which `failures` lacks.
    """

    command = "failures"
    scenario: Scenario
    scope: Scope
    intact: Failure
    failures: tuple[Failure, ...]
    untried: tuple[str, ...]

    @property
    def survives(self) -> bool | None:
        """Whether the network and every case is guaranteed, within `max_load`, with no flow cut off.

        It is None if only time stood in the way.
        """
        outcomes = {is_survived(case, max_load_of(self)) for case in (self.intact, *self.failures)}
        if False in outcomes:
            return False
        return None if None in outcomes or self.untried else True

    @property
    def exit_status(self) -> ExitStatus:
        """0 if it survives, 1 if not, and 3 if time ran out first."""
        return {True: ExitStatus.SUCCESS, False: ExitStatus.NO, None: ExitStatus.OUT_OF_TIME}[self.survives]

    def _body(self) -> dict[str, Any]:
        intact = {key: jsonable(getattr(self.intact, key)) for key in ("load", "verdict", "reasons", "cut_off")}
        caveats = list(self.scenario.caveats)
        return {
            **self._keys("survives", "scope"),
            "intact": intact,
            **self._keys("failures", "untried"),
            "caveats": caveats,
        }

    def _summary(self) -> str:
        harmful = sum(is_survived(case, max_load_of(self)) is False for case in self.failures)
        answer = {True: "survives", False: "does not survive", None: "undecided"}[self.survives]
        return f"{answer}, {harmful:,} of {counted(len(self.failures), 'case')} not survived"


def max_load_of(result: FailuresResult) -> Fraction | None:
    """The ceiling on the load that was asked for, if any."""
    ceiling = result.options["max_load"]
    return None if ceiling is None else exact(ceiling)


@checks_arguments
@answers_for_one_state()
def failures(
    scenario: Scenario,
    scheduler: str = DEFAULT_SCHEDULER,
    *,
    of: str = "links",
    extended: bool = False,
    weight: str | Mapping[str, str] | None = None,
    max_load: Number | None = None,
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT,
    progress: Callable[[int, int], None] | None = None,
) -> FailuresResult:
    """Fail each link pair or node that some flow uses, one at a time, and judge what is left.

    Flows take the least-cost route around the failure, at the rates that they have. That can overload a spot, close a
    flow-loop, or cut flows off. `check(adjust(scenario, fail=[case.failed]))` gives the evidence for any one case.

    Args:
        scenario: The network and its flows. Flows of rate 0 are left out.
        scheduler: `hq-mws`, `plq-mws`, `flq-mws`, `plq-csma`, `flq-csma` or `bp`.
        of: `links`, each of which fails together with its reverse; or `nodes`.
        extended: Let a loop certificate count for FLQ-MWS. It is this project's result, and not the paper's.
        weight: CSMA's weight function, as for `check`.
        max_load: A case with a higher load is not survived. It needs rates.
        time_limit: Seconds for all cases together; None for no limit.
        progress: Called after each case with the number done, and the number in all.

    Returns:
        Whether every case is survived, and the cases, worst first. If time runs out, some may have only bounds on the
        load, and others are listed as untried.

    Raises:
        InputError: No flow sends anything, the scheduler or `of` is unknown, or `max_load` is given without rates.
        LimitError: There are too many conflicts.

    Cost:
        For each case, a search for detours and for the load. The cases share their conflicts and loop certificates.

    Example:
        >>> from lambdastar import example
        >>> result = failures(example("relay"))
        >>> result.survives, result.failures[0].failed, result.failures[0].cut_off
        (False, 'B->C', ('video', 'voice'))
    """
    kind, deadline = scheduler_kind(scheduler), Deadline.of(time_limit)
    require_known([of], dict.fromkeys(("links", "nodes")), "kind of failure")
    senders, weight = without_idle_flows(scenario), weight_or_default(weight, scenario)
    scope, ceiling = scope_of(scenario), None if max_load is None else positive(max_load, "the maximum load")
    if ceiling is not None:
        require_scope_of(scope, Scope.RATES, "--max-load")
    settings = {"scheduler": kind.name, "of": of, "extended": extended, "weight": weight, "max_load": ceiling}
    options = recorded_options(scenario, **settings, time_limit=deadline.seconds)
    if scope is Scope.RATES:
        scenario = senders

    with logged_step("the intact network") as log, steps_as_details():
        judge = _CaseJudge(scenario, kind, extended, weight)
        intact = judge.judge(None, judge.outages.of(), deadline.share(1 / 2))
        log.outcome = str(intact.verdict)
    names = judge.outages.links_in_use() if of == "links" else judge.outages.nodes_in_use()

    def judged(name: str | None, time: Deadline) -> Failure:
        failed = [] if name is None else [name]
        with logged_step(f"without {name or 'anything'}", DETAIL) as log, steps_as_details():
            case = judge.judge(name, judge.outages.of(**{of: failed}), time)
            log.outcome = f"{case.verdict or 'no flow is left'}, {len(case.moved)} moved, {len(case.cut_off)} cut off"
        return case

    with logged_step(f"failing the {of} in use") as log:
        cases = [intact]
        for done, name in enumerate(names):
            if not deadline.remaining:
                break
            cases.append(judged(name, deadline.share(min(1 / 2, _FIRST_TURN / (len(names) - done)))))
            if progress:
                progress(done + 1, len(names))
        log.outcome = f"{len(cases) - 1:,} of {counted(len(names), 'case')} tried"
    _settle(cases, judged, deadline)
    intact, *cases = cases
    untried = tuple(names[len(cases) :])
    return FailuresResult(options, scenario, scope, intact, tuple(sorted(cases, key=_worst_first)), untried)


def _settle(cases: list[Failure], judged: Callable[[str | None, Deadline], Failure], deadline: Deadline) -> None:
    """Give the time that is left to the cases whose first turn was too short. A case is never made less certain."""
    unsettled = [position for position, case in enumerate(cases) if not _is_settled(case)]
    if not unsettled:
        return
    with logged_step("returning to the hard cases") as log:
        for done, position in enumerate(unsettled):
            if not deadline.remaining:
                break
            again = judged(cases[position].failed, deadline.share(min(1, 2 / (len(unsettled) - done))))
            if _is_settled(again) or _is_tighter(again, cases[position]):
                cases[position] = again
        log.outcome = f"{sum(_is_settled(cases[position]) for position in unsettled):,} of {len(unsettled):,} settled"


def _is_settled(case: Failure) -> bool:
    is_exact = case.load is None or case.load.lower == case.load.upper
    return is_exact and Reason.TIME_LIMIT not in (case.reasons or ())


def _is_tighter(new: Failure, old: Failure) -> bool:
    assert new.load and old.load, "a case without flows is settled"
    return new.load != old.load and old.load.lower <= new.load.lower and new.load.upper <= old.load.upper


class _CaseJudge:
    """The verdicts on the outages of one scenario, in which every flow sends."""

    def __init__(self, scenario: Scenario, kind: SchedulerKind, extended: bool, weight: WeightLike) -> None:
        self.outages = Outages(scenario, all_flows(scenario))
        self._scenario, self._kind, self._weight = scenario, kind, weight
        self._accepts_certificates = extended and kind.certifiable
        self._conditions = (Reason.ONE_STATE,) if scenario.changes and scenario.changes.one_state else ()
        self._shared_space = schedule_space(scenario, link_demands(scenario))
        rates, _ = integers(map(rate_of, scenario.flows))  # A certificate depends only on the ratios of the rates.
        self._whole_rates = {flow.id: rate for flow, rate in zip(scenario.flows, rates, strict=True)}
        self._certified: dict[tuple[_Traffic, Fraction | None], bool] = {}

    def judge(self, failed: str | None, outage: Outage, deadline: Deadline) -> Failure:
        """The case of this outage."""
        # Which links are usable decides only the routes, and those are settled. So the intact links can stand in.
        left = with_valid_flows(self._scenario, outage.flows, outage.cut_off)
        load = self._load(left, deadline) if outage.flows else None
        reasons = self._reasons(left, load, deadline) if all_flows(left) else None
        return Failure(
            failed=failed,
            links=outage.links,
            cut_off=tuple(flow.id for flow in outage.cut_off),
            moved=outage.moved,
            ended=outage.ended,
            load=load,
            verdict=None if reasons is None else verdict_from(reasons),
            reasons=reasons,
        )

    def _load(self, left: Scenario, deadline: Deadline) -> LoadBounds:
        demands = link_demands(left)
        space = self._shared_space_with(demands) or schedule_space(left, demands)
        found = solve_load(space, [demands.get(link, Fraction(0)) for link in space.links], deadline, planned=False)
        return LoadBounds(found.lower, found.upper)

    def _shared_space_with(self, links: Mapping[str, Fraction]) -> ScheduleSpace | None:
        """The intact network's space, grown to hold these links; None if that is too large."""
        new_links = [link for link in links if link not in self._shared_space.index]
        with suppress(LimitError):
            if new_links:
                self._shared_space = schedule_space(self._scenario, [*self._shared_space.links, *new_links])
            return self._shared_space
        return None

    def _reasons(self, left: Scenario, load: LoadBounds | None, deadline: Deadline) -> tuple[Reason, ...]:
        graph = succession_graph(left)
        classes = least_class(self._weight, left, deadline)
        facts = Facts(left, load if left.has_rates else None, loop_in(graph), classes, DEFAULT_WINDOW, self._conditions)
        reasons = reasons_against(self._kind, facts)
        if not self._accepts_certificates or Reason.FLOW_LOOP not in reasons or is_too_long_to_certify(left):
            return reasons
        if reasons == (Reason.FLOW_LOOP, Reason.TIME_LIMIT):  # With the load settled, the loop may yet be excused.
            return (Reason.TIME_LIMIT,)
        if reasons != (Reason.FLOW_LOOP,):
            return reasons
        if load is None or not left.has_rates:
            return () if has_only_exempt_loops(left) else reasons
        certified = self._has_certificate(left, graph, load.upper, deadline)
        return {True: (), False: reasons, None: (Reason.TIME_LIMIT,)}[certified]

    def _has_certificate(
        self, left: Scenario, graph: SuccessionGraph, load: Fraction, deadline: Deadline
    ) -> bool | None:
        """Whether the loops have a certificate; None if time ran out."""
        traffic = _traffic_on_loops(left.flows, self._whole_rates, graph)
        has_vector = self._has_vector(left, graph, traffic, load, deadline)
        if has_vector is not False:
            return has_vector
        exempt = {link for component in exempt_components(left) for link in component}
        rest = {route: rate for route, rate in traffic.items() if route[0] not in exempt}
        return not rest or self._has_vector(left, graph, rest, load, deadline)

    def _has_vector(
        self,
        left: Scenario,
        graph: SuccessionGraph,
        traffic: Mapping[tuple[str, ...], int],
        load: Fraction,
        deadline: Deadline,
    ) -> bool | None:
        """Whether this traffic on loops has a certificate that exempts nothing; None if time ran out."""
        key = frozenset(traffic.items()), load if left.epsilon is None else None  # Then the load chooses ε.
        if key not in self._certified:
            used = {link for route in traffic for link in route}
            links = tuple(Link(link) for link in graph if link in used)
            flows = tuple(
                Flow(f"f{number}", route, Fraction(rate)) for number, (route, rate) in enumerate(traffic.items())
            )
            # These links stand in for the real ones, whose conflicts are left behind. If all conflict, none is exempt.
            everything = tuple(link.id for link in links)
            loops = Scenario(Interference(), links, flows, conflicts=(everything,), epsilon=left.epsilon)
            # Threads gain nothing on matrices this small, and on a busy machine their waiting triples the time.
            with _thread_pools().limit(limits=1, user_api="blas"):
                found = search_certificate(loops, load, deadline)
            if not isinstance(found, LoopCertificate) and found.spectral_radius is None:
                return None
            self._certified[key] = isinstance(found, LoopCertificate)
        return self._certified[key]


@cache
def _thread_pools() -> Any:
    """The handle on the threads of numpy's linear algebra. It sees only the libraries that are loaded by then."""
    import numpy  # noqa: F401
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _traffic_on_loops(
    flows: Iterable[Flow], rates: Mapping[str, int], graph: SuccessionGraph
) -> Counter[tuple[str, ...]]:
    """The stretches of routes inside the strong components that have a loop, each with its total rate.

    A vector exists just when each such component's own block of M* has one. A route that leaves a component never
    returns to it, so these stretches give the same blocks as the whole routes do, for a small part of the work.
    """
    part_of = {link: number for number, part in enumerate(strong_components(graph)) if len(part) > 1 for link in part}
    traffic = Counter[tuple[str, ...]]()
    on_loops = set(part_of)
    for flow in flows:
        if not on_loops.isdisjoint(flow.route):
            for part, stretch in groupby(flow.route, part_of.get):
                if part is not None:
                    traffic[tuple(stretch)] += rates[flow.id]
    return traffic
