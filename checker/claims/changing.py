"""Claims about links that fade and traffic that peaks: the load, the availability, and the loads beside them."""

import math
from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction

from ..audit import Audit
from ..conditions import Capacities, Group, State
from ..outcome import total
from ..reading import Entry
from .load import Bounds, bounds_in, check_bottleneck, evidence_of, read_weights, region_of
from .peaks import Amounts, Prover

_STEPS, _CERTAIN = 4096, 2**48
_MOST_STATES = 1_000_000


def check_changing(audit: Audit) -> None:
    """Only `check` and `capacity` take such a scenario. All else is about one state of it."""
    conditions = audit.conditions
    if not conditions.is_changing:
        return
    if audit.command not in ("check", "capacity") or audit.is_older:
        raise audit.result["scenario"].false("one-state", "this kind of result cannot be about a scenario that changes")
    result = evidence_of(audit)
    if result.is_null:
        audit.mark_checked(result)
        return
    evidence = result["evidence"]
    prover, seen = Prover(audit, evidence["order"]), evidence["seen"].texts()
    listed = 1 if conditions.is_fast else len(list(evidence["worst"].items()))
    are_groups = len(conditions.groups.keys() & seen) == len(seen)
    if (
        not are_groups
        or not (conditions.is_fast or conditions.count(seen) == listed)
        or conditions.count(seen) > _MOST_STATES
    ):
        raise evidence["seen"].false(
            "seen", "these must be links that change independently, with evidence for each state"
        )
    states, unseen = (
        list(conditions.joint(seen)),
        [group for name, group in conditions.groups.items() if name not in seen],
    )
    figures = (_check_fast if conditions.is_fast else _check_slow)(prover, result, states, unseen)
    if not conditions.has_peaks:
        figures["fixed_load"] = None
    for key in ("load", "availability", "blind_load", "fixed_load"):
        _check_figure(result[key], figures.get(key))
    load = figures["load"]
    if result["region"].text() != (region_of(load) if load else "outside"):
        raise result["region"].false("worst-region", "this is not what the load makes the region")
    _check_at_peak(audit, result)
    keys = ("load", "region", "availability", "blind_load", "fixed_load", "at_peak", "states", "evidence")
    audit.confirm(
        "the evidence proves each figure, over all states and all choices of peaks", *(result[key] for key in keys)
    )


def _check_figure(stated: Entry, proved: Bounds | None) -> None:
    """Wider bounds than those that are proved are true too."""
    bounds = None if stated.is_null else Bounds(stated["lower"].number(), stated["upper"].number())
    if (bounds is None) != (proved is None) or (
        bounds and proved and not (bounds.lower <= proved.lower and proved.upper <= bounds.upper)
    ):
        raise stated.false("figure", "the evidence does not prove this")


def _check_at_peak(audit: Audit, result: Entry) -> None:
    """They are those of a state whose lower bound is the greatest."""
    known = [worst for worst in result["evidence"]["worst"].items() if not worst.is_null]
    highest = max(known, key=lambda worst: bounds_in(worst).lower, default=None)
    expected = (
        (highest["at_peak"].value if highest else result["at_peak"].value) if audit.conditions.has_peaks else None
    )
    if result["at_peak"].value != expected:
        raise result["at_peak"].false("worst-peaks", "these are not the peaks that give the lower bound")


def _greatest(loads: Iterable[Bounds | None]) -> Bounds:
    known = [load for load in loads if load]
    return Bounds(
        max((load.lower for load in known), default=Fraction(0)),
        max((load.upper for load in known), default=Fraction(0)),
    )


def _one_timetable(prover: Prover, fixed: Entry) -> Entry | None:
    """Where all choices of peaks are alike, that load is the worst one, and needs no evidence of its own."""
    return fixed if 0 < prover.most < len(prover.peaky) else None


def _check_fast(prover: Prover, result: Entry, states: list[State], unseen: list[Group]) -> dict[str, Bounds | None]:
    evidence, means = result["evidence"], prover.conditions.means()
    if not all(prover.conditions.carried(means, link) for link in prover.greatest) or result["states"].value != []:
        raise result["states"].false("fast-states", "under fast fading no state is listed, and no link is always at 0")
    load, fixed = (
        prover.check_fast(_nth(evidence["worst"], 0), states, unseen),
        _one_timetable(prover, evidence["fixed"]),
    )
    return {
        "load": load,
        "blind_load": prover.check_at(evidence["blind"], means),
        "fixed_load": prover.check_fast(_nth(fixed, 0), states, unseen, is_fixed=True) if fixed else load,
    }


def _nth(entries: Entry, number: int) -> Entry:
    """An item that is missing is null."""
    is_there = isinstance(entries.value, list) and number < len(entries.value)
    return entries.item(number) if is_there else Entry(None, (*entries.place, number), entries.clock)


def _check_slow(prover: Prover, result: Entry, states: list[State], unseen: list[Group]) -> dict[str, Bounds | None]:
    """The links that are not listed are at the lowest level that carries anything."""
    evidence, conditions = result["evidence"], prover.conditions
    lowest = {link: capacity for group in unseen for link, capacity in group.up[-1][1].items()}
    fixed, loads, fixed_loads, chances = _one_timetable(prover, evidence["fixed"]), [], [], []
    for number, state in enumerate(states):
        capacities = state.capacities | lowest
        is_cut = any(not capacity and link in prover.greatest for link, capacity in capacities.items())
        loads.append(load := None if is_cut else prover.check_at(_nth(evidence["worst"], number), capacities))
        if load:
            fixed_loads.append(prover.check_at(_nth(fixed, number), capacities, is_fixed=True) if fixed else load)
            fits = Bounds(Fraction(load.upper < 1), Fraction(load.lower < 1))
            chance = _chance_bounds(prover, _nth(evidence["chances"], number), state, unseen) if unseen else fits
            chances.append(Bounds(state.probability * chance.lower, state.probability * chance.upper))
    described = [
        {
            "name": state.name,
            "levels": {link: str(own) for link, own in state.low.items()},
            "probability": str(state.probability),
        }
        | {"load": load and _nth(evidence["worst"], number)["load"].value}
        for number, (state, load) in enumerate(zip(states, loads, strict=True))
    ]
    if result["states"].value != described or (not unseen and not evidence["chances"].is_null):
        raise result["states"].false("states", "these are not the joint states, each with the load that is proved")
    availability = Bounds(*(total((chance[side] for chance in chances), result.clock) for side in (0, 1)))
    is_cut = conditions.may_cut_off(set(prover.greatest))
    return {
        "load": None if is_cut else _greatest(loads),
        "fixed_load": None if is_cut else _greatest(fixed_loads),
        "availability": availability if conditions.links_change else None,
    }


def _chance_bounds(prover: Prover, evidence: Entry, state: State, groups: list[Group]) -> Bounds:
    """The chance that all links are up and the load is below 1. The lower bound is for a load below 1 ÷ (1+ε)."""
    audit, limit = prover.audit, 1 / Fraction(1 + (prover.audit.network.epsilon or 0))
    group_of = {link: number for number, group in enumerate(groups) for link in group.links}
    if evidence["floor"].is_null:  # By Harris's inequality, since more capacity never makes a clique fuller.
        shares = (
            _fitting(prover, {link: prover.greatest[link] / limit for link in each}, state, groups, group_of, True)
            for each in prover.cliques
        )
        lower = math.prod(shares, start=Fraction(bool(prover.cliques)))
    else:
        lower = _above_the_floor(prover, evidence["floor"], state, groups, limit)
    upper, used = Fraction(1), set[int]()
    for bottleneck in evidence["bottlenecks"].items():
        check_bottleneck(audit, bottleneck)
        weights = read_weights(audit, bottleneck)
        own = {group_of[link] for link in weights if link in group_of}
        if own & used:
            raise bottleneck.false("independent", "this shares a link that changes with an earlier bottleneck")
        weighted = {link: weights[link] * rate for link, rate in prover.rates_at(evidence["at_peak"], weights).items()}
        upper, used = upper * _fitting(prover, weighted, state, groups, group_of, False), used | own
    all_up = math.prod((sum(chance for chance, _ in group.up) for group in groups), start=Fraction(1))
    return Bounds(all_up * lower, all_up * upper)


def _above_the_floor(prover: Prover, floor: Entry, state: State, groups: list[Group], limit: Fraction) -> Fraction:
    """The chance that no link is below these levels, at which everything fits."""
    capacities, chance = dict(state.capacities), Fraction(1)
    for group in groups:
        stated = floor["levels"].optional(group.links[0])
        kept = group.up if stated.is_null else group.up[: max(stated.integer(), 0) + 1]
        capacities |= kept[-1][1]
        chance *= Fraction(sum(each for each, _ in kept)) / sum(each for each, _ in group.up)
    prover.check_upper(floor, prover.demands(prover.greatest, capacities), floor["load"].number())
    return chance * (floor["load"].number() < limit)


def _fitting(
    prover: Prover, rates: Amounts, state: State, groups: list[Group], group_of: dict[str, int], is_lower: bool
) -> Fraction:
    """The chance that Σ rate ÷ capacity is below 1, rounded down if `is_lower`, and else up."""

    def load(links: Iterable[str], level: Capacities) -> Fraction:
        return total(
            (
                rates[link] / prover.conditions.carried(level if link in level else state.capacities, link)
                for link in links
                if link in rates
            ),
            prover.audit.clock,
        )

    own = [groups[number] for number in sorted({group_of[link] for link in rates if link in group_of})]
    steady = load((link for link in rates if link not in group_of), {})
    if steady + sum(load(group.links, group.up[-1][1]) for group in own) < 1:
        return Fraction(1)
    room = 1 - steady - sum(load(group.links, group.up[0][1]) for group in own)
    if room <= 0:
        return Fraction(0)
    below, beyond = {0: _CERTAIN}, 0
    for group in own:
        before, below, up = below, defaultdict(int), sum(chance for chance, _ in group.up)
        for chance, level in group.up:
            exact = (load(group.links, level) - load(group.links, group.up[0][1])) / room * _STEPS
            steps, (top, bottom) = math.ceil(exact) if is_lower else math.floor(exact), (chance / up).as_integer_ratio()
            for taken, parts in before.items():
                if taken + steps < _STEPS:
                    below[taken + steps] += parts * top // bottom
                else:
                    beyond += parts * top // bottom
    return Fraction(sum(below.values()) if is_lower else _CERTAIN - beyond, _CERTAIN)
