"""A file of several outcomes, as one program for each: the shared statements with its own."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from trialspec.core import limits
from trialspec.core.diagnostics import Diagnostic, SpecError
from trialspec.core.messages import Problem, refuse_over
from trialspec.dsl.hints.suggestions import likely_keywords, why_unknown
from trialspec.dsl.lexicon.spelling import keyword_for, parts
from trialspec.dsl.parsing import syntax
from trialspec.dsl.parsing.parser import Program, Section
from trialspec.dsl.parsing.sections import SHARED, name_of, openings, section_of
from trialspec.dsl.parsing.syntax import Statement

# The keyword under which a reader finds the items that are about the outcomes together.
JOINT = "outcomes"
# Items that hold for all outcomes wherever they stand, and the statement that each then joins.
SHARED_ITEMS = {"rule": JOINT, "between outcomes": JOINT, "power": "target"}
_OTHER_WAY = {"correlation": "components", "components": "correlation"}


def refuse_unknown_sections(program: Program) -> None:
    """Until every `outcome` line can be read, it is not known whose the other lines are."""
    if not any(each.keyword == "outcome" and each.label for each in program.statements):
        return
    misspelt = [
        why_unknown(each, program)
        for each in program.statements
        if each.outline and each.label and not each.keyword
        if "outcome" in likely_keywords(each.outline).values()
    ]
    if misspelt or "outcome" in map(keyword_for, program.unparsed):
        raise SpecError(*sorted([*program.errors, *misspelt], key=lambda each: each.line))


def programs_by_outcome(program: Program) -> list[Program]:
    """They have no `vary`, which is for the trial as a whole."""
    opened = openings(program.statements)
    fix = "Give the secondary ones a file of their own"
    refuse_over(limits.OUTCOMES, len(opened), "Outcomes", opened[-1].head.span, fix)
    scopes: list[list[Statement]] = [[] for _ in range(1 + len(opened))]
    for statement in (each for each in program.statements if each.keyword != "vary"):
        rest, items = _parted(statement)
        scopes[0] += items
        scope = 0 if statement.keyword in SHARED else section_of(statement.span.line, opened)
        scopes[scope] += rest
    if errors := [*_unnamed(opened), *_repeated(scopes[0], opened)]:
        raise SpecError(*program.errors, *errors)
    merged = [_merged(scopes[0], own) for own in scopes[1:]]
    primaries = [each for each in merged if not _is_secondary(each)]
    if not primaries:
        cause, example = "Every outcome is secondary", "a primary one, or remove a `secondary`"
        raise SpecError(Problem.MISSING.at(opened[0].span, cause=cause, example=example))
    # A reported figure is for the `?`, so it is read where that is.
    asking = next((each for each in primaries if any(map(_has_unknown, each))), primaries[0])

    def is_for(statements: list[Statement], keyword: str) -> bool:
        if keyword == "interim":
            return not _is_secondary(statements)
        return keyword != "reported" or statements is asking

    return [
        replace(
            program,
            statements=tuple(each for each in statements if is_for(statements, each.keyword)),
            section=Section(name_of(opening), len(primaries)),
        )
        for opening, statements in zip(opened, merged, strict=True)
    ]


def _parted(statement: Statement) -> tuple[list[Statement], list[Statement]]:
    """Without its shared items, if anything is then left; and those, each as a line of its own."""
    shared = [match for match in statement.matches if match.form.slot in SHARED_ITEMS]
    kept = tuple(match for match in statement.matches if match not in shared)
    alone = statement._replace(is_lone=True, outline=None, unread=())
    items = [alone._replace(keyword=SHARED_ITEMS[m.form.slot], matches=(m,)) for m in shared]
    is_empty = shared and not kept and not statement.unread
    return [] if is_empty else [statement._replace(matches=kept)], items


def _merged(shared: list[Statement], own: list[Statement]) -> list[Statement]:
    """An outcome's own item replaces the shared one. So does its own named statement."""
    kept = []
    for statement in shared:
        keyword, name = statement.keyword, name_of(statement)
        alike = [
            s for s in own if s.keyword == keyword and (keyword == "outcome" or name_of(s) == name)
        ]
        slots = {match.form.slot for each in alike for match in each.matches}
        left = tuple(match for match in statement.matches if match.form.slot not in slots)
        if any(each.keyword == _OTHER_WAY.get(keyword) for each in own):
            continue
        if not alike or (keyword == "contrast" and not name):
            kept.append(statement)
        elif left and not name:
            # As a lone line, it joins the outcome's own statement.
            kept.append(statement._replace(matches=left, is_lone=True))
    return sorted([*kept, *own], key=lambda each: each.span.line)


def _is_secondary(statements: list[Statement]) -> bool:
    return any(match.name == "secondary" for each in statements for match in each.matches)


def _has_unknown(statement: Statement) -> bool:
    values = (value for match in statement.matches for value in match.values)
    return any(isinstance(value, syntax.Unknown) for value in values)


def _unnamed(opened: Sequence[Statement]) -> Iterator[Diagnostic]:
    """Placeholders ignore case and hyphens, so those do not tell two names apart."""
    seen = {""}
    for opening in opened:
        if (name := " ".join(parts(name_of(opening))).strip()) in seen:
            yield Problem.OUTCOME_NAME.at(opening.head.span)
        seen.add(name)


def _repeated(shared: list[Statement], opened: Sequence[Statement]) -> Iterator[Diagnostic]:
    """What looks like one outcome's own, and cannot be."""
    seen: dict[tuple[str, str, str], Statement] = {}
    for statement in (each for each in shared if each.keyword in (*SHARED, JOINT, "target")):
        slots = [m.form.slot for m in statement.matches] if statement.is_lone else [""]
        for slot in slots:
            first = seen.setdefault((statement.keyword, name_of(statement), slot), statement)
            if section_of(first.span.line, opened) != section_of(statement.span.line, opened):
                what = f"`{statement.matches[0].name if slot else statement.keyword}`"
                yield Problem.SHARED_TWICE.at(statement.span, what=what, place=first.span.place)
