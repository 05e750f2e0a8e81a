"""V as a sum over the parameters of the random terms.

Take two observations of one unit of a term's level, with loadings z and z' for one of its columns
and w and w' for another. To their covariance, the column's variance and the two columns' covariance add

    variance * z z' * correlation(lag)        and        covariance * (z w' + w z').
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from trialspec.compiler.arrays import Array, Indices, Mask, at_cells, outer, stacked, total
from trialspec.compiler.ir.levels import Level
from trialspec.compiler.ir.structures import Structure
from trialspec.compiler.ir.terms import Component, Parameter, RandomEffect, Scale, Term
from trialspec.core.caching import cached_property


@dataclass(frozen=True)
class Summand:
    """A parameter times a matrix. `variance` and `rate` are places among the parameters."""

    level: Level
    structure: Structure
    scale: Scale
    variance: int
    rate: int | None
    loading: Array
    # For a covariance: the loading of the other column.
    other: Array | None = None

    def with_loadings(self, change: Callable[[Array], Array]) -> "Summand":
        """With the same change made to both loadings."""
        other = None if self.other is None else change(self.other)
        return replace(self, loading=change(self.loading), other=other)

    def at_cells(self, sequence: Indices, period: Indices) -> "Summand":
        return self.with_loadings(lambda loading: at_cells(loading, sequence, period))

    def matrix(self, lags: Indices, values: list[Array], order: int = 0) -> Array:
        """At a variance of 1, or its derivative by the rate, for loadings of shape (B, K, R)."""
        z, w = self.loading, self.other
        products = outer(z, z) if w is None else outer(z, w) + outer(w, z)
        rate = np.ones(1) if self.rate is None else values[self.rate]
        return products * self.structure.correlation(lags, rate, order)[:, None]

    def diagonal(self, values: list[Array]) -> Array:
        """What it adds to the variance of each cell or row."""
        z, w = self.loading, self.other
        return values[self.variance][:, None, None] * (z**2 if w is None else 2 * z * w)


@dataclass(frozen=True)
class Covariance:
    terms: tuple[Term, ...]

    @classmethod
    def uncorrelated(cls, effects: Iterable[RandomEffect]) -> "Covariance":
        return cls(tuple(Term((effect,)) for effect in effects))

    @cached_property
    def effects(self) -> list[RandomEffect]:
        """Every column of every term, with each level's slopes after its intercepts."""
        every = (effect for term in self.terms for effect in term.columns)
        return sorted(every, key=lambda effect: (effect.arms, effect.level, bool(effect.variable)))

    def has(self, component: Component) -> bool:
        return any(effect.component is component for effect in self.effects)

    def has_slope(self, level: Level) -> bool:
        return any(effect.variable and effect.level is level for effect in self.effects)

    @property
    def links_people(self) -> bool:
        """Whether different people share an effect."""
        return any(term.level is not Level.PERSON for term in self.terms)

    @property
    def decays(self) -> bool:
        return any(term.rate for term in self.terms)

    @cached_property
    def parameters(self) -> list[Parameter]:
        """Each effect's variance and its covariances with earlier columns, and then the rates."""
        rows = {
            effect.name: [term.parameters[i, j] for j in (i, *range(i))]
            for term in self.terms
            for i, effect in enumerate(term.columns)
        }
        found = {each.name: each for effect in self.effects for each in rows[effect.name]}
        for effect in self.effects:
            if rate := effect.rate:
                inside = effect.variance * rate.value * (1 - rate.value) != 0
                before = found[rate.name].estimated if rate.name in found else False
                found[rate.name] = Parameter(rate.name, rate.value, inside | before, is_rate=True)
        return [*found.values()]

    @property
    def values(self) -> list[Array]:
        return [parameter.value for parameter in self.parameters]

    @property
    def estimated(self) -> Mask:
        """Of shape (B, m)."""
        return stacked([1.0 * parameter.estimated for parameter in self.parameters]) > 0

    def place(self, name: str) -> int:
        return [parameter.name for parameter in self.parameters].index(name)

    @cached_property
    def summands(self) -> list[Summand]:
        """One for each variance and covariance, with loadings by sequence and period."""
        found = []
        for term in self.terms:
            for (i, j), parameter in term.parameters.items():
                # Only a first column decays, and it is never the row of a covariance.
                row, other = term.columns[i], None if i == j else term.columns[j].loading
                places = self.place(parameter.name), row.rate and self.place(row.rate.name)
                found.append(
                    Summand(row.level, row.structure, row.scale, *places, row.loading, other)
                )
        return sorted(found, key=lambda summand: summand.variance)

    def of_one_observation(self, *scales: Scale) -> Array:
        """The variance in each cell, (B, S, T), from the effects on these scales or from all."""
        chosen = (each for each in self.summands if not scales or each.scale in scales)
        return total([np.zeros((1, 1, 1)), *(each.diagonal(self.values) for each in chosen)])

    @property
    def of_linear_predictor(self) -> Array:
        """The variance in each cell of a conditional model's random effects."""
        return self.of_one_observation(Scale.LINK, Scale.MEAN)
