"""Cooja's .csc simulations, under the unit disk medium (UDGM) or the directed graph medium (DGRM)."""

from collections import defaultdict
from fractions import Fraction
from itertools import product
from xml.etree.ElementTree import Element

from ...base.errors import InputError, shown
from ...base.numbers import exact, integers, not_negative, ratio
from ...network.formats.document import Source
from ...network.interference import Interference
from ..account import Account
from ..options import ImportOptions
from ..topology import Direction, LinkRecord, NodeRecord, Topology, identifier, limit_records
from .guarded_xml import place_of, root_tag, text_at, tree_of


def recognises(source: Source) -> bool:
    """Its root is `simconf`."""
    return root_tag(source) == "simconf"


def read(source: Source, options: ImportOptions, account: Account) -> Topology:
    """The motes, and the links that the radio medium gives them at full power."""
    root = tree_of(source)
    medium = root.find("simulation/radiomedium")
    if medium is None:
        raise InputError(f"{source.name}: found no <radiomedium> in a <simulation>; save the file from Cooja")
    # Newer versions put each mote inside its type. A plugin's <mote> only refers to one.
    motes = [*root.iterfind("simulation/mote"), *root.iterfind("simulation/motetype/mote")]
    limit_records(source.name, nodes=len(motes), links=len(medium.findall("edge")))
    topology = Topology(nodes=_nodes(motes), name=text_at(root, "simulation/title") or None)
    if _class_of(medium) == "UDGM":
        _add_unit_disk_links(topology, medium, source.name)
    elif _class_of(medium) == "DirectedGraphMedium":
        topology.links = _listed_links(medium)
    else:
        raise InputError(
            f"{place_of(medium)}: the radio medium {shown(_class_of(medium))} is not read; use UDGM or "
            "DirectedGraphMedium"
        )
    if any(_class_of(each) in ("Mobility", "DisturberMoteType") for each in root.iterfind(".//*")):
        account.caveat("The simulation moves or jams its motes, and that was left out.")
    return topology


def _class_of(element: Element) -> str:
    """The Java class that an element's text names, without the package, which differs between versions."""
    return text_at(element).rpartition(".")[2]


def _nodes(motes: list[Element]) -> list[NodeRecord]:
    nodes: dict[str, NodeRecord] = {}
    for mote in motes:
        where = place_of(mote)
        node = identifier(text_at(mote, "interface_config/id"), "the mote's <id>", where)
        if node in nodes:
            raise InputError(f"{where}: a second mote has the id {shown(node)}; give each its own")
        newer = mote.find("interface_config/pos")
        position = {axis: text_at(mote, f"interface_config/{axis}") for axis in "xyz"} if newer is None else newer
        nodes[node] = NodeRecord(node, {axis: position.get(axis) for axis in "xyz" if position.get(axis)}, where)
    return list(nodes.values())


def _setting(element: Element, path: str, default: int) -> Fraction:
    return not_negative(element.findtext(path, default), f"{place_of(element)}: <{path}>")


def _share(element: Element, path: str) -> Fraction:
    """Cooja compares it with a random number below 1, so more than 1 is as good as 1."""
    return min(_setting(element, path, 1), Fraction(1))


def _add_unit_disk_links(topology: Topology, medium: Element, name: str) -> None:
    """At a distance d within the range r, delivery is tx × (1 − (d/r)² × (1 − rx)). The defaults are UDGM.java's."""
    link_range = _setting(medium, "transmitting_range", 50)
    # A sender disturbs all that it reaches. Our model leaves heights out, which can only add conflicts.
    disturbed_range = max(link_range, _setting(medium, "interference_range", 100))
    topology.interference = Interference(distance=disturbed_range)
    sent = _share(medium, "success_ratio" if medium.find("success_ratio_tx") is None else "success_ratio_tx")
    received = _share(medium, "success_ratio_rx")
    for first, second, squared_share in _pairs_within(link_range, topology.nodes, name):
        if squared_share < 1 or disturbed_range > link_range:  # Cooja looks only strictly inside the wider range.
            delivery = {"delivery": ratio(sent * (1 - squared_share * (1 - received)))}
            topology.links.append(LinkRecord(first.id, second.id, Direction.TWO_WAY, delivery, second.where))


def _pairs_within(reach: Fraction, nodes: list[NodeRecord], name: str) -> list[tuple[NodeRecord, NodeRecord, Fraction]]:
    """Each pair at a distance d of at most `reach`, with (d / reach)²."""
    if not reach:
        return []
    coordinates = [
        exact(({"z": 0} | node.attributes).get(axis), f"{node.where}: the mote's {axis}")
        for node in nodes
        for axis in "xyz"
    ]
    (side, *scaled), _ = integers([reach, *coordinates])
    pairs = []
    # In a grid of cubes as wide as the range, all that is in range is in the same cube or in one next to it.
    cubes: defaultdict[tuple[int, ...], list[tuple[NodeRecord, list[int]]]] = defaultdict(list)
    for at, node in enumerate(nodes):
        point = scaled[3 * at : 3 * at + 3]
        cube = tuple(part // side for part in point)
        for around in product(*((part - 1, part, part + 1) for part in cube)):
            for other, other_point in cubes.get(around, ()):
                squared = sum((a - b) ** 2 for a, b in zip(point, other_point, strict=True))
                if squared <= side**2:
                    pairs.append((other, node, Fraction(squared, side**2)))
        limit_records(name, nodes=0, links=len(pairs))
        cubes[cube].append((node, point))
    return pairs


def _listed_links(medium: Element) -> list[LinkRecord]:
    """Each edge is one direction."""
    links: dict[tuple[str, str], LinkRecord] = {}
    for edge in medium.iterfind("edge"):
        where = place_of(edge)
        start, end = (identifier(text_at(edge, path), f"<{path}>", where) for path in ("source", "dest/radio"))
        # A mote has one radio, so such edges are no parallel links, and which of them it uses is up to its program.
        if (start, end) in links or text_at(edge, "dest/channel") not in ("", "-1"):
            raise InputError(f"{where}: this edge is repeated or holds on one channel; give one edge for all channels")
        delivery = {"delivery": ratio(_share(edge, "dest/ratio"))}
        links[start, end] = LinkRecord(start, end, Direction.ONE_WAY, delivery, where)
    for (start, end), link in links.items():
        if (end, start) in links:
            link.direction = Direction.OPEN
    return list(links.values())
