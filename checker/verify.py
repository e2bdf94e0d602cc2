"""Is this saved result of `lambdastar check` or `lambdastar capacity` true?

    python verify.py RESULT.json [SECONDS]

This file stands alone and needs only Python 3.11. It exits with 0 if the result is true, 1 if it is false, 2 if it is
unreadable, and 3 if time ran out. Routes, demands and conflicts are derived afresh from the scenario in the result.
"""

import json
import math
import re
import sys
import time
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum
from fractions import Fraction
from functools import lru_cache
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise, product
from typing import Any

THEOREMS = {
    "hq-mws": "Proposition 1",
    "plq-mws": "Proposition 2",
    "flq-mws": "Proposition 4",
    "plq-csma": "Proposition 8",
    "flq-csma": "Proposition 9",
    "bp": "Tassiulas",
}
Spot = tuple[str, Any, Any]
"""Something that only one active link may use: a node on a channel, or a listed conflict."""


class Status(StrEnum):
    """How a check ended. The order is that of the exit codes."""

    TRUE = "true"
    FALSE = "false"
    UNREADABLE = "unreadable"
    OUT_OF_TIME = "out-of-time"


@dataclass(frozen=True)
class Verification:
    """The outcome, what was found wrong if anything, and the claims that were confirmed before that."""

    status: Status
    message: str
    confirmed: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return self.status is Status.TRUE


class _FalseClaimError(Exception):
    pass


def _need(condition: object, otherwise: str, *names: object) -> None:
    if not condition:
        raise _FalseClaimError(otherwise.format(*(ascii(name)[:200] for name in names)))


@lru_cache(maxsize=2**16, typed=True)
def _number(text: str | int) -> Fraction:
    pattern = r"-?[0-9]{1,200000}(/[0-9]{1,200000}|(\.[0-9]{1,4000})?([eE][-+]?[0-9]{1,4})?)"
    if not re.fullmatch(pattern, str(text)) or isinstance(text, float):
        raise ValueError(f"{ascii(text)[:60]} is not an exact number")
    top, _, bottom = str(text).partition("/")
    return Fraction(Decimal(top)) / int(Decimal(bottom or 1))


def _optional(text: str | None) -> Fraction | None:
    return None if text is None else _number(text)


class _Network:
    """The embedded scenario: who carries how much, and who conflicts with whom."""

    def __init__(self, scenario: dict[str, Any], deadline: float, rates_required: bool) -> None:
        self._deadline = deadline
        self.links = {link["id"]: link for link in scenario["links"]}
        flows = scenario.get("flows") or []
        _need(len(self.links) == len(scenario["links"]), "two links have one id")
        _need(len({flow["id"] for flow in flows}) == len(flows), "two flows have one id")
        _need(len({"rate" in flow for flow in flows}) < 2, "only some flows have a rate")
        _need(all(_number(link["capacity"]) > 0 for link in self.links.values()), "a capacity is not positive")
        self.scope = "topology" if not flows else "rates" if rates_required or "rate" in flows[0] else "routes"
        self.epsilon = _optional(scenario.get("epsilon"))
        self.rates = {flow["id"]: _number(flow.get("rate", 1)) for flow in flows}
        _need(min([*self.rates.values(), self.epsilon or 0]) >= 0, "a rate or epsilon is negative")
        self.routes = {flow["id"]: self._route(flow) for flow in flows if self.rates[flow["id"]]}
        self.through: defaultdict[str, Fraction] = defaultdict(Fraction)
        for flow, route in self.routes.items():
            for link in route:
                self.through[link] += self.rates[flow]
        self.demand = {link: rate / _number(self.links[link]["capacity"]) for link, rate in self.through.items()}
        self._read_interference(scenario)

    def _route(self, flow: dict[str, Any]) -> list[str]:
        route, nodes = flow["route"], list[str]()
        _need(route and all(link in self.links for link in route), "flow {} uses no link or an unknown one", flow["id"])
        for before, link in pairwise([dict[str, Any](), *(self.links[name] for name in route)]):
            if "from" in link:
                _need(before.get("to", link["from"]) == link["from"], "the route of {} is broken", flow["id"])
                nodes += [link["to"]] if nodes[-1:] == [link["from"]] else [link["from"], link["to"]]
        simple = len(set(route)) == len(route) and len(set(nodes)) == len(nodes)
        _need(simple, "flow {} repeats a link or a node", flow["id"])
        return list(route)

    def _read_interference(self, scenario: dict[str, Any]) -> None:
        model = scenario["interference"]
        self._distance = _number(model["distance"]) if isinstance(model, dict) else None
        names = {"none": "0-hop", "node-exclusive": "1-hop"}
        self._hops = 1 if isinstance(model, dict) else int(names.get(model, model).removesuffix("-hop"))
        _need(min(self._hops, self._distance or 0) >= 0, "the interference range is negative")
        nodes = scenario.get("nodes") or []
        self._position = {node["id"]: (_number(node["x"]), _number(node["y"])) for node in nodes if "x" in node}
        self.spots: dict[str, list[Spot]] = {name: [] for name in self.links}
        self._adjacent: defaultdict[Spot, set[Spot]] = defaultdict(set)
        for name, link in self.links.items():
            if self._hops and "from" in link and link.get("wired", False) is not True:
                self.spots[name] = a, b = [("node", link.get("channel"), link[end]) for end in ("from", "to")]
                self._adjacent[a].add(b)
                self._adjacent[b].add(a)
        self._cells = defaultdict(list)
        for spot in self._adjacent if self._distance is not None else ():
            self._cells[spot[1], *self._cell(spot)].append(spot)
        for number, group in enumerate(scenario.get("conflicts") or []):
            for name in set(group):
                self.spots[name].append(("conflict", None, number))
        self._near: dict[Spot, set[Spot]] = {}

    def _cell(self, spot: Spot) -> list[int]:
        return [value // (self._distance or 1) for value in self._position[spot[2]]]

    def near(self, spot: Spot) -> set[Spot]:
        """The spots that are silenced while this one is in use, itself included."""
        if spot not in self._near:
            self.tick()
            found = rim = {spot}
            if spot[0] == "node" and self._distance is not None:
                (x, y), (i, j) = self._position[spot[2]], self._cell(spot)
                for di, dj in product((-1, 0, 1), repeat=2):
                    for other in self._cells.get((spot[1], i + di, j + dj), ()):
                        u, v = self._position[other[2]]
                        if (u - x) ** 2 + (v - y) ** 2 <= self._distance**2:
                            found.add(other)
            for _ in range(min(self._hops - 1, len(self._adjacent)) if spot[0] == "node" else 0):
                rim = {other for inner in rim for other in self._adjacent[inner]} - found
                found = found | rim
            self._near[spot] = found
        return self._near[spot]

    def conflict_masks(self, links: list[str]) -> list[int]:
        """For each link, a bit for every listed link that cannot be on beside it, itself included."""
        users: defaultdict[Spot, int] = defaultdict(int)
        for at, link in enumerate(links):
            for spot in self.spots[link]:
                users[spot] |= 1 << at
        silenced = dict.fromkeys(users, 0)
        for spot in silenced:
            for other in self.near(spot):
                silenced[spot] |= users.get(other, 0)
        masks = [1 << at for at in range(len(links))]
        for at, link in enumerate(links):
            for spot in self.spots[link]:
                masks[at] |= silenced[spot]
        return masks

    def tick(self) -> None:
        if time.monotonic() >= self._deadline:
            raise TimeoutError


def _check_schedule(network: _Network, schedule: dict[str, Any], upper: Fraction) -> None:
    """Every link gets its demand within [0, upper], and conflicting links never overlap."""
    moments = {text: _number(text) for spans in schedule.values() for span in spans for text in span}
    _need(all(0 <= moment <= upper for moment in moments.values()), "the schedule leaves [0, upper]")
    unit = math.lcm(*{moment.denominator for moment in moments.values()})
    ticks = {text: moment.numerator * (unit // moment.denominator) for text, moment in moments.items()}
    starts, ends = defaultdict(list), defaultdict(list)
    for link in {**network.demand, **schedule}:
        _need(link in network.links, "the schedule has the unknown link {}", link)
        covered = reached = 0
        for start, end in sorted((ticks[a], ticks[b]) for a, b in schedule.get(link, ())):
            _need(start <= end, "an interval of {} runs backwards", link)
            if (start := max(start, reached)) < end:  # Time that a link is given twice counts once.
                starts[start].append(link)
                ends[end].append(link)
                covered, reached = covered + end - start, end
        _need(covered >= network.demand.get(link, 0) * unit, "link {} gets less time than its demand", link)
    in_use: dict[Spot, str] = {}
    for moment in sorted({*starts, *ends}):
        for link in ends[moment]:
            for spot in network.spots[link]:
                del in_use[spot]
        for link in starts[moment]:
            for spot in network.spots[link]:
                for other in in_use.keys() & network.near(spot):
                    _need(False, "links {} and {} conflict, but are on together", in_use[other], link)
            in_use.update(dict.fromkeys(network.spots[link], link))


def _check_bottleneck(network: _Network, bottleneck: dict[str, Any], lower: Fraction) -> None:
    """The weighted demands add up to `lower`, and no feasible schedule weighs more than 1."""
    weights = {link: _number(text) for link, text in bottleneck["weights"].items()}
    _need(all(link in network.links and y >= 0 for link, y in weights.items()), "a weight is negative or on no link")
    total = sum(y * network.demand.get(link, 0) for link, y in weights.items())
    _need(total == lower, "the bottleneck's weighted demand is not the lower bound")
    links = [link for link in weights if weights[link]]
    heaviest, masks = max(weights.values(), default=0), network.conflict_masks(links)
    kind, settled = bottleneck["kind"], False
    if kind == "clique":
        _need(all(mask.bit_count() == len(links) for mask in masks), "the bottleneck is not a clique")
        settled = heaviest <= 1
    elif kind == "odd-set":
        nodes = set(bottleneck["nodes"])
        ends = [[spot for spot in network.spots[link] if spot[0] == "node"] for link in links]
        inside = all(len(pair) == 2 and pair[0][2] in nodes and pair[1][2] in nodes for pair in ends)
        _need(len(nodes) % 2 and inside and len({pair[0][1] for pair in ends}) < 2, "the bottleneck is not an odd set")
        settled = heaviest * (len(nodes) // 2) <= 1  # 2k+1 nodes hold at most k links that share no node.
    else:
        _need(kind == "general", "the bottleneck has the unknown kind {}", kind)
    _need(settled or not _Search(network, weights).exceeds_one(), "a feasible schedule weighs more than 1")


class _Search:
    """An exact search for the heaviest schedule: a sweep if the network is narrow, and else branch and bound."""

    def __init__(self, network: _Network, weights: dict[str, Fraction]) -> None:
        twins = {frozenset(network.spots[link]) or link: link for link in sorted(weights, key=weights.__getitem__)}
        links = sorted((link for link in twins.values() if weights[link]), key=weights.__getitem__)
        self._one = math.lcm(*(weights[link].denominator for link in links))
        self._weight = [int(weights[link] * self._one) for link in links]
        self._masks, self._tick = network.conflict_masks(links), network.tick
        self._known: dict[int, tuple[int, bool]] = {}
        sys.setrecursionlimit(max(sys.getrecursionlimit(), 2 * len(links) + 500))

    def exceeds_one(self) -> bool:
        everything = (1 << len(self._weight)) - 1
        return (self._sweep(everything) or self._heaviest(everything, self._one)) > self._one

    def _sweep(self, everything: int) -> int | None:
        """Decide link after link, keeping the best weight for each set of links still allowed; None if those abound."""
        best, undecided, touched = {everything: 0}, list(range(len(self._weight))), dict[int, int]()
        untouched = everything
        while undecided and len(best) < 200_000:
            self._tick()
            link = min(
                touched or undecided, key=lambda k: ((self._masks[k] & untouched).bit_count(), -touched.get(k, 0))
            )
            touched |= {k: -len(undecided) for k in undecided if (self._masks[link] & untouched) >> k & 1}
            untouched &= ~self._masks[link]
            undecided.remove(link)
            del touched[link]
            before, best, off, on = best, dict[int, int](), ~(1 << link), ~self._masks[link]
            for allowed, weight in before.items():
                best[allowed & off] = max(weight, best.get(allowed & off, 0))
                if allowed >> link & 1:
                    best[allowed & on] = max(weight + self._weight[link], best.get(allowed & on, 0))
        return None if undecided else best[0]

    def _heaviest(self, left: int, bar: int) -> int:
        """The greatest weight within `left` if that is above `bar`; otherwise an upper bound of at most `bar`."""
        value, is_exact = self._known.get(left, (bar + 1, False)) if left else (0, True)
        if is_exact or value <= bar:
            return value
        self._tick()
        if (value := self._bound(left, bar)) > bar:
            piece, link = self._piece(left)
            if piece != left:
                piece = min(piece, left - piece, key=int.bit_count)
                value = self._heaviest(piece, -1)
                value += self._heaviest(left - piece, bar - value)
            else:
                value = self._weight[link] + self._heaviest(left & ~self._masks[link], bar - self._weight[link])
                value = max(value, self._heaviest(left - (1 << link), max(bar, value)))
        if len(self._known) > 2_000_000:
            self._known.clear()
        self._known[left] = value, value > bar
        return value

    def _bound(self, left: int, bar: int) -> int:
        """A schedule has at most one link of a clique, so paying off all weights clique by clique bounds it."""
        owed, paid = list(self._weight), 0
        while left and paid <= bar:
            link = (left & -left).bit_length() - 1  # The lightest starts a clique, and the heaviest join it.
            candidates, payment = left, owed[link]
            paid += payment
            while candidates:
                owed[link] -= payment
                if owed[link] <= 0:
                    left ^= 1 << link
                candidates = (candidates ^ 1 << link) & self._masks[link]
                link = candidates.bit_length() - 1
        return paid

    def _piece(self, left: int) -> tuple[int, int]:
        """The links that conflicts join to the last one, and among them one that is heavy and has many conflicts."""
        done, reached, best = 0, 1 << left.bit_length() - 1, (0, 0)
        while reached != done:
            link = (reached - done).bit_length() - 1
            around = self._masks[link] & left
            done, reached, best = (
                done | 1 << link,
                reached | around,
                max(best, (around.bit_count() * self._weight[link], link)),
            )
        return done, best[1]


def _check_load(network: _Network, claim: dict[str, Any], confirmed: list[str]) -> tuple[Fraction, Fraction]:
    lower, upper = _number(claim["load"]["lower"]), _number(claim["load"]["upper"])
    _need(network.routes, "there is a load, but no flow sends anything")
    region = "inside" if upper < 1 else "outside" if lower > 1 else "boundary" if lower == upper else "undecided"
    _need(claim["region"] == region, "the bounds make the region {}", region)
    _check_schedule(network, claim["schedule"], upper)
    confirmed.append("the schedule is feasible and meets every demand, which proves the upper bound")
    _check_bottleneck(network, claim["bottleneck"], lower)
    confirmed.append("no schedule outweighs the bottleneck, which proves the lower bound")
    return lower, upper


def _has_long_cycle(arcs: set[tuple[str, str]]) -> bool:
    """Without a cycle of three or more nodes, two-way links form trees, and one-way links order those trees."""
    tree = {node: {node} for arc in arcs for node in arc}
    for a, b in arcs:
        if a < b and (b, a) in arcs:
            if tree[a] is tree[b]:
                return True
            small, large = sorted((tree[a], tree[b]), key=len)
            large |= small
            tree.update(dict.fromkeys(small, large))
    order = TopologicalSorter[int]()
    for a, b in arcs:
        if (b, a) not in arcs:
            order.add(id(tree[b]), id(tree[a]))
    try:
        order.prepare()
    except CycleError:
        return True
    return False


def _check_loop(network: _Network, loop: dict[str, Any] | None, ranking: dict[str, Any] | None) -> str:
    _need((ranking is None) == (loop is not None or network.scope == "topology"), "a ranking is missing or misplaced")
    cycle = list(pairwise([*loop["links"], *loop["links"][:1]])) if loop is not None else []
    if network.scope == "topology":
        _need(all("from" in link for link in network.links.values()), "a link has no endpoints")
        ends = {name: (link["from"], link["to"]) for name, link in network.links.items()}
        if loop is None:
            _need(not _has_long_cycle(set(ends.values())), "the topology has a cycle of three or more nodes")
            return "the topology has no cycle of three or more nodes, so no routes form a loop"
        closed = all(a in ends and b in ends and ends[a][1] == ends[b][0] for a, b in cycle)
        _need(
            closed and len({ends[a][0] for a, _ in cycle}) == len(cycle) >= 3, "the loop is not a cycle of the topology"
        )
        return "the loop is a cycle of the topology"
    if loop is not None:
        _need(len(loop["flows"]) == len(cycle) >= 2, "the loop needs two or more links, and a flow for each")
        for step, flow in zip(cycle, loop["flows"], strict=True):
            _need(step in pairwise(network.routes.get(flow, ())), "flow {} does not cross {} in turn", flow, step)
        return "the flows named close the loop"
    ranks = ranking or {}
    _need(set(network.demand) <= set(ranks) <= set(network.links), "the ranking lacks a link or has an unknown one")
    _need(all(type(rank) is int and rank > 0 for rank in ranks.values()), "a rank is not a positive integer")
    for flow, route in network.routes.items():
        _need(all(ranks[a] < ranks[b] for a, b in pairwise(route)), "the ranks do not rise along flow {}", flow)
    return "the ranks rise along every route, so there is no loop"


def _check_certificate(network: _Network, certificate: dict[str, Any], upper: Fraction) -> None:
    """M*v < (1+ε)v, by z(P) = rate(P)·v(first) + (1−θ(P))·Σ z(jP) over segments P, which sums to r(l)·(M*v)(l)."""
    growth = 1 + _number(certificate["epsilon"])
    _need(growth > 1 and growth * upper < 1, "the certificate's epsilon is outside the range that the load allows")
    _need(network.epsilon in (None, growth - 1), "the certificate is for another epsilon than the scenario's")
    given = {link: _number(text) for link, text in certificate["vector"].items()}
    _need(given.keys() == network.demand.keys() and min(given.values()) > 0, "the vector is not positive on every link")
    unit = math.lcm(*{rate.denominator for rate in network.rates.values()})
    scale = math.lcm(*{value.denominator for value in given.values()}) << 128
    vector = {link: int(value * scale) for link, value in given.items()}
    through = {link: int(rate * unit) for link, rate in network.through.items()}
    ending = defaultdict(list)
    for flow, route in network.routes.items():
        rate = int(network.rates[flow] * unit)
        for position, link in enumerate(route):
            ending[link].append((route, position, rate))
    for link, visits in ending.items():
        network.tick()
        segments: dict[tuple[int, str], list[int]] = {}  # (rest of the segment, first link) → [number, rate]
        for route, position, rate in visits:
            rest = 0
            for first in reversed(route[:position]):
                entry = segments.setdefault((rest, first), [len(segments) + 1, 0])
                entry[1] += rate
                rest = entry[0]
        for rounding_up in (True, False):
            longer: list[Any] = [0] * (len(segments) + 1)
            for (rest, first), (number, rate) in reversed(segments.items()):
                whole = growth.numerator * through[first]
                part = longer[number] * (whole - growth.denominator * rate)
                longer[rest] += rate * vector[first] + (-(-part // whole) if rounding_up else Fraction(part, whole))
            if longer[0] < growth * through[link] * vector[link]:
                break
        else:
            _need(False, "the certificate fails at link {}", link)


def _reasons(name: str, result: dict[str, Any], epsilon: Fraction | None, load: Iterable[Fraction]) -> set[str]:
    lower, upper = load
    options, epsilon = result["options"], None if name == "bp" else epsilon
    growth, csma = 1 + (epsilon or 0), name.endswith("csma")
    excused = name == "flq-mws" and options.get("extended") is True and result["loop_certificate"] is not None
    holds = {
        "outside": lower > 1,
        "boundary": lower == 1,
        "epsilon-too-large": lower < 1 <= growth * lower,
        "time-limit": growth * lower < 1 <= growth * upper,
        "epsilon-zero": epsilon == 0,
        "flow-loop": name.startswith("flq") and result["loop"] is not None and not excused,
        "window": csma and options.get("window") is not None and options["window"] < 2,
        "weight-class": csma and options.get("weight") is not None and result["weight_class"]["in_c"] != "yes",
    }
    return {reason for reason in holds if holds[reason]}


def _check_verdicts(network: _Network, result: dict[str, Any], lower: Fraction, upper: Fraction) -> None:
    asked, rated, options = result["scheduler"], network.scope == "rates", result["options"]
    _need(asked in THEOREMS and options.get("scheduler", asked) == asked, "the scheduler is not the one asked about")
    reasons, verdicts = {name: _reasons(name, result, network.epsilon, (lower, upper)) for name in THEOREMS}, {}
    for name, found in reasons.items():
        other = "not-guaranteed" if found - {"time-limit"} else "undecided" if found else "guaranteed"
        verdicts[name] = "overloaded" if "outside" in found else other
    _need(result["verdict"] == verdicts[asked], "the evidence gives the verdict {}", verdicts[asked])
    _need(
        sorted(result["reasons"]) == sorted(reasons[asked]), "the evidence gives the reasons {}", sorted(reasons[asked])
    )
    _need(result["schedulers"] == verdicts, "the evidence gives the verdicts {}", verdicts)
    _need(
        _optional(result["epsilon_below"]) == (1 / upper - 1 if rated and upper < 1 else None), "epsilon_below is wrong"
    )
    covered = 1 / Fraction(1 + (0 if asked == "bp" else network.epsilon or 0))
    _need(_optional(result["load_below"]) == (None if rated or reasons[asked] else covered), "load_below is wrong")
    ceiling = _optional(options.get("max_load"))
    met = None if ceiling is None or lower <= ceiling < upper else upper <= ceiling
    _need(result.get("max_load_met") is met, "max_load_met is wrong")
    own = asked == "flq-mws" and result["loop"] is not None and not reasons[asked]
    cited = "bottleneck" if lower > 1 else "not peer-reviewed" if own else THEOREMS[asked]
    _need(cited in result["theorem"], "the theorem named is not the one that applies")


def _check_result(result: dict[str, Any], deadline: float, confirmed: list[str]) -> None:
    network = _Network(result["scenario"], deadline, rates_required=result["command"] == "capacity")
    claim = result if result["command"] == "capacity" else result["capacity"]
    lower, upper = (Fraction(0),) * 2 if claim is None else _check_load(network, claim, confirmed)
    if result["command"] == "capacity":
        return
    in_scope = result["scope"] == network.scope and (claim is not None) == (network.scope == "rates")
    _need(in_scope, "the scenario has scope {}", network.scope)
    confirmed.append(_check_loop(network, result["loop"], result["ranking"]))
    if result["loop_certificate"] is not None:
        _need(claim is not None, "a loop certificate needs rates")
        _check_certificate(network, result["loop_certificate"], upper)
        confirmed.append("the loop certificate holds")
    _check_verdicts(network, result, lower, upper)
    trusted = " (the class of the weight function is taken on trust)" if result["options"].get("weight") else ""
    confirmed.append(f"every verdict follows from the evidence{trusted}")


def check_result(result: Any, seconds: float | None = 60) -> Verification:
    """Check a result, given as the dictionaries and lists of its JSON."""
    if not isinstance(result, dict) or result.get("format") != 1 or result.get("command") not in ("check", "capacity"):
        return Verification(Status.UNREADABLE, "this is not what check --json or capacity --json writes, in format 1")
    confirmed: list[str] = []
    try:
        _check_result(result, math.inf if seconds is None else time.monotonic() + seconds, confirmed)
    except _FalseClaimError as error:
        return Verification(Status.FALSE, str(error), tuple(confirmed))
    except TimeoutError:
        return Verification(Status.OUT_OF_TIME, "time ran out, and nothing was found false", tuple(confirmed))
    except (KeyError, TypeError, ValueError, AttributeError, IndexError, ArithmeticError) as error:
        cause = f"{error!s:.100} is missing" if isinstance(error, KeyError) else f"{error!s:.200}"
        return Verification(Status.UNREADABLE, f"the result is malformed: {cause}", tuple(confirmed))
    return Verification(Status.TRUE, "every claim holds", tuple(confirmed))


def check_text(text: str | bytes, seconds: float | None = 60) -> Verification:
    """Check a result, given as JSON. A repeated key is refused, since readers disagree on which value counts."""

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(merged := dict(pairs)) < len(pairs):
            raise ValueError("a key is repeated")
        return merged

    try:
        result = json.loads(text, object_pairs_hook=without_repeats)
    except (ValueError, RecursionError) as error:
        return Verification(Status.UNREADABLE, f"this is not valid JSON: {error}")
    return check_result(result, seconds)


if __name__ == "__main__":
    try:
        with open(sys.argv[1], "rb") as file:
            outcome = check_text(file.read(), float(sys.argv[2]) if sys.argv[2:] else 60)
    except (IndexError, OSError, ValueError) as problem:
        outcome = Verification(Status.UNREADABLE, f"{problem}; usage: python verify.py RESULT.json [SECONDS]")
    print(f"{outcome.status}: {outcome.message}", *outcome.confirmed, sep="\n  ")
    sys.exit(list(Status).index(outcome.status))
