"""`--fail` makes links unusable, reroutes at least cost, says what is cut off, and composes with other what-ifs."""

from dataclasses import replace
from pathlib import Path

import cases
import networkx as nx
import oracles
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import lambdastar as ls
from lambdastar import testing

GRID = ls.example("grid")


def scenario_of(links, flows, interference="none", **top):
    return ls.from_dict({"interference": interference, "links": links, "flows": flows, **top})


def both_ways(*pairs):
    return [{"between": list(pair)} for pair in pairs]


def under_sinr(**model):
    """A reaches C over B, or D, or directly by a link that cannot be heard."""
    pairs = [pair for a, b in ("AB", "BC", "AD", "DC") for pair in (a + b, b + a)]
    losses = [{"from": a, "to": b, "db": 60} for a, b in pairs]
    sinr = {"threshold": 10, "noise": -100, "power": 0, "losses": losses, **model}
    return both_ways("AB", "BC", "AD", "DC", "AC"), [{"path": list("ABC"), "rate": "0.1"}], {"sinr": sinr}


@cases.effort(1)
@given(testing.routed_scenarios(cases.mixed_networks()), st.sampled_from(["1-hop", "2-hop", "3-hop"]), st.data())
def test_what_is_left_agrees_with_networkx_and_the_definition_of_conflicts(scenario, model, data):
    assume(all(link.source for link in scenario.links))
    scenario = replace(scenario, interference=model)
    failed = scenario.link_by_id[data.draw(st.sampled_from([link for flow in scenario.flows for link in flow.route]))]
    graph = nx.DiGraph((link.source, link.target) for link in scenario.links)
    graph.remove_edges_from([(failed.source, failed.target), (failed.target, failed.source)])
    ends = {
        f.id: (scenario.link_by_id[f.route[0]].source, scenario.link_by_id[f.route[-1]].target) for f in scenario.flows
    }
    served = {flow for flow, pair in ends.items() if nx.has_path(graph, *pair)}
    left = ls.adjust(scenario, fail=[failed.id])
    assert {(link.source, link.target) for link in left.links if link.usable} == set(graph.edges)
    assert {flow.id for flow in left.flows} == served
    before = {flow.id: flow.route for flow in scenario.flows}
    for flow in left.flows:
        if set(before[flow.id]) <= {link.id for link in left.links if link.usable}:
            assert flow.route == before[flow.id]
        else:
            assert len(flow.route) == nx.shortest_path_length(graph, *ends[flow.id])
    assert oracles.conflicts(left) == oracles.conflicts(scenario)
    assert {flow.id for flow in left.cut_off} == ends.keys() - served


def usable(scenario):
    return [link.id for link in scenario.links if link.usable]


def test_parallel_links_pair_in_order():
    links = [{"id": name, "from": a, "to": b} for name, a, b in ("pAB", "qAB", "rBA", "sBA", "tAB")]
    scenario = scenario_of(links, [{"route": ["q"]}])
    left = ls.adjust(scenario, fail=["s"])
    assert (usable(left), left.flows[0].route) == (["p", "r", "t"], ("p",))
    assert usable(ls.adjust(scenario, fail=["t"])) == ["p", "q", "r", "s"]


def test_a_link_goes_before_a_node_of_its_name():
    links = [*both_ways("AB", "BC"), {"id": "B", "from": "A", "to": "C"}]
    assert ls.adjust(scenario_of(links, [{"route": ["B"]}]), fail=["B"]).flows[0].route == ("A->B", "B->C")


def test_flows_that_cannot_move_are_cut_off_and_the_headline_says_so(cli):
    flows = [{"path": list("AB"), "pinned": True}, {"route": ["A->B", "x"]}, {"path": list("BA")}]
    ls.write_scenario(scenario_of([*both_ways("AB", "BC", "CA"), {"id": "x"}], flows), "net.yaml")
    done = cli("check", "net.yaml", "--fail", "A->B")
    assert (done.status, done.out.splitlines()[0]) == (1, "Not guaranteed: 2 of 3 flows are cut off.")
    assert "Cut off f1 (A to B), f2." in done.text
    assert cli("capacity", "net.yaml", "--fail", "A->B").out.startswith("2 of 3 flows are cut off. This answer is for")
    assert "2 of 3 flows are cut off" in cli("capacity", "net.yaml", "--fail", "A->B", "--json").err


@pytest.mark.parametrize(
    ("scenario", "name", "words"),
    [
        (GRID, "6>2", "there is no link or node '6>2' to fail; did you mean '6->2'"),
        (scenario_of(both_ways("AB"), [{"path": list("AB")}]), "B", "without 'B', no flow is left"),
    ],
)
def test_refusals(scenario, name, words):
    with pytest.raises(ls.InputError, match=words):
        ls.adjust(scenario, fail=[name])


@pytest.mark.parametrize("failed", ["B", "A->B"])
def test_detours_can_be_heard_and_losses_stay(failed):
    links, flows, model = under_sinr()
    original = scenario_of(links, flows, nodes=[{"id": "B", "radios": 2}])
    left = ls.adjust(original, interference=model, fail=[failed])
    assert left.flows[0].route == ("A->D", "D->C")
    assert (len(left.interference.sinr.losses), len(left.nodes)) == (8, 1)
    for scenario in (original, left, ls.parse_scenario(ls.format_scenario(left))):
        assert ls.verify(ls.check(left), scenario)


def test_a_link_that_cannot_be_heard_may_fail():
    links, _, model = under_sinr()
    direct = scenario_of(links, [{"path": list("AC"), "rate": "0.1"}])
    assert ls.adjust(direct, interference=model, fail=["A->C"]).flows[0].route == ("A->B", "B->C")
    model["sinr"]["losses"] = model["sinr"]["losses"][:1]
    wired = scenario_of([*both_ways("AB"), {"from": "A", "to": "C", "wired": True}], [{"path": list("AC")}], model)
    assert ls.verify(ls.load_factor(ls.adjust(wired, fail=["B"])), wired)


steps = st.sampled_from(
    [
        {"fail": ["7->11"]},
        {"fail": ["6", "11->7"]},
        {"fail": ["1->2", "1->5"]},
        {"scale": "1/2"},
        {"load": "0.9"},
        {"epsilon": "0.1"},
        {"interference": "2-hop"},
        {"set_capacity": {"3->4": 3}},
    ]
)


@cases.effort(0.3)
@given(st.lists(steps, min_size=1, max_size=4), st.sampled_from([ls.check, ls.load_factor]))
def test_changes_compose_and_a_result_verifies_against_each_scenario_on_the_way(sequence, analyse):
    scenarios = [GRID, ls.adjust(GRID, set_capacity={"9->10": 2}, fail=["9->10"])]
    for change in sequence:
        scenarios.append(ls.adjust(scenarios[-1], **change))
    result = analyse(scenarios[-1])
    for scenario in (*scenarios, ls.parse_scenario(ls.format_scenario(scenarios[-1]))):
        assert ls.verify(result, scenario)
    assert ls.verify(result, GRID.scaled(7)).status == "false"


def test_the_option_is_recorded_and_confirmed_by_the_scenario(cli):
    assert ls.check(GRID).options["fail"] == ()
    Path("result.json").write_text(cli("check", "example:grid", "--fail=6", "--load=0.5", "--json").out)
    assert "options.fail" in ls.verify("result.json").unchecked
    assert ls.verify("result.json", GRID).unchecked == ("options.time_limit", "theorem", "assumptions")
    saved = ls.parse_scenario(ls.format_scenario(ls.adjust(GRID, fail=["6"])))
    assert ls.verify("result.json", saved)


def test_a_result_cannot_claim_another_failure_or_hide_what_was_cut_off():
    intact, damaged = ls.check(GRID).to_dict(), ls.check(ls.adjust(GRID, fail=["1"])).to_dict()
    for result, claim in ((intact, ["6"]), (intact, ["6->2"]), (damaged, ["6"]), (damaged, None)):
        assert ls.verify({**result, "options": {**result["options"], "fail": claim}}, GRID).status == "false"
    cut = ls.check(ls.adjust(ls.example("relay"), fail=["B->C"])).to_dict()
    cut["scenario"]["flows"].pop()
    cut["cut_off"].pop()
    assert ls.verify(cut) and ls.verify(cut, ls.example("relay")).status == "false"
