"""The scenario while it is being made, and what the later stages still need to know of its file."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction

from ...base.errors import printable
from ...network.model import ONE, Scenario
from ..account import Account, Topic
from ..questions import OpenQuestionError
from ..topology import Attributes
from ..units import conversion


@dataclass
class Draft:
    """A scenario that stages replace, one after another.

    Attributes:
        scenario: The network so far.
        without_capacity: Link id → its type, for the usable links that have been given no capacity yet.
        listed_capacities: The links whose capacity came from `--capacity-file`, which no quality scales.
        unmeasured: The links that are not usable only because nothing says how much they lose.
        has_capacities: Whether the file gave any link a capacity, even one that is not usable.
        has_costs: Whether the file gave any link a cost.
        node_attributes: Node id → what the file says of it.
        down_nodes: The nodes that were dropped for being down.
    """

    scenario: Scenario
    without_capacity: Mapping[str, str] = field(default_factory=dict)
    listed_capacities: frozenset[str] = frozenset()
    unmeasured: frozenset[str] = frozenset()
    has_capacities: bool = False
    has_costs: bool = False
    node_attributes: Mapping[str, Attributes] = field(default_factory=dict)
    down_nodes: frozenset[str] = frozenset()

    def factor_from(self, unit: str | None, what: str, account: Account) -> Fraction:
        """What brings numbers in this unit into the scenario's."""
        if unit is None:
            return ONE
        own = self.scenario.unit
        if own is None:
            question = f"The {what} are in {printable(unit)}. In which unit are the network's capacities (--unit)?"
            raise OpenQuestionError(question, unit=unit)
        factor = conversion(unit, own)
        if factor != 1:
            account.add_once(Topic.NETWORK, f"converted {what} from {unit} to {own}")
        return factor
