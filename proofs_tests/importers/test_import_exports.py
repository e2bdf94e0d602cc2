"""Small exports that are easy to misread, each with the load that a person works out from what the file means."""

import json
from fractions import Fraction
from pathlib import Path

import pytest

import lambdastar as ls

EXPORTS = Path(__file__).parent / "exports"
RADIOS = "--capacity wifi=50 --capacity wired=1000 --traffic from:gateways --rate 10"


@pytest.fixture
def run(cli, monkeypatch):
    """Import an export from the command line, and give the scenario and the account."""
    monkeypatch.chdir(EXPORTS)

    def run(file, options=""):
        done = cli("import", file, "--interference", "2-hop", *options.split())
        assert done.status == 0, done.err
        return ls.parse_scenario(done.out), " ".join(done.err.split())

    return run


def doubts(scenario):
    """The caveats as the verdict has them."""
    return " ".join(set(ls.check(scenario).assumptions) & set(scenario.caveats))


@pytest.mark.parametrize(
    ("file", "options", "load", "caveat"),
    [
        ("openwisp-down-link.json", "--traffic to:A --rate 0.4", "1.2", ""),
        ("openwisp-down-link.json", "--traffic to:A --rate 0.4 --keep-down", "0.8", ""),
        ("meshviewer-offline-gateway.json", "--traffic to:gateways --rate 0.4", "1.2", ""),
        (
            "meshviewer-offline-gateway.json",
            "--traffic to:gateways --rate 0.4 --keep-down --ignore-quality",
            "0.8",
            "ignored",
        ),
        ("olsrd-broken-link.json", "--traffic to:A --rate 0.3 --reachable-only", "0.3", "1 flow with no route"),
        ("olsrd-broken-link.json", "--traffic to:A --rate 0.3 --keep-down --assume-quality 1", "0.9", "assumed"),
        ("meshviewer-zero-tq.json", "--traffic from:gateways --rate 0.4 --ignore-quality", "0.8", "was ignored"),
        ("meshviewer-zero-tq.json", "--traffic from:gateways --rate 0.4", "1.2", ""),
        ("weak-shortcut.json", RADIOS, "0.6", ""),
        ("weak-shortcut.json", f"{RADIOS} --cost hops", "10.2", ""),
        ("wifi-beside-cable.json", RADIOS, "0.01", ""),
        ("wifi-beside-cable.json", f"{RADIOS} --cost hops", "0.01", ""),
        ("olsrd2-edge-roles.json", "--traffic to:A --rate 1", "3", ""),
        ("meshviewer-unknown-type.json", "--traffic from:g --rate 1", "3", ""),
        ("gml-graphics-type.gml", "--traffic to:0 --rate 1", "3", ""),
        ("olsrd-own-links-thrice.json", "--traffic one-hop --rate 0.2", "0.8", ""),
        ("pandas-float-ids.csv", "--traffic one-hop --rate 0.4", "2.4", ""),
        ("links-nbsp.csv", "--traffic one-hop --rate 0.4", "1.6", ""),
        ("links-case.csv", "--traffic one-hop --rate 0.4 --accept similar-ids", "0.8", "'Mill' and 'mill'"),
        ("channel-float.csv", "--traffic from:A --rate 0.45", "1.35", ""),
        ("links-mbit.csv", "--traffic flows-kbit.csv", "0.1", ""),
        ("links-mbit.csv", "--traffic flows-kbit.csv --unit Gbit/s", "0.1", ""),
        (
            "networkx-numbered-labels.gml",
            "--traffic flow-1-to-2.csv --accept id-over-label",
            "2",
            "labels were read as ids: '1'",
        ),
        ("osmnx-degrees.graphml", "--interference distance:250 --traffic one-hop --rate 0.4", "0.8", ""),
        ("yed-no-arrows.graphml", "--traffic to:hall --undirected --rate 0.4", "0.8", ""),
        ("yed-no-arrows.graphml", "--traffic to:hall --rate 0.4 --reachable-only", "0.4", "1 flow with no route"),
        ("node-link-pos.json", "--interference distance:50 --traffic one-hop --rate 0.2", "0.8", ""),
    ],
)
def test_the_load_and_the_caveat(run, file, options, load, caveat):
    scenario, _ = run(file, options)
    result = ls.check(scenario)
    assert result.capacity.lower == result.capacity.upper == Fraction(load)
    assert result.verdict == ("overloaded" if Fraction(load) > 1 else "guaranteed")
    assert caveat in doubts(scenario)


@pytest.mark.parametrize("options", ["", "--quality"])
def test_quality_0_both_ways_is_no_link(run, options):
    scenario, account = run("meshviewer-dead-link.json", options)
    assert {link.id for link in scenario.links if link.usable} == {"g->a", "a->g", "a->b", "b->a"}
    assert "made 1 wireless link unusable" in account
    assert "2 two-way links, 0 one-way links" in account


def test_traffic_is_added_to_that_of_a_scenario_and_keeps_what_is_cut_off(run, tmp_path):
    upward, _ = run("olsrd-broken-link.json", "--traffic to:A")
    ls.write_scenario(upward, tmp_path / "upward.yaml")
    both, account = run(str(tmp_path / "upward.yaml"), "--traffic from:A")
    assert "kept the 2 flows" in account
    assert (both.flows[:1], both.cut_off[:1], len(both.cut_off)) == (upward.flows, upward.cut_off, 2)


@pytest.mark.parametrize("name", ["2", "2.0"])
def test_options_take_either_spelling_of_an_id(run, name):
    scenario, _ = run("pandas-float-ids.csv", f"--traffic to:{name}")
    assert [node.id for node in scenario.nodes] == ["1", "2", "3", "4"]
    assert [flow.route for flow in scenario.flows] == [("1->2",), ("3->2",), ("4->3", "3->2")]


def test_a_traffic_matrix_without_headings_is_refused():
    with pytest.raises(ls.InputError, match="seems to have no headings"):
        ls.import_network(EXPORTS / "line-0-3.csv", interference="2-hop", traffic=EXPORTS / "matrix-no-header.csv")


def test_one_bad_position_id_or_value_is_left_out_with_a_note(run):
    scenario, account = run("meshviewer-bad-location.json")
    assert (list(scenario.positions), len(scenario.links)) == (["g"], 2)
    assert "left out 1 bad position" in account
    scenario, account = run("meshviewer-empty-node-id.json")
    assert [node.id for node in scenario.nodes] == ["g", "a"]
    assert "dropped 1 node with an empty id" in account
    scenario, account = run("igraph-nan.gml", "--capacity wireless=1")
    assert [link.capacity for link in scenario.links] == [5, 5, 1, 1]
    assert "left out 1 value of 'capacity'" in account


def test_positions_in_a_list(run):
    assert run("node-link-pos.json")[0].positions == {"0": (0, 0), "1": (100, 0), "2": (200, 0)}


def test_netdiff_names_quality_from_each_end(run):
    scenario, _ = run("netdiff-quality.json", "--quality")
    assert {link.id: link.capacity for link in scenario.links} == {"A->B": Fraction(1, 2), "B->A": 1}


def test_the_unit_and_the_caveats_reach_the_verdict_its_json_and_the_report(run, cli, tmp_path):
    scenario, _ = run(
        "olsrd-broken-link.json", "--traffic to:A --rate 0.3 --unit Mbit/s --capacity wireless=1 --reachable-only"
    )
    assert len(scenario.caveats) == 1
    file, page = str(tmp_path / "s.yaml"), tmp_path / "s.html"
    ls.write_scenario(scenario, file)
    result = json.loads(cli("check", file, "--json").out)
    assert result["assumptions"][-1:] == result["scenario"]["caveats"] == list(scenario.caveats)
    assert result["scenario"]["unit"] == "Mbit/s"
    assert all(caveat in " ".join(cli("check", file).out.split()) for caveat in scenario.caveats)
    assert cli("report", file, "-o", str(page)).status == 0
    assert "leaves out 1 flow with no route (--reachable-only).</li>" in page.read_text()
    assert "rates and capacities in Mbit/s</p>" in page.read_text()


def test_the_unit_follows_the_rates_that_an_answer_gives(run, cli, tmp_path):
    file = str(tmp_path / "s.yaml")
    ls.write_scenario(run("links-mbit.csv", "--traffic to:C")[0], file)
    assert "rate is 10/3 Mbit/s." in cli("capacity", file).out
    assert "gets 10/3 Mbit/s." in cli("allocate", file, "--objective", "max-min").out
