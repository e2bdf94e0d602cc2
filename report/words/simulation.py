"""What runs observed: the words of `simulate` and `sweep`."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from ...network.errors import counted
from .layout import figure, page, table

if TYPE_CHECKING:
    from ...sim import SimulationResult, SweepResult

_TRENDS = {"steady": "looks steady", "growing": "is growing", "inconclusive": "shows no clear trend"}


def simulation_text(result: SimulationResult) -> str:
    """What `simulate` prints."""
    delays = ", ".join(f"{share}% within {delay:,}" for share, delay in result.delay_percentiles.items())
    packets = f"{result.arrived:,} arrived, {result.delivered:,} were delivered, and {result.backlog:,} still wait."
    backlogs = {link: figures.mean_backlog for link, figures in result.links.items()}
    fullest = sorted(backlogs, key=lambda link: -backlogs[link])[:3]
    queues = ", ".join(f"{link} ({figure(backlogs[link])})" for link in fullest)
    rows = [
        ("Delay", f"{delays} slots." if delays else None),
        ("Packets", packets),
        ("Queues", f"Longest on average: {queues}."),
        ("Trend", "One run is evidence, not proof; 'lambdastar check' says what is guaranteed."),
    ]
    return page(run_sentence(result), rows, _flows_table(result))


def _flows_table(result: SimulationResult) -> str:
    """The slowest flows. One that delivered nothing counts as the slowest."""
    rows = []
    for flow in sorted(result.flows, key=lambda flow: -(result.flows[flow].mean_delay or math.inf)):
        measured = result.flows[flow]
        rows.append((flow, figure(measured.mean_delay), figure(measured.throughput), figure(measured.mean_backlog)))
    return table(["flow", "mean delay", "throughput", "mean backlog"], rows, most=10)


def run_sentence(result: SimulationResult) -> str:
    """What a simulation observed."""
    run = f"Over {counted(result.slots, 'slot')} of {result.scheduler}"
    if result.stopped:
        return f"{run}, the backlog grew past its limit (--max-backlog), so the run was stopped."
    trend = _TRENDS[result.trend]
    if result.mean_delay is None:
        return f"{run}, no packet was delivered, and the backlog {trend}."
    delay = f"{result.mean_delay:.4g} slots"
    if result.mean_delay_interval and result.trend != "growing":
        low, high = result.mean_delay_interval
        delay += f" (95% interval {low:.4g} to {high:.4g})"
    return f"{run}, the mean delay is {delay}, and the backlog {trend}."


def sweep_text(result: SweepResult, file: str = "The sweep") -> str:
    """What `sweep` prints, having saved its rows in `file`."""
    reused = f", of which {result.reused:,} were there already" if result.reused else ""
    header = ["scheduler", "load", "epsilon", "seed", "mean delay", "trend"]
    rows = (
        (run.scheduler, figure(run.load), figure(run.epsilon), figure(run.seed), figure(run.mean_delay), run.trend)
        for run in result.rows
    )
    return page(f"{file} holds the {counted(len(result.rows), 'run')}{reused}.", table(header, rows, most=30))
