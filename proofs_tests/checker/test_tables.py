"""The checker's own reading of units, and its bounds on tables of every kind, against the product's."""

from dataclasses import replace

import cases
import pytest

import lambdastar as ls


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"unit": "Mbps"},
        {"unit": "packets/slot"},
        {"unit": "packets/s"},
        {"unit": "packets per second", "slot": "1/2 s"},
        {"unit": "kB/s", "slot": "2.5e1 ms", "packet": "100 bytes"},
        {"unit": "MBPS", "slot": "500 µs", "packet": "1 kbit"},
    ],
)
def test_units_mean_the_same_packet(keys):
    scenario = replace(cases.bare(["a"], 1, capacity=8), **keys)
    assert ls.verify(ls.frame(scenario))
    assert "options.packet_unit" not in ls.verify(ls.frame(scenario, packet_unit=2)).unchecked


@pytest.mark.parametrize(
    ("routes", "rate", "burst", "table"),
    [
        (["ab", "ab"], "1/4", 0, "aabb"),  # Exactly full.
        (["ab", "b"], "1/4", 3, "aabb"),  # Full, and its feeder's cells are no lasting limit.
        (["ab", "b"], "1/3", 0, "abaa"),  # Short.
        (["ab", "ba"], "1/9", 0, "ab"),  # A loop.
        (["ac", "bc"], "1/9", 1, "abc" * 130),
        (["ab"], "1/20", 2, "ab-b"),
    ],
)
@pytest.mark.parametrize("delivery", [1, "0.9999", "0.99"])
def test_both_find_the_same_bounds(routes, rate, burst, table, delivery):
    scenario = cases.bare(routes, rate)
    links = [replace(link, delivery=delivery) for link in scenario.links]
    scenario = replace(scenario, links=links, flows=[replace(flow, burst=burst) for flow in scenario.flows])
    cells = [ls.Cell(slot, link) for slot, link in enumerate(table, 1) if link != "-"]
    result = ls.frame(scenario, use=cells).to_dict()
    assert ls.verify(result)
    for flow, bound in result["flows"].items():
        forged = bound | {"delay": (bound["delay"] or 10**9) - 1}
        assert "rule delay" in ls.verify(result | {"flows": result["flows"] | {flow: forged}}).message
    for link, packets in result["queues"].items():
        assert "rule queue" in ls.verify(result | {"queues": result["queues"] | {link: (packets or 10**9) - 1}}).message


@pytest.mark.parametrize("options", [{}, {"length": 5}, {"time_limit": 0}])
def test_results_without_a_table(options):
    assert ls.verify(ls.frame(cases.clique(["1/2", "2/3"]), **options))


def test_a_flood_that_takes_more_than_one_period_to_settle():
    scenario = cases.bare(["abc"], "1/5")
    scenario = replace(scenario, flows=[replace(scenario.flows[0], burst=2)])
    cells = [
        ls.Cell(slot, link) for link, slots in {"a": (1, 3, 6), "b": (1, 5), "c": (3, 5)}.items() for slot in slots
    ]
    assert ls.verify(ls.frame(scenario, use=cells))
