"""Coordinates in which the valid variance parameters are a box.

They are the parameters themselves, but for a term of several columns. Its matrix is L L', as in lme4,
and its coordinates are the lower triangle of L. The last of them is held as its square d, so that
the likelihood is not flat where the matrix turns singular. Then d >= 0 is their only constraint.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from trialspec.compiler.arrays import Array, Mask, diagonal, transposed
from trialspec.compiler.ir.covariance import Covariance


class Derivatives(NamedTuple):
    """Of a log-likelihood."""

    gradient: Array
    expected: Array
    observed: Array
    # Each coordinate's information if the others were known, which sets its natural unit.
    scale: Array


class Coordinates:
    def __init__(self, covariance: Covariance, coefficients: Iterable[float] = ()) -> None:
        """`start` is at the true values of a lone model. Any coefficients come last, unbounded."""
        every = [
            (each.value[0], each.estimated[0], 0.0, 1.0 if each.is_rate else np.inf)
            for each in covariance.parameters
        ] + [(value, True, -np.inf, np.inf) for value in coefficients]
        self.start, self.estimated, self.lowest, self.highest = map(
            np.array, zip(*every, strict=True)
        )
        # A parameter is its own coordinate if that is `_linear`, plus products of two coordinates.
        self._linear = np.ones(len(self.start))
        self._products: list[tuple[int, int, int]] = []
        for term in (term for term in covariance.terms if term.columns[1:]):
            place = {cell: covariance.place(each.name) for cell, each in term.parameters.items()}
            factor = _factor(term.matrix[0])
            for (i, j), at in place.items():
                is_d = j == len(factor) - 1
                self.start[at], self._linear[at] = factor[i, j] * self.estimated[at], is_d
                self.lowest[at] = 0 if is_d else -np.inf
                self._products += [(at, place[i, n], place[j, n]) for n in range(j + 1 - is_d)]

    def free(self, point: Array) -> Mask:
        """The coordinates that are estimated, and not at a bound."""
        free: Mask = self.estimated & (point > self.lowest) & (point < self.highest)
        return free

    def on_boundary(self, point: Array) -> Mask:
        return np.asarray((self.free(point) != self.estimated).any(axis=1))

    def parameters(self, point: Array) -> Array:
        parameters = point * self._linear
        for at, left, right in self._products:
            parameters[:, at] += point[:, left] * point[:, right]
        return parameters

    def jacobian(self, point: Array) -> Array:
        jacobian = np.tile(np.diag(self._linear), (len(point), 1, 1))
        for at, left, right in self._products:
            jacobian[:, at, left] += point[:, right]
            jacobian[:, at, right] += point[:, left]
        return jacobian

    def derivatives(self, point: Array, by_parameter: Derivatives) -> Derivatives:
        """By the chain rule."""
        if not self._products:
            return by_parameter
        gradient, expected, observed, scale = by_parameter
        bend = np.zeros_like(observed)
        for at, left, right in self._products:
            bend[:, left, right] += gradient[:, at]
            bend[:, right, left] += gradient[:, at]
        jacobian = self.jacobian(point)
        return Derivatives(
            (gradient[:, None] @ jacobian)[:, 0],
            transposed(jacobian) @ expected @ jacobian - bend,
            transposed(jacobian) @ observed @ jacobian - bend,
            (scale[:, None] @ jacobian**2)[:, 0] + np.abs(diagonal(bend)),
        )


def _factor(matrix: Array) -> Array:
    """L by Cholesky's method, with d in its corner. At a pivot of 0 a search could not start."""
    factor, left = np.zeros(matrix.shape), matrix.copy()
    for n in range(len(matrix) - 1):
        if left[n, n] <= 1e-9 * matrix[n, n]:
            left[n, n] = matrix.max() / 100
        factor[n:, n] = left[n:, n] / np.sqrt(left[n, n])
        left -= np.outer(factor[:, n], factor[:, n])
    factor[-1, -1] = max(left[-1, -1], 0)
    return factor
