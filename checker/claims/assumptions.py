"""Claim: `assumptions` admits all that the verdict takes on trust.

The sentences here are part of the formats and never change. A result may list more, which can only weaken its claim. A
sentence that lambdastar adds later must not be required here, or stored results would turn false.
"""

from collections.abc import Iterable, Iterator

from ..audit import Audit
from ..reading import quoted
from .verdicts import asked_scheduler, relies_on_certificate


def check(audit: Audit) -> None:
    """The scenario's own caveats count too: a verdict on a guessed network must say what was guessed."""
    entry = audit.result["assumptions"]
    listed = set(entry.texts())
    for sentence in _required(audit):
        if sentence not in listed:
            raise entry.false("assumption", f"the verdict also assumes {quoted(sentence)}")
    for caveat in audit.network.caveats:
        if caveat not in listed:
            raise entry.false("caveat", f"the scenario's caveat {quoted(caveat)} is not repeated here")
    audit.confirm("the assumptions that the verdict needs are all stated", entry)


def _required(audit: Audit) -> Iterator[str]:
    if audit.result["verdict"].text() == "overloaded":
        yield "arrivals average the given rates"
        return
    network, scheduler = audit.network, asked_scheduler(audit)
    yield "arrivals are independent Markov processes that obey the strong law of large numbers"
    if relies_on_certificate(audit, scheduler):
        if network.epsilon is None and network.scope == "rates":
            yield f"ε is {audit.result['loop_certificate']['epsilon'].text()}, the value that the certificate is for"
        elif network.epsilon is None:
            yield "ε is positive, with (1+ε) × load below 1"
    elif scheduler.uses_epsilon:
        if any(network.links[link].capacity != 1 for link in _in_use(audit)):
            yield "capacities other than 1 are covered by an extension that the paper states without proof"
        if network.epsilon is None:
            yield "ε is positive, with (1+ε) × load below 1"
    yield from _of_format_2(audit)
    if scheduler.csma:
        yield "time-scale separation: the CSMA chain is stationary in every slot"
        if audit.options.optional("window").is_null:
            yield "the contention window is at least 2"
        if audit.is_older and audit.options.optional("weight").is_null:
            yield "the weight function is of class C, such as x^α; the paper's own log(0.1x) is not"


def _of_format_2(audit: Audit) -> Iterator[str]:
    if audit.network.has_radio_model:
        yield (
            "the proof holds for radios, channel pools and SINR, as it needs only the convex hull of the schedules and "
            "that part of a schedule is one; this step is ours and not the paper's"
        )
    if any(audit.network.links[link].delivery != 1 for link in _in_use(audit)):
        yield (
            "each attempt succeeds independently, with the link's delivery as its chance; the step to random service "
            "is ours and not the paper's"
        )
    if audit.interference.sinr is not None and audit.interference.sinr.exponent is None:
        yield "two nodes that are not under 'losses' do not hear each other" + (
            ", in that direction" if audit.is_older else ""
        )


def _in_use(audit: Audit) -> Iterable[str]:
    """In scope `topology`, any usable link may come to carry flow."""
    if audit.network.scope == "topology":
        return [name for name, link in audit.network.links.items() if link.usable]
    return audit.network.demand
