"""Charts of what is computed: a schedule or a frame, a slice of Λ*, and a fluid trajectory."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..base.arguments import checks_arguments
from ..base.errors import InputError, counted
from ..base.files import FilePath
from ..base.numbers import measured
from ..capacity.changing.answer import ChangingLoad
from ..capacity.load import LoadResult, describe_bounds
from ..capacity.rates.region import RegionResult
from ..capacity.timetables import Frame
from ..network.model import link_demands
from ..network.naming import Naming
from ..theory.fluid_model.analysis import FluidResult
from .canvas import (
    BLUE,
    COLOURS,
    DASHES,
    GREY,
    ORANGE,
    SKY,
    VERMILION,
    add_legend,
    axes_to_draw_on,
    figure_of,
    label_axes,
    link_label,
    name_label,
    new_figure,
    save_if_asked,
    with_unit,
)

_MOST_ROWS = 30
_WIDTH_OF_A_DIGIT = 0.012
"""As a share of the timeline."""
_MOST_RULED_SLOTS = 100
"""The slots of a longer frame are too narrow for lines between them."""


class _Turn(NamedTuple):
    """A stretch in which a link is on. `channel` is None unless it takes one from a pool."""

    start: Fraction | float
    stop: Fraction | float
    channel: int | None


@checks_arguments
def plot_schedule(result: LoadResult | ChangingLoad, path: FilePath | None = None, *, ax: Axes | None = None) -> Figure:
    """The schedule as a timeline, or the frame slot by slot if the result has one.

    The bottleneck's links come first, then the busiest others, up to 30 in all. With a pool of channels, each interval
    that has room for it shows the number of its channel.

    Args:
        result: What `load_factor` returned, or the `capacity` of another result.
        path: Also save the picture here. The ending, `.png`, `.svg` or `.pdf`, gives the format.
        ax: Draw on these matplotlib axes, and not in a new figure.

    Returns:
        The matplotlib figure.

    Raises:
        InputError: The path has another ending or cannot be written.

    Cost:
        Linear in the route hops and in the intervals that are drawn, or in the size of the frame.

    Example:
        >>> from lambdastar import example, load_factor
        >>> figure = plot_schedule(load_factor(example("triangle")), "schedule.svg")
        >>> sorted(label.get_text() for label in figure.axes[0].get_yticklabels())
        ['A->B', 'B->C', 'C->A']
    """
    result = result.snapshot
    demands, bottleneck = link_demands(result.scenario), result.bottleneck.weights
    links = sorted(demands, key=lambda link: (link not in bottleneck, -demands[link]))[:_MOST_ROWS]
    frame = result.frame if result.frame and result.frame.slots else None
    end = measured(result.upper, "the load")
    turns = _frame_turns(frame, links) if frame else {link: _schedule_turns(result, link) for link in links}
    links.sort(key=lambda link: (link not in bottleneck, turns[link][0].start))

    axes, naming = axes_to_draw_on(ax, 7.5, 1.9 + 0.2 * len(links)), Naming(result.scenario)
    legend: dict[str, Artist] = {}
    for row, link in enumerate(links):
        spans = [(float(turn.start), float(turn.stop - turn.start)) for turn in turns[link]]
        label, colour, hatch = ("bottleneck", ORANGE, "///") if link in bottleneck else ("other links", BLUE, "")
        legend[label] = axes.broken_barh(spans, (row - 0.4, 0.8), facecolor=colour, hatch=hatch, linewidth=0)
    axes.set_yticks(range(len(links)), [link_label(naming, link) for link in links], fontsize=8)
    axes.set_ylim(len(links) - 0.4, -0.6)
    if frame:
        title, x_label = f"A frame of {counted(len(frame.slots), 'slot')}", "slot (the frame repeats)"
        _rule_slots(axes, len(frame.slots))
    else:
        title, x_label = "When each link is on", "time (the rates fit if the schedule ends by 1)"
        load_line = axes.axvline(end, color="black", linestyle="--", linewidth=1)
        legend[f"load {describe_bounds(result.lower, result.upper)}"] = load_line
        axes.set_xlim(0, 1.02 * (max(end, 1) if end > 0.5 else end))  # Show time 1 too, unless that would squeeze it.
    if (result.scenario.channels or 1) > 1 and _number_channels(axes, [turns[link] for link in links]):
        title += ", with channels" if frame else ", and on which channel"
    part = f": {len(links)} of {len(demands):,} links" if len(links) < len(demands) else ""
    label_axes(axes, f"{title}{part}", x=x_label, y="link")
    add_legend(axes, legend, is_users=ax is not None, columns=3)
    return save_if_asked(figure_of(axes), path)


def _schedule_turns(result: LoadResult, link: str) -> list[_Turn]:
    spans = result.schedule[link]
    channels = (result.channel_plan or {}).get(link) or [None] * len(spans)
    return [_Turn(start, stop, channel) for (start, stop), channel in zip(spans, channels, strict=True)]


def _frame_turns(frame: Frame, links: Sequence[str]) -> Mapping[str, list[_Turn]]:
    """Slot n, counted from 1 as in the CSV, is centred on n. Slots in a row on one channel make one turn."""
    turns: dict[str, list[_Turn]] = {link: [] for link in links}
    for before, on in enumerate(frame.slots):
        for link in turns.keys() & on:
            own, start = turns[link], before + 0.5
            channel = frame.channels[before].get(link) if frame.channels else None
            goes_on = own and own[-1].stop == start and own[-1].channel == channel
            own.append(_Turn(own.pop().start if goes_on else start, start + 1, channel))
    return turns


def _rule_slots(axes: Axes, length: int) -> None:
    axes.set_xlim(0.5, length + 0.5)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    if length <= _MOST_RULED_SLOTS:
        axes.vlines([slot + 0.5 for slot in range(1, length + 1)], *axes.get_ylim(), color="#dddddd", linewidth=0.8)


def _number_channels(axes: Axes, rows: Sequence[Sequence[_Turn]]) -> bool:
    """Write its channel on each turn that is wide enough, and say whether any was.

    A white line marks where a link that stays on changes channel.
    """
    box = {"boxstyle": "square,pad=0.1", "facecolor": "white", "linewidth": 0}
    left, right = axes.get_xlim()
    any_written = False
    for row, turns in enumerate(rows):
        stops = {turn.stop for turn in turns}
        for start, stop, channel in (turn for turn in turns if turn.channel is not None):
            if start in stops:
                axes.vlines(float(start), row - 0.4, row + 0.4, color="white", linewidth=1)
            if stop - start >= (right - left) * _WIDTH_OF_A_DIGIT * (len(str(channel)) + 0.5):
                axes.text(float(start + stop) / 2, row, str(channel), ha="center", va="center", size=7, bbox=box)
                any_written = True
    return any_written


_MOST_FLUID_CURVES = 5
_TRANSLUCENT_SKY = f"{SKY}55"


@checks_arguments
def plot_region(result: RegionResult, path: FilePath | None = None, *, ax: Axes | None = None) -> Figure:
    """The rates that two flows can have together, with the operating point if they have rates.

    Args:
        result: What `region` returned when given two `flows`.
        path: Also save the picture here. The ending, `.png`, `.svg` or `.pdf`, gives the format.
        ax: Draw on these matplotlib axes, and not in a new figure.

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
    axes, naming = axes_to_draw_on(ax, 5.5, 5), Naming(result.scenario)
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
        add_legend(axes, is_users=ax is not None, columns=2)
    unit = result.scenario.unit
    x_label, y_label = (with_unit(f"rate of {name_label(naming.flow(flow), 40)}", unit) for flow in polygon.flows)
    label_axes(axes, title, x=x_label, y=y_label)
    return save_if_asked(figure_of(axes), path)


@checks_arguments
def plot_fluid(result: FluidResult, path: FilePath | None = None, *, ax: Axes | None = None) -> Figure:
    """Shadow and data fluid, in all and at the five fullest links, and V, over logarithmic time.

    Args:
        result: What `fluid` returned.
        path: Also save the picture here. The ending, `.png`, `.svg` or `.pdf`, gives the format.
        ax: Draw one panel, on these matplotlib axes: the shadow and the data fluid of all links together.

    Returns:
        The matplotlib figure, with three panels unless `ax` is given.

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
    shadow_by_link = {
        link: _total(entry.values()) if isinstance(entry, Mapping) else entry  # There may be a queue for each hop.
        for link, entry in result.shadow.items()
    }
    if ax is None:
        top, middle, bottom = new_figure(7.5, 7).subplots(3, sharex=True)
        _draw_fluid(top, result, "shadow", shadow_by_link, result.shadow_empty_at)
        _draw_fluid(middle, result, "data", result.data, result.data_empty_at)
        bottom.plot(result.times, result.lyapunov, color="black")
        label_axes(bottom, "The Lyapunov function", x="time", y="V = ½ Σ q̂²")
    else:
        bottom = ax
        ax.plot(result.times, _total(result.data.values()), color=BLUE, label="data")
        ax.plot(result.times, _total(shadow_by_link.values()), color=VERMILION, linestyle="--", label="shadow")
        label_axes(ax, f"Fluid under {result.scheduler}", x="time", y="fluid at all links")
        add_legend(ax, is_users=True, columns=2)
    # A logarithmic axis cannot show time 0, so it is linear up to the power of ten that covers ten steps.
    after_ten_steps = result.times[:11][-1] or 1
    bottom.set_xscale("symlog", linthresh=10.0 ** np.ceil(np.log10(after_ten_steps)), linscale=0.4)
    bottom.set_xlim(0, result.times[-1] or 1)
    return save_if_asked(figure_of(bottom), path)


def _total(curves: Iterable[Sequence[float]]) -> Any:
    return np.sum(list(curves), axis=0)


def _draw_fluid(
    axes: Axes, result: FluidResult, what: str, amounts: Mapping[str, Sequence[float]], empty_at: float | None
) -> None:
    axes.plot(result.times, _total(amounts.values()), color=GREY, linewidth=3.5, label="all links")
    peaks = {link: max(curve) for link, curve in amounts.items()}
    fullest = sorted((link for link in peaks if peaks[link] > 0), key=lambda link: -peaks[link])
    naming = Naming(result.scenario)
    for link, colour, dashes in zip(fullest[:_MOST_FLUID_CURVES], COLOURS, DASHES, strict=False):
        axes.plot(
            result.times,
            amounts[link],
            color=colour,
            linestyle=dashes,
            linewidth=1.3,
            label=link_label(naming, link, 30),
        )
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize=8)
    ending = "not empty by the end" if empty_at is None else f"empty from time {empty_at:,.5g}"
    label_axes(axes, f"{what.capitalize()} fluid under {result.scheduler}: {ending}", y=f"{what} fluid")
