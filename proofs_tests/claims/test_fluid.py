"""Lemmas 10 to 20: drift, the fluid model, and scaled simulations. Limit theorems can only be illustrated."""

from dataclasses import replace
from fractions import Fraction

import cases
import numpy as np
import oracles
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lambdastar as ls
from lambdastar import testing

schedulers = st.sampled_from(cases.MAX_WEIGHT)
networks = testing.topologies(capacities=st.sampled_from([1, 2]))
roomy = testing.loaded_scenarios(
    testing.routed_scenarios(networks, loops=False, max_flows=3, max_hops=3), load=st.sampled_from(["0.5", "0.7"])
)
one_hop = testing.loaded_scenarios(testing.one_hop_scenarios(testing.conflict_graphs(max_links=4)), load="0.7")


def brute_force_drift(scenario, shadow):
    queues, capacity = cases.by_queue(shadow), oracles.capacities(scenario)
    stages = ((flow.rate, link, hop) for flow in scenario.flows for hop, link in enumerate(flow.route, 1))
    arriving = sum(rate * queues.get((link, hop), queues.get((link, None), 0)) for rate, link, hop in stages)
    weights = {link: capacity[link] * max(x for (k, _), x in queues.items() if k == link) for link in shadow}
    return (1 + scenario.epsilon) * arriving - oracles.max_weight(oracles.schedules(scenario), weights)


@cases.effort(2)
@given(cases.routes, st.sampled_from(["0.5", "0.8", "0.9", "2"]), schedulers, st.data())
def test_lemmas_15_and_20_the_margin_is_the_worst_drift_and_is_positive_just_inside(scenario, load, scheduler, data):
    scenario = ls.adjust(scenario, load=load, epsilon="0.25")
    state = data.draw(cases.states(scenario, scheduler, data=False))
    result, amounts = ls.drift(scenario, scheduler, state=state), cases.by_queue(state["shadow"]).values()
    assert np.sign(result.margin) == np.sign(1 - Fraction(load) * Fraction(5, 4))
    assert result.lyapunov == sum(x * x for x in amounts) / 2
    assert result.drift == brute_force_drift(scenario, state["shadow"]) <= -result.margin * sum(amounts)
    assert sum(cases.by_queue(result.worst_state).values()) == 1
    assert brute_force_drift(scenario, result.worst_state) == -result.margin


@cases.effort(0.3)
@given(roomy, schedulers, st.booleans(), st.data())
def test_lemmas_15_and_20_the_shadow_fluid_is_gone_by_the_proven_time(scenario, scheduler, queued, data):
    state = data.draw(cases.states(scenario, scheduler, data=queued))
    bound = ls.drift(scenario, scheduler, state=state).shadow_empty_by
    result = ls.fluid(scenario, scheduler, state=state, until=2 * bound + 1, step="0.02")
    assert result.shadow_empty_at <= 1.03 * bound  # One step of 2%, and its error.


@cases.effort(0.3)
@given(roomy, schedulers, st.data())
def test_lemmas_16_to_18_data_drains_class_by_class_and_then_all_is_served_at_the_shadow_rate(
    scenario, scheduler, data
):
    result = ls.fluid(scenario, scheduler, state=data.draw(cases.states(scenario, scheduler)), until="1e9", step="0.03")
    assert result.data_empty_at == pytest.approx(max(result.classes_empty_at.values()), rel=0.04)
    assert result.shadow_empty_at is not None
    path = result.trajectory
    offered = (path.service[-1] - path.service[-2]) / (path.times[-1] - path.times[-2])
    assert offered.sum() == pytest.approx(
        float((1 + scenario.epsilon) * sum(oracles.rates(scenario).values())), rel=1e-3
    )


@cases.effort(0.25)
@given(cases.anywhere, schedulers, st.data())
def test_lemma_12_integrated_fluid_is_conserved_and_solves_the_equations(scenario, scheduler, data):
    state = data.draw(cases.states(scenario, scheduler))
    result = ls.fluid(scenario, scheduler, state=state, until=20, step="0.02")
    path, exits = result.trajectory, np.cumsum([len(flow.route) for flow in scenario.flows]) - 1
    initial = sum(amount for at in state["data"].values() for amount in at.values())
    entered = float(initial) + path.times * float(sum(flow.rate for flow in scenario.flows))
    assert path.data.sum(axis=1) + path.departed[:, exits].sum(axis=1) == pytest.approx(entered, rel=1e-7)
    assert ls.check_trajectory(path).passed


@cases.effort(0.2)
@given(cases.inside, schedulers)
def test_an_empty_network_stays_empty(scenario, scheduler):
    result = ls.fluid(scenario, scheduler, state={}, until=100)
    assert result.shadow_empty_at == result.data_empty_at == 0


def distance(scaled, integrated):
    path = integrated.trajectory
    expected = np.array([np.interp(scaled.times, path.times, column) for column in path.shadow.T]).T
    return np.abs(scaled.shadow - expected).max()


@cases.effort(0.2)
@given(one_hop, schedulers, st.data())
def test_lemma_11_scaled_runs_approach_the_shadow_trajectory(scenario, scheduler, data):
    """Periodic arrivals are within a packet of their mean, so the shadow input is off by about ln t packets."""
    state = data.draw(cases.states(scenario, scheduler))
    integrated = ls.fluid(scenario, scheduler, state=state, until=5, step="0.002")
    for scale in (10**2, 10**3, 10**4):
        scaled = ls.scaled_trajectory(scenario, scheduler, state=state, until=5, scale=scale, arrivals="periodic")
        assert distance(scaled, integrated) <= 0.01 + 5 * np.log(5 * scale) / scale


def test_lemmas_11_and_12_with_poisson_arrivals_distances_and_residuals_shrink_with_the_scale():
    """Each tenfold scale divides the noise by about 3.2; the means of eight runs must fall by a third."""
    triangle, line = ls.adjust(ls.example("triangle"), load="0.7"), ls.example("line-reversed")
    shadow, mixed = {"shadow": {"A->B": 1, "B->C": "1/2"}}, {"shadow": {"2->1": 1}, "data": {"f10": {"11->10": 1}}}
    integrated, distances, residuals = ls.fluid(triangle, state=shadow, until=8), [], []
    for scale in (10**2, 10**3, 10**4):
        options = [{"until": 8, "scale": scale, "seed": seed} for seed in range(8)]
        distances.append(sum(distance(ls.scaled_trajectory(triangle, state=shadow, **o), integrated) for o in options))
        residuals.append(
            sum(ls.check_trajectory(ls.scaled_trajectory(line, state=mixed, **o)).worst.value for o in options)
        )
    for errors in (distances, residuals):
        assert errors[2] < errors[1] / 1.5 < errors[0] / 1.5**2


@cases.effort(0.2)
@given(roomy, schedulers, st.data())
def test_lemma_12_a_scaled_run_solves_the_equations(scenario, scheduler, data):
    state = data.draw(cases.states(scenario, scheduler))
    path = ls.scaled_trajectory(scenario, scheduler, state=state, until=4, scale=20_000, arrivals="periodic")
    assert ls.check_trajectory(path).passed


class FirstLinkFirst:
    def schedule(self, view):
        return ["a" if view.shadow["a"] >= 1 else "b"]


class LastInFirstOut:
    def priority(self, link, packet):
        return -packet.serial


@pytest.mark.parametrize(
    ("scheduler", "equation"), [("bp", "max-weight"), (FirstLinkFirst, "max-weight"), (LastInFirstOut, "order")]
)
def test_lemma_12_a_run_of_another_scheduler_fails_the_check(scheduler, equation):
    scenario = cases.bare([["a"], ["b"], ["a"]], "0.2", [["a", "b"]], epsilon="0.1")
    options = {
        "state": {"shadow": {"a": 1, "b": 3}, "data": {"f1": {"a": 3}}},
        "until": 8,
        "scale": 1000,
        "arrivals": "periodic",
    }
    assert ls.check_trajectory(ls.scaled_trajectory(scenario, "flq-mws", **options)).passed
    found = ls.check_trajectory(ls.scaled_trajectory(scenario, scheduler, **options))
    assert found.residuals[equation].value > found.tolerance
    assert not found.passed


@pytest.mark.parametrize(
    ("part", "equation"),
    [("arrived", "arrivals"), ("data", "conservation"), ("shadow", "shadow"), ("service", "feasibility")],
)
def test_lemma_12_the_check_sees_a_change_to_any_part(part, equation):
    state = {"shadow": {"a": 2}, "data": {"f2": {"b": 1}}}
    path = ls.fluid(cases.clique(["0.2", "0.3"]), state=state, until=5).trajectory
    changed = getattr(path, part) * np.linspace(1, 3, len(path.times))[:, None]
    found = ls.check_trajectory(replace(path, **{part: changed}))
    assert found.residuals[equation].value > found.tolerance


@cases.effort(0.25)
@given(roomy, schedulers, st.data())
def test_lemma_10_the_scaled_state_shrinks(scenario, scheduler, data):
    state = data.draw(cases.states(scenario, scheduler, st.integers(1, 2)))
    path = ls.scaled_trajectory(scenario, scheduler, state=state, until=2000, scale=100, arrivals="periodic")
    size = path.data.sum(axis=1) + path.shadow.sum(axis=1)
    assert size[-1] <= size[0] / 2


@cases.effort(0.4)
@given(cases.inside)
def test_lemma_14_the_average_of_the_running_averages_converges(scenario):
    """At a first hop the shadow input by slot t is (1+ε) Σ ⌊τλ⌋/τ, which is within (1+ε)(1 + ln t) of (1+ε)λt."""
    scenario = replace(scenario, flows=scenario.flows[:1])
    growth, rate, slots = float(1 + scenario.epsilon), float(scenario.flows[0].rate), 20_000
    first = replace(scenario, flows=[replace(scenario.flows[0], route=scenario.flows[0].route[:1])])
    state = {"shadow": {first.flows[0].route[0]: 10 * slots}}
    path = ls.scaled_trajectory(first, state=state, until=slots, scale=1, arrivals="periodic")
    arrived = path.shadow[-1, 0] - path.shadow[0, 0] + path.service[-1, 0]
    assert -1e-3 <= growth * rate * slots - arrived <= growth * (1 + np.log(slots))
