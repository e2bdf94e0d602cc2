"""Testing a theorem's hypotheses against what is known of a scenario."""

from collections.abc import Callable
from enum import StrEnum
from fractions import Fraction
from typing import NamedTuple

from ..capacity.load import LoadBounds, LoadResult
from ..network.model import Scenario, cut_off_ids
from ..network.radios import is_pairwise
from ..ranking.structure import FlowLoop
from .csma_model.weights import Membership, WeightClass
from .schedulers import LEAST_WINDOW, Hypothesis, SchedulerKind


class Reason(StrEnum):
    """What stands in the way of a guarantee.

    Attributes:
        CUT_OFF: Some flows have no route. The other reasons are then about the rest.
        OUTSIDE: The load is above 1.
        BOUNDARY: The load is 1, or at least 1 if time ran out.
        FLOW_LOOP: The routes have a flow-loop or, where there are no flows, could have one.
        EPSILON_TOO_LARGE: The load is not known to reach 1, but does when multiplied by 1+ε.
        EPSILON_ZERO: ε is 0, and the theorem needs it positive.
        WEIGHT_CLASS: CSMA's weight function is not known to be of class C.
        WINDOW: CSMA's contention window is 1.
        TIME_LIMIT: Time ran out with the bounds on the load too far apart to tell.
        NOT_PAIRWISE: CSMA needs conflicts between pairs, and there is `channels`, `sinr`, or `radios` above 1.
        FADING: Links change from slot to slot, of which the theorems say nothing.
        AVAILABILITY: Some state cuts a flow off; or the availability that was asked for is not reached.
        ONE_STATE: Links or traffic change, and only one of their states was judged.
    """

    CUT_OFF = "cut-off"
    OUTSIDE = "outside"
    BOUNDARY = "boundary"
    FLOW_LOOP = "flow-loop"
    EPSILON_TOO_LARGE = "epsilon-too-large"
    EPSILON_ZERO = "epsilon-zero"
    WEIGHT_CLASS = "weight-class"
    WINDOW = "window"
    TIME_LIMIT = "time-limit"
    NOT_PAIRWISE = "not-pairwise"
    FADING = "fading"
    AVAILABILITY = "availability"
    ONE_STATE = "one-state"


class Facts(NamedTuple):
    """What `check` was told or has found, for all schedulers alike. None stands for what is absent."""

    scenario: Scenario
    load: LoadResult | LoadBounds | None
    loop: FlowLoop | None
    weight_class: WeightClass
    window: int
    conditions: tuple[Reason, ...] = ()
    """What stands in the way because links or traffic change."""
    availability: Callable[[Fraction], bool | None] | None = None
    """If an availability is asked for: whether the load is below a limit so often, or None if that is not known."""


def shadow_growth(kind: SchedulerKind, scenario: Scenario) -> Fraction:
    """The factor by which the rates must be able to grow within Λ*: 1+ε, or 1 if ε is left open or plays no part."""
    if Hypothesis.EPSILON_FITS in kind.hypotheses and scenario.epsilon is not None:
        return Fraction(1) + scenario.epsilon
    return Fraction(1)


def reasons_against(kind: SchedulerKind, facts: Facts) -> tuple[Reason, ...]:
    """Every reason why the scheduler's theorem does not apply, in the order of `Reason`."""
    growth = shadow_growth(kind, facts.scenario)
    # Without rates the verdict is about loads that are small enough, so no load stands in its way.
    lower, upper = (facts.load.lower, facts.load.upper) if facts.load else (0, 0)
    conditions = set(facts.conditions)
    if facts.availability:
        is_reached = facts.availability(1 / growth)
        if is_reached is False:
            conditions.add(Reason.AVAILABILITY)
        else:  # The worse states do not count.
            conditions.discard(Reason.AVAILABILITY)
            lower, upper = 0, 0 if is_reached else 1
    needs_csma = Hypothesis.CSMA_IS_STATIONARY in kind.hypotheses
    stands = {
        Reason.CUT_OFF: bool(cut_off_ids(facts.scenario)),
        Reason.OUTSIDE: lower > 1,
        Reason.BOUNDARY: lower == 1,
        Reason.FLOW_LOOP: Hypothesis.NO_FLOW_LOOP in kind.hypotheses and facts.loop is not None,
        Reason.EPSILON_TOO_LARGE: lower < 1 <= growth * lower,
        Reason.EPSILON_ZERO: Hypothesis.EPSILON_FITS in kind.hypotheses and facts.scenario.epsilon == 0,
        Reason.WEIGHT_CLASS: needs_csma and facts.weight_class.in_c is not Membership.YES,
        Reason.WINDOW: needs_csma and facts.window < LEAST_WINDOW,
        Reason.TIME_LIMIT: growth * lower < 1 <= growth * upper,
        Reason.NOT_PAIRWISE: needs_csma and not is_pairwise(facts.scenario),
    }
    return tuple(reason for reason in Reason if stands.get(reason) or reason in conditions)
