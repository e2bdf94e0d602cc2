"""A frame as a picture of slots against channels."""

from collections import defaultdict
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..base.arguments import checks_arguments
from ..base.errors import InputError, counted
from ..base.files import FilePath
from ..capacity.timetables import Cell
from ..network.naming import Naming
from ..planning.frames.answer import FrameResult
from .canvas import (
    GREY,
    ORANGE,
    SKY,
    add_legend,
    axes_to_draw_on,
    figure_of,
    label_axes,
    link_label,
    name_label,
    save_if_asked,
)

_MOST_LABELLED_SLOTS, _MOST_LABELLED_ROWS = 90, 12


@checks_arguments
def plot_frame(result: FrameResult, path: FilePath | None = None, *, ax: Axes | None = None) -> Figure:
    """The cells of a frame, by slot and channel. Links that share a channel in a slot stand one above the other.

    The cells that serve the slowest flow stand out. In a small frame, each cell names its link.

    Args:
        result: What `frame` returned.
        path: Also save the picture here. The ending, `.png`, `.svg` or `.pdf`, gives the format.
        ax: Draw on these matplotlib axes, and not in a new figure.

    Returns:
        The matplotlib figure.

    Raises:
        InputError: The result has no table, or the path has another ending or cannot be written.

    Cost:
        Linear in the cells.

    Example:
        >>> from lambdastar import example, frame
        >>> plot_frame(frame(example("relay"), per_flow=True), "frame.svg").axes[0].get_title("left")
        'A frame of 3 slots'
    """
    if result.frame is None:
        raise InputError("no frame was found, so there is none to draw")
    length, names = len(result.frame.slots), Naming(result.scenario)
    channels, rows = _rows(result.frame.cells, result)
    is_labelled = length <= _MOST_LABELLED_SLOTS and len(rows) <= _MOST_LABELLED_ROWS
    width = min(14, max(7.5, 0.16 * length)) if is_labelled else 10
    axes = axes_to_draw_on(ax, width, 1.7 + (0.75 * len(rows) if is_labelled else min(6, 1 + 0.15 * len(rows))))
    slowest = max(result.scenario.flows, key=lambda flow: result.flows[flow.id].delay or float("inf"))
    kinds = {
        True: (f"the slowest flow, {name_label(names.flow_with_ends(slowest.id), 40)}", ORANGE, "///"),
        False: ("other cells", SKY, ""),
    }
    legend: dict[str, Artist] = {}
    for height, row in enumerate(rows):
        for serves_slowest, (label, colour, hatch) in kinds.items():
            own = [
                cell
                for cell in row
                if serves_slowest == (cell.link in slowest.route and cell.flow in (None, slowest.id))
            ]
            if own:
                spans = [(cell.slot - 0.5, 1) for cell in own]
                edges: dict[str, Any] = {"edgecolor": "white", "linewidth": 0.8 * is_labelled}
                legend[label] = axes.broken_barh(spans, (height, 1), facecolor=colour, hatch=hatch, **edges)
        for cell in row if is_labelled else ():
            text = link_label(names, cell.link, 12)
            axes.text(cell.slot, height + 0.5, text, ha="center", va="center", size=7, rotation=90 * (length > 10))
    if reserve := int(str(result.options["reserve"])):
        legend["reserved"] = axes.axvspan(0.5, reserve + 0.5, color=GREY, linewidth=0)
    for own_rows in channels.values():
        axes.axhline(own_rows.stop, color="black", linewidth=0.6)
    axes.set_yticks([(own.start + own.stop) / 2 for own in channels.values()], list(map(name_label, channels)))
    axes.set(xlim=(0.5, length + 0.5), ylim=(len(rows), 0))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    label_axes(axes, f"A frame of {counted(length, 'slot')}", x="slot (the frame repeats)", y="channel")
    add_legend(axes, legend, is_users=ax is not None, columns=3)
    return save_if_asked(figure_of(axes), path)


def _rows(cells: list[Cell], result: FrameResult) -> tuple[dict[str, range], list[list[Cell]]]:
    """Channel → its rows; and the cells of each row, of which no two share a slot."""
    stacks: defaultdict[str, defaultdict[int, list[Cell]]] = defaultdict(lambda: defaultdict(list))
    for cell in cells:
        link = result.scenario.link_by_id[cell.link]
        channel = str(cell.channel) if cell.channel is not None else link.channel or ("wired" if link.wired else "all")
        stacks[channel][cell.slot].append(cell)
    channels: dict[str, range] = {}
    rows: list[list[Cell]] = []
    for channel in sorted(stacks, key=lambda name: (len(name), name)):
        own = stacks[channel].values()
        channels[channel] = range(len(rows), len(rows) + max(map(len, own)))
        rows += [[stack[level] for stack in own if level < len(stack)] for level in range(len(channels[channel]))]
    return channels, rows
