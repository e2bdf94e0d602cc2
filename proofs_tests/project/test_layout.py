"""Imports flow one way, the public names resolve, and the examples in docstrings are true."""

import ast
import doctest
import pkgutil
import sys
from importlib import import_module
from importlib.util import resolve_name
from pathlib import Path

import networkx as nx
import pytest

import lambdastar as ls

ROOT = Path(__file__).parents[2]
CORE = {"base", "network", "capacity", "ranking", "theory", "planning", "sim"}
MAY_IMPORT = {
    "base": set(),
    "network": {"base"},
    "importers": {"base", "network"},
    "capacity": {"base", "network"},
    "ranking": {"base", "network"},
    "theory": {"base", "network", "capacity", "ranking"},
    "planning": {"base", "network", "capacity", "ranking", "theory"},
    "sim": {"base", "network", "capacity", "theory", "planning"},
    "report": CORE,
    "testing": CORE,
}


def module_of(path):
    parts = path.relative_to(ROOT).with_suffix("").parts
    return ".".join(["lambdastar", *(parts[1:] if parts[0] == "api" else parts)])


def imports_in(path):
    """All of them: also those inside functions, and those that only the type checker follows."""
    package = module_of(path).rpartition(".")[0]
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{base}.{alias.name}" for alias in node.names)


def imports(folder):
    return [name for path in (ROOT / folder).rglob("*.py") for name in imports_in(path)]


def test_no_files_import_each_other_in_a_circle():
    paths = [path for folder in (*MAY_IMPORT, "checker", "api", "cli") for path in (ROOT / folder).rglob("*.py")]
    modules = {module_of(path).removesuffix(".__init__"): path for path in paths}
    graph = nx.DiGraph()
    for module, path in modules.items():
        for name in imports_in(path):
            imported = name if name in modules else name.rpartition(".")[0]
            if imported in modules and imported != module:
                graph.add_edge(module, imported)
    assert graph.has_edge("lambdastar.theory.verdict", "lambdastar.capacity.load")
    assert [part for part in nx.strongly_connected_components(graph) if len(part) > 1] == []


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_imports_flow_one_way(folder):
    own = {f"{name}.".split(".")[1] for name in imports(folder) if name.split(".")[0] == "lambdastar"}
    assert folder in own <= MAY_IMPORT[folder] | {folder}


def test_the_checker_imports_only_the_standard_library():
    outside = {name.split(".")[0] for name in imports("checker") if not name.startswith("lambdastar.checker.")}
    assert {"json"} <= outside <= sys.stdlib_module_names
    # Run as a script, its folder comes first on the search path, where such a name would hide the library's module.
    assert not {path.stem for path in (ROOT / "checker").iterdir()} & sys.stdlib_module_names


def test_every_public_name_resolves_and_is_documented():
    manual = (ROOT / "docs/python.md").read_text()
    for module in (ls, import_module("lambdastar.testing")):
        assert [name for name in module.__all__ if not (getattr(module, name).__doc__ and f"`{name}" in manual)] == []


@pytest.mark.parametrize("name", ["lambdastar", *(f"lambdastar.{folder}" for folder in MAY_IMPORT)])
def test_docstring_examples(name, folder):
    package = import_module(name)
    inside = [import_module(found.name) for found in pkgutil.walk_packages(package.__path__, f"{name}.")]
    assert [module.__name__ for module in (package, *inside) if doctest.testmod(module).failed] == []


def test_results_have_a_short_repr():
    grid = ls.example("grid")
    results = [analyse(grid) for analyse in (ls.check, ls.load_factor, ls.rank, ls.repair, ls.allocate, ls.drift)]
    results += [
        ls.simulate(grid, slots=9),
        ls.fluid(grid, state={}, until=1),
        ls.region(grid, inequalities=False),
        grid,
    ]
    assert all(len(repr(result)) < 100 and type(result).__name__ in repr(result) for result in results)
