"""Where nodes go, in a picture or on the report's map: at their own positions, or in a schematic layout."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations
from statistics import median
from typing import Any

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..base.numbers import measured
from ..network.elements import Link
from ..network.model import Scenario
from .canvas import Point, label_axes

_MOST_LAID_OUT = 300
"""The most nodes of an overview without positions. A layout's time and memory are at least quadratic in them."""
_FEW_POINTS = 12
"""Among so few, none counts as far off."""


@dataclass(frozen=True)
class Placement:
    """A point for each node that is drawn. If they are `real`, they are the scenario's own positions."""

    points: Mapping[str, Point]
    real: bool


def ends(link: Link) -> tuple[str, str]:
    """The nodes of a link that has endpoints."""
    return str(link.source), str(link.target)


def for_details(scenario: Scenario, links: Sequence[Link]) -> Placement:
    """The ends of these links at their positions, unless some have none or too many names would overlap."""
    graph, known = nx.Graph(map(ends, links)), scenario.positions
    if all(node in known for node in graph):
        positions = _as_points({node: known[node] for node in graph})
        distances = [math.dist(positions[a], positions[b]) for a, b in combinations(graph, 2)]
        too_close = max(distances) / 25
        overlaps = sum(distance <= too_close for distance in distances)
        if overlaps <= len(graph) // 5:
            return Placement(positions, real=True)
    return schematic(graph)


def for_overview(scenario: Scenario) -> Placement | None:
    """The positions, if a quarter of the linked nodes have one. Otherwise a layout, or None if that is too large."""
    linked, known = {node for link in scenario.links for node in ends(link)}, scenario.positions
    if len(linked & known.keys()) >= len(linked) / 4:
        return Placement(_as_points(known), real=True)
    return schematic(nx.Graph(map(ends, scenario.links))) if len(linked) <= _MOST_LAID_OUT else None


def schematic(graph: Any) -> Placement:
    """Points whose distances follow those in a networkx graph. Separate parts sit side by side."""
    hops = dict(nx.shortest_path_length(graph))
    diameter = max(max(row.values()) for row in hops.values())
    between_parts = 1.5 + diameter / 3
    distances = {a: {b: hops[a].get(b, between_parts) for b in graph} for a in graph}
    points = np.array(list(nx.kamada_kawai_layout(graph, dist=distances).values()))
    # Turn the layout so that its longest direction is horizontal, like the figure's.
    _, _, principal_axes = np.linalg.svd(points - points.mean(axis=0))
    turned = (points @ principal_axes.T).tolist()
    return Placement({node: (x, y) for node, (x, y) in zip(graph, turned, strict=True)}, real=False)


def without_outliers(points: list[Point]) -> list[Point]:
    """Those near the box that holds the middle 80% on each axis. One far-off node would shrink the rest to a dot."""
    if len(points) <= _FEW_POINTS:
        return points
    low, high = np.percentile(points, [10, 90], axis=0)
    margin = max(high - low) / 3
    near = ((low - margin <= points) & (points <= high + margin)).all(axis=1)
    kept = [point for point, is_near in zip(points, near, strict=True) if is_near]
    return kept if len(set(kept)) > 1 else points


def _as_points(exact: Mapping[str, tuple[Fraction, Fraction]]) -> dict[str, Point]:
    return {node: (measured(x, "a position"), measured(y, "a position")) for node, (x, y) in exact.items()}


def fit_axes(axes: Axes, title: str, points: Iterable[Sequence[float]], *, real: bool) -> None:
    """Bring the points into view, undistorted. Only `real` positions get a scale."""
    if real:
        label_axes(axes, title, x="x", y="y")
    else:
        label_axes(axes, title, x="schematic layout")
    axes.update_datalim(list(points))
    axes.margins(0.09)
    axes.set_aspect("equal", "datalim")
    axes.autoscale_view()
    for axis in (axes.xaxis, axes.yaxis):
        if real:
            axis.set_major_locator(MaxNLocator(4))
        else:
            axis.set_ticks([])
    axes.spines[["left", "bottom"]].set_visible(real)


_HOME_SIZE = 1000
"""The longer side of the first view, in the units of the drawing."""
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
_MARGIN = 70


@dataclass(frozen=True)
class MapLayout:
    """Points in the units of the drawing, with y downwards.

    `home` is the left, top, width and height of the part where most nodes are. If the layout is `real`, the points are
    the scenario's positions, except those of the `guessed` nodes.
    """

    points: Mapping[str, Point]
    home: tuple[float, float, float, float]
    real: bool
    guessed: frozenset[str]

    def without_far_off(self, nodes: Sequence[str]) -> Sequence[str]:
        """The nodes in `home`, if these are most of them. A wrong position can be a thousand miles away."""
        left, top, width, height = self.home
        places = ((node, *self.points[node]) for node in nodes)
        near = [node for node, x, y in places if left <= x <= left + width and top <= y <= top + height]
        return near if len(near) > len(nodes) / 2 else nodes


def lay_out(scenario: Scenario) -> MapLayout:
    """The layout of a scenario in which every link has ends."""
    graph = nx.Graph(map(ends, scenario.links))
    graph.add_nodes_from(node.id for node in scenario.nodes)
    placement = for_overview(scenario)
    known = dict(placement.points) if placement else _side_by_side(graph)
    real = bool(placement and placement.real)
    linked = [point for node, point in known.items() if graph.degree[node]]
    points, width, height = _scaled(known, without_outliers(linked) if real else linked)
    lengths = [math.dist(points[a], points[b]) for a, b in graph.edges if a in points and b in points]
    typical_link = min(median([length for length in lengths if length] or [_HOME_SIZE]), _HOME_SIZE / 2)
    _spread_coincident(points, typical_link / 8)
    _place_by_neighbours(graph, points, min(typical_link / 2, _HOME_SIZE / 10))
    if apart := _side_by_side(graph.subgraph(node for node in graph if node not in points).copy()):
        step = min(typical_link, _HOME_SIZE / 50)
        points |= {node: (x * step, height + 2 * _MARGIN + y * step) for node, (x, y) in apart.items()}
    return MapLayout(
        points={node: (round(x, 3), round(y, 3)) for node, (x, y) in points.items()},
        home=(-_MARGIN, -_MARGIN, round(width) + 2 * _MARGIN, round(height) + 2 * _MARGIN),
        real=real,
        guessed=frozenset(points.keys() - known.keys() if real else ()),
    )


def _scaled(points: Mapping[str, Point], home: list[Point]) -> tuple[dict[str, Point], float, float]:
    """The points with the top left corner of `home` at the origin, and the width and height of `home`."""
    (left, bottom), (right, top) = np.min(home, axis=0).tolist(), np.max(home, axis=0).tolist()
    scale = _HOME_SIZE / (max(right - left, top - bottom) or _HOME_SIZE)
    scaled = {node: ((x - left) * scale, (top - y) * scale) for node, (x, y) in points.items()}
    return scaled, (right - left) * scale, (top - bottom) * scale


def _on_spiral(centre: Point, turn: int, step: float) -> Point:
    """Like a sunflower's seeds, the points of successive turns stay about a step apart."""
    radius, angle = step * math.sqrt(turn), turn * _GOLDEN_ANGLE
    return centre[0] + radius * math.cos(angle), centre[1] + radius * math.sin(angle)


def _spread_coincident(points: dict[str, Point], step: float) -> None:
    """Routers on one roof often share a position, and no zoom would part them."""
    earlier: dict[Point, int] = {}
    for node, point in points.items():
        turn = earlier[point] = earlier.get(point, -1) + 1
        points[node] = _on_spiral(point, turn, step)


def _place_by_neighbours(graph: Any, points: dict[str, Point], step: float) -> None:
    """Outwards from the placed nodes, put each other node beside the middle of its placed neighbours.

    Far-off neighbours count only if it has no others.
    """
    earlier: dict[Point, int] = {}
    for layer in list(nx.bfs_layers(graph, list(points)))[1:]:
        for node in sorted(layer):
            placed = [points[other] for other in graph[node] if other in points]
            near = [point for point in placed if math.hypot(*point) < 2 * _HOME_SIZE]
            xs, ys = zip(*(near or placed), strict=True)
            middle = median(xs), median(ys)
            turn = earlier[middle] = earlier.get(middle, 0) + 1
            points[node] = _on_spiral(middle, turn, step)


def _side_by_side(graph: Any) -> dict[str, Point]:
    """The connected parts as radial trees, in rows, largest first. It takes about linear time."""
    parts = sorted(map(sorted, nx.connected_components(graph)), key=lambda part: (-len(part), part))
    trees = [_radial_tree(graph, max(part, key=graph.degree)) for part in parts]
    sizes = [2 * max(math.hypot(*point) for point in tree.values()) + 1 for tree in trees]
    row_width = 1.3 * math.hypot(*sizes)
    points: dict[str, Point] = {}
    left = top = row_height = 0.0
    for tree, size in zip(trees, sizes, strict=True):
        if left + size > row_width:
            left, top, row_height = 0, top + row_height, 0
        points |= {node: (left + size / 2 + x, top + size / 2 + y) for node, (x, y) in tree.items()}
        left, row_height = left + size, max(row_height, size)
    return points


def _radial_tree(graph: Any, root: str) -> dict[str, Point]:
    """Each node is on the ring of its hops from the root, in a sector as wide as its share of the descendants."""
    edges = list(nx.bfs_edges(graph, root))
    size = dict.fromkeys([root, *(child for _, child in edges)], 1)
    for parent, child in reversed(edges):
        size[parent] += size[child]
    free_from, hops, points = {root: 0}, {root: 0}, {root: (0.0, 0.0)}
    for parent, child in edges:
        free_from[child], hops[child] = free_from[parent], hops[parent] + 1
        free_from[parent] += size[child]
        angle = 2 * math.pi * (free_from[child] + size[child] / 2) / size[root]
        points[child] = hops[child] * math.cos(angle), hops[child] * math.sin(angle)
    return points
