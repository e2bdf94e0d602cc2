"""Claim: the vector v > 0 has M*v < (1+ε)v, and (1+ε) × load < 1. theory/proofs.md defines M* and proves the theorem.

The rows of the links under `exempt` need not hold.

A *segment* P is a run of consecutive links of some route. λ(P) is the rate of the flows that contain it, r(l) is the
rate through link l, and θ(P) = λ(P) / ((1+ε)·r(first link of P)), which is below 1. Writing jP for the segment P with
link j put in front, define

    z(P) = λ(P)·v(first link of P) + (1 − θ(P)) · Σ over j of z(jP).

Unfolding this gives r(l)·(M*v)(l) = Σ over j of z(jl), so each row takes one pass over the segments that end at l.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from functools import cache
from itertools import pairwise
from typing import Any

from ..audit import Audit
from ..interference import Radio, Resource
from ..outcome import Clock, as_integers
from ..reading import Entry, quoted
from .load import read_bounds

_GUARD_BITS = 128
"""The vector is scaled up by this many bits, so that rounding to whole numbers almost never decides a row."""


def check_certificate(audit: Audit) -> None:
    """An older result may have a failed search, in `loop_search`. That proves nothing, and stays unchecked."""
    if "loop_search" in audit.result:
        _read_failed_search(audit, audit.result["loop_search"])
    certificate = audit.result["loop_certificate"]
    if certificate.is_null:
        audit.mark_checked(certificate)
        return
    certificate.allow_only("epsilon", "vector", "exempt")
    exempt = check_exempt(audit, certificate)
    # A vector suits only the rates that it was made for, but an exemption suits all.
    if audit.network.scope != "rates" and not (exempt and links_on_loops(audit) <= exempt):
        raise certificate.false("certificate-scope", "a loop certificate needs rates, unless every loop is exempt")
    epsilon = certificate["epsilon"].number()
    if epsilon <= 0 or (1 + epsilon) * read_bounds(audit).upper >= 1:
        raise certificate["epsilon"].false("certificate-range", "this is outside the range that the load allows")
    if audit.network.epsilon not in (None, epsilon):
        raise certificate["epsilon"].false("certificate-epsilon", "this is not the scenario's epsilon")
    vector = {link: entry.number() for link, entry in certificate["vector"].members()}
    if vector.keys() != audit.network.demand.keys():
        raise certificate["vector"].false("vector-links", "the vector must be over the links that carry flow")
    if not all(value > 0 for value in vector.values()):
        raise certificate["vector"].false("vector-positive", "the vector is not positive on every link")
    rows = _Rows(audit, 1 + epsilon, vector)
    for link in vector:
        if link not in exempt and not rows.holds_at(link):
            raise certificate["vector"].false("certificate-row", f"the inequality fails at link {quoted(link)}")
    exemptions = ", and its exempt components conflict with nothing" if exempt else ""
    audit.confirm(f"the loop certificate holds{exemptions}", certificate)


def _read_failed_search(audit: Audit, search: Entry) -> None:
    if search.is_null:
        audit.mark_checked(search)
        return
    search["epsilon"].number()
    search["spectral_radius"].measurement()
    search["links"].texts()
    search["flows"].texts()


class _Segment:
    """A segment that ends at the row's link: its first link, λ, and the segments that have one more link in front."""

    __slots__ = ("first", "longer", "rate")

    def __init__(self, first: str) -> None:
        self.first, self.rate = first, 0
        self.longer: dict[str, _Segment] = {}


def _divide_rounding_up(dividend: int, divisor: int) -> int:
    return -(-dividend // divisor)


class _Rows:
    """The inequality, row by row. Scaling all rates, or the whole vector, changes no row; so both are made whole."""

    def __init__(self, audit: Audit, growth: Fraction, vector: dict[str, Fraction]) -> None:
        self._network, self._clock, self._growth = audit.network, audit.clock, growth
        scaled, _ = as_integers(vector, audit.clock)
        self._vector = {link: value << _GUARD_BITS for link, value in scaled.items()}
        self._visits: defaultdict[str, list[tuple[str, int]]] = defaultdict(list)
        for flow, route in audit.network.routes.items():
            audit.clock.tick()
            for position, link in enumerate(route):
                self._visits[link].append((flow, position))

    def holds_at(self, link: str) -> bool:
        """Every term is positive, so rounding up can only fail a true row. Such a row is done again in fractions."""
        segments = self._segments_ending_at(link)
        limit = self._growth * self._network.scaled_through[link] * self._vector[link]
        return self._row(segments, _divide_rounding_up) < limit or self._row(segments, Fraction) < limit

    def _segments_ending_at(self, link: str) -> list[_Segment]:
        """The link alone comes first, and every segment comes before those that extend it."""
        segments = [_Segment(link)]
        for flow, position in self._visits[link]:
            self._clock.tick()
            segment, rate = segments[0], self._network.scaled_rate[flow]
            for earlier in reversed(self._network.routes[flow][:position]):
                if earlier not in segment.longer:
                    segment.longer[earlier] = _Segment(earlier)
                    segments.append(segment.longer[earlier])
                segment = segment.longer[earlier]
                segment.rate += rate
        return segments

    def _row(self, segments: list[_Segment], divide: Callable[[Any, int], Any]) -> int | Fraction:
        """r(l)·(M*v)(l), from the longest segments down."""
        numerator, denominator = self._growth.as_integer_ratio()
        z: dict[_Segment, int | Fraction] = {}
        for segment in reversed(segments[1:]):
            self._clock.tick()
            z[segment] = segment.rate * self._vector[segment.first]
            if segment.longer:
                # 1 − θ is (service − denominator·λ) / service.
                service = numerator * self._network.scaled_through[segment.first]
                upstream = sum(map(z.__getitem__, segment.longer.values()))
                z[segment] += divide(upstream * (service - denominator * segment.rate), service)
        return sum(map(z.__getitem__, segments[0].longer.values()))


def check_exempt(audit: Audit, certificate: Entry) -> set[str]:
    """The links that are exempt. Each list of them must be a strong component whose links conflict with nothing.

    A link *conflicts with nothing* if it can join every feasible set of links that carry flow. The tests here are
    enough for that. Under radios, a pool or SINR they ask for more than is needed, so that none takes a search.
    """
    if "exempt" not in certificate:
        return set()
    unlisted, surroundings = set(_strong_components(audit)), _Surroundings(audit)
    exempt: set[str] = set()
    for entry in certificate["exempt"].items():
        links = entry.texts()
        component = frozenset(links)
        if component not in unlisted or len(component) < len(links):
            raise entry.false(
                "exempt-component", "this is not a whole strong component, or something in it is repeated"
            )
        unlisted.remove(component)
        for link in links:
            if cause := surroundings.hindrance(link):
                raise entry.false("exempt-conflict", f"link {quoted(link)} {cause}")
        exempt |= component
    return exempt


def links_on_loops(audit: Audit) -> set[str]:
    """The links that lie on some flow-loop."""
    return {link for component in _strong_components(audit) if len(component) > 1 for link in component}


def _strong_components(audit: Audit) -> Iterator[frozenset[str]]:
    """Those of the succession graph, by Kosaraju's method.

    The link that a depth-first search finishes last is in a component that no other one leads to. So the links that
    lead to it are exactly its component. Take them away, and the same holds of the rest.
    """
    after: dict[str, list[str]] = {link: [] for link in audit.network.demand}
    before: dict[str, list[str]] = {link: [] for link in audit.network.demand}
    for route in audit.network.routes.values():
        audit.clock.tick()
        for link, following in pairwise(route):
            after[link].append(following)
            before[following].append(link)
    seen: set[str] = set()
    finished = [link for start in after for link in _search(start, after, seen, audit.clock)]
    placed: set[str] = set()
    for link in reversed(finished):
        if link not in placed:
            yield frozenset(_search(link, before, placed, audit.clock))


def _search(start: str, arcs: Mapping[str, list[str]], seen: set[str], clock: Clock) -> Iterator[str]:
    """The links not yet `seen` that a depth-first search reaches, in the order in which it finishes them."""
    path = [] if start in seen else [(start, iter(arcs[start]))]
    seen.add(start)
    while path:
        clock.tick()
        link, untried = path[-1]
        following = next((other for other in untried if other not in seen), None)
        if following is None:
            path.pop()
            yield link
        else:
            seen.add(following)
            path.append((following, iter(arcs[following])))


class _Surroundings:
    """What the links that carry flow take up: resources, radios and channels."""

    def __init__(self, audit: Audit) -> None:
        self._network, self._model, self._clock = audit.network, audit.interference, audit.clock
        self._users: defaultdict[Resource, set[str]] = defaultdict(set)
        self._at_node: defaultdict[str, list[str]] = defaultdict(list)
        self._on_channel: defaultdict[str | None, list[str]] = defaultdict(list)
        for name in self._network.demand:
            self._clock.tick()
            for resource in self._model.uses[name]:
                self._users[resource].add(name)
            for node in self._model.limited_ends(name):
                self._at_node[node].append(name)
            if self._network.links[name].is_wireless:
                self._on_channel[self._network.links[name].channel].append(name)
        self._radios_needed = cache(self._most_on_at)

    def hindrance(self, name: str) -> str | None:
        """What might keep the link off, in words; None if nothing can."""
        model, link = self._model, self._network.links[name]
        rivals: set[str] = set()
        for resource in model.uses[name]:
            self._clock.tick()
            others = {user for near in model.silenced_by(resource) for user in self._users.get(near, ())} - {name}
            if others and not (isinstance(resource, Radio) and model.has_a_choice(name)):
                return f"conflicts with {quoted(min(others))}"
            rivals |= others
        # Each rival takes at most one channel of the pool.
        if len(rivals) >= (self._network.channels or 1):
            return "may find every channel of the pool taken"
        for node in model.limited_ends(name):
            # With one radio, the links at a node exclude each other for that very reason, and would count as one.
            radios = self._network.radios[node]
            if (len(self._at_node[node]) if radios == 1 else self._radios_needed(node)) > radios:
                return f"may find no radio free at node {quoted(node)}"
        if model.sinr is not None and link.is_wireless and len(self._on_channel[link.channel]) > 1:
            return "shares its channel with other links under SINR"
        return None

    def _most_on_at(self, node: str) -> int:
        """No more links than this can be on at the node. Those of a channel count as one if they exclude each other."""
        by_channel = defaultdict(list)
        for name in self._at_node[node]:
            by_channel[self._network.links[name].channel].append(name)
        most = 0
        for links in by_channel.values():
            everyone = (1 << len(links)) - 1
            most += 1 if all(mask == everyone for mask in self._model.exclusion_masks(links)) else len(links)
        return most
