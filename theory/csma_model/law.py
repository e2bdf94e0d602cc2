"""CSMA with frozen weights: its product-form law (Lemma 6), the threshold Q_B, and the drift of Lemma 7."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from ...base.answer import Answer, jsonable
from ...base.arguments import checks_arguments
from ...base.deadline import DEFAULT_TIME_LIMIT, Deadline, TimeLimit
from ...base.errors import InputError, LimitError, counted, listing, require_known, shown
from ...base.log import logged_step
from ...base.numbers import Number, brief, exact, not_negative, whole
from ...capacity.changing.one_state import answers_for_one_state
from ...capacity.schedules.circuit import Circuit
from ...capacity.schedules.models import require_pairwise, schedule_space
from ...capacity.schedules.space import ScheduleSpace
from ...network.elements import by_id
from ...network.model import Scenario, link_demands, recorded_options, sending
from ...network.naming import Meanings, Naming
from ...network.radios import require_pairwise_keys
from ...network.state import State, StateLike
from ..queues import QueueLayout
from ..schedulers import DEFAULT_WINDOW, PAPER_WEIGHT, Queueing
from .chain import CsmaChain, build_chain
from .expression import Expression
from .lemmas import Value, activation_probabilities, backlog_threshold, lyapunov_drift, lyapunov_value
from .weights import Membership, WeightClass, weight_class

MOST_ROWS = 50_000


@dataclass(frozen=True, repr=False)
class CsmaResult(Answer):
    """CSMA's stationary law with frozen activation probabilities, over the links that carry flow.

    Attributes:
        scenario: The scenario that was analysed.
        probabilities: Link id → its activation probability p.
        exact: False if the probabilities are irrational and were rounded. The law is exact for the rounded ones.
        shares: Link id → the share of time for which it is on.
        normaliser: κ, the sum over all schedules of the product of their links' p/(1−p).
        schedule_count: The number of feasible schedules, with the empty one.
        weight_class: Whether the weight function is in the classes B and C.
        threshold: Q_B of Lemma 6: beyond this total shadow backlog, the schedule has 1−γ of the greatest weight with
            probability above 1−ζ. None unless the function is of class B and the bound is within the range of floats.
        lyapunov: Lemma 7's function at the state, given a state and a function of class B. A float if not exact.
        drift: Its drift there, when the schedule has 1−γ of the greatest weight.
        chain: The transition matrix, if asked for.
    """

    command = "csma"
    scenario: Scenario
    probabilities: Mapping[str, Fraction]
    exact: bool
    shares: Mapping[str, Fraction]
    normaliser: Fraction
    schedule_count: int
    weight_class: WeightClass
    threshold: int | None
    lyapunov: Value | None
    drift: Value | None
    chain: CsmaChain | None

    @checks_arguments
    def probability_of(self, schedule: Iterable[str]) -> Fraction:
        """The stationary probability that exactly these links are on."""
        links = list(dict.fromkeys(schedule))
        require_known(links, self.probabilities, "link with flow named")
        if not schedule_space(self.scenario, links).is_feasible(range(len(links))):
            return Fraction(0)
        return math.prod(_odds(self.probabilities[link]) for link in links) / self.normaliser

    def _body(self) -> dict[str, Any]:
        body = self._keys("probabilities", "exact", "shares", "normaliser", "weight_class")
        body |= self._keys("lyapunov", "drift", "chain")
        # These two can outgrow JSON's numbers, so they are written as text, like fractions.
        body["schedule_count"] = jsonable(Fraction(self.schedule_count))
        body["threshold"] = None if self.threshold is None else jsonable(Fraction(self.threshold))
        return body

    def _summary(self) -> str:
        return f"{counted(len(self.shares), 'link')}, shares up to {brief(max(self.shares.values()))}"


@checks_arguments
@answers_for_one_state()
def csma(
    scenario: Scenario,
    *,
    probabilities: Number | Mapping[str, Number] | None = None,
    state: StateLike = None,
    weight: str = PAPER_WEIGHT,
    window: int = DEFAULT_WINDOW,
    matrix: bool = False,
    gamma: Number = 0.1,
    zeta: Number = 0.1,
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT,
) -> CsmaResult:
    """Analyse CSMA (Algorithm 1) with its activation probabilities frozen: the stationary law, and Lemmas 6 and 7.

    Args:
        scenario: The network and its flows. Only links that carry flow take part.
        probabilities: One activation probability for all links, or link id → its own; at least 0 and below 1.
        state: In place of `probabilities`, `{"shadow": {link: amount}}`. A link's probability is then e^w/(1+e^w), for
            w = weight(its shadow backlog).
        weight: The weight function of x, as `weight_class` reads it.
        window: The contention window, in mini-slots. It affects only the transition matrix.
        matrix: Add the exact transition matrix and its spectral gap.
        gamma: The share of the greatest weight that Lemma 6 may lose, between 0 and 1.
        zeta: The chance with which Lemma 6 may fail, between 0 and 1.
        time_limit: Seconds; None for no limit. If only the class of the weight function is missing by then, it is
            unknown.

    Returns:
        Each link's share of time, the class of the weight function and Q_B; with a state, also Lemma 7's drift.

    Raises:
        InputError: Both or neither of `probabilities` and `state` are given, or a value is faulty.
        LimitError: The schedules need a circuit of more than 50,000 rows; or `matrix` is asked of more than
            10 links, 200 schedules or a window of 1,024.
        TimeLimitError: Time ran out before the law, the matrix or the drift was found.

    Cost:
        Linear in the circuit of the schedules, in rational arithmetic. The matrix is exponential in the links.

    Example:
        >>> from lambdastar import example
        >>> result = csma(example("triangle"), probabilities="1/2")
        >>> result.schedule_count, result.shares["A->B"]
        (4, Fraction(1, 4))
    """
    if (probabilities is None) == (state is None):
        raise InputError("give either the activation probability (--probability) or a state (--state), but not both")
    function, window, deadline = Expression(weight), whole(window, "the window", 1), Deadline.of(time_limit)
    gamma, zeta = _strict_share(gamma, "gamma"), _strict_share(zeta, "zeta")
    links = list(link_demands(sending(scenario)))
    require_pairwise_keys(scenario)
    space = require_pairwise(schedule_space(scenario, links, deadline), "CSMA")
    if probabilities is None:
        backlogs, _ = QueueLayout(scenario, Queueing.FIFO).amounts(state)
        chances, is_exact = activation_probabilities(function, backlogs, deadline)
    else:
        chances, is_exact = _read_probabilities(probabilities, links, scenario), True

    chain = None
    if matrix:
        with logged_step("transition matrix") as step:
            chain = build_chain(space, chances, window, deadline)
            step.outcome = f"{counted(len(chain.schedules), 'state')}, spectral gap {chain.spectral_gap:.3g}"
    with logged_step("stationary law") as step:
        law = _stationary_law(space, chances, deadline)
        step.outcome = f"over {brief(Fraction(law.schedule_count))} schedules"
    with logged_step("weight function") as step:
        classes = weight_class(weight, time_limit=deadline)
        step.outcome = f"in class B: {classes.in_b}; in class C: {classes.in_c}"

    threshold = lyapunov = drift = None
    if classes.in_b is Membership.YES:  # Both lemmas need this.
        with logged_step("Lemma 6") as step:
            threshold = backlog_threshold(function, len(links), law.schedule_count, gamma, zeta)
            step.outcome = "Q_B is out of range" if threshold is None else f"Q_B is {brief(Fraction(threshold))}"
        if state is not None:
            with logged_step("Lemma 7") as step:
                capacities = [scenario.link_by_id[link].effective_capacity for link in links]
                lyapunov = lyapunov_value(function, backlogs, capacities, deadline, is_power=classes.power is not None)
                drift = lyapunov_drift(scenario, space, function, backlogs, gamma, deadline)
                step.outcome = "the drift is negative" if drift < 0 else "the drift is not negative"

    chance_by_link = dict(zip(links, chances, strict=True))
    options = recorded_options(
        scenario,
        probabilities=chance_by_link if state is None else None,
        state=None if state is None else State.of(state),
        weight=weight,
        window=window,
        matrix=matrix,
        gamma=gamma,
        zeta=zeta,
        time_limit=deadline.seconds,
    )
    return CsmaResult(
        options=options,
        scenario=scenario,
        probabilities=chance_by_link,
        exact=is_exact,
        shares=law.shares,
        normaliser=law.normaliser,
        schedule_count=law.schedule_count,
        weight_class=classes,
        threshold=threshold,
        lyapunov=lyapunov,
        drift=drift,
        chain=chain,
    )


def _strict_share(value: Number, what: str) -> Fraction:
    number = exact(value, what)
    if not 0 < number < 1:
        raise InputError(f"{what} is {brief(number)}, but must be strictly between 0 and 1")
    return number


def _read_probabilities(
    probabilities: Number | Mapping[str, Number], links: list[str], scenario: Scenario
) -> list[Fraction]:
    if not isinstance(probabilities, Mapping):
        probabilities = dict.fromkeys(links, probabilities)
    probabilities = by_id(probabilities, Meanings(scenario).link)
    name = Naming(scenario).link
    require_known(probabilities, dict.fromkeys(links), "link with flow named", called=name)
    if missing := [link for link in links if link not in probabilities]:
        raise InputError(f"there is no activation probability for {listing(map(name, missing))}")
    chances = [not_negative(probabilities[link], f"the probability of {shown(name(link))}") for link in links]
    if max(chances) >= 1:
        raise InputError(f"an activation probability is {brief(max(chances))}, but each must be below 1")
    return chances


def _odds(chance: Fraction) -> Fraction:
    return chance / (1 - chance)


@dataclass(frozen=True)
class _StationaryLaw:
    shares: dict[str, Fraction]
    normaliser: Fraction
    schedule_count: int


def _stationary_law(space: ScheduleSpace, chances: Sequence[Fraction], deadline: Deadline) -> _StationaryLaw:
    """A schedule's probability is in proportion to the product of its links' odds.

    Independent parts are then independent under the law too. Sums over schedules multiply across them, and within a
    part the sum is the total at the root of its circuit. With all odds 1, it counts the schedules.
    """
    one = Fraction(1)
    odds, even_odds = [_odds(chance) for chance in chances], [one] * len(chances)
    shares: dict[int, Fraction] = {}
    normaliser, count = one, 1
    for circuit in _circuits(space, deadline):
        shares |= circuit.shares(odds, deadline)
        normaliser *= circuit.totals(odds, deadline)[-1]
        count *= int(circuit.totals(even_odds, deadline)[-1])
    return _StationaryLaw({link: shares[at] for at, link in enumerate(space.links)}, normaliser, count)


def _circuits(space: ScheduleSpace, deadline: Deadline) -> list[Circuit]:
    found = []
    for part in space.independent_parts(range(len(space.links))):
        circuit = space.circuit(part, MOST_ROWS, deadline)
        if circuit is None:
            raise LimitError(f"the schedules need a circuit past the limit of {MOST_ROWS:,} rows; use simulate")
        found.append(circuit)
    return found
