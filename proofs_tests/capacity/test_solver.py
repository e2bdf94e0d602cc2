"""Known loads, the solver's harder paths, and what it reports when time runs out."""

import random
from fractions import Fraction
from itertools import count

import cases
import networkx as nx
import oracles
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lambdastar as ls
from lambdastar.base.deadline import Deadline
from lambdastar.capacity.schedules import kernels, pricing
from lambdastar.capacity.schedules.heaviest import search
from lambdastar.capacity.schedules.models import schedule_space
from lambdastar.capacity.schedules.pairwise import PairwiseSpace
from lambdastar.capacity.solver import steps


def torus(side):
    return nx.grid_2d_graph(side, side, periodic=True)


@pytest.mark.parametrize(
    ("scenario", "load", "kind"),
    [
        (cases.conflict_graph(nx.cycle_graph(5)), "5/2", "general"),
        (cases.conflict_graph(nx.mycielski_graph(4)), "29/10", "general"),
        (cases.conflict_graph(nx.mycielski_graph(5)), "941/290", "general"),
        (cases.conflict_graph(nx.mycielski_graph(6)), "969581/272890", "general"),
        (cases.conflict_graph(nx.convert_node_labels_to_integers(nx.kneser_graph(7, 3))), "7/3", "general"),
        (cases.on_every_link(nx.cycle_graph(3)), "3", "odd-set"),
        (cases.on_every_link(nx.petersen_graph()), "3", "clique"),
        (cases.on_every_link(torus(11)), "242/60", "odd-set"),
        (cases.on_every_link(nx.grid_2d_graph(12, 12), "2-hop", both_ways=True), "16", "clique"),
        (cases.on_every_link(nx.cycle_graph(250), "2-hop"), "250/83", "general"),
        (ls.example("line").with_rates("1/2"), "1", "clique"),
        (ls.example("line-reversed").with_rates("1/2"), "1", "clique"),
        (ls.example("grid").with_rates("10/27"), "1", "clique"),
    ],
)
def test_known_loads(scenario, load, kind):
    result = ls.load_factor(scenario)
    assert (result.lower, result.upper, result.bottleneck.kind) == (Fraction(load), Fraction(load), kind)
    assert ls.verify(result)


def test_the_grid_is_true_to_the_paper():
    grid = ls.example("grid")
    assert (len(grid.nodes), len(grid.links), len(grid.flows)) == (16, 2 * 24, 10)
    assert all("6" in link.split("->") for link in ls.load_factor(grid).bottleneck.weights)
    assert set(ls.check(grid).loop.flows) == {"f1", "f2"}


@pytest.mark.parametrize(("hair", "region"), [(-1, "inside"), (0, "boundary"), (1, "outside")])
@pytest.mark.parametrize("method", ["auto", "enumerate"])
def test_the_boundary_is_found_to_the_last_digit(hair, region, method):
    assert (
        ls.load_factor(cases.clique(["0.1", "0.2", Fraction(7, 10) + Fraction(hair, 10**30)]), method=method).region
        == region
    )


@pytest.mark.parametrize(("first_branches", "circuit_rows"), [(10**4, 0), (0, 0), (0, 10**4), (1, 10**4)])
@cases.effort(0.2)
@given(st.integers(8, 16), st.sampled_from([0.2, 0.4]), cases.seeds)
def test_the_compiled_searches_and_the_circuit_agree_with_enumeration(
    first_branches, circuit_rows, size, density, seed
):
    rng = random.Random(seed)
    rates = [rng.choice([1, 1 + Fraction(rng.getrandbits(70), 2**75)]) for _ in range(size)]
    scenario = cases.conflict_graph(nx.gnp_random_graph(size, density, seed), rates)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pricing, "_WORTH_COMPILED", 0)
        patch.setattr(search, "_WORTH_COMPILED", 0)
        patch.setattr(search, "_SMALL_CIRCUIT", circuit_rows)
        patch.setattr(search, "_BRANCHES_BEFORE_CIRCUIT", first_branches)
        patch.setattr(kernels, "_BRANCHES_BETWEEN_CHECKS", 5)  # So that a search can be given up midway.
        result = ls.load_factor(scenario)
        space = schedule_space(scenario, scenario.link_by_id).merged.space
        weights = {link: rng.getrandbits(80) for link in range(len(space.links))}
        found = search.HeaviestSearch(space).heaviest(weights, Deadline())
    assert result.lower == result.upper == ls.load_factor(scenario, method="enumerate").upper
    named = {space.links[link]: weight for link, weight in weights.items()}
    assert sum(map(weights.get, found)) == oracles.max_weight(oracles.schedules(scenario), named)


def test_no_circuit_is_sought_where_a_little_branching_will_do(monkeypatch):
    sought = []
    monkeypatch.setattr(PairwiseSpace, "circuit", lambda *arguments: sought.append(arguments))
    result = ls.load_factor(cases.conflict_graph(nx.mycielski_graph(6), [1] * 47))
    # Each of Mycielski's steps takes the fractional chromatic number from x to x + 1/x.
    assert result.lower == result.upper == Fraction(941, 290) + Fraction(290, 941)
    assert not sought


@cases.effort(0.2)
@given(st.integers(9, 17), st.sets(st.integers(1, 4), min_size=1, max_size=2), st.integers(1, 3))
def test_solving_by_symmetry_agrees_with_enumeration(size, offsets, other_rate):
    scenario = cases.conflict_graph(nx.circulant_graph(2 * size, offsets), [1, other_rate] * size)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(steps, "_SOLVED_WHOLE", 4)
        patch.setattr(pricing, "_ANNEALING_MOVES", 10**4)
        result = ls.load_factor(scenario)
    assert result.lower == result.upper == ls.load_factor(scenario, method="enumerate").upper
    assert ls.verify(result)


class Countdown(Deadline):
    """Time that runs out after being looked at so many times."""

    def __init__(self, looks):
        super().__init__(60)
        self.looks = count(looks, -1)

    @property
    def remaining(self):
        return float(next(self.looks) > 0)


@given(st.integers(0, 80), st.sampled_from(["enumerate", "auto", "auto"]))
def test_whenever_time_runs_out_the_bounds_are_proven(looks, method):
    result = ls.load_factor(cases.conflict_graph(nx.mycielski_graph(5)), method=method, time_limit=Countdown(looks))
    assert result.lower <= Fraction(941, 290) <= result.upper
    assert ls.verify(result)


@given(st.integers(0, 60), st.sampled_from(["max-min", "throughput"]))
def test_whenever_time_runs_out_headroom_rates_and_margins_are_still_proven(looks, objective):
    scenario = cases.conflict_graph(nx.cycle_graph(5), "0.3")
    room = ls.region(scenario, flows=["f1", "f2"], time_limit=Countdown(looks)).headroom["f1"]
    assert room.lower <= Fraction(4, 10) <= room.upper
    found = ls.allocate(scenario, objective, time_limit=Countdown(looks))
    assert oracles.load(found.scenario) <= 1 + 1e-9
    reached, best = (found.total, 2) if objective == "throughput" else (min(found.rates.values()), Fraction(2, 5))
    assert reached <= best <= reached + found.gap
    lower, upper = ls.drift(scenario, time_limit=Countdown(looks)).margin_bounds
    assert lower <= Fraction(2, 5) - Fraction(3, 10) * Fraction(201, 200) <= upper


@pytest.mark.parametrize(("rate", "verdict"), [("0.1", "guaranteed"), ("0.3", "undecided"), ("0.6", "overloaded")])
def test_bounds_give_a_verdict_when_they_decide_it(rate, verdict):
    result = ls.check(cases.conflict_graph(nx.mycielski_graph(5), rate), time_limit=0)
    assert not result.capacity.exact
    assert result.verdict == verdict
    assert ls.verify(result)


def test_enumeration_refuses_too_many_schedules():
    with pytest.raises(ls.LimitError, match="20,000"):
        ls.load_factor(cases.on_every_link(torus(8)), method="enumerate")


def test_a_flow_of_rate_0_is_left_out_and_all_of_them_is_an_error():
    assert [flow.id for flow in ls.load_factor(cases.clique([0, 1])).scenario.flows] == ["f2"]
    with pytest.raises(ls.InputError, match="every flow has rate 0"):
        ls.load_factor(cases.clique([0, 0]))


def test_the_schedule_of_a_long_chain_does_not_fall_into_slivers():
    """Demands fall along the chain, as they do for traffic from one end. Filling every gap gives over 20,000 spans."""
    links = [ls.Link(f"l{at}", str(at), str(at + 1)) for at in range(500)]
    flows = [ls.Flow(link.id, [link.id], 500 - at) for at, link in enumerate(links)]
    result = ls.load_factor(ls.Scenario("node-exclusive", links, flows))
    assert result.upper == 999 and ls.verify(result)
    assert sum(map(len, result.schedule.values())) < 10_000
