"""Loops and ranks: the words of `rank`."""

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
