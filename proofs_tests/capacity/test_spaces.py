"""The schedule space is a seam: models that are not pairwise get exact answers from its four methods alone."""

import ast
import logging
from fractions import Fraction
from itertools import combinations
from pathlib import Path

import cases
import oracles
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

import lambdastar as ls
from lambdastar import testing
from lambdastar.base.deadline import Deadline
from lambdastar.capacity.schedules import models
from lambdastar.capacity.schedules.plan import ScaledPlan
from lambdastar.capacity.schedules.space import ScheduleSpace
from lambdastar.capacity.solver import steps
from lambdastar.capacity.solver.steps import Step

ROOT = Path(__file__).parents[2]


def subsets(items):
    return (chosen for size in range(len(items) + 1) for chosen in combinations(items, size))


class ByRule(ScheduleSpace):
    """The least that a model must say, by brute force. `rule` tells whether some `Link`s can be on together."""

    def __init__(self, scenario, links, rule):
        super().__init__(links)
        self.rule, self.by_number = rule, [scenario.link_by_id[link] for link in self.links]

    def is_feasible(self, links):
        return self.rule([self.by_number[link] for link in links])

    def heaviest(self, weights, deadline, above=0):
        options = filter(self.is_feasible, subsets(sorted(link for link in weights if weights[link])))
        best = max(options, key=lambda chosen: sum(map(weights.get, chosen)))
        return list(best) if sum(map(weights.get, best)) > above else []

    def independent_parts(self, links):
        return [sorted(set(links))]

    @property
    def conflicts(self):
        everyone = range(len(self.links))
        return [{b for b in everyone if a != b and not self.is_feasible([a, b])} for a in everyone]


def two_at_a_node(links):
    ends = [node for link in links for node in (link.source, link.target) if node]
    return all(ends.count(node) <= 2 for node in ends)


def summed_interference(links):
    """A receiver hears each other sender 12 dB below its own, and needs 10 dB: it bears one, but not two."""
    return (len(links) - 1) * Fraction(10, 158) <= Fraction(1, 10)


def use_model(patch, rule, space=ByRule):
    kind = models.SpaceKind(lambda scenario: True, lambda scenario, links: space(scenario, links, rule))
    patch.setattr(models, "SPACES", (kind, *models.SPACES))


def hub(leaves):
    links = [{"from": "hub", "to": leaf} for leaf in range(leaves)]
    return ls.from_dict({"interference": "none", "links": links, "flows": [link | {"rate": 1} for link in links]})


@pytest.mark.parametrize("method", ["auto", "enumerate"])
@pytest.mark.parametrize(
    ("rule", "scenario", "load"),
    [(two_at_a_node, hub(5), "5/2"), (summed_interference, cases.bare([["a"], ["b"], ["c"]], 1), "3/2")],
)
def test_known_loads_where_no_two_links_conflict(monkeypatch, rule, scenario, load, method):
    use_model(monkeypatch, rule)
    result = ls.load_factor(scenario, method=method)
    assert (result.lower, result.upper, result.bottleneck.kind) == (Fraction(load), Fraction(load), "general")


@cases.effort(0.5)
@given(testing.routed_scenarios(max_flows=3, max_hops=3), st.sampled_from([two_at_a_node, summed_interference]))
def test_the_load_is_that_of_one_program_over_all_feasible_sets(scenario, rule):
    demand = oracles.demands(scenario)
    options = [chosen for chosen in subsets(list(demand)) if rule([scenario.link_by_id[link] for link in chosen])]
    unserved = [[-(link in chosen) for chosen in options] for link in demand]
    expected = linprog([1] * len(options), unserved, [-float(share) for share in demand.values()]).fun
    with pytest.MonkeyPatch.context() as patch:
        use_model(patch, rule)
        result, hurried = ls.load_factor(scenario), ls.load_factor(scenario, time_limit=0)
    assert result.lower == result.upper == pytest.approx(expected)
    assert oracles.max_weight(options, result.bottleneck.weights) <= 1
    assert hurried.lower <= result.upper <= hurried.upper


def test_a_model_is_one_class_and_one_line_of_the_table(monkeypatch):
    use_model(monkeypatch, two_at_a_node)
    scenario = ls.adjust(hub(5), scale="1/4", epsilon=0)
    assert ls.load_factor(scenario).upper == Fraction(5, 8)
    assert set(ls.allocate(scenario).rates.values()) == {Fraction(2, 5)}
    assert ls.region(scenario, inequalities=False).headroom["f1"].upper == Fraction(3, 4)
    assert ls.best_upgrades(scenario, 1).loads == {"hub->0": Fraction(9, 16)}
    assert ls.tdma_frame(scenario, 9).length == 3
    assert ls.drift(scenario).margin == Fraction(2, 5) - Fraction(1, 4)
    searched, reference = (ls.simulate(scenario, slots=50, engine=engine) for engine in ("fast", "reference"))
    assert searched.links == reference.links


class ByPairs(ByRule):
    """The same four methods, and the promise that brings the quick steps, circuits and CSMA."""

    conflicts_suffice = True


def neighbours_on_a_ring_conflict(links):
    leaves = {int(link.target) for link in links}
    return not any((leaf + 1) % 5 in leaves for leaf in leaves)


def test_a_model_gets_the_methods_that_its_abilities_allow(monkeypatch, caplog):
    use_model(monkeypatch, neighbours_on_a_ring_conflict, ByPairs)
    scenario = ls.adjust(hub(5), scale="1/5", epsilon=0)
    with caplog.at_level(logging.INFO, "lambdastar"):
        assert ls.load_factor(scenario).upper == Fraction(1, 2)
    assert "first fit" in caplog.text and "colouring" in caplog.text
    assert ls.region(scenario, inequalities=False).headroom["f1"].upper == Fraction(3, 5)
    assert ls.tdma_frame(scenario, 9).length == 3
    assert ls.csma(scenario, probabilities="1/2").schedule_count == 1 + 5 + 5
    for scheduler in ("flq-mws", "flq-csma"):
        fast, reference = (ls.simulate(scenario, scheduler, slots=50, engine=each) for each in ("fast", "reference"))
        assert fast.links == reference.links


@pytest.mark.parametrize(
    "analysis",
    [lambda s: ls.csma(s, probabilities="1/2"), lambda s: ls.simulate(s, "flq-csma", slots=9)],
)
def test_what_needs_pairwise_conflicts_refuses_such_a_model(monkeypatch, analysis):
    use_model(monkeypatch, two_at_a_node)
    with pytest.raises(ls.InputError, match="conflict in pairs"):
        analysis(hub(5).scaled("1/4"))


@given(cases.mixed_networks(), st.data())
def test_the_pairwise_space_answers_as_brute_force_does(network, data):
    names = data.draw(st.lists(st.sampled_from(list(network.link_by_id)), min_size=1, max_size=9, unique=True))
    space, everyone = models.schedule_space(network, names), range(len(names))
    feasible = {tuple(map(names.index, schedule)) for schedule in oracles.schedules(network, names)}
    assert set(filter(space.is_feasible, subsets(everyone))) == feasible
    assert {tuple(sorted(found)) for found in space.maximal_schedules()} == {
        tuple(found) for found in ScheduleSpace.maximal_schedules(space)
    }
    weights = {link: data.draw(st.integers(0, 9)) for link in everyone}
    best, above = oracles.max_weight(feasible, weights), data.draw(st.integers(0, 12))
    found = space.heaviest(weights, Deadline(), above)
    assert tuple(found) in feasible
    assert sum(map(weights.get, found)) == (best if best > above else 0)
    parts = space.independent_parts(everyone)
    assert sorted(link for part in parts for link in part) == list(everyone)
    assert not any(space.conflict(a, b) for one, other in combinations(parts, 2) for a in one for b in other)
    assert all(oracles.max_weight(feasible, cut) <= 1 for cut in space.local_cuts)


def test_only_the_schedules_folder_knows_about_sites_and_groups():
    private = {"ConflictGraph", "sites", "groups_at", "group_of", "RadioSpace", "RadioRules"}
    users = set()
    for folder in ("api", "capacity", "cli", "network", "planning", "ranking", "report", "sim", "testing", "theory"):
        for path in (ROOT / folder).rglob("*.py"):
            nodes = ast.walk(ast.parse(path.read_text()))
            if private & {getattr(node, "attr", None) or getattr(node, "name", None) for node in nodes}:
                users.add("/".join(path.parent.relative_to(ROOT).parts[:2]))  # Its own folders count as the folder.
    assert users == {"capacity/schedules"}


def test_a_step_is_one_function_and_one_line_of_the_table(monkeypatch, caplog):
    def two_slots_of_five(task):
        """Link k of the 5-cycle takes two of five half slots, from the 2k-th on."""
        slots = {link: sorted({2 * link % 5, (2 * link + 1) % 5}) for link in task.links}
        yield ScaledPlan({link: [(slot, slot + 1) for slot in own] for link, own in slots.items()}, 2)
        yield dict.fromkeys(task.links, Fraction(1, 2))

    step = Step("the pentagon", two_slots_of_five, when=(lambda task: len(task.links) == 5,))
    monkeypatch.setattr(steps, "STEPS", (*steps.STEPS[:-1], step, steps.STEPS[-1]))
    pentagon = cases.bare([[k] for k in range(5)], 1, [[k, (k + 1) % 5] for k in range(5)])
    with caplog.at_level(logging.INFO, "lambdastar"):
        result = ls.load_factor(pentagon)
    assert "the pentagon on 5 links: a schedule of length 2.5; the load is at least 2.5 (" in caplog.text
    assert "column generation" not in caplog.text
    assert result.exact and ls.verify(result)
