"""A table's values as conditions."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from trialspec.core import limits
from trialspec.core.messages import listing
from trialspec.dsl.tables import headings
from trialspec.dsl.tables.account import Cell, quote
from trialspec.dsl.tables.headings import has_digit
from trialspec.dsl.tables.periods import order_of
from trialspec.dsl.tables.reading import Table
from trialspec.dsl.tables.roles import Role
from trialspec.dsl.tables.sheets import cells
from trialspec.dsl.tables.sheets.cells import CONTROL, INTERVENTION, TRANSITION, UNOBSERVED

# A condition's name, a share of the intervention, or None for not observed.
Value = str | float | None
Doses = tuple[float | None, ...]


@dataclass(frozen=True)
class Design:
    table: Table
    values: dict[str, Value]
    # The clusters in each row.
    counts: list[int]


def design_of(table: Table, stated: str) -> Design:
    """`stated` is the count for every row, as in `6 clusters`, if the specification gives one."""
    values = _values(table)
    for n, row in enumerate(table.rows):
        if all(values[text] is None for text in row):
            cause = f"is never observed, from cell {table.cell(n, 0).address} on"
            fix = "Write 0 where it is under control, or remove the row"
            raise table.account.error(cause, fix, table.cell(n, 0).row)
    _question_first_row(table)
    _question_lost_bars(table)
    _question_strays(table)
    _question_misfits(table, values)
    counts, columns = _counts(table), table.columns(Role.COUNTS)
    if not stated and not columns:
        _question_single_clusters(table)
    elif stated and columns and {str(count) for count in counts} != {stated.split()[0]}:
        cause = f"whose counts are left out, as this line gives every row `{stated}`"
        table.account.doubt(columns[0].heading, cause, "Remove one or the other")
    elif columns:
        table.account.choices.append(f"{quote(columns[0].title)} counts the clusters in each row")
        _question_repeated_counts(table, counts)
    return Design(table, values, counts)


def _values(table: Table) -> dict[str, Value]:
    account, firsts = table.account, list(table.first_cells())
    key = {code.casefold(): meaning for code, meaning in table.key.items()}
    meanings = {cell.text: _meaning(cell.text, key, table) for cell in firsts}
    doubtful = _doubtful_letters(table, meanings, key)
    unknown = [cell for cell in firsts if meanings[cell.text] is None or cell.text in doubtful]
    has_control = bool({CONTROL, 0} & set(meanings.values()))
    # As in a `pattern`, the one name without an effect is the control.
    are_named = len(firsts) > 1 and not {CONTROL, 0, INTERVENTION, 1} & set(meanings.values())
    if are_named and len(unknown) == 1 and unknown[0].text[0].isalpha():
        meanings[unknown.pop().text], has_control = CONTROL, True
    for cell in unknown[:1]:
        fix = (
            "Write 0, 1, a fraction, NA, or a condition that has an `effect NAME:`. "
            "A key under the table, such as `A = control, B = intervention`, also does"
        )
        raise account.refuse(cell, *cells.fault_in(cell.text) or ("which is not a condition", fix))
    for cell in firsts:
        if meanings[cell.text] == UNOBSERVED and not has_control and _is_all_or_none(meanings):
            cause = "and no cell for control. A blank or empty cell means not observed"
            fix = "Write 0 in each cell that is under control, or add the key `blank = control`"
            raise account.refuse(cell, cause, fix)
        if meanings[cell.text] == TRANSITION and cell.text.casefold() not in key:
            fix = "Write `NA` if so, or else the share of the effect that it has, such as 0.5"
            account.doubt(cell, "which is read as not observed", fix)
    _tell(table, meanings)
    return {text: None if it in (UNOBSERVED, TRANSITION) else it for text, it in meanings.items()}


def _meaning(text: str, key: dict[str, str], table: Table) -> Value:
    """None for a text that has none."""
    bare = cells.unmarked(text)
    dose = cells.number_in(bare.removesuffix("%").rstrip())
    if dose is not None:
        dose /= 100 if bare.endswith("%") else 1
        bare = f"{dose:g}"
    if bare in table.vocabulary.conditions:
        return bare
    # A key that calls 0.5 the transition does not make it unobserved.
    if bare.casefold() in key and not (dose and 0 < dose < 1):
        return key[bare.casefold()]
    if cells.is_missing(text):
        return UNOBSERVED
    if dose is not None:
        return dose if 0 <= dose <= 1 else None
    return table.vocabulary.meaning(text)


def _doubtful_letters(table: Table, meanings: dict[str, Value], key: dict[str, str]) -> set[str]:
    """A letter counts only as the one spelling of its condition: `T` beside `I` is something else."""
    named: dict[Value, Value] = {0: CONTROL, 1: INTERVENTION}
    letters = {
        t for t in meanings if len(t) == 1 and cells.meaning_of(t) and t.casefold() not in key
    }
    letters -= table.vocabulary.conditions
    spellings = Counter(
        named.get(it, it) for _, it in {(t.casefold(), it) for t, it in meanings.items()}
    )
    doubtful = {text for text in letters if spellings[meanings[text]] > 1}
    # Of `I` and `T`, it is `T` that needs explaining.
    return doubtful - {"C", "I"} or doubtful


def _is_all_or_none(meanings: dict[str, Value]) -> bool:
    return not any(isinstance(it, float) and 0 < it < 1 for it in meanings.values())


def _tell(table: Table, meanings: dict[str, Value]) -> None:
    """Say what was taken for what, where the cell does not say so itself."""
    told = [
        f"{quote(text) if text else 'an empty cell'} is {UNOBSERVED if it == TRANSITION else it}"
        for text, it in meanings.items()
        if isinstance(it, str) and text.casefold() != it.casefold()
        if (text, it) not in (("0", CONTROL), ("1", INTERVENTION))
    ]
    if told:
        table.account.choices.append(listing(told))


def _counts(table: Table) -> list[int]:
    account = table.account
    counts = [1] * len(table.rows)
    for column in table.columns(Role.COUNTS):
        counts = [_count(column.cell(n), table) for n in range(len(table.rows))]
    if sum(counts) > limits.CLUSTERS:
        cause = f"has {sum(counts):,} clusters, which is over the limit of {limits.CLUSTERS:,}"
        raise account.error(cause, "Check the numbers, or use fewer")
    return counts


def _count(cell: Cell, table: Table) -> int:
    count = cells.number_in(cell.text)
    if (
        count is None
        or count < 1
        or not count.is_integer()
        or re.search("[.,][0-9]{3}$", cell.text)
    ):
        usual = (
            "which is not a number of clusters",
            "Write a whole number from 1, or remove the row",
        )
        raise table.account.refuse(cell, *cells.fault_in(cell.text) or usual)
    return int(count)


def _question_repeated_counts(table: Table, counts: list[int]) -> None:
    """A row for each cluster may carry the size of its whole sequence."""
    alike = Counter(map(tuple, table.rows))
    if max(counts) > 1 and counts == [alike[tuple(row)] for row in table.rows]:
        cause = (
            "whose counts are those of the rows that are alike, but each row is read as that many "
            f"clusters, {sum(counts):,} in all"
        )
        fix = "If each row is one cluster, remove the column. If not, give each sequence one row"
        table.account.doubt(table.columns(Role.COUNTS)[0].heading, cause, fix)


def _question_first_row(table: Table) -> None:
    """With no headings, a first row `Praxis, 0, 1` above `Site 1` and `Site 2` could be them."""
    first, *rest = table.rows
    if any(table.periods) or not rest or len(set(first)) < len(first):
        return
    names = [[column.texts] for column in table.columns(Role.NAMES)[:1]]
    for columns in (*names, [[row[t] for row in table.rows] for t in range(len(first))]):
        if all(not has_digit(top) and all(map(has_digit, under)) for top, *under in columns):
            fix = "If that row is of headings, write them as `cluster`, `period 1` and so on"
            table.account.doubt(table.cell(0, 0), "whose row is read as a cluster", fix)
            return


def _question_strays(table: Table) -> None:
    """Rows that are read as clusters, but may be a setting, a key or commented out."""
    fix = "If it is not a cluster, remove it, or start its row with `Note:`"
    short = [n for n, row in enumerate(table.rows) if "" in row]
    is_wide = len(table.periods) > 2 and len(short) < len(table.rows)
    if short and is_wide and not any(any(table.rows[n][1:]) for n in short):
        cause = "whose row is read as a cluster that is observed only once"
        table.account.doubt(table.cell(short[0], 0), cause, fix)
    for names in table.columns(Role.NAMES)[:1]:
        marked = [n for n, text in enumerate(names.texts) if text.startswith("#")]
        if 0 < len(marked) < len(names.texts):
            table.account.doubt(names.cell(marked[0]), "whose row is read as a cluster", fix)


def _question_misfits(table: Table, values: dict[str, Value]) -> None:
    """One row or column that is unlike the rest may be a schedule, a summary or the arm."""
    dose = {
        text: it if isinstance(it, float) else float(it != CONTROL)
        for text, it in values.items()
        if it is not None
    }
    rows = [tuple(map(dose.get, row)) for row in table.rows]
    if (n := _misfit(rows)) is not None:
        labels = table.columns(Role.NAMES, Role.GROUPS)
        cell = next((c.cell(n) for c in labels if c.texts[n]), table.cell(n, 0))
        fix = "If it is a schedule or a summary, remove it, or start its row with `Note:`"
        table.account.doubt(cell, "whose row is unlike the others, but is read as a cluster", fix)
    columns = table.columns(Role.VALUES)
    for t in (0, len(columns) - 1) if len(columns) > 2 else ():
        others = [column.label for column in columns if column is not columns[t]]
        # A heading that names no period has had its warning.
        is_apart = order_of(others) and not order_of([*others, columns[t].label])
        if not is_apart or any(str(columns[t].top) in w.message for w in table.account.warnings):
            continue
        rest = {row[:t] + row[t + 1 :] for row in rows}
        breaks = not t and any(map(_falls, {*rows})) and not any(map(_falls, rest))
        if breaks or headings.names_treatment(columns[t].title):
            fix = "If it gives each cluster's arm, head it `arm`. If not, head it as the others are"
            table.account.doubt(columns[t].top, "whose column is read as a period", fix)


def _falls(row: Doses) -> bool:
    return any(b < a for a, b in pairwise(x for x in row if x is not None))


def _misfit(rows: list[Doses]) -> int | None:
    """The row that holds the others' means, or alone goes back, or alone starts exposed."""
    counts = Counter(rows)
    if len(rows) < 4:
        return None
    means = [sum(filter(None, column)) / len(rows) for column in zip(*rows, strict=True)]
    for row in (row for row, count in counts.items() if count == 1):
        is_near = all(abs((x or 0) - mean) < 0.04 for x, mean in zip(row, means, strict=True))
        if is_near and any(0 < x < 1 for x in row if x):
            return rows.index(row)
    falling, early = [row for row in counts if _falls(row)], [row for row in counts if row[0]]
    exposure = [sum(filter(None, row)) for row in rows]
    # The top step of a staircase is exposed from the start too.
    is_staircase = (
        sorted(exposure) in (exposure, exposure[::-1]) and [*counts.values()].count(1) > 1
    )
    odd = falling or ([] if is_staircase or len(counts) < 3 else early)
    return rows.index(odd[0]) if len(odd) == 1 == counts[odd[0]] else None


def _question_lost_bars(table: Table) -> None:
    """Saved as CSV, a merged bar keeps only its first cell, so no row repeats a condition."""
    gaps = [(n, row.index("")) for n, row in enumerate(table.rows) if "" in row]
    filled = ([text for text in row if text] for row in table.rows)
    if (
        gaps
        and all(row[0] for row in table.rows)
        and all(a != b for row in filled for a, b in pairwise(row))
    ):
        fix = "Write `NA` if so. If it continues the cell to its left, repeat that value"
        table.account.doubt(table.cell(*gaps[0]), "which is read as not observed", fix)


def _question_single_clusters(table: Table) -> None:
    """Rows that all differ, and are labelled as sequences, may each stand for several clusters."""
    labels = table.columns(Role.NAMES, Role.GROUPS)
    if not labels or len(set(map(tuple, table.rows))) < len(table.rows):
        return

    def is_several(text: str) -> bool:
        is_list = re.search("[0-9] ?(-|\u2013|to|,|&|and) ?[0-9]|[nN] ?= ?[0-9]", text)
        return bool(is_list) or (
            bool(headings.words(text)) and headings.names_group(headings.words(text)[0])
        )

    if all(
        headings.names_group(c.title)
        or headings.names_units(c.title)
        or all(map(is_several, c.texts))
        for c in labels
    ):
        fix = "If a row stands for several, add a column `number of clusters`, or `, N clusters` to this line"
        table.account.doubt(labels[0].cell(0), "whose row is read as one cluster", fix)
