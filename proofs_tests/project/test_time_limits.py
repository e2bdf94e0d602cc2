"""Every command and public function that searches keeps its time limit.

The tests go through the table of commands and the public names, and use a deadline that counts in place of a clock.
"""

import inspect
import json
import shlex
from fractions import Fraction
from pathlib import Path

import cases
import networkx as nx
import pytest

import lambdastar as ls
from lambdastar.base.deadline import Deadline, Grace
from lambdastar.cli.main import lambdastar
from lambdastar.commands import words

WITHOUT_SEARCH = {"import", "example", "schema"}
SEARCH_ONLY_FOR_LOAD = {"simulate", "sweep", "rank"}
"""They take the option for the sake of `--load`."""
COMMANDS = {name: lambdastar.get_command(None, name) for name in lambdastar.list_commands(None)}
SEARCHING_COMMANDS = sorted(COMMANDS.keys() - WITHOUT_SEARCH - SEARCH_ONLY_FOR_LOAD)
PUBLIC_FUNCTIONS = {name: getattr(ls, name) for name in ls.__all__ if inspect.isfunction(getattr(ls, name))}
SEARCHING_FUNCTIONS = sorted(
    name for name, function in PUBLIC_FUNCTIONS.items() if "time_limit" in inspect.signature(function).parameters
)
ENDLESS_WEIGHT = "(x+1)^(x^9)"


class Countdown(Deadline):
    """A deadline that passes once it has been looked at so many times."""

    def __init__(self, looks):
        super().__init__(None)
        self.looks_left = looks

    @property
    def remaining(self):
        self.looks_left -= 1
        return 1000.0 if self.looks_left >= 0 else 0.0


def at_ever_later_moments(search):
    """What the search gives when it is cut after 0, 1, 3, 7 … looks at the clock, and last when it is not cut."""
    looks = 0
    while True:
        deadline = Countdown(looks)
        try:
            yield search(deadline)
        except ls.TimeLimitError as error:
            assert deadline.looks_left < 0 and "--time-limit" in str(error)
        if deadline.looks_left >= 0:
            return
        looks = 2 * looks + 1


def example_of(command):
    """The arguments of the example in a command's help, without what only takes time."""
    arguments = shlex.split(COMMANDS[command].epilog.rpartition("lambdastar ")[2])
    for option in {"--plot", "--simulate"}.intersection(arguments):
        del arguments[arguments.index(option) : arguments.index(option) + 2]
    if "--until" in arguments:
        arguments += ["--until", "1", "--step", "0.2"]
    return arguments


@pytest.fixture(autouse=True)
def no_rendering(monkeypatch):
    """A report's pictures take most of its time, and no part of its limit."""
    monkeypatch.setattr("lambdastar.report.page.render", lambda figure, kind: b"")


@pytest.fixture
def inputs(folder):
    """The files that the examples name."""
    line = ls.example("line")
    Path("state.json").write_text(json.dumps({"shadow": {line.flows[0].route[0]: 1}}))
    ls.write_scenario(line, "mesh.yaml")
    Path("result.json").write_text(ls.check(line).to_json())


@pytest.mark.parametrize("command", sorted(COMMANDS.keys() - WITHOUT_SEARCH))
def test_every_command_that_may_search_takes_a_time_limit(command):
    assert "time_limit" in [option.name for option in COMMANDS[command].params]


@pytest.mark.parametrize("command", sorted({*SEARCHING_COMMANDS} - {"verify"}))  # The checker has its own clock.
def test_every_search_of_a_command_runs_under_its_time_limit(command, cli, inputs, monkeypatch):
    limits_heeded, remaining = set(), Deadline.remaining.fget

    def watched(deadline):
        if deadline._within is None and not isinstance(deadline, Grace):  # A grace asks the one that it extends.
            limits_heeded.add(deadline.seconds)
        return remaining(deadline)

    monkeypatch.setattr(Deadline, "remaining", property(watched))
    arguments = example_of(command)
    if command == "check":  # The load of its example is found without a look at the clock.
        ls.write_scenario(cases.conflict_graph(nx.cycle_graph(5), "0.3"), arguments[1].replace(":", "-"))
        arguments[1] = arguments[1].replace(":", "-")
    assert cli(*arguments, "--time-limit", 4321).status in (0, 1)
    assert limits_heeded == {4321}


@pytest.mark.parametrize("command", SEARCHING_COMMANDS)
def test_without_time_a_command_gives_an_answer_or_bounds_or_says_so(command, cli, inputs):
    done = cli(*example_of(command), "--time-limit", 0, "--json")
    if not done.out:
        assert done.status == 3 and "--time-limit" in done.err
        return
    result = json.loads(done.out)
    is_cut = False in (result.get("exact"), result.get("complete")) or result.get("status") == "out-of-time"
    assert done.status == 3 if is_cut else done.status in (0, 1, 3)


@pytest.mark.parametrize("name", sorted({*SEARCHING_FUNCTIONS} - {"sweep", "verify", "html_report", "write_report"}))
def test_a_function_that_is_cut_at_any_moment_returns_true_evidence_or_says_so(name):
    """Of those left out, the first two take seconds, and the reports are made of the others."""
    scenario = cases.conflict_graph(nx.cycle_graph(5), "0.3")
    state = {"shadow": {scenario.links[0].id: 1}}
    known = {"scenario": scenario, "state": state, "until": 1, "step": 0.2, "most": 10, "weight": "x", "load": "1/2"}
    known |= {"precision": 1, "budget": 2}
    function = PUBLIC_FUNCTIONS[name]
    parameters = inspect.signature(function).parameters
    if "trajectory" in parameters:
        known["trajectory"] = ls.fluid(scenario, state=state, until=1, step=0.2).trajectory
    arguments = {key: value for key, value in known.items() if key in parameters}
    results = list(at_ever_later_moments(lambda deadline: function(**arguments, time_limit=deadline)))
    assert results
    for result in results:
        if getattr(result, "command", None) in ("check", "capacity", "allocate", "plan"):
            assert ls.verify(result.to_dict()).status is ls.Status.TRUE


@pytest.mark.parametrize("objective", ["max-min", "proportional", "throughput"])
def test_rates_that_are_cut_short_fit_and_are_within_their_gap(objective):
    scenario = ls.adjust(ls.example("grid"), set_capacity={ls.example("grid").flows[0].route[0]: "7/3"})
    weights = {flow.id: Fraction(1 + number % 3, 3) for number, flow in enumerate(scenario.flows)}

    def allocate(deadline):
        return ls.allocate(scenario, objective, weights=weights, target_load="0.9", time_limit=deadline)

    first, *between, last = at_ever_later_moments(allocate)
    assert last.complete and not first.complete and min(first.rates.values()) > 0
    assert words(first).startswith(f"The search for {objective} did not end")
    for result in (first, *between):
        verified = ls.verify(result.to_dict())
        assert verified.status is ls.Status.TRUE and "gap" not in verified.unchecked


def test_bounds_on_headroom_and_margin_enclose_the_exact_values():
    scenario = cases.conflict_graph(nx.cycle_graph(5), "0.3")
    for cut in at_ever_later_moments(lambda time: ls.region(scenario, inequalities=False, time_limit=time)):
        # Beside a neighbour's 0.3, a link can rise from 0.3 to 0.7. The five then still take less than twice the time.
        assert all(room.lower <= Fraction(2, 5) <= room.upper for room in cut.headroom.values())
    margin = Fraction(2, 5) - Fraction(3, 10) * Fraction(1005, 1000)
    for cut in at_ever_later_moments(lambda time: ls.drift(scenario, time_limit=time)):
        assert cut.margin_bounds[0] <= margin <= cut.margin_bounds[1]


def test_a_weight_function_that_sympy_never_finishes_is_unknown(cli):
    done = cli("check", "example:relay", "--scheduler", "flq-csma", "--weight", ENDLESS_WEIGHT, "--time-limit", 0.5)
    assert done.status == 1 and "unknown" in done.text and "time ran out" in done.text


def test_a_class_that_time_left_unknown_is_found_when_there_is_time():
    assert ls.weight_class("x^2/x^1.25", time_limit=0).in_c is ls.Membership.UNKNOWN
    assert ls.weight_class("x^2/x^1.25").power == "(1)*x^(3/4)"


def test_csma_says_that_time_ran_out(cli):
    done = cli("csma", "example:triangle", "--probability", "1/2", "--time-limit", 0)
    assert (done.status, done.out) == (3, "") and "ran out of time" in done.err


def test_a_report_on_a_large_network_leaves_out_what_it_has_no_time_for(monkeypatch):
    monkeypatch.setattr("lambdastar.report.sections._FEW_HOPS", 1)
    monkeypatch.setattr("lambdastar.report.sections._FEW_LINKS", 1)
    page = ls.html_report(ls.example("flow-loop"), time_limit=0)
    assert page.count("too little time was left") == 7 and "The bottleneck" in page
    assert "pictures are left out" in page and "<img" not in page


def test_idle_links_with_too_many_conflicts_do_not_stop_a_repair(monkeypatch):
    monkeypatch.setattr("lambdastar.base.limits.CONFLICTS", 100)
    ring = [["a", "b", "c"], ["b", "c", "a"], ["c", "a", "b"]]
    links = [{"between": path[:2]} for path in ring] + [{"between": ["a", spoke]} for spoke in range(30)]
    flows = [{"path": path, "rate": "1/10"} for path in ring]
    result = ls.repair(ls.from_dict({"interference": "node-exclusive", "links": links, "flows": flows}))
    assert ls.find_flow_loop(result.scenario) is None
    assert (result.load_before, result.load_after) == (Fraction(6, 10), ls.load_factor(result.scenario).upper)
    assert result.load_after <= Fraction(5, 10)


def test_a_frame_whose_table_would_fill_the_memory_is_refused():
    """Two links that nearly fill the time between them need 33,335 slots, and 700 others are on in half of them."""
    flows = [{"path": ["a", "b"], "rate": "0.500005"}, {"path": ["b", "c"], "rate": "0.499985"}]
    flows += [{"path": [k, -k], "rate": "0.5"} for k in range(1, 701)]
    links = [{"between": flow["path"]} for flow in flows]
    with pytest.raises(ls.LimitError, match="found 11,70"):
        ls.tdma_frame(ls.from_dict({"interference": "node-exclusive", "links": links, "flows": flows}), 100_000)


def test_a_large_convex_program_gives_its_answer_from_a_process_of_its_own(monkeypatch):
    monkeypatch.setattr("lambdastar.capacity.rates.objectives._MOST_ENTRIES_HERE", 0)
    rates = ls.allocate(ls.example("relay"), "proportional").rates
    monkeypatch.undo()
    assert rates == ls.allocate(ls.example("relay"), "proportional").rates


@pytest.mark.parametrize("scale", [1, 2])
def test_headroom_that_gets_no_time_at_all_is_still_bounded(scale, monkeypatch):
    scenario = ls.example("grid").scaled(scale)
    exact = ls.region(scenario, inequalities=False).headroom
    monkeypatch.setattr("lambdastar.capacity.rates.region.Grace", lambda *_: Deadline(0))
    for flow, rough in ls.region(scenario, inequalities=False).headroom.items():
        assert rough.lower is None or rough.lower <= exact[flow].lower
        assert exact[flow].upper is None or exact[flow].upper <= rough.upper


def test_finding_the_conflicts_ends_with_the_time_limit(monkeypatch):
    monkeypatch.setattr("lambdastar.capacity.schedules.models._SECONDS_OF_GRACE", 0)
    with pytest.raises(ls.TimeLimitError, match="while finding which links conflict"):
        ls.check(ls.example("grid"), time_limit=0)
