"""The trend: on made-up shapes, at the end of a start-up hump, and the switch that makes `unstable-loop` grow."""

import math
from dataclasses import replace
from itertools import accumulate

import cases
import numpy as np
import pytest

import lambdastar as ls
from lambdastar.sim.experiments.keeping_up import grows

LOOP = ls.example("unstable-loop")


def trend_of(backlog_at, slots):
    """The trend of a run in which one packet arrives a slot, and the backlog follows this function of the slot."""
    marks = range(0, slots + 1, slots // 400)
    areas = accumulate((round(backlog_at(mark)) * marks.step for mark in marks[1:]), initial=0)
    return "growing" if grows(np.array(marks), np.array(list(areas)), arrived=slots) else "not growing"


def tooth(slot, ratio):
    """From 1 to 2 and abruptly back, again and again, each time taking `ratio` times as long."""
    return 1 + math.log(slot, ratio) % 1


LENGTHS = [400 * round(25_000 * 1.05**step) for step in range(15)]
"""From 10^7 slots to twice that, so that a run ends at every point of a tooth."""


@pytest.mark.parametrize("ratio", [1.3, 1.7, 1.9])
def test_a_sawtooth_that_grows_is_growing_wherever_the_run_ends(ratio):
    assert {trend_of(lambda slot: 0.02 * slot * tooth(slot, ratio), slots) for slots in LENGTHS} == {"growing"}


@pytest.mark.parametrize(
    "backlog_at",
    [
        pytest.param(lambda slot: 50_000 + slot % 700_000 / 10, id="level-sawtooth"),
        pytest.param(lambda slot: slot / 50 * max(0, 0.5 - abs(slot % 1_500_000 / 1e6 - 0.5)), id="empties-often"),
        pytest.param(lambda slot: min(slot / 10, max(10, 9_700_000 - slot)), id="hump-that-has-cleared"),
        pytest.param(lambda slot: slot / 10 if slot < 9_000_000 else 600_000, id="hump-half-cleared"),
        pytest.param(lambda slot: 1e6 * (1 - math.exp(-slot / 3e6)), id="flattening"),
    ],
)
def test_other_shapes_are_not(backlog_at):
    assert "growing" not in {trend_of(backlog_at, slots) for slots in LENGTHS}


@pytest.mark.parametrize(("settings", "cure"), [({"max_backlog": 2000}, "--max-backlog"), ({}, "--slots")])
def test_a_start_up_hump_under_a_guaranteed_scheduler_is_inconclusive(settings, cure):
    guaranteed, other = (ls.simulate(LOOP, name, slots=5000, **settings) for name in ("plq-mws", "flq-mws"))
    assert (guaranteed.trend, other.trend) == ("inconclusive", "growing")
    assert guaranteed.stopped == other.stopped == bool(settings)
    assert [f"raise {cure}" in warning for warning in guaranteed.warnings] == [True] and not other.warnings
    assert ("raise the limit" in " ".join(ls.explain(guaranteed).split())) == guaranteed.stopped


def test_a_sweep_judges_a_stopped_run_alike_and_says_how_to_go_on():
    result = ls.sweep(ls.example("line"), "plq-mws", loads=["0.99", "1.5"], slots=5000, max_backlog=8, jobs=1)
    assert [(row.slots < 5000, row.trend) for row in result.rows] == [(True, "inconclusive"), (True, "growing")]
    assert ["raise --max-backlog" in warning for warning in result.warnings] == [True]


@pytest.mark.parametrize(
    ("scheduler", "settings"),
    [("plq-mws", {"arrivals": {"f1": [5] * 500}}), ("plq-csma", {"window": 1}), ("plq-csma", {"weight": "0"})],
)
def test_no_theorem_excuses_a_trace_or_csma_that_cannot_work(scheduler, settings):
    run = ls.simulate(cases.clique(["0.45", "0.45"]), scheduler, slots=5000, max_backlog=200, **settings)
    assert (run.stopped, run.trend) == (True, "growing")


def test_a_switch_turns_slow_and_fast_again_as_its_sensor_passes_the_threshold():
    """The gate of flow a, with smaller weights so that it settles quickly, and a sensor that is fed directly.

    The threshold stands for a mean of 0.08. The sensor gets 0.1 a slot, and from slot 2,000 nothing, until its mean is
    0.05. It is held there, and at slot 6,000 gets all that it missed.
    """
    capacities = {"a0-threshold": 50_000, "a0-sensor": 50_000, "a0-tick": 10**6, "a0-tock": 10**6}
    links = [replace(k, capacity=capacities.get(k.id, k.capacity)) for k in LOOP.links if k.id.startswith("a0")]
    flows = [flow for flow in LOOP.flows if flow.id.startswith("a0")]
    flows += [ls.Flow(name, [name], "0.1") for name in ("a0-gate", "a0-sensor")]
    conflicts = [group for group in LOOP.conflicts if group[0].startswith("a0")]
    switch = replace(LOOP, links=links, flows=flows, conflicts=conflicts)
    slots = range(1, 7001)
    trace = {flow.id: [int(slot * flow.rate) - int((slot - 1) * flow.rate) for slot in slots] for flow in flows}
    trace["a0-sensor"][2000:6000] = [0] * 2000 + [int(slot % 20 == 0) for slot in range(1999)] + [300]
    simulator = ls.Simulator(switch, "flq-mws", arrivals=trace)
    is_on = ["a0-gate" in simulator.step().schedule for _ in slots]

    def speed(start, end):
        """The gate's service, as a multiple of its traffic."""
        return sum(is_on[start:end]) * 20 / (end - start) / 0.1

    assert speed(1000, 2000) == pytest.approx(50, rel=0.02)
    assert speed(4000, 6000) == pytest.approx(1.02, rel=0.1)
    assert speed(6200, 7000) == pytest.approx(50, rel=0.02)
