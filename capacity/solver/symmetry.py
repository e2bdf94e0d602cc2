"""Symmetries of a conflict graph with its demands. Each one found is checked; missing some only costs speed."""

import random
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ...network.deadline import Deadline

Ints = NDArray[np.int64]
Colours = NDArray[np.uint64]

_LEAVES, _TRIALS, _DEPTH = 40, 60, 8
_LEAST_ORBIT = 8
"""How many vertices an orbit must have on average for symmetry to be worth using."""


def find_symmetries(starts: Ints, adjacent: Ints, demand: Sequence[int], most: int, deadline: Deadline) -> list[Ints]:
    """Permutations that generate a small group with few orbits, of at most `most` members; or none.

    Colour refinement with vertices singled out at random ends with every vertex in a colour of its own. Two such
    endings with the same colours suggest a symmetry.
    """
    number = {value: at for at, value in enumerate(sorted(set(demand)))}
    start = _refined(np.array([number[value] for value in demand], np.uint64), starts, adjacent)
    if len(np.unique(start)) * _LEAST_ORBIT > len(demand):
        return []
    rng, first, pool = random.Random(0), dict[bytes, Ints](), []
    tails = np.repeat(np.arange(len(demand)), np.diff(starts))
    edges = np.sort(tails * len(demand) + adjacent)
    for _ in range(_LEAVES):
        deadline.check()
        leaf = _all_distinct(start, starts, adjacent, rng)
        order = np.argsort(leaf)
        image = first.setdefault(leaf[order].tobytes(), order)[np.argsort(order)]
        kept = np.array_equal(np.sort(image[tails] * len(demand) + image[adjacent]), edges)
        if kept and all(demand[v] == demand[w] for v, w in enumerate(image.tolist())):
            pool.append(image)
    orbits = orbits_of(pool).max() + 1 if pool else len(demand)
    return _few(pool, orbits, most, rng, deadline) if orbits * _LEAST_ORBIT <= len(demand) else []


def _mixed(colours: Colours) -> Colours:
    product = (colours + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    return np.asarray((product ^ product >> np.uint64(29)) * np.uint64(0xBF58476D1CE4E5B9) >> np.uint64(1))


def _refined(colours: Colours, starts: Ints, adjacent: Ints) -> Colours:
    """Tell vertices apart by their neighbours' colours until that tells no more. Every vertex has a neighbour."""
    count = 0
    while count < (count := len(np.unique(colours))):
        colours = _mixed(colours * np.uint64(31) + np.add.reduceat(_mixed(colours)[adjacent], starts[:-1]))
    return colours


def _all_distinct(colours: Colours, starts: Ints, adjacent: Ints, rng: random.Random) -> Colours:
    for _ in range(_DEPTH):
        values, counts = np.unique(colours, return_counts=True)
        if counts.max() == 1:
            break
        chosen = np.arange(len(colours)) == rng.choice(np.flatnonzero(colours == values[counts.argmax()]).tolist())
        colours = _refined(colours + chosen.astype(np.uint64), starts, adjacent)
    return colours


def orbits_of(generators: Sequence[Ints]) -> Ints:
    """The number of each vertex's orbit."""
    size, targets = len(generators[0]), np.concatenate(generators)
    arcs = coo_array((np.ones(len(targets)), (np.arange(len(targets)) % size, targets)), shape=(size, size))
    return np.asarray(connected_components(arcs, directed=False)[1], np.int64)


def images(vertices: Sequence[int], generators: Sequence[Ints], most: int, *, ordered: bool) -> list[tuple[int, ...]]:
    """Where the group takes a set or a sequence of vertices. The list is cut off once it is longer than `most`."""
    maps, arrange = [generator.tolist() for generator in generators], list if ordered else sorted
    found = [tuple(arrange(vertices))]
    seen = set(found)
    for item in found:
        if len(found) > most:
            break
        for mapping in maps:
            if (image := tuple(arrange(map(mapping.__getitem__, item)))) not in seen:
                seen.add(image)
                found.append(image)
    return found


def _few(pool: list[Ints], orbits: int, most: int, rng: random.Random, deadline: Deadline) -> list[Ints]:
    """A schedule has an image for each member of the group, so seek the smallest group with the same orbits."""
    best, probe = list[Ints](), tuple(rng.sample(range(len(pool[0])), 6))
    for _ in range(_TRIALS):
        deadline.check()
        shuffled = rng.sample(pool, len(pool))
        chosen = next(shuffled[:k] for k in range(1, len(pool) + 1) if orbits_of(shuffled[:k]).max() < orbits)
        size = len(images(probe, chosen, most, ordered=True))
        if size <= most:
            best, most = chosen, size - 1
    return best
