"""The heaviest schedule under SINR, by a compiled branch and bound that carries each receiver's interference.

Interference is added up in floating point, as shares of each link's tolerance, and a set is passed over only if a sum
is above 1 by far more than any rounding. So the sets that are searched include every schedule. The best of them is then
tested in whole numbers. If it is a schedule, it is the best one; if not, the space's own search decides the slot.

The bound covers the candidates' weights and keys, in whole numbers, with cliques of links that cannot be on together
beside those that are on already. Only the candidates that it cannot cover need a branch.

The recursion is kept in arrays, so that the caller can look at the clock and come back. Links are numbered within the
part.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ....base.deadline import Deadline
from ...compiling import inlined, kernel, source_digest
from ..arrays import Floats, Indices, Ints, Records
from ..radio_rules import Occupancy, RadioRules
from .two_words import Long, is_zero, less, minus, plus, read, write

NEVER = 2.0
"""The share of a link that can never be on beside another."""
_SURELY_TOO_MUCH = 1 + 1e-7
"""Shares are good to about 1e-11."""
_WORK_BETWEEN_RETURNS = 3_000_000
_WORK_IN_AN_OPERATION = 200
_JUST_ARRIVED = -1

FRAME = np.dtype(
    [
        ("value", np.int64, 2),  # Of the links that are taken at smaller depths.
        ("candidates", np.int64),  # How many links could still be added.
        ("covered", np.int64),  # How many of those, from the front, cannot on their own beat the best set.
        ("taken", np.int64),  # The link that the present branch takes.
    ]
)
PROGRESS = np.dtype([("best_value", np.int64, 2), ("best_size", np.int64), ("depth", np.int64)])


class Links(NamedTuple):
    """The rules and the weights, by link."""

    shares: Floats
    """`shares[l, k]` is the share of l's tolerance that k takes."""
    ends: Ints
    """Two positions in `radios`. The last position stands for every end that has no limit."""
    radios: Ints
    values: Ints
    """The weight and the tie key."""


class Tree(NamedTuple):
    """Where the search is. `frames`, `candidates` and `share_taken` have a row for each depth."""

    progress: Records
    frames: Records
    candidates: Indices
    share_taken: Floats
    """By link that is taken or a candidate, what the other taken links use up of its tolerance."""
    radios_in_use: Ints
    best: Indices
    unpaid: Ints
    uncovered: Indices
    clique: Indices

    @staticmethod
    def sized_for(links: Links) -> "Tree":
        """Arrays that are large enough for any weights."""
        count = len(links.values)
        return Tree(
            progress=np.zeros(1, PROGRESS),
            frames=np.zeros(count + 1, FRAME),
            candidates=np.zeros((count + 1, count), np.uint32),
            share_taken=np.zeros((count + 1, count)),
            radios_in_use=np.zeros_like(links.radios),
            best=np.zeros(count, np.uint32),
            unpaid=np.zeros((count, 2), np.int64),
            uncovered=np.zeros(count, np.uint32),
            clique=np.zeros(count, np.uint32),
        )

    def begin(self, candidates: Ints) -> None:
        """Start afresh. The bound is tightest if the candidates run from light to heavy."""
        self.progress[0], self.frames[0] = ((0, 0), 0, 0), ((0, 0), len(candidates), _JUST_ARRIVED, 0)
        self.candidates[0, : len(candidates)] = candidates
        self.radios_in_use[:] = 0

    def best_set(self) -> Indices:
        """The best found so far."""
        return self.best[: self.progress["best_size"][0]]


@inlined
def _clash(shares: Floats, taken: Floats, first: int, second: int) -> bool:
    """Whether one of two candidates would drown the other."""
    worse: float = max(taken[first] + shares[first, second], taken[second] + shares[second, first])
    return worse > _SURELY_TOO_MUCH


@inlined
def _cover(links: Links, tree: Tree, depth: int, slack: Long) -> int:
    """Pay for candidates' values with cliques while the slack lasts. Move those paid for to the front, and count them.

    A set has at most one link of a clique, so no set of covered candidates is worth more than the slack.
    """
    row, count, taken = tree.candidates[depth], tree.frames[depth].candidates, tree.share_taken[depth]
    unpaid, clique = tree.unpaid, tree.clique
    for at in range(count):
        write(unpaid[at], read(links.values[row[at]]))
    covered, uncovered = 0, 0
    for at in range(count):
        link, payment = row[at], read(unpaid[at])
        if less(slack, payment):
            tree.uncovered[uncovered] = link
            uncovered += 1
            continue
        row[covered] = link
        covered += 1
        if is_zero(payment):
            continue
        slack, clique[0], members = minus(slack, payment), link, 1
        for later in range(at + 1, count):
            if is_zero(read(unpaid[later])):
                continue
            met = 0
            while met < members and _clash(links.shares, taken, clique[met], row[later]):
                met += 1
            if met == members:
                clique[members], rest = row[later], minus(read(unpaid[later]), payment)
                members += 1
                write(unpaid[later], (0, 0) if rest[0] < 0 else rest)
    for at in range(uncovered):
        row[covered + at] = tree.uncovered[at]
    return covered


@inlined
def _count_radios(links: Links, tree: Tree, link: int, change: int) -> None:
    for end in range(2):
        tree.radios_in_use[links.ends[link, end]] += change


@inlined
def _still_fits(links: Links, tree: Tree, depth: int, link: int) -> bool:
    """Whether a candidate could be on beside the links that are taken at smaller depths."""
    taken = tree.share_taken[depth]
    if taken[link] > _SURELY_TOO_MUCH:
        return False
    for earlier in range(depth - 1, -1, -1):
        other = tree.frames[earlier].taken
        if taken[other] + links.shares[other, link] > _SURELY_TOO_MUCH:
            return False
    source, target, in_use = links.ends[link, 0], links.ends[link, 1], tree.radios_in_use
    return bool(in_use[source] < links.radios[source] and in_use[target] < links.radios[target])


@inlined
def _take_last_candidate(links: Links, tree: Tree, depth: int) -> None:
    """Set up the next depth, in which that link is on. At this depth it is off from now on."""
    frame, following = tree.frames[depth], tree.frames[depth + 1]
    before, after = tree.share_taken[depth], tree.share_taken[depth + 1]
    frame.candidates -= 1
    link = frame.taken = tree.candidates[depth, frame.candidates]
    _count_radios(links, tree, link, 1)
    after[link] = before[link]
    for earlier in range(depth):
        other = tree.frames[earlier].taken
        after[other] = before[other] + links.shares[other, link]
    write(following.value, plus(read(frame.value), read(links.values[link])))
    following.candidates, following.covered = 0, _JUST_ARRIVED
    for at in range(frame.candidates):
        other = tree.candidates[depth, at]
        after[other] = before[other] + links.shares[other, link]
        if _still_fits(links, tree, depth + 1, other):
            tree.candidates[depth + 1, following.candidates] = other
            following.candidates += 1


def _compiled_for(digest: str) -> Callable[..., int]:
    @kernel
    def search(links: Links, tree: Tree) -> int:
        """Go on with the search, and return the work done. If that is less than a full stretch, the search is over."""
        _ = digest
        progress, work = tree.progress[0], 0
        while work < _WORK_BETWEEN_RETURNS:
            depth = progress.depth
            frame = tree.frames[depth]
            if frame.covered == _JUST_ARRIVED:
                if less(read(progress.best_value), read(frame.value)):
                    write(progress.best_value, read(frame.value))
                    progress.best_size = depth
                    for earlier in range(depth):
                        tree.best[earlier] = tree.frames[earlier].taken
                frame.covered = _cover(links, tree, depth, minus(read(progress.best_value), read(frame.value)))
                work += 1 + frame.candidates**2
            if frame.candidates > frame.covered:
                _take_last_candidate(links, tree, depth)
                progress.depth += 1
            elif depth == 0:
                break
            else:
                progress.depth -= 1
                _count_radios(links, tree, tree.frames[depth - 1].taken, -1)
        return work

    return search


search = _compiled_for(source_digest(__file__))


class SinrSearch:
    """A `CompiledSearch` under SINR without a pool."""

    method = "branch and bound over interference"

    def __init__(self, rules: RadioRules, part: list[int], tie_keys: Sequence[int]) -> None:
        self._rules, self._part = rules, np.array(part, np.int64)
        shares, place = rules.share_table(part, np.float64), {link: at for at, link in enumerate(part)}
        for at, link in enumerate(part):
            shares[at, [place[other] for other in rules.never[link] if other in place]] = NEVER
        values = np.array([(0, tie_keys[link]) for link in part], np.int64)
        self._links = Links(shares, *rules.radio_tables(part), values)
        self._tree = Tree.sized_for(self._links)

    def choose(self, weights: Ints, on: Ints, deadline: Deadline) -> list[int]:
        """It gives up if the best set turns out to be just over some tolerance."""
        own = self._links.values[:, 0] = weights[self._part]
        light_to_heavy = np.lexsort(self._links.values.T[::-1])
        self._tree.begin(light_to_heavy[own[light_to_heavy] > 0])
        work = _WORK_BETWEEN_RETURNS
        while work >= _WORK_BETWEEN_RETURNS:
            work = search(self._links, self._tree)
            deadline.spend(1 + work // _WORK_IN_AN_OPERATION)
        chosen, occupancy = self._part[self._tree.best_set()].tolist(), Occupancy(self._rules)
        if not all(map(occupancy.add_as_is, chosen)):
            return list(self._part.tolist())
        on[chosen] = 1
        return []
