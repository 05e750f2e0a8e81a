"""What REML can learn about the variance parameters.

With G_i = dV / d(parameter i) and C the covariance of beta, the expected information is (Kenward
and Roger 1997, section 4), summed over every vector of every layer,

    2 I_ij = tr(V^-1 G_i V^-1 G_j) - 2 tr(C Q_ij) + tr(C P_i C P_j),
    P_i = X' V^-1 G_i V^-1 X,        Q_ij = X' V^-1 G_i V^-1 G_j V^-1 X.

Their P_i has the other sign, which cancels wherever it is used.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np

from trialspec.backends.native.formula.derivatives import DerivativesOfBlocks, DerivativesOfV
from trialspec.compiler.arrays import (
    Array,
    Mask,
    as_diagonal,
    diagonal,
    eigen,
    outer,
    traces_of_products,
    transposed,
)
from trialspec.compiler.ir.layers.gls import Gls

# On the scale of a unit diagonal, an eigenvalue below this is rounding error.
NO_INFORMATION = 1e-10


@dataclass(frozen=True)
class Information:
    C: Array  # (B, p, p)
    P: Array  # (B, m, p, p)
    expected: Array  # (B, m, m)
    # About the information on each parameter if beta and the others were known.
    scale: Array  # (B, m)
    blocks: DerivativesOfBlocks | None


def information(gls: Gls, layers: Iterable[DerivativesOfV]) -> Information:
    """It reads the layers one at a time, so a generator keeps the memory small."""
    C = gls.covariance
    twice: Array = np.zeros(1)
    scale: Array = np.zeros(1)
    P: Array = np.zeros(1)
    products: Array = np.zeros(1)
    for dV in layers:
        layer = dV.layer
        twice = twice + dV.traces(as_diagonal(dV.copies) - 2 * dV.leverage)
        scale = scale + dV.scale
        if layer.dropout:
            twice = twice + 2 * layer.dropout.traces(dV.of_determinants)
        if design := layer.design:
            P = P + dV.of_each(design.sandwich)
        if design and layer.blocks:
            products = products + dV.of_each(partial(layer.blocks.products, design))
    blocks = DerivativesOfBlocks(gls.blocks, products) if gls.blocks else None
    if blocks:
        P = P + blocks.P
        twice = twice + blocks.traces - 2 * blocks.traces_of_q(C)
        scale = scale + np.abs(diagonal(blocks.traces))
    CP = C[:, None] @ P
    return Information(C, P, (twice + traces_of_products(CP, CP)) / 2, scale / 2, blocks)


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


def standardised(matrix: Array, scale: Array, free: Mask) -> tuple[Array, Array]:
    """An information matrix in its natural units, and those. Parameters that are not free have none."""
    free = free & (scale > 0)
    unit = np.where(free, scale**-0.5, 0.0)
    return matrix * outer(unit, unit) + as_diagonal(~free), unit


def uncertainty(matrix: Array, scale: Array, free: Mask) -> Uncertainty:
    """From an information matrix. Parameters that are not free count as known."""
    scaled, unit = standardised(matrix, scale, free)
    amounts, directions = eigen(scaled)
    return Uncertainty(directions * unit[..., None], amounts)
