"""Statements whose words are known."""

from dataclasses import dataclass, field

from trialspec.core import limits
from trialspec.core.diagnostics import Diagnostic
from trialspec.core.messages import Problem
from trialspec.core.source import Span
from trialspec.dsl.hints.suggestions import (
    likely_keywords,
    span_of_label,
    why_unknown,
    why_unmatched,
)
from trialspec.dsl.lexicon.nouns import Lexicon
from trialspec.dsl.lexicon.vocabulary import Keyword, with_values
from trialspec.dsl.parsing import syntax
from trialspec.dsl.parsing.matching import Match, match_item, resolved


@dataclass
class Clause:
    keyword: str
    name: str
    statement: syntax.Statement
    # Whether it is an item on a line of its own, such as `icc: 0.05`.
    is_lone: bool = False
    items: dict[str, Match] = field(default_factory=dict)
    # False when an item was refused, so that what it meant to give is not also called missing.
    complete: bool = True

    @property
    def span(self) -> Span:
        return self.statement.span

    @property
    def head(self) -> Span:
        return self.statement.keyword.span

    def add(self, match: Match, errors: list[Diagnostic]) -> None:
        if first := self.items.get(match.form.slot):
            errors.append(_repeated(match, first))
        else:
            self.items[match.form.slot] = match


def clause_for(
    written: syntax.Statement, lexicon: Lexicon, errors: list[Diagnostic]
) -> Clause | None:
    keyword, statement, is_lone = resolved(written)
    if keyword is None:
        errors.append(error := why_unknown(statement))
        meant = likely_keywords(statement) if error.code == Problem.UNKNOWN_STATEMENT.code else {}
        # Go on as if the likely word had been written, to find this line's other errors.
        keyword = next((k for word, k in meant.items() if word == k.word != "contrast"), None)
        if keyword is None:
            return None
    name = " ".join(part.text for part in statement.label)
    clause = Clause(keyword.word, name, statement, is_lone)
    if objection := _label_objection(keyword, clause):
        errors.append(objection)
    for item in statement.items:
        if len(errors) > limits.DIAGNOSTICS_SHOWN:
            break
        if match := match_item(item, keyword, lexicon):
            clause.add(match, errors)
        else:
            errors.append(why_unmatched(item, keyword, statement, lexicon))
            clause.complete = False
    return clause


def _label_objection(keyword: Keyword, clause: Clause) -> Diagnostic | None:
    label = clause.statement.label
    facts = {"keyword": keyword.word, "example": with_values(keyword.example)}
    if keyword.label == "needed" and not clause.name.strip():
        return Problem.NAME_NEEDED.at(clause.head, **facts)
    if label and keyword.label == "none":
        return Problem.NAME_UNWANTED.at(span_of_label(clause.statement), **facts)
    if len(label) > 1 and keyword.word != "vary":
        span = span_of_label(clause.statement)
        error = Problem.NAME_IN_PARTS.at(span, name=clause.name)
        is_words = all(isinstance(part, syntax.Word) for part in label)
        return error.replacing(span, f'"{clause.name}"') if is_words else error
    return None


def _repeated(match: Match, first: Match) -> Diagnostic:
    if match.name == first.name:
        return Problem.TWICE.at(match.span, what=f"`{match.name}`", place=first.span.place)
    fix = "Keep one of them"
    if match.form.slot == "units":
        people = (match if match.name == "people" else first).values[-1].span.text
        fix = f"Count only what is randomized. If each cluster has {people}, that is its `size`"
    return Problem.CONFLICT.at(
        match.span,
        this=f"`{match.span.text}`",
        other=f"`{first.span.text}`",
        place=first.span.place,
        fix=fix,
    )
