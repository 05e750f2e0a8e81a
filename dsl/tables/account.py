"""What is said about a table: its errors, its warnings, and what was read and left out."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from trialspec.core.diagnostics import Diagnostic, SpecError
from trialspec.core.messages import Entry, Problem
from trialspec.core.source import Span
from trialspec.dsl.parsing import syntax

_LONGEST_CELL = 60


class TableCaution(Entry):
    def at(self, span: Span, **facts: object) -> Diagnostic:
        return self._describe("warning", span, facts)

    DOUBTFUL_TABLE = "`{path}` {cause}.", "{fix}."


def letters(column: int) -> str:
    """A column as spreadsheets name it, counting from 0."""
    return (letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def quote(text: str) -> str:
    return f"`{text[:_LONGEST_CELL]}...`" if len(text) > _LONGEST_CELL else f"`{text}`"


class Cell(NamedTuple):
    """Rows count from 1 and columns from 0."""

    row: int
    column: int
    text: str = ""
    # In a long table, the period for which the cluster of this cell has no row.
    lacks: str = ""

    @property
    def address(self) -> str:
        return f"{letters(self.column)}{self.row}"

    def __str__(self) -> str:
        if self.lacks:
            return f"the cluster of cell {self.address}, with no row for period {quote(self.lacks)}"
        return f"{quote(self.text) if self.text else 'nothing'} in cell {self.address}"


class Reading(NamedTuple):
    """How one table was read, for the reader of a result to check."""

    path: str
    sheet: str
    holds: Literal["design", "sizes"]
    # The cells of the values, as in `B2:E7`.
    cells: str
    rows: int
    # The heading of each period, in order. It is empty where there is none.
    periods: tuple[str, ...]
    choices: tuple[str, ...]
    left_out: tuple[str, ...]


@dataclass
class Account:
    """Gathers what is said while one table is read."""

    path: syntax.Text
    warnings: list[Diagnostic] = field(default_factory=list)
    choices: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    # The visible ones of a workbook.
    sheets: list[str] = field(default_factory=list)

    def warn(self, cause: str, fix: str) -> None:
        facts = {"path": self.path.text, "cause": cause, "fix": fix}
        self.warnings.append(TableCaution.DOUBTFUL_TABLE.at(self.path.span, **facts))

    def error(self, cause: str, fix: str, row: int | None = None) -> SpecError:
        """With the warnings so far, which may explain it."""
        problem = Problem.CSV_CONTENT if row is None else Problem.CSV_ROW
        facts = {"path": self.path.text, "row": row, "cause": cause, "fix": fix.rstrip(".")}
        return SpecError(problem.at(self.path.span, **facts), *self.warnings)

    def refuse(self, cell: Cell, cause: str, fix: str) -> SpecError:
        return self.error(f"has {cell}, {cause}", fix, cell.row)

    def doubt(self, cell: Cell, cause: str, fix: str) -> None:
        self.warn(f"has {cell}, {cause}", fix)
