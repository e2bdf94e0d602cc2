"""Column generation on a symmetric core, where one good schedule and its images can serve every link.

Averaging an optimum over the symmetries gives another, so the program needs only a row for each orbit. Each symmetry
that is found is checked; missing some only costs speed.

*Colour refinement* tells vertices apart by their neighbours' colours. A symmetry keeps colours, so vertices that it can
swap always end alike. Singling out one of those at random, and refining again until every vertex has a colour of its
own, gives a *labelling*. Two labellings with the same colours suggest a symmetry: send each vertex to the one that has
its colour in the other.
"""

import random
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ...base.deadline import Deadline
from ...base.numbers import integers
from ..schedules.arrays import Lists
from ..schedules.heaviest.search import HeaviestSearch
from ..schedules.plan import ScaledPlan, lay_out
from ..schedules.pricing import ConflictPricer, Schedule
from ..schedules.space import Cut, ScheduleSpace
from .linear import CoveringProgram, Optimum

Permutation = NDArray[np.int64]
"""The image of each vertex."""
Colours = NDArray[np.uint64]

_LABELLINGS = 40
_MOST_SINGLED_OUT = 8
_SUBGROUP_TRIALS = 60
_PROBE_LENGTH = 6
_LEAST_ORBIT = 8
"""How many vertices an orbit must have on average for symmetry to be worth using."""
_MOST_INTERVALS = 2_500_000
_PATIENCE = 6
"""Annealings in a row that find nothing better, after which the schedules are taken as good enough."""


class OrbitGeneration:
    """The least time in which `links` get their demands. It can be used only if `symmetric`."""

    def __init__(self, space: ScheduleSpace, links: list[int], demand: Sequence[int], deadline: Deadline) -> None:
        self._links, self._deadline, self._demand = links, deadline, [demand[link] for link in links]
        self._pricer = pricer = ConflictPricer(space.fill, space.conflicts, links, deadline)
        self._search = HeaviestSearch(space, links)
        most_images = _MOST_INTERVALS // len(pricer.complete(()))
        self._generators = find_symmetries(pricer.adjacency, self._demand, most_images, deadline)
        self.symmetric, self.by_matching = bool(self._generators), bool(space.matching_edges(links))
        self._orbit: list[int] = orbits_of(self._generators).tolist() if self.symmetric else [0] * len(links)
        orbit_demands = [0] * (max(self._orbit) + 1)
        for orbit, amount in zip(self._orbit, self._demand, strict=True):
            orbit_demands[orbit] += amount
        self._program, self._schedules = CoveringProgram(orbit_demands), list[Schedule]()
        one_vertex_of_orbit = {orbit: vertex for vertex, orbit in enumerate(self._orbit)}
        for vertex in one_vertex_of_orbit.values():
            self._add(pricer.complete([vertex]))
        self._optimum = self._solve()

    @property
    def value(self) -> Fraction:
        """The time that the schedules found so far take."""
        return sum(self._optimum.amounts.values(), Fraction(0))

    def improve(self, enough: Fraction) -> None:
        """Add schedules by annealing while they help."""
        if self.by_matching:  # Exact pricing is as quick.
            return
        failures = 0
        while failures < _PATIENCE and self.value > enough:
            prices = self._prices()
            schedule = self._pricer.anneal(np.array(prices, float))
            if sum(map(prices.__getitem__, schedule)) > 1:
                self._add(schedule)
                self._optimum, failures = self._solve(), 0
            else:
                failures += 1

    def prove(self) -> Cut:
        """Price exactly until no schedule helps, and return the cut that proves the optimum."""
        while True:
            prices = self._prices()
            whole, one = integers(prices)
            schedule = self._search.heaviest(dict(zip(self._links, whole, strict=True)), self._deadline, above=one)
            if not schedule:
                return {link: price for link, price in zip(self._links, prices, strict=True) if price}
            self._add(self._pricer.column(schedule))
            self._optimum = self._solve()

    def plan(self) -> ScaledPlan | None:
        """Each schedule's time, shared equally among its images; None if that takes too many intervals."""
        schedules, amounts, intervals_left = [], [], _MOST_INTERVALS
        for number, amount in self._optimum.amounts.items():
            schedule = self._schedules[number]
            found = images(schedule, self._generators, intervals_left // len(schedule), ordered=False)
            intervals_left -= len(found) * len(schedule)
            if intervals_left < 0:
                return None
            schedules += found
            amounts += [amount / len(found)] * len(found)
        lengths, unit = integers(amounts)
        demand = {vertex: amount * unit for vertex, amount in enumerate(self._demand)}
        plan = lay_out(zip(schedules, lengths, strict=True), demand)
        return ScaledPlan({self._links[vertex]: spans for vertex, spans in plan.items()}, unit)

    def _add(self, schedule: Schedule) -> None:
        self._schedules.append(schedule)
        self._program.add([Counter(map(self._orbit.__getitem__, schedule))])

    def _solve(self) -> Optimum:
        self._program.approximate(self._deadline)
        return self._program.solve(self._deadline)

    def _prices(self) -> list[Fraction]:
        """Each vertex has the price of its orbit."""
        return [self._optimum.prices.get(orbit, Fraction(0)) for orbit in self._orbit]


def find_symmetries(graph: Lists, demand: Sequence[int], most: int, deadline: Deadline) -> list[Permutation]:
    """Permutations that generate a small group with few orbits, of at most `most` members; or none."""
    colour_of_demand = {value: colour for colour, value in enumerate(sorted(set(demand)))}
    colours = _refined(np.array([colour_of_demand[value] for value in demand], np.uint64), graph)
    most_orbits = len(demand) // _LEAST_ORBIT
    if len(np.unique(colours)) > most_orbits:  # An orbit never spans two colours.
        return []
    rng = random.Random(0)
    symmetries = []
    first_with_colours: dict[bytes, Permutation] = {}
    for _ in range(_LABELLINGS):
        deadline.check()
        labelling = _labelling(colours, graph, rng)
        by_colour = np.argsort(labelling)
        earlier_by_colour = first_with_colours.setdefault(labelling[by_colour].tobytes(), by_colour)
        place_by_colour = np.argsort(by_colour)
        candidate = earlier_by_colour[place_by_colour]
        if _is_symmetry(candidate, graph, demand):
            symmetries.append(candidate)
    if not symmetries or _orbit_count(symmetries) > most_orbits:
        return []
    return _small_subgroup(symmetries, most, rng, deadline)


def orbits_of(generators: Sequence[Permutation]) -> NDArray[np.int64]:
    """The number of each vertex's orbit: its component in the graph that joins every vertex to its images."""
    size = len(generators[0])
    vertices, their_images = np.tile(np.arange(size), len(generators)), np.concatenate(generators)
    arcs = coo_array((np.ones(len(vertices)), (vertices, their_images)), shape=(size, size))
    _, orbits = connected_components(arcs, directed=False)
    return np.asarray(orbits, np.int64)


def images(
    vertices: Sequence[int], generators: Sequence[Permutation], most: int, *, ordered: bool
) -> list[tuple[int, ...]]:
    """Where the group takes a set or a sequence of vertices. The list is cut off once it is longer than `most`."""
    permutations = [generator.tolist() for generator in generators]
    arrange = list if ordered else sorted
    found = [tuple(arrange(vertices))]
    seen = set(found)
    for known in found:  # The list grows as it is read.
        if len(found) > most:
            break
        for permutation in permutations:
            image = tuple(arrange(map(permutation.__getitem__, known)))
            if image not in seen:
                seen.add(image)
                found.append(image)
    return found


def _is_symmetry(permutation: Permutation, graph: Lists, demand: Sequence[int]) -> bool:
    """Whether it takes the edges to the edges, and each vertex to one of the same demand."""
    size, tails, heads = len(demand), graph.owners, graph.items
    edges = np.sort(tails * size + heads)
    moved_edges = np.sort(permutation[tails] * size + permutation[heads])
    keeps_demands = all(demand[vertex] == demand[image] for vertex, image in enumerate(permutation.tolist()))
    return keeps_demands and np.array_equal(edges, moved_edges)


def _hashed(colours: Colours) -> Colours:
    """Scramble colours, so that different collections of them hardly ever have the same sum."""
    product = (colours + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    folded = product ^ (product >> np.uint64(29))
    return np.asarray((folded * np.uint64(0xBF58476D1CE4E5B9)) >> np.uint64(1))


def _refined(colours: Colours, graph: Lists) -> Colours:
    """Tell vertices apart by their neighbours' colours until that tells no more. Every vertex has a neighbour."""
    count_before, count = 0, len(np.unique(colours))
    while count > count_before:
        neighbourhoods = np.add.reduceat(_hashed(colours)[graph.items], graph.starts[:-1])
        colours = _hashed(colours * np.uint64(31) + neighbourhoods)
        count_before, count = count, len(np.unique(colours))
    return colours


def _labelling(colours: Colours, graph: Lists, rng: random.Random) -> Colours:
    """Single out a random vertex of the commonest colour and refine, until no two vertices share a colour."""
    for _ in range(_MOST_SINGLED_OUT):
        values, counts = np.unique(colours, return_counts=True)
        if counts.max() == 1:
            break
        commonest = values[counts.argmax()]
        singled_out = colours.copy()
        singled_out[rng.choice(np.flatnonzero(colours == commonest).tolist())] += np.uint64(1)
        colours = _refined(singled_out, graph)
    return colours


def _orbit_count(generators: Sequence[Permutation]) -> int:
    return int(orbits_of(generators).max()) + 1


def _small_subgroup(
    symmetries: list[Permutation], most: int, rng: random.Random, deadline: Deadline
) -> list[Permutation]:
    """Generators of the smallest group found that has the same orbits; none if each has more than `most` members.

    A schedule has an image for each member of the group, so a smaller group makes a shorter plan. A group's size is
    judged by the images of a few random vertices, which hardly any member but the identity leaves all in place.
    """
    orbit_count = _orbit_count(symmetries)
    probe = rng.sample(range(len(symmetries[0])), _PROBE_LENGTH)
    best: list[Permutation] = []
    for _ in range(_SUBGROUP_TRIALS):
        deadline.check()
        generators = []
        for symmetry in rng.sample(symmetries, len(symmetries)):
            generators.append(symmetry)
            if _orbit_count(generators) == orbit_count:
                break
        size = len(images(probe, generators, most, ordered=True))
        if size <= most:
            best, most = generators, size - 1
    return best
