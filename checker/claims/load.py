"""Claim: the load, which is the least time in which feasible schedules meet every demand, lies between two bounds."""

from fractions import Fraction
from typing import NamedTuple

from ..audit import Audit
from ..reading import Entry
from .bottleneck import check_bottleneck, weighted_demand
from .schedule import check_schedule

REGIONS = ("inside", "boundary", "outside", "undecided")


class Bounds(NamedTuple):
    """The load is at least `lower` and at most `upper`."""

    lower: Fraction
    upper: Fraction


def read_bounds(audit: Audit) -> Bounds:
    """The bounds that the result states. Where it has no load, both are 0, which stands in no verdict's way."""
    evidence = _evidence(audit)
    return Bounds(Fraction(0), Fraction(0)) if evidence.is_null else bounds_in(evidence)


def bounds_in(evidence: Entry) -> Bounds:
    """The bounds under the key `load`."""
    load = evidence["load"]
    load.allow_only("lower", "upper")
    return Bounds(load["lower"].number(), load["upper"].number())


def _evidence(audit: Audit) -> Entry:
    return audit.result["capacity"] if audit.command == "check" else audit.result


def check(audit: Audit) -> None:
    """A verdict may have no load."""
    evidence = _evidence(audit)
    if evidence.is_null:
        audit.mark_checked(evidence)
    else:
        check_load(audit, evidence)


def check_load(audit: Audit, evidence: Entry) -> None:
    """The load and the region, with all their evidence."""
    bounds = bounds_in(evidence)
    if not audit.network.routes:
        raise evidence["load"].false("no-traffic", "there is a load, but no flow sends anything")
    if evidence["region"].one_of(REGIONS) != _region(bounds):
        raise evidence["region"].false("region", f"the bounds make the region {_region(bounds)}")
    check_bounds(audit, evidence, bounds, evidence["load"]["lower"])
    audit.mark_checked(evidence["load"], evidence["region"])
    if "tied_bottlenecks" in evidence:
        _check_ties(audit, evidence["tied_bottlenecks"], bounds.lower)


def check_bounds(audit: Audit, evidence: Entry, bounds: Bounds, stated: Entry) -> None:
    """A schedule of length `upper` shows that this much time is enough.

    Under a bottleneck's weights, no feasible schedule serves more than 1 in a unit of time. So serving the weighted
    demand takes at least that long, and this must be `lower`, which the result has at `stated`.
    """
    check_schedule(audit, evidence, bounds.upper)
    audit.confirm("the schedule is feasible and meets every demand, which proves the upper bound", evidence["schedule"])
    if weighted_demand(audit, evidence["bottleneck"]) != bounds.lower:
        raise stated.false("lower-bound", "this is not the bottleneck's weighted demand")
    check_bottleneck(audit, evidence["bottleneck"])
    audit.confirm("no schedule outweighs the bottleneck, which proves the lower bound")


def _check_ties(audit: Audit, ties: Entry, lower: Fraction) -> None:
    """Each proves the lower bound on its own. Nothing is claimed of their order, or that there are no others."""
    for bottleneck in ties.items():
        if weighted_demand(audit, bottleneck) != lower:
            raise bottleneck.false("tied", "its weighted demand is not the lower bound")
        check_bottleneck(audit, bottleneck)
    if ties.value:
        audit.confirm("each of the tied bottlenecks proves the same bound")
    else:
        audit.mark_checked(ties)


def _region(bounds: Bounds) -> str:
    if bounds.upper < 1:
        return "inside"
    if bounds.lower > 1:
        return "outside"
    return "boundary" if bounds.lower == bounds.upper else "undecided"
