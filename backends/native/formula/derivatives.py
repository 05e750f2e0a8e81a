"""How V moves with its parameters, in the letters of `information.py`."""

from collections.abc import Callable

import numpy as np

from trialspec.compiler.arrays import (
    Array,
    as_diagonal,
    flat,
    stacked,
    times,
    traces_of_products,
)
from trialspec.compiler.ir.layers.blocks import BlockEffects
from trialspec.compiler.ir.layers.gls import Gls
from trialspec.compiler.ir.layers.layer import Layer
from trialspec.core.caching import cached_property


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
