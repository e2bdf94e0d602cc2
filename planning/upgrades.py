"""What to upgrade, found by solving again, since dual prices mislead when bottlenecks tie."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from ..base import limits
from ..base.arguments import checks_arguments
from ..base.deadline import DEFAULT_TIME_LIMIT, Deadline, TimeLimit
from ..base.errors import counted
from ..base.log import logged_step
from ..base.numbers import whole
from ..capacity.bottleneck import BottleneckKind
from ..capacity.changing.one_state import answers_for_one_state
from ..capacity.load import LoadProof, LoadResult, UpgradeProofs, Upgrades, find_load, load_proof
from ..capacity.schedules.models import schedule_space
from ..capacity.schedules.space import Cut, weigh
from ..capacity.solver.search import Solution, solve_load
from ..network.elements import Link, Node, is_wireless
from ..network.interference import Interference
from ..network.model import Scenario, link_demands
from ..network.radios import has_radio_model, is_in_pool, radio_limits

_UPGRADE_SECONDS = 5


@checks_arguments
@answers_for_one_state()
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


def with_upgrades(result: LoadResult, deadline: Deadline | None = None) -> LoadResult:
    """The result with the upgrades that a short search finds."""
    found = best_upgrades(result, time_limit=Deadline(_UPGRADE_SECONDS, within=deadline))
    return replace(result, options={**result.options, "upgrades": True}, upgrades=found)


def _search(base: LoadResult, count: int, deadline: Deadline) -> Upgrades:
    """Each kind of upgrade gets its part of the time, and leaves what it does not need to the next."""
    if not base.exact or not deadline.remaining:
        return Upgrades({}, complete=False)
    if not has_radio_model(base.scenario):
        links, complete = _links_to_double(base, count, deadline)
        return _proven_by(UpgradeProofs(links), complete)
    search = _RadioUpgrades(base)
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


class _RadioUpgrades:
    """Each upgrade changes which schedules are feasible, and so takes a search of its own.

    `complete` turns false once time has cut one of them short.
    """

    def __init__(self, base: LoadResult) -> None:
        self._base, self._scenario = base, base.scenario
        by_name = link_demands(base.scenario)
        self._links = [base.scenario.link_by_id[name] for name in by_name]
        self._demands = list(by_name.values())
        self.complete = True

    def with_another_channel(self, deadline: Deadline) -> LoadProof | None:
        """The load with one more channel in the pool, or two where there is no pool; None unless that is lower."""
        channels = (self._scenario.channels or 1) + 1
        if channels > limits.CHANNELS or self._base.bottleneck.kind is BottleneckKind.RADIOS:
            return None
        wider = replace(self._scenario, channels=channels)
        if not any(is_in_pool(wider.link_by_id[link], wider) for link in self._base.bottleneck.weights):
            return None
        proof, _ = self._solve(wider, deadline)
        return proof

    def with_another_radio(self, count: int, deadline: Deadline) -> dict[str, LoadProof]:
        """The nodes at which one more radio lowers the load most, best first, each with that load.

        A cut stays true when a node that none of its links touches gets a radio. So every cut that is found is a floor
        for all such nodes, and most need no search of their own.
        """
        radios = radio_limits(self._scenario, self._links)
        floors = {node: Fraction(0) for node in self._candidates() if radios.get(node, limits.RADIOS) < limits.RADIOS}
        found: list[tuple[Fraction, str, LoadProof]] = []
        while floors:
            node = min(floors, key=floors.__getitem__)
            load_to_beat = sorted(found)[count - 1][0] if len(found) >= count else self._base.lower
            if floors.pop(node) >= load_to_beat:
                break
            proof, cuts = self._solve(_with_radios(self._scenario, node, radios[node] + 1), deadline)
            if not cuts:
                break
            if proof:
                found.append((proof.load, node, proof))
            for cut in cuts:
                bound, touched = weigh(cut, self._demands), {end for at in cut for end in _ends(self._links[at])}
                floors = {other: floor if other in touched else max(floor, bound) for other, floor in floors.items()}
        return {node: proof for _, node, proof in sorted(found)[:count]}

    def _candidates(self) -> list[str]:
        """The nodes whose radios may be what holds the bottleneck's links back, the busiest first."""
        bottleneck = self._base.bottleneck
        if bottleneck.kind is BottleneckKind.CHANNELS:
            return []
        if bottleneck.kind is BottleneckKind.RADIOS:
            return list(bottleneck.nodes)
        links_at: defaultdict[str, list[Link]] = defaultdict(list)
        busy: defaultdict[str, Fraction] = defaultdict(Fraction)
        for link, demand in zip(self._links, self._demands, strict=True):
            for node in _ends(link) if link.id in bottleneck.weights else ():
                links_at[node].append(link)
                busy[node] += demand * bottleneck.weights[link.id]
        able = (node for node, links in links_at.items() if self._could_use_two_radios(links))
        return sorted(able, key=lambda node: -busy[node])

    def _could_use_two_radios(self, links: list[Link]) -> bool:
        """Links that meet at a node take turns on one channel under every model but `none`, whatever its radios."""
        scenario = self._scenario
        has_a_choice = (scenario.channels or 1) > 1 and any(is_in_pool(link, scenario) for link in links)
        are_apart = len({link.channel for link in links}) > 1 or scenario.interference == Interference()
        return len(links) > 1 and (has_a_choice or are_apart)

    def _solve(self, upgraded: Scenario, deadline: Deadline) -> tuple[LoadProof | None, Sequence[Cut]]:
        """The new load if it is lower, and the cuts that were met. There are none if time did not settle it."""
        if deadline.remaining:
            space = schedule_space(upgraded, (link.id for link in self._links))
            solution = solve_load(space, self._demands, deadline)
            if solution.lower >= self._base.lower:
                return None, solution.cuts
            if solution.lower == solution.upper:
                return load_proof(upgraded, space, solution), solution.cuts
        self.complete = False
        return None, ()


def _ends(link: Link) -> tuple[str, ...]:
    """The nodes at which the link takes a radio."""
    return (str(link.source), str(link.target)) if is_wireless(link) else ()


def _with_radios(scenario: Scenario, name: str, radios: int) -> Scenario:
    node = next((node for node in scenario.nodes if node.id == name), Node(name))
    others = (other for other in scenario.nodes if other is not node)
    return replace(scenario, nodes=(*others, replace(node, radios=radios)))
