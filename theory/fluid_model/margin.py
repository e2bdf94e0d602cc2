"""The margin β*: the most that can be added to every shadow queue's arrivals while the load stays at most 1."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from ...base.deadline import Deadline
from ...capacity.rates.frontier import overfull_cliques
from ...capacity.schedules.pairwise import PairwiseSpace
from ...capacity.schedules.space import Cut, ScheduleSpace
from ...capacity.solver.search import solve_load
from ..queues import QueueLayout

_CLIQUES_TRIED = 8


@dataclass(frozen=True)
class Margin:
    """Bounds on β*, equal unless time ran out, and a shadow state of sum 1 that attains the upper one."""

    lower: Fraction
    upper: Fraction
    worst_state: list[Fraction]


@dataclass(frozen=True)
class _UpperBound:
    """A state, by shadow queue, whose drift is at least −`beta` times its sum. So β* is at most `beta`."""

    beta: Fraction
    state: dict[int, Fraction]


def find_margin(layout: QueueLayout, space: ScheduleSpace, arrivals: Sequence[Fraction], deadline: Deadline) -> Margin:
    """Newton's method on the largest β for which arrivals + β still have load at most 1.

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
        is_dear = not isinstance(space, PairwiseSpace) and deadline.remaining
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
    return Margin(lower=min(lower, bound.beta), upper=bound.beta, worst_state=worst_state)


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
