"""The checker's search for a heavy feasible set, under radios, pools and SINR, agrees with brute force."""

import json
import random
from dataclasses import replace
from fractions import Fraction
from itertools import combinations

import cases
import networkx as nx
import oracles
import pytest

import lambdastar as ls
from lambdastar.capacity.schedules.models import schedule_space
from lambdastar.capacity.schedules.radio_rules import Occupancy
from lambdastar.checker import heaviest
from lambdastar.checker.outcome import Clock

MODELS = ["none", "node-exclusive", "2-hop", "distance:4", "sinr:threshold=2,noise=-200,power=0,exponent=2.7"]


def random_network(rng, model):
    """Nine links among nine nodes, a few of them wired or on a channel of their own."""
    nodes = [{"id": node, "x": rng.randrange(20), "y": rng.randrange(20)} for node in range(9)]
    kinds = [{}] * 8 + [{"wired": True}, {"channel": "a"}]
    links = [{"from": a, "to": b} | rng.choice(kinds) for a, b in rng.sample(list(combinations(range(9), 2)), 9)]
    pool = rng.choice([None, 2, 2, 3])
    top = {"interference": model, "radios": rng.choice([1, 2, 2, 3]), "channels": pool, "nodes": nodes, "links": links}
    return ls.from_dict(top | {"flows": [{"path": [link["from"], link["to"]]} for link in links]})


def assert_judged_rightly(scenario, demand, weights, divisor, heaviest):
    """Every link has this demand, which is far outside Λ*."""
    result = ls.load_factor(scenario, time_limit=0).to_dict()
    result["bottleneck"] = {"kind": "general", "weights": {k: str(Fraction(y) / divisor) for k, y in weights.items()}}
    result["load"]["lower"] = str(Fraction(demand * sum(weights.values())) / divisor)
    outcome = ls.verify(result)
    assert outcome if divisor == heaviest else outcome.message.endswith("(rule outweighed)")


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("seed", range(8))
def test_a_bottleneck_is_true_just_if_no_feasible_set_outweighs_it(model, seed):
    rng = random.Random(seed)
    scenario = random_network(rng, model)
    weights = {link.id: rng.randint(1, 9) for link in scenario.links}
    heaviest = oracles.max_weight(oracles.schedules(scenario), weights)
    for divisor in (heaviest, heaviest - Fraction(1, 2)):
        assert_judged_rightly(scenario.scaled(100), 100, weights, divisor, heaviest)


@pytest.mark.parametrize(("hops", "most_on"), [([1, 4, 2, 3], 4), ([1, 2, 3, 4, 0], 4)])
def test_links_change_their_channels_to_make_room(hops, most_on):
    """With two channels, a path fits though its two ends first take the same one. A ring of five does not fit."""
    links = [{"from": node, "to": (node + 1) % 5} for node in hops]
    top = {"interference": "node-exclusive", "radios": 2, "channels": 2, "links": links}
    scenario = ls.from_dict(top | {"flows": [link | {"rate": 9} for link in links]})
    weights = {link.id: 100 - position for position, link in enumerate(scenario.links)}
    heaviest = sum(list(weights.values())[:most_on])
    for divisor in (heaviest, heaviest - 1):
        assert_judged_rightly(scenario, 9, weights, divisor, heaviest)


def test_a_pair_without_a_measured_loss_adds_nothing():
    scenario = cases.three_summed_links()
    model = scenario.interference.sinr
    apart = replace(model, losses=[loss for loss in model.losses if loss[0][1] == loss[1][1]])
    result = ls.load_factor(replace(scenario, interference=apart))
    assert result.upper == 1 and ls.verify(result)


@pytest.mark.parametrize("victim", ["r0", "r1", "r2"])
def test_harm_adds_up_whether_its_victim_comes_on_first_or_last(victim):
    """Only one receiver hears the other two senders, and it can bear either of them."""
    scenario = cases.three_summed_links()
    model = scenario.interference.sinr
    heard = [loss for loss in model.losses if loss[0][1] == loss[1][1] or loss[1] == victim]
    scenario = replace(scenario, interference=replace(model, losses=heard)).scaled(9)
    for divisor in (2, Fraction(3, 2)):
        assert_judged_rightly(scenario, 9, dict.fromkeys(scenario.link_by_id, 1), divisor, 2)


@pytest.mark.parametrize("seed", range(5))
def test_the_search_for_dense_conflicts_finds_the_heaviest_clique_of_the_complement(seed, monkeypatch):
    monkeypatch.setattr(heaviest, "MOST_SWEEP_STATES", 1)
    free, draw = nx.gnp_random_graph(100, 0.5, seed), random.Random(seed)
    weights = sorted(draw.randint(1, 50) for _ in free)
    nx.set_node_attributes(free, dict(enumerate(weights)), "weight")
    masks = [sum(1 << other for other in free if other not in free[link]) for link in free]
    _, most = nx.max_weight_clique(free)
    assert [heaviest.heaviest_exceeds(weights, masks, limit, Clock(None)) for limit in (most - 1, most)] == [
        True,
        False,
    ]


def field(spacing, side=11):
    """Links of 10 m on a square lattice, with some of them off it."""
    draw = random.Random(0)
    places = [(spacing * (at % side) + draw.randrange(9), spacing * (at // side)) for at in range(side**2)]
    nodes = [
        {"id": f"{end}{at}", "x": x + 10 * (end == "r"), "y": y} for at, (x, y) in enumerate(places) for end in "sr"
    ]
    links = [{"from": f"s{at}", "to": f"r{at}"} for at in range(side**2)]
    model = "sinr:threshold=10,noise=-90,power=20,exponent=3.5"
    return ls.from_dict(
        {"interference": model, "nodes": nodes, "links": links, "flows": [link | {"rate": "0.01"} for link in links]}
    )


@pytest.mark.parametrize("spacing", [30, 44, 48, 80])
def test_bounds_on_far_senders_agree_with_exact_sums(spacing, monkeypatch):
    scenario, draw = field(spacing), random.Random(spacing)
    bounded = Occupancy(schedule_space(scenario, scenario.link_by_id).rules)
    monkeypatch.setattr("lambdastar.capacity.schedules.radio_rules._SUMMED_EXACTLY", 10**6)
    exact = Occupancy(schedule_space(scenario, scenario.link_by_id).rules)
    monkeypatch.undo()
    for link in draw.choices(range(121), k=1500):
        if link not in exact.on:
            assert bounded.add_as_is(link) == exact.add_as_is(link)
        elif draw.random() < 0.1:
            bounded.remove(link), exact.remove(link)
    assert len(exact.on) > 48
    all_at_once = ls.load_factor(field(80)).to_dict() | {
        "scenario": json.loads(ls.format_scenario(scenario, as_json=True))
    }
    assert bool(ls.verify(all_at_once)) == all(exact.add_as_is(link) for link in set(range(121)) - exact.on)
