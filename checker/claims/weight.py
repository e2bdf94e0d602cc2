"""Claim: CSMA's weight function is of class C, or is not, as the verdicts and `weight_class` have it."""

from ..audit import Audit
from ..reading import Entry
from ..weights import as_power, is_in_classes

MEMBERSHIPS = ("yes", "no", "unknown")
_PAPER_WEIGHT = "log(0.1*x)"


def is_taken_as_suitable(audit: Audit) -> bool:
    """Whether the verdicts count the weight as of class C. An older one without a weight assumes that it is."""
    classes = audit.result["weight_class"]
    if not classes.is_null:
        return classes["in_c"].one_of(MEMBERSHIPS) == "yes"
    return audit.is_older or _decided(audit) is True


def check(audit: Audit) -> None:
    """A class that is stated as unknown claims nothing."""
    option, classes = audit.options.optional("weight"), audit.result["weight_class"]
    if audit.is_older and (option.is_null or classes.is_null):
        if option.is_null != classes.is_null:
            raise classes.false("weight-class", "there is a class exactly when a weight function was given")
        audit.mark_checked(option, classes)
        return
    is_member = _decided(audit)
    if is_member is None:
        if audit.is_older and not is_taken_as_suitable(audit):  # Then no guarantee rests on it.
            return
        raise option.undecided("weight-form", "only powers of x and their logarithms can be classified here")
    if not classes.is_null:
        classes.allow_only("in_b", "in_c", "reason", "power")
        for stated in (classes["in_b"], classes["in_c"]):
            if stated.one_of(MEMBERSHIPS) == ("no" if is_member else "yes"):
                raise stated.false("weight-member", "this is not true of options.weight")
            audit.mark_checked(stated)
        _check_power(audit, classes["power"])
    audit.mark_checked(option, *([classes] if classes.is_null else []))


def _functions(audit: Audit) -> set[str]:
    """The weight functions of the links that flows use, or of all links where none does."""
    option = audit.options["weight"]
    if not isinstance(option.value, dict):
        return {option.text()}
    by_link = {link: function.text() for link, function in option.members()}
    in_use = {link for flow in audit.network.flows.values() for link in flow.route} or audit.network.links
    return {by_link.get(link, by_link.get("*", _PAPER_WEIGHT)) for link in in_use}


def _decided(audit: Audit) -> bool | None:
    """Whether all the functions are in both classes. One that is in neither settles it."""
    found = set()
    for function in _functions(audit):
        audit.clock.tick()
        found.add(is_in_classes(function))
    if False in found:
        return False
    return None if None in found else True


def _check_power(audit: Audit, stated: Entry) -> None:
    """Where a factor is irrational, only the exponents are compared, and the entry stays unchecked."""
    if stated.is_null:
        audit.mark_checked(stated)
        return
    powers = [as_power(text) for text in (stated.text(), *_functions(audit))]
    factors = {power and power.factor for power in powers}
    if len({power.exponent for power in powers if power}) > 1 or len(factors - {None}) > 1:
        raise stated.false("weight-power", "this is another function than options.weight")
    if None not in factors:
        audit.mark_checked(stated)
