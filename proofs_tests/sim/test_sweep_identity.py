"""A sweep reuses a row only for the scheduler that made it."""

import os
import subprocess
import sys
import threading
from dataclasses import astuple, replace
from functools import partial
from pathlib import Path

import pytest

import lambdastar as ls
from lambdastar.sim.experiments.contenders import Fingerprint

LINE = ls.example("line")
RELEASES = Path(__file__).parents[1] / "release"
CODE = """
import dataclasses, enum, functools, math, random, re
from fractions import Fraction
import numpy as np
import lambdastar as ls
import knobs

POWER = 1
def by_power(view, power): return view.max_weight({k: view.backlog[k] ** power for k in view.links})
def closure(power): return lambda view: by_power(view, power)
def with_default(power): return lambda view, power=power: by_power(view, power)
def reads_global(view): return [helper(k) for k in view.links]
def reads_module(view): return knobs.POWER
@functools.cache
def helper(link): return POWER
class Alpha:
    def __init__(self, alpha=1): self.alpha = alpha
    def schedule(self, view): return by_power(view, self.alpha)
class Slotted:
    __slots__ = ("alpha",)
    def __init__(self, alpha): self.alpha = alpha
@dataclasses.dataclass(frozen=True)
class Record:
    alpha: float
    tags: list = dataclasses.field(default_factory=list)
    @functools.cached_property
    def twice(self): return 2 * self.alpha
class Mode(enum.Enum):
    A, B = 1, 2
class Plain(ls.Scheduler):
    def schedule(self, view): return view.links[:1]
def subclass(power): return type("Made", (Plain,), {"power": power})()
def cyclic(value):
    each = Alpha(value); each.itself = [each]
    return each
def big(value):
    table = np.zeros(5000); table[2500] = value
    return table

def pairs():
    makers = [Alpha, Slotted, Record, closure, with_default, subclass, cyclic, lambda k: Alpha(k).schedule,
              lambda k: functools.partial(by_power, power=k), lambda k: Alpha(big(k)), lambda k: Alpha(Mode(k)),
              lambda k: Alpha({"a", "b", "c", f"d{k}"}), lambda k: Alpha(random.Random(k)),
              lambda k: Alpha(np.random.default_rng(k)), lambda k: Alpha(Fraction(k, 3)),
              lambda k: Alpha([math.log, np.sqrt][k - 1]), lambda k: Alpha(re.compile(str(k))),
              lambda k: [lambda view: view.links[:1], lambda view: view.links[1:]][k - 1]]
    return [make(k) for make in makers for k in (1, 2)]
"""
PRINT_DIGESTS = """
import tuned
from lambdastar.sim.experiments.contenders import Fingerprint
for each in tuned.pairs():
    fingerprint = Fingerprint(); fingerprint.add(each); print(fingerprint.digest)
"""


@pytest.fixture
def tuned(folder):
    Path("tuned.py").write_text(CODE)
    Path("knobs.py").write_text("POWER = 1")
    yield __import__("tuned")
    del sys.modules["tuned"], sys.modules["knobs"]


def digest(value):
    fingerprint = Fingerprint()
    fingerprint.add(value)
    return fingerprint.digest


def sweep(*schedulers, seeds=1):
    return ls.sweep(LINE, schedulers, loads=["0.8"], seeds=seeds, slots=150, jobs=1, output="s.csv")


def delay(scheduler):
    return ls.simulate(ls.adjust(LINE, load="0.8"), scheduler, slots=150).mean_delay


def test_fingerprints_tell_schedulers_apart_and_are_the_same_in_every_process(tuned):
    here = [digest(each) for each in tuned.pairs()]
    assert len(set(here)) == len(here)
    for seed in ("1", "2"):
        environment = os.environ | {"PYTHONHASHSEED": seed}
        assert (
            subprocess.check_output([sys.executable, "-c", PRINT_DIGESTS], env=environment, text=True).split() == here
        )


def test_the_variables_that_code_reads_count(tuned):
    before = digest(tuned.reads_global), digest(tuned.reads_module), digest(tuned.Alpha())
    tuned.POWER = tuned.knobs.POWER = 2
    after = digest(tuned.reads_global), digest(tuned.reads_module), digest(tuned.Alpha())
    assert [old == new for old, new in zip(before, after, strict=True)] == [False, False, True]


def test_other_parameters_get_other_rows_and_the_file_keeps_both(tuned):
    steep, flat = tuned.Alpha(3), tuned.Alpha(0.1)
    first, second = sweep(steep), sweep(flat)
    assert second.reused == 0 and "kept but not reused" in second.warnings[0]
    assert [first.rows[0].mean_delay, second.rows[0].mean_delay] == [delay(steep), delay(flat)] != [delay(flat)] * 2
    assert first.rows[0].scheduler == second.rows[0].scheduler == "tuned:Alpha"
    assert [row.scheduler for row in ls.read_sweep("s.csv")] == ["tuned:Alpha", "tuned:Alpha(alpha=0.1)"]
    both = sweep(tuned.Alpha(0.1), tuned.Alpha(3), tuned.Alpha(3))
    assert both.reused == 2
    assert {row.scheduler: row.mean_delay for row in both.rows} == {
        "tuned:Alpha(alpha=0.1)": delay(flat),
        "tuned:Alpha(alpha=3)": delay(steep),
    }


def test_namesakes_without_short_parameters_are_numbered(tuned):
    first, second = tuned.Alpha(), tuned.Alpha()
    second.table = [1]
    assert [row.scheduler for row in sweep(first, second).rows] == ["tuned:Alpha", "tuned:Alpha#2"]
    assert sweep(second).reused == 1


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
    assert sweep(tuned.closure(0.1), tuned.closure(2)).reused == 1


def test_changed_code_gets_new_rows(tuned):
    assert [sweep(tuned.Plain).reused for _ in range(2)] == [0, 1]
    tuned.Plain.schedule = lambda self, view: view.links[1:2]
    assert (sweep(tuned.Plain).reused, len(ls.read_sweep("s.csv"))) == (0, 2)


@pytest.mark.parametrize("stored", ["028578f/outputs/sweep.csv", "1b9a338/sweep.csv"])
@pytest.mark.parametrize("last_line_ends", [True, False])
def test_rows_of_format_1_are_kept_whole_and_never_reused_or_mixed_with_new_ones(folder, stored, last_line_ends):
    text = (RELEASES / stored).read_text()
    Path("s.csv").write_text(text if last_line_ends else text.rstrip())
    old = ls.read_sweep("s.csv")
    written = [line.split(",")[:-3] for line in text.splitlines()[1:]]
    assert [["" if value is None else str(value) for value in astuple(row)] for row in old] == written
    source = {"028578f": "028578f/inputs/mixed.yaml", "1b9a338": "1b9a338/square.yaml"}[stored[:7]]
    grid = {"loads": ["0.5"], "slots": 500, "jobs": 1, "output": "s.csv"}
    first, again = (ls.sweep(ls.read_scenario(RELEASES / source), "bp", **grid) for _ in range(2))
    assert (first.reused, again.reused, first.rows) == (0, 1, again.rows)
    assert "earlier version, so they are kept but not reused" in first.warnings[0]
    assert Path("s.csv").read_text().startswith(text)
    assert ls.read_sweep("s.csv") == [*old, replace(first.rows[0], scheduler="bp#2")]


def test_a_scheduler_that_cannot_be_identified_is_run_again(tuned):
    tuned.by_power.lock = threading.Lock()
    for _ in range(2):
        result = sweep(tuned.Alpha())
        assert result.reused == 0 and "never reused" in result.warnings[0]
    assert len(ls.read_sweep("s.csv")) == 2


def test_a_row_is_never_taken_from_a_part_of_its_line(tuned):
    sweep("bp", tuned.Alpha(3))
    whole = Path("s.csv").read_text()
    for cut in range(1, len(whole.splitlines()[-1])):
        Path("s.csv").write_text(whole[:-cut])
        assert len(ls.read_sweep("s.csv")) == (2 if cut == 1 else 1)
