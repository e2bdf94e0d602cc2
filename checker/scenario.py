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

from .arithmetic import as_integers
from .outcome import NotConfirmedError
from .reading import Entry, quoted

# Beyond these, lambdastar's reader refuses a scenario.
MOST_LINKS = 500_000
MOST_HOPS = 5_000_000
MOST_DIGITS = 4000
DEEPEST_META = 60

_NOTES = ("label", "meta")
_TOP_KEYS = ("format", "name", "interference", "epsilon", "unit", "caveats", "nodes", "links", "conflicts", "flows")


class Link(NamedTuple):
    """`ends` is the sender and the receiver, or None for a bare vertex of the conflict graph."""

    ends: tuple[str, str] | None
    capacity: Fraction
    wired: bool
    channel: str | None


class Flow(NamedTuple):
    """`rate` is None in a scenario without rates."""

    route: list[str]
    rate: Fraction | None


class Network:
    """The embedded scenario, and what its flows ask of each link."""

    def __init__(self, scenario: Entry) -> None:
        scenario.allow_only(*_TOP_KEYS, *_NOTES)
        if scenario["format"].integer() != 1:
            raise scenario["format"].unreadable("scenario-format", "only scenarios of format 1 are known here")
        _read_descriptions(scenario)
        self.epsilon = not_negative(scenario["epsilon"]) if "epsilon" in scenario else None
        self.caveats = [_words(caveat) for caveat in _optional_list(scenario, "caveats")]
        self.positions = _read_positions(scenario)
        self.links = _read_links(scenario["links"])
        self.listed_conflicts = [_read_conflict(group, self.links) for group in _optional_list(scenario, "conflicts")]
        self.flows = _read_flows(scenario["flows"], self.links)

        # A flow without a rate counts as rate 1, and one of rate 0 sends nothing.
        rates = {name: flow.rate or Fraction(1) for name, flow in self.flows.items() if flow.rate != 0}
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
        """The share of time for which each of these links must be on: its rate ÷ its capacity."""
        for link, rate in through.items():
            scenario.clock.tick()
            self.demand[link] = Fraction(rate, scale) / self.links[link].capacity

    @property
    def scope(self) -> str:
        """What a verdict on this scenario is about."""
        if not self.flows:
            return "topology"
        return "routes" if next(iter(self.flows.values())).rate is None else "rates"


def _read_descriptions(scenario: Entry) -> None:
    _read_notes(scenario)
    if "name" in scenario:
        scenario["name"].text()
    if "unit" in scenario:
        _words(scenario["unit"])


def _read_positions(scenario: Entry) -> dict[str, tuple[Fraction, Fraction]]:
    positions = {}
    for name, node in _by_id(_optional_list(scenario, "nodes")):
        node.allow_only("id", "x", "y", *_NOTES)
        if "x" in node or "y" in node:
            positions[name] = _number(node["x"]), _number(node["y"])
    return positions


def _read_links(entries: Entry) -> dict[str, Link]:
    links = {name: _read_link(link) for name, link in _by_id(entries.items())}
    if not 1 <= len(links) <= MOST_LINKS:
        raise entries.unreadable("link-count", f"a scenario has from 1 to {MOST_LINKS:,} links")
    return links


def _read_link(link: Entry) -> Link:
    link.allow_only("id", "from", "to", "capacity", "wired", "channel", "cost", *_NOTES)
    ends = None
    if "from" in link or "to" in link:
        ends = _name(link["from"]), _name(link["to"])
        if ends[0] == ends[1]:
            raise link.unreadable("self-loop", "the link joins a node to itself")
    if "cost" in link and not_negative(link["cost"]) == 1:
        raise _spelled_out_default(link["cost"])
    return Link(
        ends=ends,
        capacity=_number(link["capacity"], Entry.positive),
        wired=_is_marked(link, "wired"),
        channel=_name(link["channel"]) if "channel" in link else None,
    )


def _read_conflict(group: Entry, links: dict[str, Link]) -> list[str]:
    names = _distinct_links(group, links)
    if len(names) < 2:
        raise group.unreadable("conflict-size", "a conflict lists two or more links")
    return names


def _read_flows(entries: Entry, links: dict[str, Link]) -> dict[str, Flow]:
    flows = {}
    for name, flow in _by_id(entries.items()):
        flow.allow_only("id", "route", "rate", "pinned", *_NOTES)
        _is_marked(flow, "pinned")
        rate = not_negative(flow["rate"]) if "rate" in flow else None
        flows[name] = Flow(_read_route(flow["route"], links), rate)
    if len({flow.rate is None for flow in flows.values()}) > 1:
        raise entries.unreadable("some-rates", "every flow has a rate, or none has")
    if sum(len(flow.route) for flow in flows.values()) > MOST_HOPS:
        raise entries.unreadable("hop-count", f"the routes have more than {MOST_HOPS:,} hops in all")
    return flows


def _read_route(route: Entry, links: dict[str, Link]) -> list[str]:
    """Each link starts where the one before it ends, unless one of the two has no endpoints."""
    names = _distinct_links(route, links)
    if not names:
        raise route.unreadable("empty-route", "a route has at least one link")
    visited: list[str] = []
    follows_an_endpoint = False
    for name in names:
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
        name = _name(entry["id"])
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
            raise _spelled_out_default(owner["meta"])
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


def _spelled_out_default(entry: Entry) -> NotConfirmedError:
    return entry.unreadable("default", "this is the default, which a result leaves out")


def _optional_list(owner: Entry, key: str) -> list[Entry]:
    if key not in owner:
        return []
    items = list(owner[key].items())
    if not items:
        raise _spelled_out_default(owner[key])
    return items


def _is_marked(owner: Entry, key: str) -> bool:
    if key not in owner:
        return False
    if not owner[key].flag():
        raise _spelled_out_default(owner[key])
    return True


def _name(entry: Entry) -> str:
    name = entry.text()
    if not name:
        raise entry.unreadable("empty-name", "a name cannot be empty")
    return name


def _words(entry: Entry) -> str:
    if not entry.text().strip():
        raise entry.unreadable("blank-text", "this text cannot be blank")
    return entry.text()


def _number(entry: Entry, read: Callable[[Entry], Fraction] = Entry.number) -> Fraction:
    number = read(entry)
    numerator, slash, denominator = entry.text().partition("/")
    if len(numerator) > MOST_DIGITS or len(denominator) > MOST_DIGITS:
        raise entry.unreadable("digits", f"a number in a scenario has at most {MOST_DIGITS:,} digits")
    if slash and (number.denominator == 1 or number.denominator != int(denominator)):
        raise entry.unreadable("lowest-terms", f"{quoted(entry.text())} is not in lowest terms")
    return number


def not_negative(entry: Entry) -> Fraction:
    """A number of the scenario that is 0 or more."""
    number = _number(entry)
    if number.numerator < 0:
        raise entry.unreadable("negative", f"{quoted(entry.text())} is negative")
    return number
