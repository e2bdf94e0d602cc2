"""The command `import`."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

import lambdastar as ls

from ..importers.options import OPTIONS, Form, Option, as_typed
from .options import Decorator, command, commas, output_option, pairs, stacked
from .outputs import Kind
from .terminal import emit, note


def _on_the_command_line(name: str, option: Option) -> Decorator:
    return click.option(
        as_typed(name),
        metavar=option.metavar,
        help=option.meaning.partition(". ")[0].removesuffix(".") + ".",
        is_flag=option.form is Form.FLAG,
        multiple=option.form in (Form.REPEATED, Form.LIST, Form.PAIRS),
        type=int if option.form is Form.WHOLE_NUMBER else None,
        default=option.default,
        show_default=option.form is Form.WHOLE_NUMBER,
    )


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """An import makes millions of objects and next to no cycles, so a search for those would only take time."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()  # Or else the next allocation would start that search.
        gc.enable()
        gc.unfreeze()


@command("import mesh.json --interference 2-hop --traffic to:gateways -o mesh.yaml", name="import")
@click.argument("path", metavar="FILE")
@stacked(*(_on_the_command_line(name, option) for name, option in OPTIONS.items()))
@output_option(Kind.SCENARIO, "Where the scenario goes, as JSON if it ends in .json; standard output if left out.")
@click.option("--json", "as_json", is_flag=True, help="Print the scenario as JSON.")
def import_(path: str, output: str | None, as_json: bool, **options: Any) -> int:
    """Make a scenario from another tool's file.

    Reads NetJSON, meshviewer, hopglass, OLSR, batadv-vis, k7, node-link JSON, GraphML, GML, DOT, DIMACS, CSV, edge
    lists and adjacency matrices, telling them apart by content. Where the file is silent and the answer depends on
    that, it exits with 2 and lists the options to add.
    """
    for name, option in OPTIONS.items():
        if option.form is Form.LIST:
            options[name] = commas(",".join(options[name]))
        elif option.form is Form.PAIRS:
            options[name] = pairs(options[name], as_typed(name))
    with _without_garbage_collection():
        found = ls.import_network(path, **options)
        for line in found.account:
            note(line)
        if output:
            ls.write_scenario(found.scenario, output)
        if as_json or not output:
            emit(ls.format_scenario(found.scenario, as_json=as_json))
    return 0
