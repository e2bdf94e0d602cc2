"""The least load over all routings and schedules.

Floating point finds routes and cuts until neither helps. The prices of that basis, in rationals, give the bound; the
tidied routes, in rationals, go to the load solver. If the two do not meet, rounding has hidden a route or a cut, and
the same search goes on in rationals alone.
"""

from contextlib import suppress
from fractions import Fraction

from ...base.deadline import Deadline
from ...base.errors import TimeLimitError, counted
from ...base.log import logged_step
from ...base.numbers import brief
from ...network.model import ONE, ZERO
from .balancing import Balancer
from .bound import Lengths
from .cuts import Cuts
from .exact import ExactMix, ExactProgram
from .paths import AnyPaths
from .result import RoutingBound
from .routings import Routing, better, measured
from .traffic import Traffic

_SEARCH_SHARE = 0.8
"""The rest of the time is for the load of the best routes so far, if the search does not end."""
_SECONDS_FOR_LAST_BOUND = 0.5
_ROUNDED_PRICES = 10**9


class Optimum:
    """One search. At every moment `best` is no worse than the given routes, and `bound` is proven."""

    def __init__(self, traffic: Traffic, cuts: Cuts, given: Routing) -> None:
        self.had_to_round = False
        self._traffic, self._cuts = traffic, cuts
        self.best, self.bound = given, RoutingBound(ZERO, ())
        cuts.add([traffic.bottleneck_of(given.load)])

    def run(self, deadline: Deadline) -> None:
        """Search until the load meets the bound, or time is up."""
        with suppress(TimeLimitError), logged_step("the bound from the given bottleneck") as log:
            self._keep_bound({0: ONE}, _time_for_a_bound(deadline))
            log.outcome = f"no routing is below {brief(self.bound.value)}"
        if self._is_proven or not self._traffic.flows or not deadline.remaining:
            return
        traffic = self._traffic
        balancer = Balancer(traffic, self._cuts, AnyPaths(traffic), traffic.batch(traffic.start))
        with suppress(TimeLimitError):
            self._search(balancer, deadline.share(_SEARCH_SHARE), deadline)
            return
        self._keep_unfinished(balancer, deadline)

    @property
    def _is_proven(self) -> bool:
        return self.best.load.upper == self.bound.value

    def _search(self, balancer: Balancer, deadline: Deadline, last_deadline: Deadline) -> None:
        with logged_step("searching routes and bottlenecks") as log:
            balancer.lower(deadline)
            log.outcome = f"{counted(len(self._cuts.known), 'bottleneck')} met"
        with logged_step("proving the bound") as log:
            exact = ExactProgram(balancer.coarse)
            lowest = self._lower_exactly(exact, deadline)
            log.outcome = f"no routing is below {brief(self.bound.value)}"
        if self._is_proven:
            return
        # If this takes too long, the routes of `lowest` are as good, though more of them move and split.
        with suppress(TimeLimitError), logged_step("sparing moves and splits") as log:
            tidy = ExactProgram(balancer.tidy(deadline.share(3 / 4))).solve(deadline)
            self.best = better(self.best, measured(self._traffic, tidy.mix, deadline))
            log.outcome = f"load at most {brief(self.best.load.upper)}"
        while not self._is_proven:
            with logged_step("going on in rationals") as log:
                routing = measured(self._traffic, lowest.mix, last_deadline)
                self.best = better(self.best, routing)
                if self._is_proven or routing.mix != lowest.mix:  # Shares that had to be rounded cannot meet the bound.
                    self.had_to_round = not self._is_proven and routing.load.exact
                    return
                deadline.check()
                self._cuts.add([self._traffic.bottleneck_of(routing.load)])
                exact.add_cuts(range(len(self._cuts.known)))
                lowest = self._lower_exactly(exact, deadline)
                log.outcome = f"between {brief(self.bound.value)} and {brief(self.best.load.upper)}"

    def _lower_exactly(self, exact: ExactProgram, deadline: Deadline) -> ExactMix:
        """Add shortest routes until the bound meets the height."""
        while True:
            lowest = exact.solve(deadline)
            lengths = self._keep_bound(lowest.prices, deadline)
            if self.bound.value >= lowest.height:
                return lowest
            exact.add_choices(self._traffic.batch(lengths.shortest_routes(deadline)))

    def _keep_bound(self, prices: dict[int, Fraction], deadline: Deadline) -> Lengths:
        lengths = Lengths(self._traffic, self._cuts.known, prices)
        self.bound = max(self.bound, lengths.bound(deadline), key=lambda bound: bound.value)
        return lengths

    def _keep_unfinished(self, balancer: Balancer, deadline: Deadline) -> None:
        """Round the best prices and routes that floating point had reached."""
        with suppress(TimeLimitError), logged_step("the bound from the best prices") as log:
            whole = [round(price * _ROUNDED_PRICES) for price in balancer.best_prices.tolist()]
            total = sum(whole)
            prices = {cut: Fraction(price, total) for cut, price in enumerate(whole) if price}
            self._keep_bound(prices, _time_for_a_bound(deadline.share(1 / 2)))
            log.outcome = f"no routing is below {brief(self.bound.value)}"
        if mix := balancer.best_so_far():
            with logged_step("the load of the best routes so far") as log:
                self.best = better(self.best, measured(self._traffic, mix, deadline))
                log.outcome = f"at most {brief(self.best.load.upper)}"


def _time_for_a_bound(deadline: Deadline) -> Deadline:
    """Without a bound the routes prove nothing, so it gets a moment even when the time is up."""
    return deadline if deadline.remaining > _SECONDS_FOR_LAST_BOUND else Deadline(_SECONDS_FOR_LAST_BOUND)
