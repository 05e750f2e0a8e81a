"""A cohort whose people leave for good, as one mean for each period.

Let one person's covariance be S = L L', with L lower triangular, and U = L^-1. Then U y holds the person's
innovations: what each outcome adds to the earlier ones. They are independent, and whoever leaves has
the first few of them. So a cohort is a series of independent samples of n_t people (Anderson 1957), and with
w = 1 / n its GLS means are L times the mean innovations. Their covariance is

    A^-1 = L diag(w) L'.

The n_t - 1 contrasts of each period go to the layer of people. But A^-1 is not linear in the parameters.
With D_i = U G_i U', its strictly lower triangle F_i, and the elementwise product *,

    d A^-1 / di = L (M * D_i) L',        M_st = w of the earlier of s and t,
    d2 A^-1 / di dj = -L (K_ij + K_ji) L',        K_ij = M * (F_i F_j') - F_i diag(w) F_j'.

So wherever a linear V has G_i V^-1 G_j, this one has L K_ij L' as well.
"""

from collections.abc import Iterator
from itertools import combinations_with_replacement
from typing import TYPE_CHECKING

import numpy as np

from trialspec.compiler.arrays import Array, flat, total, transposed
from trialspec.core.caching import cached_property

if TYPE_CHECKING:
    from trialspec.compiler.ir.layers.layer import Layer


class Dropout:
    def __init__(self, person: "Layer") -> None:
        """The copies of `person` are the people who are observed in each period."""
        self.person, (self.L, self.U) = person, person.factors()
        self.w = 1 / np.where(person.copies > 0, person.copies, np.inf)
        self._transposed_l, periods = transposed(self.L), len(person.period)
        # Every matrix here is linear in w. So many groups with one L need only one for each period.
        self._by_period = self.L.shape[1] == 1 and self.w.shape[1] > periods
        self._w = np.eye(periods)[None] if self._by_period else self.w

    @property
    def _earlier_w(self) -> Array:
        return self._w.take(np.minimum.outer(self.person.period, self.person.period), axis=-1)

    def _of_groups(self, half: Array) -> Array:
        """Each group's matrix, from those for `_w` that still lack their L' on the right."""
        matrices: Array = half @ self._transposed_l
        return _combined(self.w, matrices) if self._by_period else matrices

    @property
    def covariance(self) -> Array:
        return self._of_groups(self.L * self._w[..., None, :])

    def whitened(self, change: Array) -> Array:
        whitened: Array = self.U @ change @ self.U.swapaxes(-1, -2)
        return whitened

    @cached_property
    def D(self) -> dict[int, Array]:
        """For each parameter of one person's covariance."""
        return {n: self.whitened(self.person.derivative(n)) for n in self.person.parameters}

    def moved(self, D: Array) -> Array:
        """How the means' covariance changes, from the whitened change in one person's."""
        return self._of_groups(self.L @ (self._earlier_w * D))

    def _curvatures(self) -> Iterator[tuple[int, int, Array]]:
        """K_ij, for i up to j."""
        lower = {n: np.tril(D, -1) for n, D in self.D.items()}
        weighted = {n: F * self._w[..., None, :] for n, F in lower.items()}
        for i, j in combinations_with_replacement(lower, 2):
            upper = transposed(lower[j])
            yield i, j, self._earlier_w * (lower[i] @ upper) - weighted[i] @ upper

    def traces(self, weight: Array) -> Array:
        """The sum over groups of tr(weight L K_ij L'), for a symmetric weight: (B, m, m)."""
        if self._by_period:
            weight = _combined(self.w.swapaxes(1, 2), weight)
        inner, size = self._transposed_l @ weight @ self.L, len(self.person.values)
        traces = np.zeros((len(inner), size, size))
        for i, j, K in self._curvatures():
            traces[:, i, j] = traces[:, j, i] = np.einsum("...krs,...krs->...", inner, K)
        return traces

    def curvature(self, W: Array) -> Array:
        """The sum of W_ij L K_ij L', for a symmetric W of shape (B, m, m)."""
        half = total(
            K * (W[:, i, j] / (1 + (i == j)))[:, None, None, None] for i, j, K in self._curvatures()
        )
        return self._of_groups(self.L @ (half + half.swapaxes(-1, -2)))


def _combined(weights: Array, matrices: Array) -> Array:
    """From weights of shape (B, n, K) and matrices of shape (B, K, T, T): (B, n, T, T)."""
    sums = weights @ flat(matrices)
    return sums.reshape(*sums.shape[:2], *matrices.shape[2:])
