"""The strict reader of the embedded scenario, and the demands that follow from it.

A scenario file may say one thing in many ways. A result has one way, and only that is read here: every name is text,
every number is text in lowest terms, and a default is left out. So nothing is left to interpret, and lambdastar's own
reader takes whatever passes as the same network. The key `interference` is read in interference.py.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from typing import NamedTuple

from .outcome import as_integers
from .reading import Entry, quoted
from .units import seconds

# Beyond these, lambdastar's reader refuses a scenario.
MOST_LINKS = 500_000
MOST_HOPS = 5_000_000
MOST_DIGITS = 4000
DEEPEST_META = 60
MOST_RADIOS = 1024
MOST_CHANNELS = 256
MOST_DECIBELS = 1000
MOST_BURST = 1_000_000
MOST_DEADLINE = 10**12

_ONE = Fraction(1)
_NOTES = ("label", "meta")
_CHANGES = ("levels", "availability")
_UNIT_KEYS = ("unit", "slot", "packet")
_TOP_KEYS = ("format", "name", "interference", "epsilon", "caveats", "nodes", "links", "conflicts", "flows")


class Link(NamedTuple):
    """`ends` is the sender and the receiver, or None for a bare vertex of the conflict graph."""

    ends: tuple[str, str] | None
    capacity: Fraction
    wired: bool
    channel: str | None
    delivery: Fraction
    threshold: Fraction | None
    usable: bool

    @property
    def is_wireless(self) -> bool:
        """Whether it takes a radio at each end."""
        return self.ends is not None and not self.wired

    @property
    def carried(self) -> Fraction:
        """What gets across in a unit of time for which it is on."""
        return self.capacity if self.delivery == 1 else self.capacity * self.delivery


class Flow(NamedTuple):
    """`rate` is None in a scenario without rates. Any of the `sources` and `targets` will do; a bare link has none."""

    route: list[str]
    rate: Fraction | None
    pinned: bool
    sources: frozenset[str]
    targets: frozenset[str]
    burst: int
    deadline: int | Fraction | None  # Slots, or as a fraction seconds.
    peak: Fraction | None
    part_of: str | None


class Network:
    """The embedded scenario, and what its flows ask of each link."""

    def __init__(self, scenario: Entry) -> None:
        scenario.allow_only(*_TOP_KEYS, *_UNIT_KEYS, "radios", "channels", "states", "fading", "at_peak", *_NOTES)
        if scenario["format"].integer() != 1:
            raise scenario["format"].unreadable("scenario-format", "only scenarios of format 1 are known here")
        _read_descriptions(scenario)
        self.epsilon = not_negative(scenario["epsilon"]) if "epsilon" in scenario else None
        self.caveats = [_words(caveat) for caveat in scenario.optional_list("caveats")]
        self.links = _read_links(scenario["links"])
        self._read_nodes_and_radios(scenario)
        self.listed_conflicts = [_read_conflict(group, self.links) for group in scenario.optional_list("conflicts")]
        flows = _read_flows(scenario["flows"], self.links, self.nodes)
        self.flows = {name: flow for name, flow in flows.items() if flow.route}
        """The flows that have a route."""
        is_timed = any(isinstance(flow.deadline, Fraction) for flow in flows.values())
        self.slot_seconds = seconds(scenario["slot"]) if is_timed else Fraction(1)
        self.cut_off = {name: flow for name, flow in flows.items() if not flow.route}

        # A flow without a rate counts as rate 1, and one of rate 0 sends nothing unless it has a peak.
        senders = {name: flow for name, flow in self.flows.items() if flow.rate != 0 or flow.peak}
        rates = {name: _ONE if flow.rate is None else flow.rate for name, flow in senders.items()}
        self.routes = {name: self.flows[name].route for name in rates}
        """The routes of the flows that send."""
        self.scaled_rate, scale = as_integers(rates, scenario.clock)
        """Their rates, all multiplied by one number so that they are whole."""
        through: defaultdict[str, int] = defaultdict(int)
        for name, route in self.routes.items():
            scenario.clock.tick()
            for link in route:
                through[link] += self.scaled_rate[name]
        self.scaled_through = dict(through)
        """The sum of those rates through each link that carries flow."""
        self.demand: dict[str, Fraction] = {}
        """The share of time for which each of these links must be on: its rate ÷ (capacity × delivery)."""
        for link, rate in through.items():
            scenario.clock.tick()
            self.demand[link] = Fraction(rate, scale) / self.links[link].carried

    def _read_nodes_and_radios(self, scenario: Entry) -> None:
        listed = dict(_by_id(scenario.optional_list("nodes")))
        for node in listed.values():
            node.allow_only("id", "x", "y", "radios", "power", *_NOTES)
        self.nodes = {*listed, *(end for link in self.links.values() for end in link.ends or ())}
        self.positions = {
            name: (scenario_number(node["x"]), scenario_number(node["y"]))
            for name, node in listed.items()
            if "x" in node or "y" in node
        }
        self.powers = {name: decibels(node["power"]) for name, node in listed.items() if "power" in node}
        self.channels = _count(scenario["channels"], MOST_CHANNELS) if "channels" in scenario else None
        self.stated_radios = _count(scenario["radios"], MOST_RADIOS) if "radios" in scenario else None
        """The key at the top."""
        default = self.stated_radios or (None if self.channels is None else 1)
        self.radios = dict.fromkeys(self.nodes, default) if default else {}
        """How many wireless links a node can have on at once, for the nodes that have a limit."""
        own = {name: _count(node["radios"], MOST_RADIOS) for name, node in listed.items() if "radios" in node}
        self.radios.update(own)
        has_sinr = isinstance(scenario["interference"].value, dict) and "sinr" in scenario["interference"]
        counts = {self.stated_radios, *own.values()} - {None}
        self.is_pairwise = self.channels is None and not has_sinr and counts <= {1}
        """Whether the keys that are used can limit a schedule only by conflicts between two links."""
        self.has_radio_model = bool(counts) or not self.is_pairwise
        """Whether it has `radios`, `channels` or `sinr`."""

    @property
    def scope(self) -> str:
        """What a verdict on this scenario is about."""
        if not self.flows and not self.cut_off:
            return "topology"
        return "routes" if next(iter((self.flows or self.cut_off).values())).rate is None else "rates"


def _read_descriptions(scenario: Entry) -> None:
    _read_notes(scenario)
    if "name" in scenario:
        scenario["name"].text()
    for key in _UNIT_KEYS:
        if key in scenario:
            _words(scenario[key])


def _read_links(entries: Entry) -> dict[str, Link]:
    links = {name: _read_link(link) for name, link in _by_id(entries.items())}
    if not 1 <= len(links) <= MOST_LINKS:
        raise entries.unreadable("link-count", f"a scenario has from 1 to {MOST_LINKS:,} links")
    return links


def _read_link(link: Entry) -> Link:
    link.allow_only(
        "id",
        "from",
        "to",
        "capacity",
        "delivery",
        "threshold",
        "wired",
        "usable",
        "channel",
        "cost",
        *_CHANGES,
        *_NOTES,
    )
    ends = None
    if "from" in link or "to" in link:
        ends = name_in(link["from"]), name_in(link["to"])
        if ends[0] == ends[1]:
            raise link.unreadable("self-loop", "the link joins a node to itself")
    if "cost" in link and not_negative(link["cost"]) == 1:
        raise link["cost"].spelled_out_default()
    return Link(
        ends=ends,
        capacity=scenario_number(link["capacity"], Entry.positive),
        wired=_is_marked(link, "wired"),
        channel=name_in(link["channel"]) if "channel" in link else None,
        delivery=_delivery(link["delivery"]) if "delivery" in link else _ONE,
        threshold=decibels(link["threshold"]) if "threshold" in link else None,
        usable=not _is_marked(link, "usable", False),
    )


def _delivery(entry: Entry) -> Fraction:
    chance = scenario_number(entry, Entry.positive)
    if chance >= 1:
        raise entry.unreadable("delivery", "a delivery is below 1, and is left out if it is 1")
    return chance


def _count(entry: Entry, most: int) -> int:
    if not 1 <= entry.integer() <= most:
        raise entry.unreadable("count", f"this must be from 1 to {most:,}")
    return entry.integer()


def _read_conflict(group: Entry, links: dict[str, Link]) -> list[str]:
    names = _distinct_links(group, links)
    if len(names) < 2:
        raise group.unreadable("conflict-size", "a conflict lists two or more links")
    return names


def _read_flows(entries: Entry, links: dict[str, Link], nodes: set[str]) -> dict[str, Flow]:
    flows = {name: _read_flow(flow, links, nodes) for name, flow in _by_id(entries.items())}
    if len({flow.rate is None for flow in flows.values()}) > 1:
        raise entries.unreadable("some-rates", "every flow has a rate, or none has")
    if sum(len(flow.route) for flow in flows.values()) > MOST_HOPS:
        raise entries.unreadable("hop-count", f"the routes have more than {MOST_HOPS:,} hops in all")
    return flows


def _read_flow(flow: Entry, links: dict[str, Link], nodes: set[str]) -> Flow:
    """A flow that is cut off has its ends and no `route`; or, if it is pinned, an empty one."""
    flow.allow_only("id", "from", "to", "route", "rate", "pinned", "burst", "deadline", "peak", "part_of", *_NOTES)
    pinned = _is_marked(flow, "pinned")
    rate = not_negative(flow["rate"]) if "rate" in flow else None
    has_only_ends = "route" not in flow and "from" in flow and "to" in flow and not pinned
    route = [] if has_only_ends else _read_route(flow["route"], links)
    if not (route or pinned or has_only_ends):
        raise flow["route"].unreadable("empty-route", "only a pinned flow that is cut off has an empty route")
    first = frozenset((links[route[0]].ends or ())[:1] if route else ())
    last = frozenset((links[route[-1]].ends or ())[1:] if route else ())
    sources = _read_end(flow["from"], nodes) if "from" in flow else first
    targets = _read_end(flow["to"], nodes) if "to" in flow else last
    names_ends = "from" in flow or "to" in flow
    if names_ends and (sources & targets or (route and not (first & sources and last & targets))):
        raise flow.unreadable("flow-ends", "a route leads from a node of 'from' to one of 'to', and they share none")
    burst = _count(flow["burst"], MOST_BURST) if "burst" in flow else 0
    deadline = _read_deadline(flow["deadline"]) if "deadline" in flow else None
    peak = not_negative(flow["peak"]) if "peak" in flow else None
    if peak is not None and (rate is None or peak < rate):
        raise flow["peak"].unreadable("peak", "a peak needs a rate, and is no less than that")
    part_of = name_in(flow["part_of"]) if "part_of" in flow else None
    return Flow(route, rate, pinned, sources, targets, burst, deadline, peak, part_of)


def _read_deadline(entry: Entry) -> int | Fraction:
    return seconds(entry) if isinstance(entry.value, str) else _count(entry, MOST_DEADLINE)


def _read_end(end: Entry, nodes: set[str]) -> frozenset[str]:
    names = end.texts() if isinstance(end.value, list) else [end.text()]
    if not names or len(nodes.intersection(names)) < len(names):
        raise end.unreadable("end-nodes", "this names one or more nodes of the scenario, each once")
    return frozenset(names)


def _read_route(route: Entry, links: dict[str, Link]) -> list[str]:
    """Each link starts where the one before it ends, unless one of the two has no endpoints."""
    names = _distinct_links(route, links)
    visited: list[str] = []
    follows_an_endpoint = False
    for name in names:
        if not links[name].usable:
            raise route.unreadable("unusable-link", f"the link {quoted(name)} is not usable")
        ends = links[name].ends
        if ends is not None:
            sender, receiver = ends
            if not visited or visited[-1] != sender:
                if follows_an_endpoint:
                    raise route.unreadable("broken-route", f"{quoted(name)} does not start where the link before ends")
                visited.append(sender)
            visited.append(receiver)
        follows_an_endpoint = ends is not None
    if len(set(visited)) < len(visited):
        raise route.unreadable("repeated-node", "the route visits a node twice")
    return names


def _distinct_links(entry: Entry, links: dict[str, Link]) -> list[str]:
    names = entry.texts()
    for name in names:
        if name not in links:
            raise entry.unreadable("undeclared-link", f"there is no link {quoted(name)}")
    if len(set(names)) < len(names):
        raise entry.unreadable("repeated-link", "a link is listed twice")
    return names


def _by_id(entries: Iterable[Entry]) -> Iterator[tuple[str, Entry]]:
    """Nodes, links or flows, each with its id. What all three have in common is read here."""
    seen = set()
    for entry in entries:
        name = name_in(entry["id"])
        if name in seen:
            raise entry.unreadable("repeated-id", f"the id {quoted(name)} is used twice")
        seen.add(name)
        _read_notes(entry)
        yield name, entry


def _read_notes(owner: Entry) -> None:
    if "label" in owner:
        owner["label"].text()
    if "meta" in owner:
        if owner["meta"].is_null:
            raise owner["meta"].spelled_out_default()
        _read_meta(owner["meta"], depth=0)


def _read_meta(entry: Entry, depth: int) -> None:
    """Any JSON. It is never analysed."""
    if depth > DEEPEST_META:
        raise entry.unreadable("meta-depth", f"'meta' is nested more than {DEEPEST_META} deep")
    if isinstance(entry.value, dict):
        for _, member in entry.members():
            _read_meta(member, depth + 1)
    elif isinstance(entry.value, list):
        for item in entry.items():
            _read_meta(item, depth + 1)
    elif not isinstance(entry.value, str | int | None):
        is_finite = isinstance(entry.value, float) and math.isfinite(entry.value)
        if not is_finite:
            raise entry.wrong_type("a finite JSON value")


def _is_marked(owner: Entry, key: str, mark: bool = True) -> bool:
    if key not in owner:
        return False
    if owner[key].flag() != mark:
        raise owner[key].spelled_out_default()
    return True


def name_in(entry: Entry) -> str:
    """An id, an endpoint or a channel."""
    name = entry.text()
    if not name:
        raise entry.unreadable("empty-name", "a name cannot be empty")
    return name


def _words(entry: Entry) -> str:
    if not entry.text().strip():
        raise entry.unreadable("blank-text", "this text cannot be blank")
    return entry.text()


def scenario_number(entry: Entry, read: Callable[[Entry], Fraction] = Entry.number) -> Fraction:
    """A number in the one spelling that a scenario has for it."""
    number = read(entry)
    numerator, slash, denominator = entry.text().partition("/")
    if len(numerator) > MOST_DIGITS or len(denominator) > MOST_DIGITS:
        raise entry.unreadable("digits", f"a number in a scenario has at most {MOST_DIGITS:,} digits")
    if slash and (number.denominator == 1 or number.denominator != int(denominator)):
        raise entry.unreadable("lowest-terms", f"{quoted(entry.text())} is not in lowest terms")
    return number


def decibels(entry: Entry) -> Fraction:
    """A level in dB or dBm."""
    level = scenario_number(entry)
    if abs(level) > MOST_DECIBELS:
        raise entry.unreadable("decibels", f"a level is from -{MOST_DECIBELS:,} to {MOST_DECIBELS:,}")
    return level


def not_negative(entry: Entry) -> Fraction:
    """A number of the scenario that is 0 or more."""
    number = scenario_number(entry)
    if number.numerator < 0:
        raise entry.unreadable("negative", f"{quoted(entry.text())} is negative")
    return number
