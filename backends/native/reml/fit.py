"""Fit many trials at once by REML, with the variances bounded at zero."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from trialspec.backends.native.coordinates import Coordinates, Derivatives
from trialspec.backends.native.formula.information import Uncertainty, uncertainty
from trialspec.backends.native.formula.small_sample import Reference, references
from trialspec.backends.native.newton import maximise
from trialspec.backends.native.recruitment import with_covariate_columns
from trialspec.backends.native.reml.likelihood import Likelihood
from trialspec.backends.native.reml.sufficient import Statistics
from trialspec.compiler.arrays import Array, Indices, Mask
from trialspec.compiler.ir.counting import RULES
from trialspec.compiler.ir.model import Model
from trialspec.core.choices import DfRule


@dataclass(frozen=True)
class Fits:
    parameters: Array  # (B, m)
    estimates: Array  # L beta: (B, q)
    reference: Reference
    converged: Mask
    on_boundary: Mask


@np.errstate(all="ignore")
def fit(model: Model, data: Sequence[Statistics]) -> Fits:
    """Estimate the model's parameters, and prepare its main test under its rule."""

    def objective(trials: Indices, parameters: Array) -> tuple[Array, Derivatives]:
        some = data if len(trials) == count else [each.take(trials) for each in data]
        at = Likelihood(some, parameters)
        return at.deviance, at.derivatives

    coordinates, count = Coordinates(model.covariance), data[0].trials
    point, converged = maximise(objective, coordinates, count)
    parameters = coordinates.parameters(point)
    likelihood = Likelihood(data, parameters)
    L, rule = with_covariate_columns(model, model.main_test.L), model.fitting.df_rule
    if rule.uses_reml:
        W = _uncertainty(rule, likelihood, coordinates, point)
        (reference,) = references(rule, likelihood.information, W, likelihood.derivatives_of_v, [L])
    else:
        reference = Reference(
            L @ likelihood.gls.covariance @ L.T, RULES[rule](model, model.main_test)
        )
    return Fits(
        parameters, likelihood.beta @ L.T, reference, converged, coordinates.on_boundary(point)
    )


def _uncertainty(
    rule: DfRule, likelihood: Likelihood, coordinates: Coordinates, point: Array
) -> Uncertainty:
    if rule is DfRule.KENWARD_ROGER:
        # As pbkrtest: the expected information, with estimates of zero still counted.
        return uncertainty(
            likelihood.information.expected,
            likelihood.information.scale,
            coordinates.estimated[None],
        )
    # As lmerTest: the observed information, in which an estimate of zero is a constant.
    derivatives = coordinates.derivatives(point, likelihood.derivatives)
    local = uncertainty(derivatives.observed, derivatives.scale, coordinates.free(point))
    return Uncertainty(coordinates.jacobian(point) @ local.directions, local.amounts)
