"""A test class that searches for a network inside Λ* which a scheduler fails to carry.

It starts with the `hard_networks`, and goes on to random ones. It shrinks a failure by itself, since a simulation is
too slow for Hypothesis' hundreds of shrinking steps.
"""

import inspect
import random
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import combinations, count, islice
from typing import Any, ClassVar, NamedTuple

from hypothesis import Phase, find, settings
from hypothesis.errors import NoSuchExample

from ..base.errors import InputError
from ..base.numbers import Number, positive, whole
from ..capacity.load import find_load
from ..capacity.schedules.models import schedule_space
from ..capacity.schedules.pairwise import PairwiseSpace
from ..capacity.schedules.space import ScheduleSpace
from ..network.elements import Flow, Link
from ..network.interference import Interference
from ..network.model import Scenario, link_rates, rate_of
from ..sim.policies import SchedulerLike
from .assertions import assert_keeps_up
from .hard_networks import hard_networks
from .networks import conflict_graphs
from .progress import stage
from .traffic import Scenarios, loaded_scenarios, one_hop_scenarios, routed_scenarios

_Failure = Callable[[Scenario], str | None]
"""The message with which the scheduler fails on a scenario; None if it keeps up."""


class SchedulerConformance:
    """Subclass this in a pytest file, and set `scheduler`. Passing is evidence of throughput optimality, not proof.

    Each test tries `examples` of the `scenarios` at `load`, judges them by `assert_keeps_up` within `slots`, and
    shrinks the first that fails. By default they are one-hop flows on conflict graphs, and routes without a loop.
    Unless you set `scenarios`, each test starts with networks that are known to be hard, such as the 6-cycle.
    For radios, pools, loss and SINR, set `scenarios` to routes on `radio_networks()`.

    Attributes:
        scheduler: A built-in scheduler's name, or your own scheduler.
        scenarios: A strategy for scenarios with flows, which are then given rates.
        load: The load that they are scaled to.
        examples: The most scenarios that each test tries.
        slots: The longest run; None for the default of `assert_keeps_up`.
        seed: Decides the runs and the scenarios tried. With None the runs have seed 0, and Hypothesis picks scenarios.
    """

    scheduler: ClassVar[SchedulerLike]
    scenarios: ClassVar[Scenarios] = one_hop_scenarios(conflict_graphs(max_links=6)) | routed_scenarios(loops=False)
    load: ClassVar[Number] = "0.9"
    examples: ClassVar[int] = 100
    slots: ClassVar[int | None] = None
    seed: ClassVar[int | None] = None

    def test_keeps_up_with_random_arrivals(self) -> None:
        """Poisson arrivals."""
        self._search("poisson")

    def test_keeps_up_with_periodic_arrivals(self) -> None:
        """Evenly spaced arrivals, which can keep a scheduler in a wasteful cycle."""
        self._search("periodic")

    def _search(self, arrivals: str) -> None:
        __tracebackhide__ = True
        seed = whole(self.seed or 0, "the seed", 0, 2**64)
        # Python would make a method of a plain function that is set in the class.
        as_set = inspect.getattr_static(self, "scheduler", None)
        scheduler: Any = as_set if inspect.isfunction(as_set) else self.scheduler

        @cache  # Shrinking reaches one scenario in many ways.
        def failure(scenario: Scenario) -> str | None:
            try:
                assert_keeps_up(scenario, scheduler, arrivals=arrivals, seed=seed, slots=self.slots)
            except AssertionError as error:
                return str(error)
            return None

        if message := self._on_hard_networks(failure) or self._on_random_networks(failure, seed):
            raise AssertionError(message)

    def _on_hard_networks(self, failure: _Failure) -> str | None:
        if self.scenarios is not SchedulerConformance.scenarios:  # The user's claim covers only some networks.
            return None
        try:
            load = positive(self.load, "the load")
        except InputError:  # `loaded_scenarios` also takes words and strategies, and refuses the rest.
            load = Fraction(SchedulerConformance.load)
        with stage("hard networks") as show:
            for name, network in hard_networks(load).items():
                show(name)
                if message := failure(network):
                    return message
        return None

    def _on_random_networks(self, failure: _Failure, seed: int) -> str | None:
        loaded = loaded_scenarios(self.scenarios, load=self.load)
        # Hypothesis only generates: its own shrinking would take hundreds of simulations.
        limits = settings(max_examples=self.examples, deadline=None, database=None, phases=[Phase.generate])
        chance = None if self.seed is None else random.Random(seed)
        try:
            with _counting("random networks", failure, f" of up to {self.examples}") as fails:
                found = find(loaded, fails, settings=limits, random=chance)
        except NoSuchExample:
            return None
        with _counting("shrinking the network that failed", failure) as fails:
            return failure(shrink(found, fails))


@contextmanager
def _counting(name: str, failure: _Failure, of_how_many: str = "") -> Iterator[Callable[[Scenario], bool]]:
    """A stage whose progress is the number of scenarios that it has tried."""
    with stage(name) as show:
        numbers = count(1)

        def fails(scenario: Scenario) -> bool:
            show(f"number {next(numbers)}{of_how_many}")
            return failure(scenario) is not None

        yield fails


_MOST_SUBSETS = 500
"""How many sets of one, two or three links are tried, of each size."""


class _Size(NamedTuple):
    """How complicated a scenario is. An earlier field counts for more than all later ones."""

    links: int
    hops: int
    capacities_other_than_one: int
    lossy_links: int
    distinct_rates: int
    links_with_endpoints: int


def shrink(scenario: Scenario, fails: Callable[[Scenario], object]) -> Scenario:
    """The simplest scenario found that still `fails`. Its links have the schedules of some of the original's.

    Each round keeps the load and lowers the size, so the search ends.
    """
    load = find_load(scenario).upper
    while True:
        for candidate in _candidates(scenario):
            same_load = candidate.scaled(load / find_load(candidate).upper)
            if _size(same_load) < _size(scenario) and fails(same_load):
                scenario = same_load
                break
        else:
            return scenario


def _size(scenario: Scenario) -> _Size:
    return _Size(
        links=len(scenario.links),
        hops=sum(len(flow.route) for flow in scenario.flows),
        capacities_other_than_one=sum(link.capacity != 1 for link in scenario.links),
        lossy_links=sum(link.delivery != 1 for link in scenario.links),
        distinct_rates=len({flow.rate for flow in scenario.flows}),
        links_with_endpoints=sum(link.source is not None for link in scenario.links),
    )


def _candidates(scenario: Scenario) -> Iterator[Scenario]:
    """Scenarios that may be simpler, the greatest change first."""
    flows, used = scenario.flows, list(link_rates(scenario))
    for size in (1, 2, 3):
        for links in islice(combinations(used, size), _MOST_SUBSETS):
            one_hop_flows = [Flow("", route=(link,), rate=Fraction(1)) for link in links]
            yield _with_flows(scenario, one_hop_flows, unit_capacities=True)
    for position, flow in enumerate(flows):
        before, after = flows[:position], flows[position + 1 :]
        if before or after:
            yield _with_flows(scenario, [*before, *after])
        if len(flow.route) > 1:
            for shorter in (flow.route[1:], flow.route[:-1]):
                yield _with_flows(scenario, [*before, replace(flow, route=shorter), *after])
    yield _with_flows(scenario, flows, unit_capacities=True)
    yield _with_flows(scenario, scenario.with_rates(1).flows)
    yield _with_flows(scenario, flows)


def _with_flows(scenario: Scenario, flows: Sequence[Flow], *, unit_capacities: bool = False) -> Scenario:
    """These flows on as little of the network as gives their links the same schedules. Unit links lose nothing."""
    used = [link for link in scenario.links if any(link.id in flow.route for flow in flows)]
    space = schedule_space(scenario, (link.id for link in used))
    if unit_capacities:
        used = [replace(link, capacity=Fraction(1), delivery=Fraction(1)) for link in used]
    numbered = [Flow(f"f{number}", route=flow.route, rate=rate_of(flow)) for number, flow in enumerate(flows, 1)]
    if space.conflicts_suffice:
        return _as_conflict_graph(scenario, space, used, numbered)
    return _under_the_same_model(scenario, used, numbered)


def _as_conflict_graph(scenario: Scenario, space: ScheduleSpace, used: list[Link], flows: list[Flow]) -> Scenario:
    """Only the links in use, in their order and without endpoints, which no scheduler sees."""
    new_id = {link.id: f"l{number}" for number, link in enumerate(used, 1)}
    links = tuple(Link(new_id[link.id], capacity=link.capacity, delivery=link.delivery) for link in used)
    conflicts = tuple((links[a].id, links[b].id) for a, b in combinations(range(len(links)), 2) if space.conflict(a, b))
    renamed = tuple(replace(flow, route=tuple(new_id[link] for link in flow.route)) for flow in flows)
    return Scenario(Interference(), links, flows=renamed, conflicts=conflicts, epsilon=scenario.epsilon)


def _under_the_same_model(scenario: Scenario, used: list[Link], flows: list[Flow]) -> Scenario:
    """No conflict graph has the schedules of radios, a pool or SINR, so the links keep their nodes and their model."""
    by_id, ends = {link.id: link for link in used}, {end for link in used for end in (link.source, link.target)}
    model = scenario.interference
    if model.sinr:
        losses = tuple(loss for loss in model.sinr.losses if ends.issuperset(loss[:2]))
        model = replace(model, sinr=replace(model.sinr, losses=losses))
    groups = (tuple(link for link in group if link in by_id) for group in scenario.conflicts)
    bare = replace(
        scenario,
        interference=model,
        nodes=tuple(node for node in scenario.nodes if node.id in ends),
        links=tuple(used),
        conflicts=tuple(group for group in groups if len(group) > 1),
        flows=tuple(replace(flow, source=None, target=None) for flow in flows),
        cut_off=(),
    )
    # K-hop distances run over idle links too, so those stay if they bring links in use closer together.
    if model.hops > 1 and PairwiseSpace.of(bare, by_id).conflicts != PairwiseSpace.of(scenario, by_id).conflicts:
        return replace(scenario, links=tuple(by_id.get(link.id, link) for link in scenario.links), flows=tuple(flows))
    return bare
