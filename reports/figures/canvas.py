"""The style that all figures share, and their files."""

import io
from collections.abc import Callable
from functools import cache
from typing import Any

import matplotlib
from matplotlib import font_manager, style
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font

from trialspec.core.diagnostics import printable
from trialspec.core.nouns import Nouns
from trialspec.dsl.trial import Length

WIDTH = 6.5
# Okabe and Ito's colours. Each has a dash and a marker of its own, so that grey loses nothing.
BLUE, VERMILION, GREY = "#0072B2", "#D55E00", "#777777"
_COLOURS = (BLUE, VERMILION, "#009E73", "#000000", "#CC79A7", "#E69F00", "#56B4E9")
_DASHES = ("-", "--", "-.", ":", (0, (6, 1, 1, 1, 1, 1)), (0, (8, 2)), (0, (2, 1)))
_MARKERS = "os^Dv<P"
MOST_LINES = len(_COLOURS)
_FOR_OTHER_SCRIPTS = ("Noto Sans CJK SC", "Noto Sans CJK JP", "Microsoft YaHei", "Arial Unicode MS")
_LONGEST_LABEL = 28
_STYLE = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "legend.handlelength": 3,
    "lines.markersize": 4,
    "figure.constrained_layout.use": True,
    # A dollar sign in a name is not mathematics.
    "text.parse_math": False,
    "pdf.fonttype": 42,
    "svg.hashsalt": "trialspec",
    "savefig.dpi": 300,
}


def line_style(index: int, *, marked: bool = False) -> dict[str, Any]:
    at = index % MOST_LINES
    return {
        "color": _COLOURS[at],
        "linestyle": _DASHES[at],
        "marker": _MARKERS[at] if marked else "",
    }


@cache
def _fonts() -> dict[str, FT2Font]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    names = ["DejaVu Sans", *(name for name in _FOR_OTHER_SCRIPTS if name in installed)]
    return {name: FT2Font(font_manager.findfont(name)) for name in names}


def label(name: str, otherwise: str, longest: int = _LONGEST_LABEL) -> str:
    """A user's name, unless no installed font can draw it."""
    text = printable(name)
    text = text if len(text) <= longest else f"{text[: longest - 3]}..."
    if not all(any(f.get_char_index(ord(letter)) for f in _fonts().values()) for letter in text):
        return otherwise
    # A legend hides a label that starts with an underscore.
    return f" {text}" if text.startswith("_") else text


def time_title(length: Length) -> str:
    return f"{length.unit.many.capitalize()} from the start"


def period_title(nouns: Nouns) -> str:
    return label(nouns.period.one.capitalize(), "Period")


def image(draw: Callable[[Figure], None], kind: str, fingerprint: str) -> bytes:
    """The file has no date, so the same figure gives the same bytes."""
    metadata: dict[str, dict[str, Any]] = {
        "svg": {"Date": None, "Identifier": fingerprint},
        "pdf": {"CreationDate": None, "Keywords": fingerprint},
        "png": {"Comment": fingerprint},
    }
    stream = io.BytesIO()
    with style.context(["default", _STYLE]), matplotlib.rc_context({"font.family": [*_fonts()]}):
        figure = Figure(figsize=(WIDTH, 3.2))
        draw(figure)
        figure.savefig(stream, format=kind, metadata=metadata[kind])
    return stream.getvalue()
