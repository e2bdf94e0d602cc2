"""Radios, channel pools, loss and SINR: known answers, and the solver against brute force."""

import csv
import io
import math
import random
from dataclasses import replace
from fractions import Fraction
from itertools import combinations, pairwise

import cases
import networkx as nx
import oracles
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lambdastar as ls
from lambdastar import testing
from lambdastar.base.deadline import Deadline
from lambdastar.capacity.schedules import radio_rules, radios
from lambdastar.capacity.schedules.models import schedule_space

SUMMED = "sinr:threshold=8,noise=-100,power=0,exponent=3.5"


def network(arcs, interference, rate=1, **top):
    """One flow on each of these links."""
    links = [{"from": a, "to": b} for a, b in arcs]
    flows = [{"path": [link["from"], link["to"]], "rate": rate} for link in links]
    return ls.from_dict({"interference": interference, "links": links, "flows": flows, **top})


def chain(**top):
    return network(pairwise(range(9)), "2-hop", **top)


def triangle(**top):
    return network(["AB", "BC", "CA"], "2-hop", channels=16, **top)


def hub():
    nodes = [{"id": "hub", "radios": 2}]
    return network([("hub", leaf) for leaf in range(5)], "2-hop", channels=16, nodes=nodes)


def lossy_link():
    return replace(lone := network(["AB"], "none", "0.4"), links=[replace(lone.links[0], delivery="1/2")])


@pytest.mark.parametrize("method", ["auto", "enumerate"])
@pytest.mark.parametrize(
    ("scenario", "load", "kind"),
    [
        (cases.two_channel_relay(), "9/10", "clique"),
        (cases.two_channel_relay(radios=1), "9/5", "radios"),
        (chain(channels=1, radios=1), "3", None),
        (chain(channels=2, radios=1), "2", None),
        (chain(channels=2, radios=2), "3/2", None),
        (chain(channels=3, radios=2), "1", None),
        (hub(), "5/2", "radios"),
        (triangle(), "3", "odd-set"),
        (triangle(radios=2), "1", None),
        (lossy_link(), "4/5", "clique"),
        (cases.three_summed_links(), "3/2", "general"),
    ],
)
def test_known_answers(scenario, load, kind, method):
    result = ls.load_factor(scenario, method=method)
    assert result.lower == result.upper == Fraction(load)
    assert kind in (None, result.bottleneck.kind)
    assert ls.verify(result, scenario)


def test_the_bottleneck_names_the_node_or_the_pool():
    assert ls.load_factor(hub()).bottleneck.nodes == ("hub",)
    shared = ls.load_factor(chain(channels=2, radios=2)).bottleneck
    assert (shared.kind, list(shared.weights.values())) == ("channels", [Fraction(1, 2)] * 3)


def assert_channels_work(scenario, result):
    model = oracles.radios(scenario)
    assert (result.channel_plan is None) == (scenario.channels is None)
    for moment in {start for spans in result.schedule.values() for start, _ in spans}:
        on = {k: at for k, spans in result.schedule.items() for at, (a, b) in enumerate(spans) if a <= moment < b}
        assert model.works(list(on), {k: result.channel_plan[k][at] for k, at in on.items() if model.in_pool(k)})


@cases.effort(1.5)
@given(cases.radio_routes)
def test_the_load_is_that_of_one_program_over_all_feasible_sets(scenario):
    result, hurried = ls.load_factor(scenario), ls.load_factor(scenario, time_limit=0)
    assert result.lower == result.upper == pytest.approx(oracles.load(scenario))
    assert hurried.lower <= result.upper <= hurried.upper
    for each in (result, hurried):
        assert oracles.max_weight(oracles.schedules(scenario), each.bottleneck.weights) <= 1
        assert_channels_work(scenario, each)
        assert ls.verify(each, scenario)


@given(cases.radio_routes)
def test_the_compiled_heuristics_give_the_same_load(scenario):
    expected = ls.load_factor(scenario).upper
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(radios, "_WORTH_COMPILED", 0)
        patch.setattr(radio_rules, "_QUICKLY_SEARCHED", 0)
        result = ls.load_factor(scenario)
    assert result.lower == result.upper == expected
    assert_channels_work(scenario, result)


@given(cases.radio_networks, st.data())
def test_the_space_and_the_checker_answer_as_brute_force_does(scenario, data):
    from lambdastar.checker.audit import Audit
    from lambdastar.checker.heaviest import some_schedule_outweighs_one
    from lambdastar.checker.outcome import Clock
    from lambdastar.checker.reading import Entry

    names = data.draw(st.permutations(list(scenario.link_by_id)))[:9]
    space, everyone = schedule_space(scenario, names), range(len(names))
    feasible = {tuple(map(names.index, schedule)) for schedule in oracles.schedules(scenario, names)}
    subsets = (chosen for size in range(len(names) + 1) for chosen in combinations(everyone, size))
    assert set(filter(space.is_feasible, subsets)) == feasible
    assert all((a, b) not in feasible for a, b in combinations(everyone, 2) if space.conflict(a, b))
    assert all(oracles.max_weight(feasible, cut) <= 1 for cut in space.local_cuts)
    parts = space.independent_parts(everyone)
    sizes = [sum(set(schedule) <= set(part) for schedule in feasible) for part in parts]
    assert len(feasible) == math.prod(sizes)

    weights = {link: data.draw(st.integers(0, 9)) for link in everyone}
    best, above = oracles.max_weight(feasible, weights), data.draw(st.integers(0, 20))
    found = space.heaviest(weights, Deadline(), above)
    assert tuple(found) in feasible
    assert sum(map(weights.get, found)) == (best if best > above else 0)

    model = Audit(Entry(ls.load_factor(replace(scenario, flows=[ls.Flow("f", names[:1])])).to_dict(), (), Clock(None)))
    for limit in {best, best - 1} - {0, -1}:
        shares = {names[link]: Fraction(weight, limit) for link, weight in weights.items() if weight}
        assert some_schedule_outweighs_one(model.interference, shares) == (limit < best)


@given(cases.radio_routes, st.data())
def test_more_radios_channels_or_delivery_never_raise_the_load(scenario, data):
    scenario = replace(scenario, radios=scenario.radios or 1, channels=scenario.channels or 1)
    better = data.draw(st.sampled_from(scenario.links))
    improvements = [
        replace(scenario, radios=scenario.radios + 1),
        replace(scenario, channels=scenario.channels + 1),
        replace(scenario, links=[replace(k, delivery=1) if k is better else k for k in scenario.links]),
    ]
    load = ls.load_factor(scenario).upper
    assert all(ls.load_factor(improved).upper <= load for improved in improvements)


@given(testing.routed_scenarios(), st.integers(1, 3))
def test_a_pool_of_one_is_the_plain_model(scenario, count):
    if scenario.interference != ls.Interference():
        assert ls.load_factor(ls.adjust(scenario, channels=1, radios=count)).upper == ls.load_factor(scenario).upper


@given(testing.loaded_scenarios(cases.radio_routes, load=st.sampled_from(["0.5", "0.9", "1"])))
def test_a_frame_is_a_table_that_works(scenario):
    result, model = ls.load_factor(scenario, frame=60), oracles.radios(scenario)
    assert ls.verify(result)
    frame = result.frame
    if frame.slots:
        rows = [row for row in csv.DictReader(io.StringIO(frame.to_csv())) if row["link"]]
        for slot in range(1, frame.length + 1):
            on = {row["link"]: row["channel"] for row in rows if row["slot"] == str(slot)}
            assert model.works(list(on), {link: int(channel) for link, channel in on.items() if model.in_pool(link)})
        for link, demand in oracles.demands(scenario).items():
            assert sum(row["link"] == link for row in rows) > demand * frame.length
        ends = {(row["link"], row["sender"] or None, row["receiver"] or None) for row in rows}
        assert ends <= {(link.id, link.source, link.target) for link in scenario.links}


@pytest.mark.parametrize(("scenario", "length"), [(chain(channels=2, radios=2), 3), (hub(), 5), (triangle(), 3)])
def test_the_shortest_frame_is_found_just_inside_the_boundary_and_none_on_it(scenario, length):
    assert ls.tdma_frame(ls.adjust(scenario, load="0.99"), 100).length == length
    assert ls.tdma_frame(ls.adjust(scenario, load=1), 100).length is None


@pytest.mark.parametrize(
    ("model", "pool", "count"), [("2-hop", 3, 1), ("2-hop", 3, 2), (SUMMED, None, None), (SUMMED, 3, 1)]
)
def test_a_larger_network_is_exact_and_verified(model, pool, count):
    rng = random.Random(2)
    points = {node: (rng.randrange(100), rng.randrange(100)) for node in range(45)}
    graph = nx.random_geometric_graph(45, 23, pos=points)
    joined = sorted(max(nx.connected_components(graph), key=len))
    scenario = ls.from_dict(
        {
            "interference": model,
            "channels": pool,
            "radios": count,
            "nodes": [{"id": node, "x": x, "y": y} for node, (x, y) in points.items()],
            "links": [{"between": edge} for edge in graph.edges],
            "flows": [dict(zip(["from", "to"], rng.sample(joined, 2), strict=True)) for _ in range(40)],
        }
    )
    result = ls.load_factor(scenario)
    assert result.exact and ls.verify(result, scenario)
    assert_channels_work(scenario, result)


@pytest.mark.parametrize(("noise", "load"), [("-70", 2), ("-1000", 2), ("-69.9999999", None)])
def test_the_threshold_is_compared_exactly(noise, load):
    """The signal is 1e-6 mW and the interference 1e-7: exactly 10 dB, which the faintest noise spoils."""
    losses = [{"from": a, "to": b, "db": db} for a, b, db in [("A", "B", 60), ("C", "D", 60), ("C", "B", 70)]]
    model = {"sinr": {"threshold": 10, "noise": noise, "power": 0, "losses": losses}}
    if load is None:
        with pytest.raises(ls.InputError, match="cannot be heard even alone"):
            network(["AB", "CD"], model)
    else:
        result = ls.load_factor(network(["AB", "CD"], model))
        assert result.lower == load and ls.verify(result)
