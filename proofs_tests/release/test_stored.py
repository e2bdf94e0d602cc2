"""What users stored with 1b9a338 opens whole. A result that rests on a fault since corrected says so."""

import json
from pathlib import Path

import pytest

import lambdastar as ls

STORED = Path(__file__).with_name("1b9a338")
SOURCES = {line.partition(":")[0]: line.split()[2] for line in (STORED / "commands.txt").read_text().splitlines()}
OUTDATED = {
    "outdated-cut-off.json": "flows that are cut off",
    "outdated-interference.json": "the ends of a failed link",
    "outdated-loss.json": "a path loss counts both ways",
}
RESULTS = [path.name for path in sorted(STORED.glob("*.json"))]


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_is_true_of_its_scenario_or_says_why_it_no_longer_holds(name, monkeypatch):
    monkeypatch.chdir(STORED)
    outcome = ls.verify(name, SOURCES[name])
    if name in OUTDATED:
        assert outcome.status == "false" and "no longer holds" in outcome.message and OUTDATED[name] in outcome.message
    else:
        assert outcome, outcome.message
        assert ("upgrades" in outcome.unchecked) == name.startswith("capacity")


@pytest.mark.parametrize("name", RESULTS)
def test_the_scenario_in_a_result_opens_whole(name):
    embedded = json.loads((STORED / name).read_text())["scenario"]
    assert json.loads(ls.format_scenario(ls.from_dict(embedded), as_json=True)) == embedded


def test_an_imported_scenario_and_a_sweep_file_open_whole():
    text = (STORED / "imported.yaml").read_text()
    assert ls.format_scenario(ls.parse_scenario(text)) == text
    assert len(ls.read_sweep(STORED / "sweep.csv")) == 4
