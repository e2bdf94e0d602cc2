"""The strict reader of what changes in the embedded scenario: its states, and the links that change independently."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from fractions import Fraction
from functools import cached_property
from itertools import product
from math import prod
from typing import NamedTuple

from .outcome import total
from .reading import Entry
from .scenario import Network, name_in, not_negative, scenario_number

Capacities = dict[str, Fraction]


class State(NamedTuple):
    """`capacities` are those that are not the links' own. `low` has each listed group that is below its best."""

    name: str | None
    probability: Fraction
    capacities: Capacities
    low: Capacities


class Group(NamedTuple):
    """A link and any reverse that follows it. Each level has its chance and the capacities that it sets, best first."""

    links: list[str]
    levels: list[tuple[Fraction, Capacities]]

    @property
    def up(self) -> list[tuple[Fraction, Capacities]]:
        """The levels at which it carries something."""
        return [(chance, own) for chance, own in self.levels if all(own.values())]


class Conditions:
    """`groups` has only those with a link that carries flow, each under its first link."""

    def __init__(self, scenario: Entry, network: Network) -> None:
        self._network = network
        listed = scenario.optional_list("states")
        self.states = [self._read_state(state) for state in listed] or [State(None, Fraction(1), {}, {})]
        _require_sum_of_one(scenario.optional("states"), [state.probability for state in self.states])
        own = {
            link["id"].text(): link for link in scenario["links"].items() if "levels" in link or "availability" in link
        }
        groups = {name: self._read_group(name, link, own) for name, link in own.items()}
        self.all_groups = list(groups.values())
        self.groups = {
            name: group for name, group in groups.items() if not network.demand.keys().isdisjoint(group.links)
        }
        self.links_change = bool(listed or own)
        self.is_fast = "fading" in scenario and scenario["fading"].one_of(["fast"]) == "fast" and self.links_change
        self.has_peaks = any(flow.peak is not None for flow in (network.flows | network.cut_off).values())
        self.most_at_peak = scenario["at_peak"].integer() if "at_peak" in scenario else len(network.flows)
        by_levels = {link for name, group in groups.items() if "levels" in own[name] for link in group.links}
        if self.most_at_peak < 0 or any(not by_levels.isdisjoint(state.capacities) for state in self.states):
            raise scenario.unreadable("conditions", "'at_peak' is negative, or a state sets a link that has levels")

    @property
    def is_changing(self) -> bool:
        """Whether links or traffic have more than one state."""
        return self.links_change or self.has_peaks

    @cached_property
    def _reverse(self) -> dict[str, str]:
        return _reverses(self._network)

    def _read_state(self, state: Entry) -> State:
        state.allow_only("name", "probability", "capacity")
        own = {}
        if "capacity" in state:
            state["capacity"].allow_only(*self._network.links)
            own = {link: not_negative(capacity) for link, capacity in state["capacity"].members()}
        followers = {self._reverse[link]: capacity for link, capacity in own.items() if link in self._reverse}
        return State(name_in(state["name"]), scenario_number(state["probability"], Entry.positive), followers | own, {})

    def _read_group(self, name: str, link: Entry, changing: Mapping[str, Entry]) -> Group:
        reverse = self._reverse.get(name)
        links = [name] if reverse is None or reverse in changing else [name, reverse]
        chances: defaultdict[Fraction, Fraction] = defaultdict(Fraction)
        for level in link.optional_list("levels"):
            level.allow_only("capacity", "probability")
            chances[not_negative(level["capacity"])] += scenario_number(level["probability"], Entry.positive)
        levels = [(chances[capacity], dict.fromkeys(links, capacity)) for capacity in sorted(chances, reverse=True)]
        if "availability" in link:
            up = scenario_number(link["availability"], Entry.positive)
            levels += [(up, {}), (abs(1 - up), dict.fromkeys(links, Fraction(0)))][: 1 + (up != 1)]
        group = Group(links, levels)
        _require_sum_of_one(link, [chance for chance, _ in levels] if group.up else [])
        return group

    def count(self, seen: list[str]) -> int:
        """How many joint states there are with these groups."""
        return len(self.states) * prod(len(self.groups[name].levels) for name in seen)

    def joint(self, seen: list[str]) -> Iterator[State]:
        """Each listed state with each choice of levels, of which the last group's changes first."""
        for state, levels in product(self.states, product(*(enumerate(self.groups[name].levels) for name in seen))):
            capacities, probability = dict(state.capacities), state.probability
            low: Capacities = {}
            for name, (number, (chance, own)) in zip(seen, levels, strict=True):
                capacities |= own
                probability *= chance
                low |= {name: own[name]} if number else {}
            yield State(state.name, probability, capacities, low)

    def carried(self, capacities: Capacities, link: str) -> Fraction:
        """The link's capacity × delivery."""
        own = self._network.links[link]
        return capacities[link] * own.delivery if link in capacities else own.carried

    def averaged(self, capacities: Capacities, groups: list[Group]) -> Capacities:
        """With the mean over their levels for the links of these groups."""
        means = dict(capacities)
        for group in groups:
            for link in group.links:
                usual = capacities.get(link, self._network.links[link].capacity)
                means[link] = sum((chance * own.get(link, usual) for chance, own in group.levels), Fraction(0))
        return means

    def means(self) -> Capacities:
        """Over all states and levels."""
        links = {link for state in self.states for link in state.capacities}
        over_states = {
            link: sum(
                (
                    state.probability * state.capacities.get(link, self._network.links[link].capacity)
                    for state in self.states
                ),
                Fraction(0),
            )
            for link in links
        }
        return self.averaged(over_states, list(self.groups.values()))

    def may_cut_off(self, links: set[str]) -> bool:
        """Whether one of these links is at 0 in some state or level."""
        settings = [state.capacities for state in self.states] + [
            own for each in self.all_groups for _, own in each.levels
        ]
        return any(link in links and not capacity for own in settings for link, capacity in own.items())


def _require_sum_of_one(place: Entry, chances: list[Fraction]) -> None:
    if total(chances, place.clock) != 1:
        raise place.unreadable("probabilities", "the probabilities do not add up to 1, or leave the link always at 0")


def _reverses(network: Network) -> dict[str, str]:
    """The k-th link from A to B pairs with the k-th from B to A."""
    parallel = defaultdict(list)
    for name, link in network.links.items():
        if link.ends:
            parallel[link.ends].append(name)
    pairs = (
        zip(own, parallel.get((receiver, sender), []), strict=False) for (sender, receiver), own in parallel.items()
    )
    return {name: reverse for each in pairs for name, reverse in each}
