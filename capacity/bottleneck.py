"""The bottleneck: the cut that proves the load's lower bound, in the user's names and with its simplest reason.

Other cuts may prove the same bound. Listing them all is intractable, so the search for these *ties* has a fixed budget.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from enum import StrEnum
from fractions import Fraction
from itertools import chain, pairwise
from typing import Any

from ..base.answer import jsonable
from ..base.deadline import Deadline
from ..base.errors import TimeLimitError
from ..network.elements import Flow, Link, is_wireless
from ..network.interference import Interference
from ..network.model import Scenario, rate_of
from ..network.radios import is_in_pool, radio_limits
from .schedules.space import Cut, ScheduleSpace, clique_cut, weigh
from .solver.search import solve_load

MOST_TIES = 200
_NEARLY_ALL = 1 - 1e-9
"""Floating point only picks the candidates for a tie, with this allowance. Each is then weighed exactly."""
_CLIQUE_WORK, _UNLIKELY_CLIQUE_WORK = 400_000, 20_000
_CLIQUE_WORK_A_LINK, _WORK_A_BRANCH = 100, 20
_LARGEST_PART, _MOST_SOLVES = 40, 16


class BottleneckKind(StrEnum):
    """Why no schedule outweighs a bottleneck.

    Attributes:
        CLIQUE: No two of its links can be on together.
        ODD_SET: Its links lie among 2k+1 nodes, so at most k are on.
        GENERAL: A search found no schedule that does.
        RADIOS: Its links meet at one node, and each takes one of its radios.
        CHANNELS: Each of its links needs another channel of the pool than all the others.
    """

    CLIQUE = "clique"
    ODD_SET = "odd-set"
    GENERAL = "general"
    RADIOS = "radios"
    CHANNELS = "channels"


@dataclass(frozen=True)
class Bottleneck:
    """Link weights under which no feasible schedule weighs more than 1. An odd set and radios also have `nodes`."""

    kind: BottleneckKind
    weights: Mapping[str, Fraction]
    nodes: tuple[str, ...] = ()


def bottleneck_json(bottleneck: Bottleneck) -> dict[str, Any]:
    """A bottleneck as results hold it."""
    return {key: value for key, value in jsonable(bottleneck).items() if value}


def describe_cut(scenario: Scenario, space: ScheduleSpace, cut: Cut) -> Bottleneck:
    """A cut of the scenario's space as a bottleneck."""
    weights = {space.links[link]: cut[link] for link in sorted(cut)}
    links = [scenario.link_by_id[link] for link in weights]
    if nodes := space.odd_set_nodes(cut):
        return Bottleneck(BottleneckKind.ODD_SET, weights, nodes)
    if node := _node_short_of_radios(scenario, links, set(cut.values())):
        return Bottleneck(BottleneckKind.RADIOS, weights, (node,))
    if space.is_clique(cut):
        return Bottleneck(BottleneckKind.CLIQUE, weights)
    rivalry = space.rivalry
    if rivalry and set(cut.values()) == {Fraction(1, rivalry.channels)}:
        are_rivals = all(len(rivalry.conflicts[link] & cut.keys()) == len(cut) - 1 for link in cut)
        if are_rivals:
            return Bottleneck(BottleneckKind.CHANNELS, weights)
    return Bottleneck(BottleneckKind.GENERAL, weights)


def _node_short_of_radios(scenario: Scenario, links: Sequence[Link], weights: set[Fraction]) -> str | None:
    """The node at which all the links meet, if its radios give these weights and a shared channel alone would not."""
    if len(links) < 2 or not all(map(is_wireless, links)):
        return None
    has_a_choice = (scenario.channels or 1) > 1 and any(is_in_pool(link, scenario) for link in links)
    is_one_channel = not has_a_choice and len({link.channel for link in links}) == 1
    if is_one_channel and scenario.interference != Interference():
        return None
    for node, radios in radio_limits(scenario, links[:1]).items():
        if weights == {Fraction(1, radios)} and all(node in (link.source, link.target) for link in links):
            return node
    return None


def tied_bottlenecks(
    scenario: Scenario, space: ScheduleSpace, demands: Sequence[Fraction], proof: Cut, deadline: Deadline
) -> list[Bottleneck]:
    """The cut that proves an exact load, and those found to weigh just as much. Whichever holds back most is first."""
    load = weigh(proof, demands)
    cuts = {frozenset(proof): proof}
    with suppress(TimeLimitError):
        for cut in _candidates(space, demands, load, proof, deadline):
            if weigh(cut, demands) == load:
                cuts.setdefault(frozenset(cut), cut)
            if len(cuts) == MOST_TIES:
                break
    bottlenecks = [describe_cut(scenario, space, cut) for cut in cuts.values()]
    if len(bottlenecks) == 1:
        return bottlenecks
    ranked = sorted(zip(held_back(scenario, bottlenecks), bottlenecks, strict=True), key=lambda pair: -len(pair[0]))
    return [bottleneck for _, bottleneck in ranked]


def held_back(scenario: Scenario, bottlenecks: Sequence[Bottleneck]) -> list[list[Flow]]:
    """For each of some tied bottlenecks, the flows that it holds back, slowest first.

    These are the flows that cross it. But a flow that crosses several counts only for those whose fastest flow is
    slowest, since at the others it could gain from a faster flow. Under max-min rates, that is what limits it.
    """
    flows = sorted(scenario.flows, key=rate_of)
    levels = [0]  # Whole numbers that compare as the rates do.
    for slower, faster in pairwise(flows):
        levels.append(levels[-1] + (faster.rate != slower.rate))
    through: dict[str, list[int]] = {link: [] for bottleneck in bottlenecks for link in bottleneck.weights}
    for number, flow in enumerate(flows):
        for link in filter(through.__contains__, flow.route):
            through[link].append(number)
    crossing = [set[int]().union(*map(through.__getitem__, bottleneck.weights)) for bottleneck in bottlenecks]
    tops = [levels[max(numbers, default=0)] for numbers in crossing]
    lowest_top: dict[int, int] = {}
    for position in sorted(range(len(tops)), key=tops.__getitem__, reverse=True):
        lowest_top |= dict.fromkeys(crossing[position], tops[position])
    return [
        [flows[number] for number in sorted(numbers) if lowest_top[number] == top]
        for numbers, top in zip(crossing, tops, strict=True)
    ]


def _candidates(
    space: ScheduleSpace, demands: Sequence[Fraction], load: Fraction, proof: Cut, deadline: Deadline
) -> Iterator[Cut]:
    """Cuts that may be tied: cliques; what radios and channels limit; and one of any kind for each small part left."""
    deadline.check()
    merged = space.merged
    own_shares = [d.numerator * load.denominator / (d.denominator * load.numerator) for d in demands]
    shares = [sum(map(own_shares.__getitem__, twins)) for twins in merged.members]
    crowded = _crowded(merged.space.conflicts, shares, deadline)
    if all(proof.get(merged.members[twins][0]) == 1 for twins in crowded):  # Only the proof's own clique is left.
        crowded = set()
    # The solver tries heavy cliques first. If it needed another kind of proof, a full clique is unlikely.
    work = _CLIQUE_WORK if set(proof.values()) == {1} else _UNLIKELY_CLIQUE_WORK
    cliques = _full_cliques(merged.space.conflicts, crowded, shares, work, deadline)
    quick: Iterator[Cut] = (merged.original_cut(clique_cut(clique)) for clique in cliques)
    if not space.conflicts_suffice:
        quick, crowded = chain(_full_counts(space, own_shares, deadline), quick), set(range(len(shares)))
    explained = set(proof)
    for cut in quick:
        explained.update(cut)
        yield cut
    small = (part for part in merged.space.independent_parts(crowded) if len(part) <= _LARGEST_PART)
    parts = [[link for twins in part for link in merged.members[twins]] for part in small]
    for _ in range(_MOST_SOLVES):
        deadline.check()
        left = {link for part in parts if explained.isdisjoint(part) for link in part}
        if sum(map(own_shares.__getitem__, left)) < _NEARLY_ALL:
            return
        # Scaled so that a tie is just above 1. The solver then stops early on parts that fit in less.
        scale = Fraction(1025, 1024) / load
        scaled = [demand * scale if link in left else Fraction(0) for link, demand in enumerate(demands)]
        solution = solve_load(space, scaled, deadline, enough=1, planned=False)
        if solution.lower != load * scale:
            return
        cut = {link: weight for link, weight in solution.cuts[0].items() if link in left}
        explained.update(cut)
        yield cut


def _crowded(conflicts: Sequence[set[int]], shares: Sequence[float], deadline: Deadline) -> set[int]:
    """The links that could be in a full clique: with their rivals among these, each needs all of the time.

    Where conflicts suffice, any other link has time to spare, and so is in no tied cut at all.
    """
    links, counted_shares = set(range(len(shares))), list(shares)
    while True:
        crowded = {
            link
            for link in deadline.watch(links)
            if sum(map(counted_shares.__getitem__, conflicts[link]), shares[link]) >= _NEARLY_ALL
        }
        if len(crowded) >= 0.9 * len(links):  # Further rounds would gain little.
            return crowded
        for link in links - crowded:
            counted_shares[link] = 0.0
        links = crowded


def _full_cliques(
    conflicts: Sequence[set[int]], links: set[int], shares: Sequence[float], work: int, deadline: Deadline
) -> Iterator[list[int]]:
    """The maximal cliques whose shares add up to about 1, as far as `work` allows. Each grows from its busiest link."""
    work_left = work + _CLIQUE_WORK_A_LINK * len(links)
    busiest_first = sorted(links, key=lambda link: (-shares[link], link))
    place = {link: position for position, link in enumerate(busiest_first)}
    untried = set(links)
    for first in busiest_first:
        untried.remove(first)
        branches = [([first], shares[first], conflicts[first] & untried)]
        while branches:
            deadline.check()
            clique, total, candidates = branches.pop()
            work_left -= _WORK_A_BRANCH + len(candidates)
            if work_left < 0:
                return
            if sum(map(shares.__getitem__, candidates), total) < _NEARLY_ALL:
                continue
            if not candidates:
                yield clique
                continue
            busiest = min(candidates, key=place.__getitem__)
            candidates.remove(busiest)
            rivals = candidates & conflicts[busiest]
            if len(rivals) < len(candidates):  # Otherwise no maximal clique can do without it.
                branches.append((clique, total, candidates))
            branches.append(([*clique, busiest], total + shares[busiest], rivals))


def _full_counts(space: ScheduleSpace, shares: Sequence[float], deadline: Deadline) -> Iterator[Cut]:
    """The nodes whose radios are about full, and the cliques that about fill the pool's channels."""
    for cut in deadline.watch(space.local_cuts):
        if sum(float(weight) * shares[link] for link, weight in cut.items()) >= _NEARLY_ALL:
            yield cut
    if rivalry := space.rivalry:
        of_pool = [share / rivalry.channels for share in shares]
        crowded = _crowded(rivalry.conflicts, of_pool, deadline)
        for clique in _full_cliques(rivalry.conflicts, crowded, of_pool, _CLIQUE_WORK, deadline):
            yield rivalry.cut(clique)


@dataclass(frozen=True)
class SharedBottleneck(Bottleneck):
    """A bottleneck with its `share` in a proof that combines several."""

    share: Fraction = Fraction(1)
