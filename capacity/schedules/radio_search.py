"""The heaviest schedule under radios, pools and SINR, exactly, by branch and bound.

Candidates are numbered from light to heavy, and a set of them is a bit mask.
"""

import sys
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ...base.deadline import Deadline
from .independent import adjacency_masks, bits
from .occupancy import Occupancy, RadioRules


class _Quota(NamedTuple):
    """No schedule has more than `most` of these candidates."""

    members: int
    most: int


class RadioSearch:
    """One search among the links that have a positive weight."""

    def __init__(self, rules: RadioRules, weights: Mapping[int, int], alike: Sequence[int], deadline: Deadline) -> None:
        """Links with the same number in `alike` can stand in for each other in any schedule."""
        self._links = links = sorted(weights, key=lambda link: (weights[link], -link))
        self._weights = [weights[link] for link in links]
        self._occupancy, self._deadline = Occupancy(rules, recalls=False), deadline
        self._is_summed = rules.powers is not None
        self._never = adjacency_masks(rules.never, links)
        same: defaultdict[int, int] = defaultdict(int)
        for candidate, link in enumerate(links):
            same[alike[link]] |= 1 << candidate
        self._alike = [same[alike[link]] for link in links]
        quotas = [*_radio_quotas(rules, links), *_channel_quotas(rules, links)]
        self._quotas_of: list[list[_Quota]] = [[] for _ in links]
        for quota in quotas:
            for candidate in bits(quota.members):
                self._quotas_of[candidate].append(quota)
        self._floor, self._best = 0, 0

    def heavier_than(self, floor: int) -> list[int]:
        """The heaviest schedule if it weighs more than `floor`, else an empty one."""
        sys.setrecursionlimit(max(sys.getrecursionlimit(), 3 * len(self._links) + 1000))
        self._floor = floor
        self._extend(chosen=0, weight=0, candidates=(1 << len(self._links)) - 1)
        return [self._links[candidate] for candidate in bits(self._best)]

    def _extend(self, chosen: int, weight: int, candidates: int) -> None:
        """Try every feasible way to add candidates to the `chosen` ones, which are on in the occupancy."""
        if weight > self._floor:
            self._floor, self._best = weight, chosen
        while candidates and self._may_gain(chosen, candidates, self._floor - weight):
            self._deadline.check()
            heaviest = candidates.bit_length() - 1
            bit, link = 1 << heaviest, self._links[heaviest]
            if self._occupancy.add(link, self._deadline):
                left = self._still_possible(candidates ^ bit, chosen | bit, heaviest)
                self._extend(chosen | bit, weight + self._weights[heaviest], left)
                self._occupancy.remove(link)
            # A schedule without this link, but with a lighter one that is alike, would gain by swapping the two.
            candidates &= ~self._alike[heaviest]

    def _still_possible(self, candidates: int, chosen: int, newest: int) -> int:
        candidates &= ~self._never[newest]
        for members, most in self._quotas_of[newest]:
            if (members & chosen).bit_count() == most:
                candidates &= ~members
        if self._is_summed:
            for candidate in bits(candidates):
                if not self._occupancy.may_admit(self._links[candidate]):
                    candidates ^= 1 << candidate
        return candidates

    def _may_gain(self, chosen: int, candidates: int, needed: int) -> bool:
        """False only if the candidates cannot add more than `needed`.

        Sets are given amounts until each candidate's sets add up to its weight. If at most k more links of a set can
        come on, it adds at most k times its amount.
        """
        uncovered, bound = self._weights.copy(), 0
        while candidates:
            lightest = (candidates & -candidates).bit_length() - 1
            members, most = self._clique_around(lightest, candidates), 1
            size = members.bit_count()
            for quota in self._quotas_of[lightest]:
                within, room = quota.members & candidates, quota.most - (quota.members & chosen).bit_count()
                if within.bit_count() * most > size * room:
                    members, most, size = within, room, within.bit_count()
            amount = uncovered[lightest]
            bound += most * amount
            if bound > needed:
                return True
            for member in bits(members):
                uncovered[member] -= amount
                if uncovered[member] <= 0:
                    candidates ^= 1 << member
        return False

    def _clique_around(self, first: int, candidates: int) -> int:
        """Candidates of which no two can be on together. The heaviest join first."""
        clique, joining = 1 << first, candidates & self._never[first]
        while joining:
            member = joining.bit_length() - 1
            clique |= 1 << member
            joining &= self._never[member]
        return clique


def _radio_quotas(rules: RadioRules, links: Sequence[int]) -> list[_Quota]:
    at_node: defaultdict[int, int] = defaultdict(int)
    for candidate, link in enumerate(links):
        for node in rules.limited_ends[link]:
            at_node[node] |= 1 << candidate
    return [_Quota(members, rules.radios[node]) for node, members in at_node.items()]


def _channel_quotas(rules: RadioRules, links: Sequence[int]) -> list[_Quota]:
    """Cliques of rivals, which each need a channel of their own: enough of them to hold every pair of rivals."""
    if rules.pool is None:
        return []
    rivals = adjacency_masks(rules.rivals, links)
    apart, quotas = rivals.copy(), []
    for first in reversed(range(len(links))):
        while apart[first]:
            clique, joining = 1 << first, rivals[first]
            while joining:
                member = (joining & apart[first] or joining).bit_length() - 1
                clique |= 1 << member
                joining &= rivals[member]
            for member in bits(clique):
                apart[member] &= ~clique
            if clique.bit_count() > rules.pool.size:
                quotas.append(_Quota(clique, rules.pool.size))
    return quotas
