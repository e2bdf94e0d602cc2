"""The keys `radios`, `channels`, `delivery` and `sinr` in scenario files, imports and networkx graphs."""

import json
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import cases
import jsonschema
import networkx as nx
import pytest
from hypothesis import given

import lambdastar as ls

VALIDATOR = jsonschema.Draft202012Validator(json.loads(ls.scenario_schema()))
SINR = "sinr:threshold=10,noise=-90,power=20,exponent=4"
FILE = """\
radios: 2
channels: 3
interference:
  sinr:
    threshold: 10
    noise: -90
    power: 20
    exponent: 4
    losses:
      - {from: A, to: B, db: 87}
nodes:
  - {id: A, x: 0, y: 0, radios: 1}
  - {id: B, x: 20, y: 0, power: 21}
  - {id: C, x: 40, y: 0}
links:
  - {between: [A, B], delivery: 0.8}
  - {between: [B, C], threshold: 11}
  - {between: [A, C]}
flows:
  - {path: [A, B, C], rate: 0.1}
"""
"""A and C are too far apart to hear each other."""


@cases.effort(0.4)
@given(cases.radio_routes)
def test_a_scenario_survives_yaml_and_json_and_fits_the_schema(scenario):
    as_json = ls.format_scenario(scenario, as_json=True)
    assert ls.parse_scenario(ls.format_scenario(scenario)) == ls.parse_scenario(as_json) == scenario
    VALIDATOR.validate(json.loads(as_json))


@pytest.mark.parametrize(
    ("right", "wrong", "line", "cure"),
    [
        ("radios: 2", "radios: 0", 1, "a whole number, 1 or more"),
        ("radios: 2", "radios: 1.5", 1, "a whole number, 1 or more"),
        ("channels: 3", "channels: [11, 12]", 2, "write 2"),
        ("channels: 3", "channels: 257", 2, "the limit is 256"),
        ("threshold: 10", "treshold: 10", 5, "'threshold'"),
        ("noise: -90", "noise: quiet", 6, "number"),
        ("exponent: 4", "exponent: 11", 8, "10"),
        ("db: 87", "db: -87", 10, "87"),
        ("to: B, db", "to: b, db", 10, "which is no node"),
        ("radios: 1", "radios: -1", 12, "a whole number, 1 or more"),
        ("{id: C, x: 40, y: 0}", "{id: C}", 17, "give it x and y"),
        ("delivery: 0.8", "delivery: 80", 16, "write 80% as 0.8"),
        ("delivery: 0.8", "delivery: 0", 16, "leave out a link that delivers nothing"),
        ("path: [A, B, C]", "path: [A, C]", 18, "its SNR is 5.918 dB, below the threshold of 10 dB; raise the 'power'"),
    ],
)
def test_a_fault_names_its_line_and_the_cure(right, wrong, line, cure):
    with pytest.raises(ls.LambdaStarError) as error:
        ls.parse_scenario(FILE.replace(right, wrong), "net.yaml")
    assert str(error.value).startswith(f"net.yaml:{line}:")
    assert cure in str(error.value)


@pytest.mark.parametrize(
    ("place", "good", "bad"),
    [
        (["radios"], [1, 1024], [0, 1.5, 1025, [1]]),
        (["channels"], [1, 256], [0, 2.5, 257, [11, 12]]),
        (["nodes", 0, "radios"], [3], [0, -1]),
        (["nodes", 1, "power"], [30.5], [1001, "loud"]),
        (["links", 0, "delivery"], [1, 0.01, "1/3"], [0, 1.01, -0.5]),
        (["links", 0, "threshold"], [-3], [-1001, [3]]),
        (["interference", "sinr", "exponent"], [2, 3.5], [-1, 11]),
        (["interference", "sinr", "losses", 0, "db"], [0, 60.5], [-1]),
        (["interference", "sinr", "gain"], [], [3]),
    ],
)
def test_the_schema_agrees_with_the_reader(place, good, bad):
    data = inner = json.loads(ls.format_scenario(ls.parse_scenario(FILE), as_json=True))
    for key in place[:-1]:
        inner = inner[key]
    for inner[place[-1]] in good:
        VALIDATOR.validate(data)
        ls.from_dict(data)
    for inner[place[-1]] in bad:
        assert not VALIDATOR.is_valid(data)
        with pytest.raises(ls.LambdaStarError):
            ls.from_dict(data)


@pytest.mark.parametrize("option", ["--radios 3", "--channels 1", f"--interference {SINR}"])
def test_a_what_if_result_is_tied_to_its_file(cli, option):
    Path("net.yaml").write_text(FILE)
    Path("other.yaml").write_text(FILE.replace("delivery: 0.8", "delivery: 0.9"))
    Path("result.json").write_text(cli("check", "net.yaml", *option.split(), "--json").out)
    assert cli("verify", "result.json", "--scenario", "net.yaml").status == 0
    assert cli("verify", "result.json", "--scenario", "other.yaml").status == 1


def imported(text, name="links.csv", **options):
    Path(name).write_text(text)
    return ls.import_network(name, **options)


@pytest.mark.parametrize(
    ("heading", "cells"), [("delivery", "0.9 0.8 0.4"), ("PDR (%)", "90 80 40"), ("quality", "90% 80% 40%")]
)
def test_quality_becomes_delivery_and_routes_take_the_least_airtime(folder, heading, cells):
    table = "from,to,capacity,{}\nA,B,2,{}\nB,C,2,{}\nA,C,2,{}\n".format(heading, *cells.split())
    options = {"interference": "2-hop", "traffic": "to:C", "rate": 1}
    lossy, scaled = (imported(table, **options, **{flag: True}).scenario for flag in ("delivery", "quality"))
    link = lossy.link_by_id["C->B"]
    assert (link.capacity, link.delivery, link.cost) == (2, Fraction(4, 5), Fraction(5, 8))
    assert lossy.flows[0].route == ("A->B", "B->C")
    assert ls.load_factor(lossy).upper == ls.load_factor(scaled).upper == Fraction(5, 9) + Fraction(5, 4)
    assert imported(table, **options).scenario == lossy
    unasked = imported(table, **options, ignore_quality=True).scenario
    assert {link.effective_capacity for link in unasked.links} == {2}
    assert "The measured packet loss of 3 links was ignored (--ignore-quality)." in unasked.caveats


def test_delivery_counts_beside_a_capacity_file_and_not_beside_quality(folder):
    Path("rates.csv").write_text("from,to,capacity\nA,B,5\n")
    options = {"interference": "none", "delivery": True}
    link, _ = imported("from,to,pdr\nA,B,0.5\n", capacity_file="rates.csv", **options).scenario.links
    assert (link.capacity, link.delivery) == (5, Fraction(1, 2))
    with pytest.raises(ls.InputError, match="give only one"):
        ls.import_network("links.csv", quality=True, **options)
    with pytest.raises(ls.InputError, match=r"links.csv:2: .* put % after it"):
        imported("from,to,pdr\nA,B,50\n", **options)


def test_the_command_sets_radios_and_channels_and_says_which_links_stay_out_of_the_pool(cli):
    Path("links.csv").write_text("from,to,channel\nA,B,11\nB,C,\n")
    done = cli("import", "links.csv", "--interference", "2-hop", "--channels", 16)
    assert (ls.parse_scenario(done.out).radios, ls.parse_scenario(done.out).channels) == (None, 16)
    assert "assumed 1 radio at each node (--radios)" in done.err
    assert "gave 2 directed wireless links a pool of 16 channels; the 2 with a channel of their own keep it" in done.err
    done = cli("import", "links.csv", "--interference", "2-hop", "--radios", 2, "--channel-attr", "none")
    assert ls.parse_scenario(done.out).radios == 2
    assert cli("import", "links.csv", "--interference", "2-hop", "--radios", 0).status == 2


def test_an_imported_scenario_keeps_its_radio_keys(folder):
    scenario = ls.parse_scenario(FILE)
    assert imported(FILE, "net.yaml").scenario == scenario
    assert imported(FILE, "net.yaml", channels=5).scenario == replace(scenario, channels=5)
    link = imported(FILE, "net.yaml", cost="airtime").scenario.links[0]
    assert (link.capacity, link.delivery, link.cost) == (1, Fraction(4, 5), Fraction(5, 4))


def test_of_parallel_links_traffic_takes_the_one_that_delivers_more(folder):
    table = "from,to,capacity,pdr\nA,B,3,0.5\nA,B,2,1\n"
    found = imported(table, interference="none", traffic="to:B", delivery=True, cost="hops")
    assert found.scenario.flows[0].route == ("A->B#2",)


@pytest.mark.parametrize("traffic", ["to:C", "from:A", "all-pairs", "random:20", "one-hop", "flows.csv"])
def test_traffic_keeps_off_links_that_cannot_be_heard(folder, traffic):
    Path("flows.csv").write_text("from,to\nA,C\n")
    nodes = [{"id": name, "x": 20 * at, "y": 0} for at, name in enumerate("ABC")]
    graph = {"nodes": nodes, "links": [{"source": a, "target": b} for a, b in ("AB", "BC", "AC")]}
    found = imported(json.dumps(graph), "graph.json", interference=SINR, traffic=traffic)
    assert {"A->B", "B->C"} <= (used := {link for flow in found.scenario.flows for link in flow.route})
    assert not used & {"A->C", "C->A"}
    assert any("put no traffic on 2 directed links that cannot be heard" in line for line in found.account)
    with pytest.raises(ls.InputError, match="no link can be heard even alone"):
        ls.import_network("graph.json", interference=SINR.replace("power=20", "power=0"), traffic=traffic)


def test_a_graph_has_the_same_keys_as_a_file():
    graph = nx.Graph([("A", "B", {"delivery": 0.8}), ("B", "C", {"threshold": 11}), ("A", "C")])
    nodes = {"A": {"pos": (0, 0), "radios": 1}, "B": {"pos": (20, 0), "power": 21}, "C": {"pos": (40, 0)}}
    nx.set_node_attributes(graph, nodes)
    expected = ls.parse_scenario(FILE)
    made = ls.from_networkx(graph, interference=expected.interference, flows=[("A", "C", 0.1)], radios=2, channels=3)
    assert replace(made, links=[made.link_by_id[link.id] for link in expected.links]) == expected
    graph.nodes["B"]["power"] = "solar"
    assert ls.from_networkx(graph, interference="2-hop").nodes[1].power is None
