"""Testing a theorem's hypotheses against what is known of a scenario, and naming those that are taken on trust."""

from dataclasses import dataclass
from enum import StrEnum
from fractions import Fraction
from typing import NamedTuple

from ..capacity.load import LoadResult
from ..network.model import Link, Scenario, all_flows, cut_off_ids
from ..network.radios import is_pairwise
from ..ranking.structure import FlowLoop
from .csma_model.weights import Membership, WeightClass
from .loops.certificate import LoopCertificate
from .radio_assumptions import radio_assumptions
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


@dataclass(frozen=True)
class LoadBounds:
    """Proven bounds on a load, without their proofs. They are equal unless time ran out.

    Attributes:
        lower: The load is at least this.
        upper: The load is at most this.
    """

    lower: Fraction
    upper: Fraction


class Facts(NamedTuple):
    """What `check` was told or has found, for all schedulers alike. None stands for what is absent."""

    scenario: Scenario
    load: LoadResult | LoadBounds | None
    loop: FlowLoop | None
    weight_class: WeightClass
    window: int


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
    return tuple(reason for reason, holds in stands.items() if holds)


def taken_on_trust(kind: SchedulerKind, facts: Facts, certificate: LoopCertificate | None) -> list[str]:
    """The hypotheses that could not be tested. With a `certificate`, they are those of the theorem behind that."""
    assumed = ["arrivals are independent Markov processes that obey the strong law of large numbers"]
    in_use = links_in_use(facts.scenario)
    if Hypothesis.UNIT_CAPACITIES in kind.hypotheses and not certificate and any(link.capacity != 1 for link in in_use):
        assumed.append("capacities other than 1 are covered by an extension that the paper states without proof")
    if Hypothesis.EPSILON_FITS in kind.hypotheses and facts.scenario.epsilon is None:
        if certificate and facts.load:  # Without rates every loop is exempt, and that holds at any ε.
            assumed.append(f"ε is {certificate.epsilon}, the value that the certificate is for")
        else:
            assumed.append("ε is positive, with (1+ε) × load below 1")
    if certificate and certificate.exempt:
        assumed.append(
            "a link that conflicts with nothing is on in every slot, as its shadow queue gains after it is served; "
            "FIFO loops of such links are stable by Bramson (1996); this step is ours and not the paper's"
        )
    if Hypothesis.CSMA_IS_STATIONARY in kind.hypotheses:
        assumed.append("time-scale separation: the CSMA chain is stationary in every slot")
    return [*assumed, *radio_assumptions(facts.scenario, in_use)]


def links_in_use(scenario: Scenario) -> list[Link]:
    """Only the links that flows use count; where there are no flows, any usable link might come to."""
    if not all_flows(scenario):
        return [link for link in scenario.links if link.usable]
    used = {link for flow in scenario.flows for link in flow.route}
    return [link for link in scenario.links if link.id in used]
