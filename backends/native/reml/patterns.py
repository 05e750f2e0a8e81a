"""The data of a cohort with dropout: each cluster's means for each pattern of dropout.

The letters are those of `compiler/ir/layers/dropout.py`. A period's GLS mean draws on the earlier
outcomes of those who have left, so unlike a plain mean it depends on the parameters.
"""

from typing import NamedTuple

import numpy as np

from trialspec.compiler.arrays import Array, Indices, pick, times, transposed
from trialspec.compiler.ir.layers.dropout import Dropout


class ByPattern(NamedTuple):
    """Beyond a pattern's last period its means are arbitrary, and count for nothing."""

    means: Array  # (B, K, P, T)
    people: Array  # (B, K, P)
    # 1 up to each pattern's last period, and then 0.
    stays: Array  # (P, T)
    # Each group's kind of people.
    kind: Indices

    def take(self, trials: Indices) -> "ByPattern":
        return self._replace(means=self.means[trials], people=pick(self.people, trials))


class People:
    """The people of a layer's clusters, at one value of the parameters."""

    def __init__(self, data: ByPattern, dropout: Dropout) -> None:
        self._data, self._dropout = data, dropout
        self._whiten = transposed(dropout.U)
        innovations = (data.means @ self._whiten) * data.stays
        sums = (data.people[:, :, None] @ innovations)[:, :, 0]
        self.means = times(dropout.L, dropout.w * sums)

    def about(self, fitted: Array) -> "Deviations":
        """From each cluster's fitted means, its random effects included."""
        data, dropout = self._data, self._dropout
        apart = data.means - fitted[:, :, None]
        counted = apart * data.people[..., None]
        scatter = [
            counted[:, members].transpose(0, 2, 3, 1) @ apart[:, members].swapaxes(1, 2)
            for members in _members(data.kind)
        ]
        # Entry (u, s) is the sum of innovation s over those who are observed in both periods.
        sums = data.stays.T @ ((counted @ self._whiten) * data.stays)
        shifts = {n: np.einsum("...us,...us->...u", D, sums) for n, D in dropout.D.items()}
        return Deviations(np.concatenate(scatter, axis=1), shifts)


class Deviations(NamedTuple):
    """Of the patterns' means. With e a person's deviations and S their covariance:"""

    # The sum of e e', for each group of the layer of people.
    scatter: Array
    # For each of their parameters, the sum over a cluster's people of U G_i S^-1 e: (B, K, T).
    shifts: dict[int, Array]


def _members(kind: Indices) -> list[Indices | slice]:
    if not kind.any():
        return [slice(None)]
    return [np.flatnonzero(kind == one) for one in range(kind.max() + 1)]
