"""Simpler scenarios of the same load. A simulation is too slow for Hypothesis' own hundreds of shrinking steps."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import combinations, islice

from ..capacity.load import load_factor
from ..capacity.schedules.models import schedule_space
from ..network.interference.model import Interference
from ..network.model import Flow, Link, Scenario, link_rates, rate_of


def shrink(scenario: Scenario, fails: Callable[[Scenario], object]) -> Scenario:
    """The simplest scenario found that still `fails`. Its links conflict as some of the original's do."""
    load = load_factor(scenario).upper
    while True:
        simpler = (found.scaled(load / load_factor(found).upper) for found in _simpler(scenario))
        smaller = next((found for found in simpler if _size(found) < _size(scenario) and fails(found)), None)
        if smaller is None:
            return scenario
        scenario = smaller


def _size(scenario: Scenario) -> tuple[int, ...]:
    hops, named = sum(len(flow.route) for flow in scenario.flows), sum(bool(link.source) for link in scenario.links)
    uneven = sum(link.capacity != 1 for link in scenario.links)
    return len(scenario.links), hops, uneven, len({flow.rate for flow in scenario.flows}), named


def _simpler(scenario: Scenario) -> Iterator[Scenario]:
    """Boldest first."""
    flows, used = scenario.flows, list(link_rates(scenario))
    for count in (1, 2, 3):
        for links in islice(combinations(used, count), 500):
            yield _bare(scenario, [Flow("", (link,), Fraction(1)) for link in links], unit=True)
    for at, flow in enumerate(flows):
        for route in ((), flow.route[1:], flow.route[:-1]):
            if kept := [*flows[:at], *[replace(flow, route=route)] * bool(route), *flows[at + 1 :]]:
                yield _bare(scenario, kept)
    yield _bare(scenario, flows, unit=True)
    yield _bare(scenario, scenario.with_rates(1).flows)
    yield _bare(scenario, flows)


def _bare(scenario: Scenario, flows: Sequence[Flow], unit: bool = False) -> Scenario:
    """Only the links that these flows use, in their order, as a conflict graph, which is all that a scheduler sees."""
    used = [link for link in scenario.links if any(link.id in flow.route for flow in flows)]
    name = {link.id: f"l{at}" for at, link in enumerate(used, 1)}
    links = tuple(Link(name[link.id], capacity=Fraction(1) if unit else link.capacity) for link in used)
    space = schedule_space(scenario, name)
    conflicts = tuple((links[a].id, links[b].id) for a, b in combinations(range(len(links)), 2) if space.conflict(a, b))
    renamed = (Flow(f"f{at}", tuple(map(name.__getitem__, f.route)), rate_of(f)) for at, f in enumerate(flows, 1))
    return Scenario(Interference(), links, tuple(renamed), conflicts=conflicts, epsilon=scenario.epsilon)
