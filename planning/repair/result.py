"""What `repair` returns."""

from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from ...base.answer import Answer
from ...base.errors import counted
from ...base.numbers import brief
from ...network.formats.writer import to_shared_dict
from ...network.model import Scenario
from ...ranking.structure import FlowLoop


@dataclass(frozen=True)
class Move:
    """A change of one flow's route.

    Attributes:
        flow: The flow's id.
        before: The links of its old route.
        after: The links of its new one.
    """

    flow: str
    before: tuple[str, ...]
    after: tuple[str, ...]


@dataclass(frozen=True, repr=False)
class RepairResult(Answer):
    """New routes and their load, or the reason why there are none.

    Attributes:
        scenario: The rerouted scenario, or None if no repair was found.
        moved: The flows whose routes changed, in the scenario's order.
        load_before: A proven upper bound on the load of the old routes, exact if time allowed.
        load_after: The same for the new routes; None without a repair.
        stuck: Without a repair, the flows that found no route.
        impossible: True only where it is proven that no repair exists.
        loop: A flow-loop that remains, if any. Where a repair is `impossible`, its flows cannot move. After an
            extended repair it has a certificate.
    """

    command = "repair"
    scenario: Scenario | None
    moved: tuple[Move, ...]
    load_before: Fraction
    load_after: Fraction | None
    stuck: tuple[str, ...] = ()
    impossible: bool = False
    loop: FlowLoop | None = None
    _original: Scenario | None = field(default=None, kw_only=True, compare=False)

    def _body(self) -> dict[str, Any]:
        return {
            "repaired": self.scenario is not None,
            **self._keys("moved", "load_before", "load_after", "stuck", "impossible", "loop"),
            "scenario": None if self.scenario is None else to_shared_dict(self.scenario),
        }

    def _summary(self) -> str:
        if self.load_after is None:
            return f"no repair found, {counted(len(self.stuck), 'flow')} stuck"
        return f"moved {counted(len(self.moved), 'flow')}, load {brief(self.load_before)} → {brief(self.load_after)}"


def moves(before: Scenario, after: Scenario) -> tuple[Move, ...]:
    """The flows whose routes differ."""
    pairs = zip(before.flows, after.flows, strict=True)
    return tuple(Move(old.id, old.route, new.route) for old, new in pairs if old.route != new.route)
