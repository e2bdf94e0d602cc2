"""The exact load with one more channel, and with one more radio at a node of the bottleneck."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from ..base import limits
from ..base.deadline import Deadline
from ..capacity.bottleneck import BottleneckKind
from ..capacity.load import LoadProof, LoadResult, load_proof
from ..capacity.schedules.models import schedule_space
from ..capacity.schedules.space import Cut, weigh
from ..capacity.solver.search import solve_load
from ..network.interference.model import Interference
from ..network.model import Link, Node, Scenario, link_demands
from ..network.radios import is_in_pool, is_wireless, radio_limits


class RadioUpgrades:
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
