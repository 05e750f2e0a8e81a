"""Stroup's method, for every scenario of a model at once.

The non-centrality is the Wald statistic of the exemplary means: (L beta)' (L C L')^-1 (L beta).
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from trialspec.backends.native.formula import distribution
from trialspec.backends.native.formula.derivatives import DerivativesOfV
from trialspec.backends.native.formula.information import (
    information,
    uncertainty,
)
from trialspec.backends.native.formula.small_sample import LEAST_DF, Reference, references
from trialspec.compiler.arrays import Array, symmetric_inverse, times
from trialspec.compiler.ir.counting import RULES
from trialspec.compiler.ir.hypotheses import Hypothesis, Sides
from trialspec.compiler.ir.model import Model
from trialspec.core.choices import DfRule
from trialspec.core.messages import Problem


class Answers(NamedTuple):
    """One hypothesis in each scenario. Where a scenario has failed, its numbers mean nothing."""

    power: Array
    ncp: Array
    ddf: Array
    # Of the first row of L, as the test takes it. Kenward and Roger's rule adjusts it.
    error: Array

    def half_width(self, hypothesis: Hypothesis) -> Array:
        """Of the two-sided interval that the test amounts to, on the link scale."""
        return np.sqrt(distribution.critical_value(1, self.ddf, 2 * hypothesis.tail)) * self.error


def wald(estimates: Array, covariance: Array) -> Array:
    """The quadratic form that is q times F, or its non-centrality."""
    if estimates.shape[-1] == 1:
        return estimates[:, 0] ** 2 / covariance[:, 0, 0]
    statistic: Array = (times(symmetric_inverse(covariance), estimates) * estimates).sum(axis=1)
    return statistic


def power_of(model: Model, hypothesis: Hypothesis, covariance: Array, ddf: Array) -> Array:
    """If the estimate of L beta has this covariance."""
    estimates, alpha = model.coefficients @ hypothesis.L.T, hypothesis.alpha
    if hypothesis.sides is Sides.TWO:
        return distribution.power(wald(estimates, covariance), len(hypothesis.L), ddf, alpha)
    estimate, se = estimates[:, 0], np.sqrt(covariance[:, 0, 0])
    if hypothesis.lower is not None:
        return distribution.equivalence_power(
            (hypothesis.lower - estimate) / se, (hypothesis.null - estimate) / se, ddf, alpha
        )
    return distribution.one_sided_power(
        model.direction(hypothesis) * (estimate - hypothesis.null) / se, ddf, alpha
    )


def references_of(model: Model, hypotheses: Sequence[Hypothesis], rule: DfRule) -> list[Reference]:
    C = model.gls.covariance
    if not rule.uses_reml:
        return [Reference(h.L @ C @ h.L.T, RULES[rule](model, h)) for h in hypotheses]

    def derivatives() -> Iterator[DerivativesOfV]:
        return (DerivativesOfV(layer, model.gls) for layer in model.layers)

    reml = information(model.gls, derivatives())
    W = uncertainty(reml.expected, reml.scale, model.covariance.estimated)
    return references(rule, reml, W, derivatives(), (hypothesis.L for hypothesis in hypotheses))


@np.errstate(all="ignore")
def evaluate(
    model: Model, hypotheses: Sequence[Hypothesis], rule: DfRule | None = None
) -> list[Answers]:
    """`rule` replaces the trial's own rule for the degrees of freedom."""
    rule = rule or model.fitting.df_rule
    if not model.covariance.effects:
        return [Answers(*np.full((4, len(model.faults.failed)), np.nan))] * len(hypotheses)
    pairs = zip(hypotheses, references_of(model, hypotheses, rule), strict=True)
    return [_answers(model, hypothesis, reference, rule) for hypothesis, reference in pairs]


def _answers(model: Model, hypothesis: Hypothesis, reference: Reference, rule: DfRule) -> Answers:
    faults, unit = model.faults, "clusters" if model.groups.clustered else "people"
    estimates = model.distance_from_null(hypothesis, model.coefficients)
    ncp = wald(estimates, reference.covariance)
    faults.reject(
        reference.ddf < LEAST_DF,
        lambda _: Problem.NO_DF.at(model.places.layout, rule=rule, unit=unit),
    )
    ddf = np.where(faults.failed, np.inf, reference.ddf)
    power = power_of(model, hypothesis, reference.covariance, ddf)
    faults.reject(
        ~(np.isfinite(power) & np.isfinite(ncp) & (ncp >= 0) & (ddf > 0)),
        lambda _: Problem.NO_RELIABLE_ANSWER.at(model.places.variance),
    )
    return Answers(*np.broadcast_arrays(power, ncp, ddf, np.sqrt(reference.covariance[:, 0, 0])))
