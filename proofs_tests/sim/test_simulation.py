"""Known delays, arrival processes, statistics and plug-ins."""

from collections import Counter
from fractions import Fraction
from statistics import fmean

import cases
import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom

import lambdastar as ls
from lambdastar.sim.engines.tally import bucket, least_delay
from lambdastar.sim.streams import Arrivals, ArrivalStream

ALWAYS_ON = {"shadow": {"a": 10**9}}


def test_an_always_on_link_has_the_m_d_1_delay_and_the_interval_covers_it():
    """Fewer than 30 of 40 intervals cover with a chance below 10^-5, if each does so 95% of the time."""
    scenario, expected = cases.bare([["a"]], "0.6"), 1 + 0.6 / (2 * 0.4)
    runs = [ls.simulate(scenario, "mws", slots=100_000, seed=seed) for seed in range(40)]
    assert binom.cdf(29, 40, 0.95) < 1e-5
    assert sum(low <= expected <= high for low, high in (run.mean_delay_interval for run in runs)) >= 30
    assert fmean(high - low for low, high in (run.mean_delay_interval for run in runs)) < expected / 20


def test_the_orderings_on_the_line():
    def run(name):
        return {
            k: ls.simulate(ls.example(name), k, slots=100_000, replications=3) for k in (*cases.MAX_WEIGHT, "bp")
        }.values()

    hq, plq, flq, bp = run("line")
    assert hq.mean_delay == plq.mean_delay == flq.mean_delay < bp.mean_delay_interval[0]
    hq, plq, flq, bp = (result.mean_delay_interval for result in run("line-reversed"))
    assert max(plq[1], flq[1]) < bp[0] < bp[1] < hq[0]


def test_a_fractional_capacity_starves_no_hop_class():
    scenario = cases.bare([["a"], ["b", "a"]], "0.1", capacity="1/2")
    assert ls.load_factor(scenario).upper == Fraction(2, 5)
    run = ls.simulate(scenario, "hq-mws", slots=10**6)
    assert all(flow.delivered > 0.99 * flow.arrived for flow in run.flows.values())


@cases.effort(0.3)
@given(cases.anywhere, st.sampled_from(cases.SCHEDULERS), cases.seeds)
def test_the_figures_are_those_of_the_packets(scenario, scheduler, seed):
    simulator, delays, waiting, active = ls.Simulator(scenario, scheduler, seed=seed), [], Counter(), Counter()
    for _ in range(150):
        waiting.update(simulator.backlog)
        slot = simulator.step()
        delays += [(slot.number - packet.born, packet.flow) for packet in slot.delivered]
        active.update(slot.schedule)
    run = ls.simulate(scenario, scheduler, slots=150, seed=seed)
    assert (run.delivered, run.backlog) == (len(delays), sum(simulator.backlog.values()))
    assert {k: (own.mean_backlog, own.active_share) for k, own in run.links.items()} == {
        link: (waiting[link] / 150, active[link] / 150) for link in simulator.backlog
    }
    for flow, figures in run.flows.items():
        own = [delay for delay, name in delays if name == flow]
        assert (figures.mean_delay, figures.max_delay) == (
            (pytest.approx(fmean(own)), max(own)) if own else (None, None)
        )
    if delays:
        assert run.delay_percentiles["50"] == sorted(delays)[(len(delays) - 1) // 2][0]


@given(st.integers(0, 10**10))
def test_long_delays_are_kept_to_a_fifth_of_a_percent(delay):
    assert delay * 0.998 <= least_delay(bucket(delay)) <= delay


def drawn(process, rates, slots):
    """Packets by slot and flow."""
    stream, table = ArrivalStream(process, list(map(Fraction, rates)), 0), np.zeros(slots * len(rates), int)
    last_slot = 0
    while last_slot < slots:
        cells, packets, last_slot = stream.take()
        assert (np.diff(cells) > 0).all() and cells[-1] == last_slot * len(rates)
        wanted = cells[:-1] < len(table)
        table[cells[:-1][wanted]] = packets[wanted]
    return table.reshape(slots, len(rates))


def test_many_thin_flows_are_poisson_in_every_slot():
    """Every tolerance is at least six standard errors."""
    counts = drawn(Arrivals("poisson"), ["0.01"] * 200 + ["2"], 20_000)
    for total in (counts[:, :-1].sum(axis=1), counts[:, -1]):
        assert [total.mean(), total.var()] == pytest.approx([2, 2], rel=0.07)
        assert (total == 0).mean() == pytest.approx(np.exp(-2), abs=0.015)


def test_arrival_processes_have_their_moments():
    """Every tolerance is at least six standard errors."""
    slots = 400_000
    for rates in (["0.3", "1.5"], ["0.3", "9"]):
        counts = drawn(Arrivals("poisson"), rates, slots)
        assert [*counts.mean(axis=0), *counts.var(axis=0)] == pytest.approx(
            [float(rate) for rate in rates] * 2, rel=0.025
        )
    counts = drawn(Arrivals("bernoulli"), ["0.3", "1.5"], slots)
    assert counts.mean(axis=0) == pytest.approx([0.3, 1.5], abs=0.005)
    assert [set(column) for column in counts.T] == [{0, 1}, {1, 2}]
    for on, off in ((4, 12), (1, 1), (1, 3)):
        sending = drawn(Arrivals("on-off", on, off), ["20"], slots)[:, 0] > 0
        assert sending.mean() == pytest.approx(on / (on + off), abs=0.01)
        assert sending[1:][sending[:-1]].mean() == pytest.approx(1 - 1 / on, abs=0.01)


def test_periodic_arrivals_are_exact():
    rates = [Fraction(1, 2) - Fraction(1, 10**40), Fraction(22, 7)]
    totals = drawn(Arrivals("periodic"), rates, 40_000).cumsum(axis=0)
    assert totals.tolist() == [[int(slot * rate) for rate in rates] for slot in range(1, 40_001)]


@pytest.mark.parametrize("arrivals", ["poisson", "bernoulli", "on-off"])
def test_one_seed_gives_every_scheduler_the_same_arrivals(arrivals):
    def arrived(scheduler, seed):
        run = ls.simulate(ls.example("grid"), scheduler, slots=5000, seed=seed, arrivals=arrivals)
        return tuple(flow.arrived for flow in run.flows.values())

    assert len({arrived(scheduler, 1) for scheduler in cases.SCHEDULERS} | {arrived("bp", 2)}) == 2


@pytest.mark.parametrize(
    "text", ["slot,flow,packets\n1,f1,2\n3,f1,1\n", "Slot;f1;\n1;2;\n2;;\n3;1;\n", "flow,slot\nf1,3\nf1,1\nf1,1\n"]
)
def test_a_trace_is_replayed(folder, text):
    (folder / "trace.csv").write_text(text)
    run = ls.simulate(cases.bare([["a"]], "0.5"), state=ALWAYS_ON, arrivals="trace.csv", slots=9)
    assert (run.delivered, run.mean_delay) == (3, (1 + 2 + 1) / 3)
    assert run == ls.simulate(cases.bare([["a"]], "0.5"), state=ALWAYS_ON, arrivals={"f1": [2, 0, 1]}, slots=9)


def test_a_bad_trace_names_its_line(folder):
    (folder / "trace.csv").write_text("slot,flow\n1,f1\n0,f1\n")
    with pytest.raises(ls.InputError, match=r"trace\.csv:3: the slot is 0"):
        ls.simulate(cases.bare([["a"]], "0.5"), arrivals="trace.csv")


def test_the_packet_unit_divides_rates_and_capacities():
    large = ls.simulate(cases.clique([200, 300], capacity=1000), packet_unit=1000, slots=2000)
    assert large.flows == ls.simulate(cases.clique(["0.2", "0.3"]), slots=2000).flows


@pytest.mark.parametrize("engine", ["fast", "reference"])
def test_an_overloaded_run_stops_and_reports_growing(engine):
    run = ls.simulate(cases.clique([3, 3]), slots=10**9, max_backlog=5000, engine=engine)
    assert (run.stopped, run.trend) == (True, "growing")
    assert 5000 < run.backlog < 5100
    assert run.slots < 2000


@pytest.mark.parametrize(
    ("load", "slots", "trend"), [("0.7", 10**5, "steady"), ("1.05", 10**5, "growing"), ("0.7", 50, "inconclusive")]
)
def test_trends(load, slots, trend):
    assert ls.simulate(ls.adjust(ls.example("line"), load=load), slots=slots).trend == trend


def test_warnings():
    def warnings(scheduler, epsilon, **settings):
        return " ".join(
            ls.simulate(ls.adjust(ls.example("line"), epsilon=epsilon), scheduler, slots=1, **settings).warnings
        )

    assert "too large" in warnings("flq-mws", "0.25")
    assert "outside the class C" in warnings("flq-csma", "0.1")
    assert not warnings("flq-mws", "0") + warnings("bp", "0.25") + warnings("flq-csma", "0.24", weight="x^0.5")


@pytest.mark.parametrize("interference", ["node-exclusive", "2-hop"])
def test_the_engines_agree_where_the_exact_searches_replace_the_circuit(monkeypatch, interference):
    monkeypatch.setattr("lambdastar.sim.engines.heaviest.MOST_ROWS", 10)
    scenario = ls.adjust(cases.on_every_link(nx.grid_2d_graph(4, 4), interference, both_ways=True), load="0.9")
    for scheduler in ("flq-mws", "bp"):
        fast, reference = (
            ls.simulate(scenario, scheduler, slots=80, engine=engine) for engine in ("fast", "reference")
        )
        assert (fast.links, fast.series) == (reference.links, reference.series)


class ShadowMaxWeight:
    def schedule(self, view):
        return view.max_weight({link: float(view.capacity[link]) * view.shadow[link] for link in view.links})


class FewestHopsFirst:
    def priority(self, link, packet):
        return packet.hop


@pytest.mark.parametrize(("own", "built_in"), [(ShadowMaxWeight, "flq-mws"), (FewestHopsFirst(), "plq-mws")])
def test_plug_ins_can_restate_the_built_in_schedulers(own, built_in):
    assert (
        ls.simulate(ls.example("line-reversed"), own, slots=400).flows
        == ls.simulate(ls.example("line-reversed"), built_in, slots=400).flows
    )


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        (lambda: ["a", "b"], "in slot 3, .* chose 'a' and 'b', which conflict"),
        (lambda: ["z"], "in slot 3, .* chose 'z', which is not"),
        (lambda: 1 / 0, "in slot 3, .* failed with ZeroDivisionError"),
        (lambda: None, "in slot 3, .* failed with TypeError"),
    ],
)
def test_a_faulty_plug_in_is_named_with_the_slot(choice, message):
    class Faulty:
        def schedule(self, view):
            return choice() if view.slot == 3 else []

    with pytest.raises(ls.ScheduleError, match=message):
        ls.simulate(cases.clique(["0.2", "0.3"]), Faulty)


def test_every_scheduler_runs_on_a_real_mesh(corpus):
    scenario = ls.import_network(
        corpus / "mesh/freifunk-leipzig.json",
        interference="1-hop",
        traffic="random:300",
        capacity={"wireless": 1, "wired": 1000},
    ).scenario
    assert all(ls.simulate(ls.adjust(scenario, load="0.5"), k, slots=3000).delivered for k in cases.SCHEDULERS)
