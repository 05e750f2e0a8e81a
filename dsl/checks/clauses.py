"""Statements whose words are known."""

import re
from dataclasses import dataclass, field

from trialspec.core import limits
from trialspec.core.diagnostics import Diagnostic, Replacement
from trialspec.core.messages import Problem
from trialspec.core.source import Span
from trialspec.dsl.hints.suggestions import (
    likely_keywords,
    span_of_label,
    why_unknown,
    why_unmatched,
)
from trialspec.dsl.lexicon.vocabulary import STATEMENTS
from trialspec.dsl.parsing import syntax
from trialspec.dsl.parsing.outlines import recovered, takes_names
from trialspec.dsl.parsing.parser import Program
from trialspec.dsl.parsing.syntax import Match


@dataclass
class Clause:
    keyword: str
    name: str
    statement: syntax.Statement
    items: dict[str, Match] = field(default_factory=dict)
    # False when an item was refused, so that what it meant to give is not also called missing.
    complete: bool = True

    @property
    def span(self) -> Span:
        return self.statement.span

    @property
    def head(self) -> Span:
        return self.statement.head.span

    def add(self, match: Match, errors: list[Diagnostic]) -> None:
        if first := self.items.get(match.form.slot):
            errors.append(_repeated(match, first))
        else:
            self.items[match.form.slot] = match


def clause_for(
    statement: syntax.Statement, program: Program, errors: list[Diagnostic]
) -> Clause | None:
    if not statement.keyword and (outline := statement.outline):
        errors.append(error := why_unknown(statement, program))
        meant = likely_keywords(outline) if error.code == Problem.UNKNOWN_STATEMENT.code else {}
        # Go on as if the likely word had been written, to find this line's other errors.
        guess = next((k for word, k in meant.items() if word == k != "contrast"), None)
        if guess is None:
            return None
        statement = recovered(outline, program.lexicon, guess)
    name = " ".join(part.text for part in statement.label)
    clause = Clause(statement.keyword, name, statement, complete=not statement.unread)
    # The grammar has checked the names of the lines that it took, but not that they hold anything.
    is_in_doubt = statement.outline or (statement.label and not name.strip())
    if is_in_doubt and (objection := _label_objection(clause)):
        errors.append(objection)
        if objection.code == Problem.NAME_UNWANTED.code:
            # The name may change what the items mean, as in `size per arm: 200`.
            return None
    for match in statement.matches:
        clause.add(match, errors)
    for item in statement.unread:
        if statement.outline and len(errors) <= limits.DIAGNOSTICS_SHOWN:
            errors.append(why_unmatched(item, statement, program))
    return clause


def _label_objection(clause: Clause) -> Diagnostic | None:
    keyword, label = clause.keyword, clause.statement.label
    facts = {"keyword": keyword, "example": STATEMENTS[keyword].without_numbers}
    if not clause.name.strip() and not takes_names(keyword, 0):
        return Problem.NAME_NEEDED.at(clause.head, **facts)
    if takes_names(keyword, len(label)):
        return None
    span = span_of_label(clause.statement)
    if not takes_names(keyword, 1):
        error, whole = Problem.NAME_UNWANTED.at(span, **facts), clause.span
        first, comma, rest = re.split("[:=]", whole.text, maxsplit=1)[-1].strip().partition(",")
        return error.proposing(
            (Replacement(whole, f"{keyword}: {first} {span.text}{comma}{rest}"),)
        )
    is_words = not any(isinstance(part, syntax.Text) for part in label)
    name = span.text if is_words else clause.name
    error = Problem.NAME_IN_PARTS.at(span, name=name)
    return error.replacing(span, f'"{name}"') if is_words else error


def _repeated(match: Match, first: Match) -> Diagnostic:
    if (match.name, match.form.words) == (first.name, first.form.words):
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
