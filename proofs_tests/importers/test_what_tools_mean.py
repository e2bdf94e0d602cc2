"""Metrics, media, aliases and samples over time, as the tools that write them mean them."""

import random
from fractions import Fraction
from pathlib import Path

import pytest
from foreign_files import imported, mutated

import lambdastar as ls

TOOLS = Path(__file__).with_name("tools")
USUAL = {"interference": "2-hop", "traffic": "one-hop", "capacity": {"wireless": 1, "wired": 1000}}


def from_tool(name, **options):
    return ls.import_network(TOOLS / name, **USUAL | options).scenario


def deliveries(content, **options):
    return {link.id: link.delivery for link in imported(content, **options).scenario.links if link.usable}


@pytest.mark.parametrize(
    ("name", "rate", "load"),
    [
        ("outage-without-channel.k7", "0.3", "1.5"),
        ("netjson-loss-in-cost.json", "0.15", "1.5"),
        ("repeated-samples.csv", "0.3", "1.5"),
        ("olsr-mid-with-vtime.txt", "0.3", "1.2"),
        ("olsr-ethernet-cost.txt", "0.15", "0.4875"),
        ("hopglass-radio-at-one-end.json", "0.6", "1.35"),
    ],
)
def test_known_loads(name, rate, load):
    scenario = from_tool(name, rate=rate, keep_down=name.endswith(".k7"))
    assert ls.load_factor(scenario).upper == Fraction(load)


def test_babels_tq_is_a_cost():
    assert float(ls.load_factor(from_tool("meshviewer-babel.json", rate="0.15")).upper) == pytest.approx(1.5, abs=0.02)


@pytest.mark.parametrize(
    ("name", "wireless", "wired"),
    [("medium-in-status.csv", 3, 2), ("link-list-medium-in-status.json", 3, 2), ("link-type-column.csv", 1, 2)],
)
def test_the_medium_is_read_wherever_it_stands(name, wireless, wired):
    assert sorted(link.wired for link in from_tool(name).links) == [False] * 2 * wireless + [True] * 2 * wired


@pytest.mark.parametrize("heading", ["Link Type", "link-type", "Medium", "technology", "Typ", "connection_type"])
def test_any_spelling_of_a_type_column(heading):
    links = imported(f"from,to,{heading}\nA,B,wifi\nB,C,fiber\n", **USUAL).scenario.links
    assert [link.wired for link in links] == [False, False, True, True]


def test_a_medium_at_one_end_holds_for_both():
    links = imported("from,to,type\nA,B,\nB,A,fiber\nB,C,wifi\n", **USUAL).scenario.links
    assert {link.id: link.wired for link in links} == {"A->B": True, "B->A": True, "B->C": False, "C->B": False}


@pytest.mark.parametrize(
    ("table", "question", "answer"),
    [
        ("from,to,class\nA,B,wifi\nB,C,fiber\n", "Does 'class'.* tell radios from cables", {"type_attr": "class"}),
        ("from,to,status\nA,B,up\nB,C,fiber cut\n", "'fiber cut' work", {"down_statuses": ["fiber cut"]}),
        ("from,to,lqi\nA,B,200\n", "'lqi' measures a signal", {"assume_quality": "0.5"}),
        ("from,to,SNR (dB)\nA,B,0.5\n", "'snr' measures a signal", {"ignore_quality": True}),
        ("from,to,time,status\nA,B,1,flaky\nA,B,2,up\n", "'flaky' work", {"down_statuses": ["flaky"]}),
    ],
)
def test_what_may_be_a_medium_or_a_loss_is_a_question(table, question, answer):
    with pytest.raises(ls.InputError, match=question):
        imported(table, **USUAL)
    assert imported(table, **USUAL, **answer).scenario.flows


def test_olsrd_draws_its_own_links_twice():
    scenario = from_tool("olsrd-dot-draw.dot")
    assert sorted(link.delivery for link in scenario.links if link.usable) == [0.5, 0.5, 1, 1]
    assert len(from_tool("olsrd-dot-draw.dot", traffic="to:gateways", reachable_only=True).flows) == 2


def test_batman_has_no_multicast_clients_and_omits_neighbours():
    name = "batadv-multicast-clients.json"
    with pytest.raises(ls.InputError, match="--accept missing-neighbours"):
        from_tool(name)
    assert "missing-neighbours" in from_tool(name, accept=["missing-neighbours"]).caveats[0]
    text = (TOOLS / name).read_text(encoding="utf-8")
    first, second, *_ = (node.id for node in from_tool(name, interference="node-exclusive").nodes)
    rates = [
        imported(text, traffic=f"to:{node}", rate_attr="clients").scenario.flows[0].rate for node in (second, first)
    ]
    assert rates == [2, 1]


def test_dot_edges_with_one_key_are_one_edge():
    drawn = "graph { a -- b [key=k]; a -- b [key=k, capacity=2]; a -- b [key=other, capacity=3] }"
    assert sorted(link.capacity for link in imported(drawn).scenario.links) == [2, 2, 3, 3]


def log(*rows, columns="time,pdr"):
    return f"from,to,{columns}\n" + "".join(f"{row}\n" for row in rows)


@pytest.mark.parametrize(
    "times",
    [
        ["0", "10", "40"],
        ["1700000000", "1700000600", "1700002400"],
        ["2020-01-31T23:50:00Z", "2020-02-01T01:00:00+01:00", "2020-02-01 00:30:00"],
        ["31.01.2020 23:50", "01.02.2020 00:00", "01.02.2020 00:30"],
        ["1/31/2020 11:50 PM", "2/1/2020 12:00 AM", "2/1/2020 12:30 AM"],
        ["9:50", "10:00", "10:30"],
    ],
)
def test_samples_are_weighed_by_time_in_any_order(times):
    """They hold for 10, 30 and the median 20."""
    rows = [f"A,B,{time},{pdr}" for time, pdr in zip(times, ["1", "0", "0.4"], strict=True)]
    assert deliveries(log(*rows)) == deliveries(log(*rows[::-1])) == dict.fromkeys(["A->B", "B->A"], Fraction("0.3"))


@pytest.mark.parametrize(
    ("times", "cause"),
    [
        (["1/2/2020", "1/3/2020"], "may start with the day or the month"),
        (["23:50", "00:10"], "pass midnight"),
        (["10:00", "noon"], "file0:3: cannot read the time 'noon'"),
        (["10:00", ""], "file0:3: this sample has no 'time'"),
    ],
)
def test_times_that_are_in_doubt_are_refused(times, cause):
    with pytest.raises(ls.InputError, match=cause):
        imported(log(*(f"A,B,{time},1" for time in times)))


@pytest.mark.parametrize(
    ("rows", "mean"),
    [
        ([f"B,C,{time},{int(time < 5)}" for time in range(10)], "0.5"),
        ([f"B,C,{time},1" for time in range(5)], "0.5"),
        (["B,C,0,1"], "0.1"),
    ],
    ids=["zeros", "silence", "heard once"],
)
def test_a_link_that_is_dead_at_the_end_is_down(rows, mean):
    table = log(*(f"A,B,{time},1" for time in range(10)), *rows)
    assert set(deliveries(table)) == {"A->B", "B->A"}
    assert deliveries(table, keep_down=True)["B->C"] == Fraction(mean)


def test_a_pause_of_the_logger_is_no_outage():
    assert deliveries(log(*(f"A,B,{time},1" for time in [0, 1, 2, 3, 4, 100, 101])))["A->B"] == 1


def test_a_log_of_statuses_gives_the_share_of_time_up():
    table = log("A,B,0,up", "A,B,1,down", "A,B,2,up", "A,B,3,up", columns="time,status")
    assert deliveries(table)["A->B"] == Fraction(3, 4)


def test_a_capacity_is_weighed_with_its_delivery():
    (link, _) = imported(log("A,B,0,10,100", "A,B,1,30,50", columns="time,capacity,pdr (%)")).scenario.links
    assert (link.delivery, link.capacity * link.delivery) == (Fraction(3, 4), Fraction(25, 2))


@pytest.mark.parametrize("seed", range(10))
def test_a_trace_agrees_with_a_replay_second_by_second(seed):
    draw, channels = random.Random(seed), ["11", "12", "13"]
    samples = [
        (0, "", 1),
        *((time, draw.choice([*channels, ""]), draw.randrange(5)) for time in draw.sample(range(1, 50), 3)),
    ]
    head = '{"channels": [11, 12, 13], "stop_date": "2020-01-01T00:00:50"}\ndatetime,src,dst,channel,pdr\n'
    rows = [f"2020-01-01T00:00:{time:02},1,2,{channel},{quarters / 4}\n" for time, channel, quarters in samples]
    held = [
        max((time, quarters) for time, on, quarters in samples if time <= second and on in ("", channel))[1]
        for second in range(50)
        for channel in channels
    ]
    assert deliveries(head + "".join(rows), keep_down=True) == {"1->2": Fraction(sum(held), 4 * len(held))}


@pytest.mark.parametrize(
    "name", ["repeated-samples.csv", "outage-without-channel.k7", "olsrd-dot-draw.dot", "meshviewer-babel.json"]
)
def test_a_mutated_file_gives_a_scenario_or_our_own_error(name):
    draw, scenarios = random.Random(name), 0
    for _ in range(100):
        try:
            scenario = imported(mutated((TOOLS / name).read_text(encoding="utf-8"), draw)).scenario
        except (ls.InputError, ls.LimitError):
            continue
        assert ls.parse_scenario(ls.format_scenario(scenario)) == scenario
        scenarios += 1
    assert scenarios
