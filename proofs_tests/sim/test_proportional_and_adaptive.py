"""`ps`, `adaptive-bp`, and what policies can read: known answers, equal engines, and where each keeps up."""

import json
from dataclasses import replace

import cases
import networkx as nx
import pytest
import run_cases
from hypothesis import given, settings
from hypothesis import strategies as st

import lambdastar as ls
from lambdastar import testing
from lambdastar.sim.engines.maxweight import MaxWeight
from lambdastar.sim.engines.reference_selections import Proportional
from lambdastar.sim.setup import prepare

LINE, CYCLE = (cases.conflict_graph(graph, "0.1") for graph in (nx.path_graph(3), nx.cycle_graph(5)))


@pytest.mark.parametrize(
    ("scenario", "queues", "service"), [(LINE, [1, 2, 3], [2 / 3, 1 / 3, 2 / 3]), (CYCLE, [1] * 5, [2 / 5] * 5)]
)
def test_known_mean_services(scenario, queues, service):
    setup = prepare(scenario, "ps", 0)
    (mix,) = Proportional(setup, MaxWeight(setup, 0)).mixes(queues)
    assert list(mix.time.values()) == pytest.approx(service, abs=0.01)
    constant = ls.Policy(
        "fixed", weight="w", select="proportional", constants={"w": dict(zip(setup.layout.links, queues, strict=True))}
    )
    assert [
        link.active_share for link in ls.simulate(scenario, constant, slots=20_000).links.values()
    ] == pytest.approx(service, abs=0.02)


@settings(max_examples=30)
@given(st.data(), st.sampled_from(["ps", "adaptive-bp"]))
def test_equal_runs_on_both_engines(data, scheduler):
    scenarios = run_cases.crowded | cases.anywhere | run_cases.on_radios | run_cases.lossy()
    run_cases.assert_engines_agree(scheduler, data.draw(run_cases.runs("mws", scenarios)), slots=40)


def test_ps_also_runs_where_maxweight_needs_a_search(monkeypatch):
    monkeypatch.setattr("lambdastar.capacity.schedules.heaviest.search.HeaviestSearch.circuit", lambda *_: None)
    for scheduler in ("ps", "adaptive-bp"):
        run_cases.assert_engines_agree(scheduler, (ls.example("grid"), 1, {}), slots=20)


def two_stations():
    """After Bramson, D'Auria and Walton: a flow takes a fast link at one station, then the slow one at the other."""
    routes = [[f"{here}{number}", f"{there}0"] for here, there in ("AB", "BA") for number in range(1, 21)]
    stations = [[f"{station}{number}" for number in range(21)] for station in "AB"]
    fast = {first: 5 for first, _ in routes}
    return ls.adjust(cases.bare(routes, 1, stations), set_capacity=fast)


def test_ps_keeps_up_from_long_queues_where_maxweight_does_not():
    scenario, state = ls.adjust(two_stations(), load="0.9"), {"data": {f"f{at}": {"B0": 300} for at in range(1, 21)}}
    ps, mws = (ls.simulate(scenario, each, state=state, slots=150_000) for each in ("ps", "mws"))
    assert ps.backlog < 600 and mws.backlog > 12_000


def test_ps_keeps_up_on_the_unstable_loop_and_not_above_load_one():
    loop = ls.example("unstable-loop")
    assert ls.simulate(loop, "flq-mws", slots=10**6).trend == "growing"
    below, above = (ls.simulate(ls.adjust(loop, load=load), "ps", slots=60_000) for load in ("0.9", "1.05"))
    assert (below.trend == "growing", above.trend) == (False, "growing")
    assert "does not mind loops: hq-mws, plq-mws, plq-csma, bp; or, with no verdict here, ps" in " ".join(
        ls.explain(ls.check(loop)).split()
    )


class TestPsWithLoops(testing.SchedulerConformance):
    scheduler, scenarios, examples, seed = "ps", testing.routed_scenarios(loops=True), 4, 0


def test_adaptive_back_pressure_keeps_up_just_below_the_best_routes(cli):
    def run(load):
        return json.loads(
            cli(
                "simulate", "example:grid", "--scheduler", "adaptive-bp", "--load", load, "--slots", "4e5", "--json"
            ).out
        )

    below, above = run("0.95"), run("1.05")
    assert (below["trend"] == "growing", above["trend"]) == (False, "growing")
    best = ls.route(ls.example("grid"))
    assert best.load_before * 0.95 / best.load.upper > 2
    assert below["throughput"] == pytest.approx(
        float(sum(flow.rate for flow in best.original.flows) * 0.95 / best.load.upper), rel=0.01
    )
    assert "best routes" in cli("threshold", "example:relay", "--scheduler", "adaptive-bp", "--precision", 1).out
    assert (
        "best routes"
        in cli(
            "sweep",
            "example:grid",
            "--schedulers",
            "bp,adaptive-bp",
            "--loads",
            0.3,
            "--slots",
            9,
            "--jobs",
            1,
            "-o",
            "s.csv",
        ).err
    )


@pytest.mark.parametrize("ends", [{"from": "A", "to": ["G", "H"]}, {"from": ["G", "H"], "to": "A"}])
def test_a_flow_may_use_any_gateway_unless_it_is_pinned_and_never_a_dead_end(ends):
    links = [{"between": ["A", "G"]}, {"between": ["A", "H"]}, {"from": "A", "to": "pit"}]
    scenario = ls.from_dict({"interference": "none", "links": links, "flows": [ends | {"rate": 1.8}]})
    free = ls.simulate(scenario, "adaptive-bp", slots=20_000)
    assert free.throughput == pytest.approx(1.8, rel=0.03) and "A->pit" not in free.links
    assert sum(link.sent for link in free.links.values()) == free.delivered
    pinned = replace(scenario, flows=[replace(scenario.flows[0], pinned=True)])
    assert ls.simulate(pinned, "adaptive-bp", slots=2000).throughput == pytest.approx(1, rel=0.01)
    run_cases.assert_engines_agree("adaptive-bp", (scenario, 0, {}))


@pytest.mark.parametrize("weight", ["hops", "min(wait, 3, q)*w", "max(age-wait, w)/max(hops, 1)"])
@pytest.mark.parametrize("discipline", ["fifo", "lifo", "oldest", "most-hops"])
def test_what_policies_can_read_is_the_same_on_both_engines(weight, discipline):
    policy = ls.Policy("own", weight=weight, discipline=discipline, constants={"w": {"A->B": 2, "*": "1/2"}})
    run_cases.assert_engines_agree(
        policy, (ls.example("relay").scaled(2), 0, {"state": {"data": {"video": {"B->C": 3}}}})
    )


def test_hops_and_wait_are_those_of_the_first_packet():
    scenario, joined = ls.example("line"), {}
    simulator = ls.Simulator(scenario, ls.Policy("own", weight="1000*hops+wait", select="greedy"))
    for slot in range(1, 200):
        heads = {link: queue[0] for link in simulator.backlog if (queue := simulator.queue(link))}
        weights = {
            link: 1000 * head.hop + slot - joined.setdefault((link, head.serial), 0) for link, head in heads.items()
        }
        schedule = simulator.step().schedule
        assert max(map(weights.get, schedule), default=0) == max(weights.values(), default=0)
        joined = {
            (link, packet.serial): slot for link in simulator.backlog for packet in simulator.queue(link)
        } | joined


@pytest.mark.parametrize(
    ("constants", "cause"),
    [({"q": {"*": 1}}, "cannot be called"), ({"w": {"A->B": 1}}, "no value for"), ({"w": {"A-B": 1, "*": 1}}, "A-B")],
)
def test_faulty_constants(constants, cause):
    with pytest.raises(ls.InputError, match=cause):
        ls.simulate(ls.example("relay"), ls.Policy("own", weight="q*w", constants=constants), slots=1)


def test_replications_on_several_cores_are_the_single_runs():
    together = ls.simulate(ls.example("grid"), "bp", slots=3000, seed=5, replications=4).replications
    assert together == tuple(ls.simulate(ls.example("grid"), "bp", slots=3000, seed=5 + at) for at in range(4))
