"""Small networks on which well-known schedulers and common bugs fall short, and which a random search seldom draws.

None has a flow-loop, so a scheduler that needs loop-free routes can pass them all.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import cycle

from ..capacity.load import find_load
from ..network.elements import Flow, Link
from ..network.interference import Interference
from ..network.model import Scenario

Conflicts = Sequence[tuple[int, int]]
"""Pairs of links, which are numbered from 1."""


def hard_networks(load: Fraction) -> dict[str, Scenario]:
    """By name, the simplest first. Each has exactly this load, and half of the ε that the load allows."""
    networks = {
        # Links that could share their slots take them one by one, and leave too few for the link that they all block.
        # That link comes last and then first, so that neither order of priority escapes.
        "three links": _flow_on_each_link([(1, 3), (2, 3)]),
        "a star": _flow_on_each_link([(1, leaf) for leaf in range(2, 7)]),
        # Two opposite links block the other four, though three could be on. With periodic arrivals the queues tie, and
        # longest-queue-first carries only 8/9 of the capacity if it breaks ties at random.
        "the 6-cycle": _flow_on_each_link(_ring(6)),
        "the staggered 6-cycle": _staggered_hexagon(load),
        # With periodic arrivals, opposite links have the same weight, and other links seldom do. So a greedy choice
        # goes on taking two opposite links, whichever way it breaks ties.
        "the uneven 6-cycle": _flow_on_each_link(_ring(6), capacities=(5, 7, 11)),
        # The whole cycle sets the load, and no clique does. A solver that is exact only on bipartite graphs, or that
        # rounds a linear program, loses slots here.
        "the 5-cycle": _flow_on_each_link(_ring(5)),
        "the 9-cycle": _flow_on_each_link(_ring(9)),
        "an uneven line": _uneven_line(),
        "two fans": _two_fans(),
        "two stations": two_stations(fast_links=8),
    }
    epsilon = (1 / load - 1) / 2 if load < 1 else None
    return {
        name: replace(network.scaled(load / find_load(network).upper), epsilon=epsilon)
        for name, network in networks.items()
    }


def two_stations(fast_links: int) -> Scenario:
    """After Bramson, D'Auria and Walton: each flow takes a fast link at one station, then the slow link at the other.

    A station uses one link at a time. MaxWeight on each link's own backlog lets a long queue at the slow link hold up
    all the fast ones. They then pass on their packets together, and leave a longer queue at the other station.
    """
    links, stations, traffic = [], [], []
    for here, there in ("AB", "BA"):
        fast = [Link(f"{here}{number}", capacity=Fraction(3)) for number in range(1, fast_links + 1)]
        station = [Link(f"{here}0"), *fast]
        links += station
        stations.append(tuple(link.id for link in station))
        traffic += [((link.id, f"{there}0"), Fraction(1)) for link in fast]
    return Scenario(Interference(), tuple(links), flows=_numbered(traffic), conflicts=tuple(stations))


def _two_fans() -> Scenario:
    """In each fan a fast link feeds four slow ones, and conflicts with the four slow links of the other fan.

    If its capacity is not in its weight, a fast link loses to the four together, though it needs few slots. The fans
    then work in turn, when both could work all the time, and each turn is longer than the last.
    """
    links, conflicts, traffic = [], [], []
    for here, there in ("AB", "BA"):
        slow = [Link(f"{here}{number}") for number in range(1, 5)]
        links += [Link(f"{here}0", capacity=Fraction(20)), *slow]
        conflicts += [(f"{there}0", link.id) for link in slow]
        traffic += [((f"{here}0", link.id), Fraction(1)) for link in slow]
    return Scenario(Interference(), tuple(links), flows=_numbered(traffic), conflicts=tuple(conflicts))


def _uneven_line() -> Scenario:
    """Flows that share parts of a line of fast and slow links. One link sends less than a packet a slot."""
    line = _flow_on_each_link([(1, 2), (2, 3), (3, 4)], capacities=(4, 1, Fraction(1, 2), 2))
    traffic = [(("l1", "l2", "l3", "l4"), Fraction(1)), (("l1", "l2"), Fraction(2)), (("l4",), Fraction(4))]
    return replace(line, flows=_numbered(traffic))


def _ring(length: int) -> Conflicts:
    return [(number, number % length + 1) for number in range(1, length + 1)]


def _flow_on_each_link(conflicts: Conflicts, capacities: Sequence[int | Fraction] = (1,)) -> Scenario:
    """The links take the capacities in turn, and each needs the same share of the slots."""
    numbers = range(1, max(map(max, conflicts)) + 1)
    links = [Link(f"l{number}", capacity=Fraction(capacity)) for number, capacity in zip(numbers, cycle(capacities))]
    return Scenario(
        Interference(),
        tuple(links),
        flows=_numbered(((link.id,), link.capacity) for link in links),
        conflicts=tuple((f"l{first}", f"l{second}") for first, second in conflicts),
    )


def _staggered_hexagon(load: Fraction) -> Scenario:
    """The 6-cycle, with periodic arrivals that make a pair of opposite links the longest queues in every slot.

    Each link gets a packet in every third slot. Those of the second pair first cross one link that conflicts with
    nothing, and those of the third cross two, so the pairs' turns follow each other. However it breaks ties,
    longest-queue-first then serves two links a slot, and never the rest of the traffic: it carries a load of 2/3.
    """
    hexagon, in_turn = _flow_on_each_link(_ring(6)), min(load / 2, Fraction(1, 3))
    feeders = {link.id: [f"{link.id}-in{step}" for step in range(at % 3)] for at, link in enumerate(hexagon.links)}
    traffic = [((*before, link), in_turn) for link, before in feeders.items()]
    if load / 2 > in_turn:
        traffic += [((link,), load / 2 - in_turn) for link in feeders]
    links = (*hexagon.links, *(Link(feeder) for before in feeders.values() for feeder in before))
    return replace(hexagon, links=links, flows=_numbered(traffic))


def _numbered(traffic: Iterable[tuple[tuple[str, ...], Fraction]]) -> tuple[Flow, ...]:
    return tuple(Flow(f"f{number}", route=route, rate=rate) for number, (route, rate) in enumerate(traffic, 1))
