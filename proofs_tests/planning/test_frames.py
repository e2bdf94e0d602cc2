"""`frame`: known answers, bounds against a search over all arrivals and against both engines, and users' tables."""

import csv
import random
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import pairwise, product
from math import ceil, prod
from pathlib import Path

import cases
import networkx as nx
import oracles
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import lambdastar as ls
from lambdastar import testing
from lambdastar.planning.frames import delays


def with_flows(scenario, **keys):
    return replace(scenario, flows=[replace(flow, **keys) for flow in scenario.flows])


def with_links(scenario, **values):
    columns = [dict(zip(values, each, strict=True)) for each in zip(*values.values(), strict=True)]
    return replace(scenario, links=[replace(link, **own) for link, own in zip(scenario.links, columns, strict=True)])


def judged(scenario, table, **options):
    cells = [ls.Cell(slot, link) for slot, link in enumerate(table, 1) if link != "-"]
    result = ls.frame(scenario, use=cells, length=len(table), **options)
    assert ls.verify(result, scenario)
    return result


def delays_of(result):
    return [bound.delay for bound in result.flows.values()]


def tree(parents, rate, **keys):
    graph = nx.Graph((child, parent) for child, parent in enumerate(parents, 1))
    flows = [{"from": node, "to": 0, "rate": rate} for node in graph if node]
    return replace(ls.from_networkx(graph, interference="2-hop", flows=flows), **{"channels": 64} | keys)


@pytest.mark.parametrize(
    ("routes", "burst", "table", "delays", "queues"),
    [
        (["abc"], 0, "abc--", [7], [1, 1, 1]),
        (["abc"], 2, "abc--", [17], [3, 1, 1]),
        (["abc"], 0, "cba--", [13], [1, 1, 1]),
        (["ab", "b"], 0, "abb-", [6, 3], [1, 2]),
    ],
)
def test_known_delays(routes, burst, table, delays, queues):
    result = judged(with_flows(cases.bare(routes, "1/5"), burst=burst), table)
    assert (delays_of(result), list(result.queues.values())) == (delays, queues)


@pytest.mark.parametrize(
    ("deliveries", "target", "attempts"), [(["0.9", "0.9"], None, (4, 4)), (["0.5", "0.9"], "0.99", (7, 3))]
)
def test_known_attempts(deliveries, target, attempts):
    (bound,) = ls.frame(with_links(cases.bare(["ab"], "1/50"), delivery=deliveries), reliability=target).flows.values()
    assert bound.attempts == attempts
    assert bound.reliability == prod(1 - (1 - Fraction(p)) ** k for p, k in zip(deliveries, attempts, strict=True))


@cases.effort(0.5)
@given(st.lists(st.integers(4, 10), min_size=3, max_size=3), st.sampled_from(["0.5", "0.9", "0.99"]))
def test_no_fewer_attempts_give_the_reliability(tenths, target):
    chances = [Fraction(each, 10) for each in tenths]
    (bound,) = ls.frame(with_links(cases.bare(["abc"], "1/100"), delivery=chances), reliability=target).flows.values()
    enough = (
        sum(attempts)
        for attempts in product(range(1, 13), repeat=3)
        if prod(1 - (1 - p) ** k for p, k in zip(chances, attempts, strict=True)) >= Fraction(target)
    )
    assert sum(bound.attempts) == min(enough)


def worst_over_all_arrivals(scenario, frame):
    """Each flow's longest delay and each link's longest queue, over every state that lossless traffic can reach.

    A source's state is its tokens: it sends at most burst + ⌈rate × n⌉ exactly if a bucket of burst + 1 − 1/q lets it.
    """
    flows, cells = scenario.flows, frame.cells
    own = {(cell.link, cell.flow) for cell in cells}
    lines = [[(link, flow.id if (link, flow.id) in own else None) for link in flow.route] for flow in flows]
    full = tuple(flow.burst + 1 - Fraction(1, flow.rate.denominator) for flow in flows)
    delays, queues = [0] * len(flows), dict.fromkeys(oracles.demands(scenario), 0)
    seen, waiting = set(), [(0, full, ())]
    while waiting:
        if (state := waiting.pop()) in seen:
            continue
        seen.add(state)
        slot, tokens, packets = state
        room = {
            (cell.link, cell.flow): int(scenario.link_by_id[cell.link].capacity)
            for cell in cells
            if cell.slot == slot + 1
        }
        stay, moved = [], []
        for flow, hop, age in packets:
            if not room.get(lines[flow][hop]):
                stay.append((flow, hop, age + 1))
                continue
            room[lines[flow][hop]] -= 1
            if hop + 1 == len(lines[flow]):
                delays[flow] = max(delays[flow], age + 1)
            else:
                moved.append((flow, hop + 1, age + 1))
        allowed = [had + flow.rate for had, flow in zip(tokens, flows, strict=True)]
        for sent in product(*(range(int(each) + 1) for each in allowed)):
            new = [(flow, 0, 0) for flow, number in enumerate(sent) for _ in range(number)]
            left = tuple(min(each - number, most) for each, number, most in zip(allowed, sent, full, strict=True))
            for joining in (moved + new, new[::-1] + moved):
                after = tuple(sorted(stay + joining, key=lambda packet: str(lines[packet[0]][packet[1]])))
                for link in queues:
                    queues[link] = max(queues[link], sum(flows[flow].route[hop] == link for flow, hop, _ in after))
                waiting.append(((slot + 1) % frame.length, left, after))
    return delays, queues


def random_table(seed, per_flow):
    """A small scenario, and a table with enough cells for it."""
    for attempt in range(1000):
        draw = random.Random(f"{seed} {attempt}")
        routes = draw.choice([["abc"], ["ab", "b"], ["ac", "bc"], ["ab", "ab"], ["ab", "bc"]][1 - per_flow :])
        length, rates = draw.randint(2, 6), [Fraction(draw.randint(1, 2), draw.randint(3, 6)) for _ in routes]
        scenario = cases.bare(routes, rates)
        scenario = with_links(scenario, capacity=[draw.choice([1, 1, 2]) for _ in scenario.links])
        scenario = replace(scenario, flows=[replace(flow, burst=draw.choice([0, 0, 1])) for flow in scenario.flows])
        cells = [
            ls.Cell(
                slot,
                link.id,
                None,
                draw.choice([f.id for f in scenario.flows if link.id in f.route]) if per_flow else None,
            )
            for slot in range(1, length + 1)
            for link in scenario.links
            if draw.random() < 0.7
        ]
        result = cells and ls.frame(scenario, use=cells, length=length)
        if result and result.verdict == "met":
            return scenario, result
    raise AssertionError("no table had enough cells")


@pytest.mark.parametrize("seed", range(30))
def test_own_cells_give_exactly_the_worst_of_all_arrivals(seed):
    scenario, result = random_table(seed, per_flow=True)
    assert (delays_of(result), result.queues) == worst_over_all_arrivals(scenario, result.frame)
    assert all(bound.exact for bound in result.flows.values())
    assert ls.verify(result)


@pytest.mark.parametrize("seed", range(30))
def test_shared_cells_give_no_less_than_the_worst_of_all_arrivals(seed, monkeypatch):
    scenario, result = random_table(seed, per_flow=False)
    worst, queues = worst_over_all_arrivals(scenario, result.frame)
    assert ls.verify(result)
    monkeypatch.setattr(delays, "_MOST_STARTS", 2)
    monkeypatch.setattr(delays, "_PERIODS_WITH_LIMITS", 1)
    for found in (result, ls.frame(scenario, use=result.frame)):
        assert all(bound >= delay for bound, delay in zip(delays_of(found), worst, strict=True))
        assert all(found.queues[link] >= packets for link, packets in queues.items())


@st.composite
def planned(draw, networks=cases.loop_free | cases.radio_routes):
    """A scenario under any model, with bursts and loss, and a frame that was made for it."""
    scenario = draw(networks)
    links = [
        replace(link, capacity=draw(st.sampled_from([1, 1, 2, "5/2"])), delivery=draw(st.sampled_from([1, 1, "0.6"])))
        for link in scenario.links
    ]
    flows = [replace(flow, rate=1, burst=draw(st.integers(0, 2))) for flow in scenario.flows]
    scenario = ls.adjust(replace(scenario, links=links, flows=flows), load=draw(st.sampled_from(["0.05", "0.2"])))
    options = {"per_flow": draw(st.booleans()), "reserve": draw(st.integers(0, 2)), "reliability": "0.9"}
    result = ls.frame(scenario, max_length=300, **options)
    assume(result.verdict == "met")
    return scenario, result


@cases.effort(0.7)
@given(planned(), cases.seeds)
def test_no_simulated_packet_is_later_and_no_queue_longer_than_its_bound(made, seed):
    scenario, result = made
    model, frame = oracles.radios(scenario), result.frame
    for slot, links in enumerate(frame.slots):
        assert model.works(list(links), frame.channels[slot] if frame.channels else {})
    assert not any(frame.slots[: result.options["reserve"]])
    assert frame.length % 2 or (scenario.channels or 1) == 1
    simulator = ls.Simulator(scenario, frame=frame, reliability="0.9", seed=seed)
    for _ in range(400):
        slot = simulator.step()
        assert all(slot.number - packet.born <= result.flows[packet.flow].delay for packet in slot.delivered)
        assert all(packets <= result.queues[link] for link, packets in simulator.backlog.items())


@cases.effort(0.4)
@given(planned())
def test_a_bound_that_is_lowered_by_one_fails_verify(made):
    scenario, result = made
    assert ls.verify(result, scenario)
    for flow in result.flows:
        forged = result.to_dict()
        forged["flows"][flow]["delay"] -= 1
        assert "rule delay" in ls.verify(forged).message
    for link, packets in result.queues.items():
        assert "rule queue" in ls.verify(result.to_dict() | {"queues": result.queues | {link: packets - 1}}).message


@cases.effort(0.3)
@given(planned(), cases.seeds, st.sampled_from([None, "poisson"]))
def test_both_engines_follow_a_frame_alike(made, seed, arrivals):
    scenario, result = made
    settings = {"frame": result.frame, "reliability": "0.5", "slots": 300, "seed": seed, "arrivals": arrivals}
    fast, reference = (ls.simulate(scenario, engine=engine, **settings).to_dict() for engine in ("fast", "reference"))
    assert fast | {"options": None} == reference | {"options": None}
    assert fast["arrived"] == fast["delivered"] + fast["dropped"] + fast["backlog"]


@pytest.mark.parametrize("seed", range(5))
def test_some_phase_of_the_simulator_attains_an_exact_bound(seed):
    scenario, result = random_table(seed, per_flow=True)
    longest = dict.fromkeys(result.flows, 0)
    for phase in range(result.frame.length):
        sent = {flow.id: [0, *(flow.burst + ceil(flow.rate * n) for n in range(1, 100))] for flow in scenario.flows}
        trace = {flow: [0] * phase + [b - a for a, b in pairwise(own)] for flow, own in sent.items()}
        run = ls.simulate(scenario, frame=result.frame, arrivals=trace, slots=150, warmup=0)
        longest = {flow: max(delay, run.flows[flow].max_delay) for flow, delay in longest.items()}
    assert list(longest.values()) == delays_of(result)


def test_packets_are_dropped_as_often_as_their_attempts_say():
    scenario = with_links(cases.bare(["ab"], "1/10"), delivery=["0.5", "0.8"])
    result = ls.frame(scenario, reliability="0.8")
    run = ls.simulate(scenario, frame=result.frame, reliability="0.8", slots=400_000)
    assert run.dropped / run.arrived == pytest.approx(1 - result.flows["f1"].reliability, abs=0.006)


@pytest.mark.parametrize("seed", range(12))
def test_a_tree_gets_the_shortest_frame_and_delays_under_two(seed):
    draw = random.Random(seed)
    parents = [draw.randrange(child) for child in range(1, draw.randint(3, 25))]
    branches = nx.connected_components(nx.Graph(enumerate(parents, 1)).subgraph(range(1, len(parents) + 1)))
    length = max(2 * max(map(len, branches)) - 1, len(parents))
    result = ls.frame(tree(parents, Fraction(1, length)), per_flow=True, hopping=1)
    assert result.frame.length == length
    assert max(delays_of(result)) < 2 * length


def hurried(deadline, **keys):
    scenario = tree([0, 0, 0, 1, 1, 2, 2, 3, 4, 5, 6, 7], "1/500", **keys)
    return replace(scenario, flows=[*scenario.flows[:-1], replace(scenario.flows[-1], deadline=deadline)])


def test_a_deadline_shorter_than_the_frame_is_met_with_more_cells():
    assert ls.frame(hurried(None), per_flow=True).flows["f12"].delay > 9
    for scenario in (hurried(9), hurried("95 ms", slot="10 ms")):
        result = ls.frame(scenario, per_flow=True)
        assert (result.verdict, result.flows["f12"].deadline, result.exit_status) == ("met", 9, 0)
        assert ls.verify(result, scenario)


@pytest.mark.parametrize(
    ("deadline", "verdict", "words"),
    [(3, "impossible", "Proved impossible: f12"), (5, "not-found", "not proved impossible: f12")],
)
def test_a_deadline_that_is_missed_is_impossible_or_only_not_found(deadline, verdict, words):
    result = ls.frame(hurried(deadline), per_flow=True, max_length=13)
    assert (result.verdict, result.flows["f12"].verdict, result.flows["f1"].verdict) == (verdict, verdict, "met")
    assert words in ls.explain(result)
    assert result.exit_status == 1
    assert ls.verify(result)


@pytest.mark.parametrize("seed", range(10))
def test_no_table_meets_what_is_called_impossible(seed):
    draw = random.Random(seed)
    scenario = cases.bare(["ab", "b"], "1/20", [["a", "b"]])
    flows = [replace(flow, deadline=draw.randint(1, 5), burst=draw.randint(0, 1)) for flow in scenario.flows]
    scenario, length = replace(scenario, flows=flows), draw.randint(2, 4)
    kinds = [("a", None), ("b", None), ("b", "f1"), ("b", "f2")]
    tables = (
        [ls.Cell(slot, link, None, flow) for slot, (link, flow) in enumerate(each, 1)]
        for each in product(kinds, repeat=length)
    )
    result = ls.frame(scenario, length=length)
    assert ls.verify(result)
    if result.verdict == "impossible":
        assert all(ls.frame(scenario, use=table).verdict == "missed" for table in tables)


def test_shared_cells_on_a_loop_get_no_bound_and_own_cells_do():
    ring = cases.ring(3, 2, "1/10")
    result = ls.frame(ring)
    assert (delays_of(result), result.exit_status) == ([None] * 3, 1)
    assert "--per-flow" in ls.explain(result)
    assert "repair" in ls.explain(result)
    assert ls.verify(result)
    assert ls.frame(ring, per_flow=True).verdict == "met"


def test_too_few_cells_leave_no_bound_and_name_the_link():
    result = judged(cases.bare(["ab", "c"], "2/5"), "aabcc")
    assert (delays_of(result), result.queues["b"], result.verdict) == ([None, 4], None, "missed")
    assert "Link b has 1 cell for f1, and needs 2." in ls.explain(result)


def test_a_flow_that_is_cut_off_is_not_met():
    scenario = ls.adjust(tree([0, 0], "1/10"), fail=["2->0"])
    result = ls.frame(scenario)
    assert (result.verdict, result.exit_status) == ("missed", 1)
    assert ls.explain(result).startswith("1 of 2 flows is cut off")
    assert ls.verify(result)


@given(testing.loaded_scenarios(cases.loop_free, load=st.sampled_from(["0.25", "0.5"])))
@cases.effort(0.3)
def test_shared_cells_leave_a_margin(scenario):
    scenario = with_links(scenario, capacity=[ceil(link.capacity) for link in scenario.links])
    frame = ls.frame(scenario).frame
    for link, share in oracles.demands(scenario).items():
        assert sum(link in slot for slot in frame.slots) > share * frame.length


def test_a_cell_holds_whole_packets():
    scenario = replace(cases.bare(["a"], 90, capacity=250), unit="kbit/s", slot="10 ms", packet="125 B")
    assert ls.frame(scenario, length=1).queues == {"a": 1}
    assert ls.frame(scenario.with_rates(210)).verdict == "impossible"
    assert ls.tdma_frame(scenario.with_rates(210), 100).length is None
    with pytest.raises(ls.InputError, match=r"sends only 0\.25 of a packet"):
        ls.frame(replace(scenario, slot="1 ms"))


@cache
def line():
    return tree([0, 1, 2], "1/20", channels=2)


@pytest.mark.parametrize(
    ("rows", "options", "cause"),
    [
        ("1,1->0\n2,2->1\n2,1->0", {}, "in slot 2, the links '2->1', '1->0' cannot be on together"),
        ("1,1->0,0\n1,3->2,0", {}, "in slot 1, the links '1->0', '3->2' interfere on channel 0"),
        ("1,1->0,0\n1,3->2,", {}, "some links have a channel, but not '3->2'"),
        ("1,1->0,2", {}, "the pool's are 0 to 1"),
        ("1,1->0\n1,1->0", {}, "has two cells"),
        ("1,3->2,,f1", {}, "'f1', which does not cross it"),
        ("0,1->0", {}, "t.csv:2: slots count from 1"),
        ("1,1-0", {}, "t.csv:2: there is no link '1-0'"),
        ("3,1->0", {"length": 2}, "reaches slot 3"),
        ("1,1->0\n3,2->1", {"reserve": 1}, "that slot is reserved"),
        ("8,1->0", {"hopping": 16}, "meets only 2 of 16 hopping channels; give --length 9"),
        ("3,", {}, "has no cells"),
    ],
)
def test_a_faulty_table_is_refused_with_the_place(folder, rows, options, cause):
    Path("t.csv").write_text(f"slot,link,channel,flow\n{rows}\n")
    with pytest.raises(ls.InputError, match=cause):
        ls.frame(line(), use="t.csv", **options)


def test_a_saved_table_gives_the_same_bounds_and_runs(cli):
    ls.write_scenario(line(), "line.yaml")
    made = cli("frame", "line.yaml", "--per-flow", "--length", 9, "--reserve", 1, "-o", "t.csv", "--plot", "t.svg")
    assert made.status == 0
    rows = list(csv.reader(Path("t.csv").read_text().splitlines()))
    assert (rows[0], rows[-1][:2]) == (["slot", "link", "channel", "sender", "receiver", "flow"], ["9", ""])
    assert cli("frame", "line.yaml", "--use", "t.csv").out.splitlines()[-3:] == made.out.splitlines()[-3:]
    assert " 0 dropped" in cli("simulate", "line.yaml", "--frame", "t.csv", "--slots", 500).out


def test_import_gives_flows_their_deadlines_and_bursts(cli):
    Path("links.csv").write_text("from,to\nA,B\nB,C\n")
    Path("flows.csv").write_text('from;to;Deadline (ms);burst\nA;C;"120,5";\nB;C;;1\n')
    options = ["--traffic", "flows.csv", "--deadline", 30, "--burst", 2, "--slot", "10 ms"]
    scenario = ls.parse_scenario(cli("import", "links.csv", "--interference", "none", *options).out)
    assert [(flow.deadline, flow.burst) for flow in scenario.flows] == [("120.5 ms", 2), (30, 1)]
    with pytest.raises(ls.InputError, match="has no 'slot'"):
        replace(scenario, slot=None)


def test_without_time_nothing_is_claimed():
    result = ls.frame(line(), time_limit=0)
    assert (result.verdict, result.exit_status, set(delays_of(result))) == ("undecided", 3, {None})
    assert ls.verify(result)
