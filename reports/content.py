"""What a report is made of, before it has a format. All text in it is plain text."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from trialspec.core.diagnostics import Diagnostic


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 2


@dataclass(frozen=True)
class Paragraph:
    text: str
    # Whether it is the answer, which stands out.
    is_lead: bool = False


@dataclass(frozen=True)
class Caption:
    """Of the table that follows."""

    text: str


@dataclass(frozen=True)
class Facts:
    """Labelled statements."""

    pairs: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    # How many columns on the left hold names. The others hold numbers.
    labels: int = 1


@dataclass(frozen=True)
class Code:
    text: str
    language: str


@dataclass(frozen=True)
class Picture:
    name: str
    caption: str
    # Gives the file's content for svg, png or pdf.
    image: Callable[[str], bytes]
    # Changes when what is drawn changes, and not with the version of the fonts.
    fingerprint: str
    # What the caption says is left out, for a figure that is saved without its caption.
    warnings: tuple[Diagnostic, ...] = ()


Part = Heading | Paragraph | Caption | Facts | Table | Code | Picture
