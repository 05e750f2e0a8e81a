"""Rows and columns that sum up the others. They are checked, and left out."""

import math
from collections.abc import Iterable, Iterator

from trialspec.dsl.parsing.tokens import THOUSANDS
from trialspec.dsl.tables import headings
from trialspec.dsl.tables.account import Account, Cell, quote
from trialspec.dsl.tables.frames import Column
from trialspec.dsl.tables.sheets.cells import (
    INTERVENTION,
    is_missing,
    is_numeric,
    meaning_of,
    number_in,
)

_MOST_SUBTOTALS = 100
_FIX = "Correct the numbers, or remove the total"


def _amount(text: str) -> float:
    """In a design each cell of the intervention counts 1. NaN is for a cell that cannot be added."""
    number = number_in(text.replace(",", "") if THOUSANDS.fullmatch(text) else text)
    if number is None and (is_missing(text) or meaning_of(text)):
        return float(meaning_of(text) == INTERVENTION)
    return math.nan if number is None else number


def _agrees(text: str, parts: Iterable[float]) -> bool:
    """An empty total says nothing, and a faulty cell gets an error of its own."""
    return is_missing(text) or not abs(_amount(text) - sum(parts)) > 1e-6


def summary_rows(columns: list[Column], labels: list[Column]) -> dict[int, Cell]:
    """The rows that their labels show to be totals or statistics, each with that label."""
    found: dict[int, Cell] = {}
    for column in labels:
        tests = headings.is_only_total, headings.is_average, headings.is_spread
        marked = {t for t in column.distinct if not is_numeric(t) and any(f(t) for f in tests)}
        for n in (n for n, text in enumerate(column.texts) if text in marked):
            # A lone `SD` or `Max` could be a cluster. `All` describes one unless it comes first.
            is_lone = headings.is_spread(column.texts[n]) and n - 1 not in found
            is_first = not any(other.texts[n] for other in columns[: columns.index(column)])
            if not is_lone and (is_first or headings.names_total(column.texts[n])):
                found.setdefault(n, column.cell(n))
    return found


def rows_of_clusters(
    summaries: dict[int, Cell],
    labels: list[Column],
    values: list[Column],
    counts: Column | None,
    account: Account,
) -> list[int]:
    """The other rows. A total is of them all, of those since the last, or of those labelled alike."""
    every, totals, since = range(len(values[0].texts)), dict(summaries), 0

    def parts(row: int, label: Cell) -> Iterator[list[int]]:
        yield [n for n in range(since, row) if n not in totals]
        yield (others := [n for n in every if n not in totals and n != row])
        shared = [c for c in labels if c.texts[row] and c.cell(row) != label]
        yield [n for n in others if all(c.texts[n] == c.texts[row] for c in shared)]

    for row, label in sorted({**_possible_totals(labels, values), **summaries}.items()):
        is_statistic = headings.is_average(label.text) or headings.is_spread(label.text)
        if not is_statistic and all(
            _wrong_total(row, p, values, counts) for p in parts(row, label)
        ):
            part = next(filter(None, parts(row, label)))
            if row in summaries and (wrong := _wrong_total(row, part, values, counts)):
                cause = f"in the row {quote(label.text)}, but the cells that it totals sum to {wrong[1]:.10g}"
                raise account.refuse(wrong[0], cause, _FIX)
            continue
        totals[row], since = label, row + 1
        account.left_out.append(f"the row {quote(label.text or 'of totals')} in {label.address}")
    return [n for n in every if n not in totals]


def ends_in_a_sum(rows: list[int], values: list[Column]) -> bool:
    """Whatever the last row is called."""
    amounts = ([_amount(column.texts[n]) for n in rows] for column in values)
    return all(last == sum(rest) for *rest, last in amounts)


def _possible_totals(labels: list[Column], values: list[Column]) -> dict[int, Cell]:
    """A last row with no name, or one such as `North total`, is a total only if it adds up."""
    if not labels:
        return {}
    texts = labels[0].texts
    rows = [n for n, text in enumerate(texts) if headings.names_total(text)][:_MOST_SUBTOTALS]
    if not any(c.texts[-1] for c in labels) and any(all(c.texts[:-1]) for c in labels):
        rows.append(len(texts) - 1)
    # Zeros and ones could add up by chance.
    sums = {n: [_amount(column.texts[n]) for column in values] for n in rows if n > 1}
    return {
        n: labels[0].cell(n) for n, row in sums.items() if max(row) > 1 and not math.isnan(sum(row))
    }


def _wrong_total(
    row: int, part: list[int], values: list[Column], counts: Column | None
) -> tuple[Cell, float] | None:
    for column in (*values, *filter(None, [counts])):
        amounts = [_amount(column.texts[n]) for n in part]
        if counts and column is not counts and not _agrees(column.texts[row], amounts):
            amounts = [x * _amount(counts.texts[n]) for x, n in zip(amounts, part, strict=True)]
        if not _agrees(column.texts[row], amounts):
            return column.cell(row), sum(amounts)
    return None


def check_total_column(totals: Column, values: list[Column], account: Account) -> None:
    for n, text in enumerate(totals.texts):
        if not _agrees(text, amounts := [_amount(column.texts[n]) for column in values]):
            cause = (
                f"under {quote(totals.title)}, but the values in its row sum to {sum(amounts):.10g}"
            )
            fix = f'{_FIX}. To read one column alone, add `column "..."`'
            raise account.refuse(totals.cell(n), cause, fix)
