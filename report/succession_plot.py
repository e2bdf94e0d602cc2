"""The succession graph: links in columns by rank, or the loop that rules ranks out."""

import math
from collections.abc import Mapping
from itertools import chain, pairwise
from statistics import fmean
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..base.arguments import checks_arguments
from ..base.files import FilePath
from ..network.naming import Naming
from ..ranking.monotonicity import depth_sets
from ..ranking.ranks import RankResult
from ..ranking.structure import FlowLoop, SuccessionGraph, succession_graph
from .canvas import (
    BLUE,
    NAME_BOX,
    VERMILION,
    Point,
    axes_to_draw_on,
    figure_of,
    label_axes,
    link_label,
    name_label,
    save_if_asked,
)

_MOST_COLUMNS = 12
_MOST_IN_A_COLUMN = 6
_SMALL_GRAPH = 36
"""Up to this many links, a column may be of any height."""
_MOST_ON_A_LOOP = 24
_LONGEST_LINE = 12
"""The characters on a line of a link's box."""
_RISING = {"color": BLUE, "linewidth": 0.9}
_NOT_RISING = {"color": VERMILION, "linestyle": "--", "linewidth": 1.6}

Columns = dict[int, tuple[str, ...]]
"""Rank → the links that are drawn at it."""


class _Arrow(NamedTuple):
    link: str
    successor: str
    rises: bool


@checks_arguments
def plot_ranks(result: RankResult, path: FilePath | None = None, *, ax: Axes | None = None) -> Figure:
    """Links in columns by rank, with an arrow wherever a flow crosses one directly after another.

    Arrows that do not rise, and so break Lemma 3, are dashed. Of a large graph, the part around the first violation or
    the highest rank is drawn. If the flows form a loop, the picture shows that loop instead.

    Args:
        result: What `rank` returned.
        path: Also save the picture here. The ending, `.png`, `.svg` or `.pdf`, gives the format.
        ax: Draw on these matplotlib axes, and not in a new figure.

    Returns:
        The matplotlib figure.

    Raises:
        InputError: The path has another ending or cannot be written.

    Cost:
        Linear in the route hops.

    Example:
        >>> from lambdastar import example, rank
        >>> plot_ranks(rank(example("relay"))).axes[0].get_title("left")
        'Succession graph by rank'
    """
    naming = Naming(result.scenario)
    axes = _draw_loop(result.loop, naming, ax) if result.loop else _draw_ranks(result, naming, ax)
    return save_if_asked(figure_of(axes), path)


def _draw_ranks(result: RankResult, naming: Naming, ax: Axes | None) -> Axes:
    ranks, graph = result.ranking or {}, succession_graph(result.scenario)
    focus = result.violations[0].link if result.violations else max(graph, key=ranks.__getitem__)
    columns = _legible_columns(graph, ranks, focus)
    places = _places(graph, columns)
    arrows = [
        _Arrow(link, successor, rises=ranks[link] < ranks[successor])
        for link in places
        for successor in graph[link]
        if successor in places
    ]
    tallest = max(map(len, columns.values()))
    column_width = 1.35 if any(len(naming.link(link)) > _LONGEST_LINE for link in places) else 1
    axes = axes_to_draw_on(ax, max(6, 1 + column_width * len(columns)), 2.4 + 0.4 * tallest)
    _draw(axes, places, arrows, naming)
    axes.set_xticks(range(len(columns)), map(str, columns))
    part = f", {len(places)} of {len(graph):,} links" if len(places) < len(graph) else ""
    fault = "" if result.monotone else ": dashed arrows do not rise"
    label_axes(axes, f"Succession graph by rank{part}{fault}", x="rank", y="links")
    return axes


def _legible_columns(graph: SuccessionGraph, ranks: Mapping[str, int], focus: str) -> Columns:
    """As many links as stay legible, found breadth first from `focus` along arrows in either direction."""
    neighbours = {link: list(successors) for link, successors in graph.items()}
    for link, successors in graph.items():
        for successor in successors:
            neighbours[successor].append(link)
    small = len(graph) <= _SMALL_GRAPH
    nearest_ranks = sorted(set(ranks.values()), key=lambda rank: abs(rank - ranks[focus]))[:_MOST_COLUMNS]
    room = dict.fromkeys(nearest_ranks, len(graph) if small else _MOST_IN_A_COLUMN)
    chosen: set[str] = set()
    queue = [focus]  # It grows as it is read. In a small graph, the links that it never reaches follow.
    for link in chain(queue, graph if small else ()):
        if link not in chosen and room.get(ranks[link], 0) > 0:
            chosen.add(link)
            room[ranks[link]] -= 1
            queue += neighbours[link]
    return depth_sets({link: ranks[link] for link in graph if link in chosen})


def _places(graph: SuccessionGraph, columns: Columns) -> dict[str, Point]:
    """Each column is sorted by the mean height of its links' predecessors, so that few arrows cross."""
    places: dict[str, Point] = {}

    def height_of_predecessors(link: str) -> float:
        heights = [y for earlier, (_, y) in places.items() if link in graph[earlier]]
        return fmean(heights) if heights else 0

    for x, links in enumerate(columns.values()):
        stagger = 0.25 * (x % 2)  # So that an arrow which skips a column does not run through its links.
        for row, link in enumerate(sorted(links, key=height_of_predecessors)):
            places[link] = x, row - len(links) / 2 + stagger
    return places


def _draw_loop(loop: FlowLoop, naming: Naming, ax: Axes | None) -> Axes:
    """The links clockwise on a circle. A loop that is too long is left open, with one place empty."""
    links = loop.links[:_MOST_ON_A_LOOP]
    whole = len(links) == len(loop.links)
    angle = 2 * math.pi / (len(links) if whole else len(links) + 1)

    def on_circle(position: float, radius: float) -> Point:
        return radius * math.sin(position * angle), radius * math.cos(position * angle)

    places = {link: on_circle(position, radius=1) for position, link in enumerate(links)}
    walk = [*links, links[0]] if whole else links
    arrows = [_Arrow(link, successor, rises=False) for link, successor in pairwise(walk)]
    axes = axes_to_draw_on(ax, 6.5, 6)
    _draw(axes, places, arrows, naming)
    for position, flow in enumerate(loop.flows[: len(arrows)]):
        x, y = on_circle(position + 0.5, radius=0.75)
        name = name_label(naming.flow(flow).partition(" (")[0], 16)  # There is no room for its ends.
        axes.text(x, y, name, ha="center", va="center", size=8, style="italic")
    axes.set(xticks=[], xlim=(-1.3, 1.3), ylim=(-1.2, 1.2))
    axes.spines["bottom"].set_visible(False)
    part = "" if whole else f" (the first {len(links)})"
    title = f"A flow-loop of {len(loop.links):,} links{part}"
    label_axes(axes, title, x="links in boxes, and the flow that takes each step")
    return axes


def _draw(axes: Axes, places: Mapping[str, Point], arrows: list[_Arrow], naming: Naming) -> None:
    labels = {link: link_label(naming, link, _LONGEST_LINE, stacked=True) for link in places}
    # Of its box, in points.
    half_width = {link: 6 + 2.5 * max(map(len, label.split("\n"))) for link, label in labels.items()}
    for link, (x, y) in places.items():
        axes.text(x, y, labels[link], ha="center", va="center", size=8, bbox=NAME_BOX)
    for arrow in arrows:
        style = {
            "arrowstyle": "-|>",
            "connectionstyle": "arc3,rad=-0.12",
            "shrinkA": half_width[arrow.link],
            "shrinkB": half_width[arrow.successor],
            **(_RISING if arrow.rises else _NOT_RISING),
        }
        axes.annotate(
            "", xy=places[arrow.successor], xytext=places[arrow.link], arrowprops=style, zorder=2, in_layout=False
        )
    xs, ys = zip(*places.values(), strict=True)
    axes.set(xlim=(min(xs) - 0.6, max(xs) + 0.6), ylim=(min(ys) - 0.7, max(ys) + 0.7), yticks=[])
    axes.spines["left"].set_visible(False)
