"""Whatever is done to a result, "true" means that lambdastar reads its scenario alike, and that brute force agrees."""

import copy
import json
import math
import re
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from importlib.resources import files
from itertools import combinations, pairwise
from pathlib import Path

import cases
import jsonschema
import networkx as nx
import oracles
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

import lambdastar as ls
from lambdastar import testing

SCHEMA = jsonschema.Draft202012Validator(json.loads((files("lambdastar.checker") / "result.schema.json").read_text()))
STORED = Path(__file__).parents[1] / "release/028578f/outputs"
LOAD_KEYS = {"load", "region", "schedule", "bottleneck", "tied_bottlenecks", "channel_plan"}
KEYS = {
    "capacity": {*LOAD_KEYS, "frame", "upgrades"},
    "allocate": {*LOAD_KEYS, "objective", "rates", "total", "gap", "complete", "optimality"},
    "check": {"scheduler", "scope", "verdict", "reasons", "theorem", "assumptions", "schedulers", "epsilon_below"}
    | {"cut_off", "theorem_code", "assumption_codes"}
    | {"load_below", "max_load_met", "weight_class", "loop", "ranking", "loop_certificate", "loop_search", "capacity"},
}

# Brute force


def assert_true(result, unchecked):
    SCHEMA.validate(result)
    scenario = ls.from_dict(result["scenario"])
    written, embedded = json.loads(ls.format_scenario(scenario, as_json=True)), result["scenario"]
    assert written | {"flows": None} == embedded | {"flows": None}
    assert {flow["id"]: flow for flow in written["flows"]} == {flow["id"]: flow for flow in embedded["flows"]}
    assert ls.parse_scenario(json.dumps(result["scenario"])) == scenario
    for key in set(result) - KEYS[result["command"]] - {"format", "command", "options", "scenario"}:
        assert key in unchecked or f"[{key if len(key) <= 80 else key[:80] + '...'!a}]" in unchecked
    sending = replace(scenario, flows=[flow for flow in scenario.flows if flow.rate != 0])
    if result["command"] == "check":
        lower, upper = assert_load(sending, result["capacity"]) if scenario.has_rates and scenario.flows else (0, 0)
        assert_loop(sending, result)
        assert_certificate(sending, result["loop_certificate"], upper)
        assert_verdicts(sending, result, lower, upper)
        assert_assumptions(sending, result)
    else:
        _, upper = assert_load(sending, result)
    if result["command"] == "capacity" and "frame" in result and "frame.length" not in unchecked:
        assert_frame(sending, result, upper)
    if result["command"] == "capacity" and "upgrades" in result and "upgrades" not in unchecked:
        assert_upgrades(sending, result["upgrades"])
    if result["command"] == "allocate":
        assert_allocation(scenario, result, upper, unchecked)


def assert_load(scenario, claim):
    lower, upper = assert_bounds(scenario, claim)
    regions = {"inside": upper < 1, "outside": lower > 1, "boundary": lower == upper == 1}
    assert regions.get(claim["region"], not any(regions.values()))
    return lower, upper


def assert_bounds(scenario, claim):
    lower, upper = Fraction(claim["load"]["lower"]), Fraction(claim["load"]["upper"])
    schedule = {link: [tuple(map(Fraction, span)) for span in spans] for link, spans in claim["schedule"].items()}
    assert oracles.carries(scenario, schedule, upper)
    model = oracles.radios(scenario)
    for moment in {start for spans in schedule.values() for start, _ in spans}:
        on = {link: at for link, spans in schedule.items() for at, (a, b) in enumerate(spans) if a <= moment < b}
        assert model.works(list(on), {k: claim["channel_plan"][k][at] for k, at in on.items() if model.in_pool(k)})
    for bottleneck in [claim["bottleneck"], *claim.get("tied_bottlenecks", ())]:
        weights, demand = {k: Fraction(y) for k, y in bottleneck["weights"].items()}, oracles.demands(scenario)
        assert min(weights.values(), default=0) >= 0
        assert oracles.max_weight(oracles.schedules(scenario, weights), weights) <= 1
        assert sum(weight * demand.get(link, 0) for link, weight in weights.items()) == lower
        if bottleneck["kind"] == "clique":
            assert not any(map(model.is_feasible, combinations(filter(weights.get, weights), 2)))
    return lower, upper


def assert_upgrades(scenario, upgrades):
    for link, load in upgrades["loads"].items():
        doubled = ls.adjust(scenario, set_capacity={link: 2 * scenario.link_by_id[link].capacity})
        claim = {"load": {"lower": load, "upper": load}}
        lower, _ = assert_bounds(doubled, upgrades["evidence"]["loads"][link] | claim)
        assert lower < ls.load_factor(scenario).upper


def assert_frame(scenario, result, upper):
    length, slots = result["frame"]["length"], result["frame"]["slots"]
    if length is None:
        assert upper >= 1 and not slots  # A frame gives each link more than its demand.
        return
    if not slots:
        proof = result["frame"] if "schedule" in result["frame"] else result
        spans = proof["schedule"].items()
        assert oracles.carries(scenario, {link: [tuple(map(Fraction, span)) for span in on] for link, on in spans}, 1)
        assert all((Fraction(at) * length).denominator == 1 for _, on in spans for span in on for at in span)
        return
    assert len(slots) == length <= Fraction(result["options"].get("frame") or length)
    channels = result["frame"]["channels"] if scenario.channels else [{}] * length
    assert all(map(oracles.radios(scenario).works, slots, channels))
    assert all(sum(link in slot for slot in slots) >= d * length for link, d in oracles.demands(scenario).items())


def assert_loop(scenario, result):
    loop = result["loop"]
    if not scenario.flows and not scenario.cut_off:
        graph = nx.DiGraph((link.source, link.target) for link in scenario.links if link.usable)
        assert (loop is not None) == any(len(cycle) > 2 for cycle in nx.simple_cycles(graph))
    elif loop is None:
        assert not oracles.has_flow_loop(scenario)
        assert oracles.is_monotone(scenario, result["ranking"])
    else:
        assert oracles.has_flow_loop(scenario)
        steps = {(flow.id, step) for flow in scenario.flows for step in pairwise(flow.route)}
        assert set(zip(loop["flows"], pairwise(loop["links"] + loop["links"][:1]), strict=True)) <= steps


def assert_certificate(scenario, certificate, upper):
    if certificate is not None:
        epsilon, vector = Fraction(certificate["epsilon"]), {k: Fraction(v) for k, v in certificate["vector"].items()}
        assert epsilon > 0 and (1 + epsilon) * upper < 1 and scenario.epsilon in (None, epsilon)
        exempt = {link for component in certificate.get("exempt", ()) for link in component}
        graph = nx.DiGraph(step for flow in scenario.flows for step in pairwise(flow.route))
        for component in nx.strongly_connected_components(graph):
            assert component <= exempt or (component.isdisjoint(exempt) and (scenario.has_rates or len(component) == 1))
        schedules = set(map(frozenset, oracles.schedules(scenario))) if exempt else set()
        assert all(others | exempt in schedules for others in schedules)
        for link, row in oracles.loop_matrix(scenario, epsilon).items():
            assert link in exempt or 0 <= sum(row[k] * vector[k] for k in row) < (1 + epsilon) * vector[link]


def assert_verdicts(scenario, result, lower, upper):
    options, asked = result["options"], result["scheduler"]
    assert (result["scope"] == "rates") == scenario.has_rates
    assert (result["scope"] == "topology") == (not scenario.flows and not scenario.cut_off)
    assert options.get("require_scope") in (None, result["scope"])
    for name in cases.SCHEDULERS:
        epsilon = None if name == "bp" else scenario.epsilon
        excused = name == "flq-mws" and options.get("extended") and result["loop_certificate"]
        small_window = options.get("window") is not None and options["window"] < 2
        bad_weight = options.get("weight") is not None and ls.weight_class(options["weight"]).in_c != "yes"
        bad_weight |= result["weight_class"] is not None and result["weight_class"]["in_c"] != "yes"
        several_radios = any((owner.radios or 1) > 1 for owner in (scenario, *scenario.nodes))
        not_pairwise = scenario.channels or scenario.interference.sinr or several_radios
        fails = [
            any(flow.rate != 0 for flow in scenario.cut_off),
            (1 + (epsilon or 0)) * lower >= 1 or epsilon == 0,
            name.startswith("flq") and result["loop"] is not None and not excused,
            name.endswith("csma") and (small_window or bad_weight or not_pairwise),
        ]
        verdict = result["schedulers"][name]
        assert (verdict == "overloaded") == (lower > 1)
        assert (verdict in ("overloaded", "not-guaranteed")) == any(fails)
        assert (verdict == "guaranteed") == (not any(fails) and (1 + (epsilon or 0)) * upper < 1)
    assert result["verdict"] == result["schedulers"][asked] and options["scheduler"] == asked
    assert (result["reasons"] == []) == (result["verdict"] == "guaranteed")
    if result["epsilon_below"] is not None:
        assert (1 + Fraction(result["epsilon_below"])) * upper == 1
    if result["load_below"] is not None:
        assert Fraction(result["load_below"]) * (1 + (0 if asked == "bp" else scenario.epsilon or 0)) == 1
    if result["max_load_met"] is not None:
        ceiling = Fraction(options["max_load"])
        assert upper <= ceiling if result["max_load_met"] else lower > ceiling


def assert_assumptions(scenario, result):
    assert set(scenario.caveats) <= set(result["assumptions"])
    if result["format"] == 3:
        assumed, certified = " ".join(result["assumption_codes"]), result["theorem_code"] == "loop-certificate"
        epsilon, stationary, capacities = "-epsilon", "time-scale-separation", "any-capacities"
        arrivals = "mean-rates" if result["verdict"] == "overloaded" else "markov-arrivals"
    else:
        assumed, certified = " ".join(result["assumptions"]), "not peer-reviewed" in result["theorem"]
        arrivals, epsilon, stationary, capacities = "arrivals", "ε is", "time-scale separation", "capacities other than"
    assert arrivals in assumed
    if result["verdict"] != "overloaded" and result["scheduler"] != "bp":
        assert epsilon in assumed or scenario.epsilon is not None
        assert stationary in assumed or not result["scheduler"].endswith("csma")
        unequal = any(scenario.link_by_id[link].capacity != 1 for link in oracles.rates(scenario))
        assert capacities in assumed or not unequal or certified


def greatest(scenario, gains, target, floors):
    """The most that Σ gain × rate reaches within the target load, with each rate at least its floor."""
    links = sorted({link for flow in scenario.flows for link in flow.route})
    schedules, capacity = oracles.schedules(scenario, links), oracles.capacities(scenario)
    served = [
        [float((link in flow.route) / capacity[link]) for flow in scenario.flows] + [-(link in on) for on in schedules]
        for link in links
    ]
    time = [0] * len(gains) + [1] * len(schedules)
    bounds = [(float(floor) * (1 - 1e-12), None) for floor in floors] + [(0, None)] * len(schedules)
    costs = [-float(gain) for gain in gains] + [0] * len(schedules)
    return -linprog(costs, [*served, time], [0] * len(links) + [float(target)], bounds=bounds).fun


def assert_allocation(scenario, result, upper, unchecked):
    target, rates = Fraction(result["options"]["target_load"]), [flow.rate for flow in scenario.flows]
    assert {flow: Fraction(rate) for flow, rate in result["rates"].items()} == {f.id: f.rate for f in scenario.flows}
    assert Fraction(result["total"]) == sum(rates) and upper <= target <= 1
    if "gap" in unchecked:
        return
    weights = [Fraction(result["options"]["weights"].get(flow.id, 1)) for flow in scenario.flows]
    gap, no_floors = Fraction(result["gap"]) + Fraction(1, 10**6), [0] * len(rates)
    levels = [rate / weight for rate, weight in zip(rates, weights, strict=True)]
    if result["objective"] == "throughput":
        assert greatest(scenario, weights, target, no_floors) <= sum(map(Fraction.__mul__, weights, rates)) + gap
    elif result["objective"] == "proportional":
        # Move part of the way to the corner at which one flow has it all. That may not gain more than the gap.
        for flow in range(len(rates)):
            alone = greatest(scenario, [other == flow for other in range(len(rates))], target, no_floors)
            for share in (0.5, 0.1, 0.001):
                factors = [1 - share + share * alone / rate * (k == flow) for k, rate in enumerate(rates)]
                assert sum(w * math.log(factor) for w, factor in zip(weights, factors, strict=True)) <= gap
    elif result["complete"]:
        for flow, level in enumerate(levels):
            floors = [rate if own <= level else 0 for rate, own in zip(rates, levels, strict=True)]
            assert (
                greatest(scenario, [other == flow for other in range(len(rates))], target, floors) <= rates[flow] + gap
            )
    else:
        even = scenario.with_rates({flow.id: weight for flow, weight in zip(scenario.flows, weights, strict=True)})
        assert target / oracles.load(even) <= min(levels) + gap


# Edits

ODD_VALUES = [None, True, False, 0, 1, -1, 0.5, "", "x", "0", "1", "-1", "1/0", "0.5", [], {}, [[]], ["x"], {"x": "1"}]
WORDS = [*ls.Verdict, *ls.Region, *ls.Scope, *ls.BottleneckKind, *cases.SCHEDULERS, "none", "2-hop", "throughput"]
NEW_KEYS = ["x", "wired", "channel", "between", "cost", "rate", "epsilon", "nodes", "frame", "path", "meta", "caveats"]
NEW_KEYS += ["radios", "channels", "delivery", "threshold", "power", "loss", "exponent", "usable", "from", "to"]


def places(value, place=()):
    steps = value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ()
    for step in steps:
        yield (*place, step)
        yield from places(value[step], (*place, step))


def owner_of(result, place):
    for step in place[:-1]:
        result = result[step]
    return result


def near_misses(value):
    """Values that a careless reader might take for this one, or that differ from it only a little."""
    if isinstance(value, list):
        return [value[::-1], value[1:], value + value[:1]]
    if isinstance(value, dict):
        return [list(value), dict(list(value.items())[1:])]
    if not isinstance(value, str):
        return [json.dumps(value), not value, (value or 0) + 1]
    misses = [f"{value} ", value.upper(), [value]]
    with suppress(ValueError):
        misses.append(json.loads(value))
    if re.fullmatch(r"-?\d+(/[1-9]\d*)?", value):
        number, hair = Fraction(value), Fraction(1, 10**30)
        misses += [str(other) for other in (number + hair, number - hair, number * 2, number / 2)]
    return misses


def edit(result, draw):
    def pick(items):
        return copy.deepcopy(draw(st.sampled_from(items)))

    everywhere = list(places(result))
    # Picking a key's name first gives the few single claims as much attention as the many intervals.
    name = pick(sorted({str(place[-1]) for place in everywhere}))
    place = pick([place for place in everywhere if str(place[-1]) == name])
    owner, key = owner_of(result, place), place[-1]
    values = [owner_of(result, other)[other[-1]] for other in everywhere]
    how = pick(["near", "near", "alike", "odd", "word", "remove", "add", "rename"])
    if how == "near":
        owner[key] = pick(near_misses(owner[key]))
    elif how == "alike":
        owner[key] = pick([value for value in values if type(value) is type(owner[key])])
    elif how in ("odd", "word"):
        owner[key] = pick(ODD_VALUES if how == "odd" else list(map(str, WORDS)))
    elif how == "remove" or isinstance(owner, list):
        del owner[key]
    else:
        new_key = pick(NEW_KEYS + [value for value in values if isinstance(value, str)])
        owner[new_key] = pick(ODD_VALUES) if how == "add" else owner.pop(key)


@st.composite
def verdicts(draw):
    topologies = testing.rings() | testing.trees() | testing.grids()
    scenario = draw(
        cases.anywhere | testing.loaded_scenarios(testing.routed_scenarios(loops=True)) | cases.routes | topologies
    )
    gates = {"max_load": "0.9", "require_scope": "rates"} if scenario.has_rates else {}
    options = {"extended": draw(st.booleans()), "window": draw(st.sampled_from([None, 1, 8])), **gates}
    options["weight"] = draw(st.sampled_from([None, "x^0.5"]))
    scenario = ls.adjust(scenario, fail=draw(st.lists(st.sampled_from(list(scenario.link_by_id)), max_size=1)))
    return ls.check(scenario, draw(st.sampled_from(cases.SCHEDULERS)), **options)


@st.composite
def loads(draw):
    return ls.load_factor(
        draw(cases.anywhere), frame=draw(st.sampled_from([None, 1, 12])), upgrades=draw(st.booleans())
    )


@st.composite
def allocations(draw):
    scenario = draw(cases.routes)
    return ls.allocate(
        scenario,
        draw(st.sampled_from(["max-min", "throughput", "proportional"])),
        weights={flow.id: draw(st.integers(1, 3)) for flow in scenario.flows[::2]},
        target_load=draw(st.sampled_from(["1", "0.7"])),
        time_limit=draw(st.sampled_from([None, None, 0])),
    )


@st.composite
def radio_results(draw):
    scenario = draw(testing.loaded_scenarios(cases.radio_routes, load=st.sampled_from(["0.9", "1.1"])))
    analyses = [ls.check, lambda given: ls.load_factor(given, frame=12), ls.allocate]
    return draw(st.sampled_from(analyses))(scenario)


def verify_and_compare(result):
    outcome = ls.verify(result)
    if outcome:
        assert_true(result, outcome.unchecked)
    return outcome


@pytest.mark.parametrize("results", [verdicts, loads, allocations, radio_results])
@cases.effort(0.7)
@given(st.data())
def test_after_any_edit_true_means_true(results, data):
    original = data.draw(results()).to_json()
    assert verify_and_compare(json.loads(original))
    for _ in range(8):
        result = json.loads(original)
        for _ in range(data.draw(st.integers(1, 2))):
            edit(result, data.draw)
        verify_and_compare(result)


@pytest.mark.parametrize("name", ["check-what-if", "check-extended", "check-topology", "capacity-frame"])
def test_every_near_miss_in_a_stored_result(name):
    text = (STORED / f"{name}.json").read_text()
    scenario, statuses = ls.from_dict(json.loads(text)["scenario"]), set()
    for place in places(json.loads(text)):
        for miss in near_misses(owner_of(json.loads(text), place)[place[-1]]):
            result = json.loads(text)
            owner_of(result, place)[place[-1]] = miss
            statuses.add(verify_and_compare(result).status)
            if place[0] == "options":  # The step outside the checker reads these, and must not fail on any.
                statuses.add(ls.verify(result, scenario).status)
    assert statuses == {"true", "false", "unreadable"}


def test_every_stored_result_is_true_by_brute_force_and_fits_the_schema():
    paths = [path for command in KEYS for path in STORED.glob(f"{command}-*.json")]
    assert len(paths) == 20
    for path in paths:
        assert verify_and_compare(json.loads(path.read_text())), path.name
