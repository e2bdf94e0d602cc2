"""The options that name a file to write, and the refusal of a name that would lose the run or destroy a file."""

import csv
import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from enum import Enum
from typing import TYPE_CHECKING, Any

import click

from ..base.errors import InputError
from ..base.files import display_name, is_compressed, read_bytes, read_text
from ..commands import COMMANDS, loaded

if TYPE_CHECKING:
    from ..network.model import Scenario

_FILE_METAVARS = ("FILE", "CSV")
_WORD_OR_FILE = ("traffic", "arrivals")


_PICTURE_MARKS = (b"\x89PNG", b"%PDF", b"<svg")
_REPORT_MARK = "· lambdastar</title>".encode()
_BYTES_LOOKED_AT = 65_536
_FORCE = "choose another path, or add --force"


class Kind(Enum):
    """What an option writes. Without `--force`, it replaces only a file of the same kind."""

    SCENARIO = "a scenario"
    REPORT = "a report"
    PICTURE = "a picture"
    TABLE = "a table of --csv"
    FRAME = "a frame"
    SWEEP = "a sweep file"


class Output(click.Option):
    """An option that names a file to write."""

    def __init__(self, *arguments: Any, kind: Kind, **settings: Any) -> None:
        super().__init__(*arguments, metavar="FILE", **settings)
        self.kind = kind


def writable(context: click.Context, option: click.Parameter, path: str | None) -> str | None:
    """Refuse a hopeless path now, so that no long run is lost to it. `-` becomes None."""
    if path is None or path == "-":
        return None
    if not path:
        raise InputError(f"{option.opts[0]} needs the name of a file, but is empty")
    if os.path.isdir(path) or not os.path.isdir(os.path.dirname(path) or "."):
        cause = "it is a folder" if os.path.isdir(path) else "its folder does not exist"
        raise InputError(f"{display_name(path)}: cannot be written ({cause}); choose another path")
    return path


def writable_or_dash(context: click.Context, option: click.Parameter, path: str | None) -> str | None:
    """For a file that is made only when asked for, where `-` must stay apart from giving none."""
    if path == "-":
        return path
    return writable(context, option, path)


def require_one_use_of_stdout(uses: Mapping[str, bool]) -> None:
    """Refuse to mix two kinds of output in one stream. `uses` says for each whether it is to go there."""
    wanted = [what for what, is_wanted in uses.items() if is_wanted]
    if len(wanted) > 1:
        raise InputError(f"{wanted[0]} and {wanted[1]} would both go to standard output; give a file instead")


def writable_picture(context: click.Context, option: click.Parameter, path: str | None) -> str | None:
    """Also refuse a name that does not say what kind of picture to make."""
    writable(context, option, path)
    if path is not None and not path.lower().endswith((".png", ".svg", ".pdf")):
        raise InputError(f"{path}: a picture's name must end in .png, .svg or .pdf")
    return path


def is_input(parameter: click.Parameter) -> bool:
    """Whether a value of the parameter can be a file that the command reads."""
    if isinstance(parameter, Output):
        return False
    is_argument = isinstance(parameter, click.Argument)
    return is_argument or parameter.metavar in _FILE_METAVARS or parameter.name in _WORD_OR_FILE


def refuse_overwriting(parameters: Sequence[click.Parameter], values: Mapping[str, Any]) -> None:
    """Raise `InputError` if an output would replace another; or, unless forced, an input or a file of another kind."""
    outputs = [(option, path) for option, path in _given(parameters, values) if isinstance(option, Output)]
    dashes = {f"{option.opts[0]} -": path == "-" for option, path in outputs}
    require_one_use_of_stdout({**dashes, "--json": bool(values.get("as_json"))})
    for output, path in (pair for pair in outputs if pair[1] != "-"):
        problem = f"{display_name(path)}: {output.opts[0]} would replace this file"
        for other, other_path in _given(parameters, values):
            if not _collide(output, path, other, other_path):
                continue
            same = "" if other_path == path else f" as {display_name(other_path)}"
            if not is_input(other):
                raise InputError(f"{problem}, which the command writes for {other.opts[0]}{same}; choose another path")
            if not values["force"]:
                raise InputError(f"{problem}, which the command reads{same}; {_FORCE}")
        # A sweep reads its file in any spelling, and says more exactly what is wrong with it.
        if not values["force"] and output.kind is not Kind.SWEEP and holds_another_kind(path, output.kind):
            raise InputError(f"{problem}, which is not {output.kind.value}; {_FORCE}")


def refuse_baking_in(source: str, scenario: "Scenario", what_ifs: Sequence[str]) -> None:
    """Raise `InputError` if the scenario, as these options change it, would replace the file that it came from."""
    context = click.get_current_context()
    for output, path in _given(context.command.params, context.params):
        if not isinstance(output, Output) or output.kind is not Kind.SCENARIO or context.params["force"]:
            continue
        if _same_file(path, source) or (source == "-" and _holds(path, scenario)):
            problem = f"{output.opts[0]} would make {', '.join(what_ifs)} a part of the scenario that was read"
            raise InputError(f"{display_name(path)}: {problem}; {_FORCE}")


def holds_another_kind(path: str, kind: Kind) -> bool:
    """Whether there is a file with something in it, which is not of this kind."""
    if not os.path.isfile(path) or not os.path.getsize(path):
        return False
    if kind is Kind.SCENARIO:
        return not _holds_a_scenario(path)
    try:
        with open(path, "rb") as file:
            head = file.read(_BYTES_LOOKED_AT)
        if is_compressed(head):
            head = read_bytes(path)[:_BYTES_LOOKED_AT]
    except (OSError, InputError):
        return True
    if kind is Kind.PICTURE:
        return not any(mark in head[:1000] for mark in _PICTURE_MARKS) or _REPORT_MARK in head
    if kind is Kind.REPORT:
        return _REPORT_MARK not in head
    header = next(csv.reader(head.decode("utf-8-sig", "replace").splitlines()[:1]), [])
    if kind is Kind.FRAME:
        return header[:2] != ["slot", "link"]
    if kind is Kind.SWEEP:
        return not all(column in "".join(header).lower() for column in ("scheduler", "seed", "scenario"))
    return not any(loaded(command.table.place).has_header(header) for command in COMMANDS.values() if command.table)


def _given(parameters: Sequence[click.Parameter], values: Mapping[str, Any]) -> Iterator[tuple[click.Parameter, str]]:
    """Each parameter with each text that it was given."""
    for parameter in parameters:
        value = values.get(parameter.name or "")
        for text in value if isinstance(value, tuple) else [value]:
            if isinstance(text, str):
                yield parameter, text


def _collide(output: Output, path: str, other: click.Parameter, other_path: str) -> bool:
    if isinstance(other, Output):  # Neither file need exist yet. Hard links are no danger, since writing parts them.
        return other is not output and os.path.realpath(path) == os.path.realpath(other_path)
    if not is_input(other) or not _same_file(path, other_path) or _is_word(other, other_path):
        return False
    if output.kind is Kind.SCENARIO and isinstance(other, click.Argument):
        return other.metavar != "SCENARIO" and not _holds_a_scenario(path)
    return True


def _same_file(output: str, source: str) -> bool:
    """Whether both lead to one ordinary file: by any spelling, through any link, or as redirected standard input."""
    try:
        read = os.fstat(sys.stdin.fileno()) if source == "-" and sys.stdin else os.stat(source)
        return os.path.isfile(output) and os.path.samestat(read, os.stat(output))
    except (OSError, ValueError):
        return False


def _is_word(parameter: click.Parameter, text: str) -> bool:
    """Whether the text is a word such as `one-hop`, which is not read even if a file has that name."""
    if parameter.name == "traffic":
        from ..importers.options import is_pattern

        return is_pattern(text)
    if parameter.name == "arrivals":
        from ..sim.streams import is_process

        return is_process(text)
    return False


def _holds_a_scenario(path: str) -> bool:
    from ..network.formats.document import Source

    try:
        text = read_text(path)
        is_our_own = text.startswith("format: 1\ninterference:")  # That spares parsing what may be a large file.
        return is_our_own or Source(text, display_name(path)).holds_a_scenario
    except InputError:  # It is no text, or neither YAML nor JSON.
        return False


def _holds(path: str, scenario: "Scenario") -> bool:
    """A pipe does not say which file it comes from, but the content does."""
    from ..reading import read_scenario

    try:
        return os.path.isfile(path) and read_scenario(path) == scenario
    except InputError:
        return False
