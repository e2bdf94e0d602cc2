"""Finding the load of a scenario whose links fade or whose traffic peaks."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import partial
from itertools import product
from typing import Any

from ...base.deadline import Deadline
from ...base.errors import counted
from ...base.log import logged_step, steps_as_details
from ...network.conditions import (
    Independent,
    Listed,
    fades_fast,
    has_peaks,
    independent_links,
    links_change,
    listed_states,
    may_cut_off,
    mean_capacities,
)
from ...network.elements import ONE, ZERO, reverses
from ...network.model import Scenario, recorded_options, sending
from ..load import LoadBounds
from .answer import ChangingLoad, StateLoad, greatest, share_below
from .chances import Chance, Chances
from .fast import FastFading
from .medium import Medium
from .peaks import Evidence, Worst, by_branching, without_branching

_MOST_JOINT_STATES, _MOST_STATES_TIMES_LINKS = 1024, 200_000
_FINEST = 10**100


def changing_load(scenario: Scenario, deadline: Deadline) -> ChangingLoad:
    """Users call this through `load_factor`."""
    options = recorded_options(scenario, method="auto", frame=None, upgrades=False, time_limit=deadline.seconds)
    with logged_step("finding demands and conflicts") as log:
        medium = Medium(sending(scenario), deadline)
        groups = independent_links(scenario, medium.space.index)
        log.outcome = f"{counted(len(medium.space.links), 'link')} with flow"
    with logged_step("going through the states") as log, steps_as_details():
        result = (_fast if fades_fast(scenario) else _slow)(options, medium, groups)
        log.outcome = result._summary()
    return result


def _how_many_fit(groups: Sequence[Independent], medium: Medium) -> int:
    """Of the first groups, so many can have all their joint states listed."""
    states = max(1, len(medium.scenario.states))
    most = min(_MOST_JOINT_STATES, _MOST_STATES_TIMES_LINKS // len(medium.space.links))
    for number, group in enumerate(groups):
        if (states := states * len(group.levels)) > most:
            return number
    return len(groups)


def _joint_states(scenario: Scenario, seen: Sequence[Independent]) -> list[tuple[Listed, dict[str, Fraction]]]:
    """Each listed state with each choice of these groups' levels; and the links that are then below their best."""
    joint = []
    for state, levels in product(listed_states(scenario), product(*(range(len(group.levels)) for group in seen))):
        chosen = list(zip(seen, levels, strict=True))
        changed = {link: capacity for group, level in chosen for link, capacity in group.at(level).items()}
        probability = math.prod((group.levels[level][1] for group, level in chosen), start=state.probability)
        low = {group.links[0]: changed[group.links[0]] for group, level in chosen if level}
        joint.append((Listed(state.name, probability, {**state.capacities, **changed}), low))
    return joint


def _proofs(medium: Medium, seen: Iterable[Independent], **parts: Any) -> Evidence:
    order = [medium.space.links[link] for link in medium.order]
    empty = dict.fromkeys(("worst", "fixed", "blind", "chances"))
    return {"order": order, "seen": [group.links[0] for group in seen], **empty, **parts}


def _fast(options: Mapping[str, object], medium: Medium, groups: Sequence[Independent]) -> ChangingLoad:
    scenario, peaks, rates = medium.scenario, medium.peaks, medium.peaks.rates()
    means = mean_capacities(scenario)
    carried = medium.carried(means)
    blind = medium.worst(carried, rates)

    def weight_in_the_bottleneck(group: Independent) -> Fraction:
        links = (medium.space.index[link] for link in group.links if link in medium.space.index)
        return sum((blind.prices.get(link, 0) * rates[link] for link in links), ZERO)

    by_weight = sorted(groups, key=weight_in_the_bottleneck, reverse=True)
    seen, unseen = by_weight[: _how_many_fit(by_weight, medium)], by_weight[_how_many_fit(by_weight, medium) :]
    fading = FastFading(medium, [state for state, _ in _joint_states(scenario, seen)], groups, unseen)
    fixed = fading.solve(rates)
    worst = by_branching(without_branching(fixed, peaks), fading.solve, peaks, medium.deadline.share(2 / 3))
    blind = by_branching(blind, partial(medium.solve, carried), peaks, medium.deadline)
    fixed_proof = [Worst.of(fixed).json()] if peaks.has_choice else None
    return ChangingLoad(
        options,
        scenario,
        load=greatest([worst]),
        blind_load=greatest([blind]),
        at_peak=worst.at_peak if has_peaks(scenario) else None,
        fixed_load=greatest([Worst.of(fixed) if peaks.has_choice else worst]) if has_peaks(scenario) else None,
        _proofs=_proofs(medium, seen, worst=[worst.json()], fixed=fixed_proof, blind=blind.json()),
        _shown=means,
    )


def _slow(options: Mapping[str, object], medium: Medium, groups: Sequence[Independent]) -> ChangingLoad:
    scenario, peaks, rates = medium.scenario, medium.peaks, medium.peaks.rates()
    seen, unseen = (groups, ()) if _how_many_fit(groups, medium) == len(groups) else ((), groups)
    lowest = {link: capacity for group in unseen for link, capacity in group.at(group.lowest_up).items()}
    joint, limit = _joint_states(scenario, seen), 1 / (ONE + (scenario.epsilon or 0))
    carried = [medium.carried({**state.capacities, **lowest}) for state, _ in joint]
    worst = [medium.worst(own, rates) if all(own) else None for own in carried]
    fixed = [Worst.of(medium.solve(own, rates)) if all(own) else None for own in carried] if peaks.has_choice else None
    open_ones = [(number, each) for number, each in enumerate(worst) if each and each.lower < each.upper]
    for number, each in sorted(open_ones, key=lambda pair: -pair[1].upper):
        if each.upper > greatest(worst).lower or (each.lower < 1 and limit <= each.upper):
            worst[number] = by_branching(
                each, partial(medium.solve, carried[number]), peaks, medium.deadline.share(2 / 3)
            )

    states = tuple(
        StateLoad(state.name, low, state.probability, each and greatest([each]))
        for (state, low), each in zip(joint, worst, strict=True)
    )
    chances = (
        [
            Chances(medium, state.capacities, unseen, limit).bounds(each.at_peak) if each else None
            for (state, _), each in zip(joint, worst, strict=True)
        ]
        if unseen
        else None
    )
    highest = max(range(len(joint)), key=lambda number: greatest([worst[number]]).lower if worst[number] else -1)
    at_peak = (worst[highest] or without_branching(medium.solve(medium.carried({}), rates), peaks)).at_peak
    is_cut = may_cut_off(scenario, medium.space.index)
    return ChangingLoad(
        options,
        scenario,
        load=None if is_cut else greatest(worst),
        availability=_availability(states, chances) if links_change(scenario) else None,
        states=states,
        costliest_links=_blame(medium, [state for state, _ in joint], carried, worst, chances),
        at_peak=at_peak if has_peaks(scenario) else None,
        fixed_load=greatest(fixed or worst) if has_peaks(scenario) and not is_cut else None,
        _proofs=_proofs(
            medium,
            seen,
            worst=[each and each.json() for each in worst],
            fixed=fixed and [each and each.json() for each in fixed],
            chances=chances and [each and each.evidence for each in chances],
        ),
        _shown={**joint[highest][0].capacities, **lowest} if worst[highest] else mean_capacities(scenario),
    )


def _availability(states: Sequence[StateLoad], chances: Sequence[Chance | None] | None) -> LoadBounds:
    if chances is None:
        return share_below(states, ONE)
    known = [(state.probability, chance) for state, chance in zip(states, chances, strict=True) if chance]
    lower = sum((probability * chance.lower for probability, chance in known), ZERO)
    upper = sum((probability * chance.upper for probability, chance in known), ZERO)
    if lower == upper or max(lower.denominator, upper.denominator) <= _FINEST:
        return LoadBounds(lower, upper)
    return LoadBounds(Fraction(math.floor(lower * 10**15), 10**15), Fraction(math.ceil(upper * 10**15), 10**15))


def _blame(
    medium: Medium,
    states: Sequence[Listed],
    carried: Sequence[Sequence[Fraction]],
    worst: Sequence[Worst | None],
    chances: Sequence[Chance | None] | None,
) -> dict[str, Fraction]:
    """A state that fails counts against its links at 0, or else the link of its bottleneck that has lost most."""
    best, rates = [max(own) for own in zip(*carried, strict=True)], medium.peaks.rates()
    blame: defaultdict[str, Fraction] = defaultdict(Fraction)
    for state, own, found, chance in zip(states, carried, worst, chances or [None] * len(states), strict=True):
        if chance:
            shares = chance.blame
        elif found is None:
            shares = {medium.space.links[link]: ONE for link, capacity in enumerate(own) if not capacity}
        else:
            lost = {link: price * rates[link] * (1 - own[link] / best[link]) for link, price in found.prices.items()}
            weakest = max(lost, key=lost.__getitem__)
            shares = {medium.space.links[weakest]: ONE} if found.lower >= 1 and lost[weakest] else {}
        for link, share in shares.items():
            blame[link] += state.probability * share
    reverse, by_pair = reverses(medium.scenario.links), dict[str, Fraction]()
    for link in sorted(blame, key=lambda link: -blame[link]):
        if reverse.get(link) not in by_pair:
            by_pair[link] = blame[link]
    return by_pair
