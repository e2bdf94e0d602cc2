"""A slip in a Python program gets an error of ours that names the argument, in every public function and constructor.

The right call that each slip spoils is the one in the function's docstring, so a new function is covered at once.
"""

import contextlib
import dataclasses
import doctest
import inspect
import re
import typing
from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import lambdastar as ls
from lambdastar import testing

PUBLIC = {name: getattr(module, name) for module in (ls, testing) for name in module.__all__}
FUNCTIONS = [name for name, value in PUBLIC.items() if not inspect.isclass(value)]
RELAY = ls.example("relay")
WRONG_SCALARS = [None, True, -1, 0, 1.5, float("nan"), "", "file.yaml"]
WRONG_OBJECTS = [b"x", [], [None], ["nope"], [[]], {"nope": 1}, {"A->B": None}, np.zeros((2, 2)), RELAY, ls.rank(RELAY)]
ADDRESSES = {"cluster"}
"""These get no text and no number, since a test must not look for a host."""
LINK = ls.Link("ab", "A", "B")
CONSTRUCTORS = {
    ls.Node: {"id": "A", "x": 0, "y": 0},
    ls.Link: {"id": "ab", "source": "A", "target": "B"},
    ls.Flow: {"id": "f", "route": ["ab"]},
    ls.Interference: {},
    ls.State: {},
    ls.Scenario: {"interference": "none", "links": [LINK]},
    ls.Simulator: {"scenario": RELAY},
}


class Stranger:
    """A value that is right for no argument."""


class CalledError(Exception):
    """Ends an example at its first call of the function, and carries that call's arguments."""


def parameters_of(function):
    names = []
    for parameter in inspect.signature(function).parameters.values():
        if parameter.kind is parameter.VAR_KEYWORD:
            names += typing.get_args(parameter.annotation)[0].__annotations__
        else:
            names.append(parameter.name)
    return names


def documented_arguments(name):
    """The arguments of the first call in the function's docstring, by name."""

    def record(*arguments, **keywords):
        raise CalledError(dict(zip(parameters_of(PUBLIC[name]), arguments, strict=False)) | keywords)

    names = {name: record}
    with pytest.raises(CalledError) as call:
        for example in doctest.DocTestParser().get_examples(inspect.getdoc(PUBLIC[name])):
            exec(example.source, names)
    return call.value.args[0]


@pytest.fixture(scope="module")
def right_calls(tmp_path_factory):
    """Each public function and constructor, with right arguments, and a folder with the files that those name."""
    calls = [(kind, arguments, tmp_path_factory.mktemp("call")) for kind, arguments in CONSTRUCTORS.items()]
    for name in FUNCTIONS:
        with contextlib.chdir(folder := tmp_path_factory.mktemp("call")):
            calls.append((PUBLIC[name], documented_arguments(name), folder))
    return calls


def faults_by_name(calls, find_faults):
    """What `find_faults` finds in each call, where it finds anything."""
    found = {}
    for function, arguments, folder in calls:
        with contextlib.chdir(folder):
            if faults := list(find_faults(function, arguments)):
                found[function.__name__] = faults
    return found


def error_of(function, arguments):
    try:
        result = function(**arguments)
        if isinstance(result, Iterator):
            next(result, None)
        elif hasattr(result, "validate"):  # A strategy looks at its arguments only when it is used.
            result.validate()
    except Exception as error:
        return error
    return None


def is_plainly_right(function, name, value):
    """Whether the value is no slip, so that a whole analysis can be spared."""
    parameter = inspect.signature(function).parameters.get(name)
    if parameter is None or not isinstance(value, int | float | None):
        return name == "scenario" and value is RELAY
    if parameter.annotation is bool:
        return value in (None, True, 0)
    return value is parameter.default or (name == "time_limit" and value in (None, 0, 1.5))


def spoilable(function):
    return [name for name in parameters_of(function) if name != "meta"]  # That one holds anything.


def unnamed_strangers(function, right):
    """The arguments for which a `Stranger` is accepted, or refused without the argument's name."""
    for name in spoilable(function):
        error = error_of(function, right | {name: Stranger()})
        if not (isinstance(error, ls.InputError) and re.search(rf"\b{name}\b", str(error))):
            yield f"{name}=Stranger(): {error!r}"


def leaks(function, right, values):
    """The values that raise an error which is not ours. They are doubtful, so they may also be accepted."""
    for name in spoilable(function):
        for value in values:
            if is_plainly_right(function, name, value) or (name in ADDRESSES and values is WRONG_SCALARS):
                continue
            error = error_of(function, right | {name: value})
            is_verdict = type(error) is AssertionError and function.__name__.startswith("assert_")
            if not (error is None or is_verdict or isinstance(error, ls.LambdaStarError)):
                yield f"{name}={value!r}: {error!r}"


def test_a_value_of_a_foreign_class_is_refused_by_the_arguments_name(right_calls):
    assert [error_of(kind, arguments) for kind, arguments in CONSTRUCTORS.items()] == [None] * len(CONSTRUCTORS)
    assert faults_by_name(right_calls, unnamed_strangers) == {}


def test_no_wrong_number_or_text_leaks_a_built_in_error(right_calls):
    assert faults_by_name(right_calls, partial(leaks, values=WRONG_SCALARS)) == {}


def test_no_wrong_list_mapping_or_object_leaks_a_built_in_error(right_calls):
    assert faults_by_name(right_calls, partial(leaks, values=WRONG_OBJECTS)) == {}


def test_a_leak_is_noticed(folder):
    def halve(number):
        return number / 2

    calls = [(halve, {"number": 1}, folder)]
    assert "number=None: TypeError" in faults_by_name(calls, partial(leaks, values=WRONG_SCALARS))["halve"][0]
    assert "number=Stranger(): TypeError" in faults_by_name(calls, unnamed_strangers)["halve"][0]


@pytest.mark.parametrize(
    ("slip", "said"),
    [
        (lambda: ls.check("file.yaml"), r"'scenario' of check must be a Scenario .*read_scenario"),
        (lambda: ls.check(Path("file.yaml")), "read_scenario"),
        (lambda: ls.check({"links": []}), "from_dict"),
        (lambda: ls.check(nx.path_graph(2)), "from_networkx"),
        (lambda: ls.check(), "missing .*'scenario'"),
        (lambda: ls.check(RELAY, schedular="bp"), "did you mean 'scheduler'"),
        (lambda: ls.tdma_frame(ls.check(RELAY), 10), r"'scenario' of tdma_frame .*a result's \.scenario.*CheckResult"),
        (lambda: ls.best_upgrades(RELAY, 0), "count.* 1"),
        (lambda: ls.sweep(RELAY, "bp", loads="12"), "'loads' of sweep must be a list .*in brackets"),
        (lambda: ls.sweep(RELAY, "bp", loads=0.5), "'loads' of sweep must be a list .*in brackets"),
        (lambda: ls.verify(ls.check(RELAY), ls.check(RELAY)), r"'scenario' of verify .*a result's \.scenario"),
        (lambda: ls.verify(RELAY), "'result' of verify"),
        (lambda: ls.Link("ab", wired="perhaps"), "'wired' must be true or false"),
        (lambda: ls.Interference(hops=-1), "hops"),
        (lambda: ls.Interference(hops=1.5), "hops"),
        (lambda: ls.Interference(distance=-1), "distance"),
        (lambda: ls.Flow("f", "ab"), "route must be a list"),
    ],
)
def test_the_message_says_what_would_work(slip, said):
    with pytest.raises(ls.InputError, match=said):
        slip()


def two_hops(interference="node-exclusive", **second):
    """Two flows that overload the node between them, unless the second link does not interfere."""
    links = [ls.Link(12, 1, 2, channel="6"), ls.Link(23, 2, 3, **{"channel": 6} | second)]
    nodes = [ls.Node(number, number, 0) for number in (1, 2, 3)]
    return ls.Scenario(interference, links, [ls.Flow(1, [12], 0.6), ls.Flow(2, [23], 0.6)], nodes)


@pytest.mark.parametrize(
    ("second", "verdict"),
    [
        ({}, "overloaded"),
        ({"channel": np.int64(6)}, "overloaded"),
        ({"channel": 11}, "guaranteed"),
        ({"wired": "false"}, "overloaded"),
        ({"wired": np.False_}, "overloaded"),
        ({"wired": "true", "channel": None}, "guaranteed"),
    ],
)
def test_a_link_means_what_it_means_in_a_file(second, verdict):
    assert ls.check(two_hops(**second)).verdict == verdict


def test_numbers_as_ids_and_distances_mean_what_they_mean_in_a_file():
    text = """
    interference: {distance: 1.5}
    nodes: [{id: 1, x: 1, y: 0}, {id: 2, x: 2, y: 0}, {id: 3, x: 3, y: 0}]
    links: [{id: 12, from: 1, to: 2, channel: 6}, {id: 23, from: 2, to: 3, channel: 6}]
    flows: [{id: 1, route: [12], rate: 0.6}, {id: 2, route: [23], rate: 0.6}]
    """
    built = two_hops(ls.Interference(distance=1.5))
    assert built == ls.parse_scenario(text)
    assert ls.load_factor(built).upper == Fraction(6, 5)
    assert ls.verify(ls.check(built), built)


def in_numpy(value):
    """The value with numpy's types in place of Python's, wherever numpy has one."""
    if isinstance(value, dict):
        return {key: in_numpy(item) for key, item in value.items()}
    if isinstance(value, list | tuple) and {type(item) for item in value} in ({int}, {float}, {str}):
        return np.array(value)
    return np.array(value)[()] if type(value) in (bool, int, float, str) else value


def comparable(result):
    if hasattr(result, "to_json"):
        return result.to_json()
    if isinstance(result, Iterator):
        return list(result)
    is_plain = dataclasses.is_dataclass(result) or type(result).__module__ == "builtins"
    return repr(result) if is_plain else type(result)


def differences_under_numpy(function, right):
    parameters = inspect.signature(function).parameters.values()
    defaults = {each.name: each.default for each in parameters if each.default is not each.empty}
    arguments = defaults | right
    outcomes = []
    for given in (arguments, in_numpy(arguments)):
        try:
            outcomes.append(comparable(function(**given)))
        except AssertionError as verdict:
            outcomes.append(str(verdict))
    return outcomes if outcomes[0] != outcomes[1] else []


def test_numpy_values_give_the_same_result(right_calls):
    assert faults_by_name(right_calls, differences_under_numpy) == {}


def test_a_sweep_takes_numpy_ranges():
    result = ls.sweep(RELAY, np.array(["bp"]), loads=np.linspace(0.25, 0.75, 3), slots=np.float32(1e2), jobs=1)
    assert [(row.load, row.slots) for row in result.rows] == [(0.25, 100), (0.5, 100), (0.75, 100)]
    assert RELAY.with_rates(np.float32(0.1)) == RELAY.with_rates("1/10")
