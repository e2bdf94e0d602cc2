"""A test class that searches for a network inside Λ* which a scheduler fails to carry."""

import inspect
import random
from fractions import Fraction
from functools import cache
from typing import Any, ClassVar

from hypothesis import Phase, find, settings
from hypothesis.errors import NoSuchExample

from ..base.errors import InputError
from ..base.numbers import Number, positive, whole
from ..network.model import Scenario
from ..sim.policies.protocols import SchedulerLike
from .assertions import assert_keeps_up
from .hard_cases import hard_cases
from .networks import conflict_graphs
from .shrinking import shrink
from .traffic import Scenarios, loaded_scenarios, one_hop_scenarios, routed_scenarios


class SchedulerConformance:
    """Subclass this in a pytest file, and set `scheduler`. Passing is evidence of throughput optimality, not proof.

    Each test tries `examples` of the `scenarios` at `load`, judges them by `assert_keeps_up` within `slots`, and
    shrinks the first that fails. By default they are one-hop flows on conflict graphs, and routes without a loop.
    Unless you set `scenarios`, each test starts with four networks that are known to be hard, such as the 6-cycle.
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

        for case in self._hard_cases():
            if message := failure(case):
                raise AssertionError(message)
        loaded = loaded_scenarios(self.scenarios, load=self.load)
        # Hypothesis only generates: its own shrinking would take hundreds of simulations.
        limits = settings(max_examples=self.examples, deadline=None, database=None, phases=[Phase.generate])
        chance = None if self.seed is None else random.Random(seed)
        try:
            found = find(loaded, lambda scenario: failure(scenario) is not None, settings=limits, random=chance)
        except NoSuchExample:
            return
        raise AssertionError(failure(shrink(found, failure)))

    def _hard_cases(self) -> list[Scenario]:
        """None if the user's claim covers only some networks."""
        if self.scenarios is not SchedulerConformance.scenarios:
            return []
        try:
            return hard_cases(positive(self.load, "the load"))
        except InputError:  # `loaded_scenarios` also takes words and strategies, and refuses the rest.
            return hard_cases(Fraction(SchedulerConformance.load))
