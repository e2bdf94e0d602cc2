"""The checker's own classes of weight functions agree with sympy's, or are left undecided."""

import pytest

import lambdastar as ls
from lambdastar.checker.claims.weight import as_power, is_in_classes

POWERS = ["x", "x^0.5", "3*sqrt(x)", "2x**2", "x^(1/3)/4", "e x", "1/2x", "sqrt(2x)", "(x^2)^.25", "1/x^-1", "1e-2*x"]
NEITHER = ["log(0.1*x)", "ln(x)", "log(x^2/3)", "2", "1/x", "-x", "0*x", "x^0", "x/x"]
UNDECIDED = ["log(x+1)", "x+x", "exp(x)", "x^x", "x^e", "(-x)^2", "-e*x", "x/0", "x(", "y", "2 3", "1e999*x", "x" * 201]


@pytest.mark.parametrize("weight", POWERS + NEITHER)
def test_a_decided_class_is_the_one_that_sympy_proves(weight):
    proven = ls.weight_class(weight)
    assert is_in_classes(weight) == (weight in POWERS) == (proven.in_b == "yes") == (proven.in_c == "yes")
    assert ls.verify(ls.check(ls.example("line"), "plq-csma", weight=weight))


@pytest.mark.parametrize("weight", UNDECIDED)
def test_any_other_function_is_left_undecided(weight):
    assert is_in_classes(weight) is None and as_power(weight) is None


def test_the_class_of_the_default_weight_is_the_one_that_sympy_finds():
    assert ls.weight_class("log(0.1*x)") == ls.weight_class("log(x/10)")


def test_the_command_exits_with_3_on_a_weight_that_it_cannot_decide(cli, folder):
    (folder / "result.json").write_text(cli("check", "example:line", "--weight", "log(x+1)", "--json").out)
    done = cli("verify", "result.json")
    assert (done.status, done.text[:26]) == (3, "Undecided: options.weight:")
