"""Claim: each verdict, with its reasons and its theorem, is the one that follows from the claims checked before."""

from fractions import Fraction

from ..audit import Audit
from ..reading import Entry
from ..schedulers import ALWAYS_LISTED, SCHEDULERS, Scheduler
from .cut_off import sending_without_route
from .load import Bounds, read_bounds
from .weight import is_taken_as_suitable

VERDICTS = ("guaranteed", "not-guaranteed", "overloaded", "undecided")
OVERLOAD_THEOREM = "the bottleneck bound: outside Λ*, the weighted backlog grows under every scheduler"
CERTIFICATE_THEOREM = "lambdastar's own theorem on FIFO with flow-loops, which is not peer-reviewed"


def asked_scheduler(audit: Audit) -> Scheduler:
    """The scheduler that the verdict is about. An unknown one is unreadable, since "true" would vouch for nothing."""
    return SCHEDULERS[audit.result["scheduler"].one_of(SCHEDULERS)]


def relies_on_certificate(audit: Audit, scheduler: Scheduler) -> bool:
    """Whether a certificate excuses a loop. `extended` is recorded as the caller gave it, so 1 counts as true."""
    has_both = not audit.result["loop"].is_null and not audit.result["loop_certificate"].is_null
    return scheduler.takes_certificate and has_both and bool(audit.options.optional("extended").value)


def check(audit: Audit) -> None:
    """Derive each verdict afresh, and compare."""
    result, scheduler, bounds = audit.result, asked_scheduler(audit), read_bounds(audit)
    option = audit.options["scheduler"]
    if option.text() != result["scheduler"].text():
        raise option.false("scheduler", "the verdict is for another scheduler than the one asked about")
    reasons = _reasons(audit, scheduler, bounds)
    verdict = _verdict(reasons)
    if result["verdict"].one_of(VERDICTS) != verdict:
        raise result["verdict"].false("verdict", f"the evidence gives the verdict {verdict}")
    if sorted(result["reasons"].texts()) != reasons:
        raise result["reasons"].false("reasons", f"the evidence gives the reasons {reasons}")
    if result["theorem"].text() != _theorem(audit, scheduler, verdict):
        raise result["theorem"].false("theorem", "this is not the theorem that applies")
    listed = _check_all_schedulers(audit, bounds)
    _check_margins(audit, scheduler, verdict, bounds)
    _check_max_load(audit, bounds)

    audit.confirm(
        "every verdict follows from the evidence",
        *listed,
        *(result[key] for key in ("scheduler", "verdict", "reasons", "theorem")),
    )
    audit.mark_checked(option, audit.options.optional("extended"), audit.options.optional("window"))


def _reasons(audit: Audit, scheduler: Scheduler, bounds: Bounds) -> list[str]:
    """The hypotheses of the scheduler's theorem that fail, or that the bounds leave open, in alphabetical order."""
    epsilon = audit.network.epsilon if scheduler.uses_epsilon else None
    growth = 1 + (epsilon or 0)
    has_loop = not audit.result["loop"].is_null
    window = audit.options.optional("window")
    window_is_too_small = not window.is_null and window.integer() < 2
    stands = {
        "cut-off": bool(sending_without_route(audit)),
        "outside": bounds.lower > 1,
        "boundary": bounds.lower == 1,
        "epsilon-too-large": bounds.lower < 1 <= growth * bounds.lower,
        "time-limit": growth * bounds.lower < 1 <= growth * bounds.upper,
        "epsilon-zero": epsilon == 0,
        "flow-loop": scheduler.fifo and has_loop and not relies_on_certificate(audit, scheduler),
        "not-pairwise": scheduler.csma and not audit.network.is_pairwise,
        "window": scheduler.csma and window_is_too_small,
        "weight-class": scheduler.csma and not is_taken_as_suitable(audit),
    }
    return sorted(reason for reason, holds in stands.items() if holds)


def _verdict(reasons: list[str]) -> str:
    if not reasons:
        return "guaranteed"
    if "outside" in reasons:
        return "overloaded"
    return "undecided" if reasons == ["time-limit"] else "not-guaranteed"


def _theorem(audit: Audit, scheduler: Scheduler, verdict: str) -> str:
    if verdict == "overloaded":
        return OVERLOAD_THEOREM
    if relies_on_certificate(audit, scheduler):
        return CERTIFICATE_THEOREM
    if audit.network.scope == "topology" and scheduler.fifo:
        return f"{scheduler.theorem}, with lambdastar's sharpening of their Corollary 5"
    return scheduler.theorem


def _check_all_schedulers(audit: Audit, bounds: Bounds) -> list[Entry]:
    """The entries that were checked. That of a scheduler which is unknown here is left unchecked."""
    listed, checked = audit.result["schedulers"], []
    for name, scheduler in SCHEDULERS.items():
        if name in ALWAYS_LISTED or name in listed:
            verdict = _verdict(_reasons(audit, scheduler, bounds))
            if listed[name].one_of(VERDICTS) != verdict:
                raise listed[name].false("other-verdict", f"the evidence gives the verdict {verdict}")
            checked.append(listed[name])
    return checked


def _check_margins(audit: Audit, scheduler: Scheduler, verdict: str, bounds: Bounds) -> None:
    """Both solve (1+ε) × load < 1: for ε where the load is known, and for the load where it is not."""
    has_load = not audit.result["capacity"].is_null
    epsilon_below, load_below = audit.result["epsilon_below"], audit.result["load_below"]
    room = 1 / bounds.upper - 1 if has_load and bounds.upper < 1 else None
    if epsilon_below.number_or_null() != room:
        raise epsilon_below.false("epsilon-below", "this must be 1/upper - 1 at a load below 1, and else null")
    epsilon = audit.network.epsilon if scheduler.uses_epsilon else None
    covered = 1 / Fraction(1 + (epsilon or 0)) if verdict == "guaranteed" and not has_load else None
    if load_below.number_or_null() != covered:
        raise load_below.false("load-below", "this must be 1/(1+epsilon) for a guarantee without rates, and else null")
    audit.mark_checked(epsilon_below, load_below)


def _check_max_load(audit: Audit, bounds: Bounds) -> None:
    """`max_load_met` is null with no such gate or no load, and also if the gate lies between the bounds."""
    option, stated = audit.options.optional("max_load"), audit.result["max_load_met"]
    met = None
    if not option.is_null:
        ceiling = option.positive()
        if audit.network.scope != "rates":
            raise option.false("max-load-scope", "this gate refuses a scenario without rates")
        if not audit.result["capacity"].is_null and not bounds.lower <= ceiling < bounds.upper:
            met = bounds.upper <= ceiling
    if (None if stated.is_null else stated.flag()) != met:
        raise stated.false("max-load-met", "this is not what the bounds say of options.max_load")
    audit.mark_checked(option, stated)
