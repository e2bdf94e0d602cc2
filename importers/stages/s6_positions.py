"""Stage 6, where nodes are: coordinates in the plane, or latitude and longitude projected to metres."""

import math
import re
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from ...base.errors import InputError, counted, listing, shown
from ...network.interference import Interference
from ..account import Account, Doubt, Topic
from ..options import ImportOptions
from ..topology import NodeRecord, Topology
from ..vocabulary import is_missing, number_or_none

Point = tuple[Fraction, Fraction]

_EARTH_RADIUS = 6_371_008.8  # The mean, in metres.
_TINY_ANGLE = 1e-9
_STRETCH_WORTH_TELLING = 0.01
_DEGREES_TO_ANY_COAST = 5
"""No land is nearer than this to latitude and longitude 0, which devices report when they know no position."""
_SINR_REACH = Fraction(100)
"""Under SINR lengths are metres, and radios carry over tens of them at least."""
_CRS_LOOKED_AT = 200  # Characters.
_CRS_IN_DEGREES = re.compile(
    r"(.*epsg\W+)?(4326|4258|4269|4283|4979)\W*|wgs ?84|.*crs:?84|.*proj=(longlat|latlong).*|geogc(rs|s)\[.*", re.DOTALL
)
_CRS_OF_WEB_MAPS = re.compile(r"(.*epsg\W+)?(3857|900913)\W*")


class _Axes(NamedTuple):
    """The two attributes that hold a position, or the one that holds both, and whether it is in degrees."""

    names: Sequence[str]
    in_degrees: bool


_USUAL_AXES = (
    _Axes(("latitude", "longitude"), in_degrees=True),
    _Axes(("lat", "lon"), in_degrees=True),
    _Axes(("lat", "lng"), in_degrees=True),
    _Axes(("lat", "long"), in_degrees=True),
    _Axes(("x", "y"), in_degrees=False),
    _Axes(("pos",), in_degrees=False),
)


class _Vector(NamedTuple):
    """A direction from the Earth's centre: x through latitude and longitude 0, and z through the north pole."""

    x: float
    y: float
    z: float


def find_positions(
    records: Mapping[str, list[NodeRecord]], topology: Topology, options: ImportOptions, account: Account
) -> dict[str, Point]:
    """Node id → position, by the attributes that the options name, or else the first usual ones that any node has."""
    asked = _asked_axes(options)
    crs = str(topology.about.get("crs", "")).strip().lower()[:_CRS_LOOKED_AT]
    xy_in_degrees = asked is None and _CRS_IN_DEGREES.fullmatch(crs) is not None
    reach = _reach(options.model)
    described = {node: mentions for node, mentions in records.items() if mentions}
    for axes in _USUAL_AXES if asked is None else [asked]:
        points = _read_points(described, axes, xy_in_degrees, account)
        if not points:
            continue
        if len(points) < len(records):
            account.add(Topic.NODES, f"read no position for {counted(len(records) - len(points), 'node')}")
        if xy_in_degrees and not axes.in_degrees:
            account.add(Topic.NODES, "read x and y as longitude and latitude, as the file's 'crs' says")
        if axes.in_degrees or xy_in_degrees:
            return _projected(points, reach is not None, account)
        if reach is not None:
            _account_for_the_plane(points, reach, crs, account)
        return points
    if asked is not None:
        raise InputError(f"no node has a position in {listing(map(shown, asked.names))}; check the attributes' names")
    return {}


def _reach(model: Interference | None) -> Fraction | None:
    """About how far interference carries, in the unit of the positions. None if positions play no part in it."""
    if model is not None and model.sinr is not None and model.sinr.exponent is not None:
        return _SINR_REACH
    return model.distance if model else None


def _account_for_the_plane(points: dict[str, Point], reach: Fraction, crs: str, account: Account) -> None:
    """Ask if x and y seem not to be in the unit of the interference distance."""
    if _CRS_OF_WEB_MAPS.fullmatch(crs):
        question = "Web Mercator coordinates overstate distances. May they be taken as metres all the same?"
        account.doubt(Doubt.MAP_DISTANCES, question, "Web Mercator coordinates were taken as metres")
    extent = max(max(axis) - min(axis) for axis in zip(*points.values(), strict=True))
    if 0 < extent < min(1, reach / 10) and all(abs(x) <= 180 and abs(y) <= 180 for x, y in points.values()):
        question = "The positions look like degrees, which --latlon-attrs y,x reads. Are they lengths all the same?"
        account.doubt(Doubt.MAP_DISTANCES, question, "Positions that look like degrees were taken as lengths")


def _asked_axes(options: ImportOptions) -> _Axes | None:
    names = options.position_attrs or options.latlon_attrs
    if not names:
        return None
    if len(names) != 2:
        raise InputError(f"a position takes two attributes, as in x,y, not {shown(','.join(names))}")
    return _Axes(names, in_degrees=bool(options.latlon_attrs))


def _read_points(
    records: Mapping[str, list[NodeRecord]], axes: _Axes, xy_in_degrees: bool, account: Account
) -> dict[str, Point]:
    """The first sound position of each node. One in degrees has the latitude first."""
    found = {}
    disputed = 0
    faulty = []
    for node, mentions in records.items():
        given = [pair for record in mentions if (pair := _coordinates(record, axes))]
        if xy_in_degrees and not axes.in_degrees:
            given = [pair[::-1] for pair in given]
        points = [point for pair in given if (point := _point(pair, axes.in_degrees or xy_in_degrees))]
        if points:
            found[node] = points[0]
            disputed += len(set(points)) > 1
        elif given:
            faulty.append(node)
    if axes.in_degrees or xy_in_degrees:
        for node in _placed_at_zero_by_default(found):
            del found[node]
            faulty.append(node)
    if disputed:
        account.add(Topic.NODES, f"assumed the first position of {counted(disputed, 'node')} whose records disagree")
    if faulty:
        names = listing(dict.fromkeys(map(shown, axes.names)))
        account.add(Topic.NODES, f"left out {counted(len(faulty), 'bad position')} in {names}: {account.nodes(faulty)}")
    return found


def _coordinates(record: NodeRecord, axes: _Axes) -> list[object] | None:
    """The two values as the file has them, or None if the record does not give both."""
    values = [record.attributes.get(name.lower()) for name in axes.names]
    if len(values) == 1:
        values = values[0][:2] if isinstance(values[0], list) else []
    return values if len(values) == 2 and not any(value is None or is_missing(value) for value in values) else None


def _point(pair: list[object], in_degrees: bool) -> Point | None:
    first, second = map(number_or_none, pair)
    if first is None or second is None or (in_degrees and (abs(first) > 90 or abs(second) > 360)):
        return None
    return first, second


def _placed_at_zero_by_default(degrees: dict[str, Point]) -> list[str]:
    """The nodes at latitude and longitude 0, if all the others are far from there."""
    others = [max(map(abs, point)) for point in degrees.values() if any(point)]
    if not others or min(others) < _DEGREES_TO_ANY_COAST:
        return []
    return [node for node, point in degrees.items() if not any(point)]


def _projected(degrees: dict[str, Point], distances_matter: bool, account: Account) -> dict[str, Point]:
    """Metres east and north, to the centimetre, in the azimuthal equidistant projection about the nodes' centre.

    The centre is the direction of the sum of the nodes' vectors, which is right across the date line too. Distances
    from it are true. At an angle θ from it, those across that direction are stretched by θ / sin θ.
    """
    vectors = {node: _unit_vector(point) for node, point in degrees.items()}
    total = _Vector(*map(math.fsum, zip(*vectors.values(), strict=True)))
    centre_latitude = math.atan2(total.z, math.hypot(total.x, total.y))
    centre_longitude = math.atan2(total.y, total.x)
    points = {}
    widest = _TINY_ANGLE
    for node, vector in vectors.items():
        angle, bearing = _angle_and_bearing(vector, centre_latitude, centre_longitude)
        widest = max(widest, angle)
        centimetres = 100 * _EARTH_RADIUS * angle
        east, north = round(centimetres * math.cos(bearing)), round(centimetres * math.sin(bearing))
        points[node] = Fraction(east, 100), Fraction(north, 100)
    stretch = widest / max(math.sin(widest), _TINY_ANGLE) - 1
    warning = f", which stretches distances by up to {stretch:.0%}" if stretch > _STRETCH_WORTH_TELLING else ""
    account.add(Topic.NODES, f"assumed a spherical Earth, and projected latitude and longitude to metres{warning}")
    if warning and distances_matter:
        fault = f"The map projection overstates some distances, by up to {stretch:.0%}"
        account.doubt(Doubt.MAP_DISTANCES, f"{fault}. Is that near enough? If not, give positions in metres.", fault)
    return points


def _unit_vector(degrees: Point) -> _Vector:
    latitude, longitude = map(math.radians, degrees)
    return _Vector(
        x=math.cos(latitude) * math.cos(longitude),
        y=math.cos(latitude) * math.sin(longitude),
        z=math.sin(latitude),
    )


def _angle_and_bearing(vector: _Vector, latitude: float, longitude: float) -> tuple[float, float]:
    """How far the vector is from the given place, and in which direction, anticlockwise from east. All in radians."""
    # Turn about the Earth's axis to the place's meridian, and then along that meridian to the place.
    outward = vector.x * math.cos(longitude) + vector.y * math.sin(longitude)
    east = vector.y * math.cos(longitude) - vector.x * math.sin(longitude)
    north = vector.z * math.cos(latitude) - outward * math.sin(latitude)
    up = vector.z * math.sin(latitude) + outward * math.cos(latitude)
    return math.atan2(math.hypot(east, north), up), math.atan2(north, east)
