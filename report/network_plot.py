"""The network with its link use, bottleneck and loop. A large one gets an overview and close-ups."""

import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import networkx as nx
import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch

from ..base.arguments import checks_arguments
from ..base.files import FilePath
from ..base.numbers import measured
from ..capacity.changing.answer import ChangingLoad
from ..capacity.changing.one_state import any_load
from ..capacity.load import LoadResult
from ..capacity.schedules.models import schedule_space
from ..network.elements import Link
from ..network.model import Scenario, gateways_of, link_demands, routable_links
from ..network.naming import Naming
from ..network.radios import is_pairwise
from ..ranking.structure import FlowLoop, find_flow_loop
from ..theory.verdict import CheckResult, check
from .canvas import (
    GREEN,
    GREY,
    NAME_BOX,
    ORANGE,
    Point,
    add_legend,
    axes_to_draw_on,
    figure_of,
    link_label,
    name_label,
    new_figure,
    save_if_asked,
)
from .network_map import bottlenecks_of
from .placement import Placement, ends, fit_axes, for_details, for_overview, schematic, without_outliers
from .words.load import scarce_resource

SHADES = ListedColormap(colormaps["Blues"](np.linspace(0.35, 1, 64)))
LOOP_DOTS = (0, (0.6, 0.9))
PALE_ORANGE, PALE_RED = "#f7dfa8", "#e8a0a0"


@dataclass(frozen=True)
class Marks:
    """What a picture says about links: the demands of those with flow, as shades, and which to highlight.

    `tied` are the links of the other bottlenecks, which are just as tight as the first.
    """

    demands: Mapping[str, float]
    bottleneck: Collection[str]
    tied: Collection[str]
    loop: Collection[str]
    gateways: Collection[str]
    naming: Naming
    shades: ScalarMappable

    def demand(self, link: str) -> float:
        return self.demands.get(link, 0)

    def colour(self, link: str) -> Any:
        if link in self.demands:
            return self.shades.to_rgba(np.array(self.demands[link]))
        return GREY if self.naming.scenario.link_by_id[link].usable else PALE_RED


def marks_of(scenario: Scenario, load: LoadResult | None, loop: FlowLoop | None) -> Marks:
    """The marks for this load and loop."""
    demands = {link: measured(demand, "a demand") for link, demand in link_demands(scenario).items()}
    foremost = load.bottleneck.weights if load else {}
    return Marks(
        demands=demands,
        bottleneck=foremost,
        tied=dict.fromkeys(link for tied in bottlenecks_of(load) for link in tied.weights if link not in foremost),
        loop=loop.links if loop else (),
        gateways=set(gateways_of(scenario)),
        naming=Naming(scenario),
        shades=ScalarMappable(Normalize(0, max(demands.values(), default=1)), SHADES),
    )


def legend_of(scenario: Scenario, marks: Marks, cause: str | None) -> dict[str, Artist]:
    """Label → a sample, for the marks that occur. `cause` is what the bottleneck is short of."""
    legend: dict[str, Artist] = {}
    if marks.bottleneck:
        label = f"bottleneck: {name_label(cause, 48)}" if cause else "bottleneck"
        legend[label] = Line2D([], [], color=ORANGE, linewidth=7, alpha=0.7)
    if marks.tied:
        legend["just as tight"] = Line2D([], [], color=PALE_ORANGE, linewidth=5)
    if marks.loop:
        legend["flow-loop"] = Line2D([], [], color="black", linewidth=4, linestyle=LOOP_DOTS)
    if marks.gateways:
        legend["gateway"] = gateway_marks([])
    usable = sum(link.usable for link in scenario.links)
    if 0 < len(marks.demands) < usable:
        legend["idle link"] = Line2D([], [], color=GREY, linewidth=0.8)
    if usable < len(scenario.links):
        legend["not usable"] = Line2D([], [], color=PALE_RED, linewidth=0.8)
    return legend


def gateway_marks(points: Sequence[Point]) -> Line2D:
    """A green square around each point."""
    xs, ys = [x for x, _ in points], [y for _, y in points]
    return Line2D(xs, ys, marker="s", markeredgewidth=2, color=GREEN, fillstyle="none", linestyle="", zorder=6)


_MOST_IN_DETAIL = 120
_MOST_IN_A_CLOSE_UP = 36
_MOST_BESIDE = 12
"""The most links in one detailed picture, in a close-up, and in a close-up only as its surroundings."""
_MOST_NAMED_DOTS = 60
_LOAD_SECONDS = 5
_GATEWAY_BOX = NAME_BOX | {"boxstyle": "square,pad=0.3", "edgecolor": GREEN, "linewidth": 2}
_PEN_UP = (np.nan, np.nan)


@checks_arguments
def plot_network(
    subject: CheckResult | LoadResult | ChangingLoad | Scenario, path: FilePath | None = None, *, ax: Axes | None = None
) -> Figure:
    """The network, with links shaded by the time that they need, and with bottlenecks, flow-loop and gateways marked.

    Nodes are at their positions where they have any. Above 120 links the picture has close-ups, under an overview if
    the nodes can be placed. If some link has no endpoints, the conflict graph is drawn.

    Args:
        subject: A result of `check` or `load_factor`, or a scenario, which is then checked.
        path: Also save the picture here. The ending, `.png`, `.svg` or `.pdf`, gives the format.
        ax: Draw on these matplotlib axes, and not in a new figure. Of several panels, only the first is drawn.

    Returns:
        The matplotlib figure.

    Raises:
        InputError: The path has another ending or cannot be written.

    Cost:
        A layout is at least quadratic in the nodes drawn, which are at most 300. A scenario adds the cost of `check`,
        and flows without rates add up to 5 seconds for their bottleneck.

    Example:
        >>> from lambdastar import example
        >>> figure = plot_network(example("triangle"), "network.png")
        >>> [name.get_text() for name in figure.axes[0].texts]
        ['A', 'B', 'C']
    """
    result = check(subject) if isinstance(subject, Scenario) else subject
    scenario = result.scenario
    found, loop = (
        (result.capacity, result.loop) if isinstance(result, CheckResult) else (result, find_flow_loop(scenario))
    )
    if found is None and scenario.flows:
        found = any_load(scenario, _LOAD_SECONDS)
    load = found.snapshot if found else None
    scenario = load.scenario if load and load is not found else scenario
    return save_if_asked(draw_network(scenario, load, loop, ax), path)


def draw_network(
    scenario: Scenario, load: LoadResult | None, loop: FlowLoop | None, ax: Axes | None = None, *, overview: bool = True
) -> Figure:
    """The picture of `plot_network`, for a caller that has the load and the loop, and perhaps an overview, already."""
    marks = marks_of(scenario, load, loop)
    if any(link.source is None for link in scenario.links):
        panels = [axes_to_draw_on(ax, 7.5, 6)]
        _draw_conflicts(panels[0], scenario, marks)
    elif len(scenario.links) <= _MOST_IN_DETAIL:
        panels = [axes_to_draw_on(ax, 7.5, 5.6)]
        _draw_links(panels[0], scenario, scenario.links, marks, "The network")
    else:
        panels = _draw_large(scenario, marks, for_overview(scenario) if overview else None, ax)
    if marks.demands:
        label = "share of time that a link needs" + ("" if scenario.has_rates else ", at rate 1")
        panels[0].figure.colorbar(marks.shades, ax=panels, label=label, shrink=0.6, aspect=30)
    cause = scarce_resource(load.bottleneck, marks.naming) if load else None
    legend = legend_of(scenario, marks, cause)
    if ax is not None and legend:  # A network fills its axes, so the legend goes under them.
        below: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.14), "ncols": 3, "frameon": False}
        ax.legend(list(legend.values()), list(legend), fontsize="small", **below)
    else:
        add_legend(panels[0], legend, is_users=False, columns=5)
    return figure_of(panels[0])


def _draw_links(axes: Axes, scenario: Scenario, links: Sequence[Link], marks: Marks, title: str) -> None:
    """Arrows between named nodes. Those that join the same two nodes bend apart."""
    placement = for_details(scenario, links)
    size, longest = (9, 16) if len(placement.points) < 20 else (7, 10)
    names = {node: name_label(marks.naming.node(node), longest) for node in placement.points}
    links_between = Counter(frozenset(ends(link)) for link in links)
    drawn_from_to: Counter[tuple[str, str]] = Counter()
    for link in links:
        source, target = ends(link)
        drawn_from_to[source, target] += 1
        alone = links_between[frozenset(ends(link))] == 1
        bend = 0 if alone else 0.12 * min(drawn_from_to[source, target], 4)
        start, stop = placement.points[source], placement.points[target]
        shape: dict[str, Any] = {
            "connectionstyle": f"arc3,rad={bend}",
            "shrinkA": _to_edge_of_box(names[source], size, start, stop),
            "shrinkB": _to_edge_of_box(names[target], size, start, stop),
            "mutation_scale": 11,
            "in_layout": False,  # It is within the axes, and measuring it takes as long as drawing it.
        }
        for layer in _arrow_layers(link.id, marks, shape["shrinkB"]):
            axes.add_artist(FancyArrowPatch(start, stop, **(shape | layer)))
    for node, (x, y) in placement.points.items():
        box = _GATEWAY_BOX if node in marks.gateways else NAME_BOX
        axes.text(x, y, names[node], ha="center", va="center", size=size, bbox=box, zorder=5)
    fit_axes(axes, title, placement.points.values(), real=placement.real)


def _to_edge_of_box(name: str, size: float, start: Point, stop: Point) -> float:
    """About how many points of an arrow lie under the box of this name, where its head would be hidden."""
    half_width, half_height = max(9, 4 + 0.3 * size * len(name)), 9
    angle = math.atan2(stop[1] - start[1], stop[0] - start[0])
    return 1 / max(abs(math.cos(angle)) / half_width, abs(math.sin(angle)) / half_height)


def _arrow_layers(link: str, marks: Marks, gap_at_head: float) -> list[dict[str, Any]]:
    """From the bottom up: a band if the link is in the bottleneck, its arrow, and dots if it is on the loop."""
    layers: list[dict[str, Any]] = []
    if link in marks.bottleneck:
        layers.append({"arrowstyle": "-", "color": ORANGE, "alpha": 0.7, "linewidth": 8, "zorder": 1})
    elif link in marks.tied:
        layers.append({"arrowstyle": "-", "color": PALE_ORANGE, "linewidth": 6, "zorder": 0.5})
    width = 1.8 if link in marks.demands else 0.7
    layers.append({"arrowstyle": "-|>", "color": marks.colour(link), "linewidth": width, "zorder": 1 + width})
    if link in marks.loop:  # The dots stop short of the arrow's head.
        dots = {"linewidth": 4.5, "linestyle": LOOP_DOTS, "capstyle": "butt", "shrinkB": gap_at_head + 9}
        layers.append({"arrowstyle": "-", "color": "black", "zorder": 4, **dots})
    return layers


def _draw_large(scenario: Scenario, marks: Marks, overview: Placement | None, ax: Axes | None) -> list[Axes]:
    """A row of close-ups, under the overview if there is one. The user's axes get only the first of these panels."""
    close_ups: dict[str, list[str]] = {}
    if marks.bottleneck:
        close_ups["Bottleneck"] = sorted(marks.bottleneck, key=marks.demand, reverse=True)
    if marks.loop:
        close_ups["Flow-loop"] = list(marks.loop)
    if not close_ups:
        close_ups["Close-up"] = [scenario.links[0].id]
    mosaic: list[Any] = [["overview" for _ in close_ups], list(close_ups)] if overview else [list(close_ups)]
    if ax is None:
        panels = new_figure(10 if len(close_ups) > 1 else 8, 10 if overview else 5.6).subplot_mosaic(mosaic)
    else:
        panels = {mosaic[0][0]: ax}
    if overview:
        _draw_overview(panels["overview"], scenario, overview, marks)
    for title, focus in close_ups.items():
        if title in panels:
            _draw_close_up(panels[title], scenario, focus, marks, title)
    return list(panels.values())


def _draw_close_up(axes: Axes, scenario: Scenario, focus: Sequence[str], marks: Marks, title: str) -> None:
    """The first links of `focus`, and in the room that is left the busiest that touch them."""
    links = [scenario.link_by_id[link] for link in focus[:_MOST_IN_A_CLOSE_UP]]
    nodes, in_focus = {node for link in links for node in ends(link)}, set(focus)
    touching = (link for link in scenario.links if link.source in nodes or link.target in nodes)
    beside = [link for link in touching if link.id not in in_focus]
    beside.sort(key=lambda link: -marks.demand(link.id))
    if len(links) < len(focus):
        title += f": {len(links)} of its {len(focus):,} links"
    else:
        title += " and the busiest links by it"
    room = min(_MOST_BESIDE, _MOST_IN_A_CLOSE_UP - len(links))
    _draw_links(axes, scenario, links + beside[:room], marks, title)


def _draw_overview(axes: Axes, scenario: Scenario, placement: Placement, marks: Marks) -> None:
    """Every link with both ends placed, the busiest on top."""
    points = placement.points
    links = [link for link in scenario.links if link.source in points and link.target in points]
    segments = {link.id: (points[str(link.source)], points[str(link.target)]) for link in links}

    def draw_lines(chosen: Collection[str], **style: Any) -> None:
        lines = LineCollection([segments[link] for link in chosen if link in segments], **style)
        axes.add_collection(lines, autolim=False)

    def outline_ends(chosen: Collection[str], colour: str, marker: str) -> list[Point]:
        nodes = {node for link in chosen for node in ends(scenario.link_by_id[link]) if node in points}
        outlined = sorted(points[node] for node in nodes)
        for x, y in outlined:
            axes.add_artist(Line2D([x], [y], marker=marker, markersize=8, color=colour, fillstyle="none", zorder=5))
        return outlined

    draw_lines(marks.tied, color=PALE_ORANGE, linewidth=4, capstyle="round", zorder=1)
    draw_lines(marks.bottleneck, color=ORANGE, linewidth=6, alpha=0.7, capstyle="round", zorder=3)
    _draw_by_shade(axes, segments, marks)
    draw_lines(marks.loop, color="black", linewidth=2, linestyle=":", zorder=4)
    xs, ys = zip(*points.values(), strict=True)
    axes.add_artist(Line2D(xs, ys, marker=".", markersize=2, linestyle="", color="#333333"))
    axes.add_artist(gateway_marks(sorted(points[node] for node in marks.gateways if node in points)))
    linked = [point for segment in segments.values() for point in segment]
    in_view = without_outliers(sorted(set(linked or points.values()))) if placement.real else list(points.values())
    for marked in (outline_ends(marks.bottleneck, ORANGE, "o"), outline_ends(marks.loop, "black", "s")):
        if set(in_view).isdisjoint(marked):  # The view widens only for what would not show at all.
            in_view += marked
    if len(links) < len(scenario.links):
        title = f"The {len(links):,} of {len(scenario.links):,} links whose ends have positions"
    else:
        title = f"All {len(links):,} links"
    fit_axes(axes, title, in_view, real=placement.real)
    if not set(in_view).issuperset(points.values()):
        axes.set_xlabel(f"{axes.get_xlabel()} (far-off nodes may be out of view)")


def _draw_by_shade(axes: Axes, segments: Mapping[str, tuple[Point, Point]], marks: Marks) -> None:
    """One broken line for all links of a shade, since a line for each link is slow. Idle links have the shade −1,
    and those that are not usable −2.
    """
    busiest, shades = max(marks.demands.values(), default=1), SHADES.N
    by_shade: dict[int, set[tuple[Point, ...]]] = {}
    for link, segment in segments.items():
        shade = min(int(marks.demands[link] / busiest * shades), shades - 1) if link in marks.demands else -1
        shade -= not marks.naming.scenario.link_by_id[link].usable
        by_shade.setdefault(shade, set()).add(tuple(sorted(segment)))
    for shade, lines in sorted(by_shade.items()):
        xs, ys = np.array([point for line in lines for point in (*line, _PEN_UP)]).T
        colour, width = {-2: PALE_RED, -1: GREY}.get(shade) or SHADES(shade), 0.3 + 2 * max(0, shade + 1) / shades
        axes.add_artist(Line2D(xs, ys, color=colour, linewidth=width, solid_capstyle="butt"))


def _draw_conflicts(axes: Axes, scenario: Scenario, marks: Marks) -> None:
    """Links without endpoints have no place, so draw the conflict graph, in which each link is a dot."""

    def most_telling_first(link: str) -> tuple[bool, bool, float]:
        return link not in marks.loop, link not in marks.bottleneck, -marks.demand(link)

    links = sorted((link.id for link in routable_links(scenario)), key=most_telling_first)[:_MOST_IN_DETAIL]
    conflicts = schedule_space(scenario, links).conflicts
    edges = [(links[a], links[b]) for a, rivals in enumerate(conflicts) for b in rivals if a < b]
    loop = list(marks.loop)
    successions = [(a, b) for a, b in zip(loop, loop[1:] + loop[:1], strict=True) if a in links and b in links]
    graph = nx.Graph(edges + successions)
    graph.add_nodes_from(links)
    points = schematic(graph).points
    axes.add_collection(LineCollection([(points[a], points[b]) for a, b in edges], color=GREY, linewidth=0.5, zorder=0))
    arrow = {"arrowstyle": "-|>", "color": "black", "linestyle": ":", "linewidth": 2, "shrinkA": 9, "shrinkB": 9}
    for link, successor in successions:
        axes.annotate("", xy=points[successor], xytext=points[link], arrowprops=arrow)
    for link, (x, y) in points.items():
        ring = ORANGE if link in marks.bottleneck else PALE_ORANGE if link in marks.tied else "white"
        axes.plot(x, y, "o", color=marks.colour(link), markersize=12, markeredgecolor=ring, markeredgewidth=3)
        if len(links) <= _MOST_NAMED_DOTS:
            name = link_label(marks.naming, link, 16)
            axes.annotate(name, xy=(x, y), xytext=(8, 6), textcoords="offset points", size=8)
    part = f" ({len(links)} of {len(scenario.links):,})" if len(links) < len(scenario.links) else ""
    meaning = "they conflict" if is_pairwise(scenario) else "they conflict even as a pair"
    fit_axes(axes, f"Links as dots{part}, joined in grey where {meaning}", points.values(), real=False)
