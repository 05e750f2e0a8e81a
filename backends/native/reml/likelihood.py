"""The REML likelihood of a batch of trials at one point each, and its derivatives.

With S the cross-products of a layer's n vectors about X beta, and the letters of `formula/information.py`
(Harville 1977), summed over the layers:

    -2 log L = n log |V| + tr(V^-1 S) - log |C|
    d log L / dV = (V^-1 S + V^-1 X C X' - n I) V^-1 / 2
    observed information = tr(V^-1 S V^-1 G_i V^-1 G_j) - u_i' C u_j - I_ij,

where u_i = X' V^-1 G_i V^-1 (y - X beta). A rate adds a term, as V is not linear in it.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from trialspec.backends.native.coordinates import Derivatives
from trialspec.backends.native.formula.information import (
    DerivativesOfV,
    Information,
    information,
)
from trialspec.backends.native.reml.sufficient import Statistics
from trialspec.compiler.arrays import Array, diagonal, flat, times, transposed
from trialspec.compiler.ir.layers.gls import Gls
from trialspec.compiler.ir.layers.layer import Layer


def _inner(left: Array, right: Array) -> Array:
    summed: Array = (left * right).sum(axis=(-3, -2, -1))
    return summed


def _log_determinant(matrices: Array) -> Array:
    sign, size = np.linalg.slogdet(matrices)
    return np.where(sign > 0, size, np.nan)


def _log_determinants(layer: Layer) -> Array:
    """n log |V|. Rows of different units are independent, and may differ in n."""
    copies = layer.pooled(layer.copies)
    by_group = 2 * (copies * np.log(diagonal(layer.root))).sum(axis=-1)
    if layer.has_own_intercept:
        by_group = by_group + copies.max(axis=-1) * np.log(
            layer.inverse.sum(axis=(-2, -1)).clip(1e-300)
        )
    summed: Array = by_group.sum(axis=1)
    return summed


class _Residuals(NamedTuple):
    """Of the mean vectors of a layer's groups, each of shape (B, K, R)."""

    # V^-1 (y - X beta), and the same times the vectors in each mean.
    weighted: Array
    counted: Array


class Likelihood:
    def __init__(self, data: Sequence[Statistics], parameters: Array) -> None:
        self._layers = [each.layer.at(parameters) for each in data]
        self._scatters = [each.scatter for each in data]
        self.gls = Gls(self._layers)
        self.beta = self.gls.fit([each.means for each in data if each.means is not None])
        self._squares: Array = np.zeros(1)
        self._residuals = [
            None if each.means is None else self._about_the_fit(layer, each.means)
            for layer, each in zip(self._layers, data, strict=True)
        ]

    def _about_the_fit(self, layer: Layer, means: Array) -> _Residuals:
        assert layer.design
        residuals = means - layer.design.predict(self.beta)
        weighted = times(layer.precision, residuals)
        counted = weighted * layer.design.counts[..., None]
        self._squares = self._squares + (counted * residuals).sum(axis=(1, 2))
        return _Residuals(weighted, counted)

    @cached_property
    def derivatives_of_v(self) -> list[DerivativesOfV]:
        return [DerivativesOfV(layer, self.gls) for layer in self._layers]

    @cached_property
    def information(self) -> Information:
        return information(self.gls, self.derivatives_of_v)

    @cached_property
    def deviance(self) -> Array:
        """Minus twice the log-likelihood, up to a constant; infinite where V is not valid."""
        deviance = self._squares - _log_determinant(self.gls.covariance)
        for layer, scatter in zip(self._layers, self._scatters, strict=True):
            deviance = deviance + _log_determinants(layer)
            if scatter is not None:
                deviance = deviance + _inner(layer.precision, scatter)
        return np.where(np.isfinite(deviance), deviance, np.inf)

    @cached_property
    def derivatives(self) -> Derivatives:
        expected, C = self.information.expected, self.gls.covariance
        shape = len(self.beta), expected.shape[1]
        gradient, observed = np.zeros(shape), np.zeros((*shape, shape[1])) - expected
        u = np.zeros((*shape, C.shape[1]))
        for dV, scatter, residuals in zip(
            self.derivatives_of_v, self._scatters, self._residuals, strict=True
        ):
            layer, by_v = dV.layer, dV.of_determinants / -2
            if scatter is not None:
                whitened = layer.precision @ scatter
                by_v = by_v + whitened @ layer.precision / 2
                observed += dV.traces(whitened)
            gradient += dV.along(by_v[:, None])[:, 0]
            if residuals and layer.design:
                moved = _applied(dV.G, residuals.weighted[:, None])
                gradient += times(flat(moved), residuals.counted.reshape(len(moved), -1)) / 2
                weighted = _applied(layer.precision[:, None], moved)
                counted = weighted * layer.design.counts[:, None, :, None]
                observed += flat(counted) @ flat(moved).swapaxes(1, 2)
                u += layer.design.project(weighted)
            _subtract_curvature_of_rates(observed, layer, by_v, residuals)
        return Derivatives(
            gradient, expected, observed - u @ C @ transposed(u), self.information.scale
        )


def _applied(matrices: Array, vectors: Array) -> Array:
    """Symmetric matrices times vectors, of shapes (B, m, K, R, R) and (B, m, K, R)."""
    if matrices.shape[2] == 1:
        return vectors @ matrices[:, :, 0]
    return times(matrices, vectors)


def _subtract_curvature_of_rates(
    observed: Array, layer: Layer, by_v: Array, residuals: _Residuals | None
) -> None:
    def slope_along(change: Array) -> Array:
        slope = _inner(by_v, change)
        if residuals:
            slope += (residuals.counted * times(change, residuals.weighted)).sum(axis=(1, 2)) / 2
        return slope

    for summand in layer.summands:
        if (rate := summand.rate) is not None:
            variance = layer.values[summand.variance]
            observed[:, rate, rate] -= variance * slope_along(layer.matrix(summand, 2))
            mixed = slope_along(layer.matrix(summand, 1))
            observed[:, rate, summand.variance] -= mixed
            observed[:, summand.variance, rate] -= mixed
