"""The bottleneck: the cut that proves the load's lower bound, in the user's names and with its simplest reason."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from fractions import Fraction

from ..network.interference.model import Interference
from ..network.model import Link, Scenario
from ..network.radios import is_in_pool, is_wireless, radio_limits
from .schedules.space import Cut, ScheduleSpace


class BottleneckKind(StrEnum):
    """Why no schedule outweighs a bottleneck.

    Attributes:
        CLIQUE: No two of its links can be on together.
        ODD_SET: Its links lie among 2k+1 nodes, so at most k are on.
        GENERAL: A search found no schedule that does.
        RADIOS: Its links meet at one node, and each takes one of its radios.
        CHANNELS: Each of its links needs another channel of the pool than all the others.
    """

    CLIQUE = "clique"
    ODD_SET = "odd-set"
    GENERAL = "general"
    RADIOS = "radios"
    CHANNELS = "channels"


@dataclass(frozen=True)
class Bottleneck:
    """Link weights under which no feasible schedule weighs more than 1. An odd set and radios also have `nodes`."""

    kind: BottleneckKind
    weights: Mapping[str, Fraction]
    nodes: tuple[str, ...] = ()


def describe_cut(scenario: Scenario, space: ScheduleSpace, cut: Cut) -> Bottleneck:
    """A cut of the scenario's space as a bottleneck."""
    weights = {space.links[link]: cut[link] for link in sorted(cut)}
    links = [scenario.link_by_id[link] for link in weights]
    if nodes := space.odd_set_nodes(cut):
        return Bottleneck(BottleneckKind.ODD_SET, weights, nodes)
    if node := _node_short_of_radios(scenario, links, set(cut.values())):
        return Bottleneck(BottleneckKind.RADIOS, weights, (node,))
    if space.is_clique(cut):
        return Bottleneck(BottleneckKind.CLIQUE, weights)
    rivalry = space.rivalry
    if rivalry and set(cut.values()) == {Fraction(1, rivalry.channels)}:
        are_rivals = all(len(rivalry.conflicts[link] & cut.keys()) == len(cut) - 1 for link in cut)
        if are_rivals:
            return Bottleneck(BottleneckKind.CHANNELS, weights)
    return Bottleneck(BottleneckKind.GENERAL, weights)


def _node_short_of_radios(scenario: Scenario, links: Sequence[Link], weights: set[Fraction]) -> str | None:
    """The node at which all the links meet, if its radios give these weights and a shared channel alone would not."""
    if len(links) < 2 or not all(map(is_wireless, links)):
        return None
    has_a_choice = (scenario.channels or 1) > 1 and any(is_in_pool(link, scenario) for link in links)
    is_one_channel = not has_a_choice and len({link.channel for link in links}) == 1
    if is_one_channel and scenario.interference != Interference():
        return None
    for node, radios in radio_limits(scenario, links[:1]).items():
        if weights == {Fraction(1, radios)} and all(node in (link.source, link.target) for link in links):
            return node
    return None
