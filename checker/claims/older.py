"""Results of format 1 and 2: their sentences as codes, and the readings in them that have since been found wrong."""

from ..audit import Audit
from ..outcome import NotConfirmedError, Status

_THEOREMS = {
    "hq-mws": "Proposition 1 of Ji, Joo and Shroff",
    "plq-mws": "Proposition 2 of Ji, Joo and Shroff",
    "flq-mws": "Proposition 4 of Ji, Joo and Shroff",
    "plq-csma": "Proposition 8 of Ji, Joo and Shroff",
    "flq-csma": "Proposition 9 of Ji, Joo and Shroff",
    "bp": "the theorem of Tassiulas and Ephremides (1992)",
}
_ASSUMPTIONS = {
    "mean-rates": "arrivals average the given rates",
    "markov-arrivals": "arrivals are independent Markov processes that obey the strong law of large numbers",
    "any-capacities": "capacities other than 1 are covered by an extension that the paper states without proof",
    "certificate-epsilon": "ε is {epsilon}, the value that the certificate is for",
    "small-epsilon": "ε is positive, with (1+ε) × load below 1",
    "radio-model": (
        "the proof holds for radios, channel pools and SINR, as it needs only the convex hull of the schedules and "
        "that part of a schedule is one; this step is ours and not the paper's"
    ),
    "random-service": (
        "each attempt succeeds independently, with the link's delivery as its chance; the step to random service "
        "is ours and not the paper's"
    ),
    "unlisted-pairs": "two nodes that are not under 'losses' do not hear each other, in that direction",
    "time-scale-separation": "time-scale separation: the CSMA chain is stationary in every slot",
    "window": "the contention window is at least 2",
    "weight-class": "the weight function is of class C, such as x^α; the paper's own log(0.1x) is not",
}
_LEFT_OUT = "cut off and left out: "
_LESS_INTERFERENCE = ", some links in use no longer interfere, since hops are counted over the links that are left"


def theorem_code(sentence: str, scheduler: str) -> str | None:
    """The code that the sentence under `theorem` stands for."""
    own = _THEOREMS.get(scheduler)
    codes = {
        "the bottleneck bound: outside Λ*, the weighted backlog grows under every scheduler": "bottleneck",
        "lambdastar's own theorem on FIFO with flow-loops, which is not peer-reviewed": "loop-certificate",
        f"{own}, with lambdastar's sharpening of their Corollary 5": "any-routes",
        own: "scheduler",
    }
    return codes.get(sentence)


def assumption_codes(audit: Audit) -> list[str]:
    """The codes that the sentences under `assumptions` stand for."""
    certificate, listed = audit.result["loop_certificate"], set(audit.result["assumptions"].texts())
    epsilon = None if certificate.is_null else certificate["epsilon"].text()
    return [code for code, sentence in _ASSUMPTIONS.items() if sentence.format(epsilon=epsilon) in listed]


def check_not_outdated(audit: Audit) -> None:
    """`--fail` used to take links and flows out of the scenario, and said so in these caveats."""
    fail = audit.options.optional("fail")
    if not audit.is_older or fail.is_null:
        return
    if any(_LESS_INTERFERENCE in caveat for caveat in audit.network.caveats):
        cause = "this result no longer holds: it took the ends of a failed link not to hear each other, and they do"
        raise fail.false("outdated-interference", cause)
    is_guarantee = audit.command == "check" and audit.result["verdict"].value == "guaranteed"
    if is_guarantee and any(_LEFT_OUT in caveat for caveat in audit.network.caveats):
        cause = "this result no longer holds: it left out flows that are cut off, and with those nothing is guaranteed"
        raise fail.false("outdated-cut-off", cause)


def explained(error: NotConfirmedError, audit: Audit) -> str:
    """The error's message. If it may be due to a path loss that used to hold one way only, it says so first."""
    sinr = audit.interference.sinr
    if error.status is Status.FALSE and audit.is_older and sinr is not None and sinr.has_one_way_losses:
        return f"this result no longer holds now that a path loss counts both ways unless its reverse is given; {error}"
    return str(error)
