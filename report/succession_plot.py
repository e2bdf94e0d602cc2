"""The succession graph: links in columns by rank, or the loop that rules ranks out."""

import math
from collections.abc import Mapping
from itertools import chain, pairwise
from statistics import fmean

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..network.formats.files import FilePath
from ..ranking.ranks import RankResult
from ..ranking.structure import FlowLoop, Successions, depth_sets, succession_graph
from .canvas import BLUE, VERMILION, dress, finish, new_figure, plain

_COLUMNS, _IN_A_COLUMN, _ON_A_LOOP = 12, 6, 24
Point = tuple[float, float]


def plot_ranks(result: RankResult, path: FilePath | None = None) -> Figure:
    """Draw an arrow wherever a flow crosses one link directly after another. Arrows that break Lemma 3 are dashed."""
    if result.loop:
        figure = new_figure(6.5, 6)
        _draw_loop(figure.subplots(), result.loop)
        return finish(figure, path)
    ranks, graph = result.ranking or {}, succession_graph(result.scenario)
    focus = result.violations[0].link if result.violations else max(graph, key=ranks.__getitem__)
    columns = _chosen(graph, ranks, focus)
    figure = new_figure(max(6, 1 + len(columns)), 2.4 + 0.4 * max(map(len, columns.values())))
    axes, places = figure.subplots(), dict[str, Point]()
    for x, links in enumerate(columns.values()):
        height = {k: fmean([y for a, (_, y) in places.items() if k in graph[a]] or [0]) for k in links}
        stagger = 0.25 * (x % 2)  # So that an arrow which skips a column does not run through its links.
        places |= {k: (x, at - len(links) / 2 + stagger) for at, k in enumerate(sorted(links, key=height.__getitem__))}
    steps = [(a, b, ranks[a] >= ranks[b]) for a in places for b in graph[a] if b in places]
    _draw(axes, places, steps)
    axes.set_xticks(range(len(columns)), map(str, columns))
    part = f", {len(places)} of {len(graph):,} links" if len(places) < len(graph) else ""
    fault = "" if result.monotone else ": dashed arrows do not rise"
    dress(axes, f"Successions by rank{part}{fault}", "rank", "links")
    return finish(figure, path)


def _chosen(graph: Successions, ranks: Mapping[str, int], focus: str) -> dict[int, tuple[str, ...]]:
    """As many links as stay legible, nearest to `focus` first."""
    around = {link: list(after) for link, after in graph.items()}
    for link, after in graph.items():
        for successor in after:
            around[successor].append(link)
    columns, seen, queue = dict[int, list[str]](), set[str](), [focus]
    small = len(graph) <= _COLUMNS * 3
    near = sorted(set(ranks.values()), key=lambda rank: abs(rank - ranks[focus]))[:_COLUMNS]
    for link in chain(queue, graph if small else ()):
        column = columns.setdefault(ranks[link], [])
        if link not in seen and ranks[link] in near and (small or len(column) < _IN_A_COLUMN):
            seen.add(link)
            column.append(link)
            queue += around[link]
    return depth_sets({link: ranks[link] for link in graph if link in seen})


def _draw_loop(axes: Axes, loop: FlowLoop) -> None:
    links, cut = loop.links[:_ON_A_LOOP], len(loop.links) > _ON_A_LOOP
    turn = 2 * math.pi / (len(links) + cut)
    places = {link: (math.sin(at * turn), math.cos(at * turn)) for at, link in enumerate(links)}
    steps = [(a, b, True) for a, b in pairwise(links if cut else [*links, links[0]])]
    _draw(axes, places, steps)
    for at, flow in enumerate(loop.flows[: len(steps)]):
        x, y = 0.75 * math.sin((at + 0.5) * turn), 0.75 * math.cos((at + 0.5) * turn)
        axes.text(x, y, plain(flow, 12), ha="center", va="center", size=8, style="italic")
    axes.set(xticks=[], xlim=(-1.3, 1.3), ylim=(-1.2, 1.2))
    axes.spines["bottom"].set_visible(False)
    part = f" (the first {len(links)})" if cut else ""
    dress(
        axes, f"A flow-loop of {len(loop.links):,} links{part}", "links in boxes, and the flow that takes each step", ""
    )


def _draw(axes: Axes, places: Mapping[str, Point], steps: list[tuple[str, str, bool]]) -> None:
    box = {"boxstyle": "round,pad=0.25", "facecolor": "white", "edgecolor": "#555555", "linewidth": 0.7}
    reach = {link: 6 + 2.7 * len(plain(link, 10)) for link in places}  # Half a box's width, in points.
    for link, (x, y) in places.items():
        axes.text(x, y, plain(link, 10), ha="center", va="center", size=8, bbox=box)
    for a, b, faulty in steps:
        look = (
            {"color": VERMILION, "linestyle": "--", "linewidth": 1.6} if faulty else {"color": BLUE, "linewidth": 0.9}
        )
        ends = {"shrinkA": reach[a], "shrinkB": reach[b]}
        arrow = {"arrowstyle": "-|>", "connectionstyle": "arc3,rad=-0.12", **ends, **look}
        axes.annotate("", places[b], places[a], arrowprops=arrow, zorder=2)
    xs, ys = zip(*places.values(), strict=True)
    axes.set(xlim=(min(xs) - 0.6, max(xs) + 0.6), ylim=(min(ys) - 0.7, max(ys) + 0.7), yticks=[])
    axes.spines["left"].set_visible(False)
