"""Loops, ranks and other routes: the words of `rank`, `repair` and `route`."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from typing import TYPE_CHECKING

from ...base.errors import counted, listing
from ...base.numbers import approximate, brief
from ...capacity.load import describe_bounds
from ...network.elements import Flow
from ...network.model import rate_of
from ...network.naming import Naming
from ...ranking.monotonicity import depth_sets
from ...ranking.structure import FlowLoop
from .layout import Row, page, table, under_one_label
from .load import cause_sentence

if TYPE_CHECKING:
    from ...planning.best_routes.search import RouteResult
    from ...planning.repair import RepairResult
    from ...ranking.ranks import RankResult

_MOST_VIOLATIONS = 5
_UNRANKED = -1


def loop_sentence(loop: FlowLoop, names: Naming) -> str:
    """A loop as its links and the flows that close it."""
    distinct_flows = listing(map(names.flow, dict.fromkeys(loop.flows)))
    ending = f"Flows {distinct_flows} close it." if loop.flows else "Routes could follow this cycle."
    return f"Links {listing(map(names.link, loop.links), 12)}, and back to the first. {ending}"


def rank_text(result: RankResult, names: Naming) -> str:
    """What `rank` prints."""
    largest = counted(max(map(len, result.components)), "link")
    components = ("Components", f"{len(result.components):,}; the largest has {largest}.")
    if result.loop:
        advice = ("Next", "Try 'lambdastar repair'.")
        headline = "No ranking is monotone, because the flows form a loop."
        return page(headline, [("Loop", loop_sentence(result.loop, names)), components, advice])
    method = result.options["method"]
    verdict = "monotone: ranks rise along every route" if result.monotone else "not monotone"
    rows: list[Row] = [
        components,
        ("Flow-paths", brief(Fraction(result.flow_path_count or 0))),
        *under_one_label("Violations", _violation_sentences(result, names)),
        ("Fed from above", listing(map(names.link, result.fed_from_above))),
        ("Next", "Use --method repaired, or the default." if method == "printed" and result.violations else None),
    ]
    return page(f"The {method} ranking is {verdict}.", rows, _ranks_table(result, names))


def _violation_sentences(result: RankResult, names: Naming) -> list[str]:
    ranks = result.ranking or {}
    sentences = [
        f"flow {names.flow(violation.flow)} crosses {names.link(violation.link)} (rank {ranks[violation.link]}) "
        f"and then {names.link(violation.successor)} (rank {ranks[violation.successor]})"
        for violation in result.violations[:_MOST_VIOLATIONS]
    ]
    if len(result.violations) > _MOST_VIOLATIONS:
        sentences.append(f"and {len(result.violations) - _MOST_VIOLATIONS:,} more")
    return sentences


def _ranks_table(result: RankResult, names: Naming) -> str:
    """The ranks after each flow-path if they were traced, and otherwise the links of each rank."""
    ranks = result.ranking or {}
    if not (result.trace and result.paths):
        levels = depth_sets(ranks).items()
        return table(["rank", "links"], ((rank, listing(map(names.link, links))) for rank, links in levels))
    rows = [[0, *(_UNRANKED for _ in ranks), ""]]
    for number, (path, ranks_after) in enumerate(zip(result.paths, result.trace, strict=True), 1):
        rows.append([number, *ranks_after.values(), " ".join(map(names.link, path))])
    return table(["k", *map(names.link, ranks), "flow-path"], rows, most=len(rows))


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
