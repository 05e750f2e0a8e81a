"""Values as R source."""

import textwrap
from collections.abc import Callable, Iterable, Sequence

from trialspec.backends.codegen.printing import R, number
from trialspec.core.diagnostics import printable

_WIDTH = 96


def string(text: str) -> str:
    """A literal in plain ASCII, which means the same in every locale."""
    escaped = (_escaped(letter) for letter in printable(text))
    return f"'{''.join(escaped)}'"


def _escaped(letter: str) -> str:
    if letter in "'\\":
        return f"\\{letter}"
    return letter if letter.isascii() else f"\\U{{{ord(letter):x}}}"


def strings(texts: Iterable[str]) -> str:
    return f"c({joined(map(string, texts))})"


def comment(text: str) -> str:
    return "\n".join(f"# {line}" for line in textwrap.wrap(printable(text), _WIDTH))


def vector(values: Iterable[float | None]) -> str:
    entries = ["NA" if value is None else number(value) for value in values]
    if len(entries) == 1:
        return entries[0]
    return f"c({joined(entries)})"


def joined(parts: Iterable[str], separator: str = ", ") -> str:
    """Parts on as many lines as they need. A line ends in the separator, so R reads on."""
    lines: list[str] = []
    for part in parts:
        if lines and len(lines[-1]) + len(part) < _WIDTH - 24:
            lines[-1] += separator + part
        else:
            lines.append(part)
    return f"{separator.rstrip()}\n    ".join(lines)


def matrix(rows: Sequence[Iterable[float | None]], names: Sequence[str] = ()) -> str:
    lines = [f"  {vector(row)}," for row in rows]
    lines[-1] = lines[-1].removesuffix(",")
    if names:
        width = max(len(line.rpartition("\n")[2]) for line in lines)
        lines = [f"{a:{width}}  # {printable(b)}" for a, b in zip(lines, names, strict=True)]
    return "rbind(\n{}\n)".format("\n".join(lines))


FILTERS: dict[str, Callable[..., str]] = {
    each.__name__: each for each in (R.code, string, strings, comment, vector, joined, matrix)
}
