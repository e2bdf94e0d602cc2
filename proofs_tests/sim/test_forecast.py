"""The warning that a run will be long, on a clock that the test sets."""

import pytest

import lambdastar as ls
from lambdastar.sim.experiments import runs as runs_module


def said(caplog, slots, runs, moments):
    """The warnings if the run passes these (second, slot), after a first slot that took a minute to compile."""
    clock = iter([60, *(60 + second for second, _ in moments)])
    watcher = runs_module.Forecast(slots, runs, clock.__next__)
    for slot in [1, *(slot for _, slot in moments)]:
        watcher.note(slot)
    return [message.partition(";")[0].removeprefix("warning: ") for message in caplog.messages]


def test_a_long_run_is_announced_once_after_a_second(caplog):
    assert said(caplog, 100_000, 1, [(0.5, 3), (1, 6), (2, 11), (3, 15)]) == [
        "at 5 slots a second, this run will take about 5.6 hours"
    ]


def test_it_is_announced_again_if_it_slows_down_much(caplog):
    assert said(caplog, 10**6, 1, [(1, 2001), (2, 2101)]) == [
        "at 2,000 slots a second, this run will take about 8.3 minutes",
        "at 100 slots a second, this run will take about 2.8 hours",
    ]


def test_many_short_runs_are_announced_together(caplog):
    assert said(caplog, 1001, 1000, [(0.5, 1001)]) == [
        "at 2,000 slots a second, these 1,000 runs will take about 8.3 minutes of one core's time"
    ]


@pytest.mark.parametrize(("slots", "runs"), [(3000, 1), (10**9, 0)])
def test_a_short_run_and_a_later_one_of_several_are_not(caplog, slots, runs):
    assert said(caplog, slots, runs, [(1, 2001), (1.5, 3000)]) == []


def test_replications_and_sweeps_speak_for_all_their_runs_once(caplog, monkeypatch):
    monkeypatch.setattr(runs_module, "LONG_RUN", 0)
    ls.simulate(ls.example("line"), slots=50, replications=3)
    ls.sweep(ls.example("line"), "bp", loads=[0.5, 0.6], seeds=2, slots=50, jobs=1)
    assert [message.split("these ")[1][:6] for message in caplog.messages] == ["3 runs", "4 runs"]
