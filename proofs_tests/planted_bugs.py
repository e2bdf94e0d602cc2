"""Back-pressure as a user would write it, and the same with one bug each. The test kit must tell them apart."""

import networkx as nx


class BackPressure:
    """MaxWeight on differences of backlog, which is throughput-optimal. Each bug replaces one of its steps."""

    def schedule(self, view):
        best = {}  # link → the greatest pressure on it, and whose that is
        for flow, route in view.routes.items():
            for hop, link in enumerate(route):
                pressure = self.pressure(view, flow, hop)
                if pressure > 0 and (link not in best or self.replaces(pressure, best[link][0])):
                    best[link] = pressure, flow
        weights = {link: self.weight(view, link, pressure) for link, (pressure, _) in best.items()}
        return {link: best[link][1] for link in self.select(view, weights)}

    def pressure(self, view, flow, hop):
        route = view.routes[flow]
        ahead = view.flow_backlog[flow, route[hop + 1]] if hop + 1 < len(route) else 0
        return view.flow_backlog[flow, route[hop]] - ahead

    def replaces(self, pressure, best_so_far):
        return pressure > best_so_far

    def weight(self, view, link, pressure):
        return float(view.capacity[link]) * pressure

    def select(self, view, weights):
        return view.max_weight(weights)


class GreedyMatching(BackPressure):
    def select(self, view, weights):
        chosen = []
        for link in sorted(weights, key=weights.get, reverse=True):
            if view.conflicts[link].isdisjoint(chosen):
                chosen.append(link)
        return chosen


class ForgottenCapacities(BackPressure):
    def weight(self, view, link, pressure):
        return pressure


class CapacitiesRoundedDown(BackPressure):
    def weight(self, view, link, pressure):
        return int(view.capacity[link]) * pressure


class WrongSignAtTheLastHop(BackPressure):
    def pressure(self, view, flow, hop):
        is_last = hop == len(view.routes[flow]) - 1
        return -super().pressure(view, flow, hop) if is_last else super().pressure(view, flow, hop)


class LastHopLooksAtTheFirst(BackPressure):
    """The index of the next hop wraps around, on routes of more than one link."""

    def pressure(self, view, flow, hop):
        route = view.routes[flow]
        ahead = view.flow_backlog[flow, route[(hop + 1) % len(route)]] if len(route) > 1 else 0
        return view.flow_backlog[flow, route[hop]] - ahead


class NoLookAhead(BackPressure):
    """The pressure is the link's whole backlog, whatever waits at the next one."""

    def pressure(self, view, flow, hop):
        link = view.routes[flow][hop]
        return view.backlog[link] if view.flow_backlog[flow, link] else 0


class WeakestFlow(BackPressure):
    def replaces(self, pressure, best_so_far):
        return pressure < best_so_far


class CappedWeights(BackPressure):
    def weight(self, view, link, pressure):
        return min(super().weight(view, link, pressure), 3)


class RoundedRelaxation(BackPressure):
    """Exact but for odd cycles of five links or more, as a linear program with a constraint for each clique is.

    There its best answer can be half of every link. That is rounded down, and the heaviest link is kept.
    """

    odd_cycles = None

    def select(self, view, weights):
        if self.odd_cycles is None:
            cycles = nx.chordless_cycles(nx.Graph({link: sorted(view.conflicts[link]) for link in view.links}))
            self.odd_cycles = [cycle for cycle in cycles if len(cycle) > 3 and len(cycle) % 2]
        exact = view.max_weight(weights)
        for cycle in self.odd_cycles:
            if sum(weights.get(link, 0) for link in cycle) / 2 > sum(weights[link] for link in exact):
                return [max(weights, key=weights.get)]
        return exact


BUGS = tuple(BackPressure.__subclasses__())
