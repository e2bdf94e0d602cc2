"""Brute-force readings of the definitions. They use the scenario's fields and nothing else of lambdastar."""

from dataclasses import replace
from fractions import Fraction
from itertools import combinations, pairwise

import networkx as nx
from radio_oracle import Radios
from scipy.optimize import linprog


def conflicts(scenario):
    """Every conflicting pair of link ids, as a frozenset."""
    pairs = {frozenset(pair) for group in scenario.conflicts for pair in combinations(group, 2)}
    radio = [link for link in scenario.links if link.source is not None and not link.wired]
    model, place = scenario.interference, {node.id: (node.x, node.y) for node in scenario.nodes}
    for channel in {link.channel for link in radio}:
        own = [link for link in radio if link.channel == channel]
        hops = dict(nx.shortest_path_length(nx.Graph((link.source, link.target) for link in own)))
        for a, b in combinations(own, 2):
            ends = [(u, v) for u in (a.source, a.target) for v in (b.source, b.target)]
            if model.distance is None:
                near = any(hops[u].get(v, model.hops) < model.hops for u, v in ends)
            else:
                gaps = (sum((p - q) ** 2 for p, q in zip(place[u], place[v], strict=True)) for u, v in ends)
                near = min(gaps) <= model.distance**2
            if near:
                pairs.add(frozenset((a.id, b.id)))
    return pairs


def radios(scenario):
    """What says whether any set is feasible, under radios, pools and SINR too."""
    return Radios(scenario, conflicts(replace(scenario, conflicts=())))


def is_feasible(links, pairs):
    return not any(frozenset(pair) in pairs for pair in combinations(links, 2))


def rates(scenario):
    total = {}
    for flow in scenario.flows:
        for link in flow.route if flow.rate != 0 else ():
            total[link] = total.get(link, 0) + (Fraction(1) if flow.rate is None else flow.rate)
    return total


def capacities(scenario):
    return {link.id: link.capacity * link.delivery for link in scenario.links}


def demands(scenario):
    capacity = capacities(scenario)
    return {link: rate / capacity[link] for link, rate in rates(scenario).items()}


def schedules(scenario, links=None):
    """Every feasible schedule of these links, or of those that carry flow; the empty one too."""
    model, found = radios(scenario), [()]
    for link in rates(scenario) if links is None else links:
        found += [(*others, link) for others in found if model.is_feasible((*others, link))]
    return found


def max_weight(options, weights):
    return max(sum(weights.get(link, 0) for link in schedule) for schedule in options)


def load(scenario):
    """Equation (2), in floating point."""
    options, demand = schedules(scenario), demands(scenario)
    unserved = [[-(link in schedule) for schedule in options] for link in demand]
    return linprog([1] * len(options), unserved, [-float(share) for share in demand.values()]).fun


def has_flow_loop(scenario):
    """Definition 3: flows that each lead from one link to any later one, and end where the first began."""
    leads = {pair for flow in scenario.flows for pair in combinations(flow.route, 2)}
    reach = set(leads)
    while longer := {(a, d) for a, b in reach for c, d in leads if b == c} - reach:
        reach |= longer
    return any(a == b for a, b in reach)


def is_monotone(scenario, ranking):
    return all(ranking[a] < ranking[b] for flow in scenario.flows for a, b in combinations(flow.route, 2))


def carries(scenario, schedule, end):
    """Whether intervals within [0, end] meet every demand, with a feasible set on at every moment."""
    moments = sorted({Fraction(0), *(moment for spans in schedule.values() for span in spans for moment in span)})
    model, served = radios(scenario), dict.fromkeys(capacities(scenario), 0)
    for start, stop in pairwise(moments):
        active = [link for link, spans in schedule.items() if any(a <= start < b for a, b in spans)]
        if not model.is_feasible(active):
            return False
        for link in active:
            served[link] += stop - start
    within = moments[0] >= 0 and moments[-1] <= end and all(a <= b for spans in schedule.values() for a, b in spans)
    return within and all(served[link] >= share for link, share in demands(scenario).items())


def loop_matrix(scenario, epsilon):
    """M*, entry by entry as theory/proofs.md defines it."""
    rate = rates(scenario)

    def theta(segment):
        def contains(route):
            return any(route[at : at + len(segment)] == segment for at in range(len(route)))

        return sum(flow.rate or 1 for flow in scenario.flows if contains(flow.route)) / (
            (1 + epsilon) * rate[segment[0]]
        )

    matrix = {link: dict.fromkeys(rate, Fraction(0)) for link in rate}
    for flow in scenario.flows:
        for first, last in combinations(range(len(flow.route)), 2):
            entry = (flow.rate or 1) / rate[flow.route[last]]
            for between in range(first + 1, last):
                entry *= 1 - theta(flow.route[between : last + 1])
            matrix[flow.route[last]][flow.route[first]] += entry
    return matrix
