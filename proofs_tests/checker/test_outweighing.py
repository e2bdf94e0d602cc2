"""The checker's search for a heavy feasible set, under radios, pools and SINR, agrees with brute force."""

import random
from dataclasses import replace
from fractions import Fraction
from itertools import combinations

import cases
import oracles
import pytest

import lambdastar as ls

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
