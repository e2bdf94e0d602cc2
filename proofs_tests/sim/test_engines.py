"""The fast engine against the reference, slot by slot."""

from dataclasses import replace

import cases
import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st
from run_cases import assert_engines_agree, crowded, lossy, on_radios, runs

import lambdastar as ls
from lambdastar import testing
from lambdastar.capacity.schedules.heaviest.conflicts import ConflictSearch
from lambdastar.capacity.schedules.heaviest.search import HeaviestSearch
from lambdastar.sim.engines import heaviest

BASELINES = ("mws", "lqf", "maximal", "q-csma", "shadow-bp")
by_max_weight = st.sampled_from([*cases.MAX_WEIGHT, "bp", "mws"])
matchings = testing.loaded_scenarios(
    st.builds(nx.gnm_random_graph, st.integers(3, 8), st.integers(3, 14), cases.seeds).map(
        lambda graph: cases.on_every_link(graph, both_ways=True)
    )
)


@pytest.mark.parametrize("scheduler", [*cases.SCHEDULERS, *BASELINES])
@cases.effort(0.25)
@given(data=st.data())
def test_every_built_in_scheduler(scheduler, data):
    assert_engines_agree(scheduler, data.draw(runs(scheduler)))


class ByDynamicProgram(HeaviestSearch):
    def __init__(self, space, links, tie_keys):
        super().__init__(space, links, tie_keys=tie_keys)
        self._compiled = ConflictSearch(space, links, tie_keys)


class ByTheSpace(HeaviestSearch):
    _compiled = None


class ByCircuit(HeaviestSearch):
    choose = None  # This fails if a part has no circuit.


@pytest.mark.parametrize(
    ("method", "scenarios"),
    [
        (ByCircuit, matchings | on_radios),
        (HeaviestSearch, matchings),
        (ByDynamicProgram, crowded | cases.anywhere | matchings),
        (HeaviestSearch, on_radios),
        (ByTheSpace, crowded | cases.anywhere | on_radios),
    ],
    ids=["circuit", "matching", "dynamic-program", "quotas-and-sinr", "plain"],
)
@cases.effort(0.3)
@given(data=st.data(), scheduler=by_max_weight)
def test_each_method_for_max_weight_in_turn(method, scenarios, data, scheduler):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(heaviest, "HeaviestSearch", method)
        if method is not ByCircuit:
            patch.setattr(heaviest, "MOST_ROWS", 0)
        assert_engines_agree(scheduler, data.draw(runs(scheduler, scenarios)), slots=30)


@cases.effort(0.2)
@given(st.data(), by_max_weight)
def test_circuits_and_searches_side_by_side(data, scheduler):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(heaviest, "MOST_ROWS", 4)
        assert_engines_agree(scheduler, data.draw(runs(scheduler, cases.anywhere | on_radios)), slots=24)


@cases.effort(0.25)
@given(st.data(), st.sampled_from([*cases.SCHEDULERS, *BASELINES]))
def test_with_loss(data, scheduler):
    assert_engines_agree(scheduler, data.draw(runs(scheduler, lossy())), slots=24)


@cases.effort(0.2)
@given(st.data(), st.sampled_from(["lqf", "maximal"]))
def test_greedy_choices_under_radios_pools_and_sinr(data, scheduler):
    assert_engines_agree(scheduler, data.draw(runs(scheduler, on_radios)), slots=24)


@pytest.mark.parametrize(("side", "channels", "radios"), [(3, 2, 2), (3, 3, 1), (2, 16, 2)])
def test_where_radios_and_channels_run_short_in_every_slot(side, channels, radios):
    grid = cases.on_every_link(nx.grid_2d_graph(side, 3), "2-hop")
    assert_engines_agree("bp", (replace(grid, channels=channels, radios=radios), 0, {}), slots=8)


@pytest.mark.parametrize(
    ("graph", "model"),
    [(nx.cycle_graph(8), "2-hop"), (nx.grid_2d_graph(3, 3), "node-exclusive"), (nx.petersen_graph(), "node-exclusive")],
    ids=["ring", "grid", "petersen"],
)
def test_where_the_first_free_channel_is_the_wrong_one(graph, model):
    scenario = replace(cases.on_every_link(graph, model), channels=2, radios=2)
    assert_engines_agree("bp", (scenario, 0, {}), slots=12)


@pytest.mark.parametrize("scheduler", ["flq-mws", "bp", "lqf"])
@pytest.mark.parametrize("model", ["node-exclusive", "2-hop"])
def test_on_a_network_that_branches(scheduler, model):
    tree = nx.balanced_tree(3, 3)
    tree.add_edges_from([(4, 7), (13, 14), (20, 30)])
    assert_engines_agree(scheduler, (ls.adjust(cases.on_every_link(tree, model), load="0.95"), 1, {}), slots=40)


def expressions(variables):
    return st.recursive(
        st.sampled_from([*variables, *variables, "2", "0.5", "0"]),
        lambda parts: (
            st.tuples(parts, st.sampled_from("*+-*/^"), parts).map(lambda sum_: "({} {} {})".format(*sum_))
            | st.tuples(st.sampled_from(["log", "sqrt", "exp", "-"]), parts).map(lambda call: "{}({})".format(*call))
        ),
        max_leaves=5,
    ).flatmap(lambda rest: st.sampled_from([f"c*{rest}", rest, f"{rest}*c", f"q+{rest}"]))


@st.composite
def policies(draw):
    queues = draw(st.sampled_from(["per-link", "per-hop", "per-flow"]))
    variables = ["q", "shadow", "age", "c", *(["next"] if queues == "per-flow" else [])]
    return ls.Policy(
        "drawn",
        queues=queues,
        weight=draw(expressions(variables)),
        select=draw(st.sampled_from(["max-weight", "greedy", "maximal", "csma"])),
        discipline=draw(st.sampled_from(["oldest", "lifo", "most-hops", "fewest-hops", "fifo"])),
    )


@cases.effort(2)
@given(st.data(), policies())
def test_random_policies(data, policy):
    scenario, seed, settings = data.draw(runs("bp", crowded | cases.anywhere | lossy()))
    settings |= {"state": {"data": settings["state"]["data"]}, "warmup": 5}
    assert_engines_agree(policy, (scenario, seed, settings), slots=40)


class Whimsical:
    """Chooses links and flows at random, and keeps all that it is shown."""

    def __init__(self):
        self.seen = []

    def schedule(self, view):
        queues = [view.queue(link) for link in view.links]
        self.seen.append((view.slot, view.backlog, view.shadow, view.flow_backlog, view.previous, queues))
        chosen = view.max_weight({link: view.rng.randrange(-1, 3) for link in view.links})
        crossing = {link: [flow for flow, route in view.routes.items() if link in route] for link in chosen}
        return {link: view.rng.choice([None, *flows]) for link, flows in crossing.items()}


class Shuffling:
    def priority(self, link, packet):
        return (7 * packet.serial + packet.hop + packet.born) % 5


class Both(Whimsical, Shuffling):
    pass


@pytest.mark.parametrize("own", [Whimsical, Shuffling, Both])
@cases.effort(0.2)
@given(data=st.data())
def test_users_code_sees_and_does_the_same_on_both(own, data):
    scenario, seed, settings = data.draw(runs("bp", crowded | lossy() | on_radios))
    fast, reference = (
        ls.simulate(scenario, own, slots=16, seed=seed, engine=engine, **settings) for engine in ("fast", "reference")
    )
    assert vars(fast.instance) == vars(reference.instance)
    assert (fast.flows, fast.links, fast.series) == (reference.flows, reference.links, reference.series)


@pytest.mark.parametrize("own", [Shuffling, ls.Policy("oldest", discipline="oldest")])
def test_queues_that_outgrow_their_room_several_times(own):
    flood = cases.bare(["ab", "ba"], 900, capacity=500)
    assert_engines_agree(own, (flood, 0, {}), slots=8)


@pytest.mark.parametrize("arrivals", ["poisson", "bernoulli", "periodic", "on-off"])
def test_many_thin_flows_over_several_blocks(arrivals, monkeypatch):
    monkeypatch.setattr("lambdastar.sim.streams._ENOUGH_PACKETS", 500)
    many = cases.bare(["a"] * 150, "1/50", capacity=4)
    assert_engines_agree("mws", (many, 5, {"arrivals": arrivals}), slots=600)
