"""Simulating radios, pools, loss and SINR: users' schedulers, refusals and sweep files."""

import random
from dataclasses import replace
from pathlib import Path

import cases
import networkx as nx
import numpy as np
import pytest

import lambdastar as ls
from lambdastar.base.deadline import Deadline
from lambdastar.capacity.schedules.models import schedule_space
from lambdastar.sim.engines import heaviest, pace

SUMMED = cases.three_summed_links().scaled("0.6")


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
        ({"LONGEST_SEARCH": 0}, "on 3 links that affect each other passed the limit of 0 s for one slot"),
        ({"FIRST_JUDGED": 0, "SLOW_SEARCH": 0, "LONGEST_SLOW_RUN": 0}, "so 50 slots would take .* hours"),
    ],
)
def test_a_search_that_is_out_of_reach_is_refused(monkeypatch, engine, limits, message):
    monkeypatch.setattr(heaviest, "MOST_ROWS", 1)
    for name, value in limits.items():
        monkeypatch.setattr(pace, name, value)
    with pytest.raises(ls.LimitError, match=message):
        ls.simulate(SUMMED, slots=50, engine=engine, state={"shadow": dict.fromkeys(SUMMED.link_by_id, 1)})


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
