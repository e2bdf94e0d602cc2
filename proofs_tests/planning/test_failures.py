"""`failures` agrees with `check --fail`, orders its cases, and serves as a gate."""

import json
import random
import shlex
from dataclasses import replace
from fractions import Fraction
from itertools import product
from pathlib import Path

import cases
import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lambdastar as ls
from lambdastar import testing
from lambdastar.base.deadline import Deadline
from lambdastar.network.model import ends_of
from lambdastar.network.outages import Outages


def ring(nodes, flows, interference="node-exclusive"):
    return ls.from_networkx(nx.cycle_graph(nodes), interference=interference, flows=flows)


def assert_agrees_with_check(scenario, result, **settings):
    before = {flow.id: flow.route for flow in scenario.flows}
    intact = ls.check(scenario, **settings)
    assert (result.intact.verdict, result.intact.reasons) == (intact.verdict, intact.reasons)
    survives = intact.verdict == "guaranteed"
    for case in result.failures:
        survives = survives and not case.cut_off
        if case.verdict is None:
            with pytest.raises(ls.InputError, match="no flow is left"):
                ls.adjust(scenario, fail=[case.failed])
            assert set(case.ended) == before.keys() and case.load is case.reasons is None
            continue
        left = ls.adjust(scenario, fail=[case.failed])
        checked = ls.check(left, **settings)
        load = checked.capacity or (ls.load_factor(left) if left.flows else None)
        assert (case.verdict, case.reasons) == (checked.verdict, checked.reasons)
        assert case.load == (load and ls.LoadBounds(load.lower, load.upper))
        assert set(case.links) == {link.id for link in left.links if not link.usable}
        assert {*case.cut_off, *case.ended} == before.keys() - {flow.id for flow in left.flows}
        assert list(case.moved) == [flow.id for flow in left.flows if flow.route != before[flow.id]]
        assert set(case.cut_off) == set(checked.cut_off)
        survives = survives and checked.verdict == "guaranteed"
    assert result.survives is survives and not result.untried


@cases.effort(0.6)
@given(
    cases.anywhere | cases.routes | testing.loaded_scenarios(cases.radio_routes),
    st.sampled_from(["flq-mws", "flq-mws", "flq-csma", "bp"]),
    st.sampled_from(["links", "nodes"]),
    st.booleans(),
)
def test_each_case_is_what_check_says_after_that_failure(scenario, scheduler, of, extended):
    result = ls.failures(scenario, scheduler, of=of, extended=extended)
    assert_agrees_with_check(scenario, result, scheduler=scheduler, extended=extended)
    if of == "links":
        gone = [link for case in result.failures for link in case.links]
        assert len(gone) == len(set(gone)) and {link for flow in scenario.flows for link in flow.route} <= set(gone)
    order = [
        (-len(c.cut_off), c.verdict in ("guaranteed", None), -c.load.upper if c.load else 0) for c in result.failures
    ]
    assert order == sorted(order)


@pytest.mark.parametrize(("epsilon", "verdicts"), [(None, {"guaranteed"}), ("0.05", {"not-guaranteed"})])
def test_certificates_are_found_just_where_check_finds_them(epsilon, verdicts):
    """A loop that is hard to certify, and a flow that feeds it. That goes with its node, and so changes the rates."""
    hard = cases.with_a_rival(ls.example("fluid-growth"))
    feeder = ls.Flow("feeder", ["in", hard.flows[0].route[0]], "1/1000")
    links = [*hard.links, ls.Link("in", "A", "B")]
    scenario = ls.adjust(replace(hard, links=links, flows=[*hard.flows, feeder], epsilon=epsilon), load=0.6)
    result = ls.failures(scenario, of="nodes", extended=True)
    assert_agrees_with_check(scenario, result, extended=True)
    assert {case.verdict for case in result.failures if case.failed == "A"} == verdicts


@pytest.mark.parametrize("rate", ["0.1", None])
def test_a_loop_is_exempt_in_just_the_cases_in_which_its_rival_carries_nothing(rate):
    scenario = cases.bare(["1234", "4321", "x", "y"], rate, [["1", "x"]], epsilon="0.005")
    links = [replace(k, source=k.id.upper(), target="Z") if k.id in "xy" else k for k in scenario.links]
    scenario = replace(scenario, links=links)
    result = ls.failures(scenario, of="nodes", extended=True)
    assert_agrees_with_check(scenario, result, extended=True)
    verdicts = {case.failed: case.verdict for case in result.failures}
    assert (verdicts["X"], verdicts["Y"]) == ("guaranteed", "not-guaranteed")


def test_a_detour_can_overload_a_spot_or_close_a_loop():
    """Around a ring of five, the detour of 0→1 crosses four links, of which two meet at each node on the way."""
    (case,) = ls.failures(ring(5, [(0, 1, "0.6")])).failures
    assert (case.links, case.moved, case.load.upper, case.verdict) == (
        ("0->1", "1->0"),
        ("f1",),
        Fraction(6, 5),
        "overloaded",
    )
    links = [{"from": a, "to": b} for a, b in ("AB", "BC", "CA", "AD", "DC")]
    flows = [{"path": list(path), "rate": "0.1"} for path in ("ADC", "BCA", "CAB")]
    result = ls.failures(ls.from_dict({"interference": "none", "links": links, "flows": flows}))
    assert result.intact.verdict == "guaranteed"
    assert {case.failed for case in result.failures if case.reasons == ("flow-loop",)} == {"A->D", "D->C"}


def test_the_flows_of_a_failed_node_go_with_it_and_others_can_be_cut_off():
    assert ls.failures(ring(4, [(0, 2, "0.1"), (1, 3, "0.1")]), of="nodes").survives
    line = ls.from_networkx(nx.path_graph(3), interference="none", flows=[(0, 2, "0.1"), (0, 1, "0.1")])
    worst = ls.failures(line, of="nodes").failures[0]
    assert (worst.failed, worst.cut_off, worst.ended, worst.load) == ("1", ("f1",), ("f2",), None)


def test_a_flow_of_rate_0_is_not_missed_and_one_cut_off_beforehand_is():
    graph = nx.cycle_graph(4)
    graph.add_edge(0, 4)
    scenario = ls.from_networkx(graph, interference="none", flows=[(0, 2, "0.1"), (0, 4, "0.1")])
    assert ls.failures(scenario.with_rates({"f2": 0})).survives
    result = ls.failures(ls.adjust(scenario, fail=["4"]))
    assert result.survives
    result = ls.failures(ls.adjust(scenario, fail=["0->4"]))
    assert result.survives is False and result.intact.cut_off == ("f2",)


@pytest.mark.parametrize(
    ("options", "status", "words"),
    [
        ("", 0, "Survives: FLQ-MWS stays guaranteed after the loss of any one link (1 link in use), and no flow is"),
        ("--max-load 0.6", 0, "within load 0.6"),
        ("--max-load 0.59", 1, "the load of 0.6 is over the --max-load of 0.59"),
        ("--load 0.6", 1, "Without 0->1, the network is overloaded on these routes, at load 1.2"),
        ("--load 0.5", 1, "not guaranteed (boundary)"),
        ("--load 2", 1, "even before a link is lost"),
        ("--fail 2", 1, "1 flow is cut off"),
        ("--time-limit 0", 3, "Time ran out with 1 case untried"),
        ("--of link", 2, "did you mean 'links'?"),
    ],
)
def test_the_gate(options, status, words, cli):
    ls.write_scenario(ring(5, [(0, 1, "0.3")]), "ring.yaml")
    done = cli("failures", "ring.yaml", *options.split())
    assert done.status == status and words in done.text + done.err
    if status != 2:
        answer = json.loads(cli("failures", "ring.yaml", *options.split(), "--json").out)
        assert answer["survives"] is {0: True, 1: False, 3: None}[status]


def test_the_gate_does_not_pass_because_rates_or_flows_went_missing():
    with pytest.raises(ls.InputError, match="--max-load needs scope 'rates'"):
        ls.failures(ring(4, [(0, 2)]), max_load=1)
    with pytest.raises(ls.InputError, match="no flows"):
        ls.failures(ring(4, []))
    assert "at small enough rates" in ls.explain(ls.failures(ring(4, [(0, 2)])))


def test_the_suggested_command_asks_about_the_worst_case(cli):
    options = ["--load=0.7", "--interference=2-hop", "--set-capacity=7->11=3", "--fail=1->2", "--scheduler=bp"]
    worst = json.loads(cli("failures", "example:grid", *options, "--json").out)["failures"][0]
    text = cli("failures", "example:grid", *options).out
    assert len(text.splitlines()) <= 24
    Path("case.json").write_text(cli(*shlex.split(text.splitlines()[-1])[1:], "--json").out)
    checked = json.loads(Path("case.json").read_text())
    assert (checked["capacity"]["load"], checked["verdict"]) == (worst["load"], worst["verdict"])
    assert cli("verify", "case.json", "--scenario", "example:grid").status == 0


def test_a_stop_keeps_the_cases_so_far_and_never_says_that_the_network_survives():
    scenario, deadline, calls = ring(6, [(0, 3, "0.1")]), Deadline(None), []

    def stop_after_two(done, total):
        calls.append((done, total))
        if done == 2:
            deadline.cancel()

    result = ls.failures(scenario, time_limit=deadline, progress=stop_after_two)
    assert calls == [(1, 3), (2, 3)] and (len(result.failures), len(result.untried), result.survives) == (2, 1, None)


def test_a_case_whose_first_turn_is_too_short_gets_another():
    class NoFirstTurn(Deadline):
        turns = 0

        def share(self, part):
            self.turns += 1
            return Deadline(0 if self.turns == 1 else None)

    hard = cases.conflict_graph(nx.mycielski_graph(4))
    assert not ls.load_factor(hard, time_limit=0).exact
    assert ls.failures(hard, time_limit=NoFirstTurn(None)).intact.load == ls.LoadBounds(*[Fraction(29, 10)] * 2)


@given(cases.seeds, st.sampled_from(["links", "nodes"]))
def test_the_cuts_that_are_found_first_are_those_of_the_cases(seed, of):
    graph = nx.gnm_random_graph(9, 10, seed % 1000)
    flows = [
        {"from": a, "to": [b, c] if a % 2 else b, "rate": 0.01}
        for a, b, c in (random.Random(seed + at).sample(range(9), 3) for at in range(8))
    ]
    scenario = ls.from_networkx(graph, interference="2-hop", flows=[*flows, (*next(iter(graph.edges)), 0.01)])
    result, outages = ls.failures(scenario, of=of), Outages(scenario, scenario.flows)
    for case in result.failures:
        lost = nx.restricted_view(
            graph,
            [int(case.failed)] if of == "nodes" else [],
            [] if of == "nodes" else [tuple(map(int, case.failed.split("->")))],
        )
        ends = (
            (flow.id, *(map(int, [end] if isinstance(end, str) else end) for end in ends_of(flow, scenario)))
            for flow in scenario.flows
        )
        apart = {
            name
            for name, a, b in ends
            if not any(x in lost and y in lost and nx.has_path(lost, x, y) for x, y in product(a, b))
        }
        assert (
            outages.harm(**{of: [case.failed]})[0]
            == len(apart - set(case.ended))
            == len(set(case.cut_off) - set(result.intact.cut_off))
        )


def test_with_time_for_one_case_the_worst_is_found_and_known_to_be():
    deadline = Deadline(None)
    line = ls.from_networkx(nx.path_graph(6), interference="1-hop", flows=[(node, 5, 0.01) for node in range(5)])
    result = ls.failures(line, time_limit=deadline, progress=lambda *_: deadline.cancel())
    assert ([case.failed for case in result.failures], len(result.untried), result.worst_is_certain) == (
        ["4->5"],
        4,
        True,
    )
    assert "Losing 4->5 leaves 5 flows cut off. No case is worse." in ls.explain(result)
