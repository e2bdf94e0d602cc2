"""Bytes to text: files as editors and spreadsheets save them are read rightly, or refused with the cause."""

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import lambdastar as ls
from lambdastar.base.files import _decode, read_text

ROWS = "n1,n2,1.5\n" * 5000


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("text", ["é", "A,Zoë\n", "a;5 €;“b”\n", ROWS + "Müller,n1,2\n" + ROWS], ids=len)
def test_a_single_accent_is_read_in_a_short_file_and_in_a_long_one(text, encoding, folder):
    (folder / "f").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert read_text("f") == text


@given(st.text(st.characters(codec="utf-8", exclude_characters="\0\ufeff")))
@example("# coding: cp1252\nZoë")
@example("§±×¶→Ã©")
def test_valid_utf_8_is_never_misread(text):
    assert _decode(text.encode(), "f") == text


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("from,to\nA,B\n".encode("utf-16-le"), "UTF-16 with a byte order mark; save it as UTF-8"),
        ("from,to\nA,B\n".encode("utf-32"), "save it as UTF-8"),
        ("from,to\nA,Müller\n".encode("cp850"), "save it as UTF-8"),
        (b"PK\x03\x04", "zip archive or workbook is damaged"),
        (b"\xd0\xcf\x11\xe0", "an old workbook"),
        (b"```csv\nfrom,to\nA,B\n```", "Markdown"),
        ('<?xml version="1.0" encoding="ISO-8859-2"?><graphml id="Łódź"/>'.encode("iso-8859-2"), "ISO-8859-2 is not"),
    ],
)
def test_other_bytes_are_refused_with_the_cause(content, cause, folder):
    (folder / "f").write_bytes(content)
    with pytest.raises(ls.InputError, match=cause):
        ls.import_network("f", interference="none")
