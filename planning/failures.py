"""`failures`: whether the guarantee survives the loss of any one link or node.

The flows that each case cuts off are counted first, and the cases are then judged, the likeliest to be worst first.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import takewhile
from typing import Any

from ..base.answer import Answer, ExitStatus, jsonable
from ..base.arguments import checks_arguments
from ..base.deadline import DEFAULT_TIME_LIMIT, Deadline, TimeLimit
from ..base.errors import counted, require_known
from ..base.log import DETAIL, logged_step, steps_as_details
from ..base.numbers import Number, exact, positive
from ..capacity.changing.one_state import answers_for_one_state
from ..network.conditions import whole_flow
from ..network.model import (
    Scenario,
    all_flows,
    recorded_options,
    without_idle_flows,
)
from ..theory.hypotheses import Reason
from ..theory.schedulers import DEFAULT_SCHEDULER, scheduler_kind
from ..theory.verdict import Scope, Verdict, is_at_most, require_scope_of, scope_of, weight_or_default
from .failure_cases import CaseJudge
from .failure_cases import Failure as Failure

_FIRST_TURN = 4
"""At first, a case may take this many times its even share of the time that is left, and at most half."""


def is_survived(case: Failure, max_load: Fraction | None) -> bool | None:
    """Whether the case is guaranteed within `max_load`; None if only time stood in the way."""
    within = is_at_most(case.load, max_load) if case.load and max_load else True
    if within is False or case.verdict in (Verdict.NOT_GUARANTEED, Verdict.OVERLOADED):
        return False
    return None if within is None or case.verdict is Verdict.UNDECIDED else True


def flow_counter(scenario: Scenario) -> Callable[[Iterable[str]], int]:
    """What counts some of its flows, given their ids. The parts of a split flow count as one."""
    whole = {flow.id: whole_flow(flow) for flow in all_flows(scenario)}
    return lambda flows: len(set(map(whole.__getitem__, flows)))


@dataclass(frozen=True, repr=False)
class FailuresResult(Answer):
    """What the loss of any one link pair or node does to the guarantee.

    Attributes:
        scenario: The intact network. Flows of rate 0 are left out.
        scope: `rates`, or `routes` if the flows have none. Then a guarantee covers any load that is small enough.
        intact: The network with nothing more failed.
        failures: A case for each link pair or node that some flow uses, worst first.
        untried: The ids of the cases that time ran out before, which `failures` lacks. Those that cut most off are
            tried first.
        worst_is_certain: Whether no case can be worse than the first of `failures`.
    """

    command = "failures"
    scenario: Scenario
    scope: Scope
    intact: Failure
    failures: tuple[Failure, ...]
    untried: tuple[str, ...]
    worst_is_certain: bool = True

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
            **self._keys("failures", "untried", "worst_is_certain"),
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
        For each case, a search for the detours of the flows that it hits, and for the load where they go.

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
        judge = CaseJudge(scenario, kind, extended, weight, deadline)
        intact = judge.judge(None, judge.outages.of(), deadline.share(1 / 2))
        log.outcome = str(intact.verdict)
    in_use = judge.outages.links_in_use() if of == "links" else judge.outages.nodes_in_use()
    with logged_step("finding the cuts"):
        harms = {name: judge.outages.harm(**{of: [name]}) for name in takewhile(lambda _: deadline.remaining, in_use)}
    names = sorted(in_use, key=lambda name: harms.get(name, (0, 0)), reverse=True)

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
    untried, count, position = names[len(cases) :], flow_counter(scenario), {name: at for at, name in enumerate(in_use)}
    cases.sort(
        key=lambda case: (
            -count(case.cut_off),
            not case.reasons,
            -case.load.upper if case.load else 0,
            position[str(case.failed)],
        )
    )
    rivals = [case for case in cases if count(case.cut_off) == count(cases[0].cut_off)]
    is_certain = not untried or (
        bool(cases)
        and judge.outages.links_go_both_ways
        and count(cases[0].cut_off) > count(intact.cut_off) + harms[untried[0]][0]
    )
    is_certain &= len(rivals) < 2 or all(map(_is_settled, rivals))
    return FailuresResult(options, scenario, scope, intact, tuple(cases), tuple(untried), is_certain)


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
