"""What each link carries, and its part in the bottlenecks and the loop: the facts behind the map and its table."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from ..base.numbers import approximate
from ..capacity.bottleneck import Bottleneck
from ..capacity.load import LoadResult
from ..network.model import Scenario, link_rates, rate_of
from ..ranking.structure import FlowLoop

_DIGITS = 4


@dataclass(frozen=True)
class LinkUse:
    """A link with flow. `flows` are positions among the scenario's flows, the largest rate first.

    `bottleneck` is the number, from 1, of the first bottleneck that holds the link, or 0 if none does.
    """

    rate: Fraction
    demand: Fraction
    flows: Sequence[int]
    bottleneck: int
    on_loop: bool

    @property
    def share(self) -> str:
        """The share of time that the link needs, in percent."""
        return f"{rounded(100 * self.demand)}%"

    @property
    def role(self) -> str:
        """Such as 'bottleneck 2, flow-loop'; empty for most links."""
        roles = {f"bottleneck {self.bottleneck}": self.bottleneck, "flow-loop": self.on_loop}
        return ", ".join(role for role, applies in roles.items() if applies)


def bottlenecks_of(load: LoadResult | None) -> list[Bottleneck]:
    """All that are equally tight, first the one that holds back the most flows."""
    return [load.bottleneck, *load.tied_bottlenecks] if load else []


def link_uses(scenario: Scenario, bottlenecks: Sequence[Bottleneck], loop: FlowLoop | None) -> dict[str, LinkUse]:
    """Link → its use, for the links with flow, the busiest first. Flows without rates count as 1 each."""
    rates, flow_rates = link_rates(scenario), [rate_of(flow) for flow in scenario.flows]
    crossing: dict[str, list[int]] = {link: [] for link in rates}
    for position in sorted(range(len(flow_rates)), key=flow_rates.__getitem__, reverse=True):
        for link in scenario.flows[position].route if flow_rates[position] else ():
            crossing[link].append(position)
    numbers: dict[str, int] = {}
    for number, bottleneck in enumerate(bottlenecks, start=1):
        for link in bottleneck.weights:
            numbers.setdefault(link, number)
    on_loop = set(loop.links if loop else ())
    demands = {link: rate / scenario.link_by_id[link].effective_capacity for link, rate in rates.items()}
    return {
        link: LinkUse(rates[link], demands[link], crossing[link], numbers.get(link, 0), link in on_loop)
        for link in sorted(demands, key=demands.__getitem__, reverse=True)
    }


def rounded(number: Fraction) -> str:
    """A few digits, which is all that a glance at a map can use. The page's result has the exact numbers."""
    return approximate(number, _DIGITS)
