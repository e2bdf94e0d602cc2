"""When each link is on: the schedule as a timeline, or a frame slot by slot."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..base.arguments import checks_arguments
from ..base.errors import counted
from ..base.files import FilePath
from ..base.numbers import measured
from ..capacity.load import LoadResult, describe_bounds
from ..capacity.timetables import Frame
from ..network.model import link_demands
from ..network.naming import Naming
from .canvas import BLUE, ORANGE, add_legend, axes_to_draw_on, figure_of, label_axes, link_label, save_if_asked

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
def plot_schedule(result: LoadResult, path: FilePath | None = None, *, ax: Axes | None = None) -> Figure:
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
