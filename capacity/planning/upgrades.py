"""Which links to upgrade, found by solving again, since dual prices mislead when bottlenecks tie."""

from dataclasses import dataclass
from fractions import Fraction

from ...network.deadline import DEFAULT_TIME_LIMIT, Deadline, TimeLimit
from ...network.model import Scenario, link_demands, sending
from ..load import LoadResult, load_factor
from ..schedules.models import schedule_space
from ..schedules.space import weigh
from ..solver.search import solve_load


@dataclass(frozen=True)
class Upgrades:
    """Link id → the load once its capacity is doubled, best first. Unless `complete`, better ones may be missing."""

    loads: dict[str, Fraction]
    complete: bool


def best_upgrades(
    scenario: Scenario | LoadResult, count: int = 3, *, time_limit: TimeLimit = DEFAULT_TIME_LIMIT
) -> Upgrades:
    """The `count` links whose doubled capacity lowers the load most. A link that does not lower it is left out."""
    deadline = Deadline.of(time_limit)
    base = scenario if isinstance(scenario, LoadResult) else load_factor(scenario, time_limit=deadline)
    by_name = link_demands(sending(base.scenario))
    space, demands = schedule_space(base.scenario, by_name), list(by_name.values())
    # Every cut bounds the load after an upgrade from below, so most links need no solve of their own.
    floors = {space.index[name]: base.lower - y * by_name[name] / 2 for name, y in base.bottleneck.weights.items()}
    found: list[tuple[Fraction, int]] = []
    complete = base.exact
    while floors and complete:
        link = min(floors, key=lambda candidate: (floors[candidate], candidate))
        if floors.pop(link) >= (sorted(found)[count - 1][0] if len(found) >= count else base.lower):
            break
        halved = [demand / 2 if at == link else demand for at, demand in enumerate(demands)]
        solution = solve_load(space, halved, deadline, planned=False)
        complete = solution.lower == solution.upper and bool(deadline.remaining)
        if solution.lower == solution.upper < base.lower:
            found.append((solution.upper, link))
        for cut in solution.cuts:
            weight = weigh(cut, demands)
            floors = {at: max(floor, weight - cut.get(at, 0) * demands[at] / 2) for at, floor in floors.items()}
    return Upgrades({space.links[link]: load for load, link in sorted(found)[:count]}, complete)
