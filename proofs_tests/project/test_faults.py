"""The faults of `make faults` still have their targets, and planting one changes what the product does."""

import pytest
from faults.planting import plant
from plant_faults import FAULTS, TESTS

import lambdastar as ls


def test_every_fault_has_its_target_and_its_judge():
    stale = [name for name, fault in FAULTS.items() if not (TESTS / fault.judge).is_file()]
    for name, fault in FAULTS.items():
        with pytest.MonkeyPatch.context() as patch:
            try:
                plant(fault, patch)
            except (ImportError, AttributeError, KeyError, AssertionError) as error:
                stale.append(f"{name}: {error!r}")
    assert not stale, "\n".join(stale)


def test_a_fault_reaches_those_who_have_imported_its_target():
    scenario = ls.adjust(ls.example("triangle"), set_capacity={"A->B": 3})
    sound = ls.load_factor(scenario).upper
    with pytest.MonkeyPatch.context() as patch:
        plant(FAULTS["capacity-ignored-in-the-load"], patch)
        assert float(ls.load_factor(scenario).upper) == 0.9
    assert float(sound) == float(ls.load_factor(scenario).upper) == 0.7
