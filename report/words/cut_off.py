"""Flows that have no route. Whatever the command, its answer starts with them."""

from ...base.errors import counted
from ...network.model import Scenario, cut_off_ids


def cut_off_clause(scenario: Scenario) -> str | None:
    """'2 of 3 flows are cut off', or None if none is."""
    count, others = len(cut_off_ids(scenario)), sum(flow.rate != 0 for flow in scenario.flows)
    if not count:
        return None
    if not others:
        return "the only flow is cut off" if count == 1 else f"all {count:,} flows are cut off"
    return f"{count:,} of {counted(count + others, 'flow')} {'is' if count == 1 else 'are'} cut off"


def with_cut_off_first(text: str, command: str, scenario: Scenario) -> str:
    """The command's words, after a line on the flows that they leave out. A verdict has that in its own first line."""
    clause = cut_off_clause(scenario)
    if clause is None or command in ("check", "failures"):
        return text
    return f"{clause[0].upper()}{clause[1:]}. This answer is for the rest only.\n{text}"
