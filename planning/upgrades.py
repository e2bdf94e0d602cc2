"""What to upgrade, found by solving again, since dual prices mislead when bottlenecks tie."""

from fractions import Fraction

from ..base.arguments import checks_arguments
from ..base.deadline import DEFAULT_TIME_LIMIT, Deadline, TimeLimit
from ..base.errors import counted
from ..base.log import logged_step
from ..base.numbers import whole
from ..capacity.load import LoadProof, LoadResult, UpgradeProofs, Upgrades, find_load, load_proof
from ..capacity.schedules.models import schedule_space
from ..capacity.schedules.space import weigh
from ..capacity.solver.search import Solution, solve_load
from ..network.model import Scenario, link_demands
from ..network.radios import has_radio_model
from .radio_upgrades import RadioUpgrades


@checks_arguments
def best_upgrades(
    scenario: Scenario | LoadResult, count: int = 3, *, time_limit: TimeLimit = DEFAULT_TIME_LIMIT
) -> Upgrades:
    """The links whose doubled capacity lowers the load most, each doubled on its own.

    With `radios`, `channels` or `sinr`, it also tries another channel, and another radio at the bottleneck's nodes.

    Args:
        scenario: The network and its flows, or their result from `load_factor`, which saves finding the load again.
        count: How many links, and how many nodes, to name at most.
        time_limit: Seconds for the search; None for no limit.

    Returns:
        The upgrades with their exact new loads. One that does not lower the load is left out.

    Raises:
        InputError: `count` is below 1, or no flow sends anything.

    Cost:
        At worst one search for the load for each link and node of the bottleneck; usually few more than `count`.

    Example:
        >>> from lambdastar import example
        >>> best_upgrades(example("triangle"), 1)
        Upgrades(loads={'A->B': Fraction(3, 4)}, complete=True)
    """
    deadline, count = Deadline.of(time_limit), whole(count, "the argument 'count'", 1)
    base = scenario if isinstance(scenario, LoadResult) else find_load(scenario, time_limit=deadline)
    with logged_step("trying upgrades") as log:
        found = _search(base, count, deadline)
        log.outcome = f"found {counted(len(found.loads), 'link')} to double"
    return found


def _search(base: LoadResult, count: int, deadline: Deadline) -> Upgrades:
    """Each kind of upgrade gets its part of the time, and leaves what it does not need to the next."""
    if not base.exact or not deadline.remaining:
        return Upgrades({}, complete=False)
    if not has_radio_model(base.scenario):
        links, complete = _links_to_double(base, count, deadline)
        return _proven_by(UpgradeProofs(links), complete)
    search = RadioUpgrades(base)
    channel = search.with_another_channel(deadline.share(1 / 2))
    radios = search.with_another_radio(count, deadline.share(1 / 2))
    links, complete = _links_to_double(base, count, deadline)
    return _proven_by(UpgradeProofs(links, radios, channel), complete and search.complete)


def _proven_by(proofs: UpgradeProofs, complete: bool) -> Upgrades:
    return Upgrades(
        loads={link: proof.load for link, proof in proofs.loads.items()},
        complete=complete,
        another_radio={node: proof.load for node, proof in proofs.another_radio.items()},
        another_channel=proofs.another_channel.load if proofs.another_channel else None,
        _proofs=proofs,
    )


def _links_to_double(base: LoadResult, count: int, deadline: Deadline) -> tuple[dict[str, LoadProof], bool]:
    """Try the most promising link next, until none can beat those found; and say whether time allowed that.

    Only a link of the bottleneck can help. Every cut bounds the load after an upgrade from below, and the greatest such
    bound is the link's *floor*, so most links need no solve of their own.
    """
    by_name = link_demands(base.scenario)
    space, demands = schedule_space(base.scenario, by_name), list(by_name.values())
    floors = {space.index[name]: base.lower - y * by_name[name] / 2 for name, y in base.bottleneck.weights.items()}
    for tied in base.tied_bottlenecks:  # A link that one of them lacks leaves it just as full.
        floors = {link: floor for link, floor in floors.items() if space.links[link] in tied.weights}
    found: list[tuple[Fraction, int, Solution]] = []
    complete = True
    while floors and complete:
        link = min(floors, key=lambda candidate: (floors[candidate], candidate))
        load_to_beat = sorted(found)[count - 1][0] if len(found) >= count else base.lower
        if floors.pop(link) >= load_to_beat:
            break
        halved = [demand / 2 if at == link else demand for at, demand in enumerate(demands)]
        solution = solve_load(space, halved, deadline)
        complete = solution.lower == solution.upper and bool(deadline.remaining)
        if solution.lower == solution.upper < base.lower:
            found.append((solution.upper, link, solution))
        for cut in solution.cuts:
            bound = weigh(cut, demands)
            floors = {at: max(floor, bound - cut.get(at, 0) * demands[at] / 2) for at, floor in floors.items()}
    best = sorted(found)[:count]
    return {space.links[link]: load_proof(base.scenario, space, solution) for _, link, solution in best}, complete
