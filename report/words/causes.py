"""Why the links of a bottleneck compete, in the user's terms: a node, its radios, the channels or summed power."""

from collections import Counter
from collections.abc import Sequence

from ...base.errors import counted, listing
from ...base.numbers import brief
from ...capacity.bottleneck import Bottleneck, BottleneckKind
from ...network.elements import is_wireless
from ...network.interference import Interference
from ...network.model import Link, Scenario
from ...network.naming import Naming
from ...network.radios import is_in_pool, radio_limits, retuned_channels

_NUMBER_WORDS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")


def cause_sentence(bottleneck: Bottleneck, scenario: Scenario) -> str:
    """Where the bottleneck is, why its links compete, and which of them lose packets."""
    weights, names = bottleneck.weights, Naming(scenario)
    links = [scenario.link_by_id[link] for link in sorted(weights, key=lambda link: -weights[link])]
    if len(links) == 1:
        loss = "" if links[0].delivery == 1 else f" and delivery {brief(links[0].delivery)}"
        return f"Link {names.link(links[0].id)} alone, of capacity {names.amount(links[0].capacity)}{loss}."
    listed = listing((names.link(link.id) for link in links), 4)
    sentences = [
        f"{_competition(bottleneck, links, names)} ({listed}).",
        _retuning_sentence(links, names),
        _loss_sentence(links, names),
    ]
    return " ".join(filter(None, sentences))


def scarce_resource(bottleneck: Bottleneck, scenario: Scenario) -> str | None:
    """'the one radio of m0' or 'the three channels', if the bottleneck is of such a kind."""
    if bottleneck.kind is BottleneckKind.RADIOS:
        (node,) = bottleneck.nodes
        radios = radio_limits(scenario, map(scenario.link_by_id.__getitem__, bottleneck.weights))[node]
        return f"the {_in_words(radios, 'radio')} of {Naming(scenario).node(node)}"
    if bottleneck.kind is BottleneckKind.CHANNELS:
        return f"the {_in_words(scenario.channels or 1, 'channel')}"
    return None


def _competition(bottleneck: Bottleneck, links: Sequence[Link], names: Naming) -> str:
    scenario = names.scenario
    kind, nodes, how_many = bottleneck.kind, bottleneck.nodes, counted(len(links), "link")
    if resource := scarce_resource(bottleneck, scenario):
        where = _around(links, names) if kind is BottleneckKind.CHANNELS else ""
        return f"{resource[0].upper()}{resource[1:]}, shared by {how_many}{where}"
    if kind is BottleneckKind.ODD_SET:
        why = ", with one radio each" if _lack_only_radios(links, scenario) else ""
        most = counted(len(nodes) // 2, "link")
        return f"Nodes {listing(map(names.node, nodes))}{why}: an odd set, in which at most {most} can be on at a time"
    if kind is BottleneckKind.GENERAL:
        return f"{how_many} that no schedule can serve any faster together{_general_reason(links, scenario)}"
    shared = [names.node(node) for node, count in _links_at(links).items() if count == len(links)]
    if shared:
        place = f"Node {shared[0]}" if len(shared) == 1 else f"Nodes {shared[0]} and {shared[1]}"
        return f"{place}, where {how_many} must take turns"
    return f"{how_many} that all conflict and must take turns{_around(links, names)}{_clique_reason(links, scenario)}"


def _clique_reason(links: Sequence[Link], scenario: Scenario) -> str:
    """Why every two conflict. Nothing is said if the scenario's own list of conflicts may be the reason."""
    names = {link.id for link in links}
    if not all(map(is_wireless, links)) or any(len(names.intersection(group)) > 1 for group in scenario.conflicts):
        return ""
    if _lack_only_radios(links, scenario) and all(is_in_pool(link, scenario) for link in links):
        return ": any two meet at a node that has one radio"
    if scenario.interference.sinr:
        return ": any two share a node, or one drowns the other"
    if scenario.channels == 1 and all(is_in_pool(link, scenario) for link in links):
        return ", on the one channel" if scenario.interference != Interference() else ""
    return ""


def _general_reason(links: Sequence[Link], scenario: Scenario) -> str:
    """A search found these weights, so all that can be named is what limits such links."""
    wireless = [link for link in links if is_wireless(link)]
    limits = []
    if (scenario.channels or 1) > 1 and any(is_in_pool(link, scenario) for link in wireless):
        limits.append(_in_words(scenario.channels or 1, "channel"))
    if radios := set(radio_limits(scenario, wireless).values()):
        is_uniform = len(radios) == 1 and (scenario.radios or scenario.channels)
        limits.append(f"{_in_words(min(radios), 'radio')} a node" if is_uniform else "their nodes' radios")
    reason = f" with {' and '.join(limits)}" if limits else ""
    if wireless and scenario.interference.sinr:
        reason += ", where the interference of all senders on a channel adds up"
    return reason


def _retuning_sentence(links: Sequence[Link], names: Naming) -> str | None:
    for node, channels in retuned_channels(names.scenario, links).items():
        return f"A radio of {names.node(node)} must retune between the fixed channels {listing(channels, 4)}."
    return None


def _loss_sentence(links: Sequence[Link], names: Naming) -> str | None:
    lossy = [link for link in links if link.delivery != 1]
    if not lossy:
        return None
    worst = min(lossy, key=lambda link: link.delivery)
    if len(lossy) == 1:
        return f"Link {names.link(worst.id)} has delivery {brief(worst.delivery)}, so it needs time to send again."
    how_many = "They all" if len(lossy) == len(links) else f"Of these, {len(lossy):,}"
    return f"{how_many} lose packets; {names.link(worst.id)} has the lowest delivery, {brief(worst.delivery)}."


def _lack_only_radios(links: Sequence[Link], scenario: Scenario) -> bool:
    """Whether the links need not be on one channel, and each node at which they meet has one radio."""
    in_a_pool = (scenario.channels or 1) > 1 and any(is_in_pool(link, scenario) for link in links)
    radios = radio_limits(scenario, links)
    have_one_radio = all(radios.get(node) == 1 for node, count in _links_at(links).items() if count > 1)
    return have_one_radio and (in_a_pool or len({link.channel for link in links}) > 1)


def _links_at(links: Sequence[Link]) -> Counter[str]:
    return Counter(node for link in links if not link.wired for node in (link.source, link.target) if node)


def _around(links: Sequence[Link], names: Naming) -> str:
    busiest = [names.node(node) for node, _ in _links_at(links).most_common(3)]
    return f", around nodes {listing(busiest)}" if busiest else ""


def _in_words(count: int, noun: str) -> str:
    """'one radio', 'three channels', '16 channels'."""
    if count >= len(_NUMBER_WORDS):
        return counted(count, noun)
    return f"{_NUMBER_WORDS[count]} {noun}{'' if count == 1 else 's'}"
