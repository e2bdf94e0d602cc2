"""What-if changes to a scenario: the options that every command shares."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from ..base.arguments import checks_arguments
from ..base.deadline import DEFAULT_TIME_LIMIT, TimeLimit
from ..base.errors import InputError, listing, require_known, shown
from ..base.numbers import Number, not_negative, positive
from ..network.changes import Changes
from ..network.conditions import independent_links
from ..network.elements import by_id
from ..network.interference import Interference, file_entry
from ..network.model import Scenario, all_flows, with_changes
from ..network.naming import Meanings, Naming
from ..network.radios import checked_channels, checked_radios
from ..network.sinr import Sinr
from .changing.one_state import any_load, in_listed_state
from .load import LoadBounds, LoadResult, rescaled


class Scaled(NamedTuple):
    """A scenario that was scaled to a load, and the result that was found on the way if it has only one state."""

    scenario: Scenario
    load: LoadResult | None


class _Settings(NamedTuple):
    """The arguments of `adjust` that change the network itself."""

    set_capacity: Mapping[str, Number] | None
    interference: object
    radios: Number | None
    channels: Number | None


@checks_arguments
def adjust(
    scenario: Scenario,
    *,
    scale: Number | None = None,
    load: Number | None = None,
    epsilon: Number | None = None,
    interference: str | Mapping[str, object] | Interference | Sinr | None = None,
    set_capacity: Mapping[str, Number] | None = None,
    radios: Number | None = None,
    channels: Number | None = None,
    fail: Sequence[str] | None = None,
    fading: str | None = None,
    at_peak: Number | None = None,
    in_state: str | None = None,
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT,
) -> Scenario:
    """The scenario with other settings: what the command line's shared options do.

    A link or a node may be named by its label, and a link by the labels of its ends, as in `hall->mill`.

    Changes add up over several calls. They are recorded in the scenario's `changes`, and so in the `options` of every
    result, which `verify` can then tie to the original scenario as well as to the adjusted one.

    Args:
        scenario: The network and its traffic.
        scale: Multiply every rate by this. A flow without a rate counts as rate 1.
        load: Scale the rates until the load, or its upper bound if time runs out, is this. That is done last, after
            everything else has been changed.
        epsilon: Shadow arrivals are 1+ε times the real ones.
        interference: Another model, such as `"2-hop"` or `{"distance": 250}`.
        set_capacity: Link id → its new capacity.
        radios: How many wireless links a node can have on at once. A node that has its own `radios` keeps them.
        channels: The size of the pool from which wireless links without a `channel` take one.
        fail: Ids of links, or else of nodes, that fail. A link and its reverse, or all links of a node, are then no
            longer usable, though they still count for interference. The flows that serve a failed node go with it.
            Others take the least-cost route that is left; one that has none, or is pinned, is cut off.
        fading: `slow` or `fast`: whether a state of the links lasts.
        at_peak: The most flows that are at their peak at once.
        in_state: Take only this one of the listed states.
        time_limit: Seconds for finding the load, if `load` is given; None for no limit.

    Returns:
        The changed scenario. The one given stays as it is.

    Raises:
        InputError: A value is out of range, a link or node is unknown, both `scale` and `load` are given, or `fail`
            ends every flow.

    Cost:
        Linear in the scenario. `fail` adds a search for routes, and `load` one call of `load_factor`.

    Example:
        >>> from lambdastar import example, load_factor
        >>> slower = adjust(adjust(example("line"), scale=0.5), scale=0.5, epsilon=0.1)
        >>> load_factor(slower).upper, slower.changes.scale
        (Fraction(1, 5), Fraction(1, 4))
    """
    require_one_way_to_scale(scale, load)
    if set_capacity or fail:
        meanings = Meanings(scenario)
        set_capacity = by_id(set_capacity or {}, meanings.link)
        fail = list(map(meanings.link_or_node, fail or ()))
    settings = _Settings(set_capacity, interference, radios, channels)
    scenario = _with_failures(scenario, fail, settings) if fail else _with_settings(scenario, settings)
    for name, value in (("fading", fading), ("at_peak", at_peak)):
        if value is not None:
            changed = replace(scenario, **{name: value})  # type: ignore[arg-type]
            scenario = with_changes(changed, replace(_with_load_as_scale(scenario), **{name: getattr(changed, name)}))
    if in_state is not None:
        scenario = with_changes(
            in_listed_state(scenario, in_state), replace(_with_load_as_scale(scenario), in_state=in_state)
        )
    if epsilon is not None:
        margin = not_negative(epsilon, "epsilon")
        scenario = with_changes(replace(scenario, epsilon=margin), replace(_changes(scenario), epsilon=margin))
    if scale is not None:
        factor, before = positive(scale, "the scale"), _with_load_as_scale(scenario)
        scenario = with_changes(scenario.scaled(factor), replace(before, scale=factor * (before.scale or 1)))
    return scenario if load is None else scale_to_load(scenario, load, time_limit).scenario


def require_one_way_to_scale(scale: object, load: object) -> None:
    """Refuse a scale together with a load."""
    if scale is not None and load is not None:
        raise InputError("--scale and --load both set the rates; give only one")


def scale_to_load(scenario: Scenario, load: Number, time_limit: TimeLimit, given: LoadBounds | None = None) -> Scaled:
    """Scale the rates until the load's upper bound is `load`. The result saves the next analysis its search.

    Bounds that are `given` stand in for the load.
    """
    target = positive(load, "the load")
    found = given or any_load(scenario, time_limit)
    if not found.upper:
        raise InputError("in some state flows are cut off, or nothing is sent, so no rates give that load; use --scale")
    factor = target / found.upper
    changes = replace(
        _with_load_as_scale(scenario), load=target, load_scale=factor, load_is_bound=found.lower != found.upper
    )
    scaled = with_changes(scenario.scaled(factor), changes)
    return Scaled(scaled, rescaled(found, factor, scaled) if isinstance(found, LoadResult) else None)


def _with_settings(scenario: Scenario, settings: _Settings) -> Scenario:
    set_capacity, interference, radios, channels = settings
    if set_capacity:
        scenario = _with_capacities(scenario, set_capacity)
    if interference is not None:
        model = Interference.of(interference)
        has_no_name = model.sinr is not None and model.sinr.losses
        changes = replace(_with_load_as_scale(scenario), interference=file_entry(model) if has_no_name else str(model))
        scenario = with_changes(replace(scenario, interference=model), changes)
    if radios is not None:
        count = checked_radios(radios)
        scenario = with_changes(replace(scenario, radios=count), replace(_with_load_as_scale(scenario), radios=count))
    if channels is not None:
        pool = checked_channels(channels)
        scenario = with_changes(replace(scenario, channels=pool), replace(_with_load_as_scale(scenario), channels=pool))
    return scenario


def _with_failures(scenario: Scenario, fail: Sequence[str], settings: _Settings) -> Scenario:
    """The settings go first, since they decide which detours can be heard. The flows come back once they have moved."""
    from ..network.outages import Outages

    flows = all_flows(scenario)
    network = with_changes(replace(scenario, flows=(), cut_off=()), _with_load_as_scale(scenario))
    network = _with_settings(network, settings)
    outages = Outages(network, flows)
    outage = outages.named(fail)
    # With no flows, `check` would answer another question, about the topology, and might well say "guaranteed".
    if flows and len(outage.ended) == len(flows):
        failed = listing(map(shown, map(Naming(network).link_or_node, fail)))
        raise InputError(f"without {failed}, no flow is left, so there is nothing to analyse")
    before, idle = _changes(network), {flow.id for flow in flows if not flow.sends}
    ended = (*before.ended, *(flow for flow in outage.ended if flow not in idle))
    changes = replace(before, fail=tuple(dict.fromkeys([*before.fail, *fail])), ended=ended)
    return with_changes(outages.what_is_left(outage), changes)


def _with_capacities(scenario: Scenario, capacities: Mapping[str, Number]) -> Scenario:
    name = Naming(scenario).link
    require_known(capacities, scenario.link_by_id, "link", called=name)
    for group in independent_links(scenario, capacities):
        if group.levels[0][0] is not None:
            raise InputError(
                f"link {shown(name(group.links[0]))} has levels, which stand for its capacity; change those"
            )
    new = {link: positive(value, f"the capacity of {shown(name(link))}") for link, value in capacities.items()}
    links = tuple(replace(link, capacity=new[link.id]) if link.id in new else link for link in scenario.links)
    before = _with_load_as_scale(scenario)
    return with_changes(replace(scenario, links=links), replace(before, set_capacity={**before.set_capacity, **new}))


def _changes(scenario: Scenario) -> Changes:
    return scenario.changes or Changes()


def _with_load_as_scale(scenario: Scenario) -> Changes:
    return _changes(scenario).with_load_as_scale()
