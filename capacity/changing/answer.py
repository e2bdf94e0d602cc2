"""The load of a scenario whose links fade or whose traffic peaks, with its evidence."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

from ...base.answer import Answer, ExitStatus
from ...network.conditions import Capacities, with_capacities, with_peaks
from ...network.elements import ZERO
from ...network.formats.writer import to_shared_dict
from ...network.model import Scenario
from ..load import LoadBounds, LoadResult, Region, describe_bounds, find_load, region_of

if TYPE_CHECKING:
    from .peaks import Worst

_SECONDS_FOR_A_SNAPSHOT = 5


@dataclass(frozen=True)
class StateLoad:
    """One joint state of the links, under slow fading.

    Attributes:
        name: The listed state's name, if there are any.
        levels: Link id → its capacity, for the links that change independently and are below their best.
        probability: The share of the time.
        load: The worst over all choices of peaks, or None if a flow is cut off. Where links are too many to be listed
            in `levels`, it is with those at the lowest level that carries anything.
    """

    name: str | None
    levels: Mapping[str, Fraction]
    probability: Fraction
    load: LoadBounds | None


@dataclass(frozen=True, repr=False)
class ChangingLoad(Answer):
    """What `load_factor` gives for a scenario with `states`, `levels`, `availability` or `peak`.

    Attributes:
        scenario: What was analysed.
        load: Under slow fading, that of the worst state, or None if that cuts a flow off. Under fast fading, that for a
            scheduler which sees the state. Either way, the worst over all choices of peaks.
        availability: Under slow fading, the chance that the load is below 1.
        states: Under slow fading, each joint state with its load.
        costliest_links: Link id → about what share of the time it spoils, greatest first. This is an estimate.
        blind_load: Under fast fading, the load for a scheduler that does not see the state.
        at_peak: With peaks, the flows whose peaks give the load.
        fixed_load: With peaks, the load if one timetable must serve every choice of them.
    """

    command = "capacity"
    scenario: Scenario
    load: LoadBounds | None
    availability: LoadBounds | None = None
    states: tuple[StateLoad, ...] = ()
    costliest_links: Mapping[str, Fraction] = field(default_factory=dict)
    blind_load: LoadBounds | None = None
    at_peak: tuple[str, ...] | None = None
    fixed_load: LoadBounds | None = None
    _proofs: dict[str, Any] = field(default_factory=dict, compare=False)
    _shown: Capacities = field(default_factory=dict, compare=False)

    @property
    def lower(self) -> Fraction | None:
        """The lower bound of `load`."""
        return self.load.lower if self.load else None

    @property
    def upper(self) -> Fraction | None:
        """Its upper bound."""
        return self.load.upper if self.load else None

    @property
    def exact(self) -> bool:
        """Whether the bounds of every figure meet."""
        return all(
            each.lower == each.upper
            for each in (self.load, self.availability, self.blind_load, self.fixed_load)
            if each
        )

    @property
    def region(self) -> Region:
        """What the bounds say about the worst state and Λ*."""
        return region_of(self.load.lower, self.load.upper) if self.load else Region.OUTSIDE

    @cached_property
    def snapshot(self) -> LoadResult:
        """The plain result that shows the bottleneck: in the worst state that cuts no flow off, or at the mean."""
        fixed = with_peaks(with_capacities(self.scenario, self._shown), self.at_peak or ())
        return find_load(
            fixed if any(flow.sends for flow in fixed.flows) else fixed.with_rates(1),
            time_limit=_SECONDS_FOR_A_SNAPSHOT,
        )

    @property
    def exit_status(self) -> ExitStatus:
        """0 if all is exact, and 3 if there are only bounds."""
        return ExitStatus.SUCCESS if self.exact else ExitStatus.OUT_OF_TIME

    def _evidence(self) -> dict[str, Any]:
        figures = self._keys("load", "region", "availability", "blind_load", "at_peak", "fixed_load", "states")
        return {**figures, "costliest_links": list(self.costliest_links), "evidence": self._proofs}

    def _body(self) -> dict[str, Any]:
        return {"scenario": to_shared_dict(self.scenario), **self._evidence()}

    def _summary(self) -> str:
        load = (
            f"load {describe_bounds(self.load.lower, self.load.upper)}" if self.load else "flows are cut off at times"
        )
        return (
            f"{load}, availability {describe_bounds(self.availability.lower, self.availability.upper)}"
            if self.availability
            else load
        )


def load_while_connected(result: ChangingLoad) -> LoadBounds:
    """The worst over the states in which no flow is cut off."""
    return result.load or greatest(state.load for state in result.states)


def chance_below(result: ChangingLoad, limit: Fraction) -> LoadBounds:
    """That the load is below a limit, which is 1 or 1 ÷ (1+ε)."""
    if result._proofs["chances"] is not None and result.availability:
        return result.availability
    return share_below(result.states, limit)


def share_below(states: Sequence[StateLoad], limit: Fraction) -> LoadBounds:
    """Bounds on the share of the time in states whose load is below the limit."""
    return LoadBounds(
        lower=sum((state.probability for state in states if state.load and state.load.upper < limit), ZERO),
        upper=sum((state.probability for state in states if state.load and state.load.lower < limit), ZERO),
    )


def greatest(loads: Iterable["LoadBounds | Worst | None"]) -> LoadBounds:
    """Bounds on the greatest of the loads that are known, or 0."""
    known = [load for load in loads if load]
    return LoadBounds(
        max((load.lower for load in known), default=ZERO), max((load.upper for load in known), default=ZERO)
    )
