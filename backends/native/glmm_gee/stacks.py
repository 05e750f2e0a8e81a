"""Algebra on many small matrices, held with their rows and columns first and the batch last.

Each operation is then a few passes over long arrays, which beats a LAPACK call for each matrix
until the matrices are large.
"""

import numpy as np

from trialspec.compiler.arrays import Array

# The most rows for which that holds: of a product, and of an inverse.
_SMALL, _LARGE = 8, 20


def batch_first(matrices: Array) -> Array:
    return np.moveaxis(matrices, (0, 1), (-2, -1))


def batch_last(matrices: Array) -> Array:
    return np.moveaxis(matrices, (-2, -1), (0, 1))


def apply(matrices: Array, vectors: Array) -> Array:
    applied: Array = np.einsum("ij...,j...->i...", matrices, vectors)
    return applied


def product(left: Array, right: Array) -> Array:
    if len(left) > _SMALL:
        return batch_last(
            np.ascontiguousarray(batch_first(left)) @ np.ascontiguousarray(batch_first(right))
        )
    result: Array = np.einsum("ij...,jk...->ik...", left, right)
    return result


def _plus_one(matrices: Array) -> Array:
    size, work = len(matrices), matrices.copy()
    work[range(size), range(size)] += 1
    return work


def solve_one_plus(matrices: Array, vectors: Array) -> Array:
    """(I + A)^-1 v, for a product A of two positive semidefinite matrices."""
    if len(matrices) > _LARGE:
        return apply(inverse_of_one_plus(matrices)[0], vectors)
    # Gaussian elimination, and then substitution from the last row up.
    work, solved = _plus_one(matrices), vectors.copy()
    for k in range(len(work)):
        work[k, k + 1 :] /= work[k, k]
        solved[k] /= work[k, k]
        work[k + 1 :, k + 1 :] -= work[k + 1 :, k, None] * work[k, k + 1 :]
        solved[k + 1 :] -= work[k + 1 :, k] * solved[k]
    for k in reversed(range(len(work))):
        solved[:k] -= work[:k, k] * solved[k]
    return solved


def inverse_of_one_plus(matrices: Array) -> tuple[Array, Array]:
    """(I + A)^-1 and log |I + A|, for such an A."""
    size, work = len(matrices), _plus_one(matrices)
    if size > _LARGE:
        finite = np.nan_to_num(batch_first(work), nan=0, posinf=0, neginf=0)
        sign, logarithm = np.linalg.slogdet(finite)
        finite[sign <= 0] = np.eye(size)
        return batch_last(np.linalg.inv(finite)), np.where(sign > 0, logarithm, np.nan)
    # Gauss-Jordan elimination, in place.
    determinant = np.ones(work.shape[2:])
    for k in range(size):
        pivot, column = work[k, k].copy(), work[:, k].copy()
        determinant *= pivot
        work[:, k], work[k, k] = 0, 1
        row = work[k] / pivot
        work -= column[:, None] * row
        work[k] = row
    return work, np.log(determinant)
