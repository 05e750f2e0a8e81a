"""What the checks share: the clauses, their numbers, and the diagnostics so far."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from trialspec.core import limits
from trialspec.core.diagnostics import Replacement, SpecError
from trialspec.core.messages import Caution, Problem, counted, either
from trialspec.core.quantities import QUANTITIES, objection
from trialspec.core.source import Span
from trialspec.dsl.checks.clauses import Clause, clause_for
from trialspec.dsl.hints.edits import added
from trialspec.dsl.hints.suggestions import (
    NOT_FINITE,
    keywords_proposed,
    likely_keyword,
    likely_keywords,
)
from trialspec.dsl.parsing import syntax
from trialspec.dsl.parsing.parser import Program
from trialspec.dsl.parsing.syntax import Match
from trialspec.dsl.tables.account import Reading
from trialspec.dsl.trial import UNKNOWN, Number, Question, own_key

if TYPE_CHECKING:
    from trialspec.dsl.tables.designs import Design
    from trialspec.dsl.tables.reading import Table

_SAME_STATEMENT = ("arm", "steps", "sequence", "sequences"), ("correlation", "components")


class Reader:
    """A refused or unknown number is read as NaN, so that checking can go on around it."""

    def __init__(self, program: Program, revisions: Mapping[str, float]) -> None:
        self.source = program.source
        self.diagnostics = list(program.errors)
        self.revisions = revisions
        self.unknowns: list[Question] = []
        # For each key: the quantity whose domain applies, and the first number that has it.
        self.variables: dict[str, tuple[str, Number]] = {}
        self.tables: list[Reading] = []
        # The table that the layout came from.
        self.design: Design | None = None
        self._clauses: dict[str, list[Clause]] = defaultdict(list)
        self._unreadable = {likely_keyword(word) for word in program.unparsed}
        self.declared_nouns = program.nouns
        self.lexicon = program.lexicon
        self.section = program.section
        # The outcome whose numbers are being read, once those that all outcomes share are done.
        self.owner = ""
        seen: dict[tuple[str, str], Clause] = {}
        lone: list[Clause] = []
        for statement in program.statements:
            before = len(self.diagnostics)
            clause = clause_for(statement, program, self.diagnostics)
            # What a line was meant to give is not also called missing.
            self._unreadable |= {
                k for each in self.diagnostics[before:] for k in keywords_proposed(each)
            }
            if len(self.diagnostics) > limits.DIAGNOSTICS_SHOWN:
                raise SpecError(*self.diagnostics)
            if clause is None:
                self._unreadable.add(statement.keyword or likely_keyword(statement.head.text))
                if statement.outline:
                    self._unreadable |= {*likely_keywords(statement.outline).values()}
                continue
            if statement.is_lone:
                lone.append(clause)
                continue
            first = seen.setdefault((clause.keyword, clause.name), clause)
            if first is clause or (clause.keyword == "contrast" and not clause.name):
                self._clauses[clause.keyword].append(clause)
            else:
                what = f"`{clause.keyword} {clause.name}".strip() + "`"
                self.report(Problem.TWICE, clause.head, what=what, place=first.span.place)
        for clause in lone:
            self._move_home(clause)
        for second in self.all("outcome")[1:]:
            place = self.place("outcome").place
            self.report(Problem.TWICE, second.head, what="`outcome`", place=place)

    def _move_home(self, lone: Clause) -> None:
        homes = self._clauses[lone.keyword]
        home = next((c for c in homes if not c.name or c.keyword == "outcome"), None)
        if home is None:
            homes.append(lone)
            return
        home.complete = home.complete and lone.complete
        for match in lone.items.values():
            home.add(match, self.diagnostics)

    @property
    def matches(self) -> list[Match]:
        """Every item of the trial, in the order of the lines. What is reported is no part of it."""
        clauses = (c for each in self._clauses.values() for c in each if c.keyword != "reported")
        return sorted((m for c in clauses for m in c.items.values()), key=lambda m: m.span.line)

    def text(self, keyword: str, slot: str) -> str:
        """The quoted text of an item, or nothing."""
        match = self.item(keyword, slot)
        texts = (v.text for v in match.values if isinstance(v, syntax.Text)) if match else ()
        return next(iter(texts), "")

    def report(self, entry: Problem | Caution, span: Span, **facts: object) -> None:
        self.diagnostics.append(entry.at(span, **facts))

    def record(self, table: "Table") -> None:
        self.tables.append(table.reading())
        self.diagnostics += table.account.warnings

    def all(self, keyword: str) -> list[Clause]:
        return self._clauses[keyword]

    def one(self, keyword: str) -> Clause | None:
        return next(iter(self._clauses[keyword]), None)

    def item(self, keyword: str, slot: str) -> Match | None:
        clause = self.one(keyword)
        return clause.items.get(slot) if clause else None

    def choice(self, keyword: str, slot: str, default: str) -> str:
        match = self.item(keyword, slot)
        return match.form.choice if match else default

    @property
    def is_secondary(self) -> bool:
        return self.choice("outcome", "role", "") == "secondary"

    def place(self, keyword: str) -> Span:
        clause = self.one(keyword)
        return clause.span if clause else self.source.start

    def damaged(self, keyword: str) -> bool:
        """Whether a statement of this kind, or one that could stand in for it, has an error."""
        alike = next((group for group in _SAME_STATEMENT if keyword in group), (keyword,))
        return any(
            word in self._unreadable or not all(clause.complete for clause in self.all(word))
            for word in alike
        )

    def lacks(self, keyword: str) -> bool:
        return not self.one(keyword) and not self.damaged(keyword)

    def missing(
        self, keyword: str, cause: str, example: str, at: Span | None = None, *edits: Replacement
    ) -> None:
        if not self.damaged(keyword):
            error = Problem.MISSING.at(at or self.place(keyword), cause=cause, example=example)
            self.diagnostics.append(error.proposing(*((edit,) for edit in edits)))

    def addition(self, keyword: str, item: str) -> Replacement:
        """The edit that gives a statement one more item."""
        if (
            clause := next((c for c in self.all(keyword) if not c.statement.is_lone), None)
        ) is None:
            return added(self.source, f"{keyword}: {item}")
        return Replacement(clause.span.end, f", {item}", f"Add `{item}` to `{keyword}`")

    def refuse(self, span: Span, reason: str, fix: str = "Remove it", *texts: str) -> None:
        """Each text can stand in place of the span."""
        error = Problem.NOT_APPLICABLE.at(span, reason=reason, fix=fix)
        self.diagnostics.append(error.proposing(*((Replacement(span, text),) for text in texts)))

    def conflict(self, span: Span, this: str, other: str, first: Span, fix: str) -> None:
        self.report(Problem.CONFLICT, span, this=this, other=other, place=first.place, fix=fix)

    def ambiguous(
        self, span: Span, first: str, second: str, *texts: str, or_else: str = ""
    ) -> None:
        """Each text can stand in place of the span. `or_else` is a fix that is no such text."""
        readings = ", or ".join(filter(None, (either(texts), or_else)))
        error = Problem.AMBIGUOUS.at(span, first=first, second=second, readings=readings)
        edits = tuple(Replacement(span, text) for text in texts)
        self.diagnostics.append(replace(error, readings=edits))

    def wrong_length(
        self, span: Span, what: str, given: int, periods: int, each: str = "", of: str = ""
    ) -> bool:
        """Of a list with a value for each period."""
        if given != periods:
            counts = {"given": counted(given, "value"), "needed": counted(periods, "period") + of}
            each = each or "one value for each period"
            self.report(Problem.LENGTH, span, what=what, each=each, **counts)
        return given != periods

    def within_limit(self, span: Span, what: str, amount: float, limit: int) -> bool:
        if amount > limit:
            fix = "Check the numbers, or use fewer"
            self.report(Problem.LIMIT, span, what=what, amount=int(amount), limit=limit, fix=fix)
        return not amount > limit

    def number(self, atom: syntax.Atom, quantity: str, *keys: str) -> Number:
        """The number that an atom gives. Without keys it can neither vary nor be solved for."""
        span = atom.span
        if isinstance(atom, syntax.Unknown):
            solvable = next(
                (k for k in keys if k in QUANTITIES and QUANTITIES[k].is_solvable), None
            )
            if solvable is None:
                self.report(Problem.UNKNOWN_HERE, span, name=quantity)
                return Number(math.nan, span)
            self.unknowns.append(Question(solvable, span))
            return Number(self.revisions.get(UNKNOWN, math.nan), span, (UNKNOWN,))
        if not isinstance(atom, syntax.Numeral):
            problem = (
                Problem.NOT_FINITE if span.text.lower() in NOT_FINITE else Problem.NOT_A_NUMBER
            )
            self.report(problem, span, name=quantity)
            return Number(math.nan, span)
        return self._revised(Number(atom.value, span, keys), quantity)

    def optional(self, keyword: str, slot: str, default: float | None = None) -> Number:
        """The number of an item that is named after its slot, or its default, which can vary."""
        match = self.item(keyword, slot)
        if match and match.values:
            return self.number(match.values[0], slot, slot)
        value = float(QUANTITIES[slot].default or 0) if default is None else default
        return self._revised(Number(value, self.place(keyword), (slot,), stated=False), slot)

    def _revised(self, number: Number, quantity: str) -> Number:
        keys = number.keys
        if self.owner:
            number = replace(number, keys=(*(own_key(key, self.owner) for key in keys), *keys))
        key = next((key for key in number.keys if key in self.revisions), None)
        if key is not None:
            number = Number(self.revisions[key], number.span, number.keys)
        for key in keys:
            self.variables.setdefault(key, (quantity, number))
        if number.stated and (error := objection(quantity, number.value, number.span)):
            self.diagnostics.append(error)
            return Number(math.nan, number.span, number.keys)
        return number


def entries(atom: syntax.Atom) -> tuple[syntax.Atom, ...]:
    return atom.entries if isinstance(atom, syntax.List) else (atom,)


def is_gap(atom: syntax.Atom) -> bool:
    return isinstance(atom, syntax.Gap) or (isinstance(atom, syntax.Word) and atom.text == "NA")
