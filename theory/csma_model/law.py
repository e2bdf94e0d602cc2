"""CSMA with frozen weights: its product-form law (Lemma 6), the threshold Q_B, and the drift of Lemma 7."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from ...capacity.schedules.diagram import Diagram
from ...capacity.schedules.models import require_pairwise, schedule_space
from ...capacity.schedules.pairwise import PairwiseSpace
from ...network.deadline import Deadline
from ...network.errors import InputError, LimitError, counted, listing, shown
from ...network.model import Scenario, link_demands, recorded_options, require_known, sending
from ...network.numbers import Number, brief, exact, integers, measured, not_negative, whole
from ...network.result import Result, jsonable
from ...network.state import State, StateLike
from ..queues import QueueLayout
from ..schedulers import DEFAULT_WINDOW, PAPER_WEIGHT, Queueing, epsilon_of
from .chain import CsmaChain, build_chain
from .expression import Expression
from .weights import Membership, WeightClass, weight_class

MOST_NODES = 50_000
Value = Fraction | float
"""Exact where the number is rational, else rounded."""


@dataclass(frozen=True, repr=False)
class CsmaResult(Result):
    """The stationary law under activation `probabilities`: each link's share of time, and the constant κ.

    Unless `exact`, the probabilities are irrational and were rounded; the rest is exact for the rounded ones. With a
    state there are also `lyapunov` and `drift` (Lemma 7, when the schedule has 1−γ of the greatest weight). Beyond a
    total shadow backlog of `threshold` (Q_B) it has that much with probability above 1−ζ.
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

    def probability_of(self, schedule: Iterable[str]) -> Fraction:
        """The stationary probability that exactly these links are on."""
        links = list(dict.fromkeys(schedule))
        require_known(links, self.probabilities, "link with flow named")
        if not schedule_space(self.scenario, links).is_feasible(range(len(links))):
            return Fraction(0)
        return math.prod(self.probabilities[k] / (1 - self.probabilities[k]) for k in links) / self.normaliser

    def _body(self) -> dict[str, Any]:
        counts = {
            "schedule_count": Fraction(self.schedule_count),
            "threshold": self.threshold and Fraction(self.threshold),
        }
        rest = self._keys(
            "probabilities", "exact", "shares", "normaliser", "weight_class", "lyapunov", "drift", "chain"
        )
        return {**rest, **jsonable(counts)}

    def _summary(self) -> str:
        return f"{counted(len(self.shares), 'link')}, shares up to {brief(max(self.shares.values()))}"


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
) -> CsmaResult:
    """Analyse Algorithm 1 at fixed probabilities: those given, or e^w/(1+e^w) for w = weight(shadow backlog).

    `matrix` adds the exact transition matrix, for small networks.
    """
    if (probabilities is None) == (state is None):
        raise InputError("give either the activation probability (--probability) or a state (--state), but not both")
    function, window = Expression(weight), whole(window, "the window", 1)
    loss, risk = _share(gamma, "gamma"), _share(zeta, "zeta")
    links = list(link_demands(sending(scenario)))
    space = require_pairwise(schedule_space(scenario, links), "CSMA")
    value = change = None
    if probabilities is None:
        backlog = QueueLayout(scenario, Queueing.FIFO).amounts(state)[0]
        chances, is_exact = _activation(function, backlog)
        value, change = _lemma_7(scenario, space, function, backlog, loss)
    else:
        chances, is_exact = _given(probabilities, links), True
    chain = build_chain(space, chances, window) if matrix else None
    odds, diagrams = [chance / (1 - chance) for chance in chances], _diagrams(space)
    shares = {link: share for diagram in diagrams for link, share in diagram.shares(odds, Fraction(1)).items()}
    normaliser = math.prod((diagram.totals(odds, Fraction(1))[-1] for diagram in diagrams), start=Fraction(1))
    count = math.prod(int(diagram.totals([Fraction(1)] * len(links), Fraction(1))[-1]) for diagram in diagrams)
    classes, named = weight_class(weight), dict(zip(links, chances, strict=True))
    threshold = _threshold(function, len(links), count, loss, risk) if classes.in_b is Membership.YES else None
    start = (
        {"probabilities": named, "state": None} if state is None else {"probabilities": None, "state": State.of(state)}
    )
    options = recorded_options(scenario, **start, weight=weight, window=window, matrix=matrix, gamma=loss, zeta=risk)
    by_link = {link: shares[at] for at, link in enumerate(links)}
    return CsmaResult(
        options, scenario, named, is_exact, by_link, normaliser, count, classes, threshold, value, change, chain
    )


def _share(value: Number, what: str) -> Fraction:
    if not 0 < (number := exact(value, what)) < 1:
        raise InputError(f"{what} is {brief(number)}, but must be strictly between 0 and 1")
    return number


def _given(probabilities: Number | Mapping[str, Number], links: list[str]) -> list[Fraction]:
    if not isinstance(probabilities, Mapping):
        probabilities = dict.fromkeys(links, probabilities)
    require_known(probabilities, dict.fromkeys(links), "link with flow named")
    if missing := [link for link in links if link not in probabilities]:
        raise InputError(f"there is no activation probability for {listing(missing)}")
    chances = [not_negative(probabilities[link], f"the probability of {shown(link)}") for link in links]
    if max(chances) >= 1:
        raise InputError(f"an activation probability is {brief(max(chances))}, but each must be below 1")
    return chances


def _diagrams(space: PairwiseSpace) -> list[Diagram]:
    found = []
    for part in space.independent_parts(range(len(space.links))):
        if (diagram := space.diagram(part, MOST_NODES, Deadline(None))) is None:
            raise LimitError(
                f"the schedules need a decision diagram past the limit of {MOST_NODES:,} nodes; use simulate"
            )
        found.append(diagram)
    return found


def _at(formula: Any, x: Any, amount: Fraction) -> Any:
    import sympy

    return formula.subs(x, sympy.Rational(amount.numerator, amount.denominator))


def _value(number: Any) -> Value:
    return Fraction(int(number.p), int(number.q)) if number.is_Rational else float(number)


def _activation(function: Expression, backlog: Sequence[Fraction]) -> tuple[list[Fraction], bool]:
    import sympy

    x = sympy.Symbol("x", positive=True)
    formula, odds = sympy.exp(function.to_sympy(x)), []
    for amount in backlog:
        weight = function(measured(amount, "a shadow backlog"))
        if not weight < 200:
            fault = "undefined" if math.isnan(weight) else "past the limit of 200"
            raise InputError(f"at a backlog of {brief(amount)} the weight {shown(function.text)} is {fault}")
        odds.append(Fraction(0) if weight == -math.inf else _value(_at(formula, x, amount)))
    rounded = [Fraction(f"{value:.12g}") if isinstance(value, float) else value for value in odds]
    return [value / (1 + value) for value in rounded], not any(isinstance(value, float) for value in odds)


def _lemma_7(
    scenario: Scenario, space: PairwiseSpace, function: Expression, backlog: Sequence[Fraction], loss: Fraction
) -> tuple[Value | None, Value | None]:
    """V = Σ (1/c) ∫g, and its drift (1+ε) Σ g(q̂)·r/c − (1−γ) max Σ g(q̂). Both need g to be of class B."""
    import sympy

    classes = weight_class(function.text)
    if classes.in_b is not Membership.YES:
        return None, None
    x = sympy.Symbol("x", positive=True)
    g = function.to_sympy(x)
    weights = [_value(_at(g, x, amount)) for amount in backlog]
    if classes.power:
        exponent = sympy.simplify(x * sympy.diff(g, x) / g)
        areas = [_value(_at(x * g / (exponent + 1), x, amount)) for amount in backlog]
    else:
        from scipy.integrate import quad

        areas = [float(quad(function, 0, float(amount))[0]) for amount in backlog]
    value = sum(area / scenario.link_by_id[link].capacity for area, link in zip(areas, space.links, strict=True))
    arriving = sum(w * demand for w, demand in zip(weights, link_demands(sending(scenario)).values(), strict=True))
    best = space.heaviest(dict(enumerate(integers(Fraction(weight) for weight in weights)[0])), Deadline())
    served: Value = sum((weights[link] for link in best), Fraction(0))
    return value, (1 + epsilon_of(scenario)) * arriving - (1 - loss) * served


def _threshold(function: Expression, links: int, schedules: int, loss: Fraction, risk: Fraction) -> int | None:
    """Schedules lighter than (1−γ)w* have probability at most |M|·e^(−γw*), and w* ≥ g(‖Q̂‖₁/n)."""
    needed = (math.log(schedules) - math.log(measured(risk, "zeta"))) / measured(loss, "gamma") * (1 + 1e-9)
    low, high = 0, 1
    while not function(float(high)) > needed:
        low, high = high, 2 * high
        if high > 10**300:
            return None
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if function(float(middle)) > needed else (middle, high)
    return links * high
