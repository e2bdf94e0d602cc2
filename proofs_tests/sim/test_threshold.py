"""`threshold` against answers that are known."""

import json
import math
import re
import shlex

import cases
import networkx as nx
import pytest

import lambdastar as ls

THREE = cases.bare([["a"], ["b"], ["c"]], 1, [["a", "c"], ["b", "c"]])


def assert_found(result, answer):
    assert result.complete and result.fails_at - result.keeps_up_at <= 0.02
    assert answer - 0.02 <= result.keeps_up_at < result.fails_at <= answer + 0.02


def test_a_throughput_optimal_scheduler_breaks_at_1_and_no_load_above_is_run():
    result = ls.threshold(THREE, "mws", time_limit=None)
    assert_found(result, 1)
    assert max(run.load for run in result.runs) <= 1 < result.fails_at
    last = next(run for run in result.runs if run.load == result.keeps_up_at)
    again = ls.simulate(ls.adjust(THREE, load=last.load), "mws", slots=last.slots)
    assert (last.keeps_up, last.arrived, last.backlog) == (True, again.arrived, again.backlog)


def first_two_first(view):
    return [link for link in "ab" if view.backlog[link]] or ["c"]


def test_a_fixed_priority_breaks_where_the_last_link_is_left_too_little():
    """Coarsely, since Python is slow. The benchmark `thresholds` has the default precision."""
    result = ls.threshold(THREE, first_two_first, precision="0.2", time_limit=None)
    assert result.complete and result.keeps_up_at < 3 - math.sqrt(5) < result.fails_at


def test_longest_queue_first_carries_eight_ninths_of_the_6_cycle(cli):
    """sim/methods.md derives the figure."""
    ring = cases.conflict_graph(nx.cycle_graph(6), None)
    ls.write_scenario(ring, "ring.yaml")
    result = ls.threshold(ring, "lqf", arrivals="periodic", time_limit=None)
    assert_found(result, 8 / 9)
    done = cli("threshold", "ring.yaml", "--scheduler", "lqf", "--arrivals", "periodic", "--json")
    assert (done.status, json.loads(done.out)) == (0, result.to_dict())


def test_a_start_up_hump_is_no_failure():
    result = ls.threshold(ls.example("unstable-loop"), "plq-mws", max_backlog=20_000, precision="0.1", time_limit=None)
    assert any(run.stopped for run in result.runs) and result.fails_at > 0.99 and not result.complete


class HalfTime:
    """The second link gets every other slot, and has a hundredth of the traffic."""

    def schedule(self, view):
        return view.links[: 1 + view.slot % 2]


def test_a_starved_link_is_not_lost_in_the_traffic_of_another():
    links = [{"id": "cable", "capacity": 20}, {"id": "radio", "capacity": "1/50"}]
    flows = [{"route": ["cable"], "rate": 2}, {"route": ["radio"], "rate": "1/50"}]
    scenario = ls.from_dict({"interference": "none", "links": links, "flows": flows})
    result = ls.threshold(scenario, HalfTime, precision="0.4", arrivals="periodic", time_limit=None)
    assert result.complete and result.keeps_up_at < 0.5 < result.fails_at


def test_without_time_the_bracket_is_wide_and_the_status_says_so(cli):
    done = cli("threshold", "example:relay", "--time-limit", 0, "--json")
    result = json.loads(done.out)
    assert (done.status, result["complete"], result["keeps_up_at"], result["runs"]) == (3, False, 0, [])
    assert "--time-limit" in cli("threshold", "example:relay", "--time-limit", 0).out


def test_a_run_that_passes_its_backlog_limit_early_decides_nothing():
    result = ls.threshold(THREE, "bp", max_backlog=1)
    assert (result.complete, {run.keeps_up for run in result.runs}) == (False, {None})
    assert "--max-backlog" in result.warnings[0]


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ({"arrivals": {"f1": [1]}}, "a trace fixes"),
        ({"precision": 2}, "from 0.0001 to 1"),
        ({"precision": 0}, "precision"),
    ],
)
def test_bad_input(arguments, said):
    with pytest.raises(ls.InputError, match=said):
        ls.threshold(THREE, **arguments)


def two_stations(flows=20, speed=5):
    """After Bramson, D'Auria and Walton: each flow takes a fast link at one station, then the other's slow one."""
    links, routes, stations = [], [], []
    for own, other in ("AB", "BA"):
        fast = [f"{own}{number}" for number in range(1, flows + 1)]
        links += [{"id": f"{own}0"}, *({"id": link, "capacity": speed} for link in fast)]
        routes += [{"route": [link, f"{other}0"]} for link in fast]
        stations.append([f"{own}0", *fast])
    return ls.from_dict({"interference": "none", "links": links, "conflicts": stations, "flows": routes})


def test_long_queues_break_mws_on_two_stations_above_24_35ths_and_the_command_shows_it(cli):
    ls.write_scenario(two_stations(), "two.yaml")
    done = cli("threshold", "two.yaml", "--scheduler", "mws", "--time-limit", 600)
    low, high = map(float, re.match(r"mws keeps up at load (\S+) and fails at (\S+)\.\n", done.out).groups())
    assert done.status == 0 and low < 24 / 35 < high < 0.72
    _, state, _, _, *arguments = shlex.split(done.out.splitlines()[-1])
    assert json.loads(cli(*arguments, "--json", stdin=state).out)["trend"] == "growing"
    assert ls.simulate(ls.adjust(two_stations(), load=high), "mws").trend == "steady"


def test_the_start_that_breaks_it_is_given_as_a_state_file_has_it():
    result = ls.threshold(two_stations(), "mws", precision="0.1", time_limit=None)
    assert result.fails_at < 0.75 and ls.State.of(json.loads(result.to_json())["state"]) == result.state
    assert result.state.data and ls.threshold(THREE, "maximal", precision="0.2").to_dict()["state"] is None


def test_a_backlog_that_swings_as_it_grows_fails_from_a_state_that_is_given():
    state = {"data": {"f1": {"B0": 6000}}}
    result = ls.threshold(two_stations(), "mws", state=state, precision="0.05", time_limit=None)
    assert result.keeps_up_at < 24 / 35 < result.fails_at and max(run.slots for run in result.runs) < 10**7


def test_a_long_queue_that_multiplies_once_as_it_spreads_is_no_failure():
    """Back-pressure builds a staircase behind it. As a policy, no theorem excuses that."""
    result = ls.threshold(ls.example("line"), ls.Policy("own", "per-flow", "c*(q-next)"), precision="0.1")
    assert result.complete and result.fails_at > 1 and len({run.start for run in result.runs}) > 3
