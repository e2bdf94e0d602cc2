"""The schedule space of radios, channel pools and SINR, in which a set can fail though no two of its links conflict."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING

from ...base import limits
from ...base.deadline import Deadline
from ...network.elements import is_wireless
from ...network.model import Link, Scenario
from ...network.radios import is_in_pool, radio_limits
from .channels import Pool
from .conflict_graph import ConflictGraph, components
from .occupancy import Occupancy, RadioRules
from .pairwise import PairwiseSpace
from .plan import ChannelPlan, Plan, switches_of
from .powers import Powers
from .radio_search import RadioSearch
from .space import Blocker, Cut, Rivalry, ScheduleSpace

if TYPE_CHECKING:
    from .circuits.circuit import Circuit
    from .pricing import Pricer

_WORTH_COMPILED = 40
"""Links from which numba repays the time that it takes to import."""
_CURE = "use a shorter interference range, or a smaller network"


def radio_space(scenario: Scenario, names: Iterable[str]) -> ScheduleSpace:
    """The space of these links. It is a pairwise one, which is quicker, wherever that has the same schedules."""
    links = [scenario.link_by_id[name] for name in names]
    has_choice = (scenario.channels or 1) > 1
    pooled = frozenset(number for number, link in enumerate(links) if has_choice and is_in_pool(link, scenario))
    never = PairwiseSpace(ConflictGraph(scenario, (link.id for link in links), exempt=pooled))
    radios = radio_limits(scenario, links)
    ends = (str(end) for number in pooled for end in (links[number].source, links[number].target))
    # If only a shared node makes rivals, one radio at each node keeps them apart anyway, and one channel serves all.
    is_local = scenario.interference.distance is None and scenario.interference.sinr is None
    hops = scenario.interference.hops
    if is_local and (hops == 0 or (hops == 1 and all(radios[end] == 1 for end in ends))):
        pooled = frozenset()
    limited = _limited_nodes(links, radios, never)
    if not pooled and not limited and scenario.interference.sinr is None:
        return never
    return RadioSpace(scenario, links, never, pooled, {node: (radios[node], at) for node, at in limited.items()})


def _limited_nodes(links: Sequence[Link], radios: Mapping[str, int], never: PairwiseSpace) -> dict[str, list[int]]:
    """The links at each node that has several radios, unless it plainly cannot run out of them."""
    at_node: defaultdict[str, list[int]] = defaultdict(list)
    for number, link in enumerate(links):
        for end in (str(link.source), str(link.target)) if is_wireless(link) else ():
            if radios.get(end, 1) > 1:
                at_node[end].append(number)

    def most_on(numbers: list[int]) -> int:
        by_channel = defaultdict(list)
        for number in numbers:
            by_channel[links[number].channel].append(number)
        return sum(1 if never.is_clique(same) else len(same) for same in by_channel.values())

    return {node: numbers for node, numbers in at_node.items() if most_on(numbers) > radios[node]}


class RadioSpace(ScheduleSpace):
    """A set is feasible when some choice of pool channels satisfies the model on every channel, and the radios."""

    def __init__(
        self,
        scenario: Scenario,
        links: Sequence[Link],
        never: PairwiseSpace,
        pooled: frozenset[int],
        limited: Mapping[str, tuple[int, list[int]]],
    ) -> None:
        """`never` has the conflicts that no choice of channels avoids, and `limited` each node's radios and links."""
        super().__init__(link.id for link in links)
        self._never, self._limited = never, list(limited.values())
        self._one_channel = PairwiseSpace.of(scenario, self.links) if pooled else never
        """The space if the pool had one channel."""
        limits.enforce(self._one_channel.conflict_count, limits.CONFLICTS, "entries in the conflict graph", _CURE)
        limited_ends: list[tuple[int, ...]] = [() for _ in links]
        for node, (_, members) in enumerate(self._limited):
            for link in members:
                limited_ends[link] += (node,)
        powers = Powers(scenario, links) if scenario.interference.sinr else None
        rivals = self._one_channel.conflicts
        channel_numbers: dict[str | None, int] = {}
        self.rules = RadioRules(
            never=never.conflicts,
            rivals=rivals,
            limited_ends=limited_ends,
            radios=[radios for radios, _ in self._limited],
            pool=Pool(scenario.channels or 1, rivals, powers) if pooled else None,
            pooled=pooled,
            powers=powers,
            fixed_channel=[
                channel_numbers.setdefault(link.channel, len(channel_numbers))
                if powers and is_wireless(link) and number not in pooled
                else None
                for number, link in enumerate(links)
            ],
        )
        if powers:
            self.rules = self._with_drowned_pairs(powers)

    @cached_property
    def bands(self) -> list[list[int]]:
        """Under SINR, the sets of links whose powers can add up: those of each fixed channel, and the pool's."""
        by_channel = defaultdict(list)
        for link, channel in enumerate(self.rules.fixed_channel):
            if channel is not None or (self.rules.powers and link in self.rules.pooled):
                by_channel[channel].append(link)
        return list(by_channel.values())

    def _with_drowned_pairs(self, powers: Powers) -> RadioRules:
        """Two links of which one drowns the other are rivals too. That gives cliques, and so bounds."""
        rules, entries = self.rules, 0
        never = [set(others) for others in rules.never]
        rivals = [set(others) for others in rules.rivals] if rules.pool else never
        for band in self.bands:
            tables = [rivals, never] if rules.pool and band[0] not in rules.pooled else [rivals]
            for loud, drowned in powers.drowning(band):
                for table in tables:
                    table[loud].add(drowned)
                    table[drowned].add(loud)
                entries += 1
                limits.enforce(entries, limits.CONFLICTS, "entries in the conflict graph", _CURE)
        return replace(rules, never=never, rivals=rivals, pool=rules.pool and Pool(rules.pool.size, rivals, powers))

    @property
    def conflicts(self) -> Sequence[set[int]]:
        return self.rules.never

    def is_feasible(self, links: Collection[int]) -> bool:
        occupancy, no_limit = Occupancy(self.rules), Deadline(None)
        return all(occupancy.add(link, no_limit) for link in links)

    def fill(self, schedule: Iterable[int], candidates: Iterable[int]) -> list[int]:
        """A candidate that would fit only if others changed their channels is passed over."""
        occupancy, no_limit = Occupancy(self.rules), Deadline(None)
        chosen = [link for link in schedule if occupancy.add(link, no_limit)]
        chosen += [link for link in candidates if occupancy.add_as_is(link)]
        if self.rules.pool:
            self.rules.pool.remember(occupancy.channel_of)
        return chosen

    def heaviest(self, weights: Mapping[int, int], deadline: Deadline, above: int = 0) -> list[int]:
        weighty = {link: weight for link, weight in weights.items() if weight > 0}
        *smaller, largest = sorted(self.independent_parts(weighty), key=len) or [[]]
        chosen: list[int] = []
        for part in smaller:
            chosen += self._heaviest_of_part({link: weighty[link] for link in part}, deadline, 0)
        floor = above - sum(map(weighty.__getitem__, chosen))
        found = self._heaviest_of_part({link: weighty[link] for link in largest}, deadline, max(floor, 0))
        return sorted(chosen + found) if found else []

    def _heaviest_of_part(self, weights: Mapping[int, int], deadline: Deadline, above: int) -> list[int]:
        if len(weights) > 1 and self._is_nearly_pairwise:
            relaxed = self._never.heaviest(weights, deadline, above)
            if len(self.fill([], relaxed)) == len(relaxed):
                return relaxed
        return RadioSearch(self.rules, weights, self._alike, deadline).heavier_than(above)

    @property
    def _is_nearly_pairwise(self) -> bool:
        """With one radio at each node and many channels, the heaviest matching is usually feasible as it is."""
        return not self._limited and self.rules.powers is None

    @cached_property
    def _alike(self) -> list[int]:
        """The same number for links that can stand in for each other, as the two directions of a pair usually can."""
        rules = self.rules
        if rules.powers:
            return list(range(len(self.links)))
        numbers: dict[object, int] = {}
        twins = zip(self._never.twin_numbers, self._one_channel.twin_numbers, rules.limited_ends, strict=True)
        return [numbers.setdefault((*same, link in rules.pooled), len(numbers)) for link, same in enumerate(twins)]

    def independent_parts(self, links: Iterable[int]) -> list[list[int]]:
        parts = components(self.rules.rivals, links)
        part_of = {link: number for number, part in enumerate(parts) for link in part}
        joined: list[set[int]] = [set() for _ in parts]
        for group in [*(members for _, members in self._limited), *self.bands]:
            first, *others = {part_of[link] for link in group if link in part_of} or {-1}
            for other in others:
                joined[first].add(other)
                joined[other].add(first)
        return [sorted(link for at in whole for link in parts[at]) for whole in components(joined, range(len(parts)))]

    def allows(self, plan: Plan) -> bool:
        return self._with_channels(plan) is not None

    def channel_plan(self, plan: Plan) -> ChannelPlan:
        found = self._with_channels(plan) if self.rules.pool else super().channel_plan(plan)
        if found is None:
            raise AssertionError("a plan that was checked has no choice of channels")
        return found

    def _with_channels(self, plan: Plan) -> ChannelPlan | None:
        """Follow the plan through time. A link keeps its channel unless another one needs it to move."""
        occupancy, no_limit = Occupancy(self.rules), Deadline(None)
        result: ChannelPlan = {link: [] for link in plan}
        running: dict[int, tuple[int, int]] = {}  # Link → when its present span began, and on which channel.
        for moment, going_off, coming_on in switches_of(plan):
            for link in going_off:
                occupancy.remove(link)
            moved = set[int]()
            for link in coming_on:
                if not occupancy.add_as_is(link):
                    if not occupancy.add(link, no_limit):
                        return None
                    moved = set(occupancy.channel_of)
            moved = {link for link in moved & running.keys() if running[link][1] != occupancy.channel_of[link]}
            for link in (*going_off, *moved):
                start, channel = running.pop(link)
                result[link].append((start, moment, channel))
            running.update({link: (moment, occupancy.channel_of.get(link, 0)) for link in (*coming_on, *moved)})
        return result

    @cached_property
    def local_cuts(self) -> list[Cut]:
        """Those of the conflicts; the links at a node ÷ its radios; and those at a node ÷ the pool's channels."""
        cuts = [*self._never.local_cuts]
        cuts += [dict.fromkeys(members, Fraction(1, radios)) for radios, members in self._limited]
        if pool := self.rules.pool:
            crowded = (cut for cut in self._one_channel.local_cuts if len(cut) > pool.size)
            cuts += [dict.fromkeys(cut, Fraction(1, pool.size)) for cut in crowded]
        return cuts

    def busiest_cliques(self, demand: Sequence[int], count: int) -> list[list[int]]:
        return self._never.busiest_cliques(demand, count) + super().busiest_cliques(demand, count)

    def odd_set_nodes(self, cut: Cut) -> tuple[str, ...]:
        return self._never.odd_set_nodes(cut)

    @property
    def rivalry(self) -> Rivalry | None:
        pool = self.rules.pool
        return Rivalry(self.rules.rivals, self._one_channel.busiest_cliques, pool.size) if pool else None

    def blockers(self, link: int) -> list[Blocker] | None:
        rules = self.rules
        if rules.powers:  # Links far away add to the interference, so no count of those nearby makes a link safe.
            return None
        never = rules.never[link]
        found = [Blocker(never, 1)]
        for radios, members in map(self._limited.__getitem__, rules.limited_ends[link]):
            found.append(Blocker(set(members) - never - {link}, radios))
        if rules.pool and link in rules.pooled:
            found.append(Blocker(rules.rivals[link] - never, rules.pool.size))
        return found

    def circuit(self, part: list[int], most_rows: int, deadline: Deadline) -> "Circuit | None":
        from .circuits.radios import radio_circuit

        return radio_circuit(self.rules, part, most_rows, deadline)

    def pricer(self, links: list[int], deadline: Deadline) -> "Pricer":
        if len(links) <= _WORTH_COMPILED:
            return super().pricer(links, deadline)
        from .radio_pricing import RadioPricer

        return RadioPricer(self, links, deadline)
