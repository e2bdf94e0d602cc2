"""What runs observed: the words of `simulate`, `sweep` and `threshold`."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING

from ...base.errors import counted
from ...network.naming import Naming
from .layout import MOST_ROWS, figure, page, table

if TYPE_CHECKING:
    from ...base.answer import Answer
    from ...sim.experiments.figures import SimulationResult
    from ...sim.experiments.sweep_result import DifferenceRow, SweepResult
    from ...sim.experiments.thresholds import ThresholdResult

_TRENDS = {"steady": "looks steady", "growing": "is growing", "inconclusive": "shows no clear trend"}
_MOST_POINTS = 100


def simulation_text(result: SimulationResult, names: Naming) -> str:
    """What `simulate` prints."""
    delays = ", ".join(f"{share}% within {delay:,}" for share, delay in result.delay_percentiles.items())
    packets = f"{result.arrived:,} arrived, {result.delivered:,} were delivered, and {result.backlog:,} still wait."
    backlogs = {link: figures.mean_backlog for link, figures in result.links.items()}
    fullest = sorted(backlogs, key=lambda link: -backlogs[link])[:3]
    queues = ", ".join(f"{names.link(link)} ({figure(backlogs[link])})" for link in fullest)
    evidence = "Runs are" if _is_replicated(result) else "One run is"
    rows = [
        ("Runs", _replications_sentence(result)),
        ("Interval", _why_no_interval(result)),
        ("Warm-up", _warmup_sentence(result)),
        ("Delay", f"{delays} slots." if delays else None),
        ("Packets", packets),
        ("Queues", f"Longest on average: {queues}."),
        ("Trend", f"{evidence} evidence, not proof; 'lambdastar check' says what is guaranteed."),
    ]
    return page(run_sentence(result), rows, _flows_table(result, names))


def _is_replicated(result: SimulationResult) -> bool:
    return len(result.replications) > 1


def _has_honest_interval(result: SimulationResult) -> bool:
    """Batches of one run are far from independent under shadow queues, which a user's own code may follow too."""
    is_built_in = result.instance is None and not result.options["policy"]  # A user's own may have any name.
    return _is_replicated(result) or (is_built_in and not result._may_follow_shadow)


def _why_no_interval(result: SimulationResult) -> str | None:
    if _has_honest_interval(result) or result.mean_delay is None or result.trend == "growing":
        return None
    return "Add --replications 10 for one. A single run cannot give it, if the scheduler remembers the whole run."


def _replications_sentence(result: SimulationResult) -> str | None:
    if not _is_replicated(result):
        return None
    runs = result.replications
    delays = [run.mean_delay for run in runs if run.mean_delay is not None]
    spread = f", with mean delays from {figure(min(delays))} to {figure(max(delays))}" if delays else ""
    trends = ", ".join(f"{count:,} {trend}" for trend, count in Counter(run.trend for run in runs).most_common())
    return f"Seeds {runs[0].seed} to {runs[-1].seed}{spread}: {trends}. The figures below are those of the first."


def _warmup_sentence(result: Answer) -> str | None:
    warmup = result.options.get("warmup")
    return f"Delays leave out the packets born up to slot {warmup:,}." if warmup else None


def _flows_table(result: SimulationResult, names: Naming) -> str:
    """The slowest flows. One that delivered nothing counts as the slowest."""
    rows = []
    for flow in sorted(result.flows, key=lambda flow: -(result.flows[flow].mean_delay or math.inf)):
        measured = result.flows[flow]
        figures = measured.mean_delay, measured.throughput, measured.mean_backlog
        rows.append((names.flow(flow), *map(figure, figures)))
    throughput = "packets a slot" if names.scenario.unit else "throughput"  # It is not in the scenario's unit.
    return table(["flow", "mean delay", throughput, "mean backlog"], rows, most=10)


def run_sentence(result: SimulationResult) -> str:
    """What a simulation observed."""
    run = f"Over {counted(result.slots, 'slot')} of {result.scheduler}"
    if _is_replicated(result):
        run = f"Over {len(result.replications):,} runs of {result.options['slots']:,} slots of {result.scheduler}"
    if any(each.stopped for each in result.replications or [result]):
        which = "a" if _is_replicated(result) else "the"
        stop = f"{run}, the backlog grew past its limit (--max-backlog), so {which} run was stopped."
        if result.trend == "inconclusive":
            return f"{stop} That is inconclusive: it is likely a start-up hump, so raise the limit to see past it."
        return stop
    trend = _TRENDS[result.trend]
    if result._trace_ended is not None:
        trend += f" up to slot {result._trace_ended:,}, where the trace ends"
    if result.mean_delay is None:
        packet = "packet born after the warm-up" if result.delivered else "packet"
        return f"{run}, no {packet} was delivered, and the backlog {trend}."
    delay = f"{result.mean_delay:.4g} slots"
    if result.mean_delay_interval and result.trend != "growing" and _has_honest_interval(result):
        low, high = result.mean_delay_interval
        delay += f" (95% interval {low:.4g} to {high:.4g})"
    return f"{run}, the mean delay is {delay}, and the backlog {trend}."


def sweep_text(result: SweepResult, names: Naming | None, file: str = "The sweep") -> str:
    """What `sweep` prints, having saved its rows in `file`."""
    reused = f", of which {result.reused:,} were there already" if result.reused else ""
    headline = f"{file} holds the {counted(len(result.rows), 'run')}{reused}."
    points, gaps = result.summary(), result.differences()
    has_intervals = result.options["seeds"] != 1
    header = ["scheduler", "load", "epsilon", "seeds", "mean delay", "95% interval", "trend"]
    rows: list[list[object]] = [
        [
            *(point.scheduler, figure(point.load), figure(point.epsilon), point.seeds, figure(point.mean_delay)),
            _interval(point.mean_delay_low, point.mean_delay_high, point.trend),
            point.trend,
        ]
        for point in points
    ]
    warmup = [("Warm-up", _warmup_sentence(result))]
    if not has_intervals:
        without = [[*row[:3], row[4], row[6]] for row in rows]
        advice = ("Interval", "Add --seeds 10 for intervals, and for differences between the schedulers.")
        return page(headline, table([*header[:3], header[4], header[6]], without, most=_MOST_POINTS), [*warmup, advice])
    return page(headline, table(header, rows, most=_MOST_POINTS), *_differences_blocks(gaps), warmup)


def _interval(low: float | None, high: float | None, trend: str) -> str:
    """While a backlog grows there is no mean delay for an interval to hold."""
    return "-" if low is None or high is None or trend == "growing" else f"{_signed(low)} to {_signed(high)}"


def _signed(value: float | None) -> str:
    return f"-{figure(-value)}" if value is not None and value < 0 else figure(value)


def _differences_blocks(gaps: Sequence[DifferenceRow]) -> list[str]:
    if not gaps:
        return []
    header = ["scheduler", "load", "epsilon", "difference", "95% interval", "its delay is"]
    rows = [
        (
            *(gap.scheduler, figure(gap.load), figure(gap.epsilon), _signed(gap.difference)),
            _interval(gap.low, gap.high, gap.trend),
            _comparison(gap),
        )
        for gap in gaps
    ]
    title = f"Mean delay less that of {gaps[0].against}, seed by seed, on the same arrivals:"
    return [page(title), table(header, rows, most=_MOST_POINTS)]


def _comparison(gap: DifferenceRow) -> str:
    if gap.trend == "growing":
        return "not comparable: a backlog grows"
    if gap.low is None or gap.high is None:
        return "-"
    if gap.low == gap.high == 0:
        return "the same"
    if gap.low <= 0 <= gap.high:
        return "not clearly different"
    return ("shorter" if gap.high < 0 else "longer") + (" so far" if gap.trend == "inconclusive" else "")


def threshold_text(result: ThresholdResult, names: Naming | None) -> str:
    """What `threshold` prints."""
    low, high = f"{result.keeps_up_at:g}", f"{result.fails_at:g}"
    headline = f"{result.scheduler} keeps up at load {low} and fails at {high}."
    if not result.keeps_up_at:
        headline = f"{result.scheduler} fails at load {high}, and no run has shown it to keep up."
    cure = "Raise --time-limit or --precision."
    if any(run.stopped and run.keeps_up is None for run in result.runs):
        cure = "Raise --max-backlog, --time-limit or --precision."
    rows = [
        ("Unfinished", None if result.complete else f"These loads are further apart than was asked for. {cure}"),
        ("Above 1", f"No scheduler carries load {high}, so that needed no run." if result.fails_at > 1 else None),
        ("Evidence", f"{result.evidence} Queues that fill very slowly look like queues that grow."),
    ]
    outcomes = {True: "keeps up", False: "fails", None: "undecided"}
    nearest = sorted(result.runs, key=lambda run: abs(2 * run.load - result.keeps_up_at - result.fails_at))[:MOST_ROWS]
    runs = [
        (f"{run.load:g}", f"{run.slots:,}", f"{run.arrived:,}", f"{run.backlog:,}", outcomes[run.keeps_up])
        for run in result.runs
        if run in nearest
    ]
    header = ["load", "slots", "arrived", "still waiting", "outcome"]
    return page(headline, rows, table(header, runs, total=len(result.runs)) if runs else "")
