"""What routes minimise: the file's costs, airtime or hops."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from enum import StrEnum
from fractions import Fraction
from itertools import accumulate
from statistics import median_low

from ...base.errors import InputError, nearest, shown
from ...network.model import ONE, Link
from ...network.radios import has_lossy_links
from ..account import Account, Topic
from ..options import ImportOptions
from .draft import Draft

_LARGEST_EXACT_DENOMINATOR = 10**9


class Cost(StrEnum):
    """The values of `--cost`."""

    AIRTIME = "airtime"
    HOPS = "hops"
    FILE = "file"


_DESCRIPTIONS = {Cost.AIRTIME: "airtime, 1 ÷ capacity", Cost.HOPS: "hops", Cost.FILE: "the file's costs"}


def set_costs(draft: Draft, options: ImportOptions, account: Account) -> None:
    """Give the links the costs that routes are to minimise."""
    cost = _chosen_cost(draft, options)
    if options.cost or set(options.traffic) - {"one-hop"}:
        is_lossy = cost is Cost.AIRTIME and has_lossy_links(draft.scenario)
        description = "airtime, 1 ÷ (capacity × delivery)" if is_lossy else _DESCRIPTIONS[cost]
        account.add(Topic.TRAFFIC, f"routes minimise {description} (--cost)")
    links = draft.scenario.links
    capacities = {link.id: link.effective_capacity for link in links if link.usable}
    if cost is Cost.HOPS and draft.has_costs:
        costs = dict.fromkeys(draft.scenario.link_by_id, ONE)
    elif cost is Cost.AIRTIME and capacities and (options.cost or len(set(capacities.values())) > 1):
        costs = dict(zip(capacities, _airtimes(list(capacities.values())), strict=True))
    else:  # Where all links are alike, airtime is hops.
        return
    links = tuple(replace(link, cost=costs.get(link.id, link.cost)) for link in links)
    draft.scenario = replace(draft.scenario, links=links)


def links_to_route_over(links: Sequence[Link]) -> list[Link]:
    """The links without those that have a faster one beside them at the same cost."""
    between = Counter((link.source, link.target) for link in links)
    parallel = [link for link in links if between[link.source, link.target] > 1]
    fastest: dict[object, Fraction] = {}
    for link in parallel:
        place = link.source, link.target, link.cost
        fastest[place] = max(link.effective_capacity, fastest.get(place, link.effective_capacity))
    slower = {link.id for link in parallel if link.effective_capacity < fastest[link.source, link.target, link.cost]}
    return [link for link in links if link.id not in slower]


def _chosen_cost(draft: Draft, options: ImportOptions) -> Cost:
    if options.cost is None:
        if draft.has_costs:
            return Cost.FILE
        # A scenario that only passes through keeps its costs, and so the detours that its flows would take.
        return Cost.HOPS if draft.scenario.flows and not options.traffic else Cost.AIRTIME
    if options.cost not in list(Cost):
        raise InputError(f"--cost cannot be {shown(options.cost)}; {nearest(options.cost, list(Cost))}")
    if options.cost == Cost.FILE and not draft.has_costs:
        raise InputError("--cost file needs costs, but no link has one; name their attribute with --cost-attr")
    return Cost(options.cost)


def _airtimes(capacities: Sequence[Fraction]) -> list[Fraction]:
    """1 ÷ capacity for each link: exact if the denominators allow it, and else rounded to a common decimal place.

    Routes are searched in whole numbers, and hundreds of measured qualities have a common denominator of thousands of
    digits. The place leaves six digits to the median cost, and at least three to the least.
    """
    # Fractions are slow to divide and to hash, so each distinct capacity is worked out once, by its two integers.
    ratios = [capacity.as_integer_ratio() for capacity in capacities]
    airtimes = {ratio: 1 / Fraction(*ratio) for ratio in set(ratios)}
    denominators = accumulate((airtime.denominator for airtime in airtimes.values()), math.lcm)
    if any(common > _LARGEST_EXACT_DENOMINATOR for common in denominators):
        median, least = median_low(airtimes.values()), min(airtimes.values())
        step = Fraction(10) ** min(_exponent(median) - 5, _exponent(least) - 2)
        airtimes = {ratio: round(airtime / step) * step for ratio, airtime in airtimes.items()}
    return [airtimes[ratio] for ratio in ratios]


def _exponent(number: Fraction) -> int:
    """The power of ten of the first digit. The number itself may be too large for a float."""
    return math.floor(math.log10(number.numerator) - math.log10(number.denominator))
