"""What routes minimise: the file's costs, airtime or hops."""

import math
from collections.abc import Sequence
from dataclasses import replace
from enum import StrEnum
from fractions import Fraction
from statistics import median_low

from ...errors import InputError, nearest, shown
from ...model import ONE, Link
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
    """Give the links the costs that routes are to minimise. They are saved, so that later routes follow them too."""
    cost = _chosen_cost(draft, options)
    links = draft.scenario.links
    if cost is Cost.AIRTIME or (cost is Cost.HOPS and draft.has_costs):
        costs = _airtimes(links) if cost is Cost.AIRTIME else [ONE] * len(links)
        priced = (replace(link, cost=price) for link, price in zip(links, costs, strict=True))
        draft.scenario = replace(draft.scenario, links=tuple(priced))
    if options.cost or cost is Cost.AIRTIME or set(options.traffic) - {"one-hop"}:
        account.add(Topic.TRAFFIC, f"routes minimise {_DESCRIPTIONS[cost]} (--cost)")


def links_to_route_over(links: Sequence[Link]) -> list[Link]:
    """The links without those that have a faster one beside them at the same cost."""
    fastest: dict[object, Fraction] = {}
    for link in links:
        place = link.source, link.target, link.cost
        fastest[place] = max(link.capacity, fastest.get(place, link.capacity))
    return [link for link in links if link.capacity == fastest[link.source, link.target, link.cost]]


def _chosen_cost(draft: Draft, options: ImportOptions) -> Cost:
    if options.cost is None:
        if draft.has_costs:
            return Cost.FILE
        return Cost.AIRTIME if options.records.uses_quality else Cost.HOPS
    if options.cost not in list(Cost):
        raise InputError(f"--cost cannot be {shown(options.cost)}; {nearest(options.cost, list(Cost))}")
    if options.cost == Cost.FILE and not draft.has_costs:
        raise InputError("--cost file needs costs, but no link has one; name their attribute with --cost-attr")
    return Cost(options.cost)


def _airtimes(links: Sequence[Link]) -> list[Fraction]:
    """1 ÷ capacity for each link: exact if the denominators allow it, and else rounded to a common decimal place.

    Routes are searched in whole numbers, and hundreds of measured qualities have a common denominator of thousands of
    digits. The place leaves six digits to the median cost, and at least three to the least.
    """
    airtimes = [1 / link.capacity for link in links]
    common = 1
    for denominator in {airtime.denominator for airtime in airtimes}:
        common = math.lcm(common, denominator)
        if common > _LARGEST_EXACT_DENOMINATOR:
            distinct = set(airtimes)
            step = Fraction(10) ** min(_exponent(median_low(distinct)) - 5, _exponent(min(distinct)) - 2)
            rounded = {airtime: round(airtime / step) * step for airtime in distinct}
            return [rounded[airtime] for airtime in airtimes]
    return airtimes


def _exponent(number: Fraction) -> int:
    """The power of ten of the first digit. The number itself may be too large for a float."""
    return math.floor(math.log10(number.numerator) - math.log10(number.denominator))
