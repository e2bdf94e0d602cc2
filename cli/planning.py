"""The commands `region` and `allocate`."""

from __future__ import annotations

import click

import lambdastar as ls

from ..capacity.planning.symbols import latex
from ..network.errors import InputError, counted, printable
from ..network.numbers import approximate, brief
from ..report import wording
from .options import Job, command, commas, output_option, pairs, plot_option, reads_scenario
from .terminal import MOST_ROWS, page, show, table


@command("region example:line --flows f1,f10 --plot region.png")
@click.option("--flows", metavar="A,B", help="Give the exact polygon for these two flows.")
@click.option("--inequalities/--no-inequalities", default=None, help="Insist on them, or skip them.")
@click.option("--latex", "as_latex", is_flag=True, help="Print only the inequalities, as LaTeX.")
@plot_option("the polygon with the operating point")
@reads_scenario(keeps_idle=True)
def region(job: Job, flows: str | None, inequalities: bool | None, as_latex: bool, plot: str | None) -> int:
    """What else fits: headroom, a two-flow slice, and Λ* as inequalities.

    The inequalities are listed where the network is small enough. Exits with 3 if time left only bounds.
    """
    chosen = commas(flows)
    if plot and chosen is None:
        if len(job.scenario.flows) != 2:
            raise InputError("--plot draws the region of two flows; choose them with --flows A,B")
        chosen = [flow.id for flow in job.scenario.flows]
    result = ls.region(job.scenario, flows=chosen, inequalities=as_latex or inequalities, time_limit=job.deadline)
    show(result, job.as_json, lambda: _latex(result) if as_latex else _region_text(result))
    if plot:
        ls.plot_region(result, plot)
    return 0 if result.exact else 3


def _latex(result: ls.RegionResult) -> str:
    rows = (printable(latex(row.to_sympy())).replace(r" \leq ", r" &\leq ") for row in result.inequalities or ())
    return "\\begin{align*}\n" + " \\\\\n".join(rows) + "\n\\end{align*}"


def _region_text(result: ls.RegionResult) -> str:
    rows = wording.headroom_rows(result)
    headline = f"With the others fixed, flow {rows[0][0]} has the least headroom: {rows[0][2]}."
    headline += "" if result.exact else " Time ran out, so what follows are proven bounds."
    parts = [table(["flow", "rate", "headroom", "limited by"], rows)]
    if polygon := result.polygon:
        corners = [
            (*map(brief, point), "" if point in polygon.confirmed else "outer bound") for point in polygon.vertices
        ]
        empty = f"No rates of {' and '.join(polygon.flows)} fit beside the other flows."
        parts.append("Corners of the slice:\n" + table([*polygon.flows, ""], corners) if corners else printable(empty))
    if result.inequalities:
        lines = [printable(str(row.to_sympy())) for row in result.inequalities[: 2 * MOST_ROWS]]
        lines += ["... (--json and --latex have all)"] * (len(result.inequalities) > len(lines))
        parts.append("\n  ".join([f"Λ* is{'' if result.exact else ' within'} the rates ≥ 0 with", *lines]))
    return page(headline, *parts)


@command("allocate example:grid --objective max-min --target-load 0.9 -o fair.yaml")
@click.option("--objective", default="max-min", help="max-min, proportional or throughput.")
@click.option("--weights", metavar="FLOW=X,...", multiple=True, help="Weights of flows; 1 where not given.")
@click.option("--target-load", default="1", metavar="X", help="The load that the rates may reach.")
@output_option("Save the scenario with these rates.")
@reads_scenario(keeps_idle=True)
def allocate(job: Job, objective: str, weights: tuple[str, ...], target_load: str, output: str | None) -> int:
    """Fair or efficient rates inside Λ*, with the schedule that carries them.

    The scenario's own rates are ignored. Exits with 3 if time ran out; the rates still fit.
    """
    shares = pairs(weights, "--weights")
    result = ls.allocate(job.scenario, objective, weights=shares, target_load=target_load, time_limit=job.deadline)
    if output:
        ls.write_scenario(result.scenario, output)
    show(result, job.as_json, lambda: _allocation_text(result))
    return 0 if result.complete else 3


def _allocation_text(result: ls.Allocation) -> str:
    least, most = min(result.rates.values()), max(result.rates.values())
    spread = brief(least) if least == most else f"between {brief(least)} and {brief(most)}"
    headline = f"Under {result.objective}, each of {counted(len(result.rates), 'flow')} gets {spread}."
    gap = f"The objective is proven to be within {approximate(result.gap, 2)} of its optimum."
    exact = result.complete and result.objective != "proportional"
    rows = [
        ("Total", f"{brief(result.total)}, at load {brief(result.capacity.upper)}."),
        ("Optimality", "Exact." if exact else gap if result.complete else f"Time ran out. {gap}"),
        ("Next", "A guarantee needs a load below 1; try --target-load 0.9." if result.capacity.upper > 0.999 else None),
    ]
    poorest = sorted(result.scenario.flows, key=lambda flow: result.rates[flow.id])
    rates = ((wording.flow_name(flow, result.scenario), brief(result.rates[flow.id])) for flow in poorest)
    return page(headline, rows, table(["flow", "rate"], rates))
