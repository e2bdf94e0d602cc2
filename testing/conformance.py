"""A test class that searches for a network inside Λ* which a scheduler fails to carry."""

from functools import cache
from typing import ClassVar

from hypothesis import Phase, find, settings
from hypothesis.errors import NoSuchExample

from ..network.model import Scenario
from ..network.numbers import Number
from ..sim.policies.protocols import SchedulerLike
from .assertions import assert_keeps_up
from .networks import conflict_graphs
from .shrinking import shrink
from .traffic import Scenarios, loaded_scenarios, one_hop_scenarios, routed_scenarios


class SchedulerConformance:
    """Subclass this in a pytest file, and set `scheduler`. Passing is evidence of throughput optimality, not proof.

    Each test tries `examples` of the `scenarios` at `load`, judges them by `assert_keeps_up` within `slots`, and
    shrinks the first that fails. By default they are one-hop flows on conflict graphs, and routes without a loop.
    For radios, pools, loss and SINR, set `scenarios` to routes on `radio_networks()`.

    Attributes:
        scheduler: A built-in scheduler's name, or your own class.
        scenarios: A strategy for scenarios with flows, which are then given rates.
        load: The load that they are scaled to.
        examples: The most scenarios that each test tries.
        slots: The longest run; None for the default of `assert_keeps_up`.
    """

    scheduler: ClassVar[SchedulerLike]
    scenarios: ClassVar[Scenarios] = one_hop_scenarios(conflict_graphs(max_links=6)) | routed_scenarios(loops=False)
    load: ClassVar[Number] = "0.9"
    examples: ClassVar[int] = 100
    slots: ClassVar[int | None] = None

    def test_keeps_up_with_random_arrivals(self) -> None:
        """Poisson arrivals."""
        self._search("poisson")

    def test_keeps_up_with_periodic_arrivals(self) -> None:
        """Evenly spaced arrivals, which can keep a scheduler in a wasteful cycle."""
        self._search("periodic")

    def _search(self, arrivals: str) -> None:
        __tracebackhide__ = True

        @cache  # Shrinking reaches one scenario in many ways.
        def failure(scenario: Scenario) -> str | None:
            try:
                assert_keeps_up(scenario, self.scheduler, arrivals=arrivals, slots=self.slots)
            except AssertionError as error:
                return str(error)
            return None

        loaded = loaded_scenarios(self.scenarios, load=self.load)
        # Hypothesis only generates: its own shrinking would take hundreds of simulations.
        limits = settings(max_examples=self.examples, deadline=None, database=None, phases=[Phase.generate])
        try:
            found = find(loaded, lambda scenario: failure(scenario) is not None, settings=limits)
        except NoSuchExample:
            return
        raise AssertionError(failure(shrink(found, failure)))
