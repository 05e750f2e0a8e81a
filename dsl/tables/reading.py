"""Reads a table: finds it, gives every row and column a role, and accounts for what is left."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from trialspec.core.messages import listing
from trialspec.dsl.parsing import syntax
from trialspec.dsl.tables import headings, long, totals
from trialspec.dsl.tables.account import Account, Cell, Reading, letters, quote
from trialspec.dsl.tables.appearance import question_appearance
from trialspec.dsl.tables.finding import find_table
from trialspec.dsl.tables.frames import Column, columns_of
from trialspec.dsl.tables.keys import Vocabulary
from trialspec.dsl.tables.periods import order_of
from trialspec.dsl.tables.roles import (
    Role,
    Roles,
    having,
    holds_values,
    question_odd_periods,
    roles_beside,
    roles_of,
)
from trialspec.dsl.tables.sheets.cells import is_numeric, number_in, unmarked
from trialspec.dsl.tables.sheets.files import read_grid

# Joins a cluster's texts in a long table's column that changes over time. No cell holds it.
BETWEEN_PERIODS = "\n"
_WITHDRAWN = re.compile(r"^(withdr[ae]wn?|excluded|dropped)\b.*$", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    """A row for each cluster or sequence, and in it a value for each period."""

    account: Account
    vocabulary: Vocabulary
    sheet: str
    key: dict[str, str]
    roles: Roles
    periods: list[str]
    rows: list[list[str]]
    # Where a value stands in the sheet, by its row and period.
    cell: Callable[[int, int], Cell]
    # The rows of the sheet that were counted, if it has one for each person.
    people: int = 0

    def columns(self, *roles: Role) -> list[Column]:
        """Each has a text for each row, unless it holds the values of a long table."""
        return having(self.roles, *roles)

    def first_cells(self) -> Iterator[Cell]:
        """The first cell to hold each text."""
        seen: set[str] = set()
        for n, row in enumerate(self.rows):
            if not seen.issuperset(row):
                yield from (self.cell(n, row.index(t)) for t in dict.fromkeys(row) if t not in seen)
                seen.update(row)

    @property
    def extent(self) -> str:
        ends = [column.cell(n) for column in self.columns(Role.VALUES) for n in (0, -1)]
        return f"{min(ends).address}:{max(ends).address}"

    def reading(self) -> Reading:
        account = self.account
        return Reading(
            account.path.text,
            self.sheet,
            "design" if self.vocabulary.is_design else "sizes",
            self.extent,
            self.people or len(self.rows),
            tuple(self.periods),
            tuple(account.choices),
            tuple(account.left_out),
        )


def read_table(
    path: syntax.Text,
    conditions: frozenset[str],
    sheet: str,
    column: str,
    clusters: float = 0,
    periods: int = 0,
) -> Table:
    """`conditions` are the names that a design may hold. Sizes have none, but have a layout."""
    account = Account(path)
    grid = read_grid(account, sheet)
    vocabulary = Vocabulary(conditions, grid.rows)
    found = find_table(grid, vocabulary, column, clusters, periods, account)
    columns = columns_of(found, account, may_turn=not column)
    chosen = _chosen(columns, column, account)
    timed = [
        c.title
        for c in columns
        if headings.is_period(c.title) and not headings.names_period(c.title)
    ]
    is_wide = (
        not chosen and timed[1:] and (sum(map(headings.has_digit, timed)) > 1 or order_of(timed))
    )
    keys = None if is_wide else long.keys_of([c for c in columns if c not in chosen], vocabulary)
    if keys and not chosen:
        chosen = [long.only_values(columns, keys, vocabulary, account)]
    roles, kept = _without_summaries(columns, chosen, keys, vocabulary, account, clusters)
    question_appearance(grid, roles, vocabulary, account)
    if keys:
        roles, labels, rows, cell = _of_long(roles, keys.only(kept), account)
    else:
        roles, labels, rows, cell = _of_wide(roles, vocabulary, account)
    if found.sections and not columns[0].is_turned:
        over = [max(s for s in found.sections if s.row < cell(n, 0).row) for n in range(len(rows))]
        roles[Column(over[0], "", [s.text for s in over], [s.row for s in over])] = Role.GROUPS
    for each in having(roles, Role.TOTALS, Role.NOTES):
        place = (
            f"row {each.heading.row}"
            if each.is_turned
            else f"column {letters(each.heading.column)}"
        )
        for n in [n for n, text in enumerate(each.texts) if _WITHDRAWN.search(text)][:1]:
            account.doubt(
                each.cell(n), "but its cluster is counted", "Remove it if it has left the trial"
            )
        account.left_out.append(f"{place} ({quote(each.title)})" if each.title else place)
    table = Table(account, vocabulary, grid.sheet, found.key, roles, labels, rows, cell)
    if marked := next((c for c in table.first_cells() if unmarked(c.text) != c.text), None):
        fix = "Check that its footnote does not change the value, and remove the mark"
        account.doubt(marked, f"which is read as {quote(unmarked(marked.text))}", fix)
    return table


def column_under(columns: list[Column], wanted: str, account: Account) -> list[Column]:
    """The one with this heading, or none if none is wanted."""
    name = " ".join(wanted.casefold().split())
    chosen = [column for column in columns if name and column.heading.text.casefold() == name]
    if chosen[1:]:
        cause = f"as well as in {chosen[0].heading.address}"
        raise account.refuse(chosen[1].heading, cause, "Give each column its own heading")
    if wanted and not chosen:
        raise account.error(f"has nothing under `{wanted}`", "Add a value for each cluster")
    return chosen


def _chosen(columns: list[Column], wanted: str, account: Account) -> list[Column]:
    chosen = column_under(columns, wanted, account)
    if chosen and headings.is_identifier(chosen[0].title):
        fix = "Choose the column of values, or head this one `size` if it holds sizes"
        raise account.refuse(chosen[0].heading, "which heads identifiers", fix)
    return chosen


def _without_summaries(
    columns: list[Column],
    chosen: list[Column],
    keys: long.Keys | None,
    vocabulary: Vocabulary,
    account: Account,
    clusters: float,
) -> tuple[Roles, dict[Column, Column]]:
    """The roles of the columns without the rows of totals, and what became of each column."""
    labels = [c for c in columns if c not in chosen and not holds_values(c, vocabulary)]
    labels = [c for c in columns if c in labels or c is columns[0] or (keys and c in keys.columns)]
    summaries = totals.summary_rows(columns, labels)
    rest = [n for n in range(len(columns[0].texts)) if n not in summaries]
    if not rest:
        raise account.refuse(summaries[0], "and no other row", "Add a row for each cluster")
    whole = {column.only(rest): column for column in columns}
    if chosen:
        roles = roles_beside([c for c in whole if whole[c] in chosen], [*whole], vocabulary)
    else:
        roles = roles_of([*whole], vocabulary, account)
    roles = {whole[column]: role for column, role in roles.items()}
    counts = having(roles, Role.COUNTS)
    if counts[1:]:
        cause = f"which counts clusters as {counts[0].heading.address} does"
        raise account.refuse(counts[1].heading, cause, "Keep one column of counts")
    naming = keys.columns if keys else having(roles, Role.NAMES, Role.GROUPS)
    values = having(roles, Role.VALUES)
    rows = totals.rows_of_clusters(summaries, naming, values, next(iter(counts), None), account)
    if not keys and len(rows) == clusters + 1 > 2 and totals.ends_in_a_sum(rows, values):
        account.left_out.append(f"the row of totals in {columns[0].cell(rows.pop()).address}")
    kept = {column: column.only(rows) for column in columns}
    return {kept[column]: role for column, role in roles.items()}, kept


_Values = tuple[Roles, list[str], list[list[str]], Callable[[int, int], Cell]]


def _of_wide(roles: Roles, vocabulary: Vocabulary, account: Account) -> _Values:
    values = having(roles, Role.VALUES)
    for column in having(roles, Role.TOTALS):
        totals.check_total_column(column, values, account)
    question_odd_periods(values, vocabulary, account)
    _question_repeats(roles, account)
    values = _in_order(values, account)
    rows = [list(row) for row in zip(*(column.texts for column in values), strict=True)]
    return roles, [column.label for column in values], rows, lambda n, t: values[t].cell(n)


def _question_repeats(roles: Roles, account: Account) -> None:
    names = [column for column in having(roles, Role.NAMES) if headings.names_unit(column.title)]
    labels = having(roles, Role.NAMES, Role.GROUPS, Role.NOTES)
    first: dict[tuple[str, ...], int] = {}
    for n, label in enumerate(zip(*(column.texts for column in labels), strict=True)):
        if names and names[-1].texts[n] and first.setdefault(label, n) != n:
            cause = f"as in {names[-1].cell(first[label]).address}, and each is read as a cluster"
            fix = "Give each cluster one row and its own name. Head counts `number of clusters`"
            account.doubt(names[-1].cell(n), cause, fix)
            return


def _in_order(values: list[Column], account: Account) -> list[Column]:
    """Columns keep their order unless their headings show that it is not that of time."""
    labels = [column.label for column in values]
    order = order_of(labels) if len(values) > 1 and all(labels) else None
    if order is None or order.positions == sorted(order.positions):
        return values
    # `11, 12, 1` starts again, whatever it counts. `1, 10, 11, 2` was sorted as text.
    restarts = sum(b != a + 1 for a, b in zip(order.positions, order.positions[1:], strict=False))
    is_dated = any(not is_numeric(text) and len(text) > 4 and _has_year(text) for text in labels)
    is_numbered = all(map(headings.has_digit, labels))
    if restarts == 1 and is_numbered and not is_dated and labels != sorted(labels):
        return values
    ordered = [values[n] for n in order.positions]
    shown = listing(quote(column.label) for column in ordered[:4])
    cause = f"but its periods are read in the order of time, starting {shown}"
    account.doubt(values[0].heading, cause, "Put the columns in order, or number them from 1")
    return ordered


def _has_year(text: str) -> bool:
    return any(1990 < (number_in(text[n : n + 4]) or 0) < 2100 for n in range(len(text) - 3))


def _of_long(roles: Roles, keys: long.Keys, account: Account) -> _Values:
    (values,) = having(roles, Role.VALUES)
    periods, places = long.widened(keys, account)
    firsts = [min(n for n in row if n is not None) for row in places]
    account.choices.append("it has a row for each cluster and period")

    def cell(row: int, period: int) -> Cell:
        n = places[row][period]
        return (
            values.cell(firsts[row])._replace(text="", lacks=periods[period])
            if n is None
            else values.cell(n)
        )

    narrow: Roles = {values: Role.VALUES}
    for column, role in roles.items():
        if column is not values and column not in keys.periods:
            # What changes within a cluster, such as its treatment, does not describe the cluster.
            is_fixed = column in keys.clusters or all(
                len({column.texts[n] for n in row if n is not None}) == 1 for row in places
            )
            own = Role.NAMES if column in keys.clusters and role is not Role.GROUPS else role
            kept = column.only(firsts)
            if not is_fixed:
                series = (("" if n is None else column.texts[n] for n in row) for row in places)
                kept, own = replace(kept, texts=list(map(BETWEEN_PERIODS.join, series))), Role.NOTES
            narrow[kept] = own
    rows = [["" if n is None else values.texts[n] for n in row] for row in places]
    return narrow, periods, rows, cell
