"""Searches that stop early give the routes of the definition, and look at few links."""

import heapq
import random
from itertools import pairwise

import networkx as nx
import pytest

import lambdastar as ls
from lambdastar.network import shortest_paths


def by_definition(links, source, target):
    """Least cost, then fewest hops, then at each node the first id."""
    length = {link.id: link.cost * 1000 + 1 for link in links}
    backward = nx.MultiDiGraph((link.target, link.source, {"weight": length[link.id]}) for link in links)
    distance = nx.single_source_dijkstra_path_length(backward, target)
    route = []
    while source != target and source in distance:
        onward = [link for link in links if link.source == source and link.target in distance]
        step = min(onward, key=lambda link: (length[link.id] + distance[link.target], link.id))
        route.append(step.id)
        source = step.target
    return tuple(route)


@pytest.mark.parametrize(
    "settings",
    [{}, {"_HUB_LINKS": 1}, {"_HUB_LINKS": 2, "_WORTH_COMPILED": 60, "_TRIAL_SHARE": 4}],
    ids=["plain", "hubs", "some by scipy"],
)
def test_routes_follow_the_definition(settings, monkeypatch):
    for name, value in settings.items():
        monkeypatch.setattr(shortest_paths, name, value)
    rng = random.Random(0)
    for _ in range(150):
        arcs = [rng.sample("abcdefghij", 2) for _ in range(rng.randint(5, 40))]
        links = [ls.Link(str(at), source=a, target=b, cost=rng.choice([0, 1, 1, 3])) for at, (a, b) in enumerate(arcs)]
        pairs = [(rng.choice(arcs)[0], rng.choice(arcs)[1]) for _ in range(rng.randint(1, 15))]
        assert shortest_paths.routes_between(pairs, links) == [by_definition(links, *pair) for pair in pairs]


@pytest.mark.parametrize("shape", ["line", "star", "wheel"])
def test_short_routes_take_work_in_proportion_to_their_number(shape, monkeypatch):
    rim = [str(node) for node in range(1000)]
    neighbours = list(pairwise(rim))
    spokes = [(node, "hub") for node in rim]
    edges = {"line": neighbours, "star": spokes, "wheel": neighbours + spokes}[shape]
    arcs = edges + [(b, a) for a, b in edges]
    links = [ls.Link(f"{a}->{b}", source=a, target=b) for a, b in arcs]
    pairs = arcs + list(zip(rim, rim[2:], strict=False))
    pushed, push = [], heapq.heappush
    monkeypatch.setattr(heapq, "heappush", lambda heap, event: pushed.append(event) or push(heap, event))
    monkeypatch.setattr(shortest_paths, "FloatPaths", lambda *graph: pytest.fail("searched all nodes"))
    routes = shortest_paths.routes_between(pairs, links)
    assert [len(route) for route in routes] == [1] * len(arcs) + [2] * (len(rim) - 2)
    assert len(pushed) < 10 * len(pairs)


@pytest.mark.parametrize("search", ["to_targets", "from_sources"])
def test_routes_between_sets_of_nodes_are_shortest_under_lengths_that_floats_cannot_tell_apart(search):
    rng = random.Random(0)
    for _ in range(100):
        arcs = [(*rng.sample(range(8), 2), rng.choice([0, 10**30, 10**30 + 1])) for _ in range(rng.randint(5, 25))]
        graph = nx.MultiDiGraph((a, b, {"weight": length}) for a, b, length in arcs)
        distance = dict(nx.all_pairs_dijkstra_path_length(graph))
        picks = [(rng.sample(range(8), 4), rng.randint(1, 3)) for _ in range(5)]
        ends = {key: (tuple(nodes[:cut]), tuple(nodes[cut:])) for key, (nodes, cut) in enumerate(picks)}
        tails, heads, lengths = zip(*arcs, strict=True)
        paths = shortest_paths.ShortestPaths(shortest_paths.Graph(tails, heads, lengths, 8))
        found = dict(getattr(paths, search)(ends))
        for key, (sources, targets) in ends.items():
            possible = [distance[a][b] for a in sources for b in targets if b in distance.get(a, ())]
            assert bool(possible) == (key in found)
            if route := found.get(key):
                assert tails[route[0]] in sources and heads[route[-1]] in targets
                assert all(heads[link] == tails[following] for link, following in pairwise(route))
                assert sum(lengths[link] for link in route) == min(possible)
