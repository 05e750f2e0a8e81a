"""The REML likelihood of a batch of trials at one point each, and its derivatives.

With S the cross-products of a layer's n vectors about X beta, and the letters of `formula/information.py`
(Harville 1977), summed over the layers:

    -2 log L = n log |V| + tr(V^-1 S) - log |C|
    d log L / dV = (V^-1 S + V^-1 X C X' - n I) V^-1 / 2
    observed information = tr(V^-1 S V^-1 G_i V^-1 G_j) - u_i' C u_j - I_ij,

where u_i = X' V^-1 G_i V^-1 (y - X beta). A rate adds a term, as V is not linear in it.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from trialspec.backends.native.coordinates import Derivatives
from trialspec.backends.native.formula.information import (
    DerivativesOfV,
    Information,
    information,
)
from trialspec.backends.native.reml.sufficient import Statistics
from trialspec.compiler.arrays import Array, as_diagonal, diagonal, outer, times, transposed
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


class Likelihood:
    def __init__(self, data: Sequence[Statistics], parameters: Array) -> None:
        self._layers = [replace(each.layer, values=[*parameters.T]) for each in data]
        self.gls = Gls(self._layers)
        self.beta = self.gls.fit([each.means for each in data if each.means is not None])
        self._residuals: list[Array | None] = []
        self._scatters: list[Array] = []
        for layer, (_, means, scatter) in zip(self._layers, data, strict=True):
            residuals = None
            if means is not None and layer.design:
                residuals = means - layer.design.predict(self.beta)
                weighted = residuals * layer.design.counts[..., None]
                if layer.is_shared:
                    scatter = scatter + (transposed(weighted) @ residuals)[:, None]
                else:
                    scatter = scatter + outer(weighted, residuals)
            self._residuals.append(residuals)
            self._scatters.append(scatter)

    @cached_property
    def derivatives_of_v(self) -> list[DerivativesOfV]:
        return [DerivativesOfV(layer, self.gls.covariance) for layer in self._layers]

    @cached_property
    def information(self) -> Information:
        return information(self.gls.covariance, self.derivatives_of_v)

    @cached_property
    def deviance(self) -> Array:
        """Minus twice the log-likelihood, up to a constant; infinite where V is not valid."""
        deviance = -_log_determinant(self.gls.covariance)
        for layer, scatter in zip(self._layers, self._scatters, strict=True):
            deviance = deviance + _log_determinants(layer) + _inner(layer.precision, scatter)
        return np.where(np.isfinite(deviance), deviance, np.inf)

    @cached_property
    def derivatives(self) -> Derivatives:
        expected, C = self.information.expected, self.gls.covariance
        gradient, observed = np.zeros(expected.shape[:2]), -expected
        u = np.zeros((*gradient.shape, C.shape[1]))
        for dV, scatter, residuals in zip(
            self.derivatives_of_v, self._scatters, self._residuals, strict=True
        ):
            layer = dV.layer
            whitened = layer.precision @ scatter
            by_v = (whitened + dV.leverage - as_diagonal(dV.copies)) @ layer.precision / 2
            gradient += _by_parameter(dV.G, by_v)
            observed += dV.traces(whitened)
            _subtract_curvature_of_rates(observed, layer, by_v)
            if residuals is not None and layer.design:
                u += layer.design.project(_moved(dV, times(layer.precision, residuals)))
        return Derivatives(
            gradient, expected, observed - u @ C @ transposed(u), self.information.scale
        )


def _by_parameter(G: Array, by_v: Array) -> Array:
    # Groups that differ only in what is observed share their G.
    by_v = by_v.sum(axis=1) if G.shape[2] == 1 else by_v
    return times(G.reshape(*G.shape[:2], -1), by_v.reshape(len(by_v), -1))


def _moved(dV: DerivativesOfV, vectors: Array) -> Array:
    """V^-1 G_i v, of shape (B, m, K, R)."""
    if dV.layer.is_shared:
        return vectors[:, None] @ transposed(dV.relative[:, :, 0])
    return times(dV.relative, vectors[:, None])


def _subtract_curvature_of_rates(observed: Array, layer: Layer, by_v: Array) -> None:
    for summand in layer.summands:
        if summand.rate is not None:
            variance = layer.values[summand.variance]
            observed[:, summand.rate, summand.rate] -= variance * _inner(
                by_v, layer.matrix(summand, 2)
            )
            mixed = _inner(by_v, layer.matrix(summand, 1))
            observed[:, summand.rate, summand.variance] -= mixed
            observed[:, summand.variance, summand.rate] -= mixed
