"""The steps for dense graphs, tight cores and large cores, each against something that shares none of its code."""

import logging
import random
from dataclasses import replace
from fractions import Fraction

import cases
import networkx as nx
import numpy as np
import oracles
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lambdastar as ls
from lambdastar.base.deadline import Deadline
from lambdastar.capacity.rates import allocation, objectives
from lambdastar.capacity.schedules.models import schedule_space
from lambdastar.capacity.schedules.pricing import few_maximal_schedules
from lambdastar.capacity.solver import repacking, steps
from lambdastar.capacity.solver.columns import balanced_schedules
from lambdastar.capacity.solver.search import solve_load


def masks(graph):
    return [sum(1 << other for other in graph[node]) for node in graph]


@given(st.integers(1, 14), st.floats(0.1, 1), cases.seeds)
def test_the_list_has_every_maximal_schedule_once(size, density, seed):
    graph = nx.gnp_random_graph(size, density, seed)
    expected = sorted(tuple(sorted(clique)) for clique in nx.find_cliques(nx.complement(graph)))
    assert sorted(few_maximal_schedules(masks(graph), Deadline())) == expected


def test_too_many_schedules_are_not_listed():
    triangles = nx.disjoint_union_all([nx.complete_graph(3)] * 20)
    assert few_maximal_schedules(masks(triangles), Deadline()) is None


@pytest.mark.parametrize(("size", "density"), [(40, 0.9), (45, 0.6)])
def test_a_dense_graph_is_solved_from_the_list(size, density, caplog):
    rng = random.Random(0)
    scenario = cases.conflict_graph(nx.gnp_random_graph(size, density, 1), [rng.randint(9, 11) for _ in range(size)])
    with caplog.at_level(logging.INFO, "lambdastar"):
        result = ls.load_factor(scenario)
    assert "listing all schedules" in caplog.text and "first fit" not in caplog.text
    assert result.lower == result.upper == ls.load_factor(scenario, method="enumerate").upper
    assert ls.verify(result)


def test_balancing_serves_each_link_about_its_share():
    """An even ring is full when each link has half the time."""
    scenario = cases.conflict_graph(nx.cycle_graph(40))
    pricer = schedule_space(scenario, scenario.link_by_id).pricer(list(range(40)), Deadline())
    served = list(balanced_schedules(pricer, [0.5] * 40, Deadline()))
    assert all(sum(link in schedule for schedule in served) >= 0.4 * len(served) > 0 for link in range(40))
    assert list(balanced_schedules(pricer, [0.5] * 40, Deadline(0))) == []


@given(cases.odd_holes() | cases.routes | cases.radio_routes, st.data())
def test_balancing_and_earlier_schedules_change_no_load(scenario, data):
    names = list(oracles.rates(scenario))
    space = schedule_space(scenario, names)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(steps, "_WORTH_BALANCING", 0)
        patch.setattr(steps, "STEPS", [step for step in steps.STEPS if step.quick or "column generation" in step.name])
        for _ in range(2):
            demands = [Fraction(data.draw(st.integers(1, 4))) for _ in names]
            capacity = oracles.capacities(scenario)
            flows = [
                ls.Flow(name, [name], demand * capacity[name]) for name, demand in zip(names, demands, strict=True)
            ]
            found = solve_load(space, demands, Deadline())
            assert found.lower == found.upper == pytest.approx(oracles.load(replace(scenario, flows=flows)))


@given(st.integers(2, 25), cases.seeds)
def test_compiled_first_fit_ends_each_link_when_a_plain_one_does(size, seed):

    rng, graph = random.Random(seed), nx.gnp_random_graph(size, 0.3, seed)
    needs, order, taken = [rng.randint(1, 5) for _ in graph], rng.sample(range(size), size), {}
    for link in order:
        busy = {moment for rival in graph[link] for moment in taken.get(rival, ())}
        taken[link] = [moment for moment in range(5 * size) if moment not in busy][: needs[link]]
    starts = np.cumsum([0, *(len(graph[link]) for link in graph)], dtype=np.int64)
    adjacent = np.array([rival for link in graph for rival in graph[link]], np.int64)
    busy, sizes, ends = np.zeros((size, repacking._MOST_BOUNDARIES + 2)), np.zeros(size, np.int64), np.zeros(size)
    repacking._first_fit(starts, adjacent, np.array(needs) / 7, np.array(order, np.int64), busy, sizes, ends)
    assert ends * 7 == pytest.approx([taken[link][-1] + 1 for link in graph])


def test_unfinished_rates_are_scaled_to_the_boundary(monkeypatch):
    """The search has no time, so it ends with rates that overfill the triangle; the schedule then has enough."""
    monkeypatch.setattr(allocation, "_SHARE_FOR_THE_SEARCH", 0)
    result = ls.allocate(ls.example("triangle"))
    assert not result.complete and result.capacity.lower == result.capacity.upper == 1
    assert set(result.rates.values()) == {Fraction(1, 3)} and result.gap == Fraction(1, 6)
    assert ls.verify(result)


def test_proportional_fairness_with_a_large_gap_is_not_complete(monkeypatch, cli):
    solve = objectives.maximise_logarithms

    def imprecise(*problem):
        solution, duals = solve(*problem)
        return solution, 3 * duals

    monkeypatch.setattr(objectives, "maximise_logarithms", imprecise)
    run = cli("allocate", "example:relay", "--objective", "proportional")
    assert run.status == 3 and "precision ran out" in run.text
