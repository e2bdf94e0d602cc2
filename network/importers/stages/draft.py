"""The scenario while it is being made, and what the later stages still need to know of its file."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction

from ...errors import printable
from ...model import ONE, Scenario
from ..account import Account, Topic
from ..topology import Attributes
from ..units import conversion


@dataclass
class Draft:
    """A scenario that stages replace, one after another.

    Attributes:
        scenario: The network so far. Until `apply_quality`, its capacities are those of links that lose nothing.
        quality: Link id → the measured share of its packets that arrive, if the user asked for it to count.
        guessed_capacities: The links whose capacity neither a file nor the user gave.
        final_capacities: The links whose capacity came from `--capacity-file`, which no quality scales.
        has_costs: Whether the file gave any link a cost.
        node_attributes: Node id → what the file says of it.
        down_nodes: The nodes that were dropped for being down.
    """

    scenario: Scenario
    quality: Mapping[str, Fraction] = field(default_factory=dict)
    guessed_capacities: frozenset[str] = frozenset()
    final_capacities: frozenset[str] = frozenset()
    has_costs: bool = False
    node_attributes: Mapping[str, Attributes] = field(default_factory=dict)
    down_nodes: frozenset[str] = frozenset()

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


def apply_quality(draft: Draft) -> None:
    """Multiply each capacity by the link's measured quality."""
    scaled = {link: share for link, share in draft.quality.items() if link not in draft.final_capacities}
    if scaled:
        links = (
            replace(link, capacity=link.capacity * scaled[link.id]) if link.id in scaled else link
            for link in draft.scenario.links
        )
        draft.scenario = replace(draft.scenario, links=tuple(links))
