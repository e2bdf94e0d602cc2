"""Numbers far outside the range of floats: exact commands give the closed form, and the others say why they cannot.

A case gives the first link a capacity, and multiplies every rate by a scale.
"""

import json
from collections import Counter
from fractions import Fraction
from pathlib import Path

import pytest

import lambdastar as ls
from lambdastar.cli.main import lambdastar

HUGE = Fraction(10**999)
CASES = {"tiny capacity": (1 / HUGE, 1), "huge capacity": (HUGE, 1), "huge rates": (Fraction(1), HUGE)}
every_case = pytest.mark.parametrize(("capacity", "scale"), CASES.values(), ids=CASES)


@pytest.fixture
def changed(cli, capacity, scale):
    """Run a command on an example that is changed as the case says."""

    def run(command, example, *options):
        link = ls.example(example).links[0].id
        return cli(
            command,
            f"example:{example}",
            f"--set-capacity={link}={typed(capacity)}",
            f"--scale={typed(scale)}",
            *options,
        )

    return run


@pytest.fixture
def answer(changed):
    """The same command's JSON. It must have words too, with the same exit status."""

    def run(*arguments):
        in_words, done = changed(*arguments), changed(*arguments, "--json")
        assert in_words.status == done.status in (0, 1), in_words.err
        return json.loads(done.out)

    return run


def typed(number):
    return {HUGE: "1e999", 1 / HUGE: "1e-999"}.get(number, number)


def exactly(bounds):
    assert bounds["lower"] == bounds["upper"]
    return Fraction(bounds["upper"])


def busiest_node(scenario):
    """The load of any routes on the example `flow-loop`, whose graph is bipartite (König's theorem)."""
    busy = Counter()
    for flow in scenario.flows:
        for link in map(scenario.link_by_id.get, flow.route):
            busy.update(dict.fromkeys((link.source, link.target), flow.rate / link.capacity))
    return max(busy.values())


def ring_load(capacity, scale):
    """In `flow-loop`, node B has the first link with one flow, and two others with two each."""
    return Fraction("0.15") * scale * (1 / capacity + 4)


@every_case
def test_check(answer, capacity, scale):
    found, load = answer("check", "flow-loop", "--scheduler=hq-mws"), ring_load(capacity, scale)
    assert exactly(found["capacity"]["load"]) == load
    assert found["verdict"] == ("guaranteed" if load < 1 else "overloaded")


@every_case
def test_capacity(answer, capacity, scale):
    load = ring_load(capacity, scale)
    assert exactly(answer("capacity", "flow-loop", "--method=enumerate")["load"]) == load
    found = answer("capacity", "flow-loop", "--frame=9")
    assert exactly(found["load"]) == load
    assert found["frame"]["length"] == (3 if load < 1 else None)  # A slot for each link at B.


@every_case
def test_frame(answer, capacity, scale):
    found = answer("frame", "triangle", f"--packet-unit={typed(min(capacity, 1))}")
    assert found["verdict"] == ("met" if Fraction("0.3") * scale * (1 / capacity + 2) < 1 else "impossible")


@every_case
def test_rank(answer):
    assert answer("rank", "flow-loop")["loop"]["links"] == list("234567")


@every_case
def test_repair(answer, capacity, scale):
    found = answer("repair", "flow-loop")
    repaired = ls.parse_scenario(json.dumps(found["scenario"]))
    assert Fraction(found["load_before"]) == ring_load(capacity, scale)
    assert Fraction(found["load_after"]) == busiest_node(repaired)
    assert ls.find_flow_loop(repaired) is None


@every_case
def test_route(answer, capacity, scale):
    found = answer("route", "flow-loop")
    assert exactly(found["load"]) == busiest_node(ls.parse_scenario(json.dumps(found["scenario"])))
    assert found["optimal"] and ls.verify(found)
    if capacity < 1:  # One flow must enter B by that link and leave it, one ends at B, and the others can go round.
        assert exactly(found["load"]) == Fraction("0.15") * (1 / capacity + 2)
    elif capacity == 1:
        assert exactly(found["load"]) == scale * ls.route(ls.example("flow-loop")).load.upper


# In the example `triangle`, three links take turns, and each carries one flow of rate 0.3.


@every_case
def test_plan(answer, capacity, scale):
    times = sorted([1 / capacity, 1, 1])
    assert exactly(answer("plan", "triangle", "--budget=1")["load"]) == Fraction("0.3") * scale * (
        sum(times) - Fraction(times[-1]) / 2
    )


@every_case
def test_failures(answer, capacity, scale):
    loads = {case["failed"]: exactly(case["load"]) for case in answer("failures", "triangle")["failures"]}
    rate = Fraction("0.3") * scale
    assert loads == {"A->B": 2 * rate, "B->C": rate / capacity + rate, "C->A": rate / capacity + rate}


@every_case
def test_region(answer, capacity, scale):
    found, rate = answer("region", "triangle"), Fraction("0.3") * scale
    spare_time = 1 - rate * (1 / capacity + 2)
    (row,) = found["inequalities"]
    times = [Fraction(row["coefficients"][flow]) / Fraction(row["bound"]) for flow in ("f1", "f2", "f3")]
    assert times == [1 / capacity, 1, 1]
    for flow, own_capacity in {"f1": capacity, "f2": 1, "f3": 1}.items():
        headroom, bounds = spare_time * own_capacity, found["headroom"][flow]
        if rate + headroom >= 0:
            assert exactly(bounds) == headroom
        else:  # The other flows are too much even without this one.
            assert bounds["upper"] is None


@pytest.mark.parametrize(
    ("capacity", "scale"),
    [*CASES.values(), (Fraction(1, 10**17), 1), (Fraction(10**17), 1)],
    ids=[*CASES, "capacity lost beside 1", "1 lost beside capacity"],
)
def test_allocate(answer, capacity):
    rates = answer("allocate", "triangle")["rates"]
    assert set(map(Fraction, rates.values())) == {1 / (1 / capacity + 2)}
    assert Fraction(answer("allocate", "triangle", "--objective=throughput")["total"]) == max(capacity, 1)
    fair = answer("allocate", "triangle", "--objective=proportional")
    first, second, third = map(Fraction, fair["rates"].values())
    assert list(map(float, [first / capacity, second, third])) == pytest.approx([1 / 3] * 3, rel=1e-3)
    assert Fraction(fair["gap"]) < 1e-5


@every_case
def test_drift(answer, capacity, scale):
    """The margin is the rate that all links can have at once, less their shadow arrivals."""
    arrivals = Fraction("1.01") * Fraction("0.3") * scale
    assert Fraction(answer("drift", "triangle", "--epsilon=0.01")["margin"]) == 1 / (1 / capacity + 2) - arrivals


IN_FLOATS = {
    "csma": "--state state.json --weight log(x+1)",
    "fluid": "--state state.json --until 20 --step 0.1",
    "report": "-o report.html",
    "simulate": "--slots 200 --engine reference",
    "sweep": "--slots 200 --loads 0.5 --jobs 1 -o sweep.csv",
    "threshold": "--precision 0.5",
}


@every_case
@pytest.mark.parametrize("command", IN_FLOATS)
def test_floating_point_refuses_in_a_short_message_that_names_its_limit(command, changed, cli, scale):
    Path("state.json").write_text('{"shadow": {"A->B": 1}}')
    done = changed(command, "triangle", *IN_FLOATS[command].split())
    if command in ("sweep", "threshold") and scale != 1:  # They set the load themselves, so the scale is gone.
        Path("sweep.csv").unlink(missing_ok=True)
        assert (done.status, done.out) == (0, cli(command, "example:triangle", *IN_FLOATS[command].split()).out)
        return
    assert done.status == 2
    (error,) = done.err.partition("error: ")[2].splitlines()
    assert ("outside the range 1e-100 to 1e100" in error or "the limit is" in error) and len(error) < 200


def in_units_of(unit):
    triangle = ls.example("triangle")
    return ls.adjust(triangle, scale=unit, set_capacity=dict.fromkeys(triangle.link_by_id, unit))


@pytest.mark.parametrize("unit", [Fraction(1, 10**90), Fraction(10**90)], ids=["tiny", "huge"])
def test_the_fluid_empties_at_the_same_time_in_any_unit(unit):
    plain, scaled = (
        ls.fluid(in_units_of(size), state={"shadow": {"A->B": size}}, until=20, step=0.1) for size in (1, unit)
    )
    assert scaled.shadow_empty_at == pytest.approx(plain.shadow_empty_at) == pytest.approx(1 / 0.0955, rel=0.05)


@pytest.mark.parametrize("unit", [1 / HUGE, HUGE], ids=["tiny", "huge"])
def test_a_run_is_the_same_in_any_unit(unit):
    plain, scaled = (
        ls.simulate(in_units_of(size), slots=200, packet_unit=size, engine="reference") for size in (1, unit)
    )
    assert (scaled.delivered, scaled.mean_delay) == (plain.delivered, plain.mean_delay) and plain.delivered > 100


def test_every_command_that_takes_a_capacity_is_tried():
    commands = (lambdastar.get_command(None, name) for name in lambdastar.list_commands(None))
    takers = [command.name for command in commands if "set_capacity" in [option.name for option in command.params]]
    assert [name for name in takers if name not in IN_FLOATS and f"test_{name}" not in globals()] == []
