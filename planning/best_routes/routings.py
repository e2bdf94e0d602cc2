"""A routing together with its proven load."""

from collections.abc import Mapping
from dataclasses import dataclass

from ...base import limits
from ...base.deadline import Deadline
from ...capacity.load import LoadResult, find_load
from ...network.model import Scenario
from .exact import shortened
from .traffic import Mix, Traffic, main_routes, unsplit

_TOO_LONG = 10**limits.DIGITS


@dataclass(frozen=True)
class Routing:
    """Routes as shares, the same as a scenario with the ids of each flow's parts, and their load."""

    mix: Mix
    scenario: Scenario
    parts: Mapping[str, tuple[str, ...]]
    load: LoadResult


def measured(traffic: Traffic, mix: Mix, deadline: Deadline) -> Routing:
    """The routing with its load. Shares are rounded if a file could not hold the rates that they give."""
    if not _fits_a_file(traffic, mix):
        mix = shortened(mix)
    if not _fits_a_file(traffic, mix):  # The flow's own rate is nearly too long.
        mix = unsplit(main_routes(mix))
    scenario, parts = traffic.rerouted(mix)
    return Routing(mix, scenario, parts, find_load(scenario, time_limit=deadline))


def _fits_a_file(traffic: Traffic, mix: Mix) -> bool:
    """Whether every part's rate is within the limit on digits."""
    split = ((flow, shares) for flow, shares in zip(traffic.flows, mix, strict=True) if len(shares) > 1)
    rates = ((flow.rate or 1) * share for flow, shares in split for share in shares.values())
    return all(max(rate.numerator, rate.denominator) < _TOO_LONG for rate in rates)


def better(standing: Routing, other: Routing) -> Routing:
    """The one of lower proven load. In a tie the first stands."""
    return other if other.load.upper < standing.load.upper else standing
