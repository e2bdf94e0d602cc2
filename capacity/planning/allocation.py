"""Fair or efficient rates inside Λ*, by cutting planes: optimise over the inequalities known, then seek another."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from ...network.deadline import DEFAULT_TIME_LIMIT, Deadline, TimeLimit
from ...network.errors import InputError, TimeLimitError, shown
from ...network.formats.writer import to_dict
from ...network.model import Scenario, recorded_options, require_known
from ...network.numbers import Number, brief, positive
from ...network.result import Result
from ..load import LoadResult, load_factor, rescaled
from .frontier import Frontier
from .objectives import max_min, proportional, round_down, throughput

OBJECTIVES = {"max-min": max_min, "proportional": proportional, "throughput": throughput}
_CLIQUES_A_ROUND = 200


@dataclass(frozen=True, repr=False)
class Allocation(Result):
    """Rates, the `scenario` that has them, and in `capacity` the schedule that carries them.

    `gap` is a proven bound on how far the objective is below its optimum: the least rate per weight, the weighted sum
    of logarithms, or the weighted sum. Unless `complete`, time ran out.
    """

    command = "allocate"
    scenario: Scenario
    objective: str
    rates: Mapping[str, Fraction]
    gap: Fraction
    complete: bool
    capacity: LoadResult

    @property
    def total(self) -> Fraction:
        """The sum of the rates."""
        return sum(self.rates.values(), Fraction(0))

    def _body(self) -> dict[str, Any]:
        own = self._keys("objective", "rates", "total", "gap", "complete")
        return {"scenario": to_dict(self.scenario), **own, **self.capacity._evidence()}

    def _summary(self) -> str:
        return f"{self.objective}, least rate {brief(min(self.rates.values()))}, total {brief(self.total)}"


def allocate(
    scenario: Scenario,
    objective: str = "max-min",
    *,
    weights: Mapping[str, Number] | None = None,
    target_load: Number = 1,
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT,
) -> Allocation:
    """The best rates of load at most `target_load` on the scenario's routes. Its own rates are ignored.

    `max-min` and `throughput` are exact. `proportional` is solved in floating point and rounded to rates that are
    proven to fit. A flow's weight is 1 unless `weights` gives it another.
    """
    require_known([objective], OBJECTIVES, "objective")
    target, deadline = positive(target_load, "the target load"), Deadline.of(time_limit)
    if target > 1:
        raise InputError(f"the target load is {brief(target)}, but rates fit only up to load 1")
    frontier, flows = Frontier(scenario, deadline), [flow.id for flow in scenario.flows]
    require_known(weights or {}, dict.fromkeys(flows), "flow")
    given = {flow: positive(weight, f"the weight of {shown(flow)}") for flow, weight in (weights or {}).items()}
    shares = [given.get(flow, Fraction(1)) for flow in flows]
    rows = [frontier.inequality(cut) for cut in frontier.local_cuts]
    relaxed, complete = OBJECTIVES[objective](rows, shares, Deadline(None)), False
    with suppress(TimeLimitError):
        while broken := frontier.broken(frontier.demands(relaxed.rates), _CLIQUES_A_ROUND):
            rows = rows + [frontier.inequality(cut) for cut in broken]
            relaxed = OBJECTIVES[objective](rows, shares, deadline)
        complete = True
    trial = load_factor(scenario.with_rates(dict(zip(flows, relaxed.rates, strict=True))), time_limit=deadline)
    shrink = 1 if trial.upper <= 1 else round_down(1 / trial.upper)
    fitting = [rate * shrink for rate in relaxed.rates]
    rates = {flow: rate * target for flow, rate in zip(flows, fitting, strict=True)}
    gap = relaxed.gap(fitting) * (1 if objective == "proportional" else target)
    settings = {"objective": objective, "weights": given, "target_load": target, "time_limit": deadline.seconds}
    options, carried = recorded_options(scenario, **settings), rescaled(trial, shrink * target)
    return Allocation(options, scenario.with_rates(rates), objective, rates, gap, complete and shrink == 1, carried)
