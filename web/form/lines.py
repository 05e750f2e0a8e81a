"""One statement of a draft, which is written again only as far as it has changed."""

import re
from dataclasses import dataclass

from trialspec.dsl.parsing.syntax import Statement
from trialspec.dsl.parsing.tokens import quoted
from trialspec.web.form.items import (
    Item,
    Whose,
    item_of,
    owner_of,
    runs_over_lines,
)


@dataclass
class Line:
    """A statement, or a comment or a blank line, which has no keyword."""

    raw: list[str]
    keyword: str = ""
    owner: str = ""
    # What stands before the colon.
    head: str = ""
    items: tuple[Item, ...] = ()
    comments: tuple[str, ...] = ()
    # As it was read, unless it is to be written afresh.
    statement: Statement | None = None
    read: tuple[Item, ...] = ()
    # The outcome that it stands under, from 1. It is 0 before the first, and if there is only one.
    section: int = 0

    def written(self) -> list[str]:
        if not self.keyword:
            return self.raw
        if not self.items:
            return [*self.comments]
        if self.statement and (in_place := self._with_values(self.statement)):
            return in_place
        body = ", ".join(item.text for item in self.items)
        return ["  ".join([f"{self.head}: {body}", *self.comments[:1]]), *self.comments[1:]]

    def _with_values(self, statement: Statement) -> list[str] | None:
        """The lines as they were typed, if nothing but their values has changed."""
        if [item.words for item in self.items] != [item.words for item in self.read]:
            return None
        raw = [*self.raw]
        for match, old, new in [*zip(statement.matches, self.read, self.items, strict=False)][::-1]:
            for atom, was, value in [*zip(match.values, old.values, new.values, strict=True)][::-1]:
                if value == was:
                    continue
                if runs_over_lines(match):
                    return None
                row, start = atom.span.line - statement.span.line, atom.span.column - 1
                raw[row] = raw[row][:start] + value + raw[row][start + atom.span.length :]
        return raw


def line_of(statement: Statement, colon: int, comments: tuple[str, ...]) -> Line:
    raw = statement.span.source.lines[statement.span.line - 1 : statement.last_line]
    owner, items = owner_of(statement), tuple(item_of(statement, m) for m in statement.matches)
    if statement.expression:
        body = statement.span.text[colon - statement.span.column + 1 :].strip()
        # Contrasts need no name, so their sums tell them apart.
        items = (Item("contrast", owner, body, "contrast", (body,), (), (Whose.USER,), ""),)
    head = statement.keyword if statement.is_lone else raw[0][: colon - 1].strip()
    return Line(raw, statement.keyword, owner, head, items, comments, statement, items)


def head_of(keyword: str, owner: str) -> str:
    is_plain = re.fullmatch(r"[A-Za-z]+([ -][A-Za-z]+| [0-9]+)*|[0-9]+", owner)
    return f"{keyword} {owner if is_plain else quoted(owner)}" if owner else keyword
