"""The load of a schedule space under given demands, with both proofs: running the steps, and assembling their plans.

For a conflict graph, the load is its weighted fractional chromatic number.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

from ...base.deadline import Deadline
from ...base.errors import TimeLimitError, counted
from ...base.log import DETAIL, STEP, is_logged, logged_step
from ...base.numbers import brief, integers
from ..schedules.plan import Plan, ScaledPlan, is_well_formed, makespan, time_in
from ..schedules.space import Cut, ScheduleSpace, weigh
from . import steps
from .steps import Bounds, Finding, Peeled, Split, Step, Task

_LONG_DENOMINATOR = 2**256
_ROUNDED_BITS = 64
_ROUNDED_ATTEMPTS = 8


class Solution(NamedTuple):
    """Bounds on the load. `cuts[0]` proves the lower one; `plan`, in units of 1/`unit`, proves the upper one."""

    lower: Fraction
    upper: Fraction
    cuts: list[Cut]
    plan: Plan
    unit: int


def solve_load(
    space: ScheduleSpace,
    demands: Sequence[Fraction],
    deadline: Deadline,
    *,
    enough: int = 0,
    planned: bool = True,
    tied: bool = False,
) -> Solution:
    """Bound the load of the links' demands, exactly unless time runs out or it is found to be at most `enough`.

    Unless `planned`, peeled links are not put back: the plan is empty, and the upper bound rests on the peeling.
    `tied` says that many bottlenecks are likely to be equally full. Rounding would then cost a search for each,
    which is dear unless conflicts suffice, since it takes column generation.
    """
    ties_are_dear = tied and not space.conflicts_suffice
    if ties_are_dear or math.lcm(*{demand.denominator for demand in demands}) < _LONG_DENOMINATOR:
        return _solve(space, demands, deadline, enough, planned)
    # Measured capacities give a common denominator of thousands of digits. A plan for demands that are rounded up
    # serves the true ones too, so only the bottleneck's demands have to be exact for the bounds to meet.
    largest_exponent = max(d.numerator.bit_length() - d.denominator.bit_length() for d in demands if d)
    grid = Fraction(2) ** (largest_exponent - _ROUNDED_BITS)
    rounded = [math.ceil(demand / grid) * grid for demand in demands]
    for _ in range(_ROUNDED_ATTEMPTS):
        found = _solve(space, rounded, deadline, enough, planned)
        lower = weigh(found.cuts[0], demands)
        if lower == found.upper or found.upper <= enough or not deadline.remaining:
            return Solution(lower, found.upper, found.cuts, found.plan, found.unit)
        for link in found.cuts[0]:
            rounded[link] = demands[link]
    return _solve(space, demands, deadline, enough, planned)


def _solve(
    space: ScheduleSpace, demands: Sequence[Fraction], deadline: Deadline, enough: int, planned: bool
) -> Solution:
    """Merge twins and clear denominators; search; and undo both."""
    amounts, unit = integers(demands)
    merged = space.merged
    # Planning asks the solver thousands of small questions, whose steps would drown the rest of the log.
    log_level = STEP if planned and not enough else DETAIL
    search = _Search(merged.space, merged.totals(amounts), unit, enough, deadline, log_level)
    search.run()
    lower, cuts = search.bounds.lower / unit, [merged.original_cut(cut) for cut in search.bounds.cuts]
    if not planned:
        upper = max([search.bounds.room, *(plan.length for plan in search.plans)])
        return Solution(lower, upper / unit, cuts, {}, unit)
    with logged_step("assembling the schedule", log_level) as log:
        merged_plan, finer = search.assemble()
        needs = [amount * finer for amount in amounts]
        plan = merged.original_plan(merged_plan, needs)
        served = all(time_in(plan.get(link, ())) >= need for link, need in enumerate(needs))
        if not (served and is_well_formed(plan) and space.allows(plan)):
            raise AssertionError("the solver built a schedule that is not valid")
        log.outcome = f"{counted(len(plan), 'link')}, checked"
    return Solution(lower, Fraction(makespan(plan), unit * finer), cuts, plan, unit * finer)


class _Search:
    """One solve. It keeps true that every link with demand is peeled, or in one of `plans`, or in a waiting task."""

    def __init__(
        self, space: ScheduleSpace, demand: list[int], unit: int, enough: int, deadline: Deadline, log_level: int
    ) -> None:
        self._space, self._demand, self._deadline = space, demand, deadline
        self._unit, self._log_level = unit, log_level
        self.bounds = Bounds(room=Fraction(enough * unit))
        self.plans: list[ScaledPlan] = []
        self._peeled: list[int] = []
        self._waiting = [[link for link, amount in enumerate(demand) if amount]]

    def run(self) -> None:
        """Work until no task is waiting."""
        while self._waiting:
            self._work_on(Task(self._space, self._demand, self._deadline, self.bounds, self._waiting.pop()))

    def _work_on(self, task: Task) -> None:
        """Try the steps in order, until the task is done, has been replaced by others, or has to start again."""
        for step in steps.STEPS:
            if not (all(holds(task) for holds in step.when) and (step.quick or self._deadline.remaining)):
                continue
            room_before = task.room
            found_a_plan = self._run_step(step, task)
            if not task.links:
                return
            if task.best and (task.best.length <= task.room or (found_a_plan and step.conclusive)):
                break
            if task.room > room_before:  # With more room, more links may peel off.
                self._waiting.append(task.links)
                return
        assert task.best is not None, "a quick step always gives a plan"
        self.plans.append(task.best)

    def _run_step(self, step: Step, task: Task) -> bool:
        """Keep all that the step finds, and say whether that includes a plan."""
        findings: list[Finding] = []
        name = f"{step.name} on {counted(len(task.links), 'link')}"
        with suppress(TimeLimitError), logged_step(name, self._log_level) as log:
            for finding in step.run(task):
                self._keep(finding, task)
                findings.append(finding)
            if is_logged(self._log_level):
                log.outcome = "; ".join(dict.fromkeys(map(self._describe, findings))) or "nothing"
        return any(isinstance(finding, ScaledPlan) for finding in findings)

    def _keep(self, finding: Finding, task: Task) -> None:
        if isinstance(finding, ScaledPlan):
            if task.best is None or finding.length < task.best.length:
                task.best = finding
        elif isinstance(finding, Peeled):
            self._peeled += finding.links
            task.links, task.best = finding.rest, None
        elif isinstance(finding, Split):
            # The busiest part is taken first, since the room that it makes may spare the others their search.
            self._waiting += sorted(finding.parts, key=lambda part: sum(map(self._demand.__getitem__, part)))
            task.links = []
        else:
            self.bounds.add(finding, self._demand)

    def _describe(self, finding: Finding) -> str:
        if isinstance(finding, ScaledPlan):
            return f"a schedule of length {brief(finding.length / self._unit)}"
        if isinstance(finding, Peeled):
            return f"{len(finding.links):,} peeled off, {len(finding.rest):,} left"
        if isinstance(finding, Split):
            return f"{len(finding.parts):,} independent parts"
        return f"the load is at least {brief(self.bounds.lower / self._unit)}"

    def assemble(self) -> ScaledPlan:
        """The tasks' plans side by side in one unit of time, with the peeled links put back, last first."""
        unit = math.lcm(*(part.unit for part in self.plans))
        plan: Plan = {}
        for part in self.plans:
            factor = unit // part.unit
            for link, spans in part.plan.items():
                plan[link] = spans if factor == 1 else [(start * factor, end * factor) for start, end in spans]
        if self._peeled:
            timeline = self._space.timeline()
            for link, spans in plan.items():
                timeline.take(link, spans)
            for link in reversed(self._peeled):
                plan[link] = timeline.place(link, self._demand[link] * unit, by=int(self.bounds.lower * unit))
        return ScaledPlan(plan, unit)
