"""Whether the test kit fails the schedulers that it should, and only those."""

from contextlib import suppress

import networkx as nx
from bench_experiments import _first_that_fit, _flow_on_each_link, fixed_priority
from measuring import header, row

import lambdastar as ls
from lambdastar import testing

_SEEDS = 20


def longest_first(view: ls.SlotView) -> list[str]:
    """`lqf` in Python, which the test kit gives shorter runs."""
    return _first_that_fit(view, sorted(view.links, key=lambda link: (-view.backlog[link], view.rng.random())))


def _conforms(scheduler: object, seed: int) -> bool:
    suite = type("Suite", (testing.SchedulerConformance,), {"scheduler": scheduler, "seed": seed})()
    tests = [suite.test_keeps_up_with_random_arrivals, suite.test_keeps_up_with_periodic_arrivals]
    try:
        for test in reversed(tests) if scheduler == "lqf" else tests:  # One failure settles it, so the likelier first.
            test()
    except AssertionError:
        return False
    return True


def conformance(schedulers: tuple = ("lqf", "maximal", fixed_priority, "hq-mws", "plq-mws", "flq-mws", "bp")) -> None:
    """The whole suite with its defaults, on each seed."""
    header("scheduler", "passes")
    for scheduler in schedulers:
        passes = sum(_conforms(scheduler, seed) for seed in range(_SEEDS))
        row(getattr(scheduler, "__name__", scheduler), f"{passes} of {_SEEDS}")


def shortfall() -> None:
    """How often `assert_keeps_up` misses that longest-queue-first falls 1.23% short on the 6-cycle at load 0.9."""
    hexagon = ls.adjust(_flow_on_each_link(nx.cycle_graph(6)), load="0.9")
    header("scheduler", "passes")
    for name, scheduler in (("`lqf`", "lqf"), ("the same in Python", longest_first)):
        passes = 0
        for seed in range(_SEEDS):
            with suppress(AssertionError):
                testing.assert_keeps_up(hexagon, scheduler, arrivals="periodic", seed=seed)
                passes += 1
        row(name, f"{passes} of {_SEEDS}")
