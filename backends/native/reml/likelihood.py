"""The REML likelihood of a batch of trials at one point each, and its derivatives.

With S the cross-products of a layer's n vectors about X beta, and the letters of `formula/information.py`
(Harville 1977), summed over the layers:

    -2 log L = n log |V| + tr(V^-1 S) - log |C|
    d log L / dV = (V^-1 S + V^-1 X C X' - n I) V^-1 / 2
    observed information = tr(V^-1 S V^-1 G_i V^-1 G_j) - u_i' C u_j - I_ij,

where u_i = X' V^-1 G_i V^-1 (y - X beta). A rate adds a term, as V is not linear in it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trialspec.backends.native.coordinates import Derivatives
from trialspec.backends.native.formula.derivatives import DerivativesOfV
from trialspec.backends.native.formula.information import (
    Information,
    information,
)
from trialspec.backends.native.reml.patterns import Deviations, People
from trialspec.backends.native.reml.sufficient import Statistics
from trialspec.compiler.arrays import (
    Array,
    flat,
    outer,
    stacked,
    stacked_rows,
    times,
    transposed,
)
from trialspec.compiler.ir.covariance import Summand
from trialspec.compiler.ir.layers.blocks import BlockEffects
from trialspec.compiler.ir.layers.gls import Gls
from trialspec.compiler.ir.layers.layer import Layer
from trialspec.compiler.ir.levels import Level
from trialspec.core.caching import cached_property


def _inner(left: Array, right: Array) -> Array:
    summed: Array = (left * right).sum(axis=(-3, -2, -1))
    return summed


def _log_determinant(matrices: Array) -> Array:
    sign, size = np.linalg.slogdet(matrices)
    return np.where(sign > 0, size, np.nan)


def _log_determinants(layer: Layer) -> Array:
    """n log |V|. Rows of different units are independent, and may differ in n."""
    copies = layer.pooled(layer.copies)
    by_group = 2 * (copies * np.log(layer.pivots)).sum(axis=-1)
    if layer.has_own_intercept:
        by_group = by_group + copies.max(axis=-1) * np.log(
            layer.inverse.sum(axis=(-2, -1)).clip(1e-300)
        )
    summed: Array = by_group.sum(axis=1)
    return summed


class _Residuals(NamedTuple):
    """Of the mean vectors of a layer's groups."""

    # V^-1 (y - X beta), with any absorbed blocks in V.
    weighted: Array  # (B, K, R)
    # The vectors in each mean.
    counts: Array  # (B, K, 1)
    deviations: Deviations | None

    def quadratic(self, matrices: Array) -> Array:
        by_row = self.counts * self.weighted * times(matrices, self.weighted)
        summed: Array = by_row.sum(axis=(1, 2))
        return summed


class Likelihood:
    def __init__(self, data: Sequence[Statistics], parameters: Array) -> None:
        self._layers = [each.layer.at(parameters) for each in data]
        self._scatters = [each.scatter for each in data]
        self.gls = Gls(self._layers)
        cohorts = [
            People(each.by_pattern, layer.dropout) if each.by_pattern and layer.dropout else None
            for layer, each in zip(self._layers, data, strict=True)
        ]
        means = [c.means if c else each.means for c, each in zip(cohorts, data, strict=True)]
        assert means[0] is not None
        self.beta = self.gls.fit([means[0]])
        self._squares: Array = np.zeros(1)
        self._residuals = [
            None if y is None else self._about_the_fit(layer, y, cohort)
            for layer, y, cohort in zip(self._layers, means, cohorts, strict=True)
        ]

    def _about_the_fit(self, layer: Layer, means: Array, cohort: People | None) -> _Residuals:
        design, deviations = layer.design, None
        residuals = means - design.predict(self.beta) if design else means
        counts = design.counts[..., None] if design else np.ones((1, 1, 1))
        weighted = times(layer.precision, residuals)
        if design and layer.blocks and (effects := self.gls.blocks):
            # Minus each block's predicted effects, and then Z' times its weighted residuals.
            solved = times(
                effects.inverse[..., : effects.q], layer.blocks.project(design, weighted)
            )
            predicted, self._by_block = -solved[..., : effects.q], solved[..., effects.q :]
            within = residuals - times(layer.blocks.Z, predicted[:, layer.blocks.kind])
            weighted = times(layer.precision, within)
        if cohort and layer.dropout:
            # The people's own part of the residuals is counted with them.
            own = times(layer.dropout.covariance, weighted)
            residuals, deviations = residuals - own, cohort.about(means - own)
            assert self._scatters[-1] is not None
            self._scatters[-1] = self._scatters[-1] + self._layers[-1].pooled(deviations.scatter)
        self._squares = self._squares + (counts * weighted * residuals).sum(axis=(1, 2))
        return _Residuals(weighted, counts, deviations)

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
        if self.gls.blocks:
            deviance = deviance + self.gls.blocks.log_determinant
        for layer, scatter in zip(self._layers, self._scatters, strict=True):
            deviance = deviance + _log_determinants(layer)
            if scatter is not None:
                deviance = deviance + _inner(layer.precision, scatter)
        return np.where(np.isfinite(deviance), deviance, np.inf)

    @cached_property
    def derivatives(self) -> Derivatives:
        expected, count = self.information.expected, len(self.beta)
        gradient = np.zeros((count, expected.shape[1]))
        observed = np.zeros((count, 1, 1)) - expected
        for dV, scatter, residuals in zip(
            self.derivatives_of_v, self._scatters, self._residuals, strict=True
        ):
            layer, by_v = dV.layer, dV.of_determinants / -2
            if scatter is not None:
                whitened = layer.precision @ scatter
                by_v = by_v + whitened @ layer.precision / 2
                observed += dV.traces(whitened)
            gradient += dV.along(by_v[:, None])[:, 0]
            if residuals:
                self._add_residuals(layer, residuals, gradient, observed)
            _subtract_curvature_of_rates(observed, layer, by_v, residuals)
        return Derivatives(gradient, expected, observed, self.information.scale)

    def _add_residuals(
        self, layer: Layer, residuals: _Residuals, gradient: Array, observed: Array
    ) -> None:
        """With a their weighted values, that is a' G_i a / 2 and (G_i a)' V^-1 (G_j a) - u_i' C u_j."""
        a, counts = residuals.weighted, residuals.counts
        moved = stacked([_applied(layer.derivative(n), a) for n in range(len(layer.values))])
        gradient += times(flat(moved), (counts * a).reshape(len(a), -1)) / 2
        if residuals.deviations and (dropout := layer.dropout):
            # The layer of people counts all of each shift, but its mean is this layer's.
            shifts = np.zeros(moved.shape)
            for n, shift in residuals.deviations.shifts.items():
                shifts[:, n] = shift
                moved[:, n] += _applied(transposed(dropout.L), dropout.w * shift)
            observed -= flat(shifts * dropout.w[:, None]) @ flat(shifts).swapaxes(1, 2)
        weighted = (moved.swapaxes(1, 2) @ layer.precision).swapaxes(1, 2)
        observed += flat(weighted * counts[:, None]) @ flat(moved).swapaxes(1, 2)
        if (design := layer.design) is None:
            return
        u = design.project(weighted)
        if layer.blocks and (effects := self.gls.blocks):
            upper = stacked([layer.blocks.project(design, v) for v in weighted.swapaxes(0, 1)])
            u = u + self._add_blocks(effects, upper, gradient, observed)
        observed -= u @ self.gls.covariance @ transposed(u)

    def _add_blocks(
        self, effects: BlockEffects, upper: Array, gradient: Array, observed: Array
    ) -> Array:
        """The same terms with N for V, and their part of u. A simulated trial's blocks are held one by one."""
        q, dG = effects.q, effects.blocks.derivatives
        a, lower = self._by_block, effects.solved[..., q:, :]
        fitted = lower @ self.gls.covariance[:, None] @ transposed(lower)
        by_g = (outer(a, a) + fitted - effects.inverse[..., q:, q:]).sum(axis=1) / 2
        gradient += np.einsum("brs,mrs->bm", by_g, dG)
        moved = np.concatenate([upper, a[:, None] @ dG], axis=-1)
        observed += flat(times(effects.inverse[:, None], moved)) @ flat(moved).swapaxes(1, 2)
        u: Array = flat(moved) @ stacked_rows(effects.solved)
        return u


def _applied(matrices: Array, vectors: Array) -> Array:
    """v' A, for vectors of shape (B, K, R). One product serves where the groups share their A."""
    if matrices.shape[1] == 1:
        return vectors @ matrices[:, 0]
    return (vectors[..., None, :] @ matrices)[..., 0, :]


def _subtract_curvature_of_rates(
    observed: Array, layer: Layer, by_v: Array, residuals: _Residuals | None
) -> None:
    def slope_along(summand: Summand, order: int) -> Array:
        if layer.dropout and summand.level is Level.PERSON:
            change = layer.dropout.whitened(layer.dropout.person.matrix(summand, order))
            return _inner(by_v, layer.dropout.moved(change))
        change = layer.matrix(summand, order)
        return _inner(by_v, change) + (residuals.quadratic(change) / 2 if residuals else 0)

    for summand in layer.summands + (layer.person.summands if layer.person else []):
        if (rate := summand.rate) is not None:
            observed[:, rate, rate] -= layer.values[summand.variance] * slope_along(summand, 2)
            mixed = slope_along(summand, 1)
            observed[:, rate, summand.variance] -= mixed
            observed[:, summand.variance, rate] -= mixed
