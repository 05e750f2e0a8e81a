"""Where each outcome's statements are, in a file that has several outcomes."""

from bisect import bisect_right
from collections.abc import Sequence

from trialspec.dsl.parsing.syntax import Statement

# These hold for every outcome, wherever they stand.
SHARED = (
    *("trial", "arm", "steps", "sequence", "sequences", "periods", "batches", "blocks"),
    *("subclusters", "sampling", "size", "nouns", "interim", "reported"),
)


def name_of(statement: Statement) -> str:
    return " ".join(part.text for part in statement.label)


def openings(statements: Sequence[Statement]) -> list[Statement]:
    """The `outcome` lines, if there are several outcomes. With one, the order of lines is free."""
    lines = [each for each in statements if each.keyword == "outcome" and not each.is_lone]
    # Without two names or two kinds, one line is more of the other.
    named = sum(bool(each.label) for each in lines)
    kinds = sum(any(match.form.slot == "kind" for match in each.matches) for each in lines)
    return lines if max(named, kinds) > 1 else []


def section_of(line: int, opened: Sequence[Statement]) -> int:
    """The outcome that a line follows, from 1. It is 0 before the first."""
    return bisect_right(opened, line, key=lambda each: each.span.line)
