"""Lemmas 3 and 21: a ranking exists exactly without a loop, and Algorithm 2 finds one only once it is repaired."""

from itertools import pairwise, permutations

import cases
import oracles
from hypothesis import given
from hypothesis import strategies as st

import lambdastar as ls

rising_routes = st.lists(st.sets(st.integers(1, 7), min_size=2).map(sorted), min_size=1, max_size=6).map(cases.bare)


def in_link_order(ranking):
    return tuple(ranking[link] for link in sorted(ranking, key=int))


@cases.effort(3)
@given(cases.routes)
def test_lemma_3_there_is_a_monotone_ranking_exactly_without_a_loop(scenario):
    for result in (ls.rank(scenario), ls.check(scenario)):
        assert (result.loop is not None) == oracles.has_flow_loop(scenario) == (result.ranking is None)
        if result.loop:
            routes, steps = (
                {f.id: f.route for f in scenario.flows},
                pairwise([*result.loop.links, result.loop.links[0]]),
            )
            assert all(step in pairwise(routes[flow]) for step, flow in zip(steps, result.loop.flows, strict=True))
        else:
            assert oracles.is_monotone(scenario, result.ranking)


@given(rising_routes)
def test_longest_path_ranks_are_the_smallest(scenario):
    ranking = ls.rank(scenario).ranking
    assert all(
        rank == 1 or not oracles.is_monotone(scenario, {**ranking, link: rank - 1}) for link, rank in ranking.items()
    )


@cases.effort(3)
@given(rising_routes, st.data())
def test_lemma_21_the_repaired_algorithm_is_monotone_in_any_order(scenario, data):
    result = ls.rank(scenario, "repaired", paths=data.draw(st.permutations(list(ls.flow_paths(scenario)))))
    assert result.monotone
    assert oracles.is_monotone(scenario, result.ranking)


def test_lemma_21_is_false_as_printed():
    scenario = ls.example("algorithm-2")
    result = ls.rank(scenario, "printed")
    assert in_link_order(result.ranking) == (1, 1, 2, 2, 3, 4, 9, 8, 6)
    assert not result.monotone
    assert {(found.link, found.successor) for found in result.violations} == {("7", "8"), ("7", "9")}
    orders = list(permutations(ls.flow_paths(scenario)))
    failing = [
        sum(not ls.rank(scenario, method, paths=order).monotone for order in orders)
        for method in ("printed", "repaired")
    ]
    assert (len(orders), *failing) == (720, 96, 0)


def test_table_1_row_by_row():
    table = [
        (1, 2, 3, 4, 5, -1, -1, 6, -1, 7, -1, -1),
        (1, 2, 3, 4, 5, 3, -1, 6, -1, 7, 4, 5),
        (1, 2, 3, 4, 5, 3, 1, 6, -1, 7, 4, 5),
        (1, 2, 3, 4, 5, 3, 1, 6, 7, 7, 8, 9),
        (1, 2, 3, 4, 5, 3, 1, 6, 7, 7, 8, 9),
    ]
    assert list(map(in_link_order, ls.rank(ls.example("flow-tree"), "printed", trace=True).trace)) == table
    assert in_link_order(ls.rank(ls.example("flow-tree"), "repaired").ranking) == table[-1]
