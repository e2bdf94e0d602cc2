"""How a picture of the network marks links and gateways, and the legend that explains it."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.lines import Line2D

from ..base.numbers import measured
from ..capacity.load import LoadResult
from ..network.model import Scenario, gateways_of, link_demands
from ..network.naming import Naming
from ..ranking.structure import FlowLoop
from .canvas import (
    GREEN,
    GREY,
    ORANGE,
    Point,
    name_label,
)
from .usage import bottlenecks_of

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
