"""`route` against known answers, and against one linear program over all simple paths and all schedules."""

import json
import random
from dataclasses import replace
from fractions import Fraction
from importlib.resources import files
from itertools import product
from unittest.mock import patch

import cases
import jsonschema
import networkx as nx
import oracles
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.optimize import linprog

import lambdastar as ls
from lambdastar.base.deadline import Deadline
from lambdastar.planning.best_routes.program import Balancer

SCHEMA = jsonschema.Draft202012Validator(json.loads((files("lambdastar.checker") / "result.schema.json").read_text()))


def corner_to_corner(side):
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side))
    path = [*range(side), *range(2 * side - 1, side * side, side)]
    return ls.from_networkx(graph, interference="2-hop", flows=[{"path": path, "rate": 1}])


def two_ways(capacities=(1, 1), flows=({"id": "f", "rate": 1},)):
    """Two wired links from A to B. Every flow is on the first."""
    links = [
        {"id": k, "from": "A", "to": "B", "wired": True, "capacity": c} for k, c in zip("pq", capacities, strict=True)
    ]
    return ls.from_dict({"interference": "none", "links": links, "flows": [{"route": ["p"]} | flow for flow in flows]})


def heard(scenario):
    return [link for link in scenario.links if oracles.radios(scenario).is_feasible([link.id])]


def routes_of(scenario, flow):
    """Every route that the flow may take."""
    links = [scenario.link_by_id[link] for link in flow.route]
    if flow.pinned or flow.rate == 0 or any(link.source is None for link in links):
        return [flow.route]
    graph = nx.MultiDiGraph((link.source, link.target, link.id, {}) for link in heard(scenario) if link.source)
    ends = product(flow.source or [links[0].source], flow.target or [links[-1].target])
    paths = (path for pair in ends if all(map(graph.has_node, pair)) for path in nx.all_simple_edge_paths(graph, *pair))
    return [tuple(link for _, _, link in path) for path in paths]


def least_load(scenario):
    parts = [(flow, way) for flow in scenario.flows for way in routes_of(scenario, flow)]
    links, capacity = sorted({link for _, way in parts for link in way}), oracles.capacities(scenario)
    schedules = oracles.schedules(scenario, links)
    unserved = [[float((k in way) / capacity[k]) for _, way in parts] + [-(k in on) for on in schedules] for k in links]
    sums = [[owner is flow for owner, _ in parts] + [0] * len(schedules) for flow in scenario.flows]
    rates = [float(flow.rate) for flow in scenario.flows]
    return linprog([0] * len(parts) + [1] * len(schedules), unserved, [0] * len(links), sums, rates).fun


@st.composite
def small_meshes(draw):
    """A ring with chords, so that flows have a choice, under any model; with flows that must stay among them."""
    size = draw(st.integers(3, 5))
    pairs = st.lists(st.integers(0, size - 1), min_size=2, max_size=2, unique=True)
    arcs = [(a, (a + 1) % size) for a in range(size)]
    arcs += [(b, a) for a, b in arcs if draw(st.integers(0, 4))] + draw(st.lists(pairs, max_size=2))
    kinds = st.sampled_from([{}, {}, {}, {"capacity": 3}, {"capacity": "0.7"}, {"wired": True}, {"delivery": "0.5"}])
    links = [{"id": f"k{at}", "from": a, "to": b} | draw(kinds) for at, (a, b) in enumerate(arcs)]
    flows = [
        {"route": [f"k{(first + hop) % size}" for hop in range(draw(st.integers(1, size - 1)))], "rate": rate}
        | draw(st.sampled_from([{}, {}, {}, {}, {"pinned": True}]))
        for first, rate in enumerate(["0.3", *draw(st.lists(st.sampled_from([0, "0.1", "0.25", 1]), max_size=4))])
    ]
    for flow in flows:  # Some may start or end at a node that is off their route, too.
        stops = [int(link[1:]) for link in flow["route"]]
        stops.append((stops[-1] + 1) % size)
        spare = draw(st.lists(st.integers(0, size - 1), max_size=2, unique=True))
        for key, other in zip(draw(st.permutations(["from", "to"])), spare, strict=False):
            if other not in stops:
                flow[key] = [stops[0 if key == "from" else -1], other]
    sinr = "sinr:threshold=3,noise=-85,power=0,exponent=3"
    models = ["node-exclusive", "node-exclusive", "2-hop", "none", "distance:12", sinr]
    radios = st.sampled_from([{}, {}, {}, {"radios": 2}, {"channels": 2}, {"channels": 2, "radios": 2}])
    nodes = [
        {"id": at, "x": x, "y": y} for at, (x, y) in enumerate([(0, 0), (15, 0), (30, 8), (15, 16), (0, 16)][:size])
    ]
    top = {"interference": draw(st.sampled_from(models)), "nodes": nodes, "links": links} | draw(radios)
    usable = {link.id for link in heard(ls.from_dict(top))}
    flows = [flow for flow in flows if usable.issuperset(flow["route"])]
    assume(any(flow["rate"] for flow in flows))
    return ls.from_dict(top | {"flows": flows})


def assert_sound(result, scenario):
    """What holds of every result, by the checker and by brute force."""
    SCHEMA.validate(result.to_dict())
    assert ls.verify(json.loads(result.to_json()), scenario)
    assert oracles.carries(result.load.scenario, result.load.schedule, result.load.upper)
    new = {flow.id: flow for flow in result.scenario.flows}
    for flow in scenario.flows:
        parts = [new[part] for part in result.parts[flow.id]]
        assert sum(part.rate for part in parts) == flow.rate
        assert {part.route for part in parts} <= set(routes_of(scenario, flow))
    assert (result.loop is not None) == oracles.has_flow_loop(result.load.scenario)


@pytest.mark.parametrize(("side", "best"), [(3, 2), (5, Fraction(3, 2))])
def test_corner_to_corner_of_a_grid(side, best):
    result = ls.route(corner_to_corner(side))
    assert (result.load_before, result.load.upper, result.bound.value, result.optimal) == (3, best, best, True)
    assert ls.verify(result)
    single = ls.route(corner_to_corner(side), single_path=True)
    assert (single.load.upper, single.bound.value, single.optimal, single.moved) == (3, best, False, ())


def test_the_example_grid():
    grid = ls.example("grid")
    best, free = ls.route(grid), ls.route(grid, loop_free=True)
    assert (float(best.load_before), round(float(best.load.upper), 5), best.optimal) == (0.81, 0.31495, True)
    assert free.bound.value == best.load.upper <= free.load.upper <= ls.repair(best.scenario).load_after
    assert ls.check(free.scenario).verdict == "guaranteed"
    assert ls.verify(best, grid).unchecked == ("options.time_limit", "rounded")


@cases.effort(0.6)
@given(small_meshes())
def test_the_optimum_is_that_of_all_paths_and_all_schedules(scenario):
    result = ls.route(scenario)
    assert result.optimal
    assert float(result.load.upper) == pytest.approx(least_load(scenario))
    assert bool(result.moved) == (result.load.upper < result.load_before)
    assert_sound(result, scenario)


def in_one_program():
    """As if the first cut had spanned a large network."""
    return patch.object(Balancer, "lower", return_value=False)


@cases.effort(0.3)
@given(small_meshes())
def test_one_program_over_routes_and_schedules_has_the_same_optimum(scenario):
    with in_one_program():
        result = ls.route(scenario)
    assert result.optimal
    assert float(result.load.upper) == pytest.approx(least_load(scenario))
    assert_sound(result, scenario)


def test_a_grid_whose_bottleneck_is_the_whole_network_gets_a_proven_optimum():
    graph, draw = nx.convert_node_labels_to_integers(nx.grid_2d_graph(8, 8)), random.Random(0)
    scenario = ls.from_networkx(graph, interference="2-hop", flows=[draw.sample(range(64), 2) for _ in range(60)])
    result = ls.route(scenario)
    assert result.optimal and ls.verify(result, scenario)
    assert len(result.bound.bottlenecks) == 1


@cases.effort(0.2)
@given(cases.radio_routes | cases.anywhere)
def test_any_scenario_gets_a_proven_optimum(scenario):
    result = ls.route(scenario)
    assert result.optimal and ls.verify(result, scenario)


@cases.effort(0.3)
@given(small_meshes(), st.sampled_from([(True, False), (False, True), (True, True)]), st.data())
def test_the_heuristics_keep_their_promises_and_no_routing_beats_the_bound(scenario, options, data):
    single_path, loop_free = options
    result = ls.route(scenario, single_path=single_path, loop_free=loop_free)
    assert_sound(result, scenario)
    had_a_loop = ls.find_flow_loop(scenario) is not None
    assert result.load.upper <= result.load_before or (loop_free and had_a_loop)
    assert not single_path or len(result.scenario.flows) == len(scenario.flows)
    if loop_free and result.loop:
        assert had_a_loop and ls.repair(scenario).scenario is None
    flows = [replace(flow, route=data.draw(st.sampled_from(routes_of(scenario, flow)))) for flow in scenario.flows]
    assert oracles.load(replace(scenario, flows=flows)) >= result.bound.value - 1e-9


@cases.effort(0.2)
@given(small_meshes(), st.data())
def test_a_forged_bound_or_part_is_rejected(scenario, data):
    text, hair = ls.route(scenario).to_json(), Fraction(1, 10**30)

    def changed(owner, key, change):
        owner[key] = str(Fraction(owner[key]) + change)

    for forge in (
        lambda result: changed(result["bound"], "value", hair),
        lambda result: changed(data.draw(st.sampled_from(result["bound"]["bottlenecks"])), "share", hair),
        lambda result: changed(data.draw(st.sampled_from(result["original"]["flows"])), "rate", hair),
        lambda result: result["parts"][data.draw(st.sampled_from(scenario.flows)).id].pop(),
    ):
        result = json.loads(text)
        forge(result)
        assert ls.verify(result).status == "false"


def test_a_bound_that_overlooks_a_detour_is_rejected():
    """Without the idle link, the given route is the best, and its bottleneck the proof."""
    scenario = two_ways()
    result = ls.route(replace(scenario, links=scenario.links[:1])).to_dict()
    assert ls.verify(result)
    for key in ("original", "scenario"):
        result[key]["links"] = ls.route(scenario).to_dict()[key]["links"]
    assert "rule bound-value" in ls.verify(result).message


def test_parts_take_ids_that_are_free_and_flows_without_rates_get_them():
    flows = [{"id": "f"}, {"id": "f/1", "pinned": True}]
    result = ls.route(two_ways((3, 1), flows))
    assert result.parts == {"f": ("f/2", "f/3"), "f/1": ("f/1",)}
    assert [flow.rate for flow in result.scenario.flows] == [Fraction(1, 2), Fraction(1, 2), 1]
    assert ls.verify(result, two_ways((3, 1), flows))


def test_no_more_flows_move_than_must():
    result = ls.route(two_ways(flows=[{"rate": 1}] * 10))
    assert (result.load.upper, len(result.moved), len(result.scenario.flows)) == (5, 5, 10)


@pytest.mark.parametrize("exponent", [-400, -12, -7, 7, 12, 400])
def test_what_floats_cannot_see_is_found_in_rationals(exponent):
    other = Fraction(10) ** exponent
    by_capacity = ls.route(two_ways((1, other)))
    assert by_capacity.optimal and by_capacity.load.upper == 1 / (1 + other)
    by_rate = ls.route(two_ways(flows=[{"rate": 1, "pinned": True}, {"rate": 1}, {"rate": other}]))
    assert by_rate.optimal and by_rate.load.upper == 1 + other / 2
    for options in ({}, {"single_path": True}):
        beside_pinned = ls.route(two_ways(flows=[{"rate": 1, "pinned": True}, {"rate": other}]), **options)
        assert beside_pinned.bound.value == max(1, (1 + other) / 2) and ls.verify(beside_pinned)


def test_rates_stay_within_what_a_file_can_hold():
    scenario = two_ways((1 + Fraction(1, 3**5000), 1 + Fraction(1, 7**3000)))
    result = ls.route(scenario)
    assert ls.parse_scenario(ls.format_scenario(result.scenario)) == result.scenario
    assert 1 < result.load.upper / result.bound.value < 1 + 1e-9
    assert ls.verify(result)


class Countdown(Deadline):
    """Time runs out at a given look at the clock, which is the same on every machine."""

    def __init__(self, looks):
        super().__init__(None)
        self.looks = looks

    @property
    def remaining(self):
        self.looks -= 1
        return 1e9 if self.looks > 0 else 0.0


@pytest.mark.parametrize(("share", "heuristics"), list(product([0, 0.1, 0.3, 0.6, 0.9], [False, True])))
def test_whenever_time_runs_out_the_result_is_true_and_no_worse(share, heuristics):
    scenario, clock = corner_to_corner(3), Countdown(10**9)
    ls.route(scenario, single_path=heuristics, loop_free=heuristics, time_limit=clock)
    cut_short = Countdown(share * (10**9 - clock.looks))
    result = ls.route(scenario, single_path=heuristics, loop_free=heuristics, time_limit=cut_short)
    assert result.bound.value <= 2 <= result.load.upper <= result.load_before
    assert ls.verify(result, scenario)


@pytest.mark.parametrize("share", [0.3, 0.5, 0.7, 0.9])
def test_so_it_is_in_one_program(share):
    with in_one_program():
        test_whenever_time_runs_out_the_result_is_true_and_no_worse(share, heuristics=False)


def test_verify_ties_the_original_to_the_file():
    scenario = two_ways()
    result = ls.route(ls.adjust(scenario, load="0.8"))
    assert ls.verify(result, scenario).unchecked == ("options.time_limit", "rounded")
    assert not ls.verify(result, scenario.scaled(2))
    assert not ls.verify(ls.route(scenario), ls.route(scenario).scenario)
