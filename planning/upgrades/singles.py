"""The single upgrades that help most, which `capacity` names. Dual prices would mislead where bottlenecks tie."""

from collections.abc import Sequence
from dataclasses import replace

from ...base import limits
from ...base.arguments import checks_arguments
from ...base.deadline import DEFAULT_TIME_LIMIT, Deadline, TimeLimit
from ...base.errors import TimeLimitError, counted
from ...base.log import logged_step, steps_as_details
from ...base.numbers import whole
from ...capacity.bottleneck import BottleneckKind
from ...capacity.changing.one_state import answers_for_one_state
from ...capacity.load import LoadProof, LoadResult, UpgradeProofs, Upgrades, find_load
from ...network.model import Scenario
from ...network.radios import has_radio_model, is_in_pool, radio_limits
from .bounds import Market
from .offers import Offer
from .search import Search

_UPGRADE_SECONDS = 5


@checks_arguments
@answers_for_one_state()
def best_upgrades(
    scenario: Scenario | LoadResult, count: int = 3, *, time_limit: TimeLimit = DEFAULT_TIME_LIMIT
) -> Upgrades:
    """The links whose doubled capacity lowers the load most, each doubled on its own.

    With `radios`, `channels` or `sinr`, it also tries another channel, and another radio at the bottleneck's nodes.

    Args:
        scenario: The network and its flows, or their result from `load_factor`, which saves finding the load again.
        count: How many links, and how many nodes, to name at most.
        time_limit: Seconds for the search; None for no limit.

    Returns:
        The upgrades with their exact new loads. One that does not lower the load is left out.

    Raises:
        InputError: `count` is below 1, or no flow sends anything.

    Cost:
        At worst one search for the load for each link and node of the bottleneck; usually few more than `count`.

    Example:
        >>> from lambdastar import example
        >>> best_upgrades(example("triangle"), 1)
        Upgrades(loads={'A->B': Fraction(3, 4)}, complete=True)
    """
    deadline, count = Deadline.of(time_limit), whole(count, "the argument 'count'", 1)
    base = scenario if isinstance(scenario, LoadResult) else find_load(scenario, time_limit=deadline)
    with logged_step("trying upgrades") as log:
        found = _search(base, count, deadline)
        log.outcome = f"found {counted(len(found.loads), 'link')} to double"
    return found


def with_upgrades(result: LoadResult, deadline: Deadline | None = None) -> LoadResult:
    """The result with the upgrades that a short search finds."""
    found = best_upgrades(result, time_limit=Deadline(_UPGRADE_SECONDS, within=deadline))
    return replace(result, options={**result.options, "upgrades": True}, upgrades=found, _space=None)


def _search(base: LoadResult, count: int, deadline: Deadline) -> Upgrades:
    """Each kind of upgrade gets its part of the time, and leaves what it does not need to the next."""
    if not base.exact or not deadline.remaining:
        return Upgrades({}, complete=False)
    scenario, kind = base.scenario, base.bottleneck.kind
    links = [link for link in scenario.links if link.id in base.bottleneck.weights]  # No other can help.
    channel, channels, is_sure = None, (scenario.channels or 1) + 1, True
    if has_radio_model(scenario) and channels <= limits.CHANNELS and kind is not BottleneckKind.RADIOS:
        wider = replace(scenario, channels=channels)
        if any(is_in_pool(link, wider) for link in links):
            with steps_as_details():
                found = find_load(wider, time_limit=deadline.share(1 / 2))
            channel, is_sure = _gain(found, base), found.exact or found.lower >= base.lower
    radios = {} if kind is BottleneckKind.CHANNELS else radio_limits(scenario, links)
    more = [Offer(node, radios={node: has + 1}) for node, has in radios.items() if has < limits.RADIOS]
    nodes, all_nodes = _best_alone(
        base, [each for each in more if _may_help(each.name, base)], count, deadline.share(1 / 2)
    )
    faster = [Offer(link.id, capacities={link.id: 2 * link.capacity}) for link in links]
    doubled, all_links = _best_alone(base, faster, count, deadline)
    return Upgrades(
        loads={link: proof.load for link, proof in doubled.items()},
        complete=is_sure and all_nodes and all_links,
        another_radio={node: proof.load for node, proof in nodes.items()},
        another_channel=channel.load if channel else None,
        _proofs=UpgradeProofs(doubled, nodes, channel),
    )


def _may_help(node: str, base: LoadResult) -> bool:
    """Whether another radio there might let more of the bottleneck's links be on together."""
    if base.bottleneck.kind is BottleneckKind.RADIOS:
        return node in base.bottleneck.nodes
    links = map(base.scenario.link_by_id.__getitem__, base.bottleneck.weights)
    return sum(node in (link.source, link.target) for link in links) > 1


def _gain(found: LoadResult | None, base: LoadResult) -> LoadProof | None:
    if not (found and found.exact and found.upper < base.lower):
        return None
    return LoadProof(found.upper, found.schedule, found.channel_plan, found.bottleneck)


def _best_alone(
    base: LoadResult, offers: Sequence[Offer], count: int, deadline: Deadline
) -> tuple[dict[str, LoadProof], bool]:
    """Try the most promising offer next, until none can beat those found; and say whether time allowed that."""
    if not offers:
        return {}, True
    search, found, is_sure = Search(Market(base.scenario, offers), base), dict[str, LoadProof](), True
    search.solve(frozenset(), deadline)
    waiting = list(range(len(offers)))
    try:
        while waiting:
            floors = search.floors(deadline)
            to_beat = max(proof.load for proof in found.values()) if len(found) == count else base.lower
            waiting = sorted((offer for offer in waiting if floors[offer] < to_beat), key=floors.__getitem__)
            if waiting:
                load = search.solve(frozenset([chosen := waiting.pop(0)]), deadline).load
                is_sure &= bool(load and (load.exact or load.lower >= base.lower))
                if proof := _gain(load, base):
                    found[offers[chosen].name] = proof
                found = dict(sorted(found.items(), key=lambda pair: pair[1].load)[:count])
    except TimeLimitError:
        is_sure = False
    return found, is_sure
