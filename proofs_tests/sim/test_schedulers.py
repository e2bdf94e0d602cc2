"""The table of schedulers is all that the engines and the verdicts know of them."""

import logging
from dataclasses import replace

import cases
import networkx as nx
import pytest

import lambdastar as ls
from lambdastar.theory.schedulers import (
    SCHEDULERS,
    Hypothesis,
    Parts,
    Queues,
    SchedulerKind,
    Selection,
    uses_shadow,
)

LOOP = ls.adjust(cases.bare(["ab", "bc", "ca"], 1), load="0.5")
NEW_PARTS = [
    Parts(Queues.PER_HOP, "shadow", Selection.CSMA, applies_weight_function=True),
    Parts(Queues.PER_FLOW, "log(q)-next", Selection.CSMA),
]


def add_to_table(monkeypatch, parts, *hypotheses, certifiable=False):
    entry = SchedulerKind("seventh", "Seventh", parts, "a conjecture", frozenset(hypotheses), certifiable)
    monkeypatch.setitem(SCHEDULERS, entry.name, entry)


@pytest.mark.parametrize("parts", NEW_PARTS)
def test_a_seventh_scheduler_runs_alike_on_both_engines_and_unlike_the_six(monkeypatch, parts):
    add_to_table(monkeypatch, parts)

    def figures(scheduler, engine):
        run = ls.simulate(ls.example("line-reversed"), scheduler, slots=1500, seed=3, window=4, engine=engine)
        assert run.delivered
        return run.flows, run.links, run.series

    seventh = figures("seventh", "fast")
    assert seventh == figures("seventh", "reference")
    assert seventh not in [figures(scheduler, "fast") for scheduler in cases.SCHEDULERS]


def test_a_seventh_scheduler_gets_the_verdict_that_its_hypotheses_give(monkeypatch):
    add_to_table(monkeypatch, NEW_PARTS[0], Hypothesis.EPSILON_FITS, Hypothesis.CSMA_IS_STATIONARY)
    result = ls.check(LOOP, "seventh", weight="x")
    assert (result.verdict, result.theorem) == ("guaranteed", "a conjecture")
    assert any("time-scale separation" in assumption for assumption in result.assumptions)
    assert ls.check(ls.adjust(LOOP, epsilon=1), "seventh", weight="x", window=1).reasons == (
        "epsilon-too-large",
        "window",
    )
    assert ls.check(ls.adjust(LOOP, load=2)).schedulers["seventh"] == "overloaded"


@pytest.mark.parametrize(("certifiable", "verdict"), [(True, "guaranteed"), (False, "not-guaranteed")])
def test_a_certificate_counts_only_where_the_table_says_so(monkeypatch, certifiable, verdict):
    add_to_table(monkeypatch, Parts(), Hypothesis.EPSILON_FITS, Hypothesis.NO_FLOW_LOOP, certifiable=certifiable)
    assert ls.check(LOOP, "seventh").reasons == ("flow-loop",)
    assert ls.check(LOOP, "seventh", extended=True).verdict == verdict


def test_epsilon_may_matter_to_all_but_back_pressure():
    assert [name for name in (*cases.SCHEDULERS, "mine:Greedy") if not uses_shadow(name)] == ["bp"]


def test_every_verdict_repeats_the_scenarios_caveats():
    caveats = ("Capacities are guessed.", "Two links had no position.")
    line = ls.example("line")
    undecided = ls.adjust(cases.on_every_link(nx.cycle_graph(7), "node-exclusive"), load="0.99")
    seen = set()
    for scenario, options in [
        (line, {}),
        (ls.adjust(line, scale=2), {}),
        (LOOP, {}),
        (LOOP, {"extended": True}),
        (replace(line, flows=()), {"scheduler": "plq-csma"}),
        (undecided, {"time_limit": 1e-9}),
    ]:
        plain, guessed = ls.check(scenario, **options), ls.check(replace(scenario, caveats=caveats), **options)
        assert guessed.assumptions == plain.assumptions + caveats
        assert guessed.verdict == plain.verdict
        seen.add(guessed.verdict)
    assert seen == set(ls.Verdict)


@pytest.mark.parametrize(
    ("analyse", "lines"),
    [
        (lambda: ls.check(LOOP), ["loop search: a flow-loop of 3 links", "certificate search: found at ε = 0.05"]),
        (lambda: ls.simulate(LOOP, slots=9), ["set-up: 3 flows on 3 links", "preparing MaxWeight: ", "the run: "]),
        (lambda: ls.sweep(LOOP, ["bp"], loads=[1], seeds=2, slots=9, jobs=1), ["set-up: 2 runs", "the runs: 2 "]),
    ],
    ids=["check", "simulate", "sweep"],
)
def test_the_stages_are_logged_in_order(caplog, analyse, lines):
    with caplog.at_level(logging.INFO, "lambdastar"):
        analyse()
    assert [line for message in caplog.messages for line in lines if message.startswith(line)] == lines
