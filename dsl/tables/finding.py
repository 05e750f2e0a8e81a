"""Finds the table in a grid: each row is a title, a heading, a row of the table or a note."""

import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import median_high

from trialspec.core.messages import advise, counted
from trialspec.dsl.tables import headings
from trialspec.dsl.tables.account import Account, Cell, quote
from trialspec.dsl.tables.keys import NOTE_LABEL, Vocabulary
from trialspec.dsl.tables.periods import counts_time
from trialspec.dsl.tables.sheets.cells import (
    TRANSITION,
    UNOBSERVED,
    is_missing,
    is_numeric,
    meaning_of,
    number_in,
)
from trialspec.dsl.tables.sheets.grids import Grid, Row

HEADINGS_WITHIN = 40
_NOTE_MARK = re.compile("[*\u2020\u2021\u00a7\u00b9\u00b2(]|#( |$)|//")


@dataclass
class Found:
    # The rows of headings, from the top.
    headings: list[Row]
    body: list[Row]
    # The codes of a design that the sheet explains.
    key: dict[str, str] = field(default_factory=dict)
    # Rows such as `Control arm`, each of which stands over its clusters' sizes.
    sections: list[Cell] = field(default_factory=list)


def find_table(
    grid: Grid, vocabulary: Vocabulary, column: str, clusters: float, periods: int, account: Account
) -> Found:
    """`clusters` and `periods` are the layout's, or 0 if they are not known."""
    rows, aside = _without_aside(grid.rows, vocabulary)
    sheet = _Sheet(rows, vocabulary, clusters, account)
    heading, start = sheet.top(column)
    end = sheet.bottom(start)
    stack = sheet.stack(heading)
    inside = [n for n in range(start, end) if sheet.is_in_table(n)]
    body = [rows[n] for n in inside]
    if not body:
        raise sheet.without_values()
    if len(stack) == 1 and not column and _is_title(rows[stack[0]], body, periods, account):
        stack = []
    found = Found([rows[n] for n in stack], body)
    refuse_ragged(found, account)
    if vocabulary.is_design and len(stack) == 1:
        _question_one_word(rows[stack[0]], account)
    used = {*stack, *inside}
    lone = [n for n in range(start, end) if n not in used and _names_a_group(rows[n])]
    if not vocabulary.is_design and lone[1:] and lone[0] < inside[0]:
        found.sections = [rows[n].first for n in lone]
        used.update(lone)
    for n in (n for n in range(len(rows)) if n not in used):
        found.key |= sheet.leave_out(n, start, end)
    for row in aside:
        found.key |= vocabulary.key_in(row)
    if aside:
        account.left_out.append(f"the notes beside the table, from {aside[0].first.address}")
    return found


def row_with(rows: list[Row], column: str, account: Account) -> int:
    """The row of headings, where one of them is known."""
    early, wanted = rows[:HEADINGS_WITHIN], " ".join(column.casefold().split())
    having = [n for n, row in enumerate(early) if wanted in map(str.casefold, row.cells)]
    if not having:
        widest = max((row.filled for row in early), key=len)
        raise account.error(f"has no column `{column}`", advise(column, widest))
    return max(having, key=lambda n: len(rows[n].filled))


def _is_title(row: Row, body: list[Row], periods: int, account: Account) -> bool:
    """Commas part a title too. R's headings are also short, but are a series or over row numbers."""
    if not all(len(row.cells) < len(each.cells) and is_numeric(each.cells[0]) for each in body):
        return False
    is_series = (
        all(map(headings.is_period, row.filled)) or len({*map(headings.stem, row.filled)}) == 1
    )
    is_numbered = all(each.cells[0] == str(n) for n, each in enumerate(body, 1))
    is_full = all(is_numeric(each.cells[-1]) for each in body)
    # R leaves out one heading, that of its row names, and the layout must be able to spare it.
    width = len(body[0].cells)
    if is_series and (len(row.cells) < width - 1 or (width == periods and not is_numbered)):
        fix = "If it holds headings, give every column one. If not, remove it"
        account.doubt(row.first, "whose row is read as a title, as it is too short", fix)
        return True
    return not (is_series or is_numbered) and (is_full or not headings.is_corner(row.first.text))


def _question_one_word(row: Row, account: Account) -> None:
    """One word over every period could be a cluster whose condition is mistyped."""
    first, *rest = row.filled
    if {*rest} == {first} and not headings.is_period(first):
        fix = (
            "If it is a cluster, write its conditions as the others are. If not, number the periods"
        )
        account.doubt(row.first, "whose row is read as headings", fix)


def _names_a_group(row: Row) -> bool:
    label = row.first.text
    is_group = meaning_of(label) or any(map(headings.names_group, headings.words(label)))
    return len({*row.filled}) == 1 and bool(is_group)


class _Sheet:
    def __init__(
        self, rows: list[Row], vocabulary: Vocabulary, clusters: float, account: Account
    ) -> None:
        self.clusters = clusters
        self.rows, self.vocabulary, self.account = rows, vocabulary, account
        self.sizes = [len(row.filled) for row in rows]
        data = [n for n, row in enumerate(rows) if self._holds_values(row)]
        data += self._without_a_value({*data})
        self.keys = self._keys_among(data)
        self.data = {*data} - self.keys
        self.usual = median_high(self.sizes[n] for n in self.data) if self.data else 0
        # Rows such as `Version, 2` or `ICC, 0.05` are in the table only if they touch it.
        self.solid = [n for n in sorted(self.data) if self.sizes[n] >= min(self.usual, 3)]
        self.left = min((rows[n].first.column for n in self.solid), default=0)

    def _without_a_value(self, data: set[int]) -> list[int]:
        """A long table's row with an empty value has only labels that other rows have too."""
        labels = {
            n: {(c, text) for c, text in enumerate(row.cells) if not is_missing(text)}
            for n, row in enumerate(self.rows)
            if n not in data and self.sizes[n] > 1
        }
        unseen = set().union(*labels.values())
        for n in data if unseen else ():
            unseen.difference_update(enumerate(self.rows[n].cells))
        return [n for n, own in labels.items() if len(own) > 1 and unseen.isdisjoint(own)]

    def _keys_among(self, data: list[int]) -> set[int]:
        """Rows such as `Control, 0` are a key if they explain the codes of wider rows, once each."""
        keys = {
            n: key
            for n in data
            if self.sizes[n] < 9 and (key := self.vocabulary.key_in(self.rows[n]))
        }
        entries = [entry for key in keys.values() for entry in key.items()]
        conditions = [(code, it) for code, it in entries if it not in (UNOBSERVED, TRANSITION)]
        others = [self.rows[n] for n in data if n not in keys] if entries[1:] else []
        used = {text.casefold() for row in others for text in row.cells}
        meanings = {it for _, it in conditions}
        says_once = len(dict(entries)) == len(entries) and len(meanings) == len(conditions)
        is_key = says_once and all(c.casefold() in used for c, _ in conditions)
        return {*keys} if is_key and any(len(row.filled) > 2 for row in others) else set()

    def _holds_values(self, row: Row) -> bool:
        texts = [text for text in row.cells if not is_missing(text)]
        if not texts or self._is_note(row):
            return False
        rest = texts[1:] or texts
        count = sum(map(self.vocabulary.is_value, rest))
        return any(map(is_numeric, texts)) or 2 * count + (count > 1) > len(rest)

    def _is_note(self, row: Row) -> bool:
        first, *rest = row.filled
        if NOTE_LABEL.match(first):
            return True
        is_prose = re.search(r".[=:]|(\S+ ){3}|\.$", first) is not None and len(first) > 3
        values = sum(self.vocabulary.is_value(text) or is_missing(text) for text in rest)
        if first.startswith("# ") and not headings.names_clusters(first[2:]):
            return values < 2 or is_prose
        is_marked = _NOTE_MARK.match(first) or is_prose
        return bool(is_marked) and not values and not is_numeric(first)

    def _touches(self, upper: int) -> bool:
        return self.rows[upper + 1].number == self.rows[upper].number + 1

    def _is_corner(self, text: str) -> bool:
        return headings.is_corner(text) and not self.vocabulary.is_value(text)

    def _reads_as_headings(self, n: int) -> bool:
        """Of a row of words."""
        texts = [text for text in self.rows[n].cells if not is_missing(text)]
        if n in self.data or len(texts) < 2:
            return False
        periods = {text for text in texts if headings.is_period(text) or headings.names_size(text)}
        return self._is_corner(texts[0]) or 2 * len(periods) > len(texts) - 1

    def _numbers_the_periods(self, n: int) -> bool:
        """Whether a row at the top, such as `Facility, 0, 3, 6`, is of headings after all."""
        below = next((self.rows[m] for m in self.solid if m > n), None)
        if below is None:
            return False
        row, is_value = self.rows[n], self.vocabulary.is_value
        corner, name = row.at(self.left), below.at(self.left)
        numbers = [x for text in row.cells if (x := number_in(text)) is not None]
        years = bool(numbers) and all(1990 < x < 2100 for x in numbers)
        rises = [b > a or (b == 1 and a in (4, 12, 52, 53)) for a, b in pairwise(numbers)]
        in_order = (years and numbers == sorted(numbers)) or (bool(rises) and all(rises))
        # Clusters could be called `Hospital` and `Clinic`.
        are_names = corner != name and all(
            headings.names_unit(t) and self._is_corner(t) for t in (corner, name)
        )
        if self._is_corner(corner) and not are_names:
            is_worded = not numbers and len(set(row.filled)) == self.sizes[n]
            # Under `Year 1` and `Year 2` the count starts again.
            restarts = {*numbers[:2]} == {1, 2} and all(
                b in (1, a + 1) for a, b in pairwise(numbers)
            )
            return in_order or restarts or is_worded or headings.names_period(corner)
        if not corner and name and (not is_value(name) or max(numbers, default=0) > 1):
            return in_order and (not is_value(name) or numbers[0] <= 1 or years)
        if n and self.sizes[n - 1] >= self.sizes[n] and self._reads_as_headings(n - 1):
            return False
        over_numbers = (t for c, t in enumerate(row.cells) if is_numeric(below.at(c)))
        if any(headings.is_period(text) and not is_value(text) for text in over_numbers):
            return in_order or len(numbers) < 2
        if self.vocabulary.is_design:
            return in_order and numbers[-1] > 1
        # Sizes could run 0, 3, 6. So those are headings only if the rows under them are enough.
        under = (self.rows[m].first.text for m in self.solid if m > n)
        is_spare = sum(not headings.is_only_total(text) for text in under) >= self.clusters
        return is_spare and counts_time(numbers)

    def _is_mistyped(self, n: int) -> bool:
        """Whether a row of words above the values is a cluster, and not headings."""
        row, below = self.rows[n], self.rows[n + 1]
        if self._reads_as_headings(n) or self._is_note(row) or self.sizes[n] < 2:
            return False
        name, next_name = row.at(self.left), below.at(self.left)
        if headings.has_digit(name) and headings.stem(name) == headings.stem(next_name) != "":
            return True
        corner = self.rows[n - 1].at(self.left) if n and self._touches(n - 1) else ""
        if self._is_corner(corner) and self._reads_as_headings(n - 1) and name not in ("", corner):
            return not name.startswith("(") and self.sizes[n - 1] >= self.sizes[n]
        repeats = 1 < len(set(row.filled)) < self.sizes[n] and not any(
            map(headings.is_period, row.filled[1:])
        )
        return self.vocabulary.is_design and repeats

    def _can_head(self, n: int) -> bool:
        if not self._touches(n) and self.sizes[n] < self.usual - 1:
            return False
        if self._reads_as_headings(n) or (self.usual == 1 and n not in self.keys):
            return True
        row = self.rows[n]
        is_wide = 2 * self.sizes[n] >= self.usual and any(row.cells[self.left + 1 :])
        return is_wide and n not in self.keys and not self._is_note(row)

    def top(self, column: str) -> tuple[int | None, int]:
        """The lowest row of headings, if there is one, and the first row after the headings."""
        if column and self.rows:
            return (heading := row_with(self.rows, column, self.account)), heading + 1
        if not self.solid:
            raise self.without_values()
        # Numbers above clear headings belong to the title, unless they are most of the sheet.
        early = range(min(HEADINGS_WITHIN, self.solid[(len(self.solid) - 1) // 2]))
        clear = max(filter(self._reads_as_headings, early), key=self.sizes.__getitem__, default=-1)
        numbered = None
        for start in (n for n in self.solid if n > clear):
            if start > HEADINGS_WITHIN or not self._numbers_the_periods(start):
                break
            numbered = start
        for n in reversed(range(start)):
            is_narrow = n in self.data and n not in self.solid[:HEADINGS_WITHIN]
            if n == numbered or (is_narrow and n > clear and self._numbers_the_periods(n)):
                return n, n + 1
            if n in self.data or (self._touches(n) and self._is_mistyped(n)):
                if not self._touches(n) and clear < 0:
                    break
                start = n
            elif self._can_head(n):
                return n, n + 1
        return None, start

    def stack(self, heading: int | None) -> list[int]:
        """The rows of headings that stand on one another, such as years over quarters."""
        stack = [] if heading is None else [heading]
        while stack and (n := stack[0] - 1) >= 0 and self._touches(n) and len(stack) < 3:
            row = self.rows[n]
            corner = row.at(self.left)
            if not any(row.cells[self.left + 1 :]) or (corner and not self._is_corner(corner)):
                break
            stack.insert(0, n)
        return stack

    def bottom(self, start: int) -> int:
        """The first row of the notes."""
        end = max(start, self.solid[-1] + 1 if self.solid else len(self.rows))
        while end < len(self.rows) and self._touches(end - 1):
            if end in self.keys or self._is_note(self.rows[end]):
                break
            end += 1
        return end

    def is_in_table(self, n: int) -> bool:
        """Of a row between the headings and the notes."""
        row = self.rows[n]
        if n in self.data or n in self.keys:
            return n in self.data
        if self._reads_as_headings(n) and self._is_corner(row.first.text):
            fix = "Keep one table in a sheet, under one set of headings"
            raise self.account.refuse(row.first, "which starts a second table", fix)
        return not self._is_note(row) and (self.usual == 1 or any(row.cells[self.left + 1 :]))

    def leave_out(self, n: int, start: int, end: int) -> dict[str, str]:
        """Account for a row that is not in the table. Gives the key in it, if any."""
        row, account = self.rows[n], self.account
        key = self.vocabulary.key_in(row)
        role = "key" if key else "title" if n < start else "note"
        account.left_out.append(f"the {role} {quote(row.first.text)} in {row.first.address}")
        # A long name reads like a sentence, so one that stands as a cluster would is not a sure note.
        is_marked = NOTE_LABEL.match(row.first.text) or _NOTE_MARK.match(row.first.text)
        is_placed = start <= n < end or self.sizes[n] == self.usual > 2
        if key or (self._is_note(row) and (is_marked or not is_placed)):
            return key
        if start <= n < end:
            fix = "If it is a cluster, fill in its row. If not, remove it"
            account.doubt(row.first, "whose row has no values and is left out", fix)
        elif (
            self.vocabulary.is_design
            and (n in self.data or n >= end)
            and (self.sizes[n] >= max(self.usual, 2) or (n in self.data and n >= end))
        ):
            fix = "If it is a cluster, move it into the table. If not, start the row with `Note:`"
            account.doubt(row.first, "whose row stands apart and is left out", fix)
        return key

    def without_values(self) -> Exception:
        what = (
            "0 for control and 1 for the intervention" if self.vocabulary.is_design else "numbers"
        )
        fix = f"Give a row for each cluster and a column for each period, with {what}"
        fix += ". Colours are not read" * self.vocabulary.is_design
        last = max(reversed(self.rows), key=lambda row: len(row.filled), default=None)
        if last is None:
            return self.account.error("has no row of values", fix)
        column = max(n for n, text in enumerate(last.cells) if text)
        cell = Cell(last.number, column, last.cells[column])
        return self.account.error(f"has no row of values: it has {cell}", fix)


def _without_aside(rows: list[Row], vocabulary: Vocabulary) -> tuple[list[Row], list[Row]]:
    """Parts the rows at an empty column, if only a key or remarks lie to its right."""
    used = sorted({n for row in rows if len(row.filled) > 1 for n, t in enumerate(row.cells) if t})
    for gap in (a + 1 for a, b in pairwise(used) if b > a + 1):
        right = [Row(r.number, [""] * gap + r.cells[gap:]) for r in rows if any(r.cells[gap:])]
        if all(not vocabulary.is_value(r.first.text) or vocabulary.key_in(r) for r in right):
            left = [Row(r.number, r.cells[:gap]) for r in rows if any(r.cells[:gap])]
            holding = [
                sum(any(map(vocabulary.is_value, r.cells)) for r in s) for s in (left, right)
            ]
            if holding[0] > holding[1]:
                return left, right
    return rows, []


def refuse_ragged(found: Found, account: Account) -> None:
    """A delimiter too many or too few moves the cells after it. Empty ends do no harm."""
    width = Counter(len(row.cells) for row in found.body).most_common(1)[0][0]
    if found.headings and any(
        len(row.cells) == len(found.headings[-1].cells) for row in found.body
    ):
        width = len(found.headings[-1].cells)
    reach = max(
        (
            n + 1
            for row in found.body
            for n, text in enumerate(row.cells[:width])
            if is_numeric(text)
        ),
        default=width,
    )
    for row in found.body:
        if len(row.cells) < reach or any(row.cells[width:]):
            end = Cell(row.number, len(row.cells) - 1).address
            cause = (
                f"has {counted(len(row.cells), 'column')}, to cell {end}, where others have {width}"
            )
            fix = "Give every row the same columns, with `NA` where a cluster is not observed"
            raise account.error(cause, fix, row.number)
