"""Tied bottlenecks are exactly tied, include every full clique of a small network, and come in the stated order."""

from dataclasses import replace
from fractions import Fraction

import cases
import networkx as nx
import oracles
import pytest
from hypothesis import given

import lambdastar as ls


def all_of(result):
    return [set(bottleneck.weights) for bottleneck in (result.bottleneck, *result.tied_bottlenecks)]


def two_islands():
    links = [("G1", "rich", 50), ("G2", "a", 5), ("a", "b", 5)]
    flows = [("G1", "rich"), ("G2", "a"), ("G2", "b")]
    return ls.from_dict(
        {
            "interference": "2-hop",
            "links": [{"from": a, "to": b, "capacity": capacity} for a, b, capacity in links],
            "flows": [{"from": a, "to": b} for a, b in flows],
        }
    )


def test_both_islands_are_named_and_that_of_more_flows_first():
    fair = ls.allocate(two_islands(), target_load="0.9")
    for result in (fair.capacity, ls.load_factor(fair.scenario), ls.check(fair.scenario).capacity):
        assert all_of(result) == [{"G2->a", "a->b"}, {"G1->rich"}]
    text = " ".join(ls.explain(ls.load_factor(fair.scenario)).split())
    assert "This one holds back 2 flows at 1.5. Just as full: G1->rich (1 flow at 45)." in text


def test_a_hair_is_no_tie():
    rates = {"f1": 45, "f2": "1.5", "f3": Fraction(3, 2) - Fraction(1, 10**30)}
    assert all_of(ls.load_factor(two_islands().with_rates(rates))) == [{"G1->rich"}]


@cases.effort(0.5)
@given(cases.routes | cases.radio_routes)
def test_at_fair_rates_every_full_clique_is_found_and_every_tie_is_true(scenario):
    result = ls.allocate(scenario).capacity
    demand, model = oracles.demands(result.scenario), oracles.radios(result.scenario)
    for bottleneck in (result.bottleneck, *result.tied_bottlenecks):
        assert oracles.max_weight(oracles.schedules(result.scenario, bottleneck.weights), bottleneck.weights) <= 1
        assert sum(weight * demand[link] for link, weight in bottleneck.weights.items()) == result.upper
    conflicts = nx.Graph((a, b) for a in demand for b in demand if a < b and not model.is_feasible([a, b]))
    conflicts.add_nodes_from(demand)
    full = [set(clique) for clique in nx.find_cliques(conflicts) if sum(map(demand.get, clique)) == result.upper]
    assert [clique for clique in full if clique not in all_of(result)] == []


def test_ties_that_are_no_cliques_are_found_in_other_parts():
    rings = [[f"{ring}{k}" for k in range(5)] for ring in "abc"]
    conflicts = [[ring[k], ring[k - 1]] for ring in rings for k in range(5)]
    scenario = cases.bare([[link] for ring in rings for link in ring], "0.2", conflicts).with_rates({"f15": "0.19"})
    result = ls.load_factor(scenario)
    assert sorted(map(sorted, all_of(result))) == rings[:2]
    assert ls.verify(result)


def test_a_flow_counts_for_the_bottleneck_that_limits_it():
    """All four flows cross the uplink, but three of them are stopped by the slow link."""
    scenario = ls.adjust(cases.bare([["up", "slow"]] * 3 + [["up"]]), set_capacity={"up": 10})
    assert all_of(ls.allocate(scenario).capacity) == [{"slow"}, {"up"}]


def test_the_text_stays_short_and_names_the_slowest_flows_however_few():
    routes = [[f"wide{k}"] for k in range(30) for _ in range(2)] + [["narrow"]]
    fair = ls.allocate(ls.adjust(cases.bare(routes), set_capacity={"narrow": "0.01"}))
    assert len(all_of(fair.capacity)) == 31 and all_of(fair.capacity)[-1] == {"narrow"}
    text = ls.explain(ls.load_factor(fair.scenario))
    assert "narrow (1 flow at 0.01); and 27 more" in " ".join(text.split()) and len(text.splitlines()) < 12


def test_with_no_time_the_bottleneck_still_proves_the_bound():
    result = ls.load_factor(ls.allocate(two_islands()).scenario, time_limit=0)
    assert result.tied_bottlenecks == () and ls.verify(result)


@pytest.mark.parametrize("name", ["relay", "triangle"])
def test_the_upgrades_in_the_json_are_what_doubling_gives(name):
    scenario = ls.example(name)
    result = ls.load_factor(scenario, upgrades=True)
    loads = result.to_dict()["upgrades"]["loads"]
    assert loads and ls.verify(result)
    for link, load in loads.items():
        links = [replace(each, capacity=each.capacity * (1 + (each.id == link))) for each in scenario.links]
        assert ls.load_factor(replace(scenario, links=links)).upper == Fraction(load)
    assert "upgrades" not in ls.load_factor(scenario, known=result).to_dict()
