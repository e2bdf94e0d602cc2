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
from typing import TYPE_CHECKING, Any, NamedTuple, cast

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
_RUN_COLUMNS = ("load", "slots", "arrived", "backlog", "stopped", "keeps_up")


def csv_text(result: Answer) -> str:
    """The result's table. All text is quoted, so that no separator or line break in a name can start a new cell."""
    header, rows = TABLES[result.command]
    if result.command == "fluid":  # Its first column is of ranks or of components.
        header = (cast("FluidResult", result).classes, *header[1:])
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_NONNUMERIC).writerows(map(_cell, row) for row in (header, *rows(result)))
    return text.getvalue()


def is_header(cells: Sequence[str]) -> bool:
    """Whether this is the first row of some command's table."""
    return any(tuple(cells[1:]) == layout.header[1:] for layout in TABLES.values())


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
    return cells


def _bottlenecks(result: LoadResult) -> Table:
    names, demands = Naming(result.scenario), link_demands(result.scenario)
    bottlenecks = [result.bottleneck, *result.tied_bottlenecks]
    for number, (bottleneck, flows) in enumerate(
        zip(bottlenecks, held_back(result.scenario, bottlenecks), strict=True)
    ):
        for link, weight in bottleneck.weights.items():
            yield number + 1, bottleneck.kind, len(flows), link, names.link(link), weight, demands[link]


def _headroom(result: RegionResult) -> Table:
    from ...capacity.rates.region import tightest_first

    cells = _flow_cells(Naming(result.scenario))
    for flow in sorted(result.scenario.flows, key=lambda flow: tightest_first(result.headroom[flow.id])):
        room = result.headroom[flow.id]
        yield *cells[flow.id], flow.rate, room.lower, room.upper, result.scenario.unit, tuple(room.limited_by)


def _rates(result: Allocation) -> Table:
    cells = _flow_cells(Naming(result.scenario))
    for flow in sorted(result.rates, key=result.rates.__getitem__):
        yield *cells[flow], result.rates[flow], result.scenario.unit


def _ranks(result: RankResult) -> Table:
    names, ranks = Naming(result.scenario), result.ranking or {}
    for link in sorted(ranks, key=ranks.__getitem__):
        yield link, names.link(link), ranks[link]


def _repairs(result: RepairResult) -> Table:
    if result.scenario:
        names = Naming(result.scenario)
        cells = _flow_cells(names)
        for move in result.moved:
            yield *cells[move.flow], len(move.before), len(move.after), move.after, tuple(map(names.link, move.after))


def _moves(result: RouteResult) -> Table:
    names = Naming(result.original)
    cells = _flow_cells(names)
    old, new = ({flow.id: flow for flow in scenario.flows} for scenario in (result.original, result.scenario))
    for flow in sorted(map(old.__getitem__, result.moved), key=rate_of, reverse=True):
        for part in map(new.__getitem__, result.parts[flow.id]):
            routes = len(flow.route), len(part.route), part.route, tuple(map(names.link, part.route))
            yield *cells[flow.id], part.id, rate_of(part) / rate_of(flow), *routes


def _failures(result: FailuresResult) -> Table:
    from .failures import case_naming

    name = case_naming(result)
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


def _emptying(result: FluidResult) -> Table:
    yield from result.classes_empty_at.items()


def _shares(result: CsmaResult) -> Table:
    names = Naming(result.scenario)
    for link, share in result.shares.items():
        yield link, names.link(link), result.probabilities[link], share


def _flow_figures(result: SimulationResult) -> Table:
    from .simulation import run_naming

    cells = _flow_cells(run_naming(result))
    for flow, figures in result.flows.items():
        yield *cells[flow], *(getattr(figures, column) for column in _FIGURES)


def _summary(result: SweepResult) -> Table:
    gaps = {(gap.scheduler, gap.load, gap.epsilon): gap for gap in result.differences()}
    for point in result.summary():
        gap = gaps.get((point.scheduler, point.load, point.epsilon))
        gap_cells = (gap.against, gap.difference, gap.low, gap.high) if gap else (None,) * 4
        yield *(getattr(point, column) for column in _POINT_COLUMNS), *gap_cells


def _runs(result: ThresholdResult) -> Table:
    for run in result.runs:
        yield [getattr(run, column) for column in _RUN_COLUMNS]


class Layout(NamedTuple):
    """A table's columns, and what gives its rows."""

    header: tuple[str, ...]
    rows: Callable[[Any], Table]


TABLES = {
    "capacity": Layout(("bottleneck", "kind", "flows_held_back", "link", "name", "weight", "demand"), _bottlenecks),
    "region": Layout((*_FLOW_COLUMNS, "rate", "headroom_lower", "headroom_upper", "unit", "limited_by"), _headroom),
    "allocate": Layout((*_FLOW_COLUMNS, "rate", "unit"), _rates),
    "rank": Layout(("link", "name", "rank"), _ranks),
    "repair": Layout((*_FLOW_COLUMNS, *_MOVE_COLUMNS), _repairs),
    "route": Layout((*_FLOW_COLUMNS, "part", "share", *_MOVE_COLUMNS), _moves),
    "failures": Layout(
        ("failed", "name", "cut_off", "moved", "load_lower", "load_upper", "verdict", "reasons"), _failures
    ),
    "fluid": Layout(("rank", "empty_at"), _emptying),
    "csma": Layout(("link", "name", "probability", "share_of_time"), _shares),
    "simulate": Layout((*_FLOW_COLUMNS, *_FIGURES), _flow_figures),
    "sweep": Layout((*_POINT_COLUMNS, "against", "difference", "difference_low", "difference_high"), _summary),
    "threshold": Layout(_RUN_COLUMNS, _runs),
}
"""By command."""
