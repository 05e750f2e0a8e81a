"""The syntax tree: what was written, before anything is checked."""

from dataclasses import dataclass
from typing import NamedTuple

from lark import Token

from trialspec.core.nouns import Noun
from trialspec.core.source import Span
from trialspec.dsl.parsing.forms import Form


@dataclass(frozen=True, slots=True)
class Word:
    text: str
    span: Span


@dataclass(frozen=True, slots=True)
class Text:
    """A quoted string, without its quotes."""

    text: str
    span: Span


@dataclass(frozen=True, slots=True)
class Numeral:
    value: float
    span: Span
    # The 1000 of `3 per 1000`, whose value is 0.003.
    denominator: float | None = None


@dataclass(frozen=True, slots=True)
class Unknown:
    """`?`"""

    span: Span


@dataclass(frozen=True, slots=True)
class Gap:
    """`.`"""

    span: Span


Entry = Word | Text | Numeral | Unknown | Gap


@dataclass(frozen=True, slots=True)
class List:
    entries: tuple[Entry, ...]
    span: Span


Atom = Entry | List


class Item(NamedTuple):
    """Words and values between commas, which need not be in the language."""

    atoms: tuple[Atom, ...]
    span: Span


class Match(NamedTuple):
    """An item that the grammar takes."""

    form: Form
    values: tuple[Atom, ...]
    span: Span
    # Its own words for units, by their fields in `Nouns`.
    nouns: dict[str, Noun]
    # Each of the grammar's phrases, with the run of typed words that holds it.
    phrases: tuple[tuple[str, list[Token]], ...]

    @property
    def name(self) -> str:
        return self.form.name


@dataclass(frozen=True, slots=True)
class Chain:
    """Operands joined from the left by + and -, or by * and /."""

    first: "Expression"
    rest: tuple[tuple[str, "Expression"], ...]
    span: Span


Expression = Word | Text | Numeral | Chain


class Outline(NamedTuple):
    """A line that has only the shape of a statement."""

    head: Word
    label: tuple[Word | Text, ...]
    items: tuple[Item, ...]
    expression: Expression | None
    span: Span
    last_line: int


class Statement(NamedTuple):
    # Empty if its head is not known.
    keyword: str
    head: Word
    label: tuple[Word | Text, ...]
    matches: tuple[Match, ...]
    expression: Expression | None
    span: Span
    last_line: int
    # Whether it is an item on a line of its own, such as `icc: 0.05`.
    is_lone: bool
    # Of a line that the grammar refused, with the items that it does not take.
    outline: Outline | None = None
    unread: tuple[Item, ...] = ()
