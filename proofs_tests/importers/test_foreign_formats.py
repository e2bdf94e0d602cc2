"""Edge lists, matrices and the files of mesh tools: what each means, which is which, and what is refused."""

import json
import random
import re
from fractions import Fraction
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from foreign_files import mutated

import lambdastar as ls
from lambdastar.base import limits

SAMPLES = Path(__file__).with_name("samples")
TOOLS = Path(__file__).with_name("tools")
GIVEN = {"wireless": 1, "wired": 1000}
LINE = {"A->B": 1, "B->A": 1, "B->C": 1, "C->B": 1}


@pytest.fixture
def imported(tmp_path):
    def import_text(content, **options):
        path = tmp_path / "file"
        path.write_text(content if isinstance(content, str) else json.dumps(content), encoding="utf-8")
        return ls.import_network(path, interference="node-exclusive", **options)

    return import_text


def sample(name):
    return (SAMPLES / name).read_text(encoding="utf-8")


def capacities(found):
    return {link.id: link.capacity for link in found.scenario.links if link.usable}


def both_ways(links):
    return {f"{a}->{b}": Fraction(value) for u, v, value in links for a, b in ((u, v), (v, u))}


@pytest.mark.parametrize(
    ("name", "format_name", "expected"),
    [
        ("edges.txt", "an edge list", LINE),
        ("edges-no-header.csv", "an edge list", LINE),
        ("adjacency.csv", "an adjacency matrix", LINE),
        ("bare-matrix.txt", "an adjacency matrix", both_ways([(0, 1, 1), (1, 2, 1), (1, 3, 1), (2, 3, 1)])),
        ("mesh.dot", "a DOT graph", {"A->B": 1, "B->C": 1}),
        ("hopglass-graph.json", "a hopglass graph", both_ways([("n0", "n1", 1), ("n1", "n2", 1000)])),
        ("olsr-txtinfo.txt", "OLSR txtinfo", both_ways([("192.0.2.1", "192.0.2.2", 1)])),
        ("trace.k7", "a k7 trace", both_ways([(0, 1, 1)])),
    ],
)
def test_a_small_file_of_each_format(imported, name, format_name, expected):
    found = imported(sample(name), capacity=GIVEN, accept=["unread-numbers"])
    assert capacities(found) == expected
    assert found.account[0].startswith(f"read {format_name}:")
    with pytest.raises(ls.InputError, match=f"this is {format_name}, not a scenario"):
        ls.parse_scenario(sample(name))


@pytest.mark.parametrize(
    "text",
    [
        "A\tB\nB\tC\n",
        "  A   B  \n\n B C",
        "A;B;\nB;C;\n",
        '"A","B"\n"B","C"\n',
        "# made by hand\nA B # roof\n% konect\nB C\n",
        "from to\nA B\nB C\n",
        "u,v\nA,B\nB,C\n",
        "A -- B\nB -- C\n",
        "A B\nB A\nB C\nC B\n",
        "Mesh of 2024\n\nA,B\nB,C\n",
        "A B {}\nB C {}\n",
        "A B C\n0 1 0\n1 0 1\n0 1 0\n",
        "A,0,1,0\nB,1,0,1\nC,0,1,0\n",
        "   A  B  C\nA  0  1  0\nB  1  0  1\nC  0  1  0\n",
        "node;C;A;B\nA;;;x\nB;x;x;\nC;;;x\n",
        ",a,b,c\nA,1,1,0\nB,1,1,1\nC,0,1,1\n",
    ],
)
def test_a_line_of_three_nodes_as_people_write_it(imported, text):
    assert capacities(imported(text)) == LINE


@pytest.mark.parametrize("seed", range(12))
def test_what_networkx_and_numpy_write(imported, tmp_path, seed):
    draw = random.Random(seed)
    graph = nx.connected_watts_strogatz_graph(4 + seed, 2 + 2 * (seed > 3), 0.5, seed=seed)
    for edge in graph.edges:
        graph.edges[edge]["weight"] = draw.randint(1, 400) / 4
    expected = both_ways(graph.edges(data="weight"))
    matrix = nx.to_numpy_array(graph, nodelist=sorted(graph))
    path = tmp_path / "written"
    for write in (
        lambda: nx.write_edgelist(graph, path),
        lambda: nx.write_weighted_edgelist(graph, path),
        lambda: nx.write_edgelist(graph, path, delimiter=",", data=["weight"]),
        lambda: np.savetxt(path, matrix),
        lambda: np.savetxt(path, matrix, delimiter=",", fmt="%g"),
    ):
        write()
        assert capacities(imported(path.read_text(), capacity_attr="weight")) == expected


def test_a_matrix_has_a_value_for_each_direction(imported):
    assert capacities(imported(sample("weighted-matrix.csv"), capacity_attr="weight")) == {
        "Zürich->roof": Fraction("54.5"),
        "roof->Zürich": 48,
        "school->Zürich": Fraction("6.5"),
        **both_ways([("roof", "mast", 12), ("mast", "school", "1200.25")]),
    }


@pytest.mark.parametrize("text", [",A,B,C\nA,,1,\nB,,,1\nC,,,\n", "A -> B\nB -> C\n", "digraph { A -> B -> C }"])
def test_one_way_links_unless_undirected(imported, text):
    assert capacities(imported(text)) == {"A->B": 1, "B->C": 1}
    assert capacities(imported(text, undirected=True)) == LINE


def test_columns_between_spaces_mean_what_they_do_in_csv(imported):
    text = "from to capacity_mbps type status\nA B 54 wifi up\nB C 100 fibre up\nA C 6 wifi down\n"
    assert capacities(imported(text)) == both_ways([("A", "B", 54), ("B", "C", 100)])
    assert imported(text).scenario == imported(text.replace(" ", ",")).scenario


def test_hopglass_nodes_that_are_unseen_or_nameless_are_dropped(imported):
    nodes = [{"id": "A"}, {"id": "B"}, {"id": "C", "unseen": True}, {"id": "", "node_id": ""}]
    links = [{"source": 0, "target": other} for other in (1, 2, 3)]
    assert capacities(imported({"batadv": {"nodes": nodes, "links": links}}, accept=["nameless-links"])) == both_ways(
        [("A", "B", 1)]
    )


def test_decimal_commas_and_a_missing_value(imported):
    expected = both_ways([(1, 2, "0.5"), (2, 3, 1)])
    for text in ("1 2 0,5\n2 3 1\n", "1;2;0,5\n2;3;1\n", "1,2,0.5\n2,3,\n"):
        assert capacities(imported(text, capacity_attr="weight", capacity=GIVEN)) == expected


@pytest.mark.parametrize("name", ["weighted.txt", "weighted.csv", "weighted-matrix.csv"])
def test_values_that_were_not_read_are_a_question(imported, name):
    def says_so(**options):
        return any("not read" in caveat for caveat in imported(sample(name), **options).scenario.caveats)

    with pytest.raises(ls.InputError, match=r"--capacity-attr weight$"):
        says_so()
    assert says_so(accept=["unread-numbers"])
    assert not says_so(capacity_attr="weight")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0 1 2\n1 2\n2 3 4\n", "lists of neighbours"),
        ("3 2\n1 2\n2 3\n", "may count the nodes and links"),
        ("1,A,B\n2,B,C\n", "third column"),
        ("0 1 0\n1 0 1\n", "not square"),
        ("0 1 5\n2 0 7\n1 2 0\n", "a matrix or an edge list"),
        (",A,B\nA,0,1\nC,1,0\n", "a row or a column, but not both"),
        (",A,B\nA,0,-70\nB,-70,0\n", "write a positive number"),
        ("A B\nB C\nD\n", ":3: 'D' stands alone"),
        ("A,1.5,2\nB,3,4\n", "nodes with their positions"),
        ("from,too\nA,B\nB,C\n", "names only one end"),
        ("Town hall roof\nroof mast\n", "names with spaces lack quotes"),
        ("from to rate\nA B 1\n", "a list of flows"),
        ("404 page not found\n", "none of the formats"),
    ],
)
def test_rows_that_may_mean_something_else_are_refused(imported, text, message):
    with pytest.raises(ls.InputError, match=message):
        imported(text)


def test_hopglass_tq_is_the_inverse_of_quality(imported):
    found = imported(sample("hopglass-graph.json"), quality=True, capacity=GIVEN)
    assert capacities(found) == both_ways([("n0", "n1", 1), ("n1", "n2", 800)])
    assert {link.id for link in found.scenario.links if link.wired} == {"n1->n2", "n2->n1"}


def test_hopglass_server_lists_a_link_at_each_end_that_reports_it(imported):
    links = [(1, 0, 1, "wireless"), (0, 1, 2.5, "wireless"), (2, 1, 1.25, "wireless")]
    links += [(3, 2, 1, "wireless"), (2, 3, 1, "other")]
    graph = {
        "directed": True,
        "nodes": [{"id": f"mac-{node}", "node_id": node} for node in "ABCD"],
        "links": [dict(zip(("source", "target", "tq", "type"), link, strict=True)) for link in links],
    }
    found = capacities(imported({"batadv": graph}, quality=True, wired_types=["other"], capacity=GIVEN))
    assert found.pop("D->C") > 0
    assert found == {"A->B": 1, "B->A": Fraction(2, 5), "B->C": Fraction("0.8"), "C->D": 1}


@pytest.mark.parametrize("name", ["batadv-vis.json", "batadv-vis.jsonl", "batadv-vis.dot"])
def test_the_three_outputs_of_batadv_vis_agree(imported, name):
    a, b, c = (f"02:00:00:00:0{letter}:01" for letter in "abc")
    found = imported(sample(name), quality=True)
    assert [node.id for node in found.scenario.nodes] == [a, b, c]
    measured = {f"{a}->{b}": 1, f"{b}->{a}": Fraction(251, 255), f"{b}->{c}": Fraction("0.4")}
    assert (capacities(found), len(found.scenario.links)) == (measured, 4)
    assert capacities(imported(sample(name), quality=True, undirected=True)) == measured | both_ways([(b, c, "0.4")])


@pytest.mark.parametrize("name", ["olsr-all.txt", "olsr-all.json"])
def test_olsr_with_aliases_a_gateway_and_a_broken_link(imported, name):
    found = imported(sample(name), quality=True, traffic="to:gateways", rate=1)
    assert {name.replace("192.0.2.", ""): value for name, value in capacities(found).items()} == {
        "1->2": Fraction(4, 5),
        "2->1": Fraction(1, 2),
        "3->2": Fraction(1, 4),
        "2->3": 1,
    }
    assert len(found.scenario.flows) == 2
    assert len(imported(sample(name), keep_down=True).scenario.links) == 6


def test_txtinfo_as_it_is_pasted(imported):
    text = sample("olsr-txtinfo.txt")
    for pasted in ("HTTP/1.1 200 OK\nContent-type: text/plain\n\n" + text, text.expandtabs().partition("\n")[2]):
        assert imported(pasted).scenario == imported(text).scenario


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text,
        lambda text: text.partition("\n")[2],
        lambda text: re.sub(r":00,(\d),(\d),(\d+)", r":00,\1.0,\2.0,\3.0", text),
        lambda text: '"{""location"": ""lab""";"""node_count"": 3}"\n' + text.partition("\n")[2].replace(",", ";"),
    ],
    ids=["as it is", "without the JSON", "ids as floats", "from a spreadsheet"],
)
def test_k7_samples_are_averaged_over_time_and_then_channels(imported, saved):
    found = imported(saved(sample("lossy.k7")), quality=True)
    assert capacities(found) == {"0->1": Fraction("0.7"), "1->0": Fraction("0.3"), "1->2": Fraction("0.975")}


def test_k7_losses_count(imported):
    assert capacities(imported(sample("trace.k7"), quality=True)) == both_ways([(0, 1, "0.9")])
    assert {link.delivery for link in imported(sample("trace.k7")).scenario.links} == {Fraction("0.9")}


UNREAD_OUTPUTS = (
    "babeld-dump.txt",
    "batctl-originators.txt",
    "aredn-sysinfo.json",
    "meshtastic-neighborinfo.jsonl",
    "openthread-meshdiag.txt",
)


@pytest.mark.parametrize(
    "content",
    [
        *(pytest.param((TOOLS / name).read_text(encoding="utf-8"), id=name) for name in UNREAD_OUTPUTS),
        '<?xml version="1.0"?>\n<cnml version="0.1"><network/></cnml>',
        '<!-- Gephi -->\n<gexf version="1.3"></gexf>',
        "<!DOCTYPE html>\n<html><body>a, b</body></html>",
        '% a remark\n*Vertices 2\n1 "a"\n2 "b"\n*Edges 1\n1 2\n',
        "%%MatrixMarket matrix coordinate real general\n2 2 1\n1 2 5\n",
        "1 hall\n2 roof\n#\n1 2\n",
        "graph TD\nA --> B\n",
        "dl n=3\nformat=edgelist1\ndata:\n1 2\n2 3\n",
        "nodedef>name VARCHAR,label VARCHAR\na,hall\nb,roof\nedgedef>node1 VARCHAR,node2 VARCHAR\na,b\n",
        '(tlp "2.0"\n(nodes 0 1)\n(edge 0 0 1)\n)\n',
        "LEDA.GRAPH\nstring\nint\n-1\n2\n|{a}|\n|{b}|\n1\n1 2 0 |{4}|\n",
        "?SNDlib native format; type: network; version: 1.0\nNODES (\n a ( 1 2 )\n b ( 3 4 )\n)\n",
        "Topology: ( 2 Nodes, 1 Edges )\nModel (1 - RTWaxman): 2 9 9\n\nNodes: ( 2 )\n0 1 1 1 1 -1 RT_NODE\n",
        ">>graph6<<A_\n",
        "OpenVPN CLIENT LIST\nUpdated,today\nCommon Name,Real Address\n",
        nx.cytoscape_data(nx.path_graph(2)),
        nx.adjacency_data(nx.path_graph(2)),
        {"graph": {"nodes": {"a": {}, "b": {}}, "edges": [{"source": "a", "target": "b"}]}},
        {"version": 2, "nodes": [{"nodeinfo": {}}]},
        {"type": "DeviceConfiguration", "interfaces": []},
        [{"name": "a", "links": [{"name": "b"}]}],
        [{"from": 101, "to": 4294967295, "payload": {}}],
        [["from", "to"], ["a", "b"]],
    ],
)
def test_what_is_not_read_gets_the_list_of_what_is(imported, content):
    with pytest.raises(ls.InputError, match=r"none of the formats that import reads:\n.*CSV"):
        imported(content)


@pytest.mark.parametrize("name", ["links.geojson", "link-list-medium-in-status.json", "terragraph.json"])
def test_json_that_is_cut_off_gets_its_json_error(imported, name):
    with pytest.raises(ls.InputError, match=r":\d+: not valid JSON"):
        imported((TOOLS / name).read_text(encoding="utf-8")[:-20])


def test_a_scenario_with_mistyped_keys_is_told_of_them():
    with pytest.raises(ls.InputError, match="interferense"):
        ls.parse_scenario("interferense: 2-hop\nlink: []\n")


@pytest.mark.parametrize(
    "text",
    [
        "interference: 2-hop\nlinks:\n- {from: A, to: B\n",
        "interference 2-hop\nlinks:\n- {from: A, to: B}\n",
        "name: [a,b\rc: d\n",
        "format: 1\nname: a: b\n",
        "name: mesh\n\tepsilon 0.1\nnodes A\n",
        "interference 2-hop\nlinks\n  from: A\n  to: B\n",
        "Interference : 2-hop\nLinks : [A B\nB C\n",
    ],
)
def test_a_broken_scenario_gets_its_yaml_error(imported, text):
    for read in (imported, ls.parse_scenario):
        with pytest.raises(ls.InputError, match="not valid YAML"):
            read(text)


@pytest.mark.parametrize("path", sorted(SAMPLES.iterdir()), ids=lambda path: path.name)
@pytest.mark.parametrize("limit", ["IMPORTED_LINKS", "VALUES"])
def test_every_reader_keeps_to_the_limits(imported, monkeypatch, path, limit):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(ls.LimitError):
        imported(sample(path.name))


def test_nothing_in_a_file_is_run_or_opened(imported, tmp_path):
    mark = tmp_path / "mark"
    found = imported(f"A B {{'note': open('{mark}', 'w'), 'capacity': 2}}\n")
    assert capacities(found) == both_ways([("A", "B", 2)])
    assert not mark.exists()
    mark.write_text("C -- D\n")
    found = imported(f'graph {{\n#include "{mark}"\nA [shapefile="{mark}"]; A -- B }}')
    assert capacities(found) == both_ways([("A", "B", 1)])


@pytest.mark.parametrize("path", sorted(SAMPLES.iterdir()), ids=lambda path: path.name)
def test_a_mutated_file_gives_a_scenario_or_our_own_error(imported, path):
    draw = random.Random(path.name)
    scenarios = 0
    for _ in range(80):
        options = draw.choice([{}, {}, {"quality": True}, {"capacity_attr": "weight"}])
        try:
            scenario = imported(mutated(sample(path.name), draw), **options).scenario
        except (ls.InputError, ls.LimitError):
            continue
        assert ls.parse_scenario(ls.format_scenario(scenario)) == scenario
        scenarios += 1
    assert scenarios
