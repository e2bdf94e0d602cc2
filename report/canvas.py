"""What all plots share: colours that colour-blind readers can tell apart, plain-text labels, and saving."""

import io
import os
import warnings
from collections.abc import Mapping
from typing import Any

from matplotlib import rc_context
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..base.errors import InputError, printable
from ..base.files import FilePath, display_name, write_whole
from ..network.naming import Naming

BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = COLOURS = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9"
"""Okabe and Ito's palette. No plot relies on colour alone."""
GREY = "#b5b5b5"
DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)))
MARKERS = "osD^vP"
NAME_BOX: dict[str, Any] = {
    "boxstyle": "round,pad=0.25",
    "facecolor": "white",
    "edgecolor": "#555555",
    "linewidth": 0.7,
}
Point = tuple[float, float]

_UNDATED: dict[str, dict[str, None]] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
"""The formats, each with the metadata that keeps the date out of its files."""
_TRUETYPE: dict[Any, Any] = {"pdf.fonttype": 42, "ps.fonttype": 42}
"""matplotlib's default is Type 3 fonts, which many publishers refuse."""


class Picture(Figure):
    """A figure that a notebook shows without pyplot, and that saves no Type 3 fonts."""

    def savefig(self, *arguments: Any, **settings: Any) -> None:
        """As `Figure.savefig`, with TrueType fonts in PDF and PostScript."""
        with rc_context(_TRUETYPE):
            super().savefig(*arguments, **settings)

    def _repr_png_(self) -> bytes:
        return render(self, "png")


def new_figure(width: float = 7.5, height: float = 4.4) -> Figure:
    """An empty figure, in inches."""
    return Picture(figsize=(width, height), dpi=110, layout="constrained")


def axes_to_draw_on(ax: Axes | None, width: float = 7.5, height: float = 4.4) -> Axes:
    """The user's axes, or else those of a new figure."""
    return new_figure(width, height).subplots() if ax is None else ax


def name_label(name: str, most: int = 24) -> str:
    """A user's name as a label: short, and never taken for mathematics or hidden from a legend."""
    text = printable(name)
    if len(text) > most:
        text = f"{text[: most // 2 - 1]}…{text[-most // 2 :]}"
    if text.startswith("_"):  # A legend skips such a label.
        text = f" {text}"
    return text.replace("$", r"\$")


def link_label(naming: Naming, link: str, most: int = 40, *, stacked: bool = False) -> str:
    """A link's name as a label. Of a long `A->B`, each end is shortened by itself, and if `stacked` gets a line."""
    name = naming.link(link)
    source, arrow, target = name.partition("->")
    if len(name) <= most or not arrow:
        return name_label(name, most)
    if stacked:
        return f"{name_label(source, most)}\n->{name_label(target, most)}"
    return f"{name_label(source, most // 2 - 1)}->{name_label(target, most // 2 - 1)}"


def with_unit(quantity: str, unit: str | None) -> str:
    """The label of an axis of rates, such as 'rate of video (Mbit/s)'."""
    return f"{quantity} ({name_label(unit)})" if unit else quantity


def label_axes(axes: Axes, title: str, x: str = "", y: str = "") -> None:
    """Give the axes a title and labels, and remove the top and right borders."""
    axes.set_title(title, loc="left", fontsize=11)
    axes.set(xlabel=x, ylabel=y)
    axes.spines[["top", "right"]].set_visible(False)


def render(figure: Figure, kind: str) -> bytes:
    """The figure as a file's content, which is the same every time."""
    data = io.BytesIO()
    with rc_context({"svg.hashsalt": "lambdastar", **_TRUETYPE}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(data, format=kind, metadata=_UNDATED[kind])
    return data.getvalue()


def legend_below(figure: Figure, *entries: Any, columns: int) -> None:
    """Put a legend under the plot. `entries` are handles and labels; by default, all that has a label."""
    figure.legend(*entries, loc="outside lower center", ncols=columns, frameon=False)


def add_legend(axes: Axes, entries: Mapping[str, Artist] | None = None, *, is_users: bool, columns: int) -> None:
    """Put a legend under the plot, or within the axes if the figure is the user's. By default, of all with a label."""
    handles, labels = axes.get_legend_handles_labels() if entries is None else (list(entries.values()), list(entries))
    if handles and is_users:
        axes.legend(handles, labels, fontsize="small")
    elif handles:
        legend_below(figure_of(axes), handles, labels, columns=columns)


def figure_of(axes: Axes) -> Figure:
    """The whole figure, also of axes that are in a subfigure."""
    figure = axes.figure.figure
    assert isinstance(figure, Figure)
    return figure


def save_if_asked(figure: Figure, path: FilePath | None) -> Figure:
    """Save the figure if there is a path, and return it."""
    if path is not None:
        kind = os.fspath(path).rpartition(".")[2].lower()
        if kind not in _UNDATED:
            raise InputError(f"{display_name(path)}: a picture's name must end in .png, .svg or .pdf")
        write_whole(path, render(figure, kind))
    return figure
