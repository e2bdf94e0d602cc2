"""The convex program of proportional fairness, in floating point and within a deadline."""

import warnings
from typing import Any

from ...base.deadline import Deadline
from ...base.errors import LimitError

_MOST_ENTRIES_HERE = 30_000
"""The solvers do not hear Ctrl-C, so a program with more entries than this gets a process of its own."""
_LONGEST_SECONDS = 1e9
"""The solvers' limit where there is none."""


def maximise_logarithms(matrix: Any, shares: Any, deadline: Deadline) -> tuple[Any, Any]:
    """The x that maximises shares · ln(x) with matrix · x ≤ 1, and the rows' duals."""
    if matrix.nnz <= _MOST_ENTRIES_HERE:
        return _solve(matrix, shares, deadline)
    from ...base.interruptible import call_interruptibly

    return call_interruptibly(_solve, matrix, shares, Deadline(None), deadline=deadline)


def _solve(matrix: Any, shares: Any, deadline: Deadline) -> tuple[Any, Any]:
    import cvxpy as cp

    x = cp.Variable(len(shares))
    fits = matrix @ x <= 1
    problem = cp.Problem(cp.Maximize(shares @ cp.log(x)), [fits])
    solvers: tuple[tuple[str, str, dict[str, float]], ...] = (
        (cp.CLARABEL, "time_limit", {"tol_gap_abs": 1e-11, "tol_gap_rel": 1e-11}),
        (cp.SCS, "time_limit_secs", {}),
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # An inaccurate solution shows in the gap.
        for solver, limit_setting, settings in solvers:
            seconds = min(deadline.remaining, _LONGEST_SECONDS)
            deadline.check()  # SCS would take 0 seconds for no limit.
            try:
                problem.solve(solver=solver, **settings, **{limit_setting: seconds})
            except cp.SolverError:
                continue
            finally:
                deadline.check()  # What a solver holds when it is stopped may be far from the optimum.
            if x.value is not None and x.value.min() > 0:
                return x.value, fits.dual_value
    raise LimitError("cvxpy found no proportionally fair rates; bring weights and capacities closer together")
