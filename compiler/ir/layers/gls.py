"""Generalized least squares over the layers that have an X (Stroup 2013, chapter 16).

C = (sum of X' V^-1 X)^-1        beta = C (sum of X' V^-1 y)

If the weights W come from a working covariance, C is the sandwich (Liang and Zeger 1986):

    C = B^-1 (sum of X' W V W X) B^-1,        B = sum of X' W X
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from trialspec.compiler.arrays import (
    Array,
    Mask,
    diagonal,
    eigen,
    outer,
    symmetric_inverse,
    times,
    total,
    transposed,
)
from trialspec.compiler.ir.fixed import Design
from trialspec.compiler.ir.layers.blocks import BlockEffects
from trialspec.compiler.ir.layers.layer import Layer
from trialspec.core.caching import cached_property


@dataclass(frozen=True)
class Gls:
    # Those whose precision weights the means; and the true ones, if they are others.
    layers: Sequence[Layer]
    true_layers: Sequence[Layer] = ()

    @property
    def designs(self) -> list[tuple[Layer, Design]]:
        return [(layer, layer.design) for layer in self.layers if layer.design]

    @cached_property
    def blocks(self) -> BlockEffects | None:
        """Where they are absorbed."""
        if (blocks := self.layers[0].blocks) is None:
            return None
        products = (s.blocks.products(d, s.precision) for s, d in self.designs if s.blocks)
        return BlockEffects(blocks, blocks.covariance(self.layers[0].values), total(products))

    @cached_property
    def information(self) -> Array:
        summed = total(design.sandwich(layer.precision) for layer, design in self.designs)
        if self.blocks:
            summed = summed - self.blocks.taken
        if not self.designs[0][1].common[:, 0].any():
            summed[:, 0, 0] = 1  # Fixed blocks leave the overall intercept at 0.
        return summed

    @cached_property
    def _inverse(self) -> Array:
        return np.ascontiguousarray(symmetric_inverse(self.information))

    @cached_property
    def score_covariance(self) -> Array:
        """The middle of the sandwich. With the true weights it is the information."""
        if not self.true_layers:
            return self.information
        pairs = zip(self.designs, self.true_layers, strict=True)
        return total(
            d.sandwich(s.precision @ true.covariance @ s.precision) for (s, d), true in pairs
        )

    @cached_property
    def covariance(self) -> Array:
        """C, of shape (B, p, p)."""
        return (
            self._inverse @ self.score_covariance @ self._inverse
            if self.true_layers
            else self._inverse
        )

    def fitted_covariance(self, layer: Layer) -> Array:
        """X C X', summed over the vectors that share each of a layer's matrices."""
        assert layer.design
        each = layer.design.fitted_covariance(self.covariance, pooled=layer.is_shared)
        if self.blocks and layer.blocks:
            gained = self.blocks.fitted_covariance(layer.blocks, layer.design, self.covariance)
            return each + layer.pooled(gained)
        return each

    def fit(self, means: Sequence[Array]) -> Array:
        """Beta, from the mean vector of each group, for each of `designs`."""
        score: Array = np.zeros(1)
        for (layer, design), y in zip(self.designs, means, strict=True):
            weighted = times(layer.precision, y)
            score = score + design.project(weighted)
            if self.blocks and layer.blocks:
                by_block = layer.blocks.project(design, weighted)[..., None]
                score = score + self.blocks.crossed(self.blocks.shift, by_block)[..., 0]
        return times(self._inverse, score)


class PartialInverse:
    """A generalized inverse of what is left of the information, in units that the whole sets."""

    def __init__(self, information: Array, whole: Array) -> None:
        unit = diagonal(whole) ** -0.5
        amounts, directions = eigen(information * outer(unit, unit))
        self._kept, self._directions = amounts > 1e-12, directions * unit[..., None]
        scaled = self._directions / np.where(self._kept, amounts, np.inf)[..., None, :]
        self.inverse: Array = scaled @ transposed(self._directions)

    def can_estimate(self, L: Array) -> Mask:
        along = np.abs(L @ self._directions).max(axis=-2)
        is_within: Mask = (along * ~self._kept).max(axis=-1) <= 1e-5 * along.max(axis=-1)
        return is_within


@dataclass(frozen=True, kw_only=True)
class GlsOfAPart(Gls):
    """Of some of the observations, which may leave some coefficients without an estimate."""

    # The information of all of them.
    whole: Array

    @cached_property
    def _partial(self) -> PartialInverse:
        return PartialInverse(self.information, self.whole)

    @cached_property
    def _inverse(self) -> Array:
        return self._partial.inverse

    def can_estimate(self, row: Array) -> Mask:
        return self._partial.can_estimate(row[None])
