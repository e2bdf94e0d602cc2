"""Numbers far outside the range of floats get an answer or a message, from every command that takes them."""

from fractions import Fraction
from pathlib import Path

import pytest

import lambdastar as ls
from lambdastar.cli.main import lambdastar

COMMANDS = [
    name
    for name in lambdastar.list_commands(None)
    if "set_capacity" in [option.name for option in lambdastar.get_command(None, name).params]
]
SETTINGS = {
    "allocate": ["", "--objective proportional", "--objective throughput"],
    "capacity": ["--frame 9", "--method enumerate"],
    "csma": ["--state state.json --weight log(x+1)"],
    "fluid": ["--state state.json --until 1 --step 0.2"],
    "report": ["-o report.html"],
    "simulate": ["--slots 9 --engine reference"],
    "sweep": ["--slots 9 --loads 0.5 --jobs 1 -o sweep.csv"],
}
"""What a command needs, and the options that choose another method."""


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("change", ["--set-capacity=1=1e-999", "--set-capacity=1=1e999", "--scale=1e999"])
def test_no_magnitude_makes_a_command_fail(command, change, cli):
    Path("state.json").write_text('{"shadow": {"1": 1}}')
    for settings in SETTINGS.get(command, [""]):
        done = cli(command, "example:flow-loop", change, *settings.split())
        assert done.status in (0, 1) or (done.status == 2 and done.err.count("error: ") == 1), done.err


@pytest.mark.parametrize("capacity", [Fraction(1, 10**999), Fraction(1, 10**17), Fraction(10**17), Fraction(10**999)])
def test_allocations_on_a_triangle_have_their_closed_form_at_any_capacity(capacity):
    """The three links take turns, so the rates are shares of time times capacities."""
    scenario = ls.adjust(ls.example("triangle"), set_capacity={"A->B": capacity})
    assert ls.allocate(scenario, "throughput").total == max(capacity, 1)
    fair = ls.allocate(scenario, "proportional")
    shares = [fair.rates["f1"] / capacity, fair.rates["f2"], fair.rates["f3"]]
    assert list(map(float, shares)) == pytest.approx([1 / 3] * 3, rel=1e-3) and fair.gap < 1e-5
