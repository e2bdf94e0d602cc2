"""Units, `slot` and `packet`: how rates become packets, and slots milliseconds."""

import json
from fractions import Fraction

import pytest

import lambdastar as ls


def relay(factor=1, **keys):
    """Capacities of 250 and 500, and a rate of 50, all times the factor. A third link is slower, and idle."""
    links = [
        {"from": a, "to": b, "capacity": c * factor} for a, b, c in (("A", "B", 250), ("B", "C", 500), ("C", "D", 1))
    ]
    flows = [{"from": "A", "to": "C", "rate": 50 * factor}]
    return ls.from_dict({"interference": "node-exclusive", "links": links, "flows": flows, **keys})


@pytest.mark.parametrize("keys", [{}, {"slot": "10 ms"}, {"packet": "127 B"}, {"slot": "10 ms", "packet": "127 B"}])
def test_the_choice_of_unit_does_not_change_a_run(keys):
    sizes = {"kbit/s": 1, "Mbit/s": Fraction(1, 1000), "B/s": 125}
    runs = [ls.simulate(relay(factor, unit=unit, **keys), "bp", slots=2000) for unit, factor in sizes.items()]
    assert runs[0].delivered and len({(run.mean_delay, run.delivered, run.slot_seconds) for run in runs}) == 1


@pytest.mark.parametrize(
    ("keys", "packet_unit", "slot_seconds"),
    [
        ({}, 1, None),
        ({"slot": "2 ms"}, 1, 0.002),
        ({"unit": "kbit/s"}, 250, None),
        ({"unit": "widgets"}, 250, None),
        ({"unit": "packets/slot", "slot": "1 s"}, 1, 1),
        ({"unit": "packets/s", "slot": "10 ms"}, 100, 0.01),
        ({"unit": "kbit/s", "packet": "125 B"}, 250, 0.004),
        ({"unit": "kbit/s", "slot": "10 ms", "packet": "127 B"}, Fraction("101.6"), 0.01),
        (
            {"unit": "kbit/s", "slot": "10000\N{MICRO SIGN}s", "packet": "1016\N{NO-BREAK SPACE}bit"},
            Fraction("101.6"),
            0.01,
        ),
    ],
)
def test_what_one_packet_a_slot_is(keys, packet_unit, slot_seconds):
    run = ls.simulate(relay(**keys), "bp", slots=50)
    assert (run.options["packet_unit"], run.slot_seconds) == (packet_unit, slot_seconds)


def test_delays_come_in_milliseconds_too(cli):
    """A packet every other slot crosses two links in two slots."""
    ls.write_scenario(relay(unit="kbit/s", slot="10 ms", packet="125 B"), "plant.yaml")
    command = "simulate", "plant.yaml", "--scheduler", "mws", "--arrivals", "periodic", "--slots", 2000
    printed = json.loads(cli(*command, "--json").out)
    assert (printed["mean_delay"], printed["slot_seconds"], printed["mean_delay_ms"]) == (2, 0.01, 20)
    assert "2 slots or 20 ms" in cli(*command).text
    assert "in ms" in cli("sweep", "plant.yaml", "--loads", 0.5, "--slots", 500, "--jobs", 1, "-o", "s.csv").text


def test_the_keys_are_kept_in_files_and_results():
    scenario = relay(unit="kbit/s", slot="10 ms", packet="127 B")
    assert ls.parse_scenario(ls.format_scenario(scenario)) == scenario
    assert ls.verify(ls.check(scenario), scenario)


@pytest.mark.parametrize(
    "line", ["slot: 10", "slot: 0 ms", "slot: 10 B", "slot: 0,5 ms", "packet: 127", "packet: 127 b"]
)
def test_a_time_or_a_size_needs_its_unit(line):
    with pytest.raises(ls.InputError, match=rf":2: '{line.partition(':')[0]}'"):
        ls.parse_scenario(f"interference: none\n{line}\nlinks: [{{id: a}}]")


def test_a_packet_size_needs_a_bit_rate():
    with pytest.raises(ls.InputError, match="'unit' such as kbit/s"):
        ls.simulate(relay(packet="127 B"))
