"""Compiled searches for heavy independent sets: two local ones, and an exact branch and bound.

A graph comes in compressed rows: the neighbours of v are `adjacent[starts[v] : starts[v + 1]]`. The two local searches
keep, for every vertex, its *gain*: its weight less that of its neighbours in the set, which is what the set's weight
changes by when the vertex comes in and those neighbours go out.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from ...base.deadline import Deadline
from ..compiling import compiled
from .arrays import Flags, Floats, Ints, Lists
from .graphs import adjacency_masks

_RANDOM_MOST = 0x7FFFFFFF
_MOVES_FOR_EACH_RANDOM_ONE = 200
_BRANCHES_BETWEEN_CHECKS = 20_000

# The columns of `frames`, which has a row for each depth of the branch and bound.
CANDIDATES = 0
"""How many vertices could still be added."""
COVERED = 1
"""How many of those, from the front, cannot on their own lift the set above the floor; or one of the marks below."""
WEIGHT = 2
"""The weight of the vertices taken at smaller depths."""
TAKEN = 3
"""The vertex that the current branch takes."""
_JUST_ARRIVED, _REPORTED = -2, -1


@compiled(inline="always")
def _next_random(seed: int) -> int:
    """A linear congruential generator, so that a seed gives the same search under every version of numba."""
    return (seed * 1103515245 + 12345) & _RANDOM_MOST


@compiled(inline="always")
def _add_to_gains(starts: Ints, adjacent: Ints, gain: Floats, vertex: int, amount: float) -> None:
    """Change the gain of every neighbour of the vertex."""
    for k in range(starts[vertex], starts[vertex + 1]):
        gain[adjacent[k]] += amount


@compiled()
def tabu_search(starts: Ints, adjacent: Ints, weights: Floats, sets: Flags, moves: int, seed: int) -> None:
    """Replace each row of `sets` by the heaviest other set that a tabu walk from it meets."""
    for found in sets:
        seed = _tabu_walk(starts, adjacent, weights, found, moves, seed)


@compiled()
def _tabu_walk(starts: Ints, adjacent: Ints, weights: Floats, found: Flags, moves: int, seed: int) -> int:
    """Each move brings in the vertex of most gain. One that was pushed out is banned for a few moves."""
    size = len(weights)
    gain, inside, banned_until = weights.copy(), found.copy(), np.zeros(size, np.int64)
    total = 0.0
    for vertex in range(size):
        if inside[vertex]:
            total += weights[vertex]
            _add_to_gains(starts, adjacent, gain, vertex, -weights[vertex])
    start, best = total, -1.0
    for move in range(1, moves + 1):
        seed = _next_random(seed)
        pick, top, record = -1, -np.inf, max(best, start) + 1e-9
        for vertex in range(size):  # A ban is lifted for a move that would set a record.
            if (
                gain[vertex] > top
                and not inside[vertex]
                and (banned_until[vertex] < move or total + gain[vertex] > record)
            ):
                pick, top = vertex, gain[vertex]
        if pick < 0 or (seed >> 8) % _MOVES_FOR_EACH_RANDOM_ONE == 0:
            pick = (seed >> 16) % size
            if inside[pick]:
                continue
        total += gain[pick]
        inside[pick] = True
        for k in range(starts[pick], starts[pick + 1]):
            rival = adjacent[k]
            gain[rival] -= weights[pick]
            if inside[rival]:
                inside[rival], banned_until[rival] = False, move + 3 + (seed >> 12) % 10
                _add_to_gains(starts, adjacent, gain, rival, weights[rival])
        if total > best + 1e-12 and abs(total - start) > 1e-12:
            best = total
            for vertex in range(size):
                found[vertex] = inside[vertex]
    return seed


@compiled()
def anneal(starts: Ints, adjacent: Ints, weights: Floats, found: Flags, rounds: int, seed: int) -> None:
    """Set `found` to the heaviest set met while cooling. On a lattice this finds periodic sets; a tabu walk cannot."""
    size, unit = len(weights), weights.max()
    gain, inside, total, best = weights.copy(), np.zeros(size, np.bool_), 0.0, 0.0
    for done in range(rounds):
        temperature = unit / (4 + 6 * done / rounds)
        for vertex in range(size):
            if inside[vertex] or gain[vertex] < -8 * temperature:
                continue
            seed = _next_random(seed)
            if seed * (1 + np.exp(-gain[vertex] / temperature)) > _RANDOM_MOST:  # Glauber's rule refuses the move.
                continue
            total += gain[vertex]
            inside[vertex] = True
            for k in range(starts[vertex], starts[vertex + 1]):
                rival = adjacent[k]
                gain[rival] -= weights[vertex]
                if inside[rival]:
                    inside[rival] = False
                    _add_to_gains(starts, adjacent, gain, rival, weights[rival])
        if total > best + 1e-9 * unit:
            best = total
            for vertex in range(size):
                found[vertex] = inside[vertex]


def branch_and_bound(
    neighbours: Sequence[set[int]], weights: Mapping[int, int], above: int, most_branches: int, deadline: Deadline
) -> tuple[list[int] | None, int]:
    """The heaviest independent set, or an empty one unless it weighs more than `above`; and the branches made.

    The set is None if `most_branches` were not enough.
    """
    order = sorted(weights, key=lambda vertex: (weights[vertex], vertex))
    size, graph = len(order), Lists.of_masks(adjacency_masks(neighbours, order), np.int64)
    conflicts = np.zeros((size, size), np.bool_)
    conflicts[graph.owners, graph.items] = True
    # Weights may outgrow 64 bits. Rounded up they miss no heavier set, and each one met is weighed exactly here.
    dropped_bits = max(0, (sum(weights.values()) + above).bit_length() - 61)
    rounded_up = np.array([-(-weights[vertex] >> dropped_bits) for vertex in order], np.int64)
    candidates, frames = np.zeros((size + 1, size), np.int64), np.zeros((size + 1, 4), np.int64)
    candidates[0] = np.arange(size)
    frames[0, CANDIDATES], frames[0, COVERED] = size, _JUST_ARRIVED
    depth, branches, best = 0, 0, list[int]()
    while depth >= 0 and branches < most_branches:
        deadline.check()
        floor = above >> dropped_bits
        depth, made = _branch(*graph, conflicts, rounded_up, candidates, frames, depth, floor, _BRANCHES_BETWEEN_CHECKS)
        branches += made
        met = [order[position] for position in frames[: max(depth, 0), TAKEN]]
        if (weight := sum(map(weights.__getitem__, met))) > above:
            best, above = met, weight
    return best if depth < 0 else None, branches


@compiled()
def _branch(
    starts: Ints,
    adjacent: Ints,
    conflicts: Flags,
    weights: Ints,
    candidates: Ints,
    frames: Ints,
    depth: int,
    floor: int,
    most_branches: int,
) -> tuple[int, int]:
    """Go on with an exact search until it meets a set above the floor, ends, or has made its most branches.

    The recursion is kept in arrays so that the caller can look at the clock and come back. Row d of `candidates` lists
    the vertices that could be added at depth d. This returns the depth, which is -1 at the end, and the branches made.
    """
    scratch = np.zeros((3, len(weights)), np.int64)
    branches = 0
    while depth >= 0 and branches < most_branches:
        row, count, weight = candidates[depth], frames[depth, CANDIDATES], frames[depth, WEIGHT]
        if frames[depth, COVERED] == _JUST_ARRIVED and weight > floor:
            frames[depth, COVERED] = _REPORTED
            break
        if frames[depth, COVERED] < 0:
            branches += 1
            frames[depth, COVERED] = _cover(starts, adjacent, conflicts, weights, row, count, floor - weight, scratch)
        if count <= frames[depth, COVERED]:
            depth -= 1
            continue
        vertex, compatible = row[count - 1], 0
        frames[depth, CANDIDATES], frames[depth, TAKEN] = count - 1, vertex
        depth += 1
        for i in range(count - 1):  # Without a branch: an entry that conflicts is overwritten by the next.
            candidates[depth, compatible] = row[i]
            compatible += not conflicts[vertex, row[i]]
        frames[depth, CANDIDATES], frames[depth, COVERED] = compatible, _JUST_ARRIVED
        frames[depth, WEIGHT] = weight + weights[vertex]
    return depth, branches


@compiled(inline="always")
def _cover(
    starts: Ints, adjacent: Ints, conflicts: Flags, weights: Ints, row: Ints, count: int, slack: int, scratch: Ints
) -> int:
    """Pay for candidates' weights with cliques while the slack lasts, and move those paid for to the row's front.

    A set has at most one vertex of a clique, so no set of covered vertices weighs more than the slack, and only the
    others need a branch. This returns how many are covered.
    """
    unpaid, uncovered_vertices, clique = scratch[0], scratch[1], scratch[2]
    covered, uncovered = 0, 0
    for i in range(count):
        unpaid[row[i]] = weights[row[i]]
    for i in range(count):
        vertex = row[i]
        payment, unpaid[vertex] = unpaid[vertex], 0
        if payment > slack:
            uncovered_vertices[uncovered] = vertex
            uncovered += 1
            continue
        row[covered] = vertex
        covered += 1
        if payment == 0:
            continue
        slack -= payment
        members = 0
        for k in range(starts[vertex], starts[vertex + 1]):
            other = adjacent[k]
            if unpaid[other] > 0:
                met = 0
                while met < members and conflicts[other, clique[met]]:
                    met += 1
                if met == members:
                    clique[members] = other
                    members += 1
                    unpaid[other] = max(0, unpaid[other] - payment)
    for i in range(uncovered):
        row[covered + i] = uncovered_vertices[i]
    return covered
