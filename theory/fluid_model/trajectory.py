"""A path of the fluid model, whether integrated or scaled from a simulation, and the service rates open to it."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from ...base import limits
from ...base.deadline import Deadline
from ...base.numbers import measured
from ...capacity.schedules.heaviest.search import HeaviestSearch
from ...capacity.schedules.models import schedule_space
from ..queues import QueueLayout

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


MOST_QUEUES = 400
_LARGEST_WEIGHT = 2**50
"""The search for a schedule takes whole numbers, so weights are scaled up to this and rounded."""
_NEWEST_KEPT = 5


@dataclass(frozen=True, repr=False, eq=False)
class Trajectory:
    """A path of the fluid model, as arrays with one row for each of `times`.

    The columns of `arrived`, `departed` and `data` are *stages*: the flows of positive rate in the scenario's order,
    and within each flow the links of its route in order. The columns of `shadow` and `service` are *shadow queues*:
    the links that those flows cross, in the scenario's order. Under HQ-MWS such a link has a column for each hop at
    which some flow crosses it, lowest first.

    Attributes:
        layout: The numbering of the columns, for `check_trajectory` to read. Its type is not public.
        epsilon: Shadow arrivals are 1+ε times the average of the real ones.
        times: Rising times, from 0.
        arrived: All the data that has arrived at each stage since time 0, without the initial backlog.
        departed: All the data that has left each stage.
        data: The backlog at each stage.
        shadow: The backlog of each shadow queue.
        service: All the service offered to each shadow queue since time 0, whether used or not.
    """

    layout: QueueLayout
    epsilon: Fraction
    times: Floats
    arrived: Floats
    departed: Floats
    data: Floats
    shadow: Floats
    service: Floats

    def __repr__(self) -> str:
        return f"<Trajectory: {len(self.times):,} points up to time {self.times[-1]:g}>"


def summed_by(columns: Floats, labels: Sequence[int]) -> Floats:
    """The sum of the columns that have each label, in ascending order of the labels that occur."""
    by_label = np.argsort(labels, kind="stable")
    starts = np.flatnonzero(np.diff(np.asarray(labels)[by_label], prepend=-1))
    return np.asarray(np.add.reduceat(columns[..., by_label], starts, axis=-1))


class ServiceRates:
    """The service rates that schedules can mix to, for each shadow queue.

    Projection on this polytope is MaxWeight's implicit step. Let w be the rates that would empty every shadow queue
    within a step. Service π leaves a backlog in proportion to w − π, and is MaxWeight for that backlog if
    (w − π)·(σ − π) ≤ 0 for all feasible rates σ. That is just the condition for π to be the feasible point nearest w.

    The polytope is a product over the independent parts of the network. For each part only some of its corners, the
    rates of single schedules, are kept; more are generated when they are needed.
    """

    def __init__(self, layout: QueueLayout, deadline: Deadline) -> None:
        self.space = schedule_space(layout.scenario, layout.links, deadline)
        self.capacities = np.array([measured(layout.capacities[link], "a capacity") for link in layout.shadow_link])
        self._deadline = deadline
        self._link_of = layout.shadow_link
        parts = self.space.independent_parts(self._link_of)
        part_of = {link: at for at, part in enumerate(parts) for link in part}
        searches = [HeaviestSearch(self.space, part) for part in parts]
        self._search_of_queue = [searches[part_of[link]] for link in self._link_of]
        queues: dict[int, list[int]] = {}
        for queue, link in enumerate(self._link_of):
            queues.setdefault(part_of[link], []).append(queue)
        self._parts = [np.array(part) for part in queues.values() if len(part) > 1]
        self._uncontended = np.array([part[0] for part in queues.values() if len(part) == 1], np.int64)
        self._corners = [np.zeros((len(part), 1)) for part in self._parts]  # A column each, at first only for idling.

    def require_small(self) -> None:
        """Refuse a network on which projecting would take too long."""
        largest = max(map(len, self._parts), default=1)
        limits.enforce(
            largest, MOST_QUEUES, "queues that contend with each other for a fluid trajectory", "use simulate"
        )

    def max_weight(self, backlog: Floats) -> float:
        """The greatest Σ q̂·π."""
        uncontended = backlog[self._uncontended] @ self.capacities[self._uncontended]
        contended = sum(backlog[part] @ self._heaviest_corner(part, backlog[part]) for part in self._parts)
        return float(uncontended + contended)

    def nearest(self, wanted: Floats) -> Floats:
        """The feasible rates nearest to `wanted`: project on the known corners until no other would come nearer."""
        rates = self._project(wanted)
        while self._add_corners(wanted, rates):
            rates = self._project(wanted)
        return rates

    def _heaviest_corner(self, part: Ints, backlog: Floats) -> Floats:
        """MaxWeight's service rates on one part. A link that is on serves its longest queue."""
        weights = backlog * self.capacities[part]
        rates = np.zeros(len(part))
        if weights.max() > 0:
            whole_weights = np.round(weights / weights.max() * _LARGEST_WEIGHT).astype(np.int64).tolist()
            lightest_first = np.argsort(weights, kind="stable").tolist()
            longest_queue = {self._link_of[part[at]]: at for at in lightest_first}  # A link's last entry stands.
            link_weights = {link: whole_weights[at] for link, at in longest_queue.items()}
            heaviest = self._search_of_queue[part[0]].heaviest(link_weights, self._deadline)
            served = [longest_queue[link] for link in heaviest]
            rates[served] = self.capacities[part[served]]
        return rates

    def _project(self, wanted: Floats) -> Floats:
        """The rates nearest to `wanted` that the known corners can give."""
        rates: Floats = np.minimum(wanted, self.capacities)
        for number, part in enumerate(self._deadline.watch(self._parts)):
            corners, target = self._corners[number], wanted[part]
            if target.max() <= 0:
                continue
            mixture = _nearest_mixture(corners, target)
            rates[part] = np.minimum(corners @ mixture / mixture.sum(), target)
            if len(mixture) > 2 * len(part) + 10:  # Unused corners slow every projection, so most are dropped.
                kept = mixture > 0
                kept[-_NEWEST_KEPT:] = True
                self._corners[number] = corners[:, kept]
        return rates

    def _add_corners(self, wanted: Floats, rates: Floats) -> bool:
        """Add corners that would bring the projection nearer. False means that it is the true one, up to rounding."""
        added = False
        for number, part in enumerate(self._deadline.watch(self._parts)):
            unserved = wanted[part] - rates[part]
            if unserved.max() <= 1e-11 * wanted[part].max():
                continue
            corner = self._heaviest_corner(part, unserved)
            is_known = (self._corners[number] == corner[:, None]).all(axis=0).any()
            gain = unserved @ (corner - rates[part])
            if not is_known and gain > 1e-9 * (unserved @ corner):
                self._corners[number] = np.column_stack([self._corners[number], corner])
                added = True
        return added


def _nearest_mixture(corners: Floats, target: Floats) -> Floats:
    """Weights, up to a common factor, for the mixture of corners that falls least short of `target`.

    This is non-negative least squares in the weights x and the unused service s: minimise
    ‖(corners − target)·x − s‖² + (Σx − 1)². Scaling x and s by t makes that t²d² + (t − 1)² for a mixture at distance
    d. Its least value, d²/(1 + d²), rises with d, so the nearest mixture wins.
    """
    from scipy.optimize import nnls

    queues, count = corners.shape
    system = np.zeros((queues + 1, count + queues))
    system[:-1, :count] = (corners - target[:, None]) / target.max()
    system[:-1, count:] = -np.eye(queues)
    system[-1, :count] = 1
    right_side = np.zeros(queues + 1)
    right_side[-1] = 1
    solution, _ = nnls(system, right_side, maxiter=50 * system.shape[1])
    return np.asarray(solution[:count])
