"""Charts of one result each. Every function returns a matplotlib figure, and saves it if given a path."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from statistics import fmean
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

from ..capacity.load import LoadResult, describe_bounds
from ..capacity.planning.region import RegionResult
from ..network.errors import InputError
from ..network.formats.files import FilePath
from ..network.model import link_demands
from ..network.numbers import measured
from ..sim.experiments.simulation import SimulationResult
from ..sim.experiments.statistics import Trend
from ..sim.experiments.sweep_file import SweepRow
from ..sim.experiments.sweeps import SweepResult
from ..theory.fluid_model.analysis import FluidResult
from .canvas import BLUE, COLOURS, DASHES, GREY, MARKERS, ORANGE, SKY, VERMILION, dress, finish, new_figure, plain

_ROWS = 30


def plot_schedule(result: LoadResult, path: FilePath | None = None) -> Figure:
    """The schedule as a timeline: the bottleneck's links first, then the busiest others."""
    demands, tight = link_demands(result.scenario), result.bottleneck.weights
    links = sorted(demands, key=lambda link: (link not in tight, -demands[link]))[:_ROWS]
    links.sort(key=lambda link: (link not in tight, result.schedule[link][0][0]))
    figure = new_figure(7.5, 1.9 + 0.2 * len(links))
    axes, end, marks = figure.subplots(), measured(result.upper, "the load"), {}
    for row, link in enumerate(links):
        spans = [(float(start), float(stop - start)) for start, stop in result.schedule[link]]
        colour, hatch = (ORANGE, "///") if link in tight else (BLUE, "")
        bars = axes.broken_barh(spans, (row - 0.4, 0.8), facecolor=colour, hatch=hatch, linewidth=0)
        marks["bottleneck" if link in tight else "other links"] = bars
    load = axes.axvline(end, color="black", linestyle="--", linewidth=1)
    axes.set_yticks(range(len(links)), [plain(link) for link in links], fontsize=8)
    axes.set(xlim=(0, 1.02 * (max(end, 1) if end > 0.5 else end)), ylim=(len(links) - 0.4, -0.6))
    part = f": {len(links)} of {len(demands):,} links" if len(links) < len(demands) else ""
    dress(axes, f"When each link is on{part}", "time (the rates fit if the schedule ends by 1)", "link")
    labels = [*marks, f"load {describe_bounds(result.lower, result.upper)}"]
    figure.legend([*marks.values(), load], labels, loc="outside lower center", ncols=3, frameon=False)
    return finish(figure, path)


def plot_region(result: RegionResult, path: FilePath | None = None) -> Figure:
    """The rates that two flows can have together, with the operating point."""
    if result.polygon is None:
        raise InputError("this result has no slice to draw; call region with flows=[A, B]")
    figure, polygon = new_figure(5.5, 5), result.polygon
    axes, proven = figure.subplots(), polygon.vertices == polygon.confirmed
    if polygon.vertices:
        xs, ys = ([measured(rate, "a rate") for rate in rates] for rates in zip(*polygon.vertices, strict=True))
        label = "rates that fit" if proven else "outer bound (time ran out)"
        axes.fill(xs, ys, facecolor=SKY + "55", edgecolor=BLUE, linestyle="-" if proven else "--", label=label)
        axes.plot(xs, ys, "o", color=BLUE, markersize=4, clip_on=False)
    rates = {flow.id: flow.rate for flow in result.scenario.flows}
    if point := [measured(rate, "a rate") for flow in polygon.flows if (rate := rates[flow]) is not None]:
        axes.plot(*point, "*", color=VERMILION, markersize=14, label="operating point", clip_on=False)
    axes.set_xlim(left=0)
    axes.set_ylim(bottom=0)
    title = "Λ* for two flows" + (", with the others fixed" if len(rates) > 2 else "")
    names = (f"rate of {plain(flow)}" for flow in polygon.flows)
    dress(axes, title if polygon.vertices else "The other flows leave no room", *names)
    if polygon.vertices:
        figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return finish(figure, path)


def plot_fluid(result: FluidResult, path: FilePath | None = None) -> Figure:
    """Shadow and data fluid at the fullest links, and V, over logarithmic time."""
    figure = new_figure(7.5, 7)
    top, middle, bottom = figure.subplots(3, sharex=True)
    shadow = {k: np.sum(list(v.values()), axis=0) if isinstance(v, Mapping) else v for k, v in result.shadow.items()}
    panels = (top, "shadow", shadow, result.shadow_empty_at), (middle, "data", result.data, result.data_empty_at)
    for axes, what, amounts, empty_at in panels:
        axes.plot(result.times, np.sum(list(amounts.values()), axis=0), color=GREY, linewidth=3.5, label="all links")
        peaks = Counter({link: max(values) for link, values in amounts.items()})
        for (link, _), colour, dashes in zip((+peaks).most_common(5), COLOURS, DASHES, strict=False):
            axes.plot(result.times, amounts[link], color=colour, linestyle=dashes, linewidth=1.3, label=plain(link))
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize=8)
        ending = "not empty by the end" if empty_at is None else f"empty from time {empty_at:,.5g}"
        dress(axes, f"{what.capitalize()} fluid under {result.scheduler}: {ending}", "", f"{what} fluid")
    bottom.plot(result.times, result.lyapunov, color="black")
    bottom.set_xscale("symlog", linthresh=10.0 ** np.ceil(np.log10(result.times[:11][-1] or 1)), linscale=0.4)
    bottom.set_xlim(0, result.times[-1] or 1)
    dress(bottom, "The Lyapunov function", "time", "V = ½ Σ q̂²")
    return finish(figure, path)


def plot_backlog(result: SimulationResult, path: FilePath | None = None) -> Figure:
    """The total backlog over time."""
    figure, series = new_figure(), result.series
    axes = figure.subplots()
    axes.plot(series.slots, series.backlog, color=BLUE, linewidth=1.2, label="data")
    if result.scheduler != "bp":
        axes.plot(series.slots, series.shadow, color=VERMILION, linestyle="--", linewidth=1.2, label="shadow")
    axes.set(xlim=(0, result.slots), ylim=(0, None))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    dress(axes, f"Backlog under {plain(result.scheduler, 40)}: {result.trend} in this run", "slot", "packets")
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return finish(figure, path)


def plot_sweep(result: SweepResult | Iterable[SweepRow], path: FilePath | None = None) -> Figure:
    """Mean delay against load. Seeds are averaged, and a bar spans all their 95% intervals."""
    rows = [row for row in (result.rows if isinstance(result, SweepResult) else result) if row.mean_delay]
    if not rows:
        raise InputError("no run delivered a packet, so there is no delay to draw; use more slots")
    several = len({row.epsilon for row in rows if row.scheduler != "bp"}) > 1
    curves: dict[str, dict[float, list[SweepRow]]] = {}
    for row in rows:
        name = plain(row.scheduler, 32) + (f", ε = {row.epsilon:g}" if several and row.scheduler != "bp" else "")
        curves.setdefault(name, {}).setdefault(row.load, []).append(row)
    figure = new_figure(7.5, 4.8)
    axes = figure.subplots()
    for number, (name, points) in enumerate(curves.items()):
        _delay_curve(axes, name, [points[load] for load in sorted(points)], number)
    axes.axvline(1, color="black", linewidth=1, label="boundary of Λ*")
    if any(row.trend is Trend.GROWING for row in rows):
        axes.plot([], [], "x", color="black", markersize=10, label="backlog growing")
    axes.set_yscale("log")
    rate = rows[0].rate / rows[0].load
    scales = partial(np.multiply, rate), partial(np.multiply, 1 / rate)
    axes.secondary_xaxis("top", functions=scales).set_xlabel("mean rate of a flow")
    dress(axes, "", "load", "mean delay (slots)")
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return finish(figure, path)


def _delay_curve(axes: Axes, name: str, points: Sequence[list[SweepRow]], number: int) -> None:
    """Later curves get smaller markers, so that curves which coincide all stay visible."""
    loads, colour = [runs[0].load for runs in points], COLOURS[number % 6]
    means = [fmean(run.mean_delay or 0 for run in runs) for runs in points]
    look: dict[str, Any] = {
        "marker": MARKERS[(number + number // 6) % 6],
        "linestyle": DASHES[number % 6],
        "color": colour,
    }
    axes.plot(loads, means, label=name, markersize=9 - number % 6, markerfacecolor="none", linewidth=1.3, **look)
    for load, mean, runs in zip(loads, means, points, strict=True):
        if any(run.trend is Trend.GROWING for run in runs):
            axes.plot(load, mean, "x", color="black", markersize=10)
        elif ends := [end for run in runs for end in (run.mean_delay_low, run.mean_delay_high) if end]:
            axes.plot([load, load], [min(ends), max(ends)], "_-", color=colour, linewidth=1)
