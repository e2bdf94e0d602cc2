"""Small networks on which well-known schedulers fall short of Λ*. A random search seldom draws them."""

from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction

from ..network.interference import Interference
from ..network.model import Flow, Link, Scenario

_HEXAGON = [(number, number % 6 + 1) for number in range(1, 7)]


def hard_cases(load: Fraction) -> list[Scenario]:
    """Each at exactly this load, the simplest first. ε is half of what the load allows."""
    cases = [
        # Links that could share their slots take them one by one, and leave too few for the link that they all block.
        # That link comes last and then first, so that neither order of priority escapes.
        _evenly_loaded([(1, 3), (2, 3)], load),
        _evenly_loaded([(1, leaf) for leaf in range(2, 7)], load),
        # Two opposite links block the other four, though three could be on. With periodic arrivals the queues tie, and
        # longest-queue-first carries only 8/9 of the capacity if it breaks ties at random.
        _evenly_loaded(_HEXAGON, load),
        _staggered_hexagon(load),
    ]
    return [replace(case, epsilon=(1 / load - 1) / 2 if load < 1 else None) for case in cases]


def _evenly_loaded(conflicts: list[tuple[int, int]], load: Fraction) -> Scenario:
    """A flow on each link of a bipartite conflict graph, where the load is the sum of two rates."""
    links = [Link(f"l{number}") for number in range(1, max(map(max, conflicts)) + 1)]
    return Scenario(
        Interference(),
        tuple(links),
        flows=_numbered(((link.id,), load / 2) for link in links),
        conflicts=tuple((f"l{first}", f"l{second}") for first, second in conflicts),
    )


def _staggered_hexagon(load: Fraction) -> Scenario:
    """The 6-cycle, with periodic arrivals that make a pair of opposite links the longest queues in every slot.

    Each link gets a packet in every third slot. Those of the second pair first cross one link that conflicts with
    nothing, and those of the third cross two, so the pairs' turns follow each other. However it breaks ties,
    longest-queue-first then serves two links a slot, and never the rest of the traffic: it carries a load of 2/3.
    """
    hexagon, in_turn = _evenly_loaded(_HEXAGON, load), min(load / 2, Fraction(1, 3))
    feeders = {link.id: [f"{link.id}-in{step}" for step in range(at % 3)] for at, link in enumerate(hexagon.links)}
    traffic = [((*before, link), in_turn) for link, before in feeders.items()]
    if load / 2 > in_turn:
        traffic += [((link,), load / 2 - in_turn) for link in feeders]
    links = (*hexagon.links, *(Link(feeder) for before in feeders.values() for feeder in before))
    return replace(hexagon, links=links, flows=_numbered(traffic))


def _numbered(traffic: Iterable[tuple[tuple[str, ...], Fraction]]) -> tuple[Flow, ...]:
    return tuple(Flow(f"f{number}", route=route, rate=rate) for number, (route, rate) in enumerate(traffic, 1))
