"""`plan`: the best set of options for a budget or a target, with what smaller budgets give."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

from ...base.answer import Answer, ExitStatus, jsonable
from ...base.arguments import checks_arguments
from ...base.deadline import DEFAULT_TIME_LIMIT, Deadline, TimeLimit
from ...base.errors import InputError, counted
from ...base.log import logged_step
from ...base.numbers import Number, brief, not_negative, positive
from ...capacity.changing.one_state import one_state
from ...capacity.load import LoadBounds, LoadResult
from ...network.conditions import is_changing, with_conditions_of
from ...network.elements import ZERO
from ...network.formats.writer import to_shared_dict
from ...network.model import Scenario, link_rates, recorded_options, sending
from .bounds import Market
from .channels import assign, with_channels
from .offers import Offer, doublings, with_offers
from .reading import Options, read_offers
from .search import Outcome, Proof, Search

_MOST_STEPS = 20


@dataclass(frozen=True)
class PlanStep:
    """A choice of options.

    Attributes:
        chosen: Their names.
        cost: What they cost together.
        load: The load with them.
    """

    chosen: tuple[str, ...]
    cost: Fraction
    load: LoadBounds
    _scenario: Scenario = field(repr=False, compare=False)
    _proof: LoadResult | None = field(repr=False, compare=False)

    def _json(self) -> dict[str, Any]:
        evidence = self._proof._evidence() if self._proof else {"load": jsonable(self.load)}
        return {"chosen": list(self.chosen), "cost": jsonable(self.cost), **evidence}


@dataclass(frozen=True, repr=False)
class PlanResult(Answer):
    """What to buy.

    Attributes:
        original: The scenario that was given; if it changes, in one state.
        scenario: That with the chosen options, and with its best routes if `rerouted`.
        chosen: The names of the options.
        cost: What they cost together.
        load: The load of `scenario`.
        bound: With a budget, a load that no choice within it can beat. With a target that is met, one that no cheaper
            choice can; or None if this one is free.
        optimal: Whether that proves this choice the best, or the cheapest.
        steps: The best choices that were found for smaller budgets, from nothing upward.
        offers: All options, by name.
        rerouted: Whether new links or gateways were on offer, so that all loads are those of the best routes.
        channels: With `assign_channels`, link of the pool → its fixed channel.
        to_save: `scenario`, with any states and peaks of the one that was given.
    """

    command = "plan"
    original: Scenario
    scenario: Scenario
    chosen: tuple[str, ...]
    cost: Fraction
    load: LoadBounds
    bound: Fraction | None
    optimal: bool
    steps: tuple[PlanStep, ...]
    offers: Mapping[str, Offer]
    rerouted: bool
    channels: Mapping[str, str] | None
    to_save: Scenario
    _step: PlanStep = field(compare=False)
    _proof: dict[str, Any] | None = field(compare=False)

    @property
    def load_before(self) -> Fraction:
        """A proven upper bound on the load with no option."""
        return self.steps[0].load.upper

    @property
    def misses_target(self) -> bool:
        """Whether a target was given, and is not reached."""
        target = self.options["target_load"]
        return isinstance(target, Fraction) and self.load.upper > target

    @property
    def exit_status(self) -> ExitStatus:
        """1 if no choice reaches the target; 3 if the search left a gap, unless channels were assigned; else 0."""
        if self.misses_target:
            target = self.options["target_load"]
            is_sure = isinstance(target, Fraction) and (self.bound or 0) > target
            return ExitStatus.NO if is_sure else ExitStatus.OUT_OF_TIME
        return ExitStatus.SUCCESS if self.optimal or self.channels is not None else ExitStatus.OUT_OF_TIME

    @property
    def _subject(self) -> Scenario:
        return self.original

    def _body(self) -> dict[str, Any]:
        steps = [
            step._json() | ({"flows": to_shared_dict(step._scenario)["flows"]} if self.rerouted else {})
            for step in self.steps
        ]
        return {
            "original": to_shared_dict(self.original),
            "scenario": to_shared_dict(self.scenario),
            "offers": [offer._json() for offer in self.offers.values()],
            **self._step._json(),
            **self._keys("load_before", "bound", "optimal", "rerouted", "channels"),
            "steps": steps,
            "proof": self._proof,
        }

    def _summary(self) -> str:
        loads = f"load {brief(self.load_before)} → {brief(self.load.upper)}"
        return f"{counted(len(self.chosen), 'option')} for {brief(self.cost)}, {loads}{', optimal' * self.optimal}"


@checks_arguments
def plan(
    scenario: Scenario,
    *,
    budget: Number | None = None,
    target_load: Number | None = None,
    options: Options | None = None,
    assign_channels: bool = False,
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT,
) -> PlanResult:
    """The options that lower the load most within a budget, or the cheapest that reach a target load.

    Where the options include new links or gateways, all loads are those of the best routes. Otherwise routes stay.

    Args:
        scenario: The network and its flows. If links fade or traffic peaks, the plan is for one state.
        budget: The most that the options may cost together.
        target_load: The load to reach, in place of a budget.
        options: A YAML file or a spreadsheet, or a list of mappings, as docs/planning.md describes. Without it, an
            option is to double one link in use, with its reverse, at cost 1.
        assign_channels: Then give each link of the pool one fixed channel. It needs no budget.
        time_limit: Seconds, after which the best choice and bound so far are returned; None for no limit.

    Returns:
        The choice, the new scenario, its load, and a proven bound. `verify` checks all of them.

    Raises:
        InputError: There is not just one of a budget and a target, an option is faulty, no flow sends anything, or
            channels are to be assigned without a pool or with a target.

    Cost:
        NP-hard. On real meshes, some dozens of searches for the load, or for the best routes.

    Example:
        >>> from lambdastar import example
        >>> plan(example("triangle"), budget=2)
        <PlanResult: 2 options for 2, load 0.9 → 0.6, optimal>
    """
    deadline = Deadline.of(time_limit)
    most, target = _goal(budget, target_load, assign_channels, scenario)
    fixed = one_state(scenario, deadline)
    in_use = link_rates(sending(fixed)) if most != 0 else ()
    offers = doublings(scenario, in_use) if options is None else read_offers(options, scenario)
    market = Market(fixed, [_in_state(offer, scenario, fixed) for offer in offers])
    nothing, best, proof, front = _search(market, most, target, deadline.share(1 / 2) if assign_channels else deadline)
    bought = [offers[at] for at in sorted(best.chosen)]
    whole = (
        with_conditions_of(with_offers(scenario, bought), best.scenario, keeps_rates=True)
        if is_changing(scenario)
        else best.scenario
    )
    channels = None
    if assign_channels and best.load:
        with logged_step("assigning channels") as log:
            channels, load = assign(best.load, deadline)
            best, whole = (
                best._replace(scenario=with_channels(best.scenario, channels), load=load),
                with_channels(whole, channels),
            )
            log.outcome = f"load at most {brief(load.upper)}"
    step, bound = _step(market, best), proof and proof.bound
    is_reached = target is not None and best.upper <= target
    return PlanResult(
        recorded_options(
            fixed, budget=most, target_load=target, assign_channels=assign_channels, time_limit=deadline.seconds
        ),
        original=fixed,
        scenario=best.scenario,
        chosen=step.chosen,
        cost=step.cost,
        load=step.load,
        bound=bound,
        optimal=bound is None or (bound > (target or 0) if is_reached else bound == best.upper),
        steps=tuple(_step(market, each) for each in (nothing, *front)),
        offers={offer.name: offer for offer in market.offers},
        rerouted=market.reroutes,
        channels=channels,
        to_save=whole,
        _step=step,
        _proof=proof and proof.json(market),
    )


def _goal(
    budget: Number | None, target: Number | None, assigns: bool, scenario: Scenario
) -> tuple[Fraction | None, Fraction | None]:
    if assigns and scenario.channels is None:
        raise InputError("there is no pool of channels to assign; give --channels N")
    if assigns and target is not None:
        raise InputError("fixed channels may miss a target that the pool reaches; give --budget with --assign-channels")
    if (budget is None) == (target is None) and not assigns:
        raise InputError("give either --budget X, or --target-load X")
    if target is not None:
        return None, positive(target, "the target load")
    return not_negative(budget or 0, "the budget"), None


def _in_state(offer: Offer, scenario: Scenario, fixed: Scenario) -> Offer:
    """A faster radio loses the same share of its capacity as the old one does in this state."""
    shares = {link: fixed.link_by_id[link].capacity / scenario.link_by_id[link].capacity for link in offer.capacities}
    capacities = {link: own if link in offer.cables else own * shares[link] for link, own in offer.capacities.items()}
    return replace(offer, capacities=capacities)


def _search(
    market: Market, budget: Fraction | None, target: Fraction | None, deadline: Deadline
) -> tuple[Outcome, Outcome, Proof | None, Sequence[Outcome]]:
    """The outcome with nothing, the best one with its proof, and those for smaller budgets."""
    search = Search(market)
    with logged_step("the load as it is") as log:
        nothing = search.solve(frozenset(), deadline.share(1 / 3))
        log.outcome = f"at most {brief(nothing.upper)}"
    most = sum(market.costs) if budget is None else int(budget * market.cost_unit)
    with logged_step("choosing among the options") as log:
        if market.radios:  # The bottlenecks that are left then hold for every choice of radios.
            search.solve(market.radios, deadline.share(1 / 4))
        proof: Proof | None = search.explore(most, main := deadline.share(3 / 4), target)
        if target is not None and search.best(most).upper <= target:
            most, proof = _cheapest(search, target, main)
        log.outcome = f"load at most {brief(search.best(most).upper)}"
    with logged_step("smaller budgets"):
        less = search.best(most).cost
        for _ in range(_MOST_STEPS):
            if less and deadline.remaining:
                search.explore(less - 1, deadline)
                less = search.best(less - 1).cost
    best = search.best(most)
    if target is not None and best.upper <= target:  # If time ran out, a smaller budget may have reached it after all.
        best = next(each for each in search.front if each.upper <= target)
        proof = proof if best.cost else None
    return nothing, best, proof, [each for each in search.front if each.chosen and each.cost < best.cost][-_MOST_STEPS:]


def _cheapest(search: Search, target: Fraction, deadline: Deadline) -> tuple[int, Proof | None]:
    """Bisect between a budget that does not reach the target and one that does. The proof is for anything cheaper."""
    too_little, proof = -1, None
    while (enough := next(each.cost for each in search.front if each.upper <= target)) > too_little + 1:
        budget = (too_little + enough) // 2 if deadline.remaining else enough - 1
        found = search.explore(budget, deadline, target)
        if search.best(budget).upper > target:
            too_little, proof = budget, found
    return enough, proof


def _step(market: Market, outcome: Outcome) -> PlanStep:
    load = LoadBounds(outcome.load.lower if outcome.load else ZERO, outcome.upper)
    names = tuple(market.offers[at].name for at in sorted(outcome.chosen))
    return PlanStep(names, Fraction(outcome.cost, market.cost_unit), load, outcome.scenario, outcome.load)
