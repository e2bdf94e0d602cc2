"""The certificate that a verdict seeks: at which ε, and for given rates or for all."""

import math
from fractions import Fraction

from ...base.deadline import Deadline
from ...base.log import logged_step
from ...base.numbers import brief
from ...network.model import Scenario
from .certificate import FailedSearch, LoopCertificate, build_certificate
from .exemption import has_only_exempt_loops

_FIRST_EPSILON = Fraction(1, 20)
"""The ε for which a loop certificate is first sought, where the scenario gives none."""


def search_certificate(scenario: Scenario, load: Fraction, deadline: Deadline) -> LoopCertificate | FailedSearch:
    """A certificate for the first ε that has one, or else the last search that failed.

    One that exempts nothing is preferred, since it rests on one theorem and not on two.
    """
    with_exemptions = None
    for epsilon in _epsilons_to_try(scenario, load):
        with logged_step("certificate search") as log:
            found = build_certificate(scenario, epsilon, deadline)
            what = "found" if isinstance(found, LoopCertificate) else "none found"
            log.outcome = f"{what} at ε = {brief(found.epsilon)}"
        if isinstance(found, LoopCertificate):
            if not found.exempt:
                return found
            with_exemptions = with_exemptions or found
    return with_exemptions or found


def search_for_any_rates(scenario: Scenario, deadline: Deadline) -> LoopCertificate | FailedSearch | None:
    """For flows without rates: a certificate in which every loop is exempt, and None if one is not.

    That holds at all rates and every ε > 0. A flow whose rate is 0 can only split a component, and adds no conflict.
    """
    with logged_step("certificate search") as log:
        if not has_only_exempt_loops(scenario):
            log.outcome = "a loop has links with conflicts, so it needs rates"
            return None
        log.outcome = "the links of every loop conflict with nothing"
        return build_certificate(scenario, scenario.epsilon or _FIRST_EPSILON, deadline, any_rates=True)


def _epsilons_to_try(scenario: Scenario, load: Fraction) -> list[Fraction]:
    """The scenario's ε. With none given, 0.05 and then a round number near the top of what the load allows."""
    if scenario.epsilon is not None:
        return [scenario.epsilon]
    room = min((1 / load - 1) * Fraction(9, 10), Fraction(1))
    leading_place = Fraction(1)
    while leading_place > room:
        leading_place /= 10
    highest = math.floor(room / leading_place) * leading_place
    return [_FIRST_EPSILON, highest] if highest > _FIRST_EPSILON else [highest]
