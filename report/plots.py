"""Charts of what is computed: a schedule, a slice of Λ* and a fluid trajectory."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..capacity import LoadResult, RegionResult
from ..capacity.load import describe_bounds
from ..network.arguments import checks_arguments
from ..network.errors import InputError
from ..network.formats.files import FilePath
from ..network.model import link_demands
from ..network.numbers import measured
from ..theory import FluidResult
from .canvas import (
    BLUE,
    COLOURS,
    DASHES,
    GREY,
    ORANGE,
    SKY,
    VERMILION,
    label_axes,
    legend_below,
    name_label,
    new_figure,
    save_if_asked,
)

_MOST_SCHEDULE_ROWS = 30
_WIDTH_OF_A_DIGIT = 0.012
"""As a share of the timeline."""
_MOST_FLUID_CURVES = 5
_TRANSLUCENT_SKY = f"{SKY}55"


@checks_arguments
def plot_schedule(result: LoadResult, path: FilePath | None = None) -> Figure:
    """The schedule as a timeline: the bottleneck's links first, then the busiest others, up to 30 in all.

    With a pool of channels, each interval that has room for it shows the number of its channel.

    Args:
        result: What `load_factor` returned, or the `capacity` of another result.
        path: Also save the picture here. The ending, `.png`, `.svg` or `.pdf`, gives the format.

    Returns:
        The matplotlib figure.

    Raises:
        InputError: The path has another ending or cannot be written.

    Cost:
        Linear in the route hops and in the intervals that are drawn.

    Example:
        >>> from lambdastar import example, load_factor
        >>> figure = plot_schedule(load_factor(example("triangle")), "schedule.svg")
        >>> sorted(label.get_text() for label in figure.axes[0].get_yticklabels())
        ['A->B', 'B->C', 'C->A']
    """
    demands, bottleneck = link_demands(result.scenario), result.bottleneck.weights

    def first_start(link: str) -> Fraction:
        start, _ = result.schedule[link][0]
        return start

    links = sorted(demands, key=lambda link: (link not in bottleneck, -demands[link]))[:_MOST_SCHEDULE_ROWS]
    links.sort(key=lambda link: (link not in bottleneck, first_start(link)))
    end = measured(result.upper, "the load")
    figure = new_figure(7.5, 1.9 + 0.2 * len(links))
    axes = figure.subplots()
    legend: dict[str, Artist] = {}
    for row, link in enumerate(links):
        spans = [(float(start), float(stop - start)) for start, stop in result.schedule[link]]
        label, colour, hatch = ("bottleneck", ORANGE, "///") if link in bottleneck else ("other links", BLUE, "")
        legend[label] = axes.broken_barh(spans, (row - 0.4, 0.8), facecolor=colour, hatch=hatch, linewidth=0)
    load_line = axes.axvline(end, color="black", linestyle="--", linewidth=1)
    legend[f"load {describe_bounds(result.lower, result.upper)}"] = load_line
    axes.set_yticks(range(len(links)), [name_label(link) for link in links], fontsize=8)
    right_edge = max(end, 1) if end > 0.5 else end  # Show time 1 too, unless that would squeeze the schedule.
    if (result.scenario.channels or 1) > 1:
        _number_channels(axes, result, links, right_edge)
    axes.set(xlim=(0, 1.02 * right_edge), ylim=(len(links) - 0.4, -0.6))
    part = f": {len(links)} of {len(demands):,} links" if len(links) < len(demands) else ""
    title = "When each link is on" + (", and on which channel" if axes.texts else "")
    label_axes(axes, f"{title}{part}", x="time (the rates fit if the schedule ends by 1)", y="link")
    legend_below(figure, list(legend.values()), list(legend), columns=3)
    return save_if_asked(figure, path)


def _number_channels(axes: Axes, result: LoadResult, links: Sequence[str], width: float) -> None:
    """Write its channel on each interval that is wide enough, and mark where a link that stays on changes channel."""
    box = {"boxstyle": "square,pad=0.1", "facecolor": "white", "linewidth": 0}
    for row, link in enumerate(links):
        channels = (result.channel_plan or {}).get(link, ())
        ends = {stop for _, stop in result.schedule[link]}
        for (start, stop), channel in zip(result.schedule[link], channels, strict=False):
            if start in ends:
                axes.vlines(float(start), row - 0.4, row + 0.4, color="white", linewidth=1)
            if stop - start >= width * _WIDTH_OF_A_DIGIT * (len(str(channel)) + 0.5):
                axes.text(float(start + stop) / 2, row, str(channel), ha="center", va="center", size=7, bbox=box)


@checks_arguments
def plot_region(result: RegionResult, path: FilePath | None = None) -> Figure:
    """The rates that two flows can have together, with the operating point if they have rates.

    Args:
        result: What `region` returned when given two `flows`.
        path: Also save the picture here. The ending, `.png`, `.svg` or `.pdf`, gives the format.

    Returns:
        The matplotlib figure.

    Raises:
        InputError: The result has no slice, or the path has another ending or cannot be written.

    Cost:
        Linear in the corners and the flows.

    Example:
        >>> from lambdastar import example, region
        >>> result = region(example("relay"), flows=["video", "voice"])
        >>> plot_region(result).axes[0].get_xlabel()
        'rate of video'
    """
    polygon = result.polygon
    if polygon is None:
        raise InputError("this result has no slice to draw; call region with flows=[A, B]")
    figure = new_figure(5.5, 5)
    axes = figure.subplots()
    if polygon.vertices:
        xs = [measured(x, "a rate") for x, _ in polygon.vertices]
        ys = [measured(y, "a rate") for _, y in polygon.vertices]
        proven = polygon.vertices == polygon.confirmed
        label, border = ("rates that fit", "-") if proven else ("outer bound (time ran out)", "--")
        axes.fill(xs, ys, facecolor=_TRANSLUCENT_SKY, edgecolor=BLUE, linestyle=border, label=label)
        axes.plot(xs, ys, "o", color=BLUE, markersize=4, clip_on=False)
    rates = {flow.id: flow.rate for flow in result.scenario.flows}
    x_flow, y_flow = polygon.flows
    x_rate, y_rate = rates[x_flow], rates[y_flow]
    if x_rate is not None and y_rate is not None:
        point = measured(x_rate, "a rate"), measured(y_rate, "a rate")
        axes.plot(*point, "*", color=VERMILION, markersize=14, label="operating point", clip_on=False)
    axes.set_xlim(left=0)
    axes.set_ylim(bottom=0)
    title = "The other flows leave no room"
    if polygon.vertices:
        title = "Λ* for two flows, with the others fixed" if len(rates) > 2 else "Λ* for two flows"
        legend_below(figure, columns=2)
    label_axes(axes, title, x=f"rate of {name_label(x_flow)}", y=f"rate of {name_label(y_flow)}")
    return save_if_asked(figure, path)


@checks_arguments
def plot_fluid(result: FluidResult, path: FilePath | None = None) -> Figure:
    """Shadow and data fluid, in all and at the five fullest links, and V, over logarithmic time.

    Args:
        result: What `fluid` returned.
        path: Also save the picture here. The ending, `.png`, `.svg` or `.pdf`, gives the format.

    Returns:
        The matplotlib figure, with three panels.

    Raises:
        InputError: The path has another ending or cannot be written.

    Cost:
        Linear in the number of queues times the number of recorded times.

    Example:
        >>> from lambdastar import example, fluid
        >>> result = fluid(example("relay"), state={"shadow": {"A->B": 1}}, until=1)
        >>> [axes.get_ylabel() for axes in plot_fluid(result).axes]
        ['shadow fluid', 'data fluid', 'V = ½ Σ q̂²']
    """
    figure = new_figure(7.5, 7)
    top, middle, bottom = figure.subplots(3, sharex=True)
    shadow_by_link = {
        link: _total(entry.values()) if isinstance(entry, Mapping) else entry  # There may be a queue for each hop.
        for link, entry in result.shadow.items()
    }
    _draw_fluid(top, result, "shadow", shadow_by_link, result.shadow_empty_at)
    _draw_fluid(middle, result, "data", result.data, result.data_empty_at)
    bottom.plot(result.times, result.lyapunov, color="black")
    # A logarithmic axis cannot show time 0, so it is linear up to the power of ten that covers ten steps.
    after_ten_steps = result.times[:11][-1] or 1
    bottom.set_xscale("symlog", linthresh=10.0 ** np.ceil(np.log10(after_ten_steps)), linscale=0.4)
    bottom.set_xlim(0, result.times[-1] or 1)
    label_axes(bottom, "The Lyapunov function", x="time", y="V = ½ Σ q̂²")
    return save_if_asked(figure, path)


def _total(curves: Iterable[Sequence[float]]) -> Any:
    return np.sum(list(curves), axis=0)


def _draw_fluid(
    axes: Axes, result: FluidResult, what: str, amounts: Mapping[str, Sequence[float]], empty_at: float | None
) -> None:
    axes.plot(result.times, _total(amounts.values()), color=GREY, linewidth=3.5, label="all links")
    peaks = {link: max(curve) for link, curve in amounts.items()}
    fullest = sorted((link for link in peaks if peaks[link] > 0), key=lambda link: -peaks[link])
    for link, colour, dashes in zip(fullest[:_MOST_FLUID_CURVES], COLOURS, DASHES, strict=False):
        axes.plot(result.times, amounts[link], color=colour, linestyle=dashes, linewidth=1.3, label=name_label(link))
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize=8)
    ending = "not empty by the end" if empty_at is None else f"empty from time {empty_at:,.5g}"
    label_axes(axes, f"{what.capitalize()} fluid under {result.scheduler}: {ending}", y=f"{what} fluid")
