"""Points and lines on a map, as GeoJSON and KML have them. Points are nodes, and lines are links between them.

An end of a line is joined to one node or else refused. Taken for a node of its own, it would hide the conflicts between
links that meet there.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

from ...base.errors import InputError, counted, listing, shown
from ..account import Account, Doubt, Topic
from ..topology import LinkRecord, NodeRecord, Topology, attributes_of, identifier, limit_records
from ..vocabulary import Attributes, number_or_none, plain_spelling
from .json_graphs import JsonObject
from .link_list import by_column, direction_of, units_of

_EARTH_RADIUS = 6_371_000  # Metres, as are the next two.
_NEAR = 10
"""A line that is drawn by hand misses its point by about this much."""
_SAME_PLACE = 0.2
"""Six decimals of a degree are exact to this."""
_MOST_POINTS_NEARBY = 1000
_NAME_KEYS = ("name", "id", "node_id", "label", "title")


class Place(NamedTuple):
    """Degrees as they were typed, and the same in metres from the Earth's centre."""

    longitude: str
    latitude: str
    in_space: tuple[float, ...]


@dataclass
class Feature:
    """One thing on the map. Each of its lines has two places or more."""

    properties: JsonObject
    points: list[Place]
    lines: list[list[Place]]
    where: str


def place(coordinates: object, where: str) -> Place:
    """A longitude and a latitude. An altitude after them is not read."""
    typed = coordinates[:2] if isinstance(coordinates, list) else []
    longitude, latitude = map(number_or_none, [*typed, None, None][:2])
    if longitude is None or latitude is None or abs(longitude) > 360 or abs(latitude) > 90:
        found = shown(", ".join(map(str, typed)) or coordinates)
        raise InputError(f"{where}: a position must be a longitude and then a latitude, in degrees, but is {found}")
    east, north = math.radians(longitude), math.radians(latitude)
    direction = math.cos(north) * math.cos(east), math.cos(north) * math.sin(east), math.sin(north)
    return Place(typed[0], typed[1], tuple(_EARTH_RADIUS * part for part in direction))


def line(positions: object, where: str) -> list[Place]:
    """The places along a line."""
    if not isinstance(positions, list) or len(positions) < 2:
        raise InputError(f"{where}: a line needs a list of two positions or more")
    return [place(each, where) for each in positions]


def topology_of(features: Sequence[Feature], name: str, account: Account) -> Topology:
    """The records of a map. A point that comes with a line only carries its label."""
    points = [feature for feature in features if feature.points and not feature.lines]
    others = [feature for feature in features if feature.lines or not feature.points]
    limit_records(name, nodes=sum(len(each.points) for each in points), links=len(others))
    nodes = _Nodes(points, account)
    topology = Topology(nodes=nodes.records, declares_nodes=bool(points))
    topology.units = units_of((feature.properties for feature in others), name)
    dropped = Counter[str]()
    for feature in others:
        # NYC Mesh draws these between roofs that could be linked.
        if str(attributes_of(feature.properties.items()).get("name")).startswith("LOS-"):
            dropped["named 'LOS-...', as lines of sight"] += 1
            continue
        fields, where = by_column(feature.properties, feature.where), feature.where
        if "from" in fields and "to" in fields:
            ends = [nodes.named_ends(fields, feature)]
        else:
            ends = [nodes.drawn_ends(each, where) for each in feature.lines]
        dropped["without a point or a line"] += not ends
        topology.links += [LinkRecord(*pair, direction_of(fields), dict(fields), where) for pair in ends]
    limit_records(name, nodes=0, links=len(topology.links))
    for reason, count in (+dropped).items():
        account.add(Topic.FILE, f"dropped {counted(count, 'feature')} {reason}")
    nodes.ask_about_namesakes(topology.links)
    return topology


def _distance(first: Place, second: Place) -> float:
    return math.dist(first.in_space, second.in_space)


def _cube(at: Place) -> tuple[int, ...]:
    """In a grid this fine, all that is near a place is in its cube or in one next to it."""
    return tuple(int(part // _NEAR) for part in at.in_space)


class _Nodes:
    """The points, by name and by position. Those that share both are one node."""

    def __init__(self, points: Sequence[Feature], account: Account) -> None:
        self.records: list[NodeRecord] = []
        self._account = account
        self._places: dict[str, Place] = {}
        self._given_names: dict[str, str] = {}
        self._by_name: defaultdict[str, set[str]] = defaultdict(set)
        self._by_cube: defaultdict[tuple[int, ...], list[str]] = defaultdict(list)
        self._placed_names: dict[str, str] = {}  # A name that no point has → the node at which its lines end.
        for feature in points:
            for at in feature.points:
                self._add(attributes_of(feature.properties.items()), at, feature.where)

    def _add(self, fields: Attributes, at: Place, where: str) -> None:
        names = [plain_spelling(fields[key]) for key in _NAME_KEYS if isinstance(fields.get(key), str)]
        name = next(filter(None, names), "")
        node = next((other for other in self._within(_SAME_PLACE, at, where) if self._given_names[other] == name), "")
        if not node:
            node = name
            while not node or node in self._places:
                node = f"{node or 'point'} #{len(self._places) + 1}"
            self._places[node], self._given_names[node] = at, name
            self._by_cube[_cube(at)].append(node)
        for each in names:
            self._by_name[each].add(node)
        self.records.append(NodeRecord(node, fields | {"longitude": at.longitude, "latitude": at.latitude}, where))

    def _within(self, metres: float, at: Place, where: str) -> list[str]:
        cubes = product(*((part - 1, part, part + 1) for part in _cube(at)))
        around = [node for cube in cubes for node in self._by_cube.get(cube, ())]
        if len(around) > _MOST_POINTS_NEARBY:  # Comparing them all with each other would take too long.
            raise InputError(f"{where}: over {_MOST_POINTS_NEARBY:,} points are at about this place; give each its own")
        return [node for node in around if _distance(self._places[node], at) <= metres]

    def _at(self, end: Place, where: str, namesakes: set[str] | None = None) -> str:
        """The one node that is at this end of a line, or else the one that is near it."""
        for metres in (_SAME_PLACE, _NEAR):
            found = [node for node in self._within(metres, end, where) if not namesakes or node in namesakes]
            if len(found) == 1:
                return found[0]
            if found:
                break
        if namesakes:
            fault = f"does not tell {listing(map(shown, sorted(namesakes)))} apart; give each point its own name"
        else:
            near = listing(map(shown, found)) or "no point"
            fault = f"is within {_NEAR} m of {near}; end it on one point, or name its points as 'from' and 'to'"
        raise InputError(f"{where}: the line's end at {shown(f'{end.longitude}, {end.latitude}')} {fault}")

    def drawn_ends(self, places: list[Place], where: str) -> tuple[str, str]:
        """The nodes of a line that names none. Read as one link, a line through a third node would skip a hop."""
        ends = self._at(places[0], where), self._at(places[-1], where)
        passed = [node for at in places[1:-1] for node in self._within(_NEAR, at, where) if node not in ends]
        if passed:
            raise InputError(
                f"{where}: the line passes {shown(passed[0])}; draw one line for each link, or name its points as "
                "'from' and 'to'"
            )
        self._account.add_once(Topic.FILE, f"assumed that a line without names joins the points within {_NEAR} m")
        return ends

    def named_ends(self, fields: Attributes, feature: Feature) -> tuple[str, str]:
        """The nodes of one link, in however many pieces it is drawn. On a map without points the names are all."""
        start, end = (identifier(fields[key], f"'{key}'", feature.where) for key in ("from", "to"))
        if not self._places:
            return start, end
        first, last = (feature.lines[0][0], feature.lines[-1][-1]) if feature.lines else (None, None)
        if (
            first
            and last
            and self._miss(start, last) + self._miss(end, first) < (self._miss(start, first) + self._miss(end, last))
        ):
            first, last = last, first  # The line was drawn from its far end.
        return self._named(start, first, feature.where), self._named(end, last, feature.where)

    def _miss(self, name: str, end: Place) -> float:
        """How far the end is from the points of this name, or 0 if there are none."""
        nodes = self._by_name.get(plain_spelling(name), ())
        return min((_distance(self._places[node], end) for node in nodes), default=0)

    def _named(self, name: str, end: Place | None, where: str) -> str:
        nodes = self._by_name.get(plain_spelling(name), set())
        if len(nodes) == 1:
            return next(iter(nodes))
        if end is None:
            raise InputError(f"{where}: {shown(name)} names {counted(len(nodes), 'point')}, but must name one")
        node = self._at(end, where, nodes)
        if not nodes:
            if self._placed_names.setdefault(name, node) != node:
                both = f"{shown(self._placed_names[name])} and at {shown(node)}"
                raise InputError(f"{where}: lines put {shown(name)} at {both}; use the names of the points")
            self._account.add_once(Topic.FILE, "assumed that a name which no point has means the point at that end")
        return node

    def ask_about_namesakes(self, links: Sequence[LinkRecord]) -> None:
        """If two linked points of one name are one node, their links conflict and the scenario does not know."""
        linked = dict.fromkeys(node for link in links for node in (link.source, link.target))
        counts = Counter(self._given_names.get(node) for node in linked)
        if shared := listing((shown(name) for name, count in counts.items() if name and count > 1), 3):
            question = f"Points in different places share a name: {shared}. Are they different nodes?"
            self._account.doubt(Doubt.SIMILAR_IDS, question, f"Points that share a name are different nodes: {shared}")
