"""A new selection is one function and one line of a table, and no part of a policy is ever run as another."""

import cases
import pytest
from run_cases import assert_engines_agree

import lambdastar as ls
from lambdastar.sim.engines.reference_selections import REFERENCE_SELECTIONS
from lambdastar.sim.engines.selections import SELECTIONS, Selector
from lambdastar.theory.schedulers import Queues, ServiceOrder

CROWDED = ls.adjust(cases.bare(["abcd", "dcba", "bd", "ca"], 1, [["a", "b"], ["b", "c"], ["c", "d"]]), load="1.2")


def lightest_first(space, weights, draws):
    """All that the new file would hold."""
    return space.fill([], [link for link in weights.argsort(kind="stable").tolist() if weights[link] > 0])


def independent_copy(setup, _):
    def select(slot, weights, previous):
        chosen = []
        for weight, link in sorted((weight, link) for link, weight in enumerate(weights)):
            if weight > 0 and setup.space.is_feasible([*chosen, link]):
                chosen.append(link)
        return sorted(chosen)

    return select


@pytest.fixture
def lightest(monkeypatch):
    monkeypatch.setitem(SELECTIONS, "lightest", Selector(lightest_first))
    return ls.Policy("new", weight="q", select="lightest")


def figures(**parts):
    run = ls.simulate(CROWDED, ls.Policy("any", **{"weight": "q"} | parts), slots=300)
    return repr((run.flows, run.links))


def test_each_engine_has_its_copy_of_every_selection():
    assert list(SELECTIONS) == list(REFERENCE_SELECTIONS)


def test_a_new_selection_runs_alike_on_both_engines_and_unlike_the_others(lightest, monkeypatch):
    monkeypatch.setitem(REFERENCE_SELECTIONS, "lightest", independent_copy)
    assert_engines_agree(lightest, (CROWDED, 0, {}))
    assert len({figures(select=name) for name in SELECTIONS}) == len(SELECTIONS)


def test_without_its_copy_the_reference_engine_does_not_run_it(lightest):
    with pytest.raises(KeyError, match="lightest"):
        ls.Simulator(CROWDED, lightest)


@pytest.mark.parametrize(("part", "choices"), [("queues", Queues), ("discipline", ServiceOrder)])
def test_every_choice_of_a_part_gives_a_run_of_its_own_on_both_engines(part, choices):
    assert len({figures(**{part: choice.value}) for choice in choices}) == len(choices)
    for choice in choices:
        assert_engines_agree(ls.Policy("any", weight="q", **{part: choice.value}), (CROWDED, 0, {}))
