"""The whole of each table that text cuts short, as the CSV file of `--csv`.

Things have a column for their id and one for their name. Numbers are decimals; the exact ones are in the JSON.
"""

from __future__ import annotations

import csv
import io
import json
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple

from ...base.errors import printable
from ...base.files import spreadsheet_safe
from ...base.numbers import approximate
from ...capacity.bottleneck import held_back
from ...network.model import link_demands, rate_of
from ...network.naming import Naming

if TYPE_CHECKING:
    from ...base.answer import Answer
    from ...capacity.load import LoadResult
    from ...capacity.rates.allocation import Allocation
    from ...capacity.rates.region import RegionResult
    from ...planning.best_routes.search import RouteResult
    from ...planning.failures import FailuresResult
    from ...planning.frames.answer import FrameResult
    from ...planning.repair import RepairResult
    from ...ranking.ranks import RankResult
    from ...sim.experiments.figures import SimulationResult
    from ...sim.experiments.sweep_result import SweepResult
    from ...sim.experiments.thresholds import ThresholdResult
    from ...theory.csma_model.law import CsmaResult
    from ...theory.fluid_model.analysis import FluidResult

Table = Iterator[Sequence[object]]
"""The rows, without the header."""

_DIGITS = 15
_FLOW_COLUMNS = ("flow", "name", "from", "to")
_MOVE_COLUMNS = ("hops_before", "hops", "route", "route_names")
_FIGURES = ("arrived", "delivered", "mean_delay", "throughput", "mean_backlog")
_POINT_COLUMNS = (
    *("scheduler", "load", "rate", "epsilon", "seeds"),
    *("mean_delay", "mean_delay_low", "mean_delay_high", "throughput", "mean_backlog", "trend"),
)
_RUN_COLUMNS = ("load", "slots", "arrived", "backlog", "stopped", "keeps_up", "start")


class Layout(NamedTuple):
    """A table's columns, and what gives its rows. The heading of the first column may depend on the result."""

    header: tuple[str, ...]
    rows: Callable[[Any, Naming], Table]
    first_heading: Callable[[Any], str] | None = None

    def has_header(self, cells: Sequence[str]) -> bool:
        return tuple(cells[1:]) == self.header[1:]


def csv_text(layout: Layout, result: Answer, names: Naming) -> str:
    """The result's table. All text is quoted, so that no separator or line break in a name can start a new cell."""
    header = (layout.first_heading(result), *layout.header[1:]) if layout.first_heading else layout.header
    rows = (header, *layout.rows(result, names))
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_NONNUMERIC).writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, Fraction):
        return Decimal(approximate(value, _DIGITS))
    if isinstance(value, tuple):  # Ids may hold any character, so a list of them needs a syntax.
        return json.dumps(value, ensure_ascii=not all(map(str.isprintable, value)))
    return _text_cell(str(value)) if isinstance(value, str) else value


def _text_cell(text: str) -> str:
    """Text that is not safe as it is gets an apostrophe in front, and backslash escapes. That can always be undone."""
    if spreadsheet_safe(text) == text and not text.startswith("'"):
        return text
    return "'" + printable(text.replace("\\", "\\\\"))


def _flow_cells(names: Naming) -> dict[str, tuple[str, ...]]:
    """Flow id → its cells under `_FLOW_COLUMNS`."""
    cells, links = {}, names.scenario.link_by_id
    for flow in names.scenario.flows:
        ends = links[flow.route[0]].source, links[flow.route[-1]].target
        cells[flow.id] = (flow.id, names.flow_alone(flow.id), *(names.node(end or "") for end in ends))
        if flow.part_of:
            cells.setdefault(flow.part_of, (flow.part_of, names.flow_alone(flow.part_of), *cells[flow.id][2:]))
    return cells


def _bottlenecks(found: LoadResult, names: Naming) -> Table:
    result = found.snapshot
    demands = link_demands(result.scenario)
    bottlenecks = [result.bottleneck, *result.tied_bottlenecks]
    for number, (bottleneck, flows) in enumerate(
        zip(bottlenecks, held_back(result.scenario, bottlenecks), strict=True)
    ):
        for link, weight in bottleneck.weights.items():
            yield number + 1, bottleneck.kind, len(flows), link, names.link(link), weight, demands[link]


def _headroom(result: RegionResult, names: Naming) -> Table:
    from ...capacity.rates.region import tightest_first

    cells = _flow_cells(names)
    for flow in sorted(result.scenario.flows, key=lambda flow: tightest_first(result.headroom[flow.id])):
        room = result.headroom[flow.id]
        yield *cells[flow.id], flow.rate, room.lower, room.upper, result.scenario.unit, tuple(room.limited_by)


def _rates(result: Allocation, names: Naming) -> Table:
    cells = _flow_cells(names)
    for flow in sorted(result.rates, key=result.rates.__getitem__):
        yield *cells[flow], result.rates[flow], result.scenario.unit


def _ranks(result: RankResult, names: Naming) -> Table:
    ranks = result.ranking or {}
    for link in sorted(ranks, key=ranks.__getitem__):
        yield link, names.link(link), ranks[link]


def _repairs(result: RepairResult, names: Naming) -> Table:
    if result.scenario:
        cells = _flow_cells(names)
        for move in result.moved:
            yield *cells[move.flow], len(move.before), len(move.after), move.after, tuple(map(names.link, move.after))


def _moves(result: RouteResult, names: Naming) -> Table:
    cells = _flow_cells(names)
    old, new = ({flow.id: flow for flow in scenario.flows} for scenario in (result.original, result.scenario))
    for flow in sorted(map(old.__getitem__, result.moved), key=rate_of, reverse=True):
        for part in map(new.__getitem__, result.parts[flow.id]):
            routes = len(flow.route), len(part.route), part.route, tuple(map(names.link, part.route))
            yield *cells[flow.id], part.id, rate_of(part) / rate_of(flow), *routes


def _failures(result: FailuresResult, names: Naming) -> Table:
    from .failures import case_naming

    name = case_naming(result, names)
    for case in result.failures:
        load = (case.load.lower, case.load.upper) if case.load else (None, None)
        yield (
            case.failed,
            name(case),
            len(case.cut_off),
            len(case.moved),
            *load,
            case.verdict,
            " ".join(case.reasons or ()),
        )


def _delays(result: FrameResult, names: Naming) -> Table:
    cells = _flow_cells(names)
    for flow, bound in result.flows.items():
        yield (
            *cells[flow],
            bound.delay,
            bound.deadline,
            bound.reliability,
            " ".join(map(str, bound.attempts)),
            bound.verdict,
        )


def _emptying(result: FluidResult, names: Naming) -> Table:
    yield from result.classes_empty_at.items()


def _shares(result: CsmaResult, names: Naming) -> Table:
    for link, share in result.shares.items():
        yield link, names.link(link), result.probabilities[link], share


def _flow_figures(result: SimulationResult, names: Naming) -> Table:
    cells = _flow_cells(names)
    for flow, figures in result.flows.items():
        yield *cells[flow], *(getattr(figures, column) for column in _FIGURES)


def _summary(result: SweepResult, names: Naming) -> Table:
    gaps = {(gap.scheduler, gap.load, gap.epsilon): gap for gap in result.differences()}
    for point in result.summary():
        gap = gaps.get((point.scheduler, point.load, point.epsilon))
        gap_cells = (gap.against, gap.difference, gap.low, gap.high) if gap else (None,) * 4
        yield *(getattr(point, column) for column in _POINT_COLUMNS), *gap_cells


def _runs(result: ThresholdResult, names: Naming) -> Table:
    for run in result.runs:
        yield [getattr(run, column) for column in _RUN_COLUMNS]


BOTTLENECKS = Layout(("bottleneck", "kind", "flows_held_back", "link", "name", "weight", "demand"), _bottlenecks)
HEADROOM = Layout((*_FLOW_COLUMNS, "rate", "headroom_lower", "headroom_upper", "unit", "limited_by"), _headroom)
RATES = Layout((*_FLOW_COLUMNS, "rate", "unit"), _rates)
RANKS = Layout(("link", "name", "rank"), _ranks)
REPAIRS = Layout((*_FLOW_COLUMNS, *_MOVE_COLUMNS), _repairs)
MOVES = Layout((*_FLOW_COLUMNS, "part", "share", *_MOVE_COLUMNS), _moves)
CASES = Layout(("failed", "name", "cut_off", "moved", "load_lower", "load_upper", "verdict", "reasons"), _failures)
DELAYS = Layout((*_FLOW_COLUMNS, "delay", "deadline", "reliability", "attempts", "verdict"), _delays)
EMPTYING = Layout(("rank", "empty_at"), _emptying, first_heading=lambda result: result.classes)
SHARES = Layout(("link", "name", "probability", "share_of_time"), _shares)
FIGURES = Layout((*_FLOW_COLUMNS, *_FIGURES), _flow_figures)
MEANS = Layout((*_POINT_COLUMNS, "against", "difference", "difference_low", "difference_high"), _summary)
RUNS = Layout(_RUN_COLUMNS, _runs)
