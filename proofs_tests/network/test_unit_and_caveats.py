"""A scenario's `unit` and `caveats` go wherever the scenario goes."""

import json
from dataclasses import replace

import pytest

import lambdastar as ls

CAVEATS = ("Guessed: every capacity is 1.", "No route leads to 'Süd' # or to 010.")


def annotated(name):
    return replace(ls.example(name), unit="Mbit/s", caveats=CAVEATS)


@pytest.mark.parametrize("file", ["s.yaml", "s.json"])
def test_they_survive_a_file(folder, file):
    ls.write_scenario(annotated("relay"), file)
    found = ls.read_scenario(file)
    assert (found.unit, found.caveats) == ("Mbit/s", CAVEATS)


def test_a_scenario_without_them_is_written_without_the_keys():
    assert not {"unit", "caveats"} & set(json.loads(ls.format_scenario(ls.example("relay"), as_json=True)))


def test_whatever_makes_a_scenario_from_another_keeps_them(folder):
    ls.write_scenario(annotated("relay"), "s.yaml")
    made = [
        ls.adjust(annotated("relay"), load=0.5, interference="2-hop"),
        ls.allocate(annotated("relay"), "max-min").scenario,
        ls.repair(annotated("flow-loop")).scenario,
        ls.import_network("s.yaml", traffic="one-hop", rate=0.1).scenario,
    ]
    assert [(scenario.unit, scenario.caveats) for scenario in made] == [("Mbit/s", CAVEATS)] * 4


def test_a_result_holds_them_and_verifies():
    scenario = annotated("relay")
    result = ls.check(scenario).to_dict()
    assert (result["scenario"]["unit"], result["scenario"]["caveats"]) == ("Mbit/s", list(CAVEATS))
    assert ls.verify(result, scenario)


@pytest.mark.parametrize("fields", [{"caveats": "One sentence."}, {"caveats": [None]}, {"unit": 5}, {"unit": ""}])
def test_python_callers_are_held_to_the_same_rules(fields):
    with pytest.raises(ls.InputError, match=r"caveat|unit"):
        replace(ls.example("relay"), **fields)
