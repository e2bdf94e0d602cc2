"""The commands `rank` and `repair`."""

from __future__ import annotations

from contextlib import AbstractContextManager, nullcontext
from fractions import Fraction

import click

import lambdastar as ls

from ..network.errors import InputError, counted, listing
from ..network.formats.document import Document
from ..network.formats.files import display_name, read_text
from ..network.numbers import brief
from ..report.wording import loop_sentence
from .options import Job, command, output_option, plot_option, reads_scenario
from .terminal import emit, page, show, table


@command("rank example:flow-tree --method printed --trace")
@click.option("--method", help="longest-path (the default), or Algorithm 2 as printed or repaired.")
@click.option("--paths", metavar="FILE", help="A JSON list of all flow-paths, in the order to take them.")
@click.option("--trace", is_flag=True, help="Show the ranks after each flow-path.")
@click.option("--ranking", metavar="FILE", help="Judge your own ranking: a JSON object of link id to rank.")
@plot_option("the succession graph by rank")
@reads_scenario(searches=False, keeps_idle=True)
def rank(job: Job, method: str | None, paths: str | None, trace: bool, ranking: str | None, plot: str | None) -> int:
    """Components, flow-paths, a ranking, and whether it is monotone.

    Exits with 0 if the ranking is monotone, and 1 if it is not or the flows form a loop.
    """
    order, given = _document(paths), _document(ranking)
    with _locating(order or given):
        own = {"paths": order.value if order else None, "ranking": given.value if given else None}
        result = ls.rank(job.scenario, method, trace=trace, **own)
    show(result, job.as_json, lambda: _rank_text(result))
    if plot:
        ls.plot_ranks(result, plot)
    return int(not result.monotone)


def _document(path: str | None) -> Document | None:
    document = None if path is None else Document(read_text(path), display_name(path))
    if document and document.value is None:
        raise InputError(f"{document.name}: the file is empty")
    return document


def _locating(document: Document | None) -> AbstractContextManager[None]:
    return document.locating(placed_only=True) if document else nullcontext()


def _rank_text(result: ls.RankResult) -> str:
    largest = counted(max(map(len, result.components)), "link")
    components = "Components", f"{len(result.components):,}; the largest has {largest}."
    rows: list[tuple[str, str | None]]
    if result.loop:
        rows = [("Loop", loop_sentence(result.loop)), components, ("Next", "Try 'lambdastar repair'.")]
        return page("No ranking is monotone, because the flows form a loop.", rows)
    ranks, method = result.ranking or {}, result.options["method"]
    faults = [
        f"flow {v.flow} crosses {v.link} (rank {ranks[v.link]}) and then {v.successor} (rank {ranks[v.successor]})"
        for v in result.violations[:5]
    ]
    verdict = "monotone: ranks rise along every route" if result.monotone else "not monotone"
    rows = [
        components,
        ("Flow-paths", brief(Fraction(result.flow_path_count or 0))),
        *(("" if at else "Violations", fault) for at, fault in enumerate(faults)),
        ("", f"and {len(result.violations) - 5:,} more" if len(result.violations) > 5 else None),
        ("Fed from above", listing(result.fed_from_above)),
        ("Next", "Use --method repaired, or the default." if method == "printed" and faults else None),
    ]
    if result.trace and result.paths:
        steps = zip([(), *result.paths], [dict.fromkeys(ranks, -1), *result.trace], strict=True)
        lines = ([k, *row.values(), " ".join(path)] for k, (path, row) in enumerate(steps))
        body = table(["k", *ranks, "flow-path"], lines, most=len(result.paths) + 1)
    else:
        body = table(["rank", "links"], ((k, listing(links)) for k, links in ls.depth_sets(ranks).items()))
    return page(f"The {method} ranking is {verdict}.", rows, body)


@command("repair example:flow-loop -o fixed.yaml")
@output_option("Where the repaired scenario goes; standard output if left out.")
@click.option("--extended", is_flag=True, help="Leave loops that have a certificate, which is not peer-reviewed.")
@reads_scenario(keeps_idle=True)
def repair(job: Job, output: str | None, extended: bool) -> int:
    """Reroute the flows so that they form no loop.

    Exits with 0 when that is done, and 1 if no way was found.
    """
    result = ls.repair(job.scenario, extended=extended, time_limit=job.deadline)
    if result.scenario and output:
        ls.write_scenario(result.scenario, output)
    if result.scenario and not output and not job.as_json:
        emit(ls.format_scenario(result.scenario))
        click.echo(_repair_text(result), err=True)
    else:
        show(result, job.as_json, lambda: _repair_text(result))
    return int(result.scenario is None)


def _repair_text(result: ls.RepairResult) -> str:
    loop = loop_sentence(result.loop) if result.loop else None
    if result.scenario is None or result.load_after is None:
        proven = "No repair exists: flows that are pinned or have no other route form a loop among themselves."
        rows = [
            ("Stuck", listing(result.stuck)),
            ("Loop", loop),
            ("Next", "Unpin flows, add reverse links, or use PLQ."),
        ]
        return page(proven if result.impossible else "No repair was found, though one may exist.", rows)
    outcome = "no loop is left" if not loop else "the loops left have a certificate, which is not peer-reviewed"
    if not result.moved:
        return page(f"Nothing needs to move: {outcome if loop else 'the flows form no loop'}.")
    hops = sum(len(flow.route) for flow in result.scenario.flows)
    before = hops - sum(len(move.after) - len(move.before) for move in result.moved)
    rows = [("Load", f"{brief(result.load_before)} → {brief(result.load_after)}"), ("Hops", f"{before:,} → {hops:,}")]
    moves = ((move.flow, f"{len(move.before)} → {len(move.after)}", listing(move.after)) for move in result.moved)
    headline = f"Moved {len(result.moved):,} of {counted(len(result.scenario.flows), 'flow')}, and {outcome}."
    return page(headline, rows, table(["flow", "hops", "new route"], moves))
