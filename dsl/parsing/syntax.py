"""The syntax tree: what was written, before anything is checked."""

from dataclasses import dataclass

from trialspec.core.source import Span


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


@dataclass(frozen=True, slots=True)
class Item:
    atoms: tuple[Atom, ...]
    span: Span


@dataclass(frozen=True, slots=True)
class Chain:
    """Operands joined from the left by + and -, or by * and /."""

    first: "Expression"
    rest: tuple[tuple[str, "Expression"], ...]
    span: Span


Expression = Word | Text | Numeral | Chain


@dataclass(frozen=True, slots=True)
class Statement:
    keyword: Word
    label: tuple[Word | Text, ...]
    items: tuple[Item, ...]
    expression: Expression | None
    span: Span
