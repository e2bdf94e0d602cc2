"""What-if changes add up, are recorded, and tie a result to every scenario on the way."""

import pickle
from dataclasses import fields, replace
from fractions import Fraction

import cases
import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lambdastar as ls

LINE = ls.example("line")
changes = st.sampled_from(
    [
        {"scale": "1/2"},
        {"scale": 3, "epsilon": 0},
        {"load": "0.9"},
        {"load": 2, "interference": "none"},
        {"epsilon": "0.1"},
        {"interference": "2-hop"},
        {"set_capacity": {"1->2": 3}},
        {"set_capacity": {"1->2": 5, "2->3": 7}},
    ]
)


@given(st.lists(changes, min_size=1, max_size=4), st.sampled_from([ls.check, ls.load_factor]))
def test_a_result_verifies_against_the_original_the_adjusted_scenario_and_each_between(sequence, analyse):
    scenarios = [LINE]
    for change in sequence:
        scenarios.append(ls.adjust(scenarios[-1], **change))
    result = analyse(scenarios[-1])
    assert all(ls.verify(result, scenario) for scenario in scenarios)
    assert ls.verify(result, ls.parse_scenario(ls.format_scenario(scenarios[-1])))
    assert ls.verify(result, LINE.with_rates({"f3": "0.41"})).status == "false"
    assert ls.verify(result, LINE.scaled(7)).status == "false"


def test_a_second_change_keeps_the_first_in_the_options():
    first = ls.adjust(LINE, scale=0.5, set_capacity={"1->2": 30})
    options = ls.check(ls.adjust(first, scale=0.5, epsilon=0.1, set_capacity={"2->3": 20})).to_dict()["options"]
    assert (options["scale"], options["epsilon"]) == ("1/4", "1/10")
    assert options["set_capacity"] == {"1->2": "30", "2->3": "20"}


def test_a_load_that_no_longer_holds_is_recorded_as_its_factor():
    loaded = ls.adjust(LINE, load="0.4")
    assert ls.adjust(loaded, epsilon="0.1").changes.load == Fraction(2, 5)
    assert ls.adjust(loaded, scale=3).changes == ls.Changes(scale=Fraction(3, 2))


def test_a_scenario_is_plain_data():
    adjusted = ls.adjust(LINE, load="0.4")
    assert [field.name for field in fields(adjusted) if field.name.startswith("_") or not field.init] == []
    assert adjusted == LINE.scaled("1/2")
    copies = adjusted, replace(adjusted), pickle.loads(pickle.dumps(adjusted))
    assert len({ls.check(copy).to_json() for copy in copies}) == 1
    assert ls.check(adjusted).capacity.schedule == ls.check(LINE.scaled("1/2")).capacity.schedule


def test_the_record_does_not_outlive_another_change():
    adjusted = ls.adjust(LINE, load="0.4")
    assert replace(adjusted, name="renamed").changes == adjusted.changes
    assert replace(adjusted, flows=adjusted.flows[1:]).changes is None
    assert adjusted.with_rates(1).changes is None


def test_a_load_that_was_only_a_bound_still_verifies_once_it_is_exact():
    hard = cases.conflict_graph(nx.mycielski_graph(4))
    result = ls.check(ls.adjust(hard, load="0.9", time_limit=0))
    assert result.capacity.exact and result.capacity.upper < Fraction(9, 10)
    assert ls.verify(result, hard)


def test_a_known_result_saves_the_search_and_must_be_about_the_same_scenario():
    hard = cases.conflict_graph(nx.mycielski_graph(4))
    known = ls.load_factor(hard)
    assert not ls.load_factor(hard, time_limit=0).exact
    assert ls.check(hard, time_limit=0, known=known).capacity.exact
    with pytest.raises(ls.InputError, match="another scenario"):
        ls.check(hard.scaled(2), known=known)
