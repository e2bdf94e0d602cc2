"""K-hop interference: two links conflict when an endpoint of one is fewer than K hops from an endpoint of the other."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from ...base.numbers import whole
from .family import Family, Radio

if TYPE_CHECKING:
    from ..model import Link, Scenario

_NAMED = {"none": 0, "node-exclusive": 1}
_MOST_HOPS = 999_999_999


class Hops(Family):
    """The parameter is K. With K = 0 nothing conflicts, and with K = 1 links that share a node do."""

    field = "hops"
    spellings = "none, node-exclusive, 2-hop (or any K-hop)"

    def read(self, value: object) -> int | None:
        text = value.strip().lower() if isinstance(value, str) else ""
        if match := re.fullmatch(r"([1-9][0-9]{0,8})-hop", text):
            return int(match[1])
        return _NAMED.get(text)

    def checked(self, parameter: object) -> int:
        return whole(parameter, "the number of hops of interference", 0, _MOST_HOPS)

    def name(self, parameter: int) -> str:
        return next((name for name, hops in _NAMED.items() if hops == parameter), f"{parameter}-hop")

    def in_range(self, parameter: int, scenario: "Scenario", radios: Sequence[Radio]) -> Iterator[list[int]]:
        position = {radio: at for at, radio in enumerate(radios)}
        adjacent = adjacent_radios(scenario.links) if parameter > 1 else {}
        for radio in radios:
            reached = radios_within(parameter - 1, [radio], adjacent)
            yield sorted(position[other] for other in reached if other in position)


def radios_within(hops: int, starts: Iterable[Radio], adjacent: Mapping[Radio, set[Radio]]) -> set[Radio]:
    """The radios that are at most so many hops from one of `starts`."""
    reached = set(starts)
    newest = reached
    for _ in range(hops):
        newest = set().union(*(adjacent[other] for other in newest)) - reached
        if not newest:
            break
        reached |= newest
    return reached


def adjacent_radios(links: Iterable["Link"]) -> dict[Radio, set[Radio]]:
    """Hops count over every wireless link of a channel, in either direction, whether or not it carries flow."""
    adjacent: defaultdict[Radio, set[Radio]] = defaultdict(set)
    for link in links:
        if not link.wired and link.source is not None and link.target is not None:
            sender, receiver = Radio(link.channel, link.source), Radio(link.channel, link.target)
            adjacent[sender].add(receiver)
            adjacent[receiver].add(sender)
    return adjacent
