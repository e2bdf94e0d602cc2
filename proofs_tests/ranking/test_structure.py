"""The paper's definitions, and judging a ranking."""

from itertools import combinations, pairwise

import cases
import networkx as nx
import oracles
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lambdastar as ls


def test_the_papers_loop():
    assert ls.find_flow_loop(ls.example("flow-loop")) == ls.FlowLoop(
        tuple("234567"), tuple(f"f{n}" for n in range(1, 7))
    )


def test_neither_a_cycle_in_the_topology_nor_opposite_flows_are_a_loop():
    flows = [{"path": [0, 1, 2]}, {"path": [2, 1, 0]}, {"path": [2, 0]}]
    assert ls.find_flow_loop(ls.from_networkx(nx.cycle_graph(3), flows=flows, interference="none")) is None


@given(cases.routes)
def test_components_are_the_classes_of_communicating_flows(scenario):
    graph = nx.Graph((a.id, b.id) for a, b in combinations(scenario.flows, 2) if set(a.route) & set(b.route))
    graph.add_nodes_from(routes := {flow.id: flow.route for flow in scenario.flows})
    for a, b in combinations(routes, 2):
        assert ls.flows_connected(scenario, a, b) == graph.has_edge(a, b)
        assert ls.flows_communicate(scenario, a, b) == nx.has_path(graph, a, b)
    parts = [[routes[flow] for flow in part] for part in nx.connected_components(graph)]
    looped = {frozenset().union(*part): oracles.has_flow_loop(cases.bare(part)) for part in parts}
    assert set(map(frozenset, ls.components(scenario))) == set(looped)
    assert set(map(frozenset, ls.flow_trees(scenario))) == {links for links in looped if not looped[links]}


@given(cases.loop_free)
def test_flow_paths_run_from_starting_to_ending_links(scenario):
    routes, used = [flow.route for flow in scenario.flows], set(oracles.rates(scenario))
    starts, ends = (used.difference(*(route[part] for route in routes)) for part in (slice(1, None), slice(-1)))
    assert (set(ls.starting_links(scenario)), set(ls.ending_links(scenario))) == (starts, ends)
    graph = nx.DiGraph(step for route in routes for step in pairwise(route))
    graph.add_edges_from([("in", link) for link in starts] + [(link, "out") for link in ends])
    paths = sorted(tuple(path[1:-1]) for path in nx.all_simple_paths(graph, "in", "out"))
    assert sorted(ls.flow_paths(scenario)) == paths
    assert ls.count_flow_paths(scenario) == len(paths)


def test_very_many_flow_paths_are_counted_listed_lazily_and_refused_by_algorithm_2():
    diamonds = cases.bare([[3 * k, 3 * k + side, 3 * k + 3] for k in range(100) for side in (1, 2)])
    assert ls.rank(diamonds).to_dict()["flow_path_count"] == str(2**100)
    assert len(next(ls.flow_paths(diamonds))) == 201
    with pytest.raises(ls.LimitError, match=str(2**100)):
        ls.rank(diamonds, "printed")


def test_a_long_chain_overflows_no_stack():
    chain = cases.bare([range(20_000)])
    assert ls.depth_sets(ls.rank(chain, "repaired").ranking)[20_000] == ("19999",)
    assert len(ls.find_flow_loop(cases.bare([range(20_000), [19_999, 0]])).links) == 20_000


@given(cases.routes, st.data())
def test_any_ranking_is_judged_with_each_violation_and_its_flow(scenario, data):
    ranking = {link: data.draw(st.integers(1, 5)) for link in oracles.rates(scenario)}
    result, routes = ls.rank(scenario, ranking=ranking), {flow.id: flow.route for flow in scenario.flows}
    broken = {(a, b) for route in routes.values() for a, b in pairwise(route) if ranking[a] >= ranking[b]}
    assert result.monotone == oracles.is_monotone(scenario, ranking)
    assert {
        (v.link, v.successor) for v in result.violations if (v.link, v.successor) in pairwise(routes[v.flow])
    } == broken
    assert set(result.fed_from_above) == {successor for _, successor in broken}


@pytest.mark.parametrize(
    ("paths", "message"),
    [([["a", "b"]], "1 flow-path missing"), ([["a", "b"]] * 2, "twice"), ([["b"]], "not a flow-path")],
)
def test_paths_must_be_all_the_flow_paths_once(paths, message):
    with pytest.raises(ls.InputError, match=message):
        ls.rank(cases.bare(["ab", "ac"]), "printed", paths=paths)
