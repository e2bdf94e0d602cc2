"""Sweeps: the same rows anywhere, and resuming after any interruption. The cluster is real, on loopback."""

import json
import os
import re
import shlex
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

import lambdastar as ls

LINE = ls.example("line")
MANUAL = Path(__file__).parents[2] / "docs" / "experiments.md"
GRID = {"schedulers": ["flq-mws", "bp"], "loads": ["0.5", "0.9"], "seeds": 2, "slots": 2000, "jobs": 1}
PLUG_IN = """
import os, pathlib
class First:
    def schedule(self, view):
        return view.links[:1]
class Fatal(First):
    def schedule(self, view):
        if view.backlog["10->11"] == 0 and view.backlog["2->3"] > 800 and not pathlib.Path(__file__ + ".died").exists():
            pathlib.Path(__file__ + ".died").touch()
            os._exit(1)
        return super().schedule(view)
import functools, lambdastar
policy = lambdastar.Policy("oldest", weight="c*age", select="greedy")
def some(view, start):
    return view.links[start::2]
odd = functools.partial(some, start=1)
"""
# As from a terminal, the signal goes to the command's whole process group, which `running` has made for it alone.
INTERRUPT_AS_A_WORKER_STARTS = """
import os, signal, sys
if "--multiprocessing-fork" in sys.orig_argv:
    os.killpg(os.getpgrp(), signal.SIGINT)
"""
ENDLESS = """
import pathlib, time
class Endless:
    def schedule(self, view):
        pathlib.Path("started").touch()
        time.sleep(100)
"""
SCRIPT = """
import lambdastar as ls
print("began")
def every(gap):
    return lambda view: view.links[::gap]
grid = {"scenario": ls.example("line"), "schedulers": [every(2), every(3)], "loads": [0.5], "seeds": 3, "slots": 50}
print(ls.sweep(**grid, jobs=2).rows == ls.sweep(**grid, jobs=1).rows)
"""
SWEEP = "sweep example:line --loads 0.1,0.9 --seeds 2 --slots 300 --schedulers"


@contextmanager
def running(*arguments, **options):
    process = subprocess.Popen([sys.executable, "-m", *arguments], start_new_session=True, **options)
    try:
        yield process
    finally:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def wait_for(condition):
    end = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.02)


def test_a_row_is_the_run_that_simulate_gives(folder):
    result = ls.sweep(LINE, ["plq-csma"], rates=["0.25"], epsilons=["0.1"], seeds=2, slots=2000, jobs=1, output="s.csv")
    run, row = (
        ls.simulate(ls.adjust(LINE.with_rates("0.25"), epsilon="0.1"), "plq-csma", slots=2000, seed=1),
        result.rows[1],
    )
    assert (row.load, row.rate, row.seed, row.mean_delay, row.backlog) == (0.5, 0.25, 1, run.mean_delay, run.backlog)
    assert row.warmup == run.warmup
    assert ls.read_sweep("s.csv") == list(result.rows)


@pytest.mark.parametrize(("cut", "kept"), [(1, 8), (30, 7), (200, 7)])
def test_a_file_that_was_cut_off_is_completed(folder, cut, kept):
    ls.sweep(LINE, **GRID, output="s.csv")
    whole = Path("s.csv").read_bytes()
    Path("s.csv").write_bytes(whole[:-cut])
    assert ls.sweep(LINE, **GRID, output="s.csv").reused == kept
    assert Path("s.csv").read_bytes() == whole
    assert ls.sweep(LINE, **GRID | {"loads": ["0.7"]}, output="s.csv").reused == 0
    assert len(ls.read_sweep("s.csv")) == 12


def test_another_sweeps_file_is_refused_and_left_alone(folder):
    ls.sweep(LINE, **GRID, output="s.csv")
    Path("notes.csv").write_text("mine")
    before = Path("s.csv").read_bytes()
    for scenario, change, message in [
        (ls.example("line-reversed"), {}, "another scenario"),
        (LINE, {"slots": 3000}, "other settings .*slots=2000"),
        (LINE, {"arrivals": "periodic"}, "other settings"),
        (LINE, {"output": "missing/s.csv"}, "cannot be written"),
        (LINE, {"output": "notes.csv"}, "not a file that sweep wrote"),
    ]:
        with pytest.raises(ls.InputError, match=message):
            ls.sweep(scenario, **GRID | {"output": "s.csv"} | change)
    assert (Path("s.csv").read_bytes(), Path("notes.csv").read_text()) == (before, "mine")


def test_after_ctrl_c_the_same_command_does_only_what_is_missing(cli):
    arguments = shlex.split("sweep example:line --loads 0.5 --seeds 12 --slots 2e5 --jobs 2 --json -o s.csv")
    with running("lambdastar", *arguments, stderr=subprocess.PIPE) as process:
        wait_for(lambda: Path("s.csv").exists() and ls.read_sweep("s.csv"))
        os.killpg(process.pid, signal.SIGINT)
        assert (process.wait(60), b"Traceback" in process.stderr.read()) == (130, False)
    saved = len(ls.read_sweep("s.csv"))
    assert 0 < saved == json.loads(cli(*arguments, "--jobs", 1).out)["reused"] < 12
    assert len(ls.read_sweep("s.csv")) == 12


def test_ctrl_c_while_a_worker_is_starting_leaves_no_traceback(folder):
    (folder / "sitecustomize.py").write_text(INTERRUPT_AS_A_WORKER_STARTS)
    search_path = os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")]))
    options = {"env": os.environ | {"PYTHONPATH": search_path}, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with running("lambdastar", *SWEEP.split(), "bp", "--jobs", "2", "-o", "s.csv", **options) as process:
        output, _ = process.communicate(timeout=60)  # It returns only when no worker holds the pipe open.
    assert (process.returncode, output.decode().strip()) == (130, "interrupted")


def test_a_script_without_a_guard_runs_once_and_its_closures_reach_the_workers(folder):
    Path("script.py").write_text(SCRIPT)
    done = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True, timeout=120)
    assert (done.stdout.split(), done.stderr) == (["began", "True"], "")


def test_a_lost_process_is_a_failure_and_loses_nothing(cli):
    Path("local_plug_in.py").write_text(PLUG_IN)
    arguments = [*SWEEP.split(), "local_plug_in:Fatal", "--jobs", "2", "-o", "s.csv"]
    with running("lambdastar", *arguments, stderr=subprocess.PIPE) as process:
        assert (b"with --resume does the rest" in process.communicate(timeout=120)[1], process.returncode) == (True, 70)
    assert cli(*arguments, "--jobs", 1, "--resume").status == 0
    assert len(ls.read_sweep("s.csv")) == 4


def test_a_cluster_gives_the_same_file_even_if_a_worker_dies(cli, tmp_path_factory):
    Path("remote_helper.py").write_text("def every_other(links, start): return links[start::2]")
    with_a_helper = PLUG_IN.replace("view.links[start::2]", "remote_helper.every_other(view.links, start)")
    Path("remote_plug_in.py").write_text(f"import remote_helper{with_a_helper}")
    elsewhere = tmp_path_factory.mktemp("cluster")
    shared = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        "at.json",
    ]
    arguments = [*SWEEP.split(), "flq-mws,remote_plug_in:Fatal,remote_plug_in:policy,remote_plug_in:odd"]
    with (
        running("dask", "scheduler", "--port", "0", *shared, cwd=elsewhere),
        running("dask", "worker", "--nthreads", "1", *shared, cwd=elsewhere),
    ):
        wait_for(lambda: (elsewhere / "at.json").exists() and (elsewhere / "at.json").read_text().endswith("}"))
        address = json.loads((elsewhere / "at.json").read_text())["address"]
        assert cli(*arguments, "--cluster", address, "-o", "far.csv").status == 0
    assert Path("remote_plug_in.py.died").exists()
    assert cli(*arguments, "--jobs", 1, "-o", "near.csv").status == 0
    assert Path("far.csv").read_bytes() == Path("near.csv").read_bytes()


def test_a_second_sweep_on_one_file_is_refused_until_the_first_has_ended(folder):
    os.symlink("s.csv", "alias.csv")
    refusals = []

    def start_another(done, _total):
        for name in ("s.csv", "alias.csv") if done == 1 else ():
            with pytest.raises(ls.InputError, match="another sweep is writing") as refusal:
                ls.sweep(LINE, **GRID | {"loads": ["0.7"]}, output=name)
            refusals.append(refusal)

    ls.sweep(LINE, **GRID, output="s.csv", progress=start_another)
    ls.sweep(LINE, **GRID | {"loads": ["0.7"]}, output="alias.csv")
    assert (len(refusals), len(ls.read_sweep("s.csv")), sorted(os.listdir())) == (2, 12, ["alias.csv", "s.csv"])


def test_a_killed_sweep_takes_its_workers_along_and_frees_its_file(cli):
    Path("endless.py").write_text(ENDLESS)
    arguments = [*SWEEP.split(), "endless:Endless", "--jobs", "2", "-o", "s.csv"]
    with running("lambdastar", *arguments, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        wait_for(Path("started").exists)
        assert "another sweep is writing" in cli(*SWEEP.split(), "bp", "-o", "s.csv").err
        process.kill()
        process.communicate(timeout=60)  # It returns only when no worker holds the pipe open.
    assert cli(*SWEEP.split(), "bp", "--jobs", 1, "-o", "s.csv").status == 0
    assert not list(Path().glob(".s.csv*"))


def follow_the_manuals_recipe(folder):
    """Make a key and Dask's configuration as the manual says, and return the environment in which Dask finds them."""
    recipe = MANUAL.read_text().partition("### Many machines")[2]
    folder.mkdir()
    subprocess.run(shlex.split(re.search("openssl .*", recipe)[0]), cwd=folder, check=True, capture_output=True)
    configuration = re.search('```yaml title="tls.yaml"\n(.*?)```', recipe, re.DOTALL)[1]
    (folder / "tls.yaml").write_text(configuration.replace("/home/you/.config/dask", str(folder)))
    return os.environ | {"DASK_CONFIG": str(folder)}


def test_a_cluster_under_tls_admits_only_those_with_its_key_and_a_sweep_waits_for_a_worker(cli, folder):
    import dask.config

    with_key = follow_the_manuals_recipe(folder / "ours")
    follow_the_manuals_recipe(folder / "theirs")
    shared = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with running(
        "dask", "scheduler", "--protocol", "tls", "--port", "0", "--scheduler-file", "at.json", *shared, env=with_key
    ):
        wait_for(lambda: Path("at.json").exists() and Path("at.json").read_text().endswith("}"))
        address = json.loads(Path("at.json").read_text())["address"]
        arguments = [*SWEEP.split(), "bp", "--cluster", address, "-o", "s.csv"]
        without_key = cli(*arguments)
        assert without_key.status == 2 and "needs certificates" in without_key.err
        with dask.config.set(dask.config.merge(dask.config.config, dask.config.collect([str(folder / "theirs")]))):
            other_key = cli(*arguments)
        assert other_key.status == 2 and "lets this sweep in" in other_key.err
        with open("said.txt", "w") as said, running("lambdastar", *arguments, stderr=said, env=with_key) as process:
            wait_for(lambda: f"{address} has no workers" in Path("said.txt").read_text())
            with running("dask", "worker", address, "--no-nanny", "--nthreads", "1", *shared, env=with_key):
                assert process.wait(120) == 0
    assert len(ls.read_sweep("s.csv")) == 4
