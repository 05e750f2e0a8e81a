"""Where a piece of a specification came from."""

import re
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

LINE_BREAK = re.compile(r"\r\n?")
PER_CENT = re.compile(r"\s?(%|per ?cent)$", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Source:
    """The text of one specification, which may be part of a larger document."""

    name: str
    text: str = field(repr=False)
    folder: Path = Path()
    # The document's own number for each line of the text, and what such a number counts.
    numbers: tuple[int, ...] = field(default=(), repr=False)
    unit: str = "line"
    # Whether it may read only the files that lie directly in its folder.
    is_confined: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "text", LINE_BREAK.sub("\n", self.text.removeprefix("\ufeff")))

    @cached_property
    def lines(self) -> list[str]:
        return self.text.split("\n")

    def number(self, line: int) -> int:
        return self.numbers[line - 1] if self.numbers else line

    @property
    def start(self) -> "Span":
        return Span(self, 1, 1, 0)


@dataclass(frozen=True, slots=True)
class Span:
    """A stretch of one line of a source. Lines and columns count from 1."""

    source: Source
    line: int
    column: int
    length: int

    @property
    def number(self) -> int:
        """The line or paragraph that a reader would look for."""
        return self.source.number(self.line)

    @property
    def place(self) -> str:
        return f"{self.source.unit} {self.number}"

    @property
    def text(self) -> str:
        return self.source.lines[self.line - 1][self.column - 1 : self.column - 1 + self.length]

    @property
    def is_percentage(self) -> bool:
        return bool(PER_CENT.search(self.text))

    @property
    def end(self) -> "Span":
        """The empty span just after it."""
        return Span(self.source, self.line, self.column + self.length, 0)

    def through(self, last: "Span") -> "Span":
        """From this span to the end of another, or to the end of the line if that is sooner."""
        if last.line == self.line:
            end = last.column + last.length
        else:
            end = len(self.source.lines[self.line - 1].rstrip()) + 1
        return Span(self.source, self.line, self.column, end - self.column)
