"""What to buy: the words of `plan`."""

from __future__ import annotations

from collections import Counter
from fractions import Fraction
from typing import TYPE_CHECKING, cast

from ...base.errors import counted, listing
from ...base.numbers import brief
from ...capacity.load import describe_bounds
from ...network.naming import Naming
from .layout import page, table
from .load import cause_sentence

if TYPE_CHECKING:
    from ...planning.upgrades.answer import PlanResult
    from ...planning.upgrades.offers import Offer

SHOPPING_HEADER, STEPS_HEADER = ("buy", "cost", "what changes"), ("for", "load", "buy")


def plan_text(result: PlanResult, names: Naming, saved_as: str | None = None) -> str:
    """What `plan` prints."""
    load, channels = result._step._proof, Counter((result.channels or {}).values())
    rows = [
        ("Routes", "All loads are those of the best routes, which may split flows." if result.rerouted else None),
        ("Channels", ", ".join(f"{counted(links, 'link')} on {name}" for name, links in sorted(channels.items()))),
        ("Then limited by", cause_sentence(load.bottleneck, Naming(result.scenario)) if load else None),
        ("Saved", f"The new scenario is in {saved_as}." if saved_as and saved_as != "-" else None),
        ("Next", None if saved_as or not (result.chosen or channels) else "-o FILE saves the new scenario."),
    ]
    shopping = table(SHOPPING_HEADER, shopping_rows(result, names), most=len(result.chosen)) if result.chosen else ""
    steps = table(STEPS_HEADER, steps := step_rows(result, names), most=len(steps)) if result.chosen else ""
    return page(plan_sentence(result), shopping, steps, rows)


def plan_sentence(result: PlanResult) -> str:
    """What the purchase gives, and how sure it is to be the best."""
    before, after = (describe_bounds(load.lower, load.upper) for load in (result.steps[0].load, result.load))
    target, bound = cast(Fraction | None, result.options["target_load"]), result.bound or Fraction(0)
    buying = f"{counted(len(result.chosen), 'option')} for {brief(result.cost)}"
    gain = (
        f"Buy {buying}, and the load falls from {before} to {after}."
        if result.chosen
        else f"Buy nothing: the load is {after}."
    )
    if result.channels is not None:
        best = "none can do better" if result.optimal else f"none can be below the pool's {brief(bound)}"
        return f"With fixed channels{f' and {buying}' if result.chosen else ''}, the load is {after}; {best}."
    if target is not None and result.misses_target:
        if bound > target:
            return f"No choice reaches load {brief(target)}: none is below {brief(bound)}. The best found: {gain}"
        return f"No choice was found that reaches load {brief(target)}, though one may exist. {gain}"
    if target is not None:
        cheapest = "Nothing cheaper reaches" if result.optimal else "Time ran out, so something cheaper may reach"
        return f"{gain} {cheapest} {brief(target)}." if result.cost else gain
    if result.optimal:
        return f"{gain} No choice within the budget does better."
    return f"{gain} That is the best found; no choice within the budget is below {brief(bound)}."


def shopping_rows(result: PlanResult, names: Naming) -> list[tuple[str, str, str]]:
    """One for each option that is chosen."""
    offers = map(result.offers.__getitem__, result.chosen)
    return [(_name(offer, names), brief(offer.cost), _change(offer, names)) for offer in offers]


def step_rows(result: PlanResult, names: Naming) -> list[tuple[str, str, str]]:
    """The load for each budget, so that one sees where more money stops helping."""
    return [
        (
            brief(step.cost),
            describe_bounds(step.load.lower, step.load.upper),
            listing((_name(result.offers[name], names) for name in step.chosen), 3) or "nothing",
        )
        for step in (*result.steps, result._step)
    ]


def _name(offer: Offer, names: Naming) -> str:
    return names.link(offer.name) if offer.name in offer.capacities else offer.name


def _change(offer: Offer, names: Naming) -> str:
    if offer.gateway:
        return f"a gateway at {names.node(offer.gateway)}"
    if offer.add:
        ends = (names.node(str(end)) for end in (offer.add[0].source, offer.add[0].target))
        return f"a new link of {names.amount(offer.add[0].capacity)}, from {' to '.join(ends)}"
    if offer.radios:
        return ", ".join(f"{radios} radios at {names.node(node)}" for node, radios in offer.radios.items())
    link, capacity = next(iter(offer.capacities.items()))
    kind = "becomes a cable of" if offer.cables else f"goes from {brief(names.scenario.link_by_id[link].capacity)} to"
    return f"{names.link(link)} {kind} {names.amount(capacity)}"
