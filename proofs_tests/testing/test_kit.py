"""The strategies keep their word, and the assertions fail with a case that can be rerun."""

import shlex
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import cases
import oracles
import planted_bugs
import pytest
from hypothesis import find, given
from hypothesis import strategies as st

import lambdastar as ls
from lambdastar import testing
from lambdastar.testing import conformance, progress
from lambdastar.testing.hard_networks import hard_networks, two_stations


@given(st.data(), st.booleans(), st.sampled_from(["inside", "boundary", "outside"]))
def test_scenarios_have_the_loops_and_the_load_asked_for(data, loops, region):
    scenario = data.draw(testing.loaded_scenarios(testing.routed_scenarios(loops=loops), load=region))
    load = oracles.load(scenario)
    assert oracles.has_flow_loop(scenario) == loops
    assert region == ("inside" if load < 0.99 else "outside" if load > 1.01 else "boundary")


@pytest.mark.parametrize(
    ("networks", "links"),
    [
        (testing.lines, 2),
        (testing.trees, 2),
        (testing.rings, 6),
        (testing.grids, 8),
        (testing.geometric_networks, 2),
        (testing.conflict_graphs, 1),
    ],
)
def test_strategies_shrink_to_small_cases(networks, links):
    smallest = find(testing.loaded_scenarios(testing.routed_scenarios(networks())), lambda scenario: True)
    assert (len(smallest.links), len(smallest.flows)) == (links, 1)


def case_in(error):
    _, command, text = str(error.value).split("\n", 2)
    return shlex.split(command.partition("run: lambdastar ")[2]), text


@pytest.mark.parametrize(
    ("assertion", "passing", "witness", "shown"),
    [
        (testing.assert_guaranteed, {"extended": True}, "6->5", "Not guaranteed"),
        (testing.assert_no_flow_loop, None, "f2", "form a loop"),
        (lambda scenario, limit=0.81: testing.assert_load_below(scenario, limit), {"limit": 0.82}, "0.81", "0.81"),
    ],
)
def test_a_failed_assertion_gives_the_witness_and_a_file_to_rerun(cli, assertion, passing, witness, shown):
    assertion(ls.example("grid"), **passing) if passing else assertion(ls.example("line"))
    with pytest.raises(AssertionError) as error:
        assertion(ls.example("grid"))
    command, text = case_in(error)
    Path("case.yaml").write_text(text)
    assert witness in str(error.value).splitlines()[0]
    assert ls.read_scenario("case.yaml") == ls.example("grid")
    assert shown in cli(*command).text


def test_assertions_cannot_pass_because_traffic_went_missing():
    with pytest.raises(ls.InputError, match="no rates"):
        testing.assert_load_below(cases.bare([["a"]], capacity=5), 1)
    with pytest.raises(ls.InputError, match="no flows"):
        testing.assert_no_flow_loop(ls.from_dict({"interference": "none", "links": [{"id": "a"}]}))


def test_an_overloaded_network_does_not_keep_up():
    with pytest.raises(AssertionError, match=r"does not keep up at load 1\.05"):
        testing.assert_keeps_up(ls.adjust(ls.example("triangle"), load="1.05"), slots=2**18)


class Greedy:
    def schedule(self, view):
        chosen = []
        for link in view.links:
            if view.backlog[link] and view.conflicts[link].isdisjoint(chosen):
                chosen.append(link)
        return chosen


def test_the_conformance_suite_shrinks_a_greedy_schedulers_failure_to_three_links():
    class Suite(testing.SchedulerConformance):
        scheduler, slots = Greedy, 2**14
        scenarios = testing.one_hop_scenarios(testing.conflict_graphs(min_links=5, capacities=st.just(1)))

    with pytest.raises(AssertionError) as error:
        Suite().test_keeps_up_with_random_arrivals()
    found = ls.parse_scenario(case_in(error)[1])
    assert (len(found.links), len(found.conflicts)) == (3, 2)
    assert oracles.load(found) == pytest.approx(0.9)


@cases.effort(0.5)
@given(cases.radio_routes, st.data())
def test_shrinking_keeps_the_schedules_and_the_losses_of_the_links_that_stay(scenario, data):
    flows = data.draw(st.lists(st.sampled_from(scenario.flows), min_size=1, unique=True))
    before, after = replace(scenario, flows=flows), conformance._with_flows(scenario, flows)
    routes = zip(after.flows, flows, strict=True)
    old_id = {new: old for a, b in routes for new, old in zip(a.route, b.route, strict=True)}
    assert {frozenset(map(old_id.get, on)) for on in oracles.schedules(after)} == set(
        map(frozenset, oracles.schedules(before))
    )
    assert {old_id[link]: share for link, share in oracles.demands(after).items()} == oracles.demands(before)


def test_the_conformance_suite_shrinks_a_failure_that_no_conflict_graph_has():
    class Suite(testing.SchedulerConformance):
        scheduler, slots = Greedy, 2000  # It looks at pairs alone.
        links = tuple({"from": "hub", "to": leaf} for leaf in "abcde")
        hub = ls.from_dict({"interference": "none", "radios": 2, "links": links})
        scenarios = testing.one_hop_scenarios(st.just(hub))

    with pytest.raises(AssertionError, match="of which no two conflict") as error:
        Suite().test_keeps_up_with_random_arrivals()
    found = ls.parse_scenario(case_in(error)[1])
    assert (len(found.links), found.radios) == (3, 2)


@pytest.mark.parametrize("load", ["1/2", "9/10", "99/100"])
def test_the_hard_cases_have_the_load_asked_for_and_a_guarantee(load):
    for case in hard_networks(Fraction(load)).values():
        assert oracles.load(case) == pytest.approx(float(Fraction(load)))
        testing.assert_guaranteed(case, "flq-mws")


def first_that_fit(view):
    return Greedy().schedule(view)


OWN_POLICY = ls.Policy("longest first", weight="q", select="greedy")


@pytest.mark.parametrize(
    ("own", "test", "typed"),
    [
        ("lqf", "periodic", "lqf"),
        ("maximal", "random", "maximal"),
        ("mws", "random", "mws"),
        (OWN_POLICY, "periodic", f"{__name__}:OWN_POLICY"),
        (first_that_fit, "random", f"{__name__}:first_that_fit"),
    ],
)
def test_the_suite_fails_the_textbook_cases_with_a_command_that_shows_the_growth(cli, own, test, typed):
    class Suite(testing.SchedulerConformance):
        scheduler, slots = own, 2**13 if own is first_that_fit else 2**17

    with pytest.raises(AssertionError, match="does not keep up") as error:
        getattr(Suite(), f"test_keeps_up_with_{test}_arrivals")()
    command, text = case_in(error)
    Path("case.yaml").write_text(text)
    assert typed in command and "is growing" in cli(*command).text


class LongestFirstInOrder:
    """With ties broken in the links' order it keeps up on the plain 6-cycle."""

    def schedule(self, view):
        return Greedy().schedule(replace(view, links=sorted(view.links, key=lambda link: -view.backlog[link])))


def test_the_hard_cases_catch_longest_queue_first_unless_scenarios_are_set():
    class Suite(testing.SchedulerConformance):
        scheduler, slots, examples = LongestFirstInOrder, 2000, 1

    with pytest.raises(AssertionError, match="does not keep up") as error:
        Suite().test_keeps_up_with_periodic_arrivals()
    command, text = case_in(error)
    run = ls.simulate(ls.parse_scenario(text), LongestFirstInOrder, arrivals="periodic", slots=2000)
    assert "periodic" in command
    assert sum(run.links[f"l{number}"].throughput for number in range(1, 7)) == pytest.approx(2, abs=0.01)
    Suite.scenarios = st.just(cases.clique([1, 1]))
    Suite().test_keeps_up_with_periodic_arrivals()


@pytest.mark.parametrize("arrivals", ["poisson", "periodic"])
def test_a_shortfall_just_over_one_percent_does_not_pass_by_a_lucky_look(arrivals):
    slow_link = cases.bare([["a"]], "0.1012", capacity="0.1")
    for seed in range(8 if arrivals == "poisson" else 1):
        with pytest.raises(AssertionError, match="does not keep up"):
            testing.assert_keeps_up(slow_link, "bp", arrivals=arrivals, seed=seed, slots=2**21)


def test_a_starved_flow_is_not_lost_in_the_traffic_of_another():
    links = [{"id": "cable", "capacity": 100}, {"id": "radio", "capacity": "1/100"}]
    flows = [{"id": "bulk", "route": ["cable"], "rate": 50}, {"id": "thin", "route": ["radio"], "rate": "1/50"}]
    scenario = ls.from_dict({"interference": "none", "links": links, "flows": flows})
    with pytest.raises(AssertionError, match="packets of flow thin still wait"):
        testing.assert_keeps_up(scenario, "bp", slots=2**15)


@pytest.mark.parametrize("length", [100, 5000])
def test_the_silence_after_a_trace_is_not_taken_for_keeping_up(length):
    link = cases.bare([["a"]], "0.5")
    with pytest.warns(UserWarning, match="trace is shorter"), pytest.raises(AssertionError, match="does not keep up"):
        testing.assert_keeps_up(link, "bp", arrivals={"f1": [3] * length})
    with pytest.warns(UserWarning, match=f"ends in slot {length:,}"):
        testing.assert_keeps_up(link, "bp", arrivals={"f1": [0, 1] * (length // 2)})


def test_a_scheduler_that_keeps_up_from_empty_fails_from_long_queues_with_a_command_that_shows_it(cli):
    stations = ls.adjust(two_stations(fast_links=6), load="0.9")
    assert ls.simulate(stations, "mws", arrivals="periodic", slots=2**18).trend == "steady"
    with pytest.raises(AssertionError, match=r"does not keep up at load 0\.9 if it starts with") as error:
        testing.assert_keeps_up(stations, "mws", arrivals="periodic", slots=2**18)
    _, text = case_in(error)
    echo, state, pipe, _, *arguments = shlex.split(str(error.value).splitlines()[1].partition("run: ")[2])
    Path("case.yaml").write_text(text)
    assert (echo, pipe, arguments[-2:]) == ("echo", "|", ["--state", "-"])
    assert "is growing" in cli(*arguments, stdin=state).text


@pytest.mark.parametrize(
    ("bug", "name", "slots"),
    [
        (planted_bugs.GreedyMatching, "the uneven 6-cycle", 2000),
        (planted_bugs.ForgottenCapacities, "two fans", 2**13),
        (planted_bugs.WrongSignAtTheLastHop, "an uneven line", 2000),
        (planted_bugs.RoundedRelaxation, "the 5-cycle", 2000),
    ],
)
def test_a_hard_network_tells_a_planted_bug_from_the_scheduler_without_it(bug, name, slots):
    network = hard_networks(Fraction(9, 10))[name]
    with pytest.raises(AssertionError, match="does not keep up"):
        testing.assert_keeps_up(network, bug, arrivals="periodic", slots=slots)
    testing.assert_keeps_up(network, planted_bugs.BackPressure, arrivals="periodic", slots=slots)


def test_the_suite_shows_its_progress_on_a_terminal_and_names_its_stages_without_one(tmp_path, monkeypatch, capsys):
    class Suite(testing.SchedulerConformance):
        scheduler, examples, scenarios = "bp", 1, st.just(cases.clique([1, 1]))

    shown = []
    with monkeypatch.context() as patch:
        patch.setattr(progress, "_show", lambda text: shown.append(text) or True)
        Suite().test_keeps_up_with_periodic_arrivals()
    assert shown[-2:] == ["random networks: number 1 of up to 1", ""] and not capsys.readouterr().err
    monkeypatch.setattr(progress, "_TERMINAL", tmp_path / "no terminal")
    Suite().test_keeps_up_with_periodic_arrivals()
    assert capsys.readouterr().err == "random networks ...\n"


class TestABuiltInSchedulerConforms(testing.SchedulerConformance):
    scheduler, examples = "flq-mws", 15
