"""The commands of 028578f keep their answers, and what it stored opens whole. `commands.txt` made its `outputs/`."""

import json
import shlex
import shutil
from fractions import Fraction
from pathlib import Path

import pytest

import lambdastar as ls

RELEASE = Path(__file__).with_name("028578f")
COMMANDS = dict(line.split(": ", 1) for line in (RELEASE / "commands.txt").read_text().splitlines())
ANSWERED_NO = {"check-overloaded", "check-boundary", "check-loop", "capacity-no-frame", "rank-loop"}
STATUSES = {f"{name}.json": 1 for name in ANSWERED_NO} | {"check-undecided.json": 3}

# One answer can have many proofs, and a sentence can be reworded. These keys must stay, with values of the same type.
MAY_DIFFER = {
    "schedule",
    "weights",
    "vector",
    "slots",
    "message",
    "confirmed",
    "limited_by",
    "worst_state",
    "residuals",
}
# Lists that later versions may add to.
MAY_GROW = {"assumptions", "warnings"}
# These have another verdict now: by a later theorem on loops, and for the weight that CSMA has by default.
NEW_REASONS = {"check-no-certificate.json": [], "check-csma-assumed.json": ["weight-class"]}


def as_changed_since(old):
    """A release's answer, after the changes in CHANGELOG.md."""
    if "command" not in old:  # It is a scenario.
        return old
    old = old | {"format": 3}
    old.pop("loop_search", None)
    embedded = old.get("scenario") or {}
    for entry in (embedded, *(entry for key in ("nodes", "links", "flows") for entry in embedded.get(key, ()))):
        entry.pop("meta", None)
    if old["command"] == "check":
        options = old["options"]
        options["window"] = options["window"] or 48
        old["assumptions"] = [sentence for sentence in old["assumptions"] if "window" not in sentence]
        if options["weight"] is None:
            options["weight"] = "log(0.1*x)"
            old["schedulers"] = {name: verdict for name, verdict in old["schedulers"].items() if "csma" not in name}
    return old


@pytest.fixture
def unpacked(folder):
    for part in ("inputs", "outputs"):
        shutil.copytree(RELEASE / part, folder, dirs_exist_ok=True)


def assert_kept(old, new, tolerance, place=()):
    """Every key of `old` is in `new` with the same value."""
    key = place[-1] if place else None
    if key in MAY_DIFFER and isinstance(old, str | list | dict) and "options" not in place:
        assert type(new) is type(old), place
    elif key in MAY_GROW:
        assert set(old) <= set(new), place
    elif isinstance(old, dict):
        assert set(old) <= set(new), place
        for inner in old:
            assert_kept(old[inner], new[inner], tolerance, (*place, inner))
    elif isinstance(old, list):
        assert len(new) == len(old), place
        for position, (before, after) in enumerate(zip(old, new, strict=True)):
            assert_kept(before, after, tolerance, (*place, position))
    elif isinstance(old, float):
        assert new == pytest.approx(old, rel=tolerance, abs=tolerance), place
    else:
        assert (type(new), new) == (type(old), old), place


@pytest.mark.parametrize("output", [name for name in COMMANDS if name != "sweep.csv"])
def test_a_command_gives_the_same_answer(cli, unpacked, output):
    command = COMMANDS[output]
    done = cli(*shlex.split(command))
    if output in NEW_REASONS:
        assert json.loads(done.out)["reasons"] == NEW_REASONS[output]
        return
    assert done.status == STATUSES.get(output, 0)
    if output.endswith(".yaml"):
        assert ls.parse_scenario(done.out) == ls.read_scenario(output)
        return
    old, new = as_changed_since(json.loads(Path(output).read_text())), json.loads(done.out)
    if old.get("objective") == "proportional":  # Its last digits are those of a floating-point solver.
        assert set(old) <= set(new)
        rates = [{flow: float(Fraction(rate)) for flow, rate in r["rates"].items()} for r in (old, new)]
        assert rates[1] == pytest.approx(rates[0], rel=1e-3)
    else:
        assert_kept(old, new, tolerance=1e-6 if command.startswith("fluid") else 1e-12)


def test_saved_results_verify_against_their_scenarios(cli, unpacked):
    sources = {name: line.split()[1] for name, line in COMMANDS.items() if line.startswith(("check", "capacity"))}
    assert len(sources) == 17
    assert {cli("verify", result, "--scenario", source).status for result, source in sources.items()} == {0}


def test_written_scenarios_open_whole(unpacked):
    assert ls.read_scenario("written.yaml") == ls.read_scenario("written.json") == ls.read_scenario("mixed.yaml")
    for path in (RELEASE / "outputs").glob("*.json"):
        if embedded := json.loads(path.read_text()).get("scenario"):
            assert json.loads(ls.format_scenario(ls.from_dict(embedded), as_json=True)) == embedded


def test_a_sweep_file_opens_whole(unpacked):
    assert len(ls.read_sweep("sweep.csv")) == 12
