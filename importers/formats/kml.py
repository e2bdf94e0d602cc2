"""KML, with nodes as points and links as lines, in any folders."""

import re
from xml.etree.ElementTree import Element

from ...base.errors import InputError
from ...network.formats.document import Source
from ..account import Account
from ..options import ImportOptions
from ..topology import Topology
from .guarded_xml import place_of, root_tag, text_at, tree_of
from .map_features import Feature, line, place, topology_of


def recognises(source: Source) -> bool:
    """Its root is `kml`."""
    return root_tag(source) == "kml"


def read(source: Source, options: ImportOptions, account: Account) -> Topology:
    """The records of all the placemarks."""
    root = tree_of(source)
    elsewhere = root.find(".//NetworkLink")
    if elsewhere is not None:
        raise InputError(
            f"{place_of(elsewhere)}: this NetworkLink names another file, which is not fetched; import that file, or "
            "remove the NetworkLink"
        )
    return topology_of([_feature(placemark) for placemark in root.iter("Placemark")], source.name, account)


def _feature(placemark: Element) -> Feature:
    where = place_of(placemark)
    properties = {"name": text_at(placemark, "name"), "id": placemark.get("id", "")}
    data = [(each, text_at(each, "value")) for each in placemark.iter("Data")]
    data += [(each, text_at(each)) for each in placemark.iter("SimpleData")]
    for element, value in data:
        key = element.get("name", "")
        if value:
            properties[key.lower() if key.lower() in ("name", "id") else key] = value
    points = [place(position, where) for point in placemark.iter("Point") for position in _positions(point)]
    lines = [line(_positions(each), where) for each in placemark.iter("LineString")]
    return Feature(properties, points, lines, where)


def _positions(shape: Element) -> list[list[str]]:
    """White space separates positions, though people also type it beside the commas within one."""
    text = re.sub(" ?, ?", ",", " ".join(text_at(shape, "coordinates").split()))
    positions = [position.split(",") for position in text.split()]
    if any(len(position) > 3 for position in positions):
        raise InputError(f"{place_of(shape)}: a position has more than three numbers; write decimal points, not commas")
    return positions
