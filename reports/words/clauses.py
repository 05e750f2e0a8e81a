"""Assumptions as clauses, and clauses as sentences."""

from typing import NamedTuple

from trialspec.core.messages import listing


class Clause(NamedTuple):
    """One assumption. It can follow "We assume"."""

    text: str
    # What the table of assumptions adds, and the paragraph leaves out.
    more: str = ""
    # The quantity, if it states just one. Its source can then follow it.
    key: str = ""

    @property
    def in_full(self) -> str:
        return self.text + self.more


def sentence(phrase: str) -> str:
    return f"{phrase[0].upper()}{phrase[1:].removesuffix('.')}."


def series(phrases: list[str]) -> str:
    """A list whose items may hold commas of their own."""
    *first, last = phrases or [""]
    is_nested = any(", " in each or " and " in each for each in (first if first[1:] else phrases))
    if not first or not (is_nested or first[1:]):
        return listing(phrases)
    mark = ";" if is_nested and first[1:] else ","
    return f"{f'{mark} '.join(first)}{mark} and {last}"
