"""What comes with the package: the list of examples, and the schema of scenario files."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .base.answer import Answer
from .base.errors import counted
from .base.log import logged_step
from .network.examples import example, example_names
from .network.formats.schema import json_schema
from .report.words.layout import table


@dataclass(frozen=True, repr=False)
class ExampleList(Answer):
    """The built-in scenarios. `examples` maps each name that `example` takes to that scenario's title."""

    command = "example"
    examples: Mapping[str, str | None]

    def _body(self) -> dict[str, Any]:
        return self._keys("examples")

    def _summary(self) -> str:
        return counted(len(self.examples), "scenario")


def examples_text(result: ExampleList, names: None) -> str:
    """What `example` prints without a name."""
    return table(["name", "scenario"], result.examples.items(), most=len(result.examples))


def list_examples() -> ExampleList:
    """The built-in scenarios with their titles: what `lambdastar example` prints.

    Returns:
        The titles by name, in alphabetical order of the names.

    Cost:
        Reads every built-in scenario. `example_names` gives the names alone, and reads none.

    Example:
        >>> list_examples().examples["relay"]
        'Two flows over a relay'
    """
    with logged_step("reading the examples") as log:
        titles = {name: example(name).name for name in example_names()}
        log.outcome = counted(len(titles), "scenario")
    return ExampleList(options={}, examples=titles)


def scenario_schema() -> str:
    """The JSON Schema of scenario files, for editors: what `lambdastar schema` prints.

    Returns:
        The schema as JSON text.

    Cost:
        Constant.

    Example:
        >>> import json
        >>> "links" in json.loads(scenario_schema())["properties"]
        True
    """
    return json.dumps(json_schema(), indent=2) + "\n"
