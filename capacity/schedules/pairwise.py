"""The schedule space of a model in which a set of links is feasible just when no two of them conflict."""

import heapq
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING

from ...base.deadline import Deadline
from ...network.model import Scenario
from .conflict_graph import ConflictGraph, components
from .independent import heaviest_groups
from .plan import Plan
from .space import Cut, Merged, ScheduleSpace, clique_cut
from .timeline import Timeline

if TYPE_CHECKING:
    from .circuits.circuit import Circuit
    from .pairwise_pricing import PairwisePricer


class PairwiseSpace(ScheduleSpace):
    """The independent sets of a conflict graph.

    The methods from `timeline` on exist only here. Code that uses them says so, with `require_pairwise` or as a solver
    step that `needs_pairwise`.
    """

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
            chosen = heaviest_groups(graph, group_weights, deadline, above)
        else:
            chosen = []
            for part in components(graph.neighbours, group_weights):
                own = {group: group_weights[group] for group in part}
                chosen += part if len(part) == 1 else heaviest_groups(graph, own, deadline)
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

    def circuit(self, part: list[int], most_rows: int, deadline: Deadline) -> "Circuit | None":
        """Here the links need not be an independent part. Their twins are always included."""
        from .circuits.pairwise import pairwise_circuit

        groups = list(dict.fromkeys(self._graph.group_of[link] for link in part))
        return pairwise_circuit(self._graph, groups, most_rows, deadline)

    def pricer(self, links: list[int], deadline: Deadline) -> "PairwisePricer":
        from .pairwise_pricing import PairwisePricer

        return PairwisePricer(self, links, deadline)

    @property
    def twin_numbers(self) -> Sequence[int]:
        """By link, a number that it shares with its twins alone."""
        return self._graph.group_of

    @property
    def conflict_count(self) -> int:
        """How many entries `conflicts` has, without building it."""
        sizes = [len(twins) for twins in self._graph.members]
        around = (sum(map(sizes.__getitem__, groups)) for groups in self._graph.neighbours)
        return sum(size * (size - 1 + others) for size, others in zip(sizes, around, strict=True))

    def timeline(self) -> Timeline:
        """An empty timeline, on which links can be given the earliest time that is free."""
        return Timeline(self._graph)

    def ends(self, link: int) -> list[int]:
        """Numbers for the radios at a link's two ends; none unless the link keeps both from all other links."""
        sites = self._graph.radio_sites(self._graph.group_of[link])
        return sites if len(sites) == 2 else []

    def matching_edges(self, links: Sequence[int]) -> list[tuple[int, int]] | None:
        """The `ends` of each link, if sharing one is their only way to conflict, so that schedules are matchings."""
        return self._graph.matching_edges([self._graph.group_of[link] for link in links])

    def _links_of(self, groups: Iterable[int]) -> list[int]:
        return [link for group in groups for link in self._graph.members[group]]
