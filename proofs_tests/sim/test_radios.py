"""Simulating radios, pools, loss and SINR: users' schedulers, refusals and sweep files."""

import random
import re
import time
from dataclasses import replace
from functools import partial
from itertools import count
from pathlib import Path

import cases
import networkx as nx
import numpy as np
import pytest

import lambdastar as ls
from lambdastar.base.deadline import Deadline
from lambdastar.base.errors import TimeLimitError
from lambdastar.capacity.schedules.models import schedule_space
from lambdastar.sim.engines import heaviest, pace
from lambdastar.sim.setup import prepare

SUMMED = cases.three_summed_links().scaled("0.6")
POOLED = ls.adjust(cases.on_every_link(nx.cycle_graph(7), "2-hop"), channels=2, radios=2)


def lossy(scenario, delivery="0.95"):
    return replace(scenario, links=[replace(link, delivery=delivery) for link in scenario.links])


class ByView:
    def schedule(self, view):
        return view.max_weight({link: float(view.capacity[link]) * view.shadow[link] for link in view.links})


class Everything:
    def schedule(self, view):
        return view.links


class WhatFits:
    def schedule(self, view):
        chosen = []
        for link in view.links:
            if view.is_feasible([*chosen, link]):
                chosen.append(link)
        return chosen


def test_a_plug_in_can_repeat_flq_mws_on_lossy_links_under_sinr():
    scenario = replace(SUMMED, links=[replace(SUMMED.links[0], delivery="0.8"), *SUMMED.links[1:]])
    own, built_in = (ls.simulate(scenario, scheduler, slots=300) for scheduler in (ByView, "flq-mws"))
    assert (own.links, own.series) == (built_in.links, built_in.series)


def test_a_plug_in_can_ask_what_is_feasible_and_may_choose_nothing_else():
    assert ls.Simulator(SUMMED, WhatFits).step().schedule == ("s0->r0", "s1->r1")
    with pytest.raises(ls.ScheduleError, match=r"slot 1, .* chose s0->r0, s1->r1, s2->r2, of which no two conflict"):
        ls.Simulator(SUMMED, Everything).step()


@pytest.mark.parametrize(("channels", "radios"), [(2, 1), (2, 2), (3, 2), (5, 2)])
def test_a_circuit_too_large_for_brute_force_agrees_with_the_search(channels, radios):
    grid = replace(cases.on_every_link(nx.grid_2d_graph(3, 4), "2-hop"), channels=channels, radios=radios)
    space, rng = schedule_space(grid, grid.link_by_id), random.Random(0)
    circuit = space.circuit(list(range(17)), 10**6, Deadline(None))
    for _ in range(5):
        weights = {link: rng.randrange(2**40, 2**41) for link in range(17)}
        assert sorted(circuit.heaviest(weights)[1]) == space.heaviest(weights, Deadline(None))


def test_loss_leaves_the_arrivals_alone_and_lowers_the_service_on_the_fluid_scale():
    link = cases.bare([["a"]], "0.2")
    state = {"shadow": {"a": 9}, "data": {"f1": {"a": 9}}}
    full, half = (ls.scaled_trajectory(s, state=state, until=2, scale=2000) for s in (link, lossy(link, "1/2")))
    assert np.array_equal(full.arrived, half.arrived)
    assert (full.departed[-1, 0], half.departed[-1, 0]) == pytest.approx((2, 1), abs=0.06)


@pytest.mark.parametrize("engine", ["fast", "reference"])
@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({"LONGEST_SEARCH": 0}, "on 3 links that affect each other passed the limit of 0 operations for one slot"),
        ({"FIRST_JUDGED": 0, "SLOW_SEARCH": 0, "LONGEST_SLOW_RUN": 0}, "so 50 slots would pass the limit"),
    ],
)
def test_a_search_that_is_out_of_reach_is_refused(monkeypatch, engine, limits, message):
    monkeypatch.setattr(heaviest, "MOST_ROWS", 1)
    for name, value in limits.items():
        monkeypatch.setattr(pace, name, value)
    with pytest.raises(ls.LimitError, match=message):
        ls.simulate(SUMMED, slots=50, engine=engine, state={"shadow": dict.fromkeys(SUMMED.link_by_id, 1)})


@pytest.mark.parametrize("engine", ["fast", "reference"])
@pytest.mark.parametrize("scenario", [SUMMED, POOLED, ls.adjust(SUMMED, channels=2)], ids=["sinr", "pool", "both"])
def test_a_slow_machine_and_a_fast_one_refuse_the_same_runs(monkeypatch, engine, scenario):
    def run():
        return ls.simulate(scenario, slots=5, engine=engine, state={"shadow": dict.fromkeys(scenario.link_by_id, 9)})

    monkeypatch.setattr(heaviest, "MOST_ROWS", 1)
    refusals = set()
    for seconds_a_look in (0, 1000):
        with monkeypatch.context() as machine:
            for clock in ("perf_counter", "process_time"):
                machine.setattr(time, clock, count(0, seconds_a_look).__next__)
            assert run().slots == 5
            for name in ("FIRST_JUDGED", "SLOW_SEARCH", "LONGEST_SLOW_RUN"):
                machine.setattr(pace, name, 1)
            with pytest.raises(ls.LimitError, match="operations a slot") as refusal:
                run()
            refusals.add(str(refusal.value))
    assert len(refusals) == 1


@pytest.mark.parametrize("scenario", [SUMMED, POOLED, ls.adjust(SUMMED, channels=2)], ids=["sinr", "pool", "both"])
def test_the_callers_deadline_reaches_a_slots_search(monkeypatch, scenario):
    monkeypatch.setattr(heaviest, "MOST_ROWS", 1)
    deadline = Deadline(None)
    max_weight = heaviest.CompiledMaxWeight(prepare(scenario, "flq-mws", 0), 0, deadline)
    deadline.cancel()
    with pytest.raises(TimeLimitError):
        max_weight([1.0] * len(scenario.links))


@pytest.mark.parametrize(
    ("scenario", "cause"),
    [
        (SUMMED, "has 'interference: sinr' ("),
        (POOLED, "has 'channels: 2' and 'radios: 2' ("),
        (
            replace(
                cases.on_every_link(nx.path_graph(3)),
                nodes=[ls.Node("0"), ls.Node("1", radios=3), ls.Node("2", radios=2)],
            ),
            "has 'radios: 3' at node '1' (and more than one at 1 other node)",
        ),
    ],
)
def test_csma_names_the_part_of_a_scenario_that_it_cannot_take(scenario, cause):
    for attempt in (partial(ls.csma, probabilities="1/2"), partial(ls.simulate, scheduler="flq-csma")):
        with pytest.raises(ls.InputError, match=re.escape(cause)):
            attempt(scenario)


@pytest.mark.parametrize("keys", [["--channels", "1"], ["--radios", "2"]])
def test_csma_is_refused_before_a_sweep_runs_anything(cli, keys):
    single = cli("simulate", "example:line", "--scheduler", "plq-csma", *keys)
    grid = cli("sweep", "example:line", "--loads", "0.5", "--schedulers", "bp,flq-csma", "-o", "rows.csv", *keys)
    assert all(run.status == 2 and "not-pairwise" in run.err for run in (single, grid))
    assert not Path("rows.csv").exists()


def test_a_sweep_file_belongs_to_its_radios_channels_losses_and_threshold(tmp_path):
    def sweep(scenario):
        return ls.sweep(scenario, "bp", loads=[0.5], slots=20, jobs=1, output=tmp_path / "rows.csv")

    assert (sweep(SUMMED).reused, sweep(SUMMED).reused) == (0, 1)
    stricter = replace(SUMMED, links=[replace(link, threshold=11) for link in SUMMED.links])
    for other in (ls.adjust(SUMMED, radios=2), ls.adjust(SUMMED, channels=2), lossy(SUMMED), stricter):
        with pytest.raises(ls.InputError, match="another scenario"):
            sweep(other)
