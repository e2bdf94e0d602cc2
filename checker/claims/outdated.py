"""Claim: a result of format 1 or 2 does not rest on a reading that has since been found wrong."""

from ..audit import Audit
from ..outcome import NotConfirmedError, Status

_LEFT_OUT = "cut off and left out: "
_LESS_INTERFERENCE = ", some links in use no longer interfere, since hops are counted over the links that are left"


def check(audit: Audit) -> None:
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
