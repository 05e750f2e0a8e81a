"""The cells of a CSV file or of a workbook's sheet, as text."""

from dataclasses import dataclass, field
from typing import NamedTuple

from trialspec.core import limits
from trialspec.dsl.tables.account import Account, Cell


class Row(NamedTuple):
    number: int
    cells: list[str]

    @property
    def filled(self) -> list[str]:
        return [text for text in self.cells if text]

    @property
    def first(self) -> Cell:
        """The first cell that holds anything."""
        return next(Cell(self.number, n, text) for n, text in enumerate(self.cells) if text)

    def at(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass
class Grid:
    """Only the rows that hold anything. Places are (row, column)."""

    rows: list[Row]
    sheet: str = ""
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    struck: set[tuple[int, int]] = field(default_factory=set)
    # The cells that took their text from the first of a merged range.
    merged: set[tuple[int, int]] = field(default_factory=set)


def refuse_too_large(rows: int, columns: int, account: Account) -> None:
    if columns > limits.TABLE_COLUMNS or rows * columns > limits.TABLE_CELLS:
        cause = (
            f"has {rows:,} by {columns:,} cells, which is over the limit of "
            f"{limits.TABLE_COLUMNS:,} columns or {limits.TABLE_CELLS:,} cells"
        )
        raise account.error(cause, "Copy the table to a file of its own")
