"""The commands `check` and `capacity`."""

from __future__ import annotations

import json
import shlex
from fractions import Fraction
from typing import Any

import click

import lambdastar as ls

from ..network.deadline import Deadline
from ..network.errors import InputError, counted
from ..network.formats.files import write_whole
from ..network.numbers import brief, exact
from ..network.result import jsonable
from .options import Job, command, output_option, plot_option, reads_scenario
from .terminal import Rows, emit, page, show

_UPGRADE_SECONDS = 5


@command("check example:grid --scheduler plq-mws --max-load 0.9")
@click.option("--scheduler", default="flq-mws", help="hq-mws, plq-mws, flq-mws, plq-csma, flq-csma or bp.")
@click.option("--extended", is_flag=True, help="Accept a loop certificate, which is not peer-reviewed.")
@click.option("--require-scope", metavar="S", help="Exit 2 unless the scope is S: rates, routes or topology.")
@click.option("--max-load", metavar="X", help="Exit 1 if the load is above X.")
@click.option("--weight", metavar="G", help="CSMA's weight function of x, such as x^0.5.")
@click.option("--window", metavar="W", help="CSMA's contention window.")
@plot_option("the network with its bottleneck and loop")
@reads_scenario()
def check(job: Job, plot: str | None, **own: Any) -> int:
    """Is the scheduler guaranteed to keep the network stable, and why?

    Exits with 0 if so, 1 if not (or over --max-load), and 3 if time ran out first.
    """
    result = ls.check(job.scenario, **own, time_limit=job.deadline, known=job.known)
    show(result, job.as_json, lambda: _check_text(result, job.source))
    if plot:
        ls.plot_network(result, plot)
    if result.verdict in (ls.Verdict.NOT_GUARANTEED, ls.Verdict.OVERLOADED) or result.max_load_met is False:
        return 1
    return 3 if result.verdict is ls.Verdict.UNDECIDED or (own["max_load"] and result.max_load_met is None) else 0


def _load_rows(load: ls.LoadResult) -> Rows:
    from ..report import wording

    yield "Bottleneck", wording.bottleneck_sentence(load)
    yield "Filled by", wording.fillers_sentence(load)


def _check_text(result: ls.CheckResult, source: str) -> str:
    from ..capacity.load import describe_bounds
    from ..report import wording

    headline, rows = wording.verdict_sentence(result), list[tuple[str, str | None]]()
    if (ceiling := result.options["max_load"]) is not None:
        state = {True: "is within", False: "is over", None: "is not known to be within"}[result.max_load_met]
        gate = f"The load {state} the --max-load of {brief(exact(ceiling))}."
        headline = f"{headline} {gate}" if result.max_load_met else f"{gate} {headline}"
    if load := result.capacity:
        rows += [
            ("Load", f"{describe_bounds(load.lower, load.upper)}. {wording.room_sentence(load)}"),
            *_load_rows(load),
        ]
    others: dict[str, list[str]] = {}
    for name, verdict in result.schedulers.items():
        others.setdefault(verdict.replace("-", " "), []).append(name)
    classes = result.weight_class
    rows += [
        ("Loop", wording.loop_sentence(result.loop) if result.loop else wording.ranking_sentence(result)),
        ("Certificate", wording.certificate_sentence(result) if result.scheduler == "flq-mws" else None),
        ("Epsilon", wording.epsilon_sentence(result)),
        ("Weight", wording.weight_sentence(str(result.options["weight"]), classes) if classes else None),
        ("Rests on", wording.theorem_sentence(result)),
        *(("" if at else "Assumes", f"- {text}") for at, text in enumerate(result.assumptions)),
        ("All six", "; ".join(f"{verdict}: {', '.join(names)}" for verdict, names in others.items()) + "."),
        ("Next", _next_step(result, "SCENARIO" if source == "-" else shlex.quote(source))),
    ]
    return page(headline, rows)


def _next_step(result: ls.CheckResult, source: str) -> str | None:
    if {ls.Reason.OUTSIDE, ls.Reason.BOUNDARY} & set(result.reasons):
        return f"'lambdastar capacity {source}' says what to upgrade, and 'allocate' finds rates that fit."
    if result.scope is ls.Scope.TOPOLOGY:
        return "Add flows to check actual routes."
    if ls.Reason.FLOW_LOOP in result.reasons:
        return f"Reroute with 'lambdastar repair {source} -o fixed.yaml', or use PLQ, which loops do not affect."
    if ls.Reason.TIME_LIMIT in result.reasons:
        return "Raise --time-limit."
    return "Give the flows rates, or try --load 0.9." if result.scope is ls.Scope.ROUTES else None


@command("capacity example:line --frame 20 -o frame.csv")
@click.option("--method", default="auto", help="auto, or enumerate for the LP over all maximal schedules.")
@click.option("--frame", metavar="N", help="Make a TDMA table of at most N slots.")
@output_option("Where the TDMA table goes, as CSV.")
@plot_option("the schedule as a timeline")
@reads_scenario()
def capacity(job: Job, method: str, frame: str | None, output: str | None, plot: str | None) -> int:
    """The exact load, a schedule that achieves it, and the bottleneck.

    Exits with 0 if the load is exact, 3 if time left only bounds, and 1 if --frame found no table.
    """
    if output and frame is None:
        raise InputError("-o saves the table of --frame N; to save the result itself, use --json > FILE")
    result = ls.load_factor(job.scenario, method=method, time_limit=job.deadline, known=job.known)
    table = None if frame is None else ls.tdma_frame(result, frame, time_limit=job.deadline)
    if table and table.slots and output:
        write_whole(output, table.to_csv())
    if job.as_json:
        data = result.to_dict()
        print(
            json.dumps(
                data | {"options": data["options"] | {"frame": frame}, "frame": jsonable(table)} if table else data
            )
        )
    elif table and table.slots and not output:
        emit(table.to_csv())
    else:
        print(_capacity_text(result, job, _frame_sentence(table, output) if table else None))
    if plot:
        ls.plot_schedule(result, plot)
    return 1 if table and not table.slots else 0 if result.exact else 3


def _frame_sentence(frame: ls.Frame, output: str | None) -> str:
    if frame.length is None:
        return "None can be made unless the load is known to be at most 1."
    if frame.slots:
        return f"{counted(frame.length, 'slot')}, written to {output}."
    return f"None that short was found; one of {brief(Fraction(frame.length))} slots covers every demand."


def _capacity_text(result: ls.LoadResult, job: Job, frame: str | None) -> str:
    from ..capacity.load import describe_bounds
    from ..report import wording

    bounds = describe_bounds(result.lower, result.upper)
    headline = f"The load is {bounds}. {wording.room_sentence(result)}"
    if not job.scenario.has_rates:
        common = f"The largest common rate is {describe_bounds(1 / result.upper, 1 / result.lower)}."
        headline = f"{common} The flows have no rates; at 1 each, the load is {bounds}."
    found = ls.best_upgrades(result, time_limit=Deadline(_UPGRADE_SECONDS, within=job.deadline))
    intervals = counted(sum(map(len, result.schedule.values())), "interval")
    rows = [
        *_load_rows(result),
        ("Upgrade", wording.upgrade_sentence(found) if result.exact else None),
        (
            "Schedule",
            f"{intervals} on {counted(len(result.schedule), 'link')}; --json lists them, and --plot draws them.",
        ),
        ("Frame", frame),
        ("Next", None if result.exact else "Both bounds are proven. Raise --time-limit to close the gap."),
    ]
    return page(headline, rows)
