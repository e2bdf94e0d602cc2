"""Claim: the verdict is about what the scenario gives (rates, routes or a topology), as `--require-scope` demanded."""

from ..audit import Audit
from .cut_off import sending_without_route

SCOPES = ("rates", "routes", "topology")


def check(audit: Audit) -> None:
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
