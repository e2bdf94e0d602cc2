"""Fading and peaks: known answers, brute force over all states and choices, and what every other command says."""

import json
import random
from dataclasses import replace
from fractions import Fraction
from itertools import combinations, product
from math import prod
from pathlib import Path

import cases
import networkx as nx
import numpy as np
import oracles
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

import lambdastar as ls
from lambdastar.capacity.changing import search


def with_links(scenario, *keys, **top):
    return replace(
        scenario, links=[replace(link, **own) for link, own in zip(scenario.links, keys, strict=True)], **top
    )


def on_off(chances, rates, **top):
    return with_links(cases.clique(rates), *({"availability": chance} for chance in chances), **top)


def exactly(bounds):
    assert bounds.lower == bounds.upper
    return bounds.lower


def checked(scenario):
    result = ls.load_factor(scenario)
    outcome = ls.verify(result, scenario)
    assert outcome, outcome.message
    return result


TWO_SPEEDS = {"levels": [{"capacity": 2, "probability": "0.9"}, {"capacity": 1, "probability": "0.1"}]}
TWO_USERS = on_off(["1/2", "1/2"], ["3/8", "3/8"], fading="fast")
RELAY = with_links(cases.bare(["ab"], "3/5", [["a", "b"]]), TWO_SPEEDS, TWO_SPEEDS, fading="fast")


@pytest.mark.parametrize(
    ("scenario", "seen", "blind", "availability"),
    [
        (TWO_USERS, "1", "3/2", "1/4"),
        (on_off(["1/2", "1/4", "3/4"], ["3/10", "1/5", "1/20"], fading="fast"), "4/5", "22/15", "3/32"),
        (RELAY, "120/199", "12/19", "99/100"),
    ],
)
def test_known_answers_under_fading(scenario, seen, blind, availability):
    fast, slow = checked(scenario), checked(ls.adjust(scenario, fading="slow"))
    assert [exactly(each) for each in (fast.load, fast.blind_load, slow.availability)] == list(
        map(Fraction, (seen, blind, availability))
    )


@pytest.mark.parametrize(
    ("size", "rate", "peak", "most", "worst", "fixed"),
    [(3, "1/10", "1/2", 1, "7/10", "3/2"), (5, "3/10", "2/5", 1, "4/5", "1"), (5, "3/10", "2/5", 3, "9/10", "1")],
)
def test_known_answers_with_peaks(size, rate, peak, most, worst, fixed):
    cycle = cases.conflict_graph(nx.cycle_graph(size), rate)
    result = checked(replace(cycle, flows=[replace(flow, peak=peak) for flow in cycle.flows], at_peak=most))
    assert (exactly(result.load), exactly(result.fixed_load), len(result.at_peak)) == (
        Fraction(worst),
        Fraction(fixed),
        most,
    )


def random_conditions(plain, seed, kinds):
    """Each of `kinds` may be `states`, `levels` or `peaks`."""
    draw = random.Random(seed)
    links, flows, states = list(plain.links), list(plain.flows), []
    used = [at for at, link in enumerate(links) if link.id in oracles.demands(plain)]
    with_levels = draw.sample(used, min(len(used), draw.randint(1, 3))) if "levels" in kinds else []
    for at in with_levels:
        slower = [
            {"capacity": links[at].capacity, "probability": "3/4"},
            {"capacity": links[at].capacity * draw.choice([0, 1, 2]) / 3, "probability": "1/4"},
        ]
        links[at] = replace(
            links[at], **draw.choice([{"levels": slower}, {"availability": "4/5"}]), delivery=draw.choice([1, "9/10"])
        )
    if "states" in kinds:
        taken = {frozenset((links[at].source or at, links[at].target)) for at in with_levels}
        free = [link for at, link in enumerate(links) if frozenset((link.source or at, link.target)) not in taken]
        for name, chance in (("a", "1/2"), ("b", "1/3"), ("c", "1/6")):
            shares = [0, Fraction(1, 2), Fraction(2, 3), 2][name == "a" :]
            states.append(
                ls.JointState(
                    name, chance, {link.id: link.capacity * draw.choice(shares) for link in free if draw.random() < 0.3}
                )
            )
    if "peaks" in kinds:
        flows = [
            replace(flow, rate=flow.rate * draw.choice([0, 1, 1]), peak=flow.rate * draw.randint(1, 3))
            for flow in flows[:6]
        ]
    return replace(
        plain, links=links, flows=flows, states=states, at_peak=draw.randint(1, 2) if "peaks" in kinds else None
    )


def all_states(scenario):
    """Each with its probability, and link id → capacity."""
    reverse = {}
    for link in scenario.links:
        own = [each.id for each in scenario.links if (each.source, each.target) == (link.source, link.target)]
        back = [
            each.id
            for each in scenario.links
            if link.source and (each.target, each.source) == (link.source, link.target)
        ]
        reverse[link.id] = back[own.index(link.id) :][:1]
    changing = [link for link in scenario.links if link.levels or link.availability]
    choices = [
        [(each.probability, each.capacity) for each in link.levels]
        or [(link.availability, None), (1 - link.availability, 0)]
        for link in changing
    ]
    for state in scenario.states or [ls.JointState("only", 1)]:
        listed = state.capacity or {}
        for levels in product(*choices):
            capacity = {link.id: link.capacity for link in scenario.links}
            capacity |= {back: own for link, own in listed.items() for back in reverse[link]} | listed
            for link, (_, level) in zip(changing, levels, strict=True):
                followers = [back for back in reverse[link.id] if back not in [each.id for each in changing]]
                capacity |= {} if level is None else dict.fromkeys([link.id, *followers], level)
            yield state.probability * prod(chance for chance, _ in levels), capacity


def all_rates(scenario):
    """Link id → its rate, for each choice of peaks."""
    peaky = [flow for flow in scenario.flows if flow.peak is not None]
    for chosen in combinations(peaky, min(len(peaky), scenario.at_peak or 0)):
        rates = {}
        for flow in (flow for flow in scenario.flows if flow.rate or flow.peak):
            for link in flow.route:
                rates[link] = rates.get(link, 0) + (flow.peak if flow in chosen else flow.rate)
        yield rates


def least_time(scenario, states, rates):
    """The paper's linear program over every feasible set, with a plan for each state."""
    model, links = oracles.radios(scenario), list(rates)
    sets = [
        each for size in range(1, len(links) + 1) for each in combinations(links, size) if model.is_feasible(list(each))
    ]
    columns = [(number, each) for number in range(len(states)) for each in sets]
    served = [
        [
            0,
            *(
                -float(states[number][0] * states[number][1][link] * scenario.link_by_id[link].delivery)
                * (link in each)
                for number, each in columns
            ),
        ]
        for link in links
    ]
    lengths = [[-1, *(number == state for number, _ in columns)] for state in range(len(states))]
    limits = [-float(rates[link]) for link in links] + [0] * len(states)
    return linprog([1] + [0] * len(columns), np.array(served + lengths, float), limits).fun


small = st.one_of(cases.routes, cases.radio_routes, cases.odd_holes()).filter(
    lambda each: len(oracles.demands(each.scaled(1))) <= 7
)
KINDS = st.sampled_from(["states", "levels", "peaks", "states levels", "states peaks", "levels peaks"])


@given(small, cases.seeds, KINDS)
def test_slow_fading_and_peaks_agree_with_brute_force(plain, seed, kinds):
    scenario = random_conditions(ls.adjust(plain, load="0.61"), seed, kinds)
    result, choices, loads = checked(scenario), list(all_rates(scenario)), []
    for chance, capacity in all_states(scenario):
        is_cut = not all(capacity[link] for link in choices[0])
        loads.append(
            (chance, None if is_cut else max(least_time(scenario, [(1, capacity)], rates) for rates in choices))
        )
    assert result.exact
    if None in dict.fromkeys(load for _, load in loads):
        assert result.load is None
    else:
        assert float(result.upper) == pytest.approx(max(load for _, load in loads))
    if kinds != "peaks":
        assert result.availability.lower == sum(
            chance for chance, load in loads if load is not None and load < 1 - 1e-9
        )
    verdict = ls.check(scenario, "bp")
    assert ls.verify(verdict, scenario)
    assert (verdict.verdict == "guaranteed") == (result.load is not None and result.upper < 1)


@given(small, cases.seeds, KINDS.filter(lambda kinds: kinds != "peaks"))
def test_fast_fading_agrees_with_the_whole_linear_program(plain, seed, kinds):
    scenario = replace(random_conditions(ls.adjust(plain, load="0.61"), seed, kinds), fading="fast")
    result, states = checked(scenario), list(all_states(scenario))
    means = {link: sum(chance * capacity[link] for chance, capacity in states) for link in scenario.link_by_id}
    for bounds, seen in ((result.load, states), (result.blind_load, [(1, means)])):
        assert float(exactly(bounds)) == pytest.approx(
            max(least_time(scenario, seen, rates) for rates in all_rates(scenario))
        )
    verdict = ls.check(scenario, "bp")
    assert ls.verify(verdict, scenario)
    assert (verdict.verdict, "fading" in verdict.reasons) == (
        "overloaded" if result.lower > 1 else "not-guaranteed",
        True,
    )


@given(
    small, cases.seeds, st.sampled_from(["levels", "states levels", "levels peaks"]), st.sampled_from(["slow", "fast"])
)
def test_bounds_for_links_too_many_to_list_hold_the_exact_value(plain, seed, kinds, fading):
    scenario = replace(random_conditions(ls.adjust(plain, load="0.61"), seed, kinds), fading=fading)
    exact = ls.load_factor(scenario)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(search, "_MOST_JOINT_STATES", 1 + seed % 2)
        bounded = checked(scenario)
        assert fading == "fast" or ls.verify(ls.check(scenario, availability="0.7"))
    for figure in ("availability", "load") if fading == "slow" else ("load",):
        bounds, value = getattr(bounded, figure), getattr(exact, figure)
        assert bounds is value is None or bounds.lower <= exactly(value) <= bounds.upper


def test_a_long_line_of_links_that_fail_has_an_exact_availability():
    line = with_links(
        cases.bare([range(30)], "1/3", [[hop, hop + 1] for hop in range(29)]), *[{"availability": "99.9%"}] * 30
    )
    assert exactly(checked(line).availability) == Fraction("0.999") ** 30


BACKHAUL = """
interference: node-exclusive
states:
  - {name: clear, probability: 0.97}
  - {name: rain, probability: 0.03, capacity: {"A->B": 2}}
links:
  - {between: [A, B], capacity: 10}
  - {between: [B, C], capacity: 10}
  - {between: [A, C], capacity: 1, cost: 9}
flows:
  - {id: down, from: A, to: C, rate: 1, peak: 2}
  - {id: up, from: C, to: A, rate: 0.5, peak: 1}
at_peak: 1
"""


def test_an_availability_gate_and_one_state():
    scenario = ls.parse_scenario(BACKHAUL)
    assert ls.parse_scenario(ls.format_scenario(scenario)) == scenario
    assert (ls.load_factor(scenario).upper, ls.load_factor(scenario).at_peak) == (Fraction(3, 2), ("down",))
    assert ls.load_factor(scenario).costliest_links == {"A->B": Fraction(3, 100)}
    results = [ls.check(scenario, availability=asked) for asked in (None, "0.97", "97.1%")]
    assert [each.verdict for each in results] == ["overloaded", "guaranteed", "overloaded"]
    clear = ls.check(ls.adjust(scenario, in_state="clear"))
    assert ls.explain(clear).startswith("In the state 'clear' only.")
    assert all(ls.verify(each, scenario) for each in (*results, clear))
    assert ls.check(replace(scenario, epsilon=1), availability="0.97").verdict != "guaranteed"


def test_both_directions_change_together_unless_each_has_its_own():
    flows = [{"path": ["A", "B"], "rate": "0.1"}, {"path": ["B", "A"], "rate": "0.1"}]
    there, back = ({"from": a, "to": b, "availability": "0.9"} for a, b in ("AB", "BA"))
    for links, share in (([{"between": ["A", "B"], "availability": "0.9"}], "0.9"), ([there, back], "0.81")):
        scenario = ls.from_dict({"interference": "none", "links": links, "flows": flows})
        assert exactly(checked(scenario).availability) == Fraction(share)
        assert ls.check(scenario).reasons == ("availability",)


COMMANDS = [
    "repair -o out.yaml",
    "route -o out.yaml",
    "allocate -o out.yaml",
    "plan --budget 0 -o out.yaml",
    "failures",
    "region",
    "drift",
    "fluid --state state.json --until 1",
    "csma --probability 1/2",
    "frame",
    "capacity --frame 50 -o out.csv",
    "simulate --slots 100",
    "sweep --loads 0.5 --slots 100 --jobs 1 -o sweep.csv",
    "threshold --precision 1 --scheduler bp",
]


def test_every_command_takes_all_states_or_is_tried_here():
    from lambdastar.commands import COMMANDS as ALL

    take_all = {"check", "rank", "report", "verify", "import", "example", "schema"}
    assert ALL.keys() - take_all == {line.split()[0] for line in COMMANDS}


@pytest.mark.parametrize("line", COMMANDS)
def test_other_commands_name_their_state_and_never_guarantee(cli, line):
    Path("net.yaml").write_text(BACKHAUL)
    Path("state.json").write_text('{"shadow": {"A->B": 1}}')
    name, *options = line.split()
    for chosen, state in (([], "rain"), (["--in-state", "clear"], "clear")):
        Path("sweep.csv").unlink(missing_ok=True)
        done = cli(name, "net.yaml", *options, *chosen)
        assert done.out.startswith(f"For one state only: the state '{state}', with down at peak."), done.err
        assert "guaranteed" not in done.text.lower().replace("not guaranteed", "")
        if not chosen and "out.yaml" in options:
            saved = ls.read_scenario("out.yaml")
            assert (len(saved.states), saved.at_peak, saved.link_by_id["A->B"].capacity) == (2, 1, 10)
            assert name == "allocate" or sum(flow.peak for flow in saved.flows) == 3
    if name in ("route", "allocate", "frame", "capacity"):
        assert ls.verify(json.loads(cli(name, "net.yaml", *options, "--load", "0.3", "--json").out), "net.yaml")


def test_the_report_and_the_pictures_take_all_states(cli):
    Path("net.yaml").write_text(BACKHAUL)
    assert "The traffic fits 97% of the time" in ls.html_report(ls.parse_scenario(BACKHAUL))
    assert cli("capacity", "net.yaml", "--plot", "a.svg", "--csv", "a.csv").status == 0
    assert cli("check", "net.yaml", "--plot", "b.svg", "--fading", "fast").status == 1


LINE = with_links(
    cases.bare(["abc"], 1, [["a", "b"], ["b", "c"]]),
    TWO_SPEEDS,
    {"availability": "0.6"},
    {"availability": "0.8"},
    fading="fast",
)


@pytest.mark.parametrize("scenario", [TWO_USERS, LINE], ids=["two users", "line"])
def test_back_pressure_keeps_up_just_below_the_seen_capacity(scenario):
    below, above = (ls.simulate(ls.adjust(scenario, load=load), "bp", slots=400_000) for load in ("0.95", "1.05"))
    assert (below.trend, above.trend) == ("steady", "growing")


@pytest.mark.parametrize("scheduler", ["bp", "flq-mws", "lqf", ls.Policy("own", weight="q*c^2")])
@pytest.mark.parametrize("seed", range(3))
def test_both_engines_draw_the_same_states(scheduler, seed):
    scenario = replace(random_conditions(ls.example("triangle").scaled("1/2"), seed, "states levels"), fading="fast")
    fast, reference = (ls.simulate(scenario, scheduler, slots=400, engine=engine) for engine in ("fast", "reference"))
    assert replace(fast, options={}) == replace(reference, options={})


@pytest.mark.parametrize("engine", ["fast", "reference"])
def test_a_view_has_the_slots_own_capacities(engine):
    def only_when_on(view):
        return [link for link in view.links if view.capacity[link] == 1][:1]

    run = ls.simulate(TWO_USERS.with_rates(2), only_when_on, slots=2000, engine=engine, warmup=0)
    assert run.throughput == pytest.approx(0.75, abs=0.03)
    assert sum(link.active_share for link in run.links.values()) == pytest.approx(run.throughput, abs=0.002)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("0.03", "0.02", "add up to 0.99"),
        ("rain", "clear", "two states have the name"),
        ('"A->B": 2', '"A-B": 2', "A-B"),
        (
            "probability: 0.97}",
            'probability: 0.97, capacity: {"A->C": 0}}\n  - {name: x, probability: 0}',
            "must be positive",
        ),
        ("[A, B], capacity: 10", "[A, B], levels: [{capacity: 1, probability: 1}]", "has levels"),
        ("[B, C], capacity: 10", "[B, C], availability: 99.9", "write 99.9% as 0.999"),
        ("peak: 2", "peak: 0.5", "needs a rate that is at most"),
        ("at_peak: 1", "fading: quick", "must be slow or fast"),
    ],
)
def test_faulty_keys_are_refused_with_their_line(old, new, cause):
    with pytest.raises(ls.InputError, match=rf"<text>:\d+: .*{cause}"):
        ls.parse_scenario(BACKHAUL.replace(old, new))


@pytest.mark.parametrize(
    "states",
    [
        "state,probability,A->B\nclear,0.97,\nrain,0.03,2\n",
        "State;Probability (%);From;To;Capacity\nclear;97;;;\nrain;3;A;B;2,0\n",
        "state,probability,link,capacity\nclear,97%,,\nrain,3%,A->B,2\n,,B->A,2\n",
    ],
)
def test_import_reads_availability_states_and_peaks(cli, states):
    Path("links.csv").write_text("from,to,capacity,Availability (%)\nA,B,10,\nB,C,10,99.5\nC,B,10,99.5\n")
    Path("states.csv").write_text(states)
    options = [
        "--interference",
        "1-hop",
        "--traffic",
        "all-pairs",
        "--rate",
        "0.1",
        "--peak",
        1,
        "--states",
        "states.csv",
    ]
    scenario = ls.parse_scenario(cli("import", "links.csv", *options).out)
    assert {flow.peak for flow in scenario.flows} == {1}
    assert exactly(checked(scenario).availability) == Fraction("0.97") * Fraction("0.995")


def test_a_trace_becomes_a_state_for_each_period(cli):
    rows = (
        f"2020-01-01T0{hour}:{minute}0:00,{a},{b},{pdr}"
        for hour, pdr in enumerate([1, 0.5, 0.75])
        for minute in "03"
        for a, b in ("12", "21")
    )
    Path("t.k7").write_text('{"channels": []}\ndatetime,src,dst,pdr\n' + "\n".join(rows))
    scenario = ls.parse_scenario(
        cli("import", "t.k7", "--interference", "none", "--period", "1h", "--traffic", "to:1", "--rate", "0.6").out
    )
    assert [state.capacity["2->1"] for state in scenario.states] == [1, 0.5, 0.75]
    assert exactly(checked(scenario).availability) == Fraction(2, 3)
