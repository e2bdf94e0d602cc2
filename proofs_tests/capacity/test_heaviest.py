"""All methods give the one best schedule: by weight, and then by tie keys."""

import random
from unittest.mock import Mock

import cases
import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lambdastar as ls
from lambdastar.base.deadline import Deadline
from lambdastar.base.errors import TimeLimitError
from lambdastar.capacity.schedules.heaviest import dynamic, quotas, search, sinr
from lambdastar.capacity.schedules.heaviest.conflicts import ConflictSearch
from lambdastar.capacity.schedules.heaviest.matching import MatchingSearch
from lambdastar.capacity.schedules.heaviest.sinr import SinrSearch
from lambdastar.capacity.schedules.models import schedule_space
from lambdastar.capacity.schedules.space import SUM_BITS

PLAIN, ANY = "the space's own search", "whichever is picked"


def space_of(scenario):
    return schedule_space(scenario, [link.id for link in scenario.links])


def largest_keys(count, rng):
    return [rng.getrandbits(SUM_BITS - count.bit_length()) for _ in range(count)]


def weightings(count, rng):
    """Weights with many ties, with many zeros, as large as they may be, and so close that only the last bits differ."""
    most = 2 ** min(52, SUM_BITS - count.bit_length())
    for draw in (
        lambda: 1,
        lambda: rng.randrange(4),
        lambda: rng.randrange(5, 9) * (most // 8),
        lambda: rng.choice([0, 0, 1, rng.randrange(most)]),
        lambda: rng.randrange(most),
        lambda: most - rng.randrange(3),
        lambda: 0,
        lambda: rng.randrange(90, 100),
    ):
        yield [draw() for _ in range(count)]


def value_of(links, weights, keys):
    return sum((weights[link] << SUM_BITS) + keys[link] for link in links if weights[link])


def chosen_by(searches, weights):
    on = np.zeros(len(weights), np.int64)
    for each in searches:
        each.choose(np.array(weights, np.int64), on, Deadline(None))
    return np.flatnonzero(on).tolist()


def searches_of(method, space, keys):
    """One for each part. `PLAIN` and `ConflictSearch` are forced on it, and any other method it must pick itself."""
    parts = space.independent_parts(range(len(keys)))
    searches = [search.HeaviestSearch(space, part, tie_keys=keys) for part in parts]
    for each, part in zip(searches, parts, strict=True):
        if method is PLAIN:
            each._compiled = None
        elif method is ConflictSearch:  # It suits matchings too.
            each._compiled = ConflictSearch(space, part, keys)
        elif method is not ANY:
            assert isinstance(each._compiled, method)
    return searches


@st.composite
def graphs(draw, most_nodes):
    nodes, seed = draw(st.integers(4, most_nodes)), draw(cases.seeds)
    if draw(st.booleans()):
        graph = nx.random_geometric_graph(nodes, (draw(st.integers(3, 8)) / 3 / nodes) ** 0.5, seed=seed)
    else:
        graph = nx.gnm_random_graph(nodes, nodes * draw(st.integers(2, 6)) // 2, seed=seed)
    graph.add_edge(0, 1)
    return graph


@cases.effort(0.5)
@given(graphs(40), st.booleans(), cases.seeds)
def test_the_matching_is_that_of_networkx(graph, both_ways, seed):
    scenario, rng = cases.on_every_link(graph, both_ways=both_ways), random.Random(seed)
    count = len(scenario.links)
    keys = largest_keys(count, rng)
    searches = searches_of(MatchingSearch, space_of(scenario), keys)
    for weights in weightings(count, rng):
        weighted = nx.Graph()
        for value, link in sorted((value_of([link], weights, keys), link) for link in range(count) if weights[link]):
            weighted.add_edge(scenario.links[link].source, scenario.links[link].target, weight=value, link=link)
        expected = sorted(weighted.edges[ends]["link"] for ends in nx.max_weight_matching(weighted))
        assert chosen_by(searches, weights) == expected


def best_of(maximal_schedules, weights, keys):
    """The links with a weight in some maximal schedule are the best schedule."""
    best = max(maximal_schedules, key=lambda schedule: value_of(schedule, weights, keys))
    return sorted(link for link in best if weights[link])


@cases.effort(0.5)
@given(cases.routes, cases.seeds)
def test_every_method_that_applies_agrees_with_brute_force(scenario, seed):
    space, rng = schedule_space(scenario, [link.id for link in scenario.links][:14]), random.Random(seed)
    keys = largest_keys(len(space.links), rng)
    methods = [searches_of(method, space, keys) for method in (ANY, ConflictSearch, PLAIN)]
    schedules = list(space.maximal_schedules())
    for weights in weightings(len(keys), rng):
        expected = best_of(schedules, weights, keys)
        assert [chosen_by(searches, weights) for searches in methods] == [expected] * 3


NARROW = (dynamic.Effort(0, 1.0, 1), dynamic.Effort(3, 2.5, 2), dynamic.Effort(20, 1.0, 2**62))
SETTINGS = {
    "as it is": {},
    "with poor prices and floors": {"EFFORTS": NARROW},
    "without a floor": {"EFFORTS": NARROW[-1:]},
    "out of memory": {"EFFORTS": NARROW, "MOST_BYTES": 0},
}


@pytest.mark.parametrize("settings", SETTINGS.values(), ids=SETTINGS)
@cases.effort(0.15)
@given(graphs(30), st.sampled_from(["listed", "2-hop", "3-hop"]), cases.seeds)
def test_the_dynamic_program_agrees_with_branch_and_bound(settings, graph, model, seed):
    scenario = cases.conflict_graph(graph) if model == "listed" else cases.on_every_link(graph, model, both_ways=True)
    space, rng = space_of(scenario), random.Random(seed)
    keys = largest_keys(len(space.links), rng)
    bounded, plain = searches_of(ConflictSearch, space, keys), searches_of(PLAIN, space, keys)
    with pytest.MonkeyPatch.context() as patch:
        for name, value in settings.items():
            patch.setattr(dynamic, name, value)
        for weights in weightings(len(keys), rng):
            assert chosen_by(bounded, weights) == chosen_by(plain, weights)


@pytest.mark.parametrize(("vertices", "density"), [(70, 0.3), (140, 0.6), (200, 0.8)])
def test_masks_of_several_words_and_too_many_cliques_to_list(vertices, density):
    space, rng = space_of(cases.conflict_graph(nx.gnp_random_graph(vertices, density, seed=0))), random.Random(0)
    keys = largest_keys(vertices, rng)
    bounded, plain = searches_of(ConflictSearch, space, keys), searches_of(PLAIN, space, keys)
    for weights in weightings(vertices, rng):
        assert chosen_by(bounded, weights) == chosen_by(plain, weights)


@pytest.mark.parametrize("bits", [3, 50, 80])
def test_where_branching_and_circuits_give_up_the_solver_gets_the_dynamic_program(bits, monkeypatch):
    """Weights of 80 bits are too long for it, and go on to the space's own search."""
    for limit in ("_BRANCHES_BEFORE_CIRCUIT", "_MOST_BRANCHES", "_SMALL_CIRCUIT", "_LARGE_CIRCUIT"):
        monkeypatch.setattr(search, limit, 0)
    graph, rng = nx.gnp_random_graph(40, 0.3, seed=0), random.Random(0)
    weights, compatible = {vertex: rng.getrandbits(bits) for vertex in graph}, nx.complement(graph)
    nx.set_node_attributes(compatible, weights, "weight")
    _, best = nx.max_weight_clique(compatible)
    finder = search.HeaviestSearch(space_of(cases.conflict_graph(graph)))
    found = finder.heaviest(weights, Deadline(), above=best - 1)
    assert sum(map(weights.get, found)) == best and not graph.subgraph(found).edges
    assert finder.heaviest(weights, Deadline(), above=best) == []
    assert ("_compiled" in vars(finder)) == (bits < SUM_BITS)


def test_the_dynamic_program_and_the_matching_agree_on_a_grid():
    space, rng = space_of(cases.on_every_link(nx.grid_2d_graph(12, 12), both_ways=True)), random.Random(0)
    keys = largest_keys(len(space.links), rng)
    bounded, matched = searches_of(ConflictSearch, space, keys), searches_of(MatchingSearch, space, keys)
    for weights in weightings(len(keys), rng):
        assert chosen_by(bounded, weights) == chosen_by(matched, weights)


def test_a_dynamic_program_stops_at_its_deadline_and_can_be_used_again():
    space, rng = space_of(cases.on_every_link(nx.grid_2d_graph(5, 5), "2-hop")), random.Random(0)
    keys = largest_keys(len(space.links), rng)
    (only,), weights = searches_of(ConflictSearch, space, keys), np.ones(len(keys), np.int64)
    with pytest.raises(TimeLimitError):
        only.choose(weights, np.zeros_like(weights), Deadline(0))
    assert chosen_by([only], weights) == chosen_by(searches_of(PLAIN, space, keys), weights)


@pytest.mark.parametrize(("model", "method"), [("node-exclusive", MatchingSearch), ("2-hop", ConflictSearch)])
def test_the_model_decides_the_method(model, method):
    space = space_of(cases.on_every_link(nx.grid_2d_graph(3, 3), model))
    assert [type(each._compiled) for each in searches_of(ANY, space, [0] * len(space.links))] == [method]


@cases.effort(0.6)
@given(cases.radio_networks, cases.seeds)
def test_radios_pools_and_sinr_agree_with_brute_force(network, seed):
    rng = random.Random(seed)
    space = schedule_space(network, rng.sample(list(network.link_by_id), min(9, len(network.links))))
    keys = largest_keys(len(space.links), rng)
    searches, schedules = searches_of(ANY, space, keys), list(space.maximal_schedules())
    for weights in weightings(len(keys), rng):
        assert chosen_by(searches, weights) == best_of(schedules, weights, keys)


@pytest.mark.parametrize("most_obstacles", [quotas.MOST_OBSTACLES, 1])
@pytest.mark.parametrize(
    ("graph", "model", "channels"),
    [(nx.cycle_graph(7), "2-hop", 3), (nx.cycle_graph(5), "node-exclusive", 2), (nx.petersen_graph(), "2-hop", 3)],
)
def test_sets_within_all_cliques_that_have_no_choice_of_channels(graph, model, channels, most_obstacles, monkeypatch):
    monkeypatch.setattr(quotas, "MOST_OBSTACLES", most_obstacles)
    space, rng = space_of(ls.adjust(cases.on_every_link(graph, model), channels=channels, radios=2)), random.Random(0)
    keys = largest_keys(len(space.links), rng)
    bounded, plain = searches_of(quotas.QuotaSearch, space, keys), searches_of(PLAIN, space, keys)
    for weights in weightings(len(keys), rng):
        assert chosen_by(bounded, weights) == chosen_by(plain, weights)
    assert bounded[0]._compiled._obstacles


@pytest.mark.parametrize("channels", [3, 4])
def test_a_rival_of_a_whole_odd_ring_takes_two_places(channels):
    """Five links in a ring of rivals need three channels, and a link that is a rival of them all needs one more."""
    graph, rng = nx.cycle_graph(10), random.Random(0)
    graph.add_edges_from((10, node) for node in (0, 2, 4, 6, 8, 11))
    scenario = ls.adjust(cases.on_every_link(graph, "2-hop", both_ways=True), channels=channels, radios=2)
    pairs = [{str(node), str(node + 1)} for node in range(0, 12, 2)]
    space = schedule_space(scenario, [link.id for link in scenario.links if {link.source, link.target} in pairs])
    keys, schedules = largest_keys(12, rng), list(space.maximal_schedules())
    (only,) = searches_of(quotas.QuotaSearch, space, keys)
    for weights in (*weightings(12, rng), *weightings(12, rng), *weightings(12, rng)):
        assert chosen_by([only], weights) == best_of(schedules, weights, keys)
    assert any(len(set(quota.members)) < len(quota.members) for quota in only._compiled._obstacles)


def scattered(nodes, seed, **top):
    """A geometric network under SINR, of mean degree about 5."""
    rng, side = random.Random(seed), 14 * nodes**0.5
    points = {node: (round(rng.random() * side), round(rng.random() * side, 2)) for node in range(nodes)}
    graph = nx.random_geometric_graph(nodes, 17, pos=points)
    return ls.from_dict(
        {
            "interference": {"sinr": {"threshold": 6, "noise": -90, "power": 20, "exponent": 4}},
            "nodes": [{"id": node, "x": x, "y": y} for node, (x, y) in points.items()],
            "links": [{"from": a, "to": b, "channel": rng.choice("aab")} for a, b in graph.edges],
            **top,
        }
    )


@pytest.mark.parametrize("radios", [1, 2])
@pytest.mark.parametrize("seed", range(2))
def test_the_search_under_sinr_agrees_with_branch_and_bound(seed, radios):
    space, rng = space_of(scattered(18, seed, radios=radios)), random.Random(seed)
    keys = largest_keys(len(space.links), rng)
    compiled, plain = searches_of(SinrSearch, space, keys), searches_of(PLAIN, space, keys)
    for weights in weightings(len(keys), rng):
        assert chosen_by(compiled, weights) == chosen_by(plain, weights)


@pytest.mark.parametrize(("loss", "most_on"), [("73.01029995", 2), ("73.01029996", 3)])
def test_whole_numbers_decide_a_close_call_under_sinr(loss, most_on):
    """Two senders that are each 10 log10(20) = 73.0102999566 − 60 dB weaker use up a threshold of 10 dB exactly."""
    losses = [{"from": f"s{a}", "to": f"r{b}", "db": 60 if a == b else loss} for a in range(3) for b in range(3)]
    model = {"sinr": {"threshold": 10, "noise": -190, "power": 0, "losses": losses}}
    links = [{"from": f"s{k}", "to": f"r{k}"} for k in range(3)]
    space = space_of(ls.from_dict({"interference": model, "links": links}))
    assert chosen_by(searches_of(SinrSearch, space, [1, 2, 3]), [1, 1, 1]) == [0, 1, 2][-most_on:]


@pytest.mark.parametrize(
    ("scenario", "module", "kernel"),
    [
        (scattered(18, 0), sinr, "search"),
        (ls.adjust(cases.on_every_link(nx.cycle_graph(7), "2-hop"), channels=2, radios=2), quotas, "run_pass"),
    ],
)
def test_warming_up_reaches_the_kernel_so_that_compiling_is_no_part_of_a_timed_slot(
    scenario, module, kernel, monkeypatch
):
    spy = Mock(wraps=getattr(module, kernel))
    monkeypatch.setattr(module, kernel, spy)
    search.HeaviestSearch(space_of(scenario)).warm_up()
    assert spy.call_count == 1
