"""What the paper says of every slot, checked on every slot of a run."""

import math
from collections import Counter

import cases
import numpy as np
import oracles
import pytest
from hypothesis import given
from hypothesis import strategies as st
from run_cases import on_radios, runs

import lambdastar as ls
from lambdastar.sim.engines import fast
from lambdastar.sim.setup import prepare

SLOTS = 30


def slots_of(scheduler, run):
    """The queues and shadow queues before each slot, what happened in it, and both afterwards."""
    scenario, seed, settings = run
    simulator = ls.Simulator(scenario, scheduler, seed=seed, **settings)

    def state():
        return {link: simulator.queue(link) for link in simulator.backlog}, cases.by_queue(simulator.shadow)

    for _ in range(SLOTS):
        yield *state(), simulator.step(), *state()


def allowances(scenario, slot, times_active):
    times_active.update(slot.schedule)
    capacity = oracles.capacities(scenario)
    return {
        k: math.floor(times_active[k] * capacity[k]) - math.floor((times_active[k] - 1) * capacity[k])
        for k in slot.sent
    }


@pytest.mark.parametrize("scheduler", cases.SCHEDULERS)
@cases.effort(0.6)
@given(data=st.data())
def test_schedules_are_feasible_and_packets_are_conserved_and_move_one_hop(scheduler, data):
    run = data.draw(runs(scheduler))
    pairs, routes = oracles.conflicts(run[0]), {flow.id: flow.route for flow in run[0].flows}
    for queues, _, slot, after, _ in slots_of(scheduler, run):
        assert oracles.is_feasible(slot.schedule, pairs)
        sent = {packet for packets in slot.sent.values() for packet in packets}
        assert all(set(packets) <= set(queues[link]) for link, packets in slot.sent.items())
        assert set(slot.delivered) == {packet for packet in sent if packet.hop == len(routes[packet.flow])}
        staying = (packet for queue in queues.values() for packet in queue if packet not in slot.delivered)
        expected = [packet._replace(hop=packet.hop + (packet in sent)) for packet in staying] + list(slot.arrived)
        assert sorted(packet for queue in after.values() for packet in queue) == sorted(expected)
        assert len({packet.serial for packet in expected}) == len(expected)
        assert all(routes[packet.flow][packet.hop - 1] == link for link, queue in after.items() for packet in queue)


@pytest.mark.parametrize("scheduler", [*cases.MAX_WEIGHT, "bp"])
@cases.effort(0.6)
@given(data=st.data())
def test_max_weight_has_the_greatest_weight_and_leaves_weightless_links_idle(scheduler, data):
    assert_max_weight(scheduler, data.draw(runs(scheduler)))


@cases.effort(0.3)
@given(st.data(), st.sampled_from([*cases.MAX_WEIGHT, "bp"]))
def test_max_weight_is_feasible_and_heaviest_under_radios_pools_loss_and_sinr(data, scheduler):
    assert_max_weight(scheduler, data.draw(runs(scheduler, on_radios)))


def test_max_weight_takes_the_heaviest_two_of_three_links_whose_interference_adds_up():
    assert_max_weight("bp", (cases.three_summed_links(), 0, {}))


def assert_max_weight(scheduler, run):
    options, capacity = oracles.schedules(run[0]), oracles.capacities(run[0])
    for queues, shadow, slot, _, _ in slots_of(scheduler, run):
        if scheduler == "bp":
            held = Counter((packet.flow, packet.hop) for queue in queues.values() for packet in queue)
            stages = ((flow.id, hop, link) for flow in run[0].flows for hop, link in enumerate(flow.route, 1))
            shadow = {(link, flow): held[flow, hop] - held[flow, hop + 1] for flow, hop, link in stages}
        longest = {link: max(0, *(x for (k, _), x in shadow.items() if k == link)) for link in queues}
        weights = {link: float(capacity[link]) * longest[link] for link in queues}
        assert set(slot.schedule) in map(set, options)
        assert sum(weights[link] for link in slot.schedule) == pytest.approx(
            oracles.max_weight(options, weights), rel=1e-12
        )
        for link, packets in slot.sent.items():
            assert weights[link] > 0
            served = {"bp": {p.flow for p in packets}, "hq-mws": {p.hop for p in packets}}.get(scheduler, ())
            assert len(served) < 2
            assert all(shadow[link, queue] == longest[link] for queue in served)


@pytest.mark.parametrize("scheduler", ["plq-mws", "flq-mws", "plq-csma", "flq-csma"])
@cases.effort(0.6)
@given(data=st.data())
def test_a_link_sends_all_it_may_by_fewest_hops_or_by_order_of_arrival(scheduler, data):
    run, times_active, joined = data.draw(runs(scheduler)), Counter(), {}
    for queues, _, slot, _, _ in slots_of(scheduler, run):
        for packet in (packet for queue in queues.values() for packet in queue):
            joined.setdefault(
                packet, (packet.hop * scheduler.startswith("plq"), slot.number, packet.hop == 1 and packet.born > 0)
            )
        for link, allowed in allowances(run[0], slot, times_active).items():
            assert [joined[packet] for packet in slot.sent[link]] == sorted(map(joined.get, queues[link]))[:allowed]


@pytest.mark.parametrize("scheduler", cases.SCHEDULERS[:5])
@cases.effort(0.6)
@given(data=st.data())
def test_lemmas_13_and_19_shadow_arrivals_are_the_running_average_and_obey_their_bound(scheduler, data):
    run, times_active, arrivals, external = data.draw(runs(scheduler)), Counter(), Counter(), Counter()
    scenario, per_hop = run[0], scheduler == "hq-mws"
    initial = sum(amount for at in run[2]["state"]["data"].values() for amount in at.values())
    for queues, shadow, slot, after, shadow_after in slots_of(scheduler, run):
        external.update(packet.flow for packet in slot.arrived)
        arrivals.update((k, p.hop if per_hop else None) for k in after for p in set(after[k]) - set(queues[k]))
        allowed = allowances(scenario, slot, times_active)
        served = {max((q for q in shadow if q[0] == k), key=shadow.get): count for k, count in allowed.items()}
        for (link, hop), length in shadow.items():
            inflow = (1 + scenario.epsilon) * arrivals[link, hop] / slot.number
            assert shadow_after[link, hop] == pytest.approx(max(length - served.get((link, hop), 0), 0) + inflow)
            flows = [f.id for f in scenario.flows if link in (f.route[hop - 1 : hop] if per_hop else f.route)]
            assert arrivals[link, hop] <= sum(external[flow] for flow in flows) + initial


def lossy_link(capacity, delivery, rate):
    link = {"id": "a", "capacity": capacity, "delivery": delivery}
    return ls.from_dict({"interference": "none", "links": [link], "flows": [{"route": ["a"], "rate": rate}]})


def test_at_delivery_one_half_a_lone_packet_crosses_within_two_slots_three_times_in_four():
    # Back-pressure keeps the link on while it has the packet, and 40 slots all but surely see that across.
    lone = {"f1": [1, *[0] * 39] * 2000}
    engine = fast.FastEngine(prepare(lossy_link(1, "1/2", "0.4"), "bp", 0, arrivals=lone))
    engine.run(80_000)
    assert engine.tally.histogram.sum() == 2000
    assert engine.tally.histogram.sum(axis=0)[1:4].cumsum() / 2000 == pytest.approx([1 / 2, 3 / 4, 7 / 8], abs=0.035)


def test_successes_are_binomial_and_serve_data_and_shadow_alike_and_a_failed_packet_stays_first():
    state = {"shadow": {"a": 5000}, "data": {"f1": {"a": 5000}}}
    simulator = ls.Simulator(lossy_link("5/2", "0.6", 1), state=state, arrivals={"f1": [0]})
    sent = [simulator.step().sent["a"] for _ in range(2000)]
    for attempts, slots in ((2, sent[::2]), (3, sent[1::2])):
        shares = np.bincount([len(packets) for packets in slots]) / len(slots)
        binomial = [math.comb(attempts, k) * 0.6**k * 0.4 ** (attempts - k) for k in range(attempts + 1)]
        assert shares == pytest.approx(binomial, abs=0.05)
    serials = [packet.serial for packets in sent for packet in packets]
    assert serials == list(range(len(serials)))
    assert simulator.shadow["a"] == simulator.backlog["a"] == 5000 - len(serials)


@given(cases.inside, cases.seeds)
def test_hq_plq_and_flq_coincide_where_each_link_has_one_hop_class(scenario, seed):
    hop_of, kept = {}, []
    for flow in scenario.flows:
        if all(hop_of.get(link, hop) == hop for hop, link in enumerate(flow.route)):
            hop_of |= {link: hop for hop, link in enumerate(flow.route)}
            kept.append(flow.id)
    scenario = scenario.with_rates({flow.id: 0 for flow in scenario.flows if flow.id not in kept})
    hq, plq, flq = (ls.simulate(scenario, scheduler, slots=500, seed=seed) for scheduler in cases.MAX_WEIGHT)
    assert (hq.flows, hq.links, hq.series) == (plq.flows, plq.links, plq.series) == (flq.flows, flq.links, flq.series)
