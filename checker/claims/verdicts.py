"""Claims: each verdict follows from the claims checked before, and admits all that it takes on trust.

A scheduler is the hypotheses of its theorem, so no claim tests a scheduler's name. Theorems and assumptions are checked
by their codes, and their wording is free.
"""

from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

from ..audit import Audit
from ..reading import Entry, quoted
from . import older
from .flows import sending_without_route
from .load import Bounds, bounds_in, read_bounds
from .weight import is_taken_as_suitable


class Scheduler(NamedTuple):
    """What a guarantee needs beyond a load below 1."""

    uses_epsilon: bool = True
    """It follows shadow queues, so it needs ε > 0 and (1+ε) × load < 1."""
    fifo: bool = False
    """It needs routes without a flow-loop."""
    takes_certificate: bool = False
    """With `--extended`, a loop certificate will do instead."""
    csma: bool = False
    """It needs pairwise conflicts, a weight function of class C, and a contention window of at least 2."""


SCHEDULERS = {
    "hq-mws": Scheduler(),
    "plq-mws": Scheduler(),
    "flq-mws": Scheduler(fifo=True, takes_certificate=True),
    "plq-csma": Scheduler(csma=True),
    "flq-csma": Scheduler(fifo=True, csma=True),
    "bp": Scheduler(uses_epsilon=False),
}

ALWAYS_LISTED = ("hq-mws", "plq-mws", "flq-mws", "plq-csma", "flq-csma", "bp")
"""Every result has a verdict for these. This never grows, so that a new scheduler leaves stored results true."""


SCOPES = ("rates", "routes", "topology")


def check_scope(audit: Audit) -> None:
    """The scope decides which evidence the later claims ask for, so it must be the scenario's own."""
    actual = audit.network.scope
    stated, required = audit.result["scope"], audit.options.optional("require_scope")
    if stated.one_of(SCOPES) != actual:
        raise stated.false("scope", f"the scenario has scope {actual}")
    if not required.is_null and required.one_of(SCOPES) != actual:
        raise required.false("required-scope", f"the scenario has scope {actual}, so this gate would have refused it")
    capacity = audit.result["capacity"]
    all_are_cut_off = bool(sending_without_route(audit)) and not audit.network.routes
    if capacity.is_null == (actual == "rates" and not all_are_cut_off):
        raise capacity.false(
            "load-in-scope", "a result has a load exactly when its scope is rates, and not all are cut off"
        )
    audit.mark_checked(stated, required)


VERDICTS = ("guaranteed", "not-guaranteed", "overloaded", "undecided")


def asked_scheduler(audit: Audit) -> Scheduler:
    """The scheduler that the verdict is about. An unknown one is unreadable, since "true" would vouch for nothing."""
    return SCHEDULERS[audit.result["scheduler"].one_of(SCHEDULERS)]


def relies_on_certificate(audit: Audit, scheduler: Scheduler) -> bool:
    """Whether a certificate excuses a loop. `extended` is recorded as the caller gave it, so 1 counts as true."""
    has_both = not audit.result["loop"].is_null and not audit.result["loop_certificate"].is_null
    return (
        scheduler.takes_certificate
        and has_both
        and not audit.conditions.is_changing
        and bool(audit.options.optional("extended").value)
    )


def check_verdicts(audit: Audit) -> None:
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
    theorem = result["theorem" if audit.is_older else "theorem_code"]
    worded = result["theorem"].text()
    code = older.theorem_code(worded, option.text()) if audit.is_older else theorem.text()
    if code != _theorem_code(audit, scheduler, verdict):
        raise theorem.false("theorem", "this is not the theorem that applies")
    listed = _check_all_schedulers(audit, bounds)
    _check_margins(audit, scheduler, verdict, bounds)
    _check_max_load(audit, bounds)

    audit.confirm(
        "every verdict follows from the evidence",
        *listed,
        theorem,
        *(result[key] for key in ("scheduler", "verdict", "reasons")),
    )
    audit.mark_checked(option, audit.options.optional("extended"), audit.options.optional("window"))


def _reasons(audit: Audit, scheduler: Scheduler, bounds: Bounds) -> list[str]:
    """The hypotheses of the scheduler's theorem that fail, or that the bounds leave open, in alphabetical order."""
    epsilon = audit.network.epsilon if scheduler.uses_epsilon else None
    growth = 1 + (epsilon or 0)
    has_loop = not audit.result["loop"].is_null
    window = audit.options.optional("window")
    window_is_too_small = not window.is_null and window.integer() < 2
    conditions = audit.conditions
    is_reached = _is_reached(audit, 1 / Fraction(growth))
    is_short = not conditions.is_fast and conditions.may_cut_off(set(_in_use(audit)))
    if not audit.options.optional("availability").is_null:
        is_short = is_reached is False
        if not is_short:  # The worse states do not count.
            bounds = Bounds(Fraction(0), Fraction(is_reached is None))
    stands = {
        "fading": conditions.is_fast,
        "availability": is_short,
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


def _is_reached(audit: Audit, limit: Fraction) -> bool | None:
    """Whether the load is below the limit as often as was asked; None if that is not known, or was not asked."""
    asked, load = audit.options.optional("availability"), audit.result["capacity"]
    audit.mark_checked(asked)
    if asked.is_null:
        return None
    if load.is_null:  # All flows are cut off.
        return True
    if load["evidence"]["chances"].is_null:
        states = [
            (state["probability"].number(), bounds_in(state))
            for state in load["states"].items()
            if not state["load"].is_null
        ]
        lower = sum(chance for chance, bounds in states if bounds.upper < limit)
        upper = sum(chance for chance, bounds in states if bounds.lower < limit)
    else:
        lower, upper = load["availability"]["lower"].number(), load["availability"]["upper"].number()
    return True if lower >= asked.positive() else False if upper < asked.positive() else None


def _verdict(reasons: list[str]) -> str:
    if not reasons:
        return "guaranteed"
    if "outside" in reasons:
        return "overloaded"
    return "undecided" if reasons == ["time-limit"] else "not-guaranteed"


def _theorem_code(audit: Audit, scheduler: Scheduler, verdict: str) -> str:
    if verdict == "overloaded":
        return "bottleneck"
    if relies_on_certificate(audit, scheduler):
        return "loop-certificate"
    return "any-routes" if audit.network.scope == "topology" and scheduler.fifo else "scheduler"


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
    is_bounded = has_load and not audit.result["capacity"]["load"].is_null
    room = 1 / bounds.upper - 1 if is_bounded and 0 < bounds.upper < 1 else None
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
        if not audit.result["capacity"].is_null and audit.result["capacity"]["load"].is_null:
            met = False
        elif not audit.result["capacity"].is_null and not bounds.lower <= ceiling < bounds.upper:
            met = bounds.upper <= ceiling
    if (None if stated.is_null else stated.flag()) != met:
        raise stated.false("max-load-met", "this is not what the bounds say of options.max_load")
    audit.mark_checked(option, stated)


def check_assumptions(audit: Audit) -> None:
    """A result may list more, which only weakens it. The scenario's caveats count too: they say what was guessed."""
    worded = audit.result["assumptions"]
    sentences = worded.texts()
    listed = set(sentences)
    entry = worded if audit.is_older else audit.result["assumption_codes"]
    codes = older.assumption_codes(audit) if audit.is_older else entry.texts()
    for code, is_needed in _needed(audit).items():
        if is_needed and code not in codes:
            raise entry.false("assumption", f"the verdict also assumes {quoted(code)}")
    for caveat in audit.network.caveats:
        if caveat not in listed:
            raise worded.false("caveat", f"the scenario's caveat {quoted(caveat)} is not repeated here")
    if not audit.is_older and len(sentences) < len(codes) + len(audit.network.caveats):
        raise worded.false("assumption-words", "this needs a sentence for each code, besides the caveats")
    audit.confirm("the assumptions that the verdict needs are all stated", entry)


def _needed(audit: Audit) -> dict[str, bool]:
    """Code → whether the verdict rests on it. A code that is new must not be needed, or stored results turn false."""
    if audit.result["verdict"].text() == "overloaded":
        return {"mean-rates": True}
    network, scheduler, sinr = audit.network, asked_scheduler(audit), audit.interference.sinr
    in_use = [network.links[link] for link in _in_use(audit)]
    is_certified = relies_on_certificate(audit, scheduler)
    epsilon_is_open = scheduler.uses_epsilon and network.epsilon is None
    certificate_sets_epsilon = is_certified and network.scope == "rates"
    return {
        "markov-arrivals": True,
        "any-capacities": scheduler.uses_epsilon and not is_certified and any(link.capacity != 1 for link in in_use),
        "certificate-epsilon": epsilon_is_open and certificate_sets_epsilon,
        "small-epsilon": epsilon_is_open and not certificate_sets_epsilon,
        "radio-model": network.has_radio_model,
        "random-service": any(link.delivery != 1 for link in in_use),
        "unlisted-pairs": sinr is not None and sinr.exponent is None,
        "lasting-states": audit.conditions.has_peaks
        or (audit.conditions.links_change and not audit.conditions.is_fast),
        "independent-links": bool(audit.conditions.all_groups),
        "time-scale-separation": scheduler.csma,
        "window": scheduler.csma and audit.options.optional("window").is_null,
        "weight-class": scheduler.csma and audit.is_older and audit.options.optional("weight").is_null,
    }


def _in_use(audit: Audit) -> Iterable[str]:
    """In scope `topology`, any usable link may come to carry flow."""
    if audit.network.scope == "topology":
        return [name for name, link in audit.network.links.items() if link.usable]
    return audit.network.demand
