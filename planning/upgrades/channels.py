"""One fixed channel for each link of a pool, within each node's radios, by annealing.

A *pair* is the pool's links between two nodes, which share a channel. A *row* weighs the pairs by a bottleneck of the
network on one channel, so its weight on any one channel bounds the load. The search lowers the fullest rows.
"""

import heapq
import math
import random
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from itertools import count, islice

from ...base.deadline import Deadline
from ...base.errors import InputError, shown
from ...capacity.load import LoadResult, find_load
from ...capacity.schedules.models import schedule_space
from ...capacity.solver.cuts import grow_clique
from ...network.elements import is_wireless
from ...network.model import Scenario, link_demands
from ...network.naming import Naming
from ...network.radios import is_in_pool, radio_limits
from .offers import heard_only

_ROUNDS, _STEPS_FOR_EACH_PAIR, _MOST_STEPS = 4, 400, 20_000
_STEEPNESS = 8
"""The penalty is the norm of this order of all rows on all channels. Unlike the load, it falls when a tie is broken."""
_FIRST_HEAT = 0.03


def with_channels(scenario: Scenario, channel_of: Mapping[str, str]) -> Scenario:
    """The scenario without its pool. Nodes that heard each other go on doing so, on every channel."""
    links = [replace(link, channel=channel_of[link.id]) if link.id in channel_of else link for link in scenario.links]
    pool = [link for link in links if link.id in channel_of] if scenario.interference.hops > 1 else []
    apart = (
        replace(link, channel=name)
        for name in sorted(set(channel_of.values()))
        for link in pool
        if name != link.channel
    )
    return replace(scenario, links=(*links, *heard_only(apart, links)), channels=None, radios=scenario.radios or 1)


def assign(pooled: LoadResult, deadline: Deadline) -> tuple[dict[str, str], LoadResult]:
    """Link → channel, and the load with those. `pooled` is the pool's own, which none can beat."""
    scenario, search = pooled.scenario, _Annealing(pooled)
    named = {link.channel for link in scenario.links}
    names = list(islice((name for number in count(1) if (name := str(number)) not in named), scenario.channels))
    tried = []
    for left in range(_ROUNDS, 0, -1):
        channels = search.run(deadline.share(0.6 / left))
        channel_of = {link: names[channels[pair]] for link, pair in search.pair_of.items()}
        load = find_load(with_channels(scenario, channel_of), time_limit=deadline.share(1 / left))
        tried.append((channel_of, load))
        if load.upper <= pooled.lower or not deadline.remaining:
            break
        search.add_row(load.bottleneck.weights)
    return min(tried, key=lambda each: each[1].upper)


class _Annealing:
    """All pairs start on one channel, and every move keeps each node within its radios."""

    def __init__(self, pooled: LoadResult) -> None:
        scenario = pooled.scenario
        self._count, self._random = scenario.channels or 1, random.Random(0)
        pool = [link for link in scenario.links if is_in_pool(link, scenario)]
        numbers: dict[tuple[str, ...], int] = {}
        ends = {link.id: tuple(sorted((str(link.source), str(link.target)))) for link in pool}
        self.pair_of = {link: numbers.setdefault(pair, len(numbers)) for link, pair in ends.items()}
        self._ends, self._channel = list(numbers), [0] * len(numbers)
        self._pairs_at: defaultdict[str, set[int]] = defaultdict(set)
        for link in pool:
            for node in ends[link.id] if link.usable else ():
                self._pairs_at[node].add(self.pair_of[link.id])
        self._radios = _spare_radios(scenario, self._pairs_at)

        demands = {
            link: demand / pooled.upper for link, demand in link_demands(scenario).items() if link in self.pair_of
        }
        self._demands = {link: float(demand) for link, demand in demands.items()}
        self._rows: list[dict[int, float]] = []
        self._rows_of: defaultdict[int, list[int]] = defaultdict(list)
        self._fullness: list[list[float]] = []
        space = schedule_space(replace(scenario, channels=1), demands)
        whole = [round(demand * 10**9) for demand in demands.values()]
        for clique in sorted({tuple(sorted(grow_clique(space, [link], whole))) for link in range(len(whole))}):
            self.add_row({space.links[link]: Fraction(1) for link in clique})

    def add_row(self, weights: Mapping[str, Fraction]) -> None:
        row: defaultdict[int, float] = defaultdict(float)
        for link in filter(self._demands.__contains__, weights):
            row[self.pair_of[link]] += float(weights[link]) * self._demands[link]
        self._fullness.append([0.0] * self._count)
        for pair, weight in row.items():
            self._rows_of[pair].append(len(self._rows))
            self._fullness[-1][self._channel[pair]] += weight
        self._rows.append(row)

    def run(self, deadline: Deadline) -> list[int]:
        """Cool down once, and give the channels, by pair, at which the penalty was least."""
        draw, best, busy = self._random, list(self._channel), sorted(self._rows_of)
        steps = min(_MOST_STEPS, _STEPS_FOR_EACH_PAIR * len(busy))
        least = penalty = self._penalty()
        for step in range(steps):
            if not deadline.remaining:
                break
            if step % 50 == 0:  # Sums of high powers soon lose their digits.
                penalty = self._penalty()
                fullest = heapq.nlargest(5, range(len(self._rows)), key=lambda row: max(self._fullness[row]))
            pair = draw.choice(list(self._rows[draw.choice(fullest)]) or busy if draw.random() < 0.8 else busy)
            old, new = self._channel[pair], draw.randrange(self._count)
            moving = self._moving_with(pair, new) if old != new else set()
            change = self._move(moving, old, new)
            if change > _STEEPNESS * _FIRST_HEAT * (1 - step / steps) ** 2 * draw.expovariate(1) * penalty:
                self._move(moving, new, old)
            elif (penalty := penalty + change) < least:
                least, best = penalty, list(self._channel)
        return best

    def _penalty(self) -> float:
        return math.fsum(each**_STEEPNESS for row in self._fullness for each in row)

    def _moving_with(self, first: int, new: int) -> set[int]:
        """A node that has no radio to spare retunes one, and so takes its other pairs on that channel along."""
        old, moving, waiting, seen = self._channel[first], {first}, [first], set()
        while waiting:
            for node in self._ends[waiting.pop()]:
                if node in seen:
                    continue
                seen.add(node)
                tuned = {self._channel[pair] for pair in self._pairs_at[node]}
                if new not in tuned and len(tuned) >= self._radios[node]:
                    others = [pair for pair in self._pairs_at[node] - moving if self._channel[pair] == old]
                    moving.update(others)
                    waiting += others
        return moving

    def _move(self, pairs: set[int], old: int, new: int) -> float:
        """Give the change in the penalty."""
        change = 0.0
        for pair in pairs:
            self._channel[pair] = new
            for row in self._rows_of.get(pair, ()):
                full, weight = self._fullness[row], self._rows[row][pair]
                change -= full[old] ** _STEEPNESS + full[new] ** _STEEPNESS
                full[old] -= weight
                full[new] += weight
                change += full[old] ** _STEEPNESS + full[new] ** _STEEPNESS
        return change


def _spare_radios(scenario: Scenario, nodes: Mapping[str, object]) -> dict[str, int]:
    """Node → its radios that no named channel takes."""
    radios, named = radio_limits(scenario, scenario.links), defaultdict(set)
    for link in scenario.links:
        for node in (link.source, link.target) if is_wireless(link) and link.usable and link.channel else ():
            named[str(node)].add(link.channel)
    for node, has in radios.items():
        if has < len(named[node]) + (node in nodes):
            name = shown(Naming(scenario).node(node))
            raise InputError(f"node {name} has too few radios to keep each on one channel; give it more 'radios'")
    return {node: has - len(named[node]) for node, has in radios.items()}
