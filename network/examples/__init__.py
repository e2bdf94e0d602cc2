"""The built-in scenarios."""

from pathlib import Path

from ..formats.reader import parse_scenario
from ..model import Scenario, require_known

_FOLDER = Path(__file__).parent


def example_names() -> list[str]:
    """The names that `example` takes."""
    return sorted(path.stem for path in _FOLDER.glob("*.yaml"))


def example_text(name: str) -> str:
    """A built-in scenario as its file has it, comments included."""
    require_known([name], dict.fromkeys(example_names()), "example")
    return (_FOLDER / f"{name}.yaml").read_text(encoding="utf-8")


def example(name: str) -> Scenario:
    """A built-in scenario."""
    return parse_scenario(example_text(name), f"example:{name}")
