"""The front end's driver: source to program to trial."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from trialspec.core import limits
from trialspec.core.diagnostics import Diagnostic, SpecError
from trialspec.core.messages import Problem
from trialspec.core.source import Source
from trialspec.dsl.checks.analysis import read_analysis
from trialspec.dsl.checks.contrasts import read_contrasts
from trialspec.dsl.checks.covariates import read_covariates
from trialspec.dsl.checks.decisions import several
from trialspec.dsl.checks.decisions.interim import read_interim, refuse_beside_looks
from trialspec.dsl.checks.decisions.joint import read_joint
from trialspec.dsl.checks.decisions.precision import read_half_width
from trialspec.dsl.checks.decisions.sections import programs_by_outcome, refuse_unknown_sections
from trialspec.dsl.checks.design.layout import read_layout, with_control_named
from trialspec.dsl.checks.design.losses import read_losses
from trialspec.dsl.checks.design.naming import read_nouns
from trialspec.dsl.checks.design.people import read_people
from trialspec.dsl.checks.estimand import read_estimand
from trialspec.dsl.checks.needs import refuse_unmet
from trialspec.dsl.checks.outcomes.direction import with_direction
from trialspec.dsl.checks.outcomes.margins import read_margin
from trialspec.dsl.checks.outcomes.outcome import read_outcome
from trialspec.dsl.checks.outcomes.percentages import query_percentages
from trialspec.dsl.checks.questions import read_axes, read_question, read_targeted
from trialspec.dsl.checks.reader import Reader
from trialspec.dsl.checks.reported import read_reported
from trialspec.dsl.checks.sources import read_sources
from trialspec.dsl.checks.variance import read_variance
from trialspec.dsl.hints.trying import with_fixes_tried
from trialspec.dsl.inputs import files_of
from trialspec.dsl.parsing.parser import Program, parse_program
from trialspec.dsl.parsing.sections import openings
from trialspec.dsl.trial import Losses, People, Trial


def read_trial(source: Source) -> Trial:
    try:
        return check_program(parse_program(source), {})
    except SpecError as error:
        reads_tables = any(path.suffix.lower() in (".csv", ".xlsx") for path in files_of(source))
        most = limits.FIXES_TRIED_WITH_TABLES if reads_tables else limits.FIXES_TRIED
        tries = min(most, limits.CHARACTERS_TRIED // (len(source.text) + 1))
        raise SpecError(*with_fixes_tried(error.diagnostics, _diagnostics, tries)) from None


def _diagnostics(source: Source) -> Sequence[Diagnostic]:
    try:
        return check_program(parse_program(source), {}).warnings
    except SpecError as error:
        return error.diagnostics


def revise(trial: Trial, numbers: Mapping[str, float]) -> Trial:
    """The same specification with some numbers replaced, by key, and checked again."""
    return check_program(trial.program, {**trial.revisions, **numbers})


def check_program(program: Program, revisions: Mapping[str, float]) -> Trial:
    if not program.statements and not program.errors:
        raise SpecError(Problem.EMPTY.at(program.source.start))
    refuse_unknown_sections(program)
    if openings(program.statements):
        return _of_several_outcomes(program, revisions)
    reader = Reader(program, revisions)
    trial, people = _read(reader, program)
    axes = read_axes(((reader, clause) for clause in reader.all("vary")), people)
    warnings = _warnings(reader.diagnostics, is_whole=trial is not None)
    assert trial
    return replace(trial, axes=axes, warnings=warnings)


def _of_several_outcomes(program: Program, revisions: Mapping[str, float]) -> Trial:
    """Each outcome is checked as a trial by itself, and then what holds between them."""
    parts = programs_by_outcome(program)
    readers = [Reader(part, revisions) for part in parts]
    outcomes = tuple(
        replace(trial, warnings=_in_order(reader.diagnostics))
        for reader, part in zip(readers, parts, strict=True)
        if (trial := _read(reader, part)[0])
    )
    found = several.diagnostics(readers)
    _warnings(found, is_whole=len(outcomes) == len(parts))
    leading = several.leading(readers, outcomes)
    several.query_the_last_lines(program, readers)
    several.query_amounts(program, readers, outcomes)
    numbers = several.numbers(readers)
    axes = read_axes(several.vary_lines(program, readers), leading.people)
    several.query_axes(program, readers, axes)
    found = several.diagnostics(readers)
    whole: dict[str, Any] = {"program": program, "numbers": numbers, "outcomes": outcomes}
    return replace(leading, **whole, axes=axes, warnings=_warnings(found, is_whole=True))


def _in_order(diagnostics: Sequence[Diagnostic]) -> tuple[Diagnostic, ...]:
    return tuple(sorted(dict.fromkeys(diagnostics), key=lambda d: (d.span.line, d.column)))


def _warnings(diagnostics: Sequence[Diagnostic], *, is_whole: bool) -> tuple[Diagnostic, ...]:
    """It raises them all if any is an error."""
    if not is_whole or any(each.severity == "error" for each in diagnostics):
        raise SpecError(*_in_order(diagnostics))
    return _in_order(diagnostics)


def _read(reader: Reader, program: Program) -> tuple[Trial | None, People]:
    """One outcome, without `vary`. The trial is sound only if the reader has no errors."""
    layout = read_layout(reader)
    if layout:
        layout = with_control_named(layout, {clause.name for clause in reader.all("effect")})
    nouns = read_nouns(reader, layout.length if layout else None)
    layout = layout and replace(layout, nouns=nouns)
    people = read_people(reader, layout)
    joint, interim = read_joint(reader), read_interim(reader, layout)
    target = reader.optional("target", "power")
    reader.owner = reader.section.name if reader.section else ""
    losses = read_losses(reader, layout, people) if layout else Losses()
    outcome, truth = read_outcome(reader, layout) or (None, None)
    if outcome and truth:
        truth = with_direction(reader, outcome, truth)
    kind = outcome.kind if outcome else ""
    refuse_unmet(reader, layout, people, kind)
    variance = read_variance(reader, layout, people, kind, truth)
    covariates = read_covariates(reader, layout, outcome)
    margin = read_margin(reader, layout, outcome, truth) if layout and outcome and truth else None
    if outcome and truth:
        query_percentages(reader, outcome, truth, margin)
    analysis = read_analysis(reader, layout, people, outcome, variance, margin)
    if layout and truth:
        analysis = replace(analysis, estimand=read_estimand(reader, layout, truth))
    contrasts = read_contrasts(reader, layout) if layout else ()
    question = read_question(reader)
    targeted = read_targeted(reader, layout, contrasts) if layout else (0,)
    half_width = read_half_width(reader, outcome, truth) if outcome and truth else None
    if layout and truth:
        refuse_beside_looks(reader, layout, margin)
    sources = read_sources(reader)
    reported = None
    if layout and outcome and truth:
        reported = read_reported(reader, layout, people, outcome, truth, margin, target)
    if not (layout and outcome and truth):
        return None, people
    trial = Trial(
        title=reader.text("trial", "title"),
        layout=layout,
        people=people,
        losses=losses,
        outcome=outcome,
        truth=truth,
        variance=variance,
        covariates=covariates,
        analysis=analysis,
        contrasts=contrasts,
        target=target,
        targeted=targeted,
        question=question,
        axes=(),
        warnings=(),
        program=program,
        revisions=reader.revisions,
        numbers={key: number for key, (_, number) in reader.variables.items()},
        tables=tuple(reader.tables),
        sources=sources,
        reported=reported,
        half_width=half_width,
        interim=interim,
        joint=joint,
    )
    return trial, people
