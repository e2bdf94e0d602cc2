"""Lemmas 6 and 7: the product form, the threshold Q_B, and the drift under CSMA."""

import math
from collections import Counter
from fractions import Fraction
from itertools import product

import cases
import oracles
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lambdastar as ls
from lambdastar import testing

FALSE_ALARMS = 1e-9
small = testing.one_hop_scenarios(testing.conflict_graphs(min_links=2, max_links=4))
chances = st.sampled_from([Fraction(1, 2), Fraction(1, 5), Fraction(2, 3)])


def product_form(scenario, odds):
    weights = {schedule: math.prod(odds[link] for link in schedule) for schedule in oracles.schedules(scenario)}
    total = sum(weights.values())
    return {schedule: weight / total for schedule, weight in weights.items()}


@given(cases.routes, st.data())
def test_lemma_6_shares_of_time_follow_the_product_form(scenario, data):
    chance = {link: data.draw(chances) for link in oracles.rates(scenario)}
    law = product_form(scenario, {link: p / (1 - p) for link, p in chance.items()})
    result = ls.csma(scenario, probabilities=chance)
    assert result.schedule_count == len(law)
    assert result.shares == {link: sum(p for schedule, p in law.items() if link in schedule) for link in chance}
    schedule = data.draw(st.sampled_from(list(law)[1:]))
    assert result.probability_of(schedule) == law[schedule]


def decision_schedule(backoff, pairs):
    sent = []
    for mini_slot in sorted(set(backoff.values())):
        sent += [k for k in backoff if backoff[k] == mini_slot and not any(frozenset((k, j)) in pairs for j in sent)]
    return [k for k in sent if not any(frozenset((k, j)) in pairs for j in sent)]


@cases.effort(0.5)
@given(small, st.integers(2, 3), chances)
def test_lemma_6_the_matrix_is_algorithm_1_over_all_backoffs_and_is_in_balance(scenario, window, chance):
    chain = ls.csma(scenario, probabilities=chance, window=window, matrix=True).chain
    links, pairs = list(scenario.link_by_id), oracles.conflicts(scenario)
    for before, row in zip(chain.schedules, chain.matrix, strict=True):
        expected = Counter()
        for backoffs in product(range(window), repeat=len(links)):
            decided = decision_schedule(dict(zip(links, backoffs, strict=True)), pairs)
            free = [k for k in decided if not any(frozenset((k, j)) in pairs for j in before)]
            for coins in product((True, False), repeat=len(free)):
                after = set(before).difference(decided).union(k for k, on in zip(free, coins, strict=True) if on)
                expected[frozenset(after)] += math.prod(chance if on else 1 - chance for on in coins) * Fraction(
                    1, window ** len(links)
                )
        assert {frozenset(after): p for after, p in zip(chain.schedules, row, strict=True) if p} == expected
    assert chain.detailed_balance
    assert 0 < chain.spectral_gap <= 1


@cases.effort(0.2)
@given(small, st.sampled_from([2, 4, 8]), cases.seeds, st.data())
def test_lemma_6_simulated_csma_with_frozen_weights_has_the_product_form(scenario, window, seed, data):
    """Shadow backlogs near 10^13 hardly move. The tolerance is Hoeffding's bound for a reversible chain."""
    odds, slots = {link: data.draw(st.sampled_from([1, 0.25, 2])) for link in scenario.link_by_id}, 400_000
    settings = {"state": {"shadow": {link: int(x * 10**13) for link, x in odds.items()}}, "weight": "log(x/1e13)"}
    scenario = scenario.scaled("0.01")
    run = ls.simulate(scenario, "flq-csma", slots=slots, warmup=0, seed=seed, window=window, **settings)
    law, gap = (
        product_form(scenario, odds),
        ls.csma(scenario, window=window, matrix=True, **settings).chain.spectral_gap,
    )
    tolerance = math.sqrt(math.log(2 * len(odds) / law[()] / FALSE_ALARMS) / (2 * slots) * (2 - gap) / gap)
    for link, figures in run.links.items():
        share = sum(p for schedule, p in law.items() if link in schedule)
        assert figures.active_share == pytest.approx(share, abs=tolerance)


@given(small, st.sampled_from(["0.1", "0.5"]), st.sampled_from(["0.1", "0.01"]), st.data())
def test_lemma_6_beyond_the_threshold_the_schedule_is_nearly_the_heaviest(scenario, gamma, zeta, data):
    threshold = ls.csma(scenario, probabilities="1/2", weight="x^0.5", gamma=gamma, zeta=zeta).threshold
    parts = {link: data.draw(st.integers(1, 9)) for link in scenario.link_by_id}
    weights = {link: math.sqrt(threshold * part / sum(parts.values())) for link, part in parts.items()}
    law = product_form(scenario, {link: math.exp(weight) for link, weight in weights.items()})
    floor = (1 - float(gamma)) * oracles.max_weight(law, weights)
    assert sum(p for schedule, p in law.items() if sum(map(weights.get, schedule)) >= floor) > 1 - float(zeta)


@given(testing.loaded_scenarios(cases.routes, load="0.8"), st.data())
def test_lemma_7_the_drift_is_negative_inside_the_shrunken_region(scenario, data):
    scenario = ls.adjust(scenario, epsilon="0.1")  # 1.1 × 0.8 is below 1 − γ = 0.9.
    demand, capacity = oracles.demands(scenario), oracles.capacities(scenario)
    shadow = {link: data.draw(st.integers(int(at == 0), 5)) for at, link in enumerate(demand)}
    result, weights = ls.csma(scenario, state={"shadow": shadow}, weight="x^2"), {k: x * x for k, x in shadow.items()}
    served = Fraction(9, 10) * oracles.max_weight(oracles.schedules(scenario), weights)
    assert result.drift == Fraction(11, 10) * sum(weights[link] * demand[link] for link in demand) - served < 0
    assert result.lyapunov == sum(Fraction(x**3, 3) / capacity[link] for link, x in shadow.items())
