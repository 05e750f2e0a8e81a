"""Numbers as people type them: their values, and the commas that make them ambiguous."""

import re
from collections.abc import Iterator
from decimal import Decimal, DecimalException
from itertools import pairwise

from lark import Token

from trialspec.core import limits
from trialspec.core.diagnostics import Diagnostic, Replacement, SpecError
from trialspec.core.messages import Problem
from trialspec.core.source import PER_CENT, Source, Span
from trialspec.dsl.parsing.tokens import NOTHING, THOUSANDS, span_of, touch

_LEADING_ZERO = re.compile(r",0[0-9]")


def plainly(numeral: str) -> str:
    if NOTHING.fullmatch(numeral):
        return "0"
    return re.sub("[\u2212\u2013]", "-", PER_CENT.sub("%", numeral)).replace(",", "")


def value_of(text: str, span: Span) -> float:
    """A numeral's value. Decimal arithmetic makes `5%` exactly the same number as `0.05`."""
    digits = plainly(text).removesuffix("%")
    try:
        exact = Decimal(digits)
        magnitude = exact.adjusted() if exact else 0
    except DecimalException:
        exact, magnitude = Decimal(1), -999 if "-" in digits else 999
    value = float(exact.scaleb(-2 if PER_CENT.search(text) else 0)) if abs(magnitude) < 99 else None
    if value is None or (value and not limits.SMALLEST_NUMBER <= value <= limits.LARGEST_NUMBER):
        raise SpecError(
            Problem.MAGNITUDE.at(
                span,
                text=text,
                extreme="large" if magnitude > 0 else "small",
                smallest=limits.SMALLEST_NUMBER,
                largest=limits.LARGEST_NUMBER,
            )
        )
    return value


def doubtful_commas(tokens: list[Token], source: Source) -> Iterator[Diagnostic]:
    """Commas between digits that may be decimal commas or thousands separators.

    `[7,7,6,6]` is a list. `[1,200, 2,500]` is not read as one, since its spacing says otherwise.
    """
    for group, in_list in _lists_and_rest(tokens):
        spaced = any(
            comma.type == "COMMA" and comma.line == after.line and not touch(comma, after)
            for comma, after in pairwise(group)
        )
        for run in _digit_runs(group):
            text = "".join(run)
            one_number = THOUSANDS.fullmatch(text) or (len(run) == 3 and "." not in text)
            if _LEADING_ZERO.search(text) or (one_number and (spaced or not in_list)):
                span = span_of(run[0], source).through(span_of(run[-1], source))
                if len(run) == 3 and not THOUSANDS.fullmatch(text):
                    point = text.replace(",", ".")
                    error = Problem.DECIMAL_COMMA.at(span, point=point)
                    yield error if in_list else error.replacing(span, point)
                else:
                    error = Problem.THOUSANDS_COMMA.at(span, plain=plainly(text))
                    texts = plainly(text), text.replace(",", ", " if in_list else ".")
                    yield error.offering(*(Replacement(span, each) for each in texts))


def _lists_and_rest(tokens: list[Token]) -> Iterator[tuple[list[Token], bool]]:
    group: list[Token] = []
    for token in tokens:
        if token.type in ("OPEN_LIST", "CLOSE_LIST"):
            yield group, token.type == "CLOSE_LIST"
            group = []
        else:
            group.append(token)
    yield group, False


def _digit_runs(tokens: list[Token]) -> Iterator[list[Token]]:
    """Numbers joined by commas without spaces."""
    start = 0
    while start < len(tokens):
        end = start
        while (
            [token.type for token in tokens[end : end + 3]] == ["NUMBER", "COMMA", "NUMBER"]
            and touch(tokens[end], tokens[end + 1])
            and touch(tokens[end + 1], tokens[end + 2])
        ):
            end += 2
        if end > start:
            yield tokens[start : end + 1]
        start = end + 1
