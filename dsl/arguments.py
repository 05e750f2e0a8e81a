"""A name with its value or values, from the command line, Python or R.

The values are parsed as those of a `vary` line, so they are written as in a file.
"""

import re
from collections.abc import Iterable
from itertools import islice
from typing import NamedTuple

from trialspec.core import limits
from trialspec.core.diagnostics import SpecError
from trialspec.core.messages import Problem, refuse_over
from trialspec.core.source import Source, Span
from trialspec.dsl.checks.reader import entries
from trialspec.dsl.parsing import syntax
from trialspec.dsl.parsing.parser import parse_program

_LONGEST_LABEL = 60
_OF_A_NUMBER = Problem.DECIMAL_COMMA.code, Problem.THOUSANDS_COMMA.code, Problem.MAGNITUDE.code


class Argument(NamedTuple):
    name: str
    # As a file would have it.
    text: str
    # Where its errors point: at the argument, which is no line of any file.
    span: Span
    # Of one that sets a number. It is None for `?`.
    number: syntax.Numeral | None = None

    @property
    def value(self) -> float | None:
        return self.number.value if self.number else None


def setting(name: str, value: object, option: str = "set") -> Argument:
    """One number, or `?`."""
    text = _text(value)
    span = _span(option, name, text)
    match _atoms(f"[{text}]", span):
        case [syntax.Numeral() as number] if number.span.text == text:
            return Argument(name, text, span, number)
        case [syntax.Unknown()] if text == "?":
            return Argument(name, text, span)
        case _ if re.match(r"[-+]?[\d.]+%? [^\W\d]", text):
            fix = "Write it without its words, in the terms of the line that has it."
            raise _refusal(span, text, "a number alone", fix)
    if "," in text:
        raise _refusal(
            span, text, "one number", "Write one without commas. For several, use `vary`."
        )
    raise _refusal(span, text, "a number", "Write one, such as `0.05` or `5%`.")


def variation(name: str, values: object, option: str = "vary") -> Argument:
    """Any iterable of numbers; or text, with commas between them or as a range."""
    if isinstance(values, Iterable) and not isinstance(values, str | bytes):
        each = islice(values, limits.SCENARIOS + 1)
        # Text is read alone first, as it could hold a comma.
        values = ", ".join(
            setting(name, one, option).text if isinstance(one, str) else _text(one) for one in each
        )
    text = _text(values)
    span = _span(option, name, text)
    for written in (f"[{text}]", text):
        if atoms := _atoms(written, span):
            if other := next((a for a in atoms if not isinstance(a, syntax.Numeral)), None):
                raise _refusal(span, other.span.text, "a number", "Write a number for each value.")
            return Argument(name, written, span)
    fix = "Write them as in `0.01, 0.05` or `10 to 100 by 5`."
    raise _refusal(span, text, "a list or a range of numbers", fix)


def _text(value: object) -> str:
    """`str` gives the shortest digits that keep a number, also for NumPy's."""
    return " ".join(value.split()) if isinstance(value, str) else str(value).removesuffix(".0")


def _span(option: str, name: str, text: str) -> Span:
    shown = text if len(text) <= _LONGEST_LABEL else f"{text[:_LONGEST_LABEL]}..."
    return Source(f"{option} {name}={shown}", "").start


def _atoms(text: str, span: Span) -> list[syntax.Atom]:
    """Those of a list or a range, if that is all that the text is."""
    fix = "Give fewer values, or a range such as `10 to 100 by 5`"
    refuse_over(limits.SPECIFICATION_BYTES, len(text), "Characters in the values", span, fix)
    try:
        program = parse_program(Source("", f"vary x: {text}"))
    except SpecError as error:
        raise SpecError(error.diagnostics[0].moved(span)) from None
    errors = [error for error in program.errors if error.code in _OF_A_NUMBER]
    if any(error.span.text.count(",") > 1 for error in errors):
        cause = "A comma here could part two values, or be inside a number"
        fix = "Write numbers without commas, as `0.05` and `1000`, and a space after each comma."
        raise SpecError(Problem.ARGUMENT.at(span, cause=cause, fix=fix))
    if errors:
        raise SpecError(*(error.moved(span) for error in errors))
    whole = next((match for match in program.matches if match.span.text == text), None)
    return [atom for value in whole.values for atom in entries(value)] if whole else []


def _refusal(span: Span, text: str, wanted: str, fix: str) -> SpecError:
    cause = f"`{text}` is not {wanted}" if text else "The value is missing"
    return SpecError(Problem.ARGUMENT.at(span, cause=cause, fix=fix))
