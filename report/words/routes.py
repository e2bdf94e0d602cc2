"""Loops, ranks and rerouting: the words of `rank` and `repair`."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING

from ...base.errors import counted, listing
from ...base.numbers import brief
from ...network.naming import Naming
from ...ranking.monotonicity import depth_sets
from ...ranking.structure import FlowLoop
from .layout import Row, page, table, under_one_label

if TYPE_CHECKING:
    from ...planning.repair import RepairResult
    from ...ranking.ranks import RankResult

_MOST_VIOLATIONS = 5
_UNRANKED = -1


def loop_sentence(loop: FlowLoop, names: Naming) -> str:
    """A loop as its links and the flows that close it."""
    distinct_flows = listing(map(names.flow, dict.fromkeys(loop.flows)))
    ending = f"Flows {distinct_flows} close it." if loop.flows else "Routes could follow this cycle."
    return f"Links {listing(map(names.link, loop.links), 12)}, and back to the first. {ending}"


def rank_text(result: RankResult) -> str:
    """What `rank` prints."""
    names = Naming(result.scenario)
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
    names = Naming(result.scenario)
    moves = (
        (names.flow(move.flow), f"{len(move.before)} → {len(move.after)}", listing(map(names.link, move.after)))
        for move in result.moved
    )
    return page(headline, rows, table(["flow", "hops", "new route"], moves))


def _failed_repair_text(result: RepairResult) -> str:
    names = _names_before(result)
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


def _names_before(result: RepairResult) -> Naming:
    assert result._original is not None, "a failed repair keeps the scenario that it was given"
    return Naming(result._original)


def repair_sentence(result: RepairResult) -> str:
    """What a repair that allows no loop achieved, in short."""
    if result.load_after is None:
        outcome = "exists" if result.impossible else "was found"
        return f"No repair {outcome}. Stuck: {listing(map(_names_before(result).flow, result.stuck))}."
    loads = f"{brief(result.load_before)} to {brief(result.load_after)}"
    return f"Moving {counted(len(result.moved), 'flow')} removes every loop, and takes the load from {loads}."
