"""The network with its link use, bottleneck and loop. A large one gets an overview and close-ups."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import networkx as nx
import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch
from matplotlib.ticker import MaxNLocator

from ..capacity.load import LoadResult, load_factor
from ..capacity.schedules.models import schedule_space
from ..network.formats.files import FilePath
from ..network.model import Link, Scenario, link_demands
from ..network.numbers import measured
from ..ranking.structure import FlowLoop, find_flow_loop
from ..theory.verdict import CheckResult, check
from .canvas import GREY, ORANGE, dress, finish, new_figure, plain

Places = Mapping[str, tuple[float, float]]
_WHOLE, _CLOSE_UP, _LAID_OUT = 120, 36, 300
"""The most links drawn in one detailed picture and in a close-up, and the most nodes placed without positions."""
_SHADES = ListedColormap(colormaps["Blues"](np.linspace(0.35, 1, 64)))


@dataclass(frozen=True)
class _Marks:
    use: Mapping[str, float]
    bottleneck: Collection[str]
    loop: Collection[str]
    shade: ScalarMappable

    def colour(self, link: str) -> Any:
        return self.shade.to_rgba(np.array(self.use[link])) if link in self.use else GREY


def plot_network(subject: CheckResult | LoadResult | Scenario, path: FilePath | None = None) -> Figure:
    """Draw a result's network, or check a scenario and draw that. Nodes are at their positions where they have any."""
    result = check(subject) if isinstance(subject, Scenario) else subject
    scenario = result.scenario
    load = result.capacity if isinstance(result, CheckResult) else result
    load = load or (load_factor(scenario, time_limit=5) if scenario.flows else None)
    loop = result.loop if isinstance(result, CheckResult) else find_flow_loop(scenario)
    return finish(draw_network(scenario, load, loop), path)


def draw_network(scenario: Scenario, load: LoadResult | None, loop: FlowLoop | None) -> Figure:
    """The picture of `plot_network`, for a caller that has the load and the loop already."""
    use = {link: measured(demand, "a demand") for link, demand in link_demands(scenario).items()}
    shade = ScalarMappable(Normalize(0, max(use.values(), default=1)), _SHADES)
    marks = _Marks(use, load.bottleneck.weights if load else (), loop.links if loop else (), shade)
    if any(link.source is None for link in scenario.links):
        figure = new_figure(7.5, 6)
        _draw_conflicts(figure.subplots(), scenario, marks)
    elif len(scenario.links) <= _WHOLE:
        figure = new_figure(7.5, 5.6)
        _draw_links(figure.subplots(), scenario, scenario.links, marks, "The network")
    else:
        figure = _draw_large(scenario, marks)
    if use:
        label = "share of time that a link needs" + ("" if scenario.has_rates else ", at rate 1")
        figure.colorbar(shade, ax=figure.axes, label=label, shrink=0.6, aspect=30)
    keys = {
        "bottleneck": marks.bottleneck and Line2D([], [], color=ORANGE, linewidth=7, alpha=0.7),
        "flow-loop": marks.loop and Line2D([], [], color="black", linewidth=4, linestyle=(0, (0.6, 0.9))),
        "idle link": len(use) < len(scenario.links) and use and Line2D([], [], color=GREY, linewidth=0.8),
    }
    if shown := {label: key for label, key in keys.items() if isinstance(key, Line2D)}:
        figure.legend(shown.values(), shown, loc="outside lower center", ncols=3, frameon=False)
    return figure


def _ends(link: Link) -> tuple[str, str]:
    return str(link.source), str(link.target)


def _positions(scenario: Scenario) -> Places:
    return {node: (measured(x, "a position"), measured(y, "a position")) for node, (x, y) in scenario.positions.items()}


def _laid_out(graph: Any) -> Places:
    """Places whose distances follow those in the graph. Separate parts sit side by side."""
    lengths = dict(nx.shortest_path_length(graph))
    apart = 1.5 + max(max(row.values()) for row in lengths.values()) / 3
    distances = {a: {b: lengths[a].get(b, apart) for b in graph} for a in graph}
    places = np.array(list(nx.kamada_kawai_layout(graph, dist=distances).values()))
    widest_first = np.linalg.svd(places - places.mean(axis=0))[2]
    return {node: (x, y) for node, (x, y) in zip(graph, (places @ widest_first.T).tolist(), strict=True)}


def _frame(axes: Axes, title: str, places: Iterable[Sequence[float]], real: bool) -> None:
    dress(axes, title, *(("x", "y") if real else ("schematic layout", "")))
    axes.update_datalim(list(places))
    axes.margins(0.09)
    axes.set_aspect("equal", "datalim")
    axes.autoscale_view()
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(4)) if real else axis.set_ticks([])
    axes.spines[["left", "bottom"]].set_visible(real)


def _draw_links(axes: Axes, scenario: Scenario, links: Sequence[Link], marks: _Marks, title: str) -> None:
    """Arrows between named nodes, at real positions unless some are missing or would hide each other."""
    graph, known = nx.Graph(map(_ends, links)), _positions(scenario)
    real = all(node in known for node in graph)
    if real:
        gaps = [math.dist(known[a], known[b]) for a, b in combinations(graph, 2)]
        real = sum(gap <= max(gaps) / 25 for gap in gaps) <= len(graph) // 5
    places = {node: known[node] for node in graph} if real else _laid_out(graph)
    pairs, drawn = Counter(frozenset(_ends(link)) for link in links), Counter[tuple[str, str]]()
    for link in links:
        ends = _ends(link)
        drawn[ends] += 1
        bend = 0.12 * min(drawn[ends], 4) * (pairs[frozenset(ends)] > 1)
        layers: list[dict[str, Any]] = []
        if link.id in marks.bottleneck:
            layers.append({"arrowstyle": "-", "color": ORANGE, "alpha": 0.7, "linewidth": 8, "zorder": 1})
        width = 1.8 if link.id in marks.use else 0.7
        layers.append({"arrowstyle": "-|>", "color": marks.colour(link.id), "linewidth": width, "zorder": 1 + width})
        if link.id in marks.loop:  # It stops short of the arrow's head.
            dots = {"linewidth": 4.5, "linestyle": (0, (0.6, 0.9)), "capstyle": "butt", "shrinkB": 18}
            layers.append({"arrowstyle": "-", "color": "black", "zorder": 4, **dots})
        shape: dict[str, Any] = {
            "connectionstyle": f"arc3,rad={bend}",
            "shrinkA": 9,
            "shrinkB": 9,
            "mutation_scale": 11,
        }
        for layer in layers:
            axes.add_artist(FancyArrowPatch(places[ends[0]], places[ends[1]], **shape | layer))
    _name(axes, places)
    _frame(axes, title, places.values(), real)


def _name(axes: Axes, places: Places) -> None:
    box = {"boxstyle": "round,pad=0.25", "facecolor": "white", "edgecolor": "#555555", "linewidth": 0.7}
    size = 9 if len(places) < 20 else 7
    for node, (x, y) in places.items():
        axes.text(x, y, plain(node, 16 if size == 9 else 8), ha="center", va="center", size=size, bbox=box, zorder=5)


def _draw_large(scenario: Scenario, marks: _Marks) -> Figure:
    close_ups = {"Bottleneck": marks.bottleneck, "Flow-loop": marks.loop}
    close_ups = {title: links for title, links in close_ups.items() if links} or {"Close-up": [scenario.links[0].id]}
    graph, places = nx.Graph(map(_ends, scenario.links)), _positions(scenario)
    real = sum(node in places for node in graph) >= len(graph) / 4
    overview = real or len(graph) <= _LAID_OUT
    figure = new_figure(10 if len(close_ups) > 1 else 8, 10 if overview else 5.6)
    mosaic: Any = [["all"] * len(close_ups)] * overview + [list(close_ups)]
    panels = figure.subplot_mosaic(mosaic)
    if overview:
        _draw_overview(panels["all"], scenario, places if real else _laid_out(graph), marks, real)
    for title, focus in close_ups.items():
        ordered = list(focus) if title == "Flow-loop" else sorted(focus, key=lambda link: -marks.use.get(link, 0))
        links = [scenario.link_by_id[link] for link in ordered[:_CLOSE_UP]]
        nodes = {node for link in links for node in _ends(link)}
        beside = [link for link in scenario.links if link.id not in focus and nodes.intersection(_ends(link))]
        beside.sort(key=lambda link: -marks.use.get(link.id, 0))
        part = (
            f": {len(links)} of its {len(focus):,} links" if len(links) < len(focus) else " and the busiest links by it"
        )
        _draw_links(panels[title], scenario, links + beside[: min(12, _CLOSE_UP - len(links))], marks, title + part)
    return figure


def _draw_overview(axes: Axes, scenario: Scenario, places: Places, marks: _Marks, real: bool) -> None:
    """Every link with both ends placed. A few far-off nodes are left outside the frame."""
    links = [link for link in scenario.links if all(node in places for node in _ends(link))]
    links.sort(key=lambda link: marks.use.get(link.id, 0))
    segments = {link.id: [places[node] for node in _ends(link)] for link in links}
    busiest = max(marks.use.values(), default=1)
    widths = [0.3 + 2 * marks.use.get(link, 0) / busiest for link in segments]
    layers = (
        (marks.bottleneck, {"color": ORANGE, "linewidth": 6, "alpha": 0.7, "capstyle": "round", "zorder": 3}),
        (segments, {"color": [marks.colour(link) for link in segments], "linewidth": widths}),
        (marks.loop, {"color": "black", "linewidth": 2, "linestyle": ":", "zorder": 4}),
    )
    for chosen, look in layers:
        axes.add_collection(LineCollection([segments[k] for k in chosen if k in segments], **look), autolim=False)
    points = np.array(list(places.values()))
    axes.add_artist(Line2D(*points.T, marker=".", markersize=2, linestyle="", color="#333333"))
    low, high = np.percentile(points, [10, 90], axis=0)
    inside = points[((low - (high - low) / 2 <= points) & (points <= high + (high - low) / 2)).all(axis=1)]
    marked = []
    for chosen, colour, shape in ((marks.bottleneck, ORANGE, "o"), (marks.loop, "black", "s")):
        ends = {node for link in chosen for node in _ends(scenario.link_by_id[link]) if node in places}
        for x, y in sorted(map(places.__getitem__, ends)):
            axes.add_artist(Line2D([x], [y], marker=shape, markersize=8, color=colour, fillstyle="none", zorder=5))
            marked.append((x, y))
    part = f"The {len(links):,} of {len(scenario.links):,} links whose ends have positions"
    _frame(axes, part if len(links) < len(scenario.links) else f"All {len(links):,} links", [*inside, *marked], real)


def _draw_conflicts(axes: Axes, scenario: Scenario, marks: _Marks) -> None:
    """Links without endpoints have no place, so draw the conflict graph, in which each link is a dot."""
    ranked = sorted(
        scenario.link_by_id, key=lambda k: (k not in marks.loop, k not in marks.bottleneck, -marks.use.get(k, 0))
    )
    links, loop = ranked[:_WHOLE], list(marks.loop)
    conflicts = schedule_space(scenario, links).conflicts
    edges = [(links[a], links[b]) for a, around in enumerate(conflicts) for b in around if a < b]
    steps = [(a, b) for a, b in zip(loop, loop[1:] + loop[:1], strict=True) if a in links and b in links]
    graph = nx.Graph(edges + steps)
    graph.add_nodes_from(links)
    places = _laid_out(graph)
    axes.add_collection(LineCollection([(places[a], places[b]) for a, b in edges], color=GREY, linewidth=0.5, zorder=0))
    for a, b in steps:
        arrow = {"arrowstyle": "-|>", "color": "black", "linestyle": ":", "linewidth": 2, "shrinkA": 9, "shrinkB": 9}
        axes.annotate("", places[b], places[a], arrowprops=arrow)
    for link, (x, y) in places.items():
        ring = ORANGE if link in marks.bottleneck else "white"
        axes.plot(x, y, "o", color=marks.colour(link), markersize=12, markeredgecolor=ring, markeredgewidth=3)
        if len(links) <= 60:
            axes.annotate(plain(link, 12), (x, y), (8, 6), textcoords="offset points", size=8)
    part = f" ({len(links)} of {len(ranked):,})" if len(links) < len(ranked) else ""
    _frame(axes, f"Links as dots{part}, joined in grey where they conflict", places.values(), real=False)
