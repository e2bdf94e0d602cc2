"""The commands `drift`, `fluid` and `csma`."""

from __future__ import annotations

import json
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import click

import lambdastar as ls

from ..capacity.planning.symbols import latex
from ..network.errors import counted, listing, printable
from ..network.numbers import brief
from ..network.result import jsonable
from ..report import wording
from ..theory.schedulers import DEFAULT_WINDOW, PAPER_WEIGHT
from .options import Job, command, note_default_epsilon, pairs, plot_option, reads_scenario, state_from
from .terminal import figure, page, show, table

_SCHEDULER = click.option("--scheduler", default="flq-mws", help="hq-mws, plq-mws or flq-mws.")
_STATE_HELP = 'Backlogs as JSON: {"shadow": {LINK: X}, "data": {FLOW: {LINK: X}}}.'


@command("drift example:relay --symbolic")
@_SCHEDULER
@click.option("--state", metavar="FILE", help=_STATE_HELP)
@click.option("--symbolic", is_flag=True, help="Add the drift as a formula, for a small network.")
@click.option("--latex", "as_latex", is_flag=True, help="Print only that formula, as LaTeX.")
@reads_scenario()
def drift(job: Job, scheduler: str, state: str | None, symbolic: bool, as_latex: bool) -> int:
    """The Lyapunov drift at a state, and its worst case over all states.

    Exits with 3 if time left only bounds.
    """
    note_default_epsilon(job)
    with state_from(state) as start:
        result = ls.drift(job.scenario, scheduler, state=start, symbolic=symbolic or as_latex, time_limit=job.deadline)
    show(result, job.as_json, lambda: printable(latex(result.symbolic)) if as_latex else _drift_text(result))
    return 3 if result.margin is None else 0


def _drift_text(result: ls.DriftResult) -> str:
    amounts: dict[str, Fraction] = {}
    for link, entry in result.worst_state.items():
        amounts |= (
            {f"{link} hop {k}": part for k, part in entry.items()} if isinstance(entry, Mapping) else {link: entry}
        )
    worst = (
        f"{queue}: {brief(amounts[queue])}" for queue in sorted(amounts, key=lambda q: -amounts[q]) if amounts[queue]
    )
    here = None if result.drift is None or result.lyapunov is None else (brief(result.lyapunov), brief(result.drift))
    rows = [
        ("This state", here and f"V is {here[0]}, and its drift is {here[1]} once shadow arrivals have settled."),
        ("Worst state", listing(worst)),
        ("Emptying", wording.emptying_sentence(result)),
        ("Drift", None if result.symbolic is None else str(result.symbolic)),
    ]
    return page(wording.margin_sentence(result), rows)


@command("fluid example:line --state state.json --until 1e5 --plot fluid.png")
@_SCHEDULER
@click.option("--state", metavar="FILE", required=True, help=_STATE_HELP)
@click.option("--until", metavar="T", required=True, help="The end time.")
@click.option("--step", default="0.005", metavar="X", help="Each step is X times the time so far.")
@click.option("--residuals", is_flag=True, help="Also check the trajectory against the fluid equations.")
@plot_option("the trajectory and its V")
@reads_scenario()
def fluid(job: Job, scheduler: str, state: str, until: str, step: str, residuals: bool, plot: str | None) -> int:
    """One trajectory of shadow and data fluid, and when each part empties.

    Exits with 3 if time ran out before T.
    """
    note_default_epsilon(job)
    with state_from(state) as start:
        result = ls.fluid(job.scenario, scheduler, state=start, until=until, step=step, time_limit=job.deadline)
    found = ls.check_trajectory(result.trajectory, time_limit=job.deadline) if residuals and result.complete else None
    extra = {"residuals": jsonable(found.residuals)} if found else {}
    print(json.dumps(result.to_dict() | extra) if job.as_json else _fluid_text(result, found))
    if plot:
        ls.plot_fluid(result, plot)
    return 0 if result.complete else 3


def _fluid_text(result: ls.FluidResult, found: ls.TrajectoryCheck | None) -> str:
    def when(time: float | None) -> str:
        return f"not by {figure(result.times[-1])}" if time is None else f"at time {figure(time)}"

    headline = f"The shadow fluid is gone {when(result.shadow_empty_at)}, and the data {when(result.data_empty_at)}."
    looped = "The flows form a loop, so this is one trajectory and no proof. " if result.loop else ""
    error, worst = result.step_error, found.worst if found else None
    rows = [
        ("Status", f"{looped}Computed under the least service that the equations allow; real runs may drain sooner."),
        ("Step error", None if error is None else f"About {error:.2%}: the change when the step is doubled."),
        ("Residual", f"At most {worst.value:.2g} ({worst.equation}, at time {figure(worst.time)})." if worst else None),
        ("Cut short", None if result.complete else "Time ran out; raise --time-limit or --step."),
    ]
    classes = ((number, when(time)) for number, time in result.classes_empty_at.items())
    return page(headline.replace("gone not", "not gone"), rows, table([result.classes, "empty"], classes))


@command("csma example:triangle --probability 1/2 --matrix")
@click.option("--probability", metavar="P", multiple=True, help="Every link's activation probability, or LINK=P.")
@click.option("--state", metavar="FILE", help="Take the probabilities from these shadow backlogs instead.")
@click.option("--weight", default=PAPER_WEIGHT, metavar="G", help="The weight function of x.")
@click.option("--window", default=str(DEFAULT_WINDOW), metavar="W", help="The contention window.")
@click.option("--matrix", is_flag=True, help="Add the exact transition matrix and its spectral gap.")
@click.option("--gamma", default="0.1", metavar="X", help="The share of weight that Lemma 6 may lose.")
@click.option("--zeta", default="0.1", metavar="X", help="The chance with which Lemma 6 may fail.")
@reads_scenario(searches=False)
def csma(job: Job, probability: tuple[str, ...], state: str | None, **own: Any) -> int:
    """CSMA with frozen weights: its stationary law, mixing, and Lemmas 6 and 7."""
    common = len(probability) == 1 and "=" not in probability[0]
    chances = probability[0] if common else pairs(probability, "--probability") or None
    if state:
        note_default_epsilon(job)
    with state_from(state) as start:
        result = ls.csma(job.scenario, probabilities=chances, state=start, **own)
    show(result, job.as_json, lambda: _csma_text(result))
    return 0


def _csma_text(result: ls.CsmaResult) -> str:
    def number(value: Fraction | float) -> str:
        return brief(value) if isinstance(value, Fraction) else f"about {value:.6g}"

    chain, rows = result.chain, list[tuple[str, str | None]]()
    rows.append(("Weight", wording.weight_sentence(str(result.options["weight"]), result.weight_class)))
    if result.threshold is not None:
        rows.append(("Lemma 6", f"Q_B = {brief(Fraction(result.threshold))} suffices (lambdastar's own bound)."))
    if result.lyapunov is not None and result.drift is not None:
        rows.append(("Lemma 7", f"V is {number(result.lyapunov)}, and its drift is at most {number(result.drift)}."))
    if chain:
        mixing = (
            f"it forgets its state in about {figure(1 / chain.spectral_gap)} slots"
            if chain.spectral_gap
            else "it never mixes"
        )
        balance = "holds exactly" if chain.detailed_balance else "fails"
        rows.append(
            ("Chain", f"Detailed balance {balance}. The spectral gap is {chain.spectral_gap:.4g}, so {mixing}.")
        )
    law = "exact" if result.exact else "exact once the probabilities are rounded"
    schedules = counted(result.schedule_count, "schedule") if result.schedule_count < 10**15 else "its schedules"
    shares = ((link, brief(result.probabilities[link]), brief(share)) for link, share in result.shares.items())
    return page(f"The stationary law over {schedules} is {law}.", rows, table(["link", "p", "share of time"], shares))
