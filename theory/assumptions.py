"""What a verdict takes on trust. The checker goes by each assumption's code, so its wording is free."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..base.errors import counted, listing
from ..network.conditions import fades_fast, has_peaks, independent_links, links_change
from ..network.elements import Link, is_wireless
from ..network.model import Scenario, all_flows
from ..network.naming import Naming
from ..network.radios import has_radio_model, radio_limits, retuned_channels
from .hypotheses import Facts
from .loops.certificate import LoopCertificate
from .schedulers import Hypothesis, SchedulerKind

_SENTENCES = {
    "mean-rates": "arrivals average the given rates",
    "markov-arrivals": "arrivals are independent Markov processes that obey the strong law of large numbers",
    "any-capacities": "capacities other than 1 are covered by an extension that the paper states without proof",
    "certificate-epsilon": "ε is {}, the value that the certificate is for",
    "small-epsilon": "ε is positive, with (1+ε) × load below 1",
    "exempt-loops": (
        "a link that conflicts with nothing is on in every slot, as its shadow queue gains after it is served; "
        "FIFO loops of such links are stable by Bramson (1996); this step is ours and not the paper's"
    ),
    "time-scale-separation": "time-scale separation: the CSMA chain is stationary in every slot",
    "radio-model": (
        "the proof holds for radios, channel pools and SINR, as it needs only the convex hull of the schedules and "
        "that part of a schedule is one; this step is ours and not the paper's"
    ),
    "random-service": (
        "each attempt succeeds independently, with the link's delivery as its chance; the step to random service "
        "is ours and not the paper's"
    ),
    "unlisted-pairs": "two nodes that are not under 'losses' do not hear each other",
    "radio-per-channel": "a node has a radio for each channel that its links use: {}; if not, set 'radios' (--radios)",
    "blank-channels": "wireless links with no channel ({}) are clear of those that have one",
    "lasting-states": (
        "a state of the links, or a choice of peaks, lasts long enough to be judged by itself; the paper's capacities "
        "and rates never change"
    ),
    "independent-links": "links with levels or an availability change independently, though rain falls on many at once",
    "retuning": "a radio must retune between fixed channels, and takes no time for that: {}",
}
_MOST_NAMED = 12


class Assumption(NamedTuple):
    """A code, and what it is about where its sentence has a blank for that."""

    code: str
    about: str = ""

    @property
    def sentence(self) -> str:
        return _SENTENCES[self.code].format(self.about)


def assumed_by_theorem(kind: SchedulerKind, facts: Facts, certificate: LoopCertificate | None) -> Iterator[Assumption]:
    """The hypotheses that could not be tested. With a `certificate`, they are those of the theorem behind that."""
    scenario, in_use = facts.scenario, links_in_use(facts.scenario)
    yield Assumption("markov-arrivals")
    if Hypothesis.UNIT_CAPACITIES in kind.hypotheses and not certificate and any(link.capacity != 1 for link in in_use):
        yield Assumption("any-capacities")
    if Hypothesis.EPSILON_FITS in kind.hypotheses and scenario.epsilon is None:
        if certificate and facts.load:  # Without rates every loop is exempt, and that holds at any ε.
            yield Assumption("certificate-epsilon", str(certificate.epsilon))
        else:
            yield Assumption("small-epsilon")
    if certificate and certificate.exempt:
        yield Assumption("exempt-loops")
    if Hypothesis.CSMA_IS_STATIONARY in kind.hypotheses:
        yield Assumption("time-scale-separation")
    if has_radio_model(scenario):
        yield Assumption("radio-model")
    if any(link.delivery != 1 for link in in_use):
        yield Assumption("random-service")
    if scenario.interference.sinr is not None and scenario.interference.sinr.exponent is None:
        yield Assumption("unlisted-pairs")
    if any(link.channel is not None for link in in_use):
        yield from _left_open_by_channels(scenario, [link for link in in_use if is_wireless(link)])
    yield from _retuning(scenario, in_use)
    yield from _changing(scenario)


def assumed_by_overload(scenario: Scenario) -> Iterator[Assumption]:
    """The bottleneck bound needs next to nothing."""
    yield Assumption("mean-rates")
    yield from _retuning(scenario, links_in_use(scenario))
    yield from _changing(scenario)


def _changing(scenario: Scenario) -> Iterator[Assumption]:
    if has_peaks(scenario) or (links_change(scenario) and not fades_fast(scenario)):
        yield Assumption("lasting-states")
    if independent_links(scenario):
        yield Assumption("independent-links")


def links_in_use(scenario: Scenario) -> list[Link]:
    """Only the links that flows use count; where there are no flows, any usable link might come to."""
    if not all_flows(scenario):
        return [link for link in scenario.links if link.usable]
    used = {link for flow in scenario.flows for link in flow.route}
    return [link for link in scenario.links if link.id in used]


def _retuning(scenario: Scenario, links: Sequence[Link]) -> Iterator[Assumption]:
    """These links may need a radio to change between fixed channels, which few real ones can do in time."""
    if retuned := retuned_channels(scenario, links):
        name = Naming(scenario).node
        nodes = (f"node {name(node)} ({listing(channels, 4)})" for node, channels in retuned.items())
        yield Assumption("retuning", listing(nodes, 3))


def _left_open_by_channels(scenario: Scenario, wireless: Sequence[Link]) -> Iterator[Assumption]:
    """Named channels make links independent, which takes radios that the scenario may not have mentioned."""
    channels_at: defaultdict[str, set[str | None]] = defaultdict(set)
    for link in wireless:
        for node in (str(link.source), str(link.target)):
            channels_at[node].add(link.channel)
    limited, names = radio_limits(scenario, wireless), Naming(scenario)
    needs = {node: len(channels) for node, channels in channels_at.items() if len(channels) > 1 and node not in limited}
    if needs:
        neediest = sorted(needs, key=lambda node: -needs[node])
        nodes = (f"node {names.node(node)} needs {needs[node]} radios" for node in neediest)
        yield Assumption("radio-per-channel", listing(nodes, _MOST_NAMED))
    unnamed = [names.link(link.id) for link in wireless if link.channel is None]
    if scenario.channels is None and 0 < len(unnamed) < len(wireless):
        yield Assumption("blank-channels", f"{counted(len(unnamed), 'link')}: {listing(unnamed, 3)}")
