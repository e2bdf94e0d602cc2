"""Strategies for runs of the simulator, and the comparison of its two engines."""

from dataclasses import replace
from fractions import Fraction

import cases
import numpy as np
from hypothesis import strategies as st

import lambdastar as ls
from lambdastar import testing
from lambdastar.sim.experiments.runs import start_engine
from lambdastar.sim.setup import prepare

# Even the simplest of these has two hop classes at a link, unequal capacities, and a link that greedy would misjudge.
crowded = testing.loaded_scenarios(
    st.lists(st.permutations("abc").map(lambda links: links[:2]), max_size=2).map(
        lambda more: ls.adjust(
            cases.bare(["abc", "cba", *more], None, [["a", "b"], ["b", "c"]]), set_capacity={"a": "3/2"}
        )
    )
)
on_radios = testing.loaded_scenarios(cases.radio_routes, load=st.sampled_from(["0.9", "2"]))


@st.composite
def lossy(draw):
    """Pairwise conflicts, for CSMA too, on links that make from less than one attempt in a slot to many."""
    scenario = draw(crowded | cases.anywhere)
    kinds = st.tuples(st.sampled_from(["5/2", "1", "2/3", "70"]), st.sampled_from(["1/2", "1", "0.9"]))
    drawn = ((link, *map(Fraction, draw(kinds))) for link in scenario.links)
    links = [replace(link, capacity=capacity, delivery=delivery) for link, capacity, delivery in drawn]
    return replace(scenario, links=links, radios=draw(st.sampled_from([None, 1])))


@st.composite
def runs(draw, scheduler, scenarios=crowded | cases.anywhere):
    scenario = draw(scenarios)
    settings = {
        "state": draw(cases.states(scenario, scheduler, st.integers(0, 4))),
        "arrivals": draw(st.sampled_from(["poisson", "bernoulli", "periodic", "on-off:2,3"])),
        "window": draw(st.sampled_from([2, 48, 1, 3])),
        "weight": draw(st.sampled_from(["x^0.5", "log(0.1*x)", "exp(sqrt(x))-x/(x+1)"])),
    }
    return ls.adjust(scenario, epsilon=draw(st.sampled_from(["0.25", "0", "0.005"]))), draw(cases.seeds), settings


def assert_engines_agree(scheduler, run, slots=100):
    """Half of the slots are run one by one, and the rest at once. An error must be the same in both, too."""
    scenario, seed, settings = run
    twin, reference = (
        start_engine(prepare(scenario, scheduler, seed, **settings), engine=each) for each in ("fast", "reference")
    )
    for stride in [1] * (slots // 2) + [slots // 2]:
        outcome = outcome_of(twin, stride)
        assert outcome == outcome_of(reference, stride)
        if isinstance(outcome, str):
            return
        assert twin.shadow_queues.tolist() == reference.shadow_queues.tolist()
        assert all(map(np.array_equal, twin.tally, reference.tally))


def outcome_of(engine, slots):
    try:
        return engine.run(slots)
    except ls.InputError as error:
        return str(error)
