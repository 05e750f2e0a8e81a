"""One trial's answer beside the published methods, and many trials at once."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from trialspec.backends.result import Record
from trialspec.compiler.lower import lower
from trialspec.core.diagnostics import Diagnostic, SpecError
from trialspec.core.messages import Problem
from trialspec.core.source import Source
from trialspec.core.works import WORKS
from trialspec.dsl.arguments import Argument
from trialspec.dsl.checker import check_program, read_trial
from trialspec.dsl.documents.reading import chosen, files_at, nothing_found, read_blocks
from trialspec.dsl.rewriting import blocks_with
from trialspec.dsl.trial import Reported, Trial, is_count
from trialspec.planning import methods
from trialspec.planning.batch import targeted_power
from trialspec.planning.compare.asked import Asked, Measured
from trialspec.planning.compare.reported import Verdict, trace, value_of
from trialspec.planning.compare.tracing import Calculations, Match
from trialspec.planning.compare.z_test import allocated, z_power
from trialspec.planning.formulas.catalogue import METHODS
from trialspec.planning.formulas.design import Design
from trialspec.planning.formulas.design_effects import Inapplicable, clustering_alone
from trialspec.planning.parts import left_out
from trialspec.planning.result import PowerResult

# A power, a solution and a design effect.
Figures = tuple[float | None, float | None, float | None]


@dataclass(frozen=True)
class Answer(Record):
    """Of one method. With a `?`, its power and design effect are at its own solution."""

    name: str
    # None if it has no answer.
    power: float | None
    solved: float | None
    design_effect: float | None
    # What it does otherwise than we do.
    assumes: str
    used_by: str
    source: str
    works: tuple[str, ...] = field(repr=False)


@dataclass(frozen=True)
class MethodComparison(Record):
    file: str
    # Its name in a document.
    name: str
    title: str
    # What `?` stands for, and the power that it is to reach.
    quantity: str | None
    target: float | None
    # Ours, for the weakest targeted test. None if no value of `?` is enough.
    power: float | None
    solved: float | None
    design_effect: float | None
    methods: list[Answer]
    # Empty unless it is asked for.
    not_applicable: list[Inapplicable]
    reported: Verdict | None
    warnings: list[str]
    diagnostics: list[Diagnostic]
    # At our solution, or else at another's.
    design: Design = field(repr=False, compare=False)
    result: PowerResult | None = field(repr=False, compare=False)


@dataclass(frozen=True)
class Review(Record):
    trials: list[MethodComparison]
    # The errors of the files that could not be compared.
    diagnostics: list[Diagnostic]


def _own_design_effect(design: Design) -> float | None:
    if len(design.layout.conditions) > 2:
        return None
    if design.model.in_random_order:
        design = replace(design, model=lower(allocated(design.trial)))
    return clustering_alone(design)


def _ours(trial: Trial) -> tuple[PowerResult | None, list[Diagnostic]]:
    """Where we have no solution or no test, another method may."""
    try:
        result = methods.power(trial)
    except SpecError as error:
        if error.diagnostics[0].code not in (Problem.UNREACHABLE.code, Problem.NO_DF.code):
            raise
        return None, error.diagnostics
    return result, result.diagnostics


def _starting_value(asked: Asked, result: PowerResult | None) -> float | None:
    if result and result.solved:
        return result.solved.value
    if asked.trial.reported:
        return value_of(asked.trial.reported, asked)[0]
    return asked.solve(z_power, near=2) if is_count(asked.question.quantity) else None


def compare(trial: Trial, *, every: bool = False) -> MethodComparison:
    if trial.reported and trial.reported.quantity != "power" and not trial.question:
        # It has been solved, and the figure is for its `?`.
        trial = check_program(trial.program, {})
    for each in trial.primaries:
        if each.half_width and (trial.question or not each.truth.is_stated):
            facts = {
                "what": "trace a half-width",
                "fix": "`power` gives it, with its standard error and design effect",
            }
            raise SpecError(
                Problem.UNSUPPORTED.at(each.half_width.value.span, backend="`compare`", **facts)
            )
    return (
        _of_one_model(trial, every=every) if trial.is_one_model else _of_a_study(trial, every=every)
    )


def _of_a_study(trial: Trial, *, every: bool) -> MethodComparison:
    """The published formulas are for one outcome without looks, so that is what is compared."""
    whole = methods.power(trial, check=False)
    own = next((e for e in trial.outcomes if e.outcome.name == whole.of_outcome), trial)
    found = _of_one_model(replace(own.without_looks, reported=trial.reported), every=every)
    ours = f"power {whole.power:.4f}" + (
        f", with `?` at {whole.solved.value:.6g}" if whole.solved else ""
    )
    warning = replace(left_out(whole)[0], fix=f"The whole trial has {ours}.")
    if found.reported and trial.reported and _gives(whole, trial.reported, found.reported):
        same = Match(
            [], "our own calculation of the whole trial", whole.power, None, whole.alpha, False
        )
        verdict = replace(
            found.reported, power=whole.power, reproduced=True, by=[same], slips=[], result=whole
        )
        found = replace(found, reported=verdict)
    diagnostics = [warning, *found.diagnostics]
    return replace(found, diagnostics=diagnostics, warnings=[each.message for each in diagnostics])


def _gives(whole: PowerResult, reported: Reported, verdict: Verdict) -> bool:
    ours = whole.solved.value if whole.solved else whole.power
    is_near = abs(ours - verdict.value) <= reported.rounding + 1e-12
    return is_near or (reported.is_bound and ours >= verdict.value)


def _of_one_model(trial: Trial, *, every: bool) -> MethodComparison:
    result, diagnostics = _ours(trial)
    asked = Asked(trial, trial.question) if trial.question else None
    start = _starting_value(asked, result) if asked else 0.0
    if start is None:
        raise SpecError(*diagnostics)
    design = asked.design(start) if asked else Design(trial, lower(trial))

    def answer(power: Measured, design_effect: Callable[[Design], float | None]) -> Figures:
        solved = asked.solve(power, start) if asked else None
        there = asked.design(solved) if asked and solved is not None else design
        found = math.nan if asked and solved is None else power(there)
        return (None, None, None) if math.isnan(found) else (found, solved, design_effect(there))

    normal = answer(z_power, _own_design_effect)
    answers = [_answer("normal", normal, "a z test", "SteppedPower, swCRTdesign", ("hussey",))]
    skipped = []
    for method in METHODS:
        if reason := method.obstacle(design):
            skipped.append(Inapplicable(method.name, reason))
        else:
            figures = answer(method.power, method.design_effect)
            answers.append(
                _answer(method.name, figures, method.assumes, method.used_by, method.works)
            )
    diagnostics = [replace(each, severity="warning") for each in diagnostics]
    verdict = None
    if trial.reported:
        verdict, more = _verdict(trial.reported, trial, asked, result)
        diagnostics += [each for each in more if each.code not in {d.code for d in diagnostics}]
    return MethodComparison(
        file=trial.program.source.name,
        name="",
        title=trial.title,
        quantity=asked.question.quantity if asked else None,
        target=trial.target.value if asked else None,
        power=result.targeted.power if result else None,
        solved=result.solved.value if result and result.solved else None,
        design_effect=_own_design_effect(design) if result else None,
        methods=answers,
        not_applicable=skipped if every else [],
        reported=verdict,
        warnings=[each.message for each in diagnostics],
        diagnostics=diagnostics,
        design=design,
        result=result,
    )


def _answer(
    name: str, figures: Figures, assumes: str, used_by: str, works: tuple[str, ...]
) -> Answer:
    return Answer(name, *figures, assumes, used_by, " ".join(WORKS[key] for key in works), works)


def _our_power(asked: Asked, value: float) -> float | None:
    power = asked.measure(lambda design: targeted_power(design.trial), value)
    return None if math.isnan(power) else power


def _verdict(
    reported: Reported, trial: Trial, asked: Asked | None, result: PowerResult | None
) -> tuple[Verdict, list[Diagnostic]]:
    """With the warnings that the reported design has, if it is not ours."""
    value, is_rounded = value_of(reported, asked) if asked else (reported.value, False)
    diagnostics: list[Diagnostic] = []
    if asked:
        trial = asked.design(value).trial
        if not (result and result.solved and result.solved.value == value):
            result, diagnostics = _ours(trial)
    power = result.targeted.power if result else None
    at = Calculations(result.trial if result else trial, power)
    by, slips = trace(reported, at, asked, value)
    figure = reported.span.text.partition(":")[2].strip()
    verdict = Verdict(
        figure=figure,
        quantity=reported.quantity,
        value=value,
        is_bound=reported.is_bound,
        rounded_up=is_rounded,
        power=power,
        power_rounded_down=_our_power(asked, value - asked.step) if asked and is_rounded else None,
        reproduced=bool(by),
        by=by,
        slips=slips,
        trial=trial,
        result=result,
    )
    return verdict, [
        replace(each, severity="warning", cause=f"In the reported design: {each.cause}")
        for each in diagnostics
    ]


def _for_file(setting: Argument, path: str | Path) -> Argument:
    """Its error must say which of the files refused it."""
    return setting._replace(span=Source(f"{path}, {setting.span.source.name}", "").start)


def review(
    paths: Iterable[str | Path],
    name: str | None = None,
    settings: Sequence[Argument] = (),
    *,
    every: bool = False,
) -> Review:
    trials: list[MethodComparison] = []
    errors: list[Diagnostic] = []
    for path, was_named in dict.fromkeys(found for each in paths for found in files_at(each)):
        try:
            blocks = read_blocks(path, may_be_empty=not was_named)
            blocks = (
                chosen(blocks, name) if was_named else [b for b in blocks if name in (None, b.name)]
            )
            blocks = blocks_with(blocks, [_for_file(each, path) for each in settings])
        except SpecError as error:
            blocks, errors = [], errors + error.diagnostics
        for block in blocks:
            try:
                trials.append(
                    replace(compare(read_trial(block.source), every=every), name=block.name)
                )
            except SpecError as error:
                errors += error.diagnostics
    if not trials:
        raise SpecError(*errors or [nothing_found("compare")])
    return Review(trials, errors)
