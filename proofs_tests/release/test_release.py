"""Programs and files made for a release keep working. Each folder here holds what `record.py` saw one release do."""

import json
import shlex
import shutil
from fractions import Fraction
from pathlib import Path

import pytest
from release.surface import public_surface, stepped_run

import lambdastar as ls

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/surface.json"))
COMMANDS = [
    pytest.param(release, *line.split(": ", 1), id=f"{release.name}-{line.partition(':')[0]}")
    for release in RELEASES
    for line in (release / "commands.txt").read_text().splitlines()
]
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)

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
# Questions that a release left unknown and a later theorem answers: the exit status, and the new value of each key that
# follows from the answer. All else must stay, and the release's own result must still verify.
SETTLED = {
    ("028578f", "check-no-certificate.json"): (
        0,
        {
            "verdict": "guaranteed",
            "reasons": [],
            "theorem": "lambdastar's own theorem on FIFO with flow-loops, which is not peer-reviewed",
            "assumptions": ["arrivals are independent Markov processes that obey the strong law of large numbers"],
            "schedulers": {"flq-mws": "guaranteed", "flq-csma": "not-guaranteed"}
            | dict.fromkeys(("hq-mws", "plq-mws", "plq-csma", "bp"), "guaranteed"),
            "loop_certificate": {"epsilon": "1/20"},
        },
    ),
}
# Stable runs whose start-up a release called growing, by their row if they are in a sweep. They are inconclusive now.
START_UPS = {("028578f", "simulate-plq-csma.json"): None, ("028578f", "sweep.json"): 3}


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


def recorded(release):
    return json.loads((release / "surface.json").read_text())


def unpack(release, folder):
    shutil.copytree(release / "inputs", folder, dirs_exist_ok=True)
    shutil.copytree(release / "outputs", folder, dirs_exist_ok=True)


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


@pytest.mark.parametrize(("release", "output", "command"), COMMANDS)
def test_a_command_gives_the_same_answer_and_a_seed_the_same_run(cli, folder, release, output, command):
    unpack(release, folder)
    (folder / "sweep.csv").unlink()
    done = cli(*shlex.split(command))
    status, settled = SETTLED.get((release.name, output), (recorded(release)["statuses"][output], {}))
    if output == "check-csma-assumed.json":  # It guaranteed CSMA with another weight than the default.
        assert json.loads(done.out)["reasons"] == ["weight-class"]
        return
    assert done.status == status
    if output.endswith(".yaml"):
        assert ls.parse_scenario(done.out) == ls.read_scenario(output)
        return
    old, new = as_changed_since(json.loads(Path(output).read_text()) | settled), json.loads(done.out)
    if (release.name, output) in START_UPS:
        row = START_UPS[release.name, output]
        run = old if row is None else old["rows"][row]
        assert run["trend"] == "growing"
        run["trend"] = "inconclusive"
    if "release_plugins" in command and "engine" in old["options"]:
        # A user's code now runs on the fast engine unless told otherwise. The run must be the same on either.
        assert_kept(old, json.loads(cli(*shlex.split(command), "--engine", "reference").out), 0)
        old["options"]["engine"] = "fast"
    if old.get("objective") == "proportional":  # Its last digits are those of a floating-point solver.
        assert set(old) <= set(new)
        rates = [{flow: float(Fraction(rate)) for flow, rate in r["rates"].items()} for r in (old, new)]
        assert rates[1] == pytest.approx(rates[0], rel=1e-3)
    else:
        assert_kept(old, new, tolerance=1e-6 if command.startswith("fluid") else 1e-12)


@each_release
def test_saved_results_verify_against_their_scenarios(cli, folder, release):
    unpack(release, folder)
    lines = [line.split() for line in (release / "commands.txt").read_text().splitlines()]
    saved = [(name.rstrip(":"), source) for name, command, source, *_ in lines if command in ("check", "capacity")]
    assert saved
    for result, source in saved:
        assert (result, cli("verify", result, "--scenario", source).status) == (result, 0)


@each_release
def test_written_scenarios_open_whole(folder, release):
    unpack(release, folder)
    assert ls.read_scenario("written.yaml") == ls.read_scenario("written.json") == ls.read_scenario("mixed.yaml")
    for path in (release / "outputs").glob("*.json"):
        if embedded := json.loads(path.read_text()).get("scenario"):
            assert json.loads(ls.format_scenario(ls.from_dict(embedded), as_json=True)) == embedded


@each_release
def test_a_sweep_resumes(cli, folder, release):
    unpack(release, folder)
    whole = ls.read_sweep("sweep.csv")
    Path("sweep.csv").write_text("".join(Path("sweep.csv").read_text().splitlines(keepends=True)[:-3]))
    commands = dict(line.split(": ", 1) for line in (release / "commands.txt").read_text().splitlines())
    assert json.loads(cli(*shlex.split(commands["sweep.json"])).out)["reused"] == len(whole) - 3
    assert ls.read_sweep("sweep.csv") == whole


@each_release
def test_stepping_gives_the_same_slots(folder, release):
    unpack(release, folder)
    assert stepped_run() == recorded(release)["stepped_run"]


def assert_same_calls_work(old, new, name):
    """Old parameters keep their names, places and defaults, and new ones have defaults."""
    assert new["positional"][: len(old["positional"])] == old["positional"], name
    now = {*new["positional"], *new["keyword"]}
    assert set(old["keyword"]) <= now, name
    assert all("=" in added for added in now - {*old["positional"], *old["keyword"]}), name


@each_release
def test_names_parameters_and_flags_stay(release):
    old, new = recorded(release), public_surface()
    for command, flags in old["flags"].items():
        assert set(flags) <= set(new["flags"][command]), command
    for name, before in old["names"].items():
        after = new["names"][name]
        assert before.get("members", {}).items() <= after.get("members", {}).items(), name
        for listed in ("attributes", "parents"):
            assert set(before.get(listed, ())) <= set(after.get(listed, ())), name
        if "parameters" in before:
            assert_same_calls_work(before["parameters"], after["parameters"], name)
        for method, parameters in before.get("methods", {}).items():
            assert_same_calls_work(parameters, after["methods"][method], f"{name}.{method}")
