"""JSON lists of links, GeoJSON, KML, Zigbee2MQTT, Terragraph and Cooja."""

import json
import random
import re
from fractions import Fraction
from itertools import combinations
from pathlib import Path

import pytest
from foreign_files import capacities, imported, mutated

import lambdastar as ls
from lambdastar.base import limits

TOOLS = Path(__file__).with_name("tools")
GIVEN = {"capacity": {"wireless": 1, "wired": 1000}}
ZIGBEE = ["zigbee2mqtt-raw.json", "zigbee2mqtt-response.json", "zigbee2mqtt.dot"]
XML = ["links.kml", "cooja-udgm.csc", "cooja-dgrm.csc"]
FILES = ["link-list-medium-in-status.json", "links.geojson", "terragraph.json", *ZIGBEE, *XML]


def text_of(name):
    return (TOOLS / name).read_text(encoding="utf-8")


def both_ways(*links):
    return {f"{a}->{b}": Fraction(value) for u, v, value in links for a, b in ((u, v), (v, u))}


def deliveries(found):
    return {link.id: link.delivery for link in found.scenario.links}


def gateways(found):
    return [node.label or node.id for node in found.scenario.nodes if node.meta]


def test_a_list_of_links_means_what_its_table_does():
    records = [
        {"Source": "A", "Target": "B", "capacity (kbit/s)": 2000, "pdr": 0.5},
        {"Source": "B", "Target": "A", "capacity (kbit/s)": 1000, "pdr": 0.25},
        {"Source": "B", "Target": 3, "capacity (kbit/s)": 500, "pdr": 1, "note": None},
    ]
    table = "from,to,capacity (kbit/s),pdr\nA,B,2000,0.5\nB,A,1000,0.25\nB,3,500,1\n"
    found = imported(records, unit="Mbit/s")
    assert capacities(found) == {"A->B": 2, "B->A": 1, "B->3": 0.5}
    assert found.scenario == imported(table, unit="Mbit/s").scenario


@pytest.mark.parametrize(
    ("records", "message"),
    [
        ([{"from": "A", "to": "B"}, {"from": "B"}], "link 2: 'to' must be a name"),
        ([{"from": "A", "src": "C", "to": "B"}], "two keys mean 'from'"),
        ([{"from": "A", "to": "B", "rate": 2}], "a list of flows"),
        ([{"from": "A", "to": "B", "capacity (Mbit/s)": 2}, {"from": "B", "to": "C", "capacity (kbit/s)": 2}], "unit"),
    ],
)
def test_a_list_that_is_unclear_is_refused(records, message):
    with pytest.raises(ls.InputError, match=message):
        imported(records)


def at(metres):
    """A position so far east of the first, on the equator."""
    return [20 + metres / 111_195, 0]


def feature(kind, coordinates, properties):
    return {"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": coordinates}}


def point(name, metres, **properties):
    return feature("Point", at(metres), {"name": name, **properties})


def line(*metres, **properties):
    return feature("LineString", [at(each) for each in metres], properties)


def on_a_map(*features, **options):
    return imported({"type": "FeatureCollection", "features": features}, **options)


ABC = (point("A", 0), point("B", 100, id=7), point("C", 200))


@pytest.mark.parametrize("name", ["links.geojson", "links.kml"])
@pytest.mark.parametrize("ends_are_named", [True, False])
def test_points_are_nodes_and_lines_are_links(name, ends_are_named):
    text = text_of(name) if ends_are_named else re.sub('"(from|to)"', r'"x\1"', text_of(name))
    found = imported(text, **GIVEN)
    assert capacities(found) == both_ways(("Weir", "Lock", 1), ("Lock", "Ford", 1000))
    weir, lock, ford = found.scenario.nodes
    assert (round(lock.x - weir.x), round(ford.y - lock.y)) == (219, 334)


@pytest.mark.parametrize(
    "features",
    [
        [*ABC, line(3, 50, 96), line(107, 200)],
        [*ABC, point("B", 100), line(0, 100), line(100, 200)],
        [*ABC, point("mast", 104), line(0, 100), line(100, 200)],
        [*ABC, point("B", 500), line(0, 100, source="A", target="B"), line(100, 200)],
        [*ABC, line(0, 500, source="A", target=7.0), line(100, 200)],
        [*ABC, line(100, 0, source="A", target="roof"), line(100, 200, source="roof", target="C")],
        [*ABC, feature("MultiLineString", [[at(0), at(100)], [at(100), at(200)]], None)],
        [
            *ABC,
            feature("MultiLineString", [[at(0), at(40)], [at(40), at(100)]], {"from": "A", "to": "B"}),
            line(100, 200),
        ],
        [*ABC, {"geometry": None, "properties": {"from": "A", "to": "B"}}, line(100, 200), feature("Polygon", [], {})],
        [*ABC, line(0, 100), line(100, 200), line(0, 200, name="LOS-4 A-C", source="survey", **{"from": "#1"})],
        [line(0, 100, source="A", target="B"), line(130, 200, source="B", target="C")],
    ],
)
def test_ends_are_joined_by_name_or_else_by_position(features):
    assert capacities(on_a_map(*features)) == both_ways(("A", "B", 1), ("B", "C", 1))


@pytest.mark.parametrize(
    ("features", "message"),
    [
        ([*ABC, line(0, 115)], "feature 4: .* within 10 m of no point"),
        ([line(0, 100), line(100, 200)], "within 10 m of no point"),
        ([*ABC, line(0, 150, source="A", target="D")], "within 10 m of no point"),
        ([*ABC, point("D", 106), line(0, 102)], "within 10 m of 'B', 'D'"),
        ([*ABC, point("D", 100), line(0, 100)], "within 10 m of 'B', 'D'"),
        ([*ABC, point("B", 500), line(0, 300, source="A", target="B")], "give each point its own name"),
        ([*ABC, point("B", 130), line(0, 100), line(130, 200)], "share a name: 'B'"),
        ([*ABC, line(0, 100, source="A", target="D"), line(0, 200, source="A", target="D")], "at 'B' and at 'C'"),
        ([*ABC, line(0, 100, 200)], "passes 'B'"),
        ([feature("Point", [40, 120], {})], "a longitude and then a latitude"),
    ],
)
def test_an_end_that_is_in_doubt_is_refused(features, message):
    with pytest.raises(ls.InputError, match=message):
        on_a_map(*features)


def test_points_without_names_stay_apart():
    found = on_a_map(point(None, 0), point(None, 100), line(0, 100))
    assert capacities(found) == both_ways(("point #1", "point #2", 1))


def test_kml_with_folders_schema_data_and_several_shapes():
    marks = """
    <Placemark><name>Links-1</name><ExtendedData><Data name="name"><value>LOS-1</value></Data></ExtendedData>
      <LineString><coordinates>20,10 20.002,10.003</coordinates></LineString></Placemark>
    <Folder><Folder><Placemark>
      <ExtendedData><SchemaData><SimpleData name="Capacity">5</SimpleData></SchemaData></ExtendedData>
      <MultiGeometry><Point><coordinates>20.001,10</coordinates></Point>
        <LineString><coordinates> 20.002, 10.003
          20, 10 </coordinates></LineString></MultiGeometry>
    </Placemark></Folder></Folder></Document>"""
    found = imported(text_of("links.kml").replace("</Document>", marks), **GIVEN)
    assert capacities(found) == both_ways(("Weir", "Lock", 1), ("Lock", "Ford", 1000), ("Ford", "Weir", 5))
    assert len(found.scenario.nodes) == 3


def zigbee_links(content, **options):
    found = imported(content, assume_quality=0.5, **options)
    assert gateways(found) == ["hub"]
    assert (len(found.scenario.nodes), set(deliveries(found).values())) == (4, {0.5})
    return {link.source[-1] + link.target[-1] for link in found.scenario.links}


@pytest.mark.parametrize(
    "content", [*map(text_of, ZIGBEE), {"data": {"value": text_of("zigbee2mqtt.dot")}}], ids=[*ZIGBEE, "drawn response"]
)
def test_the_forms_of_a_zigbee_map_agree(content):
    assert zigbee_links(content) == {"12", "21", "23", "32", "34", "43"}
    with pytest.raises(ls.InputError, match="missing-neighbours"):
        zigbee_links(content, interference="2-hop")


def test_zigbee_neighbours_that_are_unheard_repeated_or_without_address():
    found = json.loads(text_of("zigbee2mqtt-raw.json"))
    links = found["links"]
    links[3] = links[0]
    links.append(links[0] | {"source": {"ieeeAddr": "0x0000000000000000"}})
    assert zigbee_links(found, accept=["nameless-links"]) == {"12", "21", "32", "34", "43"}
    assert len(imported(found, ignore_quality=True, accept=["nameless-links"]).scenario.links) == 5


def test_terragraph():
    text = text_of("terragraph.json")
    found = imported(text, **GIVEN)
    working = both_ways(("dock.1", "mill.1", 1), ("dock.1", "dock.2", 1000))
    assert capacities(found) == working | both_ways(("cafe.c", "dock.2", 1))
    assert (len(found.scenario.links), gateways(found)) == (8, ["mill.1"])
    assert [round(node.y) for node in found.scenario.nodes] == [-111, 0, 0, 111]
    assert capacities(imported(text.replace('"status": 2', '"status": 1'), **GIVEN)) == working


def test_cooja_unit_disks():
    found = imported(text_of("cooja-udgm.csc"), interference=None)
    assert deliveries(found) == both_ways((1, 2, "0.68"), (2, 3, "0.68"), (3, 4, "0.82"), (2, 4, "0.5"))
    assert found.scenario.interference.distance == 100


@pytest.mark.parametrize("seed", range(3))
def test_cooja_newer_layout_against_all_pairs(seed):
    draw = random.Random(seed)
    points = [[draw.randint(-4, 4) for _ in "xyz"] for _ in range(30)]
    motes = "".join(
        f'<mote><interface_config><pos x="{x}" y="{y}" z="{z}"/></interface_config>'
        f"<interface_config><id>{mote}</id></interface_config></mote>"
        for mote, (x, y, z) in enumerate(points)
    )
    settings = {"transmitting_range": 3, "interference_range": 1, "success_ratio_tx": 0.5, "success_ratio_rx": 0.1}
    medium = "".join(f"<{key}>{value}</{key}>" for key, value in settings.items())
    simulation = f"<radiomedium>UDGM{medium}</radiomedium><motetype>{motes}</motetype>"
    text = f"<simconf><simulation>{simulation}</simulation></simconf>"
    squares = [
        (a, b, sum((u - v) ** 2 for u, v in zip(p, q, strict=True)))
        for (a, p), (b, q) in combinations(enumerate(points), 2)
    ]
    found = imported(text, interference=None)
    assert deliveries(found) == both_ways(
        *((a, b, Fraction(10 - square, 20)) for a, b, square in squares if square < 9)
    )
    assert found.scenario.interference.distance == 3


def test_cooja_directed_graph():
    expected = {"1->2": "0.9", "2->1": "0.8", "2->3": "0.5", "3->2": "1", "4->3": "0.25"}
    assert deliveries(imported(text_of("cooja-dgrm.csc"))) == {link: Fraction(each) for link, each in expected.items()}


def test_cooja_motes_that_move_leave_a_caveat():
    assert "moves" in imported(text_of("cooja-dgrm.csc").replace("TimeLine", "Mobility")).scenario.caveats[0]


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("cooja-udgm.csc", "UDGM", "LogisticLoss", ":5: the radio medium 'LogisticLoss' is not read"),
        ("cooja-udgm.csc", "<id>2", "<id>1", ":23: a second mote"),
        ("cooja-udgm.csc", ">0.5<", ">0,5<", "write a decimal point"),
        ("cooja-dgrm.csc", "<delay>0</delay>", "<channel>26</channel>", ":7: .* one channel"),
        ("links.kml", "<Document>", "<Document><NetworkLink/>", ":2: .* not fetched"),
        ("links.kml", "20.0,10.0,5", "20,0,10,0,5", ":3: .* decimal points"),
        *((name, "?>", '?><!DOCTYPE x [<!ENTITY e "x">]>', "entity 'e' is not allowed") for name in XML),
        ("links.kml", "<Document>", "<Folder>" * 70, "nesting is deeper"),
    ],
)
def test_xml_that_is_refused(name, old, new, message):
    with pytest.raises(ls.InputError, match=message):
        imported(text_of(name).replace(old, new))


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("limit", ["IMPORTED_LINKS", "VALUES"])
def test_every_reader_keeps_to_the_limits(monkeypatch, name, limit):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(ls.LimitError):
        imported(text_of(name))


@pytest.mark.parametrize("name", FILES)
def test_a_mutated_file_gives_a_scenario_or_our_own_error(name):
    draw = random.Random(name)
    scenarios = 0
    for _ in range(60):
        try:
            scenario = imported(mutated(text_of(name), draw), ignore_quality=True, keep_down=True, **GIVEN).scenario
        except ls.InputError:
            continue
        assert ls.parse_scenario(ls.format_scenario(scenario)) == scenario
        scenarios += 1
    assert scenarios
