"""The front end's driver: source to program to trial."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from trialspec.core import limits
from trialspec.core.diagnostics import Diagnostic, SpecError
from trialspec.core.messages import Problem
from trialspec.core.source import Source
from trialspec.dsl.checks.analysis import read_analysis
from trialspec.dsl.checks.contrasts import read_contrasts
from trialspec.dsl.checks.covariates import read_covariates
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
from trialspec.dsl.trial import Losses, Trial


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
    reader = Reader(program, revisions)
    layout = read_layout(reader)
    if layout:
        layout = with_control_named(layout, {clause.name for clause in reader.all("effect")})
    nouns = read_nouns(reader, layout.length if layout else None)
    layout = layout and replace(layout, nouns=nouns)
    people = read_people(reader, layout)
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
    question, target = read_question(reader)
    targeted = read_targeted(reader, layout, contrasts) if layout else (0,)
    axes = read_axes(reader, people)
    sources = read_sources(reader)
    reported = None
    if layout and outcome and truth:
        reported = read_reported(reader, layout, people, outcome, truth, margin, target)
    diagnostics = sorted(dict.fromkeys(reader.diagnostics), key=lambda d: (d.span.line, d.column))
    if not (layout and outcome and truth) or any(d.severity == "error" for d in diagnostics):
        raise SpecError(*diagnostics)
    return Trial(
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
        axes=axes,
        warnings=tuple(diagnostics),
        program=program,
        revisions=revisions,
        numbers={key: number for key, (_, number) in reader.variables.items()},
        tables=tuple(reader.tables),
        sources=sources,
        reported=reported,
    )
