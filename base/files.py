"""Bytes to text and back: encodings, size limits, and output that is written whole or not at all."""

import io
import math
import os
import re
import stat
import sys
import unicodedata
import zlib
from pathlib import Path

from . import limits
from .errors import InputError, LimitError, printable

FilePath = str | os.PathLike[str]

STDIN_NAME = "<stdin>"
ZIP_MARK = b"PK\x03\x04"

_ENCODINGS = ["utf_8", "utf_16", "cp1252"]
"""In the order of preference. Nearly any bytes are valid Windows-1252, but few are valid UTF-8 by accident."""
_WRAPPINGS = {
    ZIP_MARK: "a zip archive or a workbook; unpack it, or read a workbook's links with 'lambdastar import'",
    b"\xd0\xcf\x11\xe0": "an old workbook, or one with a password; save it as .xlsx without one, or as CSV",
    b"```": "a block of Markdown; remove the lines with ```",
}
"""By the bytes that such a file starts with."""
_COMPRESSED = re.compile(rb"\x1f\x8b|BZh[1-9]1AY|\xfd7zXZ|\x28\xb5\x2f\xfd")
_COMPRESSED_ENDING = re.compile(r"\.(gz|bz2|xz|zst)$", re.IGNORECASE)


def display_name(path: FilePath) -> str:
    """What messages call the file."""
    return STDIN_NAME if path == "-" else printable(os.fspath(path))


def read_text(path: FilePath, most: int = limits.FILE_BYTES) -> str:
    """The text of a file, or of standard input for `-`."""
    return text_of(read_bytes(path, most), display_name(path))


def read_bytes(path: FilePath, most: int = limits.FILE_BYTES) -> bytes:
    """The content of a file, or of standard input for `-`, unpacked if it is compressed."""
    name = display_name(path)
    if path == "-" and sys.stdin is None:
        raise InputError(f"{name}: cannot be read (it is closed); name a file in place of -")
    try:
        if path == "-":
            data = sys.stdin.buffer.read(most + 1)
        else:
            with open(path, "rb") as file:
                data = file.read(most + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{name}: cannot be read ({_reason(error)}); check the path") from None
    is_unpacked = len(data) <= most and is_compressed(data)
    if is_unpacked:
        data = _unpacked(data, most + 1, name)
    if len(data) > most:
        what = "unpacked, the file" if is_unpacked else "the file"
        raise LimitError(f"{name}: {what} is larger than the limit of {most // 2**20} MiB; split the network")
    return data


def is_compressed(data: bytes) -> bool:
    """Whether the bytes start as gzip, bzip2, xz or Zstandard do."""
    return _COMPRESSED.match(data) is not None


def _unpacked(data: bytes, most: int, name: str) -> bytes:
    """The first `most` bytes. The rest is never inflated."""
    from xopen import xopen  # Loaded here, since few files need it.

    try:
        with xopen(io.BytesIO(data), "rb", threads=0) as file:
            return file.read(most)
    except Exception as error:  # Each of xopen's libraries has errors of its own.
        raise InputError(f"{name}: this compressed file is cut off or damaged ({error}); copy it again") from None


def text_of(data: bytes, name: str) -> str:
    """The bytes as text, with plain line ends and accents composed (NFC)."""
    text = _decode(data, name).lstrip("\ufeff").rstrip("\x1a")  # Byte order marks, and DOS's mark for a file's end.
    return unicodedata.normalize("NFC", text.replace("\r\n", "\n").replace("\r", "\n"))


def _decode(data: bytes, name: str) -> str:
    from charset_normalizer import from_bytes  # Loaded here, since a built-in example needs no decoding.

    for magic, what in _WRAPPINGS.items():
        if data.startswith(magic):
            raise InputError(f"{name}: this is not plain text but {what}")
    # The library scores a reading by how much it looks like prose, which ids and numbers do not. So no score rules a
    # reading out, and none ranks them.
    readings = from_bytes(data, cp_isolation=_ENCODINGS, threshold=math.inf, preemptive_behaviour=False)
    reading = min(readings, key=lambda each: _ENCODINGS.index(each.encoding), default=None)
    if reading is None or "\0" in str(reading):
        known = "UTF-8, Windows-1252, or UTF-16 with a byte order mark"
        raise InputError(f"{name}: this is not text in {known}; save it as UTF-8")
    return str(reading)


def write_whole(path: FilePath, content: str | bytes) -> None:
    """Write a file so that it holds either all of `content` or what it held before."""
    data = bytes_for(path, content)
    try:
        if os.path.exists(path) and not os.path.isfile(path):  # A device or a pipe cannot be replaced.
            Path(path).write_bytes(data)
        else:
            _replace_by_draft(path, data)
    except (OSError, ValueError) as error:
        raise unwritable(path, error) from None


def bytes_for(path: FilePath, content: str | bytes) -> bytes:
    """The content, compressed if the file's name ends as in `.gz`. Such bytes can also be appended to the file."""
    data = content.encode() if isinstance(content, str) else content
    ending = _COMPRESSED_ENDING.search(os.fspath(path))
    if ending is None:
        return data
    from xopen import xopen

    packed = io.BytesIO()
    with xopen(packed, "wb", threads=0, format=ending[1].lower()) as file:
        file.write(data)
    return packed.getvalue()


def unpacked_name(path: FilePath) -> str:
    """`mesh.json` for `mesh.json.gz`."""
    return _COMPRESSED_ENDING.sub("", os.fspath(path))


def unwritable(path: FilePath, cause: Exception) -> InputError:
    """The error for a file that cannot be written."""
    return InputError(f"{display_name(path) or repr('')}: cannot be written ({_reason(cause)}); choose another path")


def hidden_beside(path: FilePath, ending: str) -> Path:
    """A hidden name in the folder of the file that `path` leads to, short enough for any file system."""
    if not os.path.basename(path):
        raise ValueError("the file has no name")
    target = Path(os.path.realpath(path))
    return target.with_name(f".{target.name[:40]}.{zlib.crc32(os.fsencode(target.name)):08x}.{ending}")


def _replace_by_draft(path: FilePath, data: bytes) -> None:
    """Write beside the target and rename, which within one folder happens entirely or not at all."""
    # A random name is this call's own, among threads and among machines that share the folder.
    draft, target = hidden_beside(path, f"{os.urandom(8).hex()}.tmp"), Path(os.path.realpath(path))
    try:
        with open(draft, "xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            os.chmod(draft, stat.S_IMODE(os.stat(target).st_mode))
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def spreadsheet_safe(cell: str) -> str:
    """A user's text for a CSV cell, marked so that no spreadsheet runs it as a formula."""
    text = printable(cell)
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text


def _reason(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return error.strerror
    return str(error)
