"""Availability, fading and peaks: the words of `capacity` and `check` where links or traffic change."""

import math
from fractions import Fraction

from ...base.errors import counted, listing
from ...base.numbers import approximate, brief
from ...capacity.changing.answer import ChangingLoad, StateLoad
from ...capacity.load import LoadBounds, describe_bounds
from ...network.conditions import independent_links
from ...network.naming import Naming
from .layout import Row, page, table
from .load import cause_sentence

STATES_HEADER = ("state", "share of the time", "load")
_DIGITS = 6


def changing_text(result: ChangingLoad, names: Naming) -> str:
    """What `capacity` prints."""
    is_independent = bool(independent_links(result.scenario))
    rows = [
        *changing_rows(result, names),
        (
            "Assumes",
            "Links change independently of each other, though rain falls on many at once." if is_independent else None,
        ),
        (
            "Next",
            None
            if result.exact
            else "All bounds are proven. More time may narrow them, unless links change independently.",
        ),
    ]
    failing = [state_row(state, names) for state in failing_states(result)]
    return page(
        changing_sentence(result), rows, table(STATES_HEADER, failing, most=8, rest="--json has all") if failing else ""
    )


def _bounds(load: LoadBounds) -> str:
    return describe_bounds(load.lower, load.upper)


def percent(share: Fraction, up: bool = False) -> str:
    """With enough digits to tell it from all of the time, and rounded down unless `up`."""
    digits = _DIGITS if share > Fraction(1, 2) else _DIGITS + 4
    parts = (math.ceil if up else math.floor)(share * 10 ** (digits + 2))
    return f"{approximate(Fraction(parts, 10**digits), 9 if share > Fraction(1, 2) else 3)}%"


def share_of_time(availability: LoadBounds) -> str:
    """'99.9% of the time', or its bounds."""
    if availability.lower == availability.upper:
        return f"{percent(availability.lower)} of the time"
    return f"between {percent(availability.lower)} and {percent(availability.upper, up=True)} of the time"


def changing_sentence(result: ChangingLoad) -> str:
    """The answer of `capacity`."""
    peaks = "" if result.at_peak is None else f", with {counted(len(result.at_peak), 'flow')} at peak"
    if result.load and result.blind_load:
        return (
            f"The load is {_bounds(result.load)} for a scheduler that sees each slot's state, and "
            f"{_bounds(result.blind_load)} for one that does not{peaks}."
        )
    worst = f"The worst load is {_bounds(result.load)}{peaks}." if result.load else "At worst, flows are cut off."
    return f"The traffic fits {share_of_time(result.availability)}. {worst}" if result.availability else worst


def changing_rows(result: ChangingLoad, names: Naming) -> list[Row]:
    """The peaks, the bottleneck, and the links that cost the most availability."""
    costs = [f"{names.link(link)} (about {percent(share)})" for link, share in result.costliest_links.items()]
    where = "At the mean capacities" if result.blind_load else "In the worst state that cuts no flow off"
    cause = cause_sentence(result.snapshot.bottleneck, Naming(result.snapshot.scenario))
    has_states = result.availability or result.blind_load
    fixed = result.fixed_load if result.fixed_load != result.load else None
    return [
        ("At peak", f"{listing(map(names.flow_with_ends, result.at_peak), 4)}." if result.at_peak else None),
        ("Timetable", f"One that serves every choice of peaks has load {_bounds(fixed)}." if fixed else None),
        ("Bottleneck", f"{where}: {cause}" if has_states else cause),
        ("Time lost", f"{listing(costs, 4)}." if costs else None),
    ]


def state_name(state: StateLoad, names: Naming) -> str:
    """'rain, A->B at 50'."""
    levels = [f"{names.link(link)} at {brief(capacity)}" for link, capacity in state.levels.items()]
    return listing([state.name, *levels] if state.name else levels, 3) or "the best"


def failing_states(result: ChangingLoad) -> list[StateLoad]:
    """The states that do not fit, likeliest first."""
    if result.availability is None or result._proofs["chances"] is not None:
        return []
    failing = (state for state in result.states if not state.load or state.load.upper >= 1)
    return sorted(failing, key=lambda state: -state.probability)


def state_row(state: StateLoad, names: Naming) -> tuple[str, str, str]:
    """Under `STATES_HEADER`."""
    return state_name(state, names), percent(state.probability), _bounds(state.load) if state.load else "cut off"
