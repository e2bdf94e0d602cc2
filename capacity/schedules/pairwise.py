"""The schedule space of a model in which a set of links is feasible just when no two of them conflict.

The conflicts take far less memory than a list of pairs, since every such model is reduced to *sites*. A link occupies
the radios at its two ends, and one site for each listed conflict that names it. Two links conflict when a site of one
is the same as, or near, a site of the other. Links that occupy the same sites, such as the two directions of a pair,
are twins, and form one *group*. A dense graph lists a conflict for nearly every two links, so a conflict of just two
gets no site: they are *partners*, and twins of no other.

A node with only one radio is one site for all its links, whatever their channels. Where a link also keeps other nodes
from its own channel, it needs its site on that channel, and the node's links are a listed conflict besides.
"""

import copy
import heapq
from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cached_property

from ...base import limits
from ...base.deadline import Deadline
from ...network.elements import is_wireless
from ...network.interference import Interference, Radio
from ...network.model import Scenario
from ...network.radios import radio_limits, radios_in_range
from .graphs import IndependentSetSearch, adjacency_masks, components, heaviest_matching
from .plan import Plan, Span
from .space import BUILDING, Cut, Merged, ScheduleSpace, Timeline, clique_cut

Boundaries = list[int]
"""A union of spans as its ascending start, end, start, end, and so on."""

_CURE = "use a shorter interference range, more channels, or a smaller network"
_EVERY_CHANNEL = ""
"""In place of a channel, for the site of a node's only radio. No channel has this name."""
_SEARCH_BEATS_MATCHING = 12
"""Up to so many groups, branch and bound is quicker than setting up a matching."""


class ConflictGraph:
    """Conflicts among chosen links, which are numbered in the order given."""

    def __init__(self, scenario: Scenario, links: Iterable[str], exempt: Collection[int] = ()) -> None:
        """The interference model is not applied to the `exempt` links."""
        self.links = tuple(links)
        radios, occupied, at_only_radios = _occupied_radios(scenario, self.links, exempt)
        pairs, larger = _listed_conflicts(scenario, self.links, at_only_radios)
        self.pairs = pairs
        """The listed conflicts between two links."""
        for site, members in enumerate(larger, start=len(radios)):
            for link in members:
                occupied[link] += (site,)
        self.radios = radios
        """The radio of each of the first sites. The sites after those are the listed conflicts."""
        paired: defaultdict[int, list[int]] = defaultdict(list)
        for first, second in pairs:
            paired[first].append(second)
            paired[second].append(first)
        self.group_of = _groups(occupied, alone=paired)
        self.members: list[list[int]] = [[] for _ in range(max(self.group_of, default=-1) + 1)]
        """The links of each group."""
        for link, group in enumerate(self.group_of):
            self.members[group].append(link)
        self.sites = [occupied[members[0]] for members in self.members]
        """The sites of each group, ascending."""
        self.groups_at: list[list[int]] = [[] for _ in range(len(radios) + len(larger))]
        for group, sites in enumerate(self.sites):
            for site in sites:
                self.groups_at[site].append(group)
        listed_conflicts = range(len(radios), len(self.groups_at))
        self.near = _near_radios(scenario, radios) + [[site] for site in listed_conflicts]
        """The sites near each site, itself included."""
        self.partners = {self.group_of[link]: set(map(self.group_of.__getitem__, own)) for link, own in paired.items()}
        """For the groups that are in `pairs`, the groups that they are paired with."""
        self.neighbours = self._conflicting_groups()
        """The other groups that each group conflicts with."""

    def _conflicting_groups(self) -> list[set[int]]:
        # Each entry is met at most about four times, so too large a graph is refused before it fills the memory.
        sizes, watch = [len(groups) for groups in self.groups_at], BUILDING.get()
        visits = sum(sum(map(sizes.__getitem__, near)) for near in watch(self.near))
        limits.enforce(visits // 4, limits.CONFLICTS, "entries in the conflict graph", _CURE)
        groups_near = [set().union(*(self.groups_at[other] for other in near)) for near in watch(self.near)]
        neighbours, entries = [], 0
        for group, sites in enumerate(watch(self.sites)):
            found: set[int] = set(self.partners.get(group, ())).union(*(groups_near[site] for site in sites))
            found.discard(group)
            neighbours.append(found)
            entries += len(found)
            limits.enforce(entries, limits.CONFLICTS, "entries in the conflict graph", _CURE)
        return neighbours

    def one_link_for_each_group(self) -> "ConflictGraph":
        """The same groups, each with only its first link, so that links and groups have the same numbers."""
        graph = copy.copy(self)
        graph.links = tuple(self.links[members[0]] for members in self.members)
        graph.group_of = list(range(len(self.members)))
        graph.members = [[group] for group in graph.group_of]
        graph.pairs = [(self.group_of[first], self.group_of[second]) for first, second in self.pairs]
        return graph

    def matching_edges(self, groups: Sequence[int]) -> list[tuple[int, int]] | None:
        """The groups as pairs of radio sites, if sharing a node is their only way to conflict."""
        edges = []
        chosen = set(groups)
        for group in groups:
            own = self.sites[group]
            if len(own) < 2 or own[1] >= len(self.radios):
                return None
            if not (self.neighbours[group] & chosen) <= {*self.groups_at[own[0]], *self.groups_at[own[1]]}:
                return None
            edges.append((own[0], own[1]))
        return edges


def _occupied_radios(
    scenario: Scenario, names: Sequence[str], exempt: Collection[int]
) -> tuple[list[Radio], list[tuple[int, ...]], list[list[int]]]:
    """The radios in use, which are the first sites; those of each link; and the conflicts that lone radios add."""
    links, model = [scenario.link_by_id[name] for name in names], scenario.interference
    interferes, reaches_far = model != Interference(), model.hops > 1 or model.distance is not None
    at_only_radio: dict[str, list[int]] = {node: [] for node, n in radio_limits(scenario, links).items() if n == 1}
    site_of: dict[tuple[str | None, str], int] = {}
    occupied: list[list[int]] = [[] for _ in links]
    for number, link in enumerate(links):
        is_modelled = interferes and number not in exempt
        for node in (str(link.source), str(link.target)) if is_wireless(link) else ():
            channel = link.channel
            if node in at_only_radio:
                at_only_radio[node].append(number)
                if not (is_modelled and reaches_far):
                    channel = _EVERY_CHANNEL
            elif not is_modelled:
                continue
            occupied[number].append(site_of.setdefault((channel, node), len(site_of)))
        occupied[number].sort()

    sites_at = Counter(node for _, node in site_of if node in at_only_radio)
    conflicts = [members for node, members in at_only_radio.items() if sites_at[node] > 1]
    return [Radio(*radio) for radio in site_of], [tuple(sites) for sites in occupied], conflicts


def _listed_conflicts(
    scenario: Scenario, names: Sequence[str], others: list[list[int]]
) -> tuple[list[tuple[int, int]], list[list[int]]]:
    """The scenario's conflicts among these links, and the `others`: those between two links, and the larger ones."""
    position = {name: number for number, name in enumerate(names)}
    twos = (conflict for conflict in scenario.conflicts if len(conflict) == 2)
    pairs = [(position[a], position[b]) for a, b in twos if a in position and b in position]
    longer = (conflict for conflict in scenario.conflicts if len(conflict) > 2)
    rest = [[position[name] for name in conflict if name in position] for conflict in longer] + others
    pairs += [(members[0], members[1]) for members in rest if len(members) == 2]
    return pairs, [members for members in rest if len(members) > 2]


def _groups(occupied: Sequence[tuple[int, ...]], alone: Collection[int]) -> list[int]:
    """The group of each link. Links without any site do not conflict, so each is a group of its own too."""
    numbers: dict[object, int] = {}
    keys = (link if link in alone or not sites else sites for link, sites in enumerate(occupied))
    return [numbers.setdefault(key, len(numbers)) for key in keys]


def _near_radios(scenario: Scenario, radios: Sequence[Radio]) -> list[list[int]]:
    result, total = [[site] for site in range(len(radios))], 0
    on_a_channel = [site for site, radio in enumerate(radios) if radio.channel != _EVERY_CHANNEL]
    in_range = radios_in_range(scenario, [radios[site] for site in on_a_channel])
    for site, near in zip(on_a_channel, BUILDING.get()(in_range), strict=True):
        result[site] = near if len(on_a_channel) == len(radios) else [on_a_channel[at] for at in near]
        total += len(near)
        limits.enforce(total, limits.CONFLICTS, "pairs of nodes in range", _CURE)
    return result


class PairwiseSpace(ScheduleSpace):
    """The independent sets of a conflict graph."""

    conflicts_suffice = True

    def __init__(self, graph: ConflictGraph) -> None:
        super().__init__(graph.links)
        self._graph = graph
        self._has_twins = len(graph.members) < len(graph.links)

    @staticmethod
    def of(scenario: Scenario, links: Iterable[str]) -> "PairwiseSpace":
        """The space of these links under the scenario's model, its listed conflicts and its nodes of one radio."""
        return PairwiseSpace(ConflictGraph(scenario, links))

    def is_feasible(self, links: Collection[int]) -> bool:
        groups = {self._graph.group_of[link] for link in links}
        return len(groups) == len(links) and all(self._graph.neighbours[group].isdisjoint(groups) for group in groups)

    def heaviest(self, weights: Mapping[int, int], deadline: Deadline, above: int = 0) -> list[int]:
        graph = self._graph
        heaviest_twin: dict[int, int] = {}
        group_weights: dict[int, int] = {}
        for link, weight in weights.items():
            group = graph.group_of[link]
            if weight > group_weights.get(group, 0):
                heaviest_twin[group], group_weights[group] = link, weight
        if above > 0:  # A weight to beat prunes the search only if all parts are searched as one.
            chosen = _heaviest_groups(graph, group_weights, deadline, above)
        else:
            chosen = []
            for part in components(graph.neighbours, group_weights):
                own = {group: group_weights[group] for group in part}
                chosen += part if len(part) == 1 else _heaviest_groups(graph, own, deadline)
        return sorted(heaviest_twin[group] for group in chosen)

    def independent_parts(self, links: Iterable[int]) -> list[list[int]]:
        graph = self._graph
        if not self._has_twins:
            return components(graph.neighbours, links)
        chosen = set(links)
        parts = components(graph.neighbours, {graph.group_of[link] for link in chosen})
        return [sorted(link for group in part for link in graph.members[group] if link in chosen) for part in parts]

    @cached_property
    def conflicts(self) -> Sequence[set[int]]:
        graph = self._graph
        if not self._has_twins:
            return graph.neighbours
        result: list[set[int]] = [set() for _ in self.links]
        for group, twins in enumerate(graph.members):
            around = {link for other in graph.neighbours[group] for link in graph.members[other]}.union(twins)
            for link in twins:
                result[link] = around - {link}
        return result

    def conflict(self, first: int, second: int) -> bool:
        a, b = self._graph.group_of[first], self._graph.group_of[second]
        return first != second and (a == b or b in self._graph.neighbours[a])

    def is_clique(self, links: Collection[int]) -> bool:
        groups = {self._graph.group_of[link] for link in links}
        return all(len(self._graph.neighbours[group] & groups) == len(groups) - 1 for group in groups)

    def allows(self, plan: Plan) -> bool:
        """It is enough to test each link as it comes on, against those that are on already."""
        graph = self._graph
        starting: defaultdict[int, list[int]] = defaultdict(list)
        ending: defaultdict[int, list[int]] = defaultdict(list)
        for link, spans in plan.items():
            for start, end in spans:
                starting[start].append(graph.group_of[link])
                ending[end].append(graph.group_of[link])
        active: set[int] = set()
        for moment in sorted({*starting, *ending}):
            active.difference_update(ending[moment])
            for group in starting[moment]:
                if group in active or not active.isdisjoint(graph.neighbours[group]):
                    return False
                active.add(group)
        return True

    @cached_property
    def merged(self) -> Merged:
        space = PairwiseSpace(self._graph.one_link_for_each_group()) if self._has_twins else self
        return Merged(space, self._graph.members)

    @cached_property
    def local_cuts(self) -> list[Cut]:
        """The links at one radio or in one listed conflict; and each link that is in no such clique, on its own."""
        graph = self._graph
        lone = (group for group, sites in enumerate(graph.sites) if not sites and group not in graph.partners)
        at_sites = (self._links_of(groups) for groups in graph.groups_at if groups)
        return list(map(clique_cut, [*at_sites, *map(sorted, graph.pairs), *(graph.members[group] for group in lone)]))

    def busiest_cliques(self, demand: Sequence[int], count: int) -> list[list[int]]:
        """The links at a busy site, with those at the busiest site near it; and a busy link with its partner."""
        graph = self._graph
        by_group = self.merged.totals(demand) if self._has_twins else demand
        busy = [sum(map(by_group.__getitem__, groups)) for groups in graph.groups_at]
        pairs = []
        for site, near in enumerate(graph.near):
            partner = max((other for other in near if other != site), key=busy.__getitem__, default=site)
            pairs.append((busy[site] + (busy[partner] if partner != site else 0), site, partner))
        cliques = [
            sorted({*graph.groups_at[site], *graph.groups_at[partner]})
            for total, site, partner in heapq.nlargest(count, pairs)
            if total
        ]
        for group in heapq.nlargest(count, graph.partners, key=lambda own: (by_group[own], len(graph.partners[own]))):
            cliques.append([group, max(graph.partners[group], key=by_group.__getitem__)])
        return list(map(self._links_of, cliques))

    def odd_set_nodes(self, cut: Cut) -> tuple[str, ...]:
        edges = [self.ends(link) for link in cut]
        sites = {site for edge in edges for site in edge}
        radios = [self._graph.radios[site] for site in sites]
        on_one_channel = all(edges) and len({radio.channel for radio in radios}) == 1
        around_one_node = any(all(site in edge for edge in edges) for site in edges[0])
        if not on_one_channel or around_one_node or len(sites) % 2 == 0:
            return ()
        has_edmonds_weights = set(cut.values()) == {Fraction(2, len(sites) - 1)}
        return tuple(sorted(radio.node for radio in radios)) if has_edmonds_weights else ()

    def maximal_schedules(self) -> Iterator[Sequence[int]]:
        import networkx as nx

        compatible = nx.complement(nx.from_dict_of_lists(dict(enumerate(self.conflicts))))
        yield from nx.find_cliques(compatible)

    @property
    def conflict_count(self) -> int:
        """How many entries `conflicts` has, without building it."""
        sizes = [len(twins) for twins in self._graph.members]
        around = (sum(map(sizes.__getitem__, groups)) for groups in self._graph.neighbours)
        return sum(size * (size - 1 + others) for size, others in zip(sizes, around, strict=True))

    def timeline(self) -> Timeline:
        return _SiteTimeline(self, self._graph)

    def ends(self, link: int) -> list[int]:
        graph = self._graph
        sites = [site for site in graph.sites[graph.group_of[link]] if site < len(graph.radios)]
        return sites if len(sites) == 2 else []

    def matching_edges(self, links: Sequence[int]) -> list[tuple[int, int]] | None:
        return self._graph.matching_edges([self._graph.group_of[link] for link in links])

    def _links_of(self, groups: Iterable[int]) -> list[int]:
        return [link for group in groups for link in self._graph.members[group]]


def _heaviest_groups(graph: ConflictGraph, weights: Mapping[int, int], deadline: Deadline, above: int = 0) -> list[int]:
    """The heaviest set of groups without a conflict; empty unless it weighs more than `above`."""
    groups = sorted(weights, key=weights.__getitem__)
    values = [weights[group] for group in groups]
    edges = graph.matching_edges(groups) if len(groups) > _SEARCH_BEATS_MATCHING else None
    if edges is None:
        found = IndependentSetSearch(adjacency_masks(graph.neighbours, groups), values, deadline).heavier_than(above)
    else:
        found = heaviest_matching(edges, values)
    if found is None or sum(values[position] for position in found) <= above:
        return []
    return sorted(groups[position] for position in found)


class _SiteTimeline(Timeline):
    """The time that is taken around each site of a conflict graph.

    A link is blocked whenever a site near one of its own is in use. A hub is near a thousand sites, and must neither
    tell them all nor ask them all. So of two near sites, the *minor* one, which has fewer sites near it, looks after
    the pair: it reports the time it takes to the major one, and asks what time the major one has taken.

    Partners have no site in common, and ask each other.
    """

    def __init__(self, space: PairwiseSpace, graph: ConflictGraph) -> None:
        super().__init__(space)
        self._graph = graph
        self._taken: defaultdict[int, Boundaries] = defaultdict(list)
        self._reported: defaultdict[int, Boundaries] = defaultdict(list)
        self._spans_of_group: dict[int, list[Span]] = {}
        self._majors: dict[int, list[int]] = {}

    def busy(self, link: int) -> list[Span]:
        group = self._graph.group_of[link]
        spans = [span for rival in self._graph.partners.get(group, ()) for span in self._spans_of_group.get(rival, ())]
        if not self._graph.sites[group]:  # Otherwise its sites hold the time that it has itself.
            spans += self._spans_of_group.get(group, ())
        for site in self._graph.sites[group]:
            taken_by_majors = map(self._taken.__getitem__, self._major_sites(site))
            for boundaries in (self._reported[site], self._taken[site], *taken_by_majors):
                if boundaries:
                    spans += zip(boundaries[::2], boundaries[1::2], strict=True)
        return spans

    def take(self, link: int, spans: list[Span]) -> None:
        group = self._graph.group_of[link]
        self._spans_of_group.setdefault(group, []).extend(spans)
        for site in self._graph.sites[group]:
            _unite(self._taken[site], spans)
            for major in self._major_sites(site):
                _unite(self._reported[major], spans)

    def _major_sites(self, site: int) -> list[int]:
        if site not in self._majors:
            near = self._graph.near
            own_standing = len(near[site]), site
            self._majors[site] = [other for other in near[site] if (len(near[other]), other) > own_standing]
        return self._majors[site]


def _unite(boundaries: Boundaries, spans: list[Span]) -> None:
    """Add spans to a union. Boundaries that a span covers vanish, and its own count only where they fall in a gap."""
    for start, end in spans:
        first_covered, after_covered = bisect_left(boundaries, start), bisect_right(boundaries, end)
        # A moment with an even number of boundaries before it lies in a gap.
        own = [start] if first_covered % 2 == 0 else []
        if after_covered % 2 == 0:
            own.append(end)
        boundaries[first_covered:after_covered] = own
