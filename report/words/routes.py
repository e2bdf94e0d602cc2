"""Other routes: the words of `repair` and `route`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ...base.errors import counted, listing
from ...base.numbers import approximate, brief
from ...capacity.load import describe_bounds
from ...network.elements import Flow
from ...network.model import rate_of
from ...network.naming import Naming
from .layout import Row, page, table
from .load import cause_sentence
from .ranks import loop_sentence

if TYPE_CHECKING:
    from ...planning.best_routes.search import RouteResult
    from ...planning.repair import RepairResult


def repair_text(result: RepairResult, names: Naming) -> str:
    """What `repair` prints."""
    if result.scenario is None or result.load_after is None:
        return _failed_repair_text(result, names)
    certified = "the loops left have a certificate, which is not peer-reviewed"
    if not result.moved:
        return page(f"Nothing needs to move: {certified if result.loop else 'the flows form no loop'}.")
    outcome = certified if result.loop else "no loop is left"
    headline = f"Moved {len(result.moved):,} of {counted(len(result.scenario.flows), 'flow')}, and {outcome}."
    hops_after = sum(len(flow.route) for flow in result.scenario.flows)
    hops_before = hops_after - sum(len(move.after) - len(move.before) for move in result.moved)
    rows = [
        ("Load", f"{brief(result.load_before)} → {brief(result.load_after)}"),
        ("Hops", f"{hops_before:,} → {hops_after:,}"),
    ]
    moves = (
        (names.flow(move.flow), f"{len(move.before)} → {len(move.after)}", listing(map(names.link, move.after)))
        for move in result.moved
    )
    return page(headline, rows, table(["flow", "hops", "new route"], moves))


def _failed_repair_text(result: RepairResult, names: Naming) -> str:
    if result.impossible:
        headline = "No repair exists: flows that are pinned or have no other route form a loop among themselves."
    else:
        headline = "No repair was found, though one may exist."
    rows = [
        ("Stuck", listing(map(names.flow, result.stuck))),
        ("Loop", loop_sentence(result.loop, names) if result.loop else None),
        ("Next", "Unpin flows, add reverse links, or use PLQ."),
    ]
    return page(headline, rows)


def repair_sentence(result: RepairResult, names: Naming) -> str:
    """What a repair that allows no loop achieved, in short."""
    if result.load_after is None:
        outcome = "exists" if result.impossible else "was found"
        return f"No repair {outcome}. Stuck: {listing(map(names.flow, result.stuck))}."
    loads = f"{brief(result.load_before)} to {brief(result.load_after)}"
    return f"Moving {counted(len(result.moved), 'flow')} removes every loop, and takes the load from {loads}."


ROUNDED = "The exact shares are too long for a file, and were rounded. That alone leaves the gap."
MOVES_HEADER = ("flow", "share", "hops", "new route")


def route_text(result: RouteResult, names: Naming, saved_as: str | None = None) -> str:
    """What `route` prints."""
    if result.options["loop_free"] and result.loop:
        advice = ("Next", "Unpin flows, add reverse links, or use PLQ.")
        rows = [
            ("Loop", loop_sentence(result.loop, names)),
            ("Bound", bound_sentence(result)),
            advice,
        ]
        return page("No routes without a flow-loop were found.", rows)
    summary: list[Row] = [
        ("Bound", bound_sentence(result)),
        ("Bottleneck", remaining_bottleneck_sentence(result, names)),
        ("Moved", moves_sentence(result)),
        ("Loop", _loop_sentence(result)),
        ("Next", _advice(result, saved_as)),
    ]
    moves = table(MOVES_HEADER, (row for _, row in move_rows(result, names))) if result.moved else ""
    return page(gain_sentence(result), summary, moves)


def gain_sentence(result: RouteResult) -> str:
    """What the new routes do to the load."""
    before, after = result.load_before, result.load.upper
    if not (result.load_before_is_exact and result.load.exact):
        return _bounded_gain_sentence(result)
    if not result.moved:
        finding = "The given routes are the best" if result.optimal else "No better routes were found"
        return f"{finding}: the load stays {brief(after)}."
    kinds = [kind for kind in ("loop-free", "single-path") if result.options[kind.replace("-", "_")]]
    routes = (
        f"{', '.join(kinds).capitalize()} routes" if kinds else "The best routes" if result.optimal else "New routes"
    )
    if after == before:
        return f"{routes} keep the load at {brief(after)}."
    change = f"the load from {brief(before)} to {brief(after)}"
    if after > before:
        return f"{routes} raise {change}; the given routes form a loop."
    if before / after < 1.1:
        return f"{routes} lower {change}, so the network carries {approximate(100 * (before / after - 1), 3)}% more."
    return f"{routes} lower {change}, so the network carries {approximate(before / after, 3)} times as much."


def _bounded_gain_sentence(result: RouteResult) -> str:
    """Two upper bounds give no ratio."""
    after = describe_bounds(result.load.lower, result.load.upper)
    if not result.moved:
        return f"No better routes were found: the load stays {after}."
    return f"With new routes the load is {after}; before, it was at most {brief(result.load_before)}."


def bound_sentence(result: RouteResult) -> str:
    """How far the best of all routings can be from this one."""
    value = result.bound.value
    if result.optimal:
        return "No routing has a lower load, however it splits the flows."
    if not value:
        return "Time ran out before any bound above 0 was proven."
    excess = approximate(100 * (result.load.upper / value - 1), 3)
    gap = f"{excess}%" if result.load.exact else f"at most {excess}%"
    return f"No routing has a load below {brief(value)}; these routes are {gap} above that."


def remaining_bottleneck_sentence(result: RouteResult, names: Naming) -> str:
    """At the optimum, the proof's bottlenecks are all full, and they are the ones that no routing can relieve."""
    if not result.optimal:
        return cause_sentence(result.load.bottleneck, names)
    largest, *others = result.bound.bottlenecks
    sentence = cause_sentence(largest, names)
    if not others:
        return sentence
    return (
        f"{sentence} Relieving it would overfill {'another' if len(others) == 1 else f'one of {len(others):,} others'}."
    )


def moves_sentence(result: RouteResult) -> str | None:
    """How many flows move, and how many of them are split."""
    if not result.moved:
        return None
    split = sum(len(parts) > 1 for parts in result.parts.values())
    splits = f"{split:,} of them over several routes" if split else "and none is split"
    return f"{len(result.moved):,} of {counted(len(result.original.flows), 'flow')}, {splits}."


def _loop_sentence(result: RouteResult) -> str:
    if result.loop:
        return "The routes form a flow-loop, so the paper does not guarantee FLQ-MWS on them; try --loop-free."
    return "None, which is what the guarantee of FLQ-MWS asks of the routes."


def _advice(result: RouteResult, saved_as: str | None) -> str | None:
    advice = []
    if result.rounded:
        advice.append(ROUNDED)
    elif not (result.optimal or result.options["loop_free"] or result.options["single_path"]):
        advice.append("The load and the bound are proven. Raise --time-limit to close the gap.")
    if saved_as == "-":
        advice.append("The routes went to standard output; 'lambdastar check -' gives their verdict.")
    elif saved_as:
        advice.append(f"The routes are in {saved_as}; 'lambdastar check' gives their verdict.")
    elif result.moved:
        advice.append("Save the routes with -o FILE.")
    return " ".join(advice) or None


def move_rows(result: RouteResult, names: Naming) -> Iterator[tuple[Flow, tuple[str, str, str, str]]]:
    """Each part of each flow that moves, with its row, the largest flows first."""
    old = {flow.id: flow for flow in result.original.flows}
    new = {flow.id: flow for flow in result.scenario.flows}
    for flow in sorted(map(old.__getitem__, result.moved), key=rate_of, reverse=True):
        for position, part in enumerate(map(new.__getitem__, result.parts[flow.id])):
            share = f"{approximate(100 * rate_of(part) / rate_of(flow), 3)}%"
            name = "" if position else names.flow_with_ends(flow.id)
            way = "as before" if part.route == flow.route else listing(map(names.link, part.route), 4)
            yield part, (name, share, f"{len(flow.route)} → {len(part.route)}", way)
