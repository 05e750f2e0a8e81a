"""A sheet of an .xlsx workbook as a grid, at a cost that grows only with what it holds."""

import datetime
import io
import warnings
import zipfile
from collections import defaultdict
from typing import Any
from xml.etree.ElementTree import Element

import openpyxl
from openpyxl.cell.read_only import ReadOnlyCell

# The public readers either fill in every empty cell, or drop merged ranges and hidden rows.
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

from trialspec.core import limits
from trialspec.core.diagnostics import SpecError
from trialspec.core.messages import advise, either
from trialspec.dsl.files import unreadable
from trialspec.dsl.tables.account import Account
from trialspec.dsl.tables.sheets.cells import meaning_of, number_in, tidied
from trialspec.dsl.tables.sheets.grids import Grid, Row, refuse_too_large

_Texts = dict[int, dict[int, str]]


class _Parser(WorkSheetParser):
    """Gives each cell's formula beside its saved value."""

    def parse_cell(self, element: Element) -> dict[str, Any]:
        cell: dict[str, Any] = {**super().parse_cell(element)}
        if (formula := element.find(FORMULA_TAG)) is not None:
            cell["formula"] = f"={formula.text or '...'}"
            if cell["value"] is None and element.get("t") != "str":
                cell["value"] = cell["formula"]
        return cell


def read_workbook(content: bytes, sheet: str, account: Account) -> Grid:
    path = account.path
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > limits.CSV_BYTES:
                reason = f"it unpacks to more than the limit of {limits.CSV_BYTES:,} bytes"
                advice = "Copy the table to a workbook of its own."
                raise unreadable(path.text, reason, advice, path.span)
            books = (name for name in archive.namelist() if name.endswith("workbook.xml"))
            is_stale = any(b'fullCalcOnLoad="1"' in archive.read(name) for name in books)
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True)
            grids = [_grid(each, is_stale, account) for each in _sheets(book, sheet, account)]
    except SpecError:
        raise
    # A damaged package fails in the zip, the XML or the workbook's own checks, each in its way.
    except Exception:
        advice = "Save it again as .xlsx or as CSV."
        raise unreadable(path.text, "it is not a sound .xlsx workbook", advice, path.span) from None
    grids = [grid for grid in grids if grid.rows]
    if len(grids) > 1:
        choices = either(f'sheet "{grid.sheet}"' for grid in grids)
        raise account.error("has several sheets", f"Add {choices}")
    return grids[0] if grids else Grid([])


def _sheets(book: openpyxl.Workbook, wanted: str, account: Account) -> list[Any]:
    visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    account.sheets = [sheet.title for sheet in visible]
    if not wanted:
        return visible
    found = [sheet for sheet in book.worksheets if sheet.title.casefold() == wanted.casefold()]
    if not found:
        raise account.error(f"has no sheet `{wanted}`", advise(wanted, book.sheetnames))
    return found


def _grid(sheet: Any, is_stale: bool, account: Account) -> Grid:
    book, grid = sheet.parent, Grid([], sheet.title)
    with sheet._get_source() as source:
        parser: Any = _Parser(source, sheet._shared_strings, True, book.epoch, book._date_formats)
        cells = [cell for _, row in parser.parse() for cell in row if cell["value"] is not None]
    # Programs that cannot calculate save 0 for every formula, and ask for a recalculation.
    is_stale = is_stale and all(cell["value"] == 0 for cell in cells if "formula" in cell)
    styles = {cell["style_id"] for cell in cells} - {0}
    struck = {n for n in styles if ReadOnlyCell(sheet, 1, 1, None, "n", n).font.strike}
    texts: _Texts = defaultdict(dict)
    for cell in cells:
        if text := _text(cell.get("formula", cell["value"]) if is_stale else cell["value"]):
            texts[cell["row"]][cell["column"] - 1] = text
            if cell["style_id"] in struck:
                grid.struck.add((cell["row"], cell["column"] - 1))
    ranges = parser.merged_cells.mergeCell if parser.merged_cells else ()
    grid.merged = _spread([each.bounds for each in ranges], texts, account)
    width = max((max(row) + 1 for row in texts.values()), default=0)
    refuse_too_large(len(texts), width, account)
    grid.rows = [Row(n, [texts[n].get(c, "") for c in range(width)]) for n in sorted(texts)]
    grid.hidden_rows = {int(n) for n, row in parser.row_dimensions.items() if _is_hidden(row)}
    for span in filter(_is_hidden, parser.column_dimensions.values()):
        grid.hidden_columns.update(range(int(span["min"]) - 1, min(int(span["max"]), width)))
    return grid


def _is_hidden(attributes: dict[str, str]) -> bool:
    return attributes.get("hidden") in ("1", "true")


def _text(value: object) -> str:
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return f"{value:.15g}" if isinstance(value, float) else tidied(str(value))


def _spread(ranges: list[tuple[int, ...]], texts: _Texts, account: Account) -> set[tuple[int, int]]:
    """Give every cell of a merged range its text, unless it is a title or a note across the table."""
    spread: list[tuple[int, int]] = []
    for left, top, right, bottom in sorted(ranges, key=lambda bounds: (bounds[1], bounds[0])):
        text = texts.get(top, {}).get(left - 1)
        if not text or (len(texts[top]) == 1 and number_in(text) is None and not meaning_of(text)):
            continue
        refuse_too_large(bottom - top + 1 + len(spread) // right, right, account)
        places = [(r, c) for r in range(top, bottom + 1) for c in range(left - 1, right)]
        for row, column in places:
            texts[row][column] = text
        spread += places[1:]
    return set(spread)
