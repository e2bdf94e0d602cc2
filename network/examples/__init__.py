"""The built-in scenarios."""

from pathlib import Path

from ...base.arguments import checks_arguments
from ...base.errors import require_known
from ..formats.document import Document
from ..formats.reader import scenario_in
from ..model import Scenario

_FOLDER = Path(__file__).parent


def example_names() -> list[str]:
    """The names of the built-in scenarios.

    Returns:
        The names that `example` takes, in alphabetical order.

    Cost:
        Lists one small folder.

    Example:
        >>> "flow-loop" in example_names()
        True
    """
    return sorted(path.stem for path in _FOLDER.glob("*.yaml"))


def example_text(name: str) -> str:
    """A built-in scenario as its file has it, comments included."""
    require_known([name], dict.fromkeys(example_names()), "example")
    return (_FOLDER / f"{name}.yaml").read_text(encoding="utf-8")


@checks_arguments
def example(name: str) -> Scenario:
    """A built-in scenario, which the command line calls `example:NAME`.

    Args:
        name: One of `example_names()`, such as `"line"` or `"grid"`.

    Returns:
        The scenario.

    Raises:
        InputError: No built-in scenario has that name.

    Cost:
        Reads one small file.

    Example:
        >>> example("relay").name
        'Two flows over a relay'
    """
    return scenario_in(Document(example_text(name), f"example:{name}"))
