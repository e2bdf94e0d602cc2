"""Projection on the polytope of service rates, which is MaxWeight's implicit step."""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import nnls

from ...capacity.schedules.models import schedule_space
from ...network import limits
from ...network.deadline import Deadline
from ...network.numbers import measured
from ..queues import QueueLayout

Floats = NDArray[np.float64]
MOST_QUEUES = 400


class ServiceRates:
    """The service rates that schedules can mix to, for each shadow queue. Components of conflicts are independent."""

    def __init__(self, layout: QueueLayout, deadline: Deadline) -> None:
        self.space = schedule_space(layout.scenario, layout.links)
        self._deadline = deadline
        self.capacities = np.array([measured(layout.capacities[link], "a capacity") for link in layout.shadow_link])
        self._link = layout.shadow_link
        part_of = {link: at for at, part in enumerate(self.space.independent_parts(self._link)) for link in part}
        queues: dict[int, list[int]] = {}
        for queue, link in enumerate(self._link):
            queues.setdefault(part_of[link], []).append(queue)
        self._parts = [np.array(part) for part in queues.values() if len(part) > 1]
        self._alone = np.array([part[0] for part in queues.values() if len(part) == 1], np.int64)
        self._corners = [np.zeros((len(part), 1)) for part in self._parts]

    def require_small(self) -> None:
        """Refuse a network on which projecting would take too long."""
        largest = max(map(len, self._parts), default=1)
        limits.enforce(
            largest, MOST_QUEUES, "queues that contend with each other for a fluid trajectory", "use simulate"
        )

    def _best(self, part: NDArray[np.int64], backlog: Floats) -> Floats:
        """MaxWeight's service rates on one component."""
        weights = backlog * self.capacities[part]
        rates = np.zeros(len(part))
        if weights.max() > 0:
            whole = np.round(weights / weights.max() * 2**50).astype(np.int64).tolist()
            longest = {self._link[part[at]]: at for at in np.argsort(weights, kind="stable").tolist()}
            chosen = self.space.heaviest({link: whole[at] for link, at in longest.items()}, self._deadline)
            on = [longest[link] for link in chosen]
            rates[on] = self.capacities[part[on]]
        return rates

    def max_weight(self, backlog: Floats) -> float:
        """The greatest Σ q̂·π."""
        alone = backlog[self._alone] @ self.capacities[self._alone]
        return float(alone + sum(backlog[part] @ self._best(part, backlog[part]) for part in self._parts))

    def project(self, wanted: Floats) -> Floats:
        """The rates nearest to `wanted` that the schedules found so far can give."""
        rates: Floats = np.minimum(wanted, self.capacities)
        for number, part in enumerate(self._parts):
            corners, target = self._corners[number], wanted[part]
            if (size := target.max()) <= 0:
                continue
            # The nearest point of a hull, less anything, is a non-negative least-squares problem in homogeneous form.
            count = corners.shape[1]
            system = np.zeros((len(part) + 1, count + len(part)))
            system[:-1, :count], system[-1, :count] = (corners - target[:, None]) / size, 1
            system[:-1, count:] = -np.eye(len(part))
            mixture = nnls(system, np.eye(1, len(part) + 1, len(part))[0], maxiter=50 * system.shape[1])[0][:count]
            rates[part] = np.minimum(corners @ mixture / mixture.sum(), target)
            if count > 2 * len(part) + 10:
                mixture[-5:] = 1
                self._corners[number] = corners[:, mixture > 0]
        return rates

    def extend(self, wanted: Floats, rates: Floats) -> bool:
        """Add schedules that would bring the projection nearer. False means that it is the true one."""
        added = False
        for number, part in enumerate(self._parts):
            rest = wanted[part] - rates[part]
            noise = 1e-11 * wanted[part].max()
            if rest.max() > noise:
                corner = self._best(part, rest)
                known = (self._corners[number] == corner[:, None]).all(axis=0).any()
                if not known and rest @ (corner - rates[part]) > 1e-9 * (rest @ corner):
                    self._corners[number] = np.column_stack([self._corners[number], corner])
                    added = True
        return added
