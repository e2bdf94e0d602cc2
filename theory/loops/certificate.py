"""A certificate that FLQ-MWS is stable despite flow-loops: a vector v > 0 with M*v < (1+ε)v.

A strong component whose links conflict with nothing is exempt from the inequality. Both results are this project's own,
and are not peer-reviewed; theory/proofs.md states and proves them.
"""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, partial
from typing import TYPE_CHECKING

from ...base.arguments import checks_arguments
from ...base.deadline import DEFAULT_TIME_LIMIT, Deadline, TimeLimit
from ...base.errors import TimeLimitError
from ...base.log import logged_step
from ...base.numbers import Number, brief, positive
from ...capacity.changing.one_state import answers_for_one_state
from ...network.model import Scenario
from ..schedulers import epsilon_of

if TYPE_CHECKING:  # Every verdict needs the results' classes, but only one with a loop needs the search.
    from .matrix import Block, LoopMatrix

MOST_PAIRS = 10_000_000
"""Pairs of links on one route, summed over routes."""
_MOST_NAMED = 5
_SHARE_DIGITS = 12
"""Shares are rounded to this, so that noise does not order those that are equal."""

_FIRST_EPSILON = Fraction(1, 20)
"""The ε for which a loop certificate is first sought, where the scenario gives none."""


@dataclass(frozen=True)
class LoopCertificate:
    """A vector v > 0 for which M*v < (1+ε)v holds exactly, at every link that is not exempt.

    Attributes:
        epsilon: The ε for which it holds.
        vector: Link id → its entry, for every link that carries flow.
        exempt: Strong components of the succession graph, each as its link ids, whose links conflict with nothing. They
            are stable without the inequality. One is listed only if the certificate needs that.
    """

    epsilon: Fraction
    vector: Mapping[str, Fraction]
    exempt: tuple[tuple[str, ...], ...] = ()


@dataclass(frozen=True)
class FailedSearch:
    """No certificate was found, which leaves stability unknown. The figures are floating-point diagnostics.

    Attributes:
        epsilon: The ε that was tried.
        spectral_radius: That of M* on the first strong component that failed; None if the search did not finish.
        links: Up to five links that weigh most in that radius, heaviest first.
        flows: Likewise for flows.
    """

    epsilon: Fraction
    spectral_radius: float | None = None
    links: tuple[str, ...] = ()
    flows: tuple[str, ...] = ()


@checks_arguments
@answers_for_one_state()
def certify_loops(
    scenario: Scenario, epsilon: Number | None = None, *, time_limit: TimeLimit = DEFAULT_TIME_LIMIT
) -> LoopCertificate | FailedSearch:
    """Search for a certificate that the scenario's flow-loops cannot make FLQ-MWS unstable.

    It says nothing about the load ρ, which must also have (1+ε)ρ < 1. A strong component for which no vector is found
    is exempt if none of its links conflicts with a link that carries flow. The theorems are this project's own.

    Args:
        scenario: The network and its flows. Of the rates, only their ratios matter.
        epsilon: The ε to certify; by default the scenario's, or else 0.005.
        time_limit: Seconds for the search; None for no limit.

    Returns:
        The certificate, or a `FailedSearch`: there may be none, time ran out, or the routes are too long to try.

    Raises:
        InputError: No flow sends, or ε is not positive.

    Cost:
        Quadratic in the length of each route, and a linear system for each strong component of the succession graph.
        If one has no vector, also the conflicts among the links that carry flow.

    Example:
        >>> from lambdastar import example
        >>> sorted(certify_loops(example("flow-loop"), 0.05).vector)
        ['1', '2', '3', '4', '5', '6', '7']
        >>> [len(component) for component in certify_loops(example("fluid-growth")).exempt]
        [16]
        >>> certify_loops(example("unstable-loop")).flows
        ('a', 'b')
    """
    return _build_certificate(scenario, _chosen_epsilon(scenario, epsilon), Deadline.of(time_limit))


def _build_certificate(
    scenario: Scenario, epsilon: Fraction, deadline: Deadline, *, any_rates: bool = False
) -> LoopCertificate | FailedSearch:
    """What `certify_loops` returns. With `any_rates` every loop must be exempt, as a vector suits only some rates."""
    from .exemption import conflict_free_links
    from .matrix import LoopMatrix

    if is_too_long_to_certify(scenario):
        return FailedSearch(epsilon)
    try:
        free_links = cache(partial(conflict_free_links, scenario))  # Most loops have a vector, and never ask for them.
        return _certify(LoopMatrix(scenario, epsilon, deadline), epsilon, free_links, any_rates)
    except TimeLimitError:
        return FailedSearch(epsilon)


@checks_arguments
@answers_for_one_state()
def loop_spectral_radius(scenario: Scenario, epsilon: Number | None = None) -> float:
    """The spectral radius of the matrix M*. A certificate with nothing exempt exists exactly when it is below 1+ε.

    Args:
        scenario: The network and its flows. Only the ratios of the rates matter.
        epsilon: The ε in M*; by default the scenario's, or else 0.005.

    Returns:
        The radius in floating point, so it proves nothing. It is 0 without a flow-loop.

    Raises:
        InputError: No flow sends, or ε is not positive.

    Cost:
        Quadratic in the length of each route, and an eigenvalue problem for each strong component that has a loop.

    Example:
        >>> from lambdastar import example
        >>> round(loop_spectral_radius(example("fluid-growth"), 0.05), 3)
        1.147
    """
    from .matrix import LoopMatrix

    matrix = LoopMatrix(scenario, _chosen_epsilon(scenario, epsilon), Deadline(None))
    return max((matrix.perron(block).radius for block in matrix.blocks() if len(block) > 1), default=0.0)


def is_too_long_to_certify(scenario: Scenario) -> bool:
    """Whether the routes have so many pairs of links that no search is begun."""
    return sum(len(route) ** 2 for route in {flow.route for flow in scenario.flows}) > 2 * MOST_PAIRS


def _chosen_epsilon(scenario: Scenario, epsilon: Number | None) -> Fraction:
    return positive(epsilon_of(scenario) if epsilon is None else epsilon, "epsilon")


def _certify(
    matrix: "LoopMatrix", epsilon: Fraction, free_links: Callable[[], set[str]], any_rates: bool
) -> LoopCertificate | FailedSearch:
    """Build the vector block by block, upstream first. The inequality holds exactly on every row done and not exempt.

    Earlier rows have no entry in a block, so its values cannot spoil them. Those of an exempt block can be anything.
    """
    from .matrix import block_values

    vector: dict[int, int] = {}
    exempt = []
    for block in matrix.blocks():
        values = None if any_rates and len(block) > 1 else block_values(matrix, block, vector)
        if values is None:
            links = tuple(matrix.links[link] for link in block)
            if not free_links().issuperset(links):
                return _failure(matrix, block, epsilon)
            exempt.append(links)
            values = [1] * len(block)
        vector.update(zip(block, values, strict=True))
    by_id = {link: Fraction(vector[at]) for at, link in enumerate(matrix.links)}
    return LoopCertificate(epsilon, by_id, tuple(exempt))


def _failure(matrix: "LoopMatrix", block: "Block", epsilon: Fraction) -> FailedSearch:
    """Name what weighs most in the block's radius. A link's share is split among its flows by their rates."""
    radius, shares = matrix.perron(block)
    link_shares = Counter(
        {matrix.links[link]: round(share, _SHARE_DIGITS) for link, share in zip(block, shares, strict=True)}
    )
    link_rate = dict(zip(matrix.links, matrix.link_rates, strict=True))
    flow_shares: dict[str, float] = {}
    for flow, rate in zip(matrix.flows, matrix.flow_rates, strict=True):
        inside = [link for link in flow.route if link in link_shares]
        if len(inside) > 1:
            share = sum(link_shares[link] * (rate / link_rate[link]) for link in inside)
            flow_shares[flow.id] = round(share, _SHARE_DIGITS)
    return FailedSearch(
        epsilon=epsilon,
        spectral_radius=radius,
        links=tuple(link for link, _ in link_shares.most_common(_MOST_NAMED)),
        flows=tuple(sorted(flow_shares, key=lambda flow: -flow_shares[flow])[:_MOST_NAMED]),
    )


def search_certificate(scenario: Scenario, load: Fraction, deadline: Deadline) -> LoopCertificate | FailedSearch:
    """A certificate for the first ε that has one, or else the last search that failed.

    One that exempts nothing is preferred, since it rests on one theorem and not on two.
    """
    with_exemptions = None
    for epsilon in _epsilons_to_try(scenario, load):
        with logged_step("certificate search") as log:
            found = _build_certificate(scenario, epsilon, deadline)
            what = "found" if isinstance(found, LoopCertificate) else "none found"
            log.outcome = f"{what} at ε = {brief(found.epsilon)}"
        if isinstance(found, LoopCertificate):
            if not found.exempt:
                return found
            with_exemptions = with_exemptions or found
    return with_exemptions or found


def search_for_any_rates(scenario: Scenario, deadline: Deadline) -> LoopCertificate | FailedSearch | None:
    """For flows without rates: a certificate in which every loop is exempt, and None if one is not.

    That holds at all rates and every ε > 0. A flow whose rate is 0 can only split a component, and adds no conflict.
    """
    from .exemption import has_only_exempt_loops

    with logged_step("certificate search") as log:
        if not has_only_exempt_loops(scenario):
            log.outcome = "a loop has links with conflicts, so it needs rates"
            return None
        log.outcome = "the links of every loop conflict with nothing"
        return _build_certificate(scenario, scenario.epsilon or _FIRST_EPSILON, deadline, any_rates=True)


def _epsilons_to_try(scenario: Scenario, load: Fraction) -> list[Fraction]:
    """The scenario's ε. With none given, 0.05 and then a round number near the top of what the load allows."""
    if scenario.epsilon is not None:
        return [scenario.epsilon]
    ceiling = min((1 / load - 1) * Fraction(9, 10), Fraction(1))
    leading_place = Fraction(1)
    while leading_place > ceiling:
        leading_place /= 10
    highest = math.floor(ceiling / leading_place) * leading_place
    return [_FIRST_EPSILON, highest] if highest > _FIRST_EPSILON else [highest]
