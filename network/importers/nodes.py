"""From node records to nodes: repeats, other addresses, gateways and positions."""

import math
from collections.abc import Sequence
from fractions import Fraction

from ..errors import InputError, counted, listing, shown
from ..model import Node
from ..numbers import brief, exact
from .topology import Attributes, NodeRecord, Topology, is_true

_EARTH_RADIUS = 6_371_008.8
_DEGREES = (("latitude", "longitude"), ("lat", "lon"), ("lat", "lng"), ("lat", "long"))


class NodeTable:
    """The nodes of a topology, each once. `notes` says what it took to get there."""

    def __init__(self, topology: Topology) -> None:
        self._declares = topology.declares_nodes
        self._records: dict[str, list[NodeRecord]] = {}
        self._owners: dict[str, dict[str, None]] = {}
        self._undeclared: list[str] = []
        self._addresses_used: set[str] = set()
        self.notes: list[str] = []
        for record in topology.nodes:
            self._records.setdefault(record.id, []).append(record)
            addresses = record.attributes.get("local_addresses")
            for address in addresses if isinstance(addresses, list) else ():
                self._owners.setdefault(str(address), {})[record.id] = None
        if repeats := len(topology.nodes) - len(self._records):
            self.notes.append(f"merged {counted(repeats, 'repeated node record')}")

    def resolve(self, endpoint: str, where: str) -> str:
        """The node that a link's endpoint means."""
        if endpoint in self._records:
            return endpoint
        owners = self._owners.get(endpoint, {})
        if len(owners) > 1:
            raise InputError(f"{where}: {shown(endpoint)} is an address of {listing(owners)}; use the node's id")
        if owners:
            self._addresses_used.add(endpoint)
            return next(iter(owners))
        self._records[endpoint] = []
        self._undeclared.append(endpoint)
        return endpoint

    @property
    def gateways(self) -> list[str]:
        """The nodes that the file marks as gateways. In meshviewer `gateway` names the one that a node uses."""
        return [node for node, records in self._records.items() if any(_is_gateway(r.attributes) for r in records)]

    def nodes(self, planar: Sequence[str] | None, degrees: Sequence[str] | None) -> tuple[Node, ...]:
        """All nodes, placed by the attributes named, or else by the usual ones."""
        if self._addresses_used:
            self.notes.append(f"merged {counted(len(self._addresses_used), 'endpoint')} into nodes by local_addresses")
        if self._undeclared and self._declares:
            count = counted(len(self._undeclared), "node")
            self.notes.append(
                f"assumed {count} that links use but the file never declares: {listing(self._undeclared)}"
            )
        positions, gateways = self._positions(planar, degrees), set(self.gateways)
        result = []
        for node, records in self._records.items():
            names = (r.attributes.get(key) for r in records for key in ("label", "hostname", "name"))
            label = next((str(name) for name in names if isinstance(name, str) and name != node), None)
            x, y = positions.get(node, (None, None))
            result.append(Node(node, x, y, label, {"gateway": True} if node in gateways else None))
        return tuple(result)

    def _positions(
        self, planar: Sequence[str] | None, degrees: Sequence[str] | None
    ) -> dict[str, tuple[Fraction, Fraction]]:
        if planar and degrees:
            raise InputError("--position-attrs and --latlon-attrs both place the nodes; give only one")
        asked = planar or degrees
        for keys in [asked] if asked else [*_DEGREES, ("x", "y")]:
            if len(keys) != 2:
                raise InputError(f"a position takes two attributes, as in x,y, not {shown(','.join(keys))}")
            spherical = bool(degrees) or (not planar and keys in _DEGREES)
            if found := self._coordinates([key.lower() for key in keys], spherical):
                if len(found) < len(self._records):
                    self.notes.append(f"read no position for {counted(len(self._records) - len(found), 'node')}")
                return self._projected(found) if spherical else found
        if asked:
            raise InputError(f"no node has the attributes {listing(map(shown, asked))}; check their names")
        return {}

    def _coordinates(self, keys: list[str], spherical: bool) -> dict[str, tuple[Fraction, Fraction]]:
        found, disputed = {}, 0
        for node, records in self._records.items():
            points = []
            for record in records:
                if all(str(record.attributes.get(key, "nan")).lower() not in ("nan", "none") for key in keys):
                    a, b = (exact(record.attributes[key], f"{record.where}: {key}") for key in keys)
                    if spherical and (abs(a) > 90 or abs(b) > 360):
                        raise InputError(f"{record.where}: ({brief(a)}, {brief(b)}) is no latitude and longitude")
                    points.append((a, b))
            if points:
                found[node] = points[0]
                disputed += len(set(points)) > 1
        if disputed:
            self.notes.append(f"assumed the first position of {counted(disputed, 'node')} whose records disagree")
        return found

    def _projected(self, degrees: dict[str, tuple[Fraction, Fraction]]) -> dict[str, tuple[Fraction, Fraction]]:
        """Metres east and north, to the centimetre, in the azimuthal equidistant projection about the nodes' centre."""
        vectors = {}
        for node, point in degrees.items():
            lat, lon = map(math.radians, point)
            vectors[node] = (math.cos(lat) * math.cos(lon), math.cos(lat) * math.sin(lon), math.sin(lat))
        x, y, z = map(math.fsum, zip(*vectors.values(), strict=True))
        lat, lon = math.atan2(z, math.hypot(x, y)), math.atan2(y, x)
        result, widest = {}, 1e-9
        for node, (x, y, z) in vectors.items():
            outward, east = x * math.cos(lon) + y * math.sin(lon), y * math.cos(lon) - x * math.sin(lon)
            north, up = z * math.cos(lat) - outward * math.sin(lat), z * math.sin(lat) + outward * math.cos(lat)
            angle, bearing = math.atan2(math.hypot(east, north), up), math.atan2(north, east)
            widest, centimetres = max(widest, angle), 100 * _EARTH_RADIUS * angle
            result[node] = (
                Fraction(round(centimetres * math.cos(bearing)), 100),
                Fraction(round(centimetres * math.sin(bearing)), 100),
            )
        stretch = widest / max(math.sin(widest), 1e-9) - 1
        warning = f", which stretches distances by up to {stretch:.0%}" if stretch > 0.01 else ""
        self.notes.append(f"assumed a spherical Earth, and projected latitude and longitude to metres{warning}")
        return result


def _is_gateway(attributes: Attributes) -> bool:
    if "is_gateway" in attributes:
        return is_true(attributes["is_gateway"])
    roles = (str(attributes.get(key, "")).lower() for key in ("type", "role"))
    return is_true(attributes.get("gateway")) or "gateway" in roles
