"""Generalized least squares over the layers that have an X (Stroup 2013, chapter 16).

C = (sum of X' V^-1 X)^-1        beta = C (sum of X' V^-1 y)

If the weights W come from a working covariance, C is the sandwich (Liang and Zeger 1986):

    C = B^-1 (sum of X' W V W X) B^-1,        B = sum of X' W X
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trialspec.compiler.arrays import Array, symmetric_inverse, times, total
from trialspec.compiler.ir.fixed import Design
from trialspec.compiler.ir.layers.layer import Layer


@dataclass(frozen=True)
class Gls:
    # Those whose precision weights the means; and the true ones, if they are others.
    layers: Sequence[Layer]
    true_layers: Sequence[Layer] = ()

    @property
    def designs(self) -> list[tuple[Layer, Design]]:
        return [(layer, layer.design) for layer in self.layers if layer.design]

    @cached_property
    def information(self) -> Array:
        summed = total(design.sandwich(layer.precision) for layer, design in self.designs)
        if any(layer.has_own_intercept for layer, _ in self.designs):
            summed[:, 0, 0] = 1  # The overall intercept has a column of zeros, and stays at 0.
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
        return layer.design.fitted_covariance(self.covariance, pooled=layer.is_shared)

    def fit(self, means: Sequence[Array]) -> Array:
        """Beta, from the mean vector of each group, for each of `designs`."""
        pairs = zip(self.designs, means, strict=True)
        return times(self._inverse, total(d.project(times(s.precision, y)) for (s, d), y in pairs))
