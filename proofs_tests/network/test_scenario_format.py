"""Scenario files: what they mean, what is refused, and that writing loses nothing."""

import json
from dataclasses import replace
from fractions import Fraction

import cases
import jsonschema
import networkx as nx
import oracles
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lambdastar as ls
from lambdastar import testing
from lambdastar.base.numbers import same_floors
from lambdastar.capacity.schedules.models import schedule_space
from lambdastar.network import keys, shortest_paths

SCHEMA = json.loads(ls.scenario_schema())
VALIDATOR = jsonschema.Draft202012Validator(SCHEMA)
HEAD = "interference: node-exclusive\nlinks:\n  - {between: [A, B]}\n  - {from: B, to: C}\n"
TRICKY = ["no", "010", "1.10", "1e3", "12:34:56", "null", "~", "é ü", "a,b", "a->b", " x ", "<<", "#", "- y", "1/2"]
names = st.sampled_from(TRICKY) | st.text(st.characters(codec="utf-8"), min_size=1, max_size=5)
metas = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False, allow_infinity=False) | names,
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(names, inner, max_size=2),
    max_leaves=4,
)


def test_the_three_ways_to_give_a_route_and_exact_numbers():
    flows = (
        "flows:\n- {path: [A, B, C], rate: 0.1}\n- {route: [A->B, B->C], rate: '1/5'}\n- {from: A, to: C, rate: 1e-3}"
    )
    scenario = ls.parse_scenario(HEAD + flows)
    assert [(flow.id, flow.route) for flow in scenario.flows] == [(f"f{n}", ("A->B", "B->C")) for n in (1, 2, 3)]
    assert [flow.rate for flow in scenario.flows] == [Fraction(1, 10), Fraction(1, 5), Fraction(1, 1000)]
    text = '{"interference": "none", "links": [{"id": 7, "capacity": 0.1000000000000000000001}]}'
    assert ls.parse_scenario(text).links[0] == ls.Link("7", capacity=Fraction(10**21 + 1, 10**22))
    assert ls.Link("x", capacity=0.1).capacity == Fraction(1, 10)


def test_ids_stay_as_typed():
    typed = ["no", "010", "1.10", "1e3", "12:34:56", "null", "0x1F"]
    scenario = ls.parse_scenario("interference: none\nlinks:\n" + "".join(f"- id: {name}\n" for name in typed))
    assert list(scenario.link_by_id) == typed


@pytest.mark.parametrize(
    ("ending", "message"),
    [
        ("  - {from: C, to: D, capasity: 2}", "s.yaml:5: unknown key 'capasity'; did you mean 'capacity'"),
        ("  - {from: C, to: D, to: E}", "s.yaml:5: the key 'to' is repeated"),
        ("  - {from: C, to: D, capacity: 0}", "s.yaml:5: the capacity is 0, but must be positive"),
        ("  - {from: C, to: D, capacity: .nan}", "s.yaml:5: the capacity must be a number"),
        ("  - {from: B, to: C}", "s.yaml:5: two links have the id 'B->C'"),
        ("  - {from: a->b, to: c}\n  - {from: a, to: b->c}", "s.yaml:6: two links have the id 'a->b->c'"),
        ("  - {from: C, to: C}", "s.yaml:5: link 'C->C' joins 'C' to itself"),
        ("  - {id: x, between: [C, D]}", "s.yaml:5: 'between' takes no 'id'"),
        ("  - {id: p, from: B, to: C}\nflows: [{path: [B, C]}]", "s.yaml:6: .*in parallel .*give a 'route'"),
        ("flows:\n- {id: v, path: [A, C]}", r"s.yaml:6: flow 'v' steps from 'A' to 'C', but no link .*reaches B"),
        ("flows:\n- {from: [A, C], to: A}", "s.yaml:6: flow 'f1' starts and ends at 'A'"),
        ("flows:\n- {path: [A, B, A]}", "s.yaml:6: flow 'f1' visits 'A' twice"),
        ("flows:\n- {route: [B->C, A->B]}", "s.yaml:6: flow 'f1' reaches 'C'"),
        ("flows:\n- {path: [A, B], rate: 1}\n- {path: [B, C]}", "s.yaml:7: .*give every flow a rate, or none"),
        ("flows:\n- {path: [A, B], rate: -1}", "s.yaml:6: the rate is -1"),
        ("flows:\n- {path: [A, B], rate: 0,5}", "s.yaml:6: .*decimal point"),
        ("flows:\n- {path: [A, B], rate: 1e999999999}", "s.yaml:6: .*limit on exponents"),
        ("conflicts: [[A->B, B->X]]", "s.yaml:5: there is no link 'B->X'; did you mean"),
        ("caveats: Capacities are guessed.", "s.yaml:5: 'caveats' must be a list"),
        ("caveats:\n- Fine.\n- Guessed: capacities", "s.yaml:7: .*put it in quotes"),
        ("unit: [Mbit/s]", "s.yaml:5: 'unit' must be a name"),
        ("format: 2", "s.yaml:5: the file has format '2'"),
        ("meta: !!python/object/apply:os.getcwd []", "s.yaml:5: the YAML tag"),
        ("meta: " + "[" * 5000, "s.yaml:5: .*limit of 64 levels"),
        ("meta:\n" + "- " * 100_000, "s.yaml:6: .*limit of 64 levels"),
        ("meta: &a [*a]", "s.yaml:5: .*limit of 64 levels"),
        ("meta: &a {k: [*a, x]}", "s.yaml:5: .*limit of 64 levels"),
        ("meta: *a", "s.yaml:5: .*undefined alias.*before its aliases"),
        ("meta: {<<: 3}", "s.yaml:5: '<<' merges mappings"),
        ("---\nflows: []", "s.yaml:5: .*keep one document"),
        ("meta:\n  a0: &a0 [x]\n" + "".join(f"  a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40)), "aliases"),
    ],
    ids=lambda value: value[:40],
)
def test_bad_input_names_the_line_and_the_cause(ending, message):
    with pytest.raises(ls.InputError, match=message):
        ls.parse_scenario(HEAD + ending, "s.yaml")


def test_aliases_and_merged_keys_mean_what_they_do_in_yaml():
    links = "- &a {id: a, capacity: 2, meta: &m [x, y]}\n- {<<: *a, id: b}\n- {id: c, meta: [*m, <<, *m]}"
    _, second, third = ls.parse_scenario(f"interference: none\nlinks:\n{links}").links
    assert second == ls.Link("b", capacity=2, meta=["x", "y"])
    assert third.meta == [["x", "y"], "<<", ["x", "y"]]


def test_errors_in_json_have_lines_too():
    with pytest.raises(ls.InputError, match=r"s\.json:3: the capacity is -2"):
        ls.parse_scenario('{"interference": "none", "links": [\n{"id": "a"},\n{"id": "b", "capacity": -2}]}', "s.json")
    with pytest.raises(ls.InputError, match=r"s\.json:2: the key 'id' is repeated"):
        ls.parse_scenario('{"meta": [[], {"id": ":"}], "links": [{"id": "a",\n"id": "b"}]}', "s.json")


def test_distance_is_compared_exactly_and_needs_positions():
    nodes = [
        {"id": name, "x": x, "y": y} for name, x, y in zip("ABCD", (-1, 0, "0.3", 2), (0, 0, "0.4", 0), strict=True)
    ]
    data = {"nodes": nodes, "links": [{"from": "A", "to": "B"}, {"from": "C", "to": "D"}]}
    data["flows"] = [{"route": ["A->B"]}, {"route": ["C->D"]}]
    loads = [
        ls.load_factor(ls.from_dict({**data, "interference": {"distance": d}})).upper for d in ("0.5", "0.4" + "9" * 30)
    ]
    assert loads == [2, 1]
    with pytest.raises(ls.InputError, match=r"node 'A' .* has no position"):
        ls.from_dict({**data, "nodes": nodes[1:], "interference": {"distance": 1}})


@cases.effort(3)
@given(cases.mixed_networks(), st.data())
def test_conflicts_follow_the_definitions_whichever_links_are_in_use(network, data):
    links = data.draw(st.lists(st.sampled_from(list(network.link_by_id)), min_size=1, unique=True))
    around = schedule_space(network, links).conflicts
    found = {frozenset((links[a], links[b])) for a, others in enumerate(around) for b in others}
    assert found == {pair for pair in oracles.conflicts(network) if pair <= set(links)}


@given(testing.grids() | testing.geometric_networks(), st.data())
def test_routes_have_least_cost_whatever_the_order_of_links_or_the_method(network, data):
    links = [replace(link, cost=data.draw(st.integers(0, 3))) for link in network.links]
    graph = nx.DiGraph((link.source, link.target, {"weight": link.cost}) for link in links)
    pairs, cost = [(a, b) for a in graph for b in graph if a != b], {link.id: link.cost for link in links}
    routes = shortest_paths.routes_between(pairs, links)
    assert [sum(map(cost.get, route)) for route in routes] == [nx.dijkstra_path_length(graph, *pair) for pair in pairs]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(shortest_paths, "_WORTH_COMPILED", 0)
        assert shortest_paths.routes_between(pairs, links[::-1]) == routes


@cases.effort(2)
@given(cases.anywhere | cases.routes, st.booleans(), st.data())
def test_a_scenario_survives_being_written_and_fits_the_schema(scenario, as_json, data):
    ids = data.draw(st.lists(names, min_size=len(scenario.links), max_size=len(scenario.links), unique=True))
    name = dict(zip(scenario.link_by_id, ids, strict=True))
    notes = {"label": data.draw(st.none() | names), "meta": data.draw(metas)}
    scenario = replace(
        scenario,
        links=[
            replace(link, id=name[link.id], channel=link.channel and ids[0], cost="1/3", **notes)
            for link in scenario.links
        ],
        flows=[replace(flow, route=map(name.get, flow.route), pinned=as_json, **notes) for flow in scenario.flows],
        nodes=[replace(node, **notes) for node in scenario.nodes],
        conflicts=[map(name.get, group) for group in scenario.conflicts],
        name=notes["label"],
        **notes,
    )
    assert ls.parse_scenario(ls.format_scenario(scenario, as_json=as_json)) == scenario
    VALIDATOR.validate(json.loads(ls.format_scenario(scenario, as_json=True)))


def test_ids_that_differ_only_in_how_an_accent_is_stored_survive_a_file(folder):
    scenario = cases.bare([["\u00eb", "e\u0308"]])
    for name in ("s.yaml", "s.json"):
        ls.write_scenario(scenario, name)
        assert ls.read_scenario(name) == scenario


def test_the_schema_is_valid():
    VALIDATOR.check_schema(SCHEMA)


def test_a_field_is_all_that_a_new_key_takes():
    @keys.record()
    class Mast:
        """A mast."""

        height: Fraction = keys.key(keys.POSITIVE, "In metres.", default=Fraction(10), name="tall")

        def __post_init__(self):
            keys.check_keys(self)

    assert Mast(**keys.arguments_in({"tall": "2.5"}, Mast)).height == Fraction(5, 2)
    assert (keys.entry_for(Mast(2.5)), keys.entry_for(Mast(10))) == ({"tall": "5/2"}, {})
    assert "height: In metres." in Mast.__doc__
    validator = jsonschema.Draft202012Validator(keys.schema_of(Mast))
    assert [validator.is_valid({"tall": value}) for value in (2.5, 0)] == [True, False]
    with pytest.raises(ls.InputError, match="'tall' is 0, but must be positive") as error:
        Mast(0)
    assert error.value.place == ("tall",)


@pytest.mark.parametrize(
    ("change", "valid"),
    [({"interference": model}, True) for model in ("none", "12-hop", {"distance": "5/2"})]
    + [({"interference": model}, False) for model in ("0-hop", "near", {"distance": -1}, {"range": 1})]
    + [
        ({"links": [link]}, True)
        for link in ({"id": 7}, {"between": [1, 2], "wired": True}, {"id": "a", "capacity": "1e-3"})
    ]
    + [({"links": [link]}, False) for link in ({}, {"from": "A"}, {"id": "a", "between": [1, 2]}, {"id": "a", "x": 1})]
    + [({"links": [{"id": "a", "capacity": value}]}, False) for value in (0, "0.0", "-1", "1/0", "fast", True)]
    + [({"flows": [flow]}, True) for flow in ({"path": ["A", "B"], "rate": 0}, {"from": "A", "to": "B"})]
    + [({"flows": [flow]}, False) for flow in ({}, {"path": ["A"]}, {"route": []}, {"from": [], "to": "B"})]
    + [({"flows": [flow]}, True) for flow in ({"route": ["A->B"], "to": ["B"]}, {"from": "B", "to": "A"})]
    + [
        ({"nodes": [{"id": "A", "x": 1}]}, False),
        ({"nodes": ["Z"]}, True),
        ({"links": []}, False),
        ({"flow": []}, False),
        ({"unit": "Mbit/s", "caveats": ["Capacities are guessed."]}, True),
        ({"unit": None, "caveats": None}, True),
        ({"unit": " "}, False),
        ({"caveats": "Capacities are guessed."}, False),
        ({"caveats": [" "]}, False),
    ],
    ids=str,
)
def test_the_schema_and_the_reader_agree(change, valid):
    data = {"interference": "none", "links": [{"from": "A", "to": "B"}], **change}
    if "distance" in str(change):
        data["links"] = [{"id": "a"}]
    try:
        accepted = bool(ls.parse_scenario(json.dumps(data)))
    except ls.InputError:
        accepted = False
    assert accepted == VALIDATOR.is_valid(data) == valid


def test_from_networkx_keeps_parallel_edges_and_attributes():
    graph = nx.MultiGraph([(0, 1, {"capacity": 0.1}), (0, 1, {"wired": True, "cost": 0})])
    scenario = ls.from_networkx(graph, flows=[(0, 1, 0.25)], interference="2-hop")
    assert [(link.capacity, link.wired) for link in scenario.links] == [(Fraction(1, 10), False)] * 2 + [(1, True)] * 2
    assert scenario.flows == (ls.Flow("f1", ("0->1#2",), Fraction(1, 4)),)


@given(st.fractions(0, 1), st.integers(1, 60))
def test_a_short_fraction_has_the_same_floors(number, most):
    short = same_floors(number, most)
    assert short.denominator <= most
    assert all(int(n * short) == int(n * number) for n in range(most + 1))


def test_a_failed_write_leaves_the_old_file_whole(folder, monkeypatch):
    (folder / "s.yaml").write_text("old")

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(ls.InputError, match="No space left"):
        ls.write_scenario(ls.example("line"), "s.yaml")
    assert [(path.name, path.read_text()) for path in folder.iterdir()] == [("s.yaml", "old")]


@pytest.mark.parametrize("as_json", [False, True])
def test_what_is_written_can_be_read_or_is_refused(as_json, monkeypatch):
    links = [{"between": [at, at + 1]} for at in range(40)] + [{"between": [0, 2], "cost": 9}]
    flows = [{"from": at, "to": [0] if at % 2 else 0} for at in range(1, 41)] + [{"path": [2, 0]}]
    chain = ls.from_dict({"interference": "1-hop", "links": links, "flows": flows})
    monkeypatch.setattr("lambdastar.base.limits.FILE_BYTES", 9000)
    text = ls.format_scenario(chain, as_json=as_json)
    assert len(text) <= 9000 and text.count("route") == 1 and ls.parse_scenario(text) == chain
    monkeypatch.setattr("lambdastar.base.limits.FILE_BYTES", 3000)
    with pytest.raises(ls.LimitError, match="could not be read again"):
        ls.format_scenario(chain, as_json=as_json)
