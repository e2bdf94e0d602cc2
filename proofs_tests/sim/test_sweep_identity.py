"""A sweep reuses a row only for the scheduler that made it, and one of a user's code only when told to resume."""

import csv
import sys
from dataclasses import astuple, replace
from functools import partial
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest

import lambdastar as ls

LINE = ls.example("line")
RELEASES = Path(__file__).parents[1] / "release"
CODE = """
def by_power(view, power): return view.max_weight({k: view.backlog[k] ** power for k in view.links})
def closure(power): return lambda view: by_power(view, power)
class Alpha:
    def __init__(self, alpha=1): self.alpha = alpha
    def schedule(self, view): return by_power(view, self.alpha)
"""


@pytest.fixture
def tuned(folder):
    Path("tuned.py").write_text(CODE)
    yield __import__("tuned")
    del sys.modules["tuned"]


def sweep(*schedulers, **options):
    return ls.sweep(LINE, schedulers, loads=["0.8"], **options, slots=150, jobs=1, output="s.csv")


def delay(scheduler):
    return ls.simulate(ls.adjust(LINE, load="0.8"), scheduler, slots=150).mean_delay


def test_other_parameters_get_other_rows_and_the_file_keeps_both(tuned):
    steep, flat = tuned.Alpha(3), tuned.Alpha(0.1)
    first, second = sweep(steep), sweep(flat, resume=True)
    assert second.reused == 0 and "kept but not reused" in second.warnings[0]
    assert [first.rows[0].mean_delay, second.rows[0].mean_delay] == [delay(steep), delay(flat)] != [delay(flat)] * 2
    assert first.rows[0].scheduler == second.rows[0].scheduler == "tuned:Alpha"
    assert [row.scheduler for row in ls.read_sweep("s.csv")] == ["tuned:Alpha", "tuned:Alpha(alpha=0.1)"]
    both = sweep(tuned.Alpha(0.1), steep, steep, resume=True)
    assert both.reused == 2
    assert {row.scheduler: row.mean_delay for row in both.rows} == {
        "tuned:Alpha(alpha=0.1)": delay(flat),
        "tuned:Alpha(alpha=3)": delay(steep),
    }


def test_namesakes_without_short_parameters_are_numbered(tuned):
    first, second = tuned.Alpha(), tuned.Alpha()
    first.alpha, second.alpha = np.array(3), np.array(0.1)
    rows = sweep(first, second).rows
    assert [(row.scheduler, row.mean_delay) for row in rows] == [
        ("tuned:Alpha", delay(first)),
        ("tuned:Alpha#2", delay(second)),
    ]
    again = sweep(first, second, resume=True)
    assert (again.reused, again.rows) == (2, rows)


def test_a_policy_is_known_by_all_its_parts(folder):
    changes = [{}, {"queues": "per-hop"}, {"weight": "c*q"}, {"select": "greedy"}, {"discipline": "lifo"}]
    policies = [ls.Policy("mine", **change) for change in changes]
    assert [sweep(policy).reused for policy in policies] == [0] * 5
    together = sweep(*policies)
    assert (together.reused, [row.mean_delay for row in together.rows]) == (5, list(map(delay, policies)))
    assert len({row.scheduler for row in together.rows}) == len({row.scheduler for row in ls.read_sweep("s.csv")}) == 5


@pytest.mark.parametrize("order", [1, -1])
def test_a_policy_with_a_built_in_name_is_not_taken_for_the_built_in(folder, order):
    both = ["bp", ls.Policy("bp")][::order]
    assert [sweep(each).reused for each in both * 2] == [0, 0, 1, 1]
    assert [row.mean_delay for row in sweep(*both).rows] == list(map(delay, both))


def test_functions_are_known_by_what_they_enclose(tuned):
    made = [tuned.closure(3), tuned.closure(0.1), partial(tuned.by_power, power=3), partial(tuned.by_power, power=0.1)]
    result = sweep(*made)
    assert [row.scheduler.rpartition("(")[2] for row in result.rows] == ["power=3)", "power=0.1)"] * 2
    assert [row.mean_delay for row in result.rows] == list(map(delay, made))
    assert sweep(tuned.closure(0.1), tuned.closure(2), resume=True).reused == 1


def test_code_is_run_again_unless_resumed_and_then_its_latest_rows_are_reused(tuned, cli):
    command = [
        "sweep",
        "example:line",
        "--loads",
        "0.8",
        "--slots",
        "150",
        "--jobs",
        "1",
        "-o",
        "s.csv",
        "--schedulers",
        "bp,tuned:Alpha",
    ]
    assert "--resume" not in cli(*command).err
    before = ls.read_sweep("s.csv")
    tuned.by_power = lambda view, power: view.links[::2]
    edited = cli(*command)
    assert "of which 1 " in edited.out and "--resume" in edited.err and "tuned:Alpha#2" in edited.err
    *kept, new = ls.read_sweep("s.csv")
    assert kept == before and new.mean_delay == delay(tuned.Alpha) != before[1].mean_delay
    assert "of which 2 " in cli(*command, "--resume").out
    assert sweep(tuned.Alpha, resume=True).rows == (replace(new, scheduler="tuned:Alpha"),)


def test_a_sweep_that_ended_before_its_first_row_does_not_resume_from_older_rows(tuned):
    sweep(tuned.Alpha)
    with pytest.raises(KeyboardInterrupt):
        sweep(tuned.Alpha, progress=Mock(side_effect=KeyboardInterrupt))
    assert (sweep(tuned.Alpha, resume=True).reused, len(ls.read_sweep("s.csv"))) == (0, 2)


@pytest.mark.parametrize("stored", ["028578f/outputs/sweep.csv", "1b9a338/sweep.csv"])
@pytest.mark.parametrize("last_line_ends", [True, False])
def test_rows_of_format_1_are_kept_whole_and_never_reused_or_mixed_with_new_ones(folder, stored, last_line_ends):
    text = (RELEASES / stored).read_text()
    Path("s.csv").write_text(text if last_line_ends else text.rstrip())
    old = ls.read_sweep("s.csv")
    written = [[*line.split(",")[:-3], ""] for line in text.splitlines()[1:]]
    assert [["" if value is None else str(value) for value in astuple(row)] for row in old] == written
    source = {"028578f": "028578f/inputs/mixed.yaml", "1b9a338": "1b9a338/square.yaml"}[stored[:7]]
    grid = {"loads": ["0.5"], "slots": 500, "jobs": 1, "output": "s.csv"}
    first, again = (ls.sweep(ls.read_scenario(RELEASES / source), "bp", **grid) for _ in range(2))
    assert (first.reused, again.reused, first.rows) == (0, 1, again.rows)
    assert "earlier version, so they are kept but not reused" in first.warnings[0]
    *kept, _ = csv.DictReader(Path("s.csv").read_text().splitlines())
    assert kept == [cells | {"warmup": ""} for cells in csv.DictReader(text.splitlines())]
    assert ls.read_sweep("s.csv") == [*old, replace(first.rows[0], scheduler="bp#2")]


def test_a_row_is_never_taken_from_a_part_of_its_line(tuned):
    sweep("bp", tuned.Alpha(3))
    whole = Path("s.csv").read_text()
    for cut in range(1, len(whole.splitlines()[-1])):
        Path("s.csv").write_text(whole[:-cut])
        assert len(ls.read_sweep("s.csv")) == (2 if cut == 1 else 1)
