"""Where nodes are: coordinates in the plane, or latitude and longitude projected to metres."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from ...errors import InputError, counted, listing, shown
from ...numbers import brief, exact
from ..account import Account, Topic
from ..options import RecordOptions
from ..topology import NodeRecord

Point = tuple[Fraction, Fraction]

_EARTH_RADIUS = 6_371_008.8  # The mean, in metres.
_TINY_ANGLE = 1e-9
_STRETCH_WORTH_TELLING = 0.01


class _Axes(NamedTuple):
    """The two attributes that hold a position, and whether they are latitude and longitude."""

    names: Sequence[str]
    in_degrees: bool


_USUAL_AXES = (
    _Axes(("latitude", "longitude"), in_degrees=True),
    _Axes(("lat", "lon"), in_degrees=True),
    _Axes(("lat", "lng"), in_degrees=True),
    _Axes(("lat", "long"), in_degrees=True),
    _Axes(("x", "y"), in_degrees=False),
)


class _Vector(NamedTuple):
    """A direction from the Earth's centre: x through latitude and longitude 0, and z through the north pole."""

    x: float
    y: float
    z: float


def find_positions(
    records: Mapping[str, list[NodeRecord]], options: RecordOptions, account: Account
) -> dict[str, Point]:
    """Node id → position, by the attributes that the options name, or else the first usual ones that any node has."""
    asked = _asked_axes(options)
    for axes in _USUAL_AXES if asked is None else [asked]:
        points = _read_points(records, axes, account)
        if not points:
            continue
        if len(points) < len(records):
            account.add(Topic.NODES, f"read no position for {counted(len(records) - len(points), 'node')}")
        return _projected(points, account) if axes.in_degrees else points
    if asked is not None:
        raise InputError(f"no node has the attributes {listing(map(shown, asked.names))}; check their names")
    return {}


def _asked_axes(options: RecordOptions) -> _Axes | None:
    if options.position_attrs and options.latlon_attrs:
        raise InputError("--position-attrs and --latlon-attrs both place the nodes; give only one")
    names = options.position_attrs or options.latlon_attrs
    if not names:
        return None
    if len(names) != 2:
        raise InputError(f"a position takes two attributes, as in x,y, not {shown(','.join(names))}")
    return _Axes(names, in_degrees=bool(options.latlon_attrs))


def _read_points(records: Mapping[str, list[NodeRecord]], axes: _Axes, account: Account) -> dict[str, Point]:
    names = [name.lower() for name in axes.names]
    found = {}
    disputed = 0
    for node, mentions in records.items():
        points = [_point(record, names, axes.in_degrees) for record in mentions if _has_values(record, names)]
        if points:
            found[node] = points[0]
            if len(set(points)) > 1:
                disputed += 1
    if disputed:
        account.add(Topic.NODES, f"assumed the first position of {counted(disputed, 'node')} whose records disagree")
    return found


def _has_values(record: NodeRecord, names: list[str]) -> bool:
    """Tools write NaN or None where they know no position."""
    return all(str(record.attributes.get(name, "nan")).lower() not in ("nan", "none") for name in names)


def _point(record: NodeRecord, names: list[str], in_degrees: bool) -> Point:
    first, second = (exact(record.attributes[name], f"{record.where}: {name}") for name in names)
    if in_degrees and (abs(first) > 90 or abs(second) > 360):
        raise InputError(f"{record.where}: ({brief(first)}, {brief(second)}) is no latitude and longitude")
    return first, second


def _projected(degrees: dict[str, Point], account: Account) -> dict[str, Point]:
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
