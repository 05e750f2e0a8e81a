"""The usual mistakes in a calculation. They explain a figure, and do not reproduce it."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from trialspec.compiler.ir.hypotheses import Sides
from trialspec.compiler.ir.levels import Level
from trialspec.compiler.ir.terms import Component
from trialspec.core.choices import DfRule, LayoutKind
from trialspec.dsl.trial import Cell, Number
from trialspec.planning.compare.calculation import Axis, Calculation, Change
from trialspec.planning.compare.conventions import recounted, without_losses
from trialspec.planning.formulas.design import Design

Cells = tuple[Cell | None, ...]
_HALF_THE_USUAL_LEVEL = 0.025
_FADING = "cac", "decay"
_SHARED = {each.word for each in Component if each.level is not Level.PERSON}


def _slip(name: str, words: str, axis: Axis, apply: Callable[[Calculation], Calculation]) -> Change:
    return Change(name, words, {axis}, apply, is_slip=True)


def slips(design: Design) -> Iterator[Change]:
    trial, layout, analysis = design.trial, design.layout, design.trial.analysis
    if any(effect.level is not Level.PERSON for effect in design.model.covariance.effects):
        yield _slip("no clustering", "clustering left out", Axis.CLUSTERING, _unclustered)
    if design.model.has_losses:
        yield _slip("no attrition", "attrition left out", Axis.ATTRITION, without_losses)
    if trial.truth.is_diluted:
        words, whole = "take-up and contamination left out", replace(trial.truth, take_up=None)
        yield _slip("no dilution", words, Axis.TAKE_UP, lambda c: c.with_trial(truth=whole))
    numbers = trial.variance.numbers
    if layout.periods > 1 and any(numbers[name].value < 1 for name in _FADING if name in numbers):
        words = "one correlation for all periods, as with `cac 1`"
        yield _slip("cac 1", words, Axis.CLUSTERING, _exchangeable)
    yield from _transitions(design)
    if analysis.estimand and design.model.fixed.by_exposure and not trial.truth.changes:
        words = "one effect for all follow-ups or exposure times"
        yield _slip(
            "constant effect", words, Axis.ESTIMAND, lambda c: c.with_analysis(estimand=None)
        )
    if analysis.bonferroni:
        words = "the weakest test with Bonferroni's rule left out"
        yield _slip("no bonferroni", words, Axis.HYPOTHESIS, _unadjusted)
    yield from _sides(design)
    if design.has_arms:
        yield _slip("one sample", "a formula for one sample", Axis.ARMS, _one_sample)
    if not trial.lists_its_clusters:
        each = "arm" if layout.kind is LayoutKind.ARMS else "sequence"
        # With unequal arms, the number that is quoted is the smallest's.
        total, least = design.counts.sum(), design.counts.min()
        larger = partial(recounted, lambda n: n * total // least)
        smaller = partial(recounted, lambda n: n * least // total)
        words = f"the number for each {each} taken as the total"
        yield _slip("each as total", words, Axis.ARMS, larger)
        words = f"the total taken as the number for each {each}"
        yield _slip("total as each", words, Axis.ARMS, smaller)
    if design.model.main_test.sides is Sides.BOTH:
        words = "the power of only one of the two one-sided tests"
        yield _slip("one limit", words, Axis.HYPOTHESIS, _nearer_limit)


def _sides(design: Design) -> Iterator[Change]:
    analysis, level = design.trial.analysis, design.tests[0].alpha[0]

    def slip(name: str, words: str, **items: object) -> Change:
        return _slip(name, words, Axis.HYPOTHESIS, lambda c: c.with_analysis(**items))

    if len(design.layout.conditions) == 2 and (analysis.alpha_is_halved or not analysis.one_sided):
        words = "a one-sided test at the two-sided level"
        yield slip("one-sided", words, one_sided=True, alpha_is_halved=False)
    elif analysis.one_sided:
        half, twice = (Number(analysis.alpha.value * k, analysis.span) for k in (0.5, 2))
        yield slip("two-sided", "a two-sided test at the one-sided level", alpha=half)
        if level <= _HALF_THE_USUAL_LEVEL:
            yield slip("one-sided", "a one-sided test at twice the level", alpha=twice)


def _unadjusted(calculation: Calculation) -> Calculation:
    """The rule does not touch the joint test, so the tests that share alpha take its place."""
    design = calculation.design
    sharing = tuple(i for i, test in enumerate(design.model.hypotheses) if test.shared_by > 1)
    targeted = sharing if sharing and design.trial.targeted == (0,) else design.trial.targeted
    return calculation.with_analysis(bonferroni=False).targeting(targeted)


def _exchangeable(calculation: Calculation) -> Calculation:
    variance = calculation.design.trial.variance
    numbers = {**variance.numbers, **dict.fromkeys(_FADING, Number(1, variance.span))}
    return calculation.with_trial(variance=replace(variance, numbers=numbers))


def _nearer_limit(calculation: Calculation) -> Calculation:
    """It changes the model and not the trial, so no other slip may follow it."""
    design, test = calculation.design, calculation.design.model.main_test
    effect = design.model.coefficients @ test.L[0]
    distance = design.model.distance_from_null(test, design.model.coefficients)[:, 0]
    side = 1 if distance[0] > 0 else -1
    one = replace(test, sides=Sides.ONE, null=effect - distance, lower=None, side=side)
    return replace(
        calculation, design=replace(design, model=replace(design.model, hypotheses=(one,)))
    )


def _unclustered(calculation: Calculation) -> Calculation:
    variance = calculation.design.trial.variance

    def without(numbers: dict[str, Number]) -> dict[str, Number]:
        shared = (name for name in numbers if name in _SHARED or name.endswith(("icc", " cv")))
        return numbers | dict.fromkeys(shared, Number(0, variance.span))

    own = tuple(without({**numbers}) for numbers in variance.own)
    variance = replace(variance, numbers=without({**variance.numbers}), own=own)
    return replace(calculation.with_trial(variance=variance), rule=DfRule.RESIDUAL)


def _one_sample(calculation: Calculation) -> Calculation:
    """The treated arm against a known value, which is control's."""
    control, treated = calculation.design.arms
    share = 1 / (1 + control.variance / control.people * treated.people / treated.variance)
    is_continuous = calculation.design.trial.outcome.is_continuous
    return replace(
        calculation.inflated(share),
        degrees=lambda _, ddf: ddf / 2,
        null_ratio=1 if is_continuous else math.sqrt(control.variance / treated.variance),
    )


def _transition(cells: Cells) -> range:
    """The periods between the last under control and the first with the whole effect."""
    end = next((t for t, cell in enumerate(cells) if cell and cell.condition and cell.dose == 1), 0)
    before = [t for t, cell in enumerate(cells[:end]) if cell and not cell.condition]
    return range(before[-1] + 1, end) if before else range(0)


def _filled(cells: Cells) -> Cells:
    gap = _transition(cells)
    return tuple(cells[gap.stop] if t in gap else cell for t, cell in enumerate(cells))


def _closed(cells: Cells) -> Cells:
    return tuple(cell for t, cell in enumerate(cells) if t not in _transition(cells))


def _with_cells(changed: Callable[[Cells], Cells], calculation: Calculation) -> Calculation:
    layout = calculation.design.layout
    sequences = tuple(replace(each, cells=changed(each.cells)) for each in layout.sequences)
    return calculation.with_trial(layout=replace(layout, sequences=sequences))


def _transitions(design: Design) -> Iterator[Change]:
    trial = design.trial
    lengths = {len(_transition(each.cells)) for each in design.layout.sequences}
    is_by_period = trial.truth.means or any(
        each and each.shares[1:] for each in trial.losses.people
    )
    is_by_period = is_by_period or trial.truth.changes or design.model.fixed.by_exposure
    if lengths == {0} or is_by_period or trial.lists_its_clusters:
        return
    words = "transition periods counted as under the intervention"
    yield _slip("transition observed", words, Axis.PERIODS, partial(_with_cells, _filled))
    if len(lengths) == 1 and not design.layout.batches:
        words = "the design without its transition periods"
        yield _slip("no transition", words, Axis.PERIODS, partial(_with_cells, _closed))
