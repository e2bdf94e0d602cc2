"""Each analysis beside the load, under radios, channel pools, loss and SINR, against brute force."""

import math
from dataclasses import replace
from fractions import Fraction

import cases
import networkx as nx
import numpy as np
import oracles
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.optimize import linprog

import lambdastar as ls
from lambdastar import testing

EXAMPLES = ("radios", "channel-pool", "lossy", "sinr")
few_flows = cases.radio_routes.map(lambda scenario: replace(scenario, flows=scenario.flows[:6]))
loaded = testing.loaded_scenarios(few_flows, load=st.sampled_from(["0.6", "0.9", "1.2"]))


def with_examples(test):
    for name in EXAMPLES:
        test = example(ls.example(name))(test)
    return test


def most(scenario, gains, fixed=()):
    """The greatest Σ gain × rate over all mixtures of schedules, with some rates fixed. None if these do not fit."""
    options, capacity, flows = oracles.schedules(scenario), oracles.capacities(scenario), scenario.flows
    rows = [[k in f.route for f in flows] + [-float(capacity[k]) * (k in s) for s in options] for k in capacity]
    rows.append([0] * len(flows) + [1] * len(options))
    bounds = [(float(fixed[f.id]),) * 2 if f.id in fixed else (0, None) for f in flows] + [(0, None)] * len(options)
    costs = [-float(gains.get(flow.id, 0)) for flow in flows] + [0] * len(options)
    found = linprog(costs, rows, [0] * len(capacity) + [1], bounds=bounds)
    return -found.fun if found.success else None


@cases.effort(0.3)
@given(loaded)
@with_examples
def test_headroom_and_inequalities_describe_the_region(scenario):
    result, rates = ls.region(scenario, inequalities=True), {flow.id: flow.rate for flow in scenario.flows}
    assert result.exact
    for flow, room in result.headroom.items():
        highest = most(scenario, {flow: 1}, {other: rate for other, rate in rates.items() if other != flow})
        assert room.upper is None if highest is None else rates[flow] + room.upper == pytest.approx(highest)
    for row in result.inequalities:
        assert most(scenario, row.coefficients) == pytest.approx(row.bound)
    fullness = (sum(c * rates[f] for f, c in row.coefficients.items()) / row.bound for row in result.inequalities)
    assert max(fullness) == pytest.approx(oracles.load(scenario))
    assert oracles.max_weight(oracles.schedules(scenario), result.bottleneck.weights) <= 1


@pytest.mark.parametrize("objective", ["max-min", "throughput", "proportional"])
@cases.effort(0.2)
@given(scenario=few_flows)
@example(scenario=ls.example("sinr"))
def test_allocations_fit_are_optimal_and_are_verified(objective, scenario):
    result = ls.allocate(scenario, objective)
    rates = result.rates
    assert oracles.carries(result.scenario, result.capacity.schedule, 1)
    assert ls.verify(result)
    if objective == "throughput":
        assert result.total == pytest.approx(most(scenario, dict.fromkeys(rates, 1)))
    elif objective == "proportional":
        assert most(scenario, {flow: 1 / rate for flow, rate in rates.items()}) <= len(rates) * (1 + 1e-3)
    for flow in rates if objective == "max-min" else ():
        no_better_off = {other: rate for other, rate in rates.items() if other != flow and rate <= rates[flow]}
        assert most(scenario, {flow: 1}, no_better_off) == pytest.approx(rates[flow])


def with_another_radio(scenario, name):
    nodes = {node.id: node for node in scenario.nodes}
    node = nodes.get(name, ls.Node(name))
    radios = node.radios or scenario.radios or (scenario.channels and 1)
    return replace(scenario, nodes=[*(nodes | {name: replace(node, radios=radios and radios + 1)}).values()])


@cases.effort(0.4)
@given(few_flows)
@with_examples
def test_upgrades_are_the_best_of_trying_every_radio_and_another_channel(scenario):
    found, base = ls.best_upgrades(scenario, 2), oracles.load(scenario) - 1e-9
    assert found.complete
    used = [scenario.link_by_id[link] for link in oracles.rates(scenario)]
    nodes = {end for link in used for end in (link.source, link.target) if end}
    loads = {node: oracles.load(with_another_radio(scenario, node)) for node in nodes}
    assert list(found.another_radio.values()) == pytest.approx(sorted(x for x in loads.values() if x < base)[:2])
    assert all(loads[node] == pytest.approx(load) for node, load in found.another_radio.items())
    if scenario.channels or scenario.radios or scenario.interference.sinr:
        wider = oracles.load(replace(scenario, channels=(scenario.channels or 1) + 1))
        assert found.another_channel == (pytest.approx(wider) if wider < base else None)


def test_upgrades_that_time_cuts_short_say_so():
    assert ls.best_upgrades(ls.load_factor(ls.example("radios")), time_limit=0) == ls.Upgrades({}, complete=False)


@cases.effort(0.3)
@given(loaded, st.sampled_from(cases.MAX_WEIGHT), st.data())
def test_drift_and_fluid_follow_max_weight_over_the_true_schedules(scenario, scheduler, data):
    scenario = ls.adjust(scenario, epsilon="0.25")
    state = data.draw(cases.states(scenario, scheduler, data=False))
    queues, capacity = cases.by_queue(state["shadow"]), oracles.capacities(scenario)
    stages = ((flow.rate, link, hop) for flow in scenario.flows for hop, link in enumerate(flow.route, 1))
    arriving = sum(rate * queues.get((link, hop), queues.get((link, None), 0)) for rate, link, hop in stages)
    weights = {link: capacity[link] * max(x for (k, _), x in queues.items() if k == link) for link in state["shadow"]}
    result = ls.drift(scenario, scheduler, state=state)
    heaviest = oracles.max_weight(oracles.schedules(scenario), weights)
    assert result.drift == Fraction(5, 4) * arriving - heaviest
    assert np.sign(result.margin) == np.sign(1 - 1.25 * oracles.load(scenario))

    start = ls.fluid(scenario, scheduler, state=state, until="1e-4", step="0.2").trajectory
    assert start.shadow[0] @ start.service[-1] / start.times[-1] == pytest.approx(heaviest, abs=1e-2)


@pytest.mark.parametrize("name", EXAMPLES)
def test_fluid_drains_just_inside_the_region_and_not_just_outside(name):
    inside, outside = (ls.adjust(ls.example(name), load=load) for load in ("0.95", "1.05"))
    state = {"shadow": {inside.links[0].id: 1}}
    assert ls.fluid(inside, state=state, until=200, step="0.05").shadow_empty_at
    assert ls.fluid(outside, state=state, until=200, step="0.05").shadow_empty_at is None


@cases.effort(0.4)
@given(few_flows, st.booleans())
def test_csma_has_the_product_form_or_refuses(scenario, keep_it_pairwise):
    if keep_it_pairwise:
        nodes = [replace(node, radios=None, power=None) for node in scenario.nodes]
        links = [replace(link, threshold=None) for link in scenario.links]
        scenario = replace(scenario, interference="none", nodes=nodes, links=links, channels=None, radios=1)
    radios = {scenario.radios, *(node.radios for node in scenario.nodes)}
    if scenario.channels or scenario.interference.sinr or radios - {None, 1}:
        with pytest.raises(ls.InputError, match="not-pairwise"):
            ls.csma(scenario, probabilities="2/3")
        return
    odds = {schedule: 2 ** len(schedule) for schedule in oracles.schedules(scenario)}
    for link, share in ls.csma(scenario, probabilities="2/3").shares.items():
        assert share == Fraction(sum(odds[s] for s in odds if link in s), sum(odds.values()))


def test_the_drift_of_csma_counts_one_radio_and_lost_packets():
    relay = ls.example("radios")
    lossy = replace(relay, links=[replace(link, delivery="1/2") for link in relay.links], epsilon=0)
    result = ls.csma(lossy, state={"shadow": {"A->B": 2, "B->C": 1}}, weight="x", gamma="1/2")
    assert result.drift == pytest.approx((2 + 1) * 0.9 / 0.5 - 2 / 2)


def ring_with_far_chords(**top):
    """Five flows that form a loop around a pentagon, whose diagonals are the cheapest links and cannot be heard."""
    graph = nx.complete_graph(5)
    for node in graph:
        angle = 2 * math.pi * node / 5
        graph.nodes[node]["pos"] = round(30 * math.cos(angle), 1), round(30 * math.sin(angle), 1)
    flows = [{"path": [node, (node + 1) % 5, (node + 2) % 5], "rate": "0.01"} for node in graph]
    model = ls.Sinr(threshold=10, noise=-90, power=26, exponent=4)
    return ls.from_networkx(graph, interference=model, flows=flows, **top)


@pytest.mark.parametrize("top", [{}, {"channels": 2, "radios": 2}])
def test_a_repair_keeps_off_links_that_cannot_be_heard(top):
    scenario = ring_with_far_chords(**top)
    assert not oracles.radios(scenario).is_feasible(["0->2"])
    result = ls.repair(scenario)
    assert not oracles.has_flow_loop(result.scenario)
    assert all(oracles.radios(scenario).is_feasible([link]) for link in oracles.rates(result.scenario))
    assert result.load_after == pytest.approx(oracles.load(result.scenario))


def test_links_that_cannot_be_heard_are_no_way_out_of_a_loop():
    scenario = ring_with_far_chords()
    one_way = [link for link in scenario.links if (int(link.source) - int(link.target)) % 5 != 1]
    assert ls.repair(replace(scenario, links=one_way)).impossible


@cases.effort(0.25)
@given(testing.routed_scenarios(testing.radio_networks(testing.rings(max_nodes=5)), loops=True))
def test_repair_and_rank_under_radios_and_loss(scenario):
    result = ls.repair(scenario)
    assert ls.rank(scenario).loop
    assert result.load_before == pytest.approx(oracles.load(scenario))
    if result.scenario:
        assert oracles.is_monotone(result.scenario, ls.rank(result.scenario).ranking)
        assert result.load_after == pytest.approx(oracles.load(result.scenario))
