"""`load_factor`: the load, with a frame and upgrades if they are asked for."""

from dataclasses import replace

from ..base.arguments import checks_arguments
from ..base.deadline import DEFAULT_TIME_LIMIT, Deadline, TimeLimit
from ..base.numbers import Number
from ..capacity.changing.answer import ChangingLoad
from ..capacity.changing.one_state import any_load, one_state
from ..capacity.load import LoadResult, find_load
from ..network.conditions import is_changing
from ..network.model import Scenario
from .upgrades.singles import with_upgrades


@checks_arguments
def load_factor(
    scenario: Scenario,
    *,
    method: str = "auto",
    frame: Number | None = None,
    upgrades: bool = False,
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT,
    known: LoadResult | None = None,
) -> LoadResult | ChangingLoad:
    """The least time in which feasible schedules give every link its demand. Below 1, the rates are inside Λ*.

    This is equation (2) of the paper. A flow without a rate counts as rate 1, and one of rate 0 is left out.

    Args:
        scenario: The network and its flows.
        method: `auto`; or `enumerate`, which lists all maximal schedules and suits small networks only.
        frame: Also seek a TDMA frame of at most this many slots, as `tdma_frame` does.
        upgrades: Also spend up to five seconds on what `best_upgrades` finds.
        time_limit: Seconds for the search; None for no limit.
        known: An earlier result for the same scenario. It saves the search if it is exact, or if no time is left.

    Returns:
        Proven bounds, which are equal unless time ran out, with a schedule and a bottleneck as their proofs.
        If links fade or traffic peaks, it is a `ChangingLoad`, unless a `frame` is asked for, which is for one state.

    Raises:
        InputError: No flow sends anything, the method is unknown, or `known` is about another scenario.
        LimitError: There are too many conflicts, or too many schedules to enumerate.

    Cost:
        NP-hard in general. On real meshes it is about linear in the route hops and the conflicts.

    Example:
        >>> from lambdastar import example
        >>> result = load_factor(example("triangle"))
        >>> result.upper, result.bottleneck.nodes
        (Fraction(9, 10), ('A', 'B', 'C'))
    """
    deadline = Deadline.of(time_limit)
    if frame is not None:
        from .frames.covering import frame_for, frame_length  # Loaded here, since the main job needs no frame.

        most_slots, scenario = frame_length(frame), one_state(scenario, deadline)
    if is_changing(scenario):
        return any_load(scenario, deadline)
    result = find_load(scenario, method=method, time_limit=deadline, known=known, keeps_space=upgrades)
    if frame is not None:
        table = frame_for(result, most_slots, deadline)
        result = replace(result, options={**result.options, "frame": str(frame)}, frame=table)
    return with_upgrades(result, deadline) if upgrades else result
