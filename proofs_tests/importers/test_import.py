"""Other tools' files: each known trap, files as people save them, and damaged ones."""

import json
import logging
import subprocess
import sys
from fractions import Fraction

import cases
import pytest
from foreign_files import capacities, graphml, imported, netjson
from hypothesis import given
from hypothesis import strategies as st

import lambdastar as ls
from lambdastar.base import limits
from lambdastar.importers import known_formats
from lambdastar.importers.topology import Direction, LinkRecord, Topology

SAMPLES = {
    "netjson": json.dumps(netjson(("A", "B", ("cost", 2)), ("B", "A"), nodes=["A", {"id": "B", "lat": 1, "lon": 2}])),
    "collection": json.dumps({"type": "NetworkCollection", "collection": [netjson(("A", "B"))]}),
    "meshviewer": json.dumps(
        {"nodes": [{"node_id": "A", "is_gateway": True}], "links": [{"source": "A", "target": "B"}]}
    ),
    "node-link": json.dumps({"directed": True, "nodes": [{"id": 0}, {"id": 1}], "edges": [{"source": 0, "target": 1}]}),
    "graphml": graphml('<node id="A"/><node id="B"/><edge source="A" target="B"><data key="c">2</data></edge>'),
    "gml": 'graph [ node [ id 0 label "A" x 1 y 2 ] node [ id 1 ] edge [ source 0 target 1 capacity 2.5 ] ]',
    "dimacs": "c a path\np edge 3 2\ne 1 2\ne 2 3\n",
    "csv": 'from,to,capacity,type\nA,B,1.5,wifi\n"B",C,100,cable\n',
    "marked": json.dumps(
        netjson(
            ("A", "B", ("status", "up"), ("channel", 36), ("capacity", "5 Mbps"), ("tq", 0.5), ("type", "wifi")),
            ("B", "C", ("cost", 4194304)),
            nodes=[{"id": "A", "pos": [1, 2], "is_online": True}, *"BC"],
        )
    ),
    "yaml": "interference: 2-hop\nlinks:\n- &a {between: [A, B], capacity: 1/2}\nflows:\n- {path: [A, B], rate: 1}\n",
    "json": ls.format_scenario(ls.example("relay"), as_json=True),
}


def test_a_netjson_link_is_two_way_whether_it_is_listed_once_or_both_ways():
    assert capacities(imported(netjson(("A", "B")))) == {"A->B": 1, "B->A": 1}
    both = imported(netjson(("A", "B", ("cost", 2)), ("B", "A", ("cost", 3))))
    assert [(link.id, link.cost) for link in both.scenario.links] == [("A->B", 2), ("B->A", 3)]
    assert capacities(imported(netjson(("A", "B")), directed=True)) == {"A->B": 1}


def test_parallel_links_survive():
    links = ("A", "B", ("type", "wifi")), ("B", "A", ("type", "cable")), *[("A", "B", ("type", "fibre"))] * 2
    found = imported(netjson(*links), capacity={"wireless": 1, "wired": 9})
    assert [link.wired for link in found.scenario.links if link.source == "A"] == [False, True, True, True]
    assert len(found.scenario.links) == 8


def test_repeated_nodes_self_loops_addresses_and_undeclared_endpoints_are_accounted_for():
    nodes = ["A", "A", {"id": "B", "local_addresses": ["10.0.0.2"]}]
    found = imported(netjson(("A", "10.0.0.2"), ("B", "10.0.0.2"), ("A", "Z"), nodes=nodes))
    assert [node.id for node in found.scenario.nodes] == ["A", "B", "Z"]
    assert set(capacities(found)) == {"A->B", "B->A", "A->Z", "Z->A"}
    account = "\n".join(found.account)
    assert all(part in account for part in ("merged 1 repeated node", "dropped 1 self-loop", "never declares: Z"))


def test_graphml_defaults_and_repeated_edge_ids():
    edges = '<edge id="e" source="A" target="B"/><edge id="e" source="A" target="B"><data key="c">3</data></edge>'
    assert capacities(imported(graphml(edges, "directed"))) == {"A->B": Fraction(1, 10), "A->B#2": 3}


def test_gml_with_repeated_labels_and_undeclared_parallel_edges():
    found = imported(
        'graph [ node [ id 0 label "X" ] node [ id 1 label "X" ] ' + "edge [ source 0 target 1 ] " * 2 + "]"
    )
    assert [(node.id, node.label) for node in found.scenario.nodes] == [("0", "X"), ("1", "X")]
    assert len(found.scenario.links) == 4


def test_dimacs_edges_listed_twice_are_one_conflict_and_a_cut_off_file_is_refused():
    scenario = imported("p edge 3 4\ne 1 2\ne 2 1\ne 2 3\ne 3 2\n", interference=None).scenario
    assert scenario.conflicts == (("1", "2"), ("2", "3"))
    assert [(flow.route, flow.rate) for flow in scenario.flows] == [((link,), 1) for link in "123"]
    with pytest.raises(ls.InputError, match="cut off"):
        imported("p edge 3 3\ne 1 2\n")


def test_odd_ids_stay_and_clashing_default_ids_are_told_apart():
    ids = ["no", "010", "1.10", "1e3", "02:ca:fe:00:00:01", "Zoë, attic"]
    found = imported("from,to\n" + "".join(f'"{name}",hub\n' for name in ids) + "a->b,c\na,b->c\n", directed=True)
    assert [link.source for link in found.scenario.links] == [*ids, "a->b", "a"]
    assert list(capacities(found))[-2:] == ["a->b->c", "a->b->c#2"]
    assert imported('{"links": [{"source": 1.10, "target": 1.1}]}').scenario.links[0].id == "1.10->1.1"


CLEAN = "from,to,capacity\nZoë,B,1.5\nB,C,2\n"


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "cp1252")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("ë", "e\u0308"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t"),
        "Links of our mesh, 2024\n\n" + CLEAN.replace("\nB", "\n,,\n\nB"),
        CLEAN.replace("from,to,capacity", "Source, TARGET ,Capacity (Mbit/s)"),
    ],
)
def test_csv_as_people_save_it(content):
    assert capacities(imported(content)) == {"Zoë->B": 1.5, "B->Zoë": 1.5, "B->C": 2, "C->B": 2}


def test_an_ambiguous_number_is_refused_until_the_decimal_mark_is_given():
    with pytest.raises(ls.InputError, match=r"file0:2: .*'1,500'.*--decimal"):
        imported("from;to;capacity\nA;B;1,500\n")
    assert [capacities(imported("from;to;capacity\nA;B;1,500\n", decimal=mark))["A->B"] for mark in ",."] == [1.5, 1500]


def test_capacity_by_type_attribute_quality_and_file():
    radio = ("A", "B", ("type", "wifi"), ("source_tq", 0.5), ("target_tq", 0), ("speed", "40 mbit/s"), ("band", 5))
    data = netjson(radio, ("B", "C", ("type", "vpn")), nodes="ABC")
    assert capacities(imported(data, capacity={"wifi": 8, "wired": 3}, quality=True)) == {
        "A->B": 4,
        "B->C": 3,
        "C->B": 3,
    }
    assert capacities(imported(data, capacity_attr="speed", drop_types=["vpn"])) == {"A->B": 40}
    assert capacities(imported(data, "from,to,capacity\nC,B,7\n", capacity_file="{0}", keep_types=["vpn"])) == {
        "B->C": 7,
        "C->B": 7,
    }
    assert (
        imported(data, channel_attr="band", drop_types=["vpn"], capacity={"wifi": 1}).scenario.links[0].channel == "5"
    )
    with pytest.raises(ls.InputError, match="did you mean 'speed'"):
        imported(data, capacity_attr="sped")


@pytest.mark.parametrize(
    ("kind", "wired"), [("Wi-Fi 5 GHz", False), ("mesh_wifi.", False), ("ｗｉｆｉ", False), ("fibre", True)]
)
def test_any_type_that_names_a_radio_is_wireless(kind, wired):
    assert imported(netjson(("A", "B", ("type", kind)))).scenario.links[0].wired == wired


def test_json_with_a_comment_is_not_mistaken_for_csv():
    with pytest.raises(ls.InputError, match="JSON has no comments"):
        imported("// links, by hand\n" + json.dumps(netjson(("A", "B")), indent=1))


def test_degrees_become_metres():
    nodes = [
        {"id": name, "location": {"lat": lat, "lng": lng}}
        for name, lat, lng in (("A", 60, 10), ("B", 60, 10.02), ("C", 60.01, 10))
    ]
    (ax, ay), *others = imported(netjson(("A", "B"), nodes=nodes)).scenario.positions.values()
    assert [float((x - ax) ** 2 + (y - ay) ** 2) ** 0.5 for x, y in others] == pytest.approx([1111.95] * 2, abs=0.1)


def test_traffic_without_a_route_is_cut_off_unless_it_is_to_be_left_out():
    nodes = [{"id": "A", "is_gateway": True}, *"BCDE"]
    data = netjson(("A", "B"), ("B", "C"), ("D", "E"), nodes=nodes)
    for traffic, counts in {"to:gateways": (2, 2), "from:A,D": (3, 0), "all-pairs": (8, 12), "{0}": (1, 1)}.items():
        whole, reachable = (
            imported(data, "from,to\nA,E\nA,B\n", traffic=traffic, reachable_only=only).scenario
            for only in (False, True)
        )
        assert (len(whole.flows), len(whole.cut_off), whole.caveats) == (*counts, ())
        assert (len(reachable.flows), reachable.cut_off, len(reachable.caveats)) == (counts[0], (), counts[1] > 0)
    drawn = imported(data, traffic="random:500").scenario
    assert len(drawn.flows) + len(drawn.cut_off) == 500 and 250 < len(drawn.cut_off) < 350
    assert len(imported(data, traffic="random:50", reachable_only=True).scenario.flows) == 50


@pytest.mark.parametrize("table", ["from,to,rate\nA,C,0.5\nC,B,2\n", ",A,B,C\nA,0,,0.5\nC,0,2,-\n"])
def test_flow_lists_and_traffic_matrices(table):
    flows = imported(CLEAN.replace("Zoë", "A"), table, traffic="{0}").scenario.flows
    assert [(flow.route, flow.rate) for flow in flows] == [(("A->B", "B->C"), 0.5), (("C->B",), 2)]


@pytest.mark.parametrize("doctype", ['<!DOCTYPE g [<!ENTITY e "x">]>', '<!DOCTYPE g [<!ENTITY e SYSTEM "other.txt">]>'])
def test_xml_entities_are_neither_expanded_nor_read(doctype):
    with pytest.raises(ls.LimitError, match="entity 'e' is not allowed"):
        imported(doctype + '<graphml><graph><node id="&e;"/></graph></graphml>')


@pytest.mark.parametrize(
    ("limit", "sample", "options"),
    [("IMPORTED_LINKS", name, {}) for name in ("netjson", "graphml", "gml", "csv")]
    + [("LINKS", name, {}) for name in ("dimacs", "yaml", "json")]
    + [("VALUES", name, {}) for name in ("yaml", "json", "csv", "gml")]
    + [(limit, "csv", {"traffic": "all-pairs"}) for limit in ("GENERATED_FLOWS", "ROUTE_HOPS")],
)
def test_limits_are_enforced(monkeypatch, limit, sample, options):
    monkeypatch.setattr(limits, limit, 0)
    with pytest.raises(ls.LimitError, match="limit"):
        imported(SAMPLES[sample], **options)


@pytest.mark.parametrize("kind", list(SAMPLES)[:-2])
def test_a_foreign_file_given_as_a_scenario_gets_the_import_command(kind):
    assert imported(SAMPLES[kind]).scenario.links
    with pytest.raises(ls.InputError, match=r"lambdastar import 'my net\.txt'"):
        ls.parse_scenario(SAMPLES[kind], "my net.txt")


def test_an_ordinary_scenario_loads_no_importer():
    script = (
        f"import sys, lambdastar as ls; ls.example('line'); ls.parse_scenario({SAMPLES['json']!r}); print(*sys.modules)"
    )
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert "formats.reader" in loaded
    assert "importers" not in loaded


def test_a_new_format_is_one_line_of_the_table(monkeypatch):
    def read(source, options, account):
        ends = [line.split(" ~ ") for line in source.lines]
        links = [LinkRecord(a, b, Direction.OPEN, {}, source.name) for a, b in ends]
        return Topology(links=links, declares_nodes=False)

    tildes = known_formats.Format("a tilde list", known_formats.Syntax.TEXT, lambda s: " ~ " in s.lines[0], read)
    monkeypatch.setattr(known_formats, "FORMATS", (tildes, *known_formats.FORMATS))
    found = imported("A ~ B\nB ~ A\n")
    assert found.account[0] == "read a tilde list: 2 nodes, 2 links"
    assert capacities(found) == {"A->B": 1, "B->A": 1}
    with pytest.raises(ls.InputError, match="this is a tilde list, not a scenario"):
        ls.parse_scenario("A ~ B\n")


def test_each_stage_is_logged(caplog):
    with caplog.at_level(logging.INFO, logger="lambdastar"):
        imported(CLEAN, traffic="to:C")
    assert [message.partition(" (")[0] for message in caplog.messages] == [
        "reading the file: a CSV table",
        "building the network: 4 directed links",
        "adding traffic: 2 flows in all",
    ]


@pytest.mark.parametrize("content", [",from,to\n5,A,B\n", netjson(("A", "B", ("", 5)))], ids=["pandas index", "json"])
def test_an_attribute_without_a_name_is_no_type_cost_or_channel(content):
    assert imported(content).scenario.links == (ls.Link("A->B", "A", "B"), ls.Link("B->A", "B", "A"))


DAMAGE = [
    b"",
    b"\n",
    b"null",
    b"[]",
    b"{}",
    b"-1",
    b"1e999999999",
    b"NaN",
    b"true",
    b"\xff",
    b"\0",
    b'""',
    b"*a",
    b"&#0;",
]
DAMAGE += [bytes([mark]) for mark in b"\"'[]{}<>,;: 0#"] + ["²".encode(), b"9" * 5000, b"\\ud800"]


@pytest.mark.parametrize("kind", SAMPLES)
@cases.effort(3)
@given(st.lists(st.tuples(st.floats(0, 1), st.integers(0, 8), st.sampled_from(DAMAGE)), min_size=1, max_size=3))
def test_a_damaged_file_gives_a_scenario_or_our_own_error(kind, edits):
    data = SAMPLES[kind].encode()
    for place, length, insert in edits:
        data = data[: int(place * len(data))] + insert + data[int(place * len(data)) + length :]
    try:
        scenario = imported(data, traffic="one-hop", rate=1).scenario
    except ls.LambdaStarError:
        return
    assert ls.parse_scenario(ls.format_scenario(scenario)) == scenario
