"""`plan` and fair rates on free routes: known answers, and brute force over all sets of options and all routes."""

import random
from dataclasses import replace
from fractions import Fraction
from itertools import combinations, product
from pathlib import Path

import cases
import networkx as nx
import numpy as np
import oracles
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.optimize import linprog

import lambdastar as ls


def planned(scenario, **settings):
    result = ls.plan(scenario, **settings)
    outcome = ls.verify(result, scenario)
    assert outcome, outcome.message
    assert ls.explain(result)
    return result


def line(end=0):
    links = [{"between": [node, node + 1]} for node in range(6)]
    flows = [{"from": node, "to": end, "rate": "1/10"} for node in range(1, 7)]
    return ls.from_dict({"interference": "node-exclusive", "links": links, "flows": flows})


GATEWAYS = [{"name": f"at {node}", "cost": 1, "gateway": node} for node in range(1, 7)]


def test_tied_bottlenecks_take_two_doublings():
    pairs = cases.bare("abcd", "1/2", [["a", "b"], ["c", "d"]])
    one, two = (planned(pairs, budget=budget) for budget in (1, 2))
    assert (one.chosen, one.load.upper, one.optimal) == ((), 1, True)
    assert (two.cost, two.load.upper, two.optimal) == (2, Fraction(3, 4), True)


@pytest.mark.parametrize("end", [0, [0]])
def test_gateways_on_a_line(end):
    result = planned(line(end), budget=2, options=GATEWAYS)
    assert (result.chosen, result.load.upper, result.optimal) == (("at 3", "at 5"), Fraction(7, 50), True)
    assert [(step.chosen, step.load.upper) for step in result.steps] == [
        ((), Fraction(11, 10)),
        (("at 4",), Fraction(3, 10)),
    ]
    assert planned(line(end), budget=6, options=GATEWAYS).load.upper == 0


def random_mesh(seed, model, **top):
    draw = random.Random(seed)
    size = draw.randint(4, 5)
    pairs = {(draw.randrange(node), node) for node in range(1, size)} | {tuple(sorted(draw.sample(range(size), 2)))}
    links = [
        {"between": pair, "capacity": draw.randint(1, 4), "delivery": draw.choice([1, 1, "1/2"])}
        for pair in sorted(pairs)
    ]
    flows = [{"from": [0], "to": node, "rate": Fraction(draw.randint(1, 5), 10)} for node in range(1, size)]
    flows += [{"from": 1, "to": size - 1, "rate": "1/10", "pinned": draw.random() < 0.5}]
    return ls.from_dict({"interference": model, "links": links, "flows": flows, **top}), sorted(pairs), size


def random_options(seed, pairs, size, kinds):
    draw = random.Random(seed)
    make = {
        "faster": lambda: {"link": "{}->{}".format(*draw.choice(pairs)), "capacity": draw.randint(2, 9)},
        "cable": lambda: {"link": "{}->{}".format(*draw.choice(pairs)), "capacity": draw.randint(1, 9), "wired": True},
        "radio": lambda: {"node": str(draw.randrange(size)), "radios": draw.randint(2, 3)},
        "link": lambda: {
            "add": {"between": list(map(str, draw.sample(range(size), 2))), "capacity": draw.randint(1, 5)}
        },
        "gateway": lambda: {"gateway": str(draw.randrange(1, size))},
    }
    return [
        {"name": f"o{at}", "cost": Fraction(draw.randint(0, 6), 2), **make[draw.choice(kinds)]()} for at in range(4)
    ]


def all_routes(scenario, flow):
    if flow.pinned:
        return [flow.route]
    graph = nx.MultiDiGraph([(link.source, link.target, link.id) for link in scenario.links if link.usable])
    first, last = scenario.link_by_id[flow.route[0]].source, scenario.link_by_id[flow.route[-1]].target
    ends = ([end] if isinstance(end, str) else end for end in (flow.source or first, flow.target or last))
    return [[key for *_, key in path] for a, b in product(*ends) for path in nx.all_simple_edge_paths(graph, a, b)]


class Program:
    """Every route of every flow, and every feasible set. Links that are `cables` need only their own time."""

    def __init__(self, scenario, routes, cables=()):
        self.ways = [(flow, route) for flow, own in routes.items() for route in own]
        links, model = sorted({link for _, route in self.ways for link in route}), oracles.radios(scenario)
        sets = [[]]
        for link in links:
            sets += [[*each, link] for each in sets if model.is_feasible([k for k in (*each, link) if k not in cables])]
        carried = {link: float(scenario.link_by_id[link].effective_capacity) for link in links}
        self.rows = [
            [link in route for _, route in self.ways] + [-carried[link] * (link in each) for each in sets]
            for link in links
        ]
        self.time = np.array([0] * len(self.ways) + [1] * len(sets))

    def rate(self, flow):
        return np.pad([float(owner == flow) for owner, _ in self.ways], (0, len(self.time) - len(self.ways)))

    def least_time(self, rates):
        return linprog(
            self.time, self.rows, [0] * len(self.rows), list(map(self.rate, rates)), list(map(float, rates.values()))
        ).fun

    def most(self, flow, others):
        rows = [*self.rows, self.time, *(-self.rate(other) for other in others)]
        return -linprog(
            -self.rate(flow), rows, [0] * len(self.rows) + [1] + [1e-9 - float(rate) for rate in others.values()]
        ).fun


def load_by_brute_force(scenario, options, reroutes):
    """A cable stays a radio link here, so that its ends hear each other, and is only left out of every conflict."""
    links, cables, radios = dict(scenario.link_by_id), set(), {}
    for option in sorted(options, key=lambda each: ("wired" in each, each.get("capacity", 0), each.get("radios", 0))):
        if "link" in option:
            for link in (option["link"], "->".join(reversed(option["link"].split("->")))):
                cables |= {link} if "wired" in option else set()
                links[link] = replace(
                    links[link], capacity=option["capacity"], delivery=1 if link in cables else links[link].delivery
                )
        for step in (1, -1) if "add" in option else ():
            name = f"{option['name']}{step}"
            links[name] = ls.Link(name, *option["add"]["between"][::step], option["add"]["capacity"])
        radios |= {option["node"]: option["radios"]} if "node" in option else {}
    gateways = sorted({option["gateway"] for option in options if "gateway" in option})
    flows = [
        replace(flow, source=("0", *gateways)) if isinstance(flow.source, tuple) else flow
        for flow in scenario.flows
        if not (isinstance(flow.source, tuple) and flow.target in gateways)
    ]
    nodes = [ls.Node(node, radios=count) for node, count in radios.items()]
    after = replace(scenario, links=list(links.values()), flows=flows, nodes=nodes)
    routes = {flow.id: all_routes(after, flow) if reroutes else [flow.route] for flow in flows}
    return Program(after, routes, cables).least_time({flow.id: flow.rate for flow in flows})


KINDS = [
    ["faster"],
    ["faster", "cable"],
    ["radio", "cable", "faster"],
    ["gateway"],
    ["link", "cable"],
    ["link", "gateway", "radio", "faster"],
]


@example(741703596, "node-exclusive", ["link", "gateway", "radio", "faster"])  # A case has only its parent's bound.
@given(cases.seeds, st.sampled_from(["node-exclusive", "2-hop"]), st.sampled_from(KINDS))
def test_plans_agree_with_brute_force(seed, model, kinds):
    scenario, pairs, size = random_mesh(seed, model, **{"channels": 2} if "radio" in kinds else {})
    options, budget = random_options(seed, pairs, size, kinds), Fraction(seed % 13, 2)
    reroutes = any("add" in each or "gateway" in each for each in options)
    choices = (chosen for count in range(5) for chosen in combinations(options, count))
    loads = [
        (sum(each["cost"] for each in chosen), load_by_brute_force(scenario, chosen, reroutes)) for chosen in choices
    ]
    result = planned(scenario, budget=budget, options=options)
    assert result.optimal
    for step in (*result.steps[1:], result):
        best = min(load for cost, load in loads if cost <= (budget if step is result else step.cost))
        assert float(step.load.upper) == pytest.approx(best)
        assert step.cost == min(cost for cost, load in loads if load < best + 1e-9)
    target = loads[seed % 16][1] * (1.0001 if seed % 3 else 0.9)
    result = planned(scenario, target_load=target, options=options)
    enough = [cost for cost, load in loads if load <= target]
    assert (result.exit_status, result.cost) == ((0, min(enough)) if enough else (1, result.cost))


@given(cases.seeds, st.sampled_from(["node-exclusive", "2-hop", "3-hop"]), st.integers(1, 3), st.integers(1, 2))
def test_fixed_channels_keep_every_conflict_and_fit_the_radios(seed, model, channels, radios):
    scenario, pairs, size = random_mesh(seed, model, channels=channels, radios=radios)
    options = random_options(seed, pairs, size, ["cable"])[: seed % 2]
    result = planned(scenario, budget=3, options=options, assign_channels=True)
    fixed, one_channel = result.scenario, oracles.radios(replace(scenario, channels=1))
    wireless = [link for link in fixed.links if link.usable and not link.wired]
    for node in map(str, range(size)):
        assert len({link.channel for link in wireless if node in (link.source, link.target)}) <= radios
    for a, b in combinations(wireless, 2):
        if a.channel == b.channel:
            assert oracles.radios(fixed).is_feasible([a.id, b.id]) == one_channel.is_feasible([a.id, b.id])
    assert result.bound <= result.load.upper == ls.load_factor(ls.parse_scenario(ls.format_scenario(fixed))).upper


def test_a_chain_gets_channels_that_are_as_good_as_the_pool():
    chain = ls.adjust(line(), interference="2-hop", channels=3, radios=2)
    assert planned(chain, assign_channels=True).load.upper == Fraction(3, 5)


def test_when_time_runs_out_the_plan_and_its_bound_are_still_true():
    for goal in ({"budget": 3}, {"target_load": "1/2"}):
        result = planned(ls.example("grid"), **goal, time_limit=0)
        assert (result.chosen, result.optimal, result.exit_status) == ((), False, 3)


def test_a_faster_radio_fades_in_proportion_and_a_cable_not_at_all():
    states = [ls.JointState("clear", "0.9"), ls.JointState("rain", "0.1", {"0->1": "1/2", "1->2": "1/4"})]
    options = [
        {"name": "dish", "cost": 1, "link": "0->1", "capacity": 4},
        {"name": "dig", "cost": 1, "link": "1->2", "wired": True},
    ]
    result = planned(replace(line(), states=states), budget=2, options=options)
    assert result.to_save.states[1].capacity == {"0->1": 2, "1->0": 2}
    assert result.load.upper == ls.load_factor(result.to_save).upper == Fraction(7, 10)


FILES = {
    "o.yaml": "- {name: dish, cost: 1.5, link: 0->1, capacity: 4}\n"
    "- {name: river, cost: 2, add: {between: [0, 5], capacity: 2}}\n",
    "o.csv": "Name;Cost (€);Link;From;To;Capacity;Remark\r\n"
    "dish;1,5;0->1;;;4;x\r\nriver;2;;0;5;2;\r\nTotal;3,5;;;;;\r\n",
}


@pytest.mark.parametrize("name", FILES)
def test_options_from_a_file(cli, name):
    ls.write_scenario(line(), "net.yaml")
    Path(name).write_text(FILES[name], encoding="utf-8-sig")
    done = cli("plan", "net.yaml", "--budget", 4, "--options", name, "-o", "new.yaml")
    assert done.out.startswith("Buy 2 options for 3.5, and the load falls from 1.1 to "), done.text
    saved = ls.read_scenario("new.yaml").link_by_id
    assert (saved["1->0"].capacity, saved["5->0"].capacity) == (4, 2)


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ("{name: b, cost: 1, link: 0->9, capacity: 2}", "0->9"),
        ("{name: a, cost: 1, gateway: 2}", "two options have the name"),
        ("{name: b, gateway: 2}", "cost"),
        ("{name: b, cost: -1, gateway: 2}", "the cost"),
        ("{name: b, cost: 1, link: 0->1}", "needs a 'capacity'"),
        ("{name: b, cost: 1, link: 0->1, capacty: 2}", "capacity"),
        ("{name: b, cost: 1, node: 1, radios: 2}", "no limit on its radios"),
        ("{name: b, cost: 1, add: {between: [0, 9]}}", "node '9'"),
        ("{name: b, cost: 1}", "just one of the keys"),
    ],
)
def test_a_faulty_option_gets_its_line_and_cause(folder, entry, cause):
    Path("o.yaml").write_text(f"- {{name: a, cost: 1, gateway: 3}}\n- {entry}\n")
    with pytest.raises(ls.InputError, match=rf"o\.yaml:2: .*{cause}"):
        ls.plan(line(), budget=1, options="o.yaml")


@pytest.mark.parametrize("rates", [(1, 1), (1, 3)])
def test_the_parts_of_a_split_flow_count_as_one(rates):
    capacities = {"GM": 6, "GB": 2, "MA": 1000, "MB": 1000}
    links = [{"from": a, "to": b, "capacity": capacity} for (a, b), capacity in capacities.items()]
    flows = [{"id": end, "from": "G", "to": end, "rate": rate} for end, rate in zip("AB", rates, strict=True)]
    scenario = ls.from_dict({"interference": "none", "links": links, "flows": flows})
    split = ls.route(scenario).scenario
    for given_scenario, settings in (
        (split, {}),
        (scenario, {"reroute": True}),
        (split, {"objective": "proportional"}),
    ):
        result = ls.allocate(given_scenario, **settings)
        assert result.rates == (
            {"A": 4, "B": 4} if "objective" not in settings else pytest.approx({"A": 4, "B": 4}, rel=1e-4)
        )
        assert result.complete and ls.verify(result, given_scenario)
        assert "B (G to B)" in ls.explain(result)
    assert ls.verify(ls.allocate(split, "throughput", weights={"B": 2}), split)


@example(452, "none", False, None)  # The first exact sharing overfills a link.
@given(cases.seeds, st.sampled_from(["none", "node-exclusive", "2-hop"]), st.booleans(), st.sampled_from([None, 2]))
def test_no_flow_can_rise_on_any_routes_unless_one_that_is_no_better_off_falls(seed, model, reroute, channels):
    scenario, *_ = random_mesh(seed, model, channels=channels)
    weights = {flow.id: 1 + (seed >> at) % 2 for at, flow in enumerate(scenario.flows)}
    routes = {flow.id: all_routes(scenario, flow) for flow in scenario.flows}
    if not reroute:
        routes = {name: own[:2] for name, own in routes.items()}
        parts = [
            ls.Flow(f"{name}/{at}", route, 1, part_of=name)
            for name, own in routes.items()
            for at, route in enumerate(own)
        ]
        scenario = replace(scenario, flows=parts)
    result, program = ls.allocate(scenario, weights=weights, reroute=reroute), Program(scenario, routes)
    assert result.complete and ls.verify(result, scenario)
    assert program.least_time(result.rates) == pytest.approx(1)
    for flow, rate in result.rates.items():
        kept = {other: own for other, own in result.rates.items() if own / weights[other] <= rate / weights[flow]}
        assert program.most(flow, kept) == pytest.approx(float(rate), abs=1e-6)


def test_fair_rates_on_free_routes_still_fit_when_time_runs_out():
    result = ls.allocate(ls.example("grid"), reroute=True, target_load="0.9", time_limit=0)
    best = ls.allocate(ls.example("grid"), reroute=True, target_load="0.9")
    assert ls.verify(result) and not result.complete and best.complete
    assert min(result.rates.values()) <= min(best.rates.values()) <= min(result.rates.values()) + result.gap
