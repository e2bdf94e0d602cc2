"""What a sweep returns: its rows, and across the seeds their means and the differences between schedulers."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from statistics import fmean
from typing import Any, NamedTuple

from ...base.answer import Answer, jsonable
from ...base.arguments import checks_arguments
from ...base.errors import counted, require_known
from .figures import Estimate, estimate
from .keeping_up import Trend, worst_trend
from .sweep_file import SweepRow

FIGURES = ("mean_delay", "delay_p99", "throughput", "mean_backlog", "backlog")
"""The columns that can be averaged and compared."""
DELAYS = ("mean_delay", "delay_p99")
"""While a backlog grows, these say only how long a run was."""


@dataclass(frozen=True)
class SummaryRow:
    """One scheduler at one load and ε, across the seeds.

    Attributes:
        scheduler: As in the runs' rows.
        load: The load at which they ran.
        rate: The mean rate of the flows that send.
        epsilon: The ε of the shadow queues.
        seeds: How many runs have a delay.
        mean_delay: The mean of their mean delays, in slots; None if there is none, or a backlog grows.
        mean_delay_low: The lower end of its 95% interval; None unless there are two seeds or more, and all are steady.
        mean_delay_high: The upper end.
        throughput: The mean of the runs' throughputs.
        mean_backlog: The mean of their mean backlogs.
        trend: The worst of their trends. If it is `inconclusive`, the figures are only those so far.
    """

    scheduler: str
    load: float
    rate: float
    epsilon: float
    seeds: int
    mean_delay: float | None
    mean_delay_low: float | None
    mean_delay_high: float | None
    throughput: float
    mean_backlog: float
    trend: Trend


@dataclass(frozen=True)
class DifferenceRow:
    """One scheduler less another at one load and ε, seed by seed. A seed gives both the same arrivals.

    Attributes:
        scheduler: As in the runs' rows.
        against: The scheduler whose figure is subtracted.
        load: The load at which both ran.
        epsilon: The ε of the shadow queues.
        seeds: For how many seeds both have the figure.
        difference: The mean of those seeds' differences; None if there is none, or for a delay if a backlog grows.
        low: The lower end of its 95% interval; None unless there are two seeds or more, and all runs are steady.
        high: The upper end.
        trend: The worst trend in the runs of either.
    """

    scheduler: str
    against: str
    load: float
    epsilon: float
    seeds: int
    difference: float | None
    low: float | None
    high: float | None
    trend: Trend


class Point(NamedTuple):
    """A place in the grid, without the seed."""

    scheduler: str
    load: float
    rate: float
    epsilon: float


def by_point(rows: Iterable[SweepRow]) -> dict[Point, list[SweepRow]]:
    """The runs at each point. A run that is given twice counts once, or it would narrow the intervals."""
    points: dict[Point, list[SweepRow]] = {}
    for row in {row.key: row for row in rows}.values():
        points.setdefault(Point(row.scheduler, row.load, row.rate, row.epsilon), []).append(row)
    return points


def across_seeds(runs: Sequence[SweepRow], figure: str) -> Estimate:
    """The mean of one of the `FIGURES`, none of which can be negative."""
    return _what_holds(estimate((getattr(run, figure) for run in runs), least=0), figure, runs)


def _what_holds(found: Estimate, figure: str, runs: Iterable[SweepRow]) -> Estimate:
    """Runs that have not settled give no interval, and a backlog that grows has no delay."""
    trend = worst_trend(run.trend for run in runs)
    if trend is Trend.STEADY:
        return found
    return Estimate(found.size, None if trend is Trend.GROWING and figure in DELAYS else found.mean, None, None)


def summary(rows: Iterable[SweepRow]) -> list[SummaryRow]:
    """A row for each point."""
    found = []
    for point, runs in by_point(rows).items():
        delay = across_seeds(runs, "mean_delay")
        found.append(
            SummaryRow(
                **point._asdict(),
                seeds=delay.size,
                mean_delay=delay.mean,
                mean_delay_low=delay.low,
                mean_delay_high=delay.high,
                throughput=fmean(run.throughput for run in runs),
                mean_backlog=fmean(run.mean_backlog for run in runs),
                trend=worst_trend(run.trend for run in runs),
            )
        )
    return found


def require_figure(figure: str) -> None:
    """Refuse what is not one of the `FIGURES`."""
    require_known([figure], dict.fromkeys(FIGURES), "figure")


def differences(rows: Sequence[SweepRow], against: str | None, figure: str) -> list[DifferenceRow]:
    """A row for each point of another scheduler at which `against`, or else the first scheduler, ran too."""
    require_figure(figure)
    against = rows[0].scheduler if against is None else against
    require_known([against], {row.scheduler: row for row in rows}, "scheduler in this sweep named")
    points, found = by_point(rows), []
    for point, runs in points.items():
        others = points.get(point._replace(scheduler=against))
        if point.scheduler == against or not others:
            continue
        theirs = {run.seed: getattr(run, figure) for run in others}
        pairs = [(getattr(run, figure), theirs.get(run.seed)) for run in runs]
        gap = estimate(own - other for own, other in pairs if own is not None and other is not None)
        gap = _what_holds(gap, figure, (*runs, *others))
        found.append(
            DifferenceRow(
                scheduler=point.scheduler,
                against=against,
                load=point.load,
                epsilon=point.epsilon,
                seeds=gap.size,
                difference=gap.mean,
                low=gap.low,
                high=gap.high,
                trend=worst_trend(run.trend for run in (*runs, *others)),
            )
        )
    return found


@dataclass(frozen=True, repr=False)
class SweepResult(Answer):
    """The runs of a grid.

    Attributes:
        rows: One for each run: by scheduler, then load or rate, then ε, then seed, each in the order given.
        reused: How many of them were in the file already.
        boundary_rate: The flows' mean rate at load 1.
        slot_seconds: The length of a slot, if the scenario tells it.
        warnings: The settings that put some run beyond the theorems, the saved rows that could not be reused, and how
            to go on if a start-up hump stopped a run.
    """

    command = "sweep"
    rows: tuple[SweepRow, ...]
    reused: int
    boundary_rate: Fraction
    warnings: tuple[str, ...]
    slot_seconds: float | None = field(default=None, kw_only=True)
    _unit: str | None = field(default=None, kw_only=True, compare=False)

    def summary(self) -> list[SummaryRow]:
        """The delay across the seeds, with its 95% interval. It is what the command prints and plots.

        Returns:
            A row for each scheduler, load and ε, in the order of `rows`. An interval needs two seeds or more.

        Cost:
            Linear in the rows.

        Example:
            >>> from lambdastar import example, sweep
            >>> (point,) = sweep(example("relay"), "bp", loads=[0.5], seeds=5, slots=1000, jobs=1).summary()
            >>> point.seeds, point.mean_delay_low < point.mean_delay < point.mean_delay_high
            (5, True)
        """
        return summary(self.rows)

    @checks_arguments
    def differences(self, against: str | None = None, figure: str = "mean_delay") -> list[DifferenceRow]:
        """Each scheduler less one of them, seed by seed, with 95% intervals.

        A seed gives both the same arrivals, so the luck that they share cancels out.

        Args:
            against: The scheduler to subtract, as the rows call it; by default the first.
            figure: `mean_delay`, `delay_p99`, `throughput`, `mean_backlog` or `backlog`.

        Returns:
            A row for each other scheduler, load and ε, in the order of `rows`.

        Raises:
            InputError: There is no such scheduler or figure.

        Cost:
            Linear in the rows.

        Example:
            >>> from lambdastar import example, sweep
            >>> runs = sweep(example("relay"), ["flq-mws", "bp"], loads=[0.5], seeds=5, slots=1000, jobs=1)
            >>> [(gap.scheduler, gap.against, gap.high < 0) for gap in runs.differences()]
            [('bp', 'flq-mws', True)]
        """
        return differences(self.rows, against, figure)

    def _body(self) -> dict[str, Any]:
        across_seeds = {"summary": jsonable(self.summary()), "differences": jsonable(self.differences())}
        return self._keys("rows", "reused", "boundary_rate", "slot_seconds", "warnings") | across_seeds

    def _summary(self) -> str:
        return f"{counted(len(self.rows), 'run')} of {', '.join(dict.fromkeys(row.scheduler for row in self.rows))}"
