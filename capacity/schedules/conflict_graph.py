"""The conflict graph that an interference model gives.

Every model is reduced to *sites*. A link occupies its two endpoints on its channel, and one site for each explicit
conflict that lists it. Two links conflict when a site of one is the same as, or near, a site of the other. That takes
far less room than pairs of links do.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import product

from ...network import limits
from ...network.model import Scenario
from ...network.numbers import integers

Site = tuple[str | None, str]
"""A channel and a node."""

_CURE = "use a shorter interference range, more channels, or a smaller network"


class ConflictGraph:
    """Conflicts among chosen links, which are numbered in the order given.

    Links that occupy the same sites, such as the two directions of a pair, are twins and form one *group*.
    `neighbours` is the graph on groups.
    """

    def __init__(self, scenario: Scenario, links: Iterable[str]) -> None:
        self.links = tuple(links)
        self.index = {link: number for number, link in enumerate(self.links)}
        sites, occupied = self._occupy(scenario)
        self.site_names = list(sites)
        """The channel and node of each radio site. Sites numbered beyond this list are explicit conflicts."""
        groups: dict[object, int] = {}
        self.group_of = [groups.setdefault(own or number, len(groups)) for number, own in enumerate(occupied)]
        self.members: list[list[int]] = [[] for _ in groups]
        for number, group in enumerate(self.group_of):
            self.members[group].append(number)
        self.sites = [occupied[members[0]] for members in self.members]
        self.groups_at: list[list[int]] = [[] for _ in range(len(sites) + len(scenario.conflicts))]
        for group, own in enumerate(self.sites):
            for site in own:
                self.groups_at[site].append(group)
        self.near = _near_sites(scenario, sites) + [[site] for site in range(len(sites), len(self.groups_at))]
        self.neighbours = self._join()

    def _occupy(self, scenario: Scenario) -> tuple[dict[Site, int], list[tuple[int, ...]]]:
        model = scenario.interference
        sites: dict[Site, int] = {}
        occupied: list[list[int]] = []
        for name in self.links:
            link = scenario.link_by_id[name]
            radio = not link.wired and (model.hops or model.distance is not None)
            ends = [node for node in (link.source, link.target) if radio and node is not None]
            occupied.append(sorted(sites.setdefault((link.channel, node), len(sites)) for node in ends))
        for site, conflict in enumerate(scenario.conflicts, start=len(sites)):
            listed = [self.index[name] for name in conflict if name in self.index]
            for number in listed if len(listed) > 1 else ():
                occupied[number].append(site)
        return sites, [tuple(own) for own in occupied]

    def _join(self) -> list[set[int]]:
        heard = [set().union(*(self.groups_at[other] for other in near)) for near in self._bounded_near()]
        neighbours, ends = [], 0
        for group, own in enumerate(self.sites):
            found: set[int] = set().union(*(heard[site] for site in own))
            found.discard(group)
            neighbours.append(found)
            ends += len(found)
            limits.enforce(ends, limits.CONFLICTS, "entries in the conflict graph", _CURE)
        return neighbours

    def _bounded_near(self) -> list[list[int]]:
        sizes = [len(groups) for groups in self.groups_at]
        visits = sum(sum(map(sizes.__getitem__, near)) for near in self.near)
        limits.enforce(visits // 4, limits.CONFLICTS, "entries in the conflict graph", _CURE)
        return self.near

    @cached_property
    def shared_sites(self) -> list[list[int]]:
        """Each group's sites, less the listed conflicts between just two groups."""
        radio = len(self.site_names)
        return [[site for site in own if site < radio or len(self.groups_at[site]) != 2] for own in self.sites]

    @cached_property
    def rivals(self) -> list[set[int]]:
        """For each group, the groups of those conflicts, itself included. A dense graph has many to a group."""
        pairs = (set(own).difference(shared) for own, shared in zip(self.sites, self.shared_sites, strict=True))
        return [{group for site in sites for group in self.groups_at[site]} for sites in pairs]

    def conflict(self, first: int, second: int) -> bool:
        """Whether two different links conflict."""
        a, b = self.group_of[first], self.group_of[second]
        return first != second and (a == b or b in self.neighbours[a])

    def link_neighbours(self) -> list[set[int]]:
        """The interference set I(l) of every link."""
        result: list[set[int]] = [set() for _ in self.links]
        for group, members in enumerate(self.members):
            around = {link for other in self.neighbours[group] for link in self.members[other]}.union(members)
            for link in members:
                result[link] = around - {link}
        return result

    def matching_edges(self, groups: Sequence[int]) -> list[tuple[int, int]] | None:
        """The groups as pairs of radio sites, if sharing a node is their only way to conflict."""
        edges = []
        chosen = set(groups)
        for group in groups:
            own = self.sites[group]
            if len(own) < 2 or own[1] >= len(self.site_names):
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


def _near_sites(scenario: Scenario, sites: dict[Site, int]) -> list[list[int]]:
    distance = scenario.interference.distance
    found = _within_hops(scenario, sites) if distance is None else _within_distance(scenario, sites, distance)
    result, total = [], 0
    for near in found:
        result.append(near)
        total += len(near)
        limits.enforce(total, limits.CONFLICTS, "pairs of nodes in range", _CURE)
    return result


def _within_hops(scenario: Scenario, sites: dict[Site, int]) -> Iterable[list[int]]:
    radius = scenario.interference.hops - 1
    adjacent: defaultdict[Site, set[Site]] = defaultdict(set)
    for link in scenario.links if radius > 0 else ():
        if not link.wired and link.source is not None and link.target is not None:
            adjacent[link.channel, link.source].add((link.channel, link.target))
            adjacent[link.channel, link.target].add((link.channel, link.source))
    for site in sites:
        ball, rim = {site}, {site}
        for _ in range(radius):
            rim = set().union(*(adjacent[other] for other in rim)) - ball
            if not rim:
                break
            ball |= rim
        yield sorted(sites[other] for other in ball if other in sites)


def _within_distance(scenario: Scenario, sites: dict[Site, int], distance: Fraction) -> Iterable[list[int]]:
    positions = scenario.positions
    (reach, *flat), _ = integers([distance, *(value for _, node in sites for value in positions[node])])
    points = list(zip(flat[::2], flat[1::2], strict=True))
    side = reach or 1
    cells = defaultdict(list)
    for (channel, _), number in sites.items():
        x, y = points[number]
        cells[channel, x // side, y // side].append((x, y, number))
    for (channel, _), (x, y) in zip(sites, points, strict=True):
        around = (cells.get((channel, x // side + i, y // side + j), ()) for i, j in product((-1, 0, 1), repeat=2))
        yield [other for cell in around for u, v, other in cell if (u - x) ** 2 + (v - y) ** 2 <= reach * reach]
