"""Faults in the checker. Each but the last two lets a false result pass."""

from fractions import Fraction
from itertools import chain

from faults.planting import Fault, around, instead, on_result, sets

from lambdastar.checker.claims.load import weighted_demand
from lambdastar.checker.reading import Entry

RULES, OUTWEIGHING, VERIFY, EVIDENCE = (
    f"checker/test_{part}.py" for part in ("rules", "outweighing", "verify", "evidence")
)


def holding(entry, value):
    """Another value in the entry's place."""
    return Entry(value, entry.place, entry.clock)


def forget_harm_so_far(sound, air, link, channel):
    sound(air, link, channel)
    if (sinr := air._model.sinr) is not None:
        margins = air._margins_beside(link, channel)
        margins.update({other: sinr.margin(other) for other in margins})


def grant_a_spare_channel(sound, audit, entry):
    return entry.integer() if entry.integer() == audit.network.channels else sound(audit, entry)


def never_leave_a_link_off(search, links, floor):
    link = links.bit_length() - 1
    return search._weights[link] + search.heaviest(links & ~search._masks[link], -1)


def allow_a_greater_lower_bound(sound, audit, evidence, bounds, stated):
    proven = weighted_demand(audit, evidence["bottleneck"])
    sound(audit, evidence, bounds._replace(lower=min(bounds.lower, proven)), stated)


def pass_over_negative_weights(sound, audit, bottleneck):
    kept = {link: weight.value for link, weight in bottleneck["weights"].members() if weight.number() >= 0}
    return sound(audit, holding(bottleneck, bottleneck.value | {"weights": kept}))


def round_demands_down_to_slots(sound, audit, frame, length):
    demand = audit.network.demand
    audit.network.demand = {link: Fraction(share * length // 1, length) for link, share in demand.items()}
    sound(audit, frame, length)
    audit.network.demand = demand


def pass_over_equal_ranks(sound, audit, ranking):
    """Ties between ranks are broken in the order in which routes reach the links."""
    order = {link: at for at, link in enumerate(dict.fromkeys(chain(*audit.network.routes.values())))}
    ranks = {link: rank.integer() for link, rank in ranking.members()}
    untied = {link: rank * (len(order) + 1) + order.get(link, 0) if rank > 0 else rank for link, rank in ranks.items()}
    return sound(audit, holding(ranking, untied))


def accept_any_listed_component(sound, audit):
    listed = audit.result["loop_certificate"].optional_list("exempt")
    return [*sound(audit), *(frozenset(entry.texts()) for entry in listed)]


def overlook(words):
    return on_result(lambda cause: None if cause and words in cause else cause)


def let_epsilon_reach_the_boundary(sound, audit, scheduler, bounds):
    is_at_boundary = (1 + (audit.network.epsilon or 0)) * bounds.lower == 1
    return [each for each in sound(audit, scheduler, bounds) if not (is_at_boundary and each == "epsilon-too-large")]


def ignore_where_parts_end(sound, network, flow, parts, place):
    sound(network, flow, [part._replace(targets=flow.targets) for part in parts], place)


def count_every_bottleneck_as_full(sound, audit, bottleneck_of, problem, usages, levels):
    def filled(usage):
        fullness = sum(share * problem.rates[flow] for flow, share in usage.items())
        return {flow: share * problem.target / fullness for flow, share in usage.items()} if fullness else usage

    sound(audit, bottleneck_of, problem, list(map(filled, usages)), levels)


def let_shares_pass_one(sound, audit, bottlenecks):
    halved = [entry.value | {"share": str(entry["share"].number() / 2)} for entry in bottlenecks.items()]
    return [{link: 2 * each[link] for link in each} for each in sound(audit, holding(bottlenecks, halved))]


def ignore_the_option(key):
    def without_it(options):
        return holding(options, options.value | {key: None}) if isinstance(options.value, dict) else options

    return sets("options", without_it)


FAULTS = {
    # Reading the scenario
    "checker-takes-a-number-for-a-name": Fault(
        "checker.scenario:name_in",
        around(lambda sound, entry: str(entry.value) if type(entry.value) is int else sound(entry)),
        RULES,
    ),
    "checker-ignores-capacity": Fault("checker.scenario:Link.carried", instead(lambda link: link.delivery), RULES),
    "checker-ignores-delivery": Fault("checker.scenario:Link.carried", instead(lambda link: link.capacity), RULES),
    # What is feasible, and what is heaviest
    "checker-grants-a-spare-radio": Fault(
        "checker.scenario:Network._read_nodes_and_radios",
        sets("radios", lambda radios: {node: count + 1 for node, count in radios.items()}),
        OUTWEIGHING,
    ),
    "checker-forgets-to-add-up": Fault("checker.on_air:OnAir.add", around(forget_harm_so_far), OUTWEIGHING),
    "checker-stops-a-hop-short": Fault(
        "checker.interference:_read_model", on_result(lambda model: (min(model[0], 2), *model[1:])), EVIDENCE
    ),
    "checker-range-excludes-its-edge": Fault(
        "checker.interference:Interference._within_distance",
        around(lambda sound, model, radio, distance: sound(model, radio, distance * (1 - Fraction(1, 10**30)))),
        EVIDENCE,
    ),
    "checker-never-changes-a-channel": Fault(
        "checker.heaviest:_Search._switch_on", instead(lambda search, name: search._place([name])), OUTWEIGHING
    ),
    "checker-never-leaves-a-link-off": Fault(
        "checker.heaviest:_BranchAndBound._branch", instead(never_leave_a_link_off), EVIDENCE
    ),
    # The load and the frame
    "checker-grants-a-spare-channel": Fault("checker.claims.load:pool_channel", around(grant_a_spare_channel), RULES),
    "checker-allows-a-greater-lower-bound": Fault(
        "checker.claims.load:check_bounds", around(allow_a_greater_lower_bound), RULES
    ),
    "checker-lets-the-schedule-run-over": Fault(
        "checker.claims.load:check_schedule",
        around(lambda sound, audit, evidence, upper: sound(audit, evidence, 2 * upper)),
        RULES,
    ),
    "checker-allows-negative-weights": Fault(
        "checker.claims.load:read_weights", around(pass_over_negative_weights), RULES
    ),
    "checker-trusts-any-clique": Fault("checker.claims.load:is_clique", on_result(lambda _: True), RULES),
    "checker-rounds-a-frame-down": Fault(
        "checker.claims.frame:_check_slots", around(round_demands_down_to_slots), RULES
    ),
    # Loops and their certificates
    "checker-allows-equal-ranks": Fault("checker.claims.flows:_check_ranking", around(pass_over_equal_ranks), RULES),
    "checker-allows-an-equal-row": Fault(
        "checker.claims.certificate:_Rows._row", on_result(lambda row: row - Fraction(1, 10**99)), EVIDENCE
    ),
    "checker-exempts-part-of-a-component": Fault(
        "checker.claims.certificate:_strong_components", around(accept_any_listed_component), RULES
    ),
    "checker-exempts-a-link-that-may-lack-a-channel": Fault(
        "checker.claims.certificate:_Surroundings.hindrance", overlook("every channel"), RULES
    ),
    "checker-exempts-a-link-with-a-conflict": Fault(
        "checker.claims.certificate:_Surroundings.hindrance", overlook("conflicts with"), RULES
    ),
    "checker-needs-only-one-loop-exempt": Fault(
        "checker.claims.certificate:links_on_loops", on_result(lambda _: set()), RULES
    ),
    # Verdicts and options
    "checker-lets-epsilon-reach-the-boundary": Fault(
        "checker.claims.verdicts:_reasons", around(let_epsilon_reach_the_boundary), RULES
    ),
    "checker-forgets-an-assumption": Fault(
        "checker.claims.verdicts:_needed", on_result(lambda needed: needed | {"any-capacities": False}), RULES
    ),
    "checker-trusts-any-weight-function": Fault(
        "checker.claims.weight:is_in_classes", on_result(lambda _: True), "checker/test_weights.py"
    ),
    "checker-ignores-the-required-scope": Fault(
        "checker.audit:Audit.__init__", ignore_the_option("require_scope"), RULES
    ),
    "checker-ignores-a-set-capacity": Fault("checker.audit:Audit.__init__", ignore_the_option("set_capacity"), RULES),
    # Allocations and routes
    "checker-ignores-the-target-load": Fault(
        "checker.claims.allocation:read_bounds", on_result(lambda bounds: bounds._replace(upper=0)), RULES
    ),
    "checker-allows-a-slack-bottleneck": Fault(
        "checker.claims.allocation:_check_max_min_fair", around(count_every_bottleneck_as_full), RULES
    ),
    "checker-lets-shares-pass-one": Fault("checker.claims.routing:shared_weights", around(let_shares_pass_one), RULES),
    "checker-lets-a-part-end-elsewhere": Fault(
        "checker.claims.routing:_check_flow", around(ignore_where_parts_end), RULES
    ),
    # What it leaves open
    "checker-hides-unchecked-keys": Fault(
        "checker.audit:Audit.unchecked",
        on_result(lambda entries: tuple(entry for entry in entries if len(entry.place) < 2)),
        VERIFY,
    ),
    "checker-never-stops": Fault("checker.outcome:Clock.tick", instead(lambda clock: None), VERIFY),
}
