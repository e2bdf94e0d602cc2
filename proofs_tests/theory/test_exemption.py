"""Loops whose links conflict with nothing need no vector: this project's result, not the paper's."""

import os
from dataclasses import replace
from pathlib import Path

import cases
import networkx as nx
import oracles
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lambdastar as ls
from lambdastar.theory.loops.exemption import conflict_free_links

HARD = ["1234", "4321"]
"""Two routes that have no vector at ε = 0.05."""


def verdict(scenario):
    result = ls.check(scenario, extended=True)
    assert ls.verify(result)
    return result.verdict


def truly_free(scenario):
    """The links with flow that can join every feasible schedule, by brute force."""
    schedules = set(map(frozenset, oracles.schedules(scenario)))
    return {link for link in oracles.rates(scenario) if all(others | {link} in schedules for others in schedules)}


def checker_exempts(result, links):
    """Whether the checker lets these links be an exempt component. Any other rule that it might break is an error."""
    vector = dict.fromkeys(result["capacity"]["schedule"], "1")
    outcome = ls.verify(result | {"loop_certificate": {"epsilon": "1/100", "vector": vector, "exempt": [links]}})
    assert outcome or "(rule exempt-conflict)" in outcome.message
    return bool(outcome)


@st.composite
def sparse_radio_networks(draw):
    """One-hop flows on a few links, with enough channels and radios that some links are free and some only nearly."""
    network = draw(cases.radio_networks | cases.mixed_networks())
    channels = st.sampled_from([None, None, "a", "b"])
    links = [replace(link, channel=None if link.wired else draw(channels)) for link in network.links]
    used = draw(st.permutations(links))[: draw(st.integers(2, 5))]
    flows = [ls.Flow(f"f{number}", [link.id]) for number, link in enumerate(used)]
    keys = {"radios": draw(st.sampled_from([None, 1, 2, 3])), "channels": draw(st.sampled_from([None, 1, 2, 3]))}
    return replace(network, links=links, flows=flows, epsilon=None, **keys)


@given(sparse_radio_networks())
def test_a_link_that_the_search_or_the_checker_calls_free_can_join_every_schedule(scenario):
    result = ls.check(ls.adjust(scenario, load="0.5")).to_dict()
    accepted = {link for link in oracles.rates(scenario) if checker_exempts(result, [link])}
    assert conflict_free_links(scenario) <= accepted <= truly_free(scenario)
    if scenario.channels is None and scenario.interference.sinr is None and scenario.radios in (None, 1):
        assert conflict_free_links(scenario) == truly_free(scenario) or any(node.radios for node in scenario.nodes)


def test_a_loop_without_a_vector_is_exempt_for_flq_mws_alone_and_only_if_extended():
    scenario = cases.bare(HARD, "0.1", epsilon="0.05")
    plain, extended = ls.check(scenario), ls.check(scenario, extended=True)
    assert plain.loop_certificate.exempt == extended.loop_certificate.exempt == (("1", "2", "3", "4"),)
    assert (plain.verdict, extended.verdict) == ("not-guaranteed", "guaranteed")
    assert extended.schedulers["flq-csma"] == "not-guaranteed"
    assert any("Bramson" in sentence and "ours" in sentence for sentence in extended.assumptions)
    assert "conflict with nothing" in " ".join(ls.explain(extended).split())


def test_a_loop_that_has_a_vector_is_not_listed():
    assert "exempt" not in ls.check(cases.ring(3, 2, "0.1")).to_dict()["loop_certificate"]


@pytest.mark.parametrize(("changes", "reason"), [({"epsilon": 0}, "epsilon-zero"), ({"load": 1}, "boundary")])
def test_an_exemption_excuses_the_loop_and_nothing_else(changes, reason):
    result = ls.check(ls.adjust(cases.bare(HARD, "0.1"), **changes), extended=True)
    assert result.verdict == "not-guaranteed" and reason in result.reasons


@pytest.mark.parametrize(("rate", "expected"), [("0.1", "not-guaranteed"), (0, "guaranteed")])
def test_one_conflict_takes_the_exemption_away_if_its_link_carries_flow(rate, expected):
    rates = ["0.1", "0.1", rate]
    scenario = cases.bare([*HARD, "x"], rates, [["3", "x"]], epsilon="0.05")
    assert verdict(scenario) == expected
    forged = ls.check(scenario, extended=True).to_dict()
    forged["loop_certificate"] = ls.check(cases.bare([*HARD, "x"], rates, epsilon="0.05")).to_dict()["loop_certificate"]
    assert bool(ls.verify(forged)) == (expected == "guaranteed")


def test_links_before_and_after_an_exempt_loop_keep_their_rows():
    scenario = cases.bare(["a1234xy", "4321", "yzx"], "0.1", [["a", "x", "y"]], epsilon="0.05")
    certificate = ls.check(scenario).loop_certificate
    assert certificate.exempt == (("1", "2", "3", "4"),) and verdict(scenario) == "guaranteed"
    rows, vector = oracles.loop_matrix(scenario, scenario.epsilon), certificate.vector
    for link in "axyz":
        assert sum(entry * vector[other] for other, entry in rows[link].items()) < (1 + scenario.epsilon) * vector[link]


@pytest.mark.parametrize("epsilon", [None, "0.25"])
def test_without_rates_a_guarantee_needs_every_loop_to_be_exempt(epsilon):
    result = ls.check(cases.bare(HARD, epsilon=epsilon), extended=True)
    assert (result.verdict, float(result.load_below)) == ("guaranteed", 0.8 if epsilon else 1)
    assert ls.verify(result) and "not peer-reviewed" in " ".join(ls.explain(result).split()[:25])
    assert ls.check(cases.bare(HARD, epsilon=epsilon)).verdict == "not-guaranteed"
    # The second loop has a vector at equal rates, which says nothing of other rates.
    assert verdict(cases.bare([*HARD, "ab", "ba"], conflicts=[["a", "b"]])) == "not-guaranteed"


@pytest.mark.parametrize(
    ("keys", "wired", "is_exempt"),
    [
        ({"interference": "none"}, False, True),
        ({"interference": "node-exclusive"}, False, False),
        ({"interference": "2-hop", "radios": 1}, True, True),
        ({"interference": "none", "radios": 1}, False, False),
        ({"interference": "none", "radios": 2}, False, True),
        ({"interference": "node-exclusive", "radios": 2, "channels": 2}, False, False),
        ({"interference": "node-exclusive", "radios": 2, "channels": 3}, False, True),
        ({"interference": "node-exclusive", "channels": 3}, False, False),
    ],
)
def test_the_conflicts_decide_and_not_the_name_of_the_model(keys, wired, is_exempt):
    links = [{"from": a, "to": b, "wired": wired} for a, b in ("AB", "BC", "CD", "DE", "EA")]
    flows = [{"path": list(path)} for path in ("ABCDE", "DEABC")]
    scenario = ls.from_dict({"links": links, "flows": flows, **keys})
    assert (verdict(scenario) == "guaranteed") == is_exempt == (len(truly_free(scenario)) == 5)


def test_a_link_that_conflicts_with_nothing_is_on_in_every_slot_after_its_first_arrival():
    scenario = cases.bare([*HARD, "x", "y"], "0.01", [["x", "y"]], capacity="5/2")
    simulator, has_had_a_packet = ls.Simulator(scenario, "flq-mws", seed=1), set()
    for _ in range(500):
        assert has_had_a_packet <= set(simulator.step().schedule)
        has_had_a_packet |= {link for link in "1234" if simulator.backlog[link]}
    assert len(has_had_a_packet) == 4


def two_tangles(**first_flows):
    """Two copies of a loop without a vector, on separate nodes. That on a0 to a6 is wired, and the other is not."""
    paths = ("0123456", "4560123", "5603412", "2360145")
    links, flows = [], []
    for side in "ab":
        pairs = nx.complete_graph(7).edges
        links += [{"between": [f"{side}{a}", f"{side}{b}"], "wired": side == "a"} for a, b in pairs]
        extra = first_flows if side == "a" else {}
        flows += [
            {"id": side + path, "path": [side + node for node in path], "rate": "0.01", **extra} for path in paths
        ]
    return ls.from_dict({"interference": "node-exclusive", "links": links, "flows": flows, "epsilon": "0.001"})


@pytest.mark.parametrize("pinned", [False, True])
def test_extended_repair_leaves_an_exempt_loop_alone(pinned):
    scenario = two_tangles(pinned=pinned)
    assert verdict(scenario) == "not-guaranteed"
    result = ls.repair(scenario, extended=True)
    assert {move.flow[0] for move in result.moved} == {"b"}
    assert verdict(result.scenario) == "guaranteed" and ls.certify_loops(result.scenario).exempt
    assert not ls.repair(result.scenario, extended=True).moved


def test_an_exempt_loop_is_no_proof_that_a_repair_is_impossible():
    scenario = cases.bare([*HARD, "abcd", "dcba"], "0.1", [["a", "b"]])
    result = ls.repair(scenario, extended=True)
    assert result.impossible and set(result.loop.links) <= set("abcd")
    through_both = cases.bare(["1234abcd", "4321", "dcba"], "0.1", [["a", "b"]])
    result = ls.repair(through_both, extended=True)
    assert (result.scenario, result.impossible) == (None, False)


@pytest.mark.skipif(not os.environ.get("LAMBDASTAR_CORPUS"), reason="LAMBDASTAR_CORPUS is not set")
def test_interoute_with_all_pairs_is_certified_without_interference():
    path = Path(os.environ["LAMBDASTAR_CORPUS"], "zoo/Interoute.graphml")
    scenario = ls.import_network(path, interference="none", traffic="all-pairs").scenario
    result = ls.check(ls.adjust(scenario, load="0.9", epsilon="0.05"), extended=True)
    assert result.verdict == "guaranteed" and result.loop_certificate.exempt and ls.verify(result)
