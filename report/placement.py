"""Where the nodes of a picture go: at the scenario's own positions, or in a schematic layout."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations
from typing import Any

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..base.numbers import measured
from ..network.model import Link, Scenario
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
