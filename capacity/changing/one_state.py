"""Choosing one state of links and traffic, for an analysis that cannot take them all."""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeVar, cast

from ...base.deadline import DEFAULT_TIME_LIMIT, Deadline, TimeLimit
from ...base.errors import InputError, require_known, shown
from ...network.changes import Changes, OneState
from ...network.conditions import (
    fades_fast,
    has_peaks,
    independent_links,
    is_changing,
    listed_states,
    with_capacities,
    with_peaks,
)
from ...network.model import Scenario, with_changes
from ..load import LoadResult, find_load

if TYPE_CHECKING:
    from .answer import ChangingLoad

Analysis = TypeVar("Analysis", bound=Callable[..., Any])


def any_load(scenario: Scenario, time_limit: TimeLimit, known: LoadResult | None = None) -> "LoadResult | ChangingLoad":
    """The load, whether or not the scenario changes."""
    if not is_changing(scenario):
        return find_load(scenario, time_limit=time_limit, known=known)
    from .search import changing_load  # Loaded here, since few scenarios need it.

    return changing_load(scenario, Deadline.of(time_limit))


def in_listed_state(scenario: Scenario, name: str) -> Scenario:
    """The scenario without its other states. Independent links and peaks still change."""
    if not scenario.states:
        raise InputError(f"the scenario lists no states, so there is none called {shown(name)}")
    by_name = {str(state.name): state for state in listed_states(scenario)}
    require_known([name], by_name, "state")
    return with_capacities(scenario, by_name[name].capacities, keeps_levels=True)


def as_recorded(scenario: Scenario, choice: OneState) -> Scenario:
    """The scenario in this state."""
    if choice.state is not None and scenario.states:
        scenario = in_listed_state(scenario, choice.state)
    if choice.likeliest_levels:
        scenario = _at_likeliest_levels(scenario)
    return scenario if choice.at_peak is None else with_peaks(scenario, choice.at_peak)


def _at_likeliest_levels(scenario: Scenario) -> Scenario:
    likeliest = {link: own for group in independent_links(scenario) for link, own in group.at(group.likeliest).items()}
    return with_capacities(scenario, likeliest)


def one_state(
    scenario: Scenario, time_limit: TimeLimit = DEFAULT_TIME_LIMIT, *, keeps_fast_fading: bool = False
) -> Scenario:
    """The listed state of greatest load, with independent links at their likeliest and the worst choice of peaks.

    Its `changes` say which that is. A state in which flows are cut off counts as having the greatest load.
    """
    before = scenario.changes or Changes()
    keeps_links = keeps_fast_fading and fades_fast(scenario)
    is_settled = not has_peaks(scenario) if keeps_links else not is_changing(scenario)
    if is_settled and (before.in_state is None or before.one_state):
        return scenario
    deadline, choice = Deadline.of(time_limit).share(1 / 4), OneState(before.in_state)
    if not keeps_links:
        name = _fullest_state(scenario, deadline) if scenario.states else before.in_state
        choice = OneState(name, likeliest_levels=bool(independent_links(scenario)))
    fixed = as_recorded(scenario, choice)
    if has_peaks(fixed):
        sends = any(flow.sends for flow in fixed.flows)
        choice = replace(choice, at_peak=cast("ChangingLoad", any_load(fixed, deadline)).at_peak if sends else ())
        fixed = with_peaks(fixed, choice.at_peak or ())
    return with_changes(fixed, replace(before.with_load_as_scale(), one_state=choice))


def _fullest_state(scenario: Scenario, deadline: Deadline) -> str | None:
    from .search import changing_load

    if not any(flow.sends for flow in scenario.flows):
        return scenario.states[0].name
    levels = {link: own for group in independent_links(scenario) for link, own in group.at(group.likeliest).items()}
    levels = {link: capacity for link, capacity in levels.items() if capacity}  # One at 0 would be so in every state.
    states = (replace(each, capacity={**(each.capacity or {}), **levels}) for each in scenario.states)
    links = (
        replace(link, levels=(), availability=None) if link.levels or link.availability else link
        for link in scenario.links
    )
    found = changing_load(replace(scenario, links=tuple(links), states=tuple(states), fading="slow"), deadline)
    return max(
        found.states, key=lambda state: (state.load is None, state.load.lower if state.load else state.probability)
    ).name


def answers_for_one_state(*, keeps_fast_fading: bool = False) -> Callable[[Analysis], Analysis]:
    """Decorate a public analysis, whose first argument is the scenario. Its result's `options` then name the state."""

    def decorate(analysis: Analysis) -> Analysis:
        @functools.wraps(analysis)
        def in_one_state(scenario: Any, *arguments: Any, **keywords: Any) -> Any:
            if isinstance(scenario, Scenario):
                if "time_limit" in keywords and is_changing(scenario):
                    keywords["time_limit"] = Deadline.of(keywords["time_limit"])
                time_limit = keywords.get("time_limit", DEFAULT_TIME_LIMIT)
                scenario = one_state(scenario, time_limit, keeps_fast_fading=keeps_fast_fading)
            return analysis(scenario, *arguments, **keywords)

        return cast(Analysis, in_one_state)

    return decorate
