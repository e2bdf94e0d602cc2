"""What the keys `radios`, `channels`, `delivery` and `sinr` mean for a scenario's nodes and links."""

from collections.abc import Iterable, Iterator, Sequence

from ..base.errors import InputError, counted, shown
from .elements import Link, is_wireless
from .interference import Radio, family_of
from .keys import CHANNEL_COUNT, RADIO_COUNT
from .model import Scenario


def is_in_pool(link: Link, scenario: Scenario) -> bool:
    """Whether the link takes a channel of the scenario's pool, anew in each slot."""
    return scenario.channels is not None and link.channel is None and is_wireless(link)


def radio_limits(scenario: Scenario, links: Iterable[Link]) -> dict[str, int]:
    """Node → how many wireless links it can have on at once, for those ends of these links that have a limit."""
    own = {node.id: node.radios for node in scenario.nodes if node.radios is not None}
    default = scenario.radios or (None if scenario.channels is None else 1)
    if default is None and not own:
        return {}
    ends = (str(node) for link in links if is_wireless(link) for node in (link.source, link.target))
    return {node: limit for node in ends if (limit := own.get(node, default))}


def is_pairwise(scenario: Scenario) -> bool:
    """Whether the scenario is written so that only conflicts between two links can limit a schedule."""
    return not any(_beyond_pairs(scenario))


def _beyond_pairs(scenario: Scenario) -> Iterator[str]:
    """In words, each part of the scenario by which links can be too many together, though no two of them conflict."""
    if scenario.channels is not None:
        yield f"'channels: {scenario.channels}'"
    if scenario.interference.sinr is not None:
        yield "'interference: sinr'"
    if scenario.radios not in (None, 1):
        yield f"'radios: {scenario.radios}'"
    if several := [node for node in scenario.nodes if node.radios not in (None, 1)]:
        first, *others = several
        more = f" (and more than one at {counted(len(others), 'other node')})" if others else ""
        yield f"'radios: {first.radios}' at node {shown(first.id)}{more}"


def require_pairwise_keys(scenario: Scenario) -> None:
    """Refuse CSMA on a scenario for which Algorithm 1 is not defined, and say which of its parts are the cause."""
    if causes := " and ".join(_beyond_pairs(scenario)):
        raise InputError(
            f"CSMA needs links that conflict in pairs, but this scenario has {causes} (not-pairwise); "
            "leave that out, or simulate a MaxWeight scheduler or back-pressure"
        )


def has_lossy_links(scenario: Scenario) -> bool:
    """Whether some link has a `delivery` below 1."""
    return any(link.delivery != 1 for link in scenario.links)


def has_radio_model(scenario: Scenario) -> bool:
    """Whether the scenario has `radios`, `channels` or `sinr`."""
    has_radios = scenario.radios is not None or any(node.radios is not None for node in scenario.nodes)
    return has_radios or not is_pairwise(scenario)


def has_radio_details(scenario: Scenario) -> bool:
    """Whether the scenario has any of `radios`, `channels`, `sinr` and `delivery`."""
    return has_radio_model(scenario) or has_lossy_links(scenario)


def retuned_channels(scenario: Scenario, links: Iterable[Link]) -> dict[str, list[str]]:
    """Node → the fixed channels of these links there, for the nodes that have fewer radios than that."""
    fixed = [link for link in links if is_wireless(link) and link.channel is not None]
    channels_at: dict[str, set[str]] = {}
    for link in fixed:
        for node in (link.source, link.target):
            channels_at.setdefault(str(node), set()).add(str(link.channel))
    radios = radio_limits(scenario, fixed)
    return {node: sorted(channels_at[node]) for node, count in radios.items() if count < len(channels_at[node])}


def radios_in_range(scenario: Scenario, radios: Sequence[Radio]) -> Iterator[list[int]]:
    """For each radio in turn, the positions in `radios` of those that cannot be in use beside it, itself too."""
    family, parameter = family_of(scenario.interference)
    return family.in_range(parameter, scenario.links, scenario.nodes, radios)


def checked_radios(value: object) -> int:
    """Read a number of radios."""
    return int(RADIO_COUNT.check(value, "'radios'"))


def checked_channels(value: object) -> int:
    """Read the size of a pool of channels."""
    return int(CHANNEL_COUNT.check(value, "'channels'"))
