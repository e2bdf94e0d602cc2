"""Weighing the links."""

from ..tally import Tally
from .compiling import step
from .state import Backlog, Network, Rules, Schedule


@step
def weigh_links(rules: Rules, network: Network, backlog: Backlog, tally: Tally, schedule: Schedule) -> None:
    """Give each link the weight of its heaviest queue. Of equal queues the first wins, and none weighs less than 0."""
    links = len(network.capacity)
    if rules.per_link:
        for link in range(links):
            schedule.weight[link] = backlog.shadow[link]
        return
    for link in range(links):
        greatest, heaviest_queue = 0.0, network.first_queue[link]
        for queue in range(network.first_queue[link], network.first_queue[link + 1]):
            if rules.differential:
                weight = float(_differential(network, tally, network.data_stage[queue]))
            else:
                weight = backlog.shadow[network.data_shadow[queue]]
            if weight > greatest:
                greatest, heaviest_queue = weight, queue
        schedule.weight[link] = greatest
        schedule.heaviest_queue[link] = heaviest_queue


@step
def _differential(network: Network, tally: Tally, stage: int) -> int:
    """Back-pressure: a flow's backlog here less its backlog at its next link."""
    difference: int = tally.entered[stage] - tally.left[stage]
    if not network.is_last_hop[stage]:
        difference -= tally.entered[stage + 1] - tally.left[stage + 1]
    return difference
