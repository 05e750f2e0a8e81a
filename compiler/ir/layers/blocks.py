"""Blocks of unlike clusters, whose effects are absorbed as in Henderson's mixed model equations.

Let V be the covariance within a block but for the block's own effects, whose columns are Z and whose
covariance is G. With A = Z' V^-1 Z and B = Z' V^-1 X, and H = (A + G^-1)^-1,

    X' (V + Z G Z')^-1 X = X' V^-1 X - B' H B,        |V + Z G Z'| = |V| |I + A G|.

So the clusters stay apart, and each block needs one matrix with two rows for each of its effects:

    N = [ -A  I ]        N^-1 = [ -H       I - H A   ]        |N| = +-|I + A G|.
        [  I  G ]               [ I - A H  A - A H A ]

N needs no inverse of G, so a variance can be 0. A fixed intercept has 0 in place of its I, and 1 in G.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from trialspec.compiler.arrays import (
    Array,
    Indices,
    Mask,
    as_diagonal,
    at_cells,
    diagonal,
    joined,
    outer,
    pick,
    stacked,
    stacked_rows,
    summed_by,
    symmetric_inverse,
    transposed,
)
from trialspec.compiler.ir.covariance import Covariance
from trialspec.compiler.ir.fixed import Design
from trialspec.compiler.ir.groups import Groups
from trialspec.compiler.ir.levels import Level
from trialspec.core.caching import cached_property


class InBlocks(NamedTuple):
    """How a layer's groups lie in J kinds of block, each with q effects."""

    Z: Array  # (B, K, R, q)
    kind: Indices  # (K,)
    counts: Array  # (B, J)
    # G is linear in the parameters.
    derivatives: Array  # (m, q, q)
    is_fixed: Mask  # (q,)

    @classmethod
    def of(cls, groups: Groups, covariance: Covariance, *, fixed: bool) -> "InBlocks | None":
        """None where blocks have no effects."""
        terms = [term for term in covariance.terms if term.level is Level.BLOCK]
        period = np.arange(groups.sizes.shape[2])
        columns: list[Array] = [np.ones((1, 1, len(period)))] if fixed else []
        size = len(columns) + sum(len(term.columns) for term in terms)
        if not (groups.blocks and size):
            return None
        derivatives = np.zeros((len(covariance.parameters), size, size))
        for term in terms:
            first = len(columns)
            columns += [at_cells(e.loading, groups.sequence[:, None], period) for e in term.columns]
            for (i, j), parameter in term.parameters.items():
                cells = [first + i, first + j], [first + j, first + i]
                derivatives[covariance.place(parameter.name)][cells] = 1
        is_fixed = np.arange(size) < fixed
        return cls(stacked(columns, -1), *groups.blocks, derivatives, is_fixed)

    def of_groups(self, groups: Indices) -> "InBlocks":
        return self._replace(Z=pick(self.Z, groups, 1), kind=self.kind[groups])

    def of_scenarios(self, scenarios: Indices) -> "InBlocks":
        return self._replace(Z=pick(self.Z, scenarios), counts=pick(self.counts, scenarios))

    def covariance(self, values: list[Array]) -> Array:
        """G, of shape (B, 1, q, q)."""
        return np.tensordot(stacked(values), self.derivatives, 1)[:, None]

    def summed(self, design: Design, each: Array) -> Array:
        """Over the clusters of one block of each kind: from (B, K, ...) to (B, J, ...)."""
        weights = design.counts / self.counts[:, self.kind]
        return summed_by(self.kind, each, weights, labels=self.counts.shape[1])

    def project(self, design: Design, vectors: Array) -> Array:
        """Z' v in a block of each kind: from (B, K, R) to (B, J, q)."""
        return self.summed(design, (vectors[..., None, :] @ self.Z)[..., 0, :])

    def products(self, design: Design, middle: Array) -> Array:
        """Z' middle [Z X] in a block of each kind: (B, J, q, q + p)."""
        left = self.Z.swapaxes(-1, -2) @ middle
        return joined([self.summed(design, left @ each) for each in (self.Z, design.matrices)])


@dataclass(frozen=True)
class BlockEffects:
    blocks: InBlocks
    G: Array
    # [A B]
    products: Array

    def less(self, products: Array) -> "BlockEffects":
        return replace(self, products=self.products - products)

    @property
    def q(self) -> int:
        return len(self.blocks.is_fixed)

    @cached_property
    def _balanced(self) -> tuple[Array, Array]:
        """N in units in which A has a diagonal of 1, and those units."""
        q, fixed = self.q, self.blocks.is_fixed
        A = self.products[..., :q]
        is_empty = diagonal(A) <= 0
        root = np.sqrt(np.where(is_empty, 1.0, diagonal(A)))
        N = np.zeros((max(len(A), len(self.G)), A.shape[1], 2 * q, 2 * q))
        N[..., :q, :q] = -A / outer(root, root) - as_diagonal(is_empty & fixed)
        N[..., :q, q:] = N[..., q:, :q] = as_diagonal(~fixed)
        N[..., q:, q:] = self.G * outer(root, root) + as_diagonal(fixed)
        return N, np.concatenate([1 / root, root], axis=-1)

    @cached_property
    def inverse(self) -> Array:
        """N^-1, of shape (B, J, 2 q, 2 q)."""
        N, unit = self._balanced
        return symmetric_inverse(N) * outer(unit, unit)

    @cached_property
    def log_determinant(self) -> Array:
        N, unit = self._balanced
        of_fixed = -2 * np.log(unit[..., : self.q]) @ self.blocks.is_fixed
        summed: Array = (self.blocks.counts * (np.linalg.slogdet(N)[1] + of_fixed)).sum(axis=1)
        return summed

    @property
    def dominance(self) -> Array:
        """The most that any effect's variance is, as a multiple of that of its estimate."""
        largest: Array = (diagonal(self.G) * diagonal(self.products[..., : self.q])).max(
            axis=(1, 2)
        )
        return largest

    @cached_property
    def solved(self) -> Array:
        """N^-1 [B; 0], of shape (B, J, 2 q, p)."""
        solved: Array = self.inverse[..., : self.q] @ self.products[..., self.q :]
        return solved

    @property
    def shift(self) -> Array:
        """-H B: with the blocks' effects absorbed, X acts as X + Z times this."""
        return self.solved[..., : self.q, :]

    def crossed(self, left: Array, right: Array) -> Array:
        """The sum over blocks of left' right, for matrices of shape (B, J, n, p)."""
        counted = stacked_rows(left * self.blocks.counts[..., None, None])
        product: Array = counted.swapaxes(1, 2) @ stacked_rows(right)
        return product

    @property
    def taken(self) -> Array:
        """B' H B over all blocks: what they take from X' V^-1 X."""
        return -self.crossed(self.products[..., self.q :], self.shift)

    def sandwich(self, products: Array) -> Array:
        """What X' M X gains if X is X - Z H B, from the `products` of a symmetric M."""
        shift = self.shift
        half = self.crossed(shift, products[..., self.q :] + products[..., : self.q] @ shift / 2)
        return half + transposed(half)

    def fitted_covariance(self, blocks: InBlocks, design: Design, C: Array) -> Array:
        """What X C X' gains if the blocks' effects are among the coefficients: (B, K, R, R)."""
        with_beta = self.shift @ C[:, None]
        own = with_beta @ self.shift.swapaxes(-1, -2) - self.inverse[..., : self.q, : self.q]
        half = blocks.Z @ (
            with_beta[:, blocks.kind] @ design.matrices.swapaxes(-1, -2)
            + own[:, blocks.kind] @ blocks.Z.swapaxes(-1, -2) / 2
        )
        gained: Array = (half + half.swapaxes(-1, -2)) * design.counts[..., None, None]
        return gained
