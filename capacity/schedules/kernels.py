"""Compiled searches for heavy independent sets. `pricing` checks the input and is the only caller."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]


@njit(cache=True)
def tabu_search(starts: Ints, adjacent: Ints, weights: Floats, sets: Flags, moves: int, seed: int) -> None:
    """Replace each row of `sets` by the heaviest other maximal set that a tabu walk from it meets."""
    size = len(weights)
    gain, banned, inside = np.empty(size), np.empty(size, np.int64), np.empty(size, np.bool_)
    for found in sets:
        total = 0.0
        for v in range(size):
            gain[v], banned[v], inside[v] = weights[v], 0, found[v]
        for v in range(size):
            if inside[v]:
                total += weights[v]
                for k in range(starts[v], starts[v + 1]):
                    gain[adjacent[k]] -= weights[v]
        start, best = total, -1.0
        for move in range(1, moves + 1):
            seed = (seed * 1103515245 + 12345) & 0x7FFFFFFF
            pick, top = -1, -np.inf
            for v in range(size):
                if gain[v] > top and not inside[v] and (banned[v] < move or total + gain[v] > max(best, start) + 1e-9):
                    pick, top = v, gain[v]
            if pick < 0 or (seed >> 8) % 200 == 0:
                pick = (seed >> 16) % size
                if inside[pick]:
                    continue
            total += gain[pick]
            inside[pick] = True
            for k in range(starts[pick], starts[pick + 1]):
                u = adjacent[k]
                gain[u] -= weights[pick]
                if inside[u]:
                    inside[u], banned[u] = False, move + 3 + (seed >> 12) % 10
                    for j in range(starts[u], starts[u + 1]):
                        gain[adjacent[j]] += weights[u]
            if total > best + 1e-12 and abs(total - start) > 1e-12:
                best = total
                for v in range(size):
                    found[v] = inside[v]


@njit(cache=True)
def branch_and_bound(
    starts: Ints, adjacent: Ints, conflicts: Flags, weights: Ints, stack: Ints, frames: Ints, state: Ints, steps: int
) -> int:
    """Go on with an exact search until it meets a set above the floor, ends, or has used its steps. Return those left.

    Row d of `stack` lists the candidates at depth d. Row d of `frames` holds their number, how many of them may be left
    unbranched (-2 on arrival, -1 once reported), the weight so far, and the vertex taken. `state` holds the depth,
    which is -1 at the end, and the floor.
    """
    left, rest = np.zeros(len(weights), np.int64), np.empty(len(weights), np.int64)
    clique = np.empty(len(weights), np.int64)
    depth, floor = state[0], state[1]
    while depth >= 0 and steps > 0:
        row, count, weight = stack[depth], frames[depth, 0], frames[depth, 2]
        if frames[depth, 1] == -2 and weight > floor:
            frames[depth, 1] = -1
            break
        if frames[depth, 1] < 0:
            steps -= 1
            # Cover candidates with cliques while the slack lasts. Only those left uncovered need a branch.
            slack, covered, uncovered = floor - weight, 0, 0
            for i in range(count):
                left[row[i]] = weights[row[i]]
            for i in range(count):
                v = row[i]
                share, left[v] = left[v], 0
                if share > slack:
                    rest[uncovered] = v
                    uncovered += 1
                    continue
                row[covered] = v
                covered += 1
                if share > 0:
                    slack -= share
                    members = 0
                    for k in range(starts[v], starts[v + 1]):
                        u = adjacent[k]
                        if left[u] > 0:
                            m = 0
                            while m < members and conflicts[u, clique[m]]:
                                m += 1
                            if m == members:
                                clique[members] = u
                                members += 1
                                left[u] = max(0, left[u] - share)
            for i in range(uncovered):
                row[covered + i] = rest[i]
            frames[depth, 1] = covered
        if count <= frames[depth, 1]:
            depth -= 1
            continue
        v, size = row[count - 1], 0
        frames[depth, 0], frames[depth, 3] = count - 1, v
        depth += 1
        for i in range(count - 1):
            stack[depth, size] = row[i]
            size += not conflicts[v, row[i]]
        frames[depth, 0], frames[depth, 1], frames[depth, 2] = size, -2, weight + weights[v]
    state[0] = depth
    return steps


@njit(cache=True)
def anneal(starts: Ints, adjacent: Ints, weights: Floats, found: Flags, sweeps: int, seed: int) -> None:
    """Set `found` to the heaviest set met while cooling. On a lattice this grows crystals, which a tabu walk cannot."""
    size, unit = len(weights), weights.max()
    gain, inside, total, best = weights.copy(), np.zeros(size, np.bool_), 0.0, 0.0
    for sweep in range(sweeps):
        temperature = unit / (4 + 6 * sweep / sweeps)
        for v in range(size):
            if inside[v] or gain[v] < -8 * temperature:
                continue
            seed = (seed * 1103515245 + 12345) & 0x7FFFFFFF
            if seed * (1 + np.exp(-gain[v] / temperature)) > 0x7FFFFFFF:
                continue
            total += gain[v]
            inside[v] = True
            for k in range(starts[v], starts[v + 1]):
                u = adjacent[k]
                gain[u] -= weights[v]
                if inside[u]:
                    inside[u] = False
                    for j in range(starts[u], starts[u + 1]):
                        gain[adjacent[j]] += weights[u]
        if total > best + 1e-9 * unit:
            best = total
            for v in range(size):
                found[v] = inside[v]
