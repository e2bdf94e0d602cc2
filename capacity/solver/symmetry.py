"""Symmetries of a conflict graph with its demands. Each one found is checked; missing some only costs speed.

*Colour refinement* tells vertices apart by their neighbours' colours. A symmetry keeps colours, so vertices that it can
swap always end alike. Singling out one of those at random, and refining again until every vertex has a colour of its
own, gives a *labelling*. Two labellings with the same colours suggest a symmetry: send each vertex to the one that has
its colour in the other.
"""

import random
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ...base.deadline import Deadline
from ..schedules.pairwise_pricing import Adjacency

Permutation = NDArray[np.int64]
"""The image of each vertex."""
Colours = NDArray[np.uint64]

_LABELLINGS = 40
_MOST_SINGLED_OUT = 8
_SUBGROUP_TRIALS = 60
_PROBE_LENGTH = 6
_LEAST_ORBIT = 8
"""How many vertices an orbit must have on average for symmetry to be worth using."""


def find_symmetries(graph: Adjacency, demand: Sequence[int], most: int, deadline: Deadline) -> list[Permutation]:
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


def _is_symmetry(permutation: Permutation, graph: Adjacency, demand: Sequence[int]) -> bool:
    """Whether it takes the edges to the edges, and each vertex to one of the same demand."""
    size, tails, heads = len(demand), graph.tails, graph.neighbours
    edges = np.sort(tails * size + heads)
    moved_edges = np.sort(permutation[tails] * size + permutation[heads])
    keeps_demands = all(demand[vertex] == demand[image] for vertex, image in enumerate(permutation.tolist()))
    return keeps_demands and np.array_equal(edges, moved_edges)


def _hashed(colours: Colours) -> Colours:
    """Scramble colours, so that different collections of them hardly ever have the same sum."""
    product = (colours + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    folded = product ^ (product >> np.uint64(29))
    return np.asarray((folded * np.uint64(0xBF58476D1CE4E5B9)) >> np.uint64(1))


def _refined(colours: Colours, graph: Adjacency) -> Colours:
    """Tell vertices apart by their neighbours' colours until that tells no more. Every vertex has a neighbour."""
    count_before, count = 0, len(np.unique(colours))
    while count > count_before:
        neighbourhoods = np.add.reduceat(_hashed(colours)[graph.neighbours], graph.starts[:-1])
        colours = _hashed(colours * np.uint64(31) + neighbourhoods)
        count_before, count = count, len(np.unique(colours))
    return colours


def _labelling(colours: Colours, graph: Adjacency, rng: random.Random) -> Colours:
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
