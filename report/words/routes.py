"""Loops, ranks and rerouting: the words of `rank` and `repair`."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING

from ...network.errors import counted, listing
from ...network.numbers import brief
from ...ranking.structure import FlowLoop, depth_sets
from .layout import Row, page, table, under_one_label

if TYPE_CHECKING:
    from ...ranking import RankResult
    from ...routing import RepairResult

_MOST_VIOLATIONS = 5
_UNRANKED = -1


def loop_sentence(loop: FlowLoop) -> str:
    """A loop as its links and the flows that close it."""
    distinct_flows = listing(dict.fromkeys(loop.flows))
    ending = f"Flows {distinct_flows} close it." if loop.flows else "Routes could follow this cycle."
    return f"Links {listing(loop.links, 12)}, and back to the first. {ending}"


def rank_text(result: RankResult) -> str:
    """What `rank` prints."""
    largest = counted(max(map(len, result.components)), "link")
    components = ("Components", f"{len(result.components):,}; the largest has {largest}.")
    if result.loop:
        advice = ("Next", "Try 'lambdastar repair'.")
        headline = "No ranking is monotone, because the flows form a loop."
        return page(headline, [("Loop", loop_sentence(result.loop)), components, advice])
    method = result.options["method"]
    verdict = "monotone: ranks rise along every route" if result.monotone else "not monotone"
    rows: list[Row] = [
        components,
        ("Flow-paths", brief(Fraction(result.flow_path_count or 0))),
        *under_one_label("Violations", _violation_sentences(result)),
        ("Fed from above", listing(result.fed_from_above)),
        ("Next", "Use --method repaired, or the default." if method == "printed" and result.violations else None),
    ]
    return page(f"The {method} ranking is {verdict}.", rows, _ranks_table(result))


def _violation_sentences(result: RankResult) -> list[str]:
    ranks = result.ranking or {}
    sentences = [
        f"flow {violation.flow} crosses {violation.link} (rank {ranks[violation.link]}) "
        f"and then {violation.successor} (rank {ranks[violation.successor]})"
        for violation in result.violations[:_MOST_VIOLATIONS]
    ]
    if len(result.violations) > _MOST_VIOLATIONS:
        sentences.append(f"and {len(result.violations) - _MOST_VIOLATIONS:,} more")
    return sentences


def _ranks_table(result: RankResult) -> str:
    """The ranks after each flow-path if they were traced, and otherwise the links of each rank."""
    ranks = result.ranking or {}
    if not (result.trace and result.paths):
        return table(["rank", "links"], ((rank, listing(links)) for rank, links in depth_sets(ranks).items()))
    rows = [[0, *(_UNRANKED for _ in ranks), ""]]
    for number, (path, ranks_after) in enumerate(zip(result.paths, result.trace, strict=True), 1):
        rows.append([number, *ranks_after.values(), " ".join(path)])
    return table(["k", *ranks, "flow-path"], rows, most=len(rows))


def repair_text(result: RepairResult) -> str:
    """What `repair` prints."""
    if result.scenario is None or result.load_after is None:
        return _failed_repair_text(result)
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
    moves = ((move.flow, f"{len(move.before)} → {len(move.after)}", listing(move.after)) for move in result.moved)
    return page(headline, rows, table(["flow", "hops", "new route"], moves))


def _failed_repair_text(result: RepairResult) -> str:
    if result.impossible:
        headline = "No repair exists: flows that are pinned or have no other route form a loop among themselves."
    else:
        headline = "No repair was found, though one may exist."
    rows = [
        ("Stuck", listing(result.stuck)),
        ("Loop", loop_sentence(result.loop) if result.loop else None),
        ("Next", "Unpin flows, add reverse links, or use PLQ."),
    ]
    return page(headline, rows)


def repair_sentence(result: RepairResult) -> str:
    """What a repair that allows no loop achieved, in short."""
    if result.load_after is None:
        outcome = "exists" if result.impossible else "was found"
        return f"No repair {outcome}. Stuck: {listing(result.stuck)}."
    loads = f"{brief(result.load_before)} to {brief(result.load_after)}"
    return f"Moving {counted(len(result.moved), 'flow')} removes every loop, and takes the load from {loads}."
