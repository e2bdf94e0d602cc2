"""The `lambdastar` command: finding the subcommand, and turning every failure into a message and an exit status."""

import gc
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

import click

from .. import __version__
from ..network.errors import LambdaStarError, TimeLimitError, WorkerError, printable

_MODULES = {
    "verdicts": ("check", "capacity"),
    "verification": ("verify",),
    "routes": ("rank", "repair"),
    "planning": ("region", "allocate"),
    "dynamics": ("drift", "fluid", "csma"),
    "simulation": ("simulate", "sweep"),
    "importing": ("import",),
    "files": ("report", "example", "schema"),
}
BAD_INPUT, OUT_OF_TIME, FAILURE, INTERRUPTED, PIPE_CLOSED = 2, 3, 70, 130, 141


class _Commands(click.Group):
    """Each module is imported only when one of its commands is asked for."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return [name for names in _MODULES.values() for name in names]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        module = next((module for module, names in _MODULES.items() if cmd_name in names), None)
        found = vars(import_module(f".{module}", __package__)).values() if module else ()
        return next((item for item in found if isinstance(item, click.Command) and item.name == cmd_name), None)


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="\b\nExample:\n  lambdastar check example:line",
)
@click.version_option(__version__, prog_name="lambdastar")
def lambdastar() -> None:
    """Exact capacity, flow-loops and stability verdicts for multi-hop wireless networks.

    A SCENARIO is a YAML or JSON file, - for standard input, or example:NAME.
    """


def run(arguments: Sequence[str]) -> int:
    """Run one command line, and return its exit status."""
    try:
        with lambdastar.make_context("lambdastar", list(arguments)) as context:
            return int(lambdastar.invoke(context))
    except click.exceptions.Exit as stop:
        return stop.exit_code
    except click.ClickException as error:
        error.show()
        return BAD_INPUT
    except LambdaStarError as error:
        print("error:", "\n  ".join(map(printable, str(error).split("\n  "))), file=sys.stderr)
        return {TimeLimitError: OUT_OF_TIME, WorkerError: FAILURE}.get(type(error), BAD_INPUT)
    except KeyboardInterrupt:
        print("\ninterrupted", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return PIPE_CLOSED
    except Exception:
        import traceback

        print(f"{traceback.format_exc()}lambdastar itself failed; this is not an answer", file=sys.stderr)
        return FAILURE


def main() -> None:
    """The entry point."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    gc.set_threshold(100_000, 20, 20)  # A large scenario is many objects and few cycles.
    status = run(sys.argv[1:])
    gc.freeze()  # Otherwise leaving takes a last collection, over everything that was loaded.
    sys.exit(status)
