"""The load as equation (2) of the paper has it: one linear program over all maximal schedules."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import islice

from ...network import limits
from ...network.deadline import Deadline
from ...network.errors import LimitError
from ...network.numbers import integers
from ..schedules.conflict_graph import ConflictGraph
from ..schedules.timeline import lay_out
from .search import Solution

MOST_SCHEDULES = 20_000
MOST_LINKS = 400
_CURE = "use the default method, which lists no schedules"


def maximal_schedules(graph: ConflictGraph) -> list[tuple[int, ...]]:
    """Every maximal feasible schedule, in a fixed order."""
    import networkx as nx

    limits.enforce(len(graph.links), MOST_LINKS, "links to list all schedules", _CURE)
    compatible = nx.complement(nx.from_dict_of_lists(dict(enumerate(graph.link_neighbours()))))
    found = list(islice(nx.find_cliques(compatible), MOST_SCHEDULES + 1))
    if len(found) > MOST_SCHEDULES:
        raise LimitError(f"there are more maximal schedules than the limit of {MOST_SCHEDULES:,}; {_CURE}")
    return sorted(tuple(sorted(schedule)) for schedule in found)


def enumerate_load(graph: ConflictGraph, demands: Sequence[Fraction], deadline: Deadline) -> Solution:
    """Solve the program in cvxpy, then prove its answer in rationals against every schedule."""
    schedules = maximal_schedules(graph)
    from .linear import CoveringProgram

    program = CoveringProgram(demands)
    program.add([dict.fromkeys(schedule, 1) for schedule in _schedules_in_use(schedules, demands)])
    program.approximate(deadline)
    while True:
        optimum = program.solve(deadline)
        whole, unit = integers(optimum.prices.get(link, Fraction(0)) for link in range(len(demands)))
        heaviest = max(schedules, key=lambda schedule: sum(map(whole.__getitem__, schedule)))
        if sum(map(whole.__getitem__, heaviest)) <= unit:
            break
        program.add([dict.fromkeys(heaviest, 1)])
    amounts, unit = integers([*demands, *optimum.amounts.values()])
    columns = zip((program.columns[j] for j in optimum.amounts), amounts[len(demands) :], strict=True)
    load = sum(optimum.amounts.values(), Fraction(0))
    return Solution(load, load, [optimum.prices], lay_out(columns, dict(enumerate(amounts[: len(demands)]))), unit)


def _schedules_in_use(schedules: list[tuple[int, ...]], demands: Sequence[Fraction]) -> list[tuple[int, ...]]:
    """Those that the floating-point optimum uses, and one for each link, whose demand may be too small to see."""
    import cvxpy as cp
    import numpy as np
    from scipy.sparse import coo_matrix

    links, columns = zip(*((link, j) for j, schedule in enumerate(schedules) for link in schedule), strict=True)
    serves = coo_matrix((np.ones(len(links)), (links, columns)))
    time, largest = cp.Variable(len(schedules), nonneg=True), max(demands)
    covered = serves.tocsr() @ time >= np.array([float(demand / largest) for demand in demands])
    cp.Problem(cp.Minimize(cp.sum(time)), [covered]).solve(solver=cp.HIGHS)
    chosen = {*np.flatnonzero(time.value).tolist(), *dict(zip(links, columns, strict=True)).values()}
    return [schedules[j] for j in sorted(chosen)]
