"""The load as equation (2) of the paper has it: one linear program over all maximal schedules."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import islice

from ...base import limits
from ...base.deadline import Deadline
from ...base.errors import LimitError, counted
from ...base.interruptible import call_interruptibly
from ...base.log import logged_step
from ...base.numbers import integers
from ..schedules.plan import lay_out
from ..schedules.space import ScheduleSpace
from .search import Solution

MOST_SCHEDULES = 20_000
MOST_LINKS = 400
_MOST_ENTRIES_HERE = 50_000
"""cvxpy hears neither a deadline nor Ctrl-C, so a program with more entries gets a process of its own."""
_CURE = "use the default method, which lists no schedules"


def maximal_schedules(space: ScheduleSpace, deadline: Deadline | None = None) -> list[tuple[int, ...]]:
    """Every maximal feasible schedule, in a fixed order."""
    limits.enforce(len(space.links), MOST_LINKS, "links to list all schedules", _CURE)
    listing = islice(space.maximal_schedules(), MOST_SCHEDULES + 1)
    found = list(deadline.watch(listing) if deadline else listing)
    if len(found) > MOST_SCHEDULES:
        raise LimitError(f"there are more maximal schedules than the limit of {MOST_SCHEDULES:,}; {_CURE}")
    return sorted(tuple(sorted(schedule)) for schedule in found)


def enumerate_load(space: ScheduleSpace, demands: Sequence[Fraction], deadline: Deadline) -> Solution:
    """Solve the program in cvxpy, then prove its answer in rationals against every schedule."""
    with logged_step("listing the maximal schedules") as log:
        schedules = maximal_schedules(space, deadline)
        log.outcome = counted(len(schedules), "schedule")
    with logged_step("the linear program over all of them"):
        return _solve_over(schedules, demands, deadline)


def _solve_over(schedules: list[tuple[int, ...]], demands: Sequence[Fraction], deadline: Deadline) -> Solution:
    from .linear import CoveringProgram

    program = CoveringProgram(demands)
    program.add([dict.fromkeys(schedule, 1) for schedule in _schedules_in_use(schedules, demands, deadline)])
    program.approximate(deadline)
    while True:
        optimum = program.solve(deadline)
        whole, unit = integers(optimum.prices.get(link, Fraction(0)) for link in range(len(demands)))
        heaviest = max(schedules, key=lambda schedule: sum(map(whole.__getitem__, schedule)))
        if sum(map(whole.__getitem__, heaviest)) <= unit:
            break
        program.add([dict.fromkeys(heaviest, 1)])
    in_whole_units, unit = integers([*demands, *optimum.amounts.values()])
    whole_demands, lengths = in_whole_units[: len(demands)], in_whole_units[len(demands) :]
    timed_schedules = zip((program.columns[j] for j in optimum.amounts), lengths, strict=True)
    load = sum(optimum.amounts.values(), Fraction(0))
    return Solution(load, load, [optimum.prices], lay_out(timed_schedules, dict(enumerate(whole_demands))), unit)


def _schedules_in_use(
    schedules: list[tuple[int, ...]], demands: Sequence[Fraction], deadline: Deadline
) -> list[tuple[int, ...]]:
    """Those that the floating-point optimum uses, and one for each link, whose demand may be too small to see."""
    if sum(map(len, schedules)) <= _MOST_ENTRIES_HERE:
        return _solve_in_cvxpy(schedules, demands)
    return call_interruptibly(_solve_in_cvxpy, schedules, demands, deadline=deadline)


def _solve_in_cvxpy(schedules: list[tuple[int, ...]], demands: Sequence[Fraction]) -> list[tuple[int, ...]]:
    import cvxpy as cp
    import numpy as np
    from scipy.sparse import coo_matrix

    links, columns = zip(*((link, j) for j, schedule in enumerate(schedules) for link in schedule), strict=True)
    serves = coo_matrix((np.ones(len(links)), (links, columns)))
    time, largest = cp.Variable(len(schedules), nonneg=True), max(demands)
    covered = serves.tocsr() @ time >= np.array([float(demand / largest) for demand in demands])
    cp.Problem(cp.Minimize(cp.sum(time)), [covered]).solve(solver=cp.HIGHS)
    one_for_link = dict(zip(links, columns, strict=True))
    chosen = {*np.flatnonzero(time.value).tolist(), *one_for_link.values()}
    return [schedules[j] for j in sorted(chosen)]
