"""What runs observed: the words of `simulate`, `sweep` and `threshold`."""

import json
import math
import shlex
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from typing import cast

from ...base.errors import counted
from ...network.naming import Naming
from ...network.state import as_in_file
from ...sim.experiments.figures import SimulationResult, in_milliseconds
from ...sim.experiments.sweep_result import DifferenceRow, SweepResult
from ...sim.experiments.thresholds import ThresholdResult
from ...sim.setup import DEFAULT_MAX_BACKLOG
from ...theory.schedulers import DEFAULT_WINDOW, chooses_routes
from .layout import MOST_ROWS, as_printed, figure, page, table
from .rerun import as_typed, command_line, same_network

_MOST_POINTS = 100
_OWN_ROUTES = "It chooses its own, so a load on the command line is relative to that of the best routes."


def simulation_text(result: SimulationResult, names: Naming) -> str:
    """What `simulate` prints."""
    dropped = f" {result.dropped:,} dropped," if result.options.get("frame") else ""
    packets = (
        f"{result.arrived:,} arrived, {result.delivered:,} were delivered,{dropped} and {result.backlog:,} still wait."
    )
    backlogs = {link: figures.mean_backlog for link, figures in result.links.items()}
    fullest = sorted(backlogs, key=lambda link: -backlogs[link])[:3]
    queues = ", ".join(f"{names.link(link)} ({figure(backlogs[link])})" for link in fullest)
    longest = [figures.max_delay for figures in result.flows.values() if figures.max_delay]
    prover = "frame --use" if dropped else "check"
    evidence = "Runs are" if _is_replicated(result) else "One run is"
    rows = [
        ("Routes", _OWN_ROUTES if chooses_routes(result.scheduler) else None),
        ("Runs", _replications_sentence(result)),
        ("Interval", _why_no_interval(result)),
        ("Warm-up", _warmup_sentence(result)),
        ("Delay", _percentiles_sentence(result)),
        ("Longest", f"{counted(max(longest), 'slot')}." if dropped and longest else None),
        ("Packets", packets),
        ("Units", _units_sentence(result, names)),
        ("Queues", f"Longest on average: {queues}."),
        (
            "Trend",
            f"{evidence} evidence, not proof; 'lambdastar {prover}' says what is proved.",
        ),
    ]
    return page(run_sentence(result), rows, _flows_table(result, names))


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
    trend = result._judgement.in_words
    if result._trace_ended is not None:
        trend += f" up to slot {result._trace_ended:,}, where the trace ends"
    if result._judgement.rises:
        return f"{run}, the backlog {trend}, so there is no mean delay."
    if result.mean_delay is None:
        packet = "packet born after the warm-up" if result.delivered else "packet"
        return f"{run}, no {packet} was delivered, and the backlog {trend}."
    delay = f"{result.mean_delay:.4g} slots"
    if result.mean_delay_ms is not None:
        delay += f" or {figure(result.mean_delay_ms)} ms"
    if result.trend != "steady":
        return f"{run}, the backlog {trend}, which is inconclusive. The mean delay so far is {delay}."
    if result.mean_delay_interval:
        low, high = result.mean_delay_interval
        delay += f" (95% interval {low:.4g} to {high:.4g}{' slots' if result.slot_seconds else ''})"
    return f"{run}, the mean delay is {delay}, and the backlog {trend}."


def _is_replicated(result: SimulationResult) -> bool:
    return len(result.replications) > 1


def _why_no_interval(result: SimulationResult) -> str | None:
    if result.mean_delay_interval or result.mean_delay is None or result._judgement.rises:
        return None
    if result.trend != "steady":
        return "There is none until the backlog has settled; raise --slots."
    if _is_replicated(result):
        return None
    return "Add --replications 10 for one. A single run cannot give it, if the scheduler remembers the whole run."


def _replications_sentence(result: SimulationResult) -> str | None:
    if not _is_replicated(result):
        return None
    runs = result.replications
    delays = [] if result._judgement.rises else [run.mean_delay for run in runs if run.mean_delay is not None]
    spread = f", with mean delays from {figure(min(delays))} to {figure(max(delays))}" if delays else ""
    trends = ", ".join(f"{count:,} {trend}" for trend, count in Counter(run.trend for run in runs).most_common())
    return f"Seeds {runs[0].seed} to {runs[-1].seed}{spread}: {trends}. The figures below are those of the first."


def _warmup_sentence(result: SimulationResult) -> str | None:
    warmups = sorted(run.warmup for run in result.replications or [result])
    if result.options["warmup"] is not None:
        return f"The figures leave out the first {counted(result.warmup, 'slot')}." if result.warmup else None
    if not warmups[-1]:
        return None
    lengths = " to ".join(dict.fromkeys(f"{slots:,}" for slots in (warmups[0], warmups[-1])))
    return f"The figures leave out the first {lengths} slots, as found from the backlog."


def _percentiles_sentence(result: SimulationResult) -> str | None:
    if result._judgement.rises or not result.delay_percentiles:
        return None
    in_slots = ", ".join(f"{share}% within {delay:,}" for share, delay in result.delay_percentiles.items())
    if result.slot_seconds is None:
        return f"{in_slots} slots."
    in_ms = (figure(in_milliseconds(delay, result.slot_seconds)) for delay in result.delay_percentiles.values())
    return f"{in_slots} slots; that is {', '.join(in_ms)} ms."


def _units_sentence(result: SimulationResult, names: Naming) -> str | None:
    if not names.scenario.unit:
        return None
    sentence = f"One packet a slot is {names.amount(cast(Fraction, result.options['packet_unit']))}."
    if result.slot_seconds is None:
        return f"{sentence} For delays in milliseconds, give the scenario a 'slot' and a 'packet'."
    return f"{sentence} A slot is {figure(1000 * result.slot_seconds)} ms."


def _flows_table(result: SimulationResult, names: Naming) -> str:
    """The slowest flows, of which one that delivered nothing is the slowest. While the backlog rises, the fullest."""
    throughput = "packets a slot" if names.scenario.unit else "throughput"  # It is not in the scenario's unit.
    flows = result.flows
    if result._judgement.rises:
        fullest_first = sorted(flows, key=lambda flow: -flows[flow].backlog)
        waiting = (
            (names.flow(flow), figure(flows[flow].throughput), f"{flows[flow].backlog:,}") for flow in fullest_first
        )
        return table(["flow", throughput, "still waiting"], waiting, most=10)
    rows = []
    for flow in sorted(flows, key=lambda flow: -(flows[flow].mean_delay or math.inf)):
        delay = _delay_cells(flows[flow].mean_delay, result.slot_seconds)
        rows.append((names.flow(flow), *delay, figure(flows[flow].throughput), figure(flows[flow].mean_backlog)))
    return table(["flow", *_delay_headings(result.slot_seconds), throughput, "mean backlog"], rows, most=10)


def _delay_headings(slot_seconds: float | None) -> list[str]:
    return ["mean delay"] if slot_seconds is None else ["mean delay", "in ms"]


def _delay_cells(delay: float | None, slot_seconds: float | None) -> list[str]:
    return [figure(delay)] if slot_seconds is None else [figure(delay), figure(in_milliseconds(delay, slot_seconds))]


def sweep_text(result: SweepResult, names: Naming | None, file: str = "The sweep") -> str:
    """What `sweep` prints, having saved its rows in `file`."""
    reused = f", of which {result.reused:,} were there already" if result.reused else ""
    headline = f"{file} holds the {counted(len(result.rows), 'run')}{reused}."
    points, has_intervals = result.summary(), result.options["seeds"] != 1
    header = ["scheduler", "load", "epsilon", "seeds", *_delay_headings(result.slot_seconds), "95% interval", "trend"]
    rows = [
        [
            *(point.scheduler, figure(point.load), figure(point.epsilon), str(point.seeds)),
            *_delay_cells(point.mean_delay, result.slot_seconds),
            _interval(point.mean_delay_low, point.mean_delay_high),
            point.trend,
        ]
        for point in points
    ]
    columns = [at for at, name in enumerate(header) if has_intervals or name not in ("seeds", "95% interval")]
    means = table([header[at] for at in columns], ([row[at] for at in columns] for row in rows), most=_MOST_POINTS)
    warmup, is_unsettled = result.options["warmup"], any(point.trend == "inconclusive" for point in points)
    notes = [
        ("Warm-up", f"The figures leave out the first {warmup:,} slots." if warmup else None),
        ("Unsettled", "An inconclusive delay is only that so far; raise --slots." if is_unsettled else None),
        (
            "Interval",
            None if has_intervals else "Add --seeds 10 for intervals, and for differences between schedulers.",
        ),
    ]
    return page(headline, means, *_differences_blocks(result.differences() if has_intervals else ()), notes)


def _interval(low: float | None, high: float | None) -> str:
    return "-" if low is None or high is None else f"{_signed(low)} to {_signed(high)}"


def _signed(value: float | None) -> str:
    return f"-{figure(-value)}" if value is not None and value < 0 else figure(value)


def _differences_blocks(gaps: Sequence[DifferenceRow]) -> list[str]:
    if not gaps:
        return []
    header = ["scheduler", "load", "epsilon", "difference", "95% interval", "its delay is"]
    rows = [
        (
            *(gap.scheduler, figure(gap.load), figure(gap.epsilon), _signed(gap.difference)),
            _interval(gap.low, gap.high),
            _comparison(gap),
        )
        for gap in gaps
    ]
    title = f"Mean delay less that of {gaps[0].against}, seed by seed, on the same arrivals:"
    return [page(title), table(header, rows, most=_MOST_POINTS)]


def _comparison(gap: DifferenceRow) -> str:
    if gap.trend == "growing":
        return "not comparable: a backlog grows"
    if gap.trend == "inconclusive":
        return "not settled"
    if gap.low is None or gap.high is None:
        return "-"
    if gap.low == gap.high == 0:
        return "the same"
    if gap.low <= 0 <= gap.high:
        return "not clearly different"
    return "shorter" if gap.high < 0 else "longer"


def threshold_text(result: ThresholdResult, names: Naming, source: str = "-", scheduler: str | None = None) -> str:
    """What `threshold` prints. The scenario and the scheduler were typed so, for the command that it suggests."""
    low, high = f"{result.keeps_up_at:g}", f"{result.fails_at:g}"
    headline = f"{result.scheduler} keeps up at load {low} and fails at {high}."
    if not result.keeps_up_at:
        headline = f"{result.scheduler} fails at load {high}, and no load has been found at which it keeps up."
    elif result._untried:
        headline = (
            f"{result.scheduler} fails at load {high}. It keeps up at {low} from some starts, but not all were tried."
        )
    cure = "Raise --time-limit or --precision."
    if any(run.stopped and run.keeps_up is None for run in result.runs):
        cure = "Raise --max-backlog, --time-limit or --precision."
    failure = next((run for run in result.runs if run.load == result.fails_at and run.keeps_up is False), None)
    rows = [
        ("Routes", _OWN_ROUTES if chooses_routes(result.scheduler) else None),
        ("Unfinished", None if result.complete else f"The search ended before it had settled these loads. {cure}"),
        ("Start", f"It fails from {failure.start}." if failure and result.state else None),
        ("Above 1", None if failure else f"No scheduler carries load {high}, so that needed no run."),
        ("Evidence", f"{result.evidence} Queues that fill very slowly look like queues that grow."),
    ]
    outcomes = {True: "keeps up", False: "fails", None: "undecided"}
    nearest = sorted(result.runs, key=lambda run: abs(2 * run.load - result.keeps_up_at - result.fails_at))[:MOST_ROWS]
    runs = [
        (f"{run.load:g}", run.start, f"{run.slots:,}", f"{run.arrived:,}", f"{run.backlog:,}", outcomes[run.keeps_up])
        for run in result.runs
        if run in nearest
    ]
    header = ["load", "start", "slots", "arrived", "still waiting", "outcome"]
    rerun = _how_to_see_it_fail(result, failure.slots, names, source, scheduler or result.scheduler) if failure else ""
    return page(headline, rows, table(header, runs, total=len(result.runs)) if runs else "", rerun)


def _how_to_see_it_fail(result: ThresholdResult, slots: int, names: Naming, source: str, scheduler: str) -> str:
    """The command has a line of its own, however long, so that it can be copied."""
    usual = {
        "seed": 0,
        "arrivals": "poisson",
        "packet_unit": 1,
        "window": DEFAULT_WINDOW,
        "max_backlog": DEFAULT_MAX_BACKLOG,
    }
    options = [
        *same_network(result.options, as_typed(names)),
        *(("scheduler", scheduler), ("load", f"{result.fails_at:.12g}"), ("slots", slots)),
        *((name, result.options[name]) for name, value in usual.items() if result.options[name] != value),
        ("state", result.state and "-"),
    ]
    state = f"echo {shlex.quote(json.dumps(as_in_file(result.state)))} | " if result.state else ""
    return f"To see it fail:\n  {as_printed(state + command_line('simulate', source, options))}"
