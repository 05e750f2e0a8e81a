"""What REML can learn about the variance parameters.

With G_i = dV / d(parameter i) and C the covariance of beta, the expected information is (Kenward
and Roger 1997, section 4), summed over every vector of every layer,

    2 I_ij = tr(V^-1 G_i V^-1 G_j) - 2 tr(C Q_ij) + tr(C P_i C P_j),
    P_i = X' V^-1 G_i V^-1 X,        Q_ij = X' V^-1 G_i V^-1 G_j V^-1 X.

Their P_i has the other sign, which cancels wherever it is used.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from trialspec.compiler.arrays import (
    Array,
    Mask,
    as_diagonal,
    diagonal,
    eigen,
    flat,
    outer,
    stacked,
    times,
    traces_of_products,
    transposed,
)
from trialspec.compiler.ir.layers.blocks import BlockEffects
from trialspec.compiler.ir.layers.gls import Gls
from trialspec.compiler.ir.layers.layer import Layer

# On the scale of a unit diagonal, an eigenvalue below this is rounding error.
NO_INFORMATION = 1e-10


class DerivativesOfV:
    """In one layer: each G_i, V^-1 G_i V^-1 (`middle`), and the traces of their products.

    It holds those of the layer's own parameters. What it returns is for all m.
    """

    def __init__(self, layer: Layer, gls: Gls) -> None:
        self.layer, self._gls = layer, gls
        self._own = layer.parameters or [0]
        self._spread = np.eye(len(layer.values))[self._own]
        self.G = layer.derivatives(self._own)
        precision = layer.precision[:, None]
        self.middle: Array = precision @ self.G @ precision
        self.copies = layer.pooled(layer.copies)

    def along(self, matrices: Array) -> Array:
        """The sum over groups of tr(A G_j), for matrices A of shape (B, n, K, R, R): (B, n, m)."""
        if self.G.shape[2] < matrices.shape[2]:
            # Groups that differ only in what is observed share their G.
            matrices = matrices.sum(axis=2)
        return flat(matrices) @ flat(self.G).swapaxes(1, 2) @ self._spread

    def traces(self, weight: Array) -> Array:
        """The sum over groups of tr(weight V^-1 G_i V^-1 G_j), of shape (B, m, m)."""
        return self._spread.T @ self.along(weight[:, None] @ self.middle)

    def of_each(self, product: Callable[[Array], Array]) -> Array:
        """A linear function of each V^-1 G_i V^-1, of shape (B, m, ...)."""
        own = stacked([product(each) for each in self.middle.swapaxes(0, 1)])
        every = np.zeros((len(own), len(self.layer.values), *own.shape[2:]))
        every[:, self._own] = own
        return every

    def second(self, W: Array) -> Array:
        """The sum of W_ij V^-1 G_i V^-1 G_j V^-1, of shape (B, K, R, R)."""
        weighted = self._spread @ W @ self._spread.T @ flat(self.G)
        weighted = weighted.reshape(len(weighted), *self.G.shape[1:])
        precision, dropout = self.layer.precision, self.layer.dropout
        left = (self.middle @ weighted).sum(axis=1)
        second: Array = (left + precision @ dropout.curvature(W) if dropout else left) @ precision
        return second

    @property
    def scale(self) -> Array:
        """About twice its information on each parameter, if all else were known."""
        by_group = np.einsum("...rs,...rs->...", self.middle, self.G)
        return times(by_group, np.abs(self.copies).max(axis=-1)) @ self._spread

    @cached_property
    def leverage(self) -> Array:
        """V^-1 X C X', summed over each group's vectors: (B, K, R, R)."""
        if self.layer.design is None:
            return np.zeros((1, 1, 1, 1))
        return self.layer.precision @ self._gls.fitted_covariance(self.layer)

    @cached_property
    def of_determinants(self) -> Array:
        """The derivative by V of n log |V| - log |C|."""
        return (as_diagonal(self.copies) - self.leverage) @ self.layer.precision


class DerivativesOfBlocks:
    """In the letters of `compiler/ir/layers/blocks.py`, N is as a V and N^-1 [B; 0] as its V^-1 X."""

    def __init__(self, effects: BlockEffects, products: Array) -> None:
        """`products` are those of each V^-1 G_i V^-1: (B, m, J, q, q + p)."""
        self.effects, self.products, q = effects, products, effects.q
        self.dN = np.zeros((*products.shape[:3], 2 * q, 2 * q))
        self.dN[..., :q, :q] = products[..., :q]
        self.dN[..., q:, q:] = effects.blocks.derivatives[:, None]
        # As G_i V^-1 X, but that B moves too.
        self.moved: Array = self.dN @ effects.solved[:, None]
        self.moved[..., :q, :] += products[..., q:]
        self._counted = (effects.inverse * effects.blocks.counts[..., None, None])[:, None]
        self.weighted: Array = self._counted @ self.moved

    @property
    def P(self) -> Array:
        """What they add to each P_i."""
        effects = self.effects
        lower = effects.solved[..., effects.q :, :]
        return stacked(
            [
                effects.sandwich(products) + effects.crossed(lower, dG @ lower)
                for products, dG in zip(
                    self.products.swapaxes(0, 1), effects.blocks.derivatives, strict=True
                )
            ]
        )

    @cached_property
    def traces(self) -> Array:
        return traces_of_products(self._counted @ self.dN, self.effects.inverse[:, None] @ self.dN)

    def traces_of_q(self, C: Array) -> Array:
        return flat(self.moved @ C[:, None, None]) @ flat(self.weighted).swapaxes(1, 2)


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
