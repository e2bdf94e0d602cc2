"""Headroom, slices, inequalities, allocations, upgrades and frames, against membership as enumeration decides it."""

import csv
import math
from collections import Counter
from fractions import Fraction
from itertools import pairwise, product

import cases
import numpy as np
import oracles
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

import lambdastar as ls
from lambdastar import testing
from lambdastar.capacity.schedules.pairwise import ConflictGraph

HAIR = Fraction(1, 10**9)
few_flows = cases.routes.filter(lambda scenario: len(scenario.flows) <= 7)


def fits(scenario, rates):
    changed = scenario.with_rates(rates)
    return not any(f.rate for f in changed.flows) or ls.load_factor(changed, method="enumerate").upper <= 1


@cases.effort(0.5)
@given(cases.anywhere, st.data())
def test_headroom_is_the_most_that_fits(scenario, data):
    flow = data.draw(st.sampled_from(scenario.flows))
    room = ls.region(scenario, inequalities=False).headroom[flow.id]
    assert room.exact
    if room.upper is None:
        assert not fits(scenario, {flow.id: 0})
    else:
        assert fits(scenario, {flow.id: flow.rate + room.upper})
        assert not fits(scenario, {flow.id: flow.rate + room.upper + HAIR})


def ring_of_listed_conflicts(rates):
    links = [str(number) for number in range(len(rates))]
    return ls.from_dict(
        {
            "interference": "none",
            "links": [{"id": link} for link in links],
            "conflicts": list(map(list, pairwise([*links, links[0]]))),
            "flows": [{"route": [link], "rate": Fraction(rate, 10)} for link, rate in zip(links, rates, strict=True)],
        }
    )


def test_headroom_on_an_odd_ring_does_not_count_a_links_own_time_as_free():
    """Of five links in a ring two can be on, so the rates add up to at most 2; and neighbours to at most 1."""
    for rates in product((1, 3, 4, 6), repeat=5):
        beside = [max(rates[at - 1], rates[(at + 1) % 5]) for at in range(5)]
        expected = [min(10 - own - other, 20 - sum(rates)) for own, other in zip(rates, beside, strict=True)]
        if min(expected) >= 0:
            found = ls.region(ring_of_listed_conflicts(rates), inequalities=False).headroom
            assert [10 * room.upper for room in found.values()] == expected, rates


@cases.effort(0.4)
@given(cases.anywhere.filter(lambda scenario: len(scenario.flows) > 1))
def test_the_polygon_has_corners_that_fit_and_nothing_fits_beyond_its_sides(scenario):
    corners = ls.region(scenario, flows=["f2", "f1"], inequalities=False).polygon.vertices
    assert bool(corners) == fits(scenario, {"f1": 0, "f2": 0})
    assert all(fits(scenario, {"f2": x, "f1": y}) for x, y in corners)
    for (x, y), (u, v) in pairwise(corners[1:]):
        assert x * v - y * u > 0
        assert not fits(scenario, {"f2": (x + u) / 2 + HAIR * (v - y), "f1": (y + v) / 2 + HAIR * (x - u)})


@cases.effort(0.5)
@given(testing.loaded_scenarios(few_flows))
def test_the_inequalities_give_the_load_and_none_can_be_left_out(scenario):
    rows, flows = ls.region(scenario, inequalities=True).inequalities, scenario.flows
    matrix = np.array([[row.coefficients.get(flow.id, 0) / row.bound for flow in flows] for row in rows])
    assert max(matrix @ [flow.rate for flow in flows]) == ls.load_factor(scenario, method="enumerate").upper
    for at, row in enumerate(matrix.astype(float)):
        assert -linprog(-row, matrix.astype(float), 1 + (np.arange(len(rows)) == at)).fun > 1 + 1e-9


def best_linear(scenario, gains):
    """The most that Σ gain × rate can be in Λ*, over all schedules."""
    options, capacity = oracles.schedules(scenario), oracles.capacities(scenario)
    rows = [
        [link in f.route for f in scenario.flows] + [-float(capacity[link]) * (link in s) for s in options]
        for link in capacity
    ]
    rows.append([0] * len(gains) + [1] * len(options))
    return -linprog([-float(gain) for gain in gains] + [0] * len(options), rows, [0] * len(capacity) + [1]).fun


@pytest.mark.parametrize("objective", ["max-min", "throughput", "proportional"])
@cases.effort(0.4)
@given(few_flows, st.data())
def test_allocations_fit_and_are_optimal(objective, scenario, data):
    weights = {flow.id: data.draw(st.integers(1, 3)) for flow in scenario.flows}
    result = ls.allocate(scenario, objective, weights=weights)
    rates = result.rates
    assert fits(scenario, rates)
    assert oracles.carries(result.scenario, result.capacity.schedule, 1)
    if objective == "throughput":
        assert sum(weights[f] * rates[f] for f in rates) == pytest.approx(best_linear(scenario, weights.values()))
    elif objective == "max-min":  # No flow can rise, even if all that are better off give up everything.
        for flow in rates:
            kept = {f: rate * (rate / weights[f] <= rates[flow] / weights[flow]) for f, rate in rates.items()}
            assert not fits(scenario, kept | {flow: rates[flow] + HAIR})
    else:
        assert best_linear(scenario, [weights[f] / rates[f] for f in rates]) <= sum(weights.values()) * (1 + 1e-3)
    assert 0 <= result.gap <= (1e-5 if objective == "proportional" else 0)


def test_proportional_fairness_has_its_closed_form_within_the_gap():
    result = ls.allocate(cases.bare([["a", "b"], ["a"], ["b"]]), "proportional", target_load="0.9")
    assert list(result.rates.values()) == pytest.approx([0.3, 0.6, 0.6], rel=1e-4)
    assert math.log(0.3 * 0.6 * 0.6) - sum(map(math.log, result.rates.values())) <= result.gap + 1e-15
    assert result.capacity.upper <= Fraction(9, 10)


@cases.effort(0.5)
@given(cases.anywhere)
def test_upgrades_are_the_best_of_solving_again_for_every_link(scenario):
    base, capacity = ls.load_factor(scenario).upper, oracles.capacities(scenario)
    loads = {
        k: ls.load_factor(ls.adjust(scenario, set_capacity={k: 2 * capacity[k]})).upper for k in oracles.rates(scenario)
    }
    found = ls.best_upgrades(scenario)
    assert found.complete
    assert list(found.loads.values()) == sorted(load for load in loads.values() if load < base)[:3]
    assert all(loads[link] == load for link, load in found.loads.items())


@given(testing.loaded_scenarios(cases.routes, load=st.sampled_from(["0.5", "0.9", "0.99"])), st.integers(1, 30))
def test_a_frame_covers_every_demand_or_names_a_length_that_does(scenario, most):
    frame = ls.tdma_frame(scenario, most)
    if not frame.slots:
        assert frame.length > most
        frame = ls.tdma_frame(scenario, most := frame.length)
    assert 0 < len(frame.slots) == frame.length <= most
    pairs, slots = oracles.conflicts(scenario), Counter(link for slot in frame.slots for link in slot)
    assert all(oracles.is_feasible(slot, pairs) for slot in set(frame.slots))
    assert all(slots[link] > share * frame.length for link, share in oracles.demands(scenario).items())
    header, *rows = csv.reader(frame.to_csv().splitlines())
    assert header == ["slot", "link", "channel", "sender", "receiver"]
    cells = {link.id: [link.channel or "", link.source or "", link.target or ""] for link in scenario.links}
    cells[""] = ["", "", ""]
    assert rows == [[str(at), link, *cells[link]] for at, on in enumerate(frame.slots, 1) for link in on or [""]]


def test_requests_too_large_to_list_state_the_limit():
    with pytest.raises(ls.LimitError, match="limit is 12"):
        ls.region(cases.ring(13, 2), inequalities=True)
    assert ls.region(cases.ring(13, 2)).inequalities is None


def test_after_an_upgrade_a_separate_link_may_be_the_fullest_and_an_idle_one_keeps_its_time():
    links = [{"id": name, "capacity": capacity} for name, capacity in {"a": 10, "b": 16, "c": 100}.items()]
    flows = [{"route": [name], "rate": 8} for name in "abc"]
    result = ls.load_factor(ls.from_dict({"interference": "none", "links": links, "flows": flows}), upgrades=True)
    assert result.upgrades.loads == {"a": Fraction(1, 2)}
    assert ls.verify(result)


def test_upgrades_reuse_the_conflicts_of_the_load_and_the_result_does_not_keep_them(monkeypatch):
    built, build = [], ConflictGraph.__init__
    monkeypatch.setattr(ConflictGraph, "__init__", lambda *given: built.append(given) or build(*given))
    result = ls.load_factor(ls.example("triangle"), upgrades=True)
    assert result.upgrades.loads and len(built) == 1
    assert result._space is None
