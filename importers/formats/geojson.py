"""GeoJSON, with nodes as points and links as lines."""

from ...base.errors import InputError, shown
from ...network.formats.document import Source
from ..account import Account
from ..options import ImportOptions
from ..topology import Topology
from .json_graphs import JsonObject, objects_under
from .map_features import Feature, line, place, topology_of


def recognises(source: Source) -> bool:
    """It names its own type."""
    return bool(source.document.value.get("type") == "FeatureCollection")


def read(source: Source, options: ImportOptions, account: Account) -> Topology:
    """The records of the collection."""
    features = []
    for at, entry in enumerate(objects_under(source.document.value, "features", source.name), start=1):
        where = f"{source.name}, feature {at}"
        feature = Feature(dict(_member(entry, "properties", where)), points=[], lines=[], where=where)
        if "id" in entry and "id" not in map(str.lower, feature.properties):
            feature.properties["id"] = entry["id"]
        geometry = _member(entry, "geometry", where)
        for shape in objects_under(geometry, "geometries", where) or [geometry]:
            _add_shape(feature, shape)
        features.append(feature)
    return topology_of(features, source.name, account)


def _member(entry: JsonObject, key: str, where: str) -> JsonObject:
    member = entry.get(key) or {}
    if not isinstance(member, dict):
        raise InputError(f"{where}: '{key}' must be an object, not {shown(member)}")
    return member


def _add_shape(feature: Feature, shape: JsonObject) -> None:
    kind, coordinates = shape.get("type"), shape.get("coordinates")
    parts = coordinates if str(kind).startswith("Multi") and isinstance(coordinates, list) else [coordinates]
    if kind in ("Point", "MultiPoint"):
        feature.points += [place(part, feature.where) for part in parts]
    elif kind in ("LineString", "MultiLineString"):
        feature.lines += [line(part, feature.where) for part in parts]
    elif shape and kind not in ("Polygon", "MultiPolygon"):
        raise InputError(f"{feature.where}: the geometry's type is {shown(kind)}; use 'Point' or 'LineString'")
