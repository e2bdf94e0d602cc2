"""Every rule of the checker is fired by an edit of a true result, under its own name and with its own status."""

import ast
import json
import re
from dataclasses import replace
from fractions import Fraction
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import cases
import jsonschema
import pytest

import lambdastar as ls
from lambdastar import checker

SCHEMA = jsonschema.Draft202012Validator(json.loads(Path(checker.__file__).with_name("result.schema.json").read_text()))
GONE = object()
SIDES = [{"from": a, "to": b, "db": 60} for a, b in ("AB", "BC", "CD", "DA")]
QUIET = {"sinr": {"threshold": 10, "noise": -100, "power": 0, "losses": SIDES}}
HALVES = {"levels": [{"capacity": 1, "probability": "9/10"}, {"capacity": "1/2", "probability": "1/10"}]}
PENTAGON = ["ab", "bc", "cd", "de", "ea"]


def network(interference="node-exclusive", **changes):
    """A→B→C→D at load 1/2, with a way back from B and a shortcut that carry nothing."""
    links = [{"id": a + b, "from": a, "to": b} for a, b in ("AB", "BC", "CD", "BA", "AC")]
    flows = [{"id": "f", "route": ["AB", "BC", "CD"], "rate": "1/4"}]
    return ls.from_dict({"interference": interference, "links": links, "flows": flows} | changes)


def timed(deadline="300 ms"):
    """Two flows that share a link, in real units. The last link of the first loses packets."""
    flows = [
        {"id": "f", "route": ["AB", "BC", "CD"], "rate": 1, "burst": 1, "deadline": deadline},
        {"id": "g", "route": ["AB"], "rate": 1},
    ]
    scenario = network(flows=flows, unit="kbit/s", slot="10 ms", packet="125 B")
    links = [replace(link, capacity=100, delivery="0.99" if link.id == "CD" else 1) for link in scenario.links]
    return replace(scenario, links=links)


def topology(*arcs):
    return network(links=[{"id": a + b, "from": a, "to": b} for a, b in arcs], flows=[])


def placed():
    return network(nodes=[{"id": node, "x": 10 * at, "y": 0} for at, node in enumerate("ABCD")])


def diamond():
    """Flow f is split over B and over C, for load 3/2. Flow g is pinned. All links are wired, and D and E are one."""
    links = [{"id": a + b, "from": a, "to": b, "wired": True} for a, b in ("AB", "BD", "AC", "CD", "DE", "ED")]
    flows = [
        {"id": "f", "route": ["AB", "BD"], "rate": 2},
        {"id": "g", "route": ["AB", "BD"], "rate": 1, "pinned": True},
    ]
    return network(links=links, flows=flows)


def square(interference, named=(None,) * 4, **keys):
    """A loop round four nodes, of flows without rates."""
    sides = zip(("AB", "BC", "CD", "DA"), named, strict=True)
    links = [{"id": a + b, "from": a, "to": b, "channel": channel} for (a, b), channel in sides]
    return network(interference, links=links, flows=[{"path": list("ABCD")}, {"path": list("CDAB")}], **keys)


def parking_lot(objective, **options):
    """Flow f1 crosses links a and b, f2 only a, and f3 only b, which is wider."""
    scenario = ls.adjust(cases.bare([["a", "b"], ["a"], ["b"]]), set_capacity={"b": 2})
    return ls.allocate(scenario, objective, **options)


def island():
    """A or D serves C. Nothing leads back from D and E, and the link from A to C is not usable."""
    links = [
        {"id": a + b, "from": a, "to": b, "usable": a + b != "AC"} for a, b in ("AB", "BC", "CD", "AC", "DE", "ED")
    ]
    flows = [{"from": ["A", "D"], "to": "C"}, {"from": "D", "to": "A"}, {"route": [], "pinned": True}]
    return network(links=links, flows=flows).with_rates("1/4")


def changing(plain, *keys, **top):
    """With these keys for the first links."""
    links = [replace(link, **own) for link, own in zip(plain.links, keys, strict=False)]
    return replace(plain, links=[*links, *plain.links[len(keys) :]], **top)


def pentagon(rate="3/10"):
    return cases.bare([[link] for link in "abcde"], rate, map(list, PENTAGON))


def peaky(plain, most=1):
    return replace(plain, flows=[replace(flow, peak=flow.rate * 4 / 3) for flow in plain.flows], at_peak=most)


def rainy(capacity="1/2"):
    """The way back from B follows AB."""
    states = [ls.JointState("clear", "9/10"), ls.JointState("rain", "1/10", {"AB": capacity})]
    return changing(network(), {}, {"availability": 1}, HALVES, states=states)


def many(plain, **top):
    """Beside those links, a line of eleven on channels of their own. All of them halve now and then."""
    line = [ls.Link(f"x{at}", f"x{at}", f"x{at + 1}", channel=f"x{at}") for at in range(11)]
    flows = [*plain.flows, ls.Flow("long", tuple(link.id for link in line), rate=Fraction(1, 10))]
    whole = replace(plain, links=[*plain.links, *line], flows=flows)
    return changing(whole, *[HALVES] * len(whole.links), **top)


def bought(*options, budget=1, **settings):
    """On a line from A to D, where B and C are served from A."""
    flows = [{"from": ["A"], "to": node, "rate": "1/4"} for node in "BC"] + [
        {"route": ["BC", "CD"], "rate": "1/8", "pinned": True}
    ]
    scenario = network("2-hop", flows=flows, **settings.pop("top", {}))
    named = [{"name": f"o{at}", "cost": 1, **option} for at, option in enumerate(options)]
    return ls.plan(scenario, budget=budget, options=named, **settings)


FASTER, CABLE = {"link": "AB", "capacity": 2}, {"link": "BC", "wired": True}
NEW_LINK, RADIO = {"add": {"from": "A", "to": "C", "capacity": 9}}, {"node": "B", "radios": 2}


def stored(name):
    return SimpleNamespace(to_json=(Path(__file__).parents[1] / "release" / name).read_text)


TRUE_RESULTS = {
    "island": lambda: ls.check(island()),
    "island-routes": lambda: ls.route(island()),
    "all-cut-off": lambda: ls.check(ls.adjust(island(), fail=["AB"]), max_load=1),
    "upgrades": lambda: ls.load_factor(cases.two_channel_relay(radios=1), upgrades=True),
    "more-channels": lambda: ls.load_factor(network("2-hop", radios=1), upgrades=True),
    "pool-length": lambda: ls.load_factor(ls.adjust(network("2-hop", channels=2), radios=2), frame=1),
    "paper-weight": lambda: ls.check(network(), "plq-csma"),
    "own-weights": lambda: ls.check(network(), "plq-csma", weight={"AB": "x", "*": "sqrt(2x)"}),
    "root": lambda: ls.check(network(), "plq-csma", weight="sqrt(2x)"),
    "older": lambda: stored("1b9a338/check-failed-node.json"),
    "older-csma": lambda: stored("028578f/outputs/check-csma-assumed.json"),
    "older-loop": lambda: stored("028578f/outputs/check-extended.json"),
    "older-weight": lambda: stored("1b9a338/check-weight.json"),
    "older-route": lambda: stored("1b9a338/route.json"),
    "path": lambda: ls.check(network()),
    "routes": lambda: ls.check(network(flows=[{"route": ["AB", "BC"]}])),
    "tree": lambda: ls.check(topology("AB", "BA", "BC")),
    "cycle": lambda: ls.check(topology("AB", "BC", "CA", "BA")),
    "loop": lambda: ls.check(cases.ring(3, 2, "1/10"), extended=True),
    "exempt": lambda: ls.check(cases.bare(["12345", "4321", "x"], "1/10", epsilon="1/20"), extended=True),
    "exempt-routes": lambda: ls.check(cases.bare(["1234", "4321", "ab", "ba"]), extended=True),
    "exempt-pool": lambda: ls.check(square("node-exclusive", radios=2, channels=3), extended=True),
    "exempt-radios": lambda: ls.check(square("none", radios=2), extended=True),
    "exempt-channels": lambda: ls.check(square("node-exclusive", "wxyz", radios=2), extended=True),
    "exempt-sinr": lambda: ls.check(square(QUIET, "wxyz"), extended=True),
    "csma": lambda: ls.check(ls.adjust(network(), set_capacity={"AB": 2}), "plq-csma", weight="x^0.5"),
    "overloaded": lambda: ls.check(network().scaled(4)),
    "triangle": lambda: ls.load_factor(ls.example("triangle")),
    "pentagon": lambda: ls.load_factor(pentagon(), frame=2),
    "table": lambda: ls.frame(timed(), length=7, reserve=1),
    "own-table": lambda: ls.frame(ls.adjust(timed(), channels=2), per_flow=True),
    "no-table": lambda: ls.frame(timed(deadline=2), length=7),
    "frame": lambda: ls.load_factor(network(), frame=9),
    "pool": lambda: ls.load_factor(ls.adjust(network("2-hop", channels=2), radios=2), frame=9),
    "one-radio": lambda: ls.load_factor(cases.two_channel_relay(radios=1)),
    "radio-triangle": lambda: ls.load_factor(ls.adjust(ls.example("triangle"), channels=4)),
    "lossy": lambda: ls.check(
        replace(network(), links=[replace(link, delivery="1/2") for link in network().links]).scaled("1/2")
    ),
    "summed": lambda: ls.load_factor(
        ls.adjust(summed := cases.three_summed_links(), interference=summed.interference, scale="1/2")
    ),
    "by-distance": lambda: ls.load_factor(ls.adjust(placed(), interference="distance:10")),
    "measured": lambda: ls.check(cases.three_summed_links().scaled("1/2")),
    "placed": lambda: ls.load_factor(
        ls.adjust(placed(), interference="sinr:threshold=5,noise=-90,power=0,exponent=2.5,loss=30")
    ),
    "rain": lambda: ls.load_factor(rainy()),
    "storm": lambda: ls.check(rainy(0), availability="0.8", max_load=1),
    "storm-too-often": lambda: ls.check(rainy(0), availability="0.95"),
    "storm-without-rates": lambda: ls.check(replace(rainy(0), flows=[ls.Flow("f", ("AB",))])),
    "always-cut-off": lambda: ls.check(ls.adjust(rainy(), fail=["CD"]), availability="0.8"),
    "peaks": lambda: ls.load_factor(peaky(pentagon(), 2)),
    "peaks-in-a-line": lambda: ls.load_factor(peaky(cases.bare(["a", "ab", "b"], "1/10", [["a", "b"]]))),
    "fast": lambda: ls.load_factor(changing(peaky(pentagon()), HALVES, {"availability": "1/2"}, fading="fast")),
    "fast-line": lambda: ls.load_factor(changing(network("2-hop"), HALVES, HALVES, fading="fast")),
    "fast-wire": lambda: ls.load_factor(changing(network("none"), HALVES, fading="fast")),
    "many": lambda: ls.check(many(network().scaled("3/2")), availability="1/2"),
    "many-radios": lambda: ls.load_factor(many(network(channels=2).scaled("3/2"), radios=1)),
    "many-overloaded": lambda: ls.load_factor(many(network().scaled(3))),
    "detour": lambda: ls.route(diamond(), loop_free=True),
    "unsplit": lambda: ls.route(diamond(), single_path=True),
    "unrouted": lambda: ls.route(cases.ring(3, 2, "1/10"), loop_free=True),
    "plan": lambda: bought(FASTER, CABLE, {"link": "CD", "capacity": 9, "cost": 2}, budget=2),
    "plan-cases": lambda: bought(*({"link": link, "capacity": 2, "cost": 2} for link in ("AB", "BC", "CD")), budget=3),
    "plan-target": lambda: bought(FASTER, CABLE, budget=None, target_load="5/8"),
    "plan-free": lambda: bought(FASTER, budget=None, target_load=9),
    "plan-routes": lambda: bought(FASTER, NEW_LINK, {"gateway": "C"}, {"gateway": "D"}, budget=2),
    "plan-radios": lambda: bought(RADIO, {"node": "C", "radios": 2}, top={"channels": 2}),
    "plan-channels": lambda: bought(CABLE, assign_channels=True, top={"channels": 2, "radios": 2}),
    "plan-nothing-left": lambda: ls.plan(
        network(flows=[{"from": ["A"], "to": "B"}]), budget=1, options=[{"name": "b", "cost": 1, "gateway": "B"}]
    ),
    "plan-no-time": lambda: bought(FASTER, time_limit=0),
    "fair-routes": lambda: ls.allocate(diamond(), reroute=True, target_load="1/2"),
    "max-min": lambda: parking_lot("max-min"),
    "throughput": lambda: parking_lot("throughput"),
    "proportional": lambda: parking_lot("proportional", target_load="1/2"),
}


@cache
def true_json(name):
    return TRUE_RESULTS[name]().to_json()


def edited(name, edits):
    """The true result, with the value at each dotted path replaced, changed by a function, or removed by GONE."""
    result = json.loads(true_json(name))
    for path, value in edits.items():
        *parents, last = path.split(".")
        owner = result
        for step in parents:
            owner = owner[int(step) if isinstance(owner, list) else step]
        key = int(last) if isinstance(owner, list) else last
        if value is GONE:
            del owner[key]
        else:
            owner[key] = value(owner[key]) if callable(value) else value
    return result


def nested(depth):
    return [nested(depth - 1)] if depth else 0


def clique(*links):
    return {"kind": "clique", "weights": dict.fromkeys(links, "1")}


LINK, FLOW, WEIGHTS = "scenario.links.0", "scenario.flows.0", "capacity.bottleneck.weights"
SINR, EXEMPT = "scenario.interference.sinr", "loop_certificate.exempt"
LEFT_OUT = "without 'A', 1 flow is cut off and left out: f"
APART = "without 'A', some links in use no longer interfere, since hops are counted over the links that are left"

UNREADABLE = [
    ("conditions", "peaks", {"scenario.at_peak": -1}),
    ("conditions", "rain", {"scenario.states.1.capacity": {"CD": "1"}}),
    ("probabilities", "rain", {"scenario.states.0.probability": "1"}),
    ("probabilities", "rain", {"scenario.links.1.availability": "2"}),
    ("peak", "peaks", {f"{FLOW}.peak": "1/10"}),
    ("command", "path", {"command": "rank"}),
    ("command", "path", {"command": ["check"]}),
    ("format", "path", {"format": 4}),
    ("format", "path", {"format": 0}),
    ("unusable-link", "path", {f"{LINK}.usable": False}),
    ("default", "path", {f"{LINK}.usable": True}),
    ("end-nodes", "island", {f"{FLOW}.from": ["A", "A"]}),
    ("end-nodes", "island", {f"{FLOW}.from": []}),
    ("end-nodes", "island", {f"{FLOW}.to": "nobody"}),
    ("flow-ends", "island", {f"{FLOW}.from": ["B", "D"]}),
    ("flow-ends", "island", {f"{FLOW}.from": ["A", "C"]}),
    ("missing-key", "island", {"scenario.flows.1.pinned": True}),
    ("missing-key", "upgrades", {"upgrades.evidence": GONE}),
    ("missing-key", "detour", {"before": GONE}),
    ("unknown-key", "upgrades", {"upgrades.loads": {}}),
    ("count", "pool", {"scenario.radios": 0}),
    ("count", "pool", {"scenario.channels": 257}),
    ("delivery", "lossy", {f"{LINK}.delivery": "1"}),
    ("decibels", "summed", {f"{SINR}.noise": "-1001"}),
    ("default", "summed", {f"{SINR}.loss": "40"}),
    ("negative-loss", "summed", {f"{SINR}.losses.0.db": "-60"}),
    ("loss-pair", "summed", {f"{SINR}.losses.0.from": "nobody"}),
    ("loss-pair", "summed", {f"{SINR}.losses.0.to": "r1"}),
    ("path-loss", "summed", {f"{SINR}.losses": GONE}),
    ("path-loss", "placed", {f"{SINR}.exponent": "11"}),
    ("position", "summed", {f"{SINR}.exponent": "3"}),
    ("unheard", "summed", {f"{SINR}.noise": "-69"}),
    ("unheard", "placed", {f"{LINK}.threshold": "60"}),
    ("unknown-key", "frame", {"frame.channels": []}),
    ("missing-key", "pool", {"channel_plan": GONE}),
    ("type", "path", {"format": True}),
    ("type", "path", {f"{LINK}.from": 2}),
    ("type", "path", {f"{LINK}.channel": 1}),
    ("type", "path", {f"{LINK}.wired": "true"}),
    ("type", "path", {f"{LINK}.capacity": 1}),
    ("type", "path", {f"{LINK}.meta": [float("inf")]}),
    ("type", "path", {f"{LINK}.meta": {1, 2}}),
    ("type", "path", {f"{FLOW}.route": ["AB", 7]}),
    ("type", "path", {"scenario.flows": None}),
    ("type", "path", {"options": []}),
    ("type", "path", {"options.time_limit": "60"}),
    ("type", "path", {"ranking.AB": 1.0}),
    ("key-type", "path", {"ranking": {1: 1}}),
    ("missing-key", "path", {"assumptions": GONE}),
    ("missing-key", "path", {"schedulers.bp": GONE}),
    ("missing-key", "path", {f"{LINK}.to": GONE}),
    ("missing-key", "path", {"scenario.nodes": [{"id": "A", "y": "0"}]}),
    ("unknown-key", "path", {f"{LINK}.colour": "red"}),
    ("unknown-key", "path", {LINK: {"id": "AB", "between": ["A", "B"], "capacity": "1"}}),
    ("unknown-key", "path", {"scenario.antennas": 1}),
    ("unknown-key", "loop", {"loop_certificate.excused": []}),
    ("choice", "path", {"verdict": "fine"}),
    ("choice", "path", {"scheduler": "new", "options.scheduler": "new", "schedulers.new": "guaranteed"}),
    ("number", "path", {f"{FLOW}.rate": "0.25"}),
    ("number", "path", {"capacity.load.upper": "1/0"}),
    ("number", "path", {f"{LINK}.capacity": "1\n"}),
    ("positive", "path", {f"{LINK}.capacity": "0"}),
    ("negative", "path", {"scenario.epsilon": "-1/10"}),
    ("digits", "path", {f"{LINK}.capacity": "1" * 4001}),
    ("lowest-terms", "path", {f"{FLOW}.rate": "2/8"}),
    ("lowest-terms", "path", {f"{LINK}.capacity": "1/1"}),
    ("default", "path", {f"{LINK}.wired": False}),
    ("default", "path", {f"{LINK}.cost": "1"}),
    ("default", "path", {"scenario.meta": None}),
    ("default", "path", {"scenario.conflicts": []}),
    ("empty-name", "path", {f"{LINK}.channel": ""}),
    ("blank-text", "path", {"scenario.unit": " "}),
    ("meta-depth", "path", {"scenario.meta": nested(61)}),
    ("scenario-format", "path", {"scenario.format": 2}),
    ("repeated-id", "path", {"scenario.links.3.id": "AB"}),
    ("link-count", "tree", {"scenario.links": []}),
    ("self-loop", "path", {"scenario.links.3.to": "B"}),
    ("conflict-size", "path", {"scenario.conflicts": [["AB"]]}),
    ("undeclared-link", "path", {"scenario.conflicts": [["AB", "XY"]]}),
    ("repeated-link", "path", {f"{FLOW}.route": ["AB", "AB"]}),
    ("empty-route", "path", {f"{FLOW}.route": []}),
    ("broken-route", "path", {f"{FLOW}.route": ["AB", "CD"]}),
    ("repeated-node", "path", {f"{FLOW}.route": ["AB", "BA"]}),
    ("some-rates", "loop", {f"{FLOW}.rate": GONE}),
    ("model", "path", {"scenario.interference": "1-hop"}),
    ("position", "path", {"scenario.interference": {"distance": "1"}}),
    ("interval", "path", {"capacity.schedule.AB": [["0", "1/4", "1/2"]]}),
    ("quantity", "table", {"scenario.slot": "10 parsecs"}),
    ("frame-option", "frame", {"options.frame": "1e999999999"}),
]

UNDECIDED = [
    ("unchecked", "path", {"profit": "7"}),
    ("unchecked", "pentagon", {"frame.schedule": GONE}),
    ("weight-form", "csma", {"options.weight": "x+x"}),
    ("weight-form", "own-weights", {"options.weight.AB": "exp(x)"}),
    ("weight-form", "older-csma", {"options.weight": "x+x", "weight_class": {"in_c": "yes"}}),
]

FALSE = [
    ("offers", "plan", {"offers.0.name": "o1"}),
    ("offers", "plan-radios", {"offers.0.radios.B": 1}),
    ("rerouted", "plan", {"rerouted": True}),
    ("bought", "plan", {"chosen": ["o0"]}),
    ("bought", "plan-routes", {"steps.0.flows.0.rate": "1/5"}),
    ("bought", "plan-channels", {"scenario.links": lambda links: [link for link in links if "usable" not in link]}),
    ("cost", "plan", {"steps.1.cost": "0"}),
    ("first-step", "plan", {"load_before": "9"}),
    ("channels", "plan-channels", {"channels.AB": "third"}),
    ("budget", "plan", {"options.budget": "1"}),
    ("budget", "plan", {"options.budget": "3"}),
    ("budget", "plan-target", {"bound": None}),
    ("plan-optimal", "plan-no-time", {"optimal": True}),
    ("case-bound", "plan", {"offers.2.cost": "0"}),
    ("case-bound", "plan-routes", {"bound": "1"}),
    (
        "case-bound",
        "plan-radios",
        {"proof.cases": [0], "proof.reasons.0.found_with": [], "proof.reasons.0.bottlenecks.0.kind": "general"},
    ),
    ("all-cases", "plan", {"proof.cases": []}),
    ("all-cases", "plan-cases", {"proof.cases": ["o0", 0]}),
    ("case-bound", "plan-cases", {"proof.cases": [0]}),
    ("same-ends", "fair-routes", {"original.flows.0.pinned": True}),
    ("levels", "fair-routes", {"optimality.levels": []}),
    ("levels", "fair-routes", {"options.target_load": "1"}),
    ("one-state", "max-min", {f"{LINK}.availability": "1/2"}),
    ("seen", "rain", {"evidence.seen": ["AB"]}),
    ("states", "rain", {"states.0.probability": "1"}),
    ("fast-states", "fast", {"states": [1]}),
    ("figure", "rain", {"availability.upper": "1/2"}),
    ("figure", "rain", {"blind_load": {"lower": "0", "upper": "9"}}),
    ("figure", "many", {"capacity.availability.lower": "99/100"}),
    ("figure", "storm", {"capacity.load": {"lower": "0", "upper": "9"}}),
    ("worst-region", "peaks", {"region": "outside"}),
    ("worst-peaks", "peaks", {"at_peak": []}),
    ("order", "rain", {"evidence.order": ["AB"]}),
    ("by-order", "rain", {"evidence.worst.0.load.upper": "1/10"}),
    ("by-order", "peaks-in-a-line", {"evidence.worst.0.load.upper": "2/5"}),
    ("at-peak", "peaks", {"evidence.worst.0.at_peak": ["f1", "f2", "f3"]}),
    ("worst-lower", "peaks", {"evidence.worst.0.at_peak": []}),
    ("cases", "peaks", {"evidence.worst.0.cases.0": GONE}),
    ("times", "fast", {"evidence.fixed.0.cases.0.states.0": GONE}),
    ("mean-service", "fast-line", {"evidence.worst.0.cases.0.states.0.times": lambda each: dict.fromkeys(each, "0")}),
    ("heaviest", "fast", {"evidence.fixed.0.heaviest": ["0"] * 4, "evidence.fixed.0.load.lower": "0"}),
    ("heaviest", "fast", {"evidence.fixed.0.heaviest": ["1/1000"] * 4}),
    ("independent", "many", {"capacity.evidence.chances.0.bottlenecks": lambda each: each * 2}),
    ("has-route", "island", {"scenario.flows.1.from": "B", "scenario.flows.1.to": "D"}),
    ("cut-off", "island", {"cut_off": []}),
    ("verdict", "island", {"verdict": "guaranteed"}),
    ("load-in-scope", "island", {"capacity": None}),
    ("max-load-met", "all-cut-off", {"max_load_met": True}),
    ("same-cut-off", "island-routes", {"scenario.flows.1": GONE}),
    ("part-ends", "island-routes", {f"{FLOW}.from": ["A"]}),
    ("before-upper", "detour", {"load_before": "4"}),
    ("schedule-range", "detour", {"load_before": "2", "before.load.upper": "2"}),
    ("upgrade-link", "upgrades", {"upgrades.loads.XY": "1/9", "upgrades.evidence.loads.XY": {}}),
    ("upgrade-node", "upgrades", {"upgrades.another_radio.X": "1/9", "upgrades.evidence.another_radio.X": {}}),
    ("upgrade-gain", "more-channels", {"upgrades.another_channel": "3/4"}),
    ("schedule-range", "more-channels", {"upgrades.another_channel": "1/4"}),
    ("lower-bound", "more-channels", {"upgrades.loads.AB": "7/10"}),
    ("frame-steps", "pentagon", {"frame.length": lambda length: length + 1}),
    ("weight-member", "csma", {"options.weight": "log(0.1*x)"}),
    ("weight-member", "paper-weight", {"weight_class.in_b": "yes"}),
    ("weight-member", "paper-weight", {"options.weight": "x"}),
    ("weight-member", "own-weights", {"options.weight.*": GONE}),
    ("weight-power", "csma", {"options.weight": "x^0.6"}),
    ("weight-power", "csma", {"options.weight": "2x^0.5"}),
    ("other-verdict", "path", {"options.weight": "x"}),
    ("outdated-cut-off", "older", {"scenario.caveats": [LEFT_OUT], "assumptions": lambda told: [*told, LEFT_OUT]}),
    ("outdated-interference", "older", {"scenario.caveats": [APART], "assumptions": lambda told: [*told, APART]}),
    *(("assumption", "older-csma", {f"assumptions.{position}": GONE}) for position in (-1, -2)),
    ("same-network", "detour", {"original.links.0.capacity": "2"}),
    ("same-network", "detour", {"original.interference": "2-hop"}),
    ("parts", "detour", {"parts.g": GONE}),
    ("parts", "detour", {"parts.f": ["f/1"]}),
    ("parts", "detour", {"parts.g": ["g", "f/2"]}),
    ("parts-rate", "detour", {"original.flows.0.rate": "3"}),
    ("flow-stays", "detour", {"original.flows.0.pinned": True}),
    ("flow-stays", "detour", {"original.flows.1.route": ["AC", "CD"]}),
    ("flow-stays", "unrouted", {"original.flows.0.route": ["0"]}),
    ("part-ends", "detour", {"original.flows.0.route": ["AB", "BD", "DE"]}),
    ("part-ends", "detour", {"scenario.flows.0.pinned": True}),
    ("single-path", "detour", {"options.single_path": True}),
    ("shares", "detour", {"bound.bottlenecks.0.share": "3/5"}),
    ("shares", "detour", {"bound.bottlenecks.0.share": "-1"}),
    ("outweighed", "detour", {"bound.bottlenecks.0.weights": {"AB": "2"}}),
    ("bound-value", "detour", {"bound.value": "1"}),
    ("bound-value", "detour", {"bound.bottlenecks": [clique("AB") | {"share": "1/2"}]}),
    ("load-before", "detour", {"load_before": "1"}),
    ("optimal", "detour", {"optimal": False}),
    ("optimal", "detour", {"bound": {"value": "0", "bottlenecks": []}}),
    ("scope", "path", {"scope": "routes"}),
    ("required-scope", "routes", {"options.require_scope": "rates"}),
    ("load-in-scope", "path", {"capacity": None}),
    ("no-traffic", "path", {f"{FLOW}.rate": "0"}),
    ("region", "path", {"capacity.region": "boundary"}),
    ("schedule-link", "path", {"capacity.schedule.XY": []}),
    ("schedule-range", "path", {"capacity.schedule.BA": [["1/2", "3/4"]]}),
    ("schedule-range", "path", {"capacity.schedule.BA": [["-1/4", "0"]]}),
    ("schedule-range", "path", {"capacity.schedule.BA": [["1/4", "0"]]}),
    ("schedule-demand", "path", {"capacity.schedule.CD": GONE}),
    ("schedule-demand", "path", {"capacity.schedule.CD": [["0", "1/8"], ["0", "1/8"]]}),
    ("conflict", "path", {"scenario.interference": "2-hop"}),
    ("conflict", "pool", {"channel_plan": lambda plan: {link: [0] * len(on) for link, on in plan.items()}}),
    ("conflict", "pool", {"frame.channels.0": lambda channels: dict.fromkeys(channels, 0)}),
    ("radio-limit", "pool", {"scenario.radios": 1, "options.radios": 1}),
    ("radio-limit", "pool", {"scenario.nodes": [{"id": node, "radios": 1} for node in "BC"]}),
    ("threshold", "summed", {f"{SINR}.threshold": "13"}),
    ("threshold", "summed", {f"{LINK}.threshold": "13"}),
    ("threshold", "summed", {"scenario.links.2.threshold": "13"}),
    ("threshold", "summed", {"scenario.nodes": [{"id": "s0", "power": "3"}]}),
    ("threshold", "summed", {"frame": {"length": 1, "slots": [["s0->r0", "s1->r1", "s2->r2"]]}}),
    ("schedule-demand", "lossy", {f"{LINK}.delivery": "1/3"}),
    ("pool-channel", "pool", {"channel_plan.AB.0": 2}),
    ("pool-channel", "pool", {"channel_plan.AB.0": -1}),
    ("channel-plan", "pool", {"channel_plan.AB": GONE}),
    ("channel-plan", "pool", {f"{LINK}.channel": "0"}),
    ("one-channel", "pool", {"schedule.AB": [["0", "1/4"], ["0", "1/4"]], "channel_plan.AB": [0, 1]}),
    ("frame-channels", "pool", {"frame.channels": []}),
    ("slot-channels", "pool", {"frame.channels.0": {}}),
    ("radios-node", "one-radio", {"bottleneck.nodes": ["A"]}),
    ("radios-node", "one-radio", {"bottleneck.nodes": []}),
    ("pool-clique", "one-radio", {"bottleneck.kind": "channels"}),
    ("pool-clique", "pool", {"scenario.interference": "node-exclusive"}),
    ("clique", "pool", {"bottleneck.kind": "clique"}),
    ("outweighed", "pool", {"scenario.channels": 3}),
    ("outweighed", "one-radio", {"scenario.radios": 2}),
    ("outweighed", "summed", {f"{SINR}.threshold": "8"}),
    ("option-count", "pool", {"options.channels": 3}),
    ("option-interference", "placed", {"options.interference": "2-hop"}),
    ("option-interference", "summed", {"options.interference.sinr.noise": "-99"}),
    ("assumption", "lossy", {"assumption_codes": lambda listed: listed[:-1]}),
    ("assumption", "measured", {"assumption_codes": lambda listed: listed[:-1]}),
    ("other-verdict", "measured", {"schedulers.plq-csma": "guaranteed"}),
    ("weight-link", "path", {f"{WEIGHTS}.XY": "0"}),
    ("negative-weight", "path", {f"{WEIGHTS}.BA": "-1"}),
    ("lower-bound", "path", {"capacity.load.lower": "1/4"}),
    ("clique", "path", {"capacity.bottleneck": clique("AB", "CD")}),
    ("clique", "path", {"capacity.tied_bottlenecks.0": clique("AB", "CD")}),
    ("tied", "path", {"capacity.tied_bottlenecks.0": clique("AB")}),
    ("outweighed", "path", {WEIGHTS: {"AB": "2"}}),
    ("outweighed", "path", {"capacity.bottleneck": clique("AB", "CD") | {"kind": "general"}}),
    ("outweighed", "triangle", {"bottleneck.weights": {"A->B": "2", "B->C": "1/2", "C->A": "1/2"}}),
    ("odd-set-links", "pentagon", {"bottleneck.kind": "odd-set", "bottleneck.nodes": list("abcde")}),
    ("odd-set-links", "triangle", {f"{LINK}.channel": "6"}),
    ("odd-set-nodes", "triangle", {"bottleneck.nodes": ["A"]}),
    ("odd-set-size", "path", {"capacity.bottleneck": clique("AB", "CD") | {"kind": "odd-set", "nodes": list("ABCD")}}),
    ("frame-absent", "frame", {"frame.length": None}),
    ("cell-slot", "table", {"cells.0.slot": 1}),
    ("cell-slot", "table", {"length": None}),
    ("cell-link", "table", {"cells.0.link": "XY"}),
    ("cell-link", "table", {"cells": lambda cells: cells[:1] * 2}),
    ("cell-flow", "own-table", {"cells.0.flow": None}),
    ("cell-channel", "own-table", {"cells.0.channel": None}),
    ("conflict", "table", {"cells": lambda cells: [*cells, cells[0] | {"link": "BA"}]}),
    ("table-length", "table", {"length": 8}),
    ("table-length", "table", {"options.hopping": 14}),
    ("packet-unit", "table", {"packet_unit": "50"}),
    ("packet-unit", "table", {"scenario.unit": "kB/s"}),
    ("attempts", "table", {"flows.f.attempts": [1, 1]}),
    ("delay", "table", {"flows.f.delay": lambda slots: slots - 1}),
    ("delay", "table", {"cells": []}),
    ("delay", "table", {"scenario.flows.0.burst": 9}),
    ("exact", "table", {"flows.f.exact": True}),
    ("exact", "own-table", {"flows.f.delay": lambda slots: slots + 1}),
    ("queue", "table", {"queues.AB": 2}),
    ("reliability", "table", {"flows.f.attempts.2": 1}),
    ("deadline", "table", {"flows.f.deadline": 31}),
    ("table-verdict", "no-table", {"verdict": "met", "bottleneck": None}),
    ("table-verdict", "no-table", {"flows.f.bottleneck": None}),
    ("impossible", "no-table", {"scenario.flows.0.deadline": 12, "flows.f.deadline": 12}),
    ("frame-length", "frame", {"frame.length": 1}),
    ("frame-length", "pentagon", {"frame.length": 0}),
    ("frame-link", "frame", {"frame.slots.0": ["XY"]}),
    ("frame-link", "pentagon", {"frame": {"length": 1, "slots": [["a", "a"]]}}),
    ("conflict", "frame", {"frame": {"length": 1, "slots": [["AB", "BC", "CD"]]}}),
    ("frame-demand", "frame", {"frame.slots.0": []}),
    ("frame-too-short", "pentagon", {"frame.length": 4, "frame.schedule": GONE}),
    ("frame-limit", "frame", {"options.frame": "1"}),
    ("frame-limit", "frame", {"frame.slots": []}),
    ("ranking-presence", "loop", {"loop": None}),
    ("loop-size", "loop", {"loop": {"links": [], "flows": []}}),
    ("loop-size", "loop", {"loop.flows": ["f1"]}),
    ("loop-step", "loop", {"loop.flows": ["f1", "f1", "f1"]}),
    ("rank-positive", "path", {"ranking.AB": 0}),
    ("ranking-links", "path", {"ranking.AB": GONE}),
    ("ranking-links", "path", {"ranking.XY": 1}),
    ("ranks-rise", "path", {"ranking.BC": 1}),
    ("topology-ends", "tree", {LINK: {"id": "AB", "capacity": "1"}}),
    ("hidden-cycle", "cycle", {"loop": None}),
    ("cycle-link", "cycle", {"loop.links": ["AB", "XY"]}),
    ("cycle-step", "cycle", {"loop.links": ["AB", "CA", "BC"]}),
    ("cycle-size", "cycle", {"loop.links": ["AB", "BA"]}),
    ("certificate-scope", "routes", {"loop_certificate": {"epsilon": "1", "vector": {}}}),
    ("certificate-range", "loop", {"loop_certificate.epsilon": "4"}),
    ("certificate-range", "loop", {"loop_certificate.epsilon": "0"}),
    ("certificate-epsilon", "loop", {"scenario.epsilon": "1/1000"}),
    ("vector-links", "loop", {"loop_certificate.vector.0": GONE}),
    ("vector-positive", "loop", {"loop_certificate.vector.0": "0"}),
    ("certificate-row", "loop", {"loop_certificate.vector": {"0": "1", "1": "1", "2": "9"}}),
    ("certificate-row", "exempt", {EXEMPT: GONE}),
    ("certificate-row", "exempt", {"loop_certificate.vector.5": "1/1000"}),
    ("certificate-scope", "exempt-routes", {f"{EXEMPT}.0": GONE}),
    ("exempt-component", "exempt", {EXEMPT: [["1", "2", "3"]]}),
    ("exempt-component", "exempt", {EXEMPT: [["1", "2", "3", "4", "5"]]}),
    ("exempt-component", "exempt", {EXEMPT: [["1", "2", "3", "4", "4"]]}),
    ("exempt-component", "exempt", {EXEMPT: lambda listed: listed * 2}),
    ("exempt-conflict", "exempt-routes", {"scenario.conflicts": [["3", "a"]]}),
    ("exempt-conflict", "exempt-routes", {"scenario.conflicts": [["3", "4"]]}),
    ("exempt-conflict", "exempt-pool", {"scenario.channels": 2}),
    ("exempt-conflict", "exempt-pool", {"scenario.conflicts": [["AB", "BC"]]}),
    ("exempt-conflict", "exempt-radios", {"scenario.radios": 1}),
    ("exempt-conflict", "exempt-radios", {"scenario.interference": "node-exclusive"}),
    ("exempt-conflict", "exempt-channels", {"scenario.radios": 1}),
    ("exempt-conflict", "exempt-sinr", {"scenario.links.2.channel": "w"}),
    ("assumption", "exempt-routes", {"assumption_codes.1": GONE}),
    ("scheduler", "path", {"options.scheduler": "bp"}),
    ("verdict", "overloaded", {"verdict": "guaranteed"}),
    ("verdict", "loop", {"options.extended": False}),
    ("verdict", "csma", {"options.window": 1}),
    ("verdict", "path", {"scenario.epsilon": "1"}),
    ("verdict", "path", {"scenario.epsilon": "0"}),
    ("reasons", "overloaded", {"reasons": []}),
    ("theorem", "loop", {"theorem_code": "scheduler"}),
    ("theorem", "older", {"theorem": "Proposition 2 of Ji, Joo and Shroff"}),
    ("other-verdict", "loop", {"schedulers.flq-csma": "guaranteed"}),
    ("weight-class", "older-csma", {"options.weight": "log(x)"}),
    ("epsilon-below", "path", {"epsilon_below": "2"}),
    ("load-below", "routes", {"scenario.epsilon": "1/10"}),
    ("max-load-scope", "routes", {"options.max_load": "1", "max_load_met": True}),
    ("max-load-met", "path", {"options.max_load": "1/4", "max_load_met": True}),
    ("assumption", "overloaded", {"assumption_codes": []}),
    ("assumption-words", "overloaded", {"assumptions": []}),
    ("assumption", "older-loop", {"loop_certificate.epsilon": "1/19"}),
    *(("assumption", "csma", {f"assumption_codes.{position}": GONE}) for position in range(4)),
    ("caveat", "overloaded", {"scenario.caveats": ["Capacities are guessed."]}),
    ("rates", "max-min", {"rates.f1": "1"}),
    ("total", "max-min", {"total": "9"}),
    ("target-above-one", "max-min", {"options.target_load": "2"}),
    ("target-load", "max-min", {"options.target_load": "1/2"}),
    ("objective", "max-min", {"options.objective": "throughput"}),
    ("weighted-flow", "max-min", {"options.weights": {"nobody": "2"}}),
    ("gap-range", "max-min", {"gap": "1"}),
    ("gap-range", "proportional", {"gap": "-1"}),
    ("gap", "proportional", {"gap": "0"}),
    ("gap", "proportional", {"options.target_load": "51/100"}),
    ("gap", "throughput", {"optimality.multipliers.0": "9"}),
    ("gap", "max-min", {"complete": False, "optimality": {"bottlenecks": [clique("b")]}}),
    ("clique", "max-min", {"optimality.bottlenecks.0": clique("a", "b")}),
    ("no-bottleneck", "max-min", {"complete": False, "optimality": {"bottlenecks": [clique()]}}),
    ("bottleneck-for-each", "max-min", {"optimality.bottleneck_of.f3": GONE}),
    ("bottleneck-position", "max-min", {"optimality.bottleneck_of.f3": -1}),
    ("bottleneck-crossed", "max-min", {"optimality.bottleneck_of.f3": 0}),
    ("bottleneck-full", "max-min", {"optimality.bottlenecks.1.weights.b": "1/2"}),
    ("bottleneck-fair", "max-min", {"optimality.bottleneck_of.f1": 1}),
    ("multiplier-count", "throughput", {"optimality.multipliers": []}),
    ("negative-multiplier", "throughput", {"optimality.multipliers.0": "-1"}),
    ("price-covers-weight", "throughput", {"options.weights": {"f1": "3"}}),
    ("price-positive", "proportional", {"optimality.multipliers.0": "0"}),
    ("option-epsilon", "path", {"options.epsilon": "1/10"}),
    ("option-interference", "path", {"options.interference": "2-hop"}),
    ("option-capacity", "csma", {"options.set_capacity.AB": "3"}),
    ("option-capacity", "csma", {"options.set_capacity.XY": "1"}),
]

UNREADABLE_TEXTS = [("json", "{"), ("json", '{"a": NaN}'), ("json", "[" * 10**5), ("repeated-key", '{"a": 1, "a": 1}')]
LIMITS = [("link-count", "MOST_LINKS", 5), ("hop-count", "MOST_HOPS", 3)]


def assert_fires(outcome, status, rule):
    assert (outcome.status, outcome.message.rpartition(" (rule ")[2]) == (status, f"{rule})"), outcome.message


@pytest.mark.parametrize("name", TRUE_RESULTS)
def test_the_results_are_true_before_they_are_edited(name):
    assert ls.verify(edited(name, {}))
    SCHEMA.validate(edited(name, {}))


@pytest.mark.parametrize(("rule", "name", "edits"), UNREADABLE, ids=[rule for rule, *_ in UNREADABLE])
def test_unreadable(rule, name, edits):
    assert_fires(ls.verify(edited(name, edits)), "unreadable", rule)


@pytest.mark.parametrize(("rule", "name", "edits"), FALSE, ids=[rule for rule, *_ in FALSE])
def test_false(rule, name, edits):
    assert_fires(ls.verify(edited(name, edits)), "false", rule)


@pytest.mark.parametrize(("rule", "name", "edits"), UNDECIDED, ids=[rule for rule, *_ in UNDECIDED])
def test_undecided(rule, name, edits):
    outcome = ls.verify(edited(name, edits))
    assert_fires(outcome, "undecided", rule)
    assert outcome.status.exit_code == 3


@pytest.mark.parametrize(("rule", "text"), UNREADABLE_TEXTS, ids=[rule for rule, _ in UNREADABLE_TEXTS])
def test_unreadable_text(rule, text, folder):
    Path("result.json").write_text(text)
    assert_fires(ls.verify("result.json"), "unreadable", rule)


@pytest.mark.parametrize(("rule", "limit", "needed"), LIMITS)
def test_a_limit(rule, limit, needed, monkeypatch):
    monkeypatch.setattr(f"lambdastar.checker.scenario.{limit}", needed)
    assert ls.verify(edited("path", {}))
    monkeypatch.setattr(f"lambdastar.checker.scenario.{limit}", needed - 1)
    assert_fires(ls.verify(edited("path", {})), "unreadable", rule)


def test_the_limits_are_those_of_the_products_reader():
    from lambdastar.base import limits
    from lambdastar.checker import interference, scenario

    own = scenario.MOST_LINKS, scenario.MOST_HOPS, scenario.MOST_DIGITS
    assert own == (limits.LINKS, limits.ROUTE_HOPS, limits.DIGITS)
    own = scenario.MOST_RADIOS, scenario.MOST_CHANNELS, scenario.MOST_DECIBELS, interference.STEEPEST_EXPONENT
    assert own == (limits.RADIOS, limits.CHANNELS, limits.DECIBELS, limits.PATH_LOSS_EXPONENT)
    deepest = edited("path", {"scenario.meta": nested(scenario.DEEPEST_META)})
    assert ls.verify(deepest, ls.from_dict(deepest["scenario"]))
    with pytest.raises(ls.LimitError):
        ls.from_dict(deepest["scenario"] | {"meta": nested(scenario.DEEPEST_META + 1)})


def rules_in_the_source():
    """(status, rule) for each call of `Entry.false`, `Entry.unreadable` or `Entry.undecided`."""
    for path in Path(checker.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Call) and getattr(node.func, "attr", None) in ("false", "unreadable", "undecided"):
                yield node.func.attr, node.args[0].value


def test_every_rule_has_one_place_a_test_and_a_line_in_the_specification():
    tested = {("unreadable", rule) for rule, *_ in UNREADABLE + UNREADABLE_TEXTS + LIMITS}
    tested |= {("false", rule) for rule, *_ in FALSE} | {("undecided", rule) for rule, *_ in UNDECIDED}
    assert sorted(rules_in_the_source()) == sorted(tested)
    specification = (Path(__file__).parents[2] / "checker/results.md").read_text()
    specified = re.findall(r"^\| `([a-z-]+)` \| (false|unreadable|undecided) \|", specification, re.MULTILINE)
    assert sorted((status, rule) for rule, status in specified) == sorted(tested)


def test_in_an_older_result_the_model_option_may_keep_only_the_losses_of_nodes_that_failed():
    summed = cases.three_summed_links()
    result = ls.load_factor(ls.adjust(summed, interference=summed.interference, fail=["s2"])).to_dict() | {"format": 2}
    left, model = result["scenario"], result["scenario"]["interference"]["sinr"]
    left["links"] = [link for link in left["links"] if link["from"] != "s2"]
    model["losses"] = [loss for loss in model["losses"] if {loss["from"], loss["to"]}.isdisjoint({"s2", "r2"})]
    assert ls.verify(result, summed)
    assert "options.fail" in ls.verify(result).unchecked and ls.verify(result)
    assert_fires(ls.verify({**result, "options": result["options"] | {"fail": [2]}}), "unreadable", "type")
    assert_fires(ls.verify({**result, "options": result["options"] | {"fail": None}}), "false", "option-interference")
    result["options"]["interference"]["sinr"]["losses"][0]["db"] = "61"
    assert_fires(ls.verify(result), "false", "option-interference")
