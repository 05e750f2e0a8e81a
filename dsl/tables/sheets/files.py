"""From a path to a grid."""

import csv
import io
import re

from trialspec.core import limits
from trialspec.core.source import LINE_BREAK
from trialspec.dsl.files import decode, read_bytes, unreadable
from trialspec.dsl.tables.account import Account
from trialspec.dsl.tables.sheets.cells import tidied
from trialspec.dsl.tables.sheets.grids import Grid, Row, refuse_too_large

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def read_grid(account: Account, sheet: str) -> Grid:
    path = account.path
    source = path.span.source
    if source.is_confined and path.text not in (
        each.name for each in source.folder.iterdir() if each.is_file()
    ):
        advice = "Upload it, and name it without a folder."
        raise unreadable(path.text, "it is not among your uploads", advice, path.span)
    content = read_bytes(source.folder / path.text, limits.CSV_BYTES, path.span)
    if content.startswith(_OLD_EXCEL):
        reason = "it is an old or a password-protected workbook"
        raise unreadable(path.text, reason, "Save it as .xlsx or as CSV.", path.span)
    if content.startswith(_ZIP):
        # It imports openpyxl, which is slow to load.
        from trialspec.dsl.tables.sheets.workbooks import read_workbook

        return read_workbook(content, sheet, account)
    if sheet:
        raise account.error("is not a workbook, so it has no sheets", "Remove `sheet`")
    text = decode(content, path.text, path.span)[0].removeprefix("\ufeff")
    return _of_csv(LINE_BREAK.sub("\n", text).rstrip("\x1a"), account)


def _delimiter(text: str) -> str:
    # csv.Sniffer takes the comma of `0;0,5;1` for the delimiter, so the rarer marks go first.
    lines = [re.sub(r'"[^"]*"', "", line).strip(" ") for line in text.split("\n", 200)[:200]]
    lines = [line for line in lines if re.search("[,;\t|]", line) and not line.startswith("# ")]
    return next((mark for mark in ";\t|" if 2 * sum(mark in ln for ln in lines) > len(lines)), ",")


def _of_csv(text: str, account: Account) -> Grid:
    reader = csv.reader(io.StringIO(text), delimiter=_delimiter(text), skipinitialspace=True)
    rows, width = [], 0
    try:
        for cells in reader:
            if any(tidy := list(map(tidied, cells))) and not _is_rule(tidy):
                rows.append(Row(reader.line_num, tidy))
                width = max(width, len(tidy))
                refuse_too_large(len(rows), width, account)
    except csv.Error as error:
        raise account.error(
            f"is not CSV ({error})", "Save it again as CSV", reader.line_num
        ) from None
    return Grid(rows)


def _is_rule(cells: list[str]) -> bool:
    """A line that is drawn under headings, a fence, or Excel's `sep=;`."""
    return all(re.fullmatch("(:?[-=_]{3,}:?|```[a-z]*|sep=)?", text) for text in cells)
