"""Reject the scenarios that no real trial could have."""

import numpy as np

from trialspec.compiler.arrays import Array, Mask, as_correlation, diagonal, eigen, scenario, total
from trialspec.compiler.ir.covariance import Covariance
from trialspec.compiler.ir.families import BINOMIAL, LOGIT
from trialspec.compiler.ir.hypotheses import Sides
from trialspec.compiler.ir.layers.layer import Layer
from trialspec.compiler.ir.levels import Level
from trialspec.compiler.ir.model import Model
from trialspec.compiler.ir.terms import Component, Scale, Term
from trialspec.compiler.scenarios import Scenarios
from trialspec.core.diagnostics import Diagnostic
from trialspec.core.messages import Problem, counted, listing
from trialspec.dsl.trial import Number, Trial

# Below this share of a row's variance, what the other rows leave of it is rounding error.
_LEAST_FREE_VARIANCE = 1e-11


def reject_unsound(trial: Trial, scenarios: Scenarios, model: Model) -> None:
    faults, test = model.faults, model.main_test
    if test.sides is not Sides.TWO:
        faults.reject(
            test.alpha >= 0.5, lambda _: Problem.ONE_SIDED_ALPHA.at(trial.analysis.alpha.span)
        )
    if trial.question:
        too_low = scenarios.of(trial.target) <= test.alpha
        faults.reject(too_low, lambda _: Problem.TARGET_BELOW_ALPHA.at(trial.target.span))
    for value in model.covariance.values:
        faults.reject(~np.isfinite(value), lambda _: Problem.ALL_BETWEEN.at(model.places.variance))
    for term in model.covariance.terms:
        _reject_impossible_correlations(trial, model, term)
    for name in ("cac", "subcluster cac", "iac"):
        _reject_impossible_share(trial.variance.numbers.get(name), scenarios)
    if model.response.family is BINOMIAL:
        _reject_impossible_variance(model)
    if (count := trial.covariates.count) and (span := trial.covariates.span):
        room = (
            model.groups.clusters - len(model.schedule.conditions) - (model.groups.block_count - 1)
        )
        faults.reject(
            room < count,
            lambda _: Problem.TOO_MANY_COVARIATES.at(
                span, count=counted(count, "cluster covariate")
            ),
        )
    _reject_singular(model)


def _reject_impossible_share(share: Number | None, scenarios: Scenarios) -> None:
    """One that follows from other correlations, of which a sweep has moved some."""
    if share and share.formula:
        text, reason = share.span.text, "no trial has it together with the other correlations"
        scenarios.faults.reject(
            np.abs(scenarios.of(share) - 0.5) > 0.5 + 1e-12,
            lambda _: Problem.NOT_APPLICABLE.at(
                share.span, text=text, reason=reason, fix="Check them"
            ),
        )


def _least_residual(model: Model) -> Array:
    residuals = (e for e in model.covariance.effects if e.component is Component.RESIDUAL)
    least: Array = Covariance.uncorrelated(residuals).of_one_observation().min(axis=(1, 2))
    return least


def _reject_singular(model: Model) -> None:
    residual, span = _least_residual(model), model.places.variance

    def why(at: int) -> Diagnostic:
        return (Problem.NO_RELIABLE_ANSWER if scenario(residual, at) else Problem.SINGULAR).at(span)

    for layer in model.layers:
        if layer.level is Level.PERSON:
            suspect = residual == 0
        else:
            # The people's own variance is a floor under every eigenvalue, so few need a closer look.
            own = (t for t in layer.summands if t.level is Level.PERSON and t.structure.independent)
            floor = total([np.zeros(1), *(each.diagonal(layer.values) for each in own)])
            if layer.dropout:
                floor = diagonal(layer.dropout.L) ** 2 * layer.dropout.w
            share = np.where(layer.observed, floor / diagonal(layer.covariance), 1.0)
            suspect = ~(share.min(axis=(1, 2)) > _LEAST_FREE_VARIANCE)
        model.faults.reject(_nearly_singular(layer, suspect), why)
    if model.layers[0].blocks and model.gls.blocks:
        model.faults.reject(~(model.gls.blocks.dominance < 1 / _LEAST_FREE_VARIANCE), why)


def _nearly_singular(layer: Layer, suspect: Mask) -> Mask:
    if not suspect.any():
        return suspect
    batch = max(len(suspect), len(layer.covariance))
    suspect = np.broadcast_to(suspect, batch)
    covariance = np.broadcast_to(layer.covariance, (batch, *layer.covariance.shape[1:]))[suspect]
    singular = np.zeros(batch, bool)
    singular[suspect] = eigen(as_correlation(covariance))[0].min(axis=(1, 2)) < _LEAST_FREE_VARIANCE
    return singular


def _reject_impossible_correlations(trial: Trial, model: Model, term: Term) -> None:
    _, *slopes = term.columns
    names = [f"{each.component.word} correlation" for each in slopes]
    periods = model.schedule.periods

    def why(at: int) -> Diagnostic:
        if slopes[1:]:
            listed = listing(f"`{name}`" for name in names)
            return Problem.CORRELATIONS_TOGETHER.at(model.places.variance, names=listed)
        bound = np.floor(scenario(term.correlation_bound(periods), at) * 1000) / 1000
        span = trial.variance.numbers[names[0]].span
        return Problem.TREATMENT_CORRELATION.at(span, name=names[0], bound=bound)

    # One correlation without a decay is always possible.
    if slopes[1:] or (slopes and term.rate):
        model.faults.reject(term.least_eigenvalue(periods) < -1e-12, why)


def _reject_impossible_variance(model: Model) -> None:
    """A risk lies between 0 and 1, so its variance is below mean x (1 - mean)."""
    link, risks = model.response.link, model.means.values
    # Effects on the logit scale keep every risk possible.
    scales = [Scale.MEAN] if link is LOGIT else [Scale.MEAN, Scale.LINK]
    cause, fix = "This between-cluster CV makes", "Check the CV and the risks"
    if model.assumptions.by_components:
        cause = f"On the {link.name} link these components make"
        fix = "If they are variances of the log odds, add `link logit` to `outcome`"
    variance, risks = np.broadcast_arrays(
        model.covariance.of_one_observation(*scales) * link.derivative(risks) ** 2, risks
    )
    impossible = (variance >= risks * (1 - risks)) & model.observed

    def why(at: int) -> Diagnostic:
        cell = tuple(np.argwhere(scenario(impossible, at))[0])
        risk = scenario(risks, at)[cell]
        facts = {"variance": scenario(variance, at)[cell], "risk": risk, "most": risk * (1 - risk)}
        return Problem.IMPOSSIBLE_VARIANCE.at(model.places.variance, cause=cause, fix=fix, **facts)

    model.faults.reject(impossible.any(axis=(1, 2)), why)
