"""The `lambdastar` command: finding the subcommand, and turning every failure into a message and an exit status."""

import gc
import sys
from collections.abc import Sequence

import click

from .. import __version__
from ..base.answer import ExitStatus
from ..base.errors import LambdaStarError, TimeLimitError, WorkerError, printable
from ..commands import COMMANDS, loaded
from .terminal import guard_standard_streams

_STATUS_OF_ERROR = {TimeLimitError: ExitStatus.OUT_OF_TIME, WorkerError: ExitStatus.FAILURE}
"""Any other error that is raised on purpose is about the input."""


class _Commands(click.Group):
    """A command is loaded only when it is asked for."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return loaded(COMMANDS[cmd_name].line) if cmd_name in COMMANDS else None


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
            status = int(lambdastar.invoke(context))
        sys.stdout.flush()
        return status
    except click.exceptions.Exit as stop:
        return stop.exit_code
    except click.ClickException as error:
        error.show()
        return ExitStatus.BAD_INPUT
    except LambdaStarError as error:
        # A line break with an indent separates the message's own lines. Any other comes from a user's name.
        lines = [printable(line) for line in str(error).split("\n  ")]
        print("error:", "\n  ".join(lines), file=sys.stderr)
        return _STATUS_OF_ERROR.get(type(error), ExitStatus.BAD_INPUT)
    except KeyboardInterrupt:
        print("\ninterrupted", file=sys.stderr)
        return ExitStatus.INTERRUPTED
    except BrokenPipeError:
        return ExitStatus.PIPE_CLOSED
    except Exception as error:
        if isinstance(error, OSError) and "MPLCONFIGDIR" in str(error):  # matplotlib found no folder to write to.
            print("error: pictures need a folder for matplotlib's cache; set MPLCONFIGDIR to one", file=sys.stderr)
            return ExitStatus.BAD_INPUT
        import traceback

        print(f"{traceback.format_exc()}lambdastar itself failed; this is not an answer", file=sys.stderr)
        return ExitStatus.FAILURE


def main() -> None:
    """The entry point."""
    guard_standard_streams()
    gc.set_threshold(700_000, 20, 20)  # A large scenario, like numba itself, is many objects and few cycles.
    status = run(sys.argv[1:])
    gc.freeze()  # Otherwise leaving takes a last collection, over everything that was loaded.
    sys.exit(status)
