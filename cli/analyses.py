"""The commands that analyse a scenario: its loops, its routes, its failures and its rates."""

from __future__ import annotations

from contextlib import AbstractContextManager, nullcontext
from typing import Any

import click

import lambdastar as ls

from ..base.answer import ExitStatus
from ..base.errors import InputError
from ..base.files import display_name, read_text, write_whole
from ..commands import names_in
from ..network.formats.document import Document
from ..theory.schedulers import DEFAULT_SCHEDULER, SCHEDULERS
from .job import Job
from .options import (
    Takes,
    alternatives,
    command,
    commas,
    output_option,
    packet_unit_option,
    pairs,
    reads_scenario,
    reliability_option,
    scenario_output_option,
    weight_option,
)
from .outputs import Kind, require_one_use_of_stdout
from .terminal import progress_bar, save_scenario, writing


@command("rank example:flow-tree --method printed --trace")
@click.option("--method", help="longest-path (the default), or Algorithm 2 as printed or repaired.")
@click.option("--paths", metavar="FILE", help="A JSON list of all flow-paths, in the order to take them.")
@click.option("--trace", is_flag=True, help="Show the ranks after each flow-path.")
@click.option("--ranking", metavar="FILE", help="Judge your own ranking: a JSON object of link id to rank.")
@reads_scenario(searches=False, keeps_idle=True, takes=Takes.ALL_STATES)
def rank(job: Job, method: str | None, paths: str | None, trace: bool, ranking: str | None) -> ExitStatus:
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
    return job.answer(result)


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
        job.save(result.scenario, output or "-")
    return job.answer(result, stdout_is_taken=prints_scenario and result.scenario is not None)


@command("route example:grid --loop-free -o best.yaml")
@click.option("--single-path", is_flag=True, help="Split no flow over several routes.")
@click.option("--loop-free", is_flag=True, help="Leave no flow-loop, so that FLQ-MWS is guaranteed.")
@scenario_output_option("Save the rerouted scenario.")
@reads_scenario(keeps_idle=True)
def route(job: Job, single_path: bool, loop_free: bool, output: str | None) -> ExitStatus:
    """The routes of least load, and the proof that none do better.

    Exits with 0; with 3 if, without options, time ran out before the proof; and with 1 if --loop-free finds no routes.
    """
    result = ls.route(
        job.scenario, single_path=single_path, loop_free=loop_free, time_limit=job.deadline, known=job.known
    )
    saved_as = None if result.exit_status is ExitStatus.NO else output
    if saved_as:
        job.save(result.scenario, saved_as)
    return job.answer(result, stdout_is_taken=output == "-", saved_as=saved_as)


@command("plan example:grid --budget 3 -o upgraded.yaml")
@click.option("--budget", metavar="X", help="The most that the options may cost.")
@click.option("--target-load", metavar="X", help="Find the cheapest options that reach this load.")
@click.option("--options", metavar="FILE", help="YAML or a spreadsheet; else each doubles one link, at cost 1.")
@click.option("--assign-channels", is_flag=True, help="Give each link of the pool one fixed channel.")
@scenario_output_option("Save the new scenario.")
@reads_scenario(keeps_idle=True, takes=Takes.ALL_STATES)
def plan(job: Job, output: str | None, **own: Any) -> ExitStatus:
    """What to buy: the best options for a budget, or the cheapest for a load.

    Exits with 0; with 1 if no choice reaches the target; and with 3 if time left a gap.
    """
    result = ls.plan(job.scenario, **own, time_limit=job.deadline)
    if output:
        save_scenario(result.to_save, output)
    return job.answer(result, stdout_is_taken=output == "-", saved_as=output)


@command("frame example:grid --per-flow --reserve 1 -o frame.csv")
@click.option("--length", metavar="N", help="Exactly N slots.")
@click.option("--max-length", metavar="N", help="At most N slots.")
@click.option("--hopping", metavar="N", help="The length has no factor in common with N; with a pool, 16 if left out.")
@click.option("--reserve", default="0", metavar="N", help="Keep the first N slots free, for beacons and joining.")
@click.option("--per-flow", is_flag=True, help="Each cell serves one flow; otherwise a link's flows share its cells.")
@reliability_option
@click.option("--use", metavar="FILE", help="Judge this table, with the columns slot and link, and make none.")
@packet_unit_option
@output_option(Kind.FRAME, "Save the table as CSV.")
@reads_scenario()
def frame(job: Job, output: str | None, **own: Any) -> ExitStatus:
    """A repeating table for real radios, with each flow's worst delay.

    Exits with 0 if every flow has a bound within its deadline, 1 if not, and 3 if time ran out first.
    """
    result = ls.frame(job.scenario, **own, time_limit=job.deadline)
    if result.frame is None:
        return job._replace(plot=None).answer(result)
    if output:
        with writing("the frame", output):
            write_whole(output, result.frame.to_csv())
    return job.answer(result, frame_file=output)


@command("failures example:grid --scheduler plq-mws --load 0.4 --max-load 0.9")
@click.option("--of", default="links", help="links, each with its reverse; or nodes.")
@click.option("--scheduler", default=DEFAULT_SCHEDULER, help=f"{alternatives(SCHEDULERS)}.")
@click.option("--extended", is_flag=True, help="Accept loop certificates, which are not peer-reviewed.")
@click.option("--max-load", metavar="X", help="Exit 1 if the load of any case is above X.")
@weight_option(default=None)
@reads_scenario()
def failures(job: Job, **own: Any) -> ExitStatus:
    """Does the guarantee survive the loss of any one link or node?

    Exits with 0 if so, 1 if some loss cuts a flow off, ends the guarantee or passes --max-load, and 3 if time ran out
    first.
    """
    with progress_bar("cases") as progress:
        result = ls.failures(job.scenario, **own, time_limit=job.deadline, progress=progress)
    return job.answer(result, source=job.source)


@command("region example:line --flows f1,f10 --plot region.png")
@click.option("--flows", metavar="A,B", help="Give the exact polygon for these two flows.")
@click.option("--inequalities/--no-inequalities", default=None, help="Insist on them, or skip them.")
@click.option("--latex", "as_latex", is_flag=True, help="Print only the inequalities, as LaTeX.")
@reads_scenario(keeps_idle=True)
def region(job: Job, flows: str | None, inequalities: bool | None, as_latex: bool) -> ExitStatus:
    """What else fits: headroom, a two-flow slice, and Λ* as inequalities.

    The inequalities are listed where the network is small enough. Exits with 3 if time left only bounds.
    """
    chosen = commas(flows)
    if job.plot and chosen is None:
        if len(job.scenario.flows) != 2:
            raise InputError("--plot draws the region of two flows; choose them with --flows A,B")
        chosen = [flow.id for flow in job.scenario.flows]
    result = ls.region(job.scenario, flows=chosen, inequalities=as_latex or inequalities, time_limit=job.deadline)
    if not as_latex:
        return job.answer(result)
    from ..report.words.rates import region_latex

    return job.answer(result, instead=region_latex(result, names_in(result)) + "\n")


@command("allocate example:grid --objective max-min --target-load 0.9 -o fair.yaml")
@click.option("--objective", default="max-min", help="max-min, proportional or throughput.")
@click.option("--weights", metavar="FLOW=X,...", multiple=True, help="Weights of flows; 1 where not given.")
@click.option("--target-load", default="1", metavar="X", help="The load that the rates may reach.")
@click.option("--reroute", is_flag=True, help="Choose routes and rates together, for max-min.")
@scenario_output_option("Save the scenario with these rates.")
@reads_scenario(keeps_idle=True)
def allocate(job: Job, weights: tuple[str, ...], output: str | None, **own: Any) -> ExitStatus:
    """Fair or efficient rates inside Λ*, with the schedule that carries them.

    The scenario's own rates are ignored. Exits with 3 if time ran out; the rates still fit.
    """
    result = ls.allocate(job.scenario, weights=pairs(weights, "--weights"), **own, time_limit=job.deadline)
    if output:
        job.save(result.scenario, output, keeps_rates=False)
    return job.answer(result, stdout_is_taken=output == "-")
