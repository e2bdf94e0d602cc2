"""Rates that need no search, for when time runs out before any have been optimised."""

from ...base.numbers import integers
from ..schedules.space import weigh
from .frontier import Frontier
from .objectives import Objective, Rates, Relaxed, round_down


def rough_rates(frontier: Frontier, goal: Objective, weights: Rates) -> Relaxed:
    """Share each local cut among its flows by weight, and give each flow the least of its shares.

    No flow takes more than its share of any cut, so none is overfull. The cost is linear in the route hops.
    """
    cuts = frontier.local_cuts
    demands, unit = integers(frontier.demands(weights))
    fullness = [weigh(cut, demands) for cut in cuts]
    whole_fullness, _ = integers(fullness)
    emptiest_first = sorted(range(len(cuts)), key=whole_fullness.__getitem__)
    fullest_at = {link: number for number in emptiest_first for link in cuts[number]}  # A link's last entry stands.
    cut_of_flow = [max(map(fullest_at.__getitem__, route), key=whole_fullness.__getitem__) for route in frontier.routes]
    level = {number: round_down(unit / fullness[number]) for number in set(cut_of_flow)}
    rates = [weight * level[number] for weight, number in zip(weights, cut_of_flow, strict=True)]
    return goal.bound_roughly(rates, weights, cut_of_flow, lambda number: frontier.inequality(cuts[number]))
