"""What `route` returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from ...base.answer import Answer, jsonable
from ...base.numbers import brief, ratio
from ...capacity.bottleneck import Bottleneck
from ...capacity.load import LoadResult
from ...network.formats.writer import to_shared_dict
from ...network.model import ONE, Scenario
from ...ranking.structure import FlowLoop


@dataclass(frozen=True)
class SharedBottleneck(Bottleneck):
    """A bottleneck with its `share` in the proof of a `RoutingBound`."""

    share: Fraction = ONE


@dataclass(frozen=True)
class RoutingBound:
    """A load that no routing can beat.

    Attributes:
        value: Σ rate × the length of the flow's shortest route, or of its own if it must stay. A link's length is
            Σ share × its weight in the bottlenecks, divided by its capacity × delivery.
        bottlenecks: The proof, largest share first. The shares sum to at most 1.
    """

    value: Fraction
    bottlenecks: tuple[SharedBottleneck, ...]


@dataclass(frozen=True, repr=False)
class RouteResult(Answer):
    """The best routes that were found, and how far from them the best of all can be.

    Attributes:
        original: The scenario that was given.
        scenario: The rerouted one. If routes without a loop were asked for and none were found, it has a `loop`.
        parts: Flow id in `original` → the ids of its parts in `scenario`; its own, if it is not split.
        before: The load of `original`, with its schedule and bottleneck.
        load: The load of `scenario`, with its schedule and bottleneck.
        bound: What no routing can beat, with the proof.
        loop: A flow-loop of the new routes, or None.
        ranking: Link → a rank that rises along every new route; None with a loop.
        rounded: Whether the search ended, but its exact shares were too long for a file. More time would not close the
            gap that rounding them leaves.
    """

    command = "route"
    original: Scenario
    scenario: Scenario
    parts: Mapping[str, tuple[str, ...]]
    before: LoadResult
    load: LoadResult
    bound: RoutingBound
    loop: FlowLoop | None
    ranking: Mapping[str, int] | None
    rounded: bool = False

    @property
    def load_before(self) -> Fraction:
        """A proven upper bound on the load of `original`."""
        return self.before.upper

    @property
    def load_before_is_exact(self) -> bool:
        """Whether `load_before` is known to be the load itself."""
        return self.before.exact

    @property
    def optimal(self) -> bool:
        """Whether the load meets the bound, which proves that no routing is better."""
        return self.load.upper == self.bound.value

    @property
    def moved(self) -> tuple[str, ...]:
        """The ids of the flows of `original` that are split or have another route."""
        routes = {flow.id: flow.route for flow in self.scenario.flows}
        return tuple(flow.id for flow in self.original.flows if routes.get(flow.id) != flow.route)

    def _body(self) -> dict[str, Any]:
        proof = [{key: value for key, value in jsonable(one).items() if value} for one in self.bound.bottlenecks]
        return {
            "original": to_shared_dict(self.original),
            "scenario": to_shared_dict(self.scenario),
            **self._keys("parts", "load_before"),
            "before": self.before._evidence(),
            **self.load._evidence(),
            "bound": {"value": ratio(self.bound.value), "bottlenecks": proof},
            **self._keys("optimal", "loop", "ranking"),
            **(self._keys("rounded") if self.rounded else {}),
        }

    def _summary(self) -> str:
        quality = "optimal" if self.optimal else f"none is below {brief(self.bound.value)}"
        return f"load {brief(self.load_before)} → {brief(self.load.upper)}, {quality}"
