"""Find `{{ name.field }}` in a line, and look up its value."""

import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from trialspec.core.diagnostics import Diagnostic, SpecError
from trialspec.core.messages import Caution, Problem, advise
from trialspec.core.source import Span
from trialspec.dsl.arguments import Argument
from trialspec.dsl.checker import read_trial
from trialspec.dsl.documents.blocks import Block
from trialspec.dsl.rewriting import blocks_with
from trialspec.dsl.trial import Trial
from trialspec.planning.result import PowerResult
from trialspec.reports.content import Picture
from trialspec.reports.paragraph import BREAK
from trialspec.reports.protocols.values import Values, field_name, values_of

Answer = Callable[[Trial], PowerResult]
# An error lists the fields, but several outcomes have too many.
_ALL_LISTED, _CLOSEST_LISTED = 80, 8
# Quarto's shortcodes start with < or %.
_BRACES = re.compile(r"\{\{(?![{<%])([^{}]{0,200})(\}\})?")
_DOTTED = re.compile(r"\s*[^\W\d][\w-]*(\.[^\W\d][\w-]*)+\s*")
_PADDED = re.compile(r"\s+[^\W\d][\w-]+\s+")


class Filling(NamedTuple):
    start: int
    end: int
    specification: str
    value: str | Picture

    @property
    def paragraphs(self) -> list[str]:
        """Of a text. They stay apart only where the placeholder is a paragraph by itself."""
        return self.value.split(BREAK) if isinstance(self.value, str) else []


class Placeholders:
    """Collects the errors of the whole document, so that one run shows them all."""

    def __init__(self, blocks: list[Block], settings: Sequence[Argument], answer: Answer) -> None:
        self.errors: list[Diagnostic] = []
        self.warnings = [Caution.SET_IN_A_COPY.at(each.span) for each in settings]
        self.files: list[Path] = []
        self._values: dict[str, Values] = {}
        for block in blocks_with(blocks, settings):
            try:
                trial = read_trial(block.source)
                result = answer(trial)
            except SpecError as error:
                self.errors += error.diagnostics
                continue
            self.files += trial.files
            self.warnings += result.diagnostics
            self._values[block.name] = values_of(trial, result)
        self.raise_errors()

    def raise_errors(self) -> None:
        if self.errors:
            raise SpecError(*self.errors)

    def mentions(self, text: str) -> Iterator[re.Match[str]]:
        """Whatever looks like a placeholder of a known specification, even over two lines."""
        names = "|".join(re.escape(name).replace("_", r"\\?_") for name in self._values)
        return re.finditer(
            rf"\{{\\?\{{\s*({names})\s*\.[^{{}}\n]{{0,60}}\}}{{0,2}}", text, re.IGNORECASE
        )

    def warn_of_unfilled(self, span: Span, text: str, where: str) -> None:
        self.warnings.append(Caution.UNFILLED.at(span, text=text, where=where))

    def fillings(self, text: str, line: Span, *, in_tex: bool) -> Iterator[Filling]:
        """In TeX, double braces are common, so only what looks like a placeholder counts."""
        for found in _BRACES.finditer(text):
            inner = found[1].replace("\\_", "_")
            name, _, field = inner.strip().rpartition(".")
            # `falls.pain.power` is `falls.pain_power`.
            if (first := name.partition("."))[1] and name not in self._values:
                name, field = first[0], f"{first[2].replace('.', ' ')} {field}"
            # Word capitalises the first word of a sentence.
            name = (
                name if name in self._values or name.lower() not in self._values else name.lower()
            )
            ours = name in self._values or inner.strip().partition(".")[0] in self._values
            likely = ours or _DOTTED.fullmatch(inner) or _PADDED.fullmatch(inner)
            if not (ours or (found[2] and (likely or not in_tex))):
                continue
            span = Span(line.source, line.line, found.start() + 1, len(found[0]))
            try:
                value = self._value(name, field_name(field), closed=bool(found[2]))
            except LookupError as error:
                cause, advice = error.args
                self.errors.append(
                    Problem.PLACEHOLDER.at(span, text=found[0], cause=cause, advice=advice)
                )
            else:
                yield Filling(found.start(), found.end(), name, value)

    def _value(self, name: str, field: str, *, closed: bool) -> str | Picture:
        if not closed or not name:
            example = f"Write it like `{{{{ {next(iter(self._values))}.power }}}}`."
            raise LookupError(
                "it names no specification" if closed else "it is not closed", example
            )
        if name not in self._values:
            raise LookupError(f"no specification is named `{name}`", advise(name, self._values))
        values = self._values[name]
        if field not in values:
            most = None if len(values) <= _ALL_LISTED else _CLOSEST_LISTED
            raise LookupError(
                f"`{name}` has no `{field}`", advise(field, sorted(values), most=most)
            )
        value = values[field]
        return value() if callable(value) else value
