"""What `verify` reports, how it ties a result to a scenario, and that the checker runs alone and stops in time."""

import json
import logging
import runpy
import shutil
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction
from itertools import count
from pathlib import Path

import cases
import pytest

import lambdastar as ls
from lambdastar import checker
from lambdastar.checker import outcome as outcome_module
from lambdastar.checker.claims import verdicts

CHECKER = Path(checker.__file__).parent
RELEASE = Path(__file__).parents[1] / "release/028578f"
OLDER_WHAT_IF = {f"options.{key}" for key in ("scale", "load", "epsilon", "interference", "set_capacity")}
WHAT_IF = OLDER_WHAT_IF | {f"options.{key}" for key in ("load_scale", "load_is_bound", "radios", "channels", "fail")}
WHAT_IF |= {f"options.{key}" for key in ("fading", "at_peak", "in_state", "one_state")}
SCALING = {"options.scale", "options.load", "options.load_scale", "options.load_is_bound"}
LINE = ls.example("line")


def unchecked(result, scenario=None):
    """What a true result leaves unchecked, apart from its words and the settings of the search."""
    outcome = ls.verify(result, scenario)
    assert outcome, outcome.message
    remarks = {"theorem", "assumptions", "options.time_limit", "options.method", "options.upgrades"}
    return set(outcome.unchecked) - remarks


# True results, and what they leave unchecked


def test_keys_that_the_checker_does_not_know_are_listed():
    result = ls.check(LINE).to_dict()
    assert unchecked(result) == WHAT_IF
    result["note"] = result["a\x1b.b"] = result["options"]["colour"] = result["capacity"]["plan"] = "x"
    result["capacity"]["bottleneck"]["nodes"] = ["a clique has none"]
    added = {"note", r"['a\x1b.b']", "options.colour", "capacity.plan", "capacity.bottleneck.nodes"}
    assert unchecked(result) == WHAT_IF | added
    assert ls.verify(result | {"note": {"gain": [1.5]}}).status == "undecided"


def test_what_is_taken_on_trust_is_listed():
    assert unchecked(RELEASE / "outputs/check-csma.json") == OLDER_WHAT_IF | {"weight_class.reason"}
    assert unchecked(RELEASE / "outputs/check-no-certificate.json") == OLDER_WHAT_IF | {"loop_search"}


def test_a_false_result_lists_what_was_not_reached():
    outcome = ls.verify(ls.check(LINE).to_dict() | {"verdict": "undecided"})
    assert {"verdict", "assumptions"} <= set(outcome.unchecked)
    assert "ranking" not in outcome.unchecked


def test_more_schedulers_leave_old_and_new_results_true(monkeypatch):
    old = ls.check(LINE).to_dict()
    new = old | {"schedulers": old["schedulers"] | {"next": "guaranteed"}}
    assert ls.verify(new).status == "undecided" and "schedulers.next" in ls.verify(new).unchecked
    monkeypatch.setitem(verdicts.SCHEDULERS, "next", verdicts.Scheduler())
    assert unchecked(old) == unchecked(new) == WHAT_IF
    new["schedulers"]["next"] = "overloaded"
    assert ls.verify(new).status == "false"


def test_further_assumptions_do_no_harm_and_caveats_are_among_them():
    result = ls.check(replace(LINE, unit="Mbit/s", caveats=["Capacities are guessed."])).to_dict()
    result["assumptions"].append("links do not fail")
    assert unchecked(result) == WHAT_IF


def test_the_wording_of_a_verdict_is_free_and_listed_as_unchecked():
    result = ls.check(LINE).to_dict()
    outcome = ls.verify(result | {"theorem": "Satz 4", "assumptions": ["anders"] * len(result["assumptions"])}, LINE)
    assert outcome and outcome.unchecked == ("options.time_limit", "theorem", "assumptions")


@pytest.mark.parametrize("scheduler", cases.SCHEDULERS)
@pytest.mark.parametrize("epsilon", [None, "1/10"])
def test_every_schedulers_verdict_is_true_with_and_without_a_loop(scheduler, epsilon):
    for hops in (1, 2):
        scenario = cases.ring(3, hops, "1/10", epsilon=epsilon, capacity=2)
        assert unchecked(ls.check(scenario, scheduler, extended=True), scenario) <= {"weight_class.reason"}


def test_an_option_that_is_absent_counts_as_not_given():
    assert unchecked(ls.load_factor(LINE).to_dict() | {"options": {}}, LINE) == set()


@pytest.mark.parametrize("extended", [1, "yes", 0, None])
def test_extended_counts_as_the_caller_meant_it(extended):
    result = ls.check(ls.example("flow-loop"), extended=extended)
    assert (result.verdict == "guaranteed") == bool(extended)
    assert ls.verify(result)


def test_a_gate_between_the_bounds_is_left_open():
    result = json.loads((RELEASE / "outputs/check-undecided.json").read_text())
    result["options"]["max_load"] = result["capacity"]["load"]["lower"]
    assert ls.verify(result)
    assert not ls.verify(result | {"max_load_met": True})


def test_time_given_twice_and_a_weight_of_zero_do_no_harm():
    result = ls.load_factor(LINE).to_dict()
    result["schedule"]["1->2"] *= 2
    result["bottleneck"]["weights"] = dict.fromkeys(LINE.link_by_id, "0") | result["bottleneck"]["weights"]
    assert ls.verify(result)


@pytest.mark.parametrize("typed", [20, 20.0, "2e1", " 40 / 2", "+020", Fraction(20)])
def test_a_frame_limit_is_read_as_typed(typed):
    assert unchecked(ls.load_factor(LINE, frame=typed)) == WHAT_IF


def test_a_length_without_slots_is_confirmed_only_if_the_schedule_shows_it():
    result = json.loads((RELEASE / "outputs/capacity-no-frame.json").read_text())
    assert unchecked(result) == OLDER_WHAT_IF | {"frame.length"}
    result["frame"]["length"] = 20  # The schedule's moments are twentieths.
    assert unchecked(result) == OLDER_WHAT_IF
    assert unchecked(ls.load_factor(LINE.scaled(2), frame=5)) == WHAT_IF | {"options.frame"}


@pytest.mark.parametrize("objective", ["max-min", "throughput", "proportional"])
def test_allocations(objective):
    pentagon = ls.read_scenario(RELEASE / "inputs/pentagon.yaml")
    exact = set() if objective != "proportional" else {"complete"}
    assert unchecked(ls.allocate(pentagon, objective, weights={"f1": 2}, target_load="0.9")) == WHAT_IF | exact
    assert unchecked(ls.allocate(pentagon, objective, time_limit=0)) == WHAT_IF | {"complete"}
    stored = unchecked(RELEASE / f"outputs/allocate-{objective}.json") - WHAT_IF
    assert stored == {"objective", "gap", "complete", "optimality", "options.objective", "options.weights"}


def test_numbers_of_thousands_of_digits():
    scenario = cases.clique([Fraction(1, 10**3000 + k) for k in (1, 3, 7)])
    assert ls.verify(ls.check(scenario), scenario)
    result = ls.load_factor(ls.adjust(LINE, load="0.5")).to_dict()
    result["load"]["upper"] = f"{'1' * 5000}/{'2' * 5000}"
    assert ls.verify(result, LINE)


# With a scenario


def test_a_true_result_about_another_scenario_is_false_for_this_one():
    result = ls.check(ls.adjust(LINE, load="0.5", epsilon="0.1", interference="2-hop", set_capacity={"1->2": 3}))
    assert unchecked(result, LINE) == set()
    assert "flows" in ls.verify(result, LINE.with_rates({"f3": "0.41"})).message
    assert ls.verify(result, "example:line-reversed").status == "false"
    assert "do not apply" in ls.verify(result, ls.example("triangle")).message


def test_only_options_that_the_comparison_bears_out_leave_the_list():
    halved = ls.adjust(LINE, scale="1/2")
    assert unchecked(ls.check(halved), LINE) == unchecked(ls.check(halved), halved) == set()
    assert unchecked(ls.check(halved), LINE.scaled("1/2")) == SCALING
    assert unchecked(ls.check(ls.adjust(halved, load="0.9")), LINE) == {"options.scale", "options.load_scale"}
    result = ls.check(LINE).to_dict()
    result["options"]["load_scale"] = "7"
    assert unchecked(result, LINE) == {"options.load_scale"}


@pytest.mark.parametrize("options", [{"scale": "2"}, {"load": "1/2"}, {"load": "9/10"}])
@pytest.mark.parametrize("has_rates", [True, False])
def test_scaling_that_was_not_done_is_never_confirmed(options, has_rates):
    scenario = cases.clique(["1/4", "1/4"] if has_rates else [None, None])
    result = ls.check(scenario).to_dict()
    result["options"] |= options
    outcome = ls.verify(result, scenario)
    if has_rates and options == {"load": "1/2"}:  # That is its load already.
        assert outcome
    else:
        assert not outcome or "options.scale" in outcome.unchecked


def test_an_allocation_is_tied_to_a_scenario_with_other_rates():
    result = ls.allocate(ls.adjust(LINE, scale=2, set_capacity={"1->2": 3}), "throughput")
    assert unchecked(result, LINE) == unchecked(result, result.scenario) == SCALING
    assert not ls.verify(result, replace(LINE, flows=LINE.flows[1:]))
    assert not ls.verify(result, ls.adjust(LINE, interference="2-hop"))
    assert ls.verify(RELEASE / "outputs/allocate-max-min.json", RELEASE / "inputs/mixed.yaml")


# The command


def test_the_command_prints_the_result_of_the_function(cli):
    Path("r.json").write_text(ls.check(LINE).to_json())
    outcome = ls.verify("r.json", "example:line")
    assert cli("verify", "r.json", "--scenario", "example:line", "--json").out == outcome.to_json() + "\n"
    assert outcome.options == {"scenario": "example:line", "time_limit": 60}
    assert outcome == ls.Verification(ls.Status.TRUE, outcome.message, outcome.confirmed, outcome.unchecked)
    assert "Unchecked options.scale, options.load," in cli("verify", "r.json").text


def test_a_malformed_result_exits_2_with_the_place_and_the_cause(cli):
    done = cli("verify", "-", stdin=ls.check(LINE).to_json().replace('"from": "2"', '"from": 2', 1))
    assert done.status == 2
    assert "scenario.links[1].from: expected text, but found a whole JSON number" in " ".join(done.err.split())


def test_each_stage_is_logged_up_to_the_one_that_fails(caplog):
    result = ls.check(LINE).to_dict() | {"verdict": "undecided"}
    with caplog.at_level(logging.INFO, "lambdastar"):
        ls.verify(result)
    assert any(line.startswith("checking the load: the schedule is feasible") for line in caplog.messages)
    assert caplog.messages[-1].startswith("checking the verdicts: false")


# On its own


@pytest.mark.parametrize(("name", "flags"), [("checker", []), ("json", ["-I", "-S"]), ("my copy.v2", ["-S"])])
def test_a_copy_of_the_folder_runs_on_bare_python(name, flags, folder):
    shutil.copytree(CHECKER, folder / "copy" / name)
    result = ls.check(ls.example("triangle")).to_json()
    for text, status in ((result, 0), (result.replace('"inside"', '"outside"'), 1), (result[:-1], 2)):
        Path("r.json").write_text(text)
        command = [sys.executable, *flags, f"copy/{name}/verify.py", "r.json"]
        assert subprocess.run(command, capture_output=True).returncode == status


@pytest.fixture
def script(folder, monkeypatch):
    """Run checker/verify.py in this process, and return its exit status."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["verify.py", *arguments])
        with pytest.raises(SystemExit) as stop:
            runpy.run_path(str(CHECKER / "verify.py"), run_name="__main__")
        return stop.value.code

    return run


def test_the_scripts_arguments_and_statuses(script, monkeypatch, capsys):
    Path("r.json").write_text(ls.check(LINE).to_json(), encoding="utf-16")
    assert script("r.json") == 0
    assert "unchecked: options.scale" in capsys.readouterr().out
    assert [script("r.json", "0"), script("r.json", "nan"), script("none.json"), script()] == [3, 2, 2, 2]
    monkeypatch.setattr(sys.modules["lambdastar_checker.core"], "check_text", None)
    assert script("r.json") == 70
    assert "main" in runpy.run_path(str(CHECKER / "verify.py")), "importing it must not run it"


@pytest.mark.parametrize(("escaped", "status"), [(True, ls.Status.TRUE), (False, ls.Status.FALSE)])
def test_two_spellings_of_an_accent_get_one_answer(escaped, status, script):
    """Unless they are escaped, lambdastar's reader takes the two for one node, so that the links conflict."""
    links = [ls.Link("a", "A", "\u00e9"), ls.Link("b", "e\u0301", "B")]
    result = ls.check(ls.Scenario("node-exclusive", links, [ls.Flow(k, [k], "0.6") for k in "ab"])).to_dict()
    for name, content in (("r.json", result), ("scenario.json", result["scenario"])):
        Path(name).write_text(json.dumps(content, ensure_ascii=escaped), encoding="utf-8")
    assert (ls.verify("r.json").status, script("r.json")) == (status, status.exit_code)
    assert (ls.check(ls.read_scenario("scenario.json")).verdict == "guaranteed") == escaped


# In time


@pytest.fixture
def clock(monkeypatch):
    """The checker's clock advances by one second each time that it is read."""
    readings = count()
    monkeypatch.setattr(outcome_module, "time", type("Time", (), {"monotonic": readings.__next__}))
    return readings


@pytest.mark.parametrize("name", ["check-extended", "check-topology", "capacity-general", "capacity-frame"])
def test_time_may_run_out_at_any_point(name, clock):
    path = RELEASE / f"outputs/{name}.json"
    assert ls.verify(path, time_limit=None)
    needed = next(clock)
    assert {ls.verify(path, time_limit=limit).status for limit in range(0, needed - 1, 7)} == {"out-of-time"}


def test_a_long_loop_is_checked_in_linear_work_between_looks_at_the_clock(monkeypatch):
    """Steps along routes are counted, since unlike time they are the same on every machine."""
    from lambdastar.checker.claims import flows

    links = list(range(2000))
    result = ls.check(cases.bare([links, [links[-1], links[0]]])).to_dict()
    work, pairwise = [], flows.pairwise
    monkeypatch.setattr(flows, "pairwise", lambda items: (work.append("step") or pair for pair in pairwise(items)))
    monkeypatch.setattr(outcome_module.Clock, "tick", lambda _: work.append("tick"))
    assert ls.verify(result)
    assert work.count("step") <= 3 * len(links)
    assert work[work.index("step") :].count("tick") >= len(links)


def test_no_time_is_spent_on_the_scenario_once_it_is_up(monkeypatch):
    result = ls.check(LINE).to_dict()
    monkeypatch.setattr(outcome_module.Clock, "tick", lambda _: None)
    assert ls.verify(result, LINE, time_limit=0).status == "out-of-time"
