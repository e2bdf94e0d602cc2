"""Charts of what is simulated: the backlog of one run, and the figures of a sweep."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from ..base.arguments import checks_arguments
from ..base.errors import InputError
from ..base.files import FilePath
from ..sim.experiments.figures import Estimate, SimulationResult
from ..sim.experiments.keeping_up import Trend, worst_trend
from ..sim.experiments.sweep_file import SweepRow
from ..sim.experiments.sweep_result import SweepResult, across_seeds, by_point, differences, require_figure
from ..theory.schedulers import uses_shadow
from .canvas import (
    BLUE,
    COLOURS,
    DASHES,
    GREY,
    MARKERS,
    VERMILION,
    add_legend,
    axes_to_draw_on,
    figure_of,
    label_axes,
    name_label,
    new_figure,
    save_if_asked,
    with_unit,
)

_AXIS_LABELS = {
    "mean_delay": "mean delay (slots)",
    "delay_p99": "99th percentile of delay (slots)",
    "throughput": "throughput (packets a slot)",
    "mean_backlog": "mean backlog (packets)",
    "backlog": "final backlog (packets)",
}
_UNSETTLED = {Trend.GROWING: ("x", "backlog growing"), Trend.INCONCLUSIVE: ("$?$", "not settled: the figure so far")}
_BAND = 0.1
"""The share of the height, at the top, for points that have no delay."""
_Labels = dict[tuple[str, float], str]


class _Mark(NamedTuple):
    """One point of a curve."""

    scheduler: str
    epsilon: float
    load: float
    value: Estimate
    trend: Trend


@checks_arguments
def plot_backlog(result: SimulationResult, path: FilePath | None = None, *, ax: Axes | None = None) -> Figure:
    """The total backlog over time, and the total shadow backlog unless the scheduler is known to ignore it.

    Args:
        result: What `simulate` returned. Of replications, the first is drawn.
        path: Also save the picture here. The ending, `.png`, `.svg` or `.pdf`, gives the format.
        ax: Draw on these matplotlib axes, and not in a new figure.

    Returns:
        The matplotlib figure.

    Raises:
        InputError: The path has another ending or cannot be written.

    Cost:
        Linear in the samples of the result's `series`.

    Example:
        >>> from lambdastar import example, simulate
        >>> run = simulate(example("relay"), slots=100, engine="reference")
        >>> [line.get_label() for line in plot_backlog(run).axes[0].lines]
        ['data', 'shadow']
    """
    run = result.replications[0] if result.replications else result
    axes, series = axes_to_draw_on(ax), run.series
    axes.plot(series.slots, series.backlog, color=BLUE, linewidth=1.2, label="data")
    if run._may_follow_shadow:
        axes.plot(series.slots, series.shadow, color=VERMILION, linestyle="--", linewidth=1.2, label="shadow")
    if run.warmup:
        axes.axvspan(0, run.warmup, color=GREY, alpha=0.2, linewidth=0, label="warm-up")
    axes.set(xlim=(0, run.slots), ylim=(0, None))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
    axes.locator_params(axis="x", nbins=5)  # More would run into each other, at ten million slots.
    title = f"Backlog under {name_label(result.scheduler, 40)}: {run.trend} in this run"
    label_axes(axes, title, x="slot", y="packets")
    return _finished(axes, path, is_users=ax is not None, columns=3)


def _finished(axes: Axes, path: FilePath | None, *, is_users: bool, columns: int) -> Figure:
    """Add the legend, within the axes if the figure is the user's, and save."""
    add_legend(axes, is_users=is_users, columns=columns)
    return save_if_asked(figure_of(axes), path)


@checks_arguments
def plot_sweep(
    result: SweepResult | Iterable[SweepRow],
    path: FilePath | None = None,
    *,
    figure: str = "mean_delay",
    against: str | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Mean delay, or another figure, against load, with a curve for each scheduler and ε.

    A point is the mean over the seeds, and its bar the 95% interval across them. Runs that have not settled get a
    question mark instead, and a growing backlog a cross, with no delay. With several schedulers and seeds, a second
    panel has their differences, seed by seed.

    Args:
        result: What `sweep` returned, or rows of one scenario, as from `read_sweep`. Runs without a delay are skipped.
        path: Also save the picture here. The ending, `.png`, `.svg` or `.pdf`, gives the format.
        figure: What to draw: `mean_delay`, `delay_p99`, `throughput`, `mean_backlog` or `backlog`.
        against: The scheduler that the differences are from; by default the first.
        ax: Draw one panel, on these matplotlib axes: the curves, or the differences if `against` is given.

    Returns:
        The matplotlib figure.

    Raises:
        InputError: No run delivered a packet, the figure or the scheduler is unknown, or the path has another ending or
            cannot be written.

    Cost:
        Linear in the rows.

    Example:
        >>> from lambdastar import example, sweep
        >>> runs = sweep(example("relay"), ["flq-mws"], loads=[0.5, 0.8], slots=100, jobs=1)
        >>> plot_sweep(runs).axes[0].lines[0].get_xdata().tolist()
        [0.5, 0.8]
    """
    require_figure(figure)
    rows = list(result.rows if isinstance(result, SweepResult) else result)
    if not any(getattr(row, figure) is not None for row in rows):
        raise InputError("no run delivered a packet, so there is no delay to draw; use more slots")
    gaps = differences(rows, against, figure)
    # A difference from a growing backlog says only how long the runs were, and would dwarf the rest.
    gap_marks = [
        _Mark(gap.scheduler, gap.epsilon, gap.load, Estimate(gap.seeds, gap.difference, gap.low, gap.high), gap.trend)
        for gap in gaps
        if gap.trend is not Trend.GROWING
    ]
    labels = _labels(rows)
    shows_gaps = against is not None or (ax is None and any(mark.value.size > 1 for mark in gap_marks))
    if ax is not None:
        panels = [ax]
    elif shows_gaps:
        panels = list(new_figure(7.5, 7).subplots(2, sharex=True, height_ratios=(3, 2)))
        panels[0].tick_params(labelbottom=True)
    else:
        panels = [new_figure(7.5, 4.8).subplots()]
    if ax is None or not shows_gaps:
        _draw_figure(panels[0], rows, figure, labels, result._unit if isinstance(result, SweepResult) else None)
    if shows_gaps:
        _draw_differences(panels[-1], gap_marks, labels, against or rows[0].scheduler, figure)
    return _finished(panels[0], path, is_users=ax is not None, columns=3)


def _labels(rows: Sequence[SweepRow]) -> _Labels:
    """Scheduler and ε → the label of their curve, which names ε only where that tells curves apart."""
    several_epsilons = len({row.epsilon for row in rows if uses_shadow(row.scheduler)}) > 1
    names = dict.fromkeys(row.scheduler for row in rows)
    longest = 32 if len({name_label(name, 32) for name in names}) == len(names) else max(map(len, names))
    labels = {}
    for row in rows:
        suffix = f", ε = {row.epsilon:g}" if several_epsilons and uses_shadow(row.scheduler) else ""
        labels[row.scheduler, row.epsilon] = name_label(row.scheduler, longest) + suffix
    return labels


def _draw_figure(axes: Axes, rows: Sequence[SweepRow], figure: str, labels: _Labels, unit: str | None) -> None:
    marks = []
    for point, runs in by_point(rows).items():
        trend = worst_trend(run.trend for run in runs)
        marks.append(_Mark(point.scheduler, point.epsilon, point.load, across_seeds(runs, figure), trend))
    _draw_curves(axes, marks, labels)
    axes.axvline(1, color="black", linewidth=1, label="boundary of Λ*")
    for trend, (marker, label) in _UNSETTLED.items():  # For the legend alone.
        if any(mark.trend is trend for mark in marks):
            axes.plot([], [], marker=marker, linestyle="", color="black", markersize=9, label=label)
    means = [mark.value.mean for mark in marks if mark.value.mean is not None]
    if figure != "throughput" and means and all(means):
        _use_log_scale(axes, means)
    if len(means) < len(marks):
        axes.set_ymargin(2 * _BAND)
        axes.fill_between([0, 1], 1 - _BAND, 1, transform=axes.transAxes, color="0.92", zorder=0)
        axes.text(0.01, 1 - _BAND / 2, "no mean delay", transform=axes.transAxes, va="center", color="0.3")
    rate_per_load = rows[0].rate / rows[0].load
    to_rate, to_load = partial(np.multiply, rate_per_load), partial(np.multiply, 1 / rate_per_load)
    axes.secondary_xaxis("top", functions=(to_rate, to_load)).set_xlabel(with_unit("mean rate of a flow", unit))
    label_axes(axes, "", x="load", y=_AXIS_LABELS[figure])


def _use_log_scale(axes: Axes, values: Sequence[float]) -> None:
    """Over a few decades, mark 1, 2 and 5 in plain numbers. Within one, matplotlib's own marks are closer."""
    axes.set_yscale("log")
    if 5 < max(values) / min(values) < 1000:
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
        axes.yaxis.set_minor_formatter(NullFormatter())


def _draw_differences(axes: Axes, marks: Sequence[_Mark], labels: _Labels, against: str, figure: str) -> None:
    if any(abs(mark.value.mean or 0) > 300 for mark in marks):  # Small differences must stay visible beside these.
        axes.set_yscale("symlog", linthresh=1)
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    _draw_curves(axes, marks, labels)
    axes.axhline(0, color=GREY, linewidth=1, zorder=0)
    unit = _AXIS_LABELS[figure].partition(" (")[2]
    label_axes(
        axes, f"Difference from {name_label(against, 40)}, on the same arrivals", x="load", y=f"difference ({unit}"
    )


def _draw_curves(axes: Axes, marks: Sequence[_Mark], labels: _Labels) -> None:
    """A label has the same style in every panel."""
    for number, label in enumerate(dict.fromkeys(labels.values())):
        own = [mark for mark in marks if labels[mark.scheduler, mark.epsilon] == label and mark.value.size]
        if own:
            by_load = {mark.load: mark for mark in own}  # Runs that differ only in an ε which they ignore are alike.
            _draw_curve(axes, label, [by_load[load] for load in sorted(by_load)], number)


def _draw_curve(axes: Axes, label: str, marks: Sequence[_Mark], number: int) -> None:
    """Later curves get smaller markers, so that curves which coincide all stay visible."""
    repeats, style = divmod(number, len(COLOURS))
    axes.plot(
        [mark.load for mark in marks],
        [np.nan if mark.value.mean is None else mark.value.mean for mark in marks],
        label=label,
        color=COLOURS[style],
        linestyle=DASHES[style],
        linewidth=1.3,
        marker=MARKERS[(style + repeats) % len(MARKERS)],  # A colour that comes again gets another marker.
        markersize=9 - style,
        markerfacecolor="none",
    )
    for mark in marks:
        _, mean, low, high = mark.value
        if mean is None:
            band, size = axes.get_xaxis_transform(), 12 - 2 * (style % 4)
            axes.plot(mark.load, 1 - _BAND / 2, "x", color=COLOURS[style], markersize=size, transform=band)
        elif mark.trend is not Trend.STEADY:
            axes.plot(mark.load, mean, marker=_UNSETTLED[mark.trend][0], color="black", markersize=9)
        elif low is not None and high is not None:
            axes.plot([mark.load, mark.load], [low, high], "_-", color=COLOURS[style], linewidth=1)
