"""Routes of low load that form no flow-loop: a heuristic.

`repair` breaks the loops of the optimum. The links then have an order that every route follows, and any other routes
that follow it form no loop either, so the load is minimised again among those. The routes in use leave much of the
order open. Each round settles it anew, in favour of the routes that the last prices ask for.
"""

import heapq
from collections.abc import Iterable
from contextlib import suppress
from fractions import Fraction
from itertools import chain, pairwise

import numpy as np

from ...network.deadline import Deadline
from ...network.errors import TimeLimitError
from ...network.log import logged_step
from ...network.model import rate_of, sending
from ...network.numbers import brief
from ..problem import ReroutingProblem
from ..rerouting import Rerouter
from ..turns import Route, Successions
from .balancing import Balancer
from .cuts import Cuts
from .exact import ExactProgram
from .paths import AnyPaths, RisingPaths
from .routings import Routing, better, measured
from .traffic import Floats, Mix, Traffic, main_routes

_ROUNDS, _IDLE_ROUNDS = 8, 2
_GAIN = Fraction(1001, 1000)
"""A round that lowers the load by less than this factor counts as idle."""


def repaired(traffic: Traffic, routing: Routing, deadline: Deadline) -> Routing | None:
    """The routing with its loops broken by moving whole parts; None if no way was found."""
    with logged_step("breaking the loops") as log:
        log.outcome = "no way found"
        problem = ReroutingProblem(sending(routing.scenario), deadline.share(1 / 3))
        routes = None if problem.loop_of_fixed_flows() else Rerouter(problem).run()
        if routes is None:
            return None
        part_by_id = {part.id: part for part in problem.scenario_with(routes).flows}
        mix: Mix = []
        for flow in traffic.flows:
            mix.append({})
            for part in map(part_by_id.__getitem__, routing.parts[flow.id]):
                route = traffic.numbered(part.route)
                mix[-1][route] = mix[-1].get(route, 0) + rate_of(part) / rate_of(flow)
        result = measured(traffic, mix, deadline)
        log.outcome = f"load at most {brief(result.load.upper)}"
    return result


def rebalanced(traffic: Traffic, cuts: Cuts, start: Routing, floor: Fraction, deadline: Deadline) -> Routing:
    """Routes without a loop that are no worse than `start`, which has none. No routing is below `floor`."""
    best, idle_rounds, wanted = start, 0, list(traffic.given)
    for number in range(_ROUNDS):
        if best.load.upper <= floor or idle_rounds == _IDLE_ROUNDS or not deadline.remaining:
            break
        before = best.load.upper
        with suppress(TimeLimitError), logged_step("solving again within the turns that are left") as log:
            order = link_order(traffic, best.mix, wanted, deadline, seed=number)
            balancer = Balancer(traffic, cuts, RisingPaths(traffic, order), traffic.batch(main_routes(best.mix)))
            best = better(best, _balanced(traffic, balancer, deadline))
            wanted = _wanted_routes(traffic, best.mix, balancer.coarse.lengths(balancer.best_prices), deadline)
            log.outcome = f"load at most {brief(best.load.upper)}"
        idle_rounds = 0 if best.load.upper * _GAIN < before else idle_rounds + 1
    return best


def _balanced(traffic: Traffic, balancer: Balancer, deadline: Deadline) -> Routing:
    search = deadline.share(0.8)
    try:
        balancer.lower(search)
        mix = ExactProgram(balancer.tidy(search)).solve(search).mix
    except TimeLimitError:
        if (unfinished := balancer.best_so_far()) is None:
            raise
        mix = unfinished
    return measured(traffic, mix, deadline)


def _wanted_routes(traffic: Traffic, mix: Mix, lengths: Floats, deadline: Deadline) -> list[Route]:
    """The flows' shortest routes if loops were no matter, those first that would gain most."""
    batch = AnyPaths(traffic).shortest(lengths + 1e-6 * traffic.airtimes, deadline)
    gains = traffic.amounts * ((traffic.batch(main_routes(mix)) - batch) @ lengths)
    return [traffic.route_in(batch, flow) for flow in np.argsort(-gains, kind="stable").tolist()]


def link_order(traffic: Traffic, mix: Mix, wanted: Iterable[Route], deadline: Deadline, seed: int = 0) -> list[int]:
    """An order of the links that the routes in use follow, and as many of the wanted ones as close no loop.

    What they leave open is settled at random.
    """
    size = len(traffic.links)
    graph = Successions(size)
    turns: set[tuple[int, int]] = set()
    in_use = chain(traffic.staying_routes, chain.from_iterable(mix))
    for route in deadline.watch(chain(in_use, wanted)):
        if not turns.issuperset(pairwise(route)) and graph.admits(route):
            graph.add(route)
            turns.update(pairwise(route))
    successors: list[list[int]] = [[] for _ in range(size)]
    waiting_for = [0] * size
    for link, successor in turns:
        successors[link].append(successor)
        waiting_for[successor] += 1
    keys = np.random.default_rng(seed).random(size).tolist()
    ready = sorted((keys[link], link) for link in range(size) if not waiting_for[link])
    order = []
    while ready:
        order.append(heapq.heappop(ready)[1])
        for successor in successors[order[-1]]:
            waiting_for[successor] -= 1
            if not waiting_for[successor]:
                heapq.heappush(ready, (keys[successor], successor))
    return order
