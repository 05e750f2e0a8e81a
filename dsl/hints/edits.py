"""Edits of a specification."""

from trialspec.core.diagnostics import Replacement
from trialspec.core.source import Source, Span


def added(source: Source, line: str) -> Replacement:
    """A line at the end."""
    last = Span(source, len(source.lines), len(source.lines[-1]) + 1, 0)
    return Replacement(last, f"\n{line}" if source.lines[-1] else f"{line}\n", f"Add `{line}`")
