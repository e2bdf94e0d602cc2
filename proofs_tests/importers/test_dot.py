"""The DOT language: its statements, what its edges mean, and files that are faulty, deep or explosive."""

from fractions import Fraction
from pathlib import Path

import pytest

import lambdastar as ls
from lambdastar.base import limits


@pytest.fixture
def scenario_of(tmp_path):
    def import_text(text, **options):
        path = tmp_path / "file"
        path.write_text(text, encoding="utf-8")
        settled = {"capacity": {"wireless": 1}, "accept": ["unread-numbers"]}
        return ls.import_network(path, interference="2-hop", **settled, **options).scenario

    return import_text


def test_a_drawing_by_hand(scenario_of):
    scenario = scenario_of((Path(__file__).with_name("samples") / "campus.dot").read_text(encoding="utf-8"))
    assert {(link.source, link.target, link.capacity, link.wired) for link in scenario.links} == {
        (*ends, capacity, wired)
        for a, b, capacity, wired in [
            ("hall", "roof", 54, False),
            ("roof", "mast", 54, False),
            ("roof", "Zürich 2", 54, False),
            ("mast", "school", Fraction("900.5"), True),
            ("school", "Zürich 2", 6, False),
        ]
        for ends in ((a, b), (b, a))
    }
    hall = scenario.nodes[0]
    assert (scenario.name, hall.label, hall.meta["gateway"]) == ("campus", "Town hall", True)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("digraph { a -> b -> c [capacity=2] }", {"a->b": 2, "b->c": 2}),
        ("digraph { a, b -> {c; d} }", {"a->c": 1, "a->d": 1, "b->c": 1, "b->d": 1}),
        ("digraph { a -> {b -> c} }", {"a->b": 1, "a->c": 1, "b->c": 1}),
        ("digraph { subgraph s {a} subgraph s {b} -> c }", {"a->c": 1, "b->c": 1}),
        ("digraph { a -> b; edge [capacity=3]; {edge [capacity=4] b -> c} c -> d }", {"a->b": 1, "b->c": 4, "c->d": 3}),
        ("strict digraph { a -> b [capacity=2]; edge [capacity=5]; a -> b }", {"a->b": 2}),
        ("strict graph { a -- b; b -- a [capacity=2] }", {"a->b": 2, "b->a": 2}),
        ("graph { a -- b; b -- a }", {"a->b": 1, "b->a": 1, "a->b#2": 1, "b->a#2": 1}),
        ("digraph { a -> b [dir=both]; c -> b [dir=back] }", {"a->b": 1, "b->a": 1, "b->c": 1}),
        ("digraph { a -> b; b -> c [style=invis] }", {"a->b": 1}),
        ('DiGraph{"a"+"b":p:n->-1.5[x=1;y=2][Capacity="7"]}', {"ab->-1.5": 7}),
        ("digraph { 192.0.2.1 -> roof-2 -> <<b>nodes</b>> }", {"192.0.2.1->roof-2": 1, "roof-2->nodes": 1}),
        ('/* c -> d */ digraph {\n# e -> f\n a -> "b//}" // g -> h\n }', {"a->b//}": 1}),
        ('digraph { a -> b [label="1.0"]; b -> c [label="INFINITE"]; a -> "0.0.0.0/0" [label="HNA"] }', {"a->b": 1}),
        ('digraph {\n graph [label="x\nlinks: y"]\n a -> b }', {"a->b": 1}),
    ],
)
def test_statements(scenario_of, text, expected):
    assert {link.id: link.capacity for link in scenario_of(text).links if link.usable} == expected


def test_pos_is_a_position(scenario_of):
    scenario = scenario_of('graph { a [pos="1.5,2!"]; b [pos="3,4"]; a -- b }')
    assert [(node.x, node.y) for node in scenario.nodes] == [(Fraction("1.5"), 2), (3, 4)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("graph {\n a -> b }", ":2: write '--' in a graph"),
        ("graph {\n a -- b\n", ":2: a '}' is missing"),
        ('graph {\n\n a -- "b }', ":3: not valid DOT"),
        ("graph {\n a – b }", ":2: not valid DOT"),
        ("graph {\n a -- b [label=two words] }", ":2: not valid DOT"),
        ("graph {\n\n a -- b [capacity=fast] }", ":3: the capacity"),
        ("graph { a -- b } graph { c -- d }", "2 graphs"),
    ],
)
def test_a_fault_is_found_on_its_line(scenario_of, text, message):
    with pytest.raises(ls.InputError, match=message):
        scenario_of(text)


def test_nesting_is_read_up_to_the_limit(scenario_of):
    def nested(depth):
        return "graph " + "{" * depth + "a -- b" + "}" * depth

    assert len(scenario_of(nested(limits.NESTING)).links) == 2
    for depth in (limits.NESTING + 1, 100_000):
        with pytest.raises(ls.LimitError, match="nesting"):
            scenario_of(nested(depth))


def test_a_long_chain_needs_no_recursion(scenario_of):
    assert len(scenario_of("digraph {" + " -> ".join(map(str, range(3001))) + "}").links) == 3000


def test_a_short_file_cannot_multiply_past_the_limits(scenario_of, monkeypatch):
    nodes = "{" + " ".join(map(str, range(600))) + "}"
    with pytest.raises(ls.LimitError, match="too many links"):
        scenario_of(f"graph {{ {nodes} -- {nodes} }}")
    monkeypatch.setattr(limits, "VALUES", 5000)
    with pytest.raises(ls.LimitError, match="too many attribute values"):
        scenario_of("graph { node [" + " ".join(f"k{at}=1" for at in range(10)) + f"] {nodes} }}")
