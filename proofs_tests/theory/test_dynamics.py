"""Known answers for drift and the fluid model, weight classes, and refusals."""

from fractions import Fraction

import cases
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import lambdastar as ls
from lambdastar import testing

PAIR = cases.clique(["1/5", "3/10"], epsilon="1/10")


def test_two_conflicting_links():
    result = ls.drift(PAIR, state={"shadow": {"a": 1}})
    assert (result.margin, result.drift, result.lyapunov) == (Fraction(9, 40), Fraction(-39, 50), Fraction(1, 2))
    assert result.shadow_empty_by == Fraction(40, 9)
    for scheduler, shadow in (("flq-mws", 1), ("plq-mws", 1), ("hq-mws", {1: 1})):
        found = ls.fluid(PAIR, scheduler, state={"shadow": {"a": shadow}}, until=10)
        assert found.shadow_empty_at == pytest.approx(20 / 9, rel=0.01)


@pytest.mark.parametrize(("epsilon", "time"), [("1/10", 20), ("1e-5", 200_000)])
def test_one_unit_of_data_drains_under_least_service(epsilon, time):
    scenario, state = cases.bare([["a"]], "1/2", epsilon=epsilon), {"data": {"f1": {"a": 1}}}
    result = ls.fluid(scenario, state=state, until=2 * time)
    assert result.data_empty_at == pytest.approx(time, rel=0.01)
    assert result.step_error < 0.01
    assert ls.fluid(scenario, state=state, until=time / 2).data_empty_at is None


def test_fluid_measures_its_residuals_on_request():
    settings = {"state": {"shadow": {"a": 1}}, "until": 10}
    plain, measured = ls.fluid(PAIR, **settings), ls.fluid(PAIR, **settings, residuals=True)
    assert plain.residuals is None
    assert measured.residuals == ls.check_trajectory(plain.trajectory)
    saved = measured.to_dict()
    assert saved.pop("residuals")["shadow"]["value"] == measured.residuals.residuals["shadow"].value
    assert saved == plain.to_dict()
    cut_short = ls.fluid(PAIR, **settings, residuals=True, time_limit=1e-9)
    assert (cut_short.complete, cut_short.residuals) == (False, None)


@cases.effort(0.3)
@given(
    testing.loaded_scenarios(testing.routed_scenarios(max_flows=3, max_hops=3)),
    st.sampled_from(cases.MAX_WEIGHT),
    st.data(),
)
def test_symbolic_and_numeric_drift_agree(scenario, scheduler, data):
    state = data.draw(cases.states(scenario, scheduler, data=False))
    result = ls.drift(scenario, scheduler, state=state, symbolic=True)
    values = {
        f"q[{link},{hop}]" if hop else f"q[{link}]": x for (link, hop), x in cases.by_queue(state["shadow"]).items()
    }
    values |= {f"lambda[{flow.id}]": flow.rate for flow in scenario.flows} | {"epsilon": scenario.epsilon}
    assert (
        result.symbolic.xreplace({sympy.Symbol(name): sympy.Rational(x) for name, x in values.items()}) == result.drift
    )


@pytest.mark.parametrize(
    ("state", "message"),
    [
        ({"shadow": {"z": 1}}, "no link 'z'"),
        ({"shadow": {"a": -1}}, "must not be negative"),
        ({"shadow": {"a": {"1": 1}}}, "only hq-mws"),
        ({"data": {"g": {"a": 1}}}, "no flow 'g'"),
        ({"data": {"f1": {"b": 1}}}, "its route is a"),
        ({"shadows": {}}, "did you mean 'shadow'"),
    ],
)
def test_a_bad_state_is_a_clear_error(state, message):
    for call in (ls.drift, ls.simulate, lambda scenario, state: ls.fluid(scenario, state=state, until=1)):
        with pytest.raises(ls.InputError, match=message):
            call(PAIR, state=state)


def test_networks_too_large_for_a_formula_or_a_matrix_are_refused():
    with pytest.raises(ls.LimitError, match="limit is 20"):
        ls.drift(ls.example("grid"), symbolic=True)
    with pytest.raises(ls.LimitError, match="limit is 10"):
        ls.csma(ls.example("grid"), probabilities="1/2", matrix=True)


def test_the_spectral_gap_of_a_lone_link_and_of_a_window_of_one():
    assert ls.csma(cases.bare([["a"]]), probabilities="1/3", matrix=True).chain.spectral_gap == pytest.approx(1)
    assert ls.csma(PAIR, probabilities="1/3", matrix=True, window=1).chain.spectral_gap == 0


@pytest.mark.parametrize(
    ("weight", "in_b", "in_c"),
    [
        ("x^0.5", "yes", "yes"),
        ("3x**2/x", "yes", "yes"),
        ("log(x+1)", "yes", "no"),
        ("e^sqrt(x)", "yes", "no"),
        ("x+x^2", "yes", "no"),
        ("e^x", "no", "no"),
        ("log(0.1x)", "no", "no"),
        ("x/(x+1)", "no", "no"),
        ("(x-3)^2", "no", "no"),
        ("1/x", "no", "no"),
        ("x + x/(1000*(x-7)^2+1)", "unknown", "no"),
    ],
)
def test_weight_classes(weight, in_b, in_c):
    found = ls.weight_class(weight)
    assert (found.in_b, found.in_c) == (in_b, in_c)
    result = ls.check(PAIR, "plq-csma", weight=weight, window=2)
    assert result.reasons == (() if in_c == "yes" else ("weight-class",))
    assert result.schedulers["plq-mws"] == "guaranteed"
    assert ls.verify(result).status in ("true", "undecided")


@pytest.mark.parametrize(
    "text", ["__import__('os').getcwd()", "x.real", "sin(x)", "", "(x", "9^9^9^9", "x^1e999", "x" * 999]
)
def test_a_weight_outside_the_grammar_or_its_limits_is_refused(text):
    with pytest.raises(ls.InputError, match="weight function"):
        ls.weight_class(text)
