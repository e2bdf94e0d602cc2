"""Claim: the vector v > 0 has M*v < (1+ε)v, and (1+ε) × load < 1. docs/loops.md defines M* and proves the theorem.

The rows of the links under `exempt` need not hold; exemption.py checks that they may be there.

A *segment* P is a run of consecutive links of some route. λ(P) is the rate of the flows that contain it, r(l) is the
rate through link l, and θ(P) = λ(P) / ((1+ε)·r(first link of P)), which is below 1. Writing jP for the segment P with
link j put in front, define

    z(P) = λ(P)·v(first link of P) + (1 − θ(P)) · Σ over j of z(jP).

Unfolding this gives r(l)·(M*v)(l) = Σ over j of z(jl), so each row takes one pass over the segments that end at l.
"""

from collections import defaultdict
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from ..arithmetic import as_integers
from ..audit import Audit
from ..reading import Entry, quoted
from .exemption import check_exempt, links_on_loops
from .load import read_bounds

_GUARD_BITS = 128
"""The vector is scaled up by this many bits, so that rounding to whole numbers almost never decides a row."""


def check(audit: Audit) -> None:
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
