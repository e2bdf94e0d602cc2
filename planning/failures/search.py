"""Whether the guarantee survives the loss of any one link or node."""

from collections.abc import Callable, Mapping

from ...base.arguments import checks_arguments
from ...base.deadline import DEFAULT_TIME_LIMIT, Deadline, TimeLimit
from ...base.errors import counted
from ...base.log import DETAIL, logged_step, steps_as_details
from ...base.numbers import Number, positive
from ...network.model import Scenario, recorded_options, require_known, without_idle_flows
from ...theory.hypotheses import Reason
from ...theory.schedulers import DEFAULT_SCHEDULER, scheduler_kind
from ...theory.verdict import Scope, require_scope_of, scope_of, weight_or_default
from .cases import CaseJudge
from .result import Failure, FailuresResult, worst_first

_FIRST_TURN = 4
"""At first, a case may take this many times its even share of the time that is left, and at most half."""


@checks_arguments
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
        judge = CaseJudge(scenario, kind, extended, weight)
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
    return FailuresResult(options, scenario, scope, intact, tuple(sorted(cases, key=worst_first)), untried)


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
