"""A batch of simulated trials as K independent units, each with R rows.

A unit is a block where the fit links its clusters, and else a cluster. A row holds the people of one subcluster
in one period. The rows of one cohort form a `set`, whose later rows lack those who have dropped out.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from trialspec.backends.native import recruitment
from trialspec.compiler.arrays import Array, Indices, diagonal, joined
from trialspec.compiler.ir.covariance import Covariance
from trialspec.compiler.ir.groups import Groups, Patterns
from trialspec.compiler.ir.layers.layer import Layer
from trialspec.compiler.ir.levels import Level
from trialspec.compiler.ir.model import Model
from trialspec.compiler.ir.sandwich import sandwich_unit
from trialspec.compiler.ir.terms import Component, RandomEffect, Term
from trialspec.core.caching import cached_property
from trialspec.core.choices import OutcomeModel


@dataclass(frozen=True)
class Rows:
    sequence: Indices  # (K, R)
    period: Indices  # (R,)
    # For each level, the rows that share a unit of it have the same number.
    units: dict[Level, Indices]
    people: Array  # (B, K, R)
    # The model's columns, and then those of any covariates and fixed blocks.
    X: Array  # (K, R, p), or (B, K, R, p) with covariates
    block: Indices  # (K,)
    loses_people: bool

    def by_block(self, random: np.random.Generator) -> Array:
        """A standard normal value for each block, at its units: (B, K, 1)."""
        return random.standard_normal((len(self.people), self.block.max() + 1, 1))[:, self.block]

    def of_cells(self, cells: Array) -> Array:
        """From (S, T) to (K, R)."""
        shape = self.sequence.max() + 1, self.period.max() + 1
        return np.broadcast_to(cells, np.maximum(cells.shape, shape))[self.sequence, self.period]

    @cached_property
    def sets(self) -> list[Indices]:
        unit = self.units[Level.PERSON]
        return [np.flatnonzero(unit == one) for one in np.unique(unit)]

    @cached_property
    def in_both(self) -> Array:
        """How many people each two rows have in common: (B, K, R, R)."""
        unit = self.units[Level.PERSON]
        fewer = np.minimum(self.people[..., None], self.people[..., None, :])
        both: Array = fewer * (unit[:, None] == unit)
        return both

    def layer(self, terms: Iterable[Term]) -> Layer:
        """Its `covariance` is that of two people, one in each row, who share these terms."""
        return Layer.of_rows(Covariance(tuple(terms)), self.sequence, self.period, self.units)

    def shared_and_own(self, terms: Sequence[Term]) -> tuple[Layer, Layer]:
        shared, own = (self.layer(terms_of(terms, of_people=each)) for each in (False, True))
        return shared, own


class Totals(NamedTuple):
    """The data, as far as a fit needs them."""

    events: Array  # (B, K, R): the sum of the outcomes
    exposure: Array  # (B, K, R): the people, or their time at risk
    # The sum of one person's outcome (or survival time) in one row times that in another.
    products: Array | None = None  # (B, K, R, R)
    # In a cohort, for each set: every person's outcomes, and whether they are observed.
    by_person: tuple[tuple[Array, Array], ...] = ()  # both (B, K, P, rows of the set)
    # And entry (r, s) is the sum of the outcomes in row s, over the people who are in both rows.
    of_both: Array | None = None  # (B, K, R, R)


def person_by_person(rows: Rows, draw: Callable[[Indices, int], Array]) -> Totals:
    """`draw` gives the outcomes of so many people of each unit, in the rows of one set."""
    products, of_both = np.zeros((2, *rows.people.shape, len(rows.period)))
    by_person = []
    for members in rows.sets:
        people = rows.people[..., members]
        there = 1.0 * (np.arange(max(1, people.max()))[:, None] < people[:, :, None])
        outcomes = draw(members, there.shape[2]) * there
        products[..., members[:, None], members] = outcomes.swapaxes(-1, -2) @ outcomes
        of_both[..., members[:, None], members] = there.swapaxes(-1, -2) @ outcomes
        by_person.append((outcomes, there))
    return Totals(diagonal(of_both).copy(), rows.people, products, tuple(by_person), of_both)


def terms_of(terms: Iterable[Term], *, of_people: bool) -> tuple[Term, ...]:
    """Those of people, or those that people share. Where there is none, one of 0 stands in."""
    kept = tuple(each for each in terms if (each.level is Level.PERSON) == of_people)
    component = Component.RESIDUAL if of_people else Component.CLUSTER
    nothing = RandomEffect(component, np.zeros(1), np.ones((1, 1)), np.ones((1, 1, 1)))
    return kept or (Term((nothing,)),)


def blocks_are_units(model: Model) -> bool:
    shared = any(effect.level is Level.BLOCK for effect in model.covariance.effects)
    return shared or sandwich_unit(model) is Level.BLOCK


def _patterns(model: Model, groups: Groups, count: int, random: np.random.Generator) -> Patterns:
    period = np.arange(groups.sizes.shape[2])
    people = groups.stayers * groups.observed if groups.loses_people else groups.sizes
    pattern = 0 * period if groups.followed else period
    if model.response.model is not OutcomeModel.CONDITIONAL or not model.churn[0]:
        return Patterns(pattern, period, people)
    # An open cohort is a core that stays, and others who are each seen once.
    core = np.floor(
        people.max(axis=2, keepdims=True) * (1 - model.churn[0])
        + random.random((count, len(groups), 1))
    )
    core = np.minimum(core, np.where(people > 0, people, np.inf).min(axis=2, keepdims=True)) * (
        people > 0
    )
    return Patterns(
        np.append(0 * pattern, 1 + np.arange(len(period))),
        np.tile(period, 2),
        np.dstack([core, people - core]),
    )


def rows_of(model: Model, count: int, random: np.random.Generator) -> Rows:
    groups = recruitment.drawn_groups(model, count, random)
    if not recruitment.is_drawn_one_by_one(model):
        groups = recruitment.one_by_one(groups)
    pattern, period, people = _patterns(model, groups, count, random)
    people = np.broadcast_to(people, (len(people), len(groups), len(period)))
    X, sequence = recruitment.design_of(model, groups, count, random).matrices, groups.sequence
    block = groups.block_kind
    if model.fitting.blocks_fixed:
        X = joined([X, np.eye(block.max() + 1)[block, None, 1:]])
    if sandwich_unit(model) is Level.PERSON:
        group, people = _one_unit_each(people, pattern)
        sequence, block, X = sequence[group], block[group], X.take(group, -3)
    members = np.arange(len(sequence))[:, None]
    if blocks_are_units(model):
        members = np.argsort(block, kind="stable").reshape(block.max() + 1, -1)
    cluster, subcluster, row = np.indices(
        (members.shape[1], int(groups.subclusters[0]), len(period))
    ).reshape(3, -1)
    subcluster = cluster * (subcluster.max() + 1) + subcluster
    units = {
        Level.BLOCK: 0 * row,
        Level.CLUSTER: cluster,
        Level.SUBCLUSTER: subcluster,
        Level.PERSON: subcluster * (pattern.max() + 1) + pattern[row],
    }
    group = members[:, cluster]
    people = np.broadcast_to(people[:, group, row].round(), (count, *group.shape))
    X, block = X[..., group, period[row], :], block[members[:, 0]]
    return Rows(sequence[group], period[row], units, people, X, block, groups.loses_people)


def _one_unit_each(people: Array, pattern: Indices) -> tuple[Indices, Array]:
    """Each person's group, and the rows that they are in. A group's sets follow one another."""
    sets = np.unique(pattern, return_inverse=True)[1]
    sizes = np.dstack([people[..., sets == one].max(axis=2) for one in range(sets.max() + 1)])
    most = sizes.sum(axis=2).max(axis=0).astype(np.intp)
    group = np.repeat(np.arange(len(most)), most)
    place = (np.arange(len(group)) - (most.cumsum() - most)[group])[:, None]
    first = (sizes.cumsum(axis=2) - sizes)[:, group][..., sets]
    return group, 1.0 * ((first <= place) & (place < first + people[:, group]))
