"""A certificate that FLQ-MWS is stable despite flow-loops: a vector v > 0 with M*v < (1+ε)v.

The theorem is this project's own, and is not peer-reviewed; docs/loops.md states and proves it.
"""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING

from ...network.arguments import checks_arguments
from ...network.deadline import DEFAULT_TIME_LIMIT, Deadline, TimeLimit
from ...network.errors import TimeLimitError
from ...network.model import Scenario
from ...network.numbers import Number, positive
from ..schedulers import epsilon_of

if TYPE_CHECKING:  # Every verdict needs the results' classes, but only one with a loop needs the search.
    from .candidates import Candidate
    from .matrix import Block, Entry, LoopMatrix, Row

MOST_PAIRS = 10_000_000
"""Pairs of links on one route, summed over routes."""
_SPARE = Fraction(1025, 1024)
"""A block is scaled this much more than it must be, so that a checker can round too."""
_MOST_NAMED = 5
_SHARE_DIGITS = 12
"""Shares are rounded to this, so that noise does not order those that are equal."""


@dataclass(frozen=True)
class LoopCertificate:
    """A vector v > 0 for which M*v < (1+ε)v holds exactly.

    Attributes:
        epsilon: The ε for which it holds.
        vector: Link id → its entry, for every link that carries flow.
    """

    epsilon: Fraction
    vector: Mapping[str, Fraction]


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
def certify_loops(
    scenario: Scenario, epsilon: Number | None = None, *, time_limit: TimeLimit = DEFAULT_TIME_LIMIT
) -> LoopCertificate | FailedSearch:
    """Search for a certificate that the scenario's flow-loops cannot make FLQ-MWS unstable.

    It says nothing about the load ρ, which must also have (1+ε)ρ < 1. The theorem is this project's own.

    Args:
        scenario: The network and its flows. Only the ratios of the rates matter.
        epsilon: The ε to certify; by default the scenario's, or else 0.005.
        time_limit: Seconds for the search; None for no limit.

    Returns:
        The certificate, or a `FailedSearch`: there may be none, time ran out, or the routes are too long to try.

    Raises:
        InputError: No flow sends, or ε is not positive.

    Cost:
        Quadratic in the length of each route, and a linear system for each strong component of the succession graph.

    Example:
        >>> from lambdastar import example
        >>> sorted(certify_loops(example("flow-loop"), 0.05).vector)
        ['1', '2', '3', '4', '5', '6', '7']
        >>> certify_loops(example("fluid-growth")).flows
        ('a', 'b')
    """
    from .matrix import LoopMatrix

    epsilon = _chosen_epsilon(scenario, epsilon)
    if is_too_long_to_certify(scenario):
        return FailedSearch(epsilon)
    try:
        return _certify(LoopMatrix(scenario, epsilon, Deadline.of(time_limit)), epsilon)
    except TimeLimitError:
        return FailedSearch(epsilon)


@checks_arguments
def loop_spectral_radius(scenario: Scenario, epsilon: Number | None = None) -> float:
    """The spectral radius of the matrix M*. A loop certificate exists exactly when it is below 1+ε.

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


def _certify(matrix: "LoopMatrix", epsilon: Fraction) -> LoopCertificate | FailedSearch:
    """Build the vector block by block, upstream first. The inequality holds exactly on every row done so far.

    A block's own entries must leave each of its rows some slack. Scaling them scales that slack, while what the rows
    take from upstream stays as it is, so a large enough multiple outweighs it. Earlier rows have no entry in the block.
    """
    from .candidates import candidates

    vector: dict[int, int] = {}
    for block in matrix.blocks():
        for candidate in candidates(matrix, block):
            slack = _slack(matrix, block, candidate)
            if min(candidate.values) > 0 and min(slack.values()) > 0:
                break
        else:
            return _failure(matrix, block, epsilon)
        least_factor = max(_dot(matrix.rounded_rows[link], vector) / slack[link] for link in block)
        factor = math.floor(least_factor * _SPARE) + 1
        for link, value in zip(block, candidate.values, strict=True):
            vector[link] = factor * value
    return LoopCertificate(epsilon, {link: Fraction(vector[at]) for at, link in enumerate(matrix.links)})


def _slack(matrix: "LoopMatrix", block: "Block", candidate: "Candidate") -> dict[int, Fraction]:
    """(1+ε)v − M*v within the block, in the scale of each row."""
    values = dict(zip(block, candidate.values, strict=True))
    return {
        link: matrix.growth * (matrix.scale(link) * value) - _dot(candidate.rows[link], values)
        for link, value in values.items()
    }


def _dot(row: "Row", vector: Mapping[int, int]) -> "Entry":
    return sum(entry * vector[link] for link, entry in row.items() if link in vector)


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
