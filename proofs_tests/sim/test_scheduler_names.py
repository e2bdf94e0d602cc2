"""Only the table, and the checker's independent copy of it, may tell schedulers apart by name."""

import ast
import tomllib
from pathlib import Path

import pytest

from lambdastar.theory.schedulers import SCHEDULERS

ROOT = Path(__file__).parents[2]
FOLDERS = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["package-dir"].values()
NAMES = {text.lower() for kind in SCHEDULERS.values() for text in (kind.name, kind.title)}


def is_name(node):
    """Whether it is a scheduler's name or title, or a literal collection with one."""
    if isinstance(node, ast.Tuple | ast.List | ast.Set):
        return any(map(is_name, node.elts))
    if isinstance(node, ast.Name):
        return node.id == "DEFAULT_SCHEDULER"
    return isinstance(node, ast.Constant) and isinstance(node.value, str) and node.value.lower() in NAMES


def depends_on_a_name(node):
    match node:
        case ast.Compare(left=left, comparators=others):
            return any(map(is_name, [left, *others]))
        case ast.Subscript(slice=key) | ast.MatchValue(value=key):
            return is_name(key)
        case ast.Dict(keys=keys):
            return any(map(is_name, keys))
        case ast.Call(func=ast.Attribute(attr="startswith" | "endswith"), args=[ast.Constant(value=str(text))]):
            return any(text.strip("-") in name.split("-") for name in SCHEDULERS)
    return False


def lines_that_test_a_name(source):
    return [node.lineno for node in ast.walk(ast.parse(source)) if depends_on_a_name(node)]


def test_no_other_source_file_tests_a_schedulers_name():
    files = [path for folder in FOLDERS if folder != "checker" for path in (ROOT / folder).rglob("*.py")]
    files.remove(ROOT / "theory/schedulers.py")
    found = [f"{path.relative_to(ROOT)}:{line}" for path in files for line in lines_that_test_a_name(path.read_text())]
    assert found == []


@pytest.mark.parametrize(
    "source",
    ['x != "bp"', 'x in ("a", "hq-mws")', '"FLQ-MWS" == x', 'x["flq-mws"]', '{"bp": 1}', 'x.endswith("-csma")'],
)
def test_each_way_to_test_a_name_is_noticed(source):
    assert lines_that_test_a_name(source) == [1]
