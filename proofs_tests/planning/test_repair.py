"""Rerouting."""

from dataclasses import replace
from itertools import product
from statistics import median

import cases
import networkx as nx
import oracles
from hypothesis import given
from hypothesis import strategies as st

import lambdastar as ls
from lambdastar import testing

looped = testing.routed_scenarios(testing.rings() | testing.grids(), loops=True, max_flows=9)


def essence(scenario):
    links = scenario.link_by_id
    return [
        (f.id, f.rate, links[f.route[0]].source, links[f.route[-1]].target, f.pinned and f.route)
        for f in scenario.flows
    ]


@given(testing.loaded_scenarios(looped) | looped, st.sampled_from([60, 0]))
def test_two_way_networks_are_always_repaired_even_without_time(scenario, seconds):
    result = ls.repair(scenario, time_limit=seconds)
    assert not oracles.has_flow_loop(result.scenario)
    assert essence(result.scenario) == essence(scenario)
    assert replace(result.scenario, flows=scenario.flows) == scenario
    changed = [old.id for old, new in zip(scenario.flows, result.scenario.flows, strict=True) if old != new]
    assert [move.flow for move in result.moved] == changed
    assert not seconds or result.load_after == ls.load_factor(result.scenario).upper


@given(testing.routed_scenarios(testing.rings(max_nodes=5), loops=True), st.data())
def test_pinned_flows_stay_and_impossibility_is_claimed_only_when_true(scenario, data):
    used = oracles.rates(scenario)
    links = [link for link in scenario.links if link.id in used or data.draw(st.integers(0, 5)) < 5]
    scenario = replace(
        scenario, links=links, flows=[replace(f, pinned=data.draw(st.booleans())) for f in scenario.flows]
    )
    result = ls.repair(scenario)
    if result.scenario:
        assert essence(result.scenario) == essence(scenario)
        assert not oracles.has_flow_loop(result.scenario)
        return
    assert result.stuck
    graph = nx.DiGraph((link.source, link.target) for link in links)
    choices = [
        [pinned]
        if pinned
        else [[f"{a}->{b}" for a, b in path] for path in nx.all_simple_edge_paths(graph, source, target)]
        for _, _, source, target, pinned in essence(scenario)
    ]
    assert not result.impossible or all(oracles.has_flow_loop(cases.bare(routes)) for routes in product(*choices))


@given(cases.loop_free)
def test_a_scenario_without_loops_comes_back_unchanged(scenario):
    result = ls.repair(scenario)
    assert (result.scenario, result.moved) == (scenario, ())


def test_the_load_stays_low_on_real_networks(corpus):
    ratios = []
    for name in ("Abilene", "Geant2012", "Ntt"):
        path = corpus / "zoo" / f"{name}.graphml"
        scenario = ls.import_network(
            path, interference="1-hop", traffic="all-pairs", type_attr="none", capacity={"wireless": 1}
        ).scenario
        result = ls.repair(scenario)
        assert ls.find_flow_loop(scenario)
        assert not ls.find_flow_loop(result.scenario)
        ratios.append(result.load_after / result.load_before)
    assert median(ratios) <= 1.05
