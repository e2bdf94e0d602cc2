"""The commands that draw, and what the HTML report holds."""

from dataclasses import replace
from pathlib import Path

import cases
import networkx as nx
import pytest

import lambdastar as ls


@pytest.mark.parametrize(
    ("command", "name", "start"),
    [
        ("check example:grid", "p.png", b"\x89PNG"),
        ("check example:fluid-growth", "p.svg", b"<?xml"),
        ("capacity example:line", "p.pdf", b"%PDF"),
        ("rank example:algorithm-2 --method printed", "p.svg", b"<?xml"),
        ("rank example:grid", "p.svg", b"<?xml"),
        ("region example:relay", "p.svg", b"<?xml"),
        ("fluid example:relay --scheduler hq-mws --state - --until 99", "p.svg", b"<?xml"),
        ("simulate example:relay --slots 999", "p.svg", b"<?xml"),
        ("sweep example:relay --loads 0.5,2 --slots 999 --jobs 1 -o s.csv", "p.svg", b"<?xml"),
    ],
)
def test_commands_draw_their_plot(cli, command, name, start):
    assert cli(*command.split(), "--plot", name, stdin='{"shadow": {"A->B": {"1": 1}}}').status < 2
    assert Path(name).read_bytes().startswith(start)


def test_plots_show_the_results_numbers_on_labelled_axes():
    relay = ls.example("relay")
    axes = ls.plot_region(ls.region(relay, flows=["video", "voice"])).axes[0]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("rate of video", "rate of voice")
    assert [line.get_xydata().tolist() for line in axes.lines] == [[[0, 0], [2 / 3, 0], [0, 1]], [[0.2, 0.1]]]
    result = ls.sweep(relay, ["bp"], loads=["0.9", "0.5"], slots=999, jobs=1)
    lines = {line.get_label(): line.get_xydata().tolist() for line in ls.plot_sweep(result).axes[0].lines}
    assert lines["bp"] == sorted([row.load, row.mean_delay] for row in result.rows)
    assert lines["boundary of Λ*"][0][0] == 1


def test_a_large_network_is_drawn_as_close_ups():
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(23, 23), label_attribute="pos")
    scenario = ls.from_networkx(graph, interference="2-hop", flows=[(node, 528 - node) for node in range(0, 264, 7)])
    overview, *close_ups, _ = ls.plot_network(scenario).axes
    assert overview.get_title("left") == "All 2,024 links"
    assert all(2 <= len(axes.texts) <= 40 for axes in close_ups)
    assert len(ls.plot_ranks(ls.rank(scenario)).axes[0].get_xticks()) <= 12


@pytest.mark.parametrize(
    "scenario", [replace(ls.example("triangle"), flows=()), cases.bare(["ab", "ba"]), cases.clique([2, 0])]
)
def test_the_report_covers_every_scope(scenario):
    assert f'id="verdict" class="{ls.check(scenario).verdict}"' in ls.html_report(scenario)


def test_the_report_gives_routes_and_failures_and_says_when_time_cut_them_short(monkeypatch):
    monkeypatch.setattr("lambdastar.report.page.render", lambda figure, kind: b"")
    ring = ls.from_networkx(nx.cycle_graph(5), interference="none", flows=[(0, 1, "0.6")])
    whole, cut_short = ls.html_report(ring), ls.html_report(ring, time_limit=0)
    assert "lower the load from 0.6 to 0.3" in whole and "Survives: FLQ-MWS" in whole and "Time ran out" not in whole
    assert "better routes may exist" in cut_short and "1 case untried" in cut_short and "Survives" not in cut_short


@pytest.mark.parametrize(
    ("scale", "opening", "room", "advice"),
    [(1, "Guaranteed", "grow by 25%", "--budget"), (2, "Overloaded", "fall by 37.5%", "--target-load")],
)
def test_the_planners_answers_come_before_any_scheduler_or_theorem(scale, opening, room, advice):
    top = " ".join(ls.explain(ls.check(ls.example("line").scaled(scale))).partition("Scheduler")[0].split())
    assert top.startswith(opening) and top.index(room) < top.index("Bottleneck") < top.index(advice)
    assert not any(word in top for word in ("FLQ", "Λ", "theorem", "Proposition"))


def test_the_report_has_a_plan_a_frame_and_the_availability_where_they_apply():
    link, flow = {"id": "ab", "from": "A", "to": "B"}, {"route": ["ab"], "rate": "1/4"}

    def page(link, flow):
        return ls.html_report(ls.from_dict({"interference": "1-hop", "links": [link], "flows": [flow]}))

    overloaded = page(link, flow | {"rate": "3/2"})
    assert "With twice the capacity on ab, the load is 0.75." in overloaded
    assert "A frame for" not in overloaded and "Availability" not in overloaded
    timed = page(link, flow | {"deadline": 5})
    assert "meets every deadline" in timed and timed.count("<img") == overloaded.count("<img") + 1
    assert "The traffic fits 99% of the time." in page(link | {"availability": "99%"}, flow)


def test_a_load_over_the_ceiling_leaves_something_to_do(cli):
    done = cli("check", "example:line", "--max-load", "0.5")
    assert "'lambdastar plan example:line --target-load 1/2' says" in done.text
