"""What each link carries, and the report's map of it, which `assets/map.html` draws and `assets/map.js` reads."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

from ..base.errors import counted, printable
from ..base.numbers import approximate
from ..capacity.bottleneck import Bottleneck, held_back
from ..capacity.load import LoadResult
from ..network.elements import Flow, Link
from ..network.model import Scenario, gateways_of, link_rates, rate_of, sending
from ..network.naming import Naming
from ..ranking.structure import FlowLoop
from .placement import MapLayout, ends, lay_out

_DIGITS = 4


@dataclass(frozen=True)
class LinkUse:
    """A link with flow. `flows` are positions among the scenario's flows, the largest rate first.

    `bottleneck` is the number, from 1, of the first bottleneck that holds the link, or 0 if none does.
    """

    rate: Fraction
    demand: Fraction
    flows: Sequence[int]
    bottleneck: int
    on_loop: bool

    @property
    def share(self) -> str:
        """The share of time that the link needs, in percent."""
        return f"{rounded(100 * self.demand)}%"

    @property
    def role(self) -> str:
        """Such as 'bottleneck 2, flow-loop'; empty for most links."""
        roles = {f"bottleneck {self.bottleneck}": self.bottleneck, "flow-loop": self.on_loop}
        return ", ".join(role for role, applies in roles.items() if applies)


def bottlenecks_of(load: LoadResult | None) -> list[Bottleneck]:
    """All that are equally tight, first the one that holds back the most flows."""
    return [load.bottleneck, *load.tied_bottlenecks] if load else []


def link_uses(scenario: Scenario, bottlenecks: Sequence[Bottleneck], loop: FlowLoop | None) -> dict[str, LinkUse]:
    """Link → its use, for the links with flow, the busiest first. Flows without rates count as 1 each."""
    rates, flow_rates = link_rates(scenario), [rate_of(flow) for flow in scenario.flows]
    crossing: dict[str, list[int]] = {link: [] for link in rates}
    for position in sorted(range(len(flow_rates)), key=flow_rates.__getitem__, reverse=True):
        for link in scenario.flows[position].route if flow_rates[position] else ():
            crossing[link].append(position)
    numbers: dict[str, int] = {}
    for number, bottleneck in enumerate(bottlenecks, start=1):
        for link in bottleneck.weights:
            numbers.setdefault(link, number)
    on_loop = set(loop.links if loop else ())
    demands = {link: rate / scenario.link_by_id[link].effective_capacity for link, rate in rates.items()}
    return {
        link: LinkUse(rates[link], demands[link], crossing[link], numbers.get(link, 0), link in on_loop)
        for link in sorted(demands, key=demands.__getitem__, reverse=True)
    }


def rounded(number: Fraction) -> str:
    """A few digits, which is all that a glance at a map can use. The page's result has the exact numbers."""
    return approximate(number, _DIGITS)


_SHADES = 5
"""The style sheet has the classes `load1` to `load5`."""


class Line(NamedTuple):
    """All links between two nodes, drawn as the busiest of them. `title` shows on hover, even without JavaScript."""

    path: str
    style: str
    title: str


@dataclass(frozen=True)
class NetworkMap:
    """`bands` go under the lines and `marks` over them; each is a style → an SVG path, which may be empty.

    `data` is for the scripts. To keep the page small, its records are rows, and refer to each other by position:

    - `nodes`, those most worth naming first: id, name if it differs, x, y, is a gateway, has a made-up place.
      `position` has the place of each in this list.
    - `lines`, as in `lines` here: two nodes, and their links. A link has a name, is wired, and a capacity; with flow
      it goes on with its share of time, rate, role and flows.
    - `flows`: name and rate.

    Each of its `bottlenecks` has its `place` and `effect` in words, its `lines`, and the `nodes` to bring into view.
    """

    layout: MapLayout
    lines: Sequence[Line]
    bands: Mapping[str, str]
    marks: Mapping[str, str]
    busiest: str | None
    position: Mapping[str, int]
    data: Mapping[str, Any]

    def has(self, style: str) -> bool:
        """Whether any line is `idle`, `wired` or `unusable`."""
        return any(style in line.style for line in self.lines)


def network_map(
    scenario: Scenario, uses: Mapping[str, LinkUse], bottlenecks: Sequence[Bottleneck], loop: FlowLoop | None
) -> NetworkMap:
    """The map of a scenario in which every link has ends. `uses` has the busiest link first."""
    layout, naming = lay_out(scenario), Naming(scenario)
    gateways, pairs = set(gateways_of(scenario)), _links_by_pair(scenario, uses)
    busiest = next(iter(uses.values()), None)
    foremost = bottlenecks[0].weights if bottlenecks else {}
    tied = [link for bottleneck in bottlenecks[1:] for link in bottleneck.weights]
    loop_links = loop.links if loop else ()

    def dots(chosen: Iterable[str]) -> str:
        return "".join("M{} {}h0".format(*layout.points[node]) for node in sorted(chosen))

    nodes = _most_telling_first(layout.points, pairs, _ends_by_use(scenario, foremost)[:3], gateways)
    position = {node: at for at, node in enumerate(nodes)}
    line_of = {link.id: at for at, links in enumerate(pairs.values()) for link in links}
    held = held_back(sending(scenario), bottlenecks) if bottlenecks else []
    records = _Records(naming, uses, layout, position, line_of)
    return NetworkMap(
        layout=layout,
        lines=[_line(layout, naming, links, uses, busiest) for links in pairs.values()],
        bands={"tied": _strokes(layout, scenario, tied), "bottleneck": _strokes(layout, scenario, foremost)},
        marks={
            "loop": _strokes(layout, scenario, loop_links),
            "gateways": dots(gateways),
            "nodes": dots(layout.points.keys() - layout.guessed),
            "guessed": dots(layout.guessed),
            "guessed-centres": dots(layout.guessed),
        },
        busiest=busiest.share if busiest else None,
        position=position,
        data={
            "home": layout.home,
            "nodes": [records.node(node, is_gateway=node in gateways) for node in nodes],
            "lines": [[position[a], position[b], list(map(records.link, links))] for (a, b), links in pairs.items()],
            "flows": [[printable(naming.flow_with_ends(f.id)), records.amount(rate_of(f))] for f in scenario.flows],
            "bottlenecks": list(map(records.bottleneck, bottlenecks, held)),
            "loop": [position[node] for node in _ends_by_use(scenario, loop_links)],
        },
    )


class _Records:
    """Makes the rows of `NetworkMap.data`."""

    def __init__(
        self,
        naming: Naming,
        uses: Mapping[str, LinkUse],
        layout: MapLayout,
        position: Mapping[str, int],
        line_of: Mapping[str, int],
    ) -> None:
        self._naming, self._uses, self._layout = naming, uses, layout
        self._position, self._line_of = position, line_of
        self.amount = cache(self._amount)  # Most links share a few capacities.

    def _amount(self, value: Fraction) -> str:
        return printable(self._naming.amount(rounded(value)))

    def node(self, node: str, *, is_gateway: bool) -> list[Any]:
        name, layout = self._naming.node(node), self._layout
        other_name = "" if name == node else printable(name)
        return [printable(node), other_name, *layout.points[node], int(is_gateway), int(node in layout.guessed)]

    def link(self, link: Link) -> list[Any]:
        capacity = self.amount(link.effective_capacity) if link.usable else "none (not usable)"
        row = [printable(self._naming.link(link.id)), int(link.wired), capacity]
        if use := self._uses.get(link.id):
            row += [use.share, self.amount(use.rate), use.role, use.flows]
        return row

    def bottleneck(self, bottleneck: Bottleneck, held: Sequence[Flow]) -> dict[str, Any]:
        """`held` are the flows that it holds back, slowest first."""
        effect = f"holds back {counted(len(held), 'flow')}" if held else "its flows are held back by another"
        if held and self._naming.scenario.has_rates:
            rates = " to ".join(dict.fromkeys(rounded(rate_of(flow)) for flow in (held[0], held[-1])))
            effect += f" at {self._naming.amount(rates)}"
        nodes = _ends_by_use(self._naming.scenario, bottleneck.weights)
        return {
            "place": printable("Around " + " and ".join(map(self._naming.node, nodes[:2]))),
            "nodes": [self._position[node] for node in self._layout.without_far_off(nodes)],
            "lines": sorted({self._line_of[link] for link in bottleneck.weights}),
            "effect": printable(f"{counted(len(bottleneck.weights), 'link')}; {effect}"),
        }


def _links_by_pair(scenario: Scenario, uses: Mapping[str, LinkUse]) -> dict[tuple[str, str], list[Link]]:
    """Two nodes → the links between them, the busiest first. The busiest pair comes last, to be drawn on top."""
    pairs: dict[tuple[str, str], list[Link]] = {}
    idle = (link for link in scenario.links if link.id not in uses)
    for link in (*map(scenario.link_by_id.__getitem__, uses), *idle):
        pairs.setdefault((min(ends(link)), max(ends(link))), []).append(link)
    return dict(reversed(pairs.items()))


def _ends_by_use(scenario: Scenario, links: Iterable[str]) -> list[str]:
    """The nodes of these links, first those at which most of them meet."""
    meetings = Counter(node for link in links for node in ends(scenario.link_by_id[link]))
    return [node for node, _ in meetings.most_common()]


def _most_telling_first(
    nodes: Iterable[str], pairs: Iterable[tuple[str, str]], at_bottleneck: Sequence[str], gateways: set[str]
) -> list[str]:
    neighbours = Counter(node for pair in pairs for node in pair)
    others = sorted(nodes, key=lambda node: (node not in gateways, -neighbours[node], node))
    return list(dict.fromkeys([*at_bottleneck, *others]))


def _strokes(layout: MapLayout, scenario: Scenario, links: Iterable[str]) -> str:
    return "".join(dict.fromkeys(_segment(layout, scenario.link_by_id[link]) for link in links))


def _segment(layout: MapLayout, link: Link) -> str:
    """The same for both directions, so that a pair is drawn once."""
    start, stop = sorted(layout.points[node] for node in ends(link))
    return "M{} {}L{} {}".format(*start, *stop)


def _line(
    layout: MapLayout, naming: Naming, links: Sequence[Link], uses: Mapping[str, LinkUse], busiest: LinkUse | None
) -> Line:
    link = links[0]
    medium = " wired" if all(other.wired for other in links) else ""
    use = uses.get(link.id)
    if use is None or busiest is None:
        is_usable = any(other.usable for other in links)
        return Line(_segment(layout, link), f"idle{medium}{'' if is_usable else ' unusable'}", "")
    shade = math.ceil(_SHADES * use.demand / busiest.demand)
    title = f"{naming.link(link.id)}: {use.share} of the time, {counted(len(use.flows), 'flow')}"
    return Line(_segment(layout, link), f"load{shade}{medium}", title)
