"""What-if changes to a scenario: the options that every command shares."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from ..network.arguments import checks_arguments
from ..network.changes import Changes, Damage, damage_of
from ..network.deadline import DEFAULT_TIME_LIMIT, TimeLimit
from ..network.errors import InputError, listing, shown
from ..network.interference.model import Interference, file_entry
from ..network.interference.sinr import Sinr
from ..network.model import Flow, Scenario, rate_of, require_known, with_changes
from ..network.naming import Meanings, Naming, by_id
from ..network.numbers import Number, not_negative, positive
from ..network.radios import checked_channels, checked_radios
from .load import LoadResult, load_factor, rescaled


class Scaled(NamedTuple):
    """A scenario that was scaled to a load, and the result that was found on the way."""

    scenario: Scenario
    load: LoadResult


class _Settings(NamedTuple):
    """The arguments of `adjust` that change the network itself."""

    set_capacity: Mapping[str, Number] | None
    interference: object
    radios: Number | None
    channels: Number | None

    @property
    def are_given(self) -> bool:
        return bool(self.set_capacity) or any(value is not None for value in self[1:])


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
        fail: Ids of links, or else of nodes, to remove. A link goes with its reverse, and a node with its links and
            the flows that start or end at it. Other flows that crossed them take the least-cost route that is left. A
            flow that has none, or is pinned, is cut off: it is left out, and a caveat says so.
        time_limit: Seconds for finding the load, if `load` is given; None for no limit.

    Returns:
        The changed scenario. The one given stays as it is.

    Raises:
        InputError: A value is out of range, a link or node is unknown, both `scale` and `load` are given, or `fail`
            leaves no link or no flow.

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
        damage = damage_of(scenario)
        meanings = Meanings(damage.network if damage else scenario)
        set_capacity = by_id(set_capacity or {}, meanings.link)
        fail = list(map(meanings.link_or_node, fail or ()))
    if fail or _changes(scenario).fail:
        scenario = _with_failures(scenario, fail or (), _Settings(set_capacity, interference, radios, channels))
    else:
        scenario = _with_settings(scenario, _Settings(set_capacity, interference, radios, channels))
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


def scale_to_load(scenario: Scenario, load: Number, time_limit: TimeLimit) -> Scaled:
    """Scale the rates until the load's upper bound is `load`. The result saves the next analysis its search."""
    target = positive(load, "the load")
    found = load_factor(scenario, time_limit=time_limit)
    factor = target / found.upper
    changes = replace(_with_load_as_scale(scenario), load=target, load_scale=factor, load_is_bound=not found.exact)
    scaled = with_changes(scenario.scaled(factor), changes)
    return Scaled(scaled, rescaled(found, factor, scaled))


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
    """Apply the settings to the network as it was before any failure, and then all failures, old and new, at once.

    Detours and caveats depend on the interference model and on the other failures. Starting again makes several calls
    of `adjust` give what one call gives, which is what `verify` repeats.
    """
    from ..network.outages import Outages

    before = _with_load_as_scale(scenario)
    ids = tuple(dict.fromkeys([*before.fail, *fail]))
    if ids == before.fail and not settings.are_given:
        return scenario
    require_known(settings.set_capacity or (), scenario.link_by_id, "link", called=Naming(scenario).link)
    network, flows = _before_failures(scenario)
    network = _with_settings(with_changes(network, before), settings)
    outages = Outages(network, flows)
    outage = outages.named(ids)
    # With no flows, `check` would answer another question, about the topology, and might well say "guaranteed".
    if len(outage.links) == len(network.links) or (flows and not outage.flows):
        what = "flow" if flows else "link"
        failed = listing(map(shown, map(Naming(network).link_or_node, ids)))
        raise InputError(f"without {failed}, no {what} is left, so there is nothing to analyse")
    caveats = outages.caveats(outage, ids)
    # This also validates the routes that stay, under an interference model that may be new.
    left = replace(outages.what_is_left(outage), caveats=(*network.caveats, *caveats))
    sends = {flow.id for flow in flows if flow.rate != 0}
    cut_off, ended = (tuple(filter(sends.__contains__, lost)) for lost in (outage.cut_off, outage.ended))
    changes = _changes(network)
    capacities = {link: value for link, value in changes.set_capacity.items() if link in left.link_by_id}
    damage = Damage(network, flows, changes.factor, caveats, cut_off, ended)
    return with_changes(left, replace(changes, fail=ids, set_capacity=capacities, damage=damage))


def _before_failures(scenario: Scenario) -> tuple[Scenario, tuple[Flow, ...]]:
    """The network without flows, and the flows, with every recorded change but `fail`."""
    changes, damage = _changes(scenario), damage_of(scenario)
    if damage is None:
        return replace(scenario, flows=()), scenario.flows
    flows = damage.flows
    parts = {part: getattr(damage.network, part) for part in ("interference", "links", "nodes", "conflicts")}
    caveats = tuple(caveat for caveat in scenario.caveats if caveat not in damage.caveats)
    if changes.factor is not None:
        scaled_since = changes.factor / (damage.factor or 1)
        flows = tuple(replace(flow, rate=rate_of(flow) * scaled_since) for flow in flows)
    return replace(scenario, **parts, flows=(), caveats=caveats), flows


def _with_capacities(scenario: Scenario, capacities: Mapping[str, Number]) -> Scenario:
    name = Naming(scenario).link
    require_known(capacities, scenario.link_by_id, "link", called=name)
    new = {link: positive(value, f"the capacity of {shown(name(link))}") for link, value in capacities.items()}
    links = tuple(replace(link, capacity=new[link.id]) if link.id in new else link for link in scenario.links)
    before = _with_load_as_scale(scenario)
    return with_changes(replace(scenario, links=links), replace(before, set_capacity={**before.set_capacity, **new}))


def _changes(scenario: Scenario) -> Changes:
    return scenario.changes or Changes()


def _with_load_as_scale(scenario: Scenario) -> Changes:
    """The record before a change that moves the load. An earlier target no longer holds, but its factor still does."""
    changes = _changes(scenario)
    return replace(changes, scale=changes.factor, load=None, load_scale=None, load_is_bound=False)
