"""The contract of the command line: exit statuses, JSON keys, and what reaches the terminal."""

import json
import os
import pty
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import cases
import networkx as nx
import pytest

import lambdastar as ls
from lambdastar.cli.main import lambdastar
from lambdastar.commands import COMMANDS as TABLE_OF_COMMANDS
from lambdastar.commands import Command, Extra

KEYS = {
    "capacity example:triangle": "scenario load region schedule bottleneck",
    "check example:grid": "scenario scheduler scope verdict reasons theorem assumptions epsilon_below load_below "
    "capacity loop ranking schedulers loop_certificate",
    "rank example:flow-tree --trace": "loop ranking monotone violations components flow_path_count trace",
    "repair example:flow-loop": "scenario moved load_before load_after stuck impossible",
    "route example:grid": "original scenario parts load_before load region schedule bottleneck bound optimal loop",
    "region example:relay --flows video,voice": "headroom polygon inequalities exact",
    "allocate example:relay --weights video=2": "rates gap schedule load scenario",
    "drift example:relay --state state.json --symbolic": "margin worst_state lyapunov drift symbolic",
    "fluid example:relay --state state.json --until 9 --residuals": "times shadow data shadow_empty_at "
    "data_empty_at residuals",
    "csma example:relay --state state.json --weight x --matrix": "shares chain threshold drift",
    "simulate example:relay --slots 1e3": "slots seed arrived delivered backlog mean_delay mean_delay_interval "
    "trend flows links",
    "sweep example:relay --rates 0.1 --slots 99 --jobs 1 -o s.csv": "rows summary differences",
    "threshold example:relay --precision 0.5": "keeps_up_at fails_at complete evidence runs",
    "example": "examples",
}


@pytest.fixture(autouse=True)
def inputs(folder):
    Path("state.json").write_text('{"shadow": {"A->B": 1}}')
    ls.write_scenario(cases.conflict_graph(nx.mycielski_graph(5), "0.3"), "hard.yaml")
    ls.write_scenario(cases.bare([["a", "b"], ["b", "a"]]), "stuck.json")


@pytest.mark.parametrize("command", KEYS)
def test_json_has_the_promised_keys_and_the_same_bytes_every_time(cli, command):
    assert cli(*command.split()).out.strip()
    first, second = (cli(*command.split(), "--json").out for _ in range(2))
    result = json.loads(first)
    assert first == second
    assert (result["format"], result["command"]) == (3, command.split()[0])
    assert {"options", *KEYS[command].split()} <= set(result)


NEEDED_OPTIONS = {
    "plan": "--budget 1",
    "fluid": "--state state.json --until 1",
    "csma": "--probability 1/2",
    "simulate": "--slots 20",
    "sweep": "--rates 0.1 --slots 20 --jobs 1 -o rows.csv",
    "threshold": "--precision 1",
    "report": "-o page.html",
}


@pytest.mark.parametrize(
    "command",
    [
        name
        for name in lambdastar.list_commands(None)
        if name != "import"  # It prints a scenario, and no result.
        and any(option.name == "radios" for option in lambdastar.get_command(None, name).params)
    ],
)
def test_every_answer_says_that_flows_are_cut_off(cli, command):
    relay = ls.example("relay")
    ls.write_scenario(replace(relay, cut_off=[ls.Flow("lost", (), "0.1", pinned=True)]), "cut.yaml")
    arguments = f"{command} cut.yaml {NEEDED_OPTIONS.get(command, '')}".split()
    done = cli(*arguments)
    words = Path("page.html").read_text() if command == "report" else done.out + done.err
    assert "1 of 3 flows is cut off" in words or "even before a link is lost, 1 flow is cut off" in words
    assert "1 of 3 flows is cut off" in cli(*arguments, "--json").err


@pytest.mark.parametrize(
    ("command", "status", "said"),
    [
        ("check example:line", 0, "Guaranteed"),
        ("check example:grid", 1, "does not mean unstable"),
        ("check example:grid --extended", 0, "not peer-reviewed"),
        ("check example:line --scale 2", 1, "Overloaded"),
        ("check example:line --load 1", 1, "exactly full"),
        ("check example:line --epsilon 0.25", 1, "too large"),
        ("check example:line --epsilon 0 --scheduler bp", 0, "Back-pressure"),
        ("check example:line --max-load 0.8", 0, "within the --max-load"),
        ("check example:line --max-load 0.79", 1, "over the --max-load"),
        ("check example:line --set-capacity 1->2=1", 1, "Overloaded"),
        ("check example:line --interference 2-hop", 1, "Overloaded"),
        ("check stuck.json --scheduler hq-mws", 0, "these routes carry"),
        ("check stuck.json --scheduler hq-mws --require-scope rates", 2, "has scope 'routes'"),
        ("check stuck.json --scheduler hq-mws --max-load 9", 2, "has scope 'routes'"),
        ("check hard.yaml --time-limit 0", 3, "Undecided"),
        ("check hard.yaml --time-limit 0 --scale 0.5 --max-load 0.5", 3, "not known to be within"),
        ("capacity hard.yaml --time-limit 0", 3, "between"),
        ("capacity stuck.json", 0, "No single link helps"),
        ("capacity example:triangle --frame 2 -o f.csv", 1, "one of 3 slots"),
        ("capacity example:triangle --frame 3", 0, "slot,link"),
        ("rank example:algorithm-2 --method printed", 1, "not monotone"),
        ("rank stuck.json", 1, "form a loop"),
        ("repair stuck.json -o out.yaml", 1, "No repair exists"),
        ("route example:grid", 0, "carries 2.57 times"),
        ("route example:grid --time-limit 0", 3, "Raise --time-limit"),
        ("route example:grid --single-path", 0, "No routing has a load below about 0.314951"),
        ("route example:line", 0, "The given routes are the best"),
        ("route stuck.json --loop-free -o out.yaml", 1, "No routes without a flow-loop"),
        ("capacity example:grid", 0, "'lambdastar route'"),
        ("check example:grid --scale 2", 1, "route example:grid"),
        ("region hard.yaml --time-limit 0", 3, "proven bounds"),
        ("region example:relay --latex", 0, r"\lambda_{\text{video}}"),
        ("allocate hard.yaml --time-limit 0", 3, "Time ran out"),
        ("drift example:line --load 1.5", 0, "V grows"),
        ("drift example:relay", 0, "so it is 0.005"),
        ("fluid example:flow-loop --state - --until 1", 0, "one trajectory and no proof"),
        ("simulate example:line --slots 9 --epsilon 1", 0, "warning: ε = 1 is too large"),
        ("check missing.yaml", 2, "missing.yaml: cannot be read"),
        ("check example:lnie", 2, "did you mean 'line'"),
        ("check example:line --scheduler flq", 2, "flq-mws"),
        ("check example:line --scale -1", 2, "must be positive"),
        ("check example:line --time-limit nan", 2, "time limit"),
        ("check example:line --plot a.jpg", 2, ".png"),
        ("check example:line --frobnicate", 2, "No such option"),
        ("repair example:grid -o no/such/folder.yaml", 2, "folder does not exist"),
        ("drift example:line --state state.json", 2, "state.json:1: there is no link 'A->B'"),
        ("simulate stuck.json", 2, "no rates"),
        ("simulate example:line --scheduler nowhere:Class", 2, "cannot be loaded"),
        ("sweep example:line -o s.csv", 2, "--loads or --rates"),
        ("verify state.json", 2, "not what --json writes"),
    ],
)
def test_exit_statuses(cli, command, status, said):
    done = cli(*command.split(), stdin="{}")
    assert done.status == status
    assert said in f"{done.text} {done.err}"
    assert "Traceback" not in done.err
    assert status == 0 or not Path("out.yaml").exists()


def test_import_check_and_verify_work_as_a_pipeline(cli):
    scenario = cli("import", "-", "--interference", "2-hop", "--traffic", "all-pairs", stdin="from,to\nA,B\nB,C\n").out
    Path("s.yaml").write_text(scenario)
    result = cli("check", "-", "--load", "0.9", "--json", stdin=scenario).out
    assert json.loads(result)["capacity"]["load"] == {"lower": "9/10", "upper": "9/10"}
    assert cli("verify", "-", "--scenario", "s.yaml", stdin=result).status == 0
    assert cli("verify", "-", "--scenario", "example:line", stdin=result).status == 1
    assert cli("verify", "-", stdin=result.replace('"lower": "9/10"', '"lower": "4/5"')).status == 1
    assert cli("verify", "-", "--time-limit", "0", stdin=result).status == 3


def test_a_failure_of_the_program_never_reads_as_no(cli, monkeypatch):
    monkeypatch.setattr("lambdastar.theory.verdict.any_load", None)
    assert cli("check", "example:line").status == 70


@pytest.mark.parametrize("command", ["check", "capacity", "rank", "region", "allocate", "drift", "simulate", "repair"])
def test_names_stay_text_in_the_terminal(cli, command):
    names = ["\x1b[31m[bold]", "=1+1\x07\u202e"]
    flows = [{"id": name, "route": [name], "rate": "0.1"} for name in names]
    text = json.dumps(
        {"interference": "none", "links": [{"id": k} for k in names], "conflicts": [names], "flows": flows}
    )
    for done in (cli(command, "-", stdin=text), cli(command, "-", stdin=text.replace('"rate"', '"\\u001b[2J"'))):
        assert done.out + done.err
        assert (done.out + done.err).replace("\n", "").isprintable()
    assert "'=1+1" in cli("capacity", "-", "--frame", 9, stdin=text).out


@pytest.mark.parametrize("name", lambdastar.list_commands(None))
def test_help_has_an_example(cli, name):
    assert f"Example: lambdastar {name}" in cli(name, "--help").text


def modules_loaded_by(*arguments):
    code = f"import sys; from lambdastar.cli.main import run; run({arguments}); print(*sys.modules)"
    return set(subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.split())


def test_check_imports_nothing_heavy():
    loaded = modules_loaded_by("check", "example:line")
    assert "lambdastar.theory.verdict" in loaded
    assert not {"numpy", "networkx", "numba", "cvxpy", "sympy", "matplotlib", "rich"} & loaded


def test_rank_starts_without_the_solver_and_verify_without_the_model(folder):
    loaded = modules_loaded_by("rank", "example:line")
    assert "lambdastar.ranking.ranks" in loaded and "lambdastar.capacity" not in loaded
    Path("result.json").write_text(ls.check(ls.example("line")).to_json())
    loaded = modules_loaded_by("verify", "result.json")
    assert "lambdastar.checker.core" in loaded and "lambdastar.network" not in loaded


def test_ctrl_c_ends_a_search_with_proven_bounds(cli, monkeypatch):
    from lambdastar.capacity.solver import steps

    peel = steps.peel
    monkeypatch.setattr(steps, "peel", lambda *arguments: signal.raise_signal(signal.SIGINT) or peel(*arguments))
    done = cli("capacity", "hard.yaml", "--json")
    assert done.status == 3
    assert ls.verify(json.loads(done.out))


def test_a_long_run_shows_progress_and_stops_on_ctrl_c():
    screen, terminal = pty.openpty()
    command = [sys.executable, "-m", "lambdastar", "simulate", "example:grid", "--slots", "1e9"]
    with subprocess.Popen(command, stderr=terminal, env={**os.environ, "TERM": "xterm"}) as process:
        os.close(terminal)
        seen = b""
        while b"slots" not in seen:
            seen += os.read(screen, 1000)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130


def test_commands_print_the_json_of_their_functions(cli):
    written = ls.write_report(ls.example("relay"), Path("r.html"))
    assert cli("report", "example:relay", "-o", "r.html", "--json").out == written.to_json() + "\n"
    assert list(json.loads(cli("example", "--json").out)["examples"]) == ls.example_names()
    assert cli("schema").out == ls.scenario_schema()


HOPS = """
from dataclasses import dataclass

import click

from lambdastar.base.answer import Answer, ExitStatus
from lambdastar.cli.options import command, reads_scenario
from lambdastar.network.model import recorded_options
from lambdastar.report.words.tables import Layout


@dataclass(frozen=True, repr=False)
class Hops(Answer):
    command = "hops"
    scenario: object
    hops: dict

    @property
    def exit_status(self):
        return ExitStatus.NO if max(self.hops.values()) > self.options["most"] else ExitStatus.SUCCESS

    def _body(self):
        return self._keys("hops")


def count_hops(scenario, most):
    return Hops(recorded_options(scenario, most=most), scenario, {flow.id: len(flow.route) for flow in scenario.flows})


def hops_text(result, names):
    return f"The longest route is that of {names.flow(max(result.hops, key=result.hops.get))}."


TABLE = Layout(("flow", "hops"), lambda result, names: result.hops.items())


@command("hops example:line")
@click.option("--most", default=10)
@reads_scenario()
def hops(job, most):
    return job.answer(count_hops(job.scenario, most))
"""


def test_a_command_is_one_file_and_one_line_of_the_table(cli, monkeypatch):
    Path("throwaway.py").write_text(HOPS)
    row = Command("throwaway:hops", "throwaway:hops_text", Extra("throwaway:TABLE", "every flow's hops"))
    monkeypatch.setitem(TABLE_OF_COMMANDS, "hops", row)

    done = cli("hops", "example:line", "--csv", "hops.csv")
    assert (done.status, done.out) == (0, "The longest route is that of f10.\n")
    assert Path("hops.csv").read_text().splitlines()[-1] == '"f10",10'
    assert cli("hops", "example:line", "--most", 9, "--csv", "hops.csv").status == 1
    printed = json.loads(cli("hops", "example:line", "--scale", 2, "--json").out)
    assert (printed["command"], printed["options"]["scale"], printed["hops"]["f3"]) == ("hops", "2", 3)
    assert cli("hops", "example:line", "--fail", "10->11").out.startswith("1 of 10 flows is cut off.")
    assert "every flow's hops" in cli("hops", "--help").text and "hops" in cli("--help").text
    result = sys.modules["throwaway"].count_hops(ls.example("line"), 10)
    assert ls.explain(result) == done.out.strip() and "f10" in result._repr_html_()
    del sys.modules["throwaway"]
