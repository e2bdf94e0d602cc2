"""What-if changes to a scenario: the options that every command shares."""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cache

from ..network.deadline import DEFAULT_TIME_LIMIT, TimeLimit
from ..network.errors import InputError, shown
from ..network.model import Interference, Scenario, require_known
from ..network.numbers import Number, not_negative, positive
from .load import LoadResult, load_factor


def adjust(
    scenario: Scenario,
    *,
    scale: Number | None = None,
    load: Number | None = None,
    epsilon: Number | None = None,
    interference: str | Mapping[str, Number] | Interference | None = None,
    set_capacity: Mapping[str, Number] | None = None,
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT,
) -> Scenario:
    """The scenario with other settings. Results that are computed from it record them under `options`.

    `scale` multiplies every rate. `load` scales the rates until the load, or its upper bound if time runs out, is that
    number, after the interference model and the capacities have been changed.
    """
    if scale is not None and load is not None:
        raise InputError("--scale and --load both set the rates; give only one")
    record: dict[str, object] = {}
    if set_capacity:
        require_known(set_capacity, scenario.link_by_id, "link")
        new = {link: positive(value, f"the capacity of {shown(link)}") for link, value in set_capacity.items()}
        links = tuple(replace(link, capacity=new[link.id]) if link.id in new else link for link in scenario.links)
        scenario, record["set_capacity"] = replace(scenario, links=links), new
    if interference is not None:
        scenario = replace(scenario, interference=Interference.of(interference))
        record["interference"] = str(scenario.interference)
    if epsilon is not None:
        scenario = replace(scenario, epsilon=not_negative(epsilon, "epsilon"))
        record["epsilon"] = scenario.epsilon
    if scale is not None:
        scenario, record["scale"] = scenario.scaled(scale), positive(scale, "the scale")
    if load is not None:
        record["load"] = target = positive(load, "the load")
        found = load_factor(scenario, time_limit=time_limit)
        record["load_scale"] = factor = target / found.upper
        scenario = scenario.scaled(factor)
        object.__setattr__(scenario, "_known_load", rescaled(found, factor))
    if record:
        object.__setattr__(scenario, "_adjustments", record)
    return scenario


def rescaled(found: LoadResult, factor: Fraction) -> LoadResult:
    """The same result with every rate multiplied, which needs no new search."""
    if factor == 1:
        return found
    times = cache(factor.__mul__)
    schedule = {link: tuple((times(a), times(b)) for a, b in spans) for link, spans in found.schedule.items()}
    scenario = found.scenario.scaled(factor)
    return replace(found, scenario=scenario, lower=found.lower * factor, upper=found.upper * factor, schedule=schedule)
