"""A layer: independent vectors that share a covariance matrix V, and perhaps an X.

It is an error stratum of the analysis of variance; in a `.trial` file a stratum is a block.
`decomposition.py` says where layers come from. Here V is the sum of the summands,

    V = sum over summands of parameter * matrix(rate),

with a row and a column for each mean. A row that is not observed is padded with a variance of 1,
and has 0 in the precision, so that it counts for nothing.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from trialspec.compiler.arrays import (
    Array,
    Indices,
    Mask,
    at_cells,
    cholesky,
    collapsed,
    diagonal,
    diagonal_of,
    outer,
    pick,
    stacked,
    total,
    transposed,
    triangular_inverse,
)
from trialspec.compiler.ir.covariance import Covariance, Summand
from trialspec.compiler.ir.fixed import Design
from trialspec.compiler.ir.layers.blocks import InBlocks
from trialspec.compiler.ir.layers.dropout import Dropout
from trialspec.compiler.ir.levels import Level
from trialspec.core.caching import cached_property

# Larger layers are cut up, so that their derivatives never exist all at once.
_CELLS_IN_A_PIECE = 1_000_000


@dataclass(frozen=True)
class Layer:
    level: Level
    # With loadings of shape (B, K, R).
    summands: list[Summand]
    # Each parameter's value, of shape (B,).
    values: list[Array]
    period: Indices  # (R,)
    # For each level within it, which rows have the same units. Other rows share no such effect.
    units: dict[Level, Indices]
    observed: Mask  # (B, K, R)
    # How many independent vectors each group has. It is the same for rows that are correlated.
    copies: Array  # (B, K, R)
    design: Design | None = None
    # Whether each vector has a fixed effect of its own, common to its rows.
    has_own_intercept: bool = False
    # Where people drop out, their effects are here and not among the summands. See `dropout.py`.
    person: "Layer | None" = None
    # Where blocks are absorbed, their effects are here. See `blocks.py`.
    blocks: InBlocks | None = None

    @classmethod
    def of_rows(
        cls, covariance: Covariance, sequence: Indices, period: Indices, units: dict[Level, Indices]
    ) -> "Layer":
        """Of single observations, and not their means. `sequence` has the shape (K, R)."""
        summands = [
            summand.with_loadings(lambda each: collapsed(at_cells(each, sequence, period)))
            for summand in covariance.summands
        ]
        once = np.ones((1, 1, len(period)))
        return cls(Level.BLOCK, summands, covariance.values, period, units, once > 0, once)

    def at(self, parameters: Array) -> "Layer":
        """With other values of the parameters: (B, m)."""
        return replace(
            self, values=[*parameters.T], person=self.person and self.person.at(parameters)
        )

    @cached_property
    def dropout(self) -> Dropout | None:
        return Dropout(self.person) if self.person else None

    def matrix(self, summand: Summand, order: int = 0) -> Array:
        """One summand's matrix, or its derivative by the rate, of shape (B, K, R, R)."""
        matrix = summand.matrix(np.abs(self.period[:, None] - self.period), self.values, order)
        unit = self.units[summand.level]
        return matrix * (unit[:, None] == unit) if unit.any() else matrix

    def _sum(self, summands: list[Summand], order: int = 0) -> Array:
        rows = len(self.period)
        parts = (
            self.values[t.variance][:, None, None, None] * self.matrix(t, order) for t in summands
        )
        return total(parts) if summands else np.zeros((1, 1, rows, rows))

    @property
    def _is_complete(self) -> bool:
        return self.observed.shape[1] == 1 and bool(self.observed.all())

    @property
    def of_summands(self) -> Array:
        return self._sum(self.summands)

    @cached_property
    def covariance(self) -> Array:
        summed = self.of_summands + self.dropout.covariance if self.dropout else self.of_summands
        if self._is_complete:
            return summed
        padded = summed * outer(1.0 * self.observed, 1.0 * self.observed)
        diagonal_of(padded)[...] += ~self.observed
        return padded

    def factors(self) -> tuple[Array, Array]:
        """L with L L' = V, and its inverse without the rows that are not observed.

        They are not kept: a model holds all its layers, so each array kept here adds to its peak memory.
        """
        root = cholesky(self.covariance)
        whitening = triangular_inverse(root)
        diagonal_of(whitening)[...] *= self.observed
        return root, whitening

    @cached_property
    def _inverse_and_pivots(self) -> tuple[Array, Array]:
        root, whitening = self.factors()
        return transposed(whitening) @ whitening, diagonal(root).copy()

    @property
    def inverse(self) -> Array:
        return self._inverse_and_pivots[0]

    @property
    def pivots(self) -> Array:
        """The diagonal of L."""
        return self._inverse_and_pivots[1]

    @cached_property
    def precision(self) -> Array:
        """V^-1, less what an intercept of the vector's own takes from it."""
        return without_intercept(self.inverse) if self.has_own_intercept else self.inverse

    def derivative(self, parameter: int) -> Array:
        """Of the summands, by one parameter."""
        for summand in self.summands:
            if summand.variance == parameter:
                return self.matrix(summand)
        return self._sum([each for each in self.summands if each.rate == parameter], 1)

    @cached_property
    def parameters(self) -> list[int]:
        """The places of those that V depends on."""
        summands = self.summands + (self.person.summands if self.person else [])
        return sorted({n for each in summands for n in (each.variance, each.rate) if n is not None})

    def derivatives(self, parameters: Iterable[int]) -> Array:
        """dV by each of these, of shape (B, m, K, R, R)."""
        each = {n: self.derivative(n) for n in parameters}
        if self.dropout:
            for n, D in self.dropout.D.items():
                each[n] = each[n] + self.dropout.moved(D)
        return stacked([*each.values()])

    @cached_property
    def is_shared(self) -> bool:
        """Whether all its groups have one V."""
        if self.person and not (self.person.is_shared and self.person.copies.shape[1] == 1):
            return False
        arrays = [
            self.observed,
            *(a for t in self.summands for a in (t.loading, t.other) if a is not None),
        ]
        return all(array.shape[1] == 1 for array in arrays)

    def pooled(self, each: Array) -> Array:
        """A quantity of each group, summed if the groups share one V."""
        return each.sum(axis=1, keepdims=True) if self.is_shared else each

    def _picked(self, indices: Indices, axis: int) -> "Layer":
        summands = [
            summand.with_loadings(lambda each: pick(each, indices, axis))
            for summand in self.summands
        ]
        observed, copies = (pick(array, indices, axis) for array in (self.observed, self.copies))
        return replace(self, summands=summands, observed=observed, copies=copies)

    def of_groups(self, groups: Indices) -> "Layer":
        return replace(
            self._picked(groups, 1),
            design=self.design and self.design.select(groups),
            person=self.person and self.person.of_groups(groups),
            blocks=self.blocks and self.blocks.of_groups(groups),
        )

    def of_scenarios(self, scenarios: Indices) -> "Layer":
        return replace(
            self._picked(scenarios, 0),
            values=[pick(value, scenarios) for value in self.values],
            design=self.design and self.design.of_scenarios(scenarios),
            person=self.person and self.person.of_scenarios(scenarios),
            blocks=self.blocks and self.blocks.of_scenarios(scenarios),
        )

    def without(self, rows: Mask) -> "Layer":
        """With these rows, of shape (K, R), no longer observed."""
        person = self.person and replace(
            self.person.without(rows), copies=self.person.copies * ~rows
        )
        return replace(self, observed=self.observed & ~rows, person=person)

    def pieces(self) -> Iterator["Layer"]:
        groups, step = self.copies.shape[1], max(1, _CELLS_IN_A_PIECE // len(self.period) ** 2)
        if self.is_shared or groups <= step:
            yield self
        else:
            yield from (
                self.of_groups(np.arange(groups)[at : at + step]) for at in range(0, groups, step)
            )


def without_intercept(precision: Array) -> Array:
    """W - W 1 (1' W 1)^-1 1' W: the precision that is left when a constant is estimated."""
    sums = precision.sum(axis=-1)
    overall = sums.sum(axis=-1)[..., None, None]
    left: Array = precision - outer(sums, sums) / np.where(overall > 0, overall, np.inf)
    return left
