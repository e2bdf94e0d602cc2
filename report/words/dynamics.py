"""The fluid model and CSMA's chain: the words of `drift`, `fluid` and `csma`."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from typing import TYPE_CHECKING

from ...base.errors import counted, listing, printable
from ...base.numbers import brief
from ...capacity.load import describe_bounds
from ...capacity.rates.symbols import latex, plain, subscripts
from ...network.naming import Naming
from .layout import Row, figure, page, table
from .verdict import weight_sentence

if TYPE_CHECKING:
    from ...theory.csma_model.chain import CsmaChain
    from ...theory.csma_model.law import CsmaResult
    from ...theory.fluid_model.analysis import FluidResult
    from ...theory.fluid_model.lyapunov import DriftResult

_MOST_SCHEDULES_COUNTED = 10**15


def drift_text(result: DriftResult, names: Naming) -> str:
    """What `drift` prints."""
    rows = [
        ("This state", _state_sentence(result)),
        ("Worst state", _worst_state_listing(result, names)),
        ("Emptying", emptying_sentence(result)),
        ("Drift", None if result.symbolic is None else plain(result.symbolic, subscripts(names))),
    ]
    return page(margin_sentence(result), rows)


def drift_latex(result: DriftResult, names: Naming) -> str:
    """The formula of the drift as LaTeX."""
    return printable(latex(result.symbolic, subscripts(names)))


def margin_sentence(result: DriftResult) -> str:
    """What the margin β* says."""
    lower, upper = result.margin_bounds
    margin = f"The margin β* is {describe_bounds(lower, upper)}"
    if lower > 0:
        return f"{margin}: V = ½Σq̂² falls at least that fast for each unit of shadow fluid, in every state."
    if upper < 0:
        return f"{margin}: shadow arrivals are outside Λ*, and V grows in the worst state."
    if lower == upper:
        return f"{margin}: V stands still in the worst state."
    return f"{margin}; time ran out."


def emptying_sentence(result: DriftResult) -> str | None:
    """The proven time by which the shadow fluid is gone."""
    if result.shadow_empty_by is None:
        return None
    start = "any state of total amount at most 1" if result.drift is None else "this state"
    return f"From {start}, the shadow fluid is gone by time {brief(result.shadow_empty_by)} (lambdastar's own bound)."


def _state_sentence(result: DriftResult) -> str | None:
    if result.lyapunov is None or result.drift is None:
        return None
    return f"V is {brief(result.lyapunov)}, and its drift is {brief(result.drift)} once shadow arrivals have settled."


def _worst_state_listing(result: DriftResult, names: Naming) -> str:
    amounts: dict[str, Fraction] = {}
    for link, entry in result.worst_state.items():
        if isinstance(entry, Mapping):
            amounts |= {f"{names.link(link)} hop {hop}": amount for hop, amount in entry.items()}
        else:
            amounts[names.link(link)] = entry
    fullest_first = sorted(amounts, key=lambda queue: -amounts[queue])
    return listing(f"{queue}: {brief(amounts[queue])}" for queue in fullest_first if amounts[queue])


def fluid_text(result: FluidResult, names: Naming) -> str:
    """What `fluid` prints."""
    end = figure(result.times[-1])

    def when(time: float | None) -> str:
        return f"not by {end}" if time is None else f"at time {figure(time)}"

    shadow = f"not gone by {end}" if result.shadow_empty_at is None else f"gone {when(result.shadow_empty_at)}"
    headline = f"The shadow fluid is {shadow}, and the data {when(result.data_empty_at)}."
    caveat = "The flows form a loop, so this is one trajectory and no proof. " if result.loop else ""
    error = result.step_error
    rows = [
        ("Status", f"{caveat}Computed under the least service that the equations allow; real runs may drain sooner."),
        ("Step error", None if error is None else f"About {error:.2%}: the change when the step is doubled."),
        ("Residual", _residual_sentence(result)),
        ("Cut short", None if result.complete else "Time ran out; raise --time-limit or --step."),
    ]
    classes = ((number, when(time)) for number, time in result.classes_empty_at.items())
    return page(headline, rows, table([result.classes, "empty"], classes))


def _residual_sentence(result: FluidResult) -> str | None:
    if not result.residuals:
        return None
    worst = result.residuals.worst
    return f"At most {worst.value:.2g} ({worst.equation}, at time {figure(worst.time)})."


def csma_text(result: CsmaResult, names: Naming) -> str:
    """What `csma` prints."""
    law = "exact" if result.exact else "exact once the probabilities are rounded"
    countable = result.schedule_count < _MOST_SCHEDULES_COUNTED
    schedules = counted(result.schedule_count, "schedule") if countable else "its schedules"
    rows: list[Row] = [("Weight", weight_sentence(str(result.options["weight"]), result.weight_class))]
    if result.threshold is not None:
        rows.append(("Lemma 6", f"Q_B = {brief(Fraction(result.threshold))} suffices (lambdastar's own bound)."))
    if result.lyapunov is not None and result.drift is not None:
        rows.append(("Lemma 7", f"V is {_number(result.lyapunov)}, and its drift is at most {_number(result.drift)}."))
    if result.chain:
        rows.append(("Chain", _chain_sentence(result.chain)))
    name = names.link
    shares = ((name(link), brief(result.probabilities[link]), brief(share)) for link, share in result.shares.items())
    return page(f"The stationary law over {schedules} is {law}.", rows, table(["link", "p", "share of time"], shares))


def _number(value: Fraction | float) -> str:
    return brief(value) if isinstance(value, Fraction) else f"about {value:.6g}"


def _chain_sentence(chain: CsmaChain) -> str:
    gap = chain.spectral_gap
    mixing = f"it forgets its state in about {figure(1 / gap)} slots" if gap else "it never mixes"
    balance = "holds exactly" if chain.detailed_balance else "fails"
    return f"Detailed balance {balance}. The spectral gap is {gap:.4g}, so {mixing}."
