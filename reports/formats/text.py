"""For the terminal."""

import textwrap
from collections.abc import Iterable, Iterator

from trialspec.core.diagnostics import display_width, printable
from trialspec.reports.content import Code, Facts, Heading, Paragraph, Part, Table

WIDTH = 92
# Our own curly quotes would not survive every terminal.
_STRAIGHT = str.maketrans("\u201c\u201d", '""')


def document(parts: Iterable[Part]) -> str:
    return "\n\n".join("\n".join(_lines(part)) for part in parts) + "\n"


def _wrapped(text: str, lead: str = "") -> list[str]:
    return textwrap.wrap(
        printable(text).translate(_STRAIGHT),
        WIDTH,
        initial_indent=lead,
        subsequent_indent=" " * len(lead),
        break_long_words=False,
        break_on_hyphens=False,
    )


def _lines(part: Part) -> Iterator[str]:
    match part:
        case Heading(text):
            yield printable(text)
        case Paragraph(text):
            yield from _wrapped(text)
        case Facts(pairs):
            margin = max(len(label) for label, _ in pairs) + 2
            for label, text in pairs:
                yield from _wrapped(text, label.ljust(margin))
        case Table():
            yield from _table(part)
        case Code(text):
            yield from map(printable, text.splitlines())


def _table(table: Table) -> Iterator[str]:
    rows = [[printable(cell) for cell in row] for row in (table.header, *table.rows)]
    widths = [max(map(display_width, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = []
        for index, (cell, width) in enumerate(zip(row, widths, strict=True)):
            padding = " " * (width - display_width(cell))
            cells.append(cell + padding if index < table.labels else padding + cell)
        yield "  ".join(cells).rstrip()
