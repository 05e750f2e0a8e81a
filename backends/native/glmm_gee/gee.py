"""Generalized estimating equations on the rows' totals (Liang and Zeger 1986).

X is the same for a row's people, so these are the equations of the people themselves (Li and others
2022). Residuals are Pearson's, and a row's sum is divided by the root of its people.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from trialspec.backends.native.glmm_gee import survival
from trialspec.backends.native.glmm_gee.marginal_data import terms_at
from trialspec.backends.native.glmm_gee.rows import Rows, Totals
from trialspec.backends.native.glmm_gee.sandwich_variance import sandwich_variance
from trialspec.compiler.arrays import (
    Array,
    Mask,
    as_diagonal,
    cholesky,
    diagonal,
    diagonal_of,
    outer,
    row_times,
    stacked,
    symmetric_inverse,
    times,
    transposed,
    triangular_inverse,
)
from trialspec.compiler.ir.covariance import Covariance
from trialspec.compiler.ir.families import BINOMIAL, IDENTITY, Response
from trialspec.compiler.ir.layers.layer import Layer
from trialspec.compiler.ir.model import Model

_MOST_ITERATIONS, _ESTIMATIONS = 40, 3
# The squared length of a step, in standard errors.
_CONVERGED = 1e-4
_LONGEST_STEP = 3.0
# A variance is taken no nearer to the bound of the means than this share of the stated distance.
_EDGE = 0.25
_RATES = np.linspace(0.05, 1, 20)


class Estimates(NamedTuple):
    beta: Array  # (B, p)
    covariance: Array  # (B, p, p)
    converged: Mask
    on_boundary: Mask


class _Residuals(NamedTuple):
    sums: Array  # (B, K, R)
    # One person's expected outcome (or hazard), its SD, and its derivative by the linear predictor over that SD.
    mean: Array
    sd: Array
    derivative: Array


def _residuals(model: Model, people: Array, data: Totals, eta: Array) -> _Residuals:
    response = model.response
    if response.is_survival:
        # Martingale residuals. Weights from the observed time at risk would depend on the outcome.
        hazard = np.exp(eta).clip(1e-300, 1e100)
        sd = np.sqrt(-np.expm1(-hazard * response.time_at_risk[0]))
        return _Residuals((data.events - hazard * data.exposure) / sd, hazard, sd, sd)
    link = response.link
    time, value = np.where(people > 0, data.exposure / people, 1.0), link.inverse(eta)
    mean, variance = value * time, np.ones(1)
    if not response.is_continuous:
        # Off the canonical link a fitted mean can reach its bound, where its weight would be infinite.
        stated, is_binomial = model.means.values[0][model.observed], response.family is BINOMIAL
        edge = 1e-12 if link is response.family.canonical_link else _EDGE
        low = edge * stated.min() if link is IDENTITY else 1e-300
        inside = time * value.clip(low, 1 - edge * (1 - stated.max()) if is_binomial else 1e100)
        variance = inside * (
            1
            + (-1.0 if is_binomial else response.negative_binomial[0] / response.dispersion[0])
            * inside
        )
    sd = np.sqrt(variance)
    return _Residuals(
        (data.events - people * mean) / sd, mean, sd, link.derivative(value) * time / sd
    )


def _least_squares(layer: Layer, sums: Array, counts: Array) -> tuple[Array, Array]:
    """Regress products of residuals on the summands. Returns the variances, none below 0, and the fit."""
    shape = (1, *sums.shape[1:])
    G = stacked([m + np.zeros(shape) for m in map(layer.matrix, layer.summands)])
    G = G.reshape(*G.shape[:2], -1)
    normal = (G * counts.reshape(len(counts), 1, -1)) @ transposed(G)
    right = times(G, sums.reshape(len(sums), -1))
    free = np.broadcast_to(diagonal(normal) > 0, right.shape)
    for _ in layer.summands:
        ridge = as_diagonal(np.where(free, 1e-10 * diagonal(normal), 1.0))
        variances = times(
            symmetric_inverse(normal * outer(1.0 * free, 1.0 * free) + ridge), right * free
        )
        if not (variances < 0).any():
            break
        free = free & (variances > 0)
    return variances.clip(0), (variances * right).sum(axis=1)


def _estimated(layer: Layer, sums: Array, counts: Array, *, with_rates: bool) -> Layer:
    """By moments, over all pairs of observations (Prentice 1988). A rate is the best of a grid."""
    values, sums, counts = [*layer.values], layer.pooled(sums), layer.pooled(counts)
    for rate in {
        summand.rate for summand in layer.summands if summand.rate is not None and with_rates
    }:
        tried = (
            replace(layer, values=[*values[:rate], each, *values[rate + 1 :]])
            for each in _RATES[:, None]
        )
        values[rate] = _RATES[
            np.argmax([_least_squares(each, sums, counts)[1] for each in tried], axis=0)
        ]
    variances = _least_squares(replace(layer, values=values), sums, counts)[0]
    for summand, variance in zip(layer.summands, variances.T, strict=True):
        values[summand.variance] = variance
    return replace(layer, values=values)


def _plain_errors(rows: Rows, residuals: _Residuals) -> Array:
    errors: Array = residuals.sums / np.sqrt(rows.people.clip(1))
    return errors


class _WorkingCorrelation:
    """It has the stated effects, uncorrelated with each other, with their parameters estimated."""

    def __init__(self, model: Model, rows: Rows, data: Totals) -> None:
        apart = Covariance.uncorrelated(model.covariance.effects).terms
        terms = terms_at(model, apart, np.where(model.observed, model.means.values, 0.5))
        self._shared, self._own = rows.shared_and_own(terms)
        self._rows, self._data, self._response = rows, data, model.response
        self._is_one_person = np.sign(rows.in_both)
        self._pairs = outer(rows.people, rows.people) - rows.in_both

    def _of_both(self, mean: Array) -> Array:
        """Entry (r, s) is the sum of the residuals in row s, over the people who are in both rows."""
        assert self._data.of_both is not None
        return self._data.of_both - self._rows.in_both * mean[..., None, :]

    def _own_products(self, mean: Array) -> Array:
        """The sum over people of their residual in one row times their residual in another."""
        rows, data = self._rows, self._data
        if self._response.is_survival:
            follow_up = self._response.time_at_risk[0]
            return as_diagonal(survival.squared_residuals(data, rows.people, mean, follow_up))
        assert data.products is not None
        if data.of_both is None:
            return data.products - as_diagonal(mean * (2 * data.events - rows.people * mean))
        centred = mean[..., None] * self._of_both(mean / 2)
        products: Array = data.products - centred - centred.swapaxes(-1, -2)
        return products

    def estimate(self, residuals: _Residuals, *, with_rates: bool) -> Array:
        """Gives U, with U' U the precision of the `errors`."""
        people, same = self._rows.people, self._rows.in_both
        own_sums = self._own_products(residuals.mean) / outer(residuals.sd, residuals.sd)
        pairs = outer(residuals.sums, residuals.sums) - own_sums, self._pairs
        self._shared = _estimated(self._shared, *pairs, with_rates=with_rates)
        shared = self._shared.covariance
        self._own = _estimated(self._own, own_sums - same * shared, same, with_rates=with_rates)
        own = self._own.covariance * self._is_one_person
        diagonal_of(own)[...] += np.where(people > 0, 1e-6, 1.0)
        if self._rows.loses_people:
            # The letters are those of `compiler/ir/layers/dropout.py`.
            L, root = cholesky(own), np.sqrt(people.clip(1))
            self._U, self._L = triangular_inverse(L), L * outer(root, 1 / root)
            own = self._L @ transposed(self._L)
        root = np.sqrt(people)
        return triangular_inverse(cholesky(shared * outer(root, root) + own))

    def errors(self, residuals: _Residuals) -> Array:
        """With dropout, a row's mean residual draws on the earlier ones of those who have left."""
        if not self._rows.loses_people:
            return _plain_errors(self._rows, residuals)
        of_both = self._of_both(residuals.mean) / residuals.sd[..., None, :]
        innovations = np.einsum("...rs,...rs->...r", self._U, of_both)
        return times(self._L, innovations / np.sqrt(self._rows.people.clip(1)))

    @property
    def on_boundary(self) -> Mask:
        summands = [summand for summand in self._shared.summands if summand.loading.any()]
        found: Mask = np.any(
            [self._shared.values[summand.variance] == 0 for summand in summands], axis=0
        )
        return found


def has_working_correlation(model: Model) -> bool:
    is_correlated = any(not effect.is_residual for effect in model.covariance.effects)
    return is_correlated and model.fitting.working_covariance is None


def fit_gee(model: Model, rows: Rows, data: Totals, start: Array) -> Estimates:
    response, X, count = model.response, rows.X, len(data.events)
    working = _WorkingCorrelation(model, rows, data) if has_working_correlation(model) else None
    root, flat = np.sqrt(rows.people), X.reshape(*X.shape[:-3], -1, X.shape[-1])
    across = flat.swapaxes(-1, -2)
    beta, converged = np.tile(start, (count, 1)), np.zeros(count, bool)
    whiten: Array = np.eye(X.shape[-2])
    precision = whiten
    for iteration in range(_MOST_ITERATIONS):
        residuals = _residuals(
            model, rows.people, data, row_times(beta, across).reshape(root.shape)
        )
        # Later changes of the correlations would move beta by a negligible amount, but can cycle.
        if working and iteration < _ESTIMATIONS:
            whiten = working.estimate(residuals, with_rates=iteration == 1)
            precision = transposed(whiten) @ whiten
        errors = working.errors(residuals) if working else _plain_errors(rows, residuals)
        weight = root * residuals.derivative
        weighted = (precision * outer(weight, weight)) @ X
        bread = symmetric_inverse(
            across @ weighted.reshape(count, -1, len(start)) + 1e-300 * np.eye(len(start))
        )
        score = row_times((weight * times(precision, errors)).reshape(count, -1), flat)
        step = times(bread, score)
        converged = np.abs((step * score).sum(axis=1)) < _CONVERGED * _unit(response, errors)
        if (converged | ~np.isfinite(step).all(axis=1)).all():
            break
        longest = np.inf if response.link.name == "identity" else _LONGEST_STEP
        beta = beta + step / np.maximum(1, np.abs(step).max(axis=1, keepdims=True) / longest)
    covariance = sandwich_variance(
        whiten @ (X * weight[..., None]),
        times(whiten, errors),
        bread,
        model.fitting.sandwich,
    )
    on_boundary = (
        working.on_boundary if working and model.covariance.links_people else np.zeros(count, bool)
    )
    return Estimates(beta + step, covariance, converged, on_boundary)


def _unit(response: Response, errors: Array) -> Array:
    """A continuous outcome's residuals have its own units."""
    return (errors**2).mean(axis=(1, 2)) if response.is_continuous else np.ones(1)
