"""What an editor shows for an open file: diagnostics, completions and hover help."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from trialspec.core.diagnostics import Diagnostic, SpecError
from trialspec.core.source import Source
from trialspec.dsl.documents.blocks import Block
from trialspec.dsl.documents.reading import blocks_in, format_of
from trialspec.dsl.lexicon.spelling import keyword_for
from trialspec.dsl.lexicon.vocabulary import STATEMENTS
from trialspec.dsl.parsing.forms import forms_of
from trialspec.dsl.parsing.parser import parse_program
from trialspec.planning.answer import diagnose
from trialspec.planning.result import PowerResult
from trialspec.planning.simulate.self_check import checked
from trialspec.reports.formats.markdown import escape
from trialspec.reports.numbers import degrees
from trialspec.reports.words import analysis, people
from trialspec.reports.words.solution import solution

_HEAD = re.compile(r"\s*(\w+)[^:=]*[:=]")
_LANGUAGES = {
    **dict.fromkeys(("markdown", "quarto", "rmd", "rmarkdown", "pandoc"), "markdown"),
    **dict.fromkeys(("latex", "tex", "plaintex", "rnoweb", "rsweave"), "latex"),
}


class Completion(NamedTuple):
    label: str
    example: str
    help: str


@dataclass(frozen=True)
class OpenFile:
    """Lines and columns count from 1."""

    document: Source
    # The editor's name for its language, which is all that an untitled buffer has.
    language: str = ""

    @property
    def kind(self) -> str:
        return format_of(self.document.name) or _LANGUAGES.get(self.language.lower(), "")

    @cached_property
    def _read(self) -> tuple[list[Block], list[Diagnostic]]:
        if self.kind not in ("markdown", "latex"):
            return [Block("", self.document, self.document.start)], []
        try:
            return blocks_in(self.document, self.kind, may_be_empty=True), []
        except SpecError as error:
            return [], error.diagnostics

    @cached_property
    def _answers(self) -> dict[str, tuple[PowerResult | None, list[Diagnostic]]]:
        return {block.name: diagnose(block.source) for block in self._read[0]}

    @property
    def diagnostics(self) -> list[Diagnostic]:
        return self._read[1] + [d for _, found in self._answers.values() for d in found]

    @property
    def checked_diagnostics(self) -> list[Diagnostic]:
        """With those of the self-check, which is too slow for every keystroke."""
        answers = self._answers.values()
        return self._read[1] + [
            d for r, found in answers for d in (checked(r).diagnostics if r else found)
        ]

    def _block_at(self, line: int) -> Block | None:
        inside = (b for b in self._read[0] if not b.source.numbers or line in b.source.numbers[1:])
        return next(inside, None) if line <= len(self.document.lines) else None

    def completions(self, line: int, column: int) -> list[Completion]:
        if self._block_at(line) is None or "#" in (
            typed := self.document.lines[line - 1][: column - 1]
        ):
            return []
        if not (head := _HEAD.match(typed)):
            return [Completion(word, k.example, k.help) for word, k in STATEMENTS.items()]
        forms = forms_of(keyword) if (keyword := keyword_for(head[1])) else ()
        named = {max(form.phrases, key=len): form for form in reversed(forms) if form.phrases}
        # What follows a comma or a word that is typed already, such as `df`, is not repeated.
        *done, _ = re.split(r"\s+", re.split("[,:]", typed)[-1].lstrip().lower())
        start = "".join(f"{word} " for word in done)
        shorter = {n.removeprefix(start): f for n, f in named.items() if n.startswith(start)}
        return [
            Completion(name, form.example, (form.record or STATEMENTS[keyword]).help)
            for name, form in reversed((shorter or named).items())
        ]

    def hover(self, line: int, column: int) -> str:
        """In Markdown."""
        if (block := self._block_at(line)) is None:
            return ""
        result = self._answers[block.name][0]
        now = _current_power(result) if result else "No power yet: the specification has errors."
        return "\n\n".join(filter(None, (_help(block.source, line, column), now)))


def _help(source: Source, line: int, column: int) -> str:
    try:
        statements = parse_program(source).statements
    except SpecError:
        return ""
    for statement in statements:
        if statement.span.number == line and statement.keyword:
            for form, _, span, *_ in statement.matches:
                if form.record and span.column <= column <= span.column + span.length:
                    return f"`{form.example}`: {form.record.help}"
            return (
                f"`{STATEMENTS[statement.keyword].example}`: {STATEMENTS[statement.keyword].help}"
            )
    return ""


def _current_power(result: PowerResult) -> str:
    totals = ", ".join(people.totals(result))
    headline, ddf = escape(analysis.headline(result)), degrees(result.targeted.ddf)
    text = f"**Power {headline}** ({totals}; {ddf} degrees of freedom)."
    return f"{text} {escape(solution(result, result.solved))}" if result.solved else text
