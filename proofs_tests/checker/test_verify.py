"""The checker calls a tampered result false exactly when brute force does."""

import json
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction

import cases
import oracles
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lambdastar as ls
from lambdastar.checker import verify as checker


def is_true(result):
    scenario, claim = ls.from_dict(result["scenario"]), result["capacity"]
    schedule = {link: [tuple(map(Fraction, span)) for span in spans] for link, spans in claim["schedule"].items()}
    weights = {link: Fraction(weight) for link, weight in claim["bottleneck"]["weights"].items()}
    demand = oracles.demands(scenario)
    return (
        oracles.carries(scenario, schedule, Fraction(claim["load"]["upper"]))
        and oracles.max_weight(oracles.schedules(scenario, weights), weights) <= 1
        and sum(weight * demand.get(link, 0) for link, weight in weights.items()) == Fraction(claim["load"]["lower"])
        and (result["ranking"] is None or oracles.is_monotone(scenario, result["ranking"]))
    )


def tamper(how, result, draw):
    def pick(items):
        return draw(st.sampled_from(list(items)))

    claim = result["capacity"]
    weights, spans = claim["bottleneck"]["weights"], pick(claim["schedule"].values())
    start, end = map(Fraction, span := pick(spans))
    step = (end - start) * pick([Fraction(1, 10**30), Fraction(1, 2), 1])
    if how == "shortened":
        span[1] = str(end - step)
    elif how == "moved":
        step *= pick([1, -1])
        span[:] = str(start + step), str(end + step)
    elif how == "lengthened":
        span[1] = str(end + step)
    elif how == "dropped":
        del (part := pick([claim["schedule"], weights]))[pick(part)]
    elif how == "raised":
        link = pick(weights)
        weights[link] = str(Fraction(weights[link]) + step)
    elif how == "shifted":  # The weighted demand stays the same, so that only the search can tell.
        demand = oracles.demands(ls.from_dict(result["scenario"]))
        giver, taker = pick(weights), pick(demand)
        moved = Fraction(weights[giver]) * pick([Fraction(1, 10**30), 1])
        weights[giver] = str(Fraction(weights[giver]) - moved)
        weights[taker] = str(Fraction(weights.get(taker, 0)) + moved * demand[giver] / demand[taker])
        claim["bottleneck"]["kind"] = "general"
    elif how == "rate":
        flow = pick(result["scenario"]["flows"])
        flow["rate"] = str(Fraction(flow["rate"]) * pick([Fraction(1, 2), 1 + Fraction(1, 10**30)]))
        result["loop_certificate"] = None
    elif ranking := result["ranking"]:
        a, b = pick(ranking), pick(ranking)
        ranking[a], ranking[b] = ranking[b], ranking[a]


@pytest.mark.parametrize("how", ["shortened", "moved", "lengthened", "dropped", "raised", "shifted", "rate", "ranks"])
@given(cases.anywhere, st.data())
def test_tampered_evidence(how, scenario, data):
    result = json.loads(ls.check(scenario).to_json())
    assert is_true(result)
    tamper(how, result, data.draw)
    assert ls.verify(result).status == ("true" if is_true(result) else "false")


@given(cases.anywhere, st.data())
def test_the_branching_search_is_exact_where_the_sweep_gives_up(scenario, data):
    result = json.loads(ls.check(scenario).to_json())
    tamper("shifted", result, data.draw)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(checker._Search, "_sweep", lambda *_: None)
        assert bool(ls.verify(result)) == is_true(result)


@given(cases.anywhere | cases.routes | cases.mixed_networks(), st.sampled_from(cases.SCHEDULERS), st.data())
def test_a_flipped_verdict_is_false(scenario, scheduler, data):
    if not scenario.flows and scenario.links[0].source is None:
        scenario = replace(scenario, flows=[ls.Flow("f", [scenario.links[0].id])])
    result = ls.check(scenario, scheduler).to_dict()
    assert ls.verify(result)
    part, key = data.draw(
        st.sampled_from([(result, "verdict"), *((result["schedulers"], k) for k in cases.SCHEDULERS)])
    )
    part[key] = data.draw(st.sampled_from([verdict.value for verdict in ls.Verdict if verdict != part[key]]))
    assert ls.verify(result).status == "false"


@pytest.mark.parametrize(
    "change",
    [
        lambda result: result["loop"]["links"].reverse(),
        lambda result: result["loop"].update(flows=["f3"] * len(result["loop"]["flows"])),
        lambda result: result.update(reasons=[]),
        lambda result: result.update(epsilon_below="1"),
        lambda result: result.update(scope="routes"),
        lambda result: result["capacity"].update(region="boundary"),
        lambda result: result["capacity"]["bottleneck"].update(kind="odd-set", nodes=["5", "6", "7"]),
        lambda result: result["scenario"].update(interference="2-hop"),
        lambda result: result["scenario"]["flows"][0]["route"].reverse(),
    ],
)
def test_other_false_claims(change):
    result = ls.check(ls.example("grid")).to_dict()
    change(result)
    assert ls.verify(result).status == "false"


def test_a_true_result_about_another_scenario_is_false_for_this_one():
    line = ls.example("line")
    result = ls.check(ls.adjust(line, load="0.5", epsilon="0.1", interference="2-hop", set_capacity={"1->2": 3}))
    assert ls.verify(result, line)
    assert "flows" in ls.verify(result, line.with_rates({"f3": "0.41"})).message
    assert ls.verify(result, ls.example("line-reversed")).status == "false"


@given(st.data())
def test_a_malformed_result_never_raises(data):
    part = result = ls.check(ls.example("grid")).to_dict()
    while True:
        key = data.draw(st.sampled_from(list(part) if isinstance(part, dict) else range(len(part))))
        if not (part[key] and isinstance(part[key], dict | list) and data.draw(st.integers(0, 3))):
            break
        part = part[key]
    part[key] = data.draw(st.sampled_from([None, [], {}, "x", "1/0", -1, 0.5, True, [[]], "1e9999"]))
    assert ls.verify(result, ls.example("grid")).status in ("true", "false", "unreadable")


def test_the_checker_runs_on_bare_python(folder):
    result = ls.check(ls.example("triangle")).to_json()
    for text, status in ((result, 0), (result.replace('"inside"', '"outside"'), 1), (result[:-1], 2)):
        (folder / "r.json").write_text(text)
        assert subprocess.run([sys.executable, "-I", "-S", checker.__file__, "r.json"]).returncode == status
