"""Text speaks in labels and units, options take labels, and JSON and CSV files keep the ids."""

import csv
import html
import json
import re
import shlex
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import cases
import networkx as nx
import oracles
import pytest
from hypothesis import given

import lambdastar as ls
from lambdastar.base.answer import Answer
from lambdastar.network.naming import Naming

TOWNS = ["hall", "mill", "farm", "barn", "inn"]
RAW_ID = re.compile("zz[0-9]")


def ring(labels=TOWNS, **changes):
    """Five nodes with ids such as zz3, flows that form a loop, and one idle flow."""
    nodes = [f"zz{k}" for k in range(5)]
    flows = [{"path": [nodes[k - step] for step in (2, 1, 0)], "rate": 1} for k in range(5)]
    flows[0] |= {"id": "zz7", "label": "video"}
    links = [{"between": [nodes[k - 1], nodes[k]], "capacity": 20} for k in range(5)]
    return {
        "interference": "node-exclusive",
        "unit": "Mbit/s",
        "nodes": [{"id": node, "label": label} for node, label in zip(nodes, labels, strict=True)],
        "links": [*links, {"id": "zz8", "label": "cable", "from": "zz0", "to": "zz9", "wired": True, "capacity": 9}],
        "flows": [*flows, {"id": "zz6", "label": "idle", "route": ["zz0->zz1"], "rate": 0}],
    } | changes


@pytest.fixture
def files(folder):
    whole = ring()
    whole["nodes"].append({"id": "zz9", "label": "shed"})
    flows = whole["flows"]
    variants = {
        "ring": whole,
        "open": whole | {"flows": flows[:3]},
        "pinned": whole | {"flows": [flow | {"pinned": True} for flow in flows]},
        "cable": whole | {"flows": [{"from": "hall", "to": "shed", "rate": 3}, {"path": ["mill", "farm"], "rate": 1}]},
        "channels": whole | {"links": [link | {"channel": k or None} for k, link in enumerate(whole["links"])]},
        "state": {"shadow": {"zz0->zz1": 1}},
        "map": {
            "nodes": [
                {"node_id": f"zz{k}", "hostname": town, "is_gateway": k == 0, "is_online": k != 4}
                for k, town in enumerate(TOWNS)
            ],
            "links": [
                {"source": "zz0", "target": "zz1", "type": "wifi", "source_tq": 0, "target_tq": 1},
                {"source": "zz2", "target": "zz3", "type": "wifi", "source_tq": 1, "target_tq": 1},
            ],
        },
    }
    for name, content in variants.items():
        Path(f"{name}.json").write_text(json.dumps(content))
    Path("result.json").write_text(ls.check(ls.read_scenario("ring.json")).to_json())


RUN = "open.json --packet-unit 20"
COMMANDS = [
    ("check ring.json", ["hall->mill", "video", "left out: idle"]),
    ("check open.json", ["rank 1: barn->inn"]),
    ("check channels.json", ["node hall needs 2 radios"]),
    ("check ring.json --fail mill --extended", ["Losing 'mill'", "(hall to farm)"]),
    ("check cable.json --fail cable", ["f1 (hall to shed)"]),
    ("check open.json --scheduler plq-csma --weight 'hall->mill=x^0.4'", ["hall->mill"]),
    ("capacity ring.json", ["Nodes hall, mill", "Doubling inn->hall"]),
    ("capacity cable.json", ["Link cable alone, of capacity 9 Mbit/s"]),
    ("capacity cable.json --set-capacity 'mill->farm=3'", ["Just as full", "1 flow at 3 Mbit/s", "mill->farm"]),
    ("capacity ring.json --channels 2", ["hall"]),
    ("frame open.json --load 0.5", ["video"]),
    ("plan ring.json --budget 2", ["inn->hall goes from"]),
    ("region open.json", ["headroom (Mbit/s)", "lambda[video]", "video (barn to hall)"]),
    ("region open.json --latex", [r"\text{video}"]),
    ("region open.json --flows video,f2", ["slice (Mbit/s)", "f2 (inn to mill)"]),
    ("allocate ring.json --weights video=2", ["rate (Mbit/s)", "Bottleneck"]),
    ("rank ring.json", ["hall->mill", "video"]),
    ("rank open.json", ["barn->inn"]),
    ("rank open.json --method printed --trace", ["barn->inn inn->hall"]),
    ("repair ring.json -o out.yaml", ["new route", "->"]),
    ("repair pinned.json -o out.yaml", ["hall->mill"]),
    ("route open.json --set-capacity 'inn->hall=1'", ["video (barn to hall)", "mill->hall"]),
    ("route pinned.json --loop-free", ["hall->mill"]),
    ("failures cable.json --set-capacity 'mill->farm=3'", ["Without cable", "--fail cable", "'mill->farm=3'"]),
    ("failures ring.json --of nodes", ["hall", "mill"]),
    ("drift open.json --symbolic", ["q[inn->hall]", "lambda[video]"]),
    ("drift open.json --latex --scheduler hq-mws", [r"inn-\textgreater{}hall,2"]),
    ("fluid open.json --state state.json --until 5", ["rank"]),
    ("csma cable.json --probability cable=0.5,mill->farm=0.25", ["mill->farm 0.25"]),
    (f"simulate {RUN} --slots 200 --engine reference", ["video", "f2 (inn to mill)", "->hall (", "packets a slot"]),
    (f"simulate {RUN} --slots 9 --engine reference --scheduler plq-csma --weight 'inn->hall=x^0.4'", ["video"]),
    (f"sweep {RUN} --loads 0.5 --slots 200 --jobs 1 -o out.csv", ["mean delay"]),
    (f"threshold {RUN} --precision 0.9", ["keeps up"]),
    ("verify result.json --scenario ring.json", ["True"]),
    ("import map.json --interference 2-hop --traffic from:hall -o out.yaml", [": inn", "gateway: hall"]),
]
WITHOUT_EXPLAIN = ("--latex", "import")


@pytest.mark.parametrize(("command", "phrases"), COMMANDS, ids=[command for command, _ in COMMANDS])
def test_text_has_names_and_no_ids_and_is_what_explain_gives(cli, files, monkeypatch, command, phrases):
    results = []
    monkeypatch.setattr(Answer, "to_json", lambda result: results.append(result) or "")
    done = cli(*shlex.split(command))
    text = " ".join((done.out + done.err).split())
    assert done.status in (0, 1) and not RAW_ID.search(text)
    assert [phrase for phrase in phrases if phrase not in text] == []
    if any(word in command for word in WITHOUT_EXPLAIN):
        return
    Path("out.csv").unlink(missing_ok=True)
    cli(*shlex.split(command), "--json")
    (result,) = results
    explained = ls.explain(result).replace("SCENARIO", shlex.split(command)[1]).replace("The sweep", "out.csv")
    assert explained.split() == done.out.split()
    assert html.unescape(re.sub("</?(pre|strong)>", "", result._repr_html_())) == ls.explain(result)
    assert not re.search("|".join([*TOWNS, "video"]), json.dumps(result.to_dict()["options"]))


@pytest.mark.parametrize(
    ("command", "phrase"),
    [
        ("check cable.json --fail hall --fail mill", "without 'hall', 'mill', no flow is left"),
        ("check ring.json --set-capacity hall->mill=0", "the capacity of 'hall->mill'"),
        ("allocate ring.json --weights video=0", "the weight of 'video'"),
        ("csma cable.json --probability cable=-1,mill->farm=0.25", "the probability of 'cable'"),
        (f"simulate {RUN} --engine reference --scheduler plq-csma --weight log(x-9)", "the backlog of 'hall->mill'"),
        ("check ring.json --set-capacity hall->mil=1", "did you mean 'hall->mill'"),
        ("check ring.json --set-capacity ?=1", "choose from inn->hall"),
        ("check ring.json --scheduler plq-csma --weight cabel=x^0.4", "did you mean 'cable'"),
        ("allocate ring.json --weights VIDEO=2", "did you mean 'video'"),
        ("region ring.json --flows vidoe,f2", "did you mean 'video'"),
        ("csma cable.json --probability cabel=0.5", "did you mean 'cable'"),
    ],
)
def test_an_error_in_an_option_has_names_and_no_ids(cli, files, command, phrase):
    done = cli(*command.split())
    assert done.status == 2 and phrase in done.err and not RAW_ID.search(done.err)


@pytest.mark.parametrize(
    ("flow", "phrase"),
    [
        ({"from": "hall", "to": "FARM"}, "did you mean 'farm'"),
        ({"from": "hall", "to": "ZZ2"}, "did you mean 'zz2'"),
        ({"path": ["hall", "farm"]}, "from 'hall' to 'farm', but no link joins them ('hall' reaches inn, mill"),
    ],
)
def test_a_mistake_in_a_flow_is_answered_with_labels(flow, phrase):
    with pytest.raises(ls.InputError, match=re.escape(phrase)):
        ls.from_dict(ring(flows=[flow]))


def test_a_loop_is_told_in_names_from_python_too():
    scenario = ls.from_dict(ring())
    assert "hall->mill" in repr(ls.rank(scenario))
    for ask in (ls.flow_paths, ls.count_flow_paths):
        with pytest.raises(ls.InputError, match="hall->mill"):
            ask(scenario)


def test_every_command_that_reads_a_scenario_is_in_the_table():
    from lambdastar.cli.main import lambdastar

    assert set(lambdastar.list_commands(None)) - {command.split()[0] for command, _ in COMMANDS} == {
        "report",
        "example",
        "schema",
    }


def test_a_label_is_shown_only_if_it_is_no_others_label_or_id():
    names = Naming(ls.from_dict(ring(["hall", "twin", "twin", "zz9", " "])))
    assert [names.node(f"zz{k}") for k in range(5)] == ["hall", "zz1", "zz2", "zz3", "zz4"]
    assert [names.link(link) for link in ("zz0->zz1", "zz8")] == ["hall->zz1", "cable"]


def test_an_id_wins_over_a_label_and_an_ambiguous_label_lists_the_ids():
    scenario = ls.from_dict(ring(["zz1", "hall", "twin", "twin", "inn"]))
    assert ls.adjust(scenario, fail=["zz1"]).changes.fail == ls.adjust(scenario, fail=["hall"]).changes.fail == ("zz1",)
    assert ls.adjust(scenario, set_capacity={"hall->twin": 5}).changes.set_capacity == {"zz1->zz2": 5}
    for ask in (
        lambda: ls.adjust(scenario, fail=["twin"]),
        lambda: ls.from_dict(ring(["zz1", "hall", "twin", "twin", "inn"], flows=[{"from": "hall", "to": "twin"}])),
    ):
        with pytest.raises(ls.InputError, match=r"'twin' could be any of .* zz2, zz3; use the id"):
            ask()
    with pytest.raises(ls.InputError, match="did you mean 'hall'"):
        ls.adjust(scenario, fail=["halll"])
    with pytest.raises(ls.InputError, match="both name 'zz8'"):
        ls.adjust(scenario, set_capacity={"cable": 1, "zz8": 2})


def test_a_result_that_was_asked_for_by_labels_verifies_against_its_file(cli, files):
    saved = cli("check", "ring.json", "--fail", "hall->mill", "--set-capacity", "farm->barn=7", "--json").out
    assert cli("verify", "-", "--scenario", "ring.json", stdin=saved).status == 0


def test_a_notebook_shows_names_as_text():
    shown = ls.check(ls.from_dict(ring(["</pre><script>", *TOWNS[1:]])))._repr_html_()
    assert "&lt;/pre&gt;&lt;script&gt;" in shown and set(re.findall(r"</?(\w+)", shown)) == {"pre", "strong"}


def test_results_without_an_analysis_are_explained_too(cli):
    assert ls.explain(ls.list_examples()) + "\n" == cli("example").out
    assert ls.explain(ls.write_report(ls.example("relay"), "page.html")) == "wrote page.html"


def read_table(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(
    ("command", "rows", "first"),
    [
        ("capacity cable.json", 1, {"link": "zz8", "name": "cable", "demand": "0.333333333333333"}),
        ("region cable.json", 2, {"flow": "f1", "to": "shed", "headroom_upper": "6", "limited_by": '["zz8"]'}),
        ("allocate cable.json", 2, {"flow": "f1", "from": "hall", "rate": "9", "unit": "Mbit/s"}),
        ("rank open.json", 4, {"link": "zz3->zz4", "name": "barn->inn", "rank": "1"}),
        ("repair ring.json -o out.yaml", 1, {"hops_before": "2", "hops": "3"}),
        ("route cable.json --set-capacity mill->farm=1", 2, {"flow": "f2", "part": "f2/1", "hops_before": "1"}),
        ("failures cable.json", 2, {"failed": "zz8", "name": "cable", "cut_off": "1"}),
        ("fluid open.json --state state.json --until 5", 4, {"rank": "1"}),
        ("csma cable.json --probability 1/2", 2, {"probability": "0.5", "share_of_time": "0.5"}),
        (f"simulate {RUN} --slots 9 --engine reference", 3, {"flow": "zz7", "name": "video", "to": "hall"}),
        (f"sweep {RUN} --loads 0.5,0.6 --slots 99 --seeds 2 --jobs 1 -o out.csv", 2, {"load": "0.5", "seeds": "2"}),
        (f"threshold {RUN} --precision 0.9", 1, {"keeps_up": "True"}),
    ],
)
def test_csv_has_the_whole_table(cli, files, command, rows, first):
    assert cli(*command.split(), "--csv", "table.csv").out
    table = read_table("table.csv")
    assert len(table) == rows and first.items() <= table[0].items()
    assert cli(*command.split(), "--csv", "-").out == Path("table.csv").read_bytes().decode()


def test_the_csv_of_a_sweep_has_the_differences(cli, files):
    command = f"sweep {RUN} --schedulers flq-mws,bp --loads 0.5 --slots 9999 --seeds 2 --jobs 1 -o out.csv --csv t.csv"
    cli(*command.split())
    first, second = read_table("t.csv")
    assert (first["against"], first["difference"], second["against"]) == ("", "", "flq-mws")
    gap = float(second["mean_delay"]) - float(first["mean_delay"])
    assert float(second["difference_low"]) < float(second["difference"]) == pytest.approx(gap)
    assert float(second["difference_high"]) > gap


def test_names_stay_text_in_csv_and_can_be_recovered(cli):
    ids = ["=1+1", " @x", "-2", "'=1+1", 'a,"b";=c', "two\nlines", "two\\nlines", "=\\n\r", "\t", "Löß 网", "\x1b[2J"]
    ids += map(str, range(10))
    flows = [{"id": name, "route": ["a"]} for name in ids]
    scenario = json.dumps({"interference": "none", "links": [{"id": "a"}], "flows": flows})
    assert "6 more (--csv FILE has all)" in cli("allocate", "-", "--csv", "t.csv", stdin=scenario).out
    cells = [row["flow"] for row in read_table("t.csv")]
    assert all(cell.isprintable() and cell.lstrip()[0] not in "=+-@" for cell in cells)
    marked = {cell: cell[1:].encode("latin-1", "backslashreplace").decode("unicode_escape") for cell in cells}
    assert [marked[cell] if cell.startswith("'") else cell for cell in cells] == ids


@pytest.mark.parametrize("command", ["allocate", "route"])
def test_a_dash_prints_the_scenario(cli, command):
    done = cli(command, "example:relay", "-o", "-")
    cli(command, "example:relay", "-o", "saved.yaml")
    assert ls.parse_scenario(done.out) == ls.read_scenario("saved.yaml") and "Bottleneck" in done.err


@pytest.mark.parametrize(
    "command", ["allocate -o - --json", "route -o - --csv -", "rank --csv - --json", "repair --csv -"]
)
def test_two_outputs_cannot_share_the_stream(cli, command):
    done = cli(*command.split(), "example:relay")
    assert (done.status, done.out) == (2, "") and "both go to standard output" in done.err


def test_rounded_shares_are_no_lack_of_time(cli):
    capacities = [f"{3**4400 + k}/{7**2484 + k * k}" for k in (2, 4, 8)]
    links = [{"id": f"l{k}", "from": "A", "to": "B", "wired": True, "capacity": c} for k, c in enumerate(capacities)]
    scenario = json.dumps({"interference": "none", "links": links, "flows": [{"route": ["l0"], "rate": 1}]})
    done = cli("route", "-", stdin=scenario)
    assert done.status == 0 and "were rounded" in done.text and "--time-limit" not in done.text
    result = json.loads(cli("route", "-", "--json", stdin=scenario).out)
    assert result["rounded"] and not result["optimal"] and ls.verify(result)
    page = cli("report", "-", "-o", "-", stdin=scenario).out
    assert "were rounded" in page and "better routes may exist" not in page


@cases.effort(0.3)
@given(cases.routes)
def test_the_conflict_graph_is_that_of_the_definition(scenario):
    graph, model, links = ls.conflict_graph(scenario), oracles.radios(scenario), list(scenario.link_by_id)
    assert list(graph) == links
    assert all(graph.has_edge(a, b) != model.is_feasible([a, b]) for a in links for b in links if a < b)


def test_a_graph_goes_out_to_networkx_and_back():
    scenario = ls.from_dict(ring())
    graph = ls.to_networkx(scenario)
    assert type(graph) is nx.DiGraph and graph.nodes["zz0"] == {"label": "hall"}
    assert (graph["zz0"]["zz1"]["capacity"], graph["zz0"]["zz1"]["rate"], graph["zz1"]["zz0"]["rate"]) == (20, 2, 0)
    assert ls.conflict_graph(scenario).nodes["zz0->zz1"]["demand"] == Fraction(1, 10)
    doubled = ls.from_dict(ring(links=[*ring()["links"], {"id": "spare", "from": "zz0", "to": "zz1"}], flows=[]))
    back = ls.from_networkx(ls.to_networkx(doubled), interference="node-exclusive")
    assert set(back.links) == {replace(link, label=None) for link in doubled.links}
    with pytest.raises(ls.InputError, match="no endpoints"):
        ls.to_networkx(cases.bare(["ab"]))
    with pytest.raises(ls.InputError, match="conflict in pairs"):
        ls.conflict_graph(ls.example("channel-pool"))


def test_the_walk_through_on_leipzig_names_the_bottleneck_of_the_worst_served(cli, corpus):
    options = "--interference 2-hop --capacity wifi=50,wired=1000 --unit Mbit/s --cost hops --traffic from:gateways"
    steps = [
        cli("import", corpus / "netjson/meshviewer-leipzig.json", *options.split(), "-o", "mesh.yaml"),
        cli("capacity", "mesh.yaml"),
        cli("allocate", "mesh.yaml", "--target-load", "0.9", "-o", "fair.yaml"),
        cli("check", "fair.yaml"),
        cli("capacity", "fair.yaml"),
        cli("route", "mesh.yaml"),
        cli("failures", "fair.yaml"),
    ]
    assert [step.status for step in steps] == [0, 0, 0, 0, 0, 0, 1]
    assert all("node-" in step.out + step.err and "0200000" not in step.out + step.err for step in steps)
    assert all("Mbit/s" in step.out for step in steps[1:5]) and all(step.out.count("\n") < 40 for step in steps)

    fair = ls.read_scenario("fair.yaml")
    least = min(flow.rate for flow in fair.flows)
    first = ls.load_factor(fair).bottleneck.weights
    worst_served = sum(flow.rate == least for flow in fair.flows)
    assert all(f"{worst_served} flows at {float(least):.3g} Mbit/s" in step.text for step in steps[2:5])
    cli("report", "fair.yaml", "-o", "mesh.html")
    link = fair.link_by_id[next(iter(first))]
    label = {node.id: node.label for node in fair.nodes}
    for text in (steps[4].text, html.unescape(Path("mesh.html").read_text(encoding="utf-8"))):
        assert "must take turns, around nodes" in text and f"({label[link.source]}->{label[link.target]}" in text
