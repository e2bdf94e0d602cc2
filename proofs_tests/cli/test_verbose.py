"""`-v` shows timed steps on standard error, and changes nothing else."""

import logging
import re
from pathlib import Path

import pytest

import lambdastar as ls
from lambdastar.cli.main import lambdastar

STEP = re.compile(r"^(.+?): .* \(\d+\.\d{3} s\)$", re.MULTILINE)
# Command → its arguments, and one step that it must show.
RUNS = {
    "check": ("example:relay --load 0.5", "applying the what-if options"),
    "capacity": ("example:triangle --frame 3 -o f.csv", "writing the frame"),
    "frame": ("example:relay -o f.csv", "reading the scenario"),
    "plan": ("example:relay --budget 1", "choosing among the options"),
    "verify": ("result.json --scenario example:relay", "reading the scenario"),
    "rank": ("example:relay --plot p.svg", "writing the picture"),
    "repair": ("example:flow-loop -o out.yaml", "writing the scenario"),
    "failures": ("example:grid --scheduler bp --scale 0.5", "failing the links in use"),
    "route": ("example:grid -o out.yaml", "proving the bound"),
    "region": ("example:relay --no-inequalities", "reading the scenario"),
    "allocate": ("example:relay -o out.yaml", "writing the scenario"),
    "drift": ("example:relay --json", "reading the scenario"),
    "fluid": ("example:relay --state state.json --until 1", "reading the scenario"),
    "csma": ("example:triangle --probability 1/2", "reading the scenario"),
    "simulate": ("example:relay --slots 99", "reading the scenario"),
    "sweep": ("example:relay --rates 0.1 --slots 99 --jobs 1 -o s.csv", "reading the scenario"),
    "threshold": ("example:relay --precision 1", "the run at load 0.45 from empty"),
    "import": ("links.csv --interference 1-hop --traffic one-hop", "writing to standard output"),
    "report": ("example:relay -o r.html --json", "report, headroom"),
    "example": ("", "reading the examples"),
    "schema": ("", "writing to standard output"),
}


@pytest.mark.parametrize("name", lambdastar.list_commands(None))
def test_every_command_shows_timed_steps_and_prints_the_same_answer(cli, name):
    Path("result.json").write_text(ls.check(ls.example("relay")).to_json())
    Path("state.json").write_text('{"shadow": {"A->B": 1}}')
    Path("links.csv").write_text("from,to\nA,B\n")
    arguments, step = RUNS[name]
    verbose = cli(name, *arguments.split(), "-v")
    Path("s.csv").unlink(missing_ok=True)
    quiet = cli(name, *arguments.split())
    assert (verbose.status, verbose.out) == (0, quiet.out)
    assert {step, "the whole command"} <= set(STEP.findall(verbose.err))
    assert STEP.findall(quiet.err) == []


def test_lines_are_not_doubled_by_an_earlier_run_or_a_root_handler(cli, caplog):
    assert cli("check", "missing.yaml", "-v").status == 2
    first, second = (STEP.findall(cli("check", "example:line", "--verbose").err) for _ in range(2))
    assert first == second
    assert first.count("reading the scenario") == 1
    assert caplog.records == []
    logger = logging.getLogger("lambdastar")
    assert (logger.handlers, logger.level, logger.propagate) == ([], logging.NOTSET, True)


def test_details_need_a_second_v_and_names_stay_text(cli, monkeypatch):
    def logging_check(*arguments, check=ls.check, **settings):
        logging.getLogger("lambdastar").debug("link %s", "\x1b[2J\n")
        return check(*arguments, **settings)

    monkeypatch.setattr(ls, "check", logging_check)
    assert "[2J" not in cli("check", "example:line", "-v").err
    assert r"link \x1b[2J\n" in cli("check", "example:line", "-vv").err.splitlines()


@pytest.mark.parametrize("command", ["check", "capacity", "report -o r.html"])
def test_the_load_that_was_found_for_scaling_is_not_solved_again(cli, command):
    steps = STEP.findall(cli(*command.split(), "example:relay", "--load", "0.5", "-v").err)
    assert steps.count("finding demands and conflicts") == 1
