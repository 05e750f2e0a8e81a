"""Lower the analysis's tests to hypotheses."""

from dataclasses import replace

import numpy as np

from trialspec.compiler.arrays import Array, Mask, scenario
from trialspec.compiler.ir.fixed import FixedEffects
from trialspec.compiler.ir.hypotheses import Hypothesis, Purpose, Sides
from trialspec.compiler.means import on_link_scale
from trialspec.compiler.scenarios import Scenarios
from trialspec.core.choices import Aim, Measure
from trialspec.core.messages import Problem
from trialspec.core.source import Span
from trialspec.dsl.trial import Margin, Trial


def hypotheses(trial: Trial, scenarios: Scenarios, fixed: FixedEffects) -> tuple[Hypothesis, ...]:
    """The main test, the contrasts, and each of several conditions against control.

    An effect by exposure is tested through its average over the chosen times.
    """
    layout, analysis = trial.layout, trial.analysis
    control, *treated = layout.conditions
    rows = np.array([fixed.tested(condition) for condition in range(1, len(layout.conditions))])
    effects = rows / rows.sum(axis=1, keepdims=True)
    sides = Sides.ONE if analysis.one_sided else Sides.TWO
    alpha = scenarios.of(analysis.alpha) / analysis.alpha_divisor

    family, members = (
        (Purpose.CONTRAST, len(trial.contrasts))
        if trial.contrasts
        else (Purpose.COMPARISON, len(treated))
    )

    def test(name: str, purpose: Purpose, L: Array, span: Span = layout.span) -> Hypothesis:
        shared_by = members if analysis.bonferroni and purpose is family else 1
        return Hypothesis(
            name, purpose, L, sides, alpha / shared_by, np.zeros(1), span, shared_by=shared_by
        )

    found = [test("all conditions" if treated[1:] else "effect", Purpose.MAIN, effects)]
    if analysis.margin:
        return (_with_margin(found[0], trial, scenarios, analysis.margin),)
    for contrast in trial.contrasts:
        found.append(
            test(
                contrast.name,
                Purpose.CONTRAST,
                np.array([contrast.weights[1:]]) @ effects,
                contrast.span,
            )
        )
    if treated[1:]:
        for name, row in zip(treated, effects, strict=True):
            found.append(test(f"{name} against {control}", Purpose.COMPARISON, row[None]))
    return tuple(found)


def margin_on_side(sign: int, measure: Measure, value: Array) -> Array:
    """A margin as the effect that lies that far above no effect (1), or below it (-1)."""
    signed = sign * np.abs(np.log(value) if measure.is_ratio else value)
    return np.exp(signed) if measure.is_ratio else signed


def _with_margin(
    test: Hypothesis, trial: Trial, scenarios: Scenarios, margin: Margin
) -> Hypothesis:
    value, span = scenarios.of(margin.value), margin.value.span
    size = np.log(value) if margin.measure.is_ratio else value

    def null(sign: int) -> Array:
        stated = margin_on_side(sign, margin.measure, value)[:, None]
        return on_link_scale(trial, scenarios, margin.measure, stated, span, is_margin=True)[:, 0]

    def refuse(wrong: Mask, side: str, fix: str) -> None:
        scenarios.faults.reject(
            wrong,
            lambda at: Problem.MARGIN_SIDE.at(span, margin=scenario(value, at), side=side, fix=fix),
        )

    refuse(size == 0, "no effect at all", "State a margin, or remove it to test for superiority")
    if margin.aim is Aim.EQUIVALENCE:
        return replace(test, sides=Sides.BOTH, null=null(+1), lower=null(-1))
    # A difference may be written as its size, whichever side it is on.
    if margin.measure.is_ratio or margin.better < 0:
        side = f"on the better side, as {'higher' if margin.better > 0 else 'lower'} is better"
        refuse(margin.better * size > 0, side, "Check the margin and the direction")
    return replace(test, null=null(-margin.better), side=margin.better)
