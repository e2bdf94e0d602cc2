"""The commands `rank` and `repair`."""

from __future__ import annotations

from contextlib import AbstractContextManager, nullcontext

import click

import lambdastar as ls

from ..base.answer import ExitStatus
from ..base.errors import InputError
from ..base.files import display_name, read_text
from ..network.formats.document import Document
from ..report.words.routes import rank_text, repair_text
from .options import Job, command, csv_option, output_option, plot_option, reads_scenario
from .outputs import Kind, require_one_use_of_stdout
from .terminal import answer, save_scenario, then_picture


@command("rank example:flow-tree --method printed --trace")
@click.option("--method", help="longest-path (the default), or Algorithm 2 as printed or repaired.")
@click.option("--paths", metavar="FILE", help="A JSON list of all flow-paths, in the order to take them.")
@click.option("--trace", is_flag=True, help="Show the ranks after each flow-path.")
@click.option("--ranking", metavar="FILE", help="Judge your own ranking: a JSON object of link id to rank.")
@csv_option("every link's rank")
@plot_option("the succession graph by rank")
@reads_scenario(searches=False, keeps_idle=True)
def rank(
    job: Job, method: str | None, paths: str | None, trace: bool, ranking: str | None, plot: str | None
) -> ExitStatus:
    """Components, flow-paths, a ranking, and whether it is monotone.

    Exits with 0 if the ranking is monotone, and 1 if it is not or the flows form a loop.
    """
    paths_file, ranking_file = _document(paths), _document(ranking)
    with _locating(paths_file or ranking_file):
        result = ls.rank(
            job.scenario,
            method,
            paths=paths_file.value if paths_file else None,
            ranking=ranking_file.value if ranking_file else None,
            trace=trace,
        )
    with then_picture(plot, lambda path: ls.plot_ranks(result, path)):
        answer(job, result, lambda: rank_text(result))
    return ExitStatus.SUCCESS if result.monotone else ExitStatus.NO


def _document(path: str | None) -> Document | None:
    if path is None:
        return None
    document = Document(read_text(path), display_name(path))
    if document.value is None:
        raise InputError(f"{document.name}: the file is empty")
    return document


def _locating(document: Document | None) -> AbstractContextManager[None]:
    """Give an error that points into the document its file's name and line."""
    return document.locating(placed_only=True) if document else nullcontext()


@command("repair example:flow-loop -o fixed.yaml")
@csv_option("every move")
@output_option(Kind.SCENARIO, "Where the repaired scenario goes; standard output if left out.")
@click.option("--extended", is_flag=True, help="Leave loops that have a certificate, which is not peer-reviewed.")
@reads_scenario(keeps_idle=True)
def repair(job: Job, output: str | None, extended: bool) -> ExitStatus:
    """Reroute the flows so that they form no loop.

    Exits with 0 when that is done, 1 if no way was found, and 3 if time ran out before any was.
    """
    prints_scenario = not output and not job.as_json
    require_one_use_of_stdout({"the scenario": prints_scenario, "--csv -": job.csv == "-"})
    result = ls.repair(job.scenario, extended=extended, time_limit=job.deadline)
    if result.scenario and (output or prints_scenario):
        save_scenario(result.scenario, output or "-")
    answer(job, result, lambda: repair_text(result), stdout_is_taken=prints_scenario and result.scenario is not None)
    return ExitStatus.NO if result.scenario is None else ExitStatus.SUCCESS
