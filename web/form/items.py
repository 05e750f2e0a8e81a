"""One item of a specification, in a shape that can be changed and written again."""

import re
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import lru_cache

from trialspec.core.source import Source
from trialspec.dsl.checks.design.shares import is_total
from trialspec.dsl.checks.design.times import time_in
from trialspec.dsl.parsing import syntax
from trialspec.dsl.parsing.outlines import takes_names
from trialspec.dsl.parsing.parser import parse_program
from trialspec.dsl.parsing.syntax import Match, Statement

# A statement, its name, and a slot of it.
Place = tuple[str, str, str]


class Whose(IntEnum):
    """Where a number or a choice came from."""

    USER = 0
    EXAMPLE = 1
    # An example that stays only for as long as the trial needs it.
    FILLER = 2


@dataclass(frozen=True)
class Item:
    keyword: str
    # The statement's name, such as an arm's.
    owner: str
    slot: str
    # The word under which the language describes it.
    name: str
    # What stands before, between and after the values.
    words: tuple[str, ...]
    values: tuple[str, ...]
    # For each value, or for the whole of an item that has none.
    whose: tuple[Whose, ...]
    # Two items with the same one count their numbers in the same way.
    unit: str

    @property
    def place(self) -> Place:
        return self.keyword, self.owner, self.slot

    @property
    def text(self) -> str:
        return "".join(a + b for a, b in zip(self.words, (*self.values, ""), strict=True))

    @property
    def is_example(self) -> bool:
        return all(self.whose)

    def with_value(self, index: int, value: str, whose: Whose = Whose.USER) -> "Item":
        values, owners = [*self.values], [*self.whose]
        values[index], owners[index] = value, whose
        return replace(self, values=tuple(values), whose=tuple(owners))

    def marked(self, whose: Whose) -> "Item":
        return replace(self, whose=(whose,) * len(self.whose))


def is_text(value: str) -> bool:
    return value[0] in "\"'\u201c\u201d\u201e\u2018\u00ab"


def owner_of(statement: Statement) -> str:
    """The form shows one outcome at a time, so its name tells nothing apart."""
    name = " ".join(part.text for part in statement.label)
    return "" if statement.keyword == "outcome" else name


def _written(atom: syntax.Atom) -> str:
    if isinstance(atom, syntax.List):
        return f"[{', '.join(entry.span.text for entry in atom.entries)}]"
    return atom.span.text


def runs_over_lines(match: Match) -> bool:
    return any(isinstance(v, syntax.List) and "]" not in v.span.text for v in match.values)


def _words(statement: Statement, match: Match) -> list[str]:
    """As they were typed, but so that the item can stand anywhere between commas."""
    if match.form.slot == "alpha":
        return ["alpha ", ""]
    is_glued = statement.keyword == "analysis" or statement.is_lone
    if not match.values or (is_glued and not match.nouns) or runs_over_lines(match):
        return match.form.written(["\0"] * len(match.values)).split("\0")
    line, at, words = match.span.source.lines[match.span.line - 1], match.span.column - 1, []
    for span in (*(value.span for value in match.values), match.span.end):
        words.append(re.sub(r"\s*[:=]\s*", " ", line[at : span.column - 1]))
        at = span.column - 1 + span.length
    if statement.keyword == "periods" and match.form.slot == "periods" and match.form.words != "":
        # The 9 of `9 x 4 months`.
        return ["", ""]
    if match.form.slot == "period length" and not match.form.words:
        words[-1] += " each"
    return words


def item_of(statement: Statement, match: Match) -> Item:
    values, time = tuple(map(_written, match.values)), time_in(match)
    denominator = values[1:] if match.form.per and match.form.slot != "units" else ()
    return Item(
        statement.keyword,
        owner_of(statement),
        match.form.slot,
        match.name,
        tuple(_words(statement, match)),
        values,
        (Whose.USER,) * max(len(values), 1),
        repr((match.form.per, is_total(match), time and time.one, denominator)),
    )


@lru_cache(2000)
def statement_with(keyword: str, text: str) -> Statement:
    """One of our own items, alone in its statement."""
    name = "" if takes_names(keyword, 0) else " x"
    return parse_program(Source("", f"{keyword}{name}: {text}")).statements[0]


def made(keyword: str, text: str, whose: Whose = Whose.USER, owner: str = "") -> Item:
    statement = statement_with(keyword, text)
    return replace(item_of(statement, statement.matches[0]), owner=owner).marked(whose)
