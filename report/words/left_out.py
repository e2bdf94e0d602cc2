"""What any answer may leave out, and then says first: other states, and flows that have no route."""

from collections.abc import Mapping

from ...base.errors import counted, listing, shown
from ...network.changes import OneState
from ...network.model import Scenario, cut_off_ids


def state_sentence(options: Mapping[str, object]) -> str | None:
    """Which one state an answer is for, if it is for one only."""
    choice = options.get("one_state")
    if not isinstance(choice, OneState):
        return f"In the state {shown(options['in_state'])} only." if options.get("in_state") else None
    parts = [
        choice.state is not None and f"the state {shown(choice.state)}",
        choice.likeliest_levels and "each changing link at its likeliest",
        choice.at_peak is not None and f"{listing(choice.at_peak, 3) or 'no flow'} at peak",
    ]
    return f"For one state only: {', with '.join(part for part in parts if part)}."


def cut_off_clause(scenario: Scenario) -> str | None:
    """'2 of 3 flows are cut off', or None if none is."""
    count, others = len(cut_off_ids(scenario)), sum(flow.sends for flow in scenario.flows)
    if not count:
        return None
    if not others:
        return "the only flow is cut off" if count == 1 else f"all {count:,} flows are cut off"
    return f"{count:,} of {counted(count + others, 'flow')} {'is' if count == 1 else 'are'} cut off"
