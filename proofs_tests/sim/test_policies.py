"""Policies and baselines against their definitions, written out as plain schedulers; and users' own code."""

import copy
import inspect
import json
import math
import pickle
import threading
from collections import Counter
from dataclasses import replace
from functools import partial

import cases
import pytest
from hypothesis import given
from hypothesis import strategies as st
from run_cases import crowded

import lambdastar as ls

# Two flows cross in opposite directions and a third joins them, so every order of packets differs from the others.
CROSSING = ls.adjust(cases.bare(["abc", "cba", "b", "dab"], 1, [["a", "b"], ["b", "c"]]), load="0.9")
CSMA = "log(0.1*shadow)"
UNSET = object()
AS_POLICIES = {
    "flq-mws": {},
    "hq-mws": {"queues": "per-hop"},
    "plq-mws": {"discipline": "fewest-hops"},
    "flq-csma": {"select": "csma", "weight": CSMA},
    "plq-csma": {"select": "csma", "weight": CSMA, "discipline": "fewest-hops"},
    "bp": {"queues": "per-flow", "weight": "c*(q-next)"},
    "mws": {"weight": "c*q"},
    "lqf": {"weight": "c*q", "select": "greedy"},
    "maximal": {"weight": "c*q", "select": "maximal"},
    "q-csma": {"weight": "log(0.1*q)", "select": "csma"},
}


def figures(scheduler, scenario=CROSSING, slots=600, **settings):
    run = ls.simulate(scenario, scheduler, slots=slots, seed=2, **settings)
    return run.flows, run.links, run.series


@pytest.mark.parametrize("name", AS_POLICIES)
def test_a_built_in_scheduler_gives_the_same_run_as_a_policy(name):
    grid = ls.example("grid")
    assert figures(ls.Policy("mine", **AS_POLICIES[name]), grid, 20_000) == figures(name, grid, 20_000)


class Ordered:
    def __init__(self, key):
        self.key, self.joined = key, 0

    def priority(self, link, packet):
        self.joined += 1
        return self.key(packet, self.joined)


def test_each_discipline_is_its_definition_and_no_two_are_alike():
    keys = {
        "fifo": lambda packet, joined: joined,
        "lifo": lambda packet, joined: -joined,
        "fewest-hops": lambda packet, joined: packet.hop,
        "most-hops": lambda packet, joined: -packet.hop,
        "oldest": lambda packet, joined: packet.born,
    }
    found = [figures(ls.Policy("mine", discipline=discipline)) for discipline in keys]
    assert found == [figures(Ordered(key), engine="reference") for key in keys.values()]
    assert all(found.count(one) == 1 for one in found)


def by_age(view):
    return view.max_weight({link: view.slot - queue[0].born for link in view.links if (queue := view.queue(link))})


def by_logarithm(view):
    return view.max_weight({link: math.log(packets) for link, packets in view.backlog.items() if packets})


def back_pressure(view):
    best = {}
    for flow, route in view.routes.items():
        for link, following in zip(route, [*route[1:], None], strict=True):
            pressure = view.flow_backlog[flow, link] - view.flow_backlog.get((flow, following), 0)
            if pressure > best.get(link, (0,))[0]:
                best[link] = pressure, flow
    chosen = view.max_weight({link: float(view.capacity[link]) * pressure for link, (pressure, _) in best.items()})
    return {link: best[link][1] for link in chosen}


@pytest.mark.parametrize(
    ("function", "policy"),
    [(by_age, ls.Policy("p", weight="age")), (by_logarithm, ls.Policy("p", weight="log(q)")), (back_pressure, "bp")],
)
def test_a_plain_function_can_restate_a_policy(function, policy):
    assert figures(function) == figures(policy)
    assert ls.simulate(CROSSING, function, slots=1).scheduler == f"{__name__}:{function.__name__}"


@cases.effort(0.3)
@given(crowded | cases.anywhere, st.sampled_from(["lqf", "maximal"]), cases.seeds)
def test_a_waiting_link_is_off_only_beside_one_that_is_on_and_under_lqf_no_lighter(scenario, name, seed):
    simulator = ls.Simulator(scenario, name, seed=seed)
    for _ in range(30):
        view, on = simulator.view, set(simulator.step().schedule)
        weight = {link: view.capacity[link] * view.backlog[link] for link in view.links}
        assert view.is_feasible(on)
        assert all(weight[link] for link in on)
        for link in set(filter(weight.get, view.links)) - on:
            assert any(name == "maximal" or weight[rival] >= weight[link] for rival in view.conflicts[link] & on)


@pytest.mark.parametrize(("name", "initial"), [("lqf", [1, 1, 1]), ("maximal", [1, 5, 9])])
def test_where_weights_do_not_decide_each_link_is_as_likely_as_another(name, initial):
    state = {"data": {f"f{at + 1}": {link: initial[at]} for at, link in enumerate("abc")}}
    rivals = cases.clique(["0.1"] * 3)
    first = Counter(ls.Simulator(rivals, name, seed=seed, state=state).step().schedule for seed in range(300))
    assert all(60 < first[(link,)] < 140 for link in "abc")  # Five standard deviations.


def test_shadow_bp_without_extra_counts_is_back_pressure_but_for_whose_packets_go():
    one_flow = ls.adjust(cases.bare(["abc"], "0.4", [["a", "b"], ["b", "c"]]), epsilon=0)
    assert figures("shadow-bp", one_flow)[:2] == figures("bp", one_flow)[:2]
    mixed = [figures(name, ls.adjust(CROSSING, epsilon=0)) for name in ("shadow-bp", "bp")]
    assert [link.active_share for link in mixed[0][1].values()] == [link.active_share for link in mixed[1][1].values()]
    assert mixed[0][0] != mixed[1][0]


def test_shadow_bp_counts_a_packet_twice_with_the_chance_epsilon():
    run = ls.simulate(cases.bare(["a"], "0.4", epsilon="0.5"), "shadow-bp", slots=200_000)
    assert run.links["a"].active_share * run.slots / run.arrived == pytest.approx(1.5, abs=0.01)
    with pytest.raises(ls.InputError, match="at most 1"):
        ls.simulate(cases.bare(["a"], "0.1", epsilon=2), "shadow-bp")


def test_each_flows_queue_has_a_shadow_queue_of_its_own():
    simulator = ls.Simulator(
        cases.bare("aa", 1, epsilon=0), ls.Policy("p", "per-flow"), arrivals={"f1": [1], "f2": [3]}
    )
    simulator.step()
    assert simulator.shadow == {"a": {"f1": 1, "f2": 3}}
    assert [packet.flow for packet in simulator.step().delivered] == ["f2"]


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"queues": "per-node"}, "queues='per-node'; use one of per-link, per-hop, per-flow"),
        ({"select": "best"}, "select='best'"),
        ({"discipline": "random"}, "discipline='random'"),
        ({"weight": "c*(q-next)"}, "weight .* uses next, .* queues are per-link"),
        ({"weight": "c*x"}, r"weight 'c\*x', expected a value but found 'x'; use c, q, shadow, age, next"),
        ({"weight": "__import__('os')"}, "weight .* found '__import__'"),
        ({"weight": "c*q)"}, r"expected an operator or the end but found '\)'"),
        ({"weight": "log(q"}, r"expected '\)' but found the end"),
        ({"weight": "q" + "+q" * 200}, "weight is longer than"),
        ({"weight": None}, "'weight' of Policy"),
    ],
)
def test_a_bad_policy_names_the_part_at_fault(parts, message):
    with pytest.raises(ls.LambdaStarError, match=message):
        ls.Policy("mine", **parts)


@pytest.mark.parametrize("engine", ["fast", "reference"])
@pytest.mark.parametrize("select", ["max-weight", "greedy", "csma"])
def test_minus_infinity_is_idle_and_plus_infinity_or_no_value_an_error(engine, select):
    def run(weight):
        policy = ls.Policy("mine", weight=weight, select=select)
        return ls.simulate(cases.bare("ab", 1), policy, slots=9, engine=engine, arrivals={"f2": [0, 2]})

    assert run("log(0*q)").delivered == 0
    for weight in ("1/(2-q)", "sqrt(1-q)"):
        with pytest.raises(ls.InputError, match=r"in slot 3, the weight .* of 'mine' is \+∞ or undefined at 'b'"):
            run(weight)


def test_a_policy_is_plain_data_and_its_result_records_it():
    policy = ls.Policy("mine", weight="q")
    assert policy == pickle.loads(pickle.dumps(policy)) == copy.deepcopy(policy) != replace(policy, weight="age")
    recorded = ls.simulate(CROSSING, policy, slots=1).to_dict()["options"]["policy"]
    assert ls.Policy(**recorded) == policy


@pytest.mark.parametrize("engine", ["fast", "reference"])
def test_each_link_can_have_a_weight_function_of_its_own(engine):
    """On a link without conflicts, a constant weight w makes it active with the chance e^w / (e^w + 1)."""
    weight = {"a": "log(3)", "*": "0", "c": "log(0)"}
    run = ls.simulate(cases.bare("abc", "0.01"), "flq-csma", slots=2500, weight=weight, engine=engine)
    assert [link.active_share for link in run.links.values()] == pytest.approx([3 / 4, 1 / 2, 0], abs=0.05)
    with pytest.raises(ls.InputError, match="link 'z'"):
        ls.simulate(CROSSING, "flq-csma", weight={"z": "x"})


class Learner:
    name = "learner"

    def __init__(self):
        self.slots = 0

    def schedule(self, view):
        self.slots += 1
        return []


def test_the_result_has_the_copy_that_ran_under_its_name():
    learner = Learner()
    run = ls.simulate(CROSSING, learner, slots=7, replications=2)
    assert (run.scheduler, learner.slots) == ("learner", 0)
    assert [each.instance.slots for each in (run, *run.replications)] == [7, 7, 7]
    assert ls.simulate(CROSSING, run.instance, slots=3).instance.slots == 10
    assert "instance" not in run.to_dict()


def counting():
    """It counts its slots in a variable, through a closure that calls itself, and in a default."""
    slots = 0

    def count(times=1):
        nonlocal slots
        slots += 1
        return count(times - 1) if times > 1 else slots

    def schedule(view, *, seen=[], unset=UNSET):  # noqa: B006
        seen.append(view.slot)
        assert count() == slots == len(seen) == view.slot and unset is UNSET
        return view.max_weight(view.backlog)

    return schedule


class Holder:
    def __init__(self, function):
        self.schedule, self.lock = function, threading.Lock()


@pytest.mark.parametrize("wrapped", [lambda f: f, partial, Holder, lambda f: lambda view: f(view)])
def test_a_closure_starts_each_run_afresh(wrapped):
    scheduler = wrapped(counting())
    ls.simulate(CROSSING, scheduler, slots=5, replications=2)
    ls.sweep(CROSSING, [scheduler], loads=[0.5], seeds=2, slots=5, jobs=1)


def test_the_result_has_the_closure_that_ran():
    schedule = counting()
    ran = ls.simulate(CROSSING, schedule, slots=5).instance
    assert [inspect.getclosurevars(each).nonlocals["slots"] for each in (schedule, ran)] == [0, 5]
    assert ran.__globals__ is globals()


def test_a_closure_that_cannot_be_copied_is_refused():
    turns = ([link] for link in CROSSING.link_by_id)
    with pytest.raises(ls.ScheduleError, match=r"cannot be set up: .*generator"):
        ls.simulate(CROSSING, lambda view: next(turns), slots=2)


def constant(answer, view):
    return answer


@pytest.mark.parametrize("values", [0.7, "high", None, ["f1"]])
def test_a_mapping_with_other_values_than_flows_is_its_keys(values):
    assert figures(partial(constant, {"b": values}), slots=50) == figures(partial(constant, ["b"]), slots=50)


@pytest.mark.parametrize(("answer", "flow"), [({"d": "f1"}, "f1"), ({"a": "f1", "d": "f9"}, "f9")])
def test_a_flow_must_cross_the_link_that_it_is_chosen_for(answer, flow):
    with pytest.raises(ls.ScheduleError, match=f"slot 1, .* chose flow '{flow}' for 'd', which carries only f4"):
        figures(partial(constant, answer))


@pytest.mark.parametrize("weight", [math.nan, math.inf])
def test_max_weight_refuses_a_weight_that_is_no_number(weight):
    with pytest.raises(ls.ScheduleError, match=f"slot 1, .* the weight {weight} for 'c'"):
        figures(lambda view: view.max_weight({"a": -math.inf, "c": weight}))


@pytest.mark.parametrize("queues", ["flq-mws", "bp"])
def test_stepping_from_outside_is_the_run_of_that_scheduler(queues):
    outside, inside = ls.Simulator(CROSSING, queues), ls.Simulator(CROSSING, "bp")
    for _ in range(100):
        with pytest.raises(ls.ScheduleError, match="'a' and 'b', which conflict"):
            outside.step(["a", "b"])
        assert outside.step(back_pressure(outside.view)) == inside.step()
    assert outside.step([]).schedule == ()
    with pytest.raises(ls.LambdaStarError, match="a schedule is a list"):
        outside.step("a")


def test_a_policy_or_function_is_found_by_its_module_in_python_and_on_the_command_line(folder, cli, monkeypatch):
    monkeypatch.syspath_prepend(folder)
    source = (
        "import lambdastar as ls\nlqf = ls.Policy('my-lqf', weight='c*q', select='greedy')\nidle = lambda view: []\n"
    )
    (folder / "my_policies.py").write_text(source + "number = 3\n")
    assert figures("my_policies:lqf") == figures("lqf")
    assert ls.simulate(CROSSING, "my_policies:idle", slots=9).delivered == 0
    assert "of my-lqf" in cli("simulate", "example:line", "--scheduler", "my_policies:lqf", "--slots", "99").out
    with pytest.raises(ls.InputError, match="not a class, a function or a Policy"):
        figures("my_policies:number")


def test_check_keeps_to_its_six():
    with pytest.raises(ls.InputError, match="lqf is a baseline"):
        ls.check(CROSSING, "lqf")


@pytest.mark.parametrize(
    ("weight", "in_b", "in_c"),
    [
        ({"a": "x", "*": "sqrt(x)"}, "yes", "yes"),
        ({"a": "x", "*": "sqrt(x)", "d": "log(x+1)"}, "yes", "no"),
        ({"a": "x"}, "no", "no"),  # The rest have the paper's, as they would in a run.
        ({"unused": "log(x)", "*": "x"}, "yes", "yes"),
    ],
)
def test_check_guarantees_csma_only_if_every_links_function_is_of_class_c(weight, in_b, in_c):
    result = ls.check(replace(CROSSING, links=[*CROSSING.links, ls.Link("unused")]), "plq-csma", weight=weight)
    assert (result.weight_class.in_b, result.weight_class.in_c) == (in_b, in_c)
    assert result.reasons == (() if in_c == "yes" else ("weight-class",))
    assert ls.verify(result).status == ("true" if in_b == in_c else "undecided")


def test_the_command_line_gives_links_their_own_functions(cli):
    given = ["example:relay", "--scheduler", "flq-csma", "--weight", "x", "--weight", "A->B=log(x+1)"]
    checked, run = cli("check", *given), cli("simulate", *given, "--slots", "9", "--json")
    assert checked.status == 1
    assert "for log(x+1)," in " ".join(checked.out.split())
    assert json.loads(run.out)["options"]["weight"] == {"*": "x", "A->B": "log(x+1)"}
