"""Generalized least squares over the strata that have an X (Stroup 2013, chapter 16).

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
from trialspec.compiler.ir.layers.layer import Stratum


@dataclass(frozen=True)
class Gls:
    # Those whose precision weights the means; and the true ones, if they are others.
    strata: Sequence[Stratum]
    true_strata: Sequence[Stratum] = ()

    @property
    def designs(self) -> list[tuple[Stratum, Design]]:
        return [(stratum, stratum.design) for stratum in self.strata if stratum.design]

    @cached_property
    def information(self) -> Array:
        summed = total(design.sandwich(stratum.precision) for stratum, design in self.designs)
        if any(stratum.has_own_intercept for stratum, _ in self.designs):
            summed[:, 0, 0] = 1  # The overall intercept has a column of zeros, and stays at 0.
        return summed

    @cached_property
    def _inverse(self) -> Array:
        return np.ascontiguousarray(symmetric_inverse(self.information))

    @cached_property
    def score_covariance(self) -> Array:
        """The middle of the sandwich. With the true weights it is the information."""
        if not self.true_strata:
            return self.information
        pairs = zip(self.designs, self.true_strata, strict=True)
        return total(
            d.sandwich(s.precision @ true.covariance @ s.precision) for (s, d), true in pairs
        )

    @cached_property
    def covariance(self) -> Array:
        """C, of shape (B, p, p)."""
        return (
            self._inverse @ self.score_covariance @ self._inverse
            if self.true_strata
            else self._inverse
        )

    def fit(self, means: Sequence[Array]) -> Array:
        """Beta, from the mean vector of each group, for each of `designs`."""
        pairs = zip(self.designs, means, strict=True)
        return times(self._inverse, total(d.project(times(s.precision, y)) for (s, d), y in pairs))
