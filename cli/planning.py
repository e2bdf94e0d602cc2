"""The commands `region` and `allocate`."""

from __future__ import annotations

import click

import lambdastar as ls

from ..base.answer import ExitStatus
from ..base.errors import InputError
from ..report.words.planning import allocation_text, region_latex, region_text
from .options import Job, command, commas, csv_option, pairs, plot_option, reads_scenario, scenario_output_option
from .terminal import answer, save_scenario, then_picture


@command("region example:line --flows f1,f10 --plot region.png")
@click.option("--flows", metavar="A,B", help="Give the exact polygon for these two flows.")
@click.option("--inequalities/--no-inequalities", default=None, help="Insist on them, or skip them.")
@click.option("--latex", "as_latex", is_flag=True, help="Print only the inequalities, as LaTeX.")
@csv_option("every flow's headroom")
@plot_option("the polygon with the operating point")
@reads_scenario(keeps_idle=True)
def region(job: Job, flows: str | None, inequalities: bool | None, as_latex: bool, plot: str | None) -> ExitStatus:
    """What else fits: headroom, a two-flow slice, and Λ* as inequalities.

    The inequalities are listed where the network is small enough. Exits with 3 if time left only bounds.
    """
    chosen = commas(flows)
    if plot and chosen is None:
        if len(job.scenario.flows) != 2:
            raise InputError("--plot draws the region of two flows; choose them with --flows A,B")
        chosen = [flow.id for flow in job.scenario.flows]
    result = ls.region(job.scenario, flows=chosen, inequalities=as_latex or inequalities, time_limit=job.deadline)
    with then_picture(plot, lambda path: ls.plot_region(result, path)):
        answer(job, result, lambda: region_latex(result) if as_latex else region_text(result), is_latex=as_latex)
    return ExitStatus.SUCCESS if result.exact else ExitStatus.OUT_OF_TIME


@command("allocate example:grid --objective max-min --target-load 0.9 -o fair.yaml")
@click.option("--objective", default="max-min", help="max-min, proportional or throughput.")
@click.option("--weights", metavar="FLOW=X,...", multiple=True, help="Weights of flows; 1 where not given.")
@click.option("--target-load", default="1", metavar="X", help="The load that the rates may reach.")
@csv_option("every flow's rate")
@scenario_output_option("Save the scenario with these rates.")
@reads_scenario(keeps_idle=True)
def allocate(job: Job, objective: str, weights: tuple[str, ...], target_load: str, output: str | None) -> ExitStatus:
    """Fair or efficient rates inside Λ*, with the schedule that carries them.

    The scenario's own rates are ignored. Exits with 3 if time ran out; the rates still fit.
    """
    shares = pairs(weights, "--weights")
    result = ls.allocate(job.scenario, objective, weights=shares, target_load=target_load, time_limit=job.deadline)
    if output:
        save_scenario(result.scenario, output)
    answer(job, result, lambda: allocation_text(result), stdout_is_taken=output == "-")
    return ExitStatus.SUCCESS if result.complete else ExitStatus.OUT_OF_TIME
