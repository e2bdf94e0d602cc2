"""Equation (2): the load, its two proofs, and what follows from them on every sample path."""

import math
from dataclasses import replace
from fractions import Fraction

import cases
import oracles
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import lambdastar as ls
from lambdastar import testing


def load(scenario):
    result = ls.load_factor(scenario)
    assert result.exact
    return result.upper


@given(cases.anywhere)
@example(ls.example("triangle"))
def test_the_load_is_that_of_equation_2_and_both_proofs_hold(scenario):
    result = ls.load_factor(scenario)
    weights, demand = result.bottleneck.weights, oracles.demands(scenario)
    assert result.lower == result.upper == pytest.approx(oracles.load(scenario), rel=1e-7)
    assert oracles.carries(scenario, result.schedule, result.upper)
    assert oracles.max_weight(oracles.schedules(scenario), weights) <= 1
    assert sum(weight * demand[link] for link, weight in weights.items()) == result.lower


@given(cases.routes, st.data())
def test_both_methods_agree_on_rates_of_very_different_sizes_and_the_checker_accepts_them(scenario, data):
    sizes = st.sampled_from([1, Fraction(1, 3), 1 + Fraction(1, 10**20), Fraction(1, 10**12), 10**6])
    scenario = scenario.with_rates({flow.id: data.draw(sizes) for flow in scenario.flows})
    results = [ls.load_factor(scenario, method=method) for method in ("auto", "enumerate")]
    assert len({bound for result in results for bound in (result.lower, result.upper)}) == 1
    assert all(ls.verify(result, scenario) for result in results)


@given(cases.inside, st.fractions(Fraction(1, 50), 50, max_denominator=50))
def test_the_load_is_homogeneous(scenario, factor):
    assert load(scenario.scaled(factor)) == factor * load(scenario)


@given(cases.inside, st.data())
def test_the_load_is_monotone_and_subadditive(scenario, data):
    extra = {flow.id: data.draw(st.fractions(Fraction(1, 9), 1, max_denominator=9)) for flow in scenario.flows}
    both = scenario.with_rates({flow.id: flow.rate + extra[flow.id] for flow in scenario.flows})
    parts = load(scenario), load(scenario.with_rates(extra))
    assert max(parts) < load(both) <= sum(parts)


@given(cases.inside, st.data())
def test_the_load_is_blind_to_names_and_order(scenario, data):
    links, flows = (data.draw(st.permutations(items)) for items in (scenario.links, scenario.flows))
    name = {link.id: f"k{at}" for at, link in enumerate(links)}
    renamed = replace(
        scenario,
        nodes=[replace(node, id=f"n{node.id}") for node in reversed(scenario.nodes)],
        links=[
            replace(k, id=name[k.id], source=k.source and f"n{k.source}", target=k.target and f"n{k.target}")
            for k in links
        ],
        flows=[replace(flow, id=f"g{at}", route=[name[k] for k in flow.route]) for at, flow in enumerate(flows)],
        conflicts=[[name[link] for link in reversed(group)] for group in scenario.conflicts],
    )
    assert load(renamed) == load(scenario)


@given(testing.loaded_scenarios(cases.routes, load="boundary"), st.sampled_from(cases.SCHEDULERS))
def test_the_boundary_itself_is_neither_guaranteed_nor_overloaded(scenario, scheduler):
    hair = Fraction(1, 10**30)
    below, on, above = (ls.check(scenario.scaled(factor), scheduler, weight="x") for factor in (1 - hair, 1, 1 + hair))
    assert [result.capacity.region for result in (below, on, above)] == ["inside", "boundary", "outside"]
    assert set(below.reasons) <= {"flow-loop"}
    assert (on.verdict, above.verdict) == ("not-guaranteed", "overloaded")
    assert "boundary" in on.reasons


@cases.effort(0.5)
@given(testing.loaded_scenarios(cases.routes, load="outside"), st.sampled_from(cases.SCHEDULERS), cases.seeds)
def test_outside_the_weighted_backlog_falls_by_at_most_one_a_slot(scenario, scheduler, seed):
    result, capacity = ls.load_factor(scenario), oracles.capacities(scenario)
    price = {link: weight / capacity[link] for link, weight in result.bottleneck.weights.items()}
    routes = {flow.id: flow.route for flow in scenario.flows}

    def work(packets):
        return sum(price.get(link, 0) for packet in packets for link in routes[packet.flow][packet.hop - 1 :])

    assert sum(flow.rate * price.get(link, 0) for flow in scenario.flows for link in flow.route) == result.lower > 1
    simulator, arrived = ls.Simulator(scenario, scheduler, seed=seed), 0
    for slot in range(1, 61):
        arrived += work(simulator.step().arrived)
        if slot % 6 == 0:
            assert work(packet for link in simulator.backlog for packet in simulator.queue(link)) >= arrived - slot


class Replay:
    """Plays a certificate's schedule, stretched to a frame of whole slots, over and over."""

    def __init__(self, result):
        self.schedule_of = {
            k: [(a / result.upper, b / result.upper) for a, b in on] for k, on in result.schedule.items()
        }
        self.length = math.lcm(*(t.denominator for on in self.schedule_of.values() for span in on for t in span))

    def schedule(self, view):
        now = Fraction(view.slot % self.length, self.length)
        return [link for link, spans in self.schedule_of.items() if any(a <= now < b for a, b in spans)]


@cases.effort(0.2)
@given(
    testing.loaded_scenarios(
        testing.routed_scenarios(testing.topologies(capacities=st.just(1)), loops=False, max_flows=4)
    )
)
def test_replaying_the_schedule_carries_the_traffic(scenario):
    replay = Replay(ls.load_factor(scenario))
    run = ls.simulate(scenario, replay, slots=40 * replay.length + 400, arrivals="periodic")
    # Along rising ranks, a link holds what comes in one frame plus what was held upstream; rates are below 1.
    assert run.backlog <= sum(len(flow.route) * (flow.rate * replay.length + 2) for flow in scenario.flows)
