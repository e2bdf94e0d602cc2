"""The schedule space of radios, channel pools and SINR, in which a set can fail though no two of its links conflict."""

import sys
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from ...base import limits
from ...base.deadline import Deadline
from ...network.elements import Link, is_wireless
from ...network.model import Scenario
from ...network.radios import is_in_pool, radio_limits
from .graphs import adjacency_masks, bits, clique_cover, components
from .pairwise import ConflictGraph, PairwiseSpace
from .plan import ChannelPlan, Plan, switches_of
from .radio_rules import Channel, Occupancy, Pool, Powers, RadioRules
from .space import Blocker, CompiledSearch, Cut, Rivalry, ScheduleSpace

if TYPE_CHECKING:
    from .circuit import Circuit
    from .pricing import Pricer

_WORTH_COMPILED = 40
"""Links from which numba repays the time that it takes to import."""
_MOST_SINR_LINKS = 2000
"""The compiled search under SINR has tables with an entry for every two links."""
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

    def _with_drowned_pairs(self, powers: Powers) -> RadioRules:
        """Two links of which one drowns the other are rivals too. That gives cliques, and so bounds."""
        rules, entries = self.rules, 0
        never = [set(others) for others in rules.never]
        rivals = [set(others) for others in rules.rivals] if rules.pool else never
        for band in self.rules.bands:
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
        # Links that are far apart may all fit, which a search over thousands would take minutes to find.
        if self.rules.pool is None and all(map(Occupancy(self.rules).add_as_is, deadline.watch(weights))):
            return list(weights) if sum(weights.values()) > above else []
        if len(weights) > 1 and self._conflicts_nearly_suffice:
            relaxed = self._never.heaviest(weights, deadline, above)
            if len(self.fill([], relaxed)) == len(relaxed):
                return relaxed
        return _BranchAndBound(self.rules, weights, self._alike, deadline).heavier_than(above)

    @property
    def _conflicts_nearly_suffice(self) -> bool:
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
        for group in [*(members for _, members in self._limited), *self.rules.bands]:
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

    def clash(self, channel_of: Mapping[int, int]) -> list[int]:
        if self.rules.pool is None:
            return []
        channels: defaultdict[int, Channel] = defaultdict(self.rules.pool.new_channel)
        for link, number in channel_of.items():
            on = channels[number]
            if not on.admits(link):
                return sorted([link, *(on.links & self.rules.rivals[link] or on.links)])
            on.add(link)
        return []

    def _with_channels(self, plan: Plan) -> ChannelPlan | None:
        """Follow the plan through time. A link keeps its channel unless another one needs it to move."""
        occupancy, no_limit = Occupancy(self.rules), Deadline(None)
        result: ChannelPlan = {link: [] for link in plan}
        running: dict[int, tuple[int, int]] = {}  # Link → when its present span began, and on which channel.
        for moment, going_off, coming_on in switches_of(plan):
            if len(going_off) == len(occupancy.on):  # To start afresh is quicker.
                occupancy = Occupancy(self.rules)
            for link in occupancy.on.intersection(going_off):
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
        found = []
        for radios, members in map(self._limited.__getitem__, rules.limited_ends[link]):
            found.append(Blocker(set(members) - never - {link}, radios))
        if rules.pool and link in rules.pooled:
            found.append(Blocker(rules.rivals[link] - never, rules.pool.size))
        return found

    def circuit(self, part: list[int], most_rows: int, deadline: Deadline) -> "Circuit | None":
        from .radio_circuit import radio_circuit

        return radio_circuit(self.rules, part, most_rows, deadline)

    def compiled_search(self, part: list[int], tie_keys: Sequence[int]) -> CompiledSearch | None:
        if self.rules.powers is None:
            from .heaviest.quotas import QuotaSearch

            return QuotaSearch(self.rules, part, tie_keys)
        if self.rules.pool is None and len(part) <= _MOST_SINR_LINKS:
            from .heaviest.sinr import SinrSearch

            return SinrSearch(self.rules, part, tie_keys)
        return None

    def pricer(self, links: list[int], deadline: Deadline) -> "Pricer":
        is_too_wide = len(links) > _MOST_SINR_LINKS and self.rules.powers and self.rules.powers.far_field
        if len(links) <= _WORTH_COMPILED or is_too_wide:
            return super().pricer(links, deadline)
        from .radio_pricing import RadioPricer

        return RadioPricer(self.fill, self.rules, links, deadline)


class _Quota(NamedTuple):
    """No schedule has more than `most` of these candidates."""

    members: int
    most: int


class _BranchAndBound:
    """One search for the heaviest schedule, among the links that have a positive weight.

    These candidates are numbered from light to heavy, and a set of them is a bit mask.
    """

    def __init__(self, rules: RadioRules, weights: Mapping[int, int], alike: Sequence[int], deadline: Deadline) -> None:
        """Links with the same number in `alike` can stand in for each other in any schedule."""
        self._links = links = sorted(weights, key=lambda link: (weights[link], -link))
        self._weights = [weights[link] for link in links]
        self._occupancy, self._deadline = Occupancy(rules, recalls=False), deadline
        self._is_summed = rules.powers is not None
        self._never = adjacency_masks(rules.never, links)
        same: defaultdict[int, int] = defaultdict(int)
        for candidate, link in enumerate(links):
            same[alike[link]] |= 1 << candidate
        self._alike = [same[alike[link]] for link in links]
        quotas = [*_radio_quotas(rules, links), *_channel_quotas(rules, links)]
        self._quotas_of: list[list[_Quota]] = [[] for _ in links]
        for quota in quotas:
            for candidate in bits(quota.members):
                self._quotas_of[candidate].append(quota)
        self._floor, self._best = 0, 0

    def heavier_than(self, floor: int) -> list[int]:
        """The heaviest schedule if it weighs more than `floor`, else an empty one."""
        sys.setrecursionlimit(max(sys.getrecursionlimit(), 3 * len(self._links) + 1000))
        self._floor = floor
        self._extend(chosen=0, weight=0, candidates=(1 << len(self._links)) - 1)
        return [self._links[candidate] for candidate in bits(self._best)]

    def _extend(self, chosen: int, weight: int, candidates: int) -> None:
        """Try every feasible way to add candidates to the `chosen` ones, which are on in the occupancy."""
        if weight > self._floor:
            self._floor, self._best = weight, chosen
        while candidates and self._may_gain(chosen, candidates, self._floor - weight):
            self._deadline.spend(60)
            heaviest = candidates.bit_length() - 1
            bit, link = 1 << heaviest, self._links[heaviest]
            if self._occupancy.add(link, self._deadline):
                left = self._still_possible(candidates ^ bit, chosen | bit, heaviest)
                self._extend(chosen | bit, weight + self._weights[heaviest], left)
                self._occupancy.remove(link)
            # A schedule without this link, but with a lighter one that is alike, would gain by swapping the two.
            candidates &= ~self._alike[heaviest]

    def _still_possible(self, candidates: int, chosen: int, newest: int) -> int:
        candidates &= ~self._never[newest]
        for members, most in self._quotas_of[newest]:
            if (members & chosen).bit_count() == most:
                candidates &= ~members
        if self._is_summed:
            for candidate in bits(candidates):
                if not self._occupancy.may_admit(self._links[candidate]):
                    candidates ^= 1 << candidate
        return candidates

    def _may_gain(self, chosen: int, candidates: int, needed: int) -> bool:
        """False only if the candidates cannot add more than `needed`.

        Sets are given amounts until each candidate's sets add up to its weight. If at most k more links of a set can
        come on, it adds at most k times its amount.
        """
        uncovered, bound = self._weights.copy(), 0
        while candidates:
            lightest = (candidates & -candidates).bit_length() - 1
            members, most = self._clique_around(lightest, candidates), 1
            size = members.bit_count()
            for quota in self._quotas_of[lightest]:
                within, places = quota.members & candidates, quota.most - (quota.members & chosen).bit_count()
                if within.bit_count() * most > size * places:
                    members, most, size = within, places, within.bit_count()
            amount = uncovered[lightest]
            bound += most * amount
            if bound > needed:
                return True
            for member in bits(members):
                uncovered[member] -= amount
                if uncovered[member] <= 0:
                    candidates ^= 1 << member
        return False

    def _clique_around(self, first: int, candidates: int) -> int:
        """Candidates of which no two can be on together. The heaviest join first."""
        clique, joining = 1 << first, candidates & self._never[first]
        while joining:
            member = joining.bit_length() - 1
            clique |= 1 << member
            joining &= self._never[member]
        return clique


def _radio_quotas(rules: RadioRules, links: Sequence[int]) -> list[_Quota]:
    at_node: defaultdict[int, int] = defaultdict(int)
    for candidate, link in enumerate(links):
        for node in rules.limited_ends[link]:
            at_node[node] |= 1 << candidate
    return [_Quota(members, rules.radios[node]) for node, members in at_node.items()]


def _channel_quotas(rules: RadioRules, links: Sequence[int]) -> list[_Quota]:
    """Cliques of rivals, which each need a channel of their own: enough of them to hold every pair of rivals."""
    if rules.pool is None:
        return []
    cliques = clique_cover(adjacency_masks(rules.rivals, links), reversed(range(len(links))))
    return [_Quota(clique, rules.pool.size) for clique in cliques if clique.bit_count() > rules.pool.size]
