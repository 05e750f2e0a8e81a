"""What REML can learn about the variance parameters.

With G_i = dV / d(parameter i) and C the covariance of beta, the expected information is (Kenward
and Roger 1997, section 4), summed over every vector of every layer,

    2 I_ij = tr(V^-1 G_i V^-1 G_j) - 2 tr(C Q_ij) + tr(C P_i C P_j),
    P_i = X' V^-1 G_i V^-1 X,        Q_ij = X' V^-1 G_i V^-1 G_j V^-1 X.

Their P_i has the other sign, which cancels wherever it is used.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trialspec.compiler.arrays import (
    Array,
    Mask,
    as_diagonal,
    diagonal,
    eigen,
    outer,
    stacked,
    transposed,
)
from trialspec.compiler.ir.layers.layer import Layer

# On the scale of a unit diagonal, an eigenvalue below this is rounding error.
NO_INFORMATION = 1e-10


class DerivativesOfV:
    """In one layer: each G_i, V^-1 G_i (`relative`), and the traces of their products."""

    def __init__(self, layer: Layer, C: Array) -> None:
        self.layer, self._C = layer, C
        self.G = layer.derivatives()
        self.relative: Array = layer.precision[:, None] @ self.G
        self.copies = layer.pooled(layer.copies)

    @cached_property
    def _columns(self) -> Array:
        return transposed(_flat(self.relative.swapaxes(-1, -2)))

    def traces(self, weight: Array) -> Array:
        """The sum over groups of tr(weight V^-1 G_i V^-1 G_j), of shape (B, m, m)."""
        return _flat(weight[:, None] @ self.relative) @ self._columns

    def counted_traces(self) -> Array:
        """The same, with each vector of the layer counted once."""
        return _flat(self.copies[:, None, ..., None] * self.relative) @ self._columns

    @cached_property
    def leverage(self) -> Array:
        """V^-1 X C X', summed over each group's vectors: (B, K, R, R)."""
        if (design := self.layer.design) is None:
            return np.zeros((1, 1, 1, 1))
        return self.layer.precision @ design.fitted_covariance(self._C, pooled=self.layer.is_shared)


def _flat(matrices: Array) -> Array:
    return matrices.reshape(*matrices.shape[:2], -1)


@dataclass(frozen=True)
class Information:
    C: Array  # (B, p, p)
    P: Array  # (B, m, p, p)
    expected: Array  # (B, m, m)
    # The information on each parameter if beta and the others were known.
    scale: Array  # (B, m)


def information(C: Array, layers: Iterable[DerivativesOfV]) -> Information:
    """It reads the layers one at a time, so a generator keeps the memory small."""
    if_beta_known: Array = np.zeros(1)
    traces_of_q: Array = np.zeros(1)
    P: Array = np.zeros(1)
    for dV in layers:
        if_beta_known = if_beta_known + dV.counted_traces()
        if design := dV.layer.design:
            middle = dV.relative @ dV.layer.precision[:, None]
            P = P + stacked([design.sandwich(each) for each in middle.swapaxes(0, 1)])
            traces_of_q = traces_of_q + dV.traces(dV.leverage)
    CP = C[:, None] @ P
    twice = if_beta_known - 2 * traces_of_q + _flat(CP) @ transposed(_flat(CP.swapaxes(-1, -2)))
    return Information(C, P, twice / 2, diagonal(if_beta_known) / 2)


@dataclass(frozen=True)
class Uncertainty:
    """The covariance W of the estimated parameters, as directions and the information along each.

    Parameters that cannot be told apart, such as the cluster and residual variances of clusters of
    one, leave a direction without information. That matters only if the test depends on it.
    """

    directions: Array  # (B, m, m), in columns
    amounts: Array  # (B, m)

    def variance(self, gradients: Array) -> Array:
        """Of functions of the parameters, from gradients of shape (B, n, m)."""
        along = (gradients @ self.directions) ** 2
        variance: Array = (along / np.maximum(self.amounts, NO_INFORMATION)[:, None]).sum(axis=-1)
        return variance

    @property
    def covariance(self) -> Array:
        inverse = np.where(self.amounts > NO_INFORMATION, 1 / self.amounts, 0.0)
        return (self.directions * inverse[:, None]) @ transposed(self.directions)


def uncertainty(matrix: Array, scale: Array, free: Mask) -> Uncertainty:
    """From an information matrix. Parameters that are not free count as known."""
    free = free & (scale > 0)
    unit = np.where(free, scale**-0.5, 0.0)
    amounts, directions = eigen(matrix * outer(unit, unit) + as_diagonal(~free))
    return Uncertainty(directions * unit[..., None], amounts)
