"""The words of a design, and the key that a sheet may give for them."""

import re
from collections import Counter
from itertools import takewhile

from trialspec.dsl.tables.sheets.cells import (
    TRANSITION,
    UNOBSERVED,
    is_missing,
    is_numeric,
    meaning_of,
    unmarked,
)
from trialspec.dsl.tables.sheets.grids import Row

NOTE_LABEL = re.compile(
    r"(notes?|sources?|key|legend|nb|n\.b\.|footnotes?)\s*(:\s*|$)", re.IGNORECASE
)
_EQUATION = re.compile(r"([^=:,;|()]+?) ?[=:] ?([^=:,;|]+?)(?= ?[,;|]|\. |[.)]?$| \S+ ?=)")
_BLANK = re.compile(r"\(?(blank|empty)( cells?)?\)?", re.IGNORECASE)
_LONGEST_NOTE = 1000


class Vocabulary:
    """Which texts can be a table's values. Sizes have no `conditions`, and so only numbers."""

    def __init__(self, conditions: frozenset[str], rows: list[Row]) -> None:
        self.conditions = conditions
        self.is_design = bool(conditions)
        self._folded = {name.casefold(): name for name in conditions if len(name) > 1}
        self._repeated = _repeated_words(rows) if conditions else set()
        self._cells = {t.casefold() for row in rows for t in row.cells} if conditions else set()
        self._known: dict[str, bool] = {}

    def meaning(self, text: str) -> str | None:
        """A condition of the trial, or a word for not being observed."""
        if unmarked(text) in self.conditions:
            return unmarked(text)
        return self._folded.get(unmarked(text).casefold()) or meaning_of(text)

    def is_value(self, text: str) -> bool:
        if text not in self._known:
            is_word = self.is_design and (text in self._repeated or bool(self.meaning(text)))
            self._known[text] = is_numeric(text) or is_word
        return self._known[text]

    def key_in(self, row: Row) -> dict[str, str]:
        """The codes that a row explains, in a sentence or in pairs of cells."""
        texts = [
            NOTE_LABEL.sub("", text, 1) if NOTE_LABEL.match(text) else text for text in row.filled
        ]
        texts = [text for text in texts if text]
        if not self.is_design or not texts:
            return {}
        if equations := [p for text in texts for p in _EQUATION.findall(text[:_LONGEST_NOTE])]:
            return dict(filter(None, (self._entry(p) or self._long_entry(p) for p in equations)))
        texts = [text for text in texts if text != "="]
        entries = map(self._entry, zip(texts[::2], texts[1::2], strict=False))
        key = dict(filter(None, takewhile(bool, entries)))
        rest = texts[2 * len(key) :]
        return {} if any(self.is_value(text) or is_missing(text) for text in rest) else key

    def _entry(self, pair: tuple[str, str]) -> tuple[str, str] | None:
        """A short code and its meaning, whichever comes first."""
        texts = (text.strip(" \"'") for text in pair)
        code, word = sorted(("" if _BLANK.fullmatch(text) else text for text in texts), key=len)
        meaning = self.meaning(word) if len(code) <= 3 < len(word) else None
        return (code, meaning) if meaning else None

    def _long_entry(self, pair: tuple[str, str]) -> tuple[str, str] | None:
        """A code of any length is one that the sheet uses, and that is not a condition already."""
        texts = [text.strip(" \"'") for text in pair]
        for code, word in (texts, texts[::-1]):
            is_code = code.casefold() in self._cells and self.meaning(code) in (None, TRANSITION)
            meaning = UNOBSERVED if is_missing(word) else self.meaning(word)
            if is_code and len(code) > 3 and len(word) > 1 and meaning:
                return code, meaning
        return None


def _repeated_words(rows: list[Row]) -> set[str]:
    """A name keeps to its column and a heading to its row. Only values spread over both."""
    in_rows = Counter(text for row in rows for text in set(row.cells))
    in_columns = Counter(
        text for _, text in {pair for row in rows for pair in enumerate(row.cells)}
    )
    return {t for t, count in in_rows.items() if count > 1 < in_columns[t] and not is_missing(t)}
