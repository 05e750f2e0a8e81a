"""The table that was found, as columns under their headings."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

from trialspec.dsl.tables import headings
from trialspec.dsl.tables.account import Account, Cell
from trialspec.dsl.tables.finding import Found
from trialspec.dsl.tables.sheets.cells import is_missing, is_numeric, unmarked
from trialspec.dsl.tables.sheets.grids import Row


@dataclass(frozen=True, eq=False)
class Column:
    # The lowest of its headings. Its text is empty if there is none.
    heading: Cell
    # With the headings above that one, as in `2024 Q3`.
    label: str
    texts: list[str]
    # The sheet's row for each text, or the sheet's column if the table was turned.
    lines: list[int]
    is_turned: bool = False

    @property
    def title(self) -> str:
        return unmarked(self.heading.text)

    @cached_property
    def distinct(self) -> set[str]:
        return {text for text in set(self.texts) if not is_missing(text)}

    @property
    def is_unique(self) -> bool:
        return len(self.distinct) == len(self.texts)

    @property
    def top(self) -> Cell:
        """The cell by which a message names it."""
        if self.title:
            return self.heading
        return self.cell(next((n for n, text in enumerate(self.texts) if text), 0))

    def cell(self, index: int) -> Cell:
        if self.is_turned:
            return Cell(self.heading.row, self.lines[index], self.texts[index])
        return Cell(self.lines[index], self.heading.column, self.texts[index])

    def only(self, indices: Iterable[int]) -> "Column":
        kept = list(indices)
        return replace(
            self, texts=[self.texts[n] for n in kept], lines=[self.lines[n] for n in kept]
        )


def columns_of(found: Found, account: Account, *, may_turn: bool) -> list[Column]:
    """Without the empty columns that pad or part a table."""
    width, lines = max(len(row.cells) for row in found.body), [row.number for row in found.body]
    stack = [_over_its_columns(row, found.body, width) for row in found.headings]
    columns: list[Column] = []
    above = [""] * len(stack)
    for n in range(width):
        own = [Cell(row.number, n, row.at(n)) for row in stack if row.at(n)]
        # An upper heading holds until the next one, but the corner is not over any period.
        carried = above if len(columns) > 1 else [""] * len(stack)
        above = [
            row.at(n) or (last if row is not stack[-1] else "")
            for row, last in zip(stack, carried, strict=True)
        ]
        label = " ".join(dict.fromkeys(filter(None, above))) if own else ""
        column = Column(own[-1] if own else Cell(0, n), label, [r.at(n) for r in found.body], lines)
        if columns or column.title or any(column.texts):
            columns.append(column)
    while not (columns[-1].title or any(columns[-1].texts)):
        columns.pop()
    # Without headings to say otherwise, an empty column is a period that nobody observes.
    if all(column.title for column in columns[1:] if any(column.texts)):
        columns = [column for column in columns if column.title or any(column.texts)]
    return _upright(columns, account) if may_turn else columns


def _over_its_columns(heading: Row, body: list[Row], width: int) -> Row:
    """R writes no heading for its row names, so the others stand one too far to the left."""
    if len(heading.cells) != width - 1 or not any(row.at(width - 1) for row in body):
        return heading
    first = [row.cells[0] for row in body]
    are_numbers = all(map(str.isdecimal, first)) and not headings.names_clusters(heading.cells[0])
    are_row_names = are_numbers or not any(is_numeric(row.at(1)) for row in body)
    is_shifted = are_row_names or not headings.names_clusters(heading.cells[0])
    return (
        Row(heading.number, ["", *heading.cells])
        if is_shifted and len({*first}) == len(first)
        else heading
    )


def _upright(columns: list[Column], account: Account) -> list[Column]:
    """A table whose rows are periods is turned, so that its rows are clusters."""
    first, *rest = columns
    titles = [column.title for column in rest]
    is_named = 2 * sum(map(headings.is_only_period, first.texts[:1000])) > len(first.texts[:1000])
    is_headed = headings.names_period(first.title) and not headings.names_group(first.title)
    is_counted = is_headed and all(
        headings.has_digit(t) or headings.is_period(t) for t in first.texts
    )
    timed = [title for title in titles if headings.is_period(title) and not is_numeric(title)]
    if (
        not (is_named or is_counted)
        or not first.is_unique
        or not rest
        or 2 * len(timed) > len(rest)
    ):
        return columns
    if len(rest) < 2 or not all(titles) or (all(map(is_numeric, titles)) and not is_named):
        fix = (
            "Give a row for each cluster and a column for each period, and head the names `cluster`"
        )
        account.doubt(
            first.cell(0), "which looks like a period, but its row is read as a cluster", fix
        )
        return columns
    account.choices.append(f"its rows are the periods, from {first.cell(0)}")
    lines = [column.heading.column for column in rest]
    names = Column(Cell(rest[0].heading.row, first.heading.column), "", titles, lines, True)
    return [
        names,
        *(
            Column(first.cell(n), text, [column.texts[n] for column in rest], lines, True)
            for n, text in enumerate(first.texts)
        ),
    ]
