"""What a verdict takes on trust about radios, channels and loss: our own steps, and what the scenario leaves open."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from ..base.errors import counted, listing
from ..network.elements import is_wireless
from ..network.model import Link, Scenario
from ..network.naming import Naming
from ..network.radios import has_radio_model, radio_limits, retuned_channels

_MOST_NAMED = 12


def radio_assumptions(scenario: Scenario, in_use: Sequence[Link]) -> Iterator[str]:
    """The sentences for a scenario in which these links can carry flow."""
    if has_radio_model(scenario):
        yield (
            "the proof holds for radios, channel pools and SINR, as it needs only the convex hull of the schedules and "
            "that part of a schedule is one; this step is ours and not the paper's"
        )
    if any(link.delivery != 1 for link in in_use):
        yield (
            "each attempt succeeds independently, with the link's delivery as its chance; the step to random service "
            "is ours and not the paper's"
        )
    if scenario.interference.sinr is not None and scenario.interference.sinr.exponent is None:
        yield "two nodes that are not under 'losses' do not hear each other"
    if any(link.channel is not None for link in in_use):
        yield from _left_open(scenario, [link for link in in_use if is_wireless(link)])


def retuning(scenario: Scenario, links: Sequence[Link]) -> Iterator[str]:
    """A sentence if these links need a radio to change between fixed channels, which few real ones can do in time."""
    if retuned := retuned_channels(scenario, links):
        name = Naming(scenario).node
        nodes = listing((f"node {name(node)} ({listing(channels, 4)})" for node, channels in retuned.items()), 3)
        yield f"a radio must retune between fixed channels, and takes no time for that: {nodes}"


def _left_open(scenario: Scenario, wireless: Sequence[Link]) -> Iterator[str]:
    """Named channels make links independent, which takes radios that the scenario may not have mentioned."""
    channels_at: defaultdict[str, set[str | None]] = defaultdict(set)
    for link in wireless:
        for node in (str(link.source), str(link.target)):
            channels_at[node].add(link.channel)
    limited, names = radio_limits(scenario, wireless), Naming(scenario)
    needs = {node: len(channels) for node, channels in channels_at.items() if len(channels) > 1 and node not in limited}
    if needs:
        neediest = sorted(needs, key=lambda node: -needs[node])
        nodes = listing((f"node {names.node(node)} needs {needs[node]} radios" for node in neediest), _MOST_NAMED)
        yield f"a node has a radio for each channel that its links use: {nodes}; if not, set 'radios' (--radios)"
    unnamed = [names.link(link.id) for link in wireless if link.channel is None]
    if scenario.channels is None and 0 < len(unnamed) < len(wireless):
        which = f"{counted(len(unnamed), 'link')}: {listing(unnamed, 3)}"
        yield f"wireless links with no channel ({which}) are clear of those that have one"
