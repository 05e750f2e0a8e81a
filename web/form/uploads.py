"""Tables of a layout or of sizes: how each was read, and which sheet and column to read."""

import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from functools import partial
from pathlib import PureWindowsPath
from typing import Any

from openpyxl.utils import range_boundaries

from trialspec.core.diagnostics import SpecError
from trialspec.dsl.parsing import syntax
from trialspec.dsl.parsing.tokens import quoted, unquoted
from trialspec.dsl.tables.account import Account, letters
from trialspec.dsl.tables.people import likely_headings
from trialspec.dsl.tables.sheets.files import read_grid
from trialspec.dsl.tables.sheets.grids import Grid
from trialspec.reports.words.tables import how_it_was_read
from trialspec.web.form import designs, patterns, questions
from trialspec.web.form.controls import Control, Option
from trialspec.web.form.draft import DISPLACED, Draft
from trialspec.web.form.items import Item, Place, made

_ROWS_SHOWN, _COLUMNS_SHOWN, _MOST_HEADINGS = 6, 12, 100
_PARTS = "sheet", "column", "count by"
# Each statement's section, the label of its upload, and its help.
_UPLOADS = {
    "sequences": (
        "design",
        "Upload a layout",
        "CSV or .xlsx: a row for each cluster, a column for each period.",
    ),
    "size": (
        "people",
        "Upload cluster sizes",
        "CSV or .xlsx: a row for each cluster, or for each person.",
    ),
}


def _file(draft: Draft, keyword: str) -> Item | None:
    return next((item for item in draft.all(keyword) if item.name == "from"), None)


def _part(draft: Draft, keyword: str, slot: str) -> str:
    return unquoted(item.values[0]) if (item := draft.get(keyword, slot)) else ""


def _use(draft: Draft, keyword: str, name: str) -> Collection[Place]:
    """A file that the text names already keeps its sheet and column."""
    old, new = _file(draft, keyword), made(keyword, f"from {quoted(name)}")
    if old is None:
        draft.declare_nouns()
        if keyword == "sequences":
            draft.swap(patterns.is_of_the_layout, patterns.shelf_of(designs.design_of(draft)), "")
        else:
            draft.shelve("one size", draft.take(lambda item: item.place == new.place))
    elif PureWindowsPath(unquoted(old.values[0])).name != name:
        draft.take(lambda item: item.keyword == keyword and item.slot in _PARTS)
    draft.put(new)
    return [new.place]


def _stop_using(draft: Draft, _: str) -> Collection[Place]:
    parts = *_PARTS, "size", "order"
    draft.take(lambda item: item.keyword == "size" and item.slot in parts)
    draft.shelve(DISPLACED, draft.shelf.pop("one size", []))
    return ()


def _set_part(draft: Draft, keyword: str, slot: str, text: str) -> Collection[Place]:
    """Another sheet has other columns, and a column is either read or counted."""
    gone = _PARTS if slot == "sheet" else _PARTS[1:]
    draft.take(lambda item: item.keyword == keyword and item.slot in gone)
    if text:
        draft.put(made(keyword, f"{slot} {quoted(text)}"))
    return [item.place for item in draft.all(keyword)]


def _read(draft: Draft, keyword: str, file: Item) -> tuple[Grid, list[str]]:
    """The chosen sheet, or nothing if it cannot be read; and the names of the sheets."""
    account = Account(syntax.Text(unquoted(file.values[0]), draft.program.source.start))
    with suppress(SpecError):
        return read_grid(account, _part(draft, keyword, "sheet")), account.sheets
    return Grid([]), account.sheets


def _lists(draft: Draft, keyword: str, file: Item) -> Iterator[Control]:
    grid, sheets = _read(draft, keyword, file)
    headings = [text for text in likely_headings(grid) if not re.fullmatch(r"[\d.,]+", text)]
    lists = [("sheet", "Sheet", "Choose one", sheets if sheets[1:] else [])]
    lists += [("column", "Read the column", "Find it for me", headings)]
    if keyword == "size":
        lists += [("count by", "Or count the rows by", "No: a row is a cluster", headings)]
    for slot, label, otherwise, texts in lists:
        now = _part(draft, keyword, slot)
        if every := [*dict.fromkeys(filter(None, (*texts[:_MOST_HEADINGS], now)))]:
            yield Control(
                f"{keyword}|{slot}",
                _UPLOADS[keyword][0],
                "choice",
                label,
                now,
                partial(_set_part, draft, keyword, slot),
                options=(Option("", otherwise), *(Option(text, text) for text in every)),
                places=((keyword, "", slot),),
            )


def controls(draft: Draft) -> Iterator[Control]:
    for keyword, (section, label, said) in _UPLOADS.items():
        file = _file(draft, keyword)
        if keyword == "size" and designs.design_of(draft) == "individual":
            continue
        act = questions.keeping_the_question(draft, partial(_use, draft, keyword))
        name, places = (unquoted(file.values[0]), (file.place,)) if file else ("", ())
        yield Control(
            f"upload|{keyword}",
            section,
            "file",
            label,
            name,
            act,
            said,
            is_in_view=bool(file),
            places=places,
        )
        if file:
            yield from _lists(draft, keyword, file)
        if file and keyword == "size":
            act = questions.keeping_the_question(draft, partial(_stop_using, draft))
            yield Control("one size", section, "button", "Give one size instead", "", act)


def previews(draft: Draft) -> dict[str, Any]:
    """For each upload's key: its first rows, with the cells that were read marked."""
    found = {}
    for keyword in _UPLOADS:
        if (file := _file(draft, keyword)) is None or not (
            grid := _read(draft, keyword, file)[0]
        ).rows:
            continue
        holds = "sizes" if keyword == "size" else "design"
        reading = next((each for each in draft.readings if each.holds == holds), None)
        left, top, right, bottom = (
            (n or 0 for n in range_boundaries(reading.cells)) if reading else (0,) * 4
        )
        width = min(max(len(row.cells) for row in grid.rows), max(_COLUMNS_SHOWN, min(right, 40)))
        rows = [
            {
                "number": row.number,
                "cells": [row.at(n)[:40] for n in range(width)],
                "read": [
                    top <= row.number <= bottom and left <= n + 1 <= right for n in range(width)
                ],
            }
            for row in grid.rows[:_ROWS_SHOWN]
        ]
        said = (
            f"{how_it_was_read(reading)}."
            if reading
            else "It has not been read. If it has other columns, pick one below."
        )
        found[f"upload|{keyword}"] = {
            "columns": [*map(letters, range(width))],
            "rows": rows,
            "said": said,
        }
    return found
