"""Array conventions.

The first axis is the scenario and the second the group of alike clusters. Either has length 1 when
all share one value, so that what does not vary is computed once. Shapes are written with B
scenarios, K groups, S sequences, T periods, R rows of a layer, p fixed effects and m variance
parameters.
"""

import math
from collections.abc import Iterable
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating[Any]]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]

# Up to this many, a product with their indicators is the fastest way to sum by label.
_FEW_LABELS = 50
_ROUNDING = 1e-14
_LARGEST_REUSED_BYTES = 32_000_000


def reuse_freed_memory() -> None:
    """Call it before long work on large arrays, which otherwise spends a third of its time on page faults.

    glibc hands freed memory back to the system, unless it has seen a larger block freed (mallopt(3), on
    M_MMAP_THRESHOLD). This one is never touched, so it costs nothing.
    """
    np.empty(_LARGEST_REUSED_BYTES, np.uint8)


def collapsed(array: NDArray[Any], axis: int = 1) -> NDArray[Any]:
    """The array with an axis cut to length 1, if nothing varies along it."""
    first = array.take([0], axis)
    return first if (array == first).all() else array


def pick(array: NDArray[Any], indices: Indices, axis: int = 0) -> NDArray[Any]:
    """Entries along an axis that may have been collapsed."""
    return array if array.shape[axis] == 1 else array.take(indices, axis)


def scenario(array: NDArray[Any], index: int) -> Any:
    return array[index if len(array) > 1 else 0]


def stacked(arrays: list[Array], axis: int = 1) -> Array:
    return np.stack(np.broadcast_arrays(*arrays), axis)


def joined(arrays: list[Array]) -> Array:
    """Along the last axis. The others need only broadcast."""
    shape = np.broadcast_shapes(*(each.shape[:-1] for each in arrays))
    return np.concatenate([np.broadcast_to(a, (*shape, a.shape[-1])) for a in arrays], axis=-1)


def outer(left: Array, right: Array) -> Array:
    products: Array = np.einsum("...i,...j->...ij", left, right)
    return products


def transposed(matrices: Array) -> Array:
    """A copy, because NumPy multiplies contiguous matrices several times faster."""
    return np.ascontiguousarray(matrices.swapaxes(-1, -2))


def diagonal(matrices: Array) -> Array:
    return matrices.diagonal(axis1=-2, axis2=-1)


def diagonal_of(matrices: Array) -> Array:
    """A view that can be written to."""
    view: Array = np.einsum("...ii->...i", matrices)
    return view


def as_diagonal(vectors: NDArray[Any]) -> Array:
    matrices = np.zeros((*vectors.shape, vectors.shape[-1]))
    diagonal_of(matrices)[...] = vectors
    return matrices


def as_correlation(covariances: Array) -> Array:
    sd = np.sqrt(diagonal(covariances))
    return covariances / outer(sd, sd)


def times(matrices: Array, vectors: Array) -> Array:
    applied: Array = np.einsum("...ij,...j->...i", matrices, vectors)
    return applied


def row_times(vectors: Array, matrices: Array) -> Array:
    """Vectors of shape (B, n) or (B, m, n), times one matrix or each scenario's own."""
    return (
        (vectors[:, None] @ matrices)[:, 0] if vectors.ndim < matrices.ndim else vectors @ matrices
    )


def flat(array: Array) -> Array:
    """From (B, m, ...) to (B, m, n)."""
    return array.reshape(*array.shape[:2], -1)


def stacked_rows(matrices: Array) -> Array:
    """From (..., K, R, p) to (..., K R, p)."""
    return matrices.reshape(*matrices.shape[:-3], -1, matrices.shape[-1])


def traces_of_products(left: Array, right: Array) -> Array:
    """tr(A_i B_j), summed over any groups, for matrices of shape (B, m, ..., R, R): (B, m, m)."""
    return flat(left) @ flat(right.swapaxes(-1, -2)).swapaxes(1, 2)


def symmetric_inverse(matrices: Array) -> Array:
    """The inverses, with NaN for a singular matrix so that it does not stop the batch."""
    try:
        inverse = np.linalg.inv(matrices)
    except np.linalg.LinAlgError:
        singular = (np.linalg.slogdet(matrices).sign == 0)[..., None, None]
        inverse = np.linalg.inv(np.where(singular, np.nan, matrices))
    return np.asarray((inverse + inverse.swapaxes(-1, -2)) / 2, dtype=np.float64)


def cholesky(matrices: Array) -> Array:
    """Each L with L L' = V, or NaN where V is not positive definite."""
    try:
        return np.asarray(np.linalg.cholesky(matrices), float)
    except np.linalg.LinAlgError:
        # LAPACK gives up the whole batch, so go column by column.
        factor = np.zeros(matrices.shape)
        for k in range(matrices.shape[-1]):
            left = matrices[..., k:, k] - times(factor[..., k:, :k], factor[..., k, :k])
            factor[..., k:, k] = left / np.sqrt(np.where(left[..., :1] > 0, left[..., :1], np.nan))
        return factor


def root(covariance: Array) -> Array:
    """The symmetric A with A A' = covariance, which may be singular.

    It is unique. The eigenvectors are not, so with them a seed's draws would vary by processor.
    """
    amounts, directions = np.linalg.eigh(covariance)
    amounts = np.where(amounts > _ROUNDING * amounts[..., -1:], amounts, 0.0)
    factor: Array = (directions * np.sqrt(amounts)[..., None, :]) @ transposed(directions)
    return factor


def triangular_inverse(lower: Array) -> Array:
    """By substitution, row by row. For a batch that is several times faster than LAPACK's inverse."""
    inverse, reciprocals = np.zeros(lower.shape), 1 / diagonal(lower)
    scaled = lower * -reciprocals[..., None]
    diagonal_of(inverse)[...] = reciprocals
    for k in range(1, lower.shape[-1]):
        np.matmul(scaled[..., k, None, :k], inverse[..., :k, :k], out=inverse[..., k, None, :k])
    return inverse


def eigen(matrices: Array) -> tuple[Array, Array]:
    """Eigenvalues and eigenvectors of symmetric matrices. One that is not finite counts as 0."""
    values, vectors = np.linalg.eigh(np.nan_to_num(matrices, nan=0.0, posinf=0.0, neginf=0.0))
    return values, vectors


def total(arrays: Iterable[Array]) -> Array:
    """The sum of one or more arrays, which need only broadcast."""
    return reduce(np.add, arrays)


def summed_by(label: Indices, array: Array, weights: Array | None = None, labels: int = 0) -> Array:
    """From (B, K, ...) to (B, labels, ...): the sums, with weights of shape (B, K)."""
    weights = np.ones(len(label)) * (np.ones((1, 1)) if weights is None else weights)
    count, rest = labels or label.max() + 1, array.shape[2:]
    each = np.broadcast_to(flat(array), (len(array), len(label), math.prod(rest)))
    if np.array_equal(label, np.arange(count).repeat(len(label) // count)):
        # Runs of one length, as in most trials.
        runs = each.reshape(len(each), count, -1, each.shape[2])
        summed = weights.reshape(len(weights), count, 1, -1) @ runs
    elif count <= _FEW_LABELS:
        summed = ((label == np.arange(count)[:, None]) * weights[:, None]) @ each
    else:
        order = np.argsort(label, kind="stable")
        present, starts = np.unique(label[order], return_index=True)
        summed = np.zeros((max(len(each), len(weights)), count, each.shape[2]))
        summed[:, present] = np.add.reduceat((each * weights[..., None])[:, order], starts, axis=1)
    return summed.reshape(len(summed), count, *rest)


def at_cells(cells: Array, sequence: Indices, period: Indices) -> Array:
    """Values by sequence and period, (B, S, T), at some cells. Either axis may be collapsed."""
    sequence = sequence if cells.shape[1] > 1 else np.zeros((1,) * sequence.ndim, np.intp)
    return cells[:, sequence, period if cells.shape[2] > 1 else np.zeros_like(period)]
