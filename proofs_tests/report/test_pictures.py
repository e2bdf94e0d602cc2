"""What each picture draws: its artists, their data and their labels."""

import io
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import matplotlib
import networkx as nx
import pytest
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

import lambdastar as ls
from lambdastar.report.canvas import GREEN, ORANGE
from lambdastar.report.network_plot import PALE_ORANGE
from lambdastar.report.placement import lay_out

pytestmark = pytest.mark.usefixtures("folder")

RELAY = ls.example("relay")


def street(*names, rate="5"):
    """Houses with labels, in a row. The first is a gateway, and one flow runs to the end and one to the next house."""
    nodes = [ls.Node(f"id{n}", n, 0, name, {"gateway": n == 0}) for n, name in enumerate(names)]
    links = [ls.Link(f"{a.id}->{b.id}", a.id, b.id, 50) for a, b in pairwise(nodes)]
    route = [link.id for link in links]
    flows = [ls.Flow("far", route, rate, label="video"), ls.Flow("near", route[:1], rate)]
    return ls.Scenario("node-exclusive", links, flows, nodes, unit="Mbit/s")


STREET = street("hall", "mill", "farm", "barn")
PLOTS = {
    "network": lambda **where: ls.plot_network(STREET, **where),
    "schedule": lambda **where: ls.plot_schedule(ls.load_factor(STREET), **where),
    "ranks": lambda **where: ls.plot_ranks(ls.rank(STREET), **where),
    "loop": lambda **where: ls.plot_ranks(ls.rank(ls.example("flow-loop")), **where),
    "region": lambda **where: ls.plot_region(ls.region(STREET, flows=["far", "near"]), **where),
    "fluid": lambda **where: ls.plot_fluid(ls.fluid(STREET, state={"shadow": {"id0->id1": 1}}, until=1), **where),
}


def texts(artists):
    return [artist.get_text() for artist in artists if artist.get_text()]


def bars(axes):
    """A row's label → where its bars begin and end."""
    rows = [collection for collection in axes.collections if isinstance(collection, PolyCollection)]
    spans = [[tuple(path.get_extents().intervalx) for path in row.get_paths()] for row in rows]
    return dict(zip(texts(axes.get_yticklabels()), spans, strict=True))


def test_the_network_has_names_at_their_places_and_marks_the_gateway_and_bottleneck():
    figure = PLOTS["network"]()
    axes = figure.axes[0]
    places = {text.get_text(): text.get_position() for text in axes.texts}
    assert places == {"hall": (0, 0), "mill": (1, 0), "farm": (2, 0), "barn": (3, 0)}
    framed = [text for text in axes.texts if to_hex(text.get_bbox_patch().get_edgecolor()) == GREEN.lower()]
    assert texts(framed) == ["hall"]
    bands = [patch for patch in axes.patches if to_hex(patch.get_edgecolor()) == ORANGE.lower()]
    assert [list(band._posA_posB) for band in bands] == [[(0, 0), (1, 0)], [(1, 0), (2, 0)]]
    assert texts(figure.legends[0].texts) == ["bottleneck", "gateway"]
    assert figure.axes[1].get_ylim() == (0, 10 / 50)


def test_of_tied_bottlenecks_the_one_with_more_flows_is_marked_foremost():
    links = [ls.Link("lone", "a", "b"), ls.Link("shared", "c", "d")]
    flows = [ls.Flow("big", ["lone"], "0.8"), ls.Flow("x", ["shared"], "0.4"), ls.Flow("y", ["shared"], "0.4")]
    nodes = [ls.Node(name, x, 0) for x, name in enumerate("abcd")]
    axes = ls.plot_network(ls.Scenario("node-exclusive", links, flows, nodes)).axes[0]
    drawn = {to_hex(patch.get_edgecolor()): list(patch._posA_posB) for patch in axes.patches}
    assert (drawn[ORANGE.lower()], drawn[PALE_ORANGE]) == ([(2, 0), (3, 0)], [(0, 0), (1, 0)])


def test_the_schedule_has_a_named_row_of_the_right_length_for_each_link():
    rows = bars(PLOTS["schedule"]().axes[0])
    lengths = {link: sum(stop - start for start, stop in spans) for link, spans in rows.items()}
    assert lengths == pytest.approx({"hall->mill": 0.2, "mill->farm": 0.1, "farm->barn": 0.1})


@pytest.mark.parametrize("name", ["line", "channel-pool"])
def test_a_frame_is_drawn_slot_by_slot(name):
    result = ls.load_factor(ls.example(name), frame=30)
    axes, slots = ls.plot_schedule(result).axes[0], result.frame.slots
    rows = bars(axes)
    for number, on in enumerate(slots, start=1):
        assert {link for link, spans in rows.items() if any(a < number < b for a, b in spans)} == set(on)
    assert axes.get_xlim() == (0.5, len(slots) + 0.5)
    assert axes.get_title("left").startswith(f"A frame of {len(slots)} slots")
    assert bool(axes.texts) == (name == "channel-pool")
    for text in axes.texts:
        slot, row = text.get_position()
        assert int(text.get_text()) == result.frame.channels[int(slot) - 1][list(rows)[row]]


def test_the_command_draws_the_frame(cli):
    assert cli("capacity", "example:line", "--frame", "20", "--plot", "frame.svg").status == 0
    assert "A frame of 2 slots" in Path("frame.svg").read_text()


def test_ranks_region_and_fluid_use_names_and_units():
    ranks = PLOTS["ranks"]().axes[0]
    columns = {text.get_text(): text.get_position()[0] for text in ranks.texts if text.get_text()}
    assert columns == {"hall->mill": 0, "mill->farm": 1, "farm->barn": 2}
    region = PLOTS["region"]().axes[0]
    assert (region.get_xlabel(), region.get_ylabel()) == ("rate of video (Mbit/s)", "rate of near (Mbit/s)")
    assert [line.get_xydata().tolist() for line in region.lines] == [[[0, 0], [25, 0], [0, 50]], [[5, 5]]]
    shadow = PLOTS["fluid"]().axes[0]
    assert {line.get_label(): line.get_ydata()[0] for line in shadow.lines}["hall->mill"] == 1


def test_a_sweep_gives_rates_in_the_unit_and_a_run_its_backlog():
    scenario = replace(RELAY, unit="Mbit/s")
    (rates,) = ls.plot_sweep(ls.sweep(scenario, ["bp"], loads=["0.5"], slots=99, jobs=1)).axes[0].child_axes
    assert rates.get_xlabel() == "mean rate of a flow (Mbit/s)"
    run = ls.simulate(scenario, slots=99, engine="reference")
    drawn = {line.get_label(): list(line.get_ydata()) for line in ls.plot_backlog(run).axes[0].lines}
    assert drawn == {"data": list(run.series.backlog), "shadow": list(run.series.shadow)}


@pytest.mark.parametrize("plot", PLOTS)
def test_every_plot_draws_on_given_axes_and_nowhere_else(plot):
    figure = Figure()
    other, ours = figure.subfigures(1, 2)[1].subplots(2)
    assert PLOTS[plot](ax=ours) is figure
    assert ours.get_title("left") and (ours.has_data() or ours.texts)
    assert not (other.has_data() or other.texts or figure.legends)


def test_fluid_on_given_axes_is_the_two_totals():
    axes, result = Figure().subplots(), ls.fluid(RELAY, state={"shadow": {"A->B": 1, "B->C": 2}}, until=1)
    ls.plot_fluid(result, ax=axes)
    assert {line.get_label(): line.get_ydata()[0] for line in axes.lines} == {"data": 0, "shadow": 3}


def test_a_large_network_on_given_axes_is_its_overview_without_far_off_nodes():
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(7, 7), label_attribute="pos")
    graph.nodes[0]["pos"] = (-1000, 0)
    axes = Figure().subplots()
    ls.plot_network(ls.from_networkx(graph, interference="node-exclusive", flows=[(0, 2, "0.1")]), ax=axes)
    assert axes.get_title("left") == "All 168 links" and "far-off" in axes.get_xlabel()
    assert axes.dataLim.intervalx.tolist() == [0, 6]


def test_names_are_never_read_as_mathematics():
    scenario = replace(street("$\\nope$", "$x", "_y$", "שלום"), unit="$\\nope$")
    results = ls.load_factor(scenario), ls.rank(scenario), ls.region(scenario, flows=["far", "near"])
    for plot, result in zip((ls.plot_schedule, ls.plot_ranks, ls.plot_region), results, strict=True):
        with matplotlib.rc_context({"svg.fonttype": "none"}):
            plot(result, "p.svg")
        assert "$\\nope$" in Path("p.svg").read_text()
    assert texts(ls.plot_network(scenario, "p.svg").axes[0].texts)[0] == "\\$\\nope\\$"


def test_no_font_is_of_type_3_and_the_users_settings_stay():
    with matplotlib.rc_context({"pdf.fonttype": 3, "ps.fonttype": 3}):
        PLOTS["region"](path="given.pdf", ax=Figure().subplots())
        figure, postscript = PLOTS["region"](), io.BytesIO()
        figure.savefig("own.pdf")
        figure.savefig(postscript, format="eps")
        Figure.savefig(figure, "plain.eps")
        assert (matplotlib.rcParams["pdf.fonttype"], matplotlib.rcParams["ps.fonttype"]) == (3, 3)
    for pdf in (Path("given.pdf").read_bytes(), Path("own.pdf").read_bytes()):
        assert b"/CIDFontType2" in pdf and b"/Type3" not in pdf
    # Not "/FontType 3": matplotlib 3.8 puts that in Type 42 fonts too, as a fallback for old printers.
    converted = b"from TrueType to Type 3"
    assert converted in Path("plain.eps").read_bytes()
    assert b"/FontType 42" in postscript.getvalue() and converted not in postscript.getvalue()


@pytest.mark.parametrize("positioned", [0, 40, 200])
def test_the_map_gives_every_node_a_place_of_its_own(positioned):
    """Some nodes share a position, some have none, and some are in parts in which no node has one."""
    graph = nx.disjoint_union_all([nx.balanced_tree(3, 5), nx.path_graph(3), nx.star_graph(5)])
    for node in range(positioned):
        graph.nodes[node]["pos"] = (node % 9, node % 5)
    layout = lay_out(ls.from_networkx(graph, interference="none"))
    assert len(set(layout.points.values())) == len(graph)
    assert layout.real == (positioned > len(graph) / 4)
    assert len(layout.guessed) == (len(graph) - positioned if layout.real else 0)
