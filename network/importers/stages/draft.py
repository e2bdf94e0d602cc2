"""The scenario while it is being made, and what the later stages still need to know of its file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction

from ...errors import printable
from ...model import ONE, Link, Scenario
from ..account import Account, Topic
from ..topology import Attributes
from ..units import conversion


@dataclass
class Draft:
    """A scenario that stages replace, one after another.

    Attributes:
        scenario: The network so far. Until `finish_links`, its capacities are those of links that lose nothing.
        quality: Link id → the measured share of its packets that arrive, if the user asked for it to count.
        quality_is_delivery: Whether that is to become the link's `delivery`, and not to scale its capacity.
        guessed_capacities: The links whose capacity neither a file nor the user gave.
        final_capacities: The links whose capacity came from `--capacity-file`, which no quality scales.
        has_costs: Whether the file gave any link a cost.
        node_attributes: Node id → what the file says of it.
        down_nodes: The nodes that were dropped for being down.
    """

    scenario: Scenario
    quality: Mapping[str, Fraction] = field(default_factory=dict)
    quality_is_delivery: bool = False
    guessed_capacities: frozenset[str] = frozenset()
    final_capacities: frozenset[str] = frozenset()
    has_costs: bool = False
    node_attributes: Mapping[str, Attributes] = field(default_factory=dict)
    down_nodes: frozenset[str] = frozenset()

    def capacity_and_delivery(self, link: Link) -> tuple[Fraction, Fraction]:
        """What the link is to have, once its quality counts in one of the two."""
        if link.id in self.quality and self.quality_is_delivery:
            return link.capacity, self.quality[link.id]
        if link.id in self.quality and link.id not in self.final_capacities:
            return link.capacity * self.quality[link.id], link.delivery
        return link.capacity, link.delivery

    def useful_capacity(self, link: Link) -> Fraction:
        """What arrives over the link while it is on."""
        capacity, delivery = self.capacity_and_delivery(link)
        return capacity if delivery is ONE else capacity * delivery

    def factor_from(self, unit: str | None, what: str, account: Account) -> Fraction:
        """What brings numbers in this unit into the scenario's. A scenario without a unit takes this one."""
        if unit is None:
            return ONE
        own = self.scenario.unit
        factor = conversion(unit, own)
        if own is None:
            self.scenario = replace(self.scenario, unit=unit)
            if len(self.final_capacities) < len(self.scenario.links):
                account.caveat(f"Capacities without a unit were taken to be in {printable(unit)}, like the {what}.")
        elif factor is None:
            account.caveat(f"The {what} in {printable(unit)} were taken to be in {printable(own)}, unconverted.")
        elif factor != 1:
            account.add_once(Topic.NETWORK, f"converted {what} from {unit} to {own}")
        return factor or ONE


def finish_links(draft: Draft, costs: Sequence[Fraction] | None) -> None:
    """Put each link's measured quality into its capacity or delivery, and give the links these costs if any."""
    links = draft.scenario.links
    if costs is None and not draft.quality:
        return
    finished = []
    for link, cost in zip(links, costs or [link.cost for link in links], strict=True):
        capacity, delivery = draft.capacity_and_delivery(link)
        finished.append(replace(link, capacity=capacity, delivery=delivery, cost=cost))
    draft.scenario = replace(draft.scenario, links=tuple(finished))
    draft.quality = {}
