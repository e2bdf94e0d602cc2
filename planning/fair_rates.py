"""`allocate`: fair or efficient rates, on the routes that are given or on the best."""

from collections.abc import Mapping
from fractions import Fraction

from ..base.arguments import checks_arguments
from ..base.deadline import DEFAULT_TIME_LIMIT, Deadline, TimeLimit
from ..base.errors import InputError, require_known, shown
from ..base.numbers import Number, brief, positive
from ..capacity.changing.one_state import answers_for_one_state
from ..capacity.rates.allocation import Allocation, on_given_routes
from ..capacity.rates.objectives import OBJECTIVES
from ..network.conditions import whole_flow
from ..network.elements import by_id
from ..network.model import Scenario, recorded_options, require_flows
from ..network.naming import Meanings, Naming


@checks_arguments
@answers_for_one_state()
def allocate(
    scenario: Scenario,
    objective: str = "max-min",
    *,
    weights: Mapping[str, Number] | None = None,
    target_load: Number = 1,
    reroute: bool = False,
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT,
) -> Allocation:
    """The best rates of load at most `target_load` on the scenario's routes, or on any. Its own rates are ignored.

    The parts of a split flow count as one, and may share its rate in any way.

    Args:
        scenario: The network and its flows.
        objective: `max-min` makes the least rate ÷ weight as great as it can be, then the next least, and so on.
            `throughput` maximises Σ weight × rate. Both are exact. `proportional` maximises Σ weight × ln(rate) in
            floating point, and rounds to rates that are proven to fit.
        weights: Flow id or label → a positive weight. A flow that is not named has weight 1.
        target_load: The load that the rates may reach, above 0 and at most 1.
        reroute: Choose routes and rates together, for `max-min`. A flow may then be split.
        time_limit: Seconds for the search; None for no limit. If it runs out, the rates still fit.

    Returns:
        The rates, a schedule that carries them, and a proven bound on their distance from the optimum. `verify`
        checks all three.

    Raises:
        InputError: There are no flows, the objective or a flow is unknown, or a number is out of range.
        LimitError: There are too many conflicts, or the numbers are too far apart for `proportional`.

    Cost:
        NP-hard in general. Each round optimises over the bottlenecks found so far, and then seeks overfull ones, which
        may take as long as `load_factor`.

    Example:
        >>> from lambdastar import example
        >>> result = allocate(example("triangle"), weights={"f1": 2})
        >>> result.rates["f1"], result.rates["f2"], result.gap
        (Fraction(1, 2), Fraction(1, 4), Fraction(0, 1))
    """
    require_known([objective], OBJECTIVES, "objective")
    target, deadline = positive(target_load, "the target load"), Deadline.of(time_limit)
    if target > 1:
        raise InputError(f"the target load is {brief(target)}, but rates fit only up to load 1")
    if reroute and objective != "max-min":
        raise InputError(f"--reroute is for max-min; for {objective}, use 'route -o FILE' first")
    require_flows(scenario)
    name, everyone = Naming(scenario).flow_alone, dict.fromkeys(map(whole_flow, scenario.flows), Fraction(1))
    weights = by_id(weights or {}, Meanings(scenario).flow)
    require_known(weights, everyone, "flow", called=name)
    given = {flow: positive(weight, f"the weight of {shown(name(flow))}") for flow, weight in weights.items()}
    options = recorded_options(
        scenario, objective=objective, weights=given, target_load=target, reroute=reroute, time_limit=deadline.seconds
    )
    if objective == "max-min" and (reroute or len(everyone) < len(scenario.flows)):
        from .best_routes.filling import max_min_over_routes

        return max_min_over_routes(options, scenario, everyone | given, target, reroute, deadline)
    return on_given_routes(options, scenario, objective, everyone | given, target, deadline)
