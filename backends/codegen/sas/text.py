"""Values as SAS source."""

import textwrap
from collections.abc import Callable, Iterable, Mapping

from trialspec.backends.codegen.printing import SAS, number
from trialspec.core.diagnostics import printable


def string(text: str, longest: int = 200) -> str:
    """In single quotes, where the macro processor leaves `&` and `%` alone."""
    return "'{}'".format(printable(text)[:longest].replace("'", "''"))


def wrapped(statement: str, indent: str = "  ") -> str:
    """Never for users' text, whose spaces are part of it."""
    lines = textwrap.wrap(statement, 92, break_long_words=False, break_on_hyphens=False)
    return indent + f"\n{indent}  ".join(lines)


def array(rows: Iterable[Iterable[float | None]], name: str) -> str:
    """A temporary array, with two dimensions unless it has one row."""
    table = [["." if value is None else number(value) for value in row] for row in rows]
    if len(table) == 1:
        return wrapped(f"array {name}[{len(table[0])}] _temporary_ ({' '.join(table[0])});")
    body = "\n".join(wrapped(" ".join(row), "    ") for row in table)
    return f"  array {name}[{len(table)}, {len(table[0])}] _temporary_ (\n{body}\n  );"


def coefficients(row: Mapping[str, float]) -> str:
    """One row of a CONTRAST or ESTIMATE statement."""
    return " ".join(f"{name} {number(value)}" for name, value in row.items())


FILTERS: dict[str, Callable[..., str]] = {
    each.__name__: each for each in (SAS.code, string, wrapped, array, coefficients)
}
