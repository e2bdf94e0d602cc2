"""What else fits: the words of `region` and `allocate`."""

from __future__ import annotations

import heapq
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple, cast

from ...base.errors import counted, listing, printable
from ...base.numbers import approximate, brief
from ...capacity.load import describe_bounds
from ...capacity.rates.region import tightest_first
from ...capacity.rates.symbols import latex, plain, subscripts
from ...network.naming import Naming
from ...network.radios import has_radio_details
from .layout import MOST_ROWS, Row, page, table
from .load import cause_sentence, ties_sentence

if TYPE_CHECKING:
    from ...capacity.bottleneck import Bottleneck
    from ...capacity.rates.allocation import Allocation
    from ...capacity.rates.region import Headroom, RegionResult, Slice
    from ...network.elements import Flow

HEADROOM_HEADER = ("flow", "rate", "headroom", "limited by")
_NONE_FITS = "none fits"
_MOST_INEQUALITIES = 30
_NEARLY_FULL = 0.999
"""Proportional rates are rounded down, so their load falls a little short of the target."""


class HeadroomRow(NamedTuple):
    """One flow's line in the table of headroom."""

    flow: str
    rate: str
    headroom: str
    limited_by: str


def region_text(result: RegionResult, names: Naming) -> str:
    """What `region` prints."""
    rows = list(headroom_rows(result, names).values())
    tightest = rows[0]
    room = tightest.headroom if tightest.headroom == _NONE_FITS else names.amount(tightest.headroom)
    headline = f"With the others fixed, flow {tightest.flow} has the least headroom: {room}."
    if not result.exact:
        headline += " Time ran out, so what follows are proven bounds."
    header = [names.heading(column) if column in ("rate", "headroom") else column for column in HEADROOM_HEADER]
    parts: list[str | list[Row]] = [table(header, rows, total=len(result.headroom))]
    if cause := _radio_cause(result.bottleneck, names):
        parts.insert(0, [("Limited by", cause)])
    if result.polygon:
        parts.append(_slice_block(result.polygon, names))
    if result.inequalities:
        parts.append(_inequalities_block(result, names))
    return page(headline, *parts)


def _radio_cause(bottleneck: Bottleneck | None, names: Naming) -> str | None:
    """With radios, channels, loss or SINR, a list of links does not show which of them is to blame."""
    return cause_sentence(bottleneck, names) if bottleneck and has_radio_details(names.scenario) else None


def region_latex(result: RegionResult, names: Naming) -> str:
    """The inequalities as LaTeX, aligned at their signs."""
    subscript = subscripts(names)
    formulas = (printable(latex(inequality.to_sympy(), subscript)) for inequality in result.inequalities or ())
    aligned = (formula.replace(r" \leq ", r" &\leq ") for formula in formulas)
    return "\\begin{align*}\n" + " \\\\\n".join(aligned) + "\n\\end{align*}"


def headroom_rows(result: RegionResult, names: Naming, most: int = MOST_ROWS) -> dict[str, HeadroomRow]:
    """Flow → its row, for the tightest flows, as many as a table shows. Flows of which no rate fits come last."""

    def order(flow: Flow) -> tuple[bool, Fraction]:
        return tightest_first(result.headroom[flow.id])

    return {
        flow.id: HeadroomRow(
            flow=names.flow_with_ends(flow.id),
            rate="-" if flow.rate is None else brief(flow.rate),
            headroom=_amount(result.headroom[flow.id]),
            limited_by=listing(map(names.link, result.headroom[flow.id].limited_by), 3),
        )
        for flow in heapq.nsmallest(most, result.scenario.flows, key=order)
    }


def _amount(headroom: Headroom) -> str:
    if headroom.upper is None:
        return _NONE_FITS
    if headroom.lower is None:
        return f"at most {brief(headroom.upper)}"
    return describe_bounds(headroom.lower, headroom.upper)


def _slice_block(polygon: Slice, names: Naming) -> str:
    flows = list(map(names.flow, polygon.flows))
    if not polygon.vertices:
        return printable(f"No rates of {' and '.join(flows)} fit beside the other flows.")
    corners = [(*map(brief, point), "" if point in polygon.confirmed else "outer bound") for point in polygon.vertices]
    return printable(names.heading("Corners of the slice")) + ":\n" + table([*flows, ""], corners, most=len(corners))


def _inequalities_block(result: RegionResult, names: Naming) -> str:
    inequalities = result.inequalities or ()
    lines = [printable(f"Λ* is {'' if result.exact else 'within '}the {names.heading('rates')} ≥ 0 with")]
    lines += [
        printable(plain(inequality.to_sympy(), subscripts(names))) for inequality in inequalities[:_MOST_INEQUALITIES]
    ]
    if len(inequalities) > _MOST_INEQUALITIES:
        lines.append("... (--json and --latex have all)")
    return "\n  ".join(lines)


def allocation_text(result: Allocation, names: Naming) -> str:
    """What `allocate` prints."""
    least, most = min(result.rates.values()), max(result.rates.values())
    spread = brief(least) if least == most else f"between {brief(least)} and {brief(most)}"
    lead = f"Under {result.objective}," if result.complete else f"The search for {result.objective} did not end. So far"
    headline = f"{lead} each of {counted(len(result.rates), 'flow')} gets {names.amount(spread)}."
    load = result.capacity.upper
    rows = [
        ("Total", f"{names.amount(result.total)}, at load {brief(load)}."),
        ("Routes", "Chosen with the rates, and may split flows; -o FILE saves them." if result.original else None),
        ("Bottleneck", _allocated_bottleneck_sentence(result, names)),
        ("Tied", ties_sentence(result.capacity, names)),
        ("Optimality", _optimality_sentence(result)),
        ("Next", "A guarantee needs a load below 1; try --target-load 0.9." if load > _NEARLY_FULL else None),
    ]
    slowest_first = heapq.nsmallest(MOST_ROWS, result.rates, key=result.rates.__getitem__)
    rates = ((names.flow_with_ends(flow), brief(result.rates[flow])) for flow in slowest_first)
    return page(headline, rows, table(["flow", names.heading("rate")], rates, total=len(result.rates)))


def _allocated_bottleneck_sentence(result: Allocation, names: Naming) -> str:
    """Rounded rates break the ties between bottlenecks, so that which one is fullest means little."""
    cause = cause_sentence(result.capacity.bottleneck, names)
    are_rounded = result.objective == "proportional" or not result.complete
    return f"{cause} Others may be nearly as full." if are_rounded and len(result.rates) > 1 else cause


def _optimality_sentence(result: Allocation) -> str:
    gap = f"The objective is proven to be within {approximate(result.gap, 2)} of its optimum."
    if not result.complete:
        cause = "Time or precision ran out" if result.objective == "proportional" else "Time ran out"
        return f"{cause}. The rates are scaled to the most that is proven to fit. {gap}{_unfairness_sentence(result)}"
    return gap if result.objective == "proportional" else "Exact."


def _unfairness_sentence(result: Allocation) -> str:
    """The gap of max-min as a share, since a difference of rates says little on its own."""
    if result.objective != "max-min":
        return ""
    weights = cast(dict[str, Fraction], result.options["weights"])
    least = min(rate / weights.get(flow, 1) for flow, rate in result.rates.items())
    return f" The least rate is at least {100 * least // (least + result.gap)}% of the best possible."
