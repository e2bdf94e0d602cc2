"""Faults in the product. Each must break a claim of the paper, except that the fast engine need only differ."""

from fractions import Fraction
from itertools import permutations

from faults.planting import Fault, around, instead, on_result, sets

from lambdastar import Reason, Region
from lambdastar.theory.loops.exemption import looped_components

ONE_SLOT, LOAD, RANKS, FLUID, STABILITY = (
    f"claims/test_{part}.py" for part in ("one_slot", "load", "ranks", "fluid", "stability")
)
ENGINES = "sim/test_engines.py"
REFERENCE = "sim.engines.reference:ReferenceEngine"


def serve_shadow_only_with_data(sound, engine, service):
    for queue in service:
        link = engine._layout.links[engine._layout.shadow_link[queue]]
        service[queue] *= bool(engine.backlog[link])
    sound(engine, service)


def skip_a_hop(sound, engine, packet):
    may_skip = packet.hop > 1 and not engine._is_last(engine._packets.stage(packet))
    sound(engine, packet._replace(hop=packet.hop + may_skip))


def take_heaviest_link_first(sound, search, links, value, known):
    link = max(links, key=value.get)
    rest = search._best(links - search._conflicts[link] - {link}, value, known)
    return rest._replace(value=rest.value + value[link], links=(*rest.links, link))


def let_colliding_links_decide(csma, backoffs):
    deciding = []
    for link in sorted(range(len(backoffs)), key=backoffs.__getitem__):
        if all(backoffs[other] == backoffs[link] for other in csma._conflicts[link].intersection(deciding)):
            deciding.append(link)
    return deciding


def grant_a_spare_radio(sound, choices, case, level):
    spare = {node: choices._rules.radios[node] + 1 for node in choices._rules.limited_ends[choices._order[level]]}
    return sound(choices, case._replace(radios_left=tuple((spare | dict(case.radios_left)).items())), level)


def forget_the_link_before(stages):
    stages["link_before"] = stages["link"]
    return stages


def keep_only_cliques(sound, bounds, cut, demand):
    sound(bounds, cut if set(cut.values()) == {1} else dict.fromkeys(cut, Fraction(0)), demand)


def join_links_that_meet(sound, scenario):
    graph = sound(scenario)
    for link, other in permutations(map(scenario.link_by_id.get, graph), 2):
        if link.target == other.source:
            graph[link.id].setdefault(other.id, scenario.flows[0].id)
    return graph


def free_whole_loops(sound, scenario):
    free = sound(scenario)
    return free.union(*(loop for loop in looped_components(scenario) if not free.isdisjoint(loop)))


def let_epsilon_reach_the_boundary(sound, kind, facts):
    reasons, epsilon = sound(kind, facts), facts.scenario.epsilon
    if facts.load and epsilon and (1 + epsilon) * facts.load.lower == 1:
        return tuple(reason for reason in reasons if reason is not Reason.EPSILON_TOO_LARGE)
    return reasons


FAULTS = {
    # The reference engine
    "no-epsilon": Fault(f"{REFERENCE}.__init__", sets("_growth", lambda _: 1.0), ONE_SLOT),
    "shadow-served-only-with-data": Fault(
        f"{REFERENCE}._update_shadow_queues", around(serve_shadow_only_with_data), ONE_SLOT
    ),
    "capacity-ignored-in-weights": Fault(
        f"{REFERENCE}.__init__", sets("_capacities", lambda capacities: [1.0] * len(capacities)), ONE_SLOT
    ),
    "capacity-ignored-in-service": Fault(f"{REFERENCE}._service", on_result(lambda _: 1), ONE_SLOT),
    "two-hops-in-a-slot": Fault(f"{REFERENCE}._join", around(skip_a_hop), ONE_SLOT),
    "reversed-priority": Fault(
        "sim.engines.reference:PacketQueues.leave",
        around(lambda sound, packets, queues, *rest: sound(packets, queues[::-1], *rest)),
        ONE_SLOT,
    ),
    "minimum-weight": Fault(
        "sim.engines.maxweight:rounded",
        on_result(lambda weights: [weight and max(weights) + 1 - weight for weight in weights]),
        ONE_SLOT,
    ),
    "greedy-for-exact": Fault("sim.engines.maxweight:MaxWeight._search", around(take_heaviest_link_first), ONE_SLOT),
    "only-pairs-considered": Fault("sim.engines.maxweight:obstacle", on_result(lambda _: []), ONE_SLOT),
    "collisions-ignored": Fault(
        "sim.engines.reference_selections:Csma._decision_schedule", instead(let_colliding_links_decide), ONE_SLOT
    ),
    "nothing-lost": Fault("sim.streams:LossStream.__init__", sets("_delivery", lambda chances: chances**0), ONE_SLOT),
    # The fast engine
    "fast-no-epsilon": Fault("sim.engines.arrays:rules_of", on_result(lambda it: it._replace(growth=1.0)), ENGINES),
    "fast-ties-broken-otherwise": Fault(
        "sim.engines.heaviest:MaxPlus", on_result(lambda it: it._replace(tie_keys=it.tie_keys[::-1].copy())), ENGINES
    ),
    "fast-pressure-out-of-date": Fault("sim.engines.arrays:_stages", on_result(forget_the_link_before), ENGINES),
    "fast-last-in-first-out": Fault(
        "sim.engines.arrays:_LINES", lambda lines: lines | {"fifo": lines["lifo"]}, ENGINES
    ),
    "fast-greedy-ignores-weights": Fault(
        "sim.engines.arrays:Sorter", on_result(lambda it: it._replace(heaviest_first=False)), ENGINES
    ),
    "fast-backoffs-too-short": Fault(
        "sim.engines.arrays:Contention", on_result(lambda it: it._replace(window=max(1, it.window - 1))), ENGINES
    ),
    "fast-radio-to-spare": Fault(
        "capacity.schedules.radio_circuit:_RadioChoices.if_on", around(grant_a_spare_radio), ENGINES
    ),
    "fast-first-channel-only": Fault(
        "capacity.schedules.radio_circuit:_RadioChoices.if_on", on_result(lambda cases: cases[:1]), ENGINES
    ),
    # The load
    "capacity-ignored-in-the-load": Fault(
        "network.model:link_demands",
        around(
            lambda sound, scenario: {
                link: demand * scenario.link_by_id[link].capacity for link, demand in sound(scenario).items()
            }
        ),
        LOAD,
    ),
    "cliques-only": Fault("capacity.solver.steps:Bounds.add", around(keep_only_cliques), LOAD),
    "boundary-counts-as-inside": Fault(
        "capacity.load:LoadResult.region",
        on_result(lambda region: Region.INSIDE if region is Region.BOUNDARY else region),
        LOAD,
    ),
    # Verdicts
    "boundary-is-guaranteed": Fault(
        "theory.hypotheses:reasons_against",
        on_result(lambda reasons: tuple(reason for reason in reasons if reason is not Reason.BOUNDARY)),
        LOAD,
    ),
    "epsilon-may-reach-the-boundary": Fault(
        "theory.hypotheses:reasons_against", around(let_epsilon_reach_the_boundary), STABILITY
    ),
    "one-free-link-exempts-a-loop": Fault(
        "theory.loops.exemption:conflict_free_links", around(free_whole_loops), "theory/test_exemption.py"
    ),
    # Ranks and the fluid model
    "loops-in-the-topology": Fault("ranking.structure:succession_graph", around(join_links_that_meet), RANKS),
    "algorithm-2-as-printed": Fault(
        "ranking.paths:rank_assignment",
        around(lambda sound, links, paths, repaired: sound(links, paths, repaired=False)),
        RANKS,
    ),
    "drift-without-epsilon": Fault("theory.fluid_model.lyapunov:epsilon_of", on_result(lambda _: Fraction(0)), FLUID),
    "fluid-without-epsilon": Fault(
        "theory.fluid_model.integration:_Stepper.__init__", sets("_growth", lambda _: 1.0), FLUID
    ),
}
