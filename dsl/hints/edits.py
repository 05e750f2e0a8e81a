"""Edits of a line that the grammar refused. Each function gives the ways to make one, to be tried."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from trialspec.core.diagnostics import Replacement
from trialspec.core.source import Source, Span
from trialspec.dsl.parsing import syntax

Ways = tuple[Replacement, ...]
_WORDS_FIRST = re.compile(r"([^\W\d][\w' -]*?) (?=[-+\u2212.\d?\[\"])")
_FIRST_WORD = re.compile(r"([^\W\d][\w'-]*) ")


class Unread(NamedTuple):
    """An item, with its line. It has no keyword if it starts that line, as `icc: 0.05` does."""

    item: syntax.Item
    keyword: str
    outline: syntax.Outline

    @property
    def starts_the_line(self) -> bool:
        return self.item.span.column == self.outline.span.column

    @property
    def text(self) -> str:
        """Without the colon of a line that it starts."""
        return re.sub(r"\s*[:=]\s*", " ", self.item.span.text, count=1)

    @property
    def number(self) -> syntax.Numeral | None:
        """Its first."""
        return next((atom for atom in self.item.atoms if isinstance(atom, syntax.Numeral)), None)

    def written(self, keyword: str, text: str, *more_lines: str) -> Ways:
        """As an item of that statement: where it stands, or else on a line of its own."""
        if keyword == self.keyword and not self.starts_the_line:
            return (self._edit(text, more_lines),)
        # A statement can be given only once, but any number of its items can stand alone.
        name = _WORDS_FIRST.match(text) or _FIRST_WORD.match(text)
        alone = f"{name[1]}: {text[name.end() :]}" if name else ""
        lines = filter(None, (f"{keyword}: {text}", alone))
        return tuple(self._edit("", (line, *more_lines)) for line in lines)

    def as_lines(self, *lines: str) -> Ways:
        return (self._edit("", lines),)

    def _edit(self, text: str, lines: Sequence[str]) -> Replacement:
        if not lines:
            return Replacement(self.item.span, text)
        outline, items = self.outline, self.outline.items
        own = next(n for n, each in enumerate(items) if each.span.end == self.item.span.end)
        before, after = (
            [each.span.text for each in part] for part in (items[:own], items[own + 1 :])
        )
        if self.starts_the_line:
            kept = [", ".join([lines[0], *after]), *lines[1:]]
            return Replacement(outline.span, "\n".join(kept))
        head = outline.span.text[: items[0].span.column - outline.span.column]
        rest = ", ".join(filter(None, (*before, text, *after)))
        shown = " and ".join(f"`{each}`" for each in filter(None, (text, *lines)))
        summary = f"Write {shown}" + ("" if text or not rest else " on a line of its own")
        kept = [head + rest, *lines] if rest else [*lines]
        return Replacement(outline.span, "\n".join(kept), summary)


def added(source: Source, line: str) -> Replacement:
    """A line at the end."""
    last = Span(source, len(source.lines), len(source.lines[-1]) + 1, 0)
    return Replacement(last, f"\n{line}" if source.lines[-1] else f"{line}\n", f"Add `{line}`")
