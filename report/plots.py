"""Charts of what is computed: a slice of Λ* and a fluid trajectory."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..base.arguments import checks_arguments
from ..base.errors import InputError
from ..base.files import FilePath
from ..base.numbers import measured
from ..capacity.rates.region import RegionResult
from ..network.naming import Naming
from ..theory.fluid_model.analysis import FluidResult
from .canvas import (
    BLUE,
    COLOURS,
    DASHES,
    GREY,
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
