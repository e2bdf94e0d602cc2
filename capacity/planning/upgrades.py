"""Which links to upgrade, found by solving again, since dual prices mislead when bottlenecks tie."""

from dataclasses import dataclass
from fractions import Fraction

from ...network.arguments import checks_arguments
from ...network.deadline import DEFAULT_TIME_LIMIT, Deadline, TimeLimit
from ...network.errors import counted
from ...network.log import logged_step
from ...network.model import Scenario, link_demands
from ...network.numbers import whole
from ..load import LoadResult, load_factor
from ..schedules.models import schedule_space
from ..schedules.space import weigh
from ..solver.search import solve_load


@dataclass(frozen=True)
class Upgrades:
    """Link id → the load once its capacity is doubled, best first. Unless `complete`, better ones may be missing."""

    loads: dict[str, Fraction]
    complete: bool


@checks_arguments
def best_upgrades(
    scenario: Scenario | LoadResult, count: int = 3, *, time_limit: TimeLimit = DEFAULT_TIME_LIMIT
) -> Upgrades:
    """The links whose doubled capacity lowers the load most, each doubled on its own.

    Args:
        scenario: The network and its flows, or their result from `load_factor`, which saves finding the load again.
        count: How many links to name at most.
        time_limit: Seconds for the search; None for no limit.

    Returns:
        The links with their exact new loads. A link that does not lower the load is left out.

    Raises:
        InputError: `count` is below 1, or no flow sends anything.

    Cost:
        At worst one search for the load for each link of the bottleneck, and usually few more than `count`.

    Example:
        >>> from lambdastar import example
        >>> best_upgrades(example("triangle"), 1)
        Upgrades(loads={'A->B': Fraction(3, 4)}, complete=True)
    """
    deadline, count = Deadline.of(time_limit), whole(count, "the argument 'count'", 1)
    base = scenario if isinstance(scenario, LoadResult) else load_factor(scenario, time_limit=deadline)
    with logged_step("trying upgrades") as log:
        found = _search(base, count, deadline) if base.exact and deadline.remaining else Upgrades({}, complete=False)
        log.outcome = f"found {counted(len(found.loads), 'link')} to double"
    return found


def _search(base: LoadResult, count: int, deadline: Deadline) -> Upgrades:
    """Try the most promising link next, until none can beat those found.

    Only a link of the bottleneck can help. Every cut bounds the load after an upgrade from below, and the greatest such
    bound is the link's *floor*, so most links need no solve of their own.
    """
    by_name = link_demands(base.scenario)
    space, demands = schedule_space(base.scenario, by_name), list(by_name.values())
    floors = {space.index[name]: base.lower - y * by_name[name] / 2 for name, y in base.bottleneck.weights.items()}
    found: list[tuple[Fraction, int]] = []
    complete = True
    while floors and complete:
        link = min(floors, key=lambda candidate: (floors[candidate], candidate))
        load_to_beat = sorted(found)[count - 1][0] if len(found) >= count else base.lower
        if floors.pop(link) >= load_to_beat:
            break
        halved = [demand / 2 if at == link else demand for at, demand in enumerate(demands)]
        solution = solve_load(space, halved, deadline, planned=False)
        complete = solution.lower == solution.upper and bool(deadline.remaining)
        if solution.lower == solution.upper < base.lower:
            found.append((solution.upper, link))
        for cut in solution.cuts:
            bound = weigh(cut, demands)
            floors = {at: max(floor, bound - cut.get(at, 0) * demands[at] / 2) for at, floor in floors.items()}
    return Upgrades({space.links[link]: load for load, link in sorted(found)[:count]}, complete)
