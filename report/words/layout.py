"""Arranging sentences and tables as plain text. Users' names stay text: no escape code is passed on."""

import re
import sys
import textwrap
from collections.abc import Iterable, Sequence

from ...base.errors import printable

Row = tuple[str, str | None]
"""A label with its sentence. A row without a sentence is left out."""

MOST_ROWS = 15
_NARROWEST_PAGE, _WIDEST_PAGE = 60, 100
_WIDEST_COLUMN = 40
"""A longer cell is printed whole, but does not widen the other rows."""


def page(headline: str, *parts: str | Iterable[Row]) -> str:
    """The answer in a sentence, then blocks: ready-made text, or labelled sentences."""
    blocks = [part if isinstance(part, str) else _labelled_block(part) for part in parts]
    return "\n\n".join([_wrapped(headline), *filter(None, blocks)])


def under_one_label(label: str, sentences: Iterable[str]) -> list[Row]:
    """A row for each sentence, of which only the first shows the label."""
    return [(label if position == 0 else "", sentence) for position, sentence in enumerate(sentences)]


def table(
    header: Sequence[str],
    rows: Iterable[Sequence[object]],
    most: int = MOST_ROWS,
    total: int = 0,
    rest: str = "--csv FILE has all",
) -> str:
    """Aligned columns, cut to `most` rows. If only the first rows are given, `total` is how many there are."""
    body = list(rows)
    total = total or len(body)
    cells = [[as_printed(str(cell)) for cell in row] for row in [header, *body[:most]]]
    widths = [min(_WIDEST_COLUMN, max(map(len, column))) for column in zip(*cells, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]
    if total > most:
        lines.append(f"... and {total - most:,} more ({rest})")
    return "\n".join(lines)


def figure(value: float | None) -> str:
    """A measured number, to four digits or to the nearest whole number."""
    if value is None:
        return "-"
    return f"{value:,.0f}" if 1000 <= value < 1e12 else f"{value:.4g}"


def _labelled_block(rows: Iterable[Row]) -> str:
    filled = [(label, sentence) for label, sentence in rows if sentence]
    indent = max((len(label) for label, _ in filled), default=0) + 2
    return "\n".join(_wrapped(sentence, label, indent) for label, sentence in filled)


def _wrapped(text: str, label: str = "", indent: int = 0) -> str:
    bullet = "- "
    later_indent = indent + len(bullet) if text.startswith(bullet) else indent
    return textwrap.fill(
        as_printed(text),
        _page_width(),
        initial_indent=label.ljust(indent),
        subsequent_indent=" " * later_indent,
        break_long_words=False,
        break_on_hyphens=False,
    )


def as_printed(text: str) -> str:
    """Symbols are spelled out before widths are measured, so that columns stay in line."""
    return spelled(printable(text), getattr(sys.stdout, "encoding", None))


def _page_width() -> int:
    if not sys.stdout.isatty():
        return _WIDEST_PAGE
    import shutil

    return min(_WIDEST_PAGE, max(_NARROWEST_PAGE, shutil.get_terminal_size().columns))


_WORDS = {
    "Λ": "Lambda",
    "ε": "epsilon",
    "α": "alpha",
    "β": "beta",
    "μ": "u",
    "Σ": " sum of ",
    "\N{COMBINING CIRCUMFLEX ACCENT}": "_hat",
    "σ": "sigma",
    "∑": " sum of ",
    "°": " degrees",
    "⌈": "ceil(",
    "⌉": ")",
    "½": "1/2",
    "²": "^2",
    "→": "->",
    "≥": ">=",
    "≤": "<=",
    "≈": "~",
    "×": "x",
    "÷": "/",
    "\N{MINUS SIGN}": "-",
    "±": "+/-",
    "∞": "infinity",
}
_GREEK = "\u0370-\u03ff"
# A Greek letter beside another is part of a user's name, and no symbol.
_SYMBOL = re.compile(f"[{_GREEK}]{{2,}}|[{''.join(_WORDS)}]")


def spelled(text: str, encoding: str | None) -> str:
    """The text with words in place of the symbols that the encoding does not have. None has them all."""
    if encoding is None or text.isascii():
        return text

    def spell(match: re.Match[str]) -> str:
        symbol = match[0]
        return symbol if symbol.encode(encoding, "ignore") else _WORDS.get(symbol, symbol)

    return _SYMBOL.sub(spell, text)
