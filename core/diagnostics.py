"""Errors and warnings that point at a line, and the exception that carries them."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from trialspec.core import limits
from trialspec.core.source import Span

Severity = Literal["error", "warning"]
EXCERPT_WIDTH = 100
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """Text on one line, with nothing that a terminal or another language would act on."""
    return _CONTROL.sub(" ", text)


def display_width(text: str) -> int:
    """The terminal columns that text takes."""
    return sum(
        0 if unicodedata.combining(letter) else 1 + (unicodedata.east_asian_width(letter) in "WF")
        for letter in text
    )


@dataclass(frozen=True)
class Replacement:
    """An edit that mends an error: this text in place of that span."""

    span: Span
    text: str
    # What the edit does, where its text does not show that.
    summary: str = ""

    def to_dict(self) -> dict[str, object]:
        span = self.span
        return {
            "line": span.number,
            "column": span.column,
            "end_column": span.column + span.length,
            "text": self.text,
        }

    @property
    def title(self) -> str:
        lines = [f"`{line}`" for line in self.text.split("\n")]
        return self.summary or f"Write {' and '.join(lines)}"

    def applied(self) -> str:
        """The text of the whole specification after the edit."""
        lines, start = [*self.span.source.lines], self.span.column - 1
        line = lines[self.span.line - 1]
        lines[self.span.line - 1] = line[:start] + self.text + line[start + self.span.length :]
        return "\n".join(lines)


class Proposal(NamedTuple):
    """Edits that are yet to be tried. Those that work become the fix."""

    # For each reading, the ways to write it. The first that works is taken.
    readings: tuple[tuple[Replacement, ...], ...]
    # The fix, with `{edits}` for their titles or `{items}` for their texts.
    wording: str = ""
    # A guess is shown, but is no click.
    is_guess: bool = False


@dataclass(frozen=True)
class Diagnostic:
    severity: Severity
    span: Span
    cause: str
    fix: str
    code: str
    replacement: Replacement | None = None
    # In its place where the text has several readings: an edit for each.
    readings: tuple[Replacement, ...] = ()
    proposal: Proposal | None = field(default=None, repr=False)

    @property
    def replacements(self) -> tuple[Replacement, ...]:
        return (self.replacement,) if self.replacement else self.readings

    @property
    def line(self) -> int:
        return self.span.number

    @property
    def column(self) -> int:
        return self.span.column

    @property
    def message(self) -> str:
        return f"{self.cause} {self.fix}".strip()

    def moved(self, span: Span) -> "Diagnostic":
        return replace(self, span=span, proposal=None).offering()

    def replacing(self, span: Span, text: str) -> "Diagnostic":
        return self.offering(Replacement(span, text))

    def offering(self, *edits: Replacement) -> "Diagnostic":
        if len(edits) == 1:
            return replace(self, replacement=edits[0], readings=())
        return replace(self, replacement=None, readings=edits)

    def proposing(
        self, *readings: tuple[Replacement, ...], wording: str = "{edits}.", is_guess: bool = False
    ) -> "Diagnostic":
        """Its `fix` stays only if none of them works."""
        return replace(self, proposal=Proposal(readings, wording, is_guess))

    def to_dict(self) -> dict[str, object]:
        return {
            "severity": self.severity,
            "file": self.span.source.name,
            "line": self.line,
            "column": self.column,
            "code": self.code,
            "message": self.message,
            "replacement": self.replacement and self.replacement.to_dict(),
            "replacements": [{**each.to_dict(), "title": each.title} for each in self.replacements],
        }

    def __str__(self) -> str:
        source = self.span.source
        if not source.text:
            place = source.name
        elif source.unit == "line":
            place = f"{source.name}:{self.line}:{self.column}"
        else:
            place = f"{source.name}, {self.span.place}, column {self.column}"
        lines = [printable(f"{place}: {self.severity}: {self.cause}"), *self._excerpt()]
        if self.fix:
            lines.append(printable(f"  fix: {self.fix}"))
        return "\n".join(lines)

    def _excerpt(self) -> list[str]:
        line = self.span.source.lines[self.span.line - 1]
        if not line.strip():
            return []
        start = max(0, self.column - 1 - EXCERPT_WIDTH // 2) if len(line) > EXCERPT_WIDTH else 0
        shown = printable(line[start : start + EXCERPT_WIDTH])
        at = self.column - 1 - start
        carets = "^" * max(1, display_width(shown[at : at + self.span.length]))
        margin = f"  {self.line} | "
        return [
            margin + shown.rstrip(),
            "| ".rjust(len(margin)) + " " * display_width(shown[:at]) + carets,
        ]


def render(diagnostics: Iterable[Diagnostic]) -> str:
    every = list(diagnostics)
    shown = [str(diagnostic) for diagnostic in every[: limits.DIAGNOSTICS_SHOWN]]
    if len(every) > len(shown):
        shown.append(f"... and {len(every) - len(shown):,} more.")
    return "\n\n".join(shown)


class SpecError(ValueError):
    """Bad input. `diagnostics` holds every error, and the warnings found beside them."""

    def __init__(self, *diagnostics: Diagnostic) -> None:
        super().__init__(*diagnostics)
        self.diagnostics = list(diagnostics)

    def __str__(self) -> str:
        return render(self.diagnostics)

    @property
    def reason(self) -> str:
        """The errors on one line, for a cell of a table."""
        return " ".join(
            f"{d.span.place.capitalize()}: {d.message}" if d.span.source.text else d.message
            for d in self.diagnostics[: limits.DIAGNOSTICS_SHOWN]
            if d.severity == "error"
        )


class TrialWarning(UserWarning):
    """A warning about a figure that is returned without a result to hold it."""

    def __init__(self, diagnostic: Diagnostic) -> None:
        super().__init__(diagnostic)
        self.diagnostic = diagnostic


class NotInstalledError(RuntimeError):
    """A backend or an extra is missing. The message holds the command that installs it."""

    @classmethod
    def extra(cls, cause: str, name: str) -> "NotInstalledError":
        return cls(f'{cause}. In trialspec\'s folder run `pip install ".[{name}]"`.')
