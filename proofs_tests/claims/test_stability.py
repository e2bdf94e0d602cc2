"""Propositions 1, 2, 4, 8 and 9, and Corollary 5: the verdict against its hypotheses, and against simulation.

Keeping up is evidence: the paper bounds no backlog, so no finite run can prove or refute these.
"""

from dataclasses import replace
from fractions import Fraction

import cases
import networkx as nx
import oracles
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lambdastar as ls
from lambdastar import testing

loop_free = testing.loaded_scenarios(cases.loop_free)
arrivals = st.sampled_from(["poisson", "bernoulli", "periodic", "on-off"])


def guaranteed_and_keeps_up(scenario, scheduler, seed, process):
    """CSMA runs with the paper's weight. That is outside its theorem, and yet mostly keeps up (docs/simulation.md)."""
    testing.assert_guaranteed(scenario, scheduler, weight="x^0.5")
    testing.assert_keeps_up(scenario, scheduler, seed=seed, arrivals=process)


@cases.effort(0.4)
@given(cases.inside, cases.seeds, arrivals)
def test_proposition_1_hq_mws_keeps_up(scenario, seed, process):
    guaranteed_and_keeps_up(scenario, "hq-mws", seed, process)


@cases.effort(0.4)
@given(cases.inside, cases.seeds, arrivals)
def test_proposition_2_plq_mws_keeps_up(scenario, seed, process):
    guaranteed_and_keeps_up(scenario, "plq-mws", seed, process)


@cases.effort(0.4)
@given(loop_free, cases.seeds, arrivals)
def test_proposition_4_flq_mws_keeps_up_without_loops(scenario, seed, process):
    guaranteed_and_keeps_up(scenario, "flq-mws", seed, process)


@cases.effort(0.3)
@given(testing.loaded_scenarios(testing.routed_scenarios(testing.trees())), cases.seeds, arrivals)
def test_corollary_5_flq_mws_keeps_up_on_trees(scenario, seed, process):
    assert not oracles.has_flow_loop(scenario)
    testing.assert_guaranteed(replace(scenario, flows=()), require_scope="topology")
    guaranteed_and_keeps_up(scenario, "flq-mws", seed, process)


@cases.effort(0.3)
@given(cases.inside, cases.seeds, arrivals)
def test_proposition_8_plq_csma_keeps_up(scenario, seed, process):
    guaranteed_and_keeps_up(scenario, "plq-csma", seed, process)


@cases.effort(0.3)
@given(loop_free, cases.seeds, arrivals)
def test_proposition_9_flq_csma_keeps_up_without_loops(scenario, seed, process):
    guaranteed_and_keeps_up(scenario, "flq-csma", seed, process)


@cases.effort(0.3)
@given(cases.inside, cases.seeds, arrivals)
def test_back_pressure_keeps_up(scenario, seed, process):
    guaranteed_and_keeps_up(scenario, "bp", seed, process)


@cases.effort(0.3)
@given(testing.loaded_scenarios(cases.radio_routes), st.sampled_from([*cases.MAX_WEIGHT, "bp"]), cases.seeds, arrivals)
def test_max_weight_keeps_up_under_radios_pools_loss_and_sinr(scenario, scheduler, seed, process):
    if scheduler == "flq-mws" and oracles.has_flow_loop(scenario):
        scheduler = "plq-mws"
    guaranteed_and_keeps_up(scenario, scheduler, seed, process)


@cases.effort(0.15)
@given(testing.loaded_scenarios(cases.radio_routes, load="1.3"), cases.seeds)
def test_outside_the_region_none_keeps_up_under_radios_pools_loss_and_sinr(scenario, seed):
    for scheduler in (*cases.MAX_WEIGHT, "bp"):
        with pytest.raises(AssertionError, match=r"does not keep up at load 1\.3"):
            testing.assert_keeps_up(scenario, scheduler, seed=seed, slots=2**15)


@cases.effort(2)
@given(cases.routes, st.sampled_from(["0.8", "1", "1.25", "0.5"]), st.sampled_from([None, "0", "0.25", "0.1", "1"]))
def test_the_verdict_is_guaranteed_exactly_when_the_hypotheses_hold(scenario, load, epsilon):
    result = ls.check(ls.adjust(scenario, load=load, epsilon=epsilon), weight="x^0.5")
    load, loop = Fraction(load), oracles.has_flow_loop(scenario)
    fits = load < 1 and (epsilon is None or load < (1 + Fraction(epsilon)) * load < 1)
    for scheduler, verdict in result.schedulers.items():
        holds = load < 1 if scheduler == "bp" else fits and not (loop and scheduler.startswith("flq"))
        assert verdict == ("guaranteed" if holds else "overloaded" if load > 1 else "not-guaranteed")
    assert ls.verify(result, scenario)


@cases.effort(2)
@given(st.sets(st.permutations(range(5)).map(lambda nodes: tuple(nodes[:2])), min_size=1, max_size=9))
def test_corollary_5_sharpened_some_routes_form_a_loop_exactly_on_a_cycle_of_three_nodes(arcs):
    graph = nx.DiGraph(sorted(arcs))
    paths = [{"path": path} for a in graph for b in graph if a != b for path in nx.all_simple_paths(graph, a, b)]
    result = ls.check(ls.from_networkx(graph, interference="node-exclusive"))
    every_route = ls.from_networkx(graph, interference="none", flows=paths)
    assert (result.verdict == "guaranteed") == (not oracles.has_flow_loop(every_route))
    assert ls.verify(result)
