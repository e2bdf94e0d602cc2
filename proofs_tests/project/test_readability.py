"""What `help()` shows is complete, and no function is too long to read."""

import ast
import dataclasses
import doctest
import inspect
import re
import tomllib
import typing
from pathlib import Path

import lambdastar as ls
from lambdastar import testing

ROOT = Path(__file__).parents[2]
FOLDERS = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["package-dir"].values()
PUBLIC = {name: getattr(module, name) for module in (ls, testing) for name in module.__all__}
FUNCTIONS = {name: value for name, value in PUBLIC.items() if not inspect.isclass(value)}
LONGEST_BODY = 80


def parameters_of(function):
    """The names that a caller can pass, with those behind `**settings: Unpack[...]` spelled out."""
    names = []
    for parameter in inspect.signature(function).parameters.values():
        if parameter.kind is parameter.VAR_KEYWORD:
            (settings,) = typing.get_args(parameter.annotation)
            names += settings.__annotations__
        else:
            names.append(parameter.name)
    return names


def faults_in_docstring(function):
    text = inspect.getdoc(function) or ""
    sections = dict(re.findall(r"^(\w+):\n((?:(?:    .*)?\n)*)", text + "\n", re.MULTILINE))
    described = re.findall(r"^    (\w+): \S", sections.get("Args", ""), re.MULTILINE)
    faults = [f"omits {name}" for name in parameters_of(function) if name not in described]
    faults += [f"describes {name}, which it lacks" for name in described if name not in parameters_of(function)]
    needed = ["Cost"] if inspect.signature(function).return_annotation is None else ["Returns", "Cost"]
    faults += [f"has no section {name}" for name in needed if name not in sections]
    examples = doctest.DocTestParser().get_examples(sections.get("Example", ""))
    if not any(f"{function.__name__}(" in example.source for example in examples):
        faults.append("has no example that calls it")
    return faults


def test_every_public_function_describes_its_parameters_result_and_cost_and_has_an_example():
    faults = [f"{name} {fault}" for name, function in FUNCTIONS.items() for fault in faults_in_docstring(function)]
    assert not faults, "\n".join(faults)


def test_the_example_of_every_decorated_function_runs(folder):
    """Module by module, doctest passes over a function that a decorator has wrapped."""
    failing = []
    for name, function in FUNCTIONS.items():
        if not hasattr(function, "__wrapped__"):
            continue
        example = doctest.DocTestParser().get_doctest(inspect.getdoc(function), {name: function}, name, None, 0)
        failed, tried = doctest.DocTestRunner().run(example)
        if failed or not tried:
            failing.append(name)
    assert not failing, f"the examples of {', '.join(failing)} fail; the captured output says how"


def test_an_incomplete_docstring_is_noticed():
    def halve(number, exactly=True) -> float:
        """Half of it.

        Args:
            number: Any number.

        Returns:
            Its half.

        Cost:
            Constant.
        """

    assert faults_in_docstring(halve) == ["omits exactly", "has no example that calls it"]


def test_the_types_that_public_classes_hold_are_public():
    held = set()
    for value in filter(dataclasses.is_dataclass, PUBLIC.values()):
        for field in (each for each in dataclasses.fields(value) if not each.name.startswith("_")):
            held.update(re.findall(r"lambdastar\.[\w.]*\.(\w+)", repr(field.type)))
    # A trajectory's layout is only for `check_trajectory` to read.
    assert held - set(PUBLIC) == {"QueueLayout"}


def test_no_function_is_too_long():
    too_long = []
    for path in (path for source in FOLDERS for path in (ROOT / source).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.FunctionDef):
                body = node.body[1:] if ast.get_docstring(node) else node.body
                if body and node.end_lineno - body[0].lineno >= LONGEST_BODY:
                    too_long.append(f"{path.relative_to(ROOT)}: {node.name}")
    assert not too_long, "\n".join(too_long)
