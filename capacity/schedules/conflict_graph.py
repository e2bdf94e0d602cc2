"""The conflicts of a pairwise model, in far less room than a list of pairs takes.

Every such model is reduced to *sites*. A link occupies the radios at its two ends, and one site for each listed
conflict that names it. Two links conflict when a site of one is the same as, or near, a site of the other. Links that
occupy the same sites, such as the two directions of a pair, are twins, and form one *group*. A dense graph lists a
conflict for nearly every two links, so a conflict of just two gets no site: they are *partners*, and twins of no other.

A node with only one radio is one site for all its links, whatever their channels. Where a link also keeps other nodes
from its own channel, it needs its site on that channel, and the node's links are a listed conflict besides.
"""

import copy
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence

from ...base import limits
from ...network.elements import is_wireless
from ...network.interference import Interference, Radio
from ...network.model import Scenario
from ...network.radios import radio_limits, radios_in_range

_CURE = "use a shorter interference range, more channels, or a smaller network"
_EVERY_CHANNEL = ""
"""In place of a channel, for the site of a node's only radio. No channel has this name."""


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
        sizes = [len(groups) for groups in self.groups_at]
        visits = sum(sum(map(sizes.__getitem__, near)) for near in self.near)
        limits.enforce(visits // 4, limits.CONFLICTS, "entries in the conflict graph", _CURE)
        groups_near = [set().union(*(self.groups_at[other] for other in near)) for near in self.near]
        neighbours, entries = [], 0
        for group, sites in enumerate(self.sites):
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

    def radio_sites(self, group: int) -> list[int]:
        """The sites at the two ends of a group's links; none if those are wired, bare or free of interference."""
        return [site for site in self.sites[group] if site < len(self.radios)]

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


def components(neighbours: Sequence[set[int]], vertices: Iterable[int]) -> list[list[int]]:
    """The connected components of the graph on `vertices`, each in ascending order."""
    left = set(vertices)
    result = []
    for start in sorted(left):
        if start in left:
            left.remove(start)
            found = [start]
            for vertex in found:
                reached = neighbours[vertex] & left
                left -= reached
                found.extend(reached)
            result.append(sorted(found))
    return result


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
    for site, near in zip(on_a_channel, in_range, strict=True):
        result[site] = near if len(on_a_channel) == len(radios) else [on_a_channel[at] for at in near]
        total += len(near)
        limits.enforce(total, limits.CONFLICTS, "pairs of nodes in range", _CURE)
    return result
