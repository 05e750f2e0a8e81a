"""The fixed effects X: for each sequence's periods, and for the rows of a layer.

X is [common, own]. The period columns are most of it and are the same for every sequence, so they
are held once, and each product with X is worked out in those two parts.
"""

from dataclasses import dataclass, replace
from enum import Enum
from typing import NamedTuple

import numpy as np

from trialspec.compiler.arrays import (
    Array,
    Indices,
    Mask,
    at_cells,
    joined,
    pick,
    row_times,
    stacked_rows,
    summed_by,
    transposed,
)
from trialspec.core.caching import cached_property


class Role(Enum):
    """What a column of X stands for. The value is its variable in R and SAS."""

    INTERCEPT = "intercept"
    PERIOD = "period"
    TIME = "time"
    BATCH = "batch"
    ARM = "arm"
    EFFECT = "treated"


class Column(NamedTuple):
    name: str
    role: Role
    # The period, the sequence or the condition that it stands for.
    which: int = 0
    exposure: int = 0
    # Whether it is the dose times the periods since the last baseline.
    is_slope: bool = False
    # An effect that is fitted, but left out of its condition's average, is not.
    is_tested: bool = True


@dataclass(frozen=True)
class FixedEffects:
    common: Array  # (T, p0)
    own: Array  # (S, T, p1)
    columns: tuple[Column, ...]

    @property
    def roles(self) -> list[Role]:
        return list(dict.fromkeys(column.role for column in self.columns))

    @property
    def by_exposure(self) -> bool:
        return any(column.exposure for column in self.columns)

    @property
    def has_slope(self) -> bool:
        return any(column.is_slope for column in self.columns)

    def tested(self, condition: int) -> Mask:
        """The columns whose average is that condition's effect."""
        return np.array(
            [c.role is Role.EFFECT and c.which == condition and c.is_tested for c in self.columns]
        )

    def rows(self, sequence: Indices, period: Indices) -> Array:
        return np.hstack([self.common[period], self.own[sequence, period]])

    def select(self, kept: Mask) -> "FixedEffects":
        split = self.common.shape[1]
        columns = tuple(column for column, keep in zip(self.columns, kept, strict=True) if keep)
        return FixedEffects(self.common[:, kept[:split]], self.own[..., kept[split:]], columns)

    def predict(self, beta: Array) -> Array:
        """X beta, of shape (B, S, T)."""
        return _predict(self.common, self.own, beta)

    def of_groups(self, sequence: Indices, counts: Array) -> "Design":
        """For groups of clusters, with a row for each period."""
        period = np.arange(len(self.common))
        return Design(self.common, self.own, sequence, counts, sequence[:, None], period)


def _predict(common: Array, own: Array, beta: Array) -> Array:
    split = common.shape[1]
    separate = row_times(beta[:, split:], stacked_rows(own).swapaxes(-1, -2))
    return separate.reshape(len(beta), *own.shape[-3:-1]) + (beta[:, :split] @ common.T)[:, None]


@dataclass(frozen=True)
class Design:
    """X for K groups of alike units. Every sum counts each group's units."""

    common: Array  # (R, p0)
    # With a leading axis where each simulated trial has covariates of its own.
    own: Array  # (S, R, p1), or (B, S, R, p1)
    # Which of `own` each group has. It ascends, and leaves none out.
    which: Indices  # (K,)
    counts: Array  # (B, K)
    # The cell of the layout that each row lies in.
    sequence: Indices  # (K, R)
    period: Indices  # (R,)

    def at_rows(self, cells: Array) -> Array:
        """Values by sequence and period, at the rows: (B, K, R)."""
        return at_cells(cells, self.sequence, self.period)

    def of_periods(self, period: Indices) -> "Design":
        """From a row for each period, to these."""
        return replace(
            self, common=self.common[period], own=self.own[..., period, :], period=period
        )

    @cached_property
    def matrices(self) -> Array:
        """Each group's X: (K, R, p), or (B, K, R, p)."""
        return joined([self.common, self.own.take(self.which, -3)])

    def select(self, groups: Indices) -> "Design":
        used, which = np.unique(self.which[groups], return_inverse=True)
        counts = pick(self.counts, groups, axis=1)
        return replace(
            self,
            own=self.own.take(used, -3),
            which=which,
            counts=counts,
            sequence=self.sequence[groups],
        )

    def of_scenarios(self, scenarios: Indices) -> "Design":
        own = self.own[scenarios] if self.own.ndim == 4 else self.own
        return replace(self, own=own, counts=pick(self.counts, scenarios))

    def _by_own(self, array: Array) -> Array:
        """Sums over the units of the groups that share their X, for an array of shape (B, K, ...)."""
        if self.own.shape[-3] == len(self.which):
            return array * self.counts.reshape(*self.counts.shape, *[1] * (array.ndim - 2))
        return summed_by(self.which, array, self.counts)

    @cached_property
    def _counts_by_own(self) -> Array:
        return self._by_own(np.ones((1, 1)))

    def predict(self, beta: Array) -> Array:
        """X beta, of shape (B, K, R)."""
        return _predict(self.common, self.own, beta)[:, self.which]

    def project(self, vectors: Array) -> Array:
        """The sum of X' v, for vectors of shape (B, K, R) or (B, m, K, R)."""
        summed = self._by_own(vectors.swapaxes(1, -2)).swapaxes(1, -2)
        flat = summed.reshape(*summed.shape[:-2], -1)
        own = row_times(flat, stacked_rows(self.own))
        return np.concatenate([summed.sum(axis=-2) @ self.common, own], axis=-1)

    def sandwich(self, middle: Array) -> Array:
        """The sum of X' A X, for symmetric matrices A of shape (B, K, R, R)."""
        if middle.shape[1] == 1:
            counts = self._counts_by_own
            overall = middle[:, 0] * counts.sum(axis=1)[:, None, None]
            own = (middle @ self.own) * counts[..., None, None]
        else:
            summed = self._by_own(middle)
            overall, own = summed.sum(axis=1), summed @ self.own
        split, size = self.common.shape[1], self.common.shape[1] + self.own.shape[-1]
        common = transposed(self.common)
        product = np.empty((len(own), size, size))
        product[:, :split, :split] = common @ overall @ self.common
        product[:, :split, split:] = common @ own.sum(axis=1)
        product[:, split:, :split] = product[:, :split, split:].swapaxes(1, 2)
        flat = transposed(stacked_rows(self.own))
        product[:, split:, split:] = flat @ stacked_rows(own)
        return product

    def fitted_covariance(self, C: Array, *, pooled: bool) -> Array:
        """Each group's count times X C X', of shape (B, K, R, R); `pooled` sums over groups."""
        split = self.common.shape[1]
        left = self.common @ C[:, :split]
        common = (left[..., :split] @ transposed(self.common))[:, None]
        half = left[:, None, :, split:] + self.own @ C[:, None, split:, split:] / 2
        if not pooled:
            cross = half @ transposed(self.own)
            each: Array = (common + cross + cross.swapaxes(-1, -2))[:, self.which]
            return each * self.counts[..., None, None]
        counts = self._counts_by_own[..., None, None]
        rows = len(self.common)
        weighted = (half * counts).swapaxes(1, 2)
        flat = stacked_rows(self.own.swapaxes(-1, -2))
        cross = (weighted.reshape(len(weighted), rows, -1) @ flat)[:, None]
        summed: Array = common * counts.sum(axis=1, keepdims=True) + cross + cross.swapaxes(-1, -2)
        return summed


def independent_columns(gram: Array, lengths: Array | None = None) -> Mask:
    """From X'X, the columns that the ones before them do not determine.

    `lengths` are the columns' squared lengths before anything was projected out of them.
    """
    left = gram.copy()
    lengths = gram.diagonal() if lengths is None else lengths
    kept = np.zeros(len(gram), bool)
    for index in range(len(gram)):
        pivot = left[index, index]
        kept[index] = pivot > 1e-10 * lengths[index]
        if kept[index]:
            left[index:, index:] -= np.outer(left[index:, index], left[index, index:] / pivot)
    return kept
