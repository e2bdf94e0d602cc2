"""Bytes to text and back: encodings, size limits, and output that is written whole or not at all."""

import codecs
import os
import re
import shutil
import sys
import unicodedata
from pathlib import Path

from .. import limits
from ..errors import InputError, LimitError, printable

FilePath = str | os.PathLike[str]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CONTAINERS = {
    b"PK\x03\x04": "a zip archive or a workbook; unpack it, or save it as CSV",
    b"\x1f\x8b": "gzip; unpack it",
}


def display_name(path: FilePath) -> str:
    """What messages call the file."""
    return "<stdin>" if path == "-" else printable(os.fspath(path))


def read_text(path: FilePath, most: int = limits.FILE_BYTES) -> str:
    """The text of a file, or of standard input for `-`, with plain line ends and accents composed (NFC)."""
    name = display_name(path)
    try:
        if path == "-":
            data = sys.stdin.buffer.read(most + 1)
        else:
            with open(path, "rb") as file:
                data = file.read(most + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{name}: cannot be read ({_reason(error)}); check the path") from None
    if len(data) > most:
        raise LimitError(f"{name}: the file is larger than the limit of {most // 2**20} MiB; split the network")
    text = _decode(data, name).lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    if fenced := re.fullmatch(r"\s*```\w*(\n.*\n)```\s*", text, re.DOTALL):  # As pasted from Markdown.
        text = fenced[1]
    return unicodedata.normalize("NFC", text)


def _decode(data: bytes, name: str) -> str:
    for magic, what in _CONTAINERS.items():
        if data.startswith(magic):
            raise InputError(f"{name}: this is not text but {what}")
    for encoding in _candidates(data):
        try:
            text = data.decode(encoding)
        except (UnicodeError, LookupError):
            continue
        if "\0" not in text:
            return text
    raise InputError(f"{name}: this is not text in UTF-8, UTF-16 or Windows-1252; save it as UTF-8")


def _candidates(data: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return [encoding]
    head = data[:400]
    if b"\0" in head:
        return ["utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"]
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["']((?:iso-8859|windows)-\d+)""", head, re.IGNORECASE)
    return ["utf-8", declared[1].decode() if declared else "cp1252"]


def write_whole(path: FilePath, content: str | bytes) -> None:
    """Write a file so that it holds either all of `content` or what it held before."""
    data = content.encode() if isinstance(content, str) else content
    try:
        if os.path.exists(path) and not os.path.isfile(path):  # A device or a pipe cannot be replaced.
            Path(path).write_bytes(data)
            return
        target = Path(os.path.realpath(path))
        draft = target.with_name(f".{target.name[:100]}.{os.getpid()}.tmp")
        try:
            with open(draft, "wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            os.replace(draft, target)
        finally:
            draft.unlink(missing_ok=True)
    except (OSError, ValueError) as error:
        raise InputError(f"{display_name(path)}: cannot be written ({_reason(error)}); choose another path") from None


def spreadsheet_safe(cell: str) -> str:
    """A user's text for a CSV cell, marked so that no spreadsheet runs it as a formula."""
    text = printable(cell)
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text


def _reason(error: Exception) -> str:
    return (error.strerror if isinstance(error, OSError) else None) or str(error)
